"""How large a zone must be, and how often it is left, from samples that did not shape it."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from scipy.special import betaincinv, gammaincinv

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core.estimate import Estimate, from_count, unreached
from tailzone.estimators.zones.cloud import Cloud
from tailzone.estimators.zones.shaping.field import Family, Region, merged
from tailzone.estimators.zones.zone import Checkpoint, Zone

# Where the samples allow, a zone is sized as if a miss were this many times rarer than the confidence asked. That
# covers the bound's own approximations, for about half a per cent of area.
_CAUTION = 8
_LEVELS = 600
_CHECKPOINTS = 12


@dataclass(frozen=True)
class Check:
    """Fresh samples. `unseen` is the mass of a region that the sampler could well have missed altogether; it is None
    for plain Monte Carlo, whose bounds are exact."""

    cloud: Cloud
    unseen: float | None = None

    def bound(self, mass: Floats, squares: Floats, heaviest: Floats, confidence: float) -> Floats:
        """Upper bounds from the sum of the masses outside, of their squares, and the heaviest mass near the rim."""
        count = len(self.cloud)
        if self.unseen is None:
            hits = np.round(mass * count)
            return np.where(hits < count, betaincinv(hits + 1, np.maximum(count - hits, 1), confidence), 1.0)
        # Fay and Feuer's (1997) gamma bound, as if one more sample had fallen outside: the heaviest that nearly did.
        extra = np.maximum(heaviest, self.unseen)
        return _gamma_quantile(mass + extra, squares + extra**2, confidence)

    def residual(self, outside: Bools, near: Bools, confidence: float) -> tuple[Estimate, float]:
        """The chance of the event that these samples are in, and its one-sided bound."""
        masses = self.cloud.masses[outside]
        sums = np.sum(masses), np.sum(masses**2), np.max(self.cloud.masses[outside | near], initial=0)
        bound = float(self.bound(np.array(sums[0]), np.array(sums[1]), np.array(sums[2]), confidence))
        if self.unseen is None:
            return from_count(len(masses), len(self.cloud)), bound
        mass, squares, extra = float(sums[0]), float(sums[1]), max(float(sums[2]), self.unseen)
        bounds = partial(_gamma_interval, mass, squares, extra)
        if not squares:
            return unreached(bounds, "no sample fell outside the zone"), bound
        return Estimate(min(mass, 1.0), math.sqrt(squares) / mass, bounds), bound

    def first(self, count: int) -> "Check":
        scale = len(self.cloud) / count
        return Check(self.cloud[:count].scaled(scale), None if self.unseen is None else self.unseen * scale)


def _gamma_quantile(mean: Floats | float, variance: Floats | float, chance: float) -> Floats:
    return np.minimum(gammaincinv(mean * mean / variance, chance) * variance / mean, 1.0)


def _gamma_interval(mass: float, squares: float, extra: float, level: float) -> tuple[float, float]:
    low = float(_gamma_quantile(mass, squares, (1 - level) / 2)) if squares else 0.0
    return low, float(_gamma_quantile(mass + extra, squares + extra**2, (1 + level) / 2))


class Sizer:
    """Draws one risk's zone from its family, round the next smaller zone."""

    def __init__(self, family: Family, check: Check, risk: float, confidence: float, inner: Region | None) -> None:
        self._family, self._check, self._risk, self._confidence, self._inner = family, check, risk, confidence, inner
        points = check.cloud.points
        self._scores = family.scores(points)
        self._nearby = self._scores if check.unseen is None else family.scores_nearby(points)
        if inner is not None:
            covered = _contains(inner, points)
            self._scores = np.where(covered, -np.inf, self._scores)
            # A family may lack a patch that the inner zone has: its points are not near any rim of this one.
            self._nearby = np.where(covered & np.isinf(self._nearby), -np.inf, self._nearby)
        self._outside = self._near = np.zeros(len(points), bool)

    def calibrated(self, fallback_level: float) -> Zone:
        """The smallest zone whose bound meets the risk; if there is none, the best guess.

        Levels are tried from the largest zone inwards until one fails. The risk can only grow on the way, so this
        sequence of tests keeps the confidence of a single one.
        """
        levels = self._levels(fallback_level)
        mass, squares, heaviest = self._sums(levels)
        for confidence in (1 - (1 - self._confidence) / _CAUTION, self._confidence):
            bounds = self._check.bound(mass, squares, heaviest, confidence)
            passed = int(np.count_nonzero(np.maximum.accumulate(bounds) <= self._risk))
            # The polygon follows the scores only to within a grid cell, so it may need a step back.
            for back in (1, 2, 4, 8, 32, 128, _LEVELS) if passed else ():
                zone = self.at(float(levels[max(passed - back, 0)]))
                if zone.verified:
                    return zone
        return self.at(float(levels[-1]))

    def at(self, level: float) -> Zone:
        region = self._family.region(level)
        if self._inner is not None and not region.covers(self._inner):
            region = _around(region, self._inner)
        self._outside, self._near = ~_contains(region, self._check.cloud.points), self._nearby > level
        residual, bound = self._check.residual(self._outside, self._near, self._confidence)
        return Zone(self._risk, region, replace(residual, calls=len(self._check.cloud)), bound)

    def progress(self, count: int) -> tuple[float, float]:
        """The last zone's residual and bound, from the first samples alone."""
        residual, bound = self._check.first(count).residual(self._outside[:count], self._near[:count], self._confidence)
        return residual.value, bound

    def _levels(self, fallback_level: float) -> Floats:
        """From one that holds every sample down to where the estimate, less what no level can hold, meets the risk."""
        finite = np.isfinite(self._scores)
        if not finite.any():
            return np.array([fallback_level])
        lowest = self._check.cloud[finite].level(self._scores[finite], self._risk)
        marks = np.unique(np.concatenate([self._scores, self._nearby]))
        marks = marks[np.isfinite(marks) & (marks >= lowest)]
        nudge = 1e-3 * (marks[-1] - self._scores[finite].min()) + 1e-9 * abs(marks[-1])
        marks = np.append(marks, [marks[-1] + nudge, marks[-1] + 10 * nudge])
        levels = (marks[:-1] + marks[1:]) / 2
        return levels[np.unique(np.linspace(0, len(levels) - 1, _LEVELS).round().astype(int))][::-1]

    def _sums(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        masses = self._check.cloud.masses

        def above(scores: Floats, values: Floats, accumulate: np.ufunc) -> Floats:
            order = np.argsort(-scores)
            return np.asarray(
                np.append(0, accumulate.accumulate(values[order]))[np.searchsorted(-scores[order], -levels)]
            )

        return (
            above(self._scores, masses, np.add),
            above(self._scores, masses**2, np.add),
            above(self._nearby, masses, np.maximum),
        )


def _contains(region: Region, points: Floats) -> Bools:
    shapely.prepare(region)
    return np.asarray(shapely.intersects_xy(region, *np.nan_to_num(points, nan=1e300).clip(-1e300, 1e300).T))


def _around(region: Region, inner: Region) -> Region:
    """The union, with a hair to spare so that rounding cannot leave the inner zone sticking out."""
    hair = 1e-6 * inner.area / inner.length if inner.length else 0.0
    return merged([region, inner.buffer(hair, join_style="mitre")])


def checkpoints(sizers: list[Sizer], shaping_calls: int, count: int) -> tuple[Checkpoint, ...]:
    found = []
    for first in np.unique(np.ceil(np.geomspace(count / 30, count, _CHECKPOINTS) - 1e-6).astype(int).clip(1, count)):
        residuals, bounds = zip(*(sizer.progress(int(first)) for sizer in sizers), strict=True)
        found.append(Checkpoint(shaping_calls + int(first), residuals, bounds))
    return tuple(found)
