"""The proposal from which runs are drawn, and its fit to the pieces that were hit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.fitting.clusters import k_means
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.resampling import effective_sample_size, systematic_resample, truncated_weights
from tailzone.estimators.zones.fragments.runs import DebrisCloud, PieceRuns

# Fractions of a run's pieces that are drawn as they really fall, and more widely, whatever the run's component.
_PLAIN_PIECES, _WIDE_PIECES = 0.1, 0.08
_WIDE_SD = 2.2
# The same for runs. Wide runs are wide in a few inputs each: in all of many, they would have no weight.
_PLAIN_RUNS, _WIDE_RUNS = 0.05, 0.07
_WIDENED_AT_ONCE, _MAX_WIDE_COMPONENTS = 4, 8
_EVEN_FRACTION = 0.04  # of a component's draws, spread evenly over the classes and over each discrete input's values
# Added to the variance of a piece's own inputs. Outwards it is more, or the weights there would have no variance.
_ADDED_VARIANCE, _ADDED_OUTWARDS = 0.04, 0.35
_PRIOR_POINTS = 3  # the inputs' own covariance counts as so many points in a fit
_FITTED_POINTS = 3_000
_RUNS_PER_COMPONENT = 10
_EM_STEPS = 3
_PIECES_AT_ONCE = 4_096


class PieceComponent(NamedTuple):
    """It draws the shared inputs, and independently of them a piece's class and its own inputs."""

    weight: float
    shared: Gaussian  # of the continuous shared inputs
    table: Floats  # the probabilities of the discrete ones' categories
    classes: Floats  # the probability of each
    own: Gaussian


def blend(*parts: tuple[float, Sequence[PieceComponent]]) -> list[PieceComponent]:
    """Several mixtures, in these proportions, as one."""
    weights = [fraction * each.weight for fraction, part in parts for each in part]
    components = [each for _, part in parts for each in part]
    total = sum(weights)
    return [each._replace(weight=weight / total) for each, weight in zip(components, weights, strict=True)]


def draw_runs(
    cloud: DebrisCloud, fitted: Sequence[PieceComponent], count: int, pieces: int, rng: Generator
) -> PieceRuns:
    """`count` runs of so many pieces each: most from the `fitted` components, and some from everywhere.

    Given a run's shared inputs, its pieces are independent draws from the mixture's conditional distribution.
    """
    plain = _plain(cloud)
    components = blend((_PLAIN_RUNS, [plain]), (_WIDE_RUNS, _wide(cloud, rng)), (1 - _PLAIN_RUNS - _WIDE_RUNS, fitted))
    for_runs = _shared_mixture(cloud, components)
    for_pieces = _PieceMixture([*components, plain, _plain(cloud, _WIDE_SD)])
    shared = for_runs.draw_from(rng.permutation(systematic_resample(for_runs.weights, count, rng)), rng)
    batches = []
    for batch in np.array_split(shared, -(-count * pieces // _PIECES_AT_ONCE)):
        weights, given_run = _condition(for_runs, batch)
        guards = np.tile([_PLAIN_PIECES, _WIDE_PIECES], (len(batch), 1))
        given_run = np.column_stack([(1 - _PLAIN_PIECES - _WIDE_PIECES) * given_run, guards])
        classes, own, ratios = for_pieces.draw(given_run, pieces, rng)
        batches.append((weights / count, classes, own, cloud.survivals[classes] / ratios))
    weights, classes, own, piece_weights = map(np.concatenate, zip(*batches, strict=True))
    return PieceRuns(cloud.counts, shared, weights, classes, own, piece_weights, cloud.land(shared, classes, own))


def _shared_mixture(cloud: DebrisCloud, components: Sequence[PieceComponent]) -> Mixture:
    weights = np.array([each.weight for each in components])
    tables = np.array([each.table for each in components])
    return Mixture(cloud.layout, [each.shared for each in components], weights, tables, defensive=False)


def _condition(mixture: Mixture, shared: Floats) -> tuple[Floats, Floats]:
    """Each run's importance weight, and the probability of each component (columns) given its shared inputs."""
    log_terms = mixture.component_log_ratios(shared).T + np.log(mixture.weights)
    top = log_terms.max(axis=1)
    terms = np.exp(log_terms - top[:, None])
    totals = terms.sum(axis=1)
    return np.exp(-top) / totals, terms / totals[:, None]


class _PieceMixture:
    """What the components draw of a piece: its class and its own inputs."""

    def __init__(self, components: Sequence[PieceComponent]) -> None:
        self._own = Mixture.of([each.own for each in components])
        self._classes = np.array([each.classes for each in components])

    def log_ratios(self, classes: Ints, own: Floats) -> Floats:
        """For each component (rows) and piece: the log of the class's probability times the own inputs' ratio."""
        log_ratios = self._own.component_log_ratios(own)
        log_ratios += np.log(self._classes)[:, classes]
        return log_ratios

    def draw(self, weights: Floats, pieces: int, rng: Generator) -> tuple[Ints, Floats, Floats]:
        """Classes, own inputs and ratios, for so many pieces of each run. `weights` has each run's mixture weights."""
        runs = len(weights)
        chosen = _choose(weights, np.repeat(np.arange(runs), pieces), rng)
        own = self._own.draw_from(chosen, rng)
        classes = _choose(self._classes, chosen, rng)
        by_component = np.exp(self.log_ratios(classes, own).clip(-80, 600)).reshape(-1, runs, pieces)
        ratios = np.einsum("rc,crp->rp", weights, by_component)
        return classes.reshape(runs, pieces), own.reshape(runs, pieces, own.shape[1]), ratios


def _choose(tables: Floats, rows: Ints, rng: Generator) -> Ints:
    """A column for each entry of `rows`, with the probabilities of that row."""
    edges = np.cumsum(tables, axis=1)
    edges = edges / edges[:, -1:] + np.arange(len(tables))[:, None]
    found = np.searchsorted(edges.ravel(), rows + rng.random(rows.shape), side="right")
    return np.clip(found - rows * tables.shape[1], 0, tables.shape[1] - 1)


def _plain(cloud: DebrisCloud, own_sd: float = 1.0) -> PieceComponent:
    """The true distribution, except that no class and no discrete value is rare."""
    layout = cloud.layout
    return PieceComponent(
        weight=1.0,
        shared=Gaussian.round(np.zeros(len(layout.continuous))),
        table=(layout.probabilities + layout.tempered(0)) / 2,
        classes=(cloud.counts / cloud.counts.sum() + 1 / len(cloud.counts)) / 2,
        own=Gaussian.round(np.zeros(cloud.piece_dimension), own_sd),
    )


def _wide(cloud: DebrisCloud, rng: Generator) -> list[PieceComponent]:
    """Components that between them widen every continuous shared input."""
    dimension = len(cloud.layout.continuous)
    count = int(np.clip(-(-dimension // _WIDENED_AT_ONCE), 1, _MAX_WIDE_COMPONENTS))
    base = _plain(cloud, _WIDE_SD**0.5)
    components = []
    for columns in np.array_split(rng.permutation(dimension), count):
        shared = Gaussian(np.zeros(dimension), np.eye(dimension)[columns], np.full(len(columns), _WIDE_SD))
        components.append(base._replace(weight=1 / count, shared=shared))
    return components


class _FittedPieces(NamedTuple):
    """Pieces to fit to, in the order of their runs."""

    run: Ints
    shared: Floats
    classes: Ints
    own: Floats


def fit(
    cloud: DebrisCloud, runs: PieceRuns, weights: Floats, max_components: int, rng: Generator
) -> list[PieceComponent]:
    """To the pieces that have a weight. Components start as clusters of their points, and move by a few steps of EM."""
    rows, columns = np.nonzero(weights)
    if not len(rows):
        return []
    capped = truncated_weights(np.log(weights[rows, columns]))
    picked, repeats = np.unique(systematic_resample(capped, _FITTED_POINTS, rng), return_counts=True)
    rows, columns, weights = rows[picked], columns[picked], repeats / _FITTED_POINTS
    pieces = _FittedPieces(rows, runs.shared[rows], runs.classes[rows, columns], runs.own[rows, columns])

    effective_runs = effective_sample_size(np.bincount(rows, weights).astype(float))
    count = int(np.clip(effective_runs // _RUNS_PER_COMPONENT, min(4, max_components), max_components))
    # By the root of the weights, a light but remote cluster gets a seed of its own.
    labels = k_means(_whitened(runs.points[rows, columns]), np.sqrt(weights) / np.sqrt(weights).sum(), count, rng)
    components = _fit_components(cloud, pieces, np.eye(count)[labels] * weights[:, None])
    for _ in range(_EM_STEPS):
        components = _fit_components(cloud, pieces, _responsibilities(cloud, components, pieces) * weights[:, None])
    return components


def _whitened(points: Floats) -> Floats:
    """With unit variance along each of their axes. Pieces that failed are put together, apart from the rest."""
    points = np.nan_to_num(points, nan=2 * np.abs(np.nan_to_num(points)).max())
    variances, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    return (points - points.mean(axis=0)) @ axes / np.sqrt(np.maximum(variances, 1e-6 * variances[-1] + 1e-300))


def _responsibilities(cloud: DebrisCloud, components: Sequence[PieceComponent], pieces: _FittedPieces) -> Floats:
    """The probability that each piece (rows) came from each component."""
    for_runs = _shared_mixture(cloud, components)
    log_ratios = for_runs.component_log_ratios(pieces.shared)
    log_ratios += _PieceMixture(components).log_ratios(pieces.classes, pieces.own)
    return softmax(log_ratios.T + np.log(for_runs.weights), axis=1)


def _fit_components(cloud: DebrisCloud, pieces: _FittedPieces, members: Floats) -> list[PieceComponent]:
    """`members` has the weight of each piece (rows) in each component."""
    members = members[:, members.sum(axis=0) > 1e-9]
    totals = members.sum(axis=0)
    members = members / totals
    # Mixture weights go as the root of the probability, so that a stretch that was missed by chance is not given up.
    weights = np.sqrt(totals) / np.sqrt(totals).sum()

    layout = cloud.layout
    x, categories = layout.split(pieces.shared)
    shared = [Gaussian.round(mean) for mean in _fit_shared_means(x, pieces.run, members)]
    seen_tables = (members.T @ layout.indicators(categories)).reshape(len(totals), *layout.probabilities.shape)
    tables = (1 - _EVEN_FRACTION) * seen_tables + _EVEN_FRACTION * layout.tempered(0)
    seen_classes = np.array([np.bincount(pieces.classes, column, len(cloud.counts)) for column in members.T])
    classes = (1 - _EVEN_FRACTION) * seen_classes + _EVEN_FRACTION / len(cloud.counts)
    own = _fit_own(pieces.own, members)
    return [PieceComponent(*fields) for fields in zip(weights, shared, tables, classes, own, strict=True)]


def _fit_shared_means(x: Floats, run: Ints, members: Floats) -> Floats:
    """A mean that the runs cannot tell from 0 is pulled there: noise in many idle inputs would spoil the weights."""
    means = members.T @ x
    by_run = np.add.reduceat(members, np.flatnonzero(np.diff(run, prepend=-1)), axis=0)
    noise = np.sum(by_run**2, axis=0)[:, None]
    return means * np.clip(1 - 1.5 * noise / np.maximum(means**2, 1e-300), 0, 1) ** 0.5


def _fit_own(own: Floats, members: Floats) -> list[Gaussian]:
    """Each component's mean and covariance: widened, and drawn towards the identity where its points are few."""
    means, identity = members.T @ own, np.eye(own.shape[1])
    scatter = np.einsum("nk,ni,nj->kij", members, own, own, optimize=True) - means[:, :, None] * means[:, None]
    outwards = means / np.sqrt(1 + np.sum(means**2, axis=1, keepdims=True))
    scatter += _ADDED_VARIANCE * identity + _ADDED_OUTWARDS * outwards[:, :, None] * outwards[:, None]
    trust = (1 / (1 + _PRIOR_POINTS * np.sum(members**2, axis=0)))[:, None, None]
    variances, axes = np.linalg.eigh(trust * scatter + (1 - trust) * identity)
    return [Gaussian(*fields) for fields in zip(means, axes.transpose(0, 2, 1), np.sqrt(variances), strict=True)]
