"""Clouds of many pieces whose risk is known exactly, for any zone.

A piece lands at a shift that its run shares, plus its class's centre, plus a Gaussian scatter of its own. Given the
shift, the probability of being outside is a convolution on a fine grid, and the shift is summed over on the same grid.
"""

from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy import optimize, special, stats

from tailzone.estimators.sampling.categories import Cells
from tailzone.estimators.zones.fragments.runs import DebrisCloud

_NODES = 560
_REACH = 8.6  # standard deviations


@dataclass(frozen=True)
class GaussianDebris:
    shared_sd: float
    counts: tuple
    own_sds: tuple
    centres: tuple = ((0, 0),)
    idle_inputs: int = 0  # shared inputs that move nothing
    failure: tuple = field(default=(0.0, (0, 0)))  # the probability of a mode that moves every piece, and by how much

    def debris_cloud(self):
        probability, jump = self.failure
        edge = -special.ndtri(probability)

        def land(shared, classes, own):
            shift = self.shared_sd * shared[:, :2] + np.outer(shared[:, -1] > edge, jump)
            return shift[:, None] + np.array(self.centres)[classes] + np.array(self.own_sds)[classes, None] * own

        size, counts = 3 + self.idle_inputs, np.array(self.counts, dtype=float)
        cells = {size - 1: Cells(np.array([-np.inf, edge, np.inf]))} if probability else {}
        return DebrisCloud(land, size, 2, counts, np.ones(len(counts)), cells)

    def risk(self, polygon):
        probability, jump = self.failure
        moved = self._risk(shapely.transform(polygon, lambda points: points - jump)) if probability else 0.0
        return (1 - probability) * self._risk(polygon) + probability * moved

    def _risk(self, polygon):
        reach = _REACH * np.hypot(self.shared_sd, max(self.own_sds))
        low, high = np.min(self.centres, axis=0) - reach, np.max(self.centres, axis=0) + reach
        edges = [np.linspace(start, end, 2 * _NODES + 1) for start, end in zip(low, high, strict=True)]
        shapely.prepare(polygon)
        middles = [(each[:-1] + each[1:]) / 2 for each in edges]
        outside = 1.0 - shapely.contains_xy(polygon, *np.meshgrid(*middles, indexing="ij"))
        scores = np.linspace(-7.5, 7.5, 241) if self.shared_sd else np.zeros(1)
        weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
        log_survival = 0.0
        for count, sd, centre in zip(self.counts, self.own_sds, self.centres, strict=True):
            left, right = (_cell_masses(edges[axis], centre[axis] + self.shared_sd * scores, sd) for axis in (0, 1))
            log_survival += count * np.log1p(-np.minimum(left @ outside @ right.T, 1 - 1e-15))
        return weights @ -np.expm1(log_survival) @ weights

    def least_area(self, risk):
        """For one centre and no failure, the least zone is a disc."""
        if len(set(self.centres)) > 1 or self.failure[0]:
            return np.nan
        shifts = np.linspace(0, 9, 901)[1:] if self.shared_sd else np.ones(1)
        weights = stats.rayleigh.pdf(shifts) / stats.rayleigh.pdf(shifts).sum()

        def excess(radius):
            log_survival = 0.0
            for count, sd in zip(self.counts, self.own_sds, strict=True):
                beyond = stats.ncx2.sf((radius / sd) ** 2, 2, (self.shared_sd * shifts / sd) ** 2)
                log_survival += count * np.log1p(-np.minimum(beyond, 1 - 1e-15))
            return np.log(weights @ -np.expm1(log_survival) / risk)

        size = np.hypot(self.shared_sd, max(self.own_sds))
        return np.pi * optimize.brentq(excess, size, _REACH * size) ** 2


def _cell_masses(edges, means, sd):
    scores = (edges - means[:, None]) / sd
    return np.where(scores[:, 1:] < 0, np.diff(special.ndtr(scores)), -np.diff(special.ndtr(-scores)))


DEBRIS_CLOUDS = {
    "8 pieces, nothing shared": GaussianDebris(0, (8,), (1,)),
    "8 pieces, half shared": GaussianDebris(1, (8,), (1,)),
    "8 pieces, mostly shared, 20 idle inputs": GaussianDebris(1, (8,), (0.2,), idle_inputs=20),
    "8 unlike pieces in a row": GaussianDebris(
        1, (1,) * 8, (0.3, 0.5, 0.8, 1) * 2, tuple((2 * k, 0) for k in range(8))
    ),
    "8 pieces, a failure of 1e-4": GaussianDebris(1, (8,), (1,), failure=(1e-4, (40, 10))),
    "5,000 pieces, half shared": GaussianDebris(1, (4990, 10), (0.7, 1), ((0, 0), (0, 0)), idle_inputs=20),
    "5,000 pieces, mostly shared": GaussianDebris(1, (5000,), (0.15,)),
}
