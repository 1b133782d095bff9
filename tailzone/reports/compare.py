"""The report of `tailzone compare`: a table and a figure for each thing that the scenario asks."""

from __future__ import annotations

import math
import statistics
from functools import partial
from typing import TYPE_CHECKING

from tailzone.cases.compare.comparison import ComparisonResult, Measure, MethodSummary
from tailzone.formats.csv_out import records_text
from tailzone.reports.core import numbers, style
from tailzone.reports.core.document import Answer, Block, Bullets, Document, Figure, Heading, ReportTable, closing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_SHOWN_DECADES = 3  # on either side of the truth; runs beyond are drawn at the edge


def compose(result: ComparisonResult) -> Document:
    blocks: list[Block] = []
    terminal: list[Answer | ReportTable] = []
    for place, measure in enumerate(result.measures):
        suffix = f"-{place + 1}" if place else ""
        answer, table = _answer(measure, result.runs), _table(measure, f"comparison{suffix}", result.runs)
        caption = "Left, every run; hollow marks are runs whose status is not ok. Right, the error over the runs."
        height_cm = min(2.2 + 0.62 * len(measure.rows), 22.0)
        blocks += [answer, table, Figure(f"comparison{suffix}", caption, partial(_draw, measure), height_cm)]
        terminal += [answer, table]
    blocks += [Heading("How to read the tables"), Bullets(_key(result)), *closing(result)]
    return Document("Methods compared", blocks, terminal, {"runs.csv": partial(_runs_text, result)})


def _subject(measure: Measure) -> str:
    return measure.quantity.capitalize() if measure.risk is None else f"Zone of risk {numbers.risk(measure.risk)}"


def _value(measure: Measure, value: float | None, *rows: MethodSummary) -> str:
    """With the digits that the mean of the steadiest of `rows` resolves."""
    error = min((row.relative_error / math.sqrt(len(row.trials)) for row in rows if row.relative_error), default=0)
    digits = min(numbers.digits_to(value or 0, error * abs(value or 0)), 6)  # FORM and its like have no spread
    return (numbers.chance if measure.quantity == "probability" else numbers.amount)(value, digits)


def _error(row: MethodSummary, measure: Measure) -> float | None:
    return row.rmse if measure.truth else row.relative_error


def _answer(measure: Measure, runs: int) -> Answer:
    subject, unit = _subject(measure), f" {measure.unit}".rstrip()
    known = "least area" if measure.quantity == "area" else "truth"
    detail = f"{runs} runs of each method. "
    if measure.truth is not None:
        detail += f"The {known} is {_value(measure, measure.truth, *measure.rows)}{unit}."
    elif measure.quantity != "area":
        detail += "The truth is not known, and a steady method may still be biased."
    trusted = [row for row in measure.rows if 2 * row.ok > runs]
    if measure.quantity == "area":
        if not trusted:
            return Answer(f"{subject}: no method verifies it in most runs", detail.strip(), alert=True)
        best = min(trusted, key=lambda row: row.mean or math.inf)
        found = f"{best.method} has the least verified area, {_value(measure, best.mean, best)}{unit}"
        return Answer(f"{subject}: {found}", detail.strip())
    able = [(error, row.method) for row in trusted if (error := _error(row, measure)) is not None]
    if not able:
        return Answer(f"{subject}: no method has the status ok in most runs", detail, alert=True)
    error, method = min(able)
    among = "" if len(trusted) == len(measure.rows) else " Only methods that were ok in most runs are ranked."
    word = "error" if measure.truth else "spread"
    return Answer(f"{subject}: {method} has the least {word}, {_percent(error)}", detail + among)


def _table(measure: Measure, name: str, runs: int) -> ReportTable:
    zone, known = measure.quantity == "area", bool(measure.truth)
    unit = f" ({measure.unit})" if measure.unit else ""
    cells = {
        "Method": lambda row: row.method,
        ("Area" if zone else "Mean") + unit: lambda row: _value(measure, row.mean, row),
        ("Excess" if zone else "Bias"): (lambda row: _percent(row.bias, signed=True)) if known else None,
        "Spread": lambda row: _percent(row.relative_error),
        "RMSE": (lambda row: _percent(row.rmse)) if known and not zone else None,
        "Outside": _outside if zone else None,
        ("Verified" if zone else "Ok"): lambda row: f"{row.ok}/{runs}",
        "Held": (lambda row: f"{row.covered}/{row.ok}" if row.ok else numbers.DASH) if known and not zone else None,
        "Calls": lambda row: f"{row.calls:,.0f}",
        "Seconds": lambda row: numbers.amount(row.seconds, 2) if row.seconds >= 0.001 else "< 0.001",
        "Gain": (lambda row: numbers.amount(row.gain, 2)) if measure.quantity == "probability" else None,
    }
    shown = {column: cell for column, cell in cells.items() if cell}
    rows = [[cell(row) for cell in shown.values()] for row in measure.rows]
    records = [{"measure": measure.name, **row.model_dump(exclude={"trials"})} for row in measure.rows]
    return ReportTable(name, f"{_subject(measure)}, by method.", list(shown), rows, records)


def _outside(row: MethodSummary) -> str:
    residuals = [trial.residual for trial in row.trials if trial.residual is not None]
    return numbers.chance(statistics.fmean(residuals)) if residuals else numbers.DASH


def _percent(fraction: float | None, signed: bool = False) -> str:
    if fraction is None:
        return numbers.DASH
    sign = "+" if signed and fraction > 0 else ""
    return f"{sign}{fraction:.3%}" if abs(fraction) < 1e-4 else f"{sign}{numbers.amount(100 * fraction, 2)}%"


def _key(result: ComparisonResult) -> list[str]:
    quantities = {measure.quantity for measure in result.measures}
    slack = 1 / math.sqrt(2 * (result.runs - 1))
    lines = [
        "Spread is the runs' standard deviation over their mean: the relative error. "
        f"From {result.runs} runs it is itself uncertain by {slack:.0%} or more.",
        "Calls and Seconds are for one run of the whole scenario: the mean, and the median by the clock.",
    ]
    if quantities != {"area"}:
        lines.append("Ok counts the runs that trusted their own interval. Every run is in the other columns.")
    if any(measure.truth and measure.quantity != "area" for measure in result.measures):
        lines.append(
            "Bias and RMSE (root mean square error) are relative to the truth. "
            "Held counts the ok runs whose 95% interval holds it."
        )
    if "probability" in quantities:
        lines.append(
            "Gain is how many times more calls crude Monte Carlo needs for the same error. "
            "None is given for a bias over 30% or an error over 70%, nor, with no truth, unless most runs were ok."
            + (" The calls of the scenario's other questions lower it." if len(result.measures) > 1 else "")
        )
    if "area" in quantities:
        lines.append(
            "Outside is the mean of each run's own estimate of the probability outside its zone. "
            "A zone that is not verified may be smaller only because it leaks."
        )
    return lines


def _draw(measure: Measure, canvas: Canvas) -> None:
    runs, errors = canvas.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    _draw_runs(measure, runs)
    _draw_errors(measure, errors)
    runs.set_yticks(range(len(measure.rows)), [row.method for row in measure.rows])
    runs.set_ylim(len(measure.rows) - 0.5, -0.5)
    for axes in (runs, errors):
        axes.tick_params(axis="y", length=0)


def _draw_runs(measure: Measure, axes: Axes) -> None:
    values = [trial.value for row in measure.rows for trial in row.trials if trial.value]
    logarithmic = measure.quantity == "probability" and bool(values)
    low, high = -math.inf, math.inf
    if logarithmic:
        centre = measure.truth or statistics.median(values)
        low, high = centre / 10**_SHOWN_DECADES, centre * 10**_SHOWN_DECADES
        axes.set_xscale("log")
    for place, row in enumerate(measure.rows):
        drawn = [trial for trial in row.trials if trial.value is not None and (trial.value or not logarithmic)]
        heights = [place + 0.5 * ((0.618 * index + 0.5) % 1 - 0.5) for index in range(len(drawn))]
        fills = [style.BLUE if trial.status == "ok" else "white" for trial in drawn]
        across = [min(max(trial.value or 0.0, low), high) for trial in drawn]
        axes.scatter(across, heights, s=12, facecolors=fills, edgecolors=style.BLUE, linewidths=0.6)
        if missing := len(row.trials) - len(drawn):
            note = f"{missing} of {len(row.trials)} gave {'0' if logarithmic else 'no value'}"
            axes.text(0.01, place, note, transform=axes.get_yaxis_transform(), va="center", size=7, color=style.RED)
    if measure.truth is not None:
        label = "least area" if measure.quantity == "area" else "truth"
        axes.axvline(measure.truth, color=style.ORANGE, linestyle="--", label=label)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    name = "Area" if measure.quantity == "area" else _subject(measure)
    clipped = any(not low <= value <= high for value in values)
    axes.set_xlabel(
        (f"{name} ({measure.unit})" if measure.unit else name)
        + (f"; runs over {10**_SHOWN_DECADES:,} times off are drawn there" if clipped else "")
    )


def _draw_errors(measure: Measure, axes: Axes) -> None:
    errors = [(_error(row, measure) if measure.quantity != "area" else row.relative_error) for row in measure.rows]
    found = [100 * error for error in errors if error]
    axes.set_xlabel("RMSE (%)" if measure.truth and measure.quantity != "area" else "Spread (%)")
    if not found:
        return
    bars = axes.barh(range(len(errors)), [100 * (error or 0) for error in errors], height=0.55, color=style.GREY)
    axes.bar_label(bars, [_percent(error) if error else "" for error in errors], padding=3, size=7)
    axes.set(xscale="log", xlim=(min(found) / 3, max(found) * max(3, (max(found) / min(found)) ** 0.35)))


def _runs_text(result: ComparisonResult) -> str:
    return records_text(
        [
            {"measure": measure.name, "method": row.method, **trial.model_dump()}
            for measure in result.measures
            for row in measure.rows
            for trial in row.trials
        ]
    )
