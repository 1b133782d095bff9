"""Rounds that move the proposal out to the events, by the cross-entropy method."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Step
from tailzone.estimators.zones.fragments.proposal import PieceComponent, blend, draw_runs, fit
from tailzone.estimators.zones.fragments.runs import DebrisCloud, PieceRuns

MIN_BUDGET = 800

_MIN_SEARCH_PIECES, _MAX_SEARCH_PIECES = 4, 6  # in a run
_MIN_FINAL_PIECES, _MAX_FINAL_PIECES = 3, 96
_MIN_FINAL_RUNS = 400
_ROUND_FRACTION, _MAX_SEARCH_FRACTION = 0.035, 0.5  # of the budget
_SETTLING_ROUNDS = 2
# A round goes no farther out than this fraction of its pieces, and this many of its runs, have got.
_ELITE_FRACTION, _ELITE_RUNS = 0.05, 40
# The bracket's gap closes faster than the error grows, and a thin sample of runs may miss a part of the event.
_GAP_WEIGHT, _MAX_GAP = 0.7, 4.0
_COMPONENTS = 96  # for all the targets together
_MIN_COMPONENTS, _MAX_COMPONENTS = 2, 32  # for each
_KEPT_WEIGHT = 0.15  # of the last fit beside the new one, in case these runs missed a part of an event


class TargetLevel(NamedTuple):
    """The pieces that score at least `level`."""

    scores: Floats
    level: float


def find_frontier(scores: Floats, targets: int = 1) -> float:
    """The highest level that enough of the runs pass for a fit."""
    scores = np.nan_to_num(scores, posinf=np.finfo(float).max / 4, neginf=np.finfo(float).min / 4)
    worst = np.sort(scores.max(axis=1))
    by_runs = worst[-min(_ELITE_RUNS, len(worst) // 3 + 1)]
    return float(min(by_runs, np.quantile(scores, 1 - _ELITE_FRACTION / targets**0.5, method="lower")))


class PieceSampler:
    """Spends a budget, at a call for each piece: first in rounds that fit the proposal, then in a final sample."""

    def __init__(self, cloud: DebrisCloud, budget: Budget, rng: Generator) -> None:
        self.budget = budget
        self.steps: list[Step] = []
        self._cloud = cloud
        self._rng = rng
        self._search_pieces = int(np.clip(np.sqrt(budget.total) / 50, _MIN_SEARCH_PIECES, _MAX_SEARCH_PIECES))
        self._final_pieces = self._search_pieces
        self._proposal: list[PieceComponent] = []
        self._last_fit: list[PieceComponent] = []

    def draw(self, calls: float) -> PieceRuns:
        """Runs to learn from."""
        return self._draw(calls, self._search_pieces)

    def draw_final(self) -> PieceRuns:
        """Runs to estimate from, with all the calls that are left."""
        return self._draw(self.budget.remaining, self._final_pieces)

    def approach(self, find_targets: Callable[[PieceRuns], Sequence[TargetLevel]]) -> None:
        """Rounds until every target has been within reach a few times."""
        rounds_within_reach = 0
        while rounds_within_reach <= _SETTLING_ROUNDS and self.budget.calls < _MAX_SEARCH_FRACTION * self.budget.total:
            runs = self.draw(max(_ROUND_FRACTION * self.budget.total, MIN_BUDGET / 5))
            if self.refit(runs, find_targets(runs)):
                rounds_within_reach += 1

    def refit(self, runs: PieceRuns, targets: Sequence[TargetLevel]) -> bool:
        """Fit the proposal to the targets, or as near as these runs have come. Returns whether all were in reach."""
        max_components = int(np.clip(_COMPONENTS // len(targets), _MIN_COMPONENTS, _MAX_COMPONENTS))
        reached = [TargetLevel(scores, min(level, find_frontier(scores, len(targets)))) for scores, level in targets]
        fits = []
        rarest = Step(self.budget.calls, 0.0, 1.0)
        for scores, level in reached:
            weights = runs.hit_weights(scores >= level)
            if weights.sum() < rarest.probability:
                rarest = Step(self.budget.calls, level, float(weights.sum()))
            if components := fit(self._cloud, runs, weights, max_components, self._rng):
                fits.append((1.0, components))
        self.steps.append(rarest)
        self._choose_final_pieces(runs, reached)
        if fits:
            self._proposal = blend(*fits, (_KEPT_WEIGHT * len(fits), self._last_fit))
            self._last_fit = blend(*fits)
        return all(target.level == within.level for target, within in zip(targets, reached, strict=True))

    def _draw(self, calls: float, pieces: int) -> PieceRuns:
        count = int(min(calls, self.budget.remaining)) // pieces
        runs = draw_runs(self._cloud, self._proposal, count, pieces, self._rng)
        self.budget.spend(count * pieces)
        return runs

    def _choose_final_pieces(self, runs: PieceRuns, targets: Sequence[TargetLevel]) -> None:
        """More pieces in a run narrow the bracket, and more runs the sampling error. Together they make the margin."""
        calls_left = max(self.budget.remaining, 1)
        gaps, errors = [], []
        for scores, level in targets:
            bracket = runs.bracket(scores >= level)
            if bracket.low.any():
                gaps.append(min(bracket.high.sum() / bracket.low.sum() - 1, _MAX_GAP))
                errors.append(np.linalg.norm(bracket.low) / bracket.low.sum() * np.sqrt(runs.classes.size / calls_left))
        if gaps:
            best = runs.classes.shape[1] * (np.mean(gaps) / np.mean(errors)) ** 0.5 * _GAP_WEIGHT
            affordable = min(best, _MAX_FINAL_PIECES, calls_left / _MIN_FINAL_RUNS)
            self._final_pieces = max(int(affordable), _MIN_FINAL_PIECES)
