"""The few directions that move the output, from its gradients at a run's points or from its linear trend."""

import numpy as np
from scipy.special import ndtri

from tailzone.arrays import Floats
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.gaussian import denoise
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.subspace import active_subspace

_STEP = 1e-3  # standard deviations: well above a simulator's rounding, and well below its curvature
_NEW = 0.03  # the part of a unit gradient, outside the known subspace, that makes it a new direction


class Gradients:
    """Unit gradients in the continuous inputs, and the subspace that holds them."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._dimension = len(history.layout.continuous)
        self._gradients: Floats = np.empty((0, self._dimension))

    @property
    def subspace(self) -> Floats | None:
        """Orthonormal rows that hold the gradients; None unless they are fewer than these and the inputs."""
        basis = active_subspace(self._gradients, above=_NEW)
        max_rank = min(tuning.MAX_AXES, self._dimension - 2, max(len(self._gradients) - 2, len(self._gradients) / 2))
        return basis if 0 < len(basis) <= max_rank else None

    def add(self, u: Floats, values: Floats) -> bool:
        """Take the gradient at each row, for a call an input. Whether the output had one at any of them."""
        shifts = _STEP * np.eye(u.shape[1])[self._history.layout.continuous]
        with np.errstate(invalid="ignore"):
            shifted = self._history.unrecorded((u[:, None, :] + shifts).reshape(-1, u.shape[1]))
            rises = shifted.reshape(len(u), -1) - values[:, None]
        rises = rises[np.isfinite(rises).all(axis=1) & rises.any(axis=1)]
        rises /= np.abs(rises).max(axis=1, keepdims=True)
        self._gradients = np.vstack([self._gradients, rises / np.linalg.norm(rises, axis=1, keepdims=True)])
        return bool(len(rises))

    def settle(self, u: Floats, values: Floats, calls: int) -> bool:
        """Take gradients at these rows in turn until more add nothing: whether a few directions then hold them all."""
        dimension = self._dimension
        pairs = min(calls // dimension, len(u)) // 2
        max_rank = 3 if dimension > tuning.MANY_INPUTS else max(tuning.FEW_DIRECTIONS, dimension // 3)
        if pairs < 2:
            return False
        for start in range(0, 2 * pairs, 2):
            if not self.add(u[start : start + 2], values[start : start + 2]):
                return False
            rank = len(active_subspace(self._gradients, above=_NEW))
            if rank > min(max_rank, dimension - 2, 2 * pairs - 2):
                return False
            if len(self._gradients) >= rank + (2 if dimension > tuning.MANY_INPUTS else 4):
                return True
        return False


def subspaces_to_fit(history: History, subspace: Floats | None) -> list[Floats | None]:
    """Where to fit: in the subspace given, along the output's trend, and in the whole space (None)."""
    line = _trend(history) if len(history.layout.continuous) > tuning.FEW_DIRECTIONS else None
    if subspace is not None and line is not None and np.linalg.norm(subspace @ line[0]) > 0.995:
        line = None
    return [*(each for each in (subspace, line) if each is not None), None]


def _trend(history: History) -> Floats | None:
    """The direction of a linear fit to the last rounds, as a subspace of one row; None if it explains under half."""
    columns = history.layout.continuous
    rounds = [(u, values) for u, values in history.rounds[-6:] if np.isfinite(values).all() and np.ptp(values)]
    count = sum(len(u) for u, _ in rounds)
    if count < 1.5 * len(columns) + 20:
        return None
    x = np.vstack([u - u.mean(axis=0) for u, _ in rounds])[:, columns]
    y = np.hstack([_targets(values) for _, values in rounds])
    slopes = np.linalg.solve(x.T @ x + 1e-6 * np.eye(len(columns)), x.T @ y.T)
    unexplained = np.square(y.T - x @ slopes).sum(axis=0) / (count - len(columns) - len(rounds))
    if unexplained.min() > 0.5:
        return None
    best = denoise(slopes[:, unexplained.argmin()], float(unexplained.min()) / (count - len(columns)))
    return best[None] / np.linalg.norm(best) if best.any() else None


def _targets(values: Floats) -> Floats:
    """The values as they are, and as the normal variates of their ranks; each row centred, with a deviation of 1."""
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / (2 * len(values))
    rows = np.array([values / np.abs(values).max(), ndtri(ranks)])
    return (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True).clip(1e-300)
