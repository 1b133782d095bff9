"""A digest of a Python model: its code and the values that it reaches, short of other modules and of files."""

import hashlib
from collections import deque
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_MAX_OBJECTS = 20_000
_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)


def fingerprint(model: Any) -> str:
    digest = hashlib.sha256()
    waiting = deque([model])
    seen: dict[int, Any] = {}  # holds the objects, so that no id is used twice
    while waiting and len(seen) < _MAX_OBJECTS:
        value = waiting.popleft()
        if isinstance(value, _PLAIN):
            digest.update(repr(value).encode())
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            digest.update(repr(value.shape).encode() + value.tobytes())
        elif id(value) not in seen:
            seen[id(value)] = value
            named = isinstance(value, ModuleType | type | np.ufunc) or type(value) is type(len)
            digest.update((value if named else type(value)).__name__.encode())
            waiting.extend(_parts(value))
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, FunctionType):
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
        yield from (value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__)
        for cell in value.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:  # not assigned yet
                continue
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, dict):
        yield from value.items()
    elif isinstance(value, list | tuple):
        yield from value
    elif isinstance(value, type):
        yield from (member for member in vars(value).values() if isinstance(member, (FunctionType, *_PLAIN)))
    elif not isinstance(value, ModuleType):
        yield from (type(value), getattr(value, "__dict__", None))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
