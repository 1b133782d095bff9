"""Splitting, where importance sampling is too coarse to see what lies beyond a contour.

A narrow pocket of inputs, or a tail that takes dozens of inputs at once, gets only a few heavy samples. Their sum then
looks small and sure while the weight beyond them goes unseen. Markov chains started from them walk on into it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from tailzone.arrays import Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling.moves import Candidates, Move, propose, tuned
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.sampling.splitting.levels import as_weighted_sample, left_behind, split
from tailzone.estimators.sampling.splitting.particles import Particles, clone, next_level, walk
from tailzone.estimators.zones.cloud import WeightedOutputs, finite_runs, worst_piece
from tailzone.estimators.zones.shaping.field import RegionFamily
from tailzone.estimators.zones.shaping.frames import Frame
from tailzone.estimators.zones.sizing import FreshSample, contains

_HEAVY = 0.1  # of the risk
_COARSE = 0.2  # one heavy sample holds this fraction of all the weight at or beyond it
_FOUNDERS = 30  # about so many heavy samples start the chains
_MOVES = 5  # per chain and level; one state in as many survives
_MIN_CHAINS = 8
_MAX_CHAINS = 5000


class Contour:
    """A first guess at one risk's zone, and the heavy samples that lie too close to its edge."""

    def __init__(self, family: RegionFamily, cloud: WeightedOutputs, risk: float) -> None:
        self.risk = risk
        scores = worst_piece(family.scores, cloud.points)
        on_grid = np.isfinite(scores)
        self._region = (
            family.region(cloud[on_grid].level(scores[on_grid], risk)) if on_grid.any() else shapely.Polygon()
        )
        self.founders = np.empty(0, int)
        if self._region.is_empty:
            return
        self._frame = Frame.of(shapely.get_coordinates(max(shapely.get_parts(self._region), key=shapely.area)))
        edge = shapely.transform(self._region.boundary, self._frame.inward)
        self._edge = KDTree(shapely.get_coordinates(edge.segmentize(edge.length / 1500)))
        rows = np.flatnonzero(cloud.finite)
        distances, weights = self.distance(cloud.points[rows]), cloud.weights[rows]
        heavy = weights > _HEAVY * risk
        coarse = heavy & (weights > _COARSE * np.maximum(cloud[rows].tail_probabilities(distances), risk))
        if coarse.any():
            tails = cloud[rows[heavy]].tail_probabilities(distances[heavy])
            self.founders = rows[heavy][tails <= _FOUNDERS * weights[coarse].max()]

    def distance(self, points: Floats) -> Floats:
        """From the edge, of each run's outermost piece: positive outside."""
        return worst_piece(self._distance, points)

    def score(self, points: Floats) -> Floats:
        """The distance. A failed run passes no level: the light samples count those."""
        finite = finite_runs(points)
        scores = np.full(len(points), -np.inf)
        scores[finite] = self.distance(points[finite])
        return scores

    def _distance(self, points: Floats) -> Floats:
        length = self._edge.query(self._frame.inward(points).clip(-1e100, 1e100), eps=0.1)[0]
        return np.where(contains(self._region, points), -length, length)


def _level_count(contour: Contour, check: FreshSample) -> int:
    return max(
        1, math.ceil(math.log(check.cloud.weights[contour.founders].sum() / contour.risk) / math.log(_MOVES)) + 1
    )


def affordable(contour: Contour, check: FreshSample, calls: int) -> bool:
    """Whether there is anything to probe, and calls enough for it."""
    return len(contour.founders) > 0 and calls >= _MIN_CHAINS * _MOVES * _level_count(contour, check)


def probe(
    simulator: Simulator,
    u: Floats,
    check: FreshSample,
    contour: Contour,
    weight_at: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> FreshSample:
    """The check with the contour's founders, whose inputs are `u`, replaced by subset simulation.

    The chains stay where a sample would be heavy, by `weight_at`: the light samples already cover the rest.
    """
    cloud, founders = check.cloud, contour.founders
    level_count = _level_count(contour, check)
    chains = min(simulator.remaining // (level_count * _MOVES), _MAX_CHAINS)
    starts = systematic_resample(cloud.weights[founders], chains, rng)
    level = math.nextafter(contour.distance(cloud.points[founders]).min(), -math.inf)
    probability = float(cloud.weights[founders].sum())
    first = Particles.given(u[starts], cloud.points[founders[starts]], level, probability, families=starts)
    first = replace(first, scoring=contour.score, move=_PocketMove(weight_at, _HEAVY * contour.risk))

    rule = _ProbeLevels(simulator, chains, level_count - 1, rng)
    last = split(rule.walk(first), rule)
    parts = [*rule.stopped, last]
    _, points, weights = as_weighted_sample(parts)
    lineages = founders[np.unique(starts)][np.concatenate([part.families for part in parts])]

    others = np.setdiff1d(np.arange(len(cloud)), founders)
    probed = WeightedOutputs(np.concatenate([cloud.points[others], points]), np.append(cloud.weights[others], weights))
    return FreshSample(probed, check.unseen, np.append(others, lineages))


class _PocketMove(Move):
    """A step that is tried only where a sample would weigh more than `min_weight`."""

    def __init__(self, weight_at: Callable[[Floats], Floats], min_weight: float) -> None:
        super().__init__()
        self._weight_at = weight_at
        self._min_weight = min_weight

    def __call__(self, u: Floats, step: float | Floats, rng: np.random.Generator) -> Candidates:
        # Each chain draws its own step: a pocket and a broad contour need very different ones.
        proposed = propose(u, step * np.exp(0.8 * rng.standard_normal((len(u), 1))), rng)
        tried = self._weight_at(proposed) > self._min_weight
        return Candidates(np.where(tried[:, None], proposed, u), changed=tried)


@dataclass
class _ProbeLevels:
    """Each level keeps the farthest states, one for each chain, and the chains go on from those."""

    simulator: Simulator
    chains: int
    level_count: int
    rng: np.random.Generator
    stopped: list[Particles] = field(default_factory=list)

    def place(self, particles: Particles) -> tuple[Particles, float | None]:
        if len(self.stopped) == self.level_count:
            return particles, None
        return particles, next_level(particles.scores, 1 / _MOVES)

    def renew(self, judged: Particles, survivors: Particles) -> Particles:
        self.stopped.append(left_behind(judged, survivors))
        return self.walk(clone(survivors, self.chains, self.rng))

    def walk(self, tips: Particles) -> Particles:
        return walk(tips, self.simulator, _MOVES, self.rng, tune=lambda step, trials: tuned(step, float(trials.mean())))
