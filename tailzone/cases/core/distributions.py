"""Physical numbers that may be distributions, and the model inputs that they make."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from tailzone.arrays import Floats
from tailzone.cases.core import angles
from tailzone.cases.core.modes import MODE_FAMILIES, InputMode, is_number, read_flag, read_modes
from tailzone.errors import suggest
from tailzone.validation import KeyProblem

EXAMPLE = '{ distribution = "normal", mean = 1, sd = 0.1 }'

_TINY = 1e-300  # near the least float


@dataclass(frozen=True)
class Distribution:
    """A number's distribution as the scenario gives it, cut to the possible values between `low` and `high`."""

    name: str
    parameters: Mapping[str, float]
    low: float = -math.inf
    high: float = math.inf
    angle_unit: str | None = None  # of a circular distribution
    modes: tuple[InputMode, ...] = ()
    by_name: bool = False  # the modes have no values of their own

    @cached_property
    def whole(self) -> Any:
        from tailzone.cases.core import families  # scipy.stats is slow to import

        if self.modes:
            probabilities = np.array([mode.probability for mode in self.modes])
            return families.tabulate([mode.value for mode in self.modes], probabilities)
        return families.freeze(self.name, self.parameters, in_degrees=self.angle_unit == "degrees")

    @cached_property
    def cut_off(self) -> tuple[float, float]:
        """The probabilities of an impossible value, below and above. A mode is never cut."""
        if self.modes or (self.low, self.high) == (-math.inf, math.inf):
            return 0.0, 0.0
        return float(self.whole.cdf(np.nextafter(self.low, -np.inf))), float(self.whole.sf(self.high))

    @cached_property
    def distribution(self) -> Any:
        """The SciPy distribution to sample. A cut that no sampler could reach is left out, for speed."""
        from tailzone.cases.core import families

        if sum(self.cut_off) < _TINY:
            return self.whole
        return families.truncate(self.whole, *self.cut_off, self.low, self.high)

    def __str__(self) -> str:
        if self.modes:
            return f"{self.name}({', '.join(map(self._describe_mode, self.modes))})"
        text = f"{self.name}({', '.join(f'{key} {value:.10g}' for key, value in self.parameters.items())})"
        return f"{text} in degrees" if self.angle_unit == "degrees" else text

    def _describe_mode(self, mode: InputMode) -> str:
        value = "" if self.by_name else f" = {mode.value:.10g}"
        return f"{mode.name}{value}: {mode.probability:.10g}"


Uncertain = float | Distribution

STANDARD_NORMAL = Distribution("normal", {"mean": 0.0, "sd": 1.0})


class _Range(NamedTuple):
    low: float
    high: float
    words: str

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


def within(
    low: float = -math.inf,
    high: float = math.inf,
    *,
    positive: bool = False,
    wraps: bool = False,
    names: bool = False,
) -> PlainValidator:
    """For `Annotated[Uncertain, within(0, 90)]`: a number must lie in the range, and a distribution is truncated to it.

    With `wraps`, values past the ends are real states, as for an angle: only a distribution's median must lie in the
    range. With `names`, modes need no values.
    """
    if positive:
        allowed = _Range(_TINY, high, "above 0" + (f" and at most {high:g}" if high < math.inf else ""))
    elif low > -math.inf:
        allowed = _Range(low, high, f"from {low:g} to {high:g}" if high < math.inf else f"{low:g} or more")
    else:
        allowed = _Range(low, high, f"at most {high:g}" if high < math.inf else "finite")

    def read(value: Any) -> Uncertain:
        if isinstance(value, Distribution):
            return value
        if isinstance(value, Mapping):
            table = {str(key).lower(): item for key, item in value.items()}
            family = _take_family(table)
            if family in MODE_FAMILIES:
                return _read_discrete(family, table, allowed, names)
            found = _read_parametric(family, table, allowed)
            if wraps or not isinstance(found, Distribution):
                return found
            return replace(found, low=allowed.low, high=allowed.high)
        if not is_number(value):
            raise ValueError(f"is {value!r}; give a finite number, or a distribution such as {EXAMPLE}")
        if not allowed.holds(value):
            raise ValueError(f"is {value:g}; it should be {allowed.words}")
        return float(value)

    return PlainValidator(read)


def _take_family(table: dict[str, Any]) -> str:
    given = [str(table.pop(key)) for key in angles.FAMILY_KEYS if key in table]
    if not given:
        raise KeyProblem(
            "distribution",
            'missing; add distribution = "normal", "uniform", "flag", "modes" or a name from scipy.stats',
        )
    if len(given) > 1:
        raise KeyProblem("law", "is another name for distribution; keep one of the two")
    return given[0].strip().lower()


def _read_discrete(family: str, table: dict[str, Any], allowed: _Range, names: bool) -> Uncertain:
    modes = read_flag(table) if family == "flag" else read_modes(table)
    by_name = family != "flag" and "values" not in table
    if by_name and not names:
        raise KeyProblem("values", f"missing; give this number in each mode, as in {{ {modes[0].name} = 12, ... }}")
    if family == "flag" and not names and not {"on", "off"} <= set(table):
        raise KeyProblem("off" if "on" in table else "on", "missing; give this number with the flag on and with it off")
    for mode in modes:
        if not allowed.holds(mode.value):
            key = mode.name if family == "flag" else f"values.{mode.name}"
            raise KeyProblem(key, f"is {mode.value:g}; it should be {allowed.words}")
    possible = {mode.value for mode in modes if mode.probability}
    if len(possible) == 1 and not by_name:
        return possible.pop()
    parameters = {f"{mode.name} = {mode.value!r}": mode.probability for mode in modes}
    return Distribution(family, parameters, modes=modes, by_name=by_name)


def _read_parametric(family: str, table: dict[str, Any], allowed: _Range) -> Uncertain:
    unit = angles.take_unit(table) if family in angles.CIRCULAR else None
    given = _read_parameters(family, table)
    if family in angles.CIRCULAR:
        angles.check_unit(family, given, unit)
    found = Distribution(family, given, angle_unit=unit)
    certain = _find_certain_value(family, given)
    middle = float(found.whole.median()) if certain is None else certain
    if math.isnan(middle):
        raise ValueError(f"{found} has invalid parameters; see scipy.stats.{family} for their ranges")
    if not allowed.holds(middle):
        raise ValueError(f"{found} is centred on {middle:g}; it should be {allowed.words}")
    return found if certain is None else certain


def _read_parameters(family: str, table: Mapping[str, Any]) -> dict[str, float]:
    from tailzone.cases.core import families

    required, optional = families.list_parameters(family, table)
    spelling = {key.lower(): key for key in required + optional}
    for key, value in table.items():
        if key not in spelling:
            raise KeyProblem(key, f"not a parameter of the {family} distribution; {suggest(key, spelling)}")
        if not is_number(value):
            raise KeyProblem(key, f"is {value!r}; it should be a finite number")
    given = {spelling[key]: float(value) for key, value in table.items()}
    for key in required:
        if key not in given:
            raise KeyProblem(key, f"missing; the {family} distribution takes {', '.join(required + optional)}")
    if family == "normal" and given["sd"] < 0:
        raise KeyProblem("sd", f"is {given['sd']:g}; it should be 0 or more")
    if family == "uniform" and "low" in given and given["low"] > given["high"]:
        past_north = " (an angle may run on past 360)" if given["high"] + 180 < given["low"] <= 360 else ""
        raise KeyProblem("high", f"is {given['high']:g}; it should be above low = {given['low']:g}{past_north}")
    return given


def _find_certain_value(family: str, given: Mapping[str, float]) -> float | None:
    """The one value of a distribution that has no width."""
    if family == "normal" and given["sd"] == 0:
        return given["mean"]
    if family == "uniform" and "low" in given and given["low"] == given["high"]:
        return given["low"]
    return None


def median(number: Uncertain) -> float:
    """The nominal value. Modes have no order, so for them it is the likeliest."""
    if not isinstance(number, Distribution):
        return number
    if number.modes:
        return max(number.modes, key=lambda mode: mode.probability).value
    return float(number.distribution.median())


class Numbers:
    """Named numbers, some of them distributions. Those are a model's inputs; `expand` puts the fixed ones back."""

    def __init__(self, numbers: Mapping[str, Uncertain]) -> None:
        self.numbers = dict(numbers)
        self.distributions = {name: number for name, number in numbers.items() if isinstance(number, Distribution)}
        self.inputs = {name: number.distribution for name, number in self.distributions.items()}
        self.medians = np.array([median(number) for number in numbers.values()])
        self._random = [isinstance(number, Distribution) for number in numbers.values()]

    def expand(self, x: Floats) -> Floats:
        """Rows of the random inputs to rows of all the numbers, in their order."""
        rows = np.tile(self.medians, (len(x), 1))
        rows[:, self._random] = x
        return rows
