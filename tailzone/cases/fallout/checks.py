"""What a fallout run understood of its inputs, and the signs that they were meant otherwise."""

import math

import numpy as np

from tailzone.cases.core.angles import is_round_in_radians
from tailzone.cases.core.distributions import median
from tailzone.cases.fallout.flights import Values
from tailzone.cases.fallout.model import FallModel
from tailzone.cases.fallout.result import BreakupRecord, FalloutResult
from tailzone.cases.fallout.scenario import FalloutScenario
from tailzone.formats.notes import Notes
from tailzone.formats.trajectory.table import FlightTable

# From lower than this, the height of land shortens a fall by much.
_LOW_START_KM = 30
# A start that is this high and this slow is likelier a mistake of units than an apogee.
_HIGH_START_KM, _SLOW_START_M_S = 300, 300
_ESCAPE_SPEED_KM_S = 11.2
_LIGHT_KG_M2 = 1.0  # lands at 4 m/s
_NEGLIGIBLE_FRACTION = 0.01  # of the risk
_HEIGHT_SLACK_KM, _AT_ONCE_S = 0.1, 0.01
_AXES = {
    "enu": "axes east, north and up",
    "ned": "axes north, east and down",
    "rtn": "axes up, level along the track, and to its left",
    "earth-fixed": "the Earth-fixed axes x, y and z, as they stand at separation",
}


def check_fall(notes: Notes, result: FalloutResult, scenario: FalloutScenario, model: FallModel) -> None:
    if table := model.flights.state.table:
        _check_trajectory(notes, result, table, model)
    else:
        _check_numbers(notes, scenario, model)
    if model.flights.state.numbers:
        axes = _AXES[scenario.separation.axes]
        notes.explain("state-errors", f"the state's errors are Gaussian and relative to the Earth, on {axes}")
    if model.pieces and result.breakup:
        _check_breakup(notes, result, scenario, result.breakup)
        notes.extend(model.pieces.debris.notes)
    if model.users_model:
        notes.explain(
            "own-model-origin",
            "its outputs are km east and north of the nominal impact of the case's own model, from which distances "
            "are measured too",
        )


def check_reading(notes: Notes, scenario: FalloutScenario, model: FallModel) -> None:
    """Those of the notes that need no answer."""
    if table := model.flights.state.table:
        notes.extend(table.notes)
    else:
        _check_numbers(notes, scenario, model)
    if model.pieces:
        notes.extend(model.pieces.debris.notes)


def _check_trajectory(notes: Notes, result: FalloutResult, table: FlightTable, model: FallModel) -> None:
    start = model.flights.nominal()
    notes.extend(table.notes)
    notes.explain(
        "separation-state",
        f"at {result.separation_time_s:g} s the stage is {start.altitude_km:,.2f} km up at {start.speed_m_s:,.1f} m/s, "
        f"climbing at {start.flight_path_deg:.2f}° on an azimuth of {start.azimuth_deg % 360:.2f}°",
    )
    first_s, last_s = table.trajectory.span_s
    risk = min(result.list_risks(), default=1.0)
    mode_probabilities = {each.label("time_s"): each.probability for each in model.flights.scenario.failure}
    for key, number in model.distributions.items():
        if not key.startswith("time_s"):
            continue
        outside = float(number.distribution.cdf(np.nextafter(first_s, -np.inf)) + number.distribution.sf(last_s))
        outside *= mode_probabilities.get(key, 1)
        text = (
            f"separation.{key}: falls outside the trajectory, {first_s:g} to {last_s:g} s, with probability "
            f"{outside:.2g}, and the state at its end was used there; lengthen the table, or bound the distribution"
        )
        if outside > risk:
            notes.doubt("time-outside-trajectory", text)
        elif outside > _NEGLIGIBLE_FRACTION * risk:
            notes.warn("time-outside-trajectory", text)


def _check_breakup(notes: Notes, result: FalloutResult, scenario: FalloutScenario, nominal: BreakupRecord) -> None:
    if not scenario.breaks_up_later:
        idle = sorted({"drag_area_m2", "drag_scale"} & scenario.stage.model_fields_set)
        never_whole = "has no effect, as the stage breaks up at separation; for a later one, give breakup.altitude_km"
        notes.warn("key-without-effect", *(f"stage.{key}: {never_whole}" for key in idle))
        return
    if nominal.altitude_km is None or nominal.time_s is None:
        notes.warn("no-breakup", "breakup: the nominal stage lands whole, as it never meets that condition")
        return
    reading = f"the nominal stage breaks up {nominal.altitude_km:,.1f} km up, {nominal.time_s:,.0f} s after separation"
    trigger_km = scenario.list_numbers().get("breakup_altitude_km")
    if trigger_km is not None and median(trigger_km) > max(result.path.altitude_km) + _HEIGHT_SLACK_KM:
        notes.warn("breakup-at-once", f"breakup.altitude_km: is above the whole flight, so {reading}; give it in km")
    elif nominal.time_s < _AT_ONCE_S and trigger_km is None:
        notes.warn("breakup-at-once", f"breakup.dynamic_pressure_pa: is passed from the start, so {reading}")
    else:
        notes.explain("breakup", reading)


def _check_numbers(notes: Notes, scenario: FalloutScenario, model: FallModel) -> None:
    values = model.flights.read_values(None)
    usual = _check_units(values, model)
    notes.extend(usual)
    for number, failure in enumerate(scenario.failure, 1):
        own = _check_units(values | {key: values[failure.label(key)] for key in failure.numbers}, model)
        notes.extend(Notes(note for note in own if note not in usual).prefixed(f"in failure[{number}], "))
    altitude_km, slope_deg = values["altitude_km"], values["flight_path_deg"]
    if abs(slope_deg) > 90:
        notes.explain(
            "past-the-vertical",
            f"separation.flight_path_deg: {slope_deg:g}° is past the vertical, so it is "
            f"{math.copysign(180, slope_deg) - slope_deg:g}° on the opposite azimuth",
        )
    if altitude_km < _LOW_START_KM and "ground_m" not in scenario.stage.model_fields_set:
        notes.explain("sea-level", f"the stage falls {altitude_km:g} km, to sea level, as stage.ground_m is not given")


def _check_units(values: Values, model: FallModel) -> Notes:
    """The signs that one flight's numbers are in other units."""
    altitude_km, speed_m_s, slope_deg = (values[key] for key in ("altitude_km", "speed_m_s", "flight_path_deg"))
    notes = Notes()
    if altitude_km > _HIGH_START_KM and speed_m_s < _SLOW_START_M_S:
        notes.warn(
            "wrong-unit",
            f"separation.altitude_km: the stage starts {altitude_km:,g} km up at only {speed_m_s:g} m/s; "
            "if that height is in metres or feet, give it in km",
        )
    if altitude_km > _LOW_START_KM and 0 < speed_m_s < _ESCAPE_SPEED_KM_S:
        # So slow a start is real at an apogee, which is level, or under a balloon, which is vertical.
        add_note = notes.doubt if slope_deg % 90 else notes.warn
        add_note("wrong-unit", f"separation.speed_m_s: is only {speed_m_s:g} m/s; if that is in km/s, give it in m/s")
    if 0 < abs(slope_deg) <= math.pi / 2 and 0 < abs(azimuth_deg := values["azimuth_deg"]) <= math.tau:
        is_place_small = 0 < abs(values["latitude_deg"]) <= math.pi / 2 and 0 < abs(values["longitude_deg"]) <= math.tau
        add_note = notes.doubt if is_place_small or is_round_in_radians(azimuth_deg) else notes.warn
        add_note(
            "wrong-unit",
            f"separation: the stage flies nearly level ({slope_deg:g}°) and nearly north ({azimuth_deg:g}°); if the "
            "angles are in radians, give them in degrees",
        )
    area_m2 = model.flights.drag_table.area_m2.max() if model.flights.drag_table else values.get("drag_area_m2", 0)
    if speed_m_s > _SLOW_START_M_S and values.get("mass_kg", math.inf) < _LIGHT_KG_M2 * area_m2 * values["drag_scale"]:
        notes.warn(
            "wrong-unit",
            f"stage.mass_kg: {values['mass_kg']:g} kg falls more slowly than a parachute with that drag area; if it is "
            "in tonnes, give it in kg",
        )
    return notes
