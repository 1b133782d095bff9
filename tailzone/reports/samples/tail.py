"""The report on a file of values."""

from __future__ import annotations

from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.samples.result import FitRecord, ValuesResult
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
from tailzone.reports.core.style import ANSWER_MARK, BLUE, GREY, INK, ORANGE, PALE, shared_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_METHODS = {
    "count": "The answer is a count of the sample. The interval is exact for independent values of any distribution.",
    "pot": "A generalised Pareto distribution is fitted by maximum likelihood to the values past a threshold.",
    "block-maxima": "A generalised extreme value distribution is fitted by maximum likelihood to block extremes.",
}
_INTERVAL = (
    " The interval spans the profile-likelihood intervals of that fit and of a second one, farther out in the tail. It "
    "assumes that the tail goes on as it began."
)


def compose(result: ValuesResult) -> Document:
    answer, facts = _answer(result), _facts(result)
    caption = f"The probability of a value {_side(result)} each level."
    blocks: list[Block] = [answer, Figure("tail", caption, partial(_draw_tail, result), 7.5), facts]
    if result.fit is not None:
        caption = (
            "Left: the mean excess past a threshold, with two standard errors; it is straight where a Pareto tail "
            "holds. Right: the fitted shape and its 95% interval, which should not drift as fewer extremes are used."
        )
        blocks += [
            Heading("Diagnostics"),
            Figure("diagnostics", caption, partial(_draw_checks, result, result.fit), 5.8),
        ]
        blocks.append(_levels(result, result.fit))
    method = _METHODS[result.method] + ("" if result.method == "count" else _INTERVAL)
    blocks += [Heading("Method"), Paragraph(method), *closing(result)]
    return Document("The tail of a file of values", blocks, terminal=[answer, facts])


def _side(result: ValuesResult) -> str:
    return "above" if result.upper_tail else "below"


def _answer(result: ValuesResult) -> Answer:
    if result.probability is not None:
        return numbers.answer(
            f"Probability of {result.column} {_side(result)} {result.level:,.10g}", result.probability
        )
    assert result.quantile is not None
    risk = numbers.risk(result.quantile_risk or 0)
    return numbers.answer(
        f"Level that {result.column} goes {_side(result)} with probability {risk}", result.quantile, ""
    )


def _facts(result: ValuesResult) -> Facts:
    read = f"{result.samples:,} in {PurePath(result.scenario['file']).name}"
    pairs = [("Values", f"{read}, the most extreme {result.observed[0].level:,.6g}")]
    if (fit := result.fit) is None:
        return Facts([*pairs, ("Method", "count, with no distribution assumed")])
    if fit.block_size is None:
        pairs.append(("Fit", f"pot, to the {fit.count:,} values {_side(result)} {fit.threshold:,.6g}"))
    else:
        pairs.append(("Fit", f"block-maxima, to {fit.count:,} blocks of {fit.block_size:,.0f}"))
    ending = "" if fit.end is None else f"; the best fit ends at {fit.end:,.5g}"
    pairs.append(("Shape", f"{fit.shape:.2f} (95% interval {fit.low:.2f} to {fit.high:.2f}){ending}"))
    form = numbers.chance if result.probability else numbers.amount
    return Facts([*pairs, ("With no distribution assumed", f"95% interval {numbers.interval(result.counted, form)}")])


def _levels(result: ValuesResult, fit: FitRecord) -> ReportTable:
    points = [point for point in fit.curve if None not in (point.level, point.low, point.high)]
    probabilities = np.log10([point.chance for point in points])[::-1]
    columns = np.array([[point.level, point.low, point.high] for point in points], dtype=float).reshape(-1, 3)[::-1].T
    rows = []
    for power in range(-1, -16, -1):
        if len(points) and probabilities[0] <= power <= probabilities[-1]:
            level, low, high = (float(np.interp(power, probabilities, column)) for column in columns)
            digits = int(np.clip(np.log10(max(abs(level), 1e-300) / max(high - low, 1e-300)) + 2.5, 2, 8))
            shown = [numbers.amount(value, digits) for value in (level, low, high)]
            rows.append([numbers.risk(10.0**power), shown[0], f"{shown[1]} to {shown[2]}"])
    caption = "The fitted level at each probability."
    return ReportTable(
        "levels", caption, ["Probability", result.column, "95% interval"], rows, [dict(point) for point in fit.curve]
    )


def _draw_tail(result: ValuesResult, canvas: Canvas) -> None:
    axes = canvas.add_subplot()
    seen = [point for point in result.observed if point.chance <= 0.5] or result.observed
    dots = np.array([(point.level, point.chance) for point in seen], dtype=float).T
    axes.plot(*dots, "o", color=INK, markersize=2.2, label="The sample", zorder=3)
    if result.fit is not None:
        probability, level, low, high = np.array(
            [list(dict(point).values()) for point in result.fit.curve], dtype=float
        ).T
        axes.plot(level, probability, color=BLUE, label="The fitted tail")
    _draw_answer(axes, result)
    axes.set_yscale("log", nonpositive="mask")
    if result.fit is not None:
        # The band may run off the page: far out it can be many times as wide as all the rest.
        (left, right), room = axes.get_xlim(), 0.25 * np.ptp(axes.get_xlim())
        axes.fill_betweenx(
            probability, low, high, color=PALE, edgecolor=GREY, linewidth=0.4, label="95% interval of the fit"
        )
        wide = axes.get_xlim()
        axes.set_xlim(max(wide[0], left - room), min(wide[1], right + room))
    axes.set(xlabel=result.column, ylabel=f"Probability of being {_side(result)}")
    axes.legend(loc="lower left" if result.upper_tail else "lower right")


def _draw_answer(axes: Axes, result: ValuesResult) -> None:
    if result.quantile is not None:
        point = result.quantile.value, result.quantile_risk
    else:
        point = result.level, result.probability.value if result.probability else None
    if point[0] is not None and point[1]:
        axes.plot(point[0], point[1], label="The answer", zorder=4, **ANSWER_MARK)
    elif result.level is not None:
        axes.axvline(result.level, color=ORANGE, linestyle="--", label="The level asked")


def _draw_checks(result: ValuesResult, fit: FitRecord, canvas: Canvas) -> None:
    excess_axes, shape_axes = canvas.subplots(1, 2)
    threshold, mean, error = np.reshape(result.mean_excess, (-1, 3)).T
    excess_axes.fill_between(threshold, (mean - 2 * error).clip(0), mean + 2 * error, color=PALE)
    excess_axes.plot(threshold, mean, color=BLUE)
    if fit.threshold is not None:
        excess_axes.axvline(fit.threshold, color=ORANGE, linestyle="--", label="Threshold used")
    excess_axes.set(xlabel=f"Threshold of {result.column}", ylabel="Mean excess")
    count, shape, low, high = np.array([(one.count, one.shape, one.low, one.high) for one in fit.tried]).T
    shape_axes.vlines(count, low, high, color=GREY, linewidth=1)
    shape_axes.plot(count, shape, "o", color=BLUE)
    shape_axes.plot(fit.count, fit.shape, label="The fit used", **ANSWER_MARK)
    shape_axes.set_xscale("log")
    shape_axes.set(xlabel="Values past the threshold" if fit.block_size is None else "Blocks", ylabel="Shape")
    shared_legend(canvas)
