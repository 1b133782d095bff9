"""Experiments that are a table of printed results, each "estimate (ρ, budget)" for one method on one event."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import tailzone as tz
from tailzone.cases.studies import layout, verdicts
from tailzone.cases.studies.result import Chart, Findings, Row, Sheet
from tailzone.cases.studies.study import Runs, Series, Trial
from tailzone.estimators.core.estimate import Estimate

Run = Callable[[np.random.Generator], Estimate | Trial]
DEFAULT = "our default"


@dataclass(frozen=True)
class Printed:
    """One method's line. With no `mean` it is ours alone; with no `spread` the source ran it once, or gave none."""

    label: str
    run: Run
    mean: str = ""
    spread: str = ""
    calls: str = ""
    repeats: int = 50
    seconds: float = 0.02
    reason: str = ""  # why it may differ
    full_run: Run | None = None
    reduction: str = ""


@dataclass(frozen=True)
class Table:
    """The methods run on one event. `name` is unique in the study; `truth` is exact, or our best reference."""

    name: str
    title: str
    truth: float
    lines: Sequence[Printed]
    source_runs: int
    mark: verdicts.Mark = None

    @property
    def series(self) -> list[Series]:
        return [
            Series(
                f"{self.name}, {line.label}",
                line.run,
                line.repeats,
                1 if line.repeats == 1 else self.source_runs,
                line.seconds,
                full_run=line.full_run,
                reduction=line.reduction,
            )
            for line in self.lines
        ]

    def runs(self, runs: Mapping[str, Runs]) -> dict[str, Runs]:
        return {line.label: runs[f"{self.name}, {line.label}"] for line in self.lines}

    def rows(self, runs: Mapping[str, Runs], prefix: str) -> list[Row]:
        rows = []
        for line, ours in zip(self.lines, self.runs(runs).values(), strict=True):
            label = prefix + line.label if prefix else line.label[0].upper() + line.label[1:]
            # A formula's value, such as FORM's, is not better for lying nearer the truth by accident.
            exact = None if self.mark or line.repeats == 1 else self.truth
            judged: dict[str, Any] = {"exact": exact, "mark": self.mark, "reason": line.reason}
            if line.spread:
                rows += verdicts.pair(label, ours, line.mean, line.spread, self.source_runs, **judged)
            elif line.mean or not self.mark:
                rows.append(verdicts.mean(label + ", mean" * (len(ours) > 1), ours, line.mean, **judged))
        return rows


def all_series(tables: Sequence[Table]) -> list[Series]:
    return [series for table in tables for series in table.series]


def findings(tables: Sequence[Table], runs: Mapping[str, Runs], *extra: Findings) -> Findings:
    """The verdicts, what each line cost and said of itself, and every run as a dot; then any `extra` findings."""
    several = len(tables) > 1
    rows, cells, panels = [], [], []
    for table in tables:
        prefix, ours = f"{table.title}: " * several, table.runs(runs)
        rows += table.rows(runs, prefix)
        cells += [
            [
                prefix + line.label,
                str(len(series)),
                layout.with_spread(series) if len(series) > 1 else layout.figure(series.mean),
                f"{series.calls:,.0f}",
                line.calls or "–",
                str(series.trusted),
                str(series.wrong(table.truth)),
            ]
            for line, series in zip(table.lines, ours.values(), strict=True)
        ]
        panel = layout.runs_panel(table.title, "probability", ours, table.truth, log=True)
        truth = panel.lines[-1].model_copy(update={"label": "reference" if table.mark else "exact"})
        panels.append(panel.model_copy(update={"lines": [*panel.lines[:-1], truth]}))
    sheet = Sheet(
        name="runs",
        caption="Our runs. The last two columns count those that trusted their own 95% interval, and wrongly.",
        columns=["Method", "Runs", "Mean (ρ)", "Calls", "Source's budget", "Marked ok", "Ok, but missed"],
        rows=cells,
    )
    wide = not several or max(len(table.lines) for table in tables) > 4
    columns = 1 if wide else 2
    height_cm = 1.5 + 4.5 * math.ceil(len(panels) / columns)
    chart = Chart(
        name="runs", caption="Every run's estimate but zeros.", panels=panels, columns=columns, height_cm=height_cm
    )
    return Findings(
        rows=rows + [row for more in extra for row in more.rows],
        sheets=[sheet, *(each for more in extra for each in more.sheets)],
        charts=[chart, *(each for more in extra for each in more.charts)],
        remarks=[remark for more in extra for remark in more.remarks],
    )


def above(model: Callable[..., Any], inputs: Any, threshold: float) -> Callable[[Any, int], Run]:
    """For one event, a function from a method and a budget to a run."""
    return lambda method, budget: (
        lambda rng: tz.probability(model, inputs, above=threshold, method=method, budget=budget, rng=rng)
    )
