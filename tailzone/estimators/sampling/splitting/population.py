"""Increasing random walks: each particle in turn is replaced by a draw from above its own score.

With exact draws the walks are independent, so the order of the replacements is free (Walter 2016, §3.2). Several of
the lowest particles therefore move in one call of the model, each above its own level, and the levels are still those
of the last-particle algorithm.
"""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling.splitting.kernels import Kernel, Metropolis
from tailzone.estimators.sampling.splitting.particles import Score

# A new particle may tie with the one it replaces, must beat it, or must beat the highest of those replaced with it.
Rule = Literal["non-strict", "strict", "common-level"]

_AT_ONCE_FRACTION = 1 / 8  # batches large enough for a vectorised model, with most particles left to copy from

_STATE = np.dtype(
    [
        ("score", float),
        ("birth", float),  # the level that it was drawn above
        ("parent", int),  # the state that it was copied from; -1 for a first draw
        ("below", int),  # its walk's first state at the distinct level before; -1 for none
        ("repeat", int),  # 1, or how many times running its walk has had this score
        ("replaced_at", int),  # the count of calls by then; -1 while it lives
    ]
)


class Population:
    """`particles` walks, in `batches` that never copy from each other, and every state that they have been in.

    `score` maps standard normal rows to scores, and gets at most `budget` rows. `at_once` particles of each batch
    move together: by default an eighth. `start` gives the first points and their scores in place of fresh draws.
    """

    def __init__(
        self,
        score: Score,
        dimension: int,
        rng: np.random.Generator,
        particles: int,
        *,
        budget: float = math.inf,
        batches: int = 1,
        at_once: int | None = None,
        rule: Rule = "non-strict",
        kernel: Kernel | None = None,
        start: tuple[Floats, Floats] | None = None,
    ) -> None:
        self.particles = particles
        self.batches = batches
        self.rule = rule
        self.calls = 0
        self.moves_made = 0
        self.stuck = 0  # replacements that never left the point they were copied from
        size = particles // batches
        self._at_once = min(at_once or math.ceil(size * _AT_ONCE_FRACTION), size - 1)
        self._model = score
        self._budget = budget
        self._rng = rng
        self._kernel = kernel or Metropolis()
        self._u = rng.standard_normal((particles, dimension)) if start is None else start[0].copy()
        self._states = np.full(particles, np.array((0, -np.inf, -1, -1, 1, -1), _STATE))
        self._states["score"] = self._score(self._u) if start is None else start[1]
        self._count = particles
        self._heads = np.arange(particles)  # each walk's living state
        self._entries = np.arange(particles)  # each walk's first state at its present score

    @property
    def u(self) -> Floats:
        """The living particles."""
        return self._u[self._heads]

    @property
    def scores(self) -> Floats:
        return self._states["score"][self._heads]

    @property
    def states(self) -> np.ndarray:
        """Every state so far, oldest first, with the fields of `_STATE`."""
        return self._states[: self._count]

    @property
    def all_u(self) -> Floats:
        """The point of each of `states`."""
        return self._u[: self._count]

    @property
    def replacements(self) -> int:
        return self._count - self.particles

    @property
    def remaining(self) -> float:
        return self._budget - self.calls

    def climb(self, threshold: float, moves: int | Callable[["Population"], int] = 20) -> bool:
        """Replace particles until all are above the threshold. False if the budget, or strict walks, die out first."""
        while self.advance(threshold, moves if isinstance(moves, int) else moves(self)):
            pass
        return bool(self.scores.min() > threshold)

    def advance(self, threshold: float, moves: int, active: Bools | None = None) -> bool:
        """One round of replacements at or below the threshold, in the `active` batches. False if none can be made."""
        walks, levels, donors = self._choose(threshold, active)
        affordable = int(min(len(walks), self.remaining // moves))
        if affordable == 0 or (self.rule == "common-level" and affordable < len(walks)):
            return False
        walks, levels = walks[:affordable], levels[:affordable]
        passes = np.greater_equal if self.rule == "non-strict" else np.greater
        parents = self._entries[donors[:affordable]]
        # Only the state in which a walk first passed a level follows the distribution above that level.
        while True:
            below = self._states["below"][parents]
            earlier = (below >= 0) & passes(self._states["score"][below], levels)
            if not earlier.any():
                break
            parents = np.where(earlier, below, parents)
        u, scores = self._u[parents], self._states["score"][parents]
        u, scores = self._kernel(u, scores, self._score, lambda proposed: passes(proposed, levels), moves, self._rng)
        self.moves_made += moves * len(walks)
        self.stuck += int((u == self._u[parents]).all(axis=1).sum())
        self._record(walks, levels, parents, u, scores)
        return True

    def _score(self, u: Floats) -> Floats:
        self.calls += len(u)
        return self._model(u)

    def _choose(self, threshold: float, active: Bools | None) -> tuple[Ints, Floats, Ints]:
        """The walks to move, the level of each, and for each another walk of its batch that has passed that level."""
        scores = self.scores.reshape(self.batches, -1)
        size = scores.shape[1]
        order = np.argsort(scores, axis=1, kind="stable")
        ranked = np.take_along_axis(scores, order, axis=1)
        ranks = np.broadcast_to(np.arange(size), ranked.shape)
        if self.rule == "common-level":
            levels = np.broadcast_to(np.minimum(ranked[:, [self._at_once - 1]], threshold), ranked.shape)
            moving = ranked <= levels
            first = np.broadcast_to(moving.sum(axis=1, keepdims=True), ranked.shape)
        else:
            levels = ranked
            moving = (ranked <= threshold) & (ranks < self._at_once)
            first = _first_passing(ranked, strictly=self.rule == "strict")
        moving &= first < size
        if active is not None:
            moving &= active[:, None]
        batch, rank = np.nonzero(moving)
        lowest = first[batch, rank]
        among_them = lowest <= rank
        chosen = self._rng.integers(lowest, size - among_them)
        chosen += among_them & (chosen >= rank)
        return batch * size + order[batch, rank], levels[batch, rank], batch * size + order[batch, chosen]

    def _record(self, walks: Ints, levels: Floats, parents: Ints, u: Floats, scores: Floats) -> None:
        new = np.arange(self._count, self._count + len(walks))
        self._count += len(walks)
        if self._count > len(self._states):
            self._states = np.concatenate([self._states, np.empty_like(self._states)])
            self._u = np.concatenate([self._u, np.empty_like(self._u)])
        states, old = self._states, self._heads[walks]
        tied = scores == states["score"][old]
        self._u[new] = u
        states["score"][new] = scores
        states["birth"][new] = levels
        states["parent"][new] = parents
        states["below"][new] = np.where(tied, states["below"][old], self._entries[walks])
        states["repeat"][new] = np.where(tied, states["repeat"][old] + 1, 1)
        states["replaced_at"][new] = -1
        states["replaced_at"][old] = self.calls
        self._heads[walks] = new
        self._entries[walks[~tied]] = new[~tied]


def _first_passing(ranked: Floats, *, strictly: bool) -> Ints:
    """For each entry of sorted rows, the rank of the first one that reaches it, or that beats it."""
    size = ranked.shape[1]
    rises = ranked[:, 1:] > ranked[:, :-1]
    if strictly:
        after = np.c_[np.where(rises, np.arange(1, size), size), np.full(len(ranked), size)]
        return np.minimum.accumulate(after[:, ::-1], axis=1)[:, ::-1]
    return np.maximum.accumulate(np.c_[np.zeros(len(ranked), int), np.where(rises, np.arange(1, size), 0)], axis=1)
