"""The journal of a custom scenario: where it lies, and what makes it this run's and no other's."""

from __future__ import annotations

import ast
import hashlib
import itertools
import json
import logging
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tailzone.cases.custom.model import is_script, program_path
from tailzone.cases.debris.impacts.scenario import GroundQuestions
from tailzone.errors import InputError
from tailzone.files import is_file

if TYPE_CHECKING:
    from tailzone.cases.core.running import Run
    from tailzone.cases.custom.scenario import CustomScenario

_log = logging.getLogger("tailzone")


class Journals(NamedTuple):
    calls: Path | None = None
    nominal: Path | None = None  # of the one call that places the map
    ground: Path | None = None  # of the questions about the ground, beside zones


@contextmanager
def journals_in(out: Path | None, resume: bool) -> Iterator[Journals]:
    """Without `resume` the run starts afresh, and the earlier journal is put aside, never lost."""
    if out is None:
        yield Journals()
        return
    paths = (out / "journal.txt", out / "journal-nominal.txt", out / "journal-ground.txt")
    found = [path for path in paths if _has_calls(path)]
    if resume and not found:
        _log.warning("tailzone: %s holds no journal to resume, so the run starts from its beginning", out)
    aside = _put_aside(out, found) if found and not resume else None
    try:
        yield Journals(*paths)
    except BaseException as error:
        if _has_calls(paths[0]) and not isinstance(error, InputError):
            _log.warning("tailzone: the calls so far are in %s; --resume goes on from them", paths[0])
        raise
    finally:
        with suppress(OSError):
            _tidy(paths, aside)


def _put_aside(out: Path, found: list[Path]) -> Path:
    result = out / "result.json"
    finished = result.is_file() and all(result.stat().st_mtime >= path.stat().st_mtime for path in found)
    stem = "finished" if finished else "unfinished"
    aside = next(folder for number in itertools.count(1) if not (folder := out / f"{stem}-{number}").exists())
    aside.mkdir()
    for path in found:
        path.rename(aside / path.name)
    if not finished:
        _log.warning("tailzone: starting afresh; to finish the earlier run instead, use --resume --out %s", aside)
    return aside


def _tidy(paths: Sequence[Path], aside: Path | None) -> None:
    """Remove empty journals. Put the earlier ones back if this run made no call, and drop them if it made the same."""
    for path in paths:
        if _is_journal(path) and not _has_calls(path):
            path.unlink()
    if aside is None:
        return
    earlier = {aside / path.name: path for path in paths if (aside / path.name).exists()}
    if not any(path.exists() for path in paths):
        for old, path in earlier.items():
            old.rename(path)
        aside.rmdir()
    elif not aside.name.startswith("finished"):
        return
    elif all(path.exists() and _sorted_lines(old) == _sorted_lines(path) for old, path in earlier.items()):
        shutil.rmtree(aside)
    else:
        _log.warning("tailzone: the journal of the earlier, finished run is now in %s", aside)


def _sorted_lines(path: Path) -> list[bytes]:
    """Workers finish their tasks in any order."""
    return sorted(path.read_bytes().splitlines())


def _is_journal(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return b"tailzone-journal" in file.read(40)
    return False


def _has_calls(path: Path) -> bool:
    if not _is_journal(path):
        return False
    with path.open("rb") as file:
        return bool(file.readline() and file.readline().endswith(b"\n"))


def identity(scenario: CustomScenario, run: Run, folder: Path, arguments: dict[str, Any]) -> dict[str, Any]:
    """The title, labels, `timeout_s` and `on_failure` are left out: they may change between a failure and a resume."""
    model = scenario.model
    code = [folder / name for name in (*model.files, *([model.template] if model.template else []))]
    data = []
    if model.python:
        code += _python_files(model.python.rpartition(":")[0], folder)
    else:
        program = program_path(model, folder)
        named = [folder / word for word in (model.command or [])[1:]]
        for path in (Path(shutil.which(program) or folder / program), *filter(is_script, named)):
            code += _with_imports(path, set()) if path.suffix == ".py" else [path]
        # Settings, or a log that the program writes: no one can tell, so a change has the outputs checked.
        data = [path for path in named if is_file(path) and path.suffix != ".log"]
    method = arguments["method"]
    families = {name: getattr(number, "name", number) for name, number in scenario.inputs.items()}
    parameters = [sorted(getattr(number, "parameters", {}).items()) for number in scenario.inputs.values()]
    unasked = {key for key in GroundQuestions.model_fields if getattr(scenario.question, key) is None}
    questions = scenario.model_dump(include={"correlation", "question"}, exclude={"question": unasked})
    for key in ("keep_inside", "protected_areas"):
        if key not in unasked:
            questions["question"][key] = _contents([questions["question"][key]])
    asked = [list(families.items()), parameters, questions]
    how = model.model_dump(exclude={"timeout_s", "outputs", "unit", "rows_per_run"}, exclude_defaults=True)
    how |= {"offsets_to_km": model.offsets_to_km} if model.offsets_to_km else {}
    return {
        "seed": run.seed,
        "budget": arguments["budget"],
        "method": [type(method).__name__, repr(method.model_dump(exclude_defaults=True))],
        "scenario": _digest(asked),
        "model": _digest([how, model.latitude_column, _contents(code)]),
        "code": _digest(_contents(data)),
    }


def _python_files(source: str, folder: Path) -> list[Path]:
    if source.lower().endswith(".py"):
        return _with_imports(folder / source, set())
    found = (path for root in (folder, *map(Path, sys.path)) for path in _module_files(root, source)[-1:])
    return [file for path in itertools.islice(found, 1) for file in _with_imports(path, set())]


def _with_imports(path: Path, seen: set[Path]) -> list[Path]:
    """The file, and the modules beside it that it imports."""
    seen.add(path)
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError, OSError, RecursionError):
        return [path]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
        modules += [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
    files = [path]
    for beside in (file for module in modules for file in _module_files(path.parent, module)):
        if beside not in seen:
            files += _with_imports(beside, seen)
    return files


def _module_files(root: Path, module: str) -> list[Path]:
    """Of a dotted name and of each package on the way to it."""
    stems = itertools.accumulate(module.split("."), Path.joinpath, initial=root)
    files = (file for stem in list(stems)[1:] for file in (stem / "__init__.py", Path(f"{stem}.py")))
    return [file for file in files if is_file(file)]


def _contents(paths: Iterable[Path]) -> list[str]:
    digests = []
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            with suppress(OSError), file.open("rb") as content:
                digests.append(hashlib.file_digest(content, "sha256").hexdigest())
    return digests


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]
