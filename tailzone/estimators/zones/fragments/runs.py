"""A model of many pieces, and weighted runs of it that draw a few pieces each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling.categories import Cells
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.zones.fragments.bracket import Bracket, bracket


@dataclass(frozen=True)
class DebrisCloud:
    """A model of many pieces. All its inputs are independent standard normals.

    `land` takes the shared inputs (runs, d), each piece's class (runs, m) and its own inputs (runs, m, e).
    It gives (runs, m, outputs), of which the first two are a point of the plane. A piece that fails has NaNs.
    """

    land: Callable[[Floats, Ints, Floats], Floats]
    shared_dimension: int
    piece_dimension: int
    counts: Floats  # of each class
    survivals: Floats  # the probability that a piece of the class exists at all
    cells: dict[int, Cells]  # of the shared inputs that are discrete

    @cached_property
    def layout(self) -> InputLayout:
        """Of the shared inputs."""
        discrete = np.array(list(self.cells), dtype=int)
        return InputLayout(
            np.setdiff1d(np.arange(self.shared_dimension), discrete), discrete, list(self.cells.values())
        )


@dataclass(frozen=True)
class PieceRuns:
    """A run's weight is the probability that it stands for. A piece's is its density over the one that drew it."""

    counts: Floats  # of each class
    shared: Floats  # (runs, inputs)
    weights: Floats
    classes: Ints  # (runs, pieces)
    own: Floats  # (runs, pieces, inputs)
    piece_weights: Floats
    outputs: Floats  # (runs, pieces, outputs)

    @property
    def points(self) -> Floats:
        return self.outputs[..., :2]

    @property
    def landed(self) -> Bools:
        return np.isfinite(self.outputs[..., 0] + self.outputs[..., 1])

    @cached_property
    def pieces_stood_for(self) -> Floats:
        """How many of its run's real pieces each drawn one stands for."""
        return self.counts[self.classes] * self.piece_weights / self.classes.shape[1]

    def count_beyond(self, scores: Floats) -> Floats:
        """For each piece, the expected number in its run that score at least as much."""
        order = np.argsort(-scores, axis=1, kind="stable")
        counts = np.empty(scores.shape)
        np.put_along_axis(counts, order, np.cumsum(np.take_along_axis(self.pieces_stood_for, order, 1), axis=1), 1)
        return counts

    def worst_piece_weights(self, scores: Floats) -> Floats:
        """Roughly, the probability that each piece stands for as the worst of its run.

        Summed over the pieces above any level, it is the probability that some piece is above it. The real pieces are
        taken as a Poisson process: none lies beyond this one, and at least one of those that it stands for exists.
        """
        own = self.pieces_stood_for
        none_beyond = np.exp(np.minimum(own - self.count_beyond(scores), 0))
        return self.weights[:, None] * none_beyond * -np.expm1(-own)

    def hit_weights(self, hit: Bools) -> Floats:
        """Roughly, each run's term in the probability that any piece is hit, divided among the pieces that are."""
        counts = np.where(hit, self.pieces_stood_for, 0.0)
        total = counts.sum(axis=1, keepdims=True)
        return self.weights[:, None] * -np.expm1(-total) * counts / np.maximum(total, 1e-300)

    def bracket(self, hit: Bools) -> Bracket:
        """The probability that any piece is hit."""
        return bracket(hit, self.classes, self.piece_weights, self.counts, self.weights)


def find_level(scores: Floats, weights: Floats, probability: float) -> float:
    """The lowest of the finite scores above which the finite ones weigh at most this probability."""
    finite = np.isfinite(scores)
    if not finite.any():
        return 0.0
    order = np.argsort(-scores[finite])
    passed = np.searchsorted(np.cumsum(weights[finite][order]), probability, side="right")
    return float(scores[finite][order[min(int(passed), len(order) - 1)]])
