"""Each criterion against its estimate. A row is met only if the upper bound meets it."""

from collections.abc import Sequence

from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.launch.result import CriterionRecord, LaunchResult, Verdict
from tailzone.cases.launch.scenario import Criterion


def judge(result: LaunchResult, criteria: Sequence[Criterion], *, is_whole: bool = True) -> list[CriterionRecord]:
    """A criterion whose quantity the run does not have is left out. A part of a launch can fail one, never meet it."""
    estimates: dict[str, EstimateRecord | None] = {
        "expected_casualties": result.expected_casualties,
        "casualties_given_failure": _find_worst_period(result),
        "reentry_casualties": result.reentry.expected_casualties if result.reentry else None,
        **{str(hazard): peak.estimate for hazard, peak in result.peaks.items()},
    }
    return [
        CriterionRecord(**dict(criterion), estimate=estimate, verdict=_give_verdict(criterion, estimate, is_whole))
        for criterion in criteria
        if (estimate := estimates.get(criterion.quantity))
    ]


def _give_verdict(criterion: Criterion, estimate: EstimateRecord, is_whole: bool) -> Verdict:
    if estimate.status not in ("ok", "unreached") or estimate.high is None:
        return "not shown"
    if estimate.high <= criterion.limit:
        return "met" if is_whole else "not shown"
    if criterion.quantity in ("ship_hit", "aircraft_hit"):
        return "met outside its area" if is_whole else "not shown"
    return "not met" if (estimate.low or 0) > criterion.limit else "not shown"


def _find_worst_period(result: LaunchResult) -> EstimateRecord | None:
    """The casualties given a failure, in the worst mode and period. Its upper bound is the highest of any.

    A class with no hit may have all of its bound in one period. For a class with hits, the periods that have them stand
    for the others, as its places do in the total.
    """
    modes = [part for part in result.parts if part.periods and not part.planned]
    periods = [period.given_failure for mode in modes for period in mode.periods]
    if not periods:
        return None
    highs = [period.high or 0 for period in periods if period.value]
    for mode in modes:
        bounds = [each.expected_casualties.high or 0 for each in mode.classes if not each.expected_casualties.value]
        highs.append(max(bounds, default=0) * len(mode.periods) / (mode.probability.value or 1))
    return max(periods, key=lambda period: period.value or 0).model_copy(update={"high": max(highs)})
