"""An answer of the library, an `Estimate` or `Zones`, as a result that can be stored and reported."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from tailzone.cases.core.zone_records import Origin
from tailzone.cases.general.records import record_estimate, record_zones
from tailzone.cases.general.result import GeneralInputRecord, GeneralResult, ModelFacts
from tailzone.estimators.core.asked import Asked, ModelLabel
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.marginals import Marginal
from tailzone.formats.notes import Notes

if TYPE_CHECKING:
    from tailzone.estimators.core.inputs import InputSpace
    from tailzone.estimators.zones.zone import Zones

_TITLES = {"probability": "A probability", "quantile": "A quantile", "mean": "A mean", "zones": "Safety zones"}
_UNIT_IN_NAME = re.compile(r"(.+)_(km|m|nmi)")
_MAX_CORRELATIONS = 1_000


def to_result(answer: Estimate | Zones) -> GeneralResult:
    asked = answer.asked
    record = record_estimate(answer) if isinstance(answer, Estimate) else record_zones(answer)
    notes = Notes()
    doubts = asked.model.doubts if asked else ()
    notes.doubt("model-in-doubt", *doubts)
    notes.warn("estimator", *(warning for warning in answer.warnings if warning not in doubts))
    result = GeneralResult(
        **dict(_describe_model(asked, has_two_outputs=not isinstance(answer, Estimate))) | dict(record),
        kind="estimate",
        title=_choose_title(asked),
        command=_write_call(answer),
        scenario={},
        calls=answer.calls,
        seed=asked.seed if asked else None,
        warnings=[],
    )
    return result.with_notes(notes)


def _choose_title(asked: Asked | None) -> str:
    if asked is None:
        return "An estimate"
    return asked.model.name if asked.model.outputs else _TITLES[asked.question]


def _describe_model(asked: Asked | None, has_two_outputs: bool) -> ModelFacts:
    label = asked.model if asked else ModelLabel("Not recorded")
    inputs = asked.inputs if asked else None
    outputs, unit = list(label.outputs) or (["x", "y"] if has_two_outputs else ["output"]), ""
    with_units = [match for name in outputs if (match := _UNIT_IN_NAME.fullmatch(name))]
    if len(with_units) == len(outputs):
        outputs, unit = [match[1] for match in with_units], with_units[0][2]
    place = label.origin_deg if has_two_outputs else None
    return ModelFacts(
        model=f"The model of the case “{label.name}”" if label.outputs else label.name,
        outputs=outputs,
        unit=unit,
        inputs=list(map(_record_input, inputs.names, inputs.marginals)) if inputs else [],
        correlations=_list_correlations(inputs) if inputs else [],
        origin=Origin(latitude_deg=place[0], longitude_deg=place[1]) if place else None,
        has_own_origin=place is not None,
    )


def _record_input(name: str, marginal: Marginal) -> GeneralInputRecord:
    low, middle, high = marginal.from_normal(ndtri(np.array([0.025, 0.5, 0.975]))).tolist()
    return GeneralInputRecord(name=name, law=_describe_marginal(marginal), median=middle, central_95=(low, high))


def _describe_marginal(marginal: Marginal) -> str:
    frozen = marginal.law
    if frozen is None:
        return f"normal(mean {marginal.mean:.6g}, sd {marginal.sd:.6g})"
    if marginal.is_listed:
        return "listed values"
    if hasattr(frozen, "whole"):  # a scenario's, cut to its possible values
        return f"{_describe_marginal(Marginal.of(frozen.whole, 'an input'))}, truncated"
    if not hasattr(frozen, "dist"):
        return type(frozen).__name__
    parameters = [f"{value:.6g}" for value in frozen.args] + [
        f"{key} {value:.6g}" for key, value in frozen.kwds.items()
    ]
    return f"{frozen.dist.name}({', '.join(parameters)})"


def _list_correlations(inputs: InputSpace) -> list[tuple[str, str, float]]:
    """The strongest first."""
    if inputs.root is None:
        return []
    matrix = np.triu(inputs.root @ inputs.root.T, 1).round(3)
    firsts, seconds = np.nonzero(matrix)
    strongest = np.argsort(-np.abs(matrix[firsts, seconds]), kind="stable")[:_MAX_CORRELATIONS]
    pairs = zip(firsts[strongest], seconds[strongest], strict=True)
    return [(inputs.names[first], inputs.names[second], float(matrix[first, second])) for first, second in pairs]


def _write_call(answer: Estimate | Zones) -> str:
    """As far as the answer knows it. Dots stand for the rest, such as the budget and a method's settings."""
    asked = answer.asked
    if asked is None or asked.inputs is None:
        return "# Call the same function of tailzone again, with the same model and rng."
    if not isinstance(answer, Estimate):
        function, arguments = "safety_zones", [f"risks={[zone.risk for zone in answer]}"]
    elif asked.risk is not None:
        function, arguments = "quantile", [f"risk={asked.risk!r}", *([] if asked.upper_tail else ['tail="lower"'])]
    else:
        side = "above" if asked.upper_tail else "below"
        function, arguments = asked.question, [] if asked.threshold is None else [f"{side}={asked.threshold!r}"]
    if asked.seed is not None:
        arguments.append(f"rng={asked.seed}")
    return f"tz.{function}({', '.join(['model', 'inputs', *arguments])}, ...)"
