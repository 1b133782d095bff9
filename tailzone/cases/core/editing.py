"""A scenario as plain data from Python, and changes to it by dotted keys."""

import re
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from tailzone.cases.core.kinds import built_in
from tailzone.cases.core.scenario import MAX_NESTING
from tailzone.errors import InputError, suggest
from tailzone.files import exists

_FILE_KEYS = (
    *("file", "trajectory", "fragments", "sounding", "winds", "population"),
    *("keep_inside", "protected_areas", "ephemeris", "traffic"),
)
_STEP = re.compile(r"\[([^\[\]]+)\]|([^.\[\]]+)")


def to_plain_data(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy in the types that a scenario file gives. A key whose value is None is left out."""
    if depth > MAX_NESTING:
        raise InputError(f"the scenario is nested deeper than the limit of {MAX_NESTING}; flatten its lists and dicts")
    if isinstance(value, Mapping):
        given = {str(name): item for name, item in value.items() if item is not None}
        return {name: to_plain_data(item, f"{key}.{name}".lstrip("."), depth + 1) for name, item in given.items()}
    if isinstance(value, list | tuple):
        return [to_plain_data(item, f"{key}[{number}]", depth + 1) for number, item in enumerate(value, 1)]
    if hasattr(value, "unit"):
        raise InputError(f"{key}: has a unit of its own; give a plain number, in the unit that ends the key's name")
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "cdf"):
        return _describe_distribution(value, key)
    return value


def _describe_distribution(frozen: Any, key: str) -> dict[str, Any]:
    from scipy import stats

    name = getattr(frozen.dist, "name", "") if hasattr(frozen, "dist") else ""
    is_named_family = name and getattr(stats, name, None).__class__ is frozen.dist.__class__
    if not is_named_family:
        raise InputError(
            f"{key}: a scenario cannot hold {type(frozen).__name__}; give a distribution of scipy.stats with its "
            'parameters, such as stats.norm(1, 0.1), or a dict such as {"distribution": "normal", "mean": 1, "sd": 0.1}'
        )
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    parameters = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    return {"distribution": name, **to_plain_data(parameters, key)}


def to_plain_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(changes, Mapping):
        raise InputError(f'changes={changes!r} should be a dict, such as {{"stage.mass_kg": 2400}}')
    return {str(key): to_plain_data(value, str(key)) for key, value in changes.items()}


def find_files(value: Any, scenario: Path, key: str = "") -> Any:
    """A file that a change names may lie in the current folder. A built-in scenario's own folder comes after that."""
    if isinstance(value, dict):
        return {name: find_files(item, scenario, name) for name, item in value.items()}
    if isinstance(value, list):
        return [find_files(item, scenario, key) for item in value]
    if not isinstance(value, str) or key.rpartition(".")[2].lower() not in _FILE_KEYS or not exists(Path(value)):
        return value
    is_beside = exists(scenario.parent / value) and scenario not in built_in().values()
    return value if is_beside else str(Path(value).absolute())


def change_keys(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the scenario with each dotted key set to a plain value, or taken out where that is None."""
    changed: dict[str, Any] = to_plain_data(table)
    for key, value in changes.items():
        steps = [bracketed or word for bracketed, word in _STEP.findall(key)]
        if not steps:
            raise InputError(f'{key!r} is no key; give one such as "stage.mass_kg"')
        holder: Any = changed
        for step in steps[:-1]:
            place = _find_place(holder, step, key)
            holder = holder.setdefault(place, {}) if isinstance(holder, dict) else holder[place]
        _set(holder, _find_place(holder, steps[-1], key), to_plain_data(value), key)
    return changed


def _find_place(holder: Any, step: str, key: str) -> str | int:
    """A step's key in a table, in the letter case that the scenario has, or its index in a list."""
    if isinstance(holder, dict):
        if step in holder:
            return step
        return next((name for name in holder if name.lower() == step.lower()), step)
    if not isinstance(holder, list):
        raise InputError(f"{key}: the scenario has {holder!r} there, which has no {step}; replace that value whole")
    names = [str(entry.get("name", "")).lower() if isinstance(entry, dict) else "" for entry in holder]
    if step.isdecimal() and 1 <= int(step) <= len(holder):
        return int(step) - 1
    if names.count(step.lower()) == 1:
        return names.index(step.lower())
    by_name = f", or by its name: {suggest(step, filter(None, names))}" if any(names) else ""
    raise InputError(f"{key}: {step} is not one entry of that list; give its number, 1 to {len(holder)}{by_name}")


def _set(holder: Any, place: str | int, value: Any, key: str) -> None:
    if value is not None:
        holder[place] = value
    elif isinstance(holder, dict) and place not in holder:
        raise InputError(f"{key}: the scenario has no such key to take out; {suggest(str(place), holder)}")
    else:
        del holder[place]
