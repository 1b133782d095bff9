"""The Markov move, which keeps the input distribution given that the model's output stays in a set.

A proposal is reversible for the standard normal distribution, so the Metropolis step only has to ask whether a
candidate is in the set. A variant writes its own `Candidates`, and `metropolis` does the rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.marginals import Marginal
from tailzone.estimators.sampling.categories import Cells

Evaluate = Callable[[Floats], Floats]  # from standard normal rows to a score, or a row of outputs, for each
Inside = Callable[[Floats], Bools]  # from the outputs of all the chains to which of them are in the set

TARGET_ACCEPTANCE = 0.35  # the efficiency is flat from 0.3 to 0.5 (Zuev et al. 2012)
_TUNING_GAIN = 1.5  # a sweep that accepts nothing shortens the step by 40%
_LONGEST_STEP = 30.0  # a candidate is by then a fresh draw
_LONGEST_FACTORED_STEP = 1e6  # keeps its square finite
_SHORTEST_STEP = 1e-300
_CHAINS_FOR_FULL_GAIN = 100  # their acceptance rate is known to 5 points
_REDRAW_FRACTION = 0.15  # of the sweeps: most jumps leave the set, so more would slow the climb
_REDRAW_POWER = 0.15  # a category of 1e-4 is proposed a quarter as often as the usual one
_NO_OFFER = -1


@dataclass(frozen=True)
class Candidates:
    """A proposed point for each chain.

    changed: the rows on which the model may give another output; the rest cost no call. None for all.
    diffused: the rows whose acceptance says how long the step should be. None for all.
    """

    u: Floats
    changed: Bools | None = None
    diffused: Bools | None = None


@dataclass(frozen=True)
class MetropolisStep:
    """The chains after one Metropolis step."""

    u: Floats
    outputs: Floats
    moved: Bools
    diffused: Bools | None = None

    @property
    def trials(self) -> Bools:
        """`moved`, of the chains that tried a step of the length that is being tuned."""
        return self.moved if self.diffused is None else self.moved[self.diffused]


def metropolis(
    u: Floats, outputs: Floats, candidates: Candidates, evaluate: Evaluate, inside: Inside
) -> MetropolisStep:
    """One step of every chain, at one call each or less. A chain whose candidate is refused stays where it was."""
    changed = candidates.changed
    if changed is None:
        proposed = evaluate(candidates.u)
    else:
        proposed = outputs.copy()
        if changed.any():
            proposed[changed] = evaluate(candidates.u[changed])
    accepted = inside(proposed)
    return MetropolisStep(
        u=np.where(accepted[:, None], candidates.u, u),
        outputs=np.where(accepted if outputs.ndim == 1 else accepted[:, None], proposed, outputs),
        moved=accepted if changed is None else accepted & changed,
        diffused=candidates.diffused,
    )


def propose(u: Floats, step: float | Floats, rng: np.random.Generator) -> Floats:
    """The Crank–Nicolson proposal (u + θZ)/√(1+θ²). `step` is θ, or a column of one for each row."""
    return (u + step * rng.standard_normal(u.shape)) / np.sqrt(1 + np.square(step))


class Move:
    """The usual proposal: a Crank–Nicolson step, and now and then new categories for the discrete inputs of `space`.

    Categories are proposed from their probabilities raised to a low power, and put to the Metropolis–Hastings test
    before the model is called. A chain can so jump between rare categories, across a common one that is outside the
    set. One that makes no jump takes the usual step instead, so that its call is not wasted.
    """

    def __init__(self, space: InputSpace | None = None) -> None:
        columns: dict[Marginal, list[int]] = {}
        if space is not None:
            for column in np.flatnonzero(space.discrete):
                columns.setdefault(space.marginals[column], []).append(int(column))
        self._groups = [(cells, group) for marginal, group in columns.items() if (cells := Cells.of(marginal))]
        self._discrete_count = sum(len(group) for _, group in self._groups)

    def __call__(self, u: Floats, step: float | Floats, rng: np.random.Generator) -> Candidates:
        proposed = propose(u, step, rng)
        if not self._groups or rng.random() >= _REDRAW_FRACTION:
            return Candidates(proposed)
        offers = self._draw_offers(len(u), rng)
        bars = -rng.exponential(size=len(u))
        jumps = self._jumps(u, offers, bars)
        # The step is reversible only between points that would both have refused the same offer.
        blocked = ~jumps & self._jumps(proposed, offers, bars)
        proposed[jumps | blocked] = u[jumps | blocked]
        for (cells, columns), offer in zip(self._groups, offers, strict=True):
            rows, places = np.nonzero(jumps[:, None] & (offer != _NO_OFFER))
            proposed[rows, np.take(columns, places)] = cells.draw_within(offer[rows, places], rng)
        return Candidates(proposed, changed=~blocked, diffused=~jumps)

    def _draw_offers(self, chains: int, rng: np.random.Generator) -> list[Ints]:
        """For each group of inputs, new categories for some of them."""
        # From one input to all: trading one failure mode for another takes several at once.
        fraction = float(self._discrete_count) ** -rng.random((chains, 1))
        offers = []
        for cells, columns in self._groups:
            cumulative = np.cumsum(cells.probabilities**_REDRAW_POWER)
            drawn = np.searchsorted(cumulative, cumulative[-1] * rng.random((chains, len(columns))))
            offers.append(np.where(rng.random(drawn.shape) < fraction, drawn, _NO_OFFER))
        return offers

    def _jumps(self, u: Floats, offers: list[Ints], bars: Floats) -> Bools:
        """Which points the offers would change, with a log Metropolis–Hastings ratio above the bar."""
        log_ratio = np.zeros(len(u))
        differs = np.zeros(len(u), dtype=bool)
        for (cells, columns), offer in zip(self._groups, offers, strict=True):
            old = cells.category(u[:, columns])
            new = np.where(offer == _NO_OFFER, old, offer)
            log_weights = (1 - _REDRAW_POWER) * np.log(cells.probabilities)
            log_ratio += (log_weights[new] - log_weights[old]).sum(axis=1)
            differs |= (new != old).any(axis=1)
        return differs & (log_ratio > bars)


def tuned(step: float, acceptance: float) -> float:
    """The next sweep's step: longer when more than the target fraction of the chains moved."""
    return min(step * math.exp(_TUNING_GAIN * (acceptance - TARGET_ACCEPTANCE)), _LONGEST_STEP)


def tune_step(step: float, trials: Bools) -> float:
    """As `tuned`, from the trials of one sweep. Few chains give a noisy acceptance rate, and so a gentler change."""
    if not len(trials):
        return step
    gain = min(1.0, math.sqrt(len(trials) / _CHAINS_FOR_FULL_GAIN))
    return max(step * (tuned(step, float(trials.mean())) / step) ** gain, _SHORTEST_STEP)


def tune_by_factor(factor: float, step: float, trials: Bools) -> float:
    """The step grows by the factor when over half the chains moved, and else shrinks by it (Pastel 2012)."""
    if 2 * trials.sum() > len(trials):
        return min(step * factor, _LONGEST_FACTORED_STEP)
    return step / factor
