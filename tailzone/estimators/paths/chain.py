"""A Markov process as the path methods see it: checked, counted, and with the rare side up."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Bools, Floats
from tailzone.errors import InputError, ModelError, TailzoneError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.core.method import Method

States = np.ndarray
Score = Callable[[States, int], Any]

MAX_RANK = 1e100  # of a state outside the event


class Process(NamedTuple):
    """See `path_probability`."""

    start: Callable[[int, Generator], Any]
    step: Callable[[States, int, Generator], Any]
    score: Score
    steps: int
    guide: Score | None = None


class Chain:
    """The budget counts paths: each one started, or restarted from a state on the way."""

    def __init__(self, process: Process, sign: float, threshold: float, budget: int) -> None:
        self.steps = process.steps
        self.threshold = threshold  # of sign × score
        self.guided = process.guide is not None
        self.budget = Budget(budget, "paths")
        self._process = process
        self._sign = sign

    @property
    def remaining(self) -> int:
        return self.budget.remaining

    def require(self, paths: int, what: str) -> None:
        if self.remaining < paths:
            needed = self.budget.calls + paths
            raise InputError(f"budget={self.budget.total} is too small for {what}; pass budget={needed} or more")

    def start(self, count: int, rng: Generator) -> States:
        self.budget.spend(count)
        states = _call("start", 0, self._process.start, count, rng)
        if states.shape[:1] != (count,):
            raise ModelError(f"start({count}, rng) returned shape {states.shape}; return one state per row")
        return states

    def step(self, states: States, index: int, rng: Generator) -> States:
        """From step `index` to the next. The process may change `states` in place."""
        moved = _call("step", index, self._process.step, states, index, rng)
        if moved.shape != states.shape:
            raise ModelError(f"step {index} turned shape {states.shape} into {moved.shape}; keep the states' shape")
        return moved

    def score(self, states: States, index: int) -> Floats:
        return self._sign * _values("score", self._process.score, states, index)

    def look(self, states: States, index: int) -> tuple[Bools, Floats]:
        """Which states are in the event, and how promising each is: its guide, or else its score."""
        scores, guide = self.score(states, index), self._process.guide
        promise = scores if guide is None else _values("guide", guide, states, index)
        return scores > self.threshold, np.minimum(np.maximum(promise, -MAX_RANK), MAX_RANK)


class PathMethod(Method):
    def run(self, chain: Chain, rng: Generator) -> Estimate:
        """The probability that the score passes the chain's threshold at some step."""
        raise NotImplementedError


def _call(name: str, index: int, function: Callable[..., Any], *arguments: Any) -> np.ndarray:
    try:
        return np.asarray(function(*arguments))
    except TailzoneError:
        raise
    except Exception as error:
        raise ModelError(f"{name} failed at step {index}: {type(error).__name__}: {error}") from error


def _values(name: str, function: Score, states: States, index: int) -> Floats:
    values = _call(name, index, function, states, index)
    if values.shape not in ((len(states),), (len(states), 1)) or values.dtype.kind not in "fiub":
        raise ModelError(
            f"{name} returned {values.dtype} of shape {values.shape} for {len(states)} states; return a number for each"
        )
    values = values.astype(float, copy=False).ravel()
    if np.isnan(values).any():
        state = states[np.isnan(values).argmax()]
        raise ModelError(f"{name} returned NaN at step {index} for the state {state.tolist()}; fix it", state)
    return values
