"""The probability that any piece scores above a level, and the level that some piece passes with a given risk."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached, with_doubts
from tailzone.estimators.sampling.checks import weight_doubts
from tailzone.estimators.zones.fragments.runs import PieceRuns, find_level
from tailzone.estimators.zones.fragments.search import PieceSampler, TargetLevel, find_frontier
from tailzone.estimators.zones.fragments.zones import METHOD

Score = Callable[[Floats], Floats]  # from the outputs of pieces, (runs, pieces, outputs), to (runs, pieces)

# An event is not pursued past this probability.
_HOPELESS = 1e-22
_LEVELS_TRIED = 40


def estimate_events(sampler: PieceSampler, scores: Sequence[Score], events: Sequence[Sequence[int]]) -> list[Estimate]:
    """An event is that some piece is above 0 in any of the scores that it lists. All share the same runs."""
    sampler.approach(lambda runs: [_target_zero(runs, score(runs.outputs)) for score in scores])
    final = sampler.draw_final()
    scored = [score(final.outputs) for score in scores]
    found = [_estimate_event(final, [scored[index] for index in event]) for event in events]
    return [replace(each, method=METHOD, calls=sampler.budget.calls, steps=tuple(sampler.steps)) for each in found]


def _target_zero(runs: PieceRuns, scores: Floats) -> TargetLevel:
    worst = runs.worst_piece_weights(scores)
    is_hopeless = worst[scores >= find_frontier(scores)].sum() < _HOPELESS
    return TargetLevel(scores, min(find_level(scores, worst, _HOPELESS), 0.0) if is_hopeless else 1e-300)


def _estimate_event(final: PieceRuns, scores: list[Floats]) -> Estimate:
    bracket = final.bracket(np.any([each > 0 for each in scores], axis=0))
    # What was not reached is rarer than the nearest level that was.
    short = [each >= frontier for each in scores if not (each > 0).any() and (frontier := find_frontier(each)) <= 0]
    beyond_reach = final.bracket(np.any(short, axis=0)).bound(0.975) if short else 0.0
    if not bracket.low.any():
        return unreached(intervals.fixed(0.0, beyond_reach), "no piece came that far")
    estimate = bracket.estimate(final.shared)
    if doubts := weight_doubts(bracket.middle[bracket.middle > 0], "runs"):
        return with_doubts(estimate, *doubts)
    if beyond_reach > estimate.value:
        return with_doubts(estimate, "a part that no piece reached may be likelier than all the rest; raise the budget")
    return estimate


def bound_levels(
    sampler: PieceSampler, scores: Sequence[Score], risk: float, confidence: float
) -> list[tuple[float, float] | None]:
    """For each score, a level and a bound on the risk that any piece passes it: the risk asked, if it can be."""

    def find_targets(runs: PieceRuns) -> list[TargetLevel]:
        scored = [score(runs.outputs) for score in scores]
        return [TargetLevel(each, find_level(each, runs.worst_piece_weights(each), risk)) for each in scored]

    sampler.approach(find_targets)
    final = sampler.draw_final()
    found: list[tuple[float, float] | None] = []
    for scored, start in find_targets(final):
        farther = np.unique(scored[(scored >= start) & np.isfinite(scored)])
        if not len(farther):
            found.append(None)
            continue
        levels = farther[np.linspace(0, len(farther) - 1, _LEVELS_TRIED).astype(int)].tolist()
        shown = [(level, max(final.bracket(scored >= level).bound(confidence), risk)) for level in levels]
        found.append(min(shown, key=lambda pair: pair[1]))
    return found
