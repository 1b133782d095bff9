"""What repeated runs can show: the errors of their mean and spread, and tests that may answer "cannot tell" (None)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, ndtr, stdtrit

from tailzone.studies.study import Runs

ERRORS_TO_REFUTE = 3.0  # a study makes some 200 comparisons, and should seldom refute one by chance
ERRORS_TO_CONFIRM = 1.645  # two one-sided tests at 5%, as is usual for equivalence (Schuirmann 1987)
MIN_RUNS_FOR_SCATTER = 5  # with fewer, the error of a scatter is far from normal

_FEW_RUNS = 10
_SIGN_TEST_LEVEL = 0.05
_MISS_RATE, _MISSES_LEVEL = 0.05, 0.01
_HITS_AT_BOUND = 3.0  # expected, at the 95% bound on a probability that gave none


def mean_error(runs: Runs) -> float:
    """The standard error of the mean. A few runs can agree by chance, so their own errors are then a floor."""
    if not runs.mean:  # the event was never seen: all that is known is each run's upper bound
        bounds = [trial.high for trial in runs.trials if math.isfinite(trial.high)]
        return min(bounds, default=0.0) / (_HITS_AT_BOUND * len(runs))
    scatter = abs(runs.mean) * runs.spread / math.sqrt(len(runs)) if len(runs) > 1 else 0.0
    return max(scatter, own_error(runs)) if len(runs) < _FEW_RUNS else scatter


def own_error(runs: Runs) -> float:
    """The standard error of the mean, by the errors that the runs state; 0 if they state none."""
    own = [trial.error for trial in runs.trials if math.isfinite(trial.error)]
    return math.hypot(*own) / math.sqrt(len(own) * len(runs)) if own else 0.0


def student_widening(runs: Runs) -> float:
    """Student's quantile over the normal one, where `mean_error` rests on the scatter of the runs alone."""
    if len(runs) < 2 or (len(runs) < _FEW_RUNS and own_error(runs)):
        return 1.0
    return float(stdtrit(len(runs) - 1, ndtr(ERRORS_TO_REFUTE))) / ERRORS_TO_REFUTE


def spread_error(runs: Runs) -> float:
    """The standard error of ln ρ: that for normal values, or more if ours have heavier tails."""
    if not runs.spread > 0:
        return normal_spread_error(0.0, len(runs))
    deviations = runs.values / runs.mean - 1
    kurtosis = float(np.mean(deviations**4) / np.mean(deviations**2) ** 2)
    return max(normal_spread_error(runs.spread, len(runs)), math.sqrt(max(kurtosis - 1, 0) / (4 * len(runs))))


def normal_spread_error(spread: float, count: int) -> float:
    return math.sqrt(1 / (2 * max(count - 1, 1)) + spread**2 / count)


def relative_rmse(runs: Runs, exact: float) -> float:
    return float(np.sqrt(np.mean((runs.values / exact - 1).clip(max=1e100) ** 2)))


def between(value: float, error: float, low: float = -math.inf, high: float = math.inf) -> bool | None:
    """Whether a figure with this standard error lies between the two."""
    if low <= value - ERRORS_TO_CONFIRM * error and value + ERRORS_TO_CONFIRM * error <= high:
        return True
    if value + ERRORS_TO_REFUTE * error < low or value - ERRORS_TO_REFUTE * error > high:
        return False
    return None


def mean_between(runs: Runs, low: float = -math.inf, high: float = math.inf) -> bool | None:
    return between(runs.mean, mean_error(runs), low, high)


def scatters_less(first: Runs, second: Runs) -> bool | None:
    """Whether the first series has the smaller ρ."""
    if min(len(first), len(second)) < MIN_RUNS_FOR_SCATTER or not (first.spread > 0 and second.spread > 0):
        return None
    error = math.hypot(spread_error(first), spread_error(second))
    return between(math.log(first.spread / second.spread), error, high=0)


def in_most(cases: Sequence[bool]) -> bool | None:
    """Whether a statement is true more often than not, by the sign test. It takes five cases to tell."""
    true, count = int(sum(cases)), len(cases)
    if bdtr(count - true, count, 0.5) < _SIGN_TEST_LEVEL:
        return True
    return False if bdtr(true, count, 0.5) < _SIGN_TEST_LEVEL else None


def misses_too_often(runs: Runs, exact: float) -> bool:
    """Whether more of the 95% intervals that were marked ok miss than chance allows, by the binomial test."""
    held = runs.trusted - runs.wrong(exact)
    return bool(runs.trusted and bdtr(held, runs.trusted, 1 - _MISS_RATE) < _MISSES_LEVEL)


def all_of(*findings: bool | None) -> bool | None:
    if any(finding is not None and not finding for finding in findings):
        return False
    return None if None in findings else True
