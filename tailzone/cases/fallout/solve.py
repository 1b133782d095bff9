"""From a fallout scenario to its result. Its questions share one budget."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.cases.core.result import EstimateRecord, PartRecord
from tailzone.cases.core.running import Run
from tailzone.cases.core.zone_records import outline_of, zone_fields
from tailzone.cases.drivers import drivers_of
from tailzone.cases.fallout import records
from tailzone.cases.fallout.areas import Depth, either, overlapping_groups, scatter_units
from tailzone.cases.fallout.black_box import NEGLIGIBLE, BlackBox, blaming, build
from tailzone.cases.fallout.result import DistanceRecord, FalloutResult, QuestionRecord, RivalRecord, StepRecord
from tailzone.cases.fallout.scenario import FalloutScenario
from tailzone.errors import InputError, ModelError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached
from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.questions import probability
from tailzone.estimators.zones.zone import Zones
from tailzone.formats.geo.areas import Area, read_areas

# The default budget of each question. A budget that is given is shared in the same proportions.
ZONES_BUDGET = 50_000
PROBABILITY_BUDGET = 10_000
LEAST_CALLS_A_QUESTION = 20
# Smaller chances are reported as this bound, far above what the black box neglects.
LEAST_PROBABILITY = 1e5 * NEGLIGIBLE
LOW_SOUNDING_M = 15_000

# Plain falls for the map where no zone is asked, and the least budget that can spare them.
_MAP_FALLS, _MAP_BUDGET = 100, 4_000


def solve(scenario: FalloutScenario, run: Run) -> FalloutResult:
    question = scenario.question
    areas: list[Area] = []
    warnings: list[str] = []
    if question.protected_areas:
        with blaming(run, "question.protected_areas"):
            areas, warnings = read_areas(question.protected_areas)
    groups = overlapping_groups([area.shape for area in areas]) if areas else []
    chances = bool(question.farther_than_km) + len(areas) + sum(len(group) > 1 for group in groups)
    methods = _methods(run, {"zones": bool(question.risks), "probability": chances > 0}, warnings)
    box = build(scenario, run)
    work = _Work(run, box, methods, ZONES_BUDGET * bool(question.risks) + PROBABILITY_BUDGET * chances, warnings)

    drawn = run.details and work.budget >= _MAP_BUDGET
    work.check_budget(2 * len(box.inputs) * bool(areas), chances + bool(question.risks))
    shifts_km = work.shifts_km() if areas or drawn else None
    fields = records.describe(scenario, box, shifts_km)
    if drawn and not question.risks:
        fields["typical_points"] = work.plain_falls_km()
    try:
        if question.risks:
            fields |= _zones(work, question.risks, question.confidence)
        if question.farther_than_km:
            fields |= _distance(work, question.farther_than_km)
        if areas and shifts_km is not None:
            fields |= _areas(work, areas, groups, scatter_units(shifts_km))
    except ModelError as error:
        raise ModelError(f"{run.source}: {error}", error.row) from error

    warnings += box.flights.numbers.truncation_warnings(min([*question.risks, *work.chances_found], default=1e-6))
    if scenario.weather.sounding and (wind := box.flights.wind_profile):
        top_m = wind.height_m[-1]
        if top_m < min(LOW_SOUNDING_M, box.path.altitude_km.max() * 1000):
            warnings.append(f"the sounding's winds end at {top_m:,.0f} m; above, the wind is taken to fade out")
    return FalloutResult(
        **run.header(),
        **fields,
        method=", ".join(dict.fromkeys(record.method for record in work.questions)),
        calls=work.calls,
        warnings=warnings,
        questions=work.questions,
    )


def _methods(run: Run, asked: dict[str, bool], warnings: list[str]) -> dict[str, Any]:
    """The method for each kind of question asked. Where the one chosen answers only some, `auto` takes the others."""
    kinds = [kind for kind, wanted in asked.items() if wanted]
    answered = [kind for kind in kinds if run.answers(kind)] or kinds
    methods = {kind: run.method_for(kind) for kind in answered}
    for kind in set(kinds) - set(answered):
        methods[kind] = "auto"
        warnings.append(f"the method chosen does not answer {kind}, so auto was used for that")
    return methods


class _Work:
    """The budget and what it has bought so far."""

    def __init__(self, run: Run, box: BlackBox, methods: dict[str, Any], claims: int, warnings: list[str]) -> None:
        self.run, self.box, self.methods, self.warnings = run, box, methods, warnings
        self.budget = run.budget or claims
        self.calls = 0
        self.questions: list[QuestionRecord] = []
        self.chances_found: list[float] = []
        self._claims = claims  # the default budgets of the questions still open
        self._granted = 0

    def check_budget(self, set_up_calls: int, questions: int) -> None:
        least = set_up_calls + LEAST_CALLS_A_QUESTION * self._claims // PROBABILITY_BUDGET
        if self.budget < least and (questions > 1 or set_up_calls):
            raise InputError(
                f"{self.run.source}: estimator.budget: {self.budget:,} calls cannot be shared among what is asked; "
                f"give at least {least:,}, and better {self._claims:,}"
            )

    def arguments(self, kind: str, claim: int) -> dict[str, Any]:
        """The keyword arguments of the next question: its share of the budget, and random numbers of its own."""
        share = (self.budget - self._granted) * claim // self._claims
        self._claims, self._granted = self._claims - claim, self._granted + share
        seed = np.random.default_rng([self.run.seed, len(self.questions)]) if self.questions else self.run.seed
        chosen = {"executor": self.run.executor, "on_failure": self.run.on_failure}
        return {"method": self.methods[kind], "budget": share, "rng": seed, **chosen}

    def record(self, name: str, answer: Estimate | Zones, steps: list[StepRecord]) -> None:
        self.calls += answer.calls
        self.questions.append(QuestionRecord(name=name, method=answer.method, calls=answer.calls, steps=steps))

    def chance(self, name: str, model: Callable[[Floats], Floats], above: float) -> Estimate:
        found = probability(model, self.box.inputs, above=above, **self.arguments("probability", PROBABILITY_BUDGET))
        steps = [StepRecord(**vars(step)) for step in found.steps if np.isfinite([step.level, step.probability]).all()]
        self.record(name, found, steps)
        if found.interval()[1] < LEAST_PROBABILITY:
            bound = unreached(intervals.fixed(0.0, LEAST_PROBABILITY), "too rare to measure")
            found = replace(bound, status="doubtful", warnings=found.warnings) if found.status == "doubtful" else bound
        self.warnings.extend(f"{name}: {warning}" for warning in found.warnings)
        self.chances_found += [found.value] if found.value else []
        return found

    def shifts_km(self) -> Floats:
        """How far one deviation of each input moves the impact."""
        steps = np.eye(len(self.box.inputs))
        up, down = np.split(self._falls_km(np.vstack([steps, -steps])), 2)
        return (up - down) / 2

    def plain_falls_km(self) -> list[list[float]]:
        points = self._falls_km(np.random.default_rng(self.run.seed).normal(size=(_MAP_FALLS, len(self.box.inputs))))
        return [point.tolist() for point in points if np.isfinite(point).all()]

    def _falls_km(self, u: Floats) -> Floats:
        self.calls += len(u)
        self._granted += len(u)
        return replace(self.box, strict=False).impact_km(as_space(self.box.inputs).to_physical(u))


def _zones(work: _Work, risks: list[float], confidence: float) -> dict[str, Any]:
    from tailzone.estimators.zones.question import safety_zones

    box = work.box
    zones = safety_zones(
        box.impact_km, box.inputs, risks=risks, confidence=confidence, **work.arguments("zones", ZONES_BUDGET)
    )
    work.record("zones", zones, [])
    work.warnings.extend(zones.warnings)
    if not work.run.details:
        return zone_fields(zones)
    widest = min(zones, key=lambda zone: zone.risk)
    return (
        zone_fields(zones)
        | {"rivals": _rivals(zones)}
        | _drivers(work, widest.residual, "a fall outside the widest zone")
    )


def _rivals(zones: Zones) -> list[RivalRecord]:
    from tailzone.estimators.zones import radial

    rivals = []
    for zone in zones:
        if zone.verified and zones.cloud is not None:
            circle, curve = (shape(zones.cloud, (0.0, 0.0), zone.risk) for shape in (radial.circle, radial.isoquantile))
            rivals.append(
                RivalRecord(
                    risk=zone.risk,
                    circle_radius_km=(circle.area / np.pi) ** 0.5,
                    circle_area_km2=circle.area,
                    isoquantile_area_km2=curve.area,
                    isoquantile=outline_of(shapely.transform(curve, lambda points: points.round(4))),
                )
            )
    return rivals


def _distance(work: _Work, distance_km: float) -> dict[str, Any]:
    estimate = work.chance(f"farther than {distance_km:g} km", work.box.distance_km, distance_km)
    chance = EstimateRecord.of(estimate)
    answer = {"probability": chance, "farther_than": DistanceRecord(distance_km=distance_km, probability=chance)}
    return answer | _drivers(work, estimate, f"a fall farther than {distance_km:g} km")


def _areas(work: _Work, areas: list[Area], groups: list[list[int]], to_scatter: Floats) -> dict[str, Any]:
    def chance(name: str, shape_deg: shapely.Geometry) -> Estimate:
        return work.chance(name, Depth(work.box, shape_deg, to_scatter), 0.0)

    parts = [chance(area.name, area.shape) for area in areas]
    exclusive = [
        chance(" or ".join(areas[i].name for i in group), shapely.union_all([areas[i].shape for i in group]))
        if len(group) > 1
        else parts[group[0]]
        for group in groups
    ]
    likeliest = int(np.argmax([part.value for part in parts]))
    return {
        "probability": EstimateRecord.of(either(exclusive)),
        "parts": [
            PartRecord(name=area.name, probability=EstimateRecord.of(part))
            for area, part in zip(areas, parts, strict=True)
        ],
        "areas": [records.area_record(area, work.box.plane) for area in areas],
    } | _drivers(work, parts[likeliest], f"a fall in {areas[likeliest].name}")


def _drivers(work: _Work, estimate: Estimate, event: str) -> dict[str, Any]:
    """A report shows the drivers of one event: the last asked of zones, distance and areas that has any."""
    drivers = drivers_of(estimate, work.box.inputs) if work.run.details else None
    return {"drivers": drivers, "driven_event": event} if drivers else {}
