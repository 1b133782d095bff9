"""What `tailzone compare` stores: every run of every method, and the figures drawn from them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from tailzone.cases.core.result import Record, Result, finite

Quantity = Literal["probability", "quantile", "area"]

_MAX_ERROR_FOR_A_GAIN = 0.7
_MAX_BIAS_FOR_A_GAIN = 0.3
_DISAGREEMENT = 5.0  # standard errors
_MIN_GAP = 0.2  # relative, for a disagreement to matter
_FALSE_ALARM = 1e-3


class MethodRun(Record):
    """One run. For a zone the value is its area, and the status says whether it was verified."""

    seed: int
    value: float | None
    low: float | None = None
    high: float | None = None
    status: str
    calls: int
    seconds: float
    residual: float | None = None  # a zone's own estimate of the chance outside it


class MethodSummary(Record):
    """One method over all its runs. Bias and errors are relative; None where one is undefined."""

    method: str
    mean: float | None
    bias: float | None
    relative_error: float | None  # the runs' standard deviation over their mean
    rmse: float | None  # about the truth
    ok: int  # runs with the status "ok"
    covered: int | None  # of those, the runs whose 95% interval holds the truth
    calls: float
    seconds: float  # the median, so that a first run's imports do not count
    gain: float | None  # the calls that crude Monte Carlo needs for the same error, over this method's
    trials: list[MethodRun]


class Measure(Record):
    """One thing that the scenario asks for."""

    name: str
    quantity: Quantity
    truth: float | None = None
    unit: str = ""
    risk: float | None = None  # of a zone
    rows: list[MethodSummary]


class ComparisonResult(Result):
    runs: int
    measures: list[Measure]

    def summary(self) -> dict[str, Any]:
        brief = [
            measure.model_dump(mode="json", exclude={"rows": {"__all__": {"trials"}}}) for measure in self.measures
        ]
        return super().summary() | {"runs": self.runs, "measures": brief}


def row_of(method: str, trials: Sequence[MethodRun], quantity: Quantity, truth: float | None) -> MethodSummary:
    """Morio and Balesdent's figures (2016, §3.3), and how often the intervals held."""
    values = np.array([trial.value for trial in trials], dtype=float)
    mean, calls = float(values.mean()), float(np.mean([trial.calls for trial in trials]))
    spread = finite(np.std(values / mean, ddof=1)) if mean and len(values) > 1 else None
    rmse = finite(np.sqrt(np.mean((values / truth - 1) ** 2))) if truth else None
    trusted = [trial for trial in trials if trial.status == "ok"]
    error, chance = (rmse, truth) if truth else (spread, mean)
    # An estimate of 0 is "only" 100% off, which crude Monte Carlo would take 1/p calls to match.
    near = error and error < _MAX_ERROR_FOR_A_GAIN and (truth or 2 * len(trusted) > len(trials))
    biased = truth and abs(mean / truth - 1) > _MAX_BIAS_FOR_A_GAIN
    has_gain = quantity == "probability" and near and not biased and calls
    return MethodSummary(
        method=method,
        mean=finite(mean),
        bias=finite((mean - truth) / abs(truth)) if truth else None,
        relative_error=spread,
        rmse=rmse,
        ok=len(trusted),
        covered=None if truth is None or quantity == "area" else sum(_holds(trial, truth) for trial in trusted),
        calls=calls,
        seconds=float(np.median([trial.seconds for trial in trials])),
        gain=finite((1 - chance) / chance / error**2 / calls) if has_gain and error else None,
        trials=list(trials),
    )


def _holds(trial: MethodRun, truth: float) -> bool:
    return (trial.low is None or trial.low <= truth) and (trial.high is None or truth <= trial.high)


def doubts(measure: Measure) -> list[str]:
    """Where a method is confidently wrong, or with no truth, where two confident methods cannot both be right."""
    from scipy.special import bdtr

    if measure.truth is not None:
        return [
            f"{measure.name}: the interval of {row.method} held the truth in only {row.covered} of its {row.ok} "
            "runs with the status ok"
            for row in measure.rows
            if row.covered is not None and row.ok and bdtr(row.covered, row.ok, 0.95) < _FALSE_ALARM
        ]
    if measure.quantity == "area":
        return []
    found = []
    sure = [
        (row.method, row.mean, abs(row.mean) * row.relative_error / math.sqrt(row.ok))
        for row in measure.rows
        if row.mean and row.relative_error is not None and row.ok >= max(5, 0.8 * len(row.trials))
    ]
    for (one, a, a_error), (other, b, b_error) in itertools.combinations(sure, 2):
        if abs(a - b) > max(_DISAGREEMENT * math.hypot(a_error, b_error), _MIN_GAP * min(abs(a), abs(b))):
            found.append(f"{measure.name}: {one} and {other} disagree by more than chance, so one of them is biased")
    return found
