"""A sampling law for weighted points: mixtures of several sizes, blended as held-out points prefer."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from tailzone.arrays import Floats, Ints
from tailzone.estimators.auto.laws.basic import Blend, Bump, Bumps, Rim
from tailzone.estimators.auto.laws.bends import bent
from tailzone.estimators.auto.laws.bumps import denoised, embedded, fit_bump, loosened
from tailzone.estimators.auto.laws.clusters import centres_of, nearest, partitions
from tailzone.estimators.auto.laws.warps import Warped
from tailzone.estimators.sampling.mixture import Proposal, allot, effective_size

_MOST_POINTS = 2500
_MOST_CLUSTERS = 64
_MOST_BENT = 16
_MOST_AXES = 200
_SPIKE = 2.5  # deviations: where the largest input is past this, one input alone may make the event
_LEAST_SHARE = 0.1
_WORTH_TO_WARP = 25


class Points(NamedTuple):
    """Rows `u` with `weights` that add to 1. Points from Markov chains have a `worth` under 1."""

    u: Floats
    weights: Floats
    worth: float = 1.0

    def rows(self, chosen: np.ndarray) -> "Points":
        return Points(self.u[chosen], self.weights[chosen] / self.weights[chosen].sum(), self.worth)


Recipe = Callable[[Points], Proposal]


def training_points(u: Floats, log_masses: Floats, rng: Generator) -> Points:
    """The points with their largest weights cut down, so that no handful decides the fit (Ionides 2008)."""
    count = len(u)
    cut = int(min(max(math.sqrt(count) / 3, 4), count / 4))
    weights = np.exp(np.clip(log_masses - np.partition(log_masses, -cut - 1)[-cut - 1], -40, 0))
    if count > _MOST_POINTS:
        rows, repeats = np.unique(allot(weights, _MOST_POINTS, rng), return_counts=True)
        u, weights = u[rows], np.maximum(weights[rows] / weights.sum(), repeats / _MOST_POINTS)
    return Points(u, weights / weights.sum())


def fit(points: Points, spans: Sequence[Floats | None], anchors: Floats, rng: Generator) -> Proposal:
    """The blend of candidates whose weights would vary least on held-out points.

    Candidates are mixtures of 1, 2, 4... clusters in each of `spans` (None is the whole space), and a bump per anchor.
    """
    count, dimension = points.u.shape
    if count < 12:
        return rough_fit(points, spans, rng)
    order = rng.permutation(count)
    test, taught = points.rows(order[: count // 3]), points.rows(order[count // 3 :])
    worth = effective_size(taught.weights)
    recipes: list[Recipe] = []
    ratios: list[Floats] = []

    def offer(recipe: Recipe) -> float:
        """The candidate's log-likelihood, which no stray point can decide."""
        recipes.append(recipe)
        ratios.append(recipe(taught).log_ratio(test.u))
        return float(test.weights @ np.maximum(ratios[-1], np.median(ratios[-1]) - 6))

    for span in spans:
        if span is None or len(span) > 1:
            offer(partial(_rim, span))
        best, misses = -math.inf, 0
        for centres in _partitions(taught, span, rng):
            likelihood = offer(partial(_clustered, span, centres))
            if len(centres) <= min(_MOST_BENT, worth / 8) and dimension > 1 and (span is spans[0] or len(centres) < 3):
                likelihood = max(likelihood, offer(partial(_bent, span, centres)))
            best, misses = max(best, likelihood), 0 if likelihood > best + 0.02 else misses + 1
            if misses == 2:
                break
        if span is None and dimension > 2 and worth > _WORTH_TO_WARP:
            offer(lambda some: Warped.fit(some.u, some.weights))
    if len(anchors):
        offer(partial(_anchored, anchors))
    elif 2 < dimension <= _MOST_AXES and (peak := float(points.weights @ np.abs(points.u).max(axis=1))) > _SPIKE:
        offer(partial(_anchored, peak * np.vstack([np.eye(dimension), -np.eye(dimension)])))
    shares = _stacked(np.array(ratios), test.weights)
    least = min(_LEAST_SHARE, shares.max())
    return Blend(*((share, recipe(points)) for share, recipe in zip(shares, recipes, strict=True) if share >= least))


def rough_fit(points: Points, spans: Sequence[Floats | None], rng: Generator) -> Proposal:
    """Mixtures of several sizes in equal parts, for points too few or too alike to hold any out."""
    laws = [_clustered(span, centres, points) for span in spans for centres in _partitions(points, span, rng)]
    if points.worth < 1:
        laws += [Bumps([loosened(bump) for bump in law.bumps], law.shares) for law in laws]
    return Blend(*((1.0, law) for law in laws))


def broad_fit(points: Points) -> Bumps:
    """One bump round all the points, with a narrower and a wider copy."""
    bump = _clustered(None, points.u[:1], points).bumps[0]
    factor = 1 + 1.5 / math.sqrt(max(len(bump.mean) - len(bump.axes), 4))
    scales = np.minimum(3 * bump.scales, np.maximum(bump.scales, 1))
    widths = (1.0,) if len(bump.mean) == len(bump.axes) else (1 / factor, 1.0, math.sqrt(factor))
    return Bumps([bump._replace(scales=scales, across=bump.across * width) for width in widths], np.ones(len(widths)))


def around_anchors(anchors: Floats) -> Bumps:
    """A bump just beyond each anchor. Unlikely anchors get more than their due, until sampling has weighed them."""
    depths = np.linalg.norm(anchors, axis=1)
    axes = anchors / depths[:, None]
    bumps = [Bump((far + 0.2) * axis, axis[None], np.array([0.5]), 1.0) for far, axis in zip(depths, axes, strict=True)]
    log_chances = log_ndtr(-depths)
    return Bumps(bumps, np.exp(0.4 * (log_chances - log_chances.max())))


def _anchored(anchors: Floats, points: Points) -> Bumps:
    """A bump along each anchor, all of one shape, so that a few points an anchor are enough."""
    u, weights = points.u, points.weights
    depths = np.linalg.norm(anchors, axis=1)
    axes = anchors / depths[:, None]
    labels = np.argmax(u @ axes.T - depths, axis=1)
    along = np.einsum("ij,ij->i", u, axes[labels])
    worth = effective_size(weights)
    masses, beyond = np.bincount(labels, weights, len(axes)), along - depths[labels]
    prior = 5 / worth
    offsets = (np.bincount(labels, weights * beyond, len(axes)) + prior * (weights @ beyond)) / (masses + prior)
    scale = math.sqrt(weights @ np.square(beyond - offsets[labels]) + 0.3 / worth)
    side = u - along[:, None] * axes[labels]
    shift = denoised(weights @ side, 1 / worth)
    across = math.sqrt((weights @ np.square(side - shift)).sum() / max(u.shape[1] - 1, 1)) or 1.0
    bumps = [
        Bump(shift + (far - shift @ axis) * axis, axis[None], np.array([scale]), across)
        for far, axis in zip(depths + offsets, axes, strict=True)
    ]
    expected = np.exp(log_ndtr(-depths) - log_ndtr(-depths.min()))
    return Bumps(bumps, masses + (0.02 + 3 * len(axes) / worth) * expected / expected.sum() + 0.02 / len(axes))


def _clustered(span: Floats | None, centres: Floats, points: Points) -> Bumps:
    clusters = _clusters(span, centres, points)
    return Bumps([cluster.bump for cluster in clusters], np.array([cluster.share for cluster in clusters]))


def _bent(span: Floats | None, centres: Floats, points: Points) -> Proposal:
    """The same clusters, each bent where that helps."""
    clusters = _clusters(span, centres, points)
    bends = [bent(cluster.bump, cluster.u, cluster.weights, cluster.refit) for cluster in clusters]
    straight = [cluster for cluster, bend in zip(clusters, bends, strict=True) if bend is None]
    shares = np.array([cluster.share for cluster in straight])
    rest = Bumps([cluster.bump for cluster in straight], shares)
    parts = [(cluster.share, bend) for cluster, bend in zip(clusters, bends, strict=True) if bend]
    return Blend((float(shares.sum()), rest), *parts) if parts else rest


class _Cluster(NamedTuple):
    share: float
    u: Floats
    weights: Floats
    bump: Bump
    refit: Callable[[Floats], Bump]  # the bump of these points if they are moved


def _clusters(span: Floats | None, centres: Floats, points: Points) -> list[_Cluster]:
    x = points.u if span is None else points.u @ span.T
    labels = nearest(x, centres)
    masses = np.bincount(labels, points.weights)
    used = np.flatnonzero(masses)
    spread = _spread(x, points.weights, labels, len(used))
    across = 1.0 if span is None else _across(points, x)

    def bump_of(weights: Floats, u: Floats) -> Bump:
        worth = max(1.0, points.worth / (weights @ weights))
        if span is None:
            return fit_bump(u, weights, worth, spread)
        return embedded(fit_bump(u @ span.T, weights, worth, spread), span, across)

    clusters = []
    for label in used:
        u, weights = points.u[labels == label], points.weights[labels == label] / masses[label]
        clusters.append(_Cluster(masses[label] ** 0.85, u, weights, bump_of(weights, u), partial(bump_of, weights)))
    return clusters


def _rim(span: Floats | None, points: Points) -> Rim:
    u, weights, _ = points
    log_radii = np.log(np.linalg.norm(u if span is None else u @ span.T, axis=1))
    middle = float(weights @ log_radii)
    deviation = math.sqrt(weights @ np.square(log_radii - middle) * (1 + 3 * weights @ weights))
    return Rim(np.eye(u.shape[1]) if span is None else span, middle, min(max(0.65 * deviation, 1e-9), 0.05))


def _across(points: Points, x: Floats) -> float:
    """The deviation across a span, given the coordinates `x` along it: 1 unless the points clearly say otherwise."""
    free = points.u.shape[1] - x.shape[1]
    variance = float(points.weights @ (np.square(points.u).sum(axis=1) - np.square(x).sum(axis=1))) / free
    noise = math.sqrt(2 / (free * max(1.0, points.worth * effective_size(points.weights))))
    return math.sqrt(max(variance, 1e-12)) if abs(variance - 1) > 2 * noise else 1.0


def _spread(x: Floats, weights: Floats, labels: Ints, clusters: int) -> float:
    """The deviation within clusters, at most the input law's."""
    if len(x) <= clusters:
        return 1.0
    squares = np.square(x - centres_of(x, weights, labels)[labels]).mean(axis=1)
    return min(1.0, math.sqrt(squares.sum() / (len(x) - clusters)))


def _partitions(points: Points, span: Floats | None, rng: Generator) -> Iterator[Floats]:
    x = points.u if span is None else points.u @ span.T
    most = effective_size(points.weights) * points.worth / min(2 + x.shape[1] / 2, 6)
    return partitions(x, np.sqrt(points.weights), min(_MOST_CLUSTERS, most), rng)


def _stacked(log_ratios: Floats, weights: Floats) -> Floats:
    """The shares of the candidates (rows) that make the second moment of the importance weights least."""
    best = log_ratios.max(axis=0)
    # A point that no candidate covers must not decide between them.
    ratios = np.exp(np.clip(log_ratios - np.median(best), -40, 40)) + 0.02
    shares = np.full(len(ratios), 1 / len(ratios))
    for _ in range(60):
        shares *= np.sqrt(ratios @ (weights / np.square(shares @ ratios)))
        shares /= shares.sum()
    return shares
