"""The report on a file of points."""

import math
from pathlib import PurePath

import numpy as np

from tailzone.cases.core.zone_records import polygon_of
from tailzone.cases.samples.result import PointsResult
from tailzone.formats.samples.names import read_name
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Block, Document, Facts, Heading, Paragraph, ReportTable, closing
from tailzone.reports.zones.blocks import notice_blocks, zone_answer, zone_table
from tailzone.reports.zones.exports import zone_files
from tailzone.reports.zones.ground import add_ground, ground_answers, ground_blocks, ground_tables
from tailzone.reports.zones.layers import Overlay
from tailzone.reports.zones.maps import detail_maps, zone_map
from tailzone.reports.zones.words import area_heading, area_unit

_CERTIFIED = (
    "The points are split at random. One part gives each zone its shape: the region where points are densest. The "
    "held-out part gives its size, so that the exact binomial bound on the probability of falling outside meets the "
    "risk. This assumes only that the points are independent runs of one simulation. It does not cover that "
    "simulation's own errors."
)
_GROUPED = (
    "A run has several points, which stay together in the split. It leaves a zone if any of them is outside, and the "
    "runs, not the points, must be independent."
)
_EXTRAPOLATED = (
    "An extrapolated zone is a band round the zone that holds three quarters of the points. Its width is the upper "
    "confidence bound from a generalised Pareto distribution, fitted to all the points' distances from that core. "
    "Its measured risk is that distribution's; its upper bound is all that the held-out points can show."
)


def compose(result: PointsResult) -> Document:
    answer, table, held_out = zone_answer(result), zone_table(result), _held_out(result)
    all_shown = result.points is None and result.held_out <= len(result.typical_points)
    overlay = Overlay(
        points="Held-out points" if all_shown else "Held out: farthest and others",
        curves_km=[("Ellipse at 3 standard deviations", polygon_of(result.ellipses[-1].outline))],
        pad_km=("Origin", np.zeros(2)) if result.scenario.get("origin") else None,
    )
    overlay = add_ground(overlay, result, "centre")
    answers, areas = [answer, *ground_answers(result)], ground_tables(result, result.centre)
    first, second = (_axis_label(name, result.unit) for name in result.axes or result.columns)
    read = Facts(
        [
            ("File", PurePath(result.scenario["file"]).name),
            ("Columns", " and ".join(result.columns)),
            ("Areas in", area_unit(result) or "the file's unit, squared"),
        ]
    )
    extrapolated = any(zone.extrapolated for zone in result.zones or [])
    blocks: list[Block] = [
        *answers,
        zone_map(result, overlay, (first, second)),
        table,
        *detail_maps(result, overlay),
        *ground_blocks(result, overlay, result.centre),
        Heading("Beside Gaussian ellipses"),
        held_out,
        _rocketpy(result),
        *notice_blocks(result, overlay=Overlay(points=overlay.points, pad_km=overlay.pad_km)),
        Heading("Method"),
        read,
        Paragraph(_CERTIFIED),
        *([Paragraph(_GROUPED)] if result.points else []),
        *([Paragraph(_EXTRAPOLATED)] if extrapolated else []),
        *closing(result),
    ]
    return Document(
        "Safety zones from a file of points", blocks, [*answers, table, *areas, held_out, read], zone_files(result)
    )


def _axis_label(name: str, unit: str) -> str:
    """A column in another unit was converted, so its own name would mislead."""
    own = read_name(name).unit
    if not unit or own == unit:
        return name
    return f"{name}, converted to {unit}" if own else f"{name} ({unit})"


def _noun(result: PointsResult) -> str:
    return "runs" if result.points else "points"


def _count_and_percent(result: PointsResult, outside: int) -> str:
    return f"{outside:,} ({numbers.amount(100 * outside / result.held_out, 2)}%)"


def _held_out(result: PointsResult) -> ReportTable:
    pairs = list(zip(result.zones or [], result.comparison, strict=True))
    return ReportTable(
        "held-out",
        f"How many of the {result.held_out:,} held-out {_noun(result)} leave each zone, and the ellipse that has "
        "the same risk for one Gaussian point. The ellipses are fitted to the other points.",
        [
            "Risk",
            "Outside the zone",
            area_heading(result, "Its area"),
            "Outside the ellipse",
            area_heading(result, "Its area"),
        ],
        [
            [
                numbers.risk(zone.risk) + (", extrapolated" if zone.extrapolated else ""),
                _count_and_percent(result, row.outside),
                numbers.amount(zone.area),
                _count_and_percent(result, row.ellipse_outside),
                numbers.amount(row.ellipse_area),
            ]
            for zone, row in pairs
        ],
        [
            {**row.model_dump(), "area": zone.area, "held_out": result.held_out, "extrapolated": zone.extrapolated}
            for zone, row in pairs
        ],
    )


def _rocketpy(result: PointsResult) -> ReportTable:
    return ReportTable(
        "ellipses",
        "The three ellipses that RocketPy draws. Even for Gaussian points, more fall outside them than the 32%, 5% "
        "and 0.3% of one dimension.",
        ["Standard deviations", "Outside, if Gaussian", f"Held-out {_noun(result)} outside", area_heading(result)],
        [
            [
                str(ellipse.deviations),
                f"{numbers.amount(100 * math.exp(-(ellipse.deviations**2) / 2), 2)}%",
                _count_and_percent(result, ellipse.outside),
                numbers.amount(ellipse.area),
            ]
            for ellipse in result.ellipses
        ],
        [ellipse.model_dump(exclude={"outline"}) | {"held_out": result.held_out} for ellipse in result.ellipses],
    )
