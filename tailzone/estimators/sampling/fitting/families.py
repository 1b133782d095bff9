"""Each family of proposals, fitted to weighted points."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.clusters import centres_of, nearest
from tailzone.estimators.sampling.fitting.gaussian import denoise, embed, fit_gaussian
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.fitting.tables import fit_table
from tailzone.estimators.sampling.normals import squared_lengths
from tailzone.estimators.sampling.proposals.base import Blend, Proposal
from tailzone.estimators.sampling.proposals.bent import Bent, Shear
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.proposals.ring import Ring
from tailzone.estimators.sampling.resampling import systematic_resample

_THIN = 0.6  # of a Gaussian's largest standard deviation: narrower axes are the ones to bend
_MAX_BENT_VOLUME = 0.75  # the volume of the bent Gaussian, squared, over that of the straight one
_PRIOR_POINTS = 5  # what the shape common to all the design points counts for, beside one's own points


def coordinates(points: FittingPoints, subspace: Floats | None) -> Floats:
    """Where to look for clusters. A category lies as far out as a half-space of its probability would."""
    x = points.x if subspace is None else points.x @ subspace.T
    if not points.layout.cells:
        return x
    distances = np.sqrt(-2 * np.log(points.layout.probabilities.clip(1e-300))).ravel()
    return np.c_[x, points.layout.indicators(points.categories) * distances]


@dataclass(frozen=True)
class GaussianClusters:
    """The points, each in the cluster of its label. Gaussians are fitted along the rows of `subspace`."""

    points: FittingPoints
    subspace: Floats | None
    labels: Ints

    @classmethod
    def around(cls, centres: Floats, points: FittingPoints, subspace: Floats | None) -> "GaussianClusters":
        return cls(points, subspace, nearest(coordinates(points, subspace), centres))

    def straight(self) -> Mixture:
        tables = np.array([fit_table(member) for member in self._members])
        return Mixture(self.points.layout, self._gaussians, self._mixture_weights, tables)

    def bent(self) -> Proposal | None:
        """Each Gaussian bent where that helps; None if it helps none."""
        bends = [self._bend(*pair) for pair in zip(self._members, self._gaussians, strict=True)]
        rest = [index for index, bend in enumerate(bends) if bend is None]
        if len(rest) == len(bends):
            return None
        others = Mixture(self.points.layout, [self._gaussians[index] for index in rest], self._mixture_weights[rest])
        return Blend((float(others.weights.sum()), others), *zip(self._mixture_weights, bends, strict=True))

    @cached_property
    def _labels(self) -> Ints:
        return np.unique(self.labels, return_inverse=True)[1]

    @cached_property
    def _members(self) -> list[FittingPoints]:
        return [self.points[self._labels == label] for label in range(self._labels.max() + 1)]

    @cached_property
    def _mixture_weights(self) -> Floats:
        return np.bincount(self._labels, self.points.weights) ** tuning.WEIGHT_POWER

    @cached_property
    def _gaussians(self) -> list[Gaussian]:
        return [self._fit(member) for member in self._members]

    def _fit(self, member: FittingPoints) -> Gaussian:
        gaussian = fit_gaussian(self._along(member), member.weights, member.effective_size, self._spread)
        return gaussian if self.subspace is None else embed(gaussian, self.subspace, self._across)

    def _along(self, points: FittingPoints) -> Floats:
        return points.x if self.subspace is None else points.x @ self.subspace.T

    @cached_property
    def _spread(self) -> float:
        """The standard deviation within clusters, at most that of the inputs."""
        x = self._along(self.points)
        freedom = (len(x) - len(self._members)) * x.shape[1]
        offsets = x - centres_of(x, self.points.weights, self._labels)[self._labels]
        return min(1.0, math.sqrt(np.square(offsets).sum() / freedom)) if freedom else 1.0

    @cached_property
    def _across(self) -> float:
        """The standard deviation across the subspace: 1 unless the points clearly say otherwise."""
        points, along = self.points, self._along(self.points)
        free = points.x.shape[1] - along.shape[1]
        if not free:
            return 1.0
        variance = float(points.weights @ (squared_lengths(points.x) - squared_lengths(along))) / free
        noise = math.sqrt(2 / (free * points.effective_size))
        return math.sqrt(max(variance, 1e-12)) if abs(variance - 1) > 2 * noise else 1.0

    def _bend(self, member: FittingPoints, gaussian: Gaussian) -> Bent | None:
        """None if the points are too few, or if bending would not make the Gaussian much thinner."""
        u, weights = member.u, member.weights
        rank, dimension = gaussian.axes.shape
        if not rank or dimension == 1:
            return None
        thin = gaussian.scales < _THIN * max(gaussian.scales.max(), gaussian.across if rank < dimension else 0)
        thin[gaussian.scales.argmin()] = True
        shear = Shear(gaussian.mean, gaussian.axes[thin], gaussian.axes[~thin], np.empty(0))
        terms = shear.terms(u)
        if member.effective_size < 1.5 * len(terms) + 3:
            return None
        gram = (terms * weights) @ terms.T
        solver = np.linalg.inv(gram + np.diag(1e-9 * np.diag(gram) + 1e-200)) @ (terms * weights)
        offsets = (u - gaussian.mean) @ shear.thin.T
        coefficients = (solver @ offsets).T
        # Each point's residual is that of a fit without it, or the Gaussian would come out too thin.
        leverages = np.einsum("ij,ij->j", terms, solver).clip(0, 0.9)
        residuals = (offsets - (coefficients @ terms).T) / (1 - leverages)[:, None]
        if np.prod((weights @ np.square(residuals)) / (weights @ np.square(offsets) + 1e-300)) > _MAX_BENT_VOLUME:
            return None
        straightened = self._fit(replace(member, u=u + (residuals - offsets) @ shear.thin))
        return Bent(replace(shear, coefficients=coefficients), Mixture(member.layout, [straightened], np.ones(1)))


def fit_broad(points: FittingPoints) -> Mixture:
    """One Gaussian round all the points, widened, with a narrower and a wider copy."""
    gaussian = fit_gaussian(points.x, points.weights, points.effective_size)
    free = len(gaussian.mean) - len(gaussian.axes)
    factor = 1 + 1.5 / math.sqrt(max(free, 4))
    scales = np.minimum(tuning.DEFENSIVE_FACTOR * gaussian.scales, np.maximum(gaussian.scales, 1))
    widths = (1 / factor, 1.0, math.sqrt(factor)) if free else (1.0,)
    copies = [gaussian._replace(scales=scales, across=gaussian.across * width) for width in widths]
    table = (fit_table(points) + points.layout.tempered(0.5)) / 2
    return Mixture(points.layout, copies, np.ones(len(widths)), np.tile(table, (len(widths), 1, 1)))


def fit_beyond(design_points: Floats, points: FittingPoints) -> Mixture:
    """A Gaussian beyond each design point, all of one shape, so that a few points for each are enough."""
    x, weights, size = points.x, points.weights, points.effective_size
    indices = np.linalg.norm(design_points, axis=1)
    axes = design_points / indices[:, None]
    labels = np.argmax(x @ axes.T - indices, axis=1)
    along = np.einsum("ij,ij->i", x, axes[labels])
    beyond = along - indices[labels]
    totals = np.bincount(labels, weights, len(axes))
    prior = _PRIOR_POINTS / size
    offsets = (np.bincount(labels, weights * beyond, len(axes)) + prior * (weights @ beyond)) / (totals + prior)
    scale = math.sqrt(weights @ np.square(beyond - offsets[labels]) + 0.3 / size)
    side = x - along[:, None] * axes[labels]
    shift = denoise(weights @ side, 1 / size)
    across = math.sqrt((weights @ np.square(side - shift)).sum() / max(x.shape[1] - 1, 1)) or 1.0
    gaussians = [
        Gaussian(shift + (distance - shift @ axis) * axis, axis[None], np.array([scale]), across)
        for distance, axis in zip(indices + offsets, axes, strict=True)
    ]
    # Until the points are many, each mixture weight leans on the first-order probability of its design point.
    expected = np.exp(log_ndtr(-indices) - log_ndtr(-indices.min()))
    mixture_weights = totals + (0.02 + 3 * len(axes) / size) * expected / expected.sum() + 0.02 / len(axes)
    return Mixture(points.layout, gaussians, mixture_weights, np.tile(fit_table(points), (len(axes), 1, 1)))


def fit_kernels(points: FittingPoints, subspace: Floats, count: int, rng: Generator) -> Mixture:
    """Gaussian kernels on resampled points, of the width that minimises the AMISE but no narrower than is safe."""
    layout, rank = points.layout, len(subspace)
    along = points.x @ subspace.T
    rows, repeats = np.unique(systematic_resample(points.weights, count, rng), return_counts=True)
    spread = np.sqrt(points.weights @ np.square(along - points.weights @ along))
    widths = (spread * (4 / ((rank + 2) * len(rows))) ** (1 / (rank + 4))).clip(0.6, 1.0)
    own = layout.indicators(points.categories[rows]).reshape(len(rows), *layout.probabilities.shape)
    tables = 0.9 * own + 0.1 * layout.probabilities
    return Mixture(
        layout, [Gaussian(centre @ subspace, subspace, widths) for centre in along[rows]], repeats / count, tables
    )


def refit_weights(mixture: Mixture, points: FittingPoints) -> Mixture:
    """The same components, each with the weight of the points that it is shifted towards most."""
    labels = mixture.component_log_shift_ratios(points.u).argmax(axis=0)
    prior = mixture.weights / mixture.weights.sum() * (0.05 + len(mixture.weights) / points.effective_size)
    return replace(mixture, weights=np.bincount(labels, points.weights, len(prior)) + prior)


def fit_ring(subspace: Floats | None, points: FittingPoints) -> Proposal:
    """A ring through the points, with a defensive copy."""
    axes = np.eye(points.layout.dimension) if subspace is None else subspace
    log_radii = np.log(np.linalg.norm(points.u if subspace is None else points.u @ subspace.T, axis=1))
    middle = float(points.weights @ log_radii)
    spread = math.sqrt(points.weights @ np.square(log_radii - middle) * (1 + 3 / points.effective_size))
    widest = 0.25 / max(math.exp(middle), 1)  # or its tail would send the model absurdly far out
    scale = min(max(0.65 * spread, 1e-9), widest)  # a logistic's scale is 0.55 of its standard deviation
    defensive = Ring(axes, middle, min(tuning.DEFENSIVE_FACTOR * scale, widest))
    return Blend((1 - tuning.DEFENSIVE_WEIGHT, Ring(axes, middle, scale)), (tuning.DEFENSIVE_WEIGHT, defensive))
