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
from tailzone.estimators.sampling.fitting.families import Clusters, coordinates, fit_beyond, fit_ring, fit_shares
from tailzone.estimators.sampling.fitting.gaussian import loosen
from tailzone.estimators.sampling.fitting.mixture_weights import fit_mixture_weights
from tailzone.estimators.sampling.fitting.points import Points
from tailzone.estimators.sampling.fitting.tables import fit_histograms
from tailzone.estimators.sampling.modes.mode import Mode, mixture_of
from tailzone.estimators.sampling.proposals.base import Blend, Proposal

_FEWEST_TO_HOLD_OUT = 12
_MOST_AXIS_COMPONENTS = 400  # each costs a product with every input
_LEAST_GAIN = 0.03  # in log-likelihood a point, for twice the clusters
_STRAY = 6  # in log-likelihood below the median: no point counts for less, or one stray would decide

Recipe = Callable[[Points], Proposal]
Spans = Sequence[Floats | None]  # sets of orthonormal rows to fit along, the likeliest first; None is the whole space


def fit_proposal(points: Points, spans: Spans, rng: Generator, modes: Sequence[Mode] = ()) -> Proposal:
    """The blend of candidates whose weights would vary least on a third of the points, held out."""
    count, dimension = points.x.shape
    if count < _FEWEST_TO_HOLD_OUT:
        return fit_roughly(points, spans, rng)
    order = rng.permutation(count)
    contest = _Contest(points[order[count // 3 :]], points[order[: count // 3]])
    if on_modes := mixture_of(modes):
        contest.enter(partial(fit_shares, on_modes))
        if all(mode.index and not mode.needed.any() for mode in modes):
            contest.enter(partial(fit_beyond, np.array([mode.point for mode in modes])))
    if 2 < dimension <= _MOST_AXIS_COMPONENTS / 2 and tuning.AXIS_COMPONENTS:
        largest = float(points.weights @ np.abs(points.x).max(axis=1))
        if largest > math.sqrt(2 * math.log(2 * dimension)):  # more than chance gives: one input may make the event
            contest.enter(partial(fit_beyond, largest * np.vstack([np.eye(dimension), -np.eye(dimension)])))
    smooth = not points.layout.cells
    if smooth and dimension > 4 and tuning.HISTOGRAMS:
        contest.enter(fit_histograms)
    for span in spans:
        if smooth and (span is None or len(span) > 1) and tuning.RING:
            contest.enter(partial(fit_ring, span))
        _enter_mixtures(contest, span, span is spans[0], rng)
    shares = _stack(np.array(contest.log_ratios), contest.held_out.weights)
    chosen = np.flatnonzero(shares >= min(tuning.LEAST_STACKED_SHARE, shares.max()))
    return Blend(*((shares[index], contest.recipes[index](points)) for index in chosen))


def fit_roughly(points: Points, spans: Spans, rng: Generator) -> Proposal:
    """Mixtures of several sizes in equal parts, for points too few or too alike to hold any out."""
    mixtures = [
        Clusters.around(each, points, span).straight() for span in spans for each in _partitions(points, span, rng)
    ]
    if points.independence < 1:
        mixtures += [replace(each, gaussians=[loosen(gaussian) for gaussian in each.gaussians]) for each in mixtures]
    return Blend(*((1.0, mixture) for mixture in mixtures))


class _Contest:
    """Candidates fitted to the `training` points, and their densities at the `held_out` ones."""

    def __init__(self, training: Points, held_out: Points) -> None:
        self.training = training
        self.held_out = held_out
        self.recipes: list[Recipe] = []
        self.log_ratios: list[Floats] = []

    def enter(self, recipe: Recipe, fitted: Proposal | None = None) -> float:
        """The candidate's log-likelihood."""
        log_ratios = (fitted or recipe(self.training)).log_ratio(self.held_out.u)
        self.recipes.append(recipe)
        self.log_ratios.append(log_ratios)
        floor = np.sort(log_ratios)[len(log_ratios) // 2] - _STRAY
        return float(self.held_out.weights @ np.maximum(log_ratios, floor))


def _enter_mixtures(contest: _Contest, span: Floats | None, first_choice: bool, rng: Generator) -> None:
    """Ever more clusters, while that helps. A span that is not the first choice gets fewer tries."""
    points = contest.training
    most_bent = 0 if points.layout.cells else min(tuning.MOST_BENT if first_choice else 2, points.effective_size / 8)
    best = -math.inf
    misses = 0
    for centres in _partitions(points, span, rng):
        clusters = Clusters.around(centres, points, span)
        likelihood = contest.enter(partial(_fit_mixture, span, centres, False), clusters.straight())
        if len(centres) <= most_bent and tuning.MOST_BENT and (bent := clusters.bent()):
            likelihood = max(likelihood, contest.enter(partial(_fit_mixture, span, centres, True), bent))
        misses = 0 if likelihood > best + _LEAST_GAIN else misses + 1
        best = max(best, likelihood)
        if misses == 2 or (misses and len(centres) > (4 if first_choice else 1)):
            return


def _fit_mixture(span: Floats | None, centres: Floats, bend: bool, points: Points) -> Proposal:
    clusters = Clusters.around(centres, points, span)
    return (clusters.bent() if bend else None) or clusters.straight()


def _partitions(points: Points, span: Floats | None, rng: Generator) -> Iterator[Floats]:
    x = coordinates(points, span)
    most = points.effective_size / min(2 + x.shape[1] / 2, 6)
    return partitions(x, np.sqrt(points.weights), min(tuning.MOST_COMPONENTS, most), rng)


def _stack(log_ratios: Floats, weights: Floats) -> Floats:
    """The shares of the candidates (rows) that make the second moment of the importance weights least."""
    typical = np.median(log_ratios.max(axis=0))
    # The floor keeps a point that no candidate covers from deciding between them.
    ratios = np.exp(np.clip(log_ratios - typical, -40, 40)) + 0.02
    return fit_mixture_weights(ratios, weights, steps=30)
