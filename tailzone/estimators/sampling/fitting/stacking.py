"""A proposal for weighted points: several families and sizes, blended as held-out points prefer (Wolpert 1992)."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.clusters import partitions
from tailzone.estimators.sampling.fitting.families import (
    GaussianClusters,
    coordinates,
    fit_beyond,
    fit_ring,
    refit_weights,
)
from tailzone.estimators.sampling.fitting.gaussian import loosen
from tailzone.estimators.sampling.fitting.mixture_weights import fit_mixture_weights
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.fitting.tables import fit_histograms
from tailzone.estimators.sampling.modes.mode import Mode, mixture_of
from tailzone.estimators.sampling.proposals.base import Blend, Proposal

_MIN_TO_HOLD_OUT = 12
_MAX_AXIS_COMPONENTS = 400  # each costs a product with every input
_MIN_GAIN = 0.03  # in log-likelihood a point, for twice the clusters
_OUTLIER = 6  # in log-likelihood below the median: no point counts for less, or one outlier would decide

Recipe = Callable[[FittingPoints], Proposal]
# Sets of orthonormal rows to fit along, the likeliest first; None is the whole space.
Subspaces = Sequence[Floats | None]


def fit_proposal(points: FittingPoints, subspaces: Subspaces, rng: Generator, modes: Sequence[Mode] = ()) -> Proposal:
    """The blend of candidates whose weights would vary least on a third of the points, held out."""
    count, dimension = points.x.shape
    if count < _MIN_TO_HOLD_OUT:
        return fit_roughly(points, subspaces, rng)
    order = rng.permutation(count)
    validation = _CrossValidation(points[order[count // 3 :]], points[order[: count // 3]])
    if on_modes := mixture_of(modes):
        validation.enter(partial(refit_weights, on_modes))
        if all(mode.index and not mode.needed.any() for mode in modes):
            validation.enter(partial(fit_beyond, np.array([mode.point for mode in modes])))
    if 2 < dimension <= _MAX_AXIS_COMPONENTS / 2 and tuning.AXIS_COMPONENTS:
        largest = float(points.weights @ np.abs(points.x).max(axis=1))
        if largest > math.sqrt(2 * math.log(2 * dimension)):  # more than chance gives: one input may make the event
            validation.enter(partial(fit_beyond, largest * np.vstack([np.eye(dimension), -np.eye(dimension)])))
    smooth = not points.layout.cells
    if smooth and dimension > 4 and tuning.HISTOGRAMS:
        validation.enter(fit_histograms)
    for subspace in subspaces:
        if smooth and (subspace is None or len(subspace) > 1) and tuning.RING:
            validation.enter(partial(fit_ring, subspace))
        _enter_mixtures(validation, subspace, subspace is subspaces[0], rng)
    weights = _blend_weights(np.array(validation.log_ratios), validation.held_out.weights)
    chosen = np.flatnonzero(weights >= min(tuning.MIN_STACKED_WEIGHT, weights.max()))
    return Blend(*((weights[index], validation.recipes[index](points)) for index in chosen))


def fit_roughly(points: FittingPoints, subspaces: Subspaces, rng: Generator) -> Proposal:
    """Mixtures of several sizes in equal parts, for points too few or too alike to hold any out."""
    mixtures = [
        GaussianClusters.around(each, points, subspace).straight()
        for subspace in subspaces
        for each in _partitions(points, subspace, rng)
    ]
    if points.independence < 1:
        mixtures += [replace(each, gaussians=[loosen(gaussian) for gaussian in each.gaussians]) for each in mixtures]
    return Blend(*((1.0, mixture) for mixture in mixtures))


class _CrossValidation:
    """Candidates fitted to the `training` points, and their densities at the `held_out` ones."""

    def __init__(self, training: FittingPoints, held_out: FittingPoints) -> None:
        self.training = training
        self.held_out = held_out
        self.recipes: list[Recipe] = []
        self.log_ratios: list[Floats] = []

    def enter(self, recipe: Recipe, fitted: Proposal | None = None) -> float:
        """The candidate's log-likelihood."""
        log_ratios = (fitted or recipe(self.training)).log_ratio(self.held_out.u)
        self.recipes.append(recipe)
        self.log_ratios.append(log_ratios)
        floor = np.sort(log_ratios)[len(log_ratios) // 2] - _OUTLIER
        return float(self.held_out.weights @ np.maximum(log_ratios, floor))


def _enter_mixtures(validation: _CrossValidation, subspace: Floats | None, first_choice: bool, rng: Generator) -> None:
    """Ever more clusters, while that helps. A subspace that is not the first choice gets fewer tries."""
    points = validation.training
    max_bent = 0 if points.layout.cells else min(tuning.MAX_BENT if first_choice else 2, points.effective_size / 8)
    best = -math.inf
    misses = 0
    for centres in _partitions(points, subspace, rng):
        clusters = GaussianClusters.around(centres, points, subspace)
        likelihood = validation.enter(partial(_fit_mixture, subspace, centres, False), clusters.straight())
        if len(centres) <= max_bent and tuning.MAX_BENT and (bent := clusters.bent()):
            likelihood = max(likelihood, validation.enter(partial(_fit_mixture, subspace, centres, True), bent))
        misses = 0 if likelihood > best + _MIN_GAIN else misses + 1
        best = max(best, likelihood)
        if misses == 2 or (misses and len(centres) > (4 if first_choice else 1)):
            return


def _fit_mixture(subspace: Floats | None, centres: Floats, bend: bool, points: FittingPoints) -> Proposal:
    clusters = GaussianClusters.around(centres, points, subspace)
    return (clusters.bent() if bend else None) or clusters.straight()


def _partitions(points: FittingPoints, subspace: Floats | None, rng: Generator) -> Iterator[Floats]:
    x = coordinates(points, subspace)
    max_count = points.effective_size / min(2 + x.shape[1] / 2, 6)
    return partitions(x, np.sqrt(points.weights), min(tuning.MAX_COMPONENTS, max_count), rng)


def _blend_weights(log_ratios: Floats, weights: Floats) -> Floats:
    """The mixture weights of the candidates (rows) that make the second moment of the importance weights least."""
    typical = np.median(log_ratios.max(axis=0))
    # The floor keeps a point that no candidate covers from deciding between them.
    ratios = np.exp(np.clip(log_ratios - typical, -40, 40)) + 0.02
    return fit_mixture_weights(ratios, weights, steps=30)
