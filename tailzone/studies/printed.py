"""Experiments that are a table of printed results, each "estimate (ρ, budget)" for one method on one event."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.questions import probability
from tailzone.studies import layout, verdicts
from tailzone.studies.result import Chart, Findings, Panel, Row, Sheet
from tailzone.studies.study import Runs, Series, Trial

Run = Callable[[np.random.Generator], Estimate | Trial]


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
class PrintedTable:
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

    def cells(self, runs: Mapping[str, Runs], prefix: str) -> list[dict[str, str]]:
        return [
            {
                "Method": prefix + line.label,
                "Runs": str(len(ours)),
                "Mean (ρ)": layout.with_spread(ours) if ours.spread >= 0 else layout.figure(ours.mean),
                "Calls": f"{ours.calls:,.0f}",
                "Source's budget": line.calls,
                "Marked ok": str(ours.trusted),
                "Ok, but missed": str(ours.wrong(self.truth)),
            }
            for line, ours in zip(self.lines, self.runs(runs).values(), strict=True)
        ]

    def panel(self, runs: Mapping[str, Runs]) -> Panel:
        return layout.runs_panel(
            self.title,
            "probability",
            self.runs(runs),
            self.truth,
            log=True,
            truth_label="reference" if self.mark else "exact",
            published={line.label: line.mean for line in self.lines if line.mean},
        )


def all_series(tables: Sequence[PrintedTable]) -> list[Series]:
    return [series for table in tables for series in table.series]


def findings(tables: Sequence[PrintedTable], runs: Mapping[str, Runs], *extra: Findings) -> Findings:
    """The verdicts, what each line cost and said of itself, and every run as a dot; then any `extra` findings."""
    rows, cells, caption = [], [], f"Our runs. {layout.MISSED_WORDS}"
    for table in tables:
        prefix = f"{table.title}: " if len(tables) > 1 else ""
        rows += table.rows(runs, prefix)
        cells += table.cells(runs, prefix)
        caption += layout.overconfidence({prefix + name: each for name, each in table.runs(runs).items()}, table.truth)
    filled = [name for name in cells[0] if any(line[name] for line in cells)]
    sheet = Sheet(
        name="runs",
        caption=caption,
        columns=filled,
        rows=[[line[name] or "–" for name in filled] for line in cells],
    )
    wide = max(len(table.lines) for table in tables) > 4
    columns = 1 if wide else 3 if len(tables) == 3 else 2
    lowest = min(series.values.min() / table.truth for table in tables for series in table.runs(runs).values())
    chart = Chart(
        name="runs",
        caption="Every run's estimate." + f" {layout.OFF_THE_SCALE}" * bool(lowest <= layout.LOWEST_SHOWN),
        panels=[table.panel(runs) for table in tables],
        columns=columns,
        height_cm=1.5 + 4 * math.ceil(len(tables) / columns),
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
        lambda rng: probability(model, inputs, above=threshold, method=method, budget=budget, rng=rng)
    )
