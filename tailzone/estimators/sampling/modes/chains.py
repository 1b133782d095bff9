"""Markov chains that carry failures to the typical points of their mode, for modes that are no half-space."""

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.fitting.stacking import fit_roughly
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.moves import Move, metropolis
from tailzone.estimators.sampling.proposals.base import Proposal

_FIRST_STEP = 0.4
_MAX_STEP = 2.0
# Each chain's step grows when a move is accepted, and shrinks when not. The two balance at an acceptance rate of 38%.
_GROWTH = 1.3
_SHRINKAGE = 0.85


def affordable(calls: int) -> int:
    """How many chains these calls can pay for."""
    return min(calls // tuning.CHAIN_MOVES, tuning.MAX_CHAINS)


def run(history: History, level: float, rows: Ints, calls: int) -> Floats:
    """A chain above `level` from each of these rows of `history.seen`. The states are indexed by move, then chain."""
    u, values = (column[rows] for column in history.seen)
    move = Move(history.space)
    steps = np.full((len(u), 1), _FIRST_STEP)
    states = []
    for _ in range(min(calls // len(u), 2 * tuning.CHAIN_MOVES)):
        candidates = move(u, steps, history.rng)
        sweep = metropolis(u, values, candidates, history.unrecorded, lambda tried: tried > level)
        u, values = sweep.u, sweep.outputs
        steps = np.minimum(steps * np.where(sweep.moved[:, None], _GROWTH, _SHRINKAGE), _MAX_STEP)
        states.append(u)
    return np.array(states)


def fit(history: History, states: Floats) -> Proposal:
    """A proposal for where the chains have settled. Their first half is left out as burn-in."""
    settled = np.unique(np.concatenate(states[len(states) // 2 :]), axis=0)
    return fit_roughly(FittingPoints.equal(history.layout, settled, tuning.CHAIN_INDEPENDENCE), [None], history.rng)
