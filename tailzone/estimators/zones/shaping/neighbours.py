"""Output density from nearest neighbours: rough, but with no scale of its own, so it can steer the sampling."""

import math

import numpy as np
from scipy.spatial import KDTree

from tailzone.arrays import Floats
from tailzone.estimators.zones.cloud import WeightedOutputs
from tailzone.estimators.zones.shaping.frames import Frame, patches

_NEIGHBOURS = 12


class NeighbourDensity:
    """The sparsity, minus the log density, of a cloud of finite points."""

    def __init__(self, cloud: WeightedOutputs) -> None:
        self._weights = cloud.weights
        self._frame = Frame.of(cloud.points, keep=0.8)
        self._tree = KDTree(self._frame.inward(cloud.points), balanced_tree=False)

    def sparsity(self, points: Floats, *, own: bool = False) -> Floats:
        """`own` says that the points are the cloud's: each is then left out of its own estimate."""
        count = min(_NEIGHBOURS + own, len(self._weights))
        ranks = list(range(min(1 + own, count), count + 1))
        distances, rows = self._tree.query(self._frame.inward(points).clip(-1e100, 1e100), k=ranks)
        log_area = 2 * np.log(distances[:, -1].clip(1e-12)) + math.log(math.pi * self._frame.unit_area)
        # Where the density falls steeply, the sum would speak only for the innermost neighbour.
        weights = self._weights[rows]
        weight = np.minimum(weights.sum(axis=1), 1.5 * len(ranks) * np.median(weights, axis=1))
        return np.asarray(log_area - np.log(weight.clip(1e-300)))


def sparsity(cloud: WeightedOutputs) -> Floats:
    """Each point's sparsity among the others of its patch; infinite for a failed run."""
    scores = np.full(len(cloud), np.inf)
    finite = np.flatnonzero(cloud.finite)
    stragglers = []
    for patch in patches(cloud.points[finite]) if len(finite) else []:
        rows = finite[patch.rows]
        if len(rows) > 3 * _NEIGHBOURS:
            scores[rows] = NeighbourDensity(cloud[rows]).sparsity(cloud.points[rows], own=True)
        else:
            stragglers += rows.tolist()
    if stragglers:
        scores[stragglers] = NeighbourDensity(cloud[finite]).sparsity(cloud.points[stragglers], own=True)
    return scores
