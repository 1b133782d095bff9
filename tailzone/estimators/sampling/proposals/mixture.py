"""Mixtures whose components are a Gaussian for the continuous inputs times a categorical for each discrete one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.normals import chi_radii, shifted_sobol, squared_lengths
from tailzone.estimators.sampling.resampling import log_sum, systematic_resample

_CELLS_AT_ONCE = 2**15  # points × components × axes: keeps the work in the processor's cache


class Gaussian(NamedTuple):
    """Standard deviations `scales` along the orthonormal rows of `axes`, and `across` in all other directions."""

    mean: Floats
    axes: Floats
    scales: Floats
    across: float = 1.0

    @classmethod
    def round(cls, mean: Floats, scale: float = 1.0) -> "Gaussian":
        return cls(mean, np.empty((0, len(mean))), np.empty(0), scale)

    @classmethod
    def flattened(cls, mean: Floats, scale: float, across: float = 1.0) -> "Gaussian":
        """With the standard deviation `scale` in the direction of its mean, as the probability beyond a plane has."""
        length = float(np.linalg.norm(mean))
        return cls(mean, mean[None] / length, np.array([scale]), across) if length else cls.round(mean, across)


class _Arrays(NamedTuple):
    """Gaussians padded to one rank. The last three fields have two rows for each: its own, then its defensive copy."""

    means: Floats
    axes: Floats
    ranks: Ints
    scales: Floats
    across: Floats
    weights: Floats


@dataclass(frozen=True)
class _LogDensity:
    """The log of each layer's weight times its density, but for a constant. A layer is a Gaussian or its copy.

    It is a sum of a few features of the point: its squared coordinates along the Gaussian's axes, its squared distance
    from the mean, and 1. So two matrix products give it for all Gaussians at once.
    """

    projections: Floats  # (features, Gaussians, inputs + 2): from (x, |x|², 1) to the features, before any squaring
    coefficients: Floats  # (Gaussians, layers, features)

    def batches(self, points: int) -> list[slice]:
        features, count, _ = self.projections.shape
        size = max(64, _CELLS_AT_ONCE // max(count * max(features - 2, 2), 1))
        return [slice(start, start + size) for start in range(0, points, size)]

    def __call__(self, x: Floats, squared: Floats) -> Floats:
        """A row for each layer, and a column for each row of `x`, whose squared lengths are `squared`."""
        features, count, width = self.projections.shape
        values = self.projections.reshape(-1, width) @ np.vstack([x.T, squared, np.ones(len(x))])
        values = values.reshape(features, count, len(x))
        np.square(values[:-2], out=values[:-2])
        return (self.coefficients @ values.transpose(1, 0, 2)).reshape(-1, len(x))


@dataclass(frozen=True)
class Mixture:
    """A ratio is a density over that of the inputs, so its inverse is the importance weight.

    If `defensive`, each Gaussian has a wider copy that keeps the weights bounded (Hesterberg 1995).
    `tables` holds each component's probabilities of the categories; None leaves them those of the inputs.
    """

    layout: InputLayout
    gaussians: Sequence[Gaussian]
    weights: Floats
    tables: Floats | None = None
    defensive: bool = True  # False for Gaussians that are themselves a guard

    @classmethod
    def of(cls, gaussians: Sequence[Gaussian]) -> "Mixture":
        """Just these Gaussians, in equal parts and in continuous inputs."""
        layout = InputLayout.all_continuous(len(gaussians[0].mean))
        return cls(layout, gaussians, np.ones(len(gaussians)), defensive=False)

    def __len__(self) -> int:
        return len(self.gaussians)

    def draw(self, count: int, rng: Generator) -> Floats:
        """One scramble of quasi-random points: each follows the mixture, but they are not independent."""
        layers = systematic_resample(self._arrays.weights, count, rng)
        x = self._draw_gaussians(layers, rng) if len(self.layout.continuous) else np.empty((count, 0))
        return self.layout.join(x, self._draw_categories(layers // 2, rng), rng)

    def draw_from(self, components: Ints, rng: Generator) -> Floats:
        """An independent point from each of the components listed."""
        arrays = self._arrays
        layers = 2 * components
        if self.defensive:
            layers += rng.random(len(layers)) < tuning.DEFENSIVE_WEIGHT
        normals = rng.standard_normal((len(layers), len(self.layout.continuous)))
        across = arrays.across[layers, None]
        x = arrays.means[components] + across * normals
        for rank in range(arrays.axes.shape[1]):
            axes = arrays.axes[components, rank]
            stretch = arrays.scales[layers, rank, None] - across
            x += stretch * np.einsum("nd,nd->n", axes, normals)[:, None] * axes
        return self.layout.join(x, self._draw_categories(components, rng), rng)

    def log_ratio(self, u: Floats) -> Floats:
        x, categories = self.layout.split(u)
        ratios = 0.5 * squared_lengths(x)
        for rows in self._log_density.batches(len(u)):
            terms = self._log_density(x[rows], 2 * ratios[rows])
            if self.layout.cells:
                terms += np.repeat(self._log_categories(categories[rows]), 2, axis=0)
            ratios[rows] += _quick_log_sum(terms)
        return ratios

    def component_log_ratios(self, u: Floats) -> Floats:
        """The log ratio of each component (rows) at each point (columns), without its mixture weight."""
        log_ratios = np.empty((len(self), len(u)))
        for rows, batch in self._batched_log_ratios(u, np.arange(len(self))):
            log_ratios[:, rows] = batch
        return log_ratios

    def component_ratios(self, u: Floats) -> Floats:
        return _bounded_exp(self.component_log_ratios(u))

    def pooled_ratio(self, u: Floats, counts: Floats | Ints) -> Floats:
        """Σ count × ratio, for a sample with `counts` points from each component (Owen and Zhou 2000).

        Its inverse is the probability that a point of that sample stands for.
        """
        used = np.flatnonzero(counts)
        ratios = np.zeros(len(u))
        for rows, batch in self._batched_log_ratios(u, used):
            ratios[rows] = counts[used] @ _bounded_exp(batch)
        return ratios

    def log_shift_ratio(self, u: Floats) -> Floats:
        return log_sum(self.component_log_shift_ratios(u))

    def component_log_shift_ratios(self, u: Floats) -> Floats:
        """Each component's (rows) part of `log_shift_ratio`."""
        x, categories = self.layout.split(u)
        means = self._arrays.means
        terms = means @ x.T + (np.log(self.weights / self.weights.sum()) - 0.5 * squared_lengths(means))[:, None]
        return terms + self._log_categories(categories) if self.layout.cells else terms

    def _draw_gaussians(self, layers: Ints, rng: Generator) -> Floats:
        """Sobol points drive each Gaussian's axes and the distance from them: that is what decides the weight."""
        arrays = self._arrays
        _, rank, dimension = arrays.axes.shape
        z = ndtri(shifted_sobol(len(layers), min(dimension, rank + 1), rng))
        own = layers // 2
        axes = arrays.axes[own]
        x = arrays.means[own] + np.einsum("nk,nkd->nd", z[:, :rank] * arrays.scales[layers], axes)
        if arrays.ranks.min() == dimension:
            return x
        side = rng.standard_normal(x.shape)
        side -= np.einsum("nk,nkd->nd", np.einsum("nd,nkd->nk", side, axes), axes)
        radii = np.zeros(len(x))
        for each in set(arrays.ranks.tolist()) - {dimension}:
            rows = arrays.ranks[own] == each
            radii[rows] = chi_radii(z[rows, each], dimension - each)
        radii *= arrays.across[layers] / np.sqrt(squared_lengths(side) + 1e-300)
        return x + side * radii[:, None]

    def _draw_categories(self, components: Ints, rng: Generator) -> Ints:
        totals = np.cumsum(self._tables, axis=2)
        marks = rng.random((len(components), len(self.layout.cells))) * totals[components, :, -1]
        return (totals[components] <= marks[:, :, None]).sum(axis=2)

    def _batched_log_ratios(self, u: Floats, components: Ints) -> Iterator[tuple[slice, Floats]]:
        """For batches of the points in turn: their rows, and the log ratios of these components there."""
        x, categories = self.layout.split(u)
        projections, coefficients = self._log_density.projections, self._log_density.coefficients
        coefficients = coefficients[components]
        if self.defensive:
            coefficients[:, :, -1] -= np.log(self.weights[components] / self.weights.sum())[:, None]
        else:  # the copy is then the Gaussian itself
            coefficients = coefficients[:, :1]
            coefficients[:, 0, -1] -= np.log(self._arrays.weights[2 * components])
        log_density = _LogDensity(projections.take(components, axis=1), coefficients)
        for rows in log_density.batches(len(u)):
            squared = squared_lengths(x[rows])
            terms = log_density(x[rows], squared)
            if self.defensive:
                terms = np.logaddexp(terms[::2], terms[1::2])
            terms += 0.5 * squared
            if self.layout.cells:
                terms += self._log_categories(categories[rows])[components]
            yield rows, terms

    def _log_categories(self, categories: Ints) -> Floats:
        """Each component's (rows) log probability of each point's categories, over that of the inputs."""
        return self._log_table_ratios @ self.layout.indicators(categories).T

    @cached_property
    def _tables(self) -> Floats:
        return np.tile(self.layout.probabilities, (len(self.weights), 1, 1)) if self.tables is None else self.tables

    @cached_property
    def _log_table_ratios(self) -> Floats:
        ratios = self._tables.clip(1e-300) / self.layout.probabilities.clip(1e-300)
        return np.log(ratios).reshape(len(self.weights), -1)

    @cached_property
    def _arrays(self) -> _Arrays:
        means = np.array([gaussian.mean for gaussian in self.gaussians])
        ranks = np.array([len(gaussian.axes) for gaussian in self.gaussians])
        across = np.array([gaussian.across for gaussian in self.gaussians])
        count, dimension = means.shape
        axes = np.zeros((count, ranks.max(), dimension))
        scales = np.zeros((count, ranks.max()))
        for row, gaussian in enumerate(self.gaussians):
            axes[row, : ranks[row]] = gaussian.axes
            scales[row, : ranks[row]] = gaussian.scales
        wider = np.minimum(tuning.DEFENSIVE_FACTOR * scales, _widening(ranks)[:, None] * scales.clip(1))
        wider = wider if self.defensive else scales
        scales = np.stack([scales, wider], axis=1).reshape(2 * count, ranks.max())
        free = dimension - ranks
        across = np.where(free[:, None] > 0, np.c_[across, across * _widening(free) ** self.defensive], 1.0).ravel()
        weights = np.outer(self.weights / self.weights.sum(), [1 - tuning.DEFENSIVE_WEIGHT, tuning.DEFENSIVE_WEIGHT])
        return _Arrays(means, axes, ranks, np.where(scales > 0, scales, across[:, None]), across, weights.ravel())

    @cached_property
    def _log_density(self) -> _LogDensity:
        means, axes, _, scales, across, weights = self._arrays
        count, rank, dimension = axes.shape
        projections = np.zeros((rank + 2, count, dimension + 2))
        projections[:rank, :, :dimension] = axes.transpose(1, 0, 2)
        projections[:rank, :, -1] = -np.einsum("ckd,cd->kc", axes, means)
        projections[rank] = np.c_[-2 * means, np.ones(count), squared_lengths(means)]
        projections[rank + 1, :, -1] = 1
        log_volumes = np.log(scales).sum(axis=1) + (dimension - rank) * np.log(across)
        coefficients = np.c_[(across[:, None] ** -2 - scales**-2) / 2, -(across**-2) / 2, np.log(weights) - log_volumes]
        return _LogDensity(projections, coefficients.reshape(count, 2, rank + 2))


def _widening(directions: Ints) -> Floats:
    """The factor on so many standard deviations at once that costs about the same variance whatever their number."""
    return 1 + 0.5 / np.sqrt(directions.clip(1))


def _bounded_exp(log_ratios: Floats) -> Floats:
    """In place. The floor spares the processor its slow path for tiny numbers, and the ceiling avoids overflow."""
    return np.exp(log_ratios.clip(-100, 300, out=log_ratios), out=log_ratios)


def _quick_log_sum(terms: Floats) -> Floats:
    """`log_sum` in single precision, which is ample for a weight and several times as quick."""
    top = terms.max(axis=0)
    parts = np.subtract(terms, top, dtype=float, out=np.empty(terms.shape, np.float32), casting="unsafe")
    return top + np.log(np.exp(parts.clip(-60, 0, out=parts), out=parts).sum(axis=0))
