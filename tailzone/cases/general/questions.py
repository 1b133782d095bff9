"""The three questions that any model can be asked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from tailzone.cases.core.case import Question
from tailzone.cases.general.base import GeneralCase
from tailzone.cases.general.checks import check_output_steps
from tailzone.cases.general.records import record_estimate, record_zones
from tailzone.cases.general.result import EstimateAnswer, GeneralZonesAnswer
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.questions import probability, quantile
from tailzone.formats.notes import Notes

ESTIMATE_CALLS = 10_000
ZONES_CALLS = 50_000


@dataclass(frozen=True, kw_only=True)
class Exceedance(Question):
    """The probability that the one output is above a threshold, or below one."""

    above: float | None = None
    below: float | None = None

    @property
    def default_calls(self) -> int:
        return ESTIMATE_CALLS

    def answer(self, case: GeneralCase[Any], budget: Budget, notes: Notes) -> EstimateAnswer:
        arguments = case.list_arguments("probability", budget)
        estimate = probability(case.black_box, case.inputs, above=self.above, below=self.below, **arguments)
        budget.spend(estimate.calls)
        notes.warn("estimator", *estimate.warnings)
        check_output_steps(notes, estimate)
        return record_estimate(estimate, details=case.run.details)


@dataclass(frozen=True)
class ExtremeQuantile(Question):
    """The level that the one output passes with a given probability."""

    risk: float
    tail: Literal["upper", "lower"] = "upper"

    @property
    def default_calls(self) -> int:
        return ESTIMATE_CALLS

    def answer(self, case: GeneralCase[Any], budget: Budget, notes: Notes) -> EstimateAnswer:
        arguments = case.list_arguments("quantile", budget)
        estimate = quantile(case.black_box, case.inputs, risk=self.risk, tail=self.tail, **arguments)
        budget.spend(estimate.calls)
        notes.warn("estimator", *estimate.warnings)
        return record_estimate(estimate, details=case.run.details)


@dataclass(frozen=True)
class SmallestZones(Question):
    """For each risk, the smallest region that the two outputs leave with at most that probability."""

    risks: Sequence[float]
    confidence: float = 0.95

    @property
    def default_calls(self) -> int:
        return ZONES_CALLS

    @property
    def min_calls(self) -> int:
        from tailzone.estimators.zones.question import MIN_BUDGET

        return MIN_BUDGET

    def answer(self, case: GeneralCase[Any], budget: Budget, notes: Notes) -> GeneralZonesAnswer:
        from tailzone.estimators.zones.question import safety_zones

        arguments = case.list_arguments("zones", budget)
        zones = safety_zones(case.black_box, case.inputs, risks=self.risks, confidence=self.confidence, **arguments)
        budget.spend(zones.calls)
        notes.warn("estimator", *zones.warnings)
        return record_zones(zones, details=case.run.details)
