"""A trajectory table, read and checked."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.formats.datums import doubt_datum, names_inertial_axes
from tailzone.formats.notes import Notes
from tailzone.formats.table.checks import check_remarks
from tailzone.formats.table.meanings import ABOVE_GROUND, ABOVE_SEA, NOT_FROM_TRUE_NORTH
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, find_unit, parse_title
from tailzone.formats.table.units import TIMES
from tailzone.formats.trajectory.agreement import find_disagreement, ground_velocity_m_s
from tailzone.formats.trajectory.columns import ColumnMap, FlightColumns, read_columns
from tailzone.formats.trajectory.frames import (
    EARTH_FIXED,
    TURN_THE_AXES,
    Pad,
    Positions,
    read_positions,
    read_velocities,
    report_missing,
)
from tailzone.models.fall.trajectory import Trajectory
from tailzone.models.geodesy import to_geodetic

MAX_TIME_S = 1e6
# Simulators write a row on each side of an event. They are one row if the vehicle has hardly moved.
_SAME_TIME_S = 1e-5
_SAME_PLACE_M = 50.0
_SAME_CLOCK_S = 0.05
_LONG_STEP_S = 20.0
_PLANAR_REACH_M = 500e3
# On the pad, inertial axes show the ground's own velocity, to within this fraction of it.
_PAD_ALTITUDE_M, _LIKE_THE_GROUND = 5_000.0, 0.1
_NO_PAD = Pad()
_SINCE_LIFT_OFF = re.compile(r"\b(time|t|seconds) (from|since|after) (lift ?off|launch)|^(met|(flight|mission) time)\b")


@dataclass(frozen=True)
class FlightTable:
    trajectory: Trajectory
    notes: Notes


def read_trajectory(
    path: Path, pad: Pad = _NO_PAD, column_map: ColumnMap | None = None, *, inertial: bool = False
) -> FlightTable:
    """With `inertial`, the velocities include the Earth's rotation, which is taken out."""
    columns = read_columns(path, column_map or {})
    if not columns.has("time"):
        raise report_missing(columns, "time")
    time_s = columns.read_within("time", -MAX_TIME_S, MAX_TIME_S, " s")
    positions = read_positions(columns, pad)
    velocity_m_s = read_velocities(columns, positions)
    if inertial:
        velocity_m_s = velocity_m_s - ground_velocity_m_s(positions.vectors_m)
    rows = _order_rows(columns.table, time_s, positions.vectors_m)
    flight = Trajectory(time_s[rows], positions.vectors_m[rows], velocity_m_s[rows])
    notes = Notes()
    notes.explain(
        "trajectory-read",
        f"{path.name}: {len(rows):,} rows from {flight.span_s[0]:g} to {flight.span_s[1]:g} s, as {positions.form}, "
        f"with velocities {'that are inertial' if inertial else 'relative to the rotating Earth'}; read from "
        + ", ".join(column.describe() for column in columns.used.values()),
    )
    notes.warn("trajectory-gap", *_warn_of_long_steps(path, flight))
    is_planar = positions.azimuth_deg is not None
    if is_planar and np.linalg.norm(flight.position_m[-1] - flight.position_m[0]) > _PLANAR_REACH_M:
        notes.warn(
            "trajectory-planar",
            f"{path.name} is planar: far from the pad, its geodesic drifts from the track really flown",
        )
    if not is_planar and pad.azimuth_deg is not None:
        notes.warn(
            "setting-unused", f"{path.name} has its own positions, so the azimuth_deg given beside it is not used"
        )
    for doubt in _doubt_frame(columns, positions, flight, inertial):
        notes.doubt("trajectory-frame", f"{path.name}: {doubt}")
    notes.doubt("velocities-disagree", *_doubt_velocities(columns.table, rows, flight))
    if pad.altitude_m is not None and "above_pad" not in columns.used:
        notes.warn(
            "setting-unused", f"{path.name}: its heights are read as above sea level, with no pad_altitude_m added"
        )
    columns.table.name_unused()
    if "time" not in columns.mapped:
        _doubt_other_clocks(columns.table, time_s, columns.used["time"])
    check_remarks(columns.table, list(columns.used.values()), _list_other_meanings(columns, positions, inertial))
    notes.extend(columns.table.notes)
    return FlightTable(flight, notes)


def _list_other_meanings(columns: FlightColumns, positions: Positions, inertial: bool) -> dict[str, str]:
    unlike = {
        "time": r"\btimes?\b.* (at|from|since|after) (engine )?(ignition|power)",
        "altitude": rf"{ABOVE_GROUND}|\b(geocentric (radius|distance)|from the cent(er|re) of)",
        "azimuth": NOT_FROM_TRUE_NORTH,
        "flight_path": r"\bfrom (the )?(local )?(vertical|zenith)",
        "downrange": r"\bslant\b",
    }
    if "above_pad" in columns.used:
        unlike[columns.used["above_pad"].key] = rf"\b(are|is) (in \w+ )?{ABOVE_SEA}"
    if not inertial and positions.form != EARTH_FIXED:
        unlike |= dict.fromkeys(("speed", "east", "horizontal"), r"(?<!non.)\binertial\b(?! (nav|meas))")
    return unlike


def _doubt_other_clocks(table: Table, time_s: Floats, read: Column) -> None:
    """A scenario's times are likely to count from lift-off."""
    if _SINCE_LIFT_OFF.search(parse_title(read.title).words):
        return
    for place in table.find_unused():
        title = table.titles[place]
        if _SINCE_LIFT_OFF.search(parse_title(title).words):
            other_s = table.parse(Column(place, title, find_unit(title, TIMES)), table.texts(place))
            if (np.abs(other_s - time_s) > _SAME_CLOCK_S).any():
                table.notes.doubt(
                    "column-may-matter",
                    f"{table.path.name}: the times are those of {read.title[:40]!r}, but {title[:40]!r} differs; "
                    'remove one, or choose with columns = { time_s = "..." }',
                )


def _doubt_frame(columns: FlightColumns, positions: Positions, flight: Trajectory, inertial: bool) -> Iterator[str]:
    """A table that is wholly in another frame agrees with itself, so only its words or its start can tell."""
    notes = columns.table.prose
    if "latitude" in columns.used:
        yield from doubt_datum([*notes, columns.used["latitude"].title, columns.used["longitude"].title])
    # Declared inertial velocities agree only with Earth-fixed positions.
    if positions.form == EARTH_FIXED and not inertial:
        if names_inertial_axes([*notes, *(column.title for column in columns.used.values())]):
            yield f"its notes name inertial axes, but its vectors were read as Earth-fixed; {TURN_THE_AXES}"
        elif _starts_at_the_grounds_velocity(flight):
            yield f"it starts at the velocity of the Earth's rotation, so its vectors look inertial; {TURN_THE_AXES}"


def _starts_at_the_grounds_velocity(flight: Trajectory) -> bool:
    ground_m_s = ground_velocity_m_s(flight.position_m[0])
    is_like = np.linalg.norm(flight.velocity_m_s[0] - ground_m_s) < _LIKE_THE_GROUND * np.linalg.norm(ground_m_s)
    return bool(is_like and to_geodetic(flight.position_m[:1])[2][0] < _PAD_ALTITUDE_M)


def _order_rows(table: Table, time_s: Floats, position_m: Floats) -> Ints:
    """The rows to keep, in rising time. Of two at one time, the later stays."""
    rows = np.arange(len(time_s))
    if (np.diff(time_s) < 0).all():
        rows = rows[::-1]
    steps_s = np.diff(time_s[rows])
    is_repeat = np.abs(steps_s) <= _SAME_TIME_S
    has_moved = np.linalg.norm(np.diff(position_m[rows], axis=0), axis=1) > _SAME_PLACE_M
    is_wrong = np.where(is_repeat, has_moved, steps_s < 0)
    if is_wrong.any():
        step = int(np.argmax(is_wrong))
        before, row = rows[step], rows[step + 1]
        raise table.blame(
            int(row),
            f"the time is {time_s[row]:g} s, after {time_s[before]:g} s; times must rise, so sort the rows and keep "
            "one flight in the file",
        )
    rows = rows[np.append(~is_repeat, True)]
    if len(rows) < 2:
        raise InputError(f"{table.path}: has one time only; give a row for each second or so of the flight")
    return rows


def _warn_of_long_steps(path: Path, flight: Trajectory) -> list[str]:
    steps_s = np.diff(flight.time_s)
    if steps_s.max() <= _LONG_STEP_S:
        return []
    start_s = flight.time_s[np.argmax(steps_s)]
    return [f"{path.name} has no row for {steps_s.max():g} s after {start_s:g} s; states there are interpolated"]


def _doubt_velocities(table: Table, rows: Ints, flight: Trajectory) -> tuple[str, ...]:
    found = find_disagreement(flight)
    if found is None:
        return ()
    row = int(rows[found.row])
    problem = f"the velocities disagree with the positions, by {found.gap_m_s:,.0f} m/s from here on"
    if found.cause:
        raise table.blame(row, f"{problem}; {found.cause}")
    fix = "check the units of both, and that they are relative to the rotating Earth"
    return (f"{table.path.name}: {table.noun} {table.line_numbers[row]:,}: {problem}; {fix}",)
