"""What every reader of many profiles gives."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.models.fall import atmosphere
from tailzone.models.fall.climate import Ascent
from tailzone.models.fall.profiles import WindProfile

MAX_PROFILES = 50_000
MAX_WIND_M_S = 250.0
HEIGHT_RANGE_M = (-1_000.0, 150_000.0)

# Real air is within this factor of the standard density, at any height that a balloon or a reanalysis reaches.
_DENSITY_FACTOR = 3.0


@dataclass(frozen=True)
class Ascents:
    found: list[Ascent]
    notes: Notes
    places_deg: list[tuple[float, float]]  # latitude and longitude
    datum: str | None = "sea level"  # where the heights start, if the file says


def make_ascent(
    where: str, height_m: Floats, east_m_s: Floats, north_m_s: Floats, density_kg_m3: Floats, day: date | None
) -> Ascent | None:
    """From levels in any order, with NaN for what is missing. None if fewer than two of them have a wind."""
    windy, dense = np.isfinite(height_m + east_m_s + north_m_s), np.isfinite(height_m + density_kg_m3)
    if len(np.unique(height_m[windy])) < 2:
        return None
    if not HEIGHT_RANGE_M[0] <= height_m[windy].min() <= height_m[windy].max() <= HEIGHT_RANGE_M[1]:
        raise InputError(
            f"{where}: heights from {height_m[windy].min():,.0f} to {height_m[windy].max():,.0f} m; check their unit"
        )
    if (fastest := np.hypot(east_m_s, north_m_s)[windy].max()) > MAX_WIND_M_S:
        raise InputError(f"{where}: a wind of {fastest:.0f} m/s is over {MAX_WIND_M_S:g}; correct it or its unit")
    levels_m, first = np.unique(height_m[dense], return_index=True)
    density = density_kg_m3[dense][first]
    ratio = density / atmosphere.density_kg_m3(levels_m)
    if len(odd := np.flatnonzero((ratio > _DENSITY_FACTOR) | (ratio < 1 / _DENSITY_FACTOR))):
        raise InputError(
            f"{where}: the density at {levels_m[odd[0]]:,.0f} m is {ratio[odd[0]]:.3g} times the standard one; "
            "correct it or its unit, or set measured_density = false"
        )
    wind = WindProfile.from_levels(height_m[windy], east_m_s[windy], north_m_s[windy])
    return Ascent(wind, levels_m, density, day, day.month if day else None)


def check_count(where: object, count: int) -> None:
    if count > MAX_PROFILES:
        raise InputError(f"{where}: has over {MAX_PROFILES:,} profiles, the limit; give months, or keep fewer years")


@dataclass(frozen=True)
class Wanted:
    months: tuple[int, ...] = ()  # all, if none is given
    place_deg: tuple[float, float] = (0.0, 0.0)  # on a grid, the nearest point is read
    density: bool = True
    datum: str | None = None  # where the user says that heights start

    def takes(self, month: int) -> bool:
        return not self.months or month in self.months
