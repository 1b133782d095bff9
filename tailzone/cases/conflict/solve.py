"""From flight plans to the stored result."""

import numpy as np
from numpy.random import Generator

from tailzone.cases.conflict import shares
from tailzone.cases.conflict.answer import Answer, answer_task, default_budget, set_task
from tailzone.cases.conflict.checks import closing_warnings, plan_warnings, unit_doubts
from tailzone.cases.conflict.estimator.tilting import Conflicts, PairSampler
from tailzone.cases.conflict.exhibits import Exhibits
from tailzone.cases.conflict.methods import DEFAULT_METHOD
from tailzone.cases.conflict.model import Plans, read_plans
from tailzone.cases.conflict.recorded_traffic import recording_notes
from tailzone.cases.conflict.result import ConflictResult, EncounterRecord, SpanResult
from tailzone.cases.conflict.scenario import ConflictScenario
from tailzone.cases.conflict.span import solve_span
from tailzone.cases.core.drivers import Drivers
from tailzone.cases.core.notes import Notes
from tailzone.cases.core.result import EstimateRecord, PartRecord, StepRecord
from tailzone.cases.core.running import Run
from tailzone.estimators.core.threads import one_blas_thread

_PAIRS_SHOWN = 3
_FIGURE_SHARE = 0.02  # of the budget goes to the paths that the report draws
_MOST_FIGURE_PATHS = 6000


def solve(scenario: ConflictScenario, run: Run) -> ConflictResult | SpanResult:
    with one_blas_thread():
        return solve_span(scenario, run) if scenario.is_span else _solve_plans(read_plans(scenario), run)


def _solve_plans(plans: Plans, run: Run) -> ConflictResult:
    answer_rng, figure_rng = np.random.default_rng(run.seed).spawn(2)
    task = set_task(plans, run)
    budget = run.budget or default_budget(task)
    spare = min(int(_FIGURE_SHARE * budget), _MOST_FIGURE_PATHS)
    answer = answer_task(task, budget - spare, answer_rng)
    traffic, whole, ranked, parts = task.traffic, answer.whole, answer.ranked, answer.whole.parts
    exhibits, estimate = Exhibits(traffic), whole.estimate
    encounters, drivers, drawn = _riskiest(answer, exhibits, spare, figure_rng) if run.details else ([], None, 0)
    accumulated = exhibits.accumulated(whole.first_times_min, whole.weights, estimate.value)
    if not accumulated and encounters and parts[ranked[0]].value == estimate.value:
        accumulated = encounters[0].accumulated
    levelled = plans.entries[0][1].has_level
    result = ConflictResult(
        **run.header(),
        method=estimate.method or DEFAULT_METHOD,
        calls=whole.calls + drawn,
        warnings=[*plans.notes.warnings, *answer.warnings],
        probability=EstimateRecord.of(estimate),
        parts=[PartRecord(name=answer.name(pair), probability=EstimateRecord.of(parts[pair])) for pair in ranked],
        steps=StepRecord.list_of(parts[ranked[0]]),
        horizon_min=traffic.horizon_min,
        time_step_min=traffic.step_min,
        closer_than_nmi=traffic.minima.horizontal_nmi,
        closer_than_ft=traffic.minima.vertical_ft,
        origin_deg=exhibits.origin_deg,
        laws={name: str(distribution) for name, distribution in plans.distributions().items()},
        ignored_commands=plans.ignored,
        screened_pairs=sum(part.status == "unreached" and not part.calls for part in parts.values()),
        screened_bound=min(whole.left_out, 1.0),
        flights=[exhibits.flight(flight, levelled=levelled) for flight in plans.median_traffic.flights],
        approaches=[exhibits.approach(p, answer.name(p)) for p in ranked if p == ranked[0] or parts[p].value],
        encounters=encounters,
        times_min=exhibits.times_min.round(6).tolist(),
        accumulated=accumulated,
        drivers=drivers,
        shared_wind=(traffic.wind.share, traffic.wind.correlation_nmi) if traffic.wind else None,
        recording=plans.recording,
    )
    measured = recording_notes(plans.recording, plans.scenario, estimate.value) if plans.recording else Notes()
    return result.qualified(
        doubts=[*plans.notes.doubts, *unit_doubts(plans), *measured.doubts],
        warnings=[
            *measured.warnings,
            *closing_warnings(plans, estimate.value),
            *plan_warnings(plans, estimate.interval()[1]),
        ],
        understood=[*plans.notes.understood, *measured.understood, *_understood(plans)],
    )


def _riskiest(
    answer: Answer, exhibits: Exhibits, budget: int, rng: Generator
) -> tuple[list[EncounterRecord], Drivers | None, int]:
    """The pairs that the report draws, what drives the first of them, and the paths spent."""
    task, parts, first = answer.task, answer.whole.parts, answer.ranked[0]
    shown = [pair for pair in answer.ranked[:_PAIRS_SHOWN] if pair == first or parts[pair].value]
    fixed = not task.plans.distributions()
    surveys = {found.pair: found for found in task.screening.surveys if fixed and parts[found.pair].value}
    paths, encounters, drivers = budget // len(shown), [], None
    for pair in shown:
        found, conflicts = surveys.get(pair), None
        times_min = exhibits.pair_times_min(pair, found)
        if found and paths:
            conflicts = Conflicts.joined(PairSampler(found, times_min).conflicts(paths, rng))
            if pair == first:
                drivers = shares.from_paths(parts[pair], found, times_min, conflicts)
        encounters.append(exhibits.encounter(pair, answer.name(pair), parts[pair].value, times_min, conflicts, rng))
    if not fixed:
        drivers = shares.from_black_box(parts[first], task.black_box([first]))
    return encounters, drivers, paths * sum(pair in surveys for pair in shown)


def _understood(plans: Plans) -> list[str]:
    if not plans.scenario.aircraft:
        return []
    first = plans.scenario.aircraft[0]
    frame = "latitude and longitude on WGS 84" if first.geographic else "nmi east and north"
    levels = "" if first.has_level else "; with no level given, all aircraft share one"
    said = [f"Positions are {frame}, tracks are clockwise from true north, and speeds are over the ground{levels}"]
    if any(plan.track_deg is None for plan in plans.scenario.aircraft):
        said.append("Past its last waypoint an aircraft flies straight on")
    return said
