"""What a study is made of: experiments, each some series of seeded runs and a function that reads them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.result import Result
from tailzone.estimators.core.estimate import Estimate
from tailzone.studies.result import Findings

Basis = Literal["exact", "by analogy"]

DEFAULT = "our default"
# Splitting with a set number of particles and moves costs what it costs. This only keeps the budget out of its way.
UNCAPPED = 1_000_000


@dataclass(frozen=True)
class Trial:
    """One run. `data` is whatever else the experiment needs from it; it must pickle, and should be small."""

    value: float = math.nan
    error: float = math.nan  # the run's own standard error
    low: float = math.nan
    high: float = math.nan
    status: str = "ok"
    calls: int = 0
    seconds: float = 0.0  # of processor time; the runner fills it in
    data: Any = None

    @classmethod
    def of(cls, estimate: Estimate, data: Any = None) -> "Trial":
        error = abs(estimate.value) * estimate.relative_error
        return cls(estimate.value, error, *estimate.interval(), estimate.status, estimate.calls, data=data)

    @classmethod
    def of_result(cls, result: Result, data: Any = None) -> "Trial":
        """From a scenario's probability."""
        found = result.probability
        assert found is not None
        numbers = [found.value, found.relative_error, found.low, found.high]
        value, relative_error, low, high = (math.nan if number is None else number for number in numbers)
        return cls(value, value * relative_error, low, high, found.status, result.calls, data=data)


@dataclass(frozen=True)
class Series:
    """A run to repeat. Its name seeds it, so experiments that list the same name share the same runs."""

    name: str
    run: Callable[[np.random.Generator], Estimate | Trial]
    repeats: int  # by default
    full_repeats: int  # the source's, for --full
    seconds: float  # about how long one run takes: it paces the progress bar and sizes the workers' tasks
    full_run: Callable[[np.random.Generator], Estimate | Trial] | None = None  # if `run` is a smaller version
    full_seconds: float | None = None
    reduction: str = ""  # how `run` is smaller than `full_run`, such as "200 particles for 2,000"


@dataclass(frozen=True)
class Runs:
    """The trials of one series."""

    trials: Sequence[Trial]

    def __len__(self) -> int:
        return len(self.trials)

    @property
    def values(self) -> Floats:
        return np.array([trial.value for trial in self.trials])

    @property
    def data(self) -> list[Any]:
        return [trial.data for trial in self.trials]

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def spread(self) -> float:
        """The standard deviation over the mean: the sources' ρ. NaN for one run, or a mean of zero."""
        if len(self) < 2 or not self.mean or not math.isfinite(self.mean):
            return math.nan
        return float((self.values / abs(self.mean)).std(ddof=1))

    @property
    def calls(self) -> float:
        return float(np.mean([trial.calls for trial in self.trials]))

    @property
    def seconds(self) -> float:
        return float(np.median([trial.seconds for trial in self.trials]))

    @property
    def trusted(self) -> int:
        return sum(trial.status == "ok" for trial in self.trials)

    def wrong(self, exact: float) -> int:
        """How many runs were marked ok, with an interval that misses."""
        return sum(trial.status == "ok" and not trial.low <= exact <= trial.high for trial in self.trials)

    def of(self, pick: Callable[[Trial], float]) -> "Runs":
        """Another number from each trial, such as its calls, as runs of their own."""
        return Runs([Trial(pick(trial), calls=trial.calls, seconds=trial.seconds) for trial in self.trials])


@dataclass(frozen=True)
class Experiment:
    """One section of the report. `read` gets the runs by series name, and must cope with as few as two of each."""

    id: str
    title: str
    problem: str
    settings: Sequence[tuple[str, str]]
    series: Sequence[Series]
    read: Callable[[Mapping[str, Runs]], Findings]
    basis: Basis = "exact"
    readings: Sequence[str] = ()  # the reading taken where the source is inconsistent or misprinted
    departures: Sequence[str] = ()  # where the source is clear, and we do otherwise


@dataclass(frozen=True)
class Study:
    title: str
    citation: str
    introduction: Sequence[str]
    experiments: Sequence[Experiment]
