"""The Markov kernels that turn a copy of a particle into a new one, each above its own level."""

from typing import Protocol

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.sampling.moves import Candidates, Inside, Move, metropolis, tuned
from tailzone.estimators.sampling.splitting.particles import Score

_REFLECTED_FRACTIONS = (0.03, 0.25)  # of the moves: when reflections are all refused, and when they are often kept
_REFLECTION_MEMORY = 0.2  # the weight of the latest chains in the running acceptance rate of reflections
_SHORTEST_STEP = 1e-12  # a shorter one would be lost in rounding


class Kernel(Protocol):
    def __call__(
        self, u: Floats, scores: Floats, score: Score, allowed: Inside, moves: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The points and scores after `moves` moves of every row, at one call a move or less, that stay `allowed`."""


class Metropolis:
    """Moves all inputs at once. It is tuned between chains, never within one, so each keeps its distribution.

    Some moves are reflections in a random plane through the origin. They keep the input distribution too, and carry
    particles between separate parts of the event, whose populations short steps would leave to drift.
    """

    def __init__(self, space: InputSpace | None = None) -> None:
        self.step = 1.0
        self._move = Move(space)
        self._reflections_kept = 0.5  # a running fraction

    def __call__(
        self, u: Floats, scores: Floats, score: Score, allowed: Inside, moves: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        reflecting = rng.random(moves) < np.clip(2 * self._reflections_kept, *_REFLECTED_FRACTIONS)
        # Steps of several lengths suit narrow and wide parts of the event alike.
        all_steps = self.step * 2.0 ** rng.uniform(-1, 1, (moves, len(u), 1))
        reflections: list[bool] = []
        diffusions: list[bool] = []
        for reflects, steps in zip(reflecting, all_steps, strict=True):
            candidates = _reflect(u, rng) if reflects else self._move(u, steps, rng)
            sweep = metropolis(u, scores, candidates, score, allowed)
            u, scores = sweep.u, sweep.outputs
            trials = reflections if reflects else diffusions
            trials.extend(sweep.trials.tolist())
        if reflections:
            acceptance = sum(reflections) / len(reflections)
            self._reflections_kept += _REFLECTION_MEMORY * (acceptance - self._reflections_kept)
        if diffusions:
            self.step = max(tuned(self.step, sum(diffusions) / len(diffusions)), _SHORTEST_STEP)
        return u, scores


def _reflect(u: Floats, rng: np.random.Generator) -> Candidates:
    normals = rng.standard_normal(u.shape)
    heights = np.einsum("ij,ij->i", u, normals) / np.einsum("ij,ij->i", normals, normals)
    return Candidates(u - 2 * heights[:, None] * normals)


class Gibbs:
    """Draws one input afresh at each move. A discrete input that comes out the same costs no call."""

    def __init__(self, space: InputSpace) -> None:
        self._space = space
        self._discrete = space.discrete

    def __call__(
        self, u: Floats, scores: Floats, score: Score, allowed: Inside, moves: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        for column in np.resize(rng.permutation(u.shape[1]), moves):
            sweep = metropolis(u, scores, self._redraw(u, int(column), rng), score, allowed)
            u, scores = sweep.u, sweep.outputs
        return u, scores

    def _redraw(self, u: Floats, column: int, rng: np.random.Generator) -> Candidates:
        proposed = u.copy()
        proposed[:, column] = rng.standard_normal(len(u))
        if not self._discrete[column]:
            return Candidates(proposed)
        old, new = self._space.marginals[column].from_normal(np.array([u[:, column], proposed[:, column]]))
        return Candidates(proposed, changed=old != new)
