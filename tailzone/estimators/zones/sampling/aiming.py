"""A zone's proposal: mixtures fitted to the samples that matter, with wide components for what they have missed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.fitting.clusters import k_means
from tailzone.estimators.sampling.fitting.families import Clusters, coordinates, fit_kernels
from tailzone.estimators.sampling.fitting.points import Points
from tailzone.estimators.sampling.layout import Layout
from tailzone.estimators.sampling.normals import radius_beyond, reliability_index
from tailzone.estimators.sampling.proposals.base import Blend, Proposal
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.proposals.ring import Ring
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.zones.sampling.directions import active_span
from tailzone.estimators.zones.shaping.frames import Frame
from tailzone.estimators.zones.survey import Survey

_FIT_POINTS = 2500
_MAX_COMPONENTS = 20  # for one piece
_WIDE_FRACTION = 0.08
_BRIDGING_SCALE = 0.7  # standard deviations: a cluster is no narrower, so that it bridges the gaps between samples
_GENEROSITY = 1.1  # on every fitted width: errors that way are cheap
_RING_RISK = 3.0  # times the risk: a little inside the rim, where samples weigh most
_POWERS = (0.15, 0.4)  # on the categories' probabilities: the first sets several rare flags at once, the second one

Fit = Callable[[Points, Floats, np.random.Generator], Mixture]  # given the span to fit along


@dataclass(frozen=True)
class Aim:
    proposal: Proposal
    span: Floats


def opening(layout: Layout, risk: float) -> Proposal:
    nowhere = np.empty((0, len(layout.continuous)))
    wide = _all_round(len(layout.continuous), risk)
    return _centred(layout, nowhere, [(0.6, 1.0, 1.0), (0.4, wide, wide)], tempered_share=0.4)


def unseen_mass(risk: float, count: int) -> float:
    """The probability of a half-space that the wide component of so many samples is expected to hit once."""
    return float(ndtr(_wide_scale(risk) * ndtri(min(0.5, 1 / (_WIDE_FRACTION * count))))) + 1e-100


def aim(
    survey: Survey, layout: Layout, wanted: Floats, risk: float, fit: Fit, modes_share: float, rng: np.random.Generator
) -> Aim:
    """Mostly the distribution of the samples weighted by `wanted`; the rest plain, wide, or on the modes found."""
    shares = _tamed(wanted)
    span = active_span(survey, layout, shares)
    rows, repeats = np.unique(systematic_resample(shares, _FIT_POINTS, rng), return_counts=True)
    points = Points(layout, survey.u[rows], repeats / _FIT_POINTS)
    all_round = _all_round(len(layout.continuous), risk)
    guards = [
        (0.08, 1.0, 1.0),
        (0.02, 1 / _all_round(len(span), risk), 1.0),
        (_WIDE_FRACTION, _wide_scale(risk), 1.0),
        (_WIDE_FRACTION, all_round, all_round),
    ]
    proposal = Blend(
        (0.45, fit(points, span, rng)),
        (0.45 - 2 * _WIDE_FRACTION, _by_output(points, span, survey, rows, rng)),
        (sum(share for share, _, _ in guards), _centred(layout, span, guards, tempered_share=0.5)),
        (0.6 / max(len(span), 2) ** 2, _ring(layout, span, risk)),
        (modes_share, survey.findings.proposal),
    )
    return Aim(proposal, span)


def by_clusters(points: Points, span: Floats, rng: np.random.Generator) -> Mixture:
    """A component for each cluster of the inputs."""
    labels = k_means(coordinates(points, span), points.weights, _component_count(points, span), rng, steps=3)
    return _generous(Clusters(points, span, labels).straight(), _BRIDGING_SCALE)


def by_kernels(points: Points, span: Floats, rng: np.random.Generator) -> Mixture:
    return fit_kernels(points, span, 120, rng)


def _by_output(points: Points, span: Floats, survey: Survey, rows: Ints, rng: np.random.Generator) -> Mixture:
    """A component for the inputs that lead to each neighbourhood of outputs, be they a blob, a shell or a pocket."""
    outputs, finite = survey.outermost_points[rows], survey.cloud.finite[rows]
    places = np.full((len(rows), 2), 20.0)  # failed runs form a neighbourhood of their own
    if finite.any():
        places[finite] = np.arcsinh(Frame.of(outputs[finite], keep=0.8).inward(outputs[finite]))
    pieces = survey.cloud.pieces.shape[1]
    if pieces > 1 and survey.outermost is not None:
        places = np.c_[places, 3.0 * (survey.outermost[rows, None] == np.arange(pieces))]
    count = min(_component_count(points, span) * pieces, 4 * _MAX_COMPONENTS, len(rows))
    return _generous(Clusters(points, span, k_means(places, points.weights, count, rng)).straight(), 0.0)


def _component_count(points: Points, span: Floats) -> int:
    return int(np.clip(points.effective_size / (6 + 3 * len(span)), min(4, len(points.u)), _MAX_COMPONENTS))


def _generous(mixture: Mixture, min_scale: float) -> Mixture:
    wider = [each._replace(scales=_GENEROSITY * each.scales.clip(min_scale)) for each in mixture.gaussians]
    return replace(mixture, gaussians=wider)


def _ring(layout: Layout, span: Floats, risk: float) -> Ring | None:
    """A stretch of rim that looks safe for want of samples would never get any. With few directions it costs little
    to cover the whole sphere that the inputs leave as rarely."""
    if not len(span):
        return None
    radius = radius_beyond(min(_RING_RISK * risk, 0.1), len(span))
    return Ring(span @ np.eye(layout.dimension)[layout.continuous], math.log(radius), 0.3 / radius)


def _centred(layout: Layout, span: Floats, parts: list[tuple[float, float, float]], tempered_share: float) -> Mixture:
    """Gaussians about the origin, each a (share, standard deviation along the span, and across it)."""
    origin = np.zeros(len(layout.continuous))
    gaussians = [Gaussian(origin, span, np.full(len(span), along), across) for _, along, across in parts]
    shares = np.array([share for share, _, _ in parts])
    if not layout.cells:
        return Mixture(layout, gaussians, shares, defensive=False)
    tables = np.repeat([layout.probabilities, *map(layout.tempered, _POWERS)], len(parts), axis=0)
    splits = [1 - tempered_share, *[tempered_share / len(_POWERS)] * len(_POWERS)]
    return Mixture(layout, gaussians * len(splits), np.outer(splits, shares).ravel(), tables, defensive=False)


def _wide_scale(risk: float) -> float:
    """The standard deviation at which about one sample in sixty passes a half-space of probability `risk`."""
    return max(1.3, reliability_index(min(risk, 0.1)) / 2.1)


def _all_round(dimension: int, risk: float) -> float:
    """Widening every input costs weight in proportion to their number."""
    return min(_wide_scale(risk), 1 + 3.2 / math.sqrt(max(dimension, 1)))


def _tamed(wanted: Floats) -> Floats:
    """Shares of which no few samples hold the bulk."""
    shares = wanted / wanted.sum()
    for _ in range(3):
        shares = np.minimum(shares, max(0.005, 4 / len(shares)))
        shares /= shares.sum()
    return shares
