"""Weighted points of the output plane."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class WeightedOutputs:
    """Summed over a region, `weights` estimate its probability. A failed run's point is NaN: outside every region.

    A run of k pieces has a row of 2k numbers, and is outside a region if any piece is.
    """

    points: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: Bools | Ints | slice) -> "WeightedOutputs":
        return WeightedOutputs(self.points[rows], self.weights[rows])

    @property
    def finite(self) -> Bools:
        return finite_runs(self.points)

    @property
    def pieces(self) -> Floats:
        """The points, as (runs, pieces, 2)."""
        return self.points.reshape(len(self), self.points.shape[1] // 2, 2)

    def distinct_pieces(self) -> tuple["WeightedOutputs", Ints]:
        """A point for each piece but those that repeat one of their run, with its run's weight; and each one's row."""
        pieces = self.pieces
        if pieces.shape[1] == 1:
            return self, np.arange(len(self))[:, None]
        order = np.lexsort(pieces.transpose(2, 0, 1))
        ordered = np.take_along_axis(pieces, order[:, :, None], axis=1)
        kept = np.c_[np.ones(len(self), dtype=bool), (ordered[:, 1:] != ordered[:, :-1]).any(axis=2)]
        rows = np.empty_like(order)
        np.put_along_axis(rows, order, np.cumsum(kept).reshape(kept.shape) - 1, axis=1)
        return WeightedOutputs(ordered[kept], np.repeat(self.weights, kept.sum(axis=1))), rows

    def scaled(self, factor: float) -> "WeightedOutputs":
        return WeightedOutputs(self.points, self.weights * factor)

    def joined(self, other: "WeightedOutputs") -> "WeightedOutputs":
        """Two estimates of the same distribution as one, each weighted by its size."""
        share = len(self) / (len(self) + len(other))
        weights = np.concatenate([self.weights * share, other.weights * (1 - share)])
        return WeightedOutputs(np.concatenate([self.points, other.points]), weights)

    def tail_probabilities(self, scores: Floats) -> Floats:
        """For each point, the weight of those that score at least as much."""
        order = np.argsort(-scores, kind="stable")
        weights = np.empty(len(self))
        weights[order] = np.cumsum(self.weights[order])
        return weights

    def level(self, scores: Floats, risk: float, errors: float = 0.0) -> float:
        """The lowest of the scores above which the weight, plus so many standard errors, is at most `risk`."""
        order = np.argsort(-scores, kind="stable")
        weights = self.weights[order]
        beyond = np.cumsum(weights) + errors * np.sqrt(np.cumsum(weights**2))
        return float(scores[order[min(int(np.searchsorted(beyond, risk, side="right")), len(self) - 1)]])


def finite_runs(points: Floats) -> Bools:
    return np.asarray((np.abs(points) < 1e150).all(axis=1))


def worst_piece(score: Callable[[Floats], Floats], points: Floats) -> Floats:
    """For each run, the highest score of its pieces."""
    return score(points.reshape(-1, 2)).reshape(len(points), points.shape[1] // 2).max(axis=1)
