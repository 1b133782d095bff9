"""The journal: finished model calls on disk, so that a broken run goes on where it stopped.

A run is a function of its seed and the model's outputs. So a resumed run starts again from the beginning, asks for
the same rows in the same order, and is answered from the journal for as long as it has them.

Format 1, which every later version must read. The first line is a JSON header. Each other line is one task: eight hex
digits of CRC-32, a space, and the JSON object that they check. `call` numbers its first row within the run, `x` and
`y` are base 64 of little-endian doubles, row after row, and `failed` maps a row within the task to the reason.
"""

import json
import os
import time
import zlib
from base64 import b64decode, b64encode
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from tailzone._version import VERSION
from tailzone.arrays import Floats
from tailzone.errors import InputError, TailzoneError
from tailzone.estimators.execution.call import Batch, Model, call, shape_of
from tailzone.estimators.execution.fingerprint import fingerprint
from tailzone.files import exists, is_file

FORMAT_VERSION = 1
_OPENING = b'{"format": "tailzone-journal"'
_SYNC_EVERY_S = 1.0
_ANOTHER = "or start afresh with another journal"


@dataclass(frozen=True)
class Entry:
    call: int
    x: Floats
    batch: Batch


class Journal:
    def __init__(self, path: Path, file: FileIO, entries: list[Entry]) -> None:
        self._path = path
        self._file = file
        self._entries = deque(sorted(entries, key=lambda entry: entry.call))
        self._synced_at = time.monotonic()

    def recall(self, first_call: int, x: Floats) -> list[tuple[int, Batch]]:
        """The parts of this batch that are on record, each with its first row."""
        parts = []
        while self._entries and self._entries[0].call < first_call + len(x):
            entry = self._entries.popleft()
            start = entry.call - first_call
            if not np.array_equal(entry.x, x[start : start + len(entry.x)]):
                raise InputError(
                    f"{self._path}: is the journal of another run, as call {entry.call + 1:,} had other inputs; use "
                    f"the same seed, inputs, question, method, budget and tailzone version, {_ANOTHER}"
                )
            parts.append((start, entry.batch))
        return parts

    def record(self, first_call: int, x: Floats, batch: Batch) -> None:
        fields: dict[str, Any] = {"call": first_call, "rows": len(x), "x": _packed(x), "y": _packed(batch.outputs)}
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
def opened(path: Path, model: Model, outputs: int) -> Iterator[Journal]:
    """Start the journal or take it up, and keep other runs out of it.

    A model may carry `journal_identity`, a dict of all that defines its run. A change in any part is refused, but for
    the part "code", which may change harmlessly: then the outputs are checked.
    """
    header = {
        "format": "tailzone-journal",
        "version": FORMAT_VERSION,
        "tailzone": VERSION,
        "outputs": outputs,
        "identity": getattr(model, "journal_identity", None) or {"code": fingerprint(model)},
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
        if entries:
            _check_same_run(path, found, header)
            if found["identity"] != header["identity"]:
                _check_same_outputs(path, entries, model, outputs)
        file.truncate(whole_bytes if entries else 0)
        journal = Journal(path, file, entries)
        if not entries:
            journal.append(json.dumps(header).encode() + b"\n")
        yield journal


def read(path: Path) -> tuple[dict[str, Any], list[Entry], int]:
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


def _entry(line: bytes, outputs: int) -> Entry | None:
    if line[:9] != b"%08x " % zlib.crc32(line[9:]):
        return None
    try:
        fields = json.loads(line[9:])
        x = _unpacked(fields["x"]).reshape(fields["rows"], -1)
        y = _unpacked(fields["y"]).reshape(shape_of(fields["rows"], outputs))
        failures = {int(row): str(reason) for row, reason in fields.get("failed", {}).items()}
        return Entry(int(fields["call"]), x, Batch(y, failures))
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _check_same_run(path: Path, found: dict[str, Any], header: dict[str, Any]) -> None:
    if found["outputs"] != header["outputs"] or found["identity"].keys() != header["identity"].keys():
        raise InputError(f"{path}: is the journal of another kind of run; ask the same question, {_ANOTHER}")
    for part, value in header["identity"].items():
        if part != "code" and found["identity"][part] != value:
            raise InputError(f"{path}: is the journal of another {part}; put the {part} back as it was, {_ANOTHER}")


def _check_same_outputs(path: Path, entries: list[Entry], model: Model, outputs: int) -> None:
    """The model's code or data differ, perhaps harmlessly: run its first, last and most extreme calls again."""
    x = [row for entry in entries for row in entry.x]
    y = np.concatenate([entry.batch.outputs for entry in entries]).reshape(len(x), outputs)
    sound = np.flatnonzero(~np.isnan(y[:, 0]))
    picks = {0, len(sound) - 1, *y[sound].argmin(axis=0), *y[sound].argmax(axis=0)} if len(sound) else set()
    results = ((y[sound[pick]], call(model, x[sound[pick]][None], outputs)) for pick in sorted(picks))
    if not picks or not all(
        isinstance(again, Batch) and np.allclose(again.outputs.ravel(), then, rtol=1e-12, atol=0)
        for then, again in results
    ):
        raise InputError(f"{path}: is the journal of another model, whose outputs differ; use that model, {_ANOTHER}")


def _remove(lock: Path) -> None:
    with suppress(OSError):
        lock.unlink()


def _packed(array: Floats) -> str:
    return b64encode(array.astype("<f8").tobytes()).decode()


def _unpacked(text: str) -> Floats:
    return np.frombuffer(b64decode(text), dtype="<f8")
