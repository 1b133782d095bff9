"""Draws that look for failures which nothing in the model's output leads to."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from tailzone.arrays import Bools, Floats
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.modes.mode import Mode
from tailzone.estimators.sampling.normals import reliability_index, squared_lengths
from tailzone.estimators.sampling.proposals.widened import Widened

_NEAREST_FAILURES = 3  # that join the design points as places to vary the categories at
_SHORT_OF_FAILURE = 0.8  # of the way from the origin to such a place
_SCATTER = 0.1  # standard deviations about that point


def is_typical(x: Floats, probability: float) -> Bools:
    """Whether these continuous inputs are no farther out than draws from an event of this probability would be.

    Such a draw is the reliability index along one direction, and standard normal in the others. Those add a
    chi-squared length, taken here at three standard deviations above its mean.
    """
    dimension = x.shape[1]
    return squared_lengths(x) <= dimension + 3 * math.sqrt(2 * dimension) + reliability_index(probability) ** 2


def draw_widened(history: History, widened: Widened, calls: int) -> tuple[Floats, Floats]:
    """Widened points and their limit-state values. On a small budget they go to the corners, and have no weight."""
    if history.budget >= tuning.CORNERS_BELOW:
        return history.sample(widened, calls, targeted=False)
    u = widened.draw_corners(calls, history.rng)
    return u, history.score(u)


def vary_categories(history: History, widened: Widened, level: float, modes: Sequence[Mode], calls: int) -> int:
    """Try widened categories a little short of the likeliest failures: a flag mostly cuts a margin that is known.

    Returns the calls made, which are none if there is no discrete input or no failure to start from.
    """
    layout, rng = history.layout, history.rng
    if not layout.cells:
        return 0
    u, values = history.seen
    failures, _ = layout.split(u[values > level])
    nearest = failures[np.argsort(squared_lengths(failures))[:_NEAREST_FAILURES]]
    x = np.vstack([*(mode.point for mode in modes), nearest])
    starts = layout.join(x, layout.usual, rng)[:, layout.continuous]
    starts = starts[is_typical(starts, widened.probability)]
    if calls < 1 or not starts.size:
        return 0
    u = widened.draw(calls, rng)
    centres = _SHORT_OF_FAILURE * rng.choice(starts, calls)
    u[:, layout.continuous] = centres + _SCATTER * rng.normal(size=centres.shape)
    history.score(u)
    return calls


def half_spaces_implied(x: Floats, failure_count: int, index: float) -> float:
    """How many half-spaces of this reliability index would make so many of the widened points `x` fail.

    Along a random direction, a point is about normal with a standard deviation of s = |x| / √dimension. So it is
    safe from one half-space with probability Φ(index / s), and from k of them with the kth power of that.
    """
    safe_from_one = ndtr(index / np.sqrt(squared_lengths(x) / x.shape[1]))
    counts = np.geomspace(0.5, 1e4, 60)
    expected_failures = (1 - safe_from_one[:, None] ** counts).sum(axis=0)
    return tuning.OVERLAP * float(np.interp(failure_count, expected_failures, counts, left=0.0))
