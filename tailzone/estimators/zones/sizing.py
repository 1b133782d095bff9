"""How large a zone must be, and how often it is left, from samples that did not shape it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.special import betaincinv

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.estimate import Estimate, from_count
from tailzone.estimators.core.intervals import Moments, gamma_quantile
from tailzone.estimators.sampling.weighted import from_moments
from tailzone.estimators.zones.cloud import WeightedOutputs, worst_piece
from tailzone.estimators.zones.shaping.field import Region, RegionFamily, merged
from tailzone.estimators.zones.zone import Checkpoint, Zone

# Where the samples allow, a zone is sized as if a miss were this many times rarer than the confidence asked. That
# covers the bound's own approximations, for about half a per cent of area.
_CAUTION = 8
# On the variance of Markov chains. They may all miss one of several pockets, which their own spread cannot show.
_CHAIN_CAUTION = 3
_LEVELS = 600

CHECKPOINT_FRACTIONS: list[float] = np.geomspace(1 / 30, 1, 12).tolist()  # of the fresh samples


@dataclass(frozen=True)
class FreshSample:
    """Fresh samples. `unseen` is the weight of a region that the sampler could well have missed altogether; it is None
    for plain Monte Carlo, whose bounds are exact. Samples of one of the `lineages` are not independent."""

    cloud: WeightedOutputs
    unseen: float | None = None
    lineages: Ints | None = None
    unprobed: Mapping[float, "FreshSample"] = field(default_factory=dict)  # for the risks that needed no probe

    def for_risk(self, risk: float) -> "FreshSample":
        """Chains head for the contour that they probe, and may lose weight that lies outside a smaller zone."""
        return self.unprobed.get(risk, self)

    def squares(self, rows: Ints) -> Floats:
        """What each of these samples, taken in this order, adds to the sum over lineages of their squared weight."""
        weights = self.cloud.weights[rows]
        if self.lineages is None:
            return weights**2
        added, totals = np.empty(len(rows)), np.zeros(self.lineages.max() + 1)
        for place, (lineage, weight) in enumerate(zip(self.lineages[rows].tolist(), weights.tolist(), strict=True)):
            added[place] = weight * (2 * totals[lineage] + weight)
            totals[lineage] += weight
        return added * np.where(np.bincount(self.lineages)[self.lineages[rows]] > 1, _CHAIN_CAUTION, 1)

    def bound(self, weight: Floats, squares: Floats, heaviest: Floats, confidence: float) -> Floats:
        """Upper bounds from the sum of the weights outside, of their squares, and the heaviest near the contour."""
        count = len(self.cloud)
        if self.unseen is None:
            hits = np.round(weight * count)
            return np.where(hits < count, betaincinv(hits + 1, np.maximum(count - hits, 1), confidence), 1.0)
        # Fay and Feuer's (1997) gamma bound, as if one more sample had fallen outside: the heaviest that nearly did.
        extra = np.maximum(heaviest, self.unseen)
        return gamma_quantile(weight + extra, squares + extra**2, confidence)

    def residual(self, outside: Bools, near: Bools, confidence: float) -> tuple[Estimate, float]:
        """The probability of the event that these samples are in, and its one-sided bound."""
        weights = self.cloud.weights[outside]
        sums = (
            np.sum(weights),
            self.squares(np.flatnonzero(outside)).sum(),
            np.max(self.cloud.weights[outside | near], initial=0),
        )
        bound = float(self.bound(np.array(sums[0]), np.array(sums[1]), np.array(sums[2]), confidence))
        if self.unseen is None:
            return from_count(len(weights), len(self.cloud)), bound
        seen = Moments(float(sums[0]), float(sums[1]))
        high = seen.with_term(max(float(sums[2]), self.unseen))
        return from_moments(seen, seen, high, "no sample fell outside the zone"), bound

    def first(self, fraction: float) -> tuple["FreshSample", Bools]:
        """The check as it stood after this fraction of its draws, and which samples it then had."""
        draws = np.arange(len(self.cloud)) if self.lineages is None else self.lineages
        count = math.ceil(fraction * (draws.max() + 1))
        rows, scale = draws < count, (draws.max() + 1) / count
        lineages = None if self.lineages is None else self.lineages[rows]
        return FreshSample(self.cloud[rows].scaled(scale), self.unseen and self.unseen * scale, lineages), rows


def cautious_confidence(confidence: float) -> float:
    return 1 - (1 - confidence) / _CAUTION


class Sizer:
    """Draws one risk's zone from its family, round the next smaller zone."""

    def __init__(
        self, family: RegionFamily, check: FreshSample, risk: float, confidence: float, inner: Region | None
    ) -> None:
        self._family, self._check, self._risk, self._confidence, self._inner = family, check, risk, confidence, inner
        pieces, rows = check.cloud.distinct_pieces()
        scores = family.scores(pieces.points)
        nearby = scores if check.unseen is None else family.scores_nearby(pieces, risk)
        if inner is not None:
            covered = contains(inner, pieces.points)
            scores = np.where(covered, -np.inf, scores)
            # A family may lack a patch that the inner zone has: its points are not near any contour of this one.
            nearby = np.where(covered & np.isinf(nearby), -np.inf, nearby)
        self._scores, self._nearby = scores[rows].max(axis=1), nearby[rows].max(axis=1)
        self._outside = self._near = np.zeros(len(rows), bool)

    def calibrated(self, fallback_level: float) -> Zone:
        """The smallest zone whose bound meets the risk; if there is none, the best guess.

        Levels are tried from the largest zone inwards until one fails. The risk can only grow on the way, so this
        sequence of tests keeps the confidence of a single one.
        """
        levels = self._levels(fallback_level)
        weight, squares, heaviest = self._sums(levels)
        for confidence in (cautious_confidence(self._confidence), self._confidence):
            bounds = self._check.bound(weight, squares, heaviest, confidence)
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
            region = around(region, self._inner)
        self._outside, self._near = ~contains(region, self._check.cloud.points), self._nearby > level
        residual, bound = self._check.residual(self._outside, self._near, self._confidence)
        return Zone(self._risk, region, residual, bound)

    def progress(self, fraction: float) -> tuple[float, float]:
        """The last zone's residual and bound, from the first `fraction` of the samples alone."""
        check, rows = self._check.first(fraction)
        residual, bound = check.residual(self._outside[rows], self._near[rows], self._confidence)
        return residual.value, bound

    def _levels(self, fallback_level: float) -> Floats:
        """From one that holds every sample down to where the estimate, less what no level can hold, meets the risk."""
        finite = np.isfinite(self._scores)
        marks = np.unique(np.concatenate([self._scores, self._nearby, [fallback_level]]))
        marks = marks[np.isfinite(marks)]
        nudge = 1e-3 * np.ptp(marks) + 1e-9 * abs(marks[-1])
        if self._check.cloud.weights[finite].sum() > self._risk:
            marks = marks[marks >= self._check.cloud[finite].level(self._scores[finite], self._risk)]
        else:  # the inner zone already holds nearly every sample
            marks = marks[marks >= fallback_level]
        marks = np.append(marks, [marks[-1] + nudge, marks[-1] + 10 * nudge])
        levels = (marks[:-1] + marks[1:]) / 2
        return levels[np.unique(np.linspace(0, len(levels) - 1, _LEVELS).round().astype(int))][::-1]

    def _sums(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """Per level: the weight outside, the sum of its squares, and the heaviest sample outside or nearly so."""
        weights = self._check.cloud.weights
        order, near_order = np.argsort(-self._scores), np.argsort(-self._nearby)
        outside, near = (
            np.searchsorted(-self._scores[order], -levels),
            np.searchsorted(-self._nearby[near_order], -levels),
        )
        return (
            np.append(0, np.cumsum(weights[order]))[outside],
            np.append(0, np.cumsum(self._check.squares(order[: outside.max()])))[outside],
            np.append(0, np.maximum.accumulate(weights[near_order]))[near],
        )


def contains(region: Region, points: Floats) -> Bools:
    """Which runs have all their pieces in the region."""
    shapely.prepare(region)
    finite = np.nan_to_num(points, nan=1e300).clip(-1e300, 1e300)
    return ~worst_piece(lambda pieces: ~shapely.intersects_xy(region, *pieces.T), finite).astype(bool)


def around(region: Region, inner: Region) -> Region:
    """The union, with a hair to spare so that rounding cannot leave the inner zone sticking out."""
    hair = 1e-6 * inner.area / inner.length if inner.length else 0.0
    return merged([region, inner.buffer(hair, join_style="mitre")])


def checkpoints(sizers: list[Sizer], shaping_calls: int, count: int) -> tuple[Checkpoint, ...]:
    found = []
    for fraction in CHECKPOINT_FRACTIONS:
        residuals, bounds = zip(*(sizer.progress(fraction) for sizer in sizers), strict=True)
        found.append(Checkpoint(shaping_calls + math.ceil(fraction * count), residuals, bounds))
    return tuple(found)
