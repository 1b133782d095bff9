"""Which columns of a table hold the values or the points, in what frame and in what unit."""

import math
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.samples.names import LANDING, METRES, ColumnName, read_name
from tailzone.formats.samples.reading import find_column, find_measured, read_values
from tailzone.formats.samples.records import RecordTable
from tailzone.formats.samples.stated import find_length_unit
from tailzone.formats.table.coordinates import Axis, complete_degrees
from tailzone.formats.table.table import Table
from tailzone.formats.table.titles import Column, parse_title

Frame = Literal["degrees", "compass", "xy", "downrange", "polar", "unnamed"]

_FRAMES: dict[tuple[str, str], Frame] = {
    ("latitude", "longitude"): "degrees",
    ("east", "north"): "compass",
    ("x", "y"): "xy",
    ("downrange", "crossrange"): "downrange",
    ("range", "bearing"): "polar",
}
_POSITION = frozenset({"pos", "position", "of", "from", "launch", "pad", "ned", "enu", "offset"})
_SIDES = frozenset({"left", "right", "positive"})
_ROCKETPY = {"x_impact", "impact_x", "impactX"}
_NAMES_SHOWN = 30


@dataclass(frozen=True)
class PointColumns:
    """Rows in the order of their frame's axes. Angles are in degrees, and lengths in `unit`, which may be ""."""

    rows: Floats
    as_written: Floats
    columns: tuple[int, int]
    labels: tuple[str, str]
    unit: str
    frame: Frame


def value_column(table: Table, column: str | None, besides: int | None = None) -> int:
    """The column asked for, or the only one of measurements."""
    if column is not None:
        return find_column(table, column, "--column")
    found = [column for column in find_measured(table) if column != besides]
    if len(found) != 1:
        raise InputError(
            f"{table.path}: which column holds the values? Give --column, with one of {_listed(table, found)}"
        )
    return found[0]


def points_in(table: Table, planar: list[str] | None, degrees: list[str] | None, unit: str | None) -> PointColumns:
    """`planar` names x and y, or `degrees` latitude and longitude; with neither, the header must leave no doubt."""
    if given := planar or degrees:
        options = ("--x", "--y") if planar else ("--latitude", "--longitude")
        columns = [find_column(table, name, option) for name, option in zip(given, options, strict=True)]
        if columns[0] == columns[1]:
            raise InputError(f"{table.path}: {' and '.join(options)} name the same column; name two")
    else:
        columns = _point_columns(table)
    if degrees:
        return _in_degrees(table, columns, unit)
    first, second = (read_name(table.titles[column]) for column in columns)
    if (second.axis, first.axis) in _FRAMES and not (planar and first.axis == "y"):
        columns.reverse()
        first, second = second, first
    frame = _FRAMES.get((first.axis, second.axis), "unnamed")
    if frame == "degrees":
        return _in_degrees(table, columns, unit)
    if frame in ("xy", "compass") and (first.unit == "deg" or unit == "deg"):
        return _in_degrees(table, columns[::-1], unit)
    if frame == "polar":
        return _in_polar(table, columns, unit)
    if frame == "unnamed" and planar:
        frame = _frame_as_given(table, columns, first, second)
    return _in_lengths(table, columns, unit, frame)


def _frame_as_given(table: Table, columns: list[int], first: ColumnName, second: ColumnName) -> Frame:
    """--x and --y name east and north, unless the names say something else."""
    if first.axis == "downrange" or second.axis == "crossrange":
        return "downrange"
    if first.axis not in ("", "x", "y", "east", "range") or second.axis not in ("", "x", "y", "north", "range"):
        raise InputError(
            f"{table.path}: by their names, {' and '.join(_labels(table, columns))} are not x (east) and y (north); "
            "swap them, name other columns, or rename them"
        )
    return "xy"


def _in_degrees(table: Table, columns: list[int], unit: str | None) -> PointColumns:
    labels = _labels(table, columns)
    names = [read_name(table.titles[column]) for column in columns]
    if unit in METRES:
        raise InputError(f"{table.path}: --unit is for x and y, and these are latitudes and longitudes; leave it out")
    if names[0].axis == "longitude" or names[1].axis == "latitude":
        raise InputError(f"{table.path}: --latitude is {labels[0]} and --longitude is {labels[1]}; swap them")
    if length := next((name.unit for name in names if name.unit in METRES), None):
        raise InputError(f"{table.path}: {' and '.join(labels)} are in {length}, not degrees; rename them east, north")
    units = [name.unit or unit or names[0].unit or names[1].unit for name in names]
    written = _read_pair(table, columns)
    degrees = _apply_scales(table, columns, written) * [180 / math.pi if own == "rad" else 1 for own in units]
    latitude_deg = _complete(table, columns[0], "latitude", degrees[:, 0])
    longitude_deg = _complete(table, columns[1], "longitude", degrees[:, 1])
    rows = np.column_stack([latitude_deg, longitude_deg])
    if not any(units) and (np.abs(rows) <= [math.pi / 2, 2 * math.pi]).all():
        table.notes.doubt(
            "degrees-or-radians",
            f"{' and '.join(labels)} were read as degrees, in the Gulf of Guinea, but are small enough to be radians; "
            "give --unit rad or --unit deg",
        )
    return PointColumns(rows, written, (columns[0], columns[1]), labels, "deg", "degrees")


def _complete(table: Table, place: int, axis: Axis, degrees: Floats) -> Floats:
    """With the side that its title or another column gives, and within its range."""
    label = table.label(place)
    other_side, limit = ("south", 90) if axis == "latitude" else ("west", 360)
    column = Column(place, label, None, qualifier=other_side if read_name(label).sign < 0 else None)
    degrees = complete_degrees(table, column, axis, degrees)
    if (np.abs(degrees) > limit).any():
        row = int(np.argmax(np.abs(degrees) > limit))
        fix = "give degrees, and check that the two columns are not swapped"
        raise table.blame(row, f"{label} is {degrees[row]:g}, which is no {axis}; {fix}")
    return degrees


def _in_polar(table: Table, columns: list[int], unit: str | None) -> PointColumns:
    labels = _labels(table, columns)
    angle = read_name(table.titles[columns[1]])
    written = _read_pair(table, columns)
    ranges, bearings = _apply_scales(table, columns, written).T
    if angle.rest & {"mag", "magnetic", "mil", "mils", "grad", "gon"}:
        raise InputError(f"{table.path}: {labels[1]}: give bearings from true north, in degrees or radians")
    if not angle.unit and np.abs(bearings).max() <= 2 * math.pi:
        raise InputError(f"{table.path}: {labels[1]} may be in degrees or radians; end its name with _deg or _rad")
    if (ranges < 0).any():
        raise table.blame(int(np.argmax(ranges < 0)), f"{labels[0]} is negative, which no range is; correct it")
    rows = np.column_stack([ranges, np.degrees(bearings) if angle.unit == "rad" else bearings])
    return PointColumns(
        rows, written, (columns[0], columns[1]), labels, _length_unit(table, columns[:1], unit), "polar"
    )


def _in_lengths(table: Table, columns: list[int], unit: str | None, frame: Frame) -> PointColumns:
    labels = _labels(table, columns)
    names = [read_name(table.titles[column]) for column in columns]
    common = _length_unit(table, columns, unit)
    if not common and labels[0] in _ROCKETPY and isinstance(table, RecordTable):
        common = "m"
    if any(name.unit in ("deg", "rad") for name in names):
        frame, common = "unnamed", ""
    scales = [name.sign * (METRES[name.unit] / METRES[common] if name.unit and common else 1.0) for name in names]
    written = _read_pair(table, columns)
    rows = _apply_scales(table, columns, written) * scales
    return PointColumns(rows, written, (columns[0], columns[1]), labels, common, frame)


def _read_pair(table: Table, columns: list[int]) -> Floats:
    return np.column_stack([read_values(table, column) for column in columns])


def _apply_scales(table: Table, columns: list[int], written: Floats) -> Floats:
    scales = [read_name(table.titles[column]).scale for column in columns]
    for column, scale in zip(columns, scales, strict=True):
        title = table.titles[column]
        if scale != 1:
            table.notes.explain("scale-applied", f"{title} is multiplied by {scale:,.12g}, as its title says")
        elif parse_title(title).scale is None and re.search(r"[x×*/(\[] ?(1e|10)", title[1:], re.I):
            raise InputError(f"{table.path}: the scale of {title[:40]!r} is not clear; write it as in 'x (1000 m)'")
    return written * scales


def _length_unit(table: Table, columns: list[int], unit: str | None) -> str:
    if unit and unit not in METRES:
        raise InputError(f"{table.path}: --unit {unit} is for columns named by --latitude and --longitude; name them")
    units = [own for column in columns if (own := read_name(table.titles[column]).unit) in METRES]
    if not units and (stated := find_length_unit(table, columns)):
        if unit and unit != stated:
            raise InputError(f"{table.path}: it gives its unit as {stated}, and --unit says {unit}; leave --unit out")
        return stated
    if unit and (clash := next((own for own in units if own != unit), None)):
        raise InputError(f"{table.path}: its header says {clash}, and --unit says {unit}; leave --unit out")
    return unit or next(iter(units), "")


def _point_columns(table: Table) -> list[int]:
    names = [read_name(name) for name in table.titles]
    axes = [column for column, name in enumerate(names) if name.axis][:100]
    pairs = [
        [first, second]
        for first in axes
        for second in axes
        if (names[first].axis, names[second].axis) in _FRAMES and names[first].rest == names[second].rest - _SIDES
    ]
    pairs = [pair for pair in pairs if names[pair[0]].rest & LANDING] or pairs
    pairs = [pair for pair in pairs if names[pair[0]].axis != "range"] or pairs
    measured = find_measured(table)
    # A lone pair such as apogee_x and apogee_y, among other columns, is no proof of landing points.
    if len(pairs) == 1:
        whose = names[pairs[0][0]].rest
        if whose <= _POSITION or whose & LANDING or len(measured) <= 2:
            return pairs[0]
    if len(measured) == 2 and not any(names[column].axis in ("latitude", "longitude") for column in measured):
        return measured
    if len(measured) < 2:
        raise InputError(
            f"{table.path}: has fewer than two columns of numbers; give it two, under a header such as x,y"
        )
    if repeated := [table.titles[first] for first, _ in pairs if table.titles.count(table.titles[first]) > 1]:
        raise InputError(
            f"{table.path}: several columns are called {repeated[0][:40]}; put tables that stand side by side one "
            f"under the other, or choose two by their numbers, as in --x {pairs[0][0] + 1} --y {pairs[0][1] + 1}"
        )
    choices = " or ".join(" and ".join(_labels(table, pair)) for pair in pairs[:10])
    raise InputError(
        f"{table.path}: which columns hold the points{f', {choices}' if len(pairs) > 1 else ''}? Give --x and --y, or "
        f"--latitude and --longitude, from {_listed(table, measured)}"
    )


def _labels(table: Table, columns: list[int]) -> tuple[str, str]:
    return table.label(columns[0]), table.label(columns[1])


def _listed(table: Table, columns: list[int]) -> str:
    names = [table.titles[column] or str(column + 1) for column in columns or range(len(table.titles))]
    more = ", ..." if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
