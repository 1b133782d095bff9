"""A cheap guess of the limit-state value near the event's boundary, and of how wrong that guess may be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.methods.auto.run import AutoRun
from tailzone.estimators.sampling.fitting.clusters import nearest, partitions

_MAX_POINTS = 2000
_MAX_TERMS = 450
_GOOD_ENOUGH = 6e-3  # a Brier score that ends the search
_USEFUL = 0.4  # of the Brier score of a constant guess
_GRID = np.linspace(-9, 9, 3601)
_FAR = 50.0  # margins are cut here

# Polynomial terms of offsets from a cell's centre, given that centre.
Terms = Callable[[Floats, Floats], Floats]
Chart = Callable[[Floats], Floats]  # points to the coordinates that the polynomials take


@dataclass(frozen=True)
class Surrogate:
    """A polynomial in each cell of the space, scaled to give the margin over the level in standard errors."""

    chart: Chart
    centres: Floats
    terms: Terms
    coefficients: Floats
    loss: float  # the Brier score of points left out in turn

    def margins(self, u: Floats) -> Floats:
        x = self.chart(u)
        labels, margins = nearest(x, self.centres), np.empty(len(x))
        for cell, rows in enumerate(_members(labels, len(self.centres))):
            margins[rows] = self.coefficients[cell] @ self.terms((x[rows] - self.centres[cell]).T, self.centres[cell])
        return margins.clip(-_FAR, _FAR)


def predicted_probability(margins: Floats) -> Floats:
    """That a point with this margin is in the event: a straight line in place of the normal distribution function."""
    return (0.5 + margins / 3.5).clip(0, 1)


def fit_surrogate(run: AutoRun, level: float, subspace: Floats | None, design_points: Floats) -> Surrogate | None:
    """The best of several surrogates; None if none would do better than plain Sobol points."""
    u, values = (np.concatenate(part) for part in zip(*run.rounds[-3:], strict=True))
    rows = run.rng.permutation(len(u))[:_MAX_POINTS]
    u, values, inside = u[rows], values[rows], values[rows] > level
    if min(inside.sum(), (~inside).sum()) < 15:
        return None
    if run.layout.cells:  # both are of the continuous inputs alone
        subspace, design_points = None, design_points[:0]
    training = _TrainingSet(inside, _targets(run, values, level))
    best = None
    for surrogate in chain(
        _physical(run.space, u, training), _candidates(u, training, subspace, design_points, run.rng)
    ):
        if best is None or surrogate.loss < best.loss:
            best = surrogate
        if best.loss < _GOOD_ENOUGH:
            break
    return best if best and best.loss < _USEFUL * inside.var() else None


class _TrainingSet(NamedTuple):
    inside: Bools
    targets: Floats  # a column for each scale of the limit-state value; all are 0 at the event's edge


def _targets(run: AutoRun, values: Floats, level: float) -> Floats:
    """The excess over the level: as the standard normal variate of its tail probability, and in the output's units."""
    distinct, groups = np.unique(run.pool_scores, return_inverse=True)
    weights = np.bincount(groups, run.weights)
    beyond = np.cumsum(weights[::-1])[::-1] - weights / 2
    depths = -ndtri(beyond.clip(1e-300, 0.9))[np.searchsorted(distinct, values)]
    with np.errstate(all="ignore"):
        edge = (values[values > level].min() + values[values <= level].max()) / 2  # halfway, for tied values
        excess = np.nan_to_num(values - edge, nan=0.0, posinf=1e300, neginf=-1e300)
        targets = np.c_[depths - (depths[values > level].min() + depths[values <= level].max()) / 2, excess]
        return (targets / np.median(np.abs(targets), axis=0).clip(1e-300)).clip(-1e3, 1e3)


def _candidates(
    u: Floats, training: _TrainingSet, subspace: Floats | None, design_points: Floats, rng: Generator
) -> Iterator[Surrogate]:
    for axes in (None,) if subspace is None else (subspace, None):
        chart = partial(_along, axes)
        x = chart(u)
        size = x.shape[1]
        families: list[tuple[Terms, int]] = [(_quadratic, (size + 1) * (size + 2) // 2)]
        if size > 2:
            families += [(partial(_additive, 4), 4 * size + 1), (partial(_additive, 2), 2 * size + 1)]
            families += [(_radial, size + 3), (_axial, 5)]
        own = [design_points] if axes is None and len(design_points) > 1 else []
        ladder = partitions(x, np.ones(len(x)), min(32, len(x) / 20), rng)
        for centres in chain(own, (each for rung, each in enumerate(ladder) if rung != 1)):
            max_terms = min(_MAX_TERMS, len(x) / len(centres) / 3)
            affordable = [terms for terms, count in families if count <= max_terms] or [_axial]
            for terms in affordable[: 3 if len(centres) == 1 else 1]:
                yield _fitted(chart, x, centres, terms, training)


def _along(subspace: Floats | None, u: Floats) -> Floats:
    return u if subspace is None else u @ subspace.T


def _physical(space: InputSpace, u: Floats, training: _TrainingSet) -> Iterator[Surrogate]:
    """Many models are near linear in their own inputs, however odd the distributions of those."""
    size = space.dimension
    if all(marginal.law is None for marginal in space.marginals) or size > min(_MAX_TERMS, len(u) / 3):
        return
    # A table is far quicker than most distributions' inverses.
    tables = {marginal: marginal.from_normal(_GRID).clip(-1e70, 1e70) for marginal in set(space.marginals)}
    table = np.array([tables[marginal] for marginal in space.marginals])

    def chart(u: Floats) -> Floats:
        z = u if space.root is None else u @ space.root.T
        nodes = ((z - _GRID[0]) / (_GRID[1] - _GRID[0]) + 0.5).clip(0, len(_GRID) - 1)
        return table[np.arange(size), nodes.astype(np.intp)]

    x = chart(u)
    centre = np.median(x, axis=0)[None]
    yield _fitted(chart, x, centre, partial(_additive, 1), training)
    if size**2 < len(u) / 3:
        yield _fitted(chart, x, centre, _quadratic, training)


def _fitted(chart: Chart, x: Floats, centres: Floats, terms: Terms, training: _TrainingSet) -> Surrogate:
    """Least squares in each cell, weighted towards the edge, with the target that is predicted best."""
    inside, targets = training
    closeness = 1 / np.sqrt(1 + np.square(targets[:, 0] / 2))
    count = len(terms(x[:1].T, centres[0]))
    coefficients, margins = np.zeros((len(centres), count, 2)), np.zeros(targets.shape)
    for cell, rows in enumerate(_members(nearest(x, centres), len(centres))):
        if len(rows) < count + 3:
            continue
        design, wanted = terms((x[rows] - centres[cell]).T, centres[cell]) * closeness[rows], targets[rows]
        gram = design @ design.T
        solver = np.linalg.inv(gram + np.diag(1e-9 * np.diag(gram) + 1e-200)) @ design
        fitted = solver @ (wanted * closeness[rows, None])
        leverage = np.einsum("ij,ij->j", design, solver).clip(0, 0.999)
        misses = (wanted - design.T @ fitted / closeness[rows, None]) / (1 - leverage)[:, None]
        near = closeness[rows] ** 4 * (1 - leverage)
        error = np.sqrt(near @ np.square(misses) / near.sum()) + 1e-3 * np.median(np.abs(wanted), axis=0) + 1e-300
        coefficients[cell], margins[rows] = fitted / error, (wanted - misses) / error
    losses = np.square(predicted_probability(margins) - inside[:, None]).mean(axis=0)
    return Surrogate(chart, centres, terms, coefficients[:, :, losses.argmin()], float(losses.min()))


def _members(labels: Ints, count: int) -> list[Ints]:
    return np.split(
        np.argsort(labels.astype(np.int16), kind="stable"), np.cumsum(np.bincount(labels, None, count))[:-1]
    )


def _quadratic(x: Floats, _centre: Floats) -> Floats:
    return np.vstack([np.ones(x.shape[1]), x, *(x[row] * x[: row + 1] for row in range(len(x)))])


def _additive(degree: int, x: Floats, _centre: Floats) -> Floats:
    powers = [np.ones((1, x.shape[1])), x]
    for _ in range(degree - 1):
        powers.append(powers[-1] * x)
    return np.vstack(powers)


def _radial(x: Floats, centre: Floats) -> Floats:
    return np.vstack([np.ones(x.shape[1]), x, np.square(centre @ x), np.square(x).sum(axis=0)])


def _axial(x: Floats, centre: Floats) -> Floats:
    along = centre @ x
    return np.vstack([np.ones(x.shape[1]), along, along**2, x.sum(axis=0), np.square(x).sum(axis=0)])
