"""The section of every report that says which inputs drive the event."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from tailzone.cases.core.drivers import Driver, Drivers, Histogram, Percentiles, Share
from tailzone.reports.core import numbers, style
from tailzone.reports.core.document import Block, Figure, Heading, Paragraph, ReportTable
from tailzone.reports.core.labels import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_SHOWN = 12
_NAME_CHARACTERS = 44
_MIN_INFORMATION = 1.0  # nats
_FEW_POINTS = 200
_MIN_SHARE = 0.005


def driver_blocks(
    drivers: Drivers | None, event: str = "the event", note: str = "", label: Callable[[str], str] = str
) -> list[Block]:
    """Each input's share, and its distribution given the `event`, such as "a conflict". A `note` describes them.

    `label` words an input's name for the reader. The CSV keeps the name.
    """
    if drivers is None:
        return []
    keys = [driver.name for driver in drivers.inputs]
    labelled = [driver.model_copy(update={"name": label(driver.name)}) for driver in drivers.inputs]
    drivers = drivers.model_copy(update={"inputs": labelled})
    bars = _bars(drivers)
    drawn = [(driver.name, driver.histogram) for driver in drivers.inputs if driver.histogram]
    blocks: list[Block] = [
        Heading(f"Which inputs drive {event}"),
        Paragraph(f"{_finding(drivers, event)} {note}".rstrip()),
    ]
    if len(bars) > 1:
        caption = "Each input's share: how far its distribution given the event is from its usual one."
        blocks.append(Figure("input-shares", caption, partial(_draw_shares, bars), 1.3 + 0.48 * len(bars)))
    blocks.append(_table(drivers, event, keys))
    if drawn:
        caption = f"The leading inputs' distributions given {event}, beside their usual ones, scaled to their peaks."
        blocks.append(
            Figure("input-laws", caption, partial(_draw_histograms, drawn), 0.7 + 3.3 * math.ceil(len(drawn) / 3))
        )
    return blocks


def _finding(drivers: Drivers, event: str) -> str:
    first, *others = drivers.groups or drivers.inputs
    if not others:
        sentences = [f"All of it comes from {first.name}."]
    elif first.share < 2 / max(len(others) + 1, 6) and first.share < 1.5 * others[0].share:
        sentences = [f"No one input leads: the largest share is that of {first.name}, {first.share:.0%}."]
    else:
        then = " and ".join(f"{other.name} ({other.share:.0%})" for other in others[:2] if other.share >= 0.02)
        sentences = [f"The largest share is that of {first.name} ({first.share:.0%}){', then ' if then else ''}{then}."]
    if drivers.information < _MIN_INFORMATION:
        sentences.append(f"No input is far from usual in {event}, so these shares say little.")
    if drivers.correlated:
        sentences.append("The inputs are correlated: one may have a share only because it moves with another.")
    rough = ": small, so they are rough" if drivers.effective_points < _FEW_POINTS else ""
    sentences.append(
        f"The shares have no interval. They come from this run's own samples, whose effective sample size is at most "
        f"{numbers.amount(drivers.effective_points, 2)}{rough}."
    )
    return " ".join(sentences)


def _bars(drivers: Drivers) -> list[Share]:
    count = len(drivers.groups) if drivers.groups else drivers.input_count
    bars = list(drivers.groups or drivers.inputs)[:_SHOWN]
    if count > len(bars):
        bars.append(Share(name=f"{count - len(bars):,} more", share=max(0.0, 1 - sum(bar.share for bar in bars))))
    return bars


def _draw_shares(bars: Sequence[Share], canvas: Canvas) -> None:
    axes = canvas.subplots()
    shares = [100 * bar.share for bar in bars]
    colours = [style.BLUE if rank < _SHOWN else style.GREY for rank in range(len(bars))]
    drawn = axes.barh(range(len(bars)), shares, height=0.62, color=colours)
    axes.bar_label(drawn, [_percent(bar.share) for bar in bars], padding=3)
    axes.set_yticks(range(len(bars)), [shortened(bar.name, _NAME_CHARACTERS) for bar in bars])
    axes.set(xlabel="Share (%)", xlim=(0, 1.1 * max(*shares, 1.0)), ylim=(len(bars) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def _draw_histograms(histograms: Sequence[tuple[str, Histogram]], canvas: Canvas) -> None:
    columns = 2 if len(histograms) == 4 else min(len(histograms), 3)
    for place, (name, histogram) in enumerate(histograms):
        axes = canvas.add_subplot(math.ceil(len(histograms) / columns), columns, place + 1)
        _draw_histogram(axes, histogram)
        axes.set_xlabel(textwrap.fill(shortened(name, _NAME_CHARACTERS), 78 // columns))
    style.shared_legend(canvas)


def _draw_histogram(axes: Axes, histogram: Histogram) -> None:
    usual, given = ([count / max(counts) for count in counts] for counts in (histogram.usual, histogram.given_event))
    axes.stairs(usual, histogram.edges, fill=True, facecolor=style.PALE, edgecolor=style.GREY, lw=0.6, label="usual")
    axes.stairs(given, histogram.edges, color=style.RED, lw=1.4, label="given the event")
    if histogram.logarithmic:
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", nbins=4)
        axes.xaxis.set_major_formatter(lambda tick, _: f"{round(tick, 12) if abs(tick) > 1e-6 else tick:,.7g}")
    axes.set(yticks=[], ylim=(0, 1.05))
    axes.spines["left"].set_visible(False)
    axes.grid(visible=False)


def _table(drivers: Drivers, event: str, keys: Sequence[str]) -> ReportTable:
    leading = sum(driver.share >= _MIN_SHARE for driver in drivers.inputs)
    shown = drivers.inputs[: min(max(leading, _SHOWN // 2), _SHOWN)]
    columns = ["Input", "Share", "Usual", "Given the event"]
    rows = [
        [driver.name, _percent(driver.share), _range(driver.usual, driver), _range(driver.given_event, driver)]
        for driver in shown
    ]
    caption = f"Each input's median and its 5% to 95% range, in all runs and given {event}."
    if any(driver.elasticity is not None for driver in shown):
        columns.append("1% less spread")
        for row, driver in zip(rows, shown, strict=True):
            row.append(
                numbers.DASH if driver.elasticity is None else f"{-driver.elasticity:+z.1f}%".replace("+0.0", "0.0")
            )
        caption += " The last column is the change in its probability if a normal input had 1% less spread."
    if len(shown) < len(drivers.inputs):
        caption += f" tables/input-shares.csv has {len(drivers.inputs) - len(shown)} more."
    records = [
        {
            "input": key,
            "share": driver.share,
            "information_nats": driver.information,
            "elasticity_to_sd": driver.elasticity,
            **dict(zip(("usual_p05", "usual_p50", "usual_p95"), driver.usual, strict=True)),
            **dict(zip(("event_p05", "event_p50", "event_p95"), driver.given_event, strict=True)),
        }
        for key, driver in zip(keys, drivers.inputs, strict=True)
    ]
    return ReportTable("input-shares", caption, columns, rows, records)


def _range(percentiles: Percentiles, driver: Driver) -> str:
    """With the digits that tell its ends apart."""
    low, _, high = percentiles
    width = high - low or driver.usual[2] - driver.usual[0]
    if driver.histogram and driver.histogram.logarithmic:
        texts = [numbers.amount(value, 2) for value in percentiles]
    else:
        texts = numbers.told_apart(percentiles, width)
    return f"{texts[1]} ({texts[0]} to {texts[2]})"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= _MIN_SHARE else "< 1%"
