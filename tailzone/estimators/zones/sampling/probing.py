"""Splitting, where importance sampling is too coarse to see what lies beyond a rim.

A narrow pocket of inputs, or a tail that takes dozens of inputs at once, gets only a few heavy samples. Their sum then
looks small and sure while the mass beyond them goes unseen. Markov chains started from them walk on into it.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely
from scipy.spatial import KDTree

from tailzone.arrays import Bools, Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling.moves import Candidates, metropolis, propose, tuned
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.zones.cloud import Cloud, finite_runs, worst_piece
from tailzone.estimators.zones.shaping.field import Family
from tailzone.estimators.zones.shaping.frames import Frame
from tailzone.estimators.zones.sizing import Check, contains

_HEAVY = 0.1  # of the risk
_COARSE = 0.2  # one heavy sample holds this share of all the mass at or beyond it
_FOUNDERS = 30  # about so many heavy samples start the chains
_MOVES = 5  # per chain and level; one state in as many survives
_MIN_CHAINS = 8
_MAX_CHAINS = 5000


class Rim:
    """A first guess at one risk's zone, and the heavy samples that lie too close to its edge."""

    def __init__(self, family: Family, cloud: Cloud, risk: float) -> None:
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
        distances, masses = self.distance(cloud.points[rows]), cloud.masses[rows]
        heavy = masses > _HEAVY * risk
        coarse = heavy & (masses > _COARSE * np.maximum(cloud[rows].tail_masses(distances), risk))
        if coarse.any():
            tails = cloud[rows[heavy]].tail_masses(distances[heavy])
            self.founders = rows[heavy][tails <= _FOUNDERS * masses[coarse].max()]

    def distance(self, points: Floats) -> Floats:
        """From the edge, of each run's outermost piece: positive outside."""
        return worst_piece(self._distance, points)

    def is_beyond(self, level: float, points: Floats) -> Bools:
        """Failed runs are not: the light samples count those."""
        beyond = finite_runs(points)
        beyond[beyond] = self.distance(points[beyond]) >= level
        return beyond

    def _distance(self, points: Floats) -> Floats:
        length = self._edge.query(self._frame.inward(points).clip(-1e100, 1e100), eps=0.1)[0]
        return np.where(contains(self._region, points), -length, length)


def _level_count(rim: Rim, check: Check) -> int:
    return max(1, math.ceil(math.log(check.cloud.masses[rim.founders].sum() / rim.risk) / math.log(_MOVES)) + 1)


def affordable(rim: Rim, check: Check, calls: int) -> bool:
    """Whether there is anything to probe, and calls enough for it."""
    return len(rim.founders) > 0 and calls >= _MIN_CHAINS * _MOVES * _level_count(rim, check)


def probe(
    simulator: Simulator,
    u: Floats,
    check: Check,
    rim: Rim,
    mass_at: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Check:
    """The check with the rim's founders, whose inputs are `u`, replaced by subset simulation.

    The chains stay where a sample would be heavy, by `mass_at`: the light samples already cover the rest.
    """
    cloud, level_count = check.cloud, _level_count(rim, check)
    mass, level = float(cloud.masses[rim.founders].sum()), float(rim.distance(cloud.points[rim.founders]).min())
    chains = min(simulator.remaining // (level_count * _MOVES), _MAX_CHAINS)
    others = np.setdiff1d(np.arange(len(cloud)), rim.founders)
    kept = [(cloud.points[others], cloud.masses[others], others)]
    starts = systematic_resample(cloud.masses[rim.founders], chains, rng)
    u, lineages = u[starts], rim.founders[starts]
    points = cloud.points[lineages]
    step = 0.5
    for number in range(level_count):
        states = []
        for _ in range(_MOVES):
            # Each chain draws its own step: a pocket and a broad rim need very different ones.
            proposed = propose(u, step * np.exp(0.8 * rng.standard_normal((chains, 1))), rng)
            tried = mass_at(proposed) > _HEAVY * rim.risk
            candidates = Candidates(np.where(tried[:, None], proposed, u), changed=tried)
            sweep = metropolis(u, points, candidates, simulator, partial(rim.is_beyond, level))
            u, points = sweep.u, sweep.outputs
            states.append((u, points, lineages))
            step = tuned(step, float(sweep.moved.mean()))
        u, points, lineages = (np.concatenate(column) for column in zip(*states, strict=True))
        scores = rim.distance(points)
        order = np.argsort(-scores, kind="stable")
        top, rest = order[:chains], order[chains:] if number < level_count - 1 else order
        kept.append((points[rest], np.full(len(rest), mass / len(order)), lineages[rest]))
        u, points, lineages = u[top], points[top], lineages[top]
        mass, level = mass / _MOVES, float(scores[top].min())
    points, masses, lineages = (np.concatenate(column) for column in zip(*kept, strict=True))
    return Check(Cloud(points, masses), check.unseen, lineages)
