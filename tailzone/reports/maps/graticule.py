"""Parallels and meridians on a map that may be turned, cross the 180° meridian or hold a pole."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.formats.geo.globe import wrap_deg
from tailzone.reports.core.style import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_STEPS_ARCSEC = [
    *(1, 2, 5, 10, 20, 30),
    *(60 * n for n in (1, 2, 5, 10, 20, 30)),
    *(3600 * n for n in (1, 2, 5, 10, 30)),
]
_LINE_GAP_CM = 1.7
_LABEL_ROOM_CM = (1.5, 0.6)  # along the bottom edge, and along the left one
_MARGIN_CHARACTERS = 10

_Lines = dict[str, shapely.LineString]


def angle_text(degrees: float, sides: str) -> str:
    """20°45′N, with minutes and seconds only where there are any."""
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    text = f"{minutes // 60}°"
    if minutes % 60 or seconds:
        text += f"{minutes % 60:02d}′"
    if seconds:
        text += f"{seconds:02d}″"
    return text if text in ("0°", "180°") else text + sides[int(degrees < 0)]


class Projected(Protocol):
    """What the graticule needs of the map that it is drawn on."""

    axes: Axes
    view: shapely.Polygon
    km_per_cm: float

    def from_degrees(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats: ...

    def to_degrees(self, points: Floats) -> tuple[Floats, Floats]: ...


def draw_graticule(target: Projected, zorder: int) -> None:
    left, bottom, right, top = target.view.bounds
    grid = np.stack(np.meshgrid(np.linspace(left, right, 25), np.linspace(bottom, top, 25)), axis=-1).reshape(-1, 2)
    latitude, longitude = target.to_degrees(grid)
    seen = np.isfinite(latitude + longitude)
    middle = longitude[seen][seen.sum() // 2]
    latitude, longitude = latitude[seen], middle + wrap_deg(longitude[seen] - middle)
    for pole in (-90, 90):
        if shapely.contains_xy(target.view, *target.from_degrees([pole], [0])[0]):
            latitude, longitude = np.append(latitude, pole), np.array([-180, 180])

    gap_deg = _LINE_GAP_CM * target.km_per_cm / 111
    along, across = (np.linspace(values.min(), values.max(), 200) for values in (longitude, latitude))
    parallels = _family(latitude, gap_deg, "NS", lambda value: target.from_degrees(np.full(200, value), along))
    squeeze = max(np.cos(np.radians(abs(latitude).min())), 1e-9)
    meridians = _family(
        longitude, gap_deg / squeeze, "EW", lambda value: target.from_degrees(across, np.full(200, value))
    )
    for line in (*parallels.values(), *meridians.values()):
        target.axes.plot(*line.xy, color=GREY, linewidth=0.35, alpha=0.7, zorder=zorder)

    edges = shapely.LineString([(left, bottom), (right, bottom)]), shapely.LineString([(left, bottom), (left, top)])
    families = max(
        [(meridians, parallels), (parallels, meridians)],
        key=lambda pair: sum(len(_crossings(lines, edge)) ** 0.5 for lines, edge in zip(pair, edges, strict=True)),
    )
    for side, axis in enumerate((target.axes.xaxis, target.axes.yaxis)):
        ticks: dict[float, str] = {}
        for place, label in sorted((point[side], label) for point, label in _crossings(families[side], edges[side])):
            room_km = _LABEL_ROOM_CM[side] * target.km_per_cm
            if place - max(ticks, default=-np.inf) > room_km and (right, top)[side] - place > room_km / 4:
                ticks[place] = label
        axis.set_ticks(list(ticks), [_fit_margin(label) if side else label for label in ticks.values()], fontsize=6.5)
        if not ticks:  # parallels round a pole may meet no edge
            _label_inside(target, families[side])


def _fit_margin(label: str) -> str:
    """A turned map has longitudes on its left, and one in seconds is wider than the margin."""
    return label.replace("°", "°\n") if len(label) > _MARGIN_CHARACTERS else label


def _family(values: Floats, gap_deg: float, sides: str, trace: Callable[[float], Floats]) -> _Lines:
    """Lines at a round step, at least `gap_deg` apart if two of them still show."""
    wanted_arcsec = 3600 * min(gap_deg, float(np.ptp(values)) / 4)
    step = next((step for step in _STEPS_ARCSEC if step >= wanted_arcsec), _STEPS_ARCSEC[-1]) / 3600
    lines = {}
    for value in np.arange(np.ceil(values.min() / step), np.floor(values.max() / step) + 1) * step:
        points = trace(value)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) > 1 and not (sides == "NS" and abs(value) > 90 - 1e-9):
            lines[angle_text(float(wrap_deg(value)), sides)] = shapely.LineString(points)
    return lines


def _crossings(lines: _Lines, edge: shapely.LineString) -> list[tuple[Floats, str]]:
    return [(point, label) for label, line in lines.items() for point in shapely.get_coordinates(line & edge)]


def _label_inside(target: Projected, lines: _Lines) -> None:
    for label, line in lines.items():
        shown = line & target.view.buffer(-0.7 * target.km_per_cm)
        if shown.length:
            place = shown.interpolate(0.6, normalized=True)
            target.axes.text(place.x, place.y, label, fontsize=6.5, ha="center", va="center", zorder=9)
