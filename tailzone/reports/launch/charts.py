"""The risk and the flight against time."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.launch.result import LaunchModeRecord, LaunchResult
from tailzone.reports.core.document import Figure
from tailzone.reports.core.labels import printable, shortened
from tailzone.reports.core.style import COLOURS, DASHES, INK, shared_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_DECADES = 7
_TIME = "Time of the failure (s)"


def risk_chart(result: LaunchResult) -> list[Figure]:
    modes = [part for part in result.parts if part.to_s > part.from_s and part.expected_casualties.value]
    modes = sorted(modes, key=lambda part: -(part.expected_casualties.value or 0))[: len(COLOURS)]
    caption = "The risk against the time of the failure, with 95% bands. A gap is a period in which no one was hit."
    return [Figure("risk-by-time", caption, partial(_draw_risk, result, modes), 6.5)] if modes else []


def flight_chart(result: LaunchResult) -> Figure:
    return Figure("flight", "The planned flight, and how likely it is to fail.", partial(_draw_flight, result), 5.0)


def _draw_risk(result: LaunchResult, modes: list[LaunchModeRecord], canvas: Canvas) -> None:
    rate, given = canvas.subplots(1, 2, sharex=True)
    for mode, colour, dash in zip(modes, COLOURS, DASHES, strict=False):
        edges_s = [mode.from_s, *(period.to_s for period in mode.periods)]
        style = {"color": colour, "linestyle": dash, "label": printable(shortened(mode.name, 24))}
        for axes, key, divisor in ((rate, "expected_casualties", edges_s[1] - edges_s[0]), (given, "given_failure", 1)):
            found = [getattr(period, key) for period in mode.periods]
            ends = np.array([[each.value, each.low, each.high] if each.value else [np.nan] * 3 for each in found])
            value, low, high = np.repeat(ends / divisor, 2, axis=0).T
            time_s = np.repeat(edges_s, 2)[1:-1]
            axes.plot(time_s, value, **style)
            axes.fill_between(time_s, low, high, color=colour, alpha=0.2, linewidth=0)
    for limit in (each.limit for each in result.criteria if each.quantity == "casualties_given_failure"):
        given.axhline(limit, color=INK, linewidth=0.7, linestyle=":", label="Criterion")
    for axes, title in (
        (rate, "Expected casualties, for each second of flight"),
        (given, "Casualties given a failure"),
    ):
        axes.set(title=title, xlabel=_TIME, yscale="log")
        _show_top_decades(axes)
    shared_legend(canvas)


def _show_top_decades(axes: Axes) -> None:
    values = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in axes.lines])
    top = np.nanmax(values)
    axes.set_ylim(max(np.nanmin(values) / 2, top / 10**_DECADES), 3 * top)


def _draw_flight(result: LaunchResult, canvas: Canvas) -> None:
    height, speed, failing = canvas.subplots(1, 3, sharex=True)
    time_s = np.array(result.track.time_s)
    height.plot(time_s, result.track.altitude_km)
    speed.plot(time_s, result.track.speed_m_s)
    failed = np.zeros(len(time_s))
    for mode in (part for part in result.parts if not part.planned):
        fraction = np.clip((time_s - mode.from_s + 1e-9) / (mode.to_s - mode.from_s + 1e-9), 0, 1)
        failed += (mode.probability.value or 0) * fraction
    failing.plot(time_s, failed)
    for axes, title in (
        (height, "Altitude (km)"),
        (speed, "Speed (m/s)"),
        (failing, "Probability of a failure so far"),
    ):
        axes.set(title=title, xlabel="Time (s)")
