"""People on the ground, as patches over each of which they are spread evenly: the cells of a grid, or towns."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyproj import Transformer
from scipy.spatial import cKDTree

from tailzone.arrays import Bools, Floats, Ints
from tailzone.models.fall.forces import ECCENTRICITY_2, RADIUS_M
from tailzone.models.geodesy import to_earth_fixed

# Cells are gathered into places about this wide.
_PLACE_M = 8_000.0
_MAX_PATCHES = 400_000


class Patches(NamedTuple):
    latitude_deg: Floats
    longitude_deg: Floats
    people: Floats
    side_m: Floats  # of a square with the same area


class Presence(NamedTuple):
    """An entry for each pair of a point and a patch with people that holds it."""

    point: Ints
    place: Ints
    people_per_m2: Floats
    side_m: Floats


class Place(NamedTuple):
    name: str  # empty for a block of cells
    latitude_deg: float
    longitude_deg: float
    people: float


def area_below_m2(latitude_deg: Floats) -> Floats:
    """The area of the ellipsoid between the equator and each parallel."""
    sine, eccentricity = np.sin(np.radians(np.clip(latitude_deg, -90, 90))), np.sqrt(ECCENTRICITY_2)
    shape = sine / (1 - ECCENTRICITY_2 * sine**2) + np.arctanh(eccentricity * sine) / eccentricity
    return np.asarray(np.pi * RADIUS_M**2 * (1 - ECCENTRICITY_2) * shape)


@dataclass(frozen=True, eq=False)
class Axes:
    """A raster's x and y: longitude and latitude, or those of the projection `crs`."""

    crs: str | None = None

    def from_degrees(self, latitude_deg: Floats, longitude_deg: Floats, west: float) -> tuple[Floats, Floats]:
        """Longitudes come within the turn that starts at `west`."""
        if self.crs is None:
            return west + (longitude_deg - west) % 360, latitude_deg
        x, y = self._transformer.transform(longitude_deg, latitude_deg)
        return np.asarray(x), np.asarray(y)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if self.crs is not None:
            x, y = self._transformer.transform(x, y, direction="INVERSE")
        with np.errstate(invalid="ignore"):
            return np.asarray(y), (np.asarray(x) + 180) % 360 - 180

    def measure_cells_m2(self, west: Floats, east: Floats, south: Floats, north: Floats) -> Floats:
        if self.crs is None:
            return (area_below_m2(north) - area_below_m2(south)) * (east - west) / 360
        # From a small square at the centre: a corner may lie off the projection's world.
        x, y = np.broadcast_arrays((west + east) / 2, (south + north) / 2)
        with np.errstate(invalid="ignore"):
            centre, right, above = (
                to_earth_fixed(*self.to_degrees(x + dx, y + dy)) for dx, dy in ((0, 0), (1, 0), (0, 1))
            )
        scale = np.nan_to_num(np.linalg.norm(np.cross(right - centre, above - centre), axis=-1), nan=1.0)
        return np.asarray(scale * (east - west) * (north - south))

    @cached_property
    def _transformer(self) -> Transformer:
        return Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)


@dataclass(frozen=True, eq=False)
class PopulationGrid:
    """`people` has a row for each step of `y_edges` and a column for each of `x_edges`. Both rise."""

    axes: Axes
    x_edges: Floats
    y_edges: Floats
    people: Floats
    extent: tuple[float, float, float, float]  # west, south, east and north of the whole file

    def covers(self, latitude_deg: Floats, longitude_deg: Floats) -> Bools:
        west, south, east, north = self.extent
        x, y = self.axes.from_degrees(latitude_deg, longitude_deg, west)
        return (west <= x) & (x <= east) & (south <= y) & (y <= north)

    def find(self, latitude_deg: Floats, longitude_deg: Floats) -> Presence:
        x, y = self.axes.from_degrees(latitude_deg, longitude_deg, self.x_edges[0])
        row, column = np.searchsorted(self.y_edges, y, "right") - 1, np.searchsorted(self.x_edges, x, "right") - 1
        point = np.flatnonzero((row >= 0) & (row < len(self.people)) & (column >= 0) & (column < self.people.shape[1]))
        point = point[self.people[row[point], column[point]] > 0]
        row, column = row[point], column[point]
        area_m2 = self._measure_m2(row, column)
        place = row // self._place_cells * self.people.shape[1] + column // self._place_cells
        return Presence(point, place, self.people[row, column] / area_m2, np.sqrt(area_m2))

    def describe_place(self, place: int) -> Place:
        top, left = (index * self._place_cells for index in divmod(place, self.people.shape[1]))
        block = self.people[top : top + self._place_cells, left : left + self._place_cells].astype(float)
        x = np.average(_middles(self.x_edges[left : left + block.shape[1] + 1]), weights=block.sum(axis=0))
        y = np.average(_middles(self.y_edges[top : top + len(block) + 1]), weights=block.sum(axis=1))
        latitude_deg, longitude_deg = self.axes.to_degrees(np.array([x]), np.array([y]))
        return Place("", float(latitude_deg[0]), float(longitude_deg[0]), float(block.sum()))

    @cached_property
    def cell_m(self) -> float:
        """The side of a middle cell."""
        return float(np.sqrt(self._measure_m2(*(np.array([size // 2]) for size in self.people.shape))[0]))

    @cached_property
    def patches(self) -> Patches:
        """The cells with people; or blocks of them, if they are very many."""
        if np.count_nonzero(self.people) > _MAX_PATCHES:
            return self.coarsen(2).patches
        row, column = np.nonzero(self.people)
        latitude_deg, longitude_deg = self.axes.to_degrees(_middles(self.x_edges)[column], _middles(self.y_edges)[row])
        found = (
            latitude_deg,
            longitude_deg,
            self.people[row, column].astype(float),
            self._measure_m2(row, column) ** 0.5,
        )
        return Patches(*(part[np.isfinite(latitude_deg)] for part in found))

    @cached_property
    def greatest_per_m2(self) -> float:
        rows = np.arange(len(self.people))
        columns = self.people.argmax(axis=1)
        return float(np.max(self.people[rows, columns] / np.maximum(self._measure_m2(rows, columns), 1e-9)))

    def coarsen(self, factor: int) -> "PopulationGrid":
        people = sum_blocks(self.people, factor)
        return PopulationGrid(self.axes, thin(self.x_edges, factor), thin(self.y_edges, factor), people, self.extent)

    @cached_property
    def _place_cells(self) -> int:
        return max(1, round(_PLACE_M / self.cell_m))

    def _measure_m2(self, row: Ints, column: Ints) -> Floats:
        x, y = self.x_edges, self.y_edges
        return self.axes.measure_cells_m2(x[column], x[column + 1], y[row], y[row + 1])


def sum_blocks(values: Floats, factor: int) -> Floats:
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], factor), axis=axis)
    return values


def thin(edges: Floats, factor: int) -> Floats:
    return np.append(edges[:-1:factor], edges[-1])


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


@dataclass(frozen=True, eq=False)
class Towns:
    """Each is a disc. Where two overlap, their people add up."""

    names: list[str]
    patches: Patches

    def find(self, latitude_deg: Floats, longitude_deg: Floats) -> Presence:
        landed = np.flatnonzero(np.isfinite(latitude_deg))
        points = cKDTree(to_earth_fixed(latitude_deg[landed], longitude_deg[landed]), balanced_tree=False)
        towns = self.patches
        near = np.flatnonzero(
            ((self._centres_m + self._radii_m[:, None] >= points.mins).all(axis=1))
            & ((self._centres_m - self._radii_m[:, None] <= points.maxes).all(axis=1))
        )
        inside = points.query_ball_point(self._centres_m[near], self._radii_m[near], return_sorted=False)
        place = np.repeat(near, [len(each) for each in inside])
        point = landed[np.concatenate([[], *inside]).astype(int)]
        return Presence(point, place, towns.people[place] / towns.side_m[place] ** 2, towns.side_m[place])

    def describe_place(self, place: int) -> Place:
        return Place(self.names[place], *(float(column[place]) for column in self.patches[:3]))

    @cached_property
    def greatest_per_m2(self) -> float:
        at_centres = self.find(self.patches.latitude_deg, self.patches.longitude_deg)
        return float(np.bincount(at_centres.point, at_centres.people_per_m2).max(initial=0))

    @cached_property
    def _centres_m(self) -> Floats:
        return to_earth_fixed(self.patches.latitude_deg, self.patches.longitude_deg)

    @cached_property
    def _radii_m(self) -> Floats:
        return self.patches.side_m / np.sqrt(np.pi)


Population = PopulationGrid | Towns
