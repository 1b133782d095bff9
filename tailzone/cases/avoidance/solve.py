"""From the conjunctions of one satellite to its burn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from tailzone.cases.avoidance import new_orbit
from tailzone.cases.avoidance.formula import Linear, linearise
from tailzone.cases.avoidance.model import Burn, Threat, find_plane, list_threats, period_s
from tailzone.cases.avoidance.planning import Clock, Plan, Planner
from tailzone.cases.avoidance.result import ApproachRecord, AvoidanceResult, BurnRecord
from tailzone.cases.avoidance.scenario import MAX_BURN_M_S, MAX_LEAD_ORBITS, Request
from tailzone.cases.avoidance.search import Outcome, Search
from tailzone.cases.conjunction.details import iso
from tailzone.cases.conjunction.estimator.method import is_wide
from tailzone.cases.conjunction.model import Problem
from tailzone.cases.conjunction.result import ConjunctionResult
from tailzone.cases.conjunction.scenario import ConjunctionScenario
from tailzone.cases.core.result import EstimateRecord, PartRecord
from tailzone.cases.core.running import Run
from tailzone.errors import InputError
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.formats.space.orbit_data import OrbitFile
from tailzone.models.orbits import frames

UNSCREENED = "the new orbit has not been screened against any other object; have new-orbit.oem screened before you burn"
_LEAD_STEP, _LONGEST_LEAD = 0.25, 8.0
#: The Earth's flattening shifts the phase of a burn's effect by about a tenth of a radian in so many orbits.
_SURE_ORBITS = 16
#: With more approaches than this, one lead an orbit is tried.
_MANY_THREATS = 8
_WIDENING = 3
_AGREES = 1.25
_OF_NO_CONCERN = 1e-12


@dataclass(frozen=True)
class Situation:
    """The conjunctions of one satellite, which is the first object of each."""

    runs: Sequence[Run]
    command: str
    #: No burn can be made before this.
    earliest: datetime | None = None
    identity: str = ""
    orbit: OrbitFile | None = None
    warnings: Sequence[str] = ()
    doubts: Sequence[str] = ()


@dataclass
class _Notes:
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)


def solve(situation: Situation, request: Request) -> AvoidanceResult:
    with one_blas_thread():
        return _solve(situation, request)


def _solve(situation: Situation, request: Request) -> AvoidanceResult:
    problems = [_problem(run) for run in situation.runs]
    notes = _Notes([*situation.doubts], [*situation.warnings])
    as_run = [_assess(run, notes, named=len(problems) > 1) for run in situation.runs]
    origin = problems[0].around
    threats = list_threats(problems, origin)
    search = Search(threats, request)
    before = search.full(Burn(0.0, np.zeros(3)))
    _check_before(before.total, as_run, notes)
    clock = _set_clock(threats, before, request.target)
    leads, chosen = _list_leads(clock, request, situation.earliest, origin, notes)
    if len(threats) > _MANY_THREATS and len(leads) > 8:
        leads = leads[1::4]

    planner = Planner(search, [_linearise(*pair) for pair in zip(threats, before.estimates, strict=True)], clock)
    is_needed = before.risk > request.target
    plan = planner.plan(leads, chosen) if is_needed else Plan(None, True, [])
    if request.delta_v_rtn_m_s is not None:
        after = search.full(Burn(clock.time_s(chosen or 0), np.array(request.delta_v_rtn_m_s)))
    elif not is_needed:
        after = before._replace(burn=Burn(clock.time_s(chosen or leads[-1]), np.zeros(3)))
    elif plan.burn is None:
        raise InputError(
            f"no burn up to {MAX_BURN_M_S:g} m/s brings the probability from {before.total.value:.2g} to "
            f"{request.target:g}; give a longer lead, a higher --target, or a smaller execution error"
        )
    else:
        after = search.confirm(plan.burn)
    burn, total = after.burn, after.total
    if burn.size_m_s:
        _check_after(search, before, after, clock, notes)

    approaches = [
        _approach(*each, burn, request, origin) for each in zip(threats, before.estimates, after.estimates, strict=True)
    ]
    sizes_m_s = [abs(lead.along_track_m_s or 0) for lead in plan.leads]
    most_m_s = max(2.5 * float(np.median(sizes_m_s or [0])), 1.3 * burn.size_m_s)
    satellite = problems[0].objects[0].name
    orbit = situation.orbit or problems[0].orbits[0]
    result = AvoidanceResult(
        **_header(situation, request, satellite, problems),
        method=total.method or "contact",
        calls=search.calls,
        probability=EstimateRecord.of(total),
        parts=[PartRecord(name=one.name, probability=one.probability) for one in approaches] if threats[1:] else None,
        satellite=satellite,
        period_s=clock.period_s,
        tca=_iso(origin, clock.approach_s),
        burn=BurnRecord(
            time=_iso(origin, burn.time_s),
            lead_orbits=round(clock.lead_orbits(burn.time_s), 9),
            delta_v_m_s=burn.size_m_s,
            delta_v_rtn_m_s=tuple(burn.delta_v_rtn_m_s + 0.0),
        ),
        probability_before=EstimateRecord.of(before.total),
        meets_target=total.interval()[1] <= request.target,
        pc_2d=min(after.pc_2d, 1),
        formula_holds=plan.formula_holds,
        approaches=approaches,
        leads=plan.leads,
        trade_map=planner.trade_map(plan, most_m_s) if len(plan.leads) > 1 else None,
        orbit=new_orbit.write_down(threats, burn, request.execution, origin, situation.identity, orbit)
        if burn.size_m_s
        else None,
    )
    return result.qualified(**vars(notes))


def _problem(run: Run) -> Problem:
    if not isinstance(run.scenario, ConjunctionScenario):
        raise InputError(f"{run.source}: is a {run.scenario.kind} scenario; a burn is planned for a conjunction")
    try:
        problem = Problem.of(run.scenario)
    except InputError as error:
        raise InputError(f"{run.source}: {error}") from None
    if problem.numbers.laws:
        raise InputError(f"{run.source}: {next(iter(problem.numbers.laws))}: give a plain number, to plan a burn")
    if is_wide(problem.encounter):
        raise InputError(f"{run.source}: the errors spread round the orbit, so no burn can aim; get better tracking")
    return problem


def _assess(run: Run, notes: _Notes, *, named: bool) -> ConjunctionResult:
    """What `tailzone run` finds against a conjunction holds against its burn too."""
    result = replace(run, details=False, method="auto", settings={}).solve()
    assert isinstance(result, ConjunctionResult)
    start = f"{result.source}: " if named else ""
    about_the_value = (result.verdict, "the message's own probability", "no errors were found")
    notes.doubts += [start + doubt for doubt in result.doubts]
    notes.warnings += [start + warning for warning in result.warnings if not warning.startswith(about_the_value)]
    notes.understood += [start + line for line in result.understood]
    return result


def _check_before(total: Estimate, as_run: Sequence[ConjunctionResult], notes: _Notes) -> None:
    """A burn is planned on two-body orbits from each approach, which may not stand for the scenario's own motion."""
    theirs = min(sum(result.probability.value or 0 for result in as_run if result.probability), 1)
    if max(theirs, total.value) > max(_AGREES * min(theirs, total.value), _OF_NO_CONCERN):
        notes.doubts.append(
            f"two-body motion about each approach, on which the burn is planned, gives {total.value:.2g} where the "
            f"scenario's own gives {theirs:.2g}; check the burn by running new-orbit.oem as an ephemeris"
        )


def _set_clock(threats: Sequence[Threat], before: Outcome, target: float) -> Clock:
    """Leads count from the first approach that matters: those before it come to under a tenth of the target."""
    so_far = np.cumsum([estimate.value for estimate in before.estimates])
    threat = threats[int(np.argmax(so_far >= min(target / 10, so_far[-1])))]
    if math.isinf(period_s(threat)):
        raise InputError("the first object is on an escape orbit, which has no period to count a lead in")
    return Clock(threat.time_s, period_s(threat))


def _list_leads(
    clock: Clock, request: Request, earliest: datetime | None, origin: datetime, notes: _Notes
) -> tuple[list[float], float | None]:
    """The leads to show, and the one asked for."""
    chosen = request.lead_orbits
    if request.time:
        chosen = clock.lead_orbits(frames.elapsed_s(origin, request.time))
        if not 0 < chosen <= MAX_LEAD_ORBITS:
            raise InputError(
                f"--burn-time should lie before the closest approach at {_iso(origin, clock.approach_s)}, by "
                f"{MAX_LEAD_ORBITS} orbits at most"
            )
    left = clock.lead_orbits(frames.elapsed_s(origin, earliest)) if earliest else math.inf
    if left <= 0 or (chosen or 0) > left:
        notes.warnings.append(f"the burn falls before {earliest:%Y-%m-%d %H:%M} UTC, when the newest message was made")
    longest = max(min(_LONGEST_LEAD, left) if left > 0 else _LONGEST_LEAD, chosen or 0)
    step = _LEAD_STEP * 2.0 ** math.ceil(math.log2(longest / _LONGEST_LEAD)) if longest > _LONGEST_LEAD else _LEAD_STEP
    step = min(step, 2.0 ** math.floor(math.log2(longest / 4)))
    return (step * np.arange(1, math.floor(longest / step) + 1)).tolist(), chosen


def _linearise(threat: Threat, full: Estimate) -> Linear:
    """The plain 2-D formula where it holds before the burn."""
    plain = linearise(threat, bent=False)
    value = plain.plane.probability(threat.radius_m) if plain.plane else 0.0
    return plain if not full.value or abs(value / full.value - 1) < 0.1 else linearise(threat, bent=True)


def _check_after(search: Search, before: Outcome, after: Outcome, clock: Clock, notes: _Notes) -> None:
    target, burn, total = search.request.target, after.burn, after.total
    notes.warnings.insert(0, UNSCREENED)
    if total.status == "doubtful":
        notes.doubts += total.warnings
    if not total.interval()[1] <= target:
        notes.warnings.insert(0, f"this burn does not meet the target of {target:g}")
    is_split = any(threat.shift_s for threat in search.threats)
    if not is_split and (wider := search.rough(burn, _WIDENING)) > 2 * max(target, total.value):
        notes.warnings.append(
            f"in a window {_WIDENING} times as long, the probability after the burn is {wider:.1g}, so the burn may "
            "only move the risk to another time; plan it with a longer window"
        )
    pairs = zip(search.threats, before.estimates, after.estimates, strict=True)
    spans_s = [one.time_s - burn.time_s for one, old, new in pairs if max(old.value, new.value) > target / 10]
    if (orbits := max(spans_s, default=0) / clock.period_s) > _SURE_ORBITS:
        notes.warnings.append(
            f"the burn must work over {orbits:.0f} orbits, and its effect is that of two-body motion; confirm it with "
            "your own propagator"
        )


def _approach(
    threat: Threat, before: Estimate, after: Estimate, burn: Burn, request: Request, origin: datetime
) -> ApproachRecord:
    message, tca = threat.problem.scenario.message, _iso(origin, threat.time_s)
    return ApproachRecord(
        name=f"{threat.problem.objects[1].name} at {tca[:19]}",
        source=message.source if message else "",
        tca=tca,
        miss_before_m=threat.nominal.distance_m,
        miss_distance_m=find_plane(threat.after(burn, request.execution))[0].distance_m,
        probability_before=EstimateRecord.of(before),
        probability=EstimateRecord.of(after),
    )


def _header(situation: Situation, request: Request, satellite: str, problems: Sequence[Problem]) -> dict[str, Any]:
    others = problems[0].objects[1].name if len(problems) == 1 else f"{len(problems)} conjunctions"
    return {
        "kind": "avoidance",
        "title": f"{satellite}: avoiding {others}",
        "command": situation.command,
        "scenario": {"conjunctions": [run.header()["scenario"] for run in situation.runs]},
        "seed": request.seed,
        "warnings": [],
        "target": request.target,
        "burn_was_given": request.delta_v_rtn_m_s is not None,
        "along_track": request.along_track,
        "size_sd_share": request.execution.size_share,
        "pointing_sd_deg": math.degrees(request.execution.pointing_rad),
    }


def _iso(origin: datetime, time_s: float) -> str:
    return iso(frames.times_from(origin, np.array([time_s]))[0])
