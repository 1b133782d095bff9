"""A malfunction turn: the thrust swings away at a steady rate until the flight is ended."""

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.fall.forces import GM_M3_S2, SPIN_RAD_S
from tailzone.models.fall.trajectory import Trajectory

# Tables are noisy from row to row, so the thrust is a mean over at least this long.
_MIN_MEAN_S = 2.0


def end_turn(
    flight: Trajectory,
    start_s: Floats,
    delay_s: Floats,
    rate_deg_s: Floats | float,
    side: Floats,
    thrust_m_s2: Floats | float | None = None,
) -> Floats:
    """The states, (n, 6), `delay_s` after the turn began. `side` is (n, 2), and only its direction counts.

    The planned flight is followed, plus what the swing of the thrust adds to it. Without `thrust_m_s2`, the thrust is
    the planned acceleration less that of a free fall, and so is net of drag.
    """
    first_s, last_s = flight.span_s
    until_s = np.minimum(start_s + np.maximum(delay_s, _MIN_MEAN_S), last_s)
    since_s = np.maximum(np.minimum(start_s, until_s - _MIN_MEAN_S), first_s)
    before, after = flight.states(since_s), flight.states(until_s)
    planned_m_s2 = (after[:, 3:] - before[:, 3:]) / (until_s - since_s)[:, None]
    thrust = planned_m_s2 - _accelerate_freely((before + after) / 2)
    ahead = _normalise(thrust)
    strength_m_s2 = np.linalg.norm(thrust, axis=1) if thrust_m_s2 is None else thrust_m_s2
    left, over = span_across(ahead)
    aside = _normalise(side[:, :1] * left + side[:, 1:] * over)

    states = flight.states(start_s + delay_s)
    beyond_s = np.maximum(start_s + delay_s - last_s, 0)[:, None]
    states[:, :3] += (states[:, 3:] + planned_m_s2 * beyond_s / 2) * beyond_s
    states[:, 3:] += planned_m_s2 * beyond_s

    angle = np.maximum(np.radians(rate_deg_s) * delay_s, 1e-4)[:, None]
    gain_m_s = (strength_m_s2 * delay_s)[:, None]
    sine, versine = np.sin(angle) / angle, 2 * np.sin(angle / 2) ** 2 / angle
    states[:, 3:] += gain_m_s * ((sine - 1) * ahead + versine * aside)
    states[:, :3] += gain_m_s * delay_s[:, None] * ((versine / angle - 0.5) * ahead + (1 - sine) / angle * aside)
    return states


def span_across(direction: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors at right angles to each direction. They turn smoothly with it, but along the Earth's axis."""
    first = _normalise(np.cross([1e-9, 0.0, 1.0], direction))
    return first, np.cross(direction, first)


def _accelerate_freely(states: Floats) -> Floats:
    position, velocity, spin = states[:, :3], states[:, 3:], np.array([0.0, 0.0, SPIN_RAD_S])
    gravity = -GM_M3_S2 * position / np.linalg.norm(position, axis=1, keepdims=True) ** 3
    return np.asarray(gravity - np.cross(spin, 2 * velocity + np.cross(spin, position)))


def _normalise(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300))
