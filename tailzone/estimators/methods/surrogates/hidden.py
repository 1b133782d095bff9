"""Failure modes that a surrogate cannot see, as when the output is the least of two margins in different units.

The model is called far out where the surrogate predicts safety. Each failure there is followed to its design point,
and the half-space beyond that joins the surrogate's event.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from tailzone.arrays import Floats
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.methods.surrogates.population import Margins, about, settled
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.modes.checks import LOST, fit_to_sample
from tailzone.estimators.sampling.modes.descent import step_calls
from tailzone.estimators.sampling.modes.failure_modes import FailureModes
from tailzone.estimators.sampling.modes.mode import Mode, mixture_of
from tailzone.estimators.sampling.normals import squared_lengths
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.sampling.proposals.kernels import Kernels
from tailzone.estimators.sampling.proposals.widened import Widened
from tailzone.estimators.sampling.resampling import systematic_resample

UNFOLLOWED = (
    "the model failed where the surrogate predicts safety, and there were too few calls to follow that up, so the "
    "estimate may be too low; raise the budget"
)

_CANDIDATES = 8  # for each call of the search
_PLANE_SD = 0.12  # the error of a design point's distance from the origin, in standard deviations
_MATTERS = 0.01  # of the probability
_MAX_DESCENTS = 20
_RAREST = 1e-30
_MODE_POINTS = 200
_TRIALS = 4  # calls that tell whether a half-space is a fair picture of its mode
_SURE = 2.0  # standard deviations of the surrogate


@dataclass(frozen=True)
class Completed:
    """A surrogate's margins with the modes that it had missed, and a proposal that follows their event."""

    margins: Margins
    proposal: Kernels
    doubts: tuple[str, ...] = ()


def completed(
    margins: Margins,
    proposal: Kernels,
    limit_state: LimitState,
    threshold: float,
    draws: int,
    kept: int,
    rng: Generator,
) -> Completed:
    """After a search of so many `draws`, and follow-ups that leave `kept` calls."""
    if not draws:
        return Completed(margins, proposal)
    if (draws := min(draws, limit_state.remaining - kept)) <= 0:  # design points took the calls, and fell short
        return Completed(margins, proposal, (UNFOLLOWED,))
    population = settled(proposal, margins, 4092, rng, rounds=1)
    probability, sample = (
        population.integral(1.0 * (population.margins > 0))[0],
        population.event_sample(threshold, rng),
    )
    if sample is None or not 0 < probability < 0.5:
        return Completed(margins, proposal)
    history = History(limit_state, rng)
    failure_modes = FailureModes(history, threshold, probability)
    known = fit_to_sample(history, sample.u[systematic_resample(sample.shares, _MODE_POINTS, rng)])
    u = Widened(history.layout, probability).draw_corners(_CANDIDATES * draws, rng)
    u = u[(margins(u) < 0) & (known.log_shift_ratio(u) < -math.log(probability) - 4)][:draws]
    if len(u):
        history.score(u)
    _follow_up(failure_modes, known, kept)
    missed = [mode for mode in failure_modes.relevant if _unseen(mode, margins, rng) > _MATTERS * probability]
    doubts = []
    if len(failure_modes.unexplained(None)) and not failure_modes.progress.is_exhausted:
        doubts.append(UNFOLLOWED)
    if not missed:
        return Completed(margins, proposal, tuple(doubts))
    if not all(_is_fair(mode, history, threshold, kept) for mode in missed):
        return Completed(margins, proposal, (f"{LOST}; raise the budget",))

    def with_modes(u: Floats) -> Floats:
        return np.maximum(margins(u), _planes(missed, u))

    centres = np.vstack([population.centres(rng), *(_points_of(mode, 20, rng) for mode in missed)])
    return Completed(with_modes, about(centres), tuple(doubts))


def by_design_points(
    u: Floats, values: Floats, limit_state: LimitState, threshold: float, draws: int, kept: int, rng: Generator
) -> Completed | None:
    """Half-spaces and corners in place of a process that could not fit these calls, as where margins meet in a kink.

    None unless they explain every failure seen.
    """
    history = History(limit_state, rng)
    history.remember(u, values)
    nearest = math.sqrt(squared_lengths(u[values > threshold]).min())
    failure_modes = FailureModes(history, threshold, max(float(ndtr(-nearest)), _RAREST))
    _follow_up(failure_modes, None, kept + draws // 2, max_descents=1)
    if not failure_modes.relevant:
        return None
    failure_modes.revise_probability(min(failure_modes.first_order_probability, 0.5))
    far = Widened(history.layout, failure_modes.probability).draw_corners(_CANDIDATES * draws + 1, rng)
    far = far[_planes(failure_modes.found, far) < -1 / _PLANE_SD][: min(draws, max(history.remaining - kept, 0) // 2)]
    if len(far):
        history.score(far)
    _follow_up(failure_modes, None, kept)
    modes = failure_modes.relevant
    if len(failure_modes.unexplained(None)) or not all(_is_fair(mode, history, threshold, kept) for mode in modes):
        return None
    centres = np.vstack([_points_of(mode, 20, rng) for mode in modes])
    return Completed(partial(_planes, modes), about(centres))


def _follow_up(
    failure_modes: FailureModes, known: Proposal | None, kept: int, max_descents: int = _MAX_DESCENTS
) -> None:
    """Descend from each unexplained failure, the likeliest first, while the calls last."""
    history = failure_modes.history
    tried: list[int] = []
    while len(tried) < max_descents and history.remaining - kept >= step_calls(history) - 5:
        rows = [row for row in failure_modes.unexplained(None).tolist() if row not in tried]
        if not rows or failure_modes.progress.is_exhausted:
            break
        tried.append(rows[0])
        failure_modes.descend_from(rows[0], known, min(history.remaining - kept, 4 * step_calls(history)))


def _planes(modes: list[Mode], u: Floats) -> Floats:
    """The margins of the union of these modes."""
    return np.max([_mode_margins(mode, u) for mode in modes], axis=0)


def _mode_margins(mode: Mode, u: Floats) -> Floats:
    x, categories = mode.layout.split(u)
    if mode.faces is not None:
        depths = ((x - mode.point) @ mode.faces.T).min(axis=1)
    else:
        depths = x @ mode.point / mode.index - mode.index if mode.index else np.full(len(u), 10.0)
    matches = (categories[:, mode.needed] == mode.categories[mode.needed]).all(axis=1)
    return np.where(matches, depths, -10.0) / _PLANE_SD


def _points_of(mode: Mode, count: int, rng: Generator) -> Floats:
    """Likely points of the mode's half-space or corner."""
    return _mode_sample(mode, count, rng)[0]


def _mode_sample(mode: Mode, count: int, rng: Generator) -> tuple[Floats, float]:
    proposal = mixture_of([mode])
    assert proposal is not None
    u = proposal.draw(2 * _MODE_POINTS, rng)
    weights = np.exp(-proposal.log_ratio(u)) * (_mode_margins(mode, u) > 0) / len(u) + 1e-300
    return u[systematic_resample(weights, count, rng)], float(weights.sum())


def _unseen(mode: Mode, margins: Margins, rng: Generator) -> float:
    """The probability of the part of this mode that the surrogate is sure is safe; 0 if it knows most of the mode."""
    u, probability = _mode_sample(mode, _MODE_POINTS, rng)
    values = margins(u)
    return probability * float(np.mean(values < -_SURE)) if np.mean(values > 0) < 0.2 else 0.0


def _is_fair(mode: Mode, history: History, level: float, kept: int) -> bool:
    """Whether most likely points of the mode's half-space do fail."""
    count = min(_TRIALS, history.remaining - kept // 2)
    return count > 1 and bool(np.mean(history.unrecorded(_points_of(mode, count, history.rng)) > level) >= 0.5)
