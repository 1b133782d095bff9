"""Clusters of people who lie between the falls drawn so far, so that no fall may have hit them yet."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from tailzone.arrays import Floats, Ints
from tailzone.models.geodesy import to_earth_fixed
from tailzone.models.launch.population import Patches

# A Gaussian of this standard deviation, in sides of a square, is the best one to hit it with.
SD_PER_SIDE = 0.36

_NEIGHBOURS = 6  # the distance to the last of them is a fall's spacing
_CLUSTERS_PER_FALL = 4
_REACH = 3.0  # spacings
_FINEST_M, _LEVELS = 16.0, 18


class _ClusterLevel(NamedTuple):
    position_m: Floats
    people: Floats
    sd_m: Floats
    tree: cKDTree


class ClusterPairs(NamedTuple):
    """An entry for each pair of a fall and a cluster of people near it."""

    fall: Ints
    cluster: Ints  # the same for pairs that share one
    position_m: Floats
    sd_m: Floats
    people_per_m2: Floats  # at the fall, were the cluster blurred to the spacing of the falls


@dataclass
class PopulationPyramid:
    """The population gathered in cubes whose side doubles from level to level."""

    patches: Patches
    _levels: dict[int, _ClusterLevel] = field(default_factory=dict)

    def pair_with_falls(self, position_m: Floats) -> ClusterPairs:
        """Each fall is paired with clusters that are about as wide as the spacing of the falls round it."""
        parts = [ClusterPairs(np.empty(0, int), np.empty(0, int), np.empty((0, 3)), np.empty(0), np.empty(0))]
        if len(position_m) > _NEIGHBOURS and len(self.patches.people):
            falls = cKDTree(position_m, balanced_tree=False)
            spacing_m = np.maximum(falls.query(position_m, [_NEIGHBOURS + 1])[0][:, 0], _FINEST_M)
            levels = np.minimum(np.log2(spacing_m / _FINEST_M).astype(int), _LEVELS - 1)
            for level in np.unique(levels):
                parts.append(self._pair(int(level), np.flatnonzero(levels == level), falls, spacing_m))
        return ClusterPairs(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def _pair(self, level: int, rows: Ints, falls: cKDTree, spacing_m: Floats) -> ClusterPairs:
        clusters = self._gather(level)
        reach_m = _REACH * _FINEST_M * 2 ** (level + 1)
        distance_m, found = clusters.tree.query(falls.data[rows], _CLUSTERS_PER_FALL, distance_upper_bound=reach_m)
        is_near = np.isfinite(distance_m)
        fall, cluster, distance_m = rows[np.nonzero(is_near)[0]], found[is_near], distance_m[is_near]
        # Where falls already crowd round a cluster, those farther off say nothing of it.
        distinct, which = np.unique(cluster, return_inverse=True)
        crowding_m = falls.query(clusters.position_m[distinct], [_NEIGHBOURS])[0][which, 0]
        variance_m2 = np.minimum(spacing_m[fall], crowding_m) ** 2 + clusters.sd_m[cluster] ** 2
        kept = distance_m**2 < _REACH**2 * variance_m2
        density = clusters.people[cluster] * np.exp(-(distance_m**2) / (2 * variance_m2)) / (2 * np.pi * variance_m2)
        fall, cluster = fall[kept], cluster[kept]
        position_m, sd_m = clusters.position_m[cluster], clusters.sd_m[cluster]
        return ClusterPairs(fall, cluster * _LEVELS + level, position_m, sd_m, density[kept])

    def _gather(self, level: int) -> _ClusterLevel:
        """Patches much wider than the level's cubes are left out: falls so close together cannot miss them."""
        if level not in self._levels:
            side_m = _FINEST_M * 2**level
            latitude_deg, longitude_deg, people, patch_m = (
                part[self.patches.side_m <= 4 * side_m] for part in self.patches
            )
            position_m = to_earth_fixed(latitude_deg, longitude_deg)
            cubes = np.floor(position_m / side_m).astype(np.int64) + 2**20
            cube = np.unique(cubes @ [2**42, 2**21, 1], return_inverse=True)[1]
            total = np.bincount(cube, people).astype(float)
            centre_m = np.column_stack([np.bincount(cube, people * axis) / total for axis in position_m.T])
            spread_m2 = np.sum((position_m - centre_m[cube]) ** 2, axis=1) / 2 + (SD_PER_SIDE * patch_m) ** 2
            sd_m = np.sqrt(np.bincount(cube, people * spread_m2) / total)
            self._levels[level] = _ClusterLevel(centre_m, total, sd_m, cKDTree(centre_m, balanced_tree=False))
        return self._levels[level]
