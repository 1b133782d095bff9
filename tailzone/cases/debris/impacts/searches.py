"""How one question about impacts is put to the estimators, and the record of what they did."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tailzone.cases.core.budget import Split
from tailzone.cases.core.drivers import drivers_of
from tailzone.cases.core.result import StepRecord
from tailzone.cases.core.running import Run
from tailzone.cases.debris.impacts.model import NEGLIGIBLE, Highest, ImpactMeasure, ImpactModel, WorstPiece
from tailzone.cases.debris.impacts.result import ModeShare, ModeShares, QuestionRecord
from tailzone.estimators.core import intervals
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate, unreached
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.simulator import Seed
from tailzone.estimators.questions import probability, quantile
from tailzone.estimators.zones.question import safety_zones
from tailzone.estimators.zones.zone import Zones
from tailzone.formats.notes import Notes

# The runs that a search for one probability gets by default.
RUNS_PER_PROBABILITY = 10_000
# Smaller probabilities are reported as this bound, far above what the model neglects.
MIN_PROBABILITY = 1e5 * NEGLIGIBLE

# An event of this reliability index may be out of reach: with normal distributions, and with others.
_FAR_INDEX_IF_NORMAL, _FAR_INDEX = 6.0, 2.0
# Then this fraction of its calls is kept to bound it, if there are enough to split.
_RESERVED_FRACTION, _MIN_CALLS_TO_RESERVE = 0.35, 1_000
# The risk at which the reserve looks for a quantile: a lower one if it has this many calls.
_BOUNDING_RISK, _DEEP_BOUNDING_RISK, _MIN_CALLS_FOR_DEEP = 1e-8, 1e-12, 2_000


class BoundedLevel(NamedTuple):
    """A level, and the risk at most of passing it."""

    level: float
    risk: float


def choose_methods(run: Run, questions: Sequence[str], notes: Notes) -> dict[str, Any]:
    """For each of probability, quantile and zones that is asked. What the method chosen cannot answer goes to auto."""
    asked = list(dict.fromkeys(questions))
    answered = [question for question in asked if run.answers(question)] or asked
    for question in asked:
        if question not in answered:
            notes.warn("method-replaced", f"the method chosen does not answer {question}, so auto was used for that")
    return {question: run.method_for(question) if question in answered else "auto" for question in asked}


class BlackBoxSearches:
    """The searches of one question, with the model as a black box. `runs` are those that they get by default, in all.

    Each search has random numbers of its own. `first_stream` is the number of searches that came before the question.
    """

    calls_per_run: ClassVar[int] = 1
    min_calls_per_probability: ClassVar[int] = 20

    def __init__(
        self,
        model: ImpactModel,
        run: Run,
        methods: Mapping[str, Any],
        budget: Budget,
        notes: Notes,
        runs: int,
        first_stream: int,
    ) -> None:
        self.model = model
        self.run = run
        self.budget = budget
        self.notes = notes
        self.records: list[QuestionRecord] = []
        self._methods = methods
        self._split = Split(budget, runs)
        self._first_stream = first_stream
        self._mode_shares: list[ModeShares] = []
        self._driver_fields: dict[str, Any] = {}

    @property
    def inputs(self) -> InputSpace:
        """Those of the samples that the estimates hold."""
        return self.model.inputs

    @classmethod
    def count_union_runs(cls, measures: int, unions: int) -> int:
        return RUNS_PER_PROBABILITY * unions

    def estimate_probability(
        self, name: str, measure: ImpactMeasure, above: float, reliability_index: float, sharing: int = 1
    ) -> Estimate:
        """The probability that `measure` is above a level, whose `reliability_index` is roughly known.

        `sharing` such searches have the runs of one between them.
        """
        calls = self._split.take(RUNS_PER_PROBABILITY // sharing)
        is_far = reliability_index > (_FAR_INDEX_IF_NORMAL if self.model.is_normal else _FAR_INDEX)
        has_reserve = is_far and self.run.method == "auto" and calls >= _MIN_CALLS_TO_RESERVE
        reserve = int(_RESERVED_FRACTION * calls) if has_reserve else 0
        worst = WorstPiece(self.model, measure)
        arguments = self._arguments("probability", calls - reserve, self._next_rng())
        found = probability(worst, self.inputs, above=above, **arguments)
        if found.status == "unreached" and reserve:
            found = self._bound_by_quantile(found, worst, above, reserve)
        self.budget.spend(found.calls)
        self._record(name, found.method, found.calls, StepRecord.list_of(found))
        return self._finish_probability(name, found)

    def estimate_unions(
        self, names: Sequence[str], measures: Sequence[ImpactMeasure], unions: Sequence[Sequence[int]]
    ) -> list[Estimate]:
        """For each union, the probability that any of the measures that it lists is above 0."""
        return [
            self.estimate_probability(name, Highest([measures[index] for index in union]), 0.0, 0.0)
            for name, union in zip(names, unions, strict=True)
        ]

    def find_zones(self, risks: Sequence[float], confidence: float) -> Zones:
        arguments = self._arguments("zones", self.budget.remaining, self._next_rng())
        zones = safety_zones(self.model.impact_km, self.inputs, risks=risks, confidence=confidence, **arguments)
        self.budget.spend(zones.calls)
        self._record("zones", zones.method, zones.calls)
        return zones

    @property
    def calibrates_zones(self) -> bool:
        return bool(getattr(self._methods.get("zones"), "calibrate", True))

    def bound_levels(
        self, name: str, measures: Sequence[ImpactMeasure], risk: float, confidence: float
    ) -> list[BoundedLevel | None]:
        """For each measure, a level that is passed with at most the risk; None where the run cannot show one."""
        split, found = Split(self.budget, len(measures)), []
        for number, measure in enumerate(measures):
            arguments = self._arguments("quantile", split.take(1), self._next_rng(number))
            found.append(quantile(WorstPiece(self.model, measure), self.inputs, risk=risk, **arguments))
        calls = sum(each.calls for each in found)
        self.budget.spend(calls)
        self._record(name, found[0].method, calls)
        two_sided = max(2 * confidence - 1, 0.5)
        return [BoundedLevel(each.interval(two_sided)[1], risk) if each.status == "ok" else None for each in found]

    def record_modes(self, event: str, estimate: Estimate) -> None:
        """Each failure mode's share of the event, for every input that has modes. Modes of one value count as one."""
        sample = estimate.sample
        with_modes = {key: each.modes for key, each in self.model.distributions.items() if each.modes}
        if not with_modes or sample is None or not len(sample.u):
            return
        x, weights = self.inputs.to_physical(sample.u), sample.shares
        for key, modes in with_modes.items():
            shares = []
            for value in dict.fromkeys(mode.value for mode in modes):
                alike = [mode for mode in modes if mode.value == value]
                is_in_mode = x[:, self.inputs.names.index(key)] == value
                share = float(weights[is_in_mode].sum())
                shares.append(
                    ModeShare(
                        name=" or ".join(mode.name for mode in alike),
                        probability=sum(mode.probability for mode in alike),
                        share=share,
                        standard_error=float(np.linalg.norm(weights * (is_in_mode - share))),
                    )
                )
            self._mode_shares.append(ModeShares(event=event, input=key, modes=shares))

    def record_drivers(self, event: str, estimate: Estimate) -> bool:
        """Whether there are any. A report shows the drivers of one event: that of the last question that has some."""
        drivers = drivers_of(estimate, self.inputs) if self.run.details and self.model.distributions else None
        if drivers:
            self._driver_fields = {"drivers": drivers, "driven_event": event}
        return drivers is not None

    def summarise(self) -> dict[str, Any]:
        """The fields of a `SearchedAnswer`."""
        return {
            "method": ", ".join(dict.fromkeys(record.method for record in self.records)),
            "questions": self.records,
            "mode_shares": self._mode_shares or None,
            **self._driver_fields,
        }

    def _next_rng(self, *substream: int) -> Seed:
        """The first search of a run gets the seed itself, as a call of the library with that seed would."""
        stream = self._first_stream + len(self.records)
        return np.random.default_rng([self.run.seed, stream, *substream]) if stream or substream else self.run.seed

    def _arguments(self, question: str, calls: int, rng: Seed) -> dict[str, Any]:
        chosen = {"executor": self.run.executor, "on_failure": self.run.on_failure}
        return {"method": self._methods[question], "budget": calls, "rng": rng, **chosen}

    def _record(self, name: str, method: str, calls: int, steps: Sequence[StepRecord] = ()) -> None:
        self.records.append(QuestionRecord(name=name, method=method, calls=calls, steps=list(steps)))

    def _finish_probability(self, name: str, found: Estimate) -> Estimate:
        if found.interval()[1] < MIN_PROBABILITY:
            bound = unreached(intervals.fixed(0.0, MIN_PROBABILITY), "too rare to measure")
            found = replace(bound, status="doubtful", warnings=found.warnings) if found.status == "doubtful" else bound
        self.notes.warn("estimator", *(f"{name}: {warning}" for warning in found.warnings))
        return found

    def _bound_by_quantile(self, missed: Estimate, worst: WorstPiece, above: float, calls: int) -> Estimate:
        """An event is rarer than a risk whose quantile falls short of it."""
        risk = _DEEP_BOUNDING_RISK if calls >= _MIN_CALLS_FOR_DEEP else _BOUNDING_RISK
        if missed.interval()[1] <= risk:
            return missed
        reach = quantile(worst, self.inputs, risk=risk, **self._arguments("probability", calls, self._next_rng(1)))
        if reach.status == "ok" and reach.interval()[1] < above:
            bound = unreached(intervals.fixed(0.0, risk), "no fall came that far")
            missed = replace(missed, bounds=bound.bounds, warnings=(*bound.warnings, *reach.warnings))
        return replace(missed, calls=missed.calls + reach.calls)
