"""How answers show themselves in a notebook, and their `plot()`."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tailzone.cases.core.result import EstimateRecord, Result
from tailzone.errors import InputError, suggest
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.sensitivity.indices import Sensitivity
from tailzone.reports.core import numbers, style
from tailzone.reports.core.document import Answer, Block, Document, Facts, Figure, ReportTable
from tailzone.reports.core.folder import compose
from tailzone.reports.core.fonts import find_fonts
from tailzone.reports.core.notes import annotate
from tailzone.reports.page.build import fragment_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

    from tailzone.estimators.zones.zone import Zones

_INPUTS_DRAWN = 20
_SCREEN_DOTS_PER_INCH = 120


def show(answer: Any) -> str:
    """The finding with its notes, the terminal's tables, and the first figure."""
    document, is_scenario = _document(answer), isinstance(answer, Result)
    answers: list[Block] = [block for block in document.blocks if isinstance(block, Answer)]
    rest = [block for block in document.terminal if isinstance(block, Facts | ReportTable)]
    figures = [] if isinstance(answer, Estimate) else list(_figures(document))[:1]
    pictures = {}
    for figure in figures:
        png = io.BytesIO()
        style.render(figure, png, _fallback_fonts(answer))
        pictures[figure.name] = png.getvalue()
    return fragment_text(answer.title if is_scenario else "", [*answers, *figures, *rest], pictures)


def plot(answer: Any, name: str | None) -> Canvas:
    from matplotlib import pyplot

    figures = {figure.name: figure for figure in _figures(_document(answer))}
    if not figures:
        raise InputError("this result has no figure; print it, or read its summary()")
    if name is not None and name not in figures:
        raise InputError(f"name={name!r} is no figure of this result; {suggest(str(name), figures)}")
    figure = figures[name or next(iter(figures))]
    with style.styled(_fallback_fonts(answer)):
        canvas = pyplot.figure(figsize=style.size_inches(figure), dpi=_SCREEN_DOTS_PER_INCH, layout="constrained")
        style.draw(figure, canvas)
    return canvas


def _figures(document: Document) -> Iterator[Figure]:
    return (block for block in document.blocks if isinstance(block, Figure))


def _fallback_fonts(answer: Any) -> tuple[str, ...]:
    return find_fonts(answer.model_dump_json() if isinstance(answer, Result) else repr(answer)).families


def _document(answer: Any) -> Document:
    if isinstance(answer, Result):
        return compose(answer)
    if isinstance(answer, Estimate):
        blocks = _estimate_blocks(answer)
    else:
        blocks = _sensitivity_blocks(answer) if isinstance(answer, Sensitivity) else _zone_blocks(answer)
    cost = Facts([("Method", f"{answer.method}, {answer.calls:,} calls")])
    tables = [block for block in blocks if isinstance(block, ReportTable)]
    return annotate(Document("", blocks, [*tables, cost]), Result(**_header(answer)))


def _header(answer: Any) -> dict[str, Any]:
    """What a stored result must have. An answer from the library has no scenario."""
    known = {"method": answer.method, "calls": answer.calls, "warnings": list(answer.warnings)}
    return known | {"kind": "custom", "title": "", "command": "", "scenario": {}, "seed": 0}


def _estimate_blocks(estimate: Estimate) -> list[Block]:
    """An estimate does not know its question. One from 0 to 1 reads well as a probability, whatever it is."""
    record = EstimateRecord.of(estimate)
    form = numbers.chance if 0 <= estimate.value <= 1 else numbers.amount
    status = "" if estimate.status == "ok" else f", {estimate.status.upper()}"
    answer = Answer(
        f"Estimate: {numbers.value(record, form)}{status}",
        f"95% interval: {numbers.interval(record, form)}.",
        alert=estimate.status != "ok",
    )
    return [answer, Figure("estimate", "", partial(_draw_estimate, estimate), 6.0)]


def _draw_estimate(estimate: Estimate, canvas: Canvas) -> None:
    steps = [step for step in estimate.steps if np.isfinite(step.level) and step.probability > 0]
    if steps:
        stages, axes = canvas.subplots(1, 2, width_ratios=[2, 1])
        stages.semilogy([step.level for step in steps], [step.probability for step in steps], "o-", mfc="white")
        stages.set(title="Stages of the search", ylabel="Probability of passing it")
        stages.set_xlabel("Level of the output; of minus the output, for a lower tail")
    else:
        axes = canvas.add_subplot()
    levels = (0.68, 0.95, 0.99)
    for place, level in enumerate(levels):
        axes.plot([place] * 2, estimate.interval(level), color=style.BLUE, linewidth=3, solid_capstyle="butt")
    axes.plot(range(len(levels)), [estimate.value] * len(levels), **style.ANSWER_MARK)
    axes.set_xticks(range(len(levels)), [f"{level:.0%}" for level in levels])
    axes.set(title=f"Estimate ({estimate.status})", xlabel="Confidence of the interval", xlim=(-0.6, len(levels) - 0.4))
    axes.yaxis.set_major_formatter("{x:.5g}")


def _zone_blocks(zones: Zones) -> list[Block]:
    from tailzone.cases.general.library import to_result
    from tailzone.reports.zones.blocks import zone_answer, zone_convergence, zone_table
    from tailzone.reports.zones.maps import zone_map

    result = to_result(zones)
    return [zone_answer(result), zone_map(result), zone_table(result), *zone_convergence(result)]


def _sensitivity_blocks(indices: Sensitivity) -> list[Block]:
    blocks: list[Block] = []
    for index, estimates in indices.items():
        records = {name: EstimateRecord.of(estimate) for name, estimate in estimates.items()}
        rows = [
            [name, numbers.value(record, numbers.amount), numbers.interval(record, numbers.amount), record.status]
            for name, record in records.items()
        ]
        blocks.append(ReportTable(index, "", ["Input", index, "95% interval", "Status"], rows))
    rows_drawn = min(max(map(len, indices.values()), default=1), _INPUTS_DRAWN)
    figure = Figure("indices", "The largest of each index, with 95% intervals.", partial(_draw_indices, indices))
    return [replace(figure, height_cm=2.5 + 0.5 * rows_drawn), *blocks]


def _draw_indices(indices: Sensitivity, canvas: Canvas) -> None:
    for axes, (index, estimates) in zip(
        canvas.subplots(1, len(indices), squeeze=False)[0], indices.items(), strict=True
    ):
        largest = sorted(estimates.items(), key=lambda item: -abs(item[1].value))[:_INPUTS_DRAWN]
        places = range(len(largest))
        axes.barh(places, [estimate.value for _, estimate in largest], color=style.PALE, edgecolor=style.BLUE)
        axes.hlines(places, *np.transpose([estimate.interval() for _, estimate in largest]), color=style.INK)
        axes.set_yticks(places, [name for name, _ in largest])
        axes.set_title(index)
        axes.invert_yaxis()
