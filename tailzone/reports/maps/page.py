"""Turns any map into the plain data that the page's script draws."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from tailzone.arrays import Floats
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.core.labels import printable
from tailzone.reports.maps.coasts import MAX_REACH_KM, Window
from tailzone.reports.maps.layers import KM_PER_UNIT, Label, Layer, Map, Style, dot_diameters_pt, split_shape

_DIGITS = 6  # of the subject's size
_MAX_POINTS = 2_000
_MAX_LABELS = 500
_MAX_SWITCHES = 8  # of a group; a larger one shares a switch
_PIXELS_PER_PT = 1.7
_MIN_LINE_PX, _MIN_DOT_PX = 1.1, 2.5
_MAX_FILL_OPACITY = 0.75  # the page draws the coast under the layers
_NEAR_KM, _FAR_KM = 400, 2_500  # the least reach of the fine coast, and of the coarse one
_MAX_FINE_SQUARES = 3
_NEAR_REACH = 3  # times the subject's size


def map_data(chart: Map, max_corners: int) -> dict[str, Any]:
    """A shape of more than `max_corners` is simplified."""
    corners = np.reshape(chart.subject.bounds, (2, 2))
    spans = np.ptp(corners, axis=0)
    spans = np.where(spans > 0, spans, spans.max() or 1.0)
    decimals = _DIGITS - math.floor(math.log10(spans.min()))
    layers = _join_large_groups([layer for layer in chart.layers if not layer.shape.is_empty])
    return {
        "origin": chart.plane and (chart.plane.latitude_deg, chart.plane.longitude_deg),
        "scaleUnit": {"name": chart.scale_unit, "km": KM_PER_UNIT[chart.scale_unit]},
        "axes": [printable(name) for name in chart.axes],
        "trueScale": chart.true_scale,
        "view": [*(corners.mean(axis=0) - spans / 2).tolist(), *(corners.mean(axis=0) + spans / 2).tolist()],
        "ground": _ground(chart, chart.plane, max_corners) if chart.plane else [],
        "layers": [_layer(layer, decimals, max_corners) for layer in layers],
    }


def _join_large_groups(layers: Sequence[Layer]) -> list[Layer]:
    """Also gives each label a place, which the printed map finds anew in each view."""
    joined = [replace(layer, labels=[_placed(label, layer.shape) for label in layer.labels]) for layer in layers]
    for group in {layer.group for layer in layers if layer.group}:
        members = [layer for layer in joined if layer.group == group]
        if len(members) > _MAX_SWITCHES:
            shape = shapely.union_all([layer.shape for layer in members])
            labels = [label for layer in members for label in layer.labels]
            whole = replace(members[0], name=group, shape=shape, labels=labels)
            kept = [layer for layer in joined if layer.group != group or layer is members[0]]
            joined = [whole if layer is members[0] else layer for layer in kept]
    return joined


def _placed(label: Label, shape: Geometry) -> Label:
    if label.place is not None:
        return label
    return replace(label, place=shapely.get_coordinates(shape.representative_point())[0])


def _layer(layer: Layer, decimals: int, max_corners: int) -> dict[str, Any]:
    shape = _simplify(layer.shape, max_corners)
    points, lines, rings = split_shape(shape)
    return {
        "name": printable(layer.name),
        "role": layer.role,
        "shown": layer.shown,
        "style": _style(layer.style),
        "area": layer.shape.area if math.isfinite(layer.shape.area) else 0,
        "simplified": shape is not layer.shape,
        "rings": _flat_lines(rings, decimals),
        "lines": _flat_lines(lines, decimals),
        "dots": _dots(points, layer, decimals),
        "labels": _labels(layer.labels, decimals),
        "milestones": _labels(layer.milestones[:: 1 + len(layer.milestones) // _MAX_LABELS], decimals),
    }


def _style(style: Style) -> dict[str, Any]:
    width_px = max(_MIN_LINE_PX, _PIXELS_PER_PT * style.width_pt)
    # The page's strokes have round ends, which add a width to each dash.
    ends = np.resize([-1, 1], len(style.dashes))
    return {
        "colour": style.colour,
        "opacity": style.opacity,
        "width": round(width_px, 2),
        "dashes": (width_px * (1.4 * np.array(style.dashes) + ends)).round(2).tolist(),
        "fill": style.fill,
        "fillOpacity": min(style.fill_opacity, _MAX_FILL_OPACITY),
    }


def _dots(points: Floats, layer: Layer, decimals: int) -> list[dict[str, Any]]:
    """The first points, or those of the largest counts, gathered by their size."""
    diameters_pt = np.full(len(points), layer.style.size_pt) if layer.counts is None else dot_diameters_pt(layer.counts)
    kept = np.argsort(-diameters_pt, kind="stable")[:_MAX_POINTS]
    sizes_px = np.maximum((_PIXELS_PER_PT * diameters_pt[kept]).round(), _MIN_DOT_PX)
    return [
        {"size": size_px, "points": _flat(points[kept[sizes_px == size_px]], decimals)}
        for size_px in np.unique(sizes_px).tolist()
    ]


def _labels(labels: Sequence[Label], decimals: int) -> list[list[Any]]:
    return [
        [printable(label.text), *place]
        for label in labels[:_MAX_LABELS]
        if (place := _flat(np.reshape(np.asarray(label.place), (1, 2)), decimals))
    ]


def _simplify(shape: Geometry, max_corners: int) -> Geometry:
    """At the least tolerance, of a doubling series, that leaves few enough corners."""
    if shapely.get_num_coordinates(shape) <= max_corners or not 0 < shape.length < math.inf:
        return shape
    steps = 100 * max_corners
    tolerances = [shape.length / steps * 2**doublings for doublings in range(math.ceil(math.log2(steps)))]
    parts = shapely.get_parts(shape)

    @cache
    def simplified(tolerance: float) -> Geometry:
        coarse = shapely.simplify(parts, tolerance, preserve_topology=False)
        has_vanished = (shapely.get_dimensions(coarse) > 0) & (shapely.length(coarse) == 0)
        return shapely.geometrycollections(coarse[~has_vanished])

    first = bisect_left(
        tolerances[:-1], True, key=lambda tolerance: shapely.get_num_coordinates(simplified(tolerance)) <= max_corners
    )
    return simplified(tolerances[first])


def _flat(points: Floats, decimals: int) -> list[float]:
    """x, y, x, y, ... The antipode, which a plane puts at infinity, is left out."""
    return list(points[np.isfinite(points).all(axis=1)].round(decimals).ravel().tolist())


def _flat_lines(lines: Iterable[Geometry], decimals: int) -> list[list[float]]:
    return [_flat(shapely.get_coordinates(line), decimals) for line in lines]


def _ground(chart: Map, plane: LocalPlane, max_corners: int) -> list[dict[str, Any]]:
    """Coarse land as far as the layers go, and over it squares of fine land round the subjects."""
    points = shapely.get_coordinates([layer.shape for layer in chart.layers])
    farthest_km = np.abs(points[np.isfinite(points)]).max(initial=0)
    far_km = min(max(_FAR_KM, 1.3 * farthest_km), MAX_REACH_KM / math.sqrt(2))
    fine_squares: list[Geometry] = []
    for subject in (chart.subject, *chart.close_ups):
        left, bottom, right, top = subject.bounds
        near_km = max(_NEAR_KM, _NEAR_REACH * max(right - left, top - bottom) / 2)
        covered = any(square.covers(subject) for square in fine_squares)
        if near_km < _FAR_KM and not covered and len(fine_squares) < _MAX_FINE_SQUARES:
            fine_squares.append(subject.envelope.centroid.buffer(near_km, cap_style="square"))
    coarse_square = shapely.Point(0, 0).buffer(far_km, cap_style="square")
    return [
        _ground_in(coarse_square, plane, max_corners, is_fine=False),
        *(_ground_in(square, plane, max_corners, is_fine=True) for square in fine_squares),
    ]


def _ground_in(square: Geometry, plane: LocalPlane, max_corners: int, *, is_fine: bool) -> dict[str, Any]:
    window = Window(plane, square, "i" if is_fine else "l")
    decimals = 2 if is_fine else 1
    _, _, rings = split_shape(window.land_km() & square.buffer(1, join_style="mitre"))
    # Simplified as lines: as areas, the continents would be repaired at each try, which takes seconds.
    _, shores, _ = split_shape(_simplify(shapely.multilinestrings(rings), max_corners))
    ground = {"bounds": square.bounds, "land": _flat_lines(shores, decimals)}
    for name in ("countries", "states", "rivers"):
        lines = window.lines_km(name) if len(shores) and (is_fine or name == "countries") else []
        seen = shapely.MultiLineString([line for line in lines if len(line) > 1]) & square
        _, drawn, _ = split_shape(_simplify(seen, max_corners))
        ground[name] = _flat_lines(drawn, decimals)
    return ground
