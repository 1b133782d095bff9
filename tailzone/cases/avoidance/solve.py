"""From the conjunctions of one satellite to its burn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from tailzone import progress
from tailzone.cases.avoidance import new_orbit
from tailzone.cases.avoidance.formula import Linear, linearise
from tailzone.cases.avoidance.model import Burn, Threat, find_plane, list_threats, period_s
from tailzone.cases.avoidance.planning import BurnPlan, Clock, Planner
from tailzone.cases.avoidance.result import AvoidanceResult, BurnRecord, ThreatRecord
from tailzone.cases.avoidance.scenario import MAX_BURN_M_S, MAX_LEAD_ORBITS, BurnRequest
from tailzone.cases.avoidance.search import BurnSearch, Outcome
from tailzone.cases.conjunction.case import ConjunctionCase
from tailzone.cases.conjunction.checks import ABOUT_THE_VALUE
from tailzone.cases.conjunction.estimator.method import is_wide
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.conjunction.result import OF_NO_CONCERN, iso_time
from tailzone.cases.core.result import EstimateRecord, PartRecord, Result
from tailzone.cases.core.runner import solve_case
from tailzone.cases.core.running import Run
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.formats.notes import Notes
from tailzone.formats.space.orbit_data import OrbitFile
from tailzone.models.orbits import frames

UNSCREENED = "the new orbit has not been screened against any other object; have new-orbit.oem screened before you burn"
_LEAD_STEP, _MAX_DEFAULT_LEAD = 0.25, 8.0
#: The Earth's flattening shifts the phase of a burn's effect by about a tenth of a radian in so many orbits.
_SURE_ORBITS = 16
#: With more approaches than this, one lead an orbit is tried.
_MANY_THREATS = 8
_WIDENING = 3
_AGREES = 1.25


@dataclass(frozen=True)
class Situation:
    """The conjunctions of one satellite, which is the first object of each."""

    runs: Sequence[Run]
    command: str
    #: No burn can be made before this.
    earliest: datetime | None = None
    identity: str = ""
    orbit: OrbitFile | None = None
    notes: Notes = field(default_factory=Notes)


def solve(situation: Situation, request: BurnRequest) -> AvoidanceResult:
    with one_blas_thread():
        return _solve(situation, request)


def _solve(situation: Situation, request: BurnRequest) -> AvoidanceResult:
    cases = [_open(run) for run in situation.runs]
    conjunctions = [case.conjunction for case in cases]
    notes = Notes(situation.notes)
    as_run = [_assess(case, notes, named=len(cases) > 1) for case in cases]
    origin = conjunctions[0].around
    threats = list_threats(conjunctions, origin)
    search = BurnSearch(threats, request)
    before = search.full(Burn(0.0, np.zeros(3)))
    _check_before(before.total, as_run, notes)
    clock = _set_clock(threats, before, request.target)
    leads, chosen = _list_leads(clock, request, situation.earliest, origin, notes)
    if len(threats) > _MANY_THREATS and len(leads) > 8:
        leads = leads[1::4]

    with progress.watching(None):
        linears = [_linearise(*pair, search.budget) for pair in zip(threats, before.estimates, strict=True)]
    planner = Planner(search, linears, clock)
    is_needed = before.risk > request.target
    plan = planner.plan(leads, chosen) if is_needed else BurnPlan(None, True, [])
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
        notes = Notes([*_warn_first(after, request.target), *notes])
        _check_after(search, before, after, clock, notes)

    approaches = [
        _approach(*each, burn, request, origin) for each in zip(threats, before.estimates, after.estimates, strict=True)
    ]
    sizes_m_s = [abs(lead.along_track_m_s or 0) for lead in plan.leads]
    max_m_s = max(2.5 * float(np.median(sizes_m_s or [0])), 1.3 * burn.size_m_s)
    satellite = conjunctions[0].objects[0].name
    orbit = situation.orbit or conjunctions[0].orbits[0]
    result = AvoidanceResult(
        **_header(situation, request, satellite, conjunctions),
        method=total.method or "contact",
        calls=search.budget.calls,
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
        trade_map=planner.trade_map(plan, max_m_s) if len(plan.leads) > 1 else None,
        orbit=new_orbit.write_down(threats, burn, request.execution, origin, situation.identity, orbit)
        if burn.size_m_s
        else None,
    )
    return result.with_notes(notes)


def _open(run: Run) -> ConjunctionCase:
    if run.scenario.kind != "conjunction":
        raise InputError(f"{run.source}: is a {run.scenario.kind} scenario; a burn is planned for a conjunction")
    case = ConjunctionCase(replace(run, details=False, method="auto", settings={}))
    if distributions := case.conjunction.numbers.distributions:
        raise InputError(f"{run.source}: {next(iter(distributions))}: give a plain number, to plan a burn")
    if is_wide(case.conjunction.encounter):
        raise InputError(
            f"{run.source}: the errors spread round the orbit, so no burn can be planned; get better tracking"
        )
    return case


def _assess(case: ConjunctionCase, notes: Notes, *, named: bool) -> Result:
    """What `tailzone run` finds against a conjunction holds against its burn too."""
    result = solve_case(case)
    lasting = Notes(note for note in result.coded_notes if note.code not in ABOUT_THE_VALUE)
    notes.extend(lasting.prefixed(f"{case.source}: ") if named else lasting)
    return result


def _check_before(total: Estimate, as_run: Sequence[Result], notes: Notes) -> None:
    """A burn is planned on two-body orbits from each approach, which may not stand for the scenario's own motion."""
    theirs = min(sum(result.probability.value or 0 for result in as_run if result.probability), 1)
    if max(theirs, total.value) > max(_AGREES * min(theirs, total.value), OF_NO_CONCERN):
        notes.doubt(
            "two-body-differs",
            f"two-body motion about each approach, on which the burn is planned, gives {total.value:.2g} where the "
            f"scenario's own gives {theirs:.2g}; check the burn by running new-orbit.oem as an ephemeris",
        )


def _set_clock(threats: Sequence[Threat], before: Outcome, target: float) -> Clock:
    """Leads count from the first approach that matters: those before it come to under a tenth of the target."""
    so_far = np.cumsum([estimate.value for estimate in before.estimates])
    threat = threats[int(np.argmax(so_far >= min(target / 10, so_far[-1])))]
    if math.isinf(period_s(threat)):
        raise InputError("the first object is on an escape orbit, which has no period to count a lead in")
    return Clock(threat.time_s, period_s(threat))


def _list_leads(
    clock: Clock, request: BurnRequest, earliest: datetime | None, origin: datetime, notes: Notes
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
        notes.warn(
            "burn-too-early", f"the burn falls before {earliest:%Y-%m-%d %H:%M} UTC, when the newest message was made"
        )
    longest = max(min(_MAX_DEFAULT_LEAD, left) if left > 0 else _MAX_DEFAULT_LEAD, chosen or 0)
    step = (
        _LEAD_STEP * 2.0 ** math.ceil(math.log2(longest / _MAX_DEFAULT_LEAD))
        if longest > _MAX_DEFAULT_LEAD
        else _LEAD_STEP
    )
    step = min(step, 2.0 ** math.floor(math.log2(longest / 4)))
    return (step * np.arange(1, math.floor(longest / step) + 1)).tolist(), chosen


def _linearise(threat: Threat, full: Estimate, budget: Budget) -> Linear:
    """The plain 2-D formula where it holds before the burn."""
    plain = linearise(threat, budget, bent=False)
    value = plain.plane.probability(threat.radius_m) if plain.plane else 0.0
    return plain if not full.value or abs(value / full.value - 1) < 0.1 else linearise(threat, budget, bent=True)


def _warn_first(after: Outcome, target: float) -> Notes:
    """What must be read before any burn is made."""
    notes = Notes()
    if not after.total.interval()[1] <= target:
        notes.warn("target-missed", f"this burn does not meet the target of {target:g}")
    notes.warn("unscreened", UNSCREENED)
    return notes


def _check_after(search: BurnSearch, before: Outcome, after: Outcome, clock: Clock, notes: Notes) -> None:
    target, burn, total = search.request.target, after.burn, after.total
    if total.status == "doubtful":
        notes.doubt("estimator", *total.warnings)
    is_split = any(threat.shift_s for threat in search.threats)
    if not is_split and (wider := search.rough(burn, _WIDENING)) > 2 * max(target, total.value):
        notes.warn(
            "risk-moved",
            f"in a window {_WIDENING} times as long, the probability after the burn is {wider:.1g}, so the burn may "
            "only move the risk to another time; plan it with a longer window",
        )
    pairs = zip(search.threats, before.estimates, after.estimates, strict=True)
    spans_s = [one.time_s - burn.time_s for one, old, new in pairs if max(old.value, new.value) > target / 10]
    if (orbits := max(spans_s, default=0) / clock.period_s) > _SURE_ORBITS:
        notes.warn(
            "long-lead",
            f"the burn must work over {orbits:.0f} orbits, and its effect is that of two-body motion; confirm it with "
            "your own propagator",
        )


def _approach(
    threat: Threat, before: Estimate, after: Estimate, burn: Burn, request: BurnRequest, origin: datetime
) -> ThreatRecord:
    message, tca = threat.conjunction.scenario.message, _iso(origin, threat.time_s)
    return ThreatRecord(
        name=f"{threat.conjunction.objects[1].name} at {tca[:19]}",
        source=message.source if message else "",
        tca=tca,
        miss_before_m=threat.nominal.distance_m,
        miss_distance_m=find_plane(threat.after(burn, request.execution))[0].distance_m,
        probability_before=EstimateRecord.of(before),
        probability=EstimateRecord.of(after),
    )


def _header(
    situation: Situation, request: BurnRequest, satellite: str, conjunctions: Sequence[Conjunction]
) -> dict[str, Any]:
    others = conjunctions[0].objects[1].name if len(conjunctions) == 1 else f"{len(conjunctions)} conjunctions"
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
        "size_sd_share": request.execution.size_fraction,
        "pointing_sd_deg": math.degrees(request.execution.pointing_rad),
    }


def _iso(origin: datetime, time_s: float) -> str:
    return iso_time(frames.times_from(origin, np.array([time_s]))[0])
