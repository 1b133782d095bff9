"""A score on the plane, held on one grid per patch, whose low sets are the candidate zones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from tailzone.arrays import Floats
from tailzone.estimators.zones.shaping.frames import Frame

Region = shapely.Polygon | shapely.MultiPolygon

_AROUND = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(6) * np.pi / 3])


class Family(Protocol):
    """Nested regions: for each level, the points that score no more."""

    def scores(self, points: Floats) -> Floats: ...

    def scores_nearby(self, points: Floats) -> Floats:
        """The highest score a short step away: above the level, the point is outside the region or nearly so."""

    def region(self, level: float) -> Region: ...


@dataclass(frozen=True)
class Tile:
    """Scores at the nodes of a grid. `frame` maps node numbers to the plane."""

    frame: Frame
    values: Floats
    step: float = 0.0  # in nodes: how far `scores_nearby` looks

    def scores(self, points: Floats, offsets: Floats) -> Floats:
        nodes = self.frame.inward(points)
        inside = ((nodes >= 0) & (nodes <= np.array(self.values.shape) - 1)).all(axis=1)
        scores = np.full(len(points), np.inf)
        scores[inside] = np.max(
            [
                ndimage.map_coordinates(self.values, (nodes[inside] + self.step * offset).T, order=1, mode="nearest")
                for offset in offsets
            ],
            axis=0,
        )
        return scores

    def parts(self, level: float) -> list[shapely.Polygon]:
        contours = contourpy.contour_generator(z=self.values.T, fill_type=contourpy.FillType.OuterOffset)
        parts = []
        for points, offsets in zip(*contours.filled(min(self.values.min(), level) - 1, level), strict=True):
            rings = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
            part = shapely.Polygon(rings[0], rings[1:]).simplify(0.02)
            parts.append(shapely.transform(part, self.frame.outward))
        return parts


@dataclass(frozen=True)
class Field:
    tiles: Sequence[Tile]

    def scores(self, points: Floats) -> Floats:
        return self._least(points, np.zeros((1, 2)))

    def scores_nearby(self, points: Floats) -> Floats:
        return self._least(points, np.vstack([[0, 0], _AROUND]))

    def area(self, level: float) -> float:
        return sum(int(np.count_nonzero(tile.values <= level)) * tile.frame.unit_area for tile in self.tiles)

    def region(self, level: float) -> Region:
        return merged([part for tile in self.tiles for part in tile.parts(level)])

    def _least(self, points: Floats, offsets: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(np.min([tile.scores(points, offsets) for tile in self.tiles], axis=0))


def merged(parts: Sequence[Region]) -> Region:
    """The union, as a valid polygon or several."""
    whole = shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))
    return shapely.Polygon() if whole.is_empty else whole
