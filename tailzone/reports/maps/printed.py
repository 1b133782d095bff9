"""Draws any map with Matplotlib, for the PDF and the PNG."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely import Geometry

from tailzone.arrays import Floats
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.core.document import Figure
from tailzone.reports.core.labels import printable, shortened
from tailzone.reports.core.style import BLUE, RED, WIDTH_CM
from tailzone.reports.maps.axes import EarthAxes, MapAxes, ZOrder, axes_at, length_text, round_down
from tailzone.reports.maps.coasts import Window
from tailzone.reports.maps.layers import Label, Layer, Map, Style, dot_diameters_pt, line_through, split_shape
from tailzone.reports.maps.layout import FigureBox, MapLayout

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure as Canvas

_MERGED_DOTS_CM = 0.08  # counts in one square of this side share a dot
_MILESTONE_GAP_CM = 1.8
_MIN_NAMED_AREA_CM2 = 0.36  # a name would hide a smaller area, so it goes above
_PLAIN_MARGIN = 0.03  # with less than 2.5%, Matplotlib widens axes of equal scale at each pass of its layout
_MAX_RING_GAP_CM = 4.0
_MAX_RINGS_KM = 500  # up to here, lengths in the plane are right to 0.1%
_MIN_LAND_FRACTION = 0.12  # the locator widens until this much of it is land, and this much sea
_MAX_KEY_CHARACTERS = 78
_LEGEND_LINE_CHARACTERS = 26  # beside the map
_LEGEND_ROW_CHARACTERS = 134  # across the page, where each key takes the room of 9


def map_figure(name: str, caption: str, describe: Callable[[], Map], layout: MapLayout) -> Figure:
    """A report's figure of a map. `describe` runs once, and only if the PDF or the page is wanted."""
    described = cache(describe)
    return Figure(name, caption, lambda canvas: draw_map(described(), layout, canvas), layout.height_cm, described)


def draw_map(chart: Map, layout: MapLayout, canvas: Canvas) -> None:
    layers = [layer for layer in chart.layers if layer.shown and not layer.shape.is_empty]
    if chart.plane is None:
        keys = _draw_layers(_plain_axes(canvas, layout.main, chart, layers), layers)
    else:
        main = EarthAxes(canvas, layout.main, chart.plane, chart.subject, layout.rotation)
        keys = _draw_layers(main, layers)
        main.draw_scale_bar(chart.scale_unit)
        main.draw_north_arrow()
        keys += _draw_distance_rings(main, _with_role(layers, "start"))
        if layout.locator:
            _draw_locator(canvas, layout.locator, main, layers)
        if layout.stretched:
            _draw_stretched(canvas, layout.stretched, main, chart.subject, layers)
    _draw_legend(canvas, keys, layout, on_earth=chart.plane is not None)


def _draw_layers(target: MapAxes, layers: Sequence[Layer]) -> list[Artist]:
    """Draw the layers and their labels. Returns the keys of the zones, narrowest first, and of all else in view."""
    keys: dict[str, Artist] = {}
    zone_keys: list[Artist] = []
    in_view = []
    for layer in layers:
        shape = target.rotation.shape(layer.shape)
        inked = shape.boundary if layer.style.fill is None and shape.geom_type.endswith("Polygon") else shape
        if layer.role != "zone" and not target.view.intersects(inked):
            continue
        in_view.append((layer, shape))
        key = _draw_shape(target, layer, shape) if layer.counts is None else _draw_counts(target, layer, shape)
        if layer.role == "zone":
            zone_keys.insert(0, key)
        else:
            keys.setdefault(layer.group or layer.name, key)
    for layer, shape in in_view:
        for label in layer.labels:
            _draw_label(target, label, shape, layer.style)
    for layer, _ in in_view:
        _draw_milestones(target, layer)
    return [*zone_keys, *keys.values()]


def _draw_shape(target: MapAxes, layer: Layer, shape: Geometry) -> Artist:
    """Returns its key. What is drawn carries the layer's name as its `gid`."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    style, name = layer.style, layer.group or layer.name
    points, lines, rings = split_shape(shape)
    is_filled = style.fill is not None and len(rings) > 0
    if is_filled:
        target.fill(shape, gid=layer.name, zorder=ZOrder.AREAS, **_area_look(style))
        if style.hatch and layer.role == "zone":  # a narrower zone may share this edge, and must not hide it
            edge = _area_look(replace(style, fill_opacity=0, hatch=""))
            target.fill(shape, zorder=ZOrder.HATCHED_EDGES, **edge)
    strokes = [shapely.get_coordinates(line) for line in (lines if is_filled else [*lines, *rings])]
    target.stroke(strokes, gid=layer.name, zorder=ZOrder.LINES, **_line_look(style))
    if len(points):
        target.axes.plot(*points.T, linestyle="", gid=layer.name, zorder=ZOrder.LINES, **_marker_look(style))
    if is_filled:
        return Patch(label=name, **_area_look(style))
    line = _line_look(style) if strokes else {"linestyle": ""}
    marker = _marker_look(replace(style, size_pt=max(style.size_pt, 2.5))) if len(points) else {}
    return Line2D([], [], label=name, **line | marker)


def _area_look(style: Style) -> dict[str, Any]:
    return {
        "facecolor": (style.fill, style.fill_opacity),
        "edgecolor": (style.colour, style.opacity),
        "linewidth": style.width_pt,
        "linestyle": _line_look(style)["linestyle"],
        "hatch": style.hatch or None,
    }


def _line_look(style: Style) -> dict[str, Any]:
    dashes = (0, style.dashes) if style.dashes else "-"
    return {"color": style.colour, "alpha": style.opacity, "linewidth": style.width_pt, "linestyle": dashes}


def _marker_look(style: Style) -> dict[str, Any]:
    is_solid_dot = style.fill is None and style.marker == "o"
    return {
        "marker": style.marker,
        "markersize": style.size_pt,
        "markerfacecolor": style.fill or style.colour,
        "markeredgecolor": style.colour,
        "markeredgewidth": 0 if is_solid_dot else style.width_pt,
        "alpha": style.opacity,
    }


def _draw_counts(target: MapAxes, layer: Layer, shape: Geometry) -> Artist:
    """A dot for each small square of the page, at the mean place of its count. Returns the key of the largest."""
    assert layer.counts is not None
    points = shapely.get_coordinates(shape)
    seen = shapely.intersects_xy(target.view, *points.T)
    points, counts = points[seen], layer.counts[seen]
    _, square = np.unique(np.floor(points / (_MERGED_DOTS_CM * target.units_per_cm)) @ [1e6, 1], return_inverse=True)
    totals = np.maximum(np.bincount(square, counts), 1e-9)
    x, y = (np.bincount(square, counts * axis) / totals for axis in points.T)
    sizes_pt2 = dot_diameters_pt(totals) ** 2
    look: dict[str, Any] = {"color": layer.style.colour, "alpha": layer.style.opacity, "linewidths": 0}
    target.axes.scatter(x, y, sizes_pt2, gid=layer.name, zorder=ZOrder.LINES, **look)
    largest = float(f"{totals.max():.2g}")
    return target.axes.scatter([], [], sizes_pt2.max(), label=f"{largest:,.0f} {layer.name.lower()}", **look)


def _draw_label(target: MapAxes, label: Label, shape: Geometry, style: Style) -> None:
    text = label.text if label.in_print is None else label.in_print
    if not text:
        return
    if label.place is not None:
        place, side = target.rotation.points(label.place)[0], label.side
    else:
        seen = shape & target.view
        place, side = shapely.get_coordinates(seen.representative_point())[0], "on"
        if seen.area < _MIN_NAMED_AREA_CM2 * target.units_per_cm.prod():
            target.axes.plot(*place, "s", color=style.colour, markersize=2, zorder=ZOrder.HATCHED_EDGES)
            place[1], side = seen.bounds[3], "above"
    if shapely.intersects_xy(target.view, *place):
        weight = "bold" if label.bold else "normal"
        target.label(place, printable(text), side, optional=label.optional, color=label.colour, weight=weight)


def _draw_milestones(target: MapAxes, layer: Layer) -> None:
    last = None
    for milestone in layer.milestones:
        place = target.rotation.points(np.asarray(milestone.place))[0]
        if not shapely.intersects_xy(target.view, *place):
            continue
        if last is None:
            last = place
        elif np.hypot(*(place - last) / target.units_per_cm) >= _MILESTONE_GAP_CM:
            last = place
            target.axes.plot(*place, "o", color=layer.style.colour, markersize=2.5, zorder=ZOrder.LINES)
            target.label(place, milestone.text, milestone.side, optional=True, color=milestone.colour)


def _with_role(layers: Sequence[Layer], role: str) -> Layer | None:
    return next((layer for layer in layers if layer.role == role), None)


def _plain_axes(canvas: Canvas, box: FigureBox, chart: Map, layers: Sequence[Layer]) -> MapAxes:
    """Axes that hold the subject and every layer. Their scale is only about right until Matplotlib lays them out."""
    corners = np.reshape(shapely.total_bounds([chart.subject, *(layer.shape for layer in layers)]), (2, 2))
    size_cm, spans = np.array([box.width_cm, box.height_cm]), np.ptp(corners, axis=0)
    spans = np.where(spans > 0, spans, spans.max() or 1.0)
    margin_cm = 0.6 if any(layer.labels for layer in layers) else 0.15
    units_per_cm = (1 + 2 * _PLAIN_MARGIN) * spans / (size_cm - 2 * margin_cm)
    axes = canvas.add_subplot()
    if chart.true_scale:
        units_per_cm[:] = units_per_cm.max()
        axes.set_aspect("equal", adjustable="datalim")
    axes.update_datalim(corners + np.outer([-1, 1], margin_cm * units_per_cm))
    axes.margins(_PLAIN_MARGIN)
    axes.set(xlabel=chart.axes[0], ylabel=chart.axes[1])
    view = corners.mean(axis=0) + np.outer([-1, 1], size_cm * units_per_cm / 2)
    return MapAxes(axes, shapely.box(*view.ravel()), units_per_cm)


def _draw_distance_rings(main: EarthAxes, start: Layer | None) -> list[Artist]:
    """Rings about the start, where there is no shore to go by. Returns their key, if there are any."""
    if start is None or not main.all_land or start.shape.distance(shapely.Point(0, 0)) > _MAX_RINGS_KM:
        return []
    centre = main.rotation.shape(start.shape)
    step_km = round_down(_MAX_RING_GAP_CM * main.km_per_cm)
    nearest_km, farthest_km = centre.distance(main.view), centre.hausdorff_distance(main.view)
    look: dict[str, Any] = {"color": BLUE, "linewidth": 0.35, "linestyle": (0, (2, 2)), "zorder": ZOrder.COASTS}
    rings: list[Artist] = []
    for radius_km in step_km * np.arange(nearest_km // step_km + 1, farthest_km / step_km):
        ring = centre.buffer(radius_km, 256).exterior
        rings += main.axes.plot(*ring.xy, label=f"Distance from the {start.name.lower()}", **look)
        points = shapely.get_coordinates(ring & main.view.buffer(-0.5 * main.km_per_cm))
        if len(points):
            main.label(points[points[:, 1].argmin()], length_text(radius_km), optional=True, color=BLUE)
    return rings[:1]


def _draw_locator(canvas: Canvas, box: FigureBox, main: EarthAxes, layers: Sequence[Layer]) -> None:
    """The whole track and the main map's frame, from high enough to see a coast."""
    track, start = _with_role(layers, "track"), _with_role(layers, "start")
    track_deg = np.array(main.plane.to_degrees(shapely.get_coordinates(track.shape) if track else [0, 0]))
    frame_deg = np.array(main.to_degrees(shapely.get_coordinates(main.view.segmentize(main.view.length / 40))))
    on_earth = np.isfinite(frame_deg[0])
    plane = LocalPlane.about(*track_deg[:, [0, -1]])
    track_km = plane.to_plane_km(*track_deg)
    frame_km = plane.to_plane_km(*frame_deg[:, on_earth]) if on_earth.any() else track_km[-1:]
    reach_km = float(np.clip(1.4 * np.abs(np.vstack([track_km, frame_km])).max(), 150, 8_000))
    inset = EarthAxes(canvas, box, plane, _view_with_a_coast(plane, reach_km))
    inset.axes.set_title("Location", fontsize=7.5, pad=3)
    if track:
        _draw_shape(inset, track, line_through(track_km))
    if main.view.length / 4 > 0.25 * inset.km_per_cm:
        inset.axes.fill(*frame_km.T, facecolor="none", edgecolor=RED, linewidth=0.9, zorder=ZOrder.LINES)
    else:
        inset.axes.plot(*frame_km.mean(axis=0), "s", markersize=4.5, mfc="none", mec=RED, mew=0.9, zorder=ZOrder.LINES)
    heads_north = track_km[-1, 1] >= track_km[0, 1]
    far_edge_km = frame_km[:, 1].max() if heads_north else frame_km[:, 1].min()
    inset.label((track_km[-1, 0], far_edge_km), "Main map", "above" if heads_north else "below", color=RED)
    if track and start:
        inset.axes.plot(*track_km[0], "o", color=track.style.colour, markersize=3.5, zorder=ZOrder.LINES)
        inset.label(track_km[0], start.name, "below" if heads_north else "above", color=track.style.colour)
    inset.draw_scale_bar()


def _view_with_a_coast(plane: LocalPlane, reach_km: float) -> Geometry:
    """The smallest square from `reach_km` up that shows enough of both land and sea, or else that which shows most."""
    fractions: dict[Geometry, float] = {}
    while not fractions or (reach_km < 3_000 and max(fractions.values()) < _MIN_LAND_FRACTION):
        view = shapely.box(-reach_km, -reach_km, reach_km, reach_km)
        land = (Window(plane, view).land_km() & view).area / view.area
        fractions[view] = min(land, 1 - land)
        reach_km *= 1.5
    return max(fractions, key=fractions.__getitem__)


def _draw_stretched(
    canvas: Canvas, box: FigureBox, main: EarthAxes, subject_km: Geometry, layers: Sequence[Layer]
) -> None:
    """The zones and the points alone, with a scale across that lets them fill the box."""
    corners = np.reshape(main.rotation.shape(subject_km).bounds, (2, 2))
    corners += np.outer([-0.06, 0.06], np.maximum(np.ptp(corners, axis=0), 1e-6))
    km_per_cm: Floats = np.ptp(corners, axis=0) / [box.width_cm, box.height_cm]
    axes = axes_at(canvas, box)
    inset = MapAxes(axes, shapely.box(*corners.ravel()), km_per_cm, main.rotation)
    for layer in layers:
        if layer.role == "zone" or shapely.get_dimensions(layer.shape) == 0:
            _draw_shape(inset, layer, main.rotation.shape(layer.shape))
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1])
    stretch = km_per_cm[0] / km_per_cm[1]
    axes.set_title(f"Stretched {stretch:,.{1 if stretch < 10 else 0}f} times across", fontsize=7.5, pad=3)
    names = ("East (km)", "North (km)")
    if main.rotation.angle_rad:
        bearing_deg = round(90 - math.degrees(main.rotation.angle_rad)) % 360
        names = (f"Along bearing {bearing_deg:03d}° (km)", "To its left (km)")
    axes.set_xlabel(names[0], fontsize=7, labelpad=2)
    axes.set_ylabel(names[1], fontsize=7, labelpad=1)
    axes.tick_params(labelsize=6.5, length=2, pad=2)
    axes.locator_params(nbins=6)


def _draw_legend(canvas: Canvas, keys: list[Artist], layout: MapLayout, *, on_earth: bool) -> None:
    if not keys:
        return
    names = [shortened(printable(str(key.get_label())), _MAX_KEY_CHARACTERS) for key in keys]
    if layout.legend_corner_cm is None:
        columns = _columns_that_fit(names)
        place: Any = "lower center" if on_earth else "outside lower center"
        canvas.legend(keys, names, loc=place, ncols=columns, fontsize=7, borderaxespad=0.1, columnspacing=1.4)
        return
    names = [textwrap.fill(name, _LEGEND_LINE_CHARACTERS, break_on_hyphens=False) for name in names]
    if not on_earth:
        canvas.legend(keys, names, loc="outside right upper")
        return
    left_cm, top_cm = layout.legend_corner_cm
    lines = sum(len(name.splitlines()) for name in names)
    canvas.legend(
        keys,
        names,
        loc="upper left",
        bbox_to_anchor=(left_cm / WIDTH_CM, top_cm / layout.height_cm),
        fontsize=7 if lines < 14 else 6,
        handlelength=1.7,
        handletextpad=0.6,
        labelspacing=float(np.clip((top_cm / 0.27 - 1.1 * lines) / len(keys), 0.1, 0.7)),
        borderaxespad=0.2,
    )


def _columns_that_fit(names: list[str]) -> int:
    """As few rows as the page's width allows. Matplotlib fills a legend column by column."""
    for columns in range(len(names), 1, -1):
        widths = [9 + max(lengths) for lengths in np.array_split(list(map(len, names)), columns)]
        if sum(widths) <= _LEGEND_ROW_CHARACTERS:
            return math.ceil(len(names) / math.ceil(len(names) / columns))
    return 1
