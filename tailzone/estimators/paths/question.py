"""The question about a Markov process: does its score ever pass a threshold?"""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any

from numpy.random import Generator

from tailzone.errors import InputError
from tailzone.estimators.core.asked import Asked, keep_seed, label_model
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.simulator import Seed, checked_budget, generator
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.paths.chain import Chain, Process, Score, States
from tailzone.estimators.questions import checked_event
from tailzone.estimators.table import resolve

MAX_STEPS = 1_000_000
MAX_PATHS = 10_000_000  # the paths of a run are in memory together


def path_probability(
    start: Callable[[int, Generator], Any],
    step: Callable[[States, int, Generator], Any],
    score: Score,
    steps: int,
    guide: Score | None = None,
    *,
    above: float | None = None,
    below: float | None = None,
    budget: int = 10_000,
    method: str | Method = "auto",
    rng: Seed = None,
) -> Estimate:
    """The probability that a Markov process's score is strictly beyond a threshold at any of its steps.

    Parameters
    ----------
    start : callable
        ``start(n, rng)`` gives n states, one per row of an array.
    step : callable
        ``step(states, k, rng)`` moves them from step k to k + 1.
    score : callable
        ``score(states, k)`` gives a number for each.
    steps : int
        How many steps a path has.
    guide : callable, optional
        ``guide(states, k)`` guesses the logarithm of each state's probability of reaching the event. A good guess
        cuts the error, and a poor one adds no bias.
    above, below, rng
        As for `probability`.
    budget : int
        The most paths to start or restart.
    method : str or settings
        "gaisa" (the default), "wir", "sequential-is" or "last-particle", or its object from `tailzone.methods`.

    Returns
    -------
    Estimate
        The probability, its interval and its status.

    Examples
    --------
    A random walk of 10 steps passes 10, with a probability near 1e-3.

    >>> import numpy as np
    >>> import tailzone as tz
    >>> estimate = tz.path_probability(
    ...     start=lambda n, rng: np.zeros(n),
    ...     step=lambda x, k, rng: x + rng.standard_normal(len(x)),
    ...     score=lambda x, k: x,
    ...     steps=10,
    ...     above=10,
    ...     rng=1,
    ... )
    >>> 5e-4 < estimate.value < 2e-3
    True
    """
    for name, function in (("start", start), ("step", step), ("score", score), ("guide", guide or score)):
        if not callable(function):
            raise InputError(f"{name}={function!r} is not callable; pass a function")
    if isinstance(steps, bool) or not isinstance(steps, Integral) or not 1 <= steps <= MAX_STEPS:
        raise InputError(f"steps={steps!r} should be a whole number from 1 to {MAX_STEPS:,}")
    sign, threshold = checked_event(above, below)
    if checked_budget(budget) > MAX_PATHS:
        raise InputError(f"budget={budget!r} is over the limit of {MAX_PATHS:,} paths; average several runs instead")
    name, settings = resolve("gaisa" if method == "auto" else method, "paths")
    chain = Chain(Process(start, step, score, int(steps), guide), sign, threshold, int(budget))
    with one_blas_thread():
        estimate = settings.run(chain, generator(rng))
    asked = Asked(
        "probability", label_model(score), seed=keep_seed(rng), threshold=sign * threshold, upper_tail=sign > 0
    )
    return replace(estimate, calls=chain.budget.calls, method=name, asked=asked)
