"""A zone's proposal: mixtures fitted to the samples that matter, with wide components for what they have missed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.fitting.clusters import k_means
from tailzone.estimators.sampling.fitting.families import GaussianClusters, coordinates, fit_kernels
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.normals import radius_beyond, reliability_index
from tailzone.estimators.sampling.proposals.base import Blend, Proposal
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.proposals.ring import Ring
from tailzone.estimators.sampling.resampling import systematic_resample, truncated_weights
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.sampling.subspace import find_subspace
from tailzone.estimators.zones.shaping.frames import Frame

_FIT_POINTS = 2500
_MAX_COMPONENTS = 20  # for one piece
_WIDE_WEIGHT = 0.08
_BRIDGING_SCALE = 0.7  # standard deviations: a cluster is no narrower, so that it bridges the gaps between samples
_GENEROSITY = 1.1  # on every fitted width: errors that way are cheap
_RING_RISK = 3.0  # times the risk: a little inside the contour, where samples weigh most
_POWERS = (0.15, 0.4)  # on the categories' probabilities: the first sets several rare flags at once, the second one

Fit = Callable[[FittingPoints, Floats, np.random.Generator], Mixture]  # given the subspace to fit along


@dataclass(frozen=True)
class ZoneProposal:
    """A proposal, and the active subspace along which it was fitted."""

    proposal: Proposal
    subspace: Floats


def first_proposal(layout: InputLayout, risk: float) -> Proposal:
    nowhere = np.empty((0, len(layout.continuous)))
    wide = _all_round(len(layout.continuous), risk)
    return _centred(layout, nowhere, [(0.6, 1.0, 1.0), (0.4, wide, wide)], tempered_weight=0.4)


def unseen_probability(risk: float, count: int) -> float:
    """The probability of a half-space that the wide component of so many samples is expected to hit once."""
    return float(ndtr(_wide_scale(risk) * ndtri(min(0.5, 1 / (_WIDE_WEIGHT * count))))) + 1e-100


def fit_zone_proposal(
    pilot: PilotSample,
    layout: InputLayout,
    wanted: Floats,
    risk: float,
    fit: Fit,
    modes_weight: float,
    rng: np.random.Generator,
) -> ZoneProposal:
    """Mostly the distribution of the samples weighted by `wanted`; the rest plain, wide, or on the modes found."""
    weights = np.zeros(len(wanted))
    weights[wanted > 0] = truncated_weights(np.log(wanted[wanted > 0]))
    subspace = find_subspace(pilot, layout, weights)
    rows, repeats = np.unique(systematic_resample(weights, _FIT_POINTS, rng), return_counts=True)
    points = FittingPoints(layout, pilot.u[rows], repeats / _FIT_POINTS)
    all_round = _all_round(len(layout.continuous), risk)
    guards = [
        (0.08, 1.0, 1.0),
        (0.02, 1 / _all_round(len(subspace), risk), 1.0),
        (_WIDE_WEIGHT, _wide_scale(risk), 1.0),
        (_WIDE_WEIGHT, all_round, all_round),
    ]
    proposal = Blend(
        (0.45, fit(points, subspace, rng)),
        (0.45 - 2 * _WIDE_WEIGHT, _by_output(points, subspace, pilot, rows, rng)),
        (sum(weight for weight, _, _ in guards), _centred(layout, subspace, guards, tempered_weight=0.5)),
        (0.6 / max(len(subspace), 2) ** 2, _ring(layout, subspace, risk)),
        (modes_weight, pilot.outlier_modes.proposal),
    )
    return ZoneProposal(proposal, subspace)


def by_clusters(points: FittingPoints, subspace: Floats, rng: np.random.Generator) -> Mixture:
    """A component for each cluster of the inputs."""
    labels = k_means(coordinates(points, subspace), points.weights, _component_count(points, subspace), rng, steps=3)
    return _generous(GaussianClusters(points, subspace, labels).straight(), _BRIDGING_SCALE)


def by_kernels(points: FittingPoints, subspace: Floats, rng: np.random.Generator) -> Mixture:
    return fit_kernels(points, subspace, 120, rng)


def _by_output(
    points: FittingPoints, subspace: Floats, pilot: PilotSample, rows: Ints, rng: np.random.Generator
) -> Mixture:
    """A component for the inputs that lead to each neighbourhood of outputs, be they a blob, a shell or a pocket."""
    outputs, finite = pilot.outermost_points[rows], pilot.cloud.finite[rows]
    places = np.full((len(rows), 2), 20.0)  # failed runs form a neighbourhood of their own
    if finite.any():
        places[finite] = np.arcsinh(Frame.of(outputs[finite], keep=0.8).inward(outputs[finite]))
    pieces = pilot.cloud.pieces.shape[1]
    if pieces > 1 and pilot.outermost is not None:
        places = np.c_[places, 3.0 * (pilot.outermost[rows, None] == np.arange(pieces))]
    count = min(_component_count(points, subspace) * pieces, 4 * _MAX_COMPONENTS, len(rows))
    return _generous(GaussianClusters(points, subspace, k_means(places, points.weights, count, rng)).straight(), 0.0)


def _component_count(points: FittingPoints, subspace: Floats) -> int:
    return int(np.clip(points.effective_size / (6 + 3 * len(subspace)), min(4, len(points.u)), _MAX_COMPONENTS))


def _generous(mixture: Mixture, min_scale: float) -> Mixture:
    wider = [each._replace(scales=_GENEROSITY * each.scales.clip(min_scale)) for each in mixture.gaussians]
    return replace(mixture, gaussians=wider)


def _ring(layout: InputLayout, subspace: Floats, risk: float) -> Ring | None:
    """A stretch of contour that looks safe for want of samples would never get any. With few directions it costs little
    to cover the whole sphere that the inputs leave as rarely."""
    if not len(subspace):
        return None
    radius = radius_beyond(min(_RING_RISK * risk, 0.1), len(subspace))
    return Ring(subspace @ np.eye(layout.dimension)[layout.continuous], math.log(radius), 0.3 / radius)


def _centred(
    layout: InputLayout, subspace: Floats, parts: list[tuple[float, float, float]], tempered_weight: float
) -> Mixture:
    """Gaussians about the origin, each a (weight, standard deviation along the subspace, and across it)."""
    origin = np.zeros(len(layout.continuous))
    gaussians = [Gaussian(origin, subspace, np.full(len(subspace), along), across) for _, along, across in parts]
    weights = np.array([weight for weight, _, _ in parts])
    if not layout.cells:
        return Mixture(layout, gaussians, weights, defensive=False)
    tables = np.repeat([layout.probabilities, *map(layout.tempered, _POWERS)], len(parts), axis=0)
    splits = [1 - tempered_weight, *[tempered_weight / len(_POWERS)] * len(_POWERS)]
    return Mixture(layout, gaussians * len(splits), np.outer(splits, weights).ravel(), tables, defensive=False)


def _wide_scale(risk: float) -> float:
    """The standard deviation at which about one sample in sixty passes a half-space of probability `risk`."""
    return max(1.3, reliability_index(min(risk, 0.1)) / 2.1)


def _all_round(dimension: int, risk: float) -> float:
    """Widening every input costs weight in proportion to their number."""
    return min(_wide_scale(risk), 1 + 3.2 / math.sqrt(max(dimension, 1)))
