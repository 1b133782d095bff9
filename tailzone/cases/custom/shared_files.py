"""Notices a model that works in a file of fixed name, which workers in one folder would overwrite for each other."""

import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tailzone.formats.notes import Notes

_LOOK_EVERY_S = 0.02
_MIN_REWRITES = 3
_MAX_FILES = 2000
_IDLE_PER_FILE_S = 2e-4  # keeps the watch to a few hundredths of a core in a crowded folder


@contextmanager
def watch_rewrites(folder: Path, notes: Notes) -> Iterator[None]:
    """Adds a doubt if files are written over again and again within the block. A log only grows."""
    rewrites: Counter[str] = Counter()
    changes: Counter[str] = Counter()
    finished = threading.Event()

    def watch() -> None:
        seen = _look(folder)
        while not finished.wait(_LOOK_EVERY_S + _IDLE_PER_FILE_S * len(seen)):
            now = _look(folder)
            for name in now.keys() & seen.keys():
                if now[name] != seen[name]:
                    changes[name] += 1
                    if now[name][0] <= seen[name][0]:
                        rewrites[name] += 1
            seen |= now

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
    if names := sorted(name for name, count in rewrites.items() if count >= max(_MIN_REWRITES, changes[name] / 5)):
        notes.doubt(
            "shared-file",
            f"{', '.join(names[:3])} was written over again and again while several workers ran the model in its "
            "folder, so one may have read another's numbers; have the model use a temporary file, or use a template, "
            "which gives each run its own folder. End the name of a mere log in .log",
        )


def _look(folder: Path) -> dict[str, tuple[int, int]]:
    """Each file's size and time of change."""
    states = {}
    with suppress(OSError), os.scandir(folder) as entries:
        for _, entry in zip(range(_MAX_FILES), entries, strict=False):
            with suppress(OSError):
                if entry.is_file() and not entry.name.lower().endswith(".log") and not entry.name.startswith("."):
                    states[entry.name] = (entry.stat().st_size, entry.stat().st_mtime_ns)
    return states
