"""The choice of a density's bandwidth: that which gives the least area when each half of the runs sizes the other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.zones.fragments.intensity import Halves, fill_holes, score_points, weigh_pieces
from tailzone.estimators.zones.fragments.runs import PieceRuns, find_level
from tailzone.estimators.zones.fragments.search import TargetLevel, find_frontier
from tailzone.estimators.zones.shaping.field import Field

# A piece inside the zone counts as one that might have been outside, by e to the minus this times its depth in score.
FADING = 2.0

# In standard deviations of a patch's drawn pieces, which reach as far as the zone.
_BANDWIDTHS = (0.28, 0.2, 0.13, 0.085, 0.055, 0.035, 0.022, 0.014)
_FIRST_RANK = 2
_NODES_IN_SEARCH, _NODES = 160, 300
_NEGLIGIBLE = 0.01  # of the risk: the farthest pieces, up to this weight, do not stretch the grid
# A smooth contour may cost this much area a step of bandwidth: it bridges stretches that happen to have no piece.
_ROUGHNESS_PRICE = 0.004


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

    def shape(self, runs: PieceRuns) -> dict[float, tuple[Field, TargetLevel]]:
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
