"""How far a run has got. Work reports here, and whoever watches draws it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, float, float], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(label: str, done: float, total: float) -> None:
    """Say that `done` of `total` units of the work called `label` are finished."""
    if watcher := _watcher.get():
        watcher(label, done, total)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send reports to `watcher` inside the block. None silences inner work."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
