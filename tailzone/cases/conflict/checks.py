"""What the plans themselves show about the answer: a risk just past the horizon, or a number in another unit."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from tailzone.arrays import Floats
from tailzone.cases.conflict.plans import Plans
from tailzone.cases.conflict.result import MomentRecord
from tailzone.cases.conflict.scenario import Aircraft
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.models.aircraft.encounter import nearest_conflict
from tailzone.models.aircraft.flights import Flight
from tailzone.models.aircraft.routes import METRES_PER_FT
from tailzone.models.aircraft.traffic import Pair, Traffic

LOOK_BEYOND_MIN = 60.0

_STEP_MIN = 0.25
_CANDIDATES = 10  # pairs that the rough ranking passes on to the exact calculation
_PAIRS_NAMED = 3
_NEGLIGIBLE = 1e-15
_FAR_NMI = 500
_MACH_LIKE_KT = 3
_HIGH_FT = 10_000
_LEVEL_LIKE_FT = (100, 600)  # as flight levels, these are the cruising ones
_FAST_KT = 300  # no traffic flies so fast so low
_LOWEST_GROUND_FT = -1400
_MIN_CLIMB_FT_PER_MIN = 60  # any airliner's rate in m/s or ft/s is below this
_MAX_LEG_NMI = 1500
_CLIMB_LIKE_FT_PER_MIN = 500  # as an error's growth, ten levels in 20 minutes
_SPEED_LIKE_NMI_PER_MIN = 2
_JET_LEVEL_FT = 29_000
_JET_SPEEDS_KT = (310, 720)  # over the ground; a jet's airspeed in m/s or as indicated is below, and in km/h above


def check_horizon(notes: Notes, plans: Plans, probability: float) -> None:
    """Warn of pairs that come closer after the horizon, with a greater risk then than the whole answer."""
    horizon_min = plans.scenario.horizon_min
    traffic = replace(plans.median_traffic, horizon_min=horizon_min + LOOK_BEYOND_MIN)
    with suppress(InputError):  # a track that would then reach a pole goes straight on instead
        traffic = plans.until(traffic.horizon_min).traffic()
    times_min = horizon_min + np.arange(0, LOOK_BEYOND_MIN + _STEP_MIN / 2, _STEP_MIN)
    peaks = [(*_peak_after(traffic, pair, horizon_min, until), pair) for pair, until in _closing(traffic, times_min)]
    peaks = sorted((peak for peak in peaks if peak[0] > max(probability, _NEGLIGIBLE)), reverse=True)
    for risk, time_min, (first, second) in peaks[:_PAIRS_NAMED]:
        notes.warn(
            "still-closing",
            f"{plans.names[first]} / {plans.names[second]} are still closing at the horizon of {horizon_min:g} min: at "
            f"{time_min:.0f} min their probability of conflict is of the order of {risk:.1g}, which the answer leaves "
            f"out; raise horizon_min to {5 * math.ceil(time_min / 5) + 5} or more",
        )


def check_units(notes: Notes, plans: Plans) -> None:
    """Doubt numbers that only a wrong unit or order explains, and warn of those that are merely unusual."""
    traffic = plans.median_traffic
    for place, plan, flight in _typed_in(plans):
        notes.doubt("wrong-unit", *(f"{place}{text}" for text in _find_wrong_units(plan, flight)))
        notes.warn("unusual-plan", *(f"{place}{text}" for text in _find_unusual(plan, flight, traffic.horizon_min)))
    growth = max(flight.growth[:2].max() for flight in traffic.flights)
    if growth > _SPEED_LIKE_NMI_PER_MIN:
        text = f"an error grows by {growth:g} nmi a minute, or {60 * growth:.0f} kt; check that it is not in knots"
        notes.warn("unusual-growth", text)
    tracks = [plan.track_deg for plan in plans.scenario.aircraft if isinstance(plan.track_deg, float)]
    if len(tracks) > 1 and 1 < max(tracks) <= 2 * math.pi and not max(tracks).is_integer():
        text = f"every track is under {max(tracks):.1f}°, nearly due north; check that they are not in radians"
        notes.warn("tracks-in-radians", text)


def check_negligible_risk(notes: Notes, plans: Plans, upper_bound: float) -> None:
    """Say what an answer of next to nothing rests on."""
    flights = plans.median_traffic.flights
    if upper_bound == 0 and plans.has_levels and not any(flight.growth[2] for flight in flights):
        text = "the answer is 0 only if levels are held exactly; set vertical_ft_per_min to allow for errors of height"
        notes.warn("levels-held-exactly", text)
    starts_nmi = np.array([flight.position_nmi(np.array([flight.entry_min]))[0] for flight in flights])
    nearest_nmi = np.linalg.norm(starts_nmi[:, None] - starts_nmi, axis=2)[np.triu_indices(len(starts_nmi), 1)].min()
    if upper_bound < _NEGLIGIBLE and nearest_nmi > _FAR_NMI:
        text = f"no two aircraft start within {nearest_nmi:,.0f} nmi; check the unit and order of their positions"
        notes.warn("far-apart", text)


def check_steps(notes: Notes, steps: list[MomentRecord]) -> None:
    if doubtful := [step.at for step in steps if step.probability.status == "doubtful"]:
        text = f"{len(doubtful)} steps are doubtful, the first at {doubtful[0]}; raise the budget"
        notes.warn("steps-doubtful", text)


def explain_plans(notes: Notes, plans: Plans) -> None:
    """How the scenario's own aircraft were read."""
    typed = plans.scenario.aircraft
    if not typed:
        return
    frame = "latitude and longitude on WGS 84" if typed[0].geographic else "nmi east and north"
    levels = "" if typed[0].has_level else "; with no level given, all aircraft share one"
    text = f"Positions are {frame}, tracks are clockwise from true north, and speeds are over the ground{levels}"
    notes.explain("frame", text)
    if any(plan.track_deg is None for plan in typed):
        notes.explain("last-waypoint", "Past its last waypoint an aircraft flies straight on")


def _typed_in(plans: Plans) -> list[tuple[str, Aircraft, Flight]]:
    """The scenario's own aircraft. Those of a traffic file come before them, and their reader checks their units."""
    flights = [(*entry, flight) for entry, flight in zip(plans.entries, plans.median_traffic.flights, strict=True)]
    return flights[len(flights) - len(plans.scenario.aircraft) :]


def _is_level_in_metres(altitude: float) -> bool:
    thousands_ft = round(altitude / METRES_PER_FT / 1000)
    return 18 <= thousands_ft <= 45 and altitude % 25 > 0 and abs(altitude - 1000 * METRES_PER_FT * thousands_ft) < 0.6


def _find_wrong_units(plan: Aircraft, flight: Flight) -> Iterator[str]:
    """Each follows the aircraft's key."""
    altitude_ft = flight.levels_ft.max()
    if flight.speed_kt < _MACH_LIKE_KT and (altitude_ft > _HIGH_FT or not plan.has_level):
        yield f": a speed of {flight.speed_kt:.2g} kt looks like a Mach number; give knots"
    if _LEVEL_LIKE_FT[0] <= altitude_ft <= _LEVEL_LIKE_FT[1] and flight.speed_kt > _FAST_KT:
        yield f": {altitude_ft:g} ft at {flight.speed_kt:.0f} kt looks like a flight level; say so"
    if plan.geographic and plan.is_swapped and flight.route.waypoints_nmi[1] > _MAX_LEG_NMI:
        yield ".waypoints_deg: these look like [longitude, latitude]; give the latitude first"
    if plan.vertical_ft_per_min is not None and flight.growth[2] >= _CLIMB_LIKE_FT_PER_MIN:
        yield ".vertical_ft_per_min is the growth of an error; for a climb, give climb_ft_per_min"
    if isinstance(plan.altitude_ft, float) and _is_level_in_metres(plan.altitude_ft):
        level = plan.altitude_ft / METRES_PER_FT / 100
        yield f".altitude_ft: {plan.altitude_ft:g} looks like FL{level:.0f} in metres; give feet"


def _find_unusual(plan: Aircraft, flight: Flight, horizon_min: float) -> Iterator[str]:
    """Each follows the aircraft's key."""
    if plan.has_level and flight.altitude_ft(np.array([min(horizon_min, flight.exit_min)]))[0] < _LOWEST_GROUND_FT:
        yield " descends below the ground; give to_flight_level"
    if flight.levels_ft[0] >= _JET_LEVEL_FT and not _JET_SPEEDS_KT[0] <= flight.speed_kt <= _JET_SPEEDS_KT[1]:
        yield (
            f".speed_kt: {flight.speed_kt:.3g} is unusual at that level; check that it is over the ground and in "
            "knots, not an indicated airspeed, m/s or km/h"
        )
    if not isinstance(rate := plan.climb_ft_per_min, float):
        return
    if rate == 0 and (plan.to_flight_level is not None or plan.to_altitude_ft is not None):
        yield " never reaches its cleared level, since climb_ft_per_min is 0"
    if 0 < abs(rate) < _MIN_CLIMB_FT_PER_MIN:
        yield f".climb_ft_per_min is only {rate:g}; check that it is not in m/s"
    if rate < 0 < flight.levels_ft[-1] - flight.levels_ft[0]:
        yield " climbs to its cleared level, though climb_ft_per_min is negative"


def _closing(traffic: Traffic, times_min: Floats) -> list[tuple[Pair, float]]:
    """The likeliest pairs whose plans come closer than they are at the first time, each with when they are closest."""
    flights, minima = traffic.flights, traffic.minima
    places = np.array([flight.position_nmi(times_min) for flight in flights]) / minima.horizontal_nmi
    heights = np.array([flight.altitude_ft(times_min) for flight in flights]) / minima.vertical_ft
    variances = np.array([_variances(flight, times_min, traffic) for flight in flights])
    staying = np.array([flight.exit_min > times_min[0] for flight in flights])
    ranked = []
    for first in range(len(flights) - 1):
        others = slice(first + 1, None)
        apart = np.stack(
            [np.linalg.norm(places[others] - places[first], axis=2), abs(heights[others] - heights[first])], 2
        )
        gaps = (apart - 1).clip(0)
        distances = np.linalg.norm(apart, axis=2)
        indices = (gaps**2 / (variances[others] + variances[first] + 1e-12)).sum(axis=2)
        closing = (distances.min(axis=1) < 0.99 * distances[:, 0]) & staying[others] & staying[first]
        for row in np.flatnonzero(closing):
            closest = int(distances[row].argmin())
            ranked.append((indices[row, : closest + 1].min(), (first, first + 1 + int(row)), times_min[closest]))
    return [(pair, float(time_min)) for _, pair, time_min in sorted(ranked)[:_CANDIDATES]]


def _variances(flight: Flight, times_min: Floats, traffic: Traffic) -> Floats:
    """(time, horizontal | vertical), in units of the minima; horizontally, of the larger error."""
    growth = flight.growth / traffic.minima.units
    return np.outer(flight.clock(times_min), [growth[:2].max() ** 2, growth[2] ** 2])


def _peak_after(traffic: Traffic, pair: Pair, from_min: float, to_min: float) -> tuple[float, float]:
    """The first-order probability of being in conflict at the riskiest instant of a span, and that instant."""
    times_min = np.union1d(np.arange(from_min, to_min + _STEP_MIN, _STEP_MIN / 5), traffic.grid_min(pair))
    encounter = traffic.encounter(pair, times_min[(times_min >= from_min) & (times_min <= to_min + _STEP_MIN)])
    indices = nearest_conflict(encounter.offset, encounter.covariance()).reliability_index.ravel()
    if not len(indices):
        return 0.0, to_min
    return float(ndtr(-indices.min())), float(encounter.times_min.ravel()[indices.argmin()])
