"""The area within which a falling piece strikes a person, a ship or an aircraft."""

import numpy as np
from numpy.typing import ArrayLike

from tailzone.arrays import Floats

GRAVITY_M_S2 = 9.80665
PERSON_RADIUS_M = 0.3
PERSON_HEIGHT_M = 1.8
# A flatter path is curved over a person's height, so it sweeps no more ground than this one.
_MIN_SLOPE = np.tan(np.radians(2.0))
_MIN_DESCENT_M_S = 0.5


def casualty_area_m2(
    area_m2: ArrayLike,
    mass_kg: ArrayLike,
    level_m_s: ArrayLike,
    descent_m_s: ArrayLike,
    *,
    threshold_j: float,
    restitution: float,
    friction: float,
) -> Floats:
    """A disc, drawn out by the glide through a person's height and by the slide until the energy is harmless.

    This is the JARUS model of the critical area, as the casex package has it, with no credit for obstacles.
    """
    radius_m = PERSON_RADIUS_M + np.sqrt(np.divide(area_m2, np.pi))
    level, descent = np.asarray(level_m_s, dtype=float), np.asarray(descent_m_s, dtype=float)
    glide_m = PERSON_HEIGHT_M * level / np.maximum(descent, _MIN_SLOPE * level + 1e-300)
    harmless_m2_s2 = 2 * threshold_j / np.asarray(mass_kg)
    slide_m = np.maximum((restitution * level) ** 2 - harmless_m2_s2, 0) / (2 * friction * GRAVITY_M_S2)
    swept_m2 = np.pi * radius_m**2 + 2 * radius_m * (glide_m + slide_m)
    return np.where(level**2 + descent**2 >= harmless_m2_s2, swept_m2, 0.0)


def grow_m2(target_m2: float, piece_m2: Floats) -> Floats:
    """The area in which a piece's centre must pass for it to touch the target."""
    return (np.sqrt(target_m2) + np.sqrt(piece_m2)) ** 2


def aircraft_area_m2(piece_m2: Floats, descent_m_s: Floats, top_m2: float, front_m2: float, speed_m_s: float) -> Floats:
    """The horizontal area that an aircraft sweeps while a piece falls through its level."""
    swept = speed_m_s / np.maximum(descent_m_s, _MIN_DESCENT_M_S)
    return grow_m2(top_m2, piece_m2) + grow_m2(front_m2, piece_m2) * swept


def highest_rise_m(climb_m_s: Floats, ballistic_kg_m2: Floats, density_kg_m3: float) -> Floats:
    """How far a piece can coast upwards through air that is at least this dense."""
    length_m = np.minimum(ballistic_kg_m2, 1e12) / density_kg_m3
    return length_m * np.log1p(np.maximum(climb_m_s, 0) ** 2 / (2 * GRAVITY_M_S2 * length_m))
