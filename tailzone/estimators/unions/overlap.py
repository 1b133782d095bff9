"""A union from its parts: the sum of their probabilities, less what they share.

With S the number of events that hold, P(any) = Σⱼ P(event j) × E[1/S | event j], which is the identity behind aloe.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import Estimate, from_relative_error, with_doubts
from tailzone.estimators.core.intervals import Bounds, critical, fixed
from tailzone.estimators.sampling.checks import MAX_UNSOUND_FRACTION


def own_share(weights: Floats, counts: Floats) -> tuple[float, float]:
    """The mean of 1/S and its relative error, from independent weighted points in the events."""
    normalised = weights / weights.sum()
    mean = float(normalised @ (1 / counts))
    return mean, math.sqrt(normalised**2 @ (1 / counts - mean) ** 2 + (normalised @ normalised) ** 2) / mean


def from_parts(parts: Sequence[Estimate], fraction: float, fraction_error: float) -> Estimate:
    """The union of events estimated independently, not all at zero, of which `own_share` gave the overlap."""
    parts = [part for part in parts if part.value > 0]
    values = np.array([part.value for part in parts])
    weights = values / values.sum()
    errors = weights * [part.relative_error for part in parts]
    # Each part's own interval knows its degrees of freedom; the sum's takes the same margin over normal theory.
    halves = weights * [_log_half_width(part) for part in parts]
    error, half = math.hypot(*errors, fraction_error), math.hypot(*halves, critical(0.95) * fraction_error)
    value = max(float(values.sum()) * fraction, float(values.max()))
    estimate = replace(from_relative_error(value, half / critical(0.95)), relative_error=error)
    if math.isnan(half):
        estimate = replace(estimate, bounds=fixed(math.nan, math.nan))
    if math.isnan(half) or any(part.status == "approximate" for part in parts):
        estimate = replace(estimate, status="approximate")
    if weights @ [part.status == "doubtful" for part in parts] > MAX_UNSOUND_FRACTION.limit:
        estimate = with_doubts(estimate, "the total includes a doubtful estimate")
    return estimate


def with_remainder(estimate: Estimate, bound: float, what: str) -> Estimate:
    """Raise the interval's upper end by a bound on `what` was left out."""
    estimate = replace(estimate, bounds=partial(_raised, estimate.bounds, bound))
    if estimate.value == 0 or bound <= MAX_UNSOUND_FRACTION.limit * estimate.value:
        return estimate
    return with_doubts(
        estimate, f"{what} may add up to {min(bound, 1):.2g}, which the interval includes; raise the budget"
    )


def _raised(bounds: Bounds, bound: float, level: float) -> tuple[float, float]:
    low, high = bounds(level)
    return low, min(high + bound, 1.0)


def _log_half_width(part: Estimate) -> float:
    low, high = part.interval()
    return math.log(part.value / low) if low > 0 else math.log(high / part.value) if high > 0 else math.nan
