"""What AST or ANAIS did in a run: the method in words, and its levels closing in on the answer."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.core.result import StepRecord
from tailzone.reports.core.document import Block, Figure, Heading, Paragraph
from tailzone.reports.core.style import BLUE, INK, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

    from tailzone.cases.core.zone_records import ZonedResult

_METHODS = {
    "ast": (
        "How AST closed in",
        "The adaptive splitting technique (AST) reaches a rare event through a ladder of likelier ones. At each level "
        "it keeps the samples that went farthest, copies them, and moves each copy by small random steps that may not "
        "fall back under the level. The probability of a level is the product of the fractions kept so far.",
    ),
    "anais": (
        "How ANAIS closed in",
        "Adaptive non-parametric importance sampling (ANAIS) draws its samples in batches. The farthest of a batch set "
        "a level, and the next batch is drawn from kernels on the inputs that passed it. Each sample is weighted by "
        "how much likelier that made it. The levels stop at the event, and the calls that are left measure it.",
    ),
}
_FOR_ZONES = "For zones, farther means where the outcomes are sparser, and the event is to leave the widest zone."


def explain_method(method: str) -> list[Block]:
    """Nothing for a method other than these two."""
    if (words := _METHODS.get(method.removesuffix("-mvs"))) is None:
        return []
    heading, text = words
    return [Heading(heading), Paragraph(f"{text} {_FOR_ZONES}" if method.endswith("-mvs") else text)]


def level_blocks(method: str, steps: Sequence[StepRecord], label: str, threshold: float, scale: float) -> list[Block]:
    """For a probability. `scale` turns a step's level into the quantity `label`, whose event is at `threshold`."""
    blocks = explain_method(method)
    if blocks and len(steps) > 1:
        caption = "Each level as the calls go on (left), and the probability of passing it (right)."
        blocks.append(Figure("levels", caption, partial(_draw_levels, steps, label, threshold, scale), 5.6))
    return blocks


def zone_level_blocks(result: ZonedResult, method: str, labels: tuple[str, str]) -> list[Block]:
    blocks = explain_method(method)
    if blocks and result.zones and result.levels:
        caption = (
            "Samples beyond each level, darker for later levels, and the widest zone's edge (left). The method's own "
            "estimate of the probability beyond each level (right)."
        )
        blocks.append(Figure("zone-levels", caption, partial(_draw_zone_levels, result, labels), 7.5))
    return blocks


def _draw_levels(steps: Sequence[StepRecord], label: str, threshold: float, scale: float, canvas: Canvas) -> None:
    by_level, by_probability = canvas.subplots(1, 2)
    calls, levels = [step.calls for step in steps], [scale * step.level for step in steps]
    by_level.plot(calls, levels, "o-", color=BLUE, linewidth=1, label="levels")
    by_level.axhline(threshold, color=RED, linestyle="--", label="the event")
    if 0 < 20 * min(threshold, *levels) < max(levels):
        by_level.set_yscale("log")
    by_level.set(xlabel="Model calls", ylabel=label)
    by_level.xaxis.set_major_formatter("{x:,.0f}")
    by_level.locator_params(axis="x", nbins=5)
    by_level.legend()
    _draw_probabilities(by_probability, calls, [step.probability for step in steps])


def _draw_zone_levels(result: ZonedResult, labels: tuple[str, str], canvas: Canvas) -> None:
    from matplotlib import colormaps

    ground, by_probability = canvas.subplots(1, 2, width_ratios=[1.5, 1])
    colours = colormaps["viridis"](np.linspace(0.95, 0, len(result.levels)))
    for level, colour in zip(result.levels, colours, strict=True):
        ground.plot(*np.reshape(level.points, (-1, 2)).T, ".", color=colour, markersize=2.5)
    widest = min(result.zones or [], key=lambda zone: zone.risk)
    for rings in widest.outline:
        ground.plot(*np.transpose(rings[0]), color=INK, linewidth=0.4)
    ground.set(xlabel=labels[0], ylabel=labels[1])
    if result.origin:
        ground.set_aspect("equal", "datalim")
    calls, probabilities = zip(*((level.calls, level.probability) for level in result.levels), strict=True)
    _draw_probabilities(by_probability, calls, probabilities)
    by_probability.scatter(calls, probabilities, 18, colours, zorder=3)
    by_probability.axhline(widest.risk, color=RED, linestyle="--", label="the least risk asked")
    by_probability.legend()


def _draw_probabilities(axes: Axes, calls: Sequence[int], probabilities: Sequence[float]) -> None:
    axes.plot(calls, probabilities, "o-", color=BLUE, linewidth=1)
    if max(probabilities) > 0:
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="Model calls", ylabel="Probability beyond the level")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=4)
