"""Weighted impacts as a density on the map, with its error: as fine as the falls allow, from the pad to the ocean."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from scipy.spatial import Delaunay, cKDTree
from shapely import Geometry

from tailzone.arrays import Bools, Floats, Ints

FINEST_KM = 0.025
FALLS_TO_SPLIT = 40

# The smoothing over a square and its eight neighbours.
_KERNEL = [(x, y, (2 - abs(x)) * (2 - abs(y)) / 16) for x, y in product((-1, 0, 1), repeat=2)]
_CHILDREN = np.array(list(product((0, 1), repeat=2)))
_ROW = 2**32
_FLOOR = 0.02  # of a contour's level: what empty ground counts as, in the logarithm


@dataclass(frozen=True)
class RiskMap:
    """The leaves of a quadtree, each with the sum of the weights for each km² round it."""

    centres_km: Floats
    sides_km: Floats
    values: Floats
    errors: Floats  # relative, and 0 where the value is

    def shift(self, standard_errors: float) -> Floats:
        return self.values * np.exp(standard_errors * self.errors)

    def find(self, points_km: Floats) -> Ints:
        """The nearest leaf to each point."""
        return np.asarray(cKDTree(self.centres_km).query(points_km)[1], dtype=int)

    def widen(self, chosen: Bools) -> Bools:
        """Those leaves, and the ones beside them."""
        tree, reach_km = cKDTree(self.centres_km), 1.51 * self.sides_km[chosen]
        beside = tree.query_ball_point(self.centres_km[chosen], reach_km, p=np.inf)
        return np.isin(np.arange(len(chosen)), np.concatenate([[], *beside]))

    def outline(self, level: float, standard_errors: float = 0.0) -> Geometry:
        """Where the risk is above the level. Its logarithm is taken as linear between the leaves."""
        height = np.log(np.maximum(self.shift(standard_errors) / level, _FLOOR))
        if not (height > 0).any():
            return shapely.Polygon()
        corners, triangles = self._mesh
        height = np.pad(height, (0, len(corners) - len(height)), constant_values=np.log(_FLOOR))
        edges = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
        first, second = edges[(height[edges[:, 0]] > 0) != (height[edges[:, 1]] > 0)].T
        part = np.clip(height[first] / (height[first] - height[second]), 1e-3, 1 - 1e-3)[:, None]
        crossings = corners[first] + part * (corners[second] - corners[first])
        return shapely.build_area(shapely.multilinestrings(crossings.reshape(-1, 2, 2)))

    @cached_property
    def _mesh(self) -> tuple[Floats, Ints]:
        low, high = self.centres_km.min(axis=0), self.centres_km.max(axis=0)
        frame = low + (high - low) * (1.2 * _CHILDREN - 0.1)
        # Squares put four points on one circle. A fixed, slight shear settles which diagonal is taken.
        corners = np.vstack([self.centres_km, frame])
        return corners, Delaunay((corners - (low + high) / 2) @ [[1, 0.01], [0, 1]]).simplices


def estimate_map(
    points_km: Floats, weights: Floats, falls_to_split: int = FALLS_TO_SPLIT, finest_km: float = FINEST_KM
) -> RiskMap:
    """A square is split while the falls in and round it are many, so the error is much the same everywhere."""
    points_km, weights = points_km[weights > 0], weights[weights > 0]
    if not len(weights):
        return RiskMap(_CHILDREN.astype(float), np.ones(4), np.zeros(4), np.zeros(4))
    low = points_km.min(axis=0)
    side_km = FINEST_KM * 2.0 ** np.ceil(np.log2(max(np.ptp(points_km, axis=0).max() / FINEST_KM, 4) / 3.9))
    low = low - 2 * side_km
    squares = np.array(list(product(range(8), repeat=2)))
    leaves = []
    while len(squares):
        keys, which = np.unique(np.floor((points_km - low) / side_km).astype(np.int64) @ [_ROW, 1], return_inverse=True)
        sums = np.column_stack([np.bincount(which, power) for power in (np.ones(len(weights)), weights, weights**2)])
        smoothed = np.zeros((len(squares), 3))
        for x, y, weight in _KERNEL:
            wanted = (squares + np.array([x, y])) @ [_ROW, 1]
            rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            has_falls = keys[rows] == wanted
            smoothed[has_falls] += sums[rows[has_falls]] * [weight, weight, weight**2]
        count, total, variance = smoothed.T
        splits = (count > falls_to_split) & (side_km > 1.5 * finest_km)
        centres_km, sides_km = low + (squares + 0.5) * side_km, np.full(len(squares), side_km)
        errors = np.sqrt(variance) / np.maximum(total, 1e-300)
        leaves.append([column[~splits] for column in (centres_km, sides_km, total / side_km**2, errors)])
        squares = (2 * squares[splits, None] + _CHILDREN).reshape(-1, 2)
        side_km /= 2
    return RiskMap(*map(np.concatenate, zip(*leaves, strict=True)))
