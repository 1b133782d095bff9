"""What a custom scenario's keys and outputs show about its answer, though every call succeeded."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution
from tailzone.cases.custom.scenario import CustomScenario
from tailzone.cases.custom.template import Template, field_width, format_number
from tailzone.cases.general.result import GeneralResult
from tailzone.formats.notes import Notes

_NAMES_SHOWN = 12
# Rounding an input to this share of its standard deviation can move a one-in-a-million probability by a tenth.
_COARSE_ROUNDING = 0.04
_RARE = 1e-6
_NOTABLE_CORRELATION_GAP = 0.02
_NORMAL_SCORES = np.linspace(-3, 3, 101) + np.pi / 1000  # off the round values that a format would keep whole


def check_model(notes: Notes, result: GeneralResult, scenario: CustomScenario, template: Template | None) -> None:
    notes.warn("question-suspect", *_find_likely_mistakes(result, scenario))
    if template:
        notes.doubt("input-rounded", *_find_rounded_inputs(scenario, template))
        notes.warn("template-suspect", *_find_template_mistakes(scenario, template))
    if template is None and len(result.inputs) > 1:
        names = scenario.random_inputs if result.own_model else list(scenario.inputs)
        notes.explain("input-order", f"the model gets its inputs in the order {_listed(names)}")
    notes.explain("outputs-placed", *_describe_place(result, scenario))
    notes.explain("correlation", *_describe_correlations(scenario))


def _find_rounded_inputs(scenario: CustomScenario, template: Template) -> Iterator[str]:
    for name, form in template.places:
        number = scenario.inputs[name]
        if isinstance(number, Distribution):
            values = number.distribution.ppf(ndtr(_NORMAL_SCORES)).astype(float)
            allowed = _COARSE_ROUNDING / 2 * _spread(values)
        else:
            values, allowed = np.array([number]), 1e-3 * abs(number)
        written = np.array([float(format_number(value, form)) for value in values.tolist()])
        worst = np.abs(written - values).argmax()
        if abs(written[worst] - values[worst]) > allowed:
            yield (
                f"the template's {{{{{name}:{form}}}}} writes {values[worst]:.8g} as {written[worst]:.8g}, so the "
                "program does not get the input as it was given; allow it more digits, or use an e format"
            )


def _find_template_mistakes(scenario: CustomScenario, template: Template) -> Iterator[str]:
    used = {name for name, _ in template.places}
    if unused := [name for name in scenario.inputs if name not in used]:
        yield f"the template has no place for {_listed(unused)}, so the program never gets the value in [inputs]"
    for name, form in template.places:
        number = scenario.inputs[name]
        ends = number.distribution.interval(1 - _RARE) if isinstance(number, Distribution) else [number]
        widest = max((format_number(float(end), form) for end in ends), key=len)
        if len(widest) > field_width(form):
            yield f"{widest} is wider than the template's {{{{{name}:{form}}}}}, and would shift any fixed columns"


def _find_likely_mistakes(result: GeneralResult, scenario: CustomScenario) -> Iterator[str]:
    question = scenario.question
    for risk in (question.quantile_risk or 0, *(question.risks or ())):
        if risk > 0.5:
            yield f"a risk is the probability of going beyond, and {risk:.10g} is large; did you mean {1 - risk:.3g}?"
    if result.probability and (result.probability.value or 0) > 0.99:
        asked, other = ("above", "below") if result.upper_tail else ("below", "above")
        yield f"nearly every output is {asked} {result.threshold:.10g}; check its unit, or did you mean {other}?"
    words = {word for name in result.outputs for word in re.findall("[a-z]+", name.lower())}
    if result.origin is None and words & {"lat", "latitude"} and words & {"lon", "lng", "long", "longitude"}:
        yield (
            f"{' and '.join(result.outputs)} were taken as a flat plane, so the areas are not on the Earth; for that, "
            'give degrees and write outputs = ["latitude_deg", "longitude_deg"], in the order of the model'
        )


def _describe_place(result: GeneralResult, scenario: CustomScenario) -> Iterator[str]:
    if (origin := result.origin) is None:
        return
    if to_km := scenario.model.offsets_to_km:
        east, north = result.outputs if to_km[0][0] else result.outputs[::-1]
        place = f"latitude {origin.latitude_deg:g}°, longitude {origin.longitude_deg:g}°"
        yield f"{east} is east and {north} is north, in {result.unit}, from {place}"
    else:
        centre = "the origin is at" if result.has_own_origin else "the inputs' medians give"
        yield (
            f"the outputs are {' and then '.join(result.outputs)}, in degrees on WGS 84; {centre} "
            f"latitude {origin.latitude_deg:.4f}°, longitude {origin.longitude_deg:.4f}°"
        )


def _describe_correlations(scenario: CustomScenario) -> Iterator[str]:
    for entry in scenario.correlation[:_NAMES_SHOWN]:
        first, second = (scenario.inputs[name] for name in entry.inputs)
        assert isinstance(first, Distribution) and isinstance(second, Distribution)
        linear = _linear_correlation(first.distribution, second.distribution, entry.coefficient)
        if abs(linear - entry.coefficient) > _NOTABLE_CORRELATION_GAP:
            yield (
                f"{entry.coefficient:g} is the correlation of the normal scores of {' and '.join(entry.inputs)}; "
                f"that of the values themselves is about {linear:.2f}"
            )


def _linear_correlation(first: Any, second: Any, coefficient: float) -> float:
    """Pearson's, under the Gaussian copula. NaN if a variance is infinite."""
    if not np.isfinite(first.var() + second.var()):
        return np.nan
    scores = np.linspace(-7, 7, 113)
    u, v = (grid.ravel() for grid in np.meshgrid(scores, scores))
    paired = (coefficient * u + np.sqrt(1 - coefficient**2) * v).clip(-7, 7)
    x, y = np.interp(u, scores, first.ppf(ndtr(scores))), np.interp(paired, scores, second.ppf(ndtr(scores)))
    covariance = np.cov(x, y, aweights=np.exp(-(u**2 + v**2) / 2))
    with np.errstate(invalid="ignore"):
        return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def _listed(names: list[str]) -> str:
    hidden = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {hidden:,} more" if hidden > 0 else "")


def _spread(values: Floats) -> float:
    """The standard deviation of a normal input with these values at `_NORMAL_SCORES`; tails have no say in it."""
    low, high = np.interp([-1, 1], _NORMAL_SCORES, values)
    return float((high - low) / 2 or np.ptp(values) or abs(high))
