"""What a scenario's distributions mean for its answer, whatever the kind: their cuts, and how they were read."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from tailzone.cases.core.angles import CIRCULAR
from tailzone.cases.core.distributions import Distribution
from tailzone.cases.core.result import Result
from tailzone.formats.notes import Notes

# A cut that takes less than this fraction of the risk is well within any interval.
_NEGLIGIBLE_FRACTION = 0.01
# No one means to keep only what lies this many standard deviations above the mean.
_ABSURD_BOUND = 6.0
_MAX_LINES = 10


def check_distributions(result: Result, scenario: BaseModel, notes: Notes) -> Result:
    """Note all that follows from the distributions anywhere in the scenario. A part may become doubtful."""
    found = dict(_find_distributions(scenario, ""))
    result = _check_cuts(result, found, notes)
    check_misread_distributions(scenario, notes)
    notes.warn("distribution-suspect", *_list_lines(found, _describe_likely_error))
    notes.explain("distribution", *_list_lines(found, _describe_reading))
    return result


def check_misread_distributions(scenario: BaseModel, notes: Notes) -> None:
    notes.doubt("distribution-misread", *_list_lines(dict(_find_distributions(scenario, "")), _describe_misreading))


def _find_distributions(value: Any, key: str) -> Iterator[tuple[str, Distribution]]:
    if isinstance(value, Distribution):
        yield key.lstrip("."), value
    elif isinstance(value, BaseModel | Mapping):
        for name, item in dict(value).items():
            yield from _find_distributions(item, f"{key}.{name}")
    elif isinstance(value, list | tuple):
        for place, item in enumerate(value, 1):
            yield from _find_distributions(item, f"{key}[{place}]")


def _check_cuts(result: Result, found: Mapping[str, Distribution], notes: Notes) -> Result:
    """Nothing is known of the outcomes that a cut takes away. All of them might be the event."""
    cuts = {key: sum(number.cut_off) for key, number in found.items()}
    total = sum(cuts.values())
    if not total:
        return result
    key = max(cuts, key=cuts.__getitem__)
    finding = f"{key}: {found[key]} gives an impossible value with probability {cuts[key]:.2g}, and was truncated there"
    if others := [name for name, cut in cuts.items() if name != key and cut > _NEGLIGIBLE_FRACTION * total]:
        finding += f" (with {', '.join(others[:_MAX_LINES])}: {min(total, 1):.2g})"
    fix = "give a distribution that stays possible, such as lognorm or truncnorm"
    risk = min(result.list_risks(), default=1.0)
    parts = result.parts or []
    outweighed = [part for part in parts if 0 < (part.probability.value or 0) < total]
    if total > risk:
        notes.doubt("distribution-cut", f"{finding}. That is more than the risk in question, {risk:.2g}; {fix}")
    elif outweighed:
        notes.warn("distribution-cut", f"{finding}. Each part with a lower probability is doubtful; {fix}")
        return result.model_copy(update={"parts": [part.in_doubt() if part in outweighed else part for part in parts]})
    elif total > _NEGLIGIBLE_FRACTION * risk:
        notes.warn("distribution-cut", f"{finding}. That matters at a risk of {risk:.2g}; {fix}")
    return result


def _list_lines(found: Mapping[str, Distribution], describe: Callable[[Distribution], str]) -> list[str]:
    lines = [f"{key}: {number} {text}" for key, number in found.items() if (text := describe(number))]
    if len(lines) > _MAX_LINES:
        return [*lines[:_MAX_LINES], f"and likewise {len(lines) - _MAX_LINES:,} more inputs"]
    return lines


def _describe_reading(number: Distribution) -> str:
    if number.name in CIRCULAR and number.angle_unit:
        low, high = number.whole.interval(0.95)
        return f"has 95% of its angles from {low:.4g} to {high:.4g} {number.angle_unit}"
    if number.name == "truncnorm":
        low, high = number.whole.support()
        return f"runs from {low:.6g} to {high:.6g}, as a and b count standard deviations from loc"
    return ""


def _describe_misreading(number: Distribution) -> str:
    if _has_physical_bounds(number) and number.parameters["a"] > _ABSURD_BOUND:
        return "lies wholly far above loc; write each bound as (bound - loc) / scale"
    return ""


def _describe_likely_error(number: Distribution) -> str:
    given = number.parameters
    centre = given.get("loc", 0.0)
    if number.name in CIRCULAR and not number.angle_unit and given.get("scale", 1) == 1:
        return 'is in radians; say so with unit = "radians", or write unit = "degrees"'
    if number.angle_unit == "degrees" and abs(centre) <= 2 * math.pi and not centre.is_integer():
        return f"is centred on {centre:g}°; if you meant radians, write loc = {math.degrees(centre):.4g}"
    if number.name in ("lognorm", "weibull_min", "rayleigh") and centre and "scale" not in given:
        return "starts at loc and has a scale of 1; if loc was meant as its typical size, write scale in its place"
    if _has_physical_bounds(number) and not _describe_misreading(number):
        return "lies wholly above loc; if a and b are the bounds themselves, write each as (bound - loc) / scale"
    return ""


def _has_physical_bounds(number: Distribution) -> bool:
    """Whether a truncated normal's bounds look like values of the input. SciPy takes them as standard scores."""
    given = number.parameters
    return number.name == "truncnorm" and 0 <= given["a"] < given.get("loc", 0.0) < given["b"]
