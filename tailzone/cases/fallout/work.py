"""One budget shared among a fallout run's questions, and the record of what it bought."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.running import Run
from tailzone.cases.fallout.black_box import NEGLIGIBLE, BlackBox
from tailzone.cases.fallout.result import QuestionRecord, StepRecord
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached
from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.questions import probability, quantile

# The default budget of each question. A budget that is given is shared in the same proportions.
ZONES_BUDGET = 50_000
PROBABILITY_BUDGET = 10_000
LEAST_CALLS_A_PROBABILITY = 20
# Smaller chances are reported as this bound, far above what the black box neglects.
LEAST_PROBABILITY = 1e5 * NEGLIGIBLE

# An event this many deviations of the impact away may be out of reach: with normal laws, and with others.
_FAR_DEVIATIONS = (6.0, 2.0)
# Then this share of its calls is kept to bound it, by a risk that suits their number.
_RESERVE, _LEAST_TO_SPLIT = 0.35, 1_000
_BOUNDS = ((2_000, 1e-12), (0, 1e-8))

Score = Callable[[Floats], Floats]


class Work:
    """`claims` is the sum of the default budgets of all that will be asked."""

    def __init__(self, run: Run, box: BlackBox, methods: dict[str, Any], claims: int) -> None:
        self.run, self.box, self.methods = run, box, methods
        self.budget = run.budget or claims
        self.calls = 0
        self.questions: list[QuestionRecord] = []
        self.warnings: list[str] = []
        self._claims = claims
        self._granted = 0

    def expect(self, questions: int) -> None:
        """More probabilities will be asked than was first known."""
        self._claims += questions * PROBABILITY_BUDGET
        self.budget = self.run.budget or self._claims
        self.check_budget(self.calls)

    def check_budget(self, set_up_calls: int) -> None:
        least = set_up_calls + LEAST_CALLS_A_PROBABILITY * self._claims // PROBABILITY_BUDGET
        if self.budget < least:
            raise InputError(
                f"{self.run.source}: estimator.budget: {self.budget:,} calls are too few for what is asked; "
                f"give at least {least:,}, and better {self._claims:,}"
            )

    def arguments(self, kind: str, claim: int) -> dict[str, Any]:
        """The keyword arguments of the next question: its share of the budget, and random numbers of its own."""
        share = (self.budget - self._granted) * claim // self._claims
        self._claims, self._granted = self._claims - claim, self._granted + share
        seed = np.random.default_rng([self.run.seed, len(self.questions)]) if self.questions else self.run.seed
        chosen = {"executor": self.run.executor, "on_failure": self.run.on_failure}
        return {"method": self.methods[kind], "budget": share, "rng": seed, **chosen}

    def record(self, question: QuestionRecord) -> None:
        self.calls += question.calls
        self.questions.append(question)

    def chance(self, name: str, score: Score, above: float, deviations: float, sharing: int = 1) -> Estimate:
        """The chance that `score` is above a level, which lies about so many `deviations` from the nominal impact.

        `sharing` such questions have the budget of one between them.
        """
        arguments = self.arguments("probability", PROBABILITY_BUDGET // sharing)
        normal = all(law.name in ("normal", "norm") for law in self.box.flights.numbers.laws.values())
        far = deviations > _FAR_DEVIATIONS[0 if normal else 1] and self.run.method == "auto"
        reserve = int(_RESERVE * arguments["budget"]) if far and arguments["budget"] >= _LEAST_TO_SPLIT else 0
        found = probability(
            score, self.box.inputs, above=above, **arguments | {"budget": arguments["budget"] - reserve}
        )
        if found.status == "unreached" and reserve:
            found = self._bounded(found, score, above, arguments | {"budget": reserve})
        steps = [StepRecord(**vars(step)) for step in found.steps if np.isfinite([step.level, step.probability]).all()]
        self.record(QuestionRecord(name=name, method=found.method, calls=found.calls, steps=steps))
        if found.interval()[1] < LEAST_PROBABILITY:
            bound = unreached(intervals.fixed(0.0, LEAST_PROBABILITY), "too rare to measure")
            found = replace(bound, status="doubtful", warnings=found.warnings) if found.status == "doubtful" else bound
        self.warnings.extend(f"{name}: {warning}" for warning in found.warnings)
        return found

    def _bounded(self, missed: Estimate, score: Score, above: float, arguments: dict[str, Any]) -> Estimate:
        """An event is rarer than a risk whose quantile falls short of it."""
        risk = next(risk for least_calls, risk in _BOUNDS if arguments["budget"] >= least_calls)
        if missed.interval()[1] <= risk:
            return missed
        arguments["rng"] = np.random.default_rng([self.run.seed, len(self.questions), 1])
        reach = quantile(score, self.box.inputs, risk=risk, **arguments)
        if reach.status == "ok" and reach.interval()[1] < above:
            bound = unreached(intervals.fixed(0.0, risk), "no fall came that far")
            missed = replace(missed, bounds=bound.bounds, warnings=(*bound.warnings, *reach.warnings))
        return replace(missed, calls=missed.calls + reach.calls)

    def shifts_km(self) -> Floats:
        """How far one deviation of each input moves the impact; NaN where such a fall does not land."""
        steps = np.eye(len(self.box.inputs))
        up, down = np.split(self._falls_km(np.vstack([steps, -steps])), 2)
        return (up - down) / 2

    def plain_falls_km(self, count: int) -> list[list[float]]:
        points = self._falls_km(np.random.default_rng(self.run.seed).normal(size=(count, len(self.box.inputs))))
        return [point.tolist() for point in points if np.isfinite(point).all()]

    def _falls_km(self, u: Floats) -> Floats:
        self.calls += len(u)
        self._granted += len(u)
        return replace(self.box, strict=False).impact_km(as_space(self.box.inputs).to_physical(u))
