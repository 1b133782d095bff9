"""A built-in scenario's title and notes speak of its own numbers, and not of those in an edited copy."""

import tomllib
from functools import cache
from typing import Any

from tailzone.cases.core.kinds import built_in

# These may change, and the case is still the built-in one.
_NOT_THE_CASE = ("title", "notes", "question", "estimator")


def drop_borrowed_text(table: dict[str, Any], *, has_own_model: bool = False) -> dict[str, Any]:
    """The scenario without a built-in's notes, and with its title marked, if the case is no longer that one."""
    table = dict(table)
    for original in _read_built_ins():
        borrowed = [key for key in ("title", "notes") if key in original and table.get(key) == original[key]]
        if borrowed and (has_own_model or _extract_case(table) != _extract_case(original)):
            if "title" in borrowed:
                table["title"] = f"Edited from “{original['title']}”"
            if "notes" in borrowed:
                del table["notes"]
    return table


@cache
def _read_built_ins() -> list[dict[str, Any]]:
    return [tomllib.loads(path.read_text(encoding="utf-8")) for path in built_in().values()]


def _extract_case(table: dict[str, Any]) -> Any:
    return _respell({key: value for key, value in table.items() if key not in _NOT_THE_CASE})


def _respell(value: Any) -> Any:
    if isinstance(value, dict):
        return {"distribution" if key == "law" else key: _respell(item) for key, item in value.items()}
    return [_respell(item) for item in value] if isinstance(value, list) else value
