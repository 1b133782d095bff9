"""The chance of landing in protected areas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from tailzone.arrays import Floats
from tailzone.cases.fallout.black_box import BlackBox
from tailzone.estimators.core.estimate import Estimate, Status
from tailzone.formats.geo.globe import edges_km

# The scatter may be a line: its width is taken as at least this share of its length.
_LEAST_WIDTH = 0.01
_STATUS_ORDER: tuple[Status, ...] = ("doubtful", "approximate", "ok", "unreached")


@dataclass(frozen=True)
class Depth:
    """A model that is positive where the stage lands in the area, and elsewhere falls with the distance from it.

    The sign is decided on the outline as it was read. The size only leads the search, so it is measured in units of the
    impacts' own scatter: then the nearest point of the area is also the likeliest.
    """

    box: BlackBox
    shape_deg: shapely.Geometry
    to_scatter: Floats

    def __call__(self, x: Floats) -> Floats:
        return self._at(*self.box.impact_deg(x))

    def of_nominal(self) -> float:
        return float(self._at(np.array([self.box.plane.latitude_deg]), np.array([self.box.plane.longitude_deg]))[0])

    def _at(self, latitude: Floats, longitude: Floats) -> Floats:
        points = self.box.plane.to_plane_km(latitude, longitude) @ self.to_scatter
        landed = np.flatnonzero(np.isfinite(points).all(axis=1))
        found, distance = self._edges.query_nearest(
            shapely.points(points[landed]), return_distance=True, all_matches=False
        )
        rows = landed[found[0]]
        depth = np.full(len(points), np.nan)
        inside = shapely.contains_xy(self.shape_deg, longitude[rows], latitude[rows])
        depth[rows] = np.where(inside, np.maximum(distance, 1e-12), -distance)
        return depth

    @cached_property
    def _edges(self) -> shapely.STRtree:
        lines = [line @ self.to_scatter for line in edges_km(self.shape_deg, self.box.plane)]
        return shapely.STRtree(
            shapely.linestrings(np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines]))
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_edges"}


def scatter_units(shifts_km: Floats) -> Floats:
    """The matrix that makes the scatter round, from the shift of the impact that one deviation of each input gives."""
    shifts_km = np.nan_to_num(shifts_km)
    variances, axes = np.linalg.eigh(shifts_km.T @ shifts_km)
    return axes / np.sqrt(np.maximum(variances, max(variances[-1] * _LEAST_WIDTH**2, 1e-12)))


def overlapping_groups(shapes: Sequence[shapely.Geometry]) -> list[list[int]]:
    """The shapes' indices, in groups that share no ground with each other."""
    overlap = np.zeros((len(shapes), len(shapes)), dtype=bool)
    for first, second in shapely.STRtree(shapes).query(shapes, predicate="intersects").T:
        overlap[first, second] = first < second and not shapes[first].touches(shapes[second])
    count, labels = connected_components(overlap, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def either(parts: Sequence[Estimate]) -> Estimate:
    """The chance of any of several exclusive events, from independent estimates."""
    if len(parts) == 1:
        return parts[0]
    total = sum(part.value for part in parts)
    error = math.hypot(*(part.value * part.relative_error for part in parts if part.value))
    status = min((part.status for part in parts), key=_STATUS_ORDER.index)
    return Estimate(min(total, 1.0), error / total if total else math.nan, partial(_summed_bounds, parts), status)


def _summed_bounds(parts: Sequence[Estimate], level: float) -> tuple[float, float]:
    """The margins of the parts that were seen add in quadrature. The bounds of the others simply add."""
    seen = [(part.value, *part.interval(level)) for part in parts if part.value]
    unseen = sum(part.interval(level)[1] for part in parts if not part.value)
    total = sum(value for value, _, _ in seen)
    below = math.hypot(*(value - low for value, low, _ in seen))
    above = math.hypot(*(high - value for value, _, high in seen))
    return float(np.clip(total - below, 0, 1)), float(np.clip(total + above + unseen, 0, 1))
