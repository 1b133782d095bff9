"""Rounds that move the mixture out to the events, by the cross-entropy method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tailzone import progress
from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import Step
from tailzone.estimators.zones.fragments.proposal import Mixture, draw_runs, fit
from tailzone.estimators.zones.fragments.runs import Runs, Swarm

LEAST_BUDGET = 800

_PIECES_IN_SEARCH, _PIECES_IN_CHECK, _LEAST_RUNS_IN_CHECK = (4, 6), (3, 96), 400
_ROUND_SHARE, _MOST_SEARCH_SHARE, _SETTLING_ROUNDS = 0.035, 0.5, 2
# A round goes no farther out than this share of its pieces, and this many of its runs, have got.
_ELITE, _ELITE_RUNS = 0.05, 40
# The gap closes faster than the error grows, and a thin sample of runs may miss a part of the event.
_GAP_WEIGHT, _WIDEST_GAP = 0.7, 4.0
_COMPONENTS, _MOST_AN_AIM, _LEAST_AN_AIM = 96, 32, 2


class Aim(NamedTuple):
    """The pieces that score above a level."""

    scores: Floats
    level: float


def find_frontier(scores: Floats, aims: int = 1) -> float:
    """The highest level that enough of the runs pass for a fit."""
    scores = np.nan_to_num(scores, posinf=np.finfo(float).max / 4, neginf=np.finfo(float).min / 4)
    worst = np.sort(scores.max(axis=1))
    by_runs = worst[-min(_ELITE_RUNS, len(worst) // 3 + 1)]
    return float(min(by_runs, np.quantile(scores, 1 - _ELITE / aims**0.5, method="lower")))


@dataclass
class Search:
    """Spends a budget of falls: first in rounds that aim the mixture, then in the samples that are asked for."""

    swarm: Swarm
    budget: int
    rng: np.random.Generator
    calls: int = 0
    mixture: Mixture | None = None
    steps: list[Step] = field(default_factory=list)
    pieces: int = field(init=False)  # in a run
    _last: Mixture | None = None

    def __post_init__(self) -> None:
        self.pieces = self.pieces_in_search = int(np.clip(np.sqrt(self.budget) / 50, *_PIECES_IN_SEARCH))

    def draw(self, falls: float, pieces: int | None = None) -> Runs:
        pieces = pieces or self.pieces
        count = int(min(falls, self.budget - self.calls)) // pieces
        self.calls += count * pieces
        runs = draw_runs(self.swarm, self.mixture, count, pieces, self.rng)
        progress.report("falls", self.calls, self.budget)
        return runs

    def approach(self, find_aims: Callable[[Runs], Sequence[Aim]]) -> Runs:
        """Rounds until every aim has been within reach a few times. Returns the last."""
        settled = 0
        while True:
            runs = self.draw(max(_ROUND_SHARE * self.budget, LEAST_BUDGET / 5), self.pieces_in_search)
            settled += self.aim(runs, find_aims(runs))
            if settled > _SETTLING_ROUNDS or self.calls >= _MOST_SEARCH_SHARE * self.budget:
                return runs

    def aim(self, runs: Runs, aims: Sequence[Aim]) -> bool:
        """Fit the mixture to the aims, or as near as these runs have come. Returns whether all were within reach."""
        most = int(np.clip(_COMPONENTS // len(aims), _LEAST_AN_AIM, _MOST_AN_AIM))
        near = [Aim(scores, min(level, find_frontier(scores, len(aims)))) for scores, level in aims]
        parts, rarest = [], Step(self.calls, 0.0, 1.0)
        for scores, level in near:
            masses = runs.share_out(scores >= level)
            if masses.sum() < rarest.probability:
                rarest = Step(self.calls, level, float(masses.sum()))
            if part := fit(self.swarm, runs, masses, most, self.rng):
                parts.append((1.0, part))
        self.steps.append(rarest)
        self._balance(runs, near)
        # Some of the last mixture stays, in case these runs missed a part of an event.
        kept = [(0.15 * len(parts), self._last)] if self._last else []
        if parts:
            self._last, self.mixture = Mixture.blend(parts), Mixture.blend(parts + kept)
        return all(aim.level == within.level for aim, within in zip(aims, near, strict=True))

    def _balance(self, runs: Runs, aims: Sequence[Aim]) -> None:
        """More pieces in a run narrow the bracket, and more runs the sampling error. Together they make the margin."""
        gaps, errors, left = [], [], max(self.budget - self.calls, 1)
        for bracket in (runs.bracket(scores >= level) for scores, level in aims):
            if bracket.low.any():
                gaps.append(min(bracket.high.sum() / bracket.low.sum() - 1, _WIDEST_GAP))
                errors.append(np.linalg.norm(bracket.low) / bracket.low.sum() * np.sqrt(runs.classes.size / left))
        if gaps:
            best = runs.classes.shape[1] * (np.mean(gaps) / np.mean(errors)) ** 0.5 * _GAP_WEIGHT
            self.pieces = max(int(min(best, _PIECES_IN_CHECK[1], left / _LEAST_RUNS_IN_CHECK)), _PIECES_IN_CHECK[0])
