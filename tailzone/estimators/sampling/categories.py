"""The categories of a discrete input, as cells of its standard normal coordinate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.marginals import Marginal

_MAX_CATEGORIES = 64  # an input with more is a count, which moves well enough as a continuous one does
_MAX_LISTED = 256  # where they are listed one by one, their order may mean nothing
_FARTHEST = 8.0  # standard deviations: the categories beyond, rarer than 1e-15, join the last cell
_NUDGE = 1e-9  # past a cell's edge, in standard deviations: far above the rounding of that edge


@dataclass(frozen=True)
class Cells:
    """Category i holds the normal scores between `edges[i]` and `edges[i + 1]`."""

    edges: Floats

    @classmethod
    def of(cls, marginal: Marginal) -> "Cells | None":
        """None if the input has one category only, or too many."""
        edges = [-np.inf]
        z = np.array([-_FARTHEST])
        while len(edges) <= (_MAX_LISTED if marginal.is_listed else _MAX_CATEGORIES):
            edge = max(marginal.to_normal(marginal.from_normal(z))[0], z[0])
            if edge >= _FARTHEST:
                return cls(np.array([*edges, np.inf])) if len(edges) > 1 else None
            edges.append(edge)
            z = np.array([edge + _NUDGE])
        return None

    @cached_property
    def probabilities(self) -> Floats:
        return ndtr(self._mirrored[1]) - ndtr(self._mirrored[0])

    def category(self, z: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], z)

    def draw_within(self, categories: Ints, rng: np.random.Generator) -> Floats:
        """A standard normal score for each, given that it lies in that category's cell."""
        below = ndtr(self._mirrored[0][categories])
        fraction = 1 - rng.random(categories.shape)
        z = ndtri(np.minimum(below + fraction * self.probabilities[categories], 1 - np.finfo(float).epsneg))
        return np.where(self.edges[categories] > 0, -z, z)

    @cached_property
    def _mirrored(self) -> tuple[Floats, Floats]:
        """The ends of each cell, with those of the upper tail reflected so that no digits cancel."""
        low, high = self.edges[:-1], self.edges[1:]
        return np.where(low > 0, -high, low), np.where(low > 0, -low, high)
