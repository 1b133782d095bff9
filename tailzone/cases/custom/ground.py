"""The questions about the ground, put to a simulator that gives a place on the Earth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.calls import blame_row
from tailzone.cases.core.case import Case, Plan, Question
from tailzone.cases.core.distributions import Distribution
from tailzone.cases.core.runner import answer_questions
from tailzone.cases.core.running import Run
from tailzone.cases.core.zone_records import ZonesAnswer
from tailzone.cases.debris.impacts.model import ImpactModel, Impacts
from tailzone.cases.debris.impacts.pilot import MIN_BUDGET_FOR_MAP, Scatter, drop_steps_km, drop_typical_km
from tailzone.cases.debris.impacts.questions import ImpactQuestion, plan_questions
from tailzone.cases.debris.impacts.result import GroundAnswer
from tailzone.cases.debris.impacts.searches import choose_methods
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.execution.dispatch import Dispatcher, dispatcher
from tailzone.formats.notes import Notes
from tailzone.models.local_plane import LocalPlane


@dataclass(frozen=True)
class OnTheGround(Question):
    """All of them as one question, because they share the simulator's workers and one journal."""

    questions: Sequence[ImpactQuestion]
    has_zones: bool

    @property
    def default_calls(self) -> int:
        return sum(question.default_calls for question in self.questions)

    @property
    def min_calls(self) -> int:
        return sum(question.min_calls for question in self.questions)

    def answer(self, case: Any, budget: Budget, notes: Notes) -> GroundAnswer:
        simulation, stops = case.simulation, case.run.on_failure == "raise"
        journal = simulation.journals.ground if self.has_zones else simulation.journals.calls
        with dispatcher(simulation.model, 2, simulation.executor, journal, stop_at_failure=stops) as dispatch:
            model = _Simulated(simulation.model.plane, case.inputs, case.numbers.distributions, dispatch, stops)
            on_ground = _GroundCase(replace(case.run, executor=None), model, self)
            fields = answer_questions(on_ground, self.questions, budget, notes)
        if model.failures:
            notes.warn(
                "failed-calls", f"{model.failures:,} calls of the model failed, and count as being in every event"
            )
        return GroundAnswer(**fields)


@dataclass
class _Simulated(ImpactModel):
    plane: LocalPlane
    space: InputSpace
    given: Mapping[str, Distribution]
    dispatch: Dispatcher
    stops: bool
    failures: int = 0

    @property
    def inputs(self) -> InputSpace:
        return self.space

    @property
    def distributions(self) -> Mapping[str, Distribution]:
        return self.given

    def compute_impacts(self, x: Floats, strict: bool | None = None) -> Impacts:
        batch = self.dispatch(x, lambda _done: None)
        self.failures += len(batch.failures)
        if batch.failures and self.stops:
            row = min(batch.failures)
            raise blame_row(self.space.names, x[row], batch.failures[row])
        return Impacts(*self.plane.to_degrees(batch.outputs), np.zeros(len(x)))


class _GroundCase(Case[Any]):
    outputs = ("east_km", "north_km")

    def __init__(self, run: Run, model: _Simulated, asked: OnTheGround) -> None:
        super().__init__(run)
        self.impact_model = model
        self._asked = asked

    @property
    def inputs(self) -> InputSpace:
        return self.impact_model.inputs

    def compute(self, x: Floats) -> Floats:
        return self.impact_model.impact_km(x)

    def questions(self) -> Sequence[Question]:
        return self._asked.questions

    @property
    def min_pilot_calls(self) -> int:
        return 2 * self.inputs.dimension

    def plan(self, questions: Sequence[Any], budget: Budget, notes: Notes) -> Plan:
        model, has_zones = self.impact_model, self._asked.has_zones
        methods = choose_methods(self.run, ["probability", "zones"] if has_zones else ["probability"], notes)
        scatter = Scatter.of_steps(drop_steps_km(model, budget))
        # Drawn with or without a report, so that a journal serves either.
        is_drawn = not has_zones and budget.total >= MIN_BUDGET_FOR_MAP
        points_km = drop_typical_km(model, budget, self.run.seed) if is_drawn else []
        return Plan(plan_questions(questions, methods, scatter, model.plane), ZonesAnswer(typical_points=points_km))
