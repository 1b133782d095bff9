"""The Matplotlib axes under a printed map: plain ones, or the Earth with its graticule, scale bar and north arrow."""

from __future__ import annotations

import math
from collections.abc import Iterable
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import Geometry

from tailzone.arrays import Floats
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.core.style import INK
from tailzone.reports.maps.coasts import Window
from tailzone.reports.maps.graticule import draw_graticule
from tailzone.reports.maps.layers import KM_PER_UNIT, split_shape
from tailzone.reports.maps.layout import NORTH_UP, FigureBox, Rotation, fitting_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas
    from matplotlib.path import Path

SEA, LAND, COAST, RIVER = "#eef5fb", "#dde3d3", "#66735c", "#7fa9cc"

_INLAND_DETAIL_KM = 1_500  # a smaller map shows rivers and states
_LABEL_WEIGHT = 10  # to hide a label is as bad as to hide this many times its area of the subject
_CHARACTER_CM, _LINE_CM = 0.14, 0.28  # the width and height of a label's characters
_SIDES = {"on": (0, "center"), "above": (1, "bottom"), "below": (-1, "top")}


class ZOrder(IntEnum):
    """What lies over what. Among equals, the later lies over the earlier."""

    LAND = 1
    AREAS = 2
    HATCHED_EDGES = 3
    COASTS = 4
    LINES = 5
    LABELS = 10


class MapAxes:
    """Axes that show `view` at `units_per_cm` across and up. Their coordinates are the plane's, after the rotation."""

    def __init__(self, axes: Axes, view: Geometry, units_per_cm: Floats, rotation: Rotation = NORTH_UP) -> None:
        self.axes, self.view, self.units_per_cm, self.rotation = axes, view, units_per_cm, rotation
        self._labelled = shapely.Polygon()

    def fill(self, shape: Geometry, **style: Any) -> None:
        """Draw areas with their holes."""
        from matplotlib.patches import PathPatch

        _, _, rings = split_shape(shape)
        if len(rings):
            self.axes.add_artist(PathPatch(_path_of(rings), **style))

    def stroke(self, lines: Iterable[Floats], **style: Any) -> None:
        """Draw many lines as one, which is far quicker."""
        gap = np.full((1, 2), np.nan)
        if pieces := [piece for line in lines for piece in (line, gap)]:
            self.axes.plot(*np.vstack(pieces).T, **style)

    def label(self, place: ArrayLike, text: str, side: str = "on", *, optional: bool = False, **style: Any) -> None:
        """Text with a white halo, kept inside the map. An `optional` one is left out rather than cover another."""
        from matplotlib.patheffects import withStroke

        lines = text.split("\n")
        half_cm = np.array([_CHARACTER_CM * max(map(len, lines)), _LINE_CM * len(lines)]) / 2
        half, gap = half_cm * self.units_per_cm, 0.13 * self.units_per_cm
        sign, nearer_edge = _SIDES[side]
        middle = np.add(place, [0, sign * (half[1] + gap[1])])
        low, high = np.reshape(self.view.bounds, (2, 2))
        middle = np.clip(middle, low + half + gap, high - half - gap)
        covered = shapely.box(*(middle - half), *(middle + half))
        if optional and covered.intersects(self._labelled):
            return
        self._labelled |= covered
        # Anchored by its nearer edge, the text clears its place even if the scale is only about right.
        anchor_y = middle[1] - sign * half[1]
        style |= {"ha": "center", "va": nearer_edge, "path_effects": [withStroke(linewidth=2, foreground="white")]}
        self.axes.text(middle[0], anchor_y, text, fontsize=6.5, zorder=ZOrder.LABELS, **style)


class EarthAxes(MapAxes):
    """A map at true scale that fills `box` and shows all of `subject_km`."""

    def __init__(
        self, canvas: Canvas, box: FigureBox, plane: LocalPlane, subject_km: Geometry, rotation: Rotation = NORTH_UP
    ) -> None:
        self.plane, self._box, self._subject = plane, box, rotation.shape(subject_km)
        self.km_per_cm = fitting_scale(self._subject, box)
        centre = np.reshape(self._subject.bounds, (2, 2)).mean(axis=0)
        half = np.array([box.width_cm, box.height_cm]) * self.km_per_cm / 2
        view = shapely.box(*(centre - half), *(centre + half))
        super().__init__(axes_at(canvas, box), view, np.full(2, self.km_per_cm), rotation)
        self.axes.set(xlim=view.bounds[::2], ylim=view.bounds[1::2], facecolor=SEA)
        self.axes.grid(False)
        self.axes.spines[:].set_visible(True)
        self.axes.tick_params(length=2, pad=2)
        window = Window(plane, rotation.inverse.shape(view))
        land = rotation.shape(window.land_km())
        self.all_land = land.covers(view)
        if not land.is_empty:
            self._draw_land(land, window)
        draw_graticule(self, ZOrder.COASTS)

    def from_degrees(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
        return self.rotation.points(self.plane.to_plane_km(latitude_deg, longitude_deg))

    def to_degrees(self, points: Floats) -> tuple[Floats, Floats]:
        return self.plane.to_degrees(self.rotation.inverse.points(points))

    def draw_scale_bar(self, unit: str = "km") -> None:
        max_length_km = min(3.5, self._box.width_cm / 2.8) * self.km_per_cm
        length = round_down(max_length_km / KM_PER_UNIT[unit])
        length_km = length * KM_PER_UNIT[unit]
        x, y = self._corner(length_km / self.km_per_cm + 0.6, 0.8, top=False) + np.array([0.3, 0.25]) * self.km_per_cm
        for half, colour in enumerate((INK, "white")):
            bar = shapely.box(x + half * length_km / 2, y, x + (half + 1) * length_km / 2, y + 0.09 * self.km_per_cm)
            self.fill(bar, facecolor=colour, edgecolor=INK, linewidth=0.5, zorder=ZOrder.LABELS)
        self.label((x + length_km / 2, y + 0.3 * self.km_per_cm), length_text(length, unit))

    def draw_north_arrow(self) -> None:
        poles = shapely.points(self.from_degrees([-90, 90], [0, 0]).clip(-1e9, 1e9))
        if shapely.dwithin(self.view, poles, self.view.length / 8).any():  # no one direction is north
            return
        place = self._corner(1.5, 1.5, top=True) + 0.75 * self.km_per_cm
        latitude, longitude = self.to_degrees(np.array([place]))
        north = self.from_degrees(np.minimum(latitude + 1e-4, 90), longitude)[0] - place
        if not 0 < np.hypot(*north) < np.inf:
            return
        north *= self.km_per_cm / np.hypot(*north)
        side = np.array([-north[1], north[0]])
        tip, tail = place + 0.2 * north, place - 0.32 * north
        for sign, colour in ((1, INK), (-1, "white")):
            wing = shapely.Polygon([tip, tail, tail - 0.12 * north + sign * 0.15 * side])
            self.fill(wing, facecolor=colour, edgecolor=INK, linewidth=0.5, zorder=ZOrder.LABELS)
        self.label(place + 0.42 * north, "N", weight="bold")

    def _draw_land(self, land: Geometry, window: Window) -> None:
        def draw_lines(lines_km: list[Floats], **style: Any) -> None:
            self.stroke(map(self.rotation.points, lines_km), zorder=ZOrder.LAND, **style)

        self.fill(land, facecolor=LAND, linewidth=0, zorder=ZOrder.LAND)
        self.fill(land, facecolor="none", edgecolor=COAST, linewidth=0.45, zorder=ZOrder.COASTS)
        draw_lines(window.lines_km("countries"), color=COAST, linewidth=0.5, linestyle=(0, (3, 1)))
        if window.size_km < _INLAND_DETAIL_KM:
            draw_lines(window.lines_km("states"), color=COAST, linewidth=0.25, linestyle=(0, (1, 1.5)))
            draw_lines(window.lines_km("rivers"), color=RIVER, linewidth=0.4)

    def _corner(self, width_cm: float, height_cm: float, *, top: bool) -> Floats:
        """The lower left of a patch in a corner: the usual one, unless the other side hides less."""
        y_cm = self._box.height_cm - height_cm if top else 0.0
        corners_cm = np.array([(0.0, y_cm), (self._box.width_cm - width_cm, y_cm)])
        left, right = self.view.bounds[:2] + corners_cm * self.km_per_cm
        usual, other = (right, left) if top else (left, right)
        size = np.array([width_cm, height_cm]) * self.km_per_cm

        def hidden(place: Floats) -> float:
            patch = shapely.box(*place, *(place + size))
            return float((patch & self._subject).area + _LABEL_WEIGHT * (patch & self._labelled).area)

        corner: Floats = other if hidden(other) < hidden(usual) / 2 else usual
        return corner


def axes_at(canvas: Canvas, box: FigureBox) -> Axes:
    canvas.set_layout_engine("none")
    left, bottom, width, height = np.divide(box, np.tile(canvas.get_size_inches() * 2.54, 2))
    return canvas.add_axes((left, bottom, width, height))


def round_down(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no larger."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= value)


def length_text(length: float, unit: str = "km") -> str:
    return f"{1000 * length:g} m" if unit == "km" and length < 1 else f"{length:,g} {unit}"


def _path_of(rings: Iterable[Geometry]) -> Path:
    from matplotlib.path import Path

    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
