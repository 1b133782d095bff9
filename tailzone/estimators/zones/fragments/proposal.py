"""The mixture from which runs are drawn, and its fit to the pieces that were hit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import softmax

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.resampling import effective_sample_size, systematic_resample
from tailzone.estimators.zones.fragments.runs import Runs, Swarm

# Shares of a run's pieces that are drawn as they really fall, and this much more widely, whatever the run's component.
_PLAIN, _WIDE, _WIDE_SD = 0.1, 0.08, 2.2
# The same for runs. Wide runs are wide in a few inputs each: in all of many, they would have no weight.
_PLAIN_RUNS, _WIDE_RUNS, _WIDENED_AT_ONCE, _WIDE_COMPONENTS = 0.05, 0.07, 4, 8
_EVERY_CATEGORY = 0.04  # of a component's draws, spread evenly over the classes and over each discrete input's values
# Added to the variance of a piece's own inputs. Outwards it is more, or the weights there would have no variance.
_ADDED_VARIANCE, _ADDED_OUTWARDS, _PRIOR_POINTS = 0.04, 0.35, 3
_FITTED_POINTS, _RUNS_A_COMPONENT, _STEPS = 3_000, 10, 3
_ROWS_AT_ONCE = 4_096


@dataclass(frozen=True)
class Mixture:
    """A component draws the shared inputs, and apart from them a piece's class and its own inputs.

    Given a run's shared inputs, its pieces are independent draws from the mixture's conditional distribution.
    """

    shares: Floats  # component
    shared_means: Floats  # component, input
    shared_sds: Floats
    categories: Floats  # component, and the categories of all discrete inputs in turn
    classes: Floats  # component, class
    own_means: Floats  # component, input
    own_roots: Floats  # component, input, input

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        shares = np.concatenate([share * part.shares for share, part in parts])
        rest = [np.concatenate([getattr(part, field.name) for _, part in parts]) for field in fields(cls)[1:]]
        return cls(shares / shares.sum(), *rest)

    def weigh_shared(self, swarm: Swarm, shared: Floats) -> Floats:
        """Log of each component's share times its density, over the true density: (runs, components)."""
        precisions = self.shared_sds**-2
        constant = np.sum(0.5 * precisions * self.shared_means**2 + np.log(self.shared_sds), axis=1)
        terms = 0.5 * shared**2 @ (1 - precisions).T + shared @ (precisions * self.shared_means).T - constant
        for (column, cells), table in zip(swarm.cells.items(), self._split_categories(swarm), strict=True):
            terms += np.log(table / np.maximum(cells.probabilities, 1e-300)).T[cells.category(shared[:, column])]
        return terms + np.log(self.shares)

    def weigh_own(self, classes: Ints, own: Floats) -> Floats:
        """Log of each component's probability of the class, times its density over the true one: (..., components)."""
        count, size = self.own_means.shape
        precisions = np.linalg.inv(self.own_roots @ self.own_roots.transpose(0, 2, 1))
        pulls = np.einsum("kij,kj->ki", precisions, self.own_means)
        constant = 0.5 * np.sum(pulls * self.own_means, axis=1) + np.linalg.slogdet(self.own_roots)[1]
        flat = own.reshape(classes.size, size)
        products = (flat[:, :, None] * flat[:, None, :]).reshape(len(flat), size**2)
        terms = 0.5 * products @ (np.eye(size) - precisions).reshape(count, size**2).T + flat @ pulls.T
        terms += (np.log(self.classes).T - constant)[classes.ravel()]
        return terms.reshape(*classes.shape, count)

    def draw_shared(self, swarm: Swarm, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.permutation(systematic_resample(self.shares, count, rng))
        shared = self.shared_means[chosen] + self.shared_sds[chosen] * rng.normal(size=(count, swarm.shared_dimension))
        for (column, cells), table in zip(swarm.cells.items(), self._split_categories(swarm), strict=True):
            shared[:, column] = cells.draw_within(_choose(table, chosen, rng), rng)
        return shared

    def draw_own(self, chosen: Ints, rng: np.random.Generator) -> tuple[Ints, Floats]:
        scores = rng.normal(size=(*chosen.shape, self.own_means.shape[1]))
        own = self.own_means[chosen] + np.einsum("...ij,...j->...i", self.own_roots[chosen], scores)
        return _choose(self.classes, chosen, rng), own

    def _split_categories(self, swarm: Swarm) -> list[Floats]:
        ends = np.cumsum([len(cells.probabilities) for cells in swarm.cells.values()], dtype=int)
        return np.split(self.categories, ends, axis=1)[:-1]


def _choose(tables: Floats, rows: Ints, rng: np.random.Generator) -> Ints:
    """A column for each entry of `rows`, with the probabilities of that row."""
    edges = np.cumsum(tables, axis=1)
    edges = edges / edges[:, -1:] + np.arange(len(tables))[:, None]
    found = np.searchsorted(edges.ravel(), rows + rng.random(rows.shape), side="right")
    return np.clip(found - rows * tables.shape[1], 0, tables.shape[1] - 1)


def make_plain(swarm: Swarm, own_sd: float = 1.0) -> Mixture:
    """The true distribution, but that no class and no discrete value is rare."""
    evened = [(cells.probabilities + 1 / len(cells.probabilities)) / 2 for cells in swarm.cells.values()]
    classes = (swarm.counts / swarm.counts.sum() + 1 / len(swarm.counts)) / 2
    shared, own = np.zeros((1, swarm.shared_dimension)), np.zeros((1, swarm.piece_dimension))
    roots = own_sd * np.eye(swarm.piece_dimension)[None]
    return Mixture(np.ones(1), shared, shared + 1, np.concatenate([[], *evened])[None], classes[None], own, roots)


def make_wide(swarm: Swarm, rng: np.random.Generator) -> Mixture:
    continuous = [column for column in range(swarm.shared_dimension) if column not in swarm.cells]
    parts = []
    for columns in np.array_split(rng.permutation(continuous).astype(int), _count_wide(len(continuous))):
        parts.append((1.0, make_plain(swarm, _WIDE_SD**0.5)))
        parts[-1][1].shared_sds[0, columns] = _WIDE_SD
    return Mixture.blend(parts)


def _count_wide(inputs: int) -> int:
    return int(np.clip(-(-inputs // _WIDENED_AT_ONCE), 1, _WIDE_COMPONENTS))


def draw_runs(swarm: Swarm, aimed: Mixture | None, count: int, pieces: int, rng: np.random.Generator) -> Runs:
    """`count` runs of so many pieces each: most from `aimed`, and some from everywhere."""
    plain = make_plain(swarm)
    parts = [(_PLAIN_RUNS, plain), (_WIDE_RUNS, make_wide(swarm, rng))]
    parts += [(1 - _PLAIN_RUNS - _WIDE_RUNS, aimed)] if aimed else []
    mixture = Mixture.blend(parts)
    for_pieces = Mixture.blend([(1.0, mixture), (1.0, plain), (1.0, make_plain(swarm, _WIDE_SD))])
    shared = mixture.draw_shared(swarm, count, rng)
    batches = []
    for rows in np.array_split(shared, -(-count * pieces // _ROWS_AT_ONCE)):
        terms = mixture.weigh_shared(swarm, rows)
        top = terms.max(axis=1, keepdims=True)
        given_run = np.exp(terms - top)
        weights = np.exp(-top[:, 0]) / given_run.sum(axis=1) / count
        given_run *= (1 - _PLAIN - _WIDE) / given_run.sum(axis=1, keepdims=True)
        given_run = np.column_stack([given_run, np.tile([_PLAIN, _WIDE], (len(rows), 1))])
        chosen = _choose(given_run, np.repeat(np.arange(len(rows))[:, None], pieces, axis=1), rng)
        classes, own = for_pieces.draw_own(chosen, rng)
        ratios = np.exp(np.clip(for_pieces.weigh_own(classes, own), -80, 600).astype(float)) @ given_run[:, :, None]
        batches.append((weights, classes, own, swarm.survivals[classes] / ratios[..., 0]))
    weights, classes, own, piece_weights = map(np.concatenate, zip(*batches, strict=True))
    return Runs(swarm.counts, shared, weights, classes, own, piece_weights, swarm.land(shared, classes, own))


def fit(swarm: Swarm, runs: Runs, masses: Floats, most_components: int, rng: np.random.Generator) -> Mixture | None:
    """To the pieces that have a mass. Components start as clusters of their impacts, and move by a few steps of EM."""
    rows, columns = np.nonzero(masses)
    if not len(rows):
        return None
    # Heavy pieces are cut down: one of them would otherwise be the whole fit.
    weights = masses[rows, columns] / masses.max()
    weights = np.minimum(weights, weights.sum() / np.sqrt(len(rows)))
    picked, repeats = np.unique(systematic_resample(weights, _FITTED_POINTS, rng), return_counts=True)
    rows, columns, weights = rows[picked], columns[picked], repeats / _FITTED_POINTS
    effective_runs = effective_sample_size(np.bincount(rows, weights).astype(float))
    count = int(np.clip(effective_runs // _RUNS_A_COMPONENT, min(4, most_components), most_components))
    sample = runs.shared[rows], runs.classes[rows, columns], runs.own[rows, columns]
    members = _cluster(runs.points[rows, columns], weights, count, rng)
    for _ in range(_STEPS):
        mixture = _fit_members(swarm, rows, *sample, members * weights[:, None])
        members = softmax(mixture.weigh_shared(swarm, sample[0]) + mixture.weigh_own(*sample[1:]), axis=1)
    return _fit_members(swarm, rows, *sample, members * weights[:, None])


def _cluster(points: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Round seeds chosen as in k-means++, in which a light but remote cluster gets one of its own."""
    points = np.nan_to_num(points, nan=2 * np.abs(np.nan_to_num(points)).max())
    variances, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    white = points @ axes / np.sqrt(np.maximum(variances, 1e-6 * variances[-1] + 1e-300))
    distances = [np.ones(len(points))]
    for _ in range(count):
        nearest = np.min(distances[1:] or distances, axis=0)
        seed = systematic_resample(np.sqrt(weights) * nearest + 1e-300, 1, rng)[0]
        distances.append(np.sum((white - white[seed]) ** 2, axis=1))
    return np.eye(count)[np.argmin(distances[1:], axis=0)]


def _fit_members(swarm: Swarm, run_of: Ints, shared: Floats, classes: Ints, own: Floats, members: Floats) -> Mixture:
    """`members` has the mass of each piece in each component."""
    members = members[:, members.sum(axis=0) > 1e-9]
    masses = members.sum(axis=0)
    members = members / masses
    by_run = np.add.reduceat(members, np.flatnonzero(np.diff(run_of, prepend=-1)), axis=0)

    # A mean that the runs cannot tell from 0 is pulled there: noise in many idle inputs would spoil the weights.
    means = members.T @ shared
    noise = np.sum(by_run**2, axis=0)[:, None]
    means *= np.clip(1 - 1.5 * noise / np.maximum(means**2, 1e-300), 0, 1) ** 0.5
    means[:, list(swarm.cells)] = 0.0
    tables = [
        _count_categories(cells.category(shared[:, column]), len(cells.probabilities), members)
        for column, cells in swarm.cells.items()
    ]

    own_means, identity = members.T @ own, np.eye(own.shape[1])
    scatter = np.einsum("nk,ni,nj->kij", members, own, own, optimize=True) - own_means[:, :, None] * own_means[:, None]
    trust = (1 / (1 + _PRIOR_POINTS * np.sum(members**2, axis=0)))[:, None, None]
    outwards = own_means / np.sqrt(1 + np.sum(own_means**2, axis=1, keepdims=True))
    scatter += _ADDED_VARIANCE * identity + _ADDED_OUTWARDS * outwards[:, :, None] * outwards[:, None]
    covariances = trust * scatter + (1 - trust) * identity
    # Shares go as the root of the mass, so that a stretch that was missed by chance is not given up.
    return Mixture(
        np.sqrt(masses) / np.sqrt(masses).sum(),
        means,
        np.ones(means.shape),
        np.concatenate([np.empty((len(masses), 0)), *tables], axis=1),
        _count_categories(classes, len(swarm.counts), members),
        own_means,
        np.linalg.cholesky(covariances),
    )


def _count_categories(categories: Ints, count: int, members: Floats) -> Floats:
    seen = np.array([np.bincount(categories, column, count) for column in members.T])
    return (1 - _EVERY_CATEGORY) * seen + _EVERY_CATEGORY / count
