"""A cheap guess of the score near the event's edge, and of how wrong that guess may be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints
from tailzone.estimators.auto.clusters import centres_of, nearest, partitions

_MOST_POINTS = 2000
_MOST_TERMS = 450
_FAR = 50.0  # margins are cut here

# Polynomial terms of offsets from a cell's centre, given that centre.
Terms = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Surrogate:
    """A polynomial in each cell of the space, scaled to give the score's margin over the level in standard errors."""

    span: Floats | None
    centres: Floats
    terms: Terms
    coefficients: Floats
    loss: float  # the Brier score of points left out in turn

    def margins(self, u: Floats) -> Floats:
        x = u if self.span is None else u @ self.span.T
        labels, margins = nearest(x, self.centres), np.empty(len(x))
        for cell, rows in enumerate(_members(labels, len(self.centres))):
            margins[rows] = self.coefficients[cell] @ self.terms((x[rows] - self.centres[cell]).T, self.centres[cell])
        return margins.clip(-_FAR, _FAR)


def belief(margins: Floats) -> Floats:
    """The guessed chance that a point is in the event."""
    return (0.5 + margins / 3.5).clip(0, 1)


def fit_surrogate(
    u: Floats, scores: Floats, level: float, spans: tuple[Floats | None, ...], rng: Generator
) -> Surrogate | None:
    """The best of several surrogates; None if none tells the event from the rest much better than a coin."""
    inside = scores > level
    if min(inside.sum(), (~inside).sum()) < 15:
        return None
    rows = rng.permutation(len(u))[:_MOST_POINTS]
    u, inside, targets = u[rows], inside[rows], _targets(scores[rows], level)
    best = min(_candidates(u, inside, targets, spans, rng), key=lambda surrogate: surrogate.loss, default=None)
    return best if best and best.loss < 0.8 * inside.var() else None


def _targets(scores: Floats, level: float) -> Floats:
    """The score's excess over the level, as it is and with heavy tails drawn in: a column each."""
    if not (scores == level).any() and len(np.unique(scores)) > len(scores) / 2:
        edge = level
    else:  # tied scores: the edge lies halfway between two of them
        edge = (scores[scores > level].min() + scores[scores <= level].max()) / 2
    with np.errstate(all="ignore"):
        excess = np.nan_to_num(scores - edge, nan=0.0, posinf=1e300, neginf=-1e300)
        excess = (excess / (np.median(np.abs(excess)) or 1.0)).clip(-1e3, 1e3)
        # For a score of one sign, the logarithm of its ratio to the level; else a like compression on both sides.
        same_sign = edge and np.isfinite(scores).all() and np.all(scores / edge > 0)
        drawn_in = np.sign(edge) * np.log(scores / edge) if same_sign else np.arcsinh(excess)
    return np.c_[excess, drawn_in]


def _candidates(
    u: Floats, inside: np.ndarray, targets: Floats, spans: tuple[Floats | None, ...], rng: Generator
) -> Iterator[Surrogate]:
    for span in spans:
        x = u if span is None else u @ span.T
        size = x.shape[1]
        families = [(_quadratic, (size + 1) * (size + 2) // 2)]
        if size > 2:
            families += [(partial(_additive, 4), 4 * size + 1), (partial(_additive, 2), 2 * size + 1)]
            families += [(_radial, size + 3), (_axial, 5)]
        for labels in partitions(x, np.ones(len(x)), min(64, len(x) / 20), rng):
            centres = centres_of(x, np.ones(len(x)), labels)
            affordable = [terms for terms, count in families if count <= min(_MOST_TERMS, len(x) / len(centres) / 3)]
            for terms in affordable[: 3 if len(centres) == 1 else 1]:
                surrogate = _fitted(span, x, centres, terms, inside, targets)
                yield surrogate
                if surrogate.loss < 1e-3:
                    return


def _fitted(
    span: Floats | None, x: Floats, centres: Floats, terms: Terms, inside: np.ndarray, targets: Floats
) -> Surrogate:
    """Least squares in each cell, weighted towards the edge, with the target that is predicted best."""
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
    losses = np.square(belief(margins) - inside[:, None]).mean(axis=0)
    return Surrogate(span, centres, terms, coefficients[:, :, losses.argmin()], float(losses.min()))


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
