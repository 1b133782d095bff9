"""The answer to a question: a value, how far to trust it, and what it cost."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from tailzone.arrays import Floats
from tailzone.display import Displayed
from tailzone.errors import InputError
from tailzone.estimators.core import intervals

if TYPE_CHECKING:
    from tailzone.estimators.core.asked import Asked
    from tailzone.estimators.core.inputs import InputSpace
    from tailzone.estimators.sensitivity.modes import FailureMode

Status = Literal["ok", "approximate", "unreached", "doubtful"]


@dataclass(frozen=True)
class EventSample:
    """Points in the event. Weighted by `shares`, they follow the distribution of the inputs given the event.

    `u` has them in standard normal space, and `x` in physical units, with a column for each of `names`. A surrogate's
    points are those that it predicts to fail. `probability` is roughly the event's.
    """

    u: Floats
    scores: Floats
    log_weights: Floats
    space: "InputSpace | None" = field(default=None, repr=False)
    probability: float = field(default=0.5, repr=False)

    @cached_property
    def x(self) -> Floats:
        return self._inputs.to_physical(self.u)

    @property
    def names(self) -> tuple[str, ...]:
        return self._inputs.names

    @property
    def _inputs(self) -> "InputSpace":
        if self.space is None:
            raise AttributeError("this sample is not of named inputs, and has no physical units; use its u")
        return self.space

    @property
    def shares(self) -> Floats:
        weights = np.exp(self.log_weights - self.log_weights.max(initial=-np.inf))
        return weights / weights.sum()


@dataclass(frozen=True)
class Step:
    """One stage of a run, for its convergence figure: the score level reached and the probability of passing it."""

    calls: int
    level: float
    probability: float


@dataclass(frozen=True, repr=False)
class Estimate(Displayed):
    """A value with its interval. `relative_error` is one standard error over the value; NaN where there is none.

    `status` is "ok" (the interval is trusted), "approximate" (bias unknown), "unreached" (the event was never seen:
    the value is 0 and the interval an upper bound) or "doubtful" (a warning says which diagnostic failed).
    """

    value: float
    relative_error: float
    bounds: intervals.Bounds = field(compare=False)
    status: Status = "ok"
    warnings: tuple[str, ...] = ()
    calls: int = 0
    method: str = ""
    sample: EventSample | None = field(default=None, compare=False)
    steps: tuple[Step, ...] = field(default=(), compare=False)
    asked: "Asked | None" = field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(self.value))
        # NaN equals nothing but its own object, and two runs from one seed must compare equal.
        error = float(self.relative_error)
        object.__setattr__(self, "relative_error", math.nan if math.isnan(error) else error)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The two-sided confidence interval.

        Parameters
        ----------
        level : float
            The confidence, between 0 and 1.

        Returns
        -------
        low, high : float
            Both are NaN for a method that gives no interval.

        Examples
        --------
        >>> import tailzone as tz
        >>> estimate = tz.probability(lambda x: x[:, 0], 1, above=2, method="cmc", rng=1)
        >>> low, high = estimate.interval(0.99)
        >>> low < estimate.value < high
        True
        """
        if not 0 < level < 1:
            raise InputError(f"level={level!r} should lie between 0 and 1, such as 0.95")
        low, high = self.bounds(level)
        return float(low), float(high)

    @cached_property
    def modes(self) -> tuple["FailureMode", ...]:
        """The failure modes in the run's `sample`, the likeliest first; none if there is no sample to tell from.

        Each has its `share` of the event, a `description` of what drives it, and a typical `point` in physical units.
        They cost no model call. A mode with under about 1% of the event is counted with its nearest neighbour.

        Examples
        --------
        >>> import tailzone as tz
        >>> estimate = tz.probability(lambda x: (x * [1, -1] - [4, 4.5]).max(axis=1), 2, above=0, rng=1)
        >>> [(round(mode.share, 1), mode.description) for mode in estimate.modes]
        [(0.9, 'high x1'), (0.1, 'low x2')]
        """
        from tailzone.estimators.sensitivity.modes import find_modes

        sample = self.sample
        if sample is None or sample.space is None or not np.isfinite(sample.log_weights.max(initial=-np.inf)):
            return ()
        if sample.u.shape[1] != sample.space.dimension:
            return ()
        return find_modes(sample.u, sample.shares, sample.space, sample.probability)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        low, high = self.interval()
        digits = (
            3 if not 0 < self.relative_error < 1 else max(3, min(8, 1 - math.floor(math.log10(self.relative_error))))
        )
        interval = "no interval" if math.isnan(low) else f"95% interval [{low:.{digits}g}, {high:.{digits}g}]"
        status = "" if self.status == "ok" else f", {self.status}"
        return f"<Estimate {self.value:.{digits}g}, {interval}, {self.calls:,} calls{status}>"


def from_relative_error(value: float, relative_error: float, dof: float = math.inf) -> Estimate:
    """A probability whose logarithm is close to normal."""
    return Estimate(min(value, 1.0), relative_error, intervals.logarithmic(value, relative_error, dof))


def from_error(value: float, error: float, dof: float = math.inf) -> Estimate:
    """A quantile or a mean, with its standard error."""
    return Estimate(value, error / abs(value) if value else math.nan, intervals.symmetric(value, error, dof))


def from_count(hits: int, trials: int) -> Estimate:
    """The share of independent trials that hit, with its exact interval."""
    if hits == 0:
        return unreached(intervals.binomial(0, trials), f"none of {trials:,} samples fell in the event")
    return Estimate(hits / trials, math.sqrt(1 / hits - 1 / trials), intervals.binomial(hits, trials))


def exact(value: float) -> Estimate:
    """A value known without sampling."""
    return Estimate(value, 0.0, intervals.fixed(value, value))


def approximate(value: float, why: str) -> Estimate:
    """A value of unknown bias and no interval."""
    return Estimate(value, math.nan, intervals.fixed(math.nan, math.nan), "approximate", (why,))


def unreached(bounds: intervals.Bounds, why: str) -> Estimate:
    """The event was never seen. `bounds` runs from 0 to an upper bound that holds."""
    return Estimate(0.0, math.nan, bounds, "unreached", (f"{why}: only an upper bound is known",))


def with_warnings(estimate: Estimate, *warnings: str) -> Estimate:
    return replace(estimate, warnings=(*estimate.warnings, *warnings))


def with_doubts(estimate: Estimate, *reasons: str) -> Estimate:
    """Mark the estimate as doubtful if there is any reason to."""
    return replace(with_warnings(estimate, *reasons), status="doubtful") if reasons else estimate
