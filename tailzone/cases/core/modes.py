"""The keys of a discrete input: a flag, or named modes with their probabilities."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from tailzone.errors import suggest
from tailzone.validation import KeyProblem

MODE_FAMILIES = ("flag", "modes", "categorical")
MAX_MODES = 100
MAX_NAME_CHARACTERS = 60

# Probabilities typed to a few digits, such as three of 0.333333, are scaled to add up to 1.
_SUM_TOLERANCE = 1e-5


class InputMode(NamedTuple):
    name: str
    probability: float
    value: float  # with no values given, its place in the file, from 0


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def read_flag(table: Mapping[str, Any]) -> tuple[InputMode, ...]:
    _check_keys(table, "a flag", ["probability", "on", "off"])
    probability = _read_probability("probability", table["probability"])
    return (
        InputMode("off", 1 - probability, _read_value("off", table.get("off", 0))),
        InputMode("on", probability, _read_value("on", table.get("on", 1))),
    )


def read_modes(table: Mapping[str, Any]) -> tuple[InputMode, ...]:
    _check_keys(table, "modes", ["probabilities", "values"])
    probabilities = _read_probabilities(table["probabilities"])
    values = table.get("values", {name: place for place, name in enumerate(probabilities)})
    if not isinstance(values, Mapping):
        raise KeyProblem("values", "should be a table of the modes' names, as in { open = 12, failed = 0.1 }")
    for name in values:
        if name not in probabilities:
            raise KeyProblem(f"values.{name}", f"is not among the probabilities; {suggest(name, probabilities)}")
    for name in probabilities:
        if name not in values:
            raise KeyProblem(f"values.{name}", "missing; give each mode a value")
    return tuple(
        InputMode(name, probability, _read_value(f"values.{name}", values[name]))
        for name, probability in probabilities.items()
    )


def _read_probabilities(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping) or not 1 <= len(given) <= MAX_MODES:
        raise KeyProblem(
            "probabilities", f'should be a table of up to {MAX_MODES} names, as in {{ open = "rest", failed = 1e-4 }}'
        )
    for name in given:
        if not (name.strip() and name.isprintable() and len(name) <= MAX_NAME_CHARACTERS):
            raise KeyProblem(
                "probabilities", f"give each mode a name of one line, of 1 to {MAX_NAME_CHARACTERS} characters"
            )
    rest = [name for name, value in given.items() if str(value).strip().lower() == "rest"]
    if len(rest) > 1:
        raise KeyProblem(f"probabilities.{rest[1]}", f'only one mode can be "rest", and {rest[0]} is; give a number')
    stated = {name: _read_probability(f"probabilities.{name}", given[name]) for name in given if name not in rest}
    total = math.fsum(stated.values())
    if rest and total <= 1:
        return {name: stated.get(name, 1 - total) for name in given}
    if abs(total - 1) > _SUM_TOLERANCE:
        raise KeyProblem("probabilities", f'add up to {total:.10g}; make that 1, or write "rest" for the usual mode')
    return {name: stated.get(name, 0.0) / total for name in given}


def _check_keys(table: Mapping[str, Any], what: str, known: list[str]) -> None:
    """The first of the `known` keys is required."""
    for key in table:
        if key not in known:
            raise KeyProblem(key, f"not a key of {what}; {suggest(key, known)}")
    if known[0] not in table:
        raise KeyProblem(known[0], f"missing; the keys of {what} are {', '.join(known)}")


def _read_probability(key: str, value: Any) -> float:
    if not is_number(value) or not 0 <= value <= 1:
        raise KeyProblem(key, f"is {value!r}; it should be a probability from 0 to 1, such as 1e-4")
    return float(value)


def _read_value(key: str, value: Any) -> float:
    if not is_number(value):
        raise KeyProblem(key, f"is {value!r}; it should be a finite number")
    return float(value)
