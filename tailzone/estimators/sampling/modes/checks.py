"""Whether a method that follows the output has lost a failure mode. No check on its own sample can tell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, Step, with_doubts, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.fitting.stacking import fit_roughly
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.modes.descent import needed_categories, step_calls
from tailzone.estimators.sampling.modes.failure_modes import FailureModes
from tailzone.estimators.sampling.modes.mode import Mode, in_any, mixture_of
from tailzone.estimators.sampling.modes.section import SEGMENT_CALLS, ContinuousSection
from tailzone.estimators.sampling.normals import reliability_index
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.sampling.resampling import systematic_resample

LOST = "a separate search found a failure mode that the method missed, so the estimate is too low"
_SEEN = "a separate search did reach the event, so it is possible; raise the budget or use another method"

_MAX_CALLS = 3000
_MIN_CALLS = 40  # fewer would seldom both find a mode and follow it up
_WIDENED_FRACTION = 0.4  # of the calls; the rest follow up what those draws find
_REACHED_POINTS = 1000  # stand for the method's sample
_POINTS_TO_FIT = 200
_AMPLE_DESCENTS = 6  # with calls for fewer, none is spent on the modes that the method has found
_TOLERANCES = (0.01, 0.5)  # the least and the most of the probability that a lost mode may have
_BLIND_RARITY = 1e-6
_DRAWS = 40  # that measure the modes which the method did not reach
_ROUGH = 0.15  # a relative error above which the modes found are measured as well as the method has done
_SCARCE = 8.0  # a mode with so many times fewer points than it should have was not reached
_SHORT_OF = 0.9  # of the way to the boundary, where the output should already be high
_RISE = 100.0  # there, it may be this many times as likely as a half-space would make it


@dataclass(frozen=True)
class EventSummary:
    """What a method says of the event: its level, its probability, and that probability's relative error.

    `levels` are those passed by a method that follows the output, as splitting does.
    """

    level: float
    probability: float
    relative_error: float
    levels: Sequence[Step] = ()

    @classmethod
    def of_quantile(cls, quantile: Estimate, risk: float, relative_error: float, levels: Sequence[Step] = ()) -> Self:
        """A lost mode matters if it passes the top of the quantile's interval."""
        high = quantile.interval()[1]
        return cls(high if math.isfinite(high) else quantile.value, risk, relative_error, levels)


def search_calls(budget: int, fraction: float) -> int:
    """The calls to set aside for the check; none if they would be too few to find anything."""
    calls = min(int(budget * fraction), _MAX_CALLS)
    return calls if calls >= _MIN_CALLS else 0


def checked(estimate: Estimate, event: EventSummary, limit_state: LimitState, calls: int, rng: Generator) -> Estimate:
    """The estimate, made doubtful if a search of at most `calls` finds a likely mode that its sample lacks."""
    calls = min(calls, limit_state.remaining)
    if estimate.sample is None or estimate.status not in ("ok", "approximate") or calls < _MIN_CALLS // 2:
        return estimate
    if not 0 < event.probability < 1 or not math.isfinite(event.level):
        return estimate
    history = History(limit_state, rng)
    reserve = history.remaining - calls
    modes = FailureModes(history, event.level, event.probability)
    reached = estimate.sample.u[systematic_resample(estimate.sample.shares, _REACHED_POINTS, rng)]
    tolerance = float(np.clip(np.nan_to_num(event.relative_error, nan=1.0), *_TOLERANCES))
    history.recall_journal()
    modes.search(int(_WIDENED_FRACTION * calls))
    if not history.has_seen(event.level):
        return estimate
    left = history.remaining - reserve
    found = None if left > _AMPLE_DESCENTS * step_calls(history) else fit_to_sample(history, reached)
    modes.follow_up(found, left - min(_DRAWS, left // 4))
    lost = lost_mode(modes, reached, tolerance, event.levels, history.remaining - reserve)
    if not lost and len(modes.unexplained(found)):
        found = found or fit_to_sample(history, reached)
        lost = _lost_to_chains(modes, found, reached, tolerance, history.remaining - reserve)
    return with_doubts(estimate, LOST) if lost else estimate


def checked_unreached(
    estimate: Estimate, plain_draws: int, limit_state: LimitState, level: float, calls: int, rng: Generator
) -> Estimate:
    """If a search reaches the event, the method was led astray, and only its first, plain draws can bound it."""
    history = History(limit_state, rng)
    FailureModes(history, level, min(estimate.interval()[1], _BLIND_RARITY)).search(min(calls, history.remaining))
    if not history.has_seen(level):
        return estimate
    return with_warnings(replace(estimate, bounds=intervals.binomial(0, plain_draws)), _SEEN)


def fit_to_sample(history: History, reached: Floats) -> Proposal:
    """A proposal for the modes that these equally weighted points lie in."""
    u = history.rng.permutation(reached)[:_POINTS_TO_FIT]
    return fit_roughly(FittingPoints.equal(history.layout, u, len(np.unique(u, axis=0)) / len(u)), [None], history.rng)


def _lost_to_chains(modes: FailureModes, found: Proposal, reached: Floats, tolerance: float, calls: int) -> bool:
    """For modes that are no half-space: chains settle in them, and a proposal fitted to those measures them."""
    history, draws = modes.history, min(2 * _DRAWS, calls // 3)
    if not modes.run_chains(found, calls - draws) or (proposal := modes.proposal) is None:
        return False

    def is_apart(u: Floats) -> Bools:
        """Whether the method's sample is far too thin there to have measured it."""
        return found.log_ratio(u) < math.log(tolerance / _SCARCE / modes.probability) - 3

    u = proposal.draw(draws, history.rng)
    is_lost = is_apart(u) & (history.unrecorded(u) > modes.level)
    weights = np.where(is_lost, np.exp(-proposal.log_ratio(u)) / draws, 0.0)
    lost_probability = weights.sum() - weights.max()  # the heaviest point may be a fluke
    return bool(lost_probability > (tolerance + _SCARCE * is_apart(reached).mean()) * modes.probability)


def lost_mode(modes: FailureModes, reached: Floats, tolerance: float, levels: Sequence[Step], calls: int) -> bool:
    """Whether the failures seen show that the points `reached` miss more than the relative error `tolerance`.

    `levels` are those that the method passed. They judge the failures that there are no calls to descend from.
    """
    history = modes.history
    reserve = history.remaining - calls
    x, categories = history.layout.split(reached)
    test = _modes_outweigh_estimate if tolerance > _ROUGH else _unreached_modes_matter
    if test(modes, x, categories, tolerance, calls // 2):
        return True
    if not levels:
        return False
    hidden_count = 0
    for row in modes.unexplained(None):
        if history.remaining - reserve < SEGMENT_CALLS + 1 + len(history.layout.discrete):
            break
        if not _is_led_to(modes, history.seen[0][row], categories, levels, reserve):
            hidden_count += 1
    return hidden_count >= 2


def _modes_outweigh_estimate(modes: FailureModes, x: Floats, categories: Ints, tolerance: float, calls: int) -> bool:
    """For a rough estimate. Its few particles stand for modes like their own too, so only the total can be judged."""
    relevant = modes.relevant
    fraction_elsewhere = 1 - in_any(relevant, x, categories).mean()
    first_order = np.exp([mode.log_probability for mode in relevant])
    fractions = np.array([mode.contains(x, categories).mean() for mode in relevant])
    # Where every mode has at least half of its due of the particles, a low total is more likely to be their noise.
    leeway = 1 if (2 * fractions * first_order.sum() < first_order).any() else 2
    measured = _probability_of(modes, relevant, min(3 * _DRAWS, calls))
    return bool(measured > (leeway * math.exp(2 * min(tolerance, 0.6)) - fraction_elsewhere) * modes.probability)


def _unreached_modes_matter(modes: FailureModes, x: Floats, categories: Ints, tolerance: float, calls: int) -> bool:
    """For a precise estimate: whether the modes that have far too few of its points add up to more than its error."""
    unreached = [
        mode
        for mode in modes.relevant
        if _SCARCE * mode.contains(x, categories).mean() * modes.probability < math.exp(mode.log_probability)
    ]
    fraction_counted = in_any(unreached, x, categories).mean()
    measured = _probability_of(modes, unreached, min(_DRAWS, calls))
    return bool(measured > (tolerance + _SCARCE / 2 * fraction_counted) * modes.probability)


def _probability_of(modes: FailureModes, chosen: list[Mode], calls: int) -> float:
    """The probability of the chosen modes: by importance sampling, or to first order if the calls are too few."""
    history, proposal = modes.history, mixture_of(chosen)
    if proposal is None or calls < _DRAWS // 4:
        return sum(math.exp(mode.log_probability) for mode in chosen)
    u = proposal.draw(calls, history.rng)
    counts = in_any(chosen, *history.layout.split(u)) & (history.unrecorded(u) > modes.level)
    return float(np.mean(np.where(counts, np.exp(-proposal.log_ratio(u)), 0.0)))


def _is_led_to(modes: FailureModes, u: Floats, reached_categories: Ints, levels: Sequence[Step], reserve: int) -> bool:
    """Whether the output has risen through the levels just short of this failure, so that particles would get there."""
    history = modes.history
    (x,), (categories,) = history.layout.split(u[None])
    categories = needed_categories(history, modes.level, x, categories, reserve + SEGMENT_CALLS + 1)
    needed = categories != history.layout.usual
    if needed.any() and not (reached_categories[:, needed] == categories[needed]).any():
        return False
    if not len(x):
        return True
    section = ContinuousSection(history, modes.level, categories)
    value = section.values(_SHORT_OF * section.last_failure(x, np.zeros_like(x)))[0]
    expected = modes.probability * math.exp(reliability_index(modes.probability) ** 2 * (1 - _SHORT_OF**2) / 2)
    return all(value > step.level for step in levels if step.probability > _RISE * expected)
