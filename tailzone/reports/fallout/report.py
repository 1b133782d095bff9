"""The answer on page one; then the areas, the notice, the inputs, and how the answer was reached."""

import math

import shapely

from tailzone.cases.core.zone_records import polygon_of
from tailzone.cases.fallout.result import FalloutResult
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Block, Document, Facts, Heading, PageBreak, Paragraph, ReportTable, closing
from tailzone.reports.core.labels import position
from tailzone.reports.drivers import driver_blocks
from tailzone.reports.fallout.inputs import assumption_blocks, input_blocks
from tailzone.reports.fallout.method import method_blocks
from tailzone.reports.fallout.pieces import class_layers, describe_times, name_clock, piece_blocks
from tailzone.reports.fallout.words import name_drivers, name_input
from tailzone.reports.zones.blocks import notice_blocks, zone_answer, zone_table
from tailzone.reports.zones.exports import zone_files
from tailzone.reports.zones.ground import add_ground, ground_answers, ground_blocks, ground_tables, mode_tables
from tailzone.reports.zones.layers import Overlay
from tailzone.reports.zones.maps import detail_maps, further_map, zone_map
from tailzone.reports.zones.words import plane_of

_ANSWERS_OVER_MAP = 2  # more would push it off page one
_SHARED_ONLY = "They leave out each piece's own drag and kick: the table of classes has those."


def compose(result: FalloutResult) -> Document:
    overlay = add_ground(_overlay(result), result)
    answers = [zone_answer(result)] if result.zones else []
    answers += ground_answers(result, "any piece" if result.breakup else "a fall")
    zones, modes = [zone_table(result)] if result.zones else [], mode_tables(result, name_input)
    times = [text] if (text := describe_times(result)) else []
    impact = result.nominal_impact
    place = position(impact.latitude_deg, impact.longitude_deg, 4)
    nominal = _name_nominal(result)
    facts = [(nominal, place if result.own_model else f"{place}, {impact.time_s:,.0f} s after separation")]
    if result.impact_times:
        facts.append(("Last impact", f"by {math.ceil(result.impact_times.last_s):,} s {name_clock(result)}"))
    fills_page_one = zones and len(answers) <= _ANSWERS_OVER_MAP and not result.breakup
    blocks: list[Block] = [
        *answers[:_ANSWERS_OVER_MAP],
        zone_map(result, overlay),
        *answers[_ANSWERS_OVER_MAP:],
        *zones,
        *([Paragraph(result.notes)] if result.notes else []),
        *([PageBreak()] if fills_page_one else []),
        *detail_maps(result, overlay),
        *piece_blocks(result),
        *([Heading("Failure modes")] if modes else []),
        *modes,
        *ground_blocks(result, overlay),
        *notice_blocks(result, overlay),
        *map(Paragraph, times),
        *_rival_blocks(result),
        *input_blocks(result),
        *driver_blocks(name_drivers(result.drivers), result.driven_event, _SHARED_ONLY if result.breakup else ""),
        *assumption_blocks(result),
        *method_blocks(result),
        *closing(result),
    ]
    subject = "a launcher stage"
    if result.breakup:
        subject = (
            f"a stage in {sum(each.count for each in result.breakup.classes):,} pieces, all of which a zone must hold"
        )
    return Document(
        subtitle=f"Fallout of {subject}. {nominal}, with each input at its median: {place}.",
        blocks=blocks,
        terminal=[
            *answers,
            *zones,
            *ground_tables(result),
            *modes,
            Facts([*facts, ("Falls computed", f"{result.calls:,}")]),
        ],
        files=zone_files(result, times),
    )


def _name_nominal(result: FalloutResult) -> str:
    return "Built-in nominal impact" if result.own_model else "Nominal impact"


def _overlay(result: FalloutResult) -> Overlay:
    track_km = plane_of(result).to_plane_km(result.path.latitude_deg, result.path.longitude_deg)
    return Overlay(
        nominal=_name_nominal(result),
        points="Random falls",
        track_km=None if result.own_model else track_km,  # a user's model gives only the impact
        pad_km=("Separation", track_km[0]),
        layers=class_layers(result),
    )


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
            "passes with the same probability in every direction, are estimated from the same falls for the same "
            "risk. They are for comparison only: unlike the zone they carry no margin, and are not verified."
        ),
        ReportTable("shapes", "The area of each shape, and what the zone saves on it.", columns, rows, records),
        further_map(
            result,
            Overlay(_name_nominal(result), "Random falls", curves_km=curves),
            subject,
            "shapes",
            f"Three shapes for a risk of {risk}.",
        ),
    ]


def _saving(zone_km2: float, other_km2: float) -> str:
    if other_km2 <= 0:
        return numbers.DASH
    return f"{numbers.amount(other_km2 - zone_km2, 2)} ({round(100 * (1 - zone_km2 / other_km2))}%)"
