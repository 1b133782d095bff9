"""Ascents from version 2 of NOAA's Integrated Global Radiosonde Archive."""

import re
from datetime import date
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.winds.ascents import Ascents, Wanted, check_count, make_ascent
from tailzone.models.fall.atmosphere import dry_density_kg_m3, make_geometric_m
from tailzone.models.fall.profiles import wind_components

_HEADER = re.compile(r"^#(\w{11}) (\d{4}) (\d\d) (\d\d) \d\d [ \d]{4} ([ \d]{4})(.*)$", re.MULTILINE)
# Pressure in Pa, geopotential height in m, temperature in 0.1 °C, direction in degrees, and speed in 0.1 m/s.
_COLUMNS = ((9, 15), (16, 21), (22, 27), (40, 45), (46, 51))
_WIDTH = 51
_ROW = np.dtype(
    {
        "names": ["pressure", "height", "temperature", "direction", "speed"],
        "formats": [f"S{end - start}" for start, end in _COLUMNS],
        "offsets": [start for start, _ in _COLUMNS],
        "itemsize": _WIDTH,
    }
)
_MISSING = (-9999, -8888)
# Past the levels that have a height, one is found from the pressure within this many scale heights.
_SCALE_HEIGHTS_M, _REACH = (8_000.0, 6_500.0), 0.3
_AGAIN = "the file is cut short or its spacing was changed: download it again"


def is_igra(text: str) -> bool:
    return bool(_HEADER.search(text, 0, 4_000))


def read_igra(path: Path, text: str, wanted: Wanted) -> Ascents:
    headers = list(_HEADER.finditer(text))
    check_count(path, sum(wanted.takes(int(header[3])) for header in headers))
    found, places_deg, line = [], {}, text.count("\n", 0, headers[0].start()) + 1
    for header, end in zip(headers, [*(header.start() for header in headers[1:]), len(text)], strict=True):
        if wanted.takes(int(header[3])):
            where = f"{path}: line {line}"
            rows = [row for row in text[header.end() : end].split("\n") if row.strip()]
            if str(len(rows)) != header[5].strip():
                raise InputError(f"{where}: the ascent has {len(rows)} of its {header[5].strip()} levels; {_AGAIN}")
            try:
                day = date(int(header[2]), int(header[3]), int(header[4]))
                places_deg[header[1]] = int(header[0][55:62]) / 1e4, int(header[0][63:71]) / 1e4
            except ValueError:
                raise InputError(f"{where}: the date or the place of the ascent is illegible; {_AGAIN}") from None
            pressure_pa, height_m, temperature, from_deg, speed = _read_rows(path, line + 1, rows)
            density = dry_density_kg_m3(pressure_pa, temperature / 10 + 273.15 if wanted.density else np.nan * speed)
            height_m = make_geometric_m(_fill_heights_m(pressure_pa, height_m))
            east, north = wind_components(speed / 10, np.where(speed == 0, 0, from_deg))
            if ascent := make_ascent(where, height_m, east, north, density, day):
                found.append(ascent)
        line += text.count("\n", header.start(), end)
    notes = Notes()
    notes.explain("wind-read", f"IGRA 2, station {', '.join(list(places_deg)[:5])}")
    return Ascents(found, notes, list(places_deg.values()))


def _read_rows(path: Path, first_line: int, rows: list[str]) -> Floats:
    try:
        return _convert(rows)
    except ValueError:
        for line, row in enumerate(rows, first_line):
            try:
                _convert([row])
            except ValueError:
                raise InputError(f"{path}: line {line}: is not a level of IGRA 2; {_AGAIN}") from None
        raise


def _convert(rows: list[str]) -> Floats:
    if any(len(row.rstrip()) != _WIDTH for row in rows):
        raise ValueError("a row is not of the format's width")
    table = np.array(rows, dtype=f"S{_WIDTH}").view(_ROW)
    values = np.array([table[name].astype(int) for name in _ROW.names or ()])
    return np.where(np.isin(values, _MISSING), np.nan, values)


def _fill_heights_m(pressure_pa: Floats, height_m: Floats) -> Floats:
    """Many winds come with a pressure alone. Height is nearly linear in its logarithm."""
    rise = -np.log(np.where(pressure_pa > 0, pressure_pa, np.nan))
    known = np.isfinite(rise + height_m)
    if not known.any():
        return height_m
    knots, first = np.unique(rise[known], return_index=True)
    levels_m = height_m[known][first]
    knots = np.r_[knots[0] - _REACH, knots, knots[-1] + _REACH]
    levels_m = np.r_[levels_m[0] - _REACH * _SCALE_HEIGHTS_M[0], levels_m, levels_m[-1] + _REACH * _SCALE_HEIGHTS_M[1]]
    return np.where(np.isnan(height_m), np.interp(rise, knots, levels_m, left=np.nan, right=np.nan), height_m)
