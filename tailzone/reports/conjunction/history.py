"""The parts of a report that run over time: an event's updates, and the passes of a long window."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.conjunction.result import ClosePassRecord, ConjunctionResult
from tailzone.reports.conjunction import figures, words
from tailzone.reports.core import numbers
from tailzone.reports.core.document import Block, Figure, Heading, ReportTable
from tailzone.reports.core.style import BLUE, GREEN, GREY, ORANGE, RED, shared_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_MIN_PROBABILITY_SHOWN = 1e-12
_PASSES_SHOWN = 20


def update_blocks(result: ConjunctionResult) -> Iterator[Block]:
    if len(result.updates) < 2:
        return
    yield Heading("The event over its updates")
    caption = (
        "Each message of this event, at the time it was made. The standard deviations are those of both objects "
        "together, in the encounter plane."
    )
    yield Figure("updates", caption, partial(_draw_updates, result), 6.2)
    yield ReportTable(
        "updates",
        "The messages, oldest first.",
        ["Made (UTC)", "Before TCA", "Probability", "2-D maximum", "Miss", "σ long", "σ short"],
        [
            [
                words.to_the_second(update.created),
                words.duration(max(words.hours_between(update.created, result.tca), 0)),
                numbers.flagged(update.probability),
                numbers.chance(update.pc_2d_max),
                words.length(update.miss_distance_m),
                *(map(words.length, update.sd_m) if update.sd_m else [numbers.DASH] * 2),
            ]
            for update in result.updates
        ],
        [
            update.model_dump(exclude={"probability", "sd_m"})
            | update.probability.model_dump()
            | dict(zip(("long_sd_m", "short_sd_m"), update.sd_m or (None, None), strict=True))
            for update in result.updates
        ],
    )


def _draw_updates(result: ConjunctionResult, canvas: Canvas) -> None:
    assert result.message is not None
    risk, miss, errors = canvas.subplots(1, 3, sharex=True)
    updates = result.updates
    hours = np.array([words.hours_between(update.created, result.tca) for update in updates])
    sizes = np.array([update.probability.size for update in updates])
    bounded = np.array([not update.probability.value for update in updates]) | (sizes < _MIN_PROBABILITY_SHOWN)
    sizes = np.maximum(sizes, _MIN_PROBABILITY_SHOWN)
    risk.plot(hours, sizes, "o-", color=BLUE, markevery=list(~bounded))
    if bounded.any():
        risk.plot(hours[bounded], sizes[bounded], "v", color=BLUE, mfc="white", ms=6, label="at most")
    act, watch = result.message.thresholds
    risk.axhline(act, color=RED, ls="--", lw=1, label="act")
    risk.axhline(watch, color=ORANGE, ls=":", lw=1.2, label="watch")
    risk.set(title="Probability", yscale="log")
    misses_m = np.array([update.miss_distance_m for update in updates])
    size, unit = figures.length_unit(misses_m.max())
    miss.plot(hours, misses_m / size, "o-", color=BLUE)
    miss.set(title=f"Miss distance ({unit})", ylim=(0, 1.1 * misses_m.max() / size or 1))
    sd_m = np.array([update.sd_m or (np.nan, np.nan) for update in updates])
    errors.plot(hours, sd_m[:, 0], "s-", color=GREEN, label="long axis")
    errors.plot(hours, sd_m[:, 1], "^--", color=GREY, label="short axis")
    errors.set(title="Standard deviation (m)", yscale="log" if (sd_m > 0).any() else "linear")
    risk.set_xlim(hours.max() + 0.06 * np.abs(hours).max(), min(hours.min(), 0))
    miss.set_xlabel("Hours before the closest approach")
    shared_legend(canvas)


def pass_blocks(result: ConjunctionResult) -> Iterator[Block]:
    if not result.passes or len(result.passes) < 2:
        return
    yield Heading("The close passes")
    if any(one.probability.size > _MIN_PROBABILITY_SHOWN for one in result.passes):
        caption = f"The probability of each pass, down to {numbers.risk(_MIN_PROBABILITY_SHOWN)}, and of all together."
        yield Figure("passes", caption, partial(_draw_passes, result, result.passes), 5.5)
    yield _pass_table(result.passes)


def terminal_passes(result: ConjunctionResult) -> list[ReportTable]:
    return [_pass_table(result.passes)] if result.passes and len(result.passes) > 1 else []


def _pass_table(passes: Sequence[ClosePassRecord]) -> ReportTable:
    likeliest = sorted(passes, key=lambda one: (-(one.probability.value or 0), one.miss_distance_m))[:_PASSES_SHOWN]
    which = (
        "Each pass" if len(passes) <= _PASSES_SHOWN else f"The {_PASSES_SHOWN} likeliest of the {len(passes)} passes"
    )
    return ReportTable(
        "passes",
        f"{which} within 25 km, or with a probability over 1e-15. The total counts an orbit that collides twice once.",
        ["Pass (UTC)", "Miss", "Speed (m/s)", "Probability", "95% interval"],
        [
            [
                words.to_the_second(one.tca),
                words.length(one.miss_distance_m),
                numbers.amount(one.relative_speed_m_s, 4),
                numbers.flagged(one.probability),
                numbers.interval(one.probability),
            ]
            for one in sorted(likeliest, key=lambda one: one.time_s)
        ],
        [one.model_dump(exclude={"probability", "time_s"}) | one.probability.model_dump() for one in passes],
    )


def _draw_passes(result: ConjunctionResult, passes: Sequence[ClosePassRecord], canvas: Canvas) -> None:
    axes = canvas.subplots()
    size, label = figures.time_axis(result)
    shown = [
        (one.time_s / size, value) for one in passes if (value := one.probability.value or 0) > _MIN_PROBABILITY_SHOWN
    ]
    times, values = np.reshape(shown, (-1, 2)).T
    axes.vlines(times, _MIN_PROBABILITY_SHOWN, values, color=BLUE, lw=0.8)
    axes.plot(times, values, "o", color=BLUE, ms=3, label="one pass")
    total = max(result.probability.size if result.probability else 0, _MIN_PROBABILITY_SHOWN)
    axes.axhline(total, color=RED, ls="--", label="all together")
    half = result.window_s / 2 / size
    axes.set(
        yscale="log", ylim=(_MIN_PROBABILITY_SHOWN, 10 * total), xlim=(-half, half), xlabel=label, ylabel="Probability"
    )
    shared_legend(canvas)
