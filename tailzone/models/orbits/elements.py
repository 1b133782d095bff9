"""Between a state (position and velocity, six numbers) and orbital elements."""

import math

import numba
import numpy as np

from tailzone.arrays import Floats
from tailzone.models.orbits.earth import MU_M3_S2

_MAX_ECCENTRICITY = 1 - 1e-6
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def cross(first: Floats, second: Floats) -> Floats:
    """`numpy.cross` on the last axis, without the checks that are most of its cost on small arrays."""
    return first[..., _NEXT] * second[..., _LAST] - first[..., _LAST] * second[..., _NEXT]


def rtn_axes(state: Floats) -> Floats:
    """The radial, transverse and normal unit vectors, as columns."""
    radial, normal = _unit(state[..., :3]), _unit(cross(state[..., :3], state[..., 3:]))
    return np.stack([radial, cross(normal, radial), normal], axis=-1)


def tnw_axes(state: Floats) -> Floats:
    """The unit vectors along the velocity, inwards across it, and normal to the orbit, as columns."""
    along, normal = _unit(state[..., 3:]), _unit(cross(state[..., :3], state[..., 3:]))
    return np.stack([along, cross(normal, along), normal], axis=-1)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt((vectors * vectors).sum(-1, keepdims=True))


def on_states(rotation: Floats) -> Floats:
    """One rotation for both position and velocity, with no term for turning axes."""
    both = np.zeros((*rotation.shape[:-2], 6, 6))
    both[..., :3, :3] = both[..., 3:, 3:] = rotation
    return both


def eccentricity_vector(states: Floats) -> Floats:
    position, velocity = states[..., :3], states[..., 3:]
    outward = position / np.linalg.norm(position, axis=-1, keepdims=True)
    return cross(velocity, cross(position, velocity)) / MU_M3_S2 - outward


def perigee_m(states: Floats) -> Floats:
    """The least distance from the Earth's centre."""
    momentum = cross(states[..., :3], states[..., 3:])
    return (momentum**2).sum(-1) / MU_M3_S2 / (1 + np.linalg.norm(eccentricity_vector(states), axis=-1))


def mean_motion_rad_s(states: Floats) -> Floats:
    """Zero for an escape orbit."""
    inverse_axis = 2 / np.linalg.norm(states[..., :3], axis=-1) - (states[..., 3:] ** 2).sum(-1) / MU_M3_S2
    return np.sqrt(MU_M3_S2 * np.maximum(inverse_axis, 0) ** 3)


def circular_rate_rad_s(state: Floats) -> float:
    """The angular rate of a circular orbit at this height, which sets how fast gravity turns an error."""
    return float(np.sqrt(MU_M3_S2 / np.linalg.norm(state[:3]) ** 3))


def to_classical(states: Floats) -> Floats:
    """Mean motion, eccentricity, inclination, node, argument of perigee and mean anomaly, on the last axis.

    The angles stay consistent with each other where one alone is undefined, on circular and equatorial orbits.
    """
    position = states[..., :3]
    momentum = cross(position, states[..., 3:])
    inclination = np.arctan2(np.hypot(momentum[..., 0], momentum[..., 1]), momentum[..., 2])
    node = np.arctan2(momentum[..., 0], -momentum[..., 1])
    to_node = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
    ahead = cross(momentum / np.linalg.norm(momentum, axis=-1, keepdims=True), to_node)

    def from_node(vector: Floats) -> Floats:
        return np.arctan2((vector * ahead).sum(-1), (vector * to_node).sum(-1))

    to_perigee = eccentricity_vector(states)
    eccentricity = np.minimum(np.linalg.norm(to_perigee, axis=-1), 1.0)
    argument = from_node(to_perigee)
    true = from_node(position) - argument
    eccentric = np.arctan2(np.sqrt(1 - eccentricity**2) * np.sin(true), eccentricity + np.cos(true))
    angles = np.mod([node, argument, eccentric - eccentricity * np.sin(eccentric)], 2 * np.pi)
    return np.stack([mean_motion_rad_s(states), eccentricity, inclination, *angles], axis=-1)


def to_equinoctial(classical: Floats) -> Floats:
    """Mean motion n, eccentricity vector (k, h), tilt of the plane (q, p) and mean longitude (Broucke, Cefola 1972)."""
    n, eccentricity, inclination, node, argument, anomaly = classical
    perigee, tilt = node + argument, np.tan(inclination / 2)
    k, h = eccentricity * np.cos(perigee), eccentricity * np.sin(perigee)
    return np.array([n, k, h, tilt * np.cos(node), tilt * np.sin(node), perigee + anomaly])


def from_equinoctial(elements: Floats) -> tuple[Floats, Floats]:
    """A state on each of `(n, 6)` orbits, and the seconds by which it must move to reach the mean longitude.

    Leaving that step to the propagator saves solving Kepler's equation twice. Elements that describe no
    ellipse are moved to the nearest that do.
    """
    states, lag_s = np.empty((len(elements), 6)), np.empty(len(elements))
    _from_equinoctial(np.ascontiguousarray(elements, dtype=float), states, lag_s)
    return states, lag_s


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _from_equinoctial(elements: Floats, states: Floats, lag_s: Floats) -> None:
    for row in range(len(elements)):
        n, k, h = max(elements[row, 0], 1e-9), elements[row, 1], elements[row, 2]
        q, p, longitude = elements[row, 3], elements[row, 4], elements[row, 5]
        shrink = _MAX_ECCENTRICITY / max(math.sqrt(k * k + h * h), _MAX_ECCENTRICITY)
        k, h = k * shrink, h * shrink
        axis_m = np.cbrt(MU_M3_S2 / n**2)
        beta = 1 / (1 + math.sqrt(1 - k * k - h * h))
        cos, sin = math.cos(longitude), math.sin(longitude)
        kk, hh, hk = 1 - k * k * beta, 1 - h * h * beta, h * k * beta
        speed_m_s = n * axis_m / (1 - k * cos - h * sin)
        x, y = axis_m * (hh * cos + hk * sin - k), axis_m * (kk * sin + hk * cos - h)
        vx, vy = speed_m_s * (hk * cos - hh * sin), speed_m_s * (kk * cos - hk * sin)
        norm = 1 + p * p + q * q
        f, g = (1 - p * p + q * q, 2 * p * q, -2 * p), (2 * p * q, 1 + p * p - q * q, 2 * q)
        for axis in range(3):
            states[row, axis] = (x * f[axis] + y * g[axis]) / norm
            states[row, axis + 3] = (vx * f[axis] + vy * g[axis]) / norm
        lag_s[row] = (k * sin - h * cos) / n
