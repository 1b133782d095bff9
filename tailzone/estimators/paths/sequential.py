"""Importance sampling of each step (Morio and Balesdent 2016, section 9.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.special import logsumexp

from tailzone.arrays import Bools, Floats
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached
from tailzone.estimators.paths.chain import Chain, PathMethod
from tailzone.estimators.sampling.weighted import from_weights

_MAX_ROUNDS = 10
_ELITE = 0.15
# Some paths take the opposite drift and some none, for events with two sides and for common ones.
_SIGNS, _SIGN_WEIGHTS = np.array([1.0, -1.0, 0.0]), np.array([0.85, 0.1, 0.05])


class SequentialIs(PathMethod):
    """The normals that the process draws are shifted, and each path is weighted by its likelihood ratio.

    It acts on `rng.standard_normal` and `rng.normal`, called with one row per path. With no `drift`, cross-entropy
    finds a shift for the start and for each of `blocks` spans of time. One shift leads one way: for an event with
    several separate ways in, use gaisa or wir.
    """

    drift: float | None = Field(default=None, description="one shift for every step's normals, in standard deviations")
    blocks: int = Field(default=6, ge=1, le=1000, description="spans of time that each get a shift of their own")

    def run(self, chain: Chain, rng: Generator) -> Estimate:
        chain.require(100 if self.drift is not None else 500, "sequential-is")
        if self.drift is None:
            drifts = _learn(chain, min(self.blocks, chain.steps), rng)
        else:
            drifts = np.array([[0.0], [self.drift]])
        count = chain.remaining
        run = _simulate(chain, drifts, rng.choice(_SIGNS, count, p=_SIGN_WEIGHTS), rng)
        if not run.hits.any():
            plain = int((run.signs == 0).sum())
            return unreached(intervals.binomial(0, plain), f"none of {count:,} shifted paths reached the event")
        exponents = np.outer(run.pulls[run.hits], _SIGNS) - np.outer(run.energies[run.hits], _SIGNS**2)
        return from_weights(-logsumexp(exponents, axis=1, b=_SIGN_WEIGHTS), count, samples="paths")


class _Shifted(Generator):
    """A generator whose normals have a mean, and which keeps those of the present step."""

    def __init__(self, rng: Generator) -> None:
        super().__init__(rng.bit_generator)
        self.prepare(np.zeros(1), np.zeros(0))

    def prepare(self, drift: Floats, signs: Floats) -> None:
        self._drift, self._signs, self._drawn = drift, signs, [np.empty((len(signs), 0))]

    def drift(self, columns: int) -> Floats:
        """One number stands for all columns; a longer drift leaves further columns alone."""
        if len(self._drift) == 1:
            return np.full(columns, self._drift[0])
        return np.concatenate([self._drift[:columns], np.zeros(max(columns - len(self._drift), 0))])

    def drawn(self) -> Floats:
        return np.concatenate(self._drawn, axis=1)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        normals = super().standard_normal(size, dtype, out)
        if np.shape(normals)[:1] == (len(self._signs),):
            rows, before = normals.reshape(len(normals), -1), sum(part.shape[1] for part in self._drawn)
            rows += self._signs[:, None] * self.drift(before + rows.shape[1])[before:]
            self._drawn.append(rows.copy())
        return normals

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        shape = np.broadcast(loc, scale).shape or None if size is None else size
        return loc + scale * self.standard_normal(shape)


@dataclass(frozen=True)
class _ShiftedPaths:
    """Each path as it stood at its highest score."""

    signs: Floats
    hits: Bools
    highs: Floats
    pulls: Floats  # the sum of drift × normal
    energies: Floats  # half the sum of drift²
    sums: Floats  # (path, block, column): of the normals
    counts: Floats  # (path, block): of the steps


def _simulate(chain: Chain, drifts: Floats, signs: Floats, rng: Generator, *, learning: bool = False) -> _ShiftedPaths:
    """`drifts` has a row for the start, then one for each block of steps."""
    count, shifted = len(signs), _Shifted(rng)
    blocks = np.r_[0, 1 + np.arange(chain.steps) * (len(drifts) - 1) // chain.steps]
    highs, peaks, peak_pulls = np.full(count, -np.inf), np.zeros(count, dtype=int), np.zeros(count)
    sums = peak_sums = np.zeros((count, len(drifts), 0))
    rows, pulls, energies, widest = np.arange(count), np.zeros(count), np.zeros(chain.steps + 1), 0
    states = np.empty(0)
    for index, block in enumerate(blocks):
        shifted.prepare(drifts[block], signs[rows])
        states = chain.step(states, index - 1, shifted) if index else chain.start(count, shifted)
        normals = shifted.drawn()
        drift = shifted.drift(normals.shape[1])
        pulls += normals @ drift
        energies[index] = drift @ drift / 2
        scores = chain.score(states, index)
        risen = (scores > highs[rows]).nonzero()[0]
        highs[rows[risen]], peaks[rows[risen]], peak_pulls[rows[risen]] = scores[risen], index, pulls[risen]
        widest = max(widest, len(drift))
        if learning:
            if widest > sums.shape[2]:
                padding = (0, 0), (0, 0), (0, widest - sums.shape[2])
                sums, peak_sums = np.pad(sums, padding), np.pad(peak_sums, padding)
            sums[rows, block, : len(drift)] += normals
            peak_sums[rows[risen]] = sums[rows[risen]]
        going = scores <= chain.threshold
        if not going.all():
            rows, pulls, states = rows[going], pulls[going], states[going]
            if not len(rows):
                break
    if widest == 0 and len(rows):
        raise InputError(
            "sequential-is found no normals to shift; draw them with rng.standard_normal or rng.normal, "
            "one row per path, or use gaisa or wir"
        )
    counts = np.cumsum(np.eye(len(drifts))[blocks], axis=0)[peaks] if learning else np.empty(0)
    return _ShiftedPaths(
        signs, highs > chain.threshold, highs, peak_pulls, np.cumsum(energies)[peaks], peak_sums, counts
    )


def _learn(chain: Chain, blocks: int, rng: Generator) -> Floats:
    """Cross-entropy: the next drift is the mean normal of the best paths, up to their highest point."""
    count = min(max(chain.budget.total // 20, 100), 5000)
    drifts, arrivals = np.zeros((blocks + 1, 2)), 0
    for _ in range(min(_MAX_ROUNDS, int(0.6 * chain.budget.total / count))):
        run = _simulate(chain, drifts, np.ones(count), rng, learning=True)
        elite = run.hits | (run.highs >= np.quantile(run.highs, 1 - _ELITE, method="higher"))
        weights = _tempered((run.energies - run.pulls)[elite])
        sums, counts = _one_sided(run.sums[elite], run.counts[elite], weights), run.counts[elite]
        # A block that few paths are still in keeps a small drift, not a noisy one.
        steps = weights @ counts + np.maximum(counts.max(axis=0), 1) * 2 * (weights @ weights)
        drifts = np.pad(np.einsum("p,pbc->bc", weights, sums) / steps[:, None], ((0, 0), (0, 2)))
        arrivals += run.hits.mean() >= _ELITE
        if arrivals == 2:
            break
    return drifts


def _tempered(log_weights: Floats) -> Floats:
    """Weights flattened until a third of the paths count."""
    for power in (1.0, 0.7, 0.5, 0.3, 0.0):
        weights = np.exp(power * (log_weights - log_weights.max()))
        weights /= weights.sum()
        if 3 / (weights @ weights) >= len(weights):
            break
    return weights


def _one_sided(sums: Floats, counts: Floats, weights: Floats) -> Floats:
    """Where the best paths go two opposite ways and their mean goes nowhere, mirror one of the two."""
    scaled = (sums / np.sqrt(np.maximum(counts.max(axis=0), 1))[:, None]).reshape(len(sums), -1)
    if not scaled.size:
        return sums
    sides = np.sign(scaled @ np.linalg.svd(scaled * np.sqrt(weights)[:, None], full_matrices=False)[2][0])
    if np.linalg.norm((weights * sides) @ scaled) < 1.5 * np.linalg.norm(weights @ scaled):
        return sums
    return sums * sides[:, None, None]
