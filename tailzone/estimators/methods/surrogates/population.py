"""Weighted points that follow a surrogate's event, however rare: population Monte Carlo, at no model call."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import EventSample
from tailzone.estimators.sampling.proposals.kernels import Kernels
from tailzone.estimators.sampling.resampling import effective_sample_size, systematic_resample

Margins = Callable[[Floats], Floats]  # how many of its own deviations inside the event a surrogate puts each row

_CENTRES = 40
_WIDE_WEIGHT = 0.25
_SCRAMBLES = 12
_SAMPLE_POINTS = 5000


def wide(dimension: int) -> Kernels:
    """Centred Gaussians that between them reach events from the common to one in 1e15."""
    widths = np.array([1.0, 1.5, 2.2, 3.2])
    return Kernels(np.zeros((len(widths), dimension)), np.array([0.15, 0.25, 0.35, 0.25]), np.ones(dimension), widths)


def about(centres: Floats) -> Kernels:
    """At each centre a unit Gaussian, whose weights are bounded, and one as narrow as the centres lie close.

    A third lies at the mean of its neighbours, which with many inputs is much nearer the heart of the event.
    """
    count, dimension = centres.shape
    neighbours = cdist(centres, centres).argsort(axis=1)[:, : max(8, 2 * dimension)]
    gaps = np.linalg.norm(centres - centres[neighbours[:, :8][:, -1]], axis=1)
    narrow = (gaps / math.sqrt(2 * dimension)).clip(1e-3, 1.0)
    guard = wide(dimension)
    return Kernels(
        np.vstack([centres, centres[neighbours].mean(axis=1), centres, guard.centres]),
        np.append(np.full(3 * count, (1 - _WIDE_WEIGHT) / (3 * count)), _WIDE_WEIGHT * guard.weights),
        guard.sd,
        np.r_[np.ones(2 * count), narrow, guard.widths],
    )


@dataclass(frozen=True)
class IntegrationPoints:
    """Points with the probability that each stands for, in independent batches of equal size."""

    u: Floats
    log_weights: Floats
    margins: Floats
    batches: int = 1

    @classmethod
    def drawn(
        cls, proposal: Kernels, margins: Margins, count: int, rng: np.random.Generator, batches: int = 1
    ) -> "IntegrationPoints":
        u = np.vstack([proposal.draw(count // batches, rng) for _ in range(batches)])
        return cls(u, -proposal.log_ratio(u) - math.log(len(u)), margins(u), batches)

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    def integral(self, inside: Floats) -> tuple[float, float]:
        """The integral of values between 0 and 1 at the points, and its standard error over the batches."""
        sums = (self.weights * inside).reshape(self.batches, -1).sum(axis=1) * self.batches
        if sums.mean() > 0.5:
            sums = 1 - (self.weights * (1 - inside)).reshape(self.batches, -1).sum(axis=1) * self.batches
        error = sums.std(ddof=1) / math.sqrt(self.batches) if self.batches > 1 else math.nan
        return float(sums.mean()), float(error)

    def centres(self, rng: np.random.Generator, inflation: float = 1.0, count: int = _CENTRES) -> Floats:
        """Points of the event as it would be if the surrogate's standard deviations were `inflation` times larger."""
        log_weights = self.log_weights + log_ndtr(self.margins / inflation)
        log_weights -= log_weights.max()
        power = 1.0
        while effective_sample_size(np.exp(power * log_weights)) < count / 2 and power > 1e-12:
            power *= 0.7
        return self.u[np.unique(systematic_resample(np.exp(power * log_weights), count, rng))]

    def event_sample(self, threshold: float, rng: np.random.Generator) -> EventSample | None:
        """Points of the surrogate's event. Their true values are unknown, so the threshold stands for them."""
        inside = np.flatnonzero(self.margins > 0)
        if not len(inside):
            return None
        weights = np.exp(self.log_weights[inside] - self.log_weights[inside].max())
        rows, counts = np.unique(inside[systematic_resample(weights, _SAMPLE_POINTS, rng)], return_counts=True)
        return EventSample(self.u[rows], np.full(len(rows), threshold), np.log(counts))


def settled(
    proposal: Kernels, margins: Margins, count: int, rng: np.random.Generator, inflation: float = 1.0, rounds: int = 2
) -> IntegrationPoints:
    """A large population for a final answer, after a few rounds that fit the proposal to the event."""
    for _ in range(rounds):
        proposal = about(IntegrationPoints.drawn(proposal, margins, 4096, rng).centres(rng, inflation, 2 * _CENTRES))
    return IntegrationPoints.drawn(proposal, margins, count, rng, _SCRAMBLES)
