"""The question about a Markov process: does its score ever pass a threshold?"""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any

from numpy.random import Generator

from tailzone.errors import InputError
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
    """The chance that a Markov process's score is strictly `above` (or `below`) a threshold at any of its steps.

    `start(n, rng)` returns n states, one per row of an array. `step(states, k, rng)` moves them from step k to
    k + 1, for k from 0 to `steps` - 1. `score(states, k)` returns a number for each. The optional
    `guide(states, k)` guesses the logarithm of each state's chance of reaching the event: a good guess cuts the
    error, and a poor one adds no bias. `budget` caps the paths started or restarted. `method` is gaisa (the
    default), wir, sequential-is, last-particle, or its settings object from `tailzone.methods`.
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
    return replace(estimate, calls=chain.calls, method=name)
