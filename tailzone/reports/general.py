"""The report of any model: a custom scenario, a kind with no report of its own, or an answer of the library."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.general.result import GeneralInputRecord, GeneralResult, TailPoint
from tailzone.reports.core import numbers
from tailzone.reports.core.document import (
    Answer,
    Block,
    Document,
    Facts,
    Figure,
    Heading,
    Paragraph,
    ReportTable,
    closing,
)
from tailzone.reports.core.labels import spell_key
from tailzone.reports.core.style import ANSWER_MARK, BLUE, GREY, ORANGE
from tailzone.reports.drivers import driver_blocks
from tailzone.reports.levels import explain_method, zone_level_blocks
from tailzone.reports.modes import mode_blocks, mode_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_INPUTS_SHOWN = 40
_LOG_RATIO = 100  # positive levels that span more than this factor get a logarithmic axis
_SCOPE = (
    "tailzone treats the model as a black box. Intervals and bounds cover the sampling error only, not the error of "
    "the model or of its inputs' distributions."
)


def compose(result: GeneralResult) -> Document:
    return _zones(result) if result.zones or result.origin else _one_output(result)


def _state_answer(result: GeneralResult) -> tuple[Answer, str]:
    """The answer, and its event in words."""
    name, side = result.outputs[0], "above" if result.upper_tail else "below"
    event = (
        "the event" if result.threshold is None else f"{name} {side} {result.threshold:,.10g} {result.unit}".rstrip()
    )
    if result.probability is not None:
        return numbers.answer(f"Probability of {event}", result.probability), event
    if result.quantile is not None:
        subject = f"Level that {name} goes {side} with probability {numbers.risk(result.quantile_risk or 0)}"
        return numbers.answer(subject, result.quantile, result.unit), f"{name} {side} that level"
    if result.mean is not None:
        subject = f"Mean of {name}" + ("" if result.threshold is None else f", given {event}")
        return numbers.answer(subject, result.mean, result.unit), event
    assert result.estimate is not None
    is_probability = 0 <= (result.estimate.value or 0) <= 1  # or it reads well as one
    return numbers.answer("Estimate", result.estimate, None if is_probability else ""), event


def _name_subject(result: GeneralResult) -> str:
    return " of a custom model" if result.kind == "custom" else ""


def _one_output(result: GeneralResult) -> Document:
    name, side = result.outputs[0], "above" if result.upper_tail else "below"
    answer, event = _state_answer(result)
    blocks: list[Block] = [answer]
    if len({point.level for point in (*result.stages, *result.beyond)}) > 1:
        caption = (
            f"The probability of {name} {side} each level. Only the answer has an interval: the rest comes from the "
            "same calls, and shows how much the answer hangs on its level."
        )
        blocks.append(Figure("tail", caption, partial(_draw_tail, result)))
    blocks += explain_method(result.method)
    blocks += [
        *_model_blocks(result),
        *mode_blocks(result.modes or [], event),
        *driver_blocks(result.drivers, event, label=spell_key),
        *closing(result),
    ]
    question = "Rare-event probability" if result.probability else "Extreme quantile" if result.quantile else "Estimate"
    subtitle = question + _name_subject(result)
    return Document(subtitle, blocks, terminal=[answer, *mode_summary(result.modes or []), _cost(result)])


def _zones(result: GeneralResult) -> Document:
    from tailzone.reports.zones.blocks import notice_blocks, zone_answer, zone_convergence, zone_table
    from tailzone.reports.zones.exports import zone_files
    from tailzone.reports.zones.ground import add_ground, ground_answers, ground_blocks, ground_tables, mode_tables
    from tailzone.reports.zones.layers import Overlay
    from tailzone.reports.zones.maps import detail_maps, zone_map

    answers = [*([zone_answer(result)] if result.zones else []), *ground_answers(result)]
    tables, modes = [zone_table(result)] if result.zones else [], mode_tables(result)
    overlay = (
        Overlay(pad_km=("Origin", np.zeros(2)))
        if result.has_own_origin
        else Overlay(nominal="Inputs at their medians" if result.origin else "")
    )
    overlay = add_ground(overlay, result, "origin" if result.has_own_origin else "nominal")
    convergence = zone_convergence(result)
    blocks: list[Block] = [
        *answers,
        zone_map(result, overlay, (_label(result, 0), _label(result, 1))),
        *tables,
        *detail_maps(result, overlay),
        *ground_blocks(result, overlay, result.centre),
        *modes,
        *notice_blocks(result, overlay=overlay),
        *_model_blocks(result),
        *driver_blocks(result.drivers, result.driven_event or "an outcome outside the widest zone", label=spell_key),
        *zone_level_blocks(result, result.method.partition(", ")[0], (_label(result, 0), _label(result, 1))),
        *([Heading("Convergence"), *convergence] if convergence else []),
        *closing(result),
    ]
    return Document(
        ("Safety zones" if result.zones else "Landing places") + _name_subject(result),
        blocks,
        [*answers, *tables, *ground_tables(result, result.centre), *modes, _cost(result)],
        zone_files(result),
    )


def _cost(result: GeneralResult) -> Facts:
    return Facts([("Model", result.model), ("Method", f"{result.method}, {result.calls:,} calls")])


def _model_blocks(result: GeneralResult) -> list[Block]:
    if not result.inputs:
        return [Heading("Model"), _cost(result), Paragraph(_SCOPE)]
    rows = [[spell_key(entry.name), entry.law or "fixed", *_spread(entry)] for entry in result.inputs[:_INPUTS_SHOWN]]
    caption = "The inputs, in the order that the model gets them."
    if len(result.inputs) > _INPUTS_SHOWN:
        caption += f" These are the first {_INPUTS_SHOWN} of {len(result.inputs):,}; tables/inputs.csv has them all."
    pairs = "; ".join(
        f"{first} and {second}, {value:g}" for first, second, value in result.correlations[:_INPUTS_SHOWN]
    )
    caption += f" Correlations of their normal scores: {pairs}." if pairs else " They are independent."
    records = [{"input": entry.name, "law": entry.law or "fixed", "median": entry.median} for entry in result.inputs]
    table = ReportTable(
        "inputs", caption, ["Input", "Distribution", "Median", "Central 95%"], rows, records, align="llrr"
    )
    return [Heading("Model and inputs"), _cost(result), table, Paragraph(_SCOPE)]


def _spread(entry: GeneralInputRecord) -> list[str]:
    if entry.central_95 is None:
        return [f"{entry.median:,.10g}", ""]
    low, high = entry.central_95
    texts = numbers.told_apart((low, entry.median, high), entry.median - low or high - low, 3)
    return [texts[1], f"{texts[0]} to {texts[2]}"]


def _label(result: GeneralResult, column: int) -> str:
    return result.outputs[column] + (f" ({result.unit})" if result.unit else "")


def _draw_tail(result: GeneralResult, canvas: Canvas) -> None:
    axes = canvas.add_subplot()
    if result.stages:
        axes.plot(*_curve(result.stages), "o", color=GREY, mfc="white", label="Stages of the search")
    if result.beyond:
        axes.plot(*_curve(result.beyond), color=BLUE, label="Beyond the answer")
    estimate = result.quantile or result.probability
    if estimate is not None and estimate.value is not None:
        found = np.array([estimate.low, estimate.value, estimate.high], dtype=float)
        asked = np.full(3, result.quantile_risk or result.threshold)
        levels, chances = (found, asked) if result.quantile else (asked, found)
        axes.plot(levels, chances, color=ORANGE, linewidth=2, solid_capstyle="butt")
        axes.plot(levels[1], chances[1], label="The answer, with its 95% interval", **ANSWER_MARK)
    axes.set_yscale("log", nonpositive="mask")
    drawn = [point.level for point in (*result.stages, *result.beyond)]
    if 0 < _LOG_RATIO * min(drawn) < max(drawn):
        axes.set_xscale("log", nonpositive="mask")
    axes.set(xlabel=_label(result, 0), ylabel=f"Probability of being {'above' if result.upper_tail else 'below'}")
    axes.legend(loc="lower left" if result.upper_tail else "lower right")


def _curve(points: list[TailPoint]) -> tuple[list[float], list[float]]:
    return [point.level for point in points], [point.probability for point in points]
