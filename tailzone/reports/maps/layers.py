"""A map as plain data: its layers, their styles and their labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely import Geometry

from tailzone.arrays import Floats
from tailzone.models.local_plane import LocalPlane

KM_PER_UNIT = {"km": 1.0, "nmi": 1.852}


@dataclass(frozen=True)
class Style:
    """How a layer looks. The page has no hatching, and all its markers are round."""

    colour: str  # of lines, edges and points
    width_pt: float = 1.0
    dashes: tuple[float, ...] = ()  # drawn and left out in turn, in widths
    opacity: float = 1.0
    fill: str | None = None  # of areas, and of the middle of a marker
    fill_opacity: float = 1.0
    hatch: str = ""  # Matplotlib's pattern
    marker: str = "o"  # Matplotlib's symbol
    size_pt: float = 4.0


@dataclass(frozen=True)
class Label:
    text: str
    place: ArrayLike | None = None  # in the map's plane; by default within the layer's shape
    side: Literal["on", "above", "below"] = "above"
    colour: str | None = None  # in print; by default that of all text
    bold: bool = False
    optional: bool = False  # it is left out rather than cover another
    in_print: str | None = None  # a shorter text, or an empty one, for a map that cannot be zoomed


@dataclass(frozen=True)
class Layer:
    """Areas, lines or points in one style, with one entry in the legend and one switch on the page.

    The `role` says what else a map makes of them:

    - zone: the page names the smallest that holds the pointer.
    - area: the page names each that holds the pointer.
    - contour: likewise, but only while it is switched on.
    - track: the locator shows all of it.
    - start: the locator names it, and a printed map with no shore has rings of equal distance from it.
    """

    name: str
    shape: Geometry  # in the map's plane
    style: Style
    role: Literal["zone", "area", "contour", "track", "start", ""] = ""
    labels: Sequence[Label] = ()
    milestones: Sequence[Label] = ()  # in their order along a line; a view marks a few, well apart
    counts: Floats | None = None  # how many of `name` each point stands for, which sets its size
    group: str = ""  # a group shares one entry in the legend, and one switch if it is large
    shown: bool = True  # False keeps it for a reader of the page to switch on


@dataclass(frozen=True)
class Map:
    """Layers from the bottom up, and the `subject` that the view fits.

    With a `plane`, the map is on the Earth: shapes are in its km, and coasts and a graticule are added.
    """

    layers: Sequence[Layer]
    subject: Geometry
    plane: LocalPlane | None = None
    scale_unit: Literal["km", "nmi"] = "km"  # of the scale bar, on the Earth
    axes: tuple[str, str] = ("x", "y")  # their names and units, off the Earth
    true_scale: bool = True  # False lets each of those axes have its own scale
    close_ups: Sequence[Geometry] = ()  # further places where the page wants the coast in detail

    def shares_plane(self, other: Map) -> bool:
        return (self.plane, self.axes) == (other.plane, other.axes)

    def merged(self, other: Map) -> Map:
        """With the other's layers of new names too. Those with no role start switched off."""
        names = {layer.name for layer in self.layers}
        added = [layer if layer.role else replace(layer, shown=False) for layer in other.layers]
        layers = [*self.layers, *(layer for layer in added if layer.name not in names)]
        return replace(self, layers=layers, close_ups=[*self.close_ups, other.subject])


def line_through(points: ArrayLike) -> Geometry:
    """A line that breaks where a point is missing, or is the antipode, which a plane puts at infinity."""
    points = np.reshape(points, (-1, 2))
    runs = np.split(points, np.flatnonzero(~np.isfinite(points).all(axis=1)))
    finite_runs = [run[np.isfinite(run).all(axis=1)] for run in runs]
    return shapely.MultiLineString([run for run in finite_runs if len(run) > 1])


def dots_at(points: ArrayLike) -> Geometry:
    return shapely.multipoints(np.reshape(points, (-1, 2)))


def split_shape(shape: Geometry) -> tuple[Floats, NDArray[np.object_], NDArray[np.object_]]:
    """The points, the lines and the rings of the areas. Shells run anticlockwise, and holes clockwise."""
    parts = shapely.get_parts(shape)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    parts = parts[~shapely.is_empty(parts)]
    dimensions = shapely.get_dimensions(parts)
    rings = shapely.get_rings(shapely.orient_polygons(parts[dimensions == 2]))
    return shapely.get_coordinates(parts[dimensions == 0]), parts[dimensions == 1], rings


def dot_diameters_pt(counts: Floats) -> Floats:
    """A dot's area grows as the root of its count, so that a village still shows beside a city."""
    diameters_pt: Floats = np.sqrt(0.3 + 26 * np.sqrt(counts / counts.max()))
    return diameters_pt
