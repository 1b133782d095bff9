"""An object with an uncertain state, and the clouds of orbits drawn from it, under two-body motion.

Times are seconds from the middle of the window.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numba
import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.models.orbits import elements
from tailzone.models.orbits.kepler import propagate


class OrbitCloud:
    """Orbits of one object."""

    def __len__(self) -> int:
        raise NotImplementedError

    def take(self, rows: Ints) -> OrbitCloud:
        raise NotImplementedError

    def at(self, times_s: Floats) -> Floats:
        """`(n, k, 6)` states at the same `(k,)` times, or each at its own `(n, k)`. NaN for an orbit that has ended."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Body:
    """A state at `epoch_s` whose error is `factor` times six standard normals."""

    state: Floats
    factor: Floats
    epoch_s: float

    def draw(self, normals: Floats) -> OrbitCloud:
        raise NotImplementedError

    def nominal(self) -> OrbitCloud:
        return self.draw(np.zeros((1, 6)))

    def age_s(self, times_s: Floats) -> Floats:
        """How long after its errors were given each time is."""
        return times_s - self.epoch_s

    def scaled(self, scale: float) -> Self:
        """The same object with every standard deviation multiplied by `scale`."""
        return replace(self, factor=self.factor * scale)

    def with_factor(self, factor: Floats) -> Self:
        return replace(self, factor=factor)

    def _errors(self, normals: Floats, factor: Floats) -> Floats:
        return _multiply_rows(np.array(normals, dtype=float, order="C"), np.array(factor, dtype=float, order="C"))


@numba.njit(cache=True, nogil=True)
def _multiply_rows(rows: Floats, matrix: Floats) -> Floats:
    """Unlike a BLAS product, this gives a row the same bits in a batch of any size."""
    products = np.empty((len(rows), 6))
    for row in range(len(rows)):
        for i in range(6):
            total = 0.0
            for j in range(6):
                total += matrix[i, j] * rows[row, j]
            products[row, i] = total
    return products


@dataclass(frozen=True, eq=False)
class KeplerCloud(OrbitCloud):
    states: Floats
    epochs_s: Floats

    def __len__(self) -> int:
        return len(self.states)

    def take(self, rows: Ints) -> KeplerCloud:
        return KeplerCloud(self.states[rows], self.epochs_s[rows])

    def at(self, times_s: Floats) -> Floats:
        return propagate(self.states, times_s - self.epochs_s[:, None])


class CartesianBody(Body):
    """Errors are Gaussian in position and velocity."""

    def draw(self, normals: Floats) -> KeplerCloud:
        return KeplerCloud(self.state + self._errors(normals, self.factor), np.full(len(normals), self.epoch_s))


class EquinoctialBody(Body):
    """Errors are Gaussian in equinoctial elements, so that a long along-track error bends with the orbit.

    The elements are taken on the object's own RTN axes, where no inclination is singular.
    """

    def draw(self, normals: Floats) -> KeplerCloud:
        axes, centre, factor = self._in_elements
        states, lag_s = elements.from_equinoctial(centre + self._errors(normals, factor))
        return KeplerCloud(self._errors(states, axes), self.epoch_s - lag_s)

    def outgrows_ellipses(self) -> bool:
        """Whether errors of four standard deviations reach elements that describe no ellipse."""
        _, centre, factor = self._in_elements
        sd = np.linalg.norm(factor, axis=1)
        return bool(4 * sd[0] > centre[0] or np.hypot(*centre[1:3]) + 4 * sd[1:3].max() > 1)

    @cached_property
    def _in_elements(self) -> tuple[Floats, Floats, Floats]:
        axes, centre, jacobian = _linearise_elements(tuple(self.state))
        return axes, centre, np.linalg.solve(jacobian, axes.T @ self.factor)


@lru_cache(maxsize=64)
def _linearise_elements(numbers: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """A state's RTN axes, its equinoctial elements on them, and the change of the state with those."""
    state = np.array(numbers)
    axes = elements.on_states(elements.rtn_axes(state))
    centre = elements.to_equinoctial(elements.to_classical(axes.T @ state))
    steps = 1e-5 * (1 - np.hypot(*centre[1:3])) * np.array([centre[0], 1, 1, 1, 1, 1])
    states, lag_s = elements.from_equinoctial(centre + np.concatenate([np.diag(steps), -np.diag(steps)]))
    moved = propagate(states, lag_s[:, None])[:, 0]
    return axes, centre, (moved[:6] - moved[6:]).T / (2 * steps)
