"""Independent inputs, each with a density ratio that is constant on the cells of one grid.

They fit what no few Gaussians can: the corners of bounded inputs, and events that any k inputs out of n can make.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.estimators.sampling.categories import Cells
from tailzone.estimators.sampling.normals import shifted_sobol

GRID = Cells(np.r_[-np.inf, np.linspace(-8, 8, 161), np.inf])


@dataclass(frozen=True)
class Histograms:
    probabilities: Floats  # of each cell of `GRID`, a row for each input

    def draw(self, count: int, rng: Generator) -> Floats:
        totals = np.cumsum(self.probabilities, axis=1)
        marks = shifted_sobol(count, len(totals), rng) * totals[:, -1]
        cells = np.column_stack([np.searchsorted(row, column) for row, column in zip(totals, marks.T, strict=True)])
        return GRID.draw_within(cells, rng)

    def log_ratio(self, u: Floats) -> Floats:
        return np.log(self.probabilities / GRID.probabilities)[
            np.arange(len(self.probabilities)), GRID.category(u)
        ].sum(axis=1)

    log_shift_ratio = log_ratio
