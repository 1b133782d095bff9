"""The inputs made wider, to come upon failure modes that nothing in the output leads to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from tailzone.arrays import Floats
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.normals import reliability_index, shifted_sobol, squared_lengths
from tailzone.estimators.sampling.proposals.base import NOWHERE
from tailzone.estimators.sampling.resampling import log_sum


@dataclass(frozen=True)
class Widened:
    """Equal parts, each with a standard deviation for the continuous inputs and a power on the discrete ones'
    probabilities. They suit an event of about this `probability`, and take no input past `reach`.

    With a `subspace`, only the coordinates along its orthonormal rows are widened.
    """

    layout: InputLayout
    probability: float
    subspace: Floats | None = None

    @property
    def reach(self) -> float:
        """A half-space beyond this distance is negligible beside the event."""
        return reliability_index(tuning.NEGLIGIBLE * self.probability)

    def draw(self, count: int, rng: Generator) -> Floats:
        parts = rng.permutation((np.arange(count) + rng.integers(len(self._scales))) % len(self._scales))
        scales = self._scales[parts, None]
        dimension = len(self.layout.continuous if self.subspace is None else self.subspace)
        cut = ndtr(-self.reach / scales)
        uniforms = shifted_sobol(count, dimension, rng) if dimension else np.empty((count, 0))
        x = scales * ndtri(cut + uniforms * (1 - 2 * cut))
        if self.subspace is not None:
            across = rng.standard_normal((count, self.subspace.shape[1]))
            x = across + (x - across @ self.subspace.T) @ self.subspace
        totals = np.cumsum(self._tables, axis=2)[parts]
        marks = rng.random(totals.shape[:2]) * totals[:, :, -1]
        return self.layout.join(x, (totals <= marks[:, :, None]).sum(axis=2), rng)

    def draw_corners(self, count: int, rng: Generator) -> Floats:
        """Draws with no weight, for a search of few calls: two in three are taken out towards the corners of the box.

        A corner fails 1 time in 5 through a half-space in any direction, and 1 in 2^k through k inputs at once.
        """
        u = self.draw(count, rng)
        outwards = np.zeros(u.shape, dtype=bool)
        outwards[:, self.layout.continuous] = np.arange(count)[:, None] % 3 > 0
        sizes = rng.uniform(0.8 * reliability_index(self.probability), self.reach, u.shape)
        return np.where(outwards, np.sign(u) * sizes, u)

    def log_ratio(self, u: Floats) -> Floats:
        x, categories = self.layout.split(u)
        x = x if self.subspace is None else x @ self.subspace.T
        scales = self._scales[:, None]
        terms = 0.5 * (1 - scales**-2) * squared_lengths(x)
        terms -= x.shape[1] * np.log(scales * (1 - 2 * ndtr(-self.reach / scales)))
        terms += np.log(self._tables[:, np.arange(categories.shape[1]), categories]).sum(axis=2)
        ratios = log_sum(terms) - np.log(len(scales)) - self.layout.log_probabilities(categories).sum(axis=1)
        return np.where((np.abs(x) <= self.reach).all(axis=1), ratios, NOWHERE)

    def log_shift_ratio(self, u: Floats) -> Floats:
        return np.zeros(len(u))

    @property
    def _plan(self) -> tuple[tuple[float, float], ...]:
        return tuning.WIDENINGS_WITH_DISCRETE if self.layout.cells else tuning.WIDENINGS

    @cached_property
    def _scales(self) -> Floats:
        return np.array([max(1.0, fraction * reliability_index(self.probability)) for fraction, _ in self._plan])

    @cached_property
    def _tables(self) -> Floats:
        return np.array([self.layout.tempered(power) for _, power in self._plan])
