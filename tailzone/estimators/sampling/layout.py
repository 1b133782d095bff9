"""Which columns of standard normal space are continuous, and which hold the categories of a discrete input."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.sampling.categories import Cells


@dataclass(frozen=True)
class InputLayout:
    """A table over the categories has a row for each discrete input, padded with zeros to one length."""

    continuous: Ints
    discrete: Ints
    cells: Sequence[Cells]  # of each discrete column; inputs of one distribution share the object

    @classmethod
    def of(cls, space: InputSpace) -> "InputLayout":
        marginals = {column: space.marginals[column] for column in np.flatnonzero(space.discrete).tolist()}
        known = {marginal: Cells.of(marginal) for marginal in set(marginals.values())}
        found = {column: cells for column, marginal in marginals.items() if (cells := known[marginal])}
        discrete = np.array(list(found), dtype=int)
        return cls(np.setdiff1d(np.arange(space.dimension), discrete), discrete, list(found.values()))

    @classmethod
    def all_continuous(cls, dimension: int) -> "InputLayout":
        return cls(np.arange(dimension), np.empty(0, dtype=int), ())

    @property
    def dimension(self) -> int:
        return len(self.continuous) + len(self.discrete)

    @cached_property
    def probabilities(self) -> Floats:
        """The table of the input distribution."""
        table = np.zeros((len(self.cells), max((len(cells.probabilities) for cells in self.cells), default=1)))
        for row, cells in zip(table, self.cells, strict=True):
            row[: len(cells.probabilities)] = cells.probabilities
        return table

    @cached_property
    def usual(self) -> Ints:
        """The likeliest category of each discrete input."""
        return self.probabilities.argmax(axis=1)

    @cached_property
    def alike(self) -> list[Ints]:
        """Rows of a table, grouped by distribution."""
        kinds = np.unique(self.probabilities, axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]

    def tempered(self, power: float) -> Floats:
        """The table of the probabilities raised to a power: below 1, rare categories become common."""
        table = self.probabilities**power * (self.probabilities > 0)
        return table / table.sum(axis=1, keepdims=True)

    def split(self, u: Floats) -> tuple[Floats, Ints]:
        """The continuous coordinates, and the categories."""
        categories = np.empty((len(u), len(self.cells)), dtype=int)
        for row, cells in enumerate(self.cells):
            categories[:, row] = cells.category(u[:, self.discrete[row]])
        return (u[:, self.continuous] if self.cells else u), categories

    def join(self, x: Floats, categories: Ints, rng: Generator) -> Floats:
        """The inverse of `split`. One row of categories serves all the points."""
        if not self.cells:
            return x
        categories = np.broadcast_to(categories, (len(x), len(self.cells)))
        u = np.empty((len(x), self.dimension))
        u[:, self.continuous] = x
        for rows in self.alike:
            u[:, self.discrete[rows]] = self.cells[rows[0]].draw_within(categories[:, rows], rng)
        return u

    def log_probabilities(self, categories: Ints) -> Floats:
        """Of each row of categories, by input."""
        return np.log(self.probabilities[np.arange(len(self.cells)), categories])

    def indicators(self, categories: Ints) -> Floats:
        """For each point, the flattened table that has a 1 at each of its categories."""
        marks = categories[:, :, None] == np.arange(self.probabilities.shape[1])
        return marks.reshape(len(categories), self.probabilities.size) * 1.0
