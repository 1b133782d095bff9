"""Profiles at one point of a reanalysis or forecast on pressure levels, such as ERA5 or GFS, in NetCDF 3 or 4."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.table.units import PRESSURES, SPEEDS, keep_letters
from tailzone.formats.winds.ascents import Ascents, Wanted, check_count, make_ascent
from tailzone.models.fall.atmosphere import STANDARD_GRAVITY_M_S2, dry_density_kg_m3, make_geometric_m

CLASSIC_MARK, HDF5_MARK = b"CDF", b"\x89HDF"
MAX_VALUES = 20_000_000  # of one variable at one point

# Names in lower case, and then the standard names of the CF conventions.
_VARIABLES = {
    "wind to the east": "u ugrdprs ugrd uwnd u-component_of_wind_isobaric eastward_wind",
    "wind to the north": "v vgrdprs vgrd vwnd v-component_of_wind_isobaric northward_wind",
    "geopotential": "z gh hgtprs hgt geopotential_height_isobaric geopotential geopotential_height",
    "temperature": "t tmpprs tmp air temperature_isobaric air_temperature",
}
_LEVEL = re.compile(r"(pressure_)?lev(el)?|plev|isobaric.*|pressure")
_TIME = re.compile(r"(valid_)?time\d*")
_LATITUDE, _LONGITUDE = re.compile("lat(itude)?"), re.compile("lon(gitude)?")
_SINCE = re.compile(r"(second|minute|hour|day)s? since (\d+)-(\d+)-(\d+)(?:[ t](\d+):(\d+))?")
_DOWNLOAD = "download u, v, geopotential and temperature on pressure levels"

Variables = Mapping[str, Any]


def read_netcdf(path: Path, is_classic: bool, wanted: Wanted) -> Ascents:
    """Each time and each member of an ensemble is a profile."""
    try:
        with _open(path, is_classic) as variables:
            return _read(path, variables, wanted)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, IndexError, KeyError, OverflowError, RuntimeError) as error:
        raise InputError(f"{path}: is not whole NetCDF ({str(error)[:100]}); download it again") from None


@contextmanager
def _open(path: Path, is_classic: bool) -> Iterator[Variables]:
    if is_classic:
        from scipy.io import netcdf_file

        # Mapped, so that one point of a large grid costs little. The map closes with its last array.
        with path.open("rb") as stream:
            file = netcdf_file(stream, mmap=True)
            variables, file._mm, file._mm_buf = dict(file.variables), None, None
            yield variables
        return
    try:
        import h5netcdf
        import h5py  # noqa: F401
    except ImportError:
        raise InputError(f'{path}: NetCDF 4 needs an extra; run pip install "tailzone[netcdf]"') from None
    with h5netcdf.File(path, "r", phony_dims="sort") as file:
        yield file.variables


def _read(path: Path, variables: Variables, wanted: Wanted) -> Ascents:
    names = {quantity: _find(variables, spellings.split()) for quantity, spellings in _VARIABLES.items()}
    for quantity, name in names.items():
        if name is None and quantity != "temperature":
            raise InputError(f"{path}: has no {quantity} on pressure levels; {_DOWNLOAD}")
    found = {
        quantity: name for quantity, name in names.items() if name and (wanted.density or quantity != "temperature")
    }
    east = variables[found["wind to the east"]]
    point, place_deg = _find_point(variables, east.dimensions, wanted.place_deg)
    columns = [_read_column(path, variables, name, point) for name in found.values()]
    pressure_pa = np.array(sorted(set.intersection(*(set(levels.tolist()) for levels, _ in columns))))
    values = [column[:, [levels.tolist().index(each) for each in pressure_pa]] for levels, column in columns]
    days = _read_days(variables, east, point)
    if len(pressure_pa) < 2 or any(len(column) != len(days) for column in values):
        raise InputError(f"{path}: its variables do not share their times and two or more levels; {_DOWNLOAD}")
    if wanted.months and None in days:
        raise InputError(f"{path}: has no times that can be read; remove months")
    rows = [row for row, day in enumerate(days) if day is None or wanted.takes(day.month)]
    check_count(path, len(rows))

    speed_unit = SPEEDS.get(keep_letters(unit := _read_unit(east)) or "ms")
    if speed_unit is None:
        raise InputError(f"{path}: the wind is in {unit[:40]!r}; convert it to m/s")
    height_name, height_unit = found["geopotential"], _read_unit(variables[found["geopotential"]])
    is_potential = "2" in height_unit or (not height_unit and height_name.lower() in ("z", "geopotential"))
    height_m = make_geometric_m(values[2] / (STANDARD_GRAVITY_M_S2 if is_potential else 1))
    density = np.full(height_m.shape, np.nan)
    if "temperature" in found:
        zero_k = 273.15 if "c" in _read_unit(variables[found["temperature"]]) else 0.0
        density = dry_density_kg_m3(pressure_pa, values[3] + zero_k)
    east_m_s, north_m_s = values[0] * speed_unit.factor, values[1] * speed_unit.factor
    ascents = [
        make_ascent(f"{path}: profile {row + 1}", height_m[row], east_m_s[row], north_m_s[row], density[row], days[row])
        for row in rows
    ]
    notes = Notes()
    notes.explain("wind-read", f"NetCDF, {', '.join(found.values())} on {len(pressure_pa)} pressure levels")
    return Ascents([ascent for ascent in ascents if ascent], notes, [place_deg] if place_deg else [])


def _find(variables: Variables, spellings: list[str]) -> str | None:
    for name, variable in variables.items():
        known = name.lower() in spellings or _read_attribute(variable, "standard_name") in spellings
        if known and any(_LEVEL.fullmatch(axis.lower()) for axis in variable.dimensions):
            return name
    return None


def _read_attribute(variable: Any, name: str, default: Any = "") -> Any:
    value = (variable.attrs if hasattr(variable, "attrs") else variable._attributes).get(name, default)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _read_unit(variable: Any) -> str:
    return str(_read_attribute(variable, "units")).strip().lower()


def _unpack(variable: Any, index: Any = ...) -> Floats:
    stored = np.array(variable[index], dtype=float)
    for name in ("_FillValue", "missing_value"):
        stored[np.isin(stored, np.array(_read_attribute(variable, name, np.nan), dtype=float))] = np.nan
    stored[np.abs(stored) > 1e19] = np.nan  # NetCDF's own fill
    scale, offset = _read_attribute(variable, "scale_factor", 1.0), _read_attribute(variable, "add_offset", 0.0)
    return stored * np.ravel(scale)[0] + np.ravel(offset)[0]


def _find_point(
    variables: Variables, axes: tuple[str, ...], wanted_deg: tuple[float, float]
) -> tuple[dict[str, int], tuple[float, float] | None]:
    """The nearest index on each horizontal axis, and the place that they give."""
    point, place_deg = {}, []
    for pattern, wanted in zip((_LATITUDE, _LONGITUDE), wanted_deg, strict=True):
        for name in [name for name in variables if pattern.fullmatch(name.lower())][:1]:
            degrees = (_unpack(variables[name]).ravel() + 180) % 360 - 180
            nearest = int(np.abs((degrees - wanted + 180) % 360 - 180).argmin())
            place_deg.append(float(degrees[nearest]))
            if name in axes:
                point[name] = nearest
    return point, (place_deg[0], place_deg[1]) if len(place_deg) == 2 else None


def _read_column(path: Path, variables: Variables, name: str, point: dict[str, int]) -> tuple[Floats, Floats]:
    """The variable's pressures in Pa, and its values at the point: a row for each profile."""
    variable = variables[name]
    axes = [axis for axis in variable.dimensions if axis not in point]
    if (
        math.prod(size for axis, size in zip(variable.dimensions, variable.shape, strict=True) if axis in axes)
        > MAX_VALUES
    ):
        raise InputError(f"{path}: {name} has over {MAX_VALUES:,} values at one point, the limit; keep fewer times")
    if any(axis.lower() in ("x", "y") for axis in axes):
        raise InputError(f"{path}: is on a projected grid; {_DOWNLOAD}, by latitude and longitude")
    level = next(axis for axis in axes if _LEVEL.fullmatch(axis.lower()))
    unit = _read_unit(variables[level]) if level in variables else ""
    if unit not in PRESSURES:
        raise InputError(f"{path}: {level} is not a pressure in hPa or Pa; {_DOWNLOAD}")
    values = _unpack(variable, tuple(point.get(axis, slice(None)) for axis in variable.dimensions))
    values = np.moveaxis(values, axes.index(level), -1)
    return (_unpack(variables[level]) * PRESSURES[unit].factor).round(3), values.reshape(-1, values.shape[-1])


def _read_days(variables: Variables, variable: Any, point: dict[str, int]) -> list[date | None]:
    """For each row of `_read_column`."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    sizes = {axis: size for axis, size in sizes.items() if axis not in point and not _LEVEL.fullmatch(axis.lower())}
    name = next((name for name in [*sizes, *variables] if _TIME.fullmatch(name.lower()) and name in variables), None)
    since = _SINCE.match(_read_unit(variables[name])) if name else None
    if name is None or since is None or (name not in sizes and math.prod(variables[name].shape) > 1):
        return [None] * math.prod(sizes.values())
    year, month, day, hour, minute = (int(part or 0) for part in since.groups()[1:])
    # GFS counts from the year 1 of the Julian calendar, which starts two days before Python's.
    is_julian = year == 1 and "proleptic" not in _read_attribute(variables[name], "calendar")
    start, shift = datetime(year, month, day, hour, minute), timedelta(days=2 if is_julian else 0)
    days = [
        (start + timedelta(**{f"{since[1]}s": float(time)}) - shift).date() for time in _unpack(variables[name]).ravel()
    ]
    rows = np.arange(len(days)).reshape([-1 if axis == name else 1 for axis in sizes])
    return [days[row] for row in np.broadcast_to(rows, tuple(sizes.values())).ravel()]
