"""Paielli and Erzberger's (1997, 1999) closed-form conflict probability."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from tailzone.models.aircraft.encounter import AircraftEncounter


def closest_approach(encounter: AircraftEncounter) -> tuple[int, float]:
    """The step, and the fraction of it, at which the plans are horizontally closest."""
    start, travel = encounter.offset[:, 0, :2], np.diff(encounter.offset[:, :, :2], axis=1)[:, 0]
    fractions = (-(start * travel).sum(axis=1) / np.maximum((travel**2).sum(axis=1), 1e-18)).clip(0, 1)
    step = int(np.linalg.norm(start + fractions[:, None] * travel, axis=1).round(9).argmin())
    return step, float(fractions[step])


def paielli_erzberger(encounter: AircraftEncounter) -> float | None:
    """The probability of lying in the strip that the protected disc sweeps, with the errors frozen at closest approach.

    The vertical probability at that moment multiplies it. None where the aircraft do not pass each other in the
    encounter, since the formula takes the strip to be endless.
    """
    step, fraction = closest_approach(encounter)
    start, end = encounter.offset[step]
    offset, travel = start + fraction * (end - start), (end - start)[:2]
    length = float(np.linalg.norm(travel))
    at_an_end = (step, fraction) in ((0, 0.0), (len(encounter.offset) - 1, 1.0))
    if at_an_end or length < 1e-9:
        return None
    time_min = np.interp(fraction, [0, 1], encounter.times_min[step])
    covariance = replace(encounter.steps(slice(step, step + 1)), times_min=np.full((1, 2), time_min)).covariance()[0, 0]
    across = np.array([-travel[1], travel[0], 0]) / length
    horizontal = _within_one(across @ offset, across @ covariance @ across)
    return horizontal * _within_one(offset[2], covariance[2, 2])


def _within_one(mean: float, variance: float) -> float:
    if variance <= 0:
        return float(abs(mean) < 1)
    spread = np.sqrt(variance)
    return float(ndtr((1 - abs(mean)) / spread) - ndtr((-1 - abs(mean)) / spread))
