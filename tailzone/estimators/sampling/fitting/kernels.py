"""The fits of the published methods to weighted points: one Gaussian, a Laplace distribution, or kernels."""

import math

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.sampling.proposals.kernels import Kernels, Laplace, log_sum_rows
from tailzone.estimators.sampling.resampling import effective_sample_size, systematic_resample

MIN_SD = 0.8  # below 1/√2, weights have an infinite variance along any input in which the event is unbounded
MAX_KERNELS = 400  # beyond, the points are resampled: a density costs one term per kernel
_COLLAPSED_SD = 1e-9
_MIN_POINTS = 10
_PULLS = (1.0, 0.95, 0.85, 0.7, 0.5, 0.0)


def normal(u: Floats, weights: Floats, regularise: bool) -> Kernels:
    """The weighted mean and standard deviation of each input.

    Regularised, both are shrunk by as much as is mere noise (James and Stein 1961), and deviations have a floor.
    """
    mean = weights @ u
    variance = weights @ (u - mean) ** 2
    if not regularise:
        return Kernels(mean[None], np.ones(1), np.sqrt(variance).clip(_COLLAPSED_SD))
    noise = 1 / effective_sample_size(weights)
    # A mean within its own noise of zero is taken as zero; the spread about what is kept then covers the rest.
    kept = mean * (1 - 2 * noise * np.maximum(variance, 1) / np.maximum(mean**2, 1e-300)).clip(0)
    log_variance = np.log(np.maximum(variance + (mean - kept) ** 2, MIN_SD**2))
    apart = log_variance - np.log(np.exp(log_variance).mean())
    log_variance -= apart * np.minimum(1, 4 * noise / np.maximum(apart**2, 1e-300))
    return Kernels(kept[None], np.ones(1), np.exp(log_variance / 2))


def centred_normal(u: Floats, weights: Floats, scale_each: bool = False) -> Kernels:
    return Kernels(np.zeros((1, u.shape[1])), np.ones(1), _scales(weights @ np.square(u), scale_each) ** 0.5)


def laplace(u: Floats, weights: Floats, scale_each: bool = False) -> Laplace:
    return Laplace(_scales(weights @ np.abs(u), scale_each))


def _scales(moments: Floats, scale_each: bool) -> Floats:
    return (moments if scale_each else np.full(len(moments), moments.mean())).clip(_COLLAPSED_SD)


def kernels(u: Floats, weights: Floats, bandwidth: float | str | None, rng: np.random.Generator) -> Kernels:
    """Normal kernels on the points. The bandwidth is a number, "amise", or None for cross-validation."""
    if bandwidth is None:
        weights = _capped(weights)
    size, dimension = effective_sample_size(weights), u.shape[1]
    mean = weights @ u
    sd = np.sqrt(weights @ (u - mean) ** 2)
    overall = normal(u, weights, regularise=True)
    u, weights = _thinned(u, weights, rng)
    if bandwidth is None:
        return max((_pulled(u, weights, overall, pull) for pull in _PULLS), key=lambda proposal: _held_out(proposal, u))
    if isinstance(bandwidth, str):
        # Silverman (1986), the least asymptotic error if the points were normal. A lone point has no spread to go by.
        width = sd * (4 / ((dimension + 2) * size)) ** (1 / (dimension + 4)) if len(u) > 1 else np.ones(dimension)
        return Kernels(u, weights, width.clip(_COLLAPSED_SD))
    return Kernels(u, weights, np.full(dimension, bandwidth))


def _capped(weights: Floats) -> Floats:
    """No point above a tenth: one lucky early draw can outweigh all the later ones, and pull every kernel to itself.

    `truncated_weights` will not do here. It cuts the heaviest few even when they are sound, and the intervals of `nais`
    then hold in only about 91% of runs.
    """
    ranked = np.sort(weights)[::-1]
    if len(ranked) < 2 * _MIN_POINTS or ranked[_MIN_POINTS] == 0:
        return weights
    rest = np.cumsum(ranked[::-1])[::-1][:_MIN_POINTS]
    capped = np.minimum(weights, (rest / np.arange(_MIN_POINTS, 0, -1)).min())
    return capped / capped.sum()


def _thinned(u: Floats, weights: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """At most MAX_KERNELS points, none of no weight, in order round their two widest inputs to suit Sobol points."""
    widest = np.argsort(-u.var(axis=0))[:2]
    order = np.argsort(np.arctan2(u[:, widest[0]], u[:, widest[-1]] if len(widest) > 1 else 1.0))
    order = order[weights[order] > 1e-12]
    if len(order) <= MAX_KERNELS:
        return u[order], weights[order] / weights[order].sum()
    rows, counts = np.unique(systematic_resample(weights[order], MAX_KERNELS, rng), return_counts=True)
    return u[order[rows]], counts / MAX_KERNELS


def _pulled(u: Floats, weights: Floats, overall: Kernels, pull: float) -> Kernels:
    """Wider kernels on points drawn towards their mean, which keeps their spread (West 1993)."""
    centres = overall.centres + pull * (u - overall.centres)
    return Kernels(centres, weights, np.maximum(math.sqrt(1 - pull**2) * overall.sd, MIN_SD))


def _held_out(proposal: Kernels, u: Floats) -> float:
    """The mean log density at each kernel's point, of all the other kernels."""
    if len(u) < 2:
        return 0.0
    terms = proposal.log_terms(u)
    np.fill_diagonal(terms, -np.inf)
    return float(proposal.weights @ log_sum_rows(terms))
