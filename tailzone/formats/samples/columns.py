"""Which columns of a table hold the values or the points, and in what unit."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.samples.table import Table

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "nmi": 1852.0}
_UNITS = {
    **{unit: unit for unit in (*METRES, "deg", "rad")},
    **dict.fromkeys(("metres", "meters", "metre", "meter"), "m"),
    **dict.fromkeys(("kilometres", "kilometers"), "km"),
    **dict.fromkeys(("degrees", "degree", "dd"), "deg"),
    "feet": "ft",
    "radians": "rad",
}
_AXES = {
    **dict.fromkeys(("lat", "latitude"), "latitude"),
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "longitude"),
    **dict.fromkeys(("x", "east", "easting", "downrange"), "x"),
    **dict.fromkeys(("y", "north", "northing", "crossrange"), "y"),
}
_SIDES = {"n": 1, "north": 1, "e": 1, "east": 1, "s": -1, "south": -1, "w": -1, "west": -1}
_LANDING = {"impact", "landing", "splash", "splashdown", "touchdown"}
_ROCKETPY = {"x_impact", "impact_x", "impactX"}
_NAMES_SHOWN = 30


@dataclass(frozen=True)
class Points:
    """Rows of x and y, in `unit`, which may be unknown (""); or for "deg", rows of latitude and longitude."""

    rows: Floats
    labels: tuple[str, str]
    unit: str


class _Name(NamedTuple):
    axis: str
    rest: frozenset[str]  # the words that say whose coordinate it is
    unit: str
    sign: int


def values_in(table: Table, column: str | None) -> tuple[Floats, str]:
    """The column asked for, or the only one of measurements; and its label."""
    found = table.measured_columns() if column is None else [table.find(column, "--column")]
    if len(found) != 1:
        raise InputError(
            f"{table.path}: which column holds the values? Give --column, with one of {_listed(table, found)}"
        )
    return table.numbers(found)[0], table.label(found[0])


def points_in(table: Table, planar: list[str] | None, degrees: list[str] | None, unit: str | None) -> Points:
    """`planar` names x and y, or `degrees` latitude and longitude; with neither, the header must leave no doubt."""
    if given := planar or degrees:
        options = ("--x", "--y") if planar else ("--latitude", "--longitude")
        columns = [table.find(name, option) for name, option in zip(given, options, strict=True)]
        if columns[0] == columns[1]:
            raise InputError(f"{table.path}: {' and '.join(options)} name the same column; name two")
    else:
        columns = _point_columns(table)
    names = [_read_name(table.names[column]) for column in columns]
    if not degrees and (names[0].axis == "longitude" or (names[0].unit == "deg" and names[0].axis == "x")):
        columns, names = columns[::-1], names[::-1]
    first, second = table.numbers(columns)
    labels = table.label(columns[0]), table.label(columns[1])
    if degrees or names[0].axis == "latitude" or (names[0].unit == "deg" and names[0].axis == "y"):
        if unit:
            raise InputError(
                f"{table.path}: --unit is for x and y, and these are latitudes and longitudes; leave it out"
            )
        rows = np.column_stack([first, second]) * [
            name.sign * (180 / math.pi if name.unit == "rad" else 1) for name in names
        ]
        _check_degrees(table, rows, labels)
        return Points(rows, labels, "deg")
    units = [name.unit if name.unit in METRES else "" for name in names]
    if unit and (clash := next((own for own in units if own not in ("", unit)), None)):
        raise InputError(f"{table.path}: its header says {clash}, and --unit says {unit}; leave --unit out")
    common = unit or units[0] or units[1] or ("m" if table.separator is None and labels[0] in _ROCKETPY else "")
    scales = [METRES[own] / METRES[common] if own else 1.0 for own in units]
    return Points(np.column_stack([first, second]) * scales, labels, common)


def _point_columns(table: Table) -> list[int]:
    names = [_read_name(name) for name in table.names]
    axes = [column for column, name in enumerate(names) if name.axis][:100]
    pairs = [
        [first, second]
        for first in axes
        for second in axes
        if (names[first].axis, names[second].axis) in (("x", "y"), ("latitude", "longitude"))
        and names[first].rest == names[second].rest
    ]
    pairs = [pair for pair in pairs if names[pair[0]].rest & _LANDING] or pairs
    measured = table.measured_columns()
    # A lone pair such as apogee_x and apogee_y, among other columns, is no proof of landing points.
    if len(pairs) == 1 and (not names[pairs[0][0]].rest or names[pairs[0][0]].rest & _LANDING or len(measured) <= 2):
        return pairs[0]
    if len(measured) == 2 and not any(names[column].axis in ("latitude", "longitude") for column in measured):
        return measured
    if len(measured) < 2:
        raise InputError(
            f"{table.path}: has fewer than two columns of numbers; give it two, under a header such as x,y"
        )
    choices = " or ".join(f"{table.label(first)} and {table.label(second)}" for first, second in pairs[:10])
    raise InputError(
        f"{table.path}: which columns hold the points{f', {choices}' if len(pairs) > 1 else ''}? Give --x and --y, or "
        f"--latitude and --longitude, from {_listed(table, measured)}"
    )


def _read_name(name: str) -> _Name:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("°", " deg ")
    words = re.findall(r"[^\W_]+", re.sub(r"(down|cross)[ _-]range", r"\1range", spaced))
    if len(words) == 1:  # IMPACTX, XIMPACT
        words = [word for word in re.split(r"(impact|landing|apogee)", words[0]) if word]
    unit = next((_UNITS[word] for word in words if word in _UNITS), "")
    words = [word for word in words if word not in _UNITS]
    axes = {_AXES[word] for word in words if word in _AXES}
    sign = 1
    if angles := axes & {"latitude", "longitude"}:
        axes, sign = angles, min((_SIDES.get(word, 1) for word in words), default=1)
        words = [word for word in words if word not in _SIDES]
    return _Name(axes.pop() if len(axes) == 1 else "", frozenset(words) - _AXES.keys(), unit, sign)


def _check_degrees(table: Table, rows: Floats, labels: tuple[str, str]) -> None:
    for values, label, what, limit in zip(rows.T, labels, ("latitude", "longitude"), (90, 360), strict=True):
        if (np.abs(values) > limit).any():
            row = int(np.argmax(np.abs(values) > limit))
            raise InputError(
                f"{table.path}: line {table.line_numbers[row]:,}: {label} is {values[row]:g}, which is no {what}; give "
                "degrees, and check that the two columns are not swapped"
            )


def _listed(table: Table, columns: list[int]) -> str:
    names = [table.names[column] or str(column + 1) for column in columns or range(len(table.names))]
    return ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
