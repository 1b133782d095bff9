"""Markov moves that keep the standard normal law, given that the score stays above a level."""

import math
from collections.abc import Callable

import numpy as np

from tailzone.arrays import Bools, Floats


def propose(u: Floats, step: float | Floats, rng: np.random.Generator) -> Floats:
    """(u + θZ)/√(1+θ²), which is reversible for the standard normal law. `step` is θ, or one per input or point."""
    return (u + step * rng.standard_normal(u.shape)) / np.sqrt(1 + np.square(step))


def move(
    u: Floats, scores: Floats, score: Callable[[Floats], Floats], level: float, step: float, rng: np.random.Generator
) -> tuple[Floats, Floats, Bools]:
    """One Metropolis sweep at one call a point: the new points, their scores, and which of them moved."""
    proposed = propose(u, step, rng)
    proposed_scores = score(proposed)
    moved = proposed_scores > level
    return np.where(moved[:, None], proposed, u), np.where(moved, proposed_scores, scores), moved


def tuned(step: float, moved_share: float, target_share: float = 0.35) -> float:
    """The next sweep's step: longer when more than the target share of the points moved."""
    return min(step * math.exp(1.5 * (moved_share - target_share)), 30.0)
