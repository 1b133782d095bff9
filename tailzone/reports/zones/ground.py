"""The answers about the ground, whatever fell: the range, protected areas and a distance; and each mode's share."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import shapely

from tailzone.cases.core.zone_records import polygon_of
from tailzone.cases.debris.impacts.result import GroundResult
from tailzone.models.local_plane import WGS84
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Answer, Block, Heading, ReportTable
from tailzone.reports.core.labels import shortened
from tailzone.reports.core.style import GREEN
from tailzone.reports.maps.coasts import areas_km
from tailzone.reports.maps.layers import Label, Layer, Style
from tailzone.reports.zones.layers import Overlay
from tailzone.reports.zones.maps import further_map, scattered_points
from tailzone.reports.zones.words import plane_of

# The map of the areas leaves out those farther than this many times the nearest, or the zones' own size.
_AREAS_SHOWN = 8
_EDGE_STEP_DEG = 0.05
_AREA = Style(GREEN, 0.9, fill=GREEN, fill_opacity=0.18, hatch="\\\\\\\\")
_AREA_NAME_COLOUR = "#1d5c4a"


def ground_answers(result: GroundResult, subject: str = "a fall") -> list[Answer]:
    answers = []
    if result.parts and result.probability:
        which = "any protected area" if len(result.parts) > 1 else result.parts[0].name
        answers.append(numbers.answer(f"Probability of {subject} in {which}", result.probability))
    if kept := result.keep_inside:
        answers.append(numbers.answer(f"Probability of {subject} outside {kept.name}", kept.probability))
    if far := result.farther_than:
        answers.append(numbers.answer(f"Probability of {subject} beyond {far.distance_km:,g} km", far.probability))
    return answers


def add_ground(overlay: Overlay, result: GroundResult, centre: str = "nominal") -> Overlay:
    if result.origin is None:
        return overlay
    curves = []
    if far := result.farther_than:
        origin = np.tile([[result.origin.longitude_deg], [result.origin.latitude_deg]], 360)
        longitude, latitude, _ = WGS84.fwd(origin[0], origin[1], np.arange(360.0), np.full(360, 1000 * far.distance_km))
        circle = shapely.Polygon(plane_of(result).to_plane_km(latitude, longitude))
        curves.append((f"{far.distance_km:,g} km from {centre}", circle))
    if result.range_area:
        curves.append((f"Edge of {shortened(result.range_area.name, 20)}", _project_range(result)))
    return replace(overlay, areas=cache(partial(_area_layers, result)), curves_km=[*overlay.curves_km, *curves])


def _area_layers(result: GroundResult) -> list[Layer]:
    if not result.areas:
        return []
    shapes_km = areas_km([polygon_of(area.outline) for area in result.areas], plane_of(result))
    layers = []
    for area, shape_km in zip(result.areas, shapes_km, strict=True):
        label = Label(area.name, colour=_AREA_NAME_COLOUR, optional=True, in_print=shortened(area.name, 24))
        layers.append(Layer(f"Protected area: {area.name}", shape_km, _AREA, "area", [label], group="Protected areas"))
    return layers


def _project_range(result: GroundResult) -> shapely.Geometry:
    assert result.range_area is not None
    shape_deg, plane = polygon_of(result.range_area.outline).segmentize(_EDGE_STEP_DEG), plane_of(result)
    return shapely.transform(shape_deg, lambda corners: np.nan_to_num(plane.to_plane_km(*corners.T[::-1]), posinf=0))


def ground_tables(result: GroundResult, centre: str = "the nominal impact") -> list[ReportTable]:
    return [_parts_table(result, centre)] if result.parts else []


def ground_blocks(result: GroundResult, overlay: Overlay, centre: str = "the nominal impact") -> list[Block]:
    blocks: list[Block] = []
    if result.range_area and result.zones:  # without zones, the first map shows it
        subject = shapely.GeometryCollection([_project_range(result), *(zone.polygon for zone in result.zones)])
        figure = further_map(result, overlay, subject.convex_hull, "range", "The range's edge.")
        blocks += [Heading("The range"), figure]
    if result.parts:
        blocks += [Heading("Protected areas"), *ground_tables(result, centre), _areas_map(result, overlay)]
    return blocks


def mode_tables(result: GroundResult, name_input: Callable[[str], str] = str) -> list[ReportTable]:
    if not result.mode_shares:
        return []
    rows, records = [], []
    for shares in result.mode_shares:
        for place, mode in enumerate(shares.modes):
            lead = [shares.event.removeprefix("a fall "), name_input(shares.input)] if not place else ["", ""]
            share = f"{mode.share:.0%} ± {max(2 * mode.standard_error, 0.01):.0%}" if mode.share else "none seen"
            rows.append([*lead, mode.name, f"{mode.probability:.6g}".replace("e-0", "e-"), share])
            records.append({"event": shares.event, "input": shares.input, **mode.model_dump()})
    caption = "Each mode's share of the falls in an event, with about two standard errors."
    return [
        ReportTable(
            "modes", caption, ["A fall", "Input", "Mode", "Its probability", "Its share"], rows, records, "lllrr"
        )
    ]


def _parts_table(result: GroundResult, centre: str) -> ReportTable:
    pairs = list(zip(result.parts or [], result.areas, strict=True))
    return ReportTable(
        "protected-areas",
        f"The probability of a fall in each area, and its distance from {centre}.",
        ["Area", "Distance (km)", "Probability", "95% interval", "Status"],
        [
            [
                part.name,
                numbers.amount(area.distance_km),
                numbers.value(part.probability),
                numbers.DASH if part.probability.status == "unreached" else numbers.interval(part.probability),
                "ok" if part.probability.status == "ok" else part.probability.status.upper(),
            ]
            for part, area in pairs
        ],
        records=[
            {"name": part.name, "distance_km": area.distance_km, **part.probability.model_dump()}
            for part, area in pairs
        ],
    )


def _areas_map(result: GroundResult, overlay: Overlay) -> Block:
    outlines = [shapely.get_coordinates(zone.polygon) for zone in result.zones or []]
    scatter = np.vstack([*outlines, scattered_points(result, overlay), (0, 0)])
    size_km = max(np.hypot(*scatter.T).max(), min(area.distance_km for area in result.areas), 0.1)
    shown = [area for area in result.areas if area.distance_km <= _AREAS_SHOWN * size_km]
    reach_km = min(1.3 * max(size_km, *(area.distance_km for area in shown)), 9_000)
    corners = [shapely.get_coordinates(polygon_of(area.outline).segmentize(0.05)) for area in shown]
    points = plane_of(result).to_plane_km(*np.vstack(corners).T[::-1])
    subject = shapely.multipoints(np.vstack([scatter, points[np.hypot(*points.T) <= reach_km]])).convex_hull
    left_out = len(result.areas) - len(shown)
    caption = "The protected areas" + (f", but for {left_out} too far to show." if left_out else ".")
    return further_map(result, overlay, subject.buffer(0.02 * subject.length + 0.01), "protected-areas", caption)
