"""A raster of people, read by window whatever its format."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.models.launch.population import Axes, PopulationGrid, sum_blocks, thin

Values = Literal["count", "per_km2"]

MAX_RASTER_SIDE = 2_000_000
MAX_CELLS_READ = 4_000_000_000
# A larger window is summed in blocks.
MAX_WINDOW_CELLS = 25_000_000
STRIP_CELLS = 4_000_000

_USUAL_NO_DATA = (-9999.0, -99999.0, -32768.0, -200.0)
_NO_DATA_BELOW = -1e9
_MAX_PEOPLE = 2e10
_WINDOW_MARGIN = 0.25
_MIN_MARGIN_DEG, _MIN_MARGIN_M = 0.5, 50_000.0


@dataclass(frozen=True)
class Raster:
    """`read_strips(first row, end row, rows a strip, runs of columns)` gives the values, with the north row first."""

    path: Path
    axes: Axes
    west: float
    north: float
    cell: tuple[float, float]  # width and height
    shape: tuple[int, int]  # rows and columns
    no_data: float | None
    read_strips: Callable[[int, int, int, list[slice]], Iterator[Floats]]

    def __post_init__(self) -> None:
        if not (0 < min(self.shape) <= max(self.shape) <= MAX_RASTER_SIDE):
            raise InputError(f"{self.path}: should have from 1 to {MAX_RASTER_SIDE:,} rows and columns; crop it")
        if not (min(self.cell) > 0 and np.isfinite(self.extent).all()):
            raise InputError(f"{self.path}: its cell size should be above 0, and its corner finite; correct its header")
        west, south, east, north = self.extent
        slack = 1.01 * max(self.cell)
        if self.axes.crs is None and (max(north, -south) > 90 + slack or east - west > 360 + slack or abs(west) > 361):
            raise InputError(
                f"{self.path}: runs from ({west:g}, {south:g}) to ({east:g}, {north:g}), which are not degrees; "
                'name its projection, as in crs = "ESRI:54009", or put its .prj file beside it'
            )

    @property
    def extent(self) -> tuple[float, float, float, float]:
        width, height = self.cell[0] * self.shape[1], self.cell[1] * self.shape[0]
        return self.west, self.north - height, self.west + width, self.north

    @property
    def goes_round(self) -> bool:
        return self.axes.crs is None and abs(self.cell[0] * self.shape[1] - 360) < self.cell[0] / 2

    def read_around(self, values: Values, latitude_deg: Floats, longitude_deg: Floats) -> PopulationGrid:
        """The window that holds these points, with a wide margin."""
        x, y = self.axes.from_degrees(latitude_deg, longitude_deg, (self.extent[0] + self.extent[2]) / 2 - 180)
        seen = np.isfinite(x + y)
        if not seen.any():
            return self.read_window(values, range(1), range(1))
        x, y = x[seen], y[seen]
        if self.goes_round:
            x = x[0] + (x - x[0] + 180) % 360 - 180
        min_margin = _MIN_MARGIN_DEG if self.axes.crs is None else _MIN_MARGIN_M
        margin = min_margin + _WINDOW_MARGIN * max(np.ptp(x), np.ptp(y))
        rows = _span((self.north - y.max() - margin) / self.cell[1], (self.north - y.min() + margin) / self.cell[1])
        columns = _span((x.min() - margin - self.west) / self.cell[0], (x.max() + margin - self.west) / self.cell[0])
        if not self.goes_round or len(columns) >= self.shape[1]:
            columns = _clip(columns, self.shape[1]) if not self.goes_round else range(self.shape[1])
        return self.read_window(values, _clip(rows, self.shape[0]), columns)

    def read_whole(self, values: Values) -> PopulationGrid:
        return self.read_window(values, range(self.shape[0]), range(self.shape[1]))

    def read_window(self, values: Values, rows: range, columns: range) -> PopulationGrid:
        """Columns past either end of a raster that goes round the Earth come from its other end."""
        cells = len(rows) * len(columns)
        if cells > MAX_CELLS_READ:
            raise InputError(
                f"{self.path}: {cells:,} of its cells are needed, past the limit of {MAX_CELLS_READ:,}; "
                "use a coarser raster"
            )
        factor = math.ceil(math.sqrt(cells / MAX_WINDOW_CELLS))
        x_edges = self.west + self.cell[0] * np.arange(columns.start, columns.stop + 1)
        y_edges = self.north - self.cell[1] * np.arange(rows.start, rows.stop + 1)
        in_file = np.arange(columns.start, columns.stop) % self.shape[1]
        runs = [slice(run[0], run[-1] + 1) for run in np.split(in_file, np.flatnonzero(np.diff(in_file) < 0) + 1)]
        height = factor * max(1, STRIP_CELLS // (factor * len(columns)))
        strips, top = [], 0
        for strip in self.read_strips(rows.start, rows.stop, height, runs):
            people = self._clean(strip, rows.start + top, in_file)
            if values == "per_km2":
                edges = y_edges[top : top + len(strip) + 1, None]
                people *= self.axes.measure_cells_m2(x_edges[:-1], x_edges[1:], edges[1:], edges[:-1]) / 1e6
            strips.append(sum_blocks(people, factor).astype(np.float32))
            top += len(strip)
        people = np.vstack(strips)[::-1]
        return PopulationGrid(self.axes, thin(x_edges, factor), thin(y_edges, factor)[::-1], people, self.extent)

    def _clean(self, strip: Floats, top: int, columns: Ints) -> Floats:
        marks = [*_USUAL_NO_DATA, *([] if self.no_data is None else [self.no_data])]
        with np.errstate(over="ignore"):
            is_blank = (
                np.isnan(strip) | (strip < _NO_DATA_BELOW) | np.isin(strip.astype(np.float32), np.array(marks, "f4"))
            )
        people = np.where(is_blank, 0.0, strip).astype(float)
        is_wrong = (people < 0) | (people > _MAX_PEOPLE)
        if is_wrong.any():
            row, column = np.argwhere(is_wrong)[0]
            raise InputError(
                f"{self.path}: row {top + row + 1:,}, column {columns[column] + 1:,} holds {people[row, column]:g}, "
                "which is no number of people; if it marks a cell without data, declare it as the no-data value"
            )
        return people


def read_axes(path: Path, crs: str | None) -> Axes:
    try:
        found = None if crs is None else CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f'{path}: its projection is not known; name one like crs = "ESRI:54009"') from None
    if found is not None and not (found.is_geographic or found.is_projected):
        raise InputError(f'{path}: its coordinates are not on the Earth; name a projection like crs = "ESRI:54009"')
    return Axes(None if found is None or found.is_geographic else found.to_wkt())


def _span(low: float, high: float) -> range:
    return range(math.floor(low), math.floor(high) + 1)


def _clip(span: range, size: int) -> range:
    start = min(max(span.start, 0), size - 1)
    return range(start, max(min(span.stop, size), start + 1))
