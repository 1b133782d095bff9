"""Where and when each class of pieces lands, and the times for which a notice must hold."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.cases.fallout.result import ClassRecord, FalloutResult, Percentiles
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Block, Figure, Heading, Paragraph, ReportTable
from tailzone.reports.core.labels import shortened
from tailzone.reports.core.style import INK
from tailzone.reports.fallout.words import name_input
from tailzone.reports.maps.layers import Layer, Style, dots_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

# From the lightest pieces to the densest. All stand out on the zones' orange.
_COLOURS = ("#8e44ad", "#2f7ed8", "#0f8f7a", "#1f4e79", "#b2182b", INK)
_MAX_CLASSES_DRAWN = 30
_DOTS_A_GROUP = 150


def _order(result: FalloutResult) -> list[ClassRecord]:
    return sorted(result.breakup.classes if result.breakup else [], key=lambda each: each.ballistic_kg_m2 or math.inf)


def _group(classes: list[ClassRecord]) -> list[tuple[list[ClassRecord], str]]:
    """Neighbours in ballistic coefficient share a colour, where there are more classes than colours."""
    groups = np.array_split(np.arange(len(classes)), min(len(classes), len(_COLOURS))) if classes else []
    return [([classes[index] for index in group], colour) for group, colour in zip(groups, _COLOURS, strict=False)]


def class_layers(result: FalloutResult) -> list[Layer]:
    """For the map: the points of each class, or of each band of them."""
    layers = []
    for group, colour in _group(_order(result)):
        ends = dict.fromkeys(numbers.amount(each.ballistic_kg_m2, 2) for each in (group[0], group[-1]))
        name = shortened(group[0].name, 24) if len(group) == 1 else f"{len(group)} classes, {'–'.join(ends)} kg/m²"
        points = [point for each in group for point in each.points_km[: _DOTS_A_GROUP // len(group) + 1]]
        layers.append(Layer(name, dots_at(points), Style(colour, size_pt=1.1)))
    return layers


def name_clock(result: FalloutResult) -> str:
    return "after separation" if result.separation_time_s is None else "on the trajectory's clock"


def describe_times(result: FalloutResult) -> str:
    """Empty if the run has no times."""
    if (times := result.impact_times) is None:
        return ""
    start_s, last_s = result.separation_time_s or 0.0, math.ceil(times.last_s)
    first = (
        "" if times.first_s is None else f"the first impact is no earlier than {math.floor(times.first_s):,} s, and "
    )
    risk = numbers.risk(float(numbers.chance(times.risk, up=True)))
    minutes, start = math.ceil((last_s - start_s) / 6) / 10, f", at about {start_s:g} s" if start_s else ""
    return (
        f"The notice must hold until {last_s:,} s {name_clock(result)} ({minutes:g} min of fall): {first}the last "
        f"is no later than {last_s:,} s, {'each ' if first else ''}but for a risk of {risk}. "
        f"For aircraft it must hold from separation{start}. Add the launch window."
    )


def piece_blocks(result: FalloutResult) -> list[Block]:
    if result.breakup is None:
        return []
    classes = _order(result)
    text = (
        f"The stage {_describe_breakup(result)} into {sum(each.count for each in classes):,} pieces. Each has its own "
        "drag and kick; all share the state and the weather. A risk is that any one of them is outside."
    )
    return [Heading("The pieces"), Paragraph(text), *_class_figures(result, classes), _table(result, classes)]


def _describe_breakup(result: FalloutResult) -> str:
    breakup = result.breakup
    if breakup is None or result.own_model:  # the nominal break-up is that of the built-in model
        return "breaks up"
    if breakup.altitude_km is None:
        return "lands whole in the nominal fall, but may break up"
    later = f"{breakup.time_s:,.0f} s after separation" if breakup.time_s else "at separation"
    return f"breaks up {numbers.amount(breakup.altitude_km)} km up, {later},"


def _class_figures(result: FalloutResult, classes: list[ClassRecord]) -> list[Figure]:
    shown = [each for each in classes if each.range_km]
    if not shown:
        return []
    if len(shown) > _MAX_CLASSES_DRAWN:
        shown = [shown[index] for index in np.linspace(0, len(shown) - 1, _MAX_CLASSES_DRAWN).round().astype(int)]
    panels = {"Range from separation (km)": [each.range_km for each in shown]}
    subject = "Where"
    if any(each.time_s for each in shown):
        panels[f"Time of impact {name_clock(result)} (s)"] = [each.time_s for each in shown]
        subject = "Where and when"
    caption = f"{subject} each class lands: the median piece, and the middle 95% of them. The lightest are on top."
    if len(shown) < len(classes):
        caption += f" These are {len(shown)} of the {len(classes)} classes."
    colours = {id(each): colour for group, colour in _group(classes) for each in group}
    draw = partial(_draw_classes, shown, [colours[id(each)] for each in shown], panels)
    return [Figure("classes", caption, draw, 1.6 + 0.4 * max(len(shown), 4))]


def _table(result: FalloutResult, classes: list[ClassRecord]) -> ReportTable:
    caption = "The classes, lightest first. Ranges hold 95% of a class."
    cells = {
        "Class": [each.name for each in classes],
        "Pieces": [f"{each.count:,}" for each in classes],
        "β (kg/m²)": [numbers.amount(each.ballistic_kg_m2) if each.ballistic_kg_m2 else "no drag" for each in classes],
        "Range (km)": [_span(each.range_km) for each in classes],
    }
    if any(each.time_s for each in classes):
        caption += f" Times are {name_clock(result)}."
        cells["Lands at (s)"] = [_span(each.time_s) for each in classes]
        cells["Speed (m/s)"] = [
            numbers.amount(each.speed_m_s[1], 2) if each.speed_m_s else numbers.DASH for each in classes
        ]
    if any(each.risk_share is not None for each in classes):
        caption += " The share is of the risk of leaving the widest zone."
        cells["Share"] = [f"{each.risk_share or 0:.0%}" for each in classes]
    rows = list(zip(*cells.values(), strict=True))
    return ReportTable("classes", caption, list(cells), rows, [_record(each) for each in classes])


def fragment_table(result: FalloutResult) -> list[Block]:
    """The numbers of each class, as they were drawn."""
    if result.breakup is None:
        return []
    rows = [
        [each.name, "; ".join(f"{name_input(key)}: {text.removesuffix('.0')}" for key, text in each.numbers.items())]
        for each in result.breakup.classes
    ]
    return [
        ReportTable(
            "fragments", "The numbers of each class of pieces.", ["Class", "Each piece draws"], rows, align="ll"
        )
    ]


def _span(spread: Percentiles | None) -> str:
    if spread is None:
        return numbers.DASH
    return " to ".join(dict.fromkeys(numbers.told_apart((spread[0], spread[2]), max(spread[2] - spread[0], 0.01))))


def _record(each: ClassRecord) -> dict[str, Any]:
    record = {"class": each.name, "count": each.count, "ballistic_kg_m2": each.ballistic_kg_m2}
    for name, unit, spread in (
        ("range", "km", each.range_km),
        ("time", "s", each.time_s),
        ("speed", "m_s", each.speed_m_s),
    ):
        record |= {
            f"{name}_{end}_{unit}": value
            for end, value in zip(("low", "median", "high"), spread or [None] * 3, strict=True)
        }
    return record | {"risk_share": each.risk_share}


def _draw_classes(
    classes: list[ClassRecord], colours: list[str], panels: dict[str, list[Percentiles | None]], canvas: Canvas
) -> None:
    """`panels` has each class's spread, by the label of its axis."""
    row_of_axes = canvas.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (label, spreads) in zip(row_of_axes, panels.items(), strict=True):
        for row, (spread, colour) in enumerate(zip(spreads, colours, strict=True)):
            low, middle, high = spread or (np.nan,) * 3
            axes.plot([low, high], [row, row], color=colour, linewidth=2.2, solid_capstyle="round")
            axes.plot(middle, row, "o", color="white", mec=colour, markersize=4)
        axes.set(xlabel=label, ylim=(len(classes) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_formatter("{x:,.7g}")
        axes.locator_params(axis="x", nbins=6)
    names = [f"{shortened(each.name, 26)} ({each.count:,})" for each in classes]
    row_of_axes[0].set_yticks(range(len(classes)), names)
