"""The output folder. Files appear whole or not at all, and an earlier result survives a failed run."""

from __future__ import annotations

import logging
import os
import reprlib
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tailzone.cases.core.kinds import load_report
from tailzone.cases.core.result import MAX_TITLE_CHARACTERS, Result, read_result
from tailzone.errors import InputError, TailzoneError
from tailzone.reports.core.document import Document, Figure, ReportTable
from tailzone.reports.core.notes import annotate, table_text
from tailzone.reports.core.stale import remove_stale

if TYPE_CHECKING:
    from tailzone.estimators.core.estimate import Estimate
    from tailzone.estimators.zones.zone import Zones

_STAGING = ".tailzone-staging-"
# A stored result's fields are checked one by one. An edit can leave them at odds, and drawing it then raises these.
MISFITS = (ArithmeticError, AssertionError, LookupError, TypeError, ValueError)


def write_report(
    result: Result | Estimate | Zones, folder: str | os.PathLike[str], *, pdf: bool = True, title: str | None = None
) -> None:
    """Write all that ``--out`` gets: the PDF, the page, figures, tables and result.json.

    Parameters
    ----------
    result : Result, Estimate or Zones
        From `run` or `conjunction`, or from an estimator such as `probability` or `safety_zones`.
    folder : path
        It is made if need be. An earlier result's files in it are removed.
    pdf : bool
        False skips the PDF, the page and the figures.
    title : str, optional
        In place of the result's own.

    Examples
    --------
    >>> from pathlib import Path
    >>> import tailzone as tz
    >>> estimate = tz.probability(lambda x: x.sum(axis=1), 2, above=6, rng=1)
    >>> tz.write_report(estimate, "out/sum", pdf=False, title="A sum of two")
    >>> Path("out/sum/result.json").is_file()
    True
    """
    if title is not None and not (isinstance(title, str) and 0 < len(title) <= MAX_TITLE_CHARACTERS):
        raise InputError(f"title={reprlib.repr(title)} should be text of 1 to {MAX_TITLE_CHARACTERS} characters")
    stored = _to_result(result)
    if title:
        stored = stored.model_copy(update={"title": title})
    with claimed(Path(folder)):
        publish(stored, compose(stored), Path(folder), pdf=pdf)


def _to_result(answer: object) -> Result:
    if isinstance(answer, Result):
        return answer
    from tailzone.cases.general.library import to_result
    from tailzone.estimators.core.estimate import Estimate
    from tailzone.estimators.zones.zone import Zones

    if not isinstance(answer, Estimate | Zones):
        raise InputError(f"result={reprlib.repr(answer)} should be an Estimate, Zones, or what tailzone.run returned")
    return to_result(answer)


def compose(result: Result) -> Document:
    document: Document = load_report(result.kind)(result)
    return annotate(document, result)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make sure at once that the folder can be written, and keep other runs out of it."""
    made = [parent for parent in (folder, *folder.parents) if not os.path.lexists(parent)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}); choose another folder with --out") from None
    try:
        with _locked(folder):
            for left_over in folder.glob(f"{_STAGING}*"):
                shutil.rmtree(left_over, ignore_errors=True)
            yield
    finally:
        with suppress(OSError):  # a run that wrote nothing leaves nothing
            for parent in made:
                parent.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".tailzone.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is using this folder; wait for it, or choose another with --out"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def publish(result: Result, document: Document, folder: Path, *, pdf: bool = True, keep_result: bool = False) -> None:
    """Build every file aside, then move them in. `keep_result` leaves the folder's own result.json as it is."""
    try:
        with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as aside:
            staging = Path(aside).resolve()
            _build(result, document, staging, pdf)
            names = {path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file()}
            keep_only(folder, names)
            for name in sorted(names - {"result.json"}) + ([] if keep_result else ["result.json"]):
                (folder / name).parent.mkdir(exist_ok=True)
                (staging / name).replace(folder / name)
    except OSError as error:
        raise TailzoneError(
            f"{folder}: cannot write the result ({error.strerror}); make room, or use another --out"
        ) from None


def keep_only(folder: Path, names: Collection[str]) -> None:
    """Remove all that an earlier run wrote in the folder but `names`, where NAME/ is a folder with its own result."""
    remove_stale(folder, names, _files_of_earlier_result)


def _build(result: Result, document: Document, staging: Path, pdf: bool) -> None:
    stored = result.model_dump_json()
    _write(staging / "result.json", stored)
    for name, make in document.files.items():
        _write(staging / name, make())
    for table in (block for block in document.blocks if isinstance(block, ReportTable)):
        _write(staging / "tables" / f"{table.name}.csv", table_text(table, result))
    if pdf:
        from tailzone.reports.core.fonts import find_fonts
        from tailzone.reports.core.pdf import typeset
        from tailzone.reports.core.style import render
        from tailzone.reports.page.build import page_text

        fonts = find_fonts(stored)
        if fonts.missing:
            logging.getLogger("tailzone").warning("tailzone: warning: %s", fonts.warning)
        (staging / "figures").mkdir()
        for figure in (block for block in document.blocks if isinstance(block, Figure)):
            render(figure, staging / "figures" / f"{figure.name}.png", fonts.families)
        typeset(result, document, staging, fonts)
        pictures = {path.stem: path.read_bytes() for path in (staging / "figures").iterdir()}
        footer = f"tailzone {result.package_version}"
        _write(staging / "report.html", page_text(result.title, document, pictures, footer))


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def _files_of_earlier_result(folder: Path) -> set[str]:
    """What the result already in the folder wrote. The user's own files are not among them."""
    try:
        document = compose(read_result(folder / "result.json"))
    except (TailzoneError, *MISFITS):
        return set()
    tables = {f"tables/{block.name}.csv" for block in document.blocks if isinstance(block, ReportTable)}
    figures = {f"figures/{block.name}.png" for block in document.blocks if isinstance(block, Figure)}
    return {"result.json", "report.pdf", *document.files, *tables, *figures}
