"""Each method's settings class, for the `method` argument: `tz.methods.Ast(particles=500)`."""

from typing import Any

from tailzone.estimators.table import METHODS as _METHODS

_ENTRIES = {entry.class_name: entry for entry in _METHODS}
__all__ = sorted(_ENTRIES)


def __getattr__(name: str) -> Any:
    if name not in _ENTRIES:
        raise AttributeError(f"tailzone.methods has no {name}; see dir(tailzone.methods)")
    return _ENTRIES[name].load()


def __dir__() -> list[str]:
    return __all__
