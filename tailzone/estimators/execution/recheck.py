"""Whether a journal's calls are still the model's: a few are run again on every resume."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.execution.call import Batch
from tailzone.estimators.execution.replay import StoredCalls

#: Of the outputs' spread. It lets a solver converge otherwise on another processor, and moves a one-in-a-million
#: probability by about 0.05%.
SAME_CODE_TOLERANCE = 1e-4
CHANGED_CODE_TOLERANCE = 1e-9
_ROUNDING = 1e-12
_NOISE_REPEATS = 5
#: The most extreme stored calls had the most extreme noise, and its size is known from few repeats.
_NOISE_DEVIATIONS = 10


@dataclass(frozen=True)
class Recheck:
    calls: int
    agrees: bool
    noise_sd: float = 0.0  # of a model that does not repeat itself
    failure_passed: bool = False  # a call that had failed now gives an output

    @property
    def smallest_change_seen(self) -> float:
        return _NOISE_DEVIATIONS * self.noise_sd


def recheck_calls(stored: StoredCalls, run: Callable[[Floats], Batch], tolerance: float) -> Recheck:
    """Run the first, last and most extreme calls again, and the last one that failed."""
    y = stored.y.reshape(len(stored.y), -1)
    picks = _pick_rows(y)
    failed = sorted(stored.failures)[-1:]

    def outputs_at(rows: Ints) -> Floats:
        return run(stored.x[rows]).outputs.reshape(len(rows), y.shape[1])

    first = outputs_at(np.array([*picks, *failed], dtype=int))
    calls, repeats, then = len(first), [first[: len(picks)]], y[picks]
    failure_passed = bool(failed) and not np.isnan(first[-1]).any()
    slack = _slack(y, then, tolerance)
    if _agree(repeats[0], then, slack):
        return Recheck(calls, True, failure_passed=failure_passed)
    repeats.append(outputs_at(picks))
    if _agree(repeats[1], repeats[0], _slack(y, then, _ROUNDING)):
        return Recheck(calls + len(picks), False)
    repeats += [outputs_at(picks) for _ in range(_NOISE_REPEATS - len(repeats))]
    calls += (_NOISE_REPEATS - 1) * len(picks)
    finite = np.ma.masked_invalid(repeats)
    noise_sd = np.sqrt(finite.var(axis=0, ddof=1).mean(axis=0)).filled(0)
    means = np.where(np.isfinite(then), finite.mean(axis=0).filled(np.nan), repeats[0])
    return Recheck(calls, _agree(means, then, slack + _NOISE_DEVIATIONS * noise_sd), noise_sd.max(), failure_passed)


def _pick_rows(y: Floats) -> Ints:
    sound = np.flatnonzero(~np.isnan(y).any(axis=1))
    if not len(sound):
        return sound
    ends = y[sound, :2]
    return sound[np.unique([0, len(sound) - 1, *ends.argmin(axis=0), *ends.argmax(axis=0)])]


def _slack(y: Floats, then: Floats, tolerance: float) -> Floats:
    """A fraction of the outputs' interquartile range, or of the output itself where that is smaller."""
    sizes = np.where(np.isfinite(then), np.abs(then), 0)
    finite = y[np.isfinite(y).all(axis=1)]
    spread = np.ptp(np.quantile(finite, [0.25, 0.75], axis=0), axis=0) if len(finite) else np.zeros(y.shape[1])
    scale = np.where(spread > 0, np.minimum(spread, sizes), tolerance * sizes)
    slack: Floats = tolerance * scale + _ROUNDING * (spread + sizes)
    return slack


def _agree(now: Floats, then: Floats, slack: Floats) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(((now == then) | (np.isnan(now) & np.isnan(then)) | (np.abs(now - then) <= slack)).all())
