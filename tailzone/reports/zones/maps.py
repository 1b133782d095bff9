"""The maps of a result's zones: on the Earth, or in the plane of two outputs."""

from functools import partial

import numpy as np
import shapely
from shapely import Geometry

from tailzone.arrays import Floats
from tailzone.cases.core.zone_records import ZonedResult
from tailzone.formats.geo.enclosure import far_apart
from tailzone.reports.core.document import Figure
from tailzone.reports.maps.layers import Map, dots_at
from tailzone.reports.maps.layout import BETWEEN_AXES, legend_beside, with_insets
from tailzone.reports.maps.printed import map_figure
from tailzone.reports.zones.layers import Overlay, zone_layers
from tailzone.reports.zones.words import plane_of

NO_OVERLAY = Overlay()

_MAX_DETAIL_MAPS = 4
_MAX_WIDENING_FOR_PAD = 2.6  # the first map takes in the pad if that widens it by less than this
_MAX_TRUE_SCALE_RATIO = 4  # of the two outputs' spans; beyond it each axis has its own scale


def zone_map(result: ZonedResult, overlay: Overlay = NO_OVERLAY, labels: tuple[str, str] = ("x", "y")) -> Figure:
    """The first figure of a report. `labels` name the two outputs, with their units, when they are not geographic."""
    subject = _subject(result, overlay)
    if result.origin is None:
        describe = partial(_off_the_earth, result, overlay, subject, labels)
        return map_figure("zones", "The zones, each drawn over the wider ones.", describe, BETWEEN_AXES)
    layout = with_insets(subject, _track_start_km(overlay))
    if overlay.pad_km:
        _, pad_km = overlay.pad_km
        with_pad = subject.union(shapely.Point(pad_km).buffer(0.01 * subject.length)).convex_hull
        if layout.km_per_cm(with_pad) < _MAX_WIDENING_FOR_PAD * layout.km_per_cm(subject):
            subject = with_pad
    turned = ", turned to fit the page" if layout.rotation.angle_rad else ""
    caption = f"True scale, equal-area projection of WGS 84{turned}. Coasts (GSHHG) are approximate."
    return map_figure("zones", caption, partial(_on_the_earth, result, overlay, subject), layout)


def further_map(result: ZonedResult, overlay: Overlay, subject_km: Geometry, name: str, caption: str) -> Figure:
    """A map of geographic zones that shows all of `subject_km`, with its legend beside it."""
    layout = legend_beside(subject_km, _track_start_km(overlay))
    return map_figure(name, caption, partial(_on_the_earth, result, overlay, subject_km), layout)


def detail_maps(result: ZonedResult, overlay: Overlay = NO_OVERLAY) -> list[Figure]:
    """A map of each far-apart part of geographic zones, where the first map leaves it small."""
    if result.origin is None or not result.zones:
        return []
    whole = shapely.union_all([zone.polygon for zone in result.zones])
    parts = sorted(far_apart(whole), key=lambda part: -part.area)[:_MAX_DETAIL_MAPS]
    return [
        further_map(result, overlay, part, f"zones-part-{number}", f"Part {number} of the zones, enlarged.")
        for number, part in enumerate(parts, 1)
        if part.length < whole.convex_hull.length / 2.5
    ]


def scattered_points(result: ZonedResult, overlay: Overlay) -> Floats:
    """The result's own points, and those of the overlay's layers."""
    shapes = [dots_at(result.typical_points), *(layer.shape for layer in overlay.layers)]
    points: Floats = shapely.get_coordinates(shapes)
    return points


def _on_the_earth(result: ZonedResult, overlay: Overlay, subject_km: Geometry) -> Map:
    return Map(zone_layers(result, overlay), subject_km, plane_of(result))


def _off_the_earth(result: ZonedResult, overlay: Overlay, subject: Geometry, labels: tuple[str, str]) -> Map:
    spans = np.ptp(np.reshape(subject.bounds, (2, 2)), axis=0)
    true_scale = bool(spans.max() < _MAX_TRUE_SCALE_RATIO * spans.min())
    return Map(zone_layers(result, overlay), subject, axes=labels, true_scale=true_scale)


def _track_start_km(overlay: Overlay) -> Floats | None:
    return None if overlay.track_km is None else overlay.track_km[0]


def _subject(result: ZonedResult, overlay: Overlay) -> Geometry:
    """The zones; or without any, the points and curves."""
    shapes = [zone.polygon for zone in result.zones or []] or [shape for _, shape in overlay.curves_km]
    shapes = [shape for shape in shapes if not shape.is_empty]
    if not result.zones or not shapes:
        points = scattered_points(result, overlay)
        shapes.append(dots_at(points) if len(points) else shapely.Point(0, 0).buffer(5))
    if overlay.nominal:
        shapes.append(shapely.Point(0, 0))
    hull = shapely.GeometryCollection(shapes).convex_hull
    return hull if result.zones else hull.buffer(0.03 * hull.length)
