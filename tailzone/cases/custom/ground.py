"""The questions about the ground, put to a simulator that gives a place on the Earth."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution
from tailzone.cases.core.running import Run
from tailzone.cases.custom.model import CustomModel
from tailzone.cases.debris.impacts.areas import normalise_scatter
from tailzone.cases.debris.impacts.box import ImpactBox, Impacts
from tailzone.cases.debris.impacts.budget import Budget
from tailzone.cases.debris.impacts.question import Fields, Question
from tailzone.errors import ModelError
from tailzone.estimators.execution.dispatch import Dispatcher, dispatcher
from tailzone.models.local_plane import LocalPlane

_MAP_CALLS, _MAP_BUDGET = 100, 4_000


@dataclass
class _Box(ImpactBox):
    """It runs the simulator itself, so that all the questions share its workers and one journal."""

    plane: LocalPlane
    given_inputs: Any
    laws: Mapping[str, Distribution]
    dispatch: Dispatcher
    stops: bool
    error: ModelError | None = None
    failures: int = 0

    @property
    def inputs(self) -> Any:
        return self.given_inputs

    @property
    def is_normal(self) -> bool:
        return all(law.name in ("normal", "norm") for law in self.laws.values())

    def compute_impacts(self, x: Floats, strict: bool | None = None) -> Impacts:
        if self.error:  # an estimator calls again, to find the row to blame
            raise self.error
        batch = self.dispatch(x, lambda _done: None)
        self.failures += len(batch.failures)
        if batch.failures and self.stops:
            row = min(batch.failures)
            values = ", ".join(
                f"{name}={value!r}" for name, value in zip(self.laws, x[row, :50].tolist(), strict=False)
            )
            fix = 'mend it, or count failures as the event with on_failure="unsafe"'
            self.error = ModelError(f"the model failed at {values}: {batch.failures[row]}; {fix}", x[row].copy())
            raise self.error
        return Impacts(*self.plane.to_degrees(batch.outputs), np.zeros(len(x)))


def answer_ground(
    questions: list[Question[Any]],
    model: CustomModel,
    inputs: Any,
    laws: Mapping[str, Distribution],
    run: Run,
    executor: Executor | None,
    journal: Path | None,
    has_zones: bool,
) -> Fields:
    """`model` gives km on its plane, and `run.budget` is these questions' own."""
    assert model.plane is not None
    stops = run.on_failure == "raise"
    with dispatcher(model, 2, executor, journal, stop_at_failure=stops) as dispatch:
        box = _Box(model.plane, inputs, laws, dispatch, stops)
        budget = Budget(replace(run, executor=None), box, ["probability", *["zones"] * has_zones], laws)
        try:
            fields = _ask(questions, budget, draws_points=not has_zones)
        except ModelError as error:
            raise box.error or error from None
    if box.failures:
        budget.warnings.append(f"{box.failures:,} calls of the model failed, and count as being in every event")
    return {key: value for key, value in (fields | budget.summarise()).items() if key != "questions"}


def _ask(questions: list[Question[Any]], budget: Budget, draws_points: bool) -> Fields:
    budget.expect(questions, 2 * len(budget.laws))
    to_scatter = normalise_scatter(budget.measure_shifts_km())
    questions = [question.plan(budget, to_scatter) for question in questions]
    budget.expect(questions, budget.calls)
    # Drawn with or without a report, so that a journal serves either.
    fields = (
        {"typical_points": budget.draw_falls_km(_MAP_CALLS)} if draws_points and budget.total >= _MAP_BUDGET else {}
    )
    for question in questions:
        fields |= question.answer(budget)
    return fields
