"""Certified zones from a fixed sample of runs, each with one point or several. A zone must hold all of a run's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.special import betaincinv

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.estimate import from_count
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.zones.cloud import WeightedOutputs
from tailzone.estimators.zones.methods import CmcMvs
from tailzone.estimators.zones.nesting import shape
from tailzone.estimators.zones.shaping.field import RegionFamily
from tailzone.estimators.zones.sizing import cautious_confidence
from tailzone.estimators.zones.zone import Zone

METHOD = "cmc-mvs"

_MAX_SHAPING_RUNS = 100_000
_DILATIONS = (1, 1.1, 1.25, 1.5, 2, 3)  # of the shaping points about their mean, to find where a family ends
_MAX_PROBES = 5000
_ARC_SEGMENTS = 32
_RETREATS = (0, 1, 2, 4, 8, 32)  # in runs: a polygon follows the scores only to within a grid cell
_MARGINS = (1e-3, 1e-2, 0.1, 1.0)  # of the scores' range, past the farthest run


@dataclass(frozen=True)
class GivenRuns:
    """Points, and the run of each. GivenRuns are numbered from 0 with no gap."""

    points: Floats
    run_of: Ints

    @classmethod
    def of(cls, points: Floats, labels: Ints | None = None) -> "GivenRuns":
        """In an order of their own, so that the order of the rows does not matter. By default a point is a run."""
        order = np.lexsort(points.T)
        if labels is None:
            return cls(points[order], np.arange(len(points)))
        _, first, inverse = np.unique(labels[order], return_index=True, return_inverse=True)
        return cls(points[order], np.argsort(np.argsort(first))[inverse])

    def __len__(self) -> int:
        return int(self.run_of.max(initial=-1)) + 1

    def split(self, rng: np.random.Generator) -> tuple["GivenRuns", "GivenRuns"]:
        """At random, into the runs that shape the zones and those that size them."""
        places = np.argsort(rng.permutation(len(self)))[self.run_of]
        order = np.argsort(places, kind="stable")
        points, places, count = self.points[order], places[order], shaping_count(len(self))
        shaping = places < count
        return GivenRuns(points[shaping], places[shaping]), GivenRuns(points[~shaping], places[~shaping] - count)

    def worst(self, scores: Floats) -> Floats:
        """Each run's highest score."""
        highest = np.full(len(self), -np.inf)
        np.maximum.at(highest, self.run_of, scores)
        return highest

    def count_outside(self, polygon: shapely.Geometry) -> int:
        """The runs with any point outside."""
        return len(np.unique(self.run_of[~inside(polygon, self.points)]))


class Surroundings:
    """The ground round a region. Distances are in units of the spread of some points."""

    def __init__(self, region: shapely.Geometry, points: Floats) -> None:
        self._mean = points.mean(axis=0)
        variances, axes = np.linalg.eigh(np.cov(points.T))
        self._root = axes * np.sqrt(variances.clip(1e-14 * variances.max() + 1e-300))
        self._region = shapely.transform(region, self._whitened).simplify(0.01)

    def holds(self, points: Floats) -> Bools:
        return inside(self._region, self._whitened(points))

    def distances(self, points: Floats) -> Floats:
        """To the region's edge, from either side."""
        return np.asarray(shapely.distance(self._region.boundary, shapely.points(self._whitened(points))))

    def within(self, distance: float) -> shapely.Geometry:
        # A buffer's arcs are chords, which lie inside the true circle.
        white = self._region.buffer(distance / np.cos(np.pi / 4 / _ARC_SEGMENTS), quad_segs=_ARC_SEGMENTS)
        return shapely.transform(white, lambda points: points @ self._root.T + self._mean)

    def _whitened(self, points: Floats) -> Floats:
        return np.linalg.solve(self._root, (points - self._mean).T).T


class _EndlessFamily:
    """A family's regions, and past its last, bands round that one. So some region holds any point."""

    def __init__(self, family: RegionFamily, shaping: Floats) -> None:
        self._family, self._shaping = family, shaping
        centre = shaping.mean(axis=0)
        probes = [shaping, *(centre + factor * (shaping[:_MAX_PROBES] - centre) for factor in _DILATIONS)]
        scores = family.scores(np.concatenate(probes))
        self._last_level = float(scores[np.isfinite(scores)].max())

    @cached_property
    def _beyond(self) -> Surroundings:
        return Surroundings(self._family.region(self._last_level), self._shaping)

    def scores(self, points: Floats) -> Floats:
        scores = self._family.scores(points)
        if (far := scores > self._last_level).any():
            scores[far] = self._last_level + self._beyond.distances(points[far])
        return scores

    def region(self, level: float) -> shapely.Geometry:
        if level <= self._last_level:
            return self._family.region(level)
        return self._beyond.within(level - self._last_level)


def shaping_count(runs: int) -> int:
    return min(runs // 2, _MAX_SHAPING_RUNS)


def inside(polygon: shapely.Geometry, points: Floats) -> Bools:
    shapely.prepare(polygon)
    return np.asarray(shapely.intersects_xy(polygon, *points.T))


def enclose(polygon: shapely.Geometry, inner: shapely.Geometry | None) -> shapely.Geometry:
    """The union, with a hair to spare so that rounding cannot leave the inner zone sticking out."""
    if inner is None or inner.is_empty or polygon.covers(inner):
        return polygon
    return polygon.union(inner.buffer(1e-6 * inner.area / inner.length, join_style="mitre"))


def risk_bound(outside: Ints | int, runs: int, confidence: float) -> Floats:
    """The exact one-sided binomial bound."""
    return np.where(outside < runs, betaincinv(outside + 1, np.maximum(runs - outside, 1), confidence), 1.0)


def certify_zones(
    shaping: GivenRuns, held_out: GivenRuns, risks: Sequence[float], confidence: float, rng: np.random.Generator
) -> dict[float, Zone]:
    """Nested zones, the largest risk first. Each is the region that an order statistic of the held-out runs picks."""
    # A point's weight is its run's, so the weight outside a region bounds the probability that a run leaves it.
    pieces = len(shaping.points) / len(shaping)
    cloud = WeightedOutputs(shaping.points, np.full(len(shaping.points), 1 / len(shaping.points)))
    method, zones, inner = CmcMvs(), {}, None
    with one_blas_thread():
        families = shape(method, cloud, method.score(cloud), [risk / pieces for risk in risks], rng)
        for risk in sorted(set(risks), reverse=True):
            family = _EndlessFamily(families[risk / pieces], shaping.points)
            zones[risk] = _size_zone(family, held_out, risk, confidence, inner)
            inner = zones[risk].polygon
    return zones


def _size_zone(
    family: _EndlessFamily, held_out: GivenRuns, risk: float, confidence: float, inner: shapely.Geometry | None
) -> Zone:
    count = len(held_out)
    allowed = _max_outside(count, risk, cautious_confidence(confidence))
    if allowed < 0:
        allowed = max(_max_outside(count, risk, confidence), 0)
    scores = family.scores(held_out.points)
    extent = float(np.ptp(scores)) + 1e-9 * abs(float(scores.max()))
    if inner is not None:
        scores[inside(inner, held_out.points)] = scores.min()
    ranked = np.sort(held_out.worst(scores))[::-1]
    levels = [ranked[allowed - back - 1 : allowed - back + 1].mean() for back in _RETREATS if back < allowed]
    for level in [*levels, *(ranked[0] + margin * extent for margin in _MARGINS)]:
        polygon = enclose(family.region(float(level)), inner)
        outside = held_out.count_outside(polygon)
        if outside <= allowed:
            break
    residual = replace(from_count(outside, count), method=METHOD, calls=count)
    return Zone(risk, polygon, residual, float(risk_bound(outside, count, confidence)))


def _max_outside(runs: int, risk: float, confidence: float) -> int:
    """How many runs may leave a zone whose bound meets the risk; -1 if the runs are too few."""
    return int(np.count_nonzero(risk_bound(np.arange(int(risk * runs) + 1), runs, confidence) <= risk)) - 1
