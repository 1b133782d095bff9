"""The shape of a zone: a kernel density of the pieces that would be alone outside it.

Its bandwidth is the one that gives the least area when each half of the runs sizes the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tailzone.arrays import Bools, Floats
from tailzone.estimators.zones.fragments.runs import PieceRuns, find_level
from tailzone.estimators.zones.fragments.search import TargetLevel, find_frontier
from tailzone.estimators.zones.shaping.field import DensityField, Tile
from tailzone.estimators.zones.shaping.frames import Frame, patches

_PAD = 0.7  # round a patch's points, in their standard deviations
_MAX_PATCHES = 8
_POINTS_FOR_FRAMES = 20_000
_BORDER = 0.08  # of the zone's depth: so near the contour, the density is left as it is
_FALL_PER_BORDER = 2.0  # of the score, over each such width further in
# Pieces that leave a zone together count as one run. With the power under 1, the density still falls from the middle.
_SHARING_POWER = 0.85

# A piece inside the zone counts as one that might have been outside, by e to the minus this times its depth in score.
FADING = 2.0

# In standard deviations of a patch's drawn pieces, which reach as far as the zone.
_BANDWIDTHS = (0.28, 0.2, 0.13, 0.085, 0.055, 0.035, 0.022, 0.014)
_FIRST_RANK = 2
_NODES_IN_SEARCH, _NODES = 160, 300
_NEGLIGIBLE = 0.01  # of the risk: the farthest pieces, up to this weight, do not stretch the grid
# A smooth contour may cost this much area a step of bandwidth: it bridges stretches that happen to have no piece.
_ROUGHNESS_PRICE = 0.004


def weigh_pieces(runs: PieceRuns, scores: Floats | None) -> Floats:
    """Each piece's weight, shared with those of its run that lie farther out by these scores."""
    weights = runs.weights[:, None] * runs.pieces_stood_for
    if scores is None:
        return weights
    beyond = np.maximum(runs.count_beyond(scores), 1e-12)
    return weights * (-np.expm1(-beyond) / beyond) ** _SHARING_POWER


@dataclass(frozen=True)
class DensityGrid:
    frame: Frame  # from node numbers to the plane
    shape: tuple[int, int]
    nodes_per_bandwidth: float  # for a bandwidth of 1

    def bin(self, points: Floats, weights: Floats) -> Floats:
        """The density at the nodes, each point being shared among the four round it."""
        nodes = self.frame.inward(points)
        inside = ((nodes >= 0) & (nodes < np.array(self.shape) - 1)).all(axis=1)
        corner = nodes[inside].astype(int)
        across, along = (nodes[inside] - corner).T
        cell, weights, binned = corner @ [self.shape[1], 1], weights[inside], np.zeros(np.prod(self.shape))
        for row, row_part in ((0, 1 - across), (self.shape[1], across)):
            for column, part in ((0, 1 - along), (1, along)):
                binned += np.bincount(cell + row + column, weights * row_part * part, len(binned))
        return binned.reshape(self.shape) / self.frame.unit_area

    def smooth(self, binned: Floats, bandwidth: float) -> Tile:
        """Minus the log of the density. The kernel is never cut off, as the weights span many decades."""
        left, right = (_make_kernel(size, max(bandwidth * self.nodes_per_bandwidth, 0.7)) for size in self.shape)
        return Tile(self.frame, -np.log(np.maximum(left @ binned @ right, 1e-300)))


def _make_kernel(size: int, sd: float) -> Floats:
    distances = np.abs(np.arange(size)[:, None] - np.arange(size)) / sd
    return np.exp(-np.minimum(0.5 * distances**2, 100 + 5 * np.log1p(distances))) / (sd * np.sqrt(2 * np.pi))


def lay_grids(points: Floats, nodes: int) -> list[DensityGrid]:
    """A grid over each far-apart patch of the points."""
    points = points[:: len(points) // _POINTS_FOR_FRAMES + 1]
    found = sorted(patches(points, depth=2), key=lambda patch: -len(patch.rows))[:_MAX_PATCHES]
    grids = []
    for patch in found:
        white = patch.frame.inward(points[patch.rows])
        widening = min((len(found[0].rows) / len(patch.rows)) ** (1 / 6), 2.0)
        low, size = white.min(axis=0) - _PAD * widening, np.ptp(white, axis=0) + 2 * _PAD * widening
        cell = np.sqrt(size.prod()) / nodes * widening
        rows, columns = np.ceil(size / cell).astype(int) + 1
        grids.append(
            DensityGrid(Frame(patch.frame.outward(low), patch.frame.axes * cell), (rows, columns), widening / cell)
        )
    return grids


def score_points(field: DensityField, points: Floats) -> Floats:
    """Infinite off the grids, and for a piece that failed."""
    return field.scores(points.reshape(-1, 2)).reshape(points.shape[:-1])


class Halves:
    """The even and the odd runs, binned apart, so that each is scored by a density that it had no part in."""

    def __init__(self, runs: PieceRuns, weights: Floats, shown: Bools, nodes: int) -> None:
        self.runs, self.grids = runs, lay_grids(runs.points[shown], nodes)
        self._binned = [
            [grid.bin(runs.points[half::2].reshape(-1, 2), 2 * weights[half::2].ravel()) for grid in self.grids]
            for half in (0, 1)
        ]

    def make_field(self, bandwidth: float, half: int | None = None) -> DensityField:
        binned = (
            [(even + odd) / 2 for even, odd in zip(*self._binned, strict=True)] if half is None else self._binned[half]
        )
        return DensityField([grid.smooth(each, bandwidth) for grid, each in zip(self.grids, binned, strict=True)])

    def score_across(self, fields: list[DensityField]) -> Floats:
        scores = np.empty(self.runs.classes.shape)
        for half, field in enumerate(fields):
            scores[1 - half :: 2] = score_points(field, self.runs.points[1 - half :: 2])
        return scores


def fill_holes(field: DensityField, level: float) -> DensityField:
    """Few pieces are drawn in the middle of a zone, so there its score is made to fall with depth."""
    tiles = []
    for tile in field.tiles:
        depth = ndimage.distance_transform_edt(ndimage.binary_fill_holes(tile.values <= level))
        past_border = depth / max(_BORDER * depth.max(), 2.0) - 1
        ceiling = np.where(past_border > 0, level - _FALL_PER_BORDER * past_border, np.where(depth > 0, level, np.inf))
        tiles.append(Tile(tile.frame, np.minimum(tile.values, ceiling)))
    return DensityField(tiles)


class _Bandwidth(NamedTuple):
    area: float
    rank: int  # of its bandwidth
    scores: Floats


@dataclass
class Shaper:
    risks: Sequence[float]
    rank: int = _FIRST_RANK  # of the bandwidth last chosen

    def steer(self, runs: PieceRuns) -> list[TargetLevel]:
        """One density serves all risks. It suits the least of them that these runs reach."""
        rough = self._score_roughly(runs)
        reached = runs.worst_piece_weights(rough)[rough >= find_frontier(rough)].sum()
        halves = Halves(runs, weigh_pieces(runs, rough), runs.landed, _NODES_IN_SEARCH)
        _, self.rank, scores = self._choose(halves, min(max(reached, min(self.risks)), 0.1))
        worst = runs.worst_piece_weights(scores)
        return [TargetLevel(scores, find_level(scores, worst, risk)) for risk in self.risks]

    def shape(self, runs: PieceRuns) -> dict[float, tuple[DensityField, TargetLevel]]:
        rough = self._score_roughly(runs)
        weights = weigh_pieces(runs, rough)
        shapes = {}
        for risk in self.risks:
            halves = Halves(runs, weights, rough <= _find_risk_level(runs, rough, _NEGLIGIBLE * risk), _NODES)
            _, self.rank, scores = self._choose(halves, risk)
            field = halves.make_field(_BANDWIDTHS[self.rank])
            field = fill_holes(field, _find_risk_level(runs, score_points(field, runs.points), risk))
            shapes[risk] = field, TargetLevel(scores, _find_risk_level(runs, scores, risk))
        return shapes

    def _score_roughly(self, runs: PieceRuns) -> Floats:
        halves = Halves(runs, weigh_pieces(runs, None), runs.landed, _NODES_IN_SEARCH)
        return score_points(halves.make_field(_BANDWIDTHS[self.rank]), runs.points)

    def _choose(self, halves: Halves, risk: float) -> _Bandwidth:
        """Downhill from the last choice."""
        best = _try(halves, self.rank, risk)
        for step in (-1, 1):
            while 0 <= best.rank + step < len(_BANDWIDTHS):
                trial = _try(halves, best.rank + step, risk)
                if trial.area >= best.area:
                    break
                best = trial
            if best.rank != self.rank:
                break
        return best


def _try(halves: Halves, rank: int, risk: float) -> _Bandwidth:
    runs, fields = halves.runs, [halves.make_field(_BANDWIDTHS[rank], half) for half in (0, 1)]
    own_level = _find_risk_level(runs, halves.score_across(fields[::-1]), risk)
    fields = [fill_holes(field, own_level) for field in fields]
    scores = halves.score_across(fields)
    worst = runs.worst_piece_weights(scores)
    heavy = (worst > risk / 4) & np.isfinite(scores)
    guarded = np.max(scores[heavy] + np.log(4 * worst[heavy] / risk) / FADING, initial=-np.inf)
    level = max(find_level(scores, worst, risk), guarded)
    return _Bandwidth(sum(field.area(level) for field in fields) * (1 + _ROUGHNESS_PRICE * rank), rank, scores)


def _find_risk_level(runs: PieceRuns, scores: Floats, risk: float) -> float:
    return find_level(scores, runs.worst_piece_weights(scores), risk)
