"""A score on the plane, held on one grid per patch, whose low sets are the candidate zones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import contourpy
import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from tailzone.arrays import Bools, Floats
from tailzone.estimators.zones.cloud import WeightedOutputs
from tailzone.estimators.zones.shaping.frames import Frame

Region: TypeAlias = shapely.Polygon | shapely.MultiPolygon

_HEAVY, _FELT = 0.3, 1e-3  # weights, over the risk
_REACH = 0.55  # of the way to the fourth neighbour
_AROUND = np.array([(0, 0), *((np.cos(angle), np.sin(angle)) for angle in np.arange(6) * np.pi / 3)])


class RegionFamily(Protocol):
    """Nested regions: for each level, the points that score no more."""

    def scores(self, points: Floats) -> Floats: ...

    def scores_nearby(self, cloud: WeightedOutputs, risk: float) -> Floats:
        """The highest score a short step from each point: above the level, it is outside the region or nearly so."""

    def region(self, level: float) -> Region: ...


@dataclass(frozen=True)
class Tile:
    """Scores at the nodes of a grid. `frame` maps node numbers to the plane."""

    frame: Frame
    values: Floats
    step: float = 0.0  # in nodes: the least that `scores_nearby` looks

    def scores(self, points: Floats) -> Floats:
        nodes, inside = self._nodes(points)
        scores = np.full(len(points), np.inf)
        scores[inside] = self._at(nodes[inside])
        return scores

    def scores_nearby(self, cloud: WeightedOutputs, risk: float) -> Floats:
        scores = self.scores(cloud.points)
        inside = np.isfinite(scores)
        heavy = inside & (cloud.weights > _HEAVY * risk)
        for rows, neighbours in ((heavy, cloud), (inside & ~heavy, cloud[:0])):
            around = self.frame.inward(self.surroundings(cloud.points[rows], neighbours, risk))
            scores[rows] = np.max([self._at(nodes) for nodes in around], axis=0)
        return scores

    def surroundings(self, points: Floats, neighbours: WeightedOutputs, risk: float) -> Floats:
        """Each point and six round it, as (7, n, 2). A sample speaks for the ground halfway to its neighbours."""
        nodes, (others, inside) = self.frame.inward(points), self._nodes(neighbours.points)
        others = others[inside & (neighbours.weights > _FELT * risk)]
        steps = np.full(len(nodes), self.step)
        if len(nodes) and len(others) > 5:
            steps = np.maximum(_REACH * KDTree(others, balanced_tree=False).query(nodes, k=[5])[0][:, 0], self.step)
        return self.frame.outward(nodes + steps[:, None] * _AROUND[:, None])

    def _nodes(self, points: Floats) -> tuple[Floats, Bools]:
        with np.errstate(invalid="ignore", over="ignore"):
            nodes = self.frame.inward(points)
        return nodes, np.asarray(((nodes >= 0) & (nodes <= np.array(self.values.shape) - 1)).all(axis=1))

    def _at(self, nodes: Floats) -> Floats:
        return np.asarray(ndimage.map_coordinates(self.values, nodes.T, order=1, mode="nearest"))

    def parts(self, level: float) -> list[shapely.Polygon]:
        contours = contourpy.contour_generator(z=self.values.T, fill_type=contourpy.FillType.OuterOffset)
        parts = []
        for points, offsets in zip(*contours.filled(min(self.values.min(), level) - 1, level), strict=True):
            rings = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
            part = shapely.Polygon(rings[0], rings[1:]).simplify(0.02)
            parts.append(shapely.transform(part, self.frame.outward))
        return parts


@dataclass(frozen=True)
class DensityField:
    tiles: Sequence[Tile]

    def scores(self, points: Floats) -> Floats:
        return np.asarray(np.min([tile.scores(points) for tile in self.tiles], axis=0))

    def scores_nearby(self, cloud: WeightedOutputs, risk: float) -> Floats:
        return np.asarray(np.min([tile.scores_nearby(cloud, risk) for tile in self.tiles], axis=0))

    def area(self, level: float) -> float:
        return sum(int(np.count_nonzero(tile.values <= level)) * tile.frame.unit_area for tile in self.tiles)

    def region(self, level: float) -> Region:
        return merged([part for tile in self.tiles for part in tile.parts(level)])


def merged(parts: Sequence[Region]) -> Region:
    """The union, as a valid polygon or several."""
    whole = shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))
    return shapely.Polygon() if whole.is_empty else whole
