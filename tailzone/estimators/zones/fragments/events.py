"""The probability that any piece scores above a level, and the level that some piece passes with a given risk."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, unreached, with_doubts
from tailzone.estimators.sampling.resampling import effective_sample_size
from tailzone.estimators.zones.fragments.runs import Runs, find_level
from tailzone.estimators.zones.fragments.search import Aim, Search, find_frontier
from tailzone.estimators.zones.fragments.zones import METHOD

Score = Callable[[Floats], Floats]  # from the outputs of pieces, (runs, pieces, outputs), to (runs, pieces)

# An interval from fewer effective runs than this is not to be trusted.
_LEAST_RUNS = 25
# An event is not pursued past this probability.
_HOPELESS = 1e-22
_LEVELS_TRIED = 40


def estimate_events(search: Search, scores: Sequence[Score], events: Sequence[Sequence[int]]) -> list[Estimate]:
    """An event is that some piece is above 0 in any of the scores that it lists. All share the same runs."""
    search.approach(lambda runs: [_aim_at_zero(runs, score(runs.outputs)) for score in scores])
    check = search.draw(search.budget)
    scored = [score(check.outputs) for score in scores]
    found = [_estimate_event(check, [scored[index] for index in event]) for event in events]
    return [replace(each, method=METHOD, calls=search.calls, steps=tuple(search.steps)) for each in found]


def _aim_at_zero(runs: Runs, scores: Floats) -> Aim:
    worst = runs.measure_worst(scores)
    is_hopeless = worst[scores >= find_frontier(scores)].sum() < _HOPELESS
    return Aim(scores, min(find_level(scores, worst, _HOPELESS), 0.0) if is_hopeless else 1e-300)


def _estimate_event(check: Runs, scores: list[Floats]) -> Estimate:
    bracket = check.bracket(np.any([each > 0 for each in scores], axis=0))
    # What was not reached is rarer than the nearest level that was.
    short = [each >= frontier for each in scores if not (each > 0).any() and (frontier := find_frontier(each)) <= 0]
    beyond_reach = check.bracket(np.any(short, axis=0)).bound(0.975) if short else 0.0
    if not bracket.low.any():
        return unreached(intervals.fixed(0.0, beyond_reach), "no piece came that far")
    estimate = bracket.estimate(check.shared)
    if effective_sample_size(bracket.middle) < _LEAST_RUNS:
        return with_doubts(estimate, "it rests on too few break-ups; raise the budget")
    if beyond_reach > estimate.value:
        return with_doubts(estimate, "a part that no piece reached may be likelier than all the rest; raise the budget")
    return estimate


def bound_levels(
    search: Search, scores: Sequence[Score], risk: float, confidence: float
) -> list[tuple[float, float] | None]:
    """For each score, a level and a bound on the risk that any piece passes it: the risk asked, if it can be."""

    def find_aims(runs: Runs) -> list[Aim]:
        scored = [score(runs.outputs) for score in scores]
        return [Aim(each, find_level(each, runs.measure_worst(each), risk)) for each in scored]

    search.approach(find_aims)
    check = search.draw(search.budget)
    found: list[tuple[float, float] | None] = []
    for scored, start in find_aims(check):
        farther = np.unique(scored[(scored >= start) & np.isfinite(scored)])
        levels = farther[np.linspace(0, len(farther) - 1, _LEVELS_TRIED).astype(int)].tolist() if len(farther) else []
        shown = [(level, max(check.bracket(scored >= level).bound(confidence), risk)) for level in levels]
        found.append(min(shown, key=lambda pair: pair[1], default=None))
    return found
