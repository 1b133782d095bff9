"""Each input's share in a rare event, from the weighted points that a run found in it.

An input matters as far as the event changes its distribution. The measure is the Kullback-Leibler divergence of its
distribution given the event from its own distribution. It is zero for an unused input, the same in any unit, and sees a
shift, a widening and a narrow window alike. For independent inputs the divergences add up to at most -ln p, the rarity
of the event.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, xlogy

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import EventSample
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.sampling.resampling import distinct_rows, effective_sample_size

MIN_POINTS = 20  # effective points, below which shares are noise
_BIN_COUNTS = (8, 16, 32, 64, 128)
_BINNED_DEVIATIONS = 3.0


@dataclass(frozen=True)
class EventShares:
    """A value per input, and the distinct points that they come from."""

    information: Floats  # the divergence, in nats
    elasticity: Floats  # d ln p / d ln(deviation of the input's normal score)
    normal_scores: Floats  # (points, inputs)
    weights: Floats  # adding to 1

    @property
    def shares(self) -> Floats:
        total = self.information.sum()
        return self.information / total if total > 0 else self.information

    @property
    def effective_points(self) -> float:
        return effective_sample_size(self.weights)


def event_shares(sample: EventSample, space: InputSpace) -> EventShares | None:
    """The shares, or None when the effective sample size is too small."""
    if len(sample.u) < MIN_POINTS or not np.isfinite(sample.log_weights.max()):
        return None
    u, weights = distinct_rows(sample.u, sample.shares)
    size = effective_sample_size(weights)
    if size < MIN_POINTS:
        return None
    if space.root is None:
        variates, elasticity = u, weights @ u**2 - 1
    else:
        inverse = np.linalg.pinv(space.root)
        variates = u @ space.root.T
        elasticity = weights @ (variates * (u @ inverse)) - np.diag(space.root @ inverse)
    information = np.array([_divergence(column, weights, size) for column in variates.T])
    return EventShares(information, elasticity, variates, weights)


def _divergence(variates: Floats, weights: Floats, size: float) -> float:
    """From the standard normal distribution: that of a Gaussian of like mean and variance, plus what its shape adds."""
    mean = float(weights @ variates)
    variance = max(float(weights @ (variates - mean) ** 2), 1e-24)
    # Each fitted number adds 1/(2·size) by chance alone.
    moments = 0.5 * (mean**2 + variance - 1 - math.log(variance)) - 1 / size
    standard = (variates - mean) / math.sqrt(variance)
    shape = max(_binned_divergence(standard, weights, bins) - 2 * bins / size for bins in _BIN_COUNTS)
    return max(moments + max(shape, 0.0), 0.0)


def _binned_divergence(standard: Floats, weights: Floats, bins: int) -> float:
    """A lower bound but for noise, so that the best over several widths, less a penalty, is the nearest."""
    width = 2 * _BINNED_DEVIATIONS / bins
    seen = np.bincount(((standard + _BINNED_DEVIATIONS) / width).clip(0, bins - 1).astype(int), weights, bins)
    expected = np.diff(ndtr(width * np.arange(1, bins) - _BINNED_DEVIATIONS), prepend=0.0, append=1.0)
    return float(xlogy(seen, seen / expected).sum())
