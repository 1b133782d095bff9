"""From a fallout scenario to its result. Its questions share one budget."""

from typing import Any

import numpy as np

from tailzone.cases.core.distributions import median
from tailzone.cases.core.running import Run
from tailzone.cases.debris.impacts.areas import normalise_scatter
from tailzone.cases.debris.impacts.ground import Ground
from tailzone.cases.debris.impacts.question import Question
from tailzone.cases.debris.weather.checks import qualify_weather
from tailzone.cases.fallout import checks, survey
from tailzone.cases.fallout.budget import PiecesBudget, StageBudget
from tailzone.cases.fallout.model import BlackBox, build_model
from tailzone.cases.fallout.questions.times import TIMES_BUDGET, ImpactTimes
from tailzone.cases.fallout.questions.zones import ZONES_BUDGET, SafetyZones
from tailzone.cases.fallout.records import record_breakup, record_fall
from tailzone.cases.fallout.result import ClassRecord, FalloutResult
from tailzone.cases.fallout.scenario import FalloutScenario

# Plain falls for the map where no question gives any, and the least budget that can spare them.
_MAP_FALLS, _MAP_BUDGET = 100, 4_000
# The least budget that can spare the falls for the times of impact.
_TIMES_FROM = 20_000


def solve(scenario: FalloutScenario, run: Run) -> FalloutResult:
    ground = Ground.read(scenario.question, run)
    box = build_model(scenario, run)
    questions = [*_ask_for_zones(scenario, run), *ground.list_questions(run, several_pieces=box.pieces is not None)]
    budget = _open_budget(run, box, questions)
    if run.resume:
        budget.warnings.append("a fallout run keeps no journal, so it started from its beginning")

    needs_scatter = any(question.needs_scatter for question in questions)
    budget.expect(questions, 2 * len(box.flights.numbers.laws) if needs_scatter else 0)
    drawn = run.details and budget.total >= _MAP_BUDGET
    shifts_km = survey.measure_shifts_km(budget) if needs_scatter or drawn else None
    classes = survey.survey_classes(budget) if box.pieces else []
    questions = [question.plan(budget, _find_scatter(shifts_km, classes)) for question in questions]
    budget.expect(questions, budget.calls)

    fields = record_fall(scenario, box, shifts_km)
    if drawn and not classes and not any(question.gives_falls for question in questions):
        fields["typical_points"] = budget.draw_falls_km(_MAP_FALLS)
    for question in questions:
        fields |= question.answer(budget)
    if classes:
        fields |= record_breakup(box, classes, budget.class_shares if isinstance(budget, PiecesBudget) else None)
    result = FalloutResult(**run.header(), **fields, **budget.summarise())

    result = checks.qualify_model(result, scenario, box)
    ground_key = None if "ground_m" in scenario.stage.model_fields_set else "stage.ground_m"
    apogee_m, ground_m = box.path.altitude_km.max() * 1000, median(scenario.stage.ground_m)
    result = qualify_weather(result, box.flights.air, box.plane, apogee_m, ground_m, ground_key)
    return ground.qualify(result, box.plane, "the nominal impact")


def _ask_for_zones(scenario: FalloutScenario, run: Run) -> list[Question[Any]]:
    """The times come out of the zones' own claim."""
    risks, confidence = scenario.question.risks, scenario.question.confidence
    if not risks:
        return []
    if run.method != "auto" or (run.budget or _TIMES_FROM) < _TIMES_FROM:
        return [SafetyZones(risks, confidence)]
    return [SafetyZones(risks, confidence, ZONES_BUDGET - TIMES_BUDGET), ImpactTimes(min(risks), confidence)]


def _open_budget(run: Run, box: BlackBox, questions: list[Question[Any]]) -> StageBudget:
    if box.pieces and run.method == "auto":
        return PiecesBudget(run, box, box.pieces)
    return StageBudget(run, box, [question.answered_by for question in questions], box.flights.numbers.laws)


def _find_scatter(shifts_km: Any, classes: list[ClassRecord]) -> Any:
    """With no scatter measured, nothing counts as far."""
    points_km = np.array([point for each in classes for point in each.points_km])
    if len(points_km) > 2:
        return normalise_scatter((points_km - points_km.mean(axis=0)) / np.sqrt(len(points_km)))
    return np.zeros((2, 2)) if shifts_km is None else normalise_scatter(shifts_km)
