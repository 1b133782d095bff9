"""Where a printed map, its insets and its legend stand in their figure, and which way is up."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import Geometry

from tailzone.arrays import Floats

_MARGIN = 1.12
_MIN_SPAN_KM = 0.01
_MIN_STRIP_GAIN = 1.15  # a map is square with north up, unless a strip along the subject enlarges it by this much
_NEARLY_EAST_RAD = math.radians(4)
_LEGEND_HEIGHT_CM = 1.15


class FigureBox(NamedTuple):
    """A part of the figure."""

    left_cm: float
    bottom_cm: float
    width_cm: float
    height_cm: float


@dataclass(frozen=True)
class Rotation:
    """Turns the plane so that the direction `angle_rad`, anticlockwise from east, points right."""

    angle_rad: float = 0.0

    def points(self, points: ArrayLike) -> Floats:
        cos, sin = math.cos(self.angle_rad), math.sin(self.angle_rad)
        with np.errstate(invalid="ignore"):  # the antipode is at infinity
            return np.reshape(points, (-1, 2)) @ np.array([[cos, -sin], [sin, cos]])

    def shape(self, shape: Geometry) -> Geometry:
        return shapely.transform(shape, self.points) if self.angle_rad else shape

    @property
    def inverse(self) -> Rotation:
        return Rotation(-self.angle_rad)


NORTH_UP = Rotation()


@dataclass(frozen=True)
class MapLayout:
    """The figure is as wide as the text. Off the Earth, `main` gives way to the labels of the axes and the legend."""

    height_cm: float
    main: FigureBox
    legend_corner_cm: tuple[float, float] | None = None  # the upper left; with none, the legend is under the map
    rotation: Rotation = NORTH_UP
    locator: FigureBox | None = None  # an inset from high enough to see a coast
    stretched: FigureBox | None = None  # an inset that the subject fills both ways

    def km_per_cm(self, subject_km: Geometry) -> float:
        return fitting_scale(self.rotation.shape(subject_km), self.main)


# For a map off the Earth, with its legend beside it.
BETWEEN_AXES = MapLayout(10.0, FigureBox(1.5, 1.1, 10.5, 8.8), (12.3, 9.9))


def with_insets(subject_km: Geometry, start_km: Floats | None = None) -> MapLayout:
    """A square, or a strip along a long subject. `start_km` is where the flight comes from."""
    square = MapLayout(10.9, FigureBox(1.5, 0.5, 10.2, 10.3), (12.0, 5.6), locator=FigureBox(12.75, 6.2, 4.15, 4.2))
    strip = MapLayout(
        12.0,
        FigureBox(1.5, 6.7, 15.3, 5.2),
        (12.45, 5.7),
        _along(subject_km, start_km),
        locator=FigureBox(1.5, 0.5, 4.6, 5.0),
        stretched=FigureBox(7.6, 1.0, 4.7, 4.5),
    )
    return strip if _MIN_STRIP_GAIN * strip.km_per_cm(subject_km) < square.km_per_cm(subject_km) else square


def legend_beside(subject_km: Geometry, start_km: Floats | None = None) -> MapLayout:
    """Turned as `with_insets` would turn it, and only as high as the subject needs."""
    rotation = with_insets(subject_km, start_km).rotation
    left, bottom, right, top = rotation.shape(subject_km).bounds
    width_cm = 10.6
    height_cm = float(np.clip(width_cm * (top - bottom) / max(right - left, 1e-9), 4.6, 7.0))
    return MapLayout(height_cm + 0.6, FigureBox(1.5, 0.5, width_cm, height_cm), (12.3, height_cm + 0.5), rotation)


def legend_below(height_cm: float, rotation: Rotation = NORTH_UP) -> MapLayout:
    """A map of this height across the page."""
    main = FigureBox(1.5, _LEGEND_HEIGHT_CM + 0.4, 15.3, height_cm)
    return MapLayout(main.bottom_cm + height_cm + 0.1, main, rotation=rotation)


def fitting_scale(subject_km: Geometry, box: FigureBox) -> float:
    """The km per cm at which the subject fits the box."""
    left, bottom, right, top = subject_km.bounds
    return float(_MARGIN * max(max(right - left, _MIN_SPAN_KM) / box.width_cm, (top - bottom) / box.height_cm))


def long_axis(shape: Geometry) -> tuple[float, float, Rotation]:
    """The length and width of the narrowest rectangle round a shape, and the rotation that lays it level."""
    hull = shapely.get_coordinates(shape.convex_hull)
    if len(hull) < 2:
        return 0.0, 0.0, NORTH_UP
    edges = np.diff(hull, axis=0)[:: 1 + len(hull) // 500]
    angles = np.arctan2(edges[:, 1], edges[:, 0])
    widths = np.ptp(hull @ np.array([-np.sin(angles), np.cos(angles)]), axis=0)
    rotation = Rotation(float((angles[widths.argmin()] + np.pi / 2) % np.pi - np.pi / 2))
    length, width = np.ptp(rotation.points(hull), axis=0)
    return float(length), float(width), rotation


def _along(subject_km: Geometry, start_km: Floats | None) -> Rotation:
    _, _, rotation = long_axis(subject_km)
    if abs(rotation.angle_rad) < _NEARLY_EAST_RAD:
        return NORTH_UP
    # Where north is far from up either way, let the flight go from left to right.
    if start_km is not None and abs(rotation.angle_rad) > math.pi / 4 and rotation.points(start_km)[0, 0] > 0:
        return Rotation(rotation.angle_rad + math.pi)
    return rotation
