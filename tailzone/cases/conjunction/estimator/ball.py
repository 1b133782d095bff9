"""A three-dimensional Gaussian held inside a ball: the relative position at one instant, given a collision.

The position is `offset + lower @ a` for three standard normals a, with `lower` lower triangular and its
narrowest axis first. Each coordinate is drawn in turn from the chord that the earlier ones leave (the GHK
sampler), which serves alike when the ball is tiny or huge against the covariance, and when that is singular.
"""

import math

import numba
import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from tailzone.arrays import Floats

#: Standard deviations are floored at this fraction of the radius, so that a singular axis needs no case of its own.
_MIN_SD_FRACTION = 1e-7


def draw(offset_m: Floats, lower_m: Floats, tilt: Floats, radius_m: float, uniforms: Floats) -> tuple[Floats, Floats]:
    """`(n, 3)` normals inside the ball, and log weights whose mean is the ball's probability.

    Each normal is drawn about its `tilt`, which changes the variance only.
    """
    normals, log_weights = np.zeros((len(offset_m), 3)), np.zeros(len(offset_m))
    room_m2 = np.full(len(offset_m), radius_m**2, dtype=float)
    for axis in range(3):
        sd_m = np.maximum(lower_m[:, axis, axis], _MIN_SD_FRACTION * radius_m)
        centre_m = offset_m[:, axis] + (lower_m[:, axis] * normals).sum(1) + sd_m * tilt[:, axis]
        half_m = np.sqrt(np.maximum(room_m2, (_MIN_SD_FRACTION * radius_m) ** 2))
        low, high = (-half_m - centre_m) / sd_m, (half_m - centre_m) / sd_m
        flip = low + high > 0  # work in the lower tail, where the logarithms are exact
        log_chord, log_below = _log_normal_probability(np.where(flip, -high, low), np.where(flip, -low, high))
        fraction = np.where(flip, 1 - uniforms[:, axis], uniforms[:, axis])
        value = ndtri_exp(np.minimum(np.logaddexp(log_below, np.log(fraction) + log_chord), 0))
        value = np.clip(np.where(flip, -value, value), low, high)
        normals[:, axis] = tilt[:, axis] + value
        log_weights += log_chord - tilt[:, axis] * (value + tilt[:, axis] / 2)
        room_m2 -= (centre_m + sd_m * value) ** 2
    return normals, log_weights


def best_tilt(offset_m: Floats, sd_m: Floats, radius_m: float) -> Floats:
    """For independent axes: lean each towards the ball's likeliest point, as far as its own chord does not."""
    sd_m = np.maximum(sd_m, _MIN_SD_FRACTION * radius_m)
    point = _likeliest_points(np.ascontiguousarray(offset_m / radius_m), np.ascontiguousarray(sd_m / radius_m))
    onwards = np.cumsum(point[:, ::-1] ** 2, axis=1)[:, ::-1]
    left_to_later_axes = 1 - point**2 / np.maximum(onwards, 1e-300)
    return (point * radius_m - offset_m) / sd_m * left_to_later_axes * [1, 1, 0]


@numba.njit(cache=True)
def _likeliest_points(offset: Floats, sd: Floats) -> Floats:
    """In the unit ball, by bisection on the logarithm of the Lagrange multiplier."""
    points = np.empty((len(offset), 3))
    for row in range(len(offset)):
        low, high = -40.0, 80.0
        for _ in range(24):
            middle = (low + high) / 2
            multiplier, squared = math.exp(middle), 0.0
            for axis in range(3):
                points[row, axis] = offset[row, axis] / (1 + multiplier * sd[row, axis] ** 2)
                squared += points[row, axis] ** 2
            low, high = (middle, high) if squared > 1 else (low, middle)
    return points


def _log_normal_probability(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """log P(low < Z < high) and log P(Z < low), for a standard normal Z and an interval that leans below zero."""
    lower, upper = log_ndtr(low), log_ndtr(high)
    with np.errstate(divide="ignore"):
        return upper + np.log(-np.expm1(np.minimum(lower - upper, 0))), lower
