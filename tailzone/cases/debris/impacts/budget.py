"""One budget shared among a run's questions, and the record of what it bought."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution
from tailzone.cases.core.result import StepRecord
from tailzone.cases.core.running import Run
from tailzone.cases.debris.impacts.box import NEGLIGIBLE, Highest, ImpactBox, Score, Worst
from tailzone.cases.debris.impacts.mode_shares import share_among_modes
from tailzone.cases.debris.impacts.result import ModeShares, QuestionRecord
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached
from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.questions import probability, quantile

# The default budget of each question. A budget that is given is shared in the same proportions.
PROBABILITY_BUDGET = 10_000
LEAST_CALLS_A_PROBABILITY = 20
# Smaller probabilities are reported as this bound, far above what the black box neglects.
LEAST_PROBABILITY = 1e5 * NEGLIGIBLE

# An event of this reliability index may be out of reach: with normal distributions, and with others.
_FAR_INDICES = (6.0, 2.0)
# Then this share of its calls is kept to bound it, by a risk that suits their number.
_RESERVE, _LEAST_TO_SPLIT = 0.35, 1_000
_BOUNDS = ((2_000, 1e-12), (0, 1e-8))

LimitState = Callable[[Floats], Floats]


class Claimant(Protocol):
    @property
    def claim(self) -> int: ...


class Budget:
    """Falls are granted to each question in turn. `kinds` are those of the methods that will be needed."""

    scale = 1  # of the default budget over the claims
    least_calls = LEAST_CALLS_A_PROBABILITY

    def __init__(self, run: Run, box: ImpactBox, kinds: Sequence[str], laws: Mapping[str, Distribution]) -> None:
        self.laws = laws
        self.mode_shares: list[ModeShares] = []
        self.run = run
        self.box = box
        self.total = 0
        self.calls = 0
        self.questions: list[QuestionRecord] = []
        self.warnings: list[str] = []
        self._methods = self._choose_methods(list(dict.fromkeys(kinds)))
        self._claims = 0
        self._granted = 0

    @cached_property
    def inputs(self) -> Any:
        return self.box.inputs

    def _choose_methods(self, kinds: list[str]) -> dict[str, Any]:
        """Where the method chosen answers only some kinds of question, `auto` takes the others."""
        answered = [kind for kind in kinds if self.run.answers(kind)] or kinds
        methods = {kind: self.run.method_for(kind) for kind in answered}
        for kind in set(kinds) - set(answered):
            methods[kind] = "auto"
            self.warnings.append(f"the method chosen does not answer {kind}, so auto was used for that")
        return methods

    def expect(self, questions: Sequence[Claimant], set_up_calls: int) -> None:
        claims = self._claims = sum(question.claim for question in questions)
        self.total = self.run.budget or self.scale * claims
        least = set_up_calls + self.least_calls * claims // PROBABILITY_BUDGET
        if self.total < least:
            raise InputError(
                f"{self.run.source}: estimator.budget: {self.total:,} calls are too few for what is asked; "
                f"give at least {least:,}, and better {self.scale * claims:,}"
            )

    def grant_calls(self, claim: int) -> tuple[int, Any]:
        """The next question's share of the budget, and random numbers of its own."""
        share = (self.total - self._granted) * claim // self._claims
        self._claims -= claim
        self._granted += share
        return share, np.random.default_rng([self.run.seed, len(self.questions)]) if self.questions else self.run.seed

    def grant(self, kind: str, claim: int) -> dict[str, Any]:
        """The keyword arguments of the next question."""
        share, seed = self.grant_calls(claim)
        chosen = {"executor": self.run.executor, "on_failure": self.run.on_failure}
        return {"method": self._methods[kind], "budget": share, "rng": seed, **chosen}

    def record(self, question: QuestionRecord) -> None:
        self.calls += question.calls
        self.questions.append(question)

    def spend(self, calls: int) -> None:
        """On what is no question."""
        self.calls += calls
        self._granted += calls

    def record_modes(self, event: str, estimate: Estimate) -> None:
        self.mode_shares += share_among_modes(event, estimate, self.inputs, self.laws)

    def summarise(self) -> dict[str, Any]:
        """Fields of a result."""
        return {
            "method": ", ".join(dict.fromkeys(record.method for record in self.questions)),
            "calls": self.calls,
            "warnings": self.warnings,
            "questions": self.questions,
            "mode_shares": self.mode_shares or None,
        }

    def estimate_probability(
        self, name: str, score: Score, above: float, reliability_index: float, sharing: int = 1
    ) -> Estimate:
        """The probability that `score` is above a level, whose `reliability_index` is roughly known.

        `sharing` such questions have the budget of one between them.
        """
        arguments = self.grant("probability", PROBABILITY_BUDGET // sharing)
        limit_state, normal = Worst(self.box, score), self.box.is_normal
        far = reliability_index > _FAR_INDICES[0 if normal else 1] and self.run.method == "auto"
        reserve = int(_RESERVE * arguments["budget"]) if far and arguments["budget"] >= _LEAST_TO_SPLIT else 0
        found = probability(
            limit_state, self.inputs, above=above, **arguments | {"budget": arguments["budget"] - reserve}
        )
        if found.status == "unreached" and reserve:
            found = self._bound(found, limit_state, above, arguments | {"budget": reserve})
        return self.record_probability(name, found)

    def estimate_unions(
        self, names: Sequence[str], scores: Sequence[Score], unions: Sequence[Sequence[int]]
    ) -> list[Estimate]:
        """For each union, the probability that any of the scores that it lists is above 0."""
        return [
            self.estimate_probability(name, Highest([scores[index] for index in union]), 0.0, 0.0)
            for name, union in zip(names, unions, strict=True)
        ]

    def claim_unions(self, scores: int, unions: int) -> int:
        return PROBABILITY_BUDGET * unions

    def record_probability(self, name: str, found: Estimate, *, shares_calls: bool = False) -> Estimate:
        """With `shares_calls`, its calls are counted with a later estimate."""
        if not shares_calls:
            self.record(
                QuestionRecord(name=name, method=found.method, calls=found.calls, steps=StepRecord.list_of(found))
            )
        if found.interval()[1] < LEAST_PROBABILITY:
            bound = unreached(intervals.fixed(0.0, LEAST_PROBABILITY), "too rare to measure")
            found = replace(bound, status="doubtful", warnings=found.warnings) if found.status == "doubtful" else bound
        self.warnings.extend(f"{name}: {warning}" for warning in found.warnings)
        return found

    def _bound(self, missed: Estimate, limit_state: LimitState, above: float, arguments: dict[str, Any]) -> Estimate:
        """An event is rarer than a risk whose quantile falls short of it."""
        risk = next(risk for least_calls, risk in _BOUNDS if arguments["budget"] >= least_calls)
        if missed.interval()[1] <= risk:
            return missed
        arguments["rng"] = np.random.default_rng([self.run.seed, len(self.questions), 1])
        reach = quantile(limit_state, self.inputs, risk=risk, **arguments)
        if reach.status == "ok" and reach.interval()[1] < above:
            bound = unreached(intervals.fixed(0.0, risk), "no fall came that far")
            missed = replace(missed, bounds=bound.bounds, warnings=(*bound.warnings, *reach.warnings))
        return replace(missed, calls=missed.calls + reach.calls)

    def measure_shifts_km(self) -> Floats:
        """How far one standard deviation of each input moves the impact; NaN where such a fall does not land."""
        steps = np.eye(as_space(self.inputs).dimension)
        up, down = np.split(self._falls_km(np.vstack([steps, -steps])), 2)
        return (up - down) / 2

    def draw_falls_km(self, count: int) -> list[list[float]]:
        points = self._falls_km(
            np.random.default_rng(self.run.seed).normal(size=(count, as_space(self.inputs).dimension))
        )
        return [point.tolist() for point in points if np.isfinite(point).all()]

    def _falls_km(self, u: Floats) -> Floats:
        self.spend(len(u))
        return self.box.to_plane_km(self.box.compute_impacts(as_space(self.inputs).to_physical(u), strict=False))
