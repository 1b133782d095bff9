"""The answer on page one; then the areas, the notice, the inputs, and how the answer was reached."""

import numpy as np
import shapely

from tailzone.cases.core.zone_records import polygon_of
from tailzone.cases.fallout.result import FalloutResult
from tailzone.models.local_plane import WGS84
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Answer, Block, Document, Facts, Heading, PageBreak, Paragraph, Table, closing
from tailzone.reports.core.labels import position
from tailzone.reports.drivers import driver_blocks
from tailzone.reports.fallout.inputs import assumption_blocks, input_blocks
from tailzone.reports.fallout.method import method_blocks
from tailzone.reports.zones.blocks import notice_blocks, zone_answer, zone_table
from tailzone.reports.zones.exports import zone_files
from tailzone.reports.zones.layers import Overlay, plane_of
from tailzone.reports.zones.maps import detail_maps, plain_map, zone_map

# The map of the areas leaves out those farther than this many times the nearest, or the zones' own size.
_AREAS_SHOWN = 8


def compose(result: FalloutResult) -> Document:
    overlay, answers = _overlay(result), _answers(result)
    zones = [zone_table(result)] if result.zones else []
    parts = [_parts_table(result)] if result.parts else []
    impact = result.nominal_impact
    place = position(impact.latitude_deg, impact.longitude_deg, 4)
    nominal = f"{place}, {impact.time_s:,.0f} s after separation"
    blocks: list[Block] = [
        *answers,
        zone_map(result, overlay),
        *zones,
        *([Paragraph(result.notes)] if result.notes else []),
        *[PageBreak()] * bool(zones),
        *detail_maps(result, overlay),
        *([Heading("Protected areas"), *parts, _areas_map(result, overlay)] if parts else []),
        *notice_blocks(result, overlay),
        *_rival_blocks(result),
        *input_blocks(result),
        *driver_blocks(result.drivers, result.driven_event),
        *assumption_blocks(result),
        *method_blocks(result),
        *closing(result),
    ]
    return Document(
        subtitle=f"Fallout of a launcher stage. Nominal impact at {place}.",
        blocks=blocks,
        terminal=[
            *answers,
            *zones,
            *parts,
            Facts([("Nominal impact", nominal), ("Falls computed", f"{result.calls:,}")]),
        ],
        files=zone_files(result),
    )


def _answers(result: FalloutResult) -> list[Answer]:
    answers = [zone_answer(result)] if result.zones else []
    if result.parts and result.probability:
        which = "any protected area" if len(result.parts) > 1 else result.parts[0].name
        answers.append(numbers.answer(f"Chance of a fall in {which}", result.probability))
    if far := result.farther_than:
        answers.append(numbers.answer(f"Chance of a fall beyond {far.distance_km:,g} km", far.probability))
    return answers


def _overlay(result: FalloutResult) -> Overlay:
    curves = []
    if far := result.farther_than:
        origin = np.tile([[result.nominal_impact.longitude_deg], [result.nominal_impact.latitude_deg]], 360)
        longitude, latitude, _ = WGS84.fwd(origin[0], origin[1], np.arange(360.0), np.full(360, 1000 * far.distance_km))
        circle = shapely.Polygon(plane_of(result).to_plane_km(latitude, longitude))
        curves.append((f"{far.distance_km:,g} km from nominal", circle))
    return Overlay(
        nominal="Nominal impact",
        points="Random falls",
        track_deg=np.column_stack([result.path.longitude_deg, result.path.latitude_deg]),
        areas_deg=[(area.name, polygon_of(area.outline)) for area in result.areas],
        curves_km=curves,
    )


def _parts_table(result: FalloutResult) -> Table:
    pairs = list(zip(result.parts or [], result.areas, strict=True))
    return Table(
        "protected-areas",
        "The chance of a fall in each area, and its distance from the nominal impact.",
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


def _areas_map(result: FalloutResult, overlay: Overlay) -> Block:
    outlines = [shapely.get_coordinates(zone.polygon) for zone in result.zones or []]
    scatter = np.vstack([*outlines, *result.typical_points, (0, 0)])
    size_km = max(np.hypot(*scatter.T).max(), min(area.distance_km for area in result.areas), 0.1)
    shown = [area for area in result.areas if area.distance_km <= _AREAS_SHOWN * size_km]
    reach_km = min(1.3 * max(size_km, *(area.distance_km for area in shown)), 9_000)
    corners = [shapely.get_coordinates(polygon_of(area.outline).segmentize(0.05)) for area in shown]
    points = plane_of(result).to_plane_km(*np.vstack(corners).T[::-1])
    subject = shapely.multipoints(np.vstack([scatter, points[np.hypot(*points.T) <= reach_km]])).convex_hull
    left_out = len(result.areas) - len(shown)
    caption = "The protected areas" + (f", but for {left_out} too far to show." if left_out else ".")
    return plain_map(result, overlay, subject.buffer(0.02 * subject.length + 0.01), "protected-areas", caption)


def _rival_blocks(result: FalloutResult) -> list[Block]:
    if not result.rivals:
        return []
    areas = {zone.risk: zone.area for zone in result.zones or []}
    widest = min(result.rivals, key=lambda rival: rival.risk)
    circle, risk = shapely.Point(0, 0).buffer(widest.circle_radius_km, 90), numbers.risk(widest.risk)
    curves = [(f"Circle, {risk}", circle), (f"Isoquantile, {risk}", polygon_of(widest.isoquantile))]
    subject = shapely.GeometryCollection(
        [*(zone.polygon for zone in result.zones or []), *(curve for _, curve in curves)]
    )
    records = [
        {
            "risk": rival.risk,
            "zone_km2": areas[rival.risk],
            "circle_radius_km": rival.circle_radius_km,
            "circle_km2": rival.circle_area_km2,
            "saved_on_circle_km2": rival.circle_area_km2 - areas[rival.risk],
            "isoquantile_km2": rival.isoquantile_area_km2,
            "saved_on_isoquantile_km2": rival.isoquantile_area_km2 - areas[rival.risk],
        }
        for rival in result.rivals
    ]
    rows = [
        [
            numbers.risk(rival.risk),
            *map(numbers.amount, (areas[rival.risk], rival.circle_radius_km, rival.circle_area_km2)),
            _saving(areas[rival.risk], rival.circle_area_km2),
            numbers.amount(rival.isoquantile_area_km2),
            _saving(areas[rival.risk], rival.isoquantile_area_km2),
        ]
        for rival in result.rivals
    ]
    columns = [
        "Risk",
        "Zone (km²)",
        "Circle radius (km)",
        "Circle (km²)",
        "Saved (km²)",
        "Isoquantile (km²)",
        "Saved (km²)",
    ]
    return [
        Heading("Beside the usual shapes"),
        Paragraph(
            "The circle about the nominal impact (circular error probable) and the isoquantile curve, which a fall "
            "passes with the same chance in every direction, are estimated from the same falls for the same risk. They "
            "are for comparison only: unlike the zone they carry no margin, and are not verified."
        ),
        Table("shapes", "The area of each shape, and what the zone saves on it.", columns, rows, records),
        plain_map(
            result,
            Overlay("Nominal impact", "Random falls", curves_km=curves),
            subject,
            "shapes",
            f"Three shapes for a risk of {risk}.",
        ),
    ]


def _saving(zone_km2: float, other_km2: float) -> str:
    if other_km2 <= 0:
        return numbers.DASH
    return f"{numbers.amount(other_km2 - zone_km2, 2)} ({round(100 * (1 - zone_km2 / other_km2))}%)"
