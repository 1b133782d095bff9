"""Draws the charts that a study stores as data."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.arrays import Ints
from tailzone.reports.core import style
from tailzone.studies.result import Chart, GridImage, Line, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_TONES = (*style.COLOURS, style.INK)
_CHARACTERS_ACROSS, _CHARACTERS_OF_MARGIN = 105, 10  # of tick labels: the page's width, and what each y axis takes


def draw(chart: Chart, canvas: Canvas) -> None:
    columns = max(1, min(chart.columns, len(chart.panels)))
    rows = math.ceil(len(chart.panels) / columns)
    legend: dict[str, Any] = {}
    picture = None
    for index, panel in enumerate(chart.panels):
        axes = canvas.add_subplot(rows, columns, index + 1)
        if panel.raster and panel.raster.classes:
            legend |= _classes(axes, panel.raster)
        elif panel.raster:
            picture = _raster(axes, panel.raster), panel.raster.label
        _panel(axes, panel, _CHARACTERS_ACROSS // columns - _CHARACTERS_OF_MARGIN)
        handles, labels = axes.get_legend_handles_labels()
        legend = legend | {label: handle for label, handle in zip(labels, handles, strict=True) if label not in legend}
    if picture:
        canvas.colorbar(picture[0], ax=canvas.axes, label=picture[1], shrink=0.7, aspect=30)
    if legend:
        across = max(1, min(len(legend), 125 // (max(map(len, legend)) + 9)))
        across = math.ceil(len(legend) / math.ceil(len(legend) / across))
        canvas.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=across, handlelength=2.8)


def _panel(axes: Axes, panel: Panel, characters_across: int) -> None:
    for line in panel.lines:
        _line(axes, line)
    axes.set_title(panel.title)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    for name in "xy":
        values = [value for line in panel.lines for value in getattr(line, name) if value is not None]
        if name in panel.log and any(value > 0 for value in values):
            axes.set(**{f"{name}scale": "log"})
        elif name == "y" and not panel.raster:
            axes.ticklabel_format(axis="y", useOffset=False)
    if panel.categories:
        widest = max(len(line) for name in panel.categories for line in name.split("\n"))
        crowded = len(panel.categories) * (widest + 1) > characters_across
        slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(range(len(panel.categories)), panel.categories, **slant)
        axes.grid(visible=False, axis="x")
    if panel.x_range:
        axes.set_xlim(panel.x_range)
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    if panel.equal:
        axes.set_aspect("equal", "box" if panel.raster or panel.x_range else "datalim")


def _line(axes: Axes, line: Line) -> None:
    x, y = np.array(line.x, dtype=float), np.array(line.y, dtype=float)
    colour = _TONES[line.tone % len(_TONES)]
    dash: Any = style.DASHES[line.tone % len(style.DASHES)]
    marker = style.MARKERS[line.tone % len(style.MARKERS)]
    if line.style == "bars":
        axes.bar(x, y, 0.8 * np.diff(np.unique(x)).min() if len(set(x)) > 1 else 0.8, color=colour, label=line.label)
        return
    looks: dict[str, dict[str, Any]] = {
        "line": {"color": colour, "linestyle": dash, "linewidth": 1.2},
        "both": {"color": colour, "linestyle": dash, "linewidth": 1.1, "marker": marker, "markersize": 3},
        "points": {"color": colour, "linestyle": "", "marker": marker, "zorder": 3},
        "cloud": {
            "color": colour,
            "linestyle": "",
            "marker": ".",
            "markersize": 3 if len(x) < 900 else 1,
            "alpha": 0.5,
        },
        "reference": {"color": style.INK, "linestyle": dash, "linewidth": 0.7, "zorder": 2.5},
    }
    axes.plot(x, y, label=line.label, **looks[line.style])


def _raster(axes: Axes, raster: GridImage) -> Any:
    values = np.ma.masked_equal(_digits(raster), 0) * raster.top / 9
    axes.grid(visible=False)
    return axes.imshow(values, "Blues", origin="lower", extent=raster.extent, vmin=0, vmax=raster.top, aspect="auto")


def _classes(axes: Axes, raster: GridImage) -> dict[str, Any]:
    """Fill each class with its colour, from light to dark, and give the legend's entries."""
    from matplotlib import colormaps
    from matplotlib.patches import Patch

    colours = colormaps["viridis"](np.linspace(1, 0, len(raster.classes)))
    picture = np.vstack([np.zeros(4), colours])[_digits(raster)]
    axes.imshow(picture, origin="lower", extent=raster.extent, aspect="auto", zorder=1)
    return {name: Patch(color=colour) for name, colour in zip(raster.classes, colours, strict=True)}


def _digits(raster: GridImage) -> Ints:
    return np.array([np.frombuffer(row.encode(), np.uint8) for row in raster.levels], int) - ord("0")
