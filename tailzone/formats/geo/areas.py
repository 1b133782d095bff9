"""Named areas from a GeoJSON, KML or KMZ file."""

import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.geo.features import Outline
from tailzone.formats.geo.geojson import geojson_outlines
from tailzone.formats.geo.globe import enclosed, outline, polygons, unwrapped
from tailzone.formats.geo.kml import kml_outlines, unpack_kmz
from tailzone.formats.notes import Notes
from tailzone.formats.text import read_text

MAX_AREAS_MB = 20
MAX_AREAS = 100
MAX_CORNERS = 200_000
MAX_NAME_LENGTH = 80

_MAX_TURNS = 3
_NAMES_LISTED = 8


@dataclass(frozen=True)
class Area:
    """`shape` is in longitude and latitude, cut at the 180° meridian. Its edges are straight in those coordinates."""

    name: str
    shape: MultiPolygon


@dataclass(frozen=True)
class AreaFile:
    areas: list[Area]
    notes: Notes


def read_areas(path: Path) -> AreaFile:
    """An area for each feature or placemark that has polygons."""
    if _is_archive(path):
        found = kml_outlines(path, unpack_kmz(path, MAX_AREAS_MB))
    else:
        text = read_text(path, max_mb=MAX_AREAS_MB).lstrip()
        if not text.startswith(("<", "{", "[")):
            raise InputError(f"{path}: is neither GeoJSON nor KML; export the areas in one of these")
        found = kml_outlines(path, text) if text.startswith("<") else geojson_outlines(path, text)
    outlines = [item for item in found if item.polygons]
    if not outlines:
        raise InputError(f"{path}: holds no polygon; draw each area as a polygon, since points and lines have no area")
    if len(outlines) > MAX_AREAS:
        raise InputError(f"{path}: {len(outlines)} areas, over the limit of {MAX_AREAS}; merge some or drop far ones")
    names = _distinct_names(outlines)
    rings = [_rings(f"{path}: {name}", item) for name, item in zip(names, outlines, strict=True)]
    every_ring = [ring for area in rings for polygon in area for ring in polygon]
    if sum(map(len, every_ring)) > MAX_CORNERS:
        raise InputError(f"{path}: over the limit of {MAX_CORNERS:,} corners; simplify the outlines")

    notes = Notes()
    if others := sum(item.other_shapes for item in found):
        listed = _list_names(item for item in found if item.other_shapes)
        notes.warn(
            "shapes-left-out", f"{path.name}: {others} point(s), line(s) or empty feature(s) were left out{listed}"
        )
    if hidden := [item for item in found if item.hidden_areas and not item.polygons]:
        notes.doubt(
            "areas-left-out",
            f"{path.name}: closed lines and points with a radius were left out{_list_names(hidden)} "
            "Draw them as polygons, or remove them.",
        )
    if any((unwrapped(ring) != ring).any() for ring in every_ring):
        notes.warn(
            "long-edge", f"{path.name}: an edge that spans over 180° of longitude was taken the short way round."
        )
    areas = [Area(name, _shape(f"{path}: {name}", area)) for name, area in zip(names, rings, strict=True)]
    notes.explain(
        "areas-read",
        f"{path.name}: {len(areas)} area(s), in longitude and then latitude on WGS 84, with edges straight in those",
    )
    return AreaFile(areas, notes)


def _list_names(outlines: Iterable[Outline]) -> str:
    """The end of a sentence."""
    names = [name for item in outlines if (name := _tidy_name(item))]
    more = " and others" if len(names) > _NAMES_LISTED else ""
    return f": {', '.join(names[:_NAMES_LISTED])}{more}." if names else "."


def _tidy_name(item: Outline) -> str:
    return "".join(filter(str.isprintable, " ".join(item.name.split())))[:MAX_NAME_LENGTH]


def _is_archive(path: Path) -> bool:
    try:
        return path.is_file() and zipfile.is_zipfile(path)
    except (OSError, ValueError, zipfile.BadZipFile):
        return False  # read_text names the cause


def _distinct_names(outlines: list[Outline]) -> list[str]:
    given = [_tidy_name(item) for item in outlines]
    counts = Counter(given)
    return [
        f"area {number}" if not name else name if counts[name] == 1 else f"{name} (area {number})"
        for number, name in enumerate(given, 1)
    ]


def _rings(where: str, item: Outline) -> list[list[Floats]]:
    found = []
    for polygon in item.polygons:
        if not isinstance(polygon, list) or not polygon:
            raise InputError(f"{where}: a polygon must be a list of rings; export the file again")
        found.append([_ring(where, ring) for ring in polygon])
    return found


def _ring(where: str, positions: object) -> Floats:
    try:
        if not isinstance(positions, list) or not all(isinstance(position, list) for position in positions):
            raise TypeError
        if any(len(position) > 4 for position in positions):
            raise ValueError
        ring = np.array([(float(position[0]), float(position[1])) for position in positions]).reshape(-1, 2)
    except (TypeError, ValueError, IndexError, OverflowError):
        raise InputError(f"{where}: a ring must be a list of longitude, latitude pairs; export it again") from None
    wrong = ~((abs(ring[:, 0]) <= 360) & (abs(ring[:, 1]) <= 90))
    if wrong.any():
        longitude, latitude = ring[wrong][0]
        raise InputError(f"{where}: ({longitude:g}, {latitude:g}) is not on Earth; give degrees, longitude first")
    if len(np.unique(ring, axis=0)) < 3:
        raise InputError(f"{where}: a ring has fewer than three corners; add the missing ones")
    ring = ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[0]])
    if np.ptp(unwrapped(ring)[:, 0]) > 360 * _MAX_TURNS:
        raise InputError(f"{where}: a ring winds round the Earth again and again; list its corners in order")
    return ring


def _shape(where: str, area: list[list[Floats]]) -> MultiPolygon:
    parts = []
    for rings in area:
        shell, *holes = (_filled(where, ring) for ring in rings)
        if any((hole - shell).area > hole.area / 2 for hole in holes):
            raise InputError(
                f"{where}: a polygon's further rings are its holes, but one lies outside the first, where it "
                "encloses no area; make each part a polygon of its own"
            )
        parts.append(shell.difference(shapely.union_all(holes)))
    shape = MultiPolygon(polygons(shapely.union_all(parts)))
    if shape.is_empty:
        raise InputError(f"{where}: encloses no area; check its corners and holes")
    return shape


def _filled(where: str, ring: Floats) -> Geometry:
    north = bool(ring[:, 1].mean() > 0)
    drawn, shape = outline(ring, north=north), enclosed(ring, north=north)
    # Coastlines often touch themselves, which does no harm. Corners out of order change the area.
    if not drawn.is_valid and abs(drawn.area - shape.area) > 1e-3 * shape.area:
        place = shapely.is_valid_reason(drawn).partition("[")[2].rstrip("]")
        raise InputError(f"{where}: the outline crosses itself at ({place}); list the corners in order round the area")
    return shape
