"""The journal: finished model calls on disk, so that a broken run goes on where it stopped.

Format 1, which every later version must read. The first line is a JSON header. Each other line is one task: eight hex
digits of CRC-32, a space, and the JSON object that they check. `call` numbers its first row within the run, `x` and
`y` are base 64 of little-endian doubles, row after row, and `failed` maps a row within the task to the reason.
`branch`, 0 if absent, is explained in `replay`. The header's `run` is optional too.
"""

import json
import os
import time
import zlib
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from tailzone._version import VERSION
from tailzone.arrays import Floats
from tailzone.errors import InputError, TailzoneError
from tailzone.estimators.execution.call import Batch, Model, shape_of
from tailzone.estimators.execution.fingerprint import fingerprint
from tailzone.estimators.execution.recheck import CHANGED_CODE_TOLERANCE, SAME_CODE_TOLERANCE, Recheck, recheck_calls
from tailzone.estimators.execution.replay import FIRST_BRANCH, JournalEntry, RunContext, StoredCalls
from tailzone.files import exists, is_file

FORMAT_VERSION = 1
_OPENING = b'{"format": "tailzone-journal"'
_SYNC_EVERY_S = 1.0
_ANOTHER = "or start afresh with another journal"


class Journal:
    """An open journal. `stored` and `recheck` are None for a new one."""

    def __init__(self, path: Path, file: FileIO, stored: StoredCalls | None, recheck: Recheck | None) -> None:
        self.stored = stored
        self.recheck = recheck
        self._path = path
        self._file = file
        self._synced_at = time.monotonic()

    def describe_reuse(self) -> str:
        """For the user, once the run is over."""
        if self.stored is None or self.recheck is None:
            return ""
        stored = self.stored
        text = f"{self._path}: reused {stored.reused:,} of {stored.reused + stored.unused:,} stored calls"
        if stored.reused_to_rounding:
            text += f" ({stored.reused_to_rounding:,} of them match to rounding)"
        text += f", after {self.recheck.calls} calls to check the model"
        if self.recheck.failure_passed:
            text += ". A call that had failed now succeeds, so no stored failure was reused"
        if stored.unused:
            text += (
                f". This run asked for other rows than the remaining {stored.unused:,}, as another processor or "
                "release may; they stay in the journal"
            )
        return text

    def record(self, first_call: int, x: Floats, batch: Batch) -> None:
        fields: dict[str, Any] = {"call": first_call, "rows": len(x), "x": _packed(x), "y": _packed(batch.outputs)}
        fields["branch"] = self.stored.branch if self.stored else FIRST_BRANCH
        if batch.failures:
            fields["failed"] = batch.failures
        text = json.dumps(fields).encode()
        self.append(b"%08x %s\n" % (zlib.crc32(text), text))

    def append(self, line: bytes) -> None:
        """Straight to the system, which survives a kill; and to the disk each second, against a power cut."""
        try:
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() - self._synced_at > _SYNC_EVERY_S:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            raise TailzoneError(
                f"{self._path}: cannot be written ({error.strerror}); the calls so far are kept: make room and resume"
            ) from None


@contextmanager
def opened(
    path: Path, model: Model, outputs: int, run_again: Callable[[Floats], Batch], context: RunContext
) -> Iterator[Journal]:
    """Start the journal or take it up, and keep other runs out of it.

    A model may carry `journal_identity`, a dict of all that defines its run. A change in any part is refused, but for
    the part "code", which may change harmlessly. Whatever has changed, `run_again` checks a few of the outputs.
    """
    header = {
        "format": "tailzone-journal",
        "version": FORMAT_VERSION,
        "tailzone": VERSION,
        "outputs": outputs,
        "identity": getattr(model, "journal_identity", None) or {"code": fingerprint(model)},
        "run": context.choices,
    }
    with ExitStack() as stack:
        try:
            if exists(path) and not is_file(path):
                raise InputError(f"{path}: is not a file; name a file for the journal")
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = path.with_name(f".{path.name}.lock")
            stack.enter_context(FileLock(lock, timeout=0))
            stack.callback(_remove, lock)
            file = stack.enter_context(FileIO(path, "a"))
            found, entries, whole_bytes = read(path)
        except Timeout:
            raise InputError(f"{path}: another run is using this journal; wait for it, or name another") from None
        except OSError as error:
            raise InputError(f"{path}: cannot hold a journal ({error.strerror}); choose another place") from None
        stored, recheck = None, None
        if entries:
            _check_same_run(path, found, header)
            _check_same_inputs(path, entries, context.dimension)
            stored = StoredCalls(entries, context.to_normal)
            recheck = _check_same_outputs(path, stored, run_again, found["identity"] == header["identity"])
        file.truncate(whole_bytes if entries else 0)
        journal = Journal(path, file, stored, recheck)
        if not entries:
            journal.append(json.dumps(header).encode() + b"\n")
        yield journal


def read(path: Path) -> tuple[dict[str, Any], list[JournalEntry], int]:
    """The header, the sound entries, and the length up to the last whole line. Damaged entries are run again."""
    with path.open("rb") as file:
        first = file.readline(1_000_000)
        if not first.endswith(b"\n") and _OPENING.startswith(first[: len(_OPENING)]):
            return {}, [], 0  # new, or cut short in its header
        header = _header(path, first)
        entries, whole_bytes = [], len(first)
        for line in file:
            if line.endswith(b"\n"):
                whole_bytes += len(line)
                if entry := _entry(line.rstrip(), header["outputs"]):
                    entries.append(entry)
    return header, entries, whole_bytes


def _header(path: Path, line: bytes) -> dict[str, Any]:
    try:
        header = json.loads(line) if line.startswith(_OPENING) else {}
    except (ValueError, RecursionError):
        header = {}
    if header.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{path}: is a journal of format {header['version']}, and this tailzone reads format {FORMAT_VERSION}; "
            "upgrade tailzone"
        )
    if not isinstance(header.get("outputs"), int) or not isinstance(header.get("identity"), dict):
        raise InputError(f"{path}: is not a tailzone journal, and is left as it is; name another file")
    return header


def _entry(line: bytes, outputs: int) -> JournalEntry | None:
    if line[:9] != b"%08x " % zlib.crc32(line[9:]):
        return None
    try:
        fields = json.loads(line[9:])
        x = _unpacked(fields["x"]).reshape(fields["rows"], -1)
        y = _unpacked(fields["y"]).reshape(shape_of(fields["rows"], outputs))
        failures = {int(row): str(reason) for row, reason in fields.get("failed", {}).items()}
        return JournalEntry(int(fields["call"]), x, Batch(y, failures), int(fields.get("branch", 0)))
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _check_same_run(path: Path, found: dict[str, Any], header: dict[str, Any]) -> None:
    if found["outputs"] != header["outputs"] or found["identity"].keys() != header["identity"].keys():
        raise InputError(f"{path}: is the journal of another kind of run; ask the same question, {_ANOTHER}")
    for part, value in header["identity"].items():
        if part != "code" and found["identity"][part] != value:
            raise InputError(f"{path}: is the journal of another {part}; put the {part} back as it was, {_ANOTHER}")
    written = found["run"] if isinstance(found.get("run"), dict) else {}
    for choice, value in header["run"].items():
        if written.get(choice, value) != value:
            raise InputError(
                f"{path}: is the journal of another run, whose {choice} was {written[choice]}; use that, {_ANOTHER}"
            )


def _check_same_inputs(path: Path, entries: list[JournalEntry], dimension: int | None) -> None:
    widths = {entry.x.shape[1] for entry in entries}
    if widths != {dimension or min(widths)}:
        raise InputError(
            f"{path}: is the journal of another run, which had {min(widths)} inputs; use those, {_ANOTHER}"
        )


def _check_same_outputs(
    path: Path, stored: StoredCalls, run_again: Callable[[Floats], Batch], same_code: bool
) -> Recheck:
    recheck = recheck_calls(stored, run_again, SAME_CODE_TOLERANCE if same_code else CHANGED_CODE_TOLERANCE)
    if not recheck.agrees:
        raise InputError(
            f"{path}: is the journal of another model, whose outputs differ when a few stored calls are run again; "
            f"put the model and the files that it reads back as they were, {_ANOTHER}"
        )
    if recheck.failure_passed:
        stored.forget_failures()
    return recheck


def _remove(lock: Path) -> None:
    with suppress(OSError):
        lock.unlink()


def _packed(array: Floats) -> str:
    return b64encode(array.astype("<f8").tobytes()).decode()


def _unpacked(text: str) -> Floats:
    return np.frombuffer(b64decode(text), dtype="<f8")


def stored_outputs(path: Path) -> int | None:
    """The outputs of a call in this journal; None if it holds no call."""
    if not is_file(path):
        return None
    with suppress(OSError):
        header, entries, _ = read(path)
        return header["outputs"] if entries else None
    return None
