"""The figures of a conflict report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conflict.result import ConflictResult, EncounterRecord
from tailzone.reports.conflict.words import short_pair_name
from tailzone.reports.core import style
from tailzone.reports.core.labels import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

PAIRS_RANKED = 15

_DECADES = 6  # of accumulated risk
_TOO_CLOSE: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": style.RED,
    "hatch": "////",
    "alpha": 0.4,
    "linewidth": 0.8,
    "label": "under the minimum",
}


def separation(result: ConflictResult, encounter: EncounterRecord, canvas: Canvas) -> None:
    panels = canvas.subplots(1, 1 + has_heights(encounter), squeeze=False)[0]
    times_min = np.array(encounter.times_min)
    level = panels[0]
    _draw_band(level, times_min, encounter.horizontal_nmi, encounter.horizontal_sd_nmi, lowest=0)
    level.axhspan(0, result.closer_than_nmi, **_TOO_CLOSE)
    tops = [min(encounter.horizontal_nmi), result.closer_than_nmi]
    for index, path in enumerate(encounter.paths):
        apart_nmi = np.linalg.norm(np.subtract(path.first_nmi, path.second_nmi), axis=1)
        level.plot(
            times_min, apart_nmi, color=style.ORANGE, linewidth=0.7, label=None if index else "typical conflicts"
        )
        tops.append(float(np.interp(path.conflict_min, times_min, encounter.horizontal_nmi)))
    top_nmi = min(max(encounter.horizontal_nmi) + 2 * max(encounter.horizontal_sd_nmi), 3 * max(tops) + 5 * tops[1])
    level.set(ylabel="Horizontal\nseparation (nmi)", ylim=(0, 1.05 * max(top_nmi, tops[1])))
    if has_heights(encounter):
        _draw_band(panels[1], times_min, encounter.vertical_ft, encounter.vertical_sd_ft, lowest=-np.inf)
        panels[1].axhspan(-result.closer_than_ft, result.closer_than_ft, **_TOO_CLOSE)
        for path in encounter.paths:
            panels[1].plot(times_min, path.vertical_ft, color=style.ORANGE, linewidth=0.7)
        panels[1].set(ylabel=f"Height of {shortened(encounter.aircraft[0], 10)}\nover the other (ft)")
    for axes in panels:
        axes.set(xlabel="Time (min)", xlim=(0, result.horizon_min))
    style.shared_legend(canvas)


def accumulated_risk(result: ConflictResult, canvas: Canvas) -> None:
    axes = canvas.subplots()
    curves = [("any conflict", result.accumulated)] if result.accumulated else []
    if len(result.flights) > 2 or not curves:
        curves += [(short_pair_name(each.name), each.accumulated) for each in result.encounters if each.accumulated]
    lines = []
    for index, (_, probabilities) in enumerate(curves):
        seen = np.where(np.array(probabilities) > 0, probabilities, np.nan)
        width = 1.3 if index else 2.2
        lines += axes.plot(result.times_min, seen, linestyle=style.DASHES[index], linewidth=width)
    finals = [probabilities[-1] for _, probabilities in curves]
    axes.set(yscale="log", xlabel="Time (min)", ylabel="Probability so far", xlim=(0, result.horizon_min))
    axes.set_ylim(min(max(finals) * 1e-4, max(min(finals) / 10, max(finals) * 10**-_DECADES)), max(finals) * 2)
    if len(curves) > 1:
        canvas.legend(lines, [name for name, _ in curves], loc="outside lower center", ncols=2)


def ranking(result: ConflictResult, canvas: Canvas) -> None:
    axes = canvas.subplots()
    parts = [part for part in result.parts or [] if part.probability.value][:PAIRS_RANKED]
    approximations = {approach.name: approach.paielli_erzberger for approach in result.approaches}
    values = np.array([part.probability.value for part in parts], dtype=float)
    ends = np.array([(part.probability.low, part.probability.high) for part in parts], dtype=float)
    rows, left = np.arange(len(parts)), values.min() / 100
    axes.hlines(rows, *ends.T, color=style.BLUE)
    axes.plot(values, rows, "o", color=style.BLUE, label="estimate, with its 95% interval")
    theirs = np.array([approximations.get(part.name) for part in parts], dtype=float)
    hollow: dict[str, Any] = {"color": style.ORANGE, "markerfacecolor": "none", "markersize": 6}
    axes.plot(np.where(theirs >= left, theirs, np.nan), rows, "D", label="Paielli and Erzberger", **hollow)
    if (theirs < left).any():
        axes.plot(np.where(theirs < left, left, np.nan), rows, "<", label="the same, off the scale", **hollow)
    axes.set_yticks(rows, [short_pair_name(part.name) for part in parts])
    axes.set(xscale="log", xlabel="Probability of a conflict", ylim=(len(parts) - 0.4, -0.6))
    style.shared_legend(canvas)


def has_heights(encounter: EncounterRecord) -> bool:
    return any(encounter.vertical_ft) or any(encounter.vertical_sd_ft)


def _draw_band(axes: Axes, times_min: Floats, planned: list[float], spread: list[float], lowest: float) -> None:
    middle, half = np.array(planned), 1.96 * np.array(spread)
    axes.plot(times_min, middle, color=style.BLUE, label="as planned", zorder=3)
    low = np.maximum(middle - half, lowest)
    axes.fill_between(times_min, low, middle + half, color=style.BLUE, alpha=0.15, linewidth=0, label="95% of paths")
