"""Two flights seen from the first: their planned offset and the spread about it, step by step.

Lengths here are in units of the separation minima, so a conflict is a point inside the cylinder
x² + y² < 1, |z| < 1. In each step x is along the first aircraft's track and y to its left.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from tailzone.arrays import Floats
from tailzone.models.aircraft.flights import Flight
from tailzone.models.aircraft.wind import PairWind

# Exactly the minimum apart is no conflict, however the arithmetic rounds.
_ROUNDING = 1 - 1e-9
_NEWTON_ROUNDS = 40


@dataclass(frozen=True)
class Minima:
    horizontal_nmi: float
    vertical_ft: float

    @property
    def units(self) -> Floats:
        return np.array([self.horizontal_nmi, self.horizontal_nmi, self.vertical_ft]) * _ROUNDING


@dataclass(frozen=True)
class AircraftEncounter:
    """A pair over some steps of time. Arrays are indexed (step, start | end, ...)."""

    first: Flight
    second: Flight
    minima: Minima
    times_min: Floats  # (step, 2)
    offset: Floats  # (step, 2, 3): the first aircraft's planned position less the second's
    heading: Floats  # (step, 2): cosine and sine of the second's track
    wind: PairWind | None = None

    @classmethod
    def over(
        cls, first: Flight, second: Flight, minima: Minima, times_min: Floats, wind: PairWind | None = None
    ) -> "AircraftEncounter":
        """`times_min` holds the start and end of steps in which neither flight changes velocity."""
        middles, ends = times_min.mean(axis=1), times_min.ravel()
        axes = np.stack(first.axes(middles), axis=1)
        chord = (first.position_nmi(ends) - second.position_nmi(ends)).reshape(-1, 2, 3)
        level = np.einsum("sek,sak->sea", chord, axes)
        if first.route.geographic:  # the tangent plane shortens what lies below the horizon
            length = np.linalg.norm(level, axis=2, keepdims=True)
            direction = np.where(length > 0, level / np.maximum(length, 1e-300), [1.0, 0.0])
            level = direction * np.linalg.norm(chord, axis=2, keepdims=True)
        height = (first.altitude_ft(ends) - second.altitude_ft(ends)).reshape(-1, 2, 1)
        cosine, sine = np.einsum("sk,sak->as", second.axes(middles)[0], axes)
        angle = np.arctan2(sine, cosine)
        offset = np.concatenate([level, height], axis=2) / minima.units
        return cls(first, second, minima, times_min, offset, np.stack([np.cos(angle), np.sin(angle)], axis=1), wind)

    def during(self, times_min: Floats) -> "AircraftEncounter":
        """The same pair over other steps."""
        return self.over(self.first, self.second, self.minima, times_min, self.wind)

    def steps(self, chosen: np.ndarray | slice) -> "AircraftEncounter":
        arrays = self.times_min[chosen], self.offset[chosen], self.heading[chosen]
        return AircraftEncounter(self.first, self.second, self.minima, *arrays, self.wind)

    @property
    def growth(self) -> Floats:
        """The six errors' growth, the first aircraft's and then the second's, in minima per minute."""
        return np.r_[self.first.growth / self.minima.units, self.second.growth / self.minima.units]

    def mixing(self) -> Floats:
        """(step, 3, 6): what each of the six errors adds to the offset."""
        cosine, sine = self.heading.T
        mixing = np.zeros((len(cosine), 3, 6))
        mixing[:, :, :3] = np.eye(3)
        mixing[:, 0, 3], mixing[:, 0, 4], mixing[:, 1, 3], mixing[:, 1, 4] = -cosine, sine, -sine, -cosine
        mixing[:, 2, 5] = -1
        return mixing

    def variances(self, times_min: Floats) -> Floats:
        """(..., 6): of the six errors."""
        clocks = np.stack([self.first.clock(times_min), self.second.clock(times_min)], axis=-1)
        return np.repeat(clocks, 3, axis=-1) * self.growth**2

    def covariance(self) -> Floats:
        """(step, 2, 3, 3): of the offset."""
        mixing = self.mixing()[:, None]
        covariance = (mixing * self.variances(self.times_min)[:, :, None, :]) @ mixing.swapaxes(2, 3)
        if self.wind is None:
            return covariance
        shared = self.wind.covariance_nmi2(self.times_min) / self.minima.units[0] ** 2
        crossed = shared[:, :, None, None] * mixing[..., :, 0, None] * mixing[..., None, :, 3]
        return covariance + crossed + crossed.swapaxes(2, 3)

    def draw_errors(self, times_min: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The two aircraft's, each as (path, time, 3)."""
        first, second = (flight.draw_errors(times_min, count, rng) for flight in (self.first, self.second))
        if self.wind is not None:
            second[:, :, 0] = self.wind.correlate(times_min, first[:, :, 0], second[:, :, 0])
        return first, second


@dataclass(frozen=True)
class Nearest:
    """The likeliest way to be in conflict at each instant."""

    reliability_index: Floats  # how far off it is, in standard deviations; infinite where no error leads there
    pull: Floats  # (..., 3): the offset moves there by covariance @ pull
    normal: Floats  # (..., 2): the outward normal of the circle there


def nearest_conflict(offset: Floats, covariance: Floats) -> Nearest:
    """The point of the cylinder with the least Mahalanobis distance from each offset."""
    spreads, axes = np.linalg.eigh(covariance[..., :2, :2])
    spreads = np.where(spreads > 1e-12 * spreads[..., 1:], spreads, 0.0)
    centre = np.einsum("...ka,...k->...a", axes, offset[..., :2])
    stuck = np.where(spreads == 0, centre, 0.0)
    reachable = (stuck**2).sum(axis=-1) < 1
    # The point is centre / (1 + ν spreads) for the ν ≥ 0 that puts it on the circle. Newton's method on
    # 1 / |point| climbs to that ν from below, as in a trust-region step.
    multiplier = np.zeros(reachable.shape)
    for _ in range(_NEWTON_ROUNDS):
        shrink = 1 / (1 + multiplier[..., None] * spreads)
        point = centre * shrink
        radius = np.sqrt((point**2).sum(axis=-1))
        moving = reachable & (radius > 1 + 1e-9)
        if not moving.any():
            break
        slope = (point**2 * spreads * shrink).sum(axis=-1)
        multiplier += np.divide((radius - 1) * radius**2, slope, out=np.zeros_like(slope), where=moving)
    point = np.where(reachable[..., None], point, stuck)
    squared = np.where(reachable, multiplier**2 * (point**2 * spreads).sum(axis=-1), np.inf)
    point = np.einsum("...ka,...a->...k", axes, point)

    height, variance = offset[..., 2], covariance[..., 2, 2]
    gap = np.maximum(np.abs(height) - 1, 0)
    lift = np.divide(gap, variance, out=np.zeros_like(gap), where=variance > 0)
    squared = squared + np.where((gap > 0) & (variance == 0), np.inf, lift * gap)
    pull = -np.concatenate([multiplier[..., None] * point, (np.sign(height) * lift)[..., None]], axis=-1)
    return Nearest(np.sqrt(squared), pull, _direction(point))


def log_step_bounds(offset: Floats, covariance: Floats, nearest: Nearest) -> Floats:
    """For each step, the logarithm of a strict upper bound on the probability of a conflict in it.

    The circle lies behind each of its tangents. The error across a tangent is a Brownian motion on some clock,
    so it covers the least gap with at most twice the probability that it ends beyond it. The same holds vertically,
    and independently.
    """
    start, travel = offset[:, 0, :2], offset[:, 1, :2] - offset[:, 0, :2]
    fraction = -(start * travel).sum(axis=1) / np.maximum((travel**2).sum(axis=1), 1e-300)
    closest = _direction(start + fraction.clip(0, 1)[:, None] * travel)
    between = _direction(nearest.normal.sum(axis=1))
    normals = np.concatenate([nearest.normal, closest[:, None], between[:, None]], axis=1)
    gaps = np.einsum("snk,sek->sne", normals, offset[:, :, :2]).min(axis=2) - 1
    variances = np.einsum("snk,skl,snl->sn", normals, covariance[:, 1, :2, :2], normals)
    heights = offset[:, :, 2]
    vertical_gap = np.maximum(heights.min(axis=1), -heights.max(axis=1)) - 1
    return log_reach(gaps, variances).min(axis=1) + log_reach(vertical_gap, covariance[:, 1, 2, 2])


def log_reach(gap: Floats, variance: Floats) -> Floats:
    """The logarithm of the probability that a Brownian motion covers a gap before its variance is reached."""
    spread = np.sqrt(np.maximum(variance, 0))
    reliability_index = np.divide(gap, spread, out=np.full_like(gap, np.inf), where=spread > 1e-12 * np.abs(gap))
    return np.where(gap > 0, np.log(2) + log_ndtr(-np.abs(reliability_index)), 0.0)


def _direction(vectors: Floats) -> Floats:
    length = np.sqrt((vectors**2).sum(axis=-1, keepdims=True))
    return np.where(length > 0, vectors / np.maximum(length, 1e-300), [1.0, 0.0])
