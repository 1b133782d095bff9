"""A fallout scenario as a case: the fall of a stage, or of its pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.case import Case, Plan, find_part
from tailzone.cases.core.distributions import median
from tailzone.cases.core.running import Run
from tailzone.cases.core.zone_records import Point
from tailzone.cases.debris.impacts.ground import Ground
from tailzone.cases.debris.impacts.pilot import (
    MIN_BUDGET_FOR_MAP,
    Scatter,
    drop_steps_km,
    drop_typical_km,
    measure_shifts_km,
)
from tailzone.cases.debris.impacts.questions import ImpactQuestion, plan_questions
from tailzone.cases.debris.impacts.searches import BlackBoxSearches, choose_methods
from tailzone.cases.debris.piece_inputs import tell_apart
from tailzone.cases.debris.weather.checks import check_weather
from tailzone.cases.fallout import pilot
from tailzone.cases.fallout.breakup import Pieces
from tailzone.cases.fallout.checks import check_fall, check_reading
from tailzone.cases.fallout.model import FallModel, build_model
from tailzone.cases.fallout.questions import TIMES_RUNS, ZONES_RUNS, FallZones, ImpactTimes
from tailzone.cases.fallout.records import record_breakup, record_fall
from tailzone.cases.fallout.result import ClassRecord, FalloutResult
from tailzone.cases.fallout.scenario import FalloutScenario
from tailzone.cases.fallout.searches import PieceSearches
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.simulator import Model
from tailzone.formats.notes import Notes

_MIN_BUDGET_FOR_TIMES = 20_000


class FalloutCase(Case[FalloutScenario]):
    """Its model gives km east and north of the nominal impact. For a break-up, that is of one piece drawn at random."""

    scenario_type = FalloutScenario
    call_unit = "falls"
    outputs = ("east_km", "north_km")

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.ground = Ground.read(self.scenario.question, run)
        self.impact_model = build_model(self.scenario, run)
        self._part_of: tuple[FalloutCase, int] | None = None

    @property
    def inputs(self) -> InputSpace:
        return self.impact_model.physical.space

    def compute(self, x: Floats) -> Floats:
        for name, number in self.impact_model.distributions.items():
            column = x[:, self.names.index(name)] if name in self.names else np.empty(0)
            if (is_impossible := (column < number.low) | (column > number.high)).any():
                raise InputError(f"{name}={column[is_impossible][0]:g} is impossible; draw the rows with case.sample")
        return self.impact_model.land_km(x)

    @property
    def origin_deg(self) -> Point:
        return self.impact_model.plane.latitude_deg, self.impact_model.plane.longitude_deg

    @property
    def name(self) -> str:
        if self._part_of is None:
            return super().name
        whole, index = self._part_of
        return whole._class_names[index]

    @property
    def weight(self) -> float:
        pieces = self.impact_model.pieces
        return float(sum(each.count * each.survival for each in pieces.debris.classes)) if pieces else 1.0

    @property
    def has_pieces(self) -> bool:
        return self.impact_model.pieces is not None

    @property
    def parts(self) -> tuple["FalloutCase", ...]:
        pieces = self.impact_model.pieces
        if pieces is None or self._part_of:
            return ()
        return tuple(self._take_class(pieces, index) for index in range(len(pieces.debris.classes)))

    def with_model(self, model: Model) -> Self:
        changed = super().with_model(model)
        changed.impact_model = replace(self.impact_model, users_model=model)
        return changed

    def with_changes(self, changes: Mapping[str, Any]) -> Case[Any]:
        if self._part_of is None:
            return super().with_changes(changes)
        return find_part(self._part_of[0].with_changes(changes), self.name)

    def questions(self) -> list[ImpactQuestion]:
        questions = [*self._ask_for_zones(), *self.ground.list_questions(self.run, several_pieces=self.has_pieces)]
        searches_type = PieceSearches if self._draws_pieces else BlackBoxSearches
        return [replace(question, searches_type=searches_type) for question in questions]

    @property
    def min_pilot_calls(self) -> int:
        return 2 * len(self.impact_model.distributions) if self._needs_scatter else 0

    def plan(self, questions: Sequence[Any], budget: Budget, notes: Notes) -> Plan:
        model, run = self.impact_model, self.run
        methods = choose_methods(run, [] if self._draws_pieces else [each.answered_by for each in questions], notes)
        if self._draws_pieces and run.executor is not None:
            notes.warn(
                "workers-unused", "the pieces of a break-up fall on this machine's threads, so no worker was used"
            )
        is_drawn = run.details and budget.total >= MIN_BUDGET_FOR_MAP
        stepped_km = _drop_steps_km(model, budget) if self._needs_scatter or is_drawn else None
        facts = record_fall(self.scenario, model, None if stepped_km is None else measure_shifts_km(stepped_km))
        classes = pilot.drop_each_class(model, model.pieces, budget, run.seed) if model.pieces else []
        if classes:
            facts = facts.model_copy(update={"breakup": record_breakup(model, classes)})
            questions = [
                replace(each, breakup=facts.breakup) if isinstance(each, FallZones) else each for each in questions
            ]
        elif is_drawn and not self.scenario.question.risks:  # zones give falls of their own
            facts = facts.model_copy(update={"typical_points": drop_typical_km(model, budget, run.seed)})
        return Plan(plan_questions(questions, methods, _find_scatter(stepped_km, classes), model.plane), facts)

    def check(self, result: FalloutResult, notes: Notes) -> FalloutResult:
        check_fall(notes, result, self.scenario, self.impact_model)
        self._check_weather(notes, result.list_risks())
        self.ground.check(notes, self.impact_model.plane, "the nominal impact")
        if self._part_of:
            notes.warn("one-class", f"only the pieces of the class {self.name} are counted, not the whole break-up")
        return result

    def check_inputs(self, notes: Notes) -> None:
        check_reading(notes, self.scenario, self.impact_model)
        self._check_weather(notes, [])

    def _check_weather(self, notes: Notes, risks: list[float]) -> None:
        model, stage = self.impact_model, self.scenario.stage
        ground_key = None if "ground_m" in stage.model_fields_set else "stage.ground_m"
        apogee_m, ground_m = model.path.altitude_km.max() * 1000, median(stage.ground_m)
        check_weather(notes, model.flights.air, model.plane, apogee_m, ground_m, ground_key, risks=risks)

    @property
    def _draws_pieces(self) -> bool:
        """The break-up's own estimator asks only where single pieces land, so it serves a user's model too."""
        return self.has_pieces and self.run.method == "auto"

    @property
    def _needs_scatter(self) -> bool:
        return any(question.needs_scatter for question in self.questions())

    def _ask_for_zones(self) -> list[ImpactQuestion]:
        """The times come out of the zones' own runs. A user's model gives none."""
        risks, confidence = self.scenario.question.risks, self.scenario.question.confidence
        if not risks:
            return []
        can_spare_times = self.run.budget is None or self.run.budget >= _MIN_BUDGET_FOR_TIMES
        if self.run.method == "auto" and can_spare_times and self.users_model is None:
            return [FallZones(risks, confidence, ZONES_RUNS - TIMES_RUNS), ImpactTimes(min(risks), confidence)]
        return [FallZones(risks, confidence)]

    @cached_property
    def _class_names(self) -> list[str]:
        pieces = self.impact_model.pieces
        return tell_apart([each.name for each in pieces.debris.classes]) if pieces else []

    def _take_class(self, pieces: Pieces, index: int) -> "FalloutCase":
        """It keeps the whole's plane, so that the parts' impacts can be set side by side."""
        part = self.with_run(self.run.for_part(index, self._class_names[index]))
        debris = replace(pieces.debris, classes=(pieces.debris.classes[index],))
        part.impact_model = replace(self.impact_model, pieces=Pieces(debris))
        part._part_of = self, index
        if self.users_model:
            part.users_model = self.impact_model.physical.restrict(self.users_model, index)
            part.impact_model = replace(part.impact_model, users_model=part.users_model)
        return part


def _drop_steps_km(model: FallModel, budget: Budget) -> Floats:
    return pilot.drop_median_piece_km(model, model.pieces, budget) if model.pieces else drop_steps_km(model, budget)


def _find_scatter(stepped_km: Floats | None, classes: list[ClassRecord]) -> Scatter:
    points_km = np.array([point for each in classes for point in each.points_km])
    if len(points_km) > 2:
        return Scatter.of_points(points_km)
    return Scatter.unknown() if stepped_km is None else Scatter.of_steps(stepped_km)


CASE = FalloutCase
