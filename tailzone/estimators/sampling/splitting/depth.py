"""A guess at how rare the event still is, to share the budget between levels. It affects the error, not the mean."""

import math
from collections.abc import Sequence

from scipy.special import log_ndtr, ndtri

from tailzone.estimators.core.estimate import Step

FIRST_GUESS = -math.log(1e-7)
_DEEPEST_GUESS = -math.log(1e-13)
_ALWAYS_POSSIBLE = -math.log(1e-4)  # however deep a run is, this much more may lie ahead
_SLOWEST_SHRINKING = 0.99  # of one gap over the last; at 1 their sum has no limit
_MIN_UNFILLED = 0.45  # of the way to that limit, past the threshold


def log_depth_left(steps: Sequence[Step], threshold: float) -> float:
    """Minus the log of the probability of `threshold` given the last level, extrapolated from the last three."""
    done = -math.log(steps[-1].probability)
    usual = max(FIRST_GUESS - done, _ALWAYS_POSSIBLE)
    if len(steps) < 3 or not math.isfinite(threshold - steps[-3].level):
        return usual
    first, middle, last = steps[-3:]
    if not first.level < middle.level < last.level or not 1 > first.probability > middle.probability > last.probability:
        return usual
    normal = min(_if_normal(middle, last, threshold) - done, max(_DEEPEST_GUESS - done, _ALWAYS_POSSIBLE))
    return max(normal, min(_if_bounded(first, middle, last, threshold), usual))


def _if_normal(before: Step, last: Step, threshold: float) -> float:
    """The whole depth, if the score is linear in a normal variable."""
    low, high = -ndtri(before.probability), -ndtri(last.probability)
    return -float(log_ndtr(-high - (high - low) * (threshold - last.level) / (last.level - before.level)))


def _if_bounded(first: Step, middle: Step, last: Step, threshold: float) -> float:
    """The depth left, if the levels' gaps go on shrinking at the same rate, as those of a distance do."""
    gap = last.level - middle.level
    ratio = min(gap / (middle.level - first.level), _SLOWEST_SHRINKING)
    unfilled = 1 - (threshold - last.level) / gap * (1 - ratio) / ratio
    # Close to the limit of the gaps' sum, a small error in their ratio makes any number of levels.
    levels = math.log(unfilled) / math.log(ratio) if unfilled > _MIN_UNFILLED else math.inf
    return levels * math.log(middle.probability / last.probability)
