"""Maps of the track, the trace of the impact point, the people and the contours."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely
from shapely import Geometry

from tailzone.arrays import Floats
from tailzone.cases.core.zone_records import Point, polygon_of
from tailzone.cases.launch.result import ContourRecord, LaunchResult
from tailzone.reports.core.document import Figure
from tailzone.reports.core.labels import shortened
from tailzone.reports.core.style import INK, ORANGE
from tailzone.reports.launch import words
from tailzone.reports.maps.layers import Label, Layer, Map, Style, dots_at, line_through
from tailzone.reports.maps.layout import legend_below, long_axis
from tailzone.reports.maps.printed import map_figure

_PEOPLE = Style("#5b4a8a", opacity=0.6)
_PLACES = Style("#33265c", size_pt=2.2)
_TRACK = Style(INK, 1.5)
_IMPACT_POINT = Style(ORANGE, dashes=(3.7, 1.6))
_PAD = Style(INK, fill="white", marker="^", size_pt=5)
_REACH_KM = 8_000
_PLACES_MARKED, _PLACES_PRINTED = 10, 5
# The pad's map reaches this far, and on to the places that carry most if they are near enough.
_MIN_PAD_REACH_KM, _MAX_PAD_REACH_KM = 12.0, 120.0


def overview_map(result: LaunchResult) -> Figure:
    shown = [each for each in result.contours if each.is_hazard_area or each.hazard == "individual_risk"]
    shapes = [_shape_of(each) for each in shown if each.is_hazard_area]
    points = np.vstack([_project(result, result.track.ground_deg), _project(result, result.track.impact_deg)])
    seen = np.vstack([points[np.isfinite(points).all(axis=1)], _place_points(result)[:1]])
    subject = shapely.GeometryCollection([dots_at(seen), *shapes]).convex_hull
    subject = subject.buffer(0.01 * subject.length + 1)
    _, _, rotation = long_axis(subject)
    caption = "The track, the trace of the impact point in a vacuum, the people and the contours, at true scale."
    return map_figure("launch", caption, partial(_describe, result, shown, subject), legend_below(5.6, rotation))


def detail_maps(result: LaunchResult) -> list[Figure]:
    """The ground near the pad, and each of the contours at sea and in the air."""
    figures = [_pad_map(result)]
    for hazard in ("ship_hit", "aircraft_hit"):
        contours = [each for each in result.contours if each.hazard == hazard and each.parts]
        if contours:
            subject = shapely.GeometryCollection(list(map(_shape_of, contours))).convex_hull
            _, _, rotation = long_axis(subject)
            caption = f"The probability of {words.describe_target(result, hazard)}."
            describe = partial(_describe, result, contours, subject.buffer(1))
            figures.append(map_figure(hazard.removesuffix("_hit"), caption, describe, legend_below(5.0, rotation)))
    return figures


def _pad_map(result: LaunchResult) -> Figure:
    pad_km = _project(result, result.track.ground_deg)[0]
    distances_km = np.hypot(*(_place_points(result)[:_PLACES_PRINTED] - pad_km).T)
    reach_km = np.max(1.1 * distances_km[distances_km < _MAX_PAD_REACH_KM], initial=_MIN_PAD_REACH_KM)
    contours = [each for each in result.contours if each.hazard == "individual_risk"]
    caption = f"Near the pad: the probability of {words.describe_target(result, 'individual_risk')}."
    describe = partial(_describe, result, contours, shapely.Point(pad_km).buffer(reach_km))
    return map_figure("pad", caption, describe, legend_below(8.5))


def _describe(result: LaunchResult, contours: Sequence[ContourRecord], subject_km: Geometry) -> Map:
    layers = [*_contour_layers(contours), _people_layer(result), _places_layer(result), *_flight_layers(result)]
    return Map(layers, subject_km, result.origin.plane)


def _contour_layers(contours: Sequence[ContourRecord]) -> list[Layer]:
    """The widest first, and each darker than those of a lower risk."""
    contours = [each for each in contours if each.parts]
    layers = []
    for contour in contours:
        name, shape, colour = words.name_contour(contour), _shape_of(contour), words.COLOURS[contour.hazard]
        lower = sum(each.hazard == contour.hazard and each.level < contour.level for each in contours)
        if contour.is_hazard_area:
            style = Style(colour, 0.8, fill=colour, fill_opacity=min(0.15 + 0.12 * lower, 0.7))
            layers.append(Layer(name, shape, style, "area"))
        else:
            style = Style(colour, 0.4, (4, 2), fill=colour, fill_opacity=min(0.07 + 0.12 * lower, 0.7))
            layers.append(Layer(name, shape, style, "contour"))
    return sorted(layers, key=lambda layer: -layer.shape.area)


def _people_layer(result: LaunchResult) -> Layer:
    latitude_deg, longitude_deg, people = np.reshape(result.people, (-1, 3)).T
    points_km = result.origin.plane.to_plane_km(latitude_deg, longitude_deg)
    kept = (np.hypot(*points_km.T) < _REACH_KM) & (people > 0)
    return Layer("People", dots_at(points_km[kept]), _PEOPLE, counts=people[kept])


def _places_layer(result: LaunchResult) -> Layer:
    points_km = _place_points(result)[:_PLACES_MARKED]
    labels = []
    for rank, (place, point_km) in enumerate(zip(result.places, points_km, strict=False)):
        printed = shortened(place.name, 24) if place.name and rank < _PLACES_PRINTED else ""
        name = words.name_place(place)
        labels.append(Label(name, point_km, "below", _PEOPLE.colour, bold=True, optional=True, in_print=printed))
    return Layer("Places that carry most", dots_at(points_km), _PLACES, labels=labels)


def _flight_layers(result: LaunchResult) -> list[Layer]:
    track_km, trace_km = _project(result, result.track.ground_deg), _project(result, result.track.impact_deg)
    times = [Label(f"{time_s:.0f} s", place) for time_s, place in zip(result.track.time_s, trace_km, strict=True)]
    return [
        Layer("Track", line_through(track_km), _TRACK),
        Layer("Impact point", line_through(trace_km), _IMPACT_POINT, milestones=times),
        Layer("Pad", shapely.Point(track_km[0]), _PAD),
    ]


def _shape_of(contour: ContourRecord) -> Geometry:
    return polygon_of([polygon for part in contour.parts for polygon in part.outline])


def _project(result: LaunchResult, points_deg: Sequence[Point | None]) -> Floats:
    """NaN for a point that is missing, or too far to show."""
    degrees = np.reshape([point or (np.nan, np.nan) for point in points_deg], (-1, 2))
    points_km = result.origin.plane.to_plane_km(*degrees.T)
    return np.where(np.hypot(*points_km.T)[:, None] < _REACH_KM, points_km, np.nan)


def _place_points(result: LaunchResult) -> Floats:
    degrees = np.reshape([(place.latitude_deg, place.longitude_deg) for place in result.places], (-1, 2))
    return np.clip(result.origin.plane.to_plane_km(*degrees.T), -_REACH_KM, _REACH_KM)
