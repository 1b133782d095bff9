"""The times between which everything lands."""

from dataclasses import dataclass

from tailzone.arrays import Floats
from tailzone.cases.debris.impacts.box import Impacts
from tailzone.cases.debris.impacts.question import Fields, Question
from tailzone.cases.fallout.budget import StageBudget
from tailzone.cases.fallout.result import TimesRecord

TIMES_BUDGET = 4_000


def _lateness_s(impacts: Impacts) -> Floats:
    return impacts.time_s


def _earliness_s(impacts: Impacts) -> Floats:
    return -impacts.time_s


@dataclass(frozen=True)
class ImpactTimes(Question[StageBudget]):
    answered_by = "quantile"

    risk: float  # of an impact before the first time, and again of one after the last
    confidence: float

    @property
    def claim(self) -> int:
        return TIMES_BUDGET

    def answer(self, budget: StageBudget) -> Fields:
        scores = _earliness_s, _lateness_s
        early, late = budget.bound_levels("times of impact", scores, self.risk, self.confidence, self.claim)
        if late is None:
            budget.warnings.append(
                "the time of the last impact could not be bounded, so the notice has none; raise the budget"
            )
            return {}
        last_s, risk = late
        if risk > self.risk:
            budget.warnings.append(
                f"the time of the last impact is shown only to a risk of {risk:.1g}; raise the budget"
            )
        first_s = -early[0] if early and early[1] <= risk else None
        return {"impact_times": TimesRecord(risk=risk, first_s=first_s, last_s=last_s)}
