"""State covariances, which real files often give singular, not positive, or without an orbit's velocity errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.orbits import elements

_ROUNDING = 1e-10
#: In the orbit determinations of NASA's test messages, the swing is at most 11 times the error across the path and
#: a quarter of that along it. With no velocity errors it equals the latter.
_MAX_SWING_ACROSS, _MAX_SWING_ALONG = 20.0, 0.5


def square_root(covariance: Floats) -> tuple[Floats, float]:
    """A `(6, 6)` factor F with F Fᵀ = covariance, and how far the covariance fell short of being positive.

    The shortfall is the size of the most negative eigenvalue of the correlation matrix, or 0. Negative
    eigenvalues are raised to zero. The position block, which decides a fast encounter, changes only if
    it is at fault itself.
    """
    sd = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(sd > 0, sd, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    factor = sd[:, None] * root
    if values[0] > -_ROUNDING:
        return factor, 0.0
    variances, axes = np.linalg.eigh(covariance[:3, :3])
    position_root = axes * np.sqrt(np.maximum(variances, 0))
    # Of all square roots of the position block, take the one nearest to the repaired rows (Procrustes).
    left, _, right = np.linalg.svd((position_root / scale[:3, None]).T @ root[:3], full_matrices=False)
    factor[:3] = position_root @ left @ right
    return factor, float(-values[0])


def with_orbital_velocities(state: Floats, position_factor: Floats) -> Floats:
    """A `(6, 6)` factor from its `(3, 6)` position rows, with the velocity errors that an orbit gives them.

    An error along the path is the same orbit a little earlier or later, so the velocity turns with it. An error in
    height changes the speed so that the energy, and with it the period, stays.
    """
    velocity = state[3:]
    gravity = -(elements.circular_rate_rad_s(state) ** 2) * state[:3]
    speed_squared = velocity @ velocity
    turning = gravity - velocity * (gravity @ velocity) / speed_squared
    slopes = (np.outer(turning, velocity) + np.outer(velocity, gravity)) / speed_squared
    return np.vstack([position_factor, slopes @ position_factor])


@dataclass(frozen=True)
class Swing:
    """Standard deviations in the orbit's plane, in metres.

    `swing_m` is how far the velocity errors, beyond those that go with the position's, swing the object about its path.
    """

    along_m: float
    across_m: float
    swing_m: float
    radius_m: float

    @classmethod
    def of(cls, state: Floats, factor: Floats) -> Swing:
        along = state[3:] / np.linalg.norm(state[3:])
        in_plane = np.array([along, np.cross(along, elements.rtn_axes(state)[:, 2])])
        along_m, across_m = np.linalg.norm(in_plane @ factor[:3], axis=1)
        excess_m_s = np.linalg.norm(in_plane @ (factor - with_orbital_velocities(state, factor[:3]))[3:])
        swing_m = float(excess_m_s) / elements.circular_rate_rad_s(state)
        return cls(along_m, across_m, swing_m, float(np.linalg.norm(state[:3])))

    @property
    def is_an_orbits(self) -> bool:
        """Whether the errors keep their shape round the orbit, as those of an orbit determination do."""
        if self.swing_m > _MAX_SWING_ACROSS * self.across_m:
            return False
        return self.swing_m <= max(_MAX_SWING_ALONG * self.along_m, 2 * self.across_m)

    def distortion_m(self, after_rad: float) -> float:
        """The shift that the swing gives a position drawn in equinoctial elements, a small angle round the orbit."""
        return self.swing_m * (max(self.swing_m, self.along_m) / self.radius_m + after_rad)

    @property
    def bend_m(self) -> float:
        """How far the path bends from its tangent over one standard deviation."""
        return self.along_m**2 / (2 * self.radius_m)
