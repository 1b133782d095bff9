"""The sections on a recording: its measured errors, and the aircraft left out."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from tailzone.cases.conflict.result import MeasuredError, RecordingRecord
from tailzone.reports.core import style
from tailzone.reports.core.document import Block, Figure, Heading, Paragraph, ReportTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_LISTED = 15


def error_blocks(recording: RecordingRecord) -> list[Block]:
    heading, errors = Heading("Errors measured in the recording"), recording.errors
    if not errors:
        return [heading, Paragraph("Too few flights, or too short ones, are recorded to check the errors assumed.")]
    method = (
        "Once a minute, each aircraft's course, speed and rate of climb were held, and compared with where it then "
        "flew. So the errors include its turns and changes of level. A growth is the root mean square of the error "
        "over the time ahead; its interval comes from resampling whole flights."
    )
    table = ReportTable(
        "measured-errors",
        "The growth of each error's standard deviation.",
        ("Error", "Unit", "Measured", "95% interval", "Used here", "Flights", "Tail"),
        [
            (
                error.name,
                f"{error.unit}/min",
                f"{error.growth_per_min:g}",
                "{:g} to {:g}".format(*error.growth_interval),
                f"{error.used_per_min:g}",
                f"{error.flights:,}",
                "HEAVIER than normal" if error.heavy else "not shown heavier",
            )
            for error in errors
        ],
        align="llrrrrl",
    )
    tails = (
        "The fraction of predictions that missed by more than each size, against normal errors. Where the measured "
        "curve lies above a normal one, that normal error understates the risk. Nothing is known below the curve's end."
    )
    return [
        heading,
        Paragraph(method),
        table,
        Figure("error-growth", "The errors' root mean square, by the time ahead.", partial(_growth, errors), 5.0),
        Figure("error-tails", tails, partial(_tails, errors), 5.6),
    ]


def left_out_blocks(recording: RecordingRecord) -> list[Block]:
    absent = recording.left_out
    if not absent:
        return []
    caption = "Aircraft of the recording that were left out."
    if len(absent) > _LISTED:
        caption += f" All {len(absent):,} are in tables/left-out.csv."
    rows = [(each.name, each.reason) for each in absent[:_LISTED]]
    return [
        ReportTable("left-out", caption, ("Aircraft", "Reason"), rows, [each.model_dump() for each in absent], "ll")
    ]


def _growth(errors: list[MeasuredError], canvas: Canvas) -> None:
    for axes, error in zip(canvas.subplots(1, len(errors), squeeze=False)[0], errors, strict=True):
        ends_min = np.array([0, error.lookaheads_min[-1]])
        axes.plot(error.lookaheads_min, error.spreads, "o", color=style.BLUE, markersize=2.5, label="measured")
        axes.plot(ends_min, error.growth_per_min * ends_min, "--", color=style.ORANGE, label="the growth fitted")
        if not error.is_used:
            axes.plot(ends_min, error.used_per_min * ends_min, ":", color=style.INK, label="the growth used here")
        axes.set(title=error.name.capitalize(), xlabel="Ahead (min)", ylabel=error.unit, xlim=(0, None))
    style.shared_legend(canvas)


def _tails(errors: list[MeasuredError], canvas: Canvas) -> None:
    panels = canvas.subplots(1, len(errors), squeeze=False, sharey=True)[0]
    for axes, error in zip(panels, errors, strict=True):
        sizes, fractions = np.array(error.tail).T
        axes.plot(sizes, fractions, color=style.BLUE, label="measured")
        spread, used = error.spreads[error.lookaheads_min.index(error.tail_min)], error.used_per_min * error.tail_min
        grid = np.linspace(0, max(1.05 * sizes.max(), 3 * used, 1e-3), 200)
        if spread:
            axes.plot(grid, 2 * ndtr(-grid / spread), "--", color=style.ORANGE, label="normal, of the same spread")
        if used and not error.is_used:
            axes.plot(grid, 2 * ndtr(-grid / used), ":", color=style.INK, label="normal, as used here")
        axes.set(
            title=error.name.capitalize(), xlabel=f"{error.unit}, {error.tail_min:g} min ahead", xlim=(0, grid[-1])
        )
    panels[0].set(yscale="log", ylim=(1e-6, 1.5), ylabel="Fraction beyond")
    style.shared_legend(canvas)
