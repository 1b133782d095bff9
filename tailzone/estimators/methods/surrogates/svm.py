"""Splitting on support-vector classifiers, which need only the side of the level that each call is on."""

import warnings
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.surrogates.learning import Designed
from tailzone.estimators.methods.surrogates.splitting import THIN, Levelled, LevelSurrogate, concluded
from tailzone.estimators.sampling.fitting.clusters import centres_of, k_means
from tailzone.estimators.sampling.splitting.particles import Score, next_level

_MIN_CALLS = 12  # for a level
_NEAREST_FRACTIONS = (0.3, 0.2, 0.1, 0.1, 0.05, 0.03)  # of the particles, searched in turn: locate, stabilise, converge
_WIDTHS = (0.5, 1.0, 2.0, 4.0)  # of the kernel, in root-mean-square distances between standard normal points
_PENALTY = 1e4
_MAX_ITERATIONS = 200_000


class Svm(Designed, Levelled):
    """A classifier for each level of splitting, refined in its margin (²SMART, Bourinet, Deheeger and Lemaire 2011).

    A first design, as in `Kriging`, shows it the far parts of the event that the first levels would lose.
    The fraction `survival` of the `particles` passes each level, as judged by true calls. `refinement` picks further
    calls among the particles nearest the boundary: "clusters" takes one from each cluster, "max-min" those farthest
    from all calls (Basudhar and Missoum 2010). At most
    `max_points` calls are made. There is no interval.
    """

    refinement: Literal["clusters", "max-min"] = "max-min"
    max_points: int = Field(default=1500, ge=100, le=20_000)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        limit_state.require(100, "a classifier at each level")
        search = 2 * self.search_calls(limit_state, self.max_points)
        calls = min(limit_state.remaining, self.max_points) - search
        teacher = _Teacher(self, limit_state, threshold, *self.first_calls(limit_state, calls // 12, rng), rng)
        estimate = self.split(limit_state, teacher.stage, calls - len(teacher.u), rng)
        return concluded(estimate, bool((teacher.values > threshold).any()), limit_state, threshold, search, rng)


class _Teacher:
    """Keeps every call: its limit-state value labels it at any level."""

    def __init__(
        self,
        settings: Svm,
        limit_state: LimitState,
        threshold: float,
        u: Floats,
        values: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._settings, self._limit_state, self._threshold, self._rng = settings, limit_state, threshold, rng
        self.u, self.values = u, values

    def stage(self, pool: Floats, usual: int, max_calls: int) -> LevelSurrogate | None:
        if max_calls < _MIN_CALLS:
            return None
        start, usual = len(self.u), max(usual, _MIN_CALLS)
        probed = self._call(pool[: max(usual // 3, _MIN_CALLS // 2)])
        level = min(next_level(probed, self._settings.survival), self._threshold)
        last = not ((self.values > level) & (self.values <= self._threshold)).any()
        level = self._threshold if last else level
        if (self.values > level).all():
            return LevelSurrogate(lambda u: np.ones(len(u)), level, last)
        if not (self.values > level).any():
            return None
        width = _best_width(self.u, self.values > level)
        passing = (_classifier(self.u, self.values > level, width)(pool) > 0).mean()
        end = start + (max_calls if last and passing >= THIN * self._settings.survival else usual)
        for turn, fraction in enumerate(_NEAREST_FRACTIONS):
            count = max(end - len(self.u), 0) // (len(_NEAREST_FRACTIONS) - turn)
            distances = np.abs(_classifier(self.u, self.values > level, width)(pool))
            self._call(self._picked(pool[np.argsort(distances)[: max(int(fraction * len(pool)), count)]], count))
        width = _best_width(self.u, self.values > level)
        above = self.values > level
        return LevelSurrogate(_classifier(self.u, above, width), level, last, _towards(self.u[above]))

    def _call(self, u: Floats) -> Floats:
        values = self._limit_state.score(u) if len(u) else self.values[:0]
        self.u, self.values = np.vstack([self.u, u]), np.append(self.values, values)
        return values

    def _picked(self, nearest: Floats, count: int) -> Floats:
        """Among points in order of their distance from the boundary."""
        gaps = cdist(nearest, self.u).min(axis=1)
        first = np.sort(np.unique(nearest, axis=0, return_index=True)[1])
        first = first[gaps[first] > 0]
        nearest, gaps = nearest[first], gaps[first]
        if not 0 < count < len(nearest):
            return nearest[:count]
        if self._settings.refinement == "clusters":
            weights = np.full(len(nearest), 1 / len(nearest))
            labels = k_means(nearest, weights, count, self._rng, steps=10)
            centres = centres_of(nearest, weights, labels)[np.unique(labels)]
            return nearest[np.unique(cdist(centres, nearest).argmin(axis=1))]
        chosen = []
        for _ in range(count):
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(nearest - nearest[chosen[-1]], axis=1))
        return nearest[chosen]


def _classifier(u: Floats, above: Bools, width: float) -> Score:
    """Positive on the side of the points `above`."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import SVC

    gamma = 1 / (2 * u.shape[1] * width**2)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a near optimum classifies as well
        fit = SVC(C=_PENALTY, gamma=gamma, max_iter=_MAX_ITERATIONS).fit(u, above)
    # Several times faster than the library's own decision function, which the Markov moves would wait on.
    return lambda v: np.exp(-gamma * cdist(v, fit.support_vectors_, "sqeuclidean")) @ fit.dual_coef_[0] + fit.intercept_


def _towards(points: Floats) -> Score:
    """How far each row goes in the direction of any of these points.

    A classifier's own values are no such lead: away from its boundary they fall back to a constant, or rise again.
    """
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    return lambda u: (u @ directions.T).max(axis=1)


def _best_width(u: Floats, above: Bools) -> float:
    """By three-fold cross-validation; the smoothest of equals."""
    if min(above.sum(), (~above).sum()) < 3:
        return _WIDTHS[1]
    folds = np.argsort(np.argsort(above, kind="stable")) % 3

    def errors(width: float) -> int:
        guesses = np.empty(len(u))
        for held in (folds == fold for fold in range(3)):
            guesses[held] = _classifier(u[~held], above[~held], width)(u[held])
        return int(((guesses > 0) != above).sum())

    return min(reversed(_WIDTHS), key=errors)
