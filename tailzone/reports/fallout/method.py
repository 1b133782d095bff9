"""How the answers were reached, and how they settled."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from tailzone.cases.debris.impacts.result import QuestionRecord
from tailzone.cases.fallout.result import FalloutResult
from tailzone.reports.core.document import Block, Figure, Heading, Paragraph, ReportTable
from tailzone.reports.core.labels import shortened
from tailzone.reports.core.style import MARKERS
from tailzone.reports.levels import explain_method, level_blocks, zone_level_blocks
from tailzone.reports.zones.blocks import zone_convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_DENSEST = "A zone is the region where falls are densest, which makes it the smallest for its risk."
_SHAPES = {
    "cep": "A zone is a circle, which is seldom the smallest region for its risk.",
    "isoquantiles": "A zone has a radius of equal risk in each direction; it is not the smallest region for its risk.",
}
_CALIBRATED = "Some of the falls give its shape. Its size and its risk come from others, which had no part in that."
_UNCALIBRATED = (
    "By the uncalibrated rule of Pastel (2012), the same falls give its shape and its size, so it may be left more "
    "often than asked. Its risk is measured on other falls."
)
_RARE = (
    "Except in crude Monte Carlo (cmc), inputs are drawn so that rare falls come often, and each fall is weighted to "
    "make up for it. Intervals and bounds cover this sampling error only, not that of the model or its distributions."
)
_PIECES = (
    "Each run draws the state and the weather once, and then a few pieces. They estimate how likely each class is to "
    "be outside in that run, and the probability that any of all the pieces is follows. Two such estimates err on "
    "opposite sides; intervals span both, and bounds rest on the higher."
)
_MAX_CURVES = 6


def method_blocks(result: FalloutResult) -> list[Block]:
    rows = [[question.name, question.method, f"{question.calls:,}"] for question in result.questions]
    if set_up := result.calls - sum(question.calls for question in result.questions):
        rows.append(["inputs' effects and map", "", f"{set_up:,}"])
    stepped = [question for question in result.questions if len(question.steps) > 1][:_MAX_CURVES]
    convergence = zone_convergence(result)
    if stepped:
        caption = "The probability of passing each level on the search's way to the event, against the falls spent."
        convergence.append(Figure("search", caption, partial(_draw_search, stepped), height_cm=4.8))
    zones = [_SHAPES.get(result.questions[0].method, _DENSEST), _CALIBRATED if result.calibrated else _UNCALIBRATED]
    return [
        Heading("Method"),
        Paragraph(" ".join([*zones, _RARE]) if result.zones else _RARE),
        *([Paragraph(_PIECES)] if any(question.method == "pieces" for question in result.questions) else []),
        ReportTable(
            "calls", "The falls computed for each question.", ["Question", "Method", "Falls"], rows, align="llr"
        ),
        *_level_blocks(result),
        *([Heading("Convergence"), *convergence] if convergence else []),
    ]


def _level_blocks(result: FalloutResult) -> list[Block]:
    """For the first question only: the search figure has the levels of the others."""
    first = result.questions[0]
    if result.zones:
        return zone_level_blocks(result, first.method, ("East (km)", "North (km)"))
    if result.farther_than and len(result.questions) == 1:
        label = "Distance from the nominal impact (km)"
        return level_blocks(first.method, first.steps, label, result.farther_than.distance_km, 1)
    return explain_method(first.method)


def _draw_search(questions: list[QuestionRecord], canvas: Canvas) -> None:
    axes = canvas.add_subplot()
    for question, marker in zip(questions, MARKERS, strict=False):
        calls, chances = zip(*((step.calls, step.probability) for step in question.steps), strict=True)
        axes.plot(calls, chances, marker=marker, linewidth=1, label=f" {shortened(question.name, 30)}")
    axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="Model calls", ylabel="Probability")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    canvas.legend(loc="outside right upper")
