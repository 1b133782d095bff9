"""Weighted points of the output plane."""

from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Cloud:
    """Summed over a region, `masses` estimate its probability. A failed run's point is NaN: outside every region."""

    points: Floats
    masses: Floats

    def __len__(self) -> int:
        return len(self.masses)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Cloud":
        return Cloud(self.points[rows], self.masses[rows])

    @property
    def finite(self) -> Bools:
        return np.asarray((np.abs(self.points) < 1e150).all(axis=1))

    def scaled(self, factor: float) -> "Cloud":
        return Cloud(self.points, self.masses * factor)

    def joined(self, other: "Cloud") -> "Cloud":
        """Two estimates of the same law as one, each weighted by its size."""
        share = len(self) / (len(self) + len(other))
        masses = np.concatenate([self.masses * share, other.masses * (1 - share)])
        return Cloud(np.concatenate([self.points, other.points]), masses)

    def tail_masses(self, scores: Floats) -> Floats:
        """For each point, the mass of those that score at least as much."""
        order = np.argsort(-scores, kind="stable")
        masses = np.empty(len(self))
        masses[order] = np.cumsum(self.masses[order])
        return masses

    def level(self, scores: Floats, risk: float, errors: float = 0.0) -> float:
        """The lowest of the scores above which the mass, plus so many standard errors, is at most `risk`."""
        order = np.argsort(-scores, kind="stable")
        masses = self.masses[order]
        beyond = np.cumsum(masses) + errors * np.sqrt(np.cumsum(masses**2))
        return float(scores[order[min(int(np.searchsorted(beyond, risk, side="right")), len(self) - 1)]])
