"""An object with an uncertain state, and the clouds of orbits drawn from it, under two-body motion.

Times are seconds from the middle of the window.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.models.orbits import elements
from tailzone.models.orbits.kepler import propagate


class Cloud:
    """Orbits of one object."""

    def __len__(self) -> int:
        raise NotImplementedError

    def take(self, rows: Ints) -> Cloud:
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

    def draw(self, normals: Floats) -> Cloud:
        raise NotImplementedError

    def nominal(self) -> Cloud:
        return self.draw(np.zeros((1, 6)))

    def scaled(self, scale: float) -> Self:
        """The same object with every standard deviation multiplied by `scale`."""
        return replace(self, factor=self.factor * scale)

    def _errors(self, normals: Floats, factor: Floats) -> Floats:
        # Unlike a BLAS product, this gives a row the same bits in a batch of any size.
        return np.einsum("nj,ij->ni", normals, factor)


@dataclass(frozen=True, eq=False)
class KeplerCloud(Cloud):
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
        axes = elements.on_states(elements.rtn_axes(self.state))
        centre = elements.to_equinoctial(elements.to_classical(axes.T @ self.state))
        steps = 1e-5 * (1 - np.hypot(*centre[1:3])) * np.array([centre[0], 1, 1, 1, 1, 1])
        states, lag_s = elements.from_equinoctial(centre + np.concatenate([np.diag(steps), -np.diag(steps)]))
        moved = propagate(states, lag_s[:, None])[:, 0]
        jacobian = (moved[:6] - moved[6:]).T / (2 * steps)
        return axes, centre, np.linalg.solve(jacobian, axes.T @ self.factor)
