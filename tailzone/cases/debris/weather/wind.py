"""A scenario's wind profiles, from its table or its files, at heights above sea level."""

from dataclasses import dataclass, replace

import numpy as np

from tailzone.cases.debris.weather.scenario import Weather, WindTable
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.times import MONTHS
from tailzone.formats.winds.ascents import Ascents, Wanted
from tailzone.formats.winds.collection import read_winds
from tailzone.formats.winds.sounding import read_sounding
from tailzone.models.fall.climate import Climate, put_on_common_heights
from tailzone.models.fall.profiles import Profiles, WindProfile, wind_components


@dataclass(frozen=True)
class WindAloft:
    """One profile, or with `winds` the mean of the `measured` ones."""

    profile: WindProfile
    source: str
    notes: Notes
    datum_is_stated: bool = False  # whether heights start at the ground or at sea level
    place_deg: tuple[float, float] | None = None  # latitude and longitude
    time: str = ""
    measured: Profiles | None = None
    climate: Climate | None = None
    days: int | None = None  # that the measured profiles come from, if they are dated


def read_wind(weather: Weather, ground_m: float, place_deg: tuple[float, float], highest_m: float) -> WindAloft | None:
    """A grid is read at `place_deg`. Of many profiles, the levels over `highest_m` are left out."""
    if weather.winds:
        wanted = Wanted(tuple(weather.months), place_deg, weather.measured_density, weather.wind_heights_above)
        ascents = read_winds(weather.winds, wanted)
        datum = _settle_datum(weather, ascents.datum)
        measured = put_on_common_heights(ascents.found, highest_m - ground_m * (datum == "ground"))
        measured = replace(measured, height_m=measured.height_m + ground_m * (datum == "ground"))
        wind = _summarise(weather.winds.name, measured, ascents)
    else:
        if weather.sounding:
            found = read_sounding(weather.sounding, weather.wind_heights_above)
            datum = _settle_datum(weather, found.datum)
            wind = WindAloft(
                found.profile, weather.sounding.name, found.notes, place_deg=found.place_deg, time=found.time
            )
        elif weather.wind_table:
            wind, datum = _read_table(weather.wind_table), weather.wind_heights_above
        else:
            return None
        height_m = wind.profile.height_m + ground_m * (datum == "ground")
        wind = replace(wind, profile=replace(wind.profile, height_m=height_m))
    above = f"the ground at {ground_m:,g} m" if datum == "ground" else "sea level"
    return replace(wind, notes=_join_readings(wind.notes, f"heights above {above}"), datum_is_stated=bool(datum))


def _join_readings(notes: Notes, ending: str) -> Notes:
    """The notes on how the wind was read become one sentence, which stands first."""
    joined = Notes()
    joined.explain("wind-read", "; ".join([*(note.text for note in notes if note.code == "wind-read"), ending]))
    joined.extend(note for note in notes if note.code != "wind-read")
    return joined


def _settle_datum(weather: Weather, in_file: str | None) -> str | None:
    stated = weather.wind_heights_above
    if stated and in_file and stated != in_file:
        raise InputError(
            f"{weather.sounding or weather.winds}: its heights are above {in_file}, but wind_heights_above says "
            f"{stated}; remove that key, or rename the column"
        )
    return stated or in_file


def _summarise(source: str, measured: Profiles, read: Ascents) -> WindAloft:
    ascents, places_deg = read.found, read.places_deg
    days = sorted({ascent.day for ascent in ascents if ascent.day})
    months = sorted({ascent.month for ascent in ascents if ascent.month})
    time = f"{days[0]} to {days[-1]}" if days else ""
    parts = [f"{source}: {len(measured):,} profiles up to {measured.height_m[-1]:,.0f} m"]
    if short := len(ascents) - len(measured):
        parts[0] += f" ({short:,} more cover under half of those heights, and were left out)"
    if days:
        parts.append(f"from {time}")
    if 0 < len(months) < len(MONTHS):
        parts.append(f"in {', '.join(MONTHS[month - 1] for month in months)}")
    if places_deg:
        parts.append(f"at latitude {places_deg[0][0]:g}°, longitude {places_deg[0][1]:g}°")
    parts.append("with the standard density" if measured.density_ratio is None else "with their measured density")
    notes = Notes()
    notes.explain("wind-read", ", ".join(parts))
    notes.extend(read.notes)
    if len(places_deg) > 1 and np.ptp(places_deg, axis=0).max() > 1:
        notes.warn("winds-of-many-places", f"{source} mixes {len(places_deg)} places over 1° apart; keep the nearest")
    return WindAloft(
        WindProfile(measured.height_m, measured.east_m_s.mean(axis=0), measured.north_m_s.mean(axis=0)),
        source,
        notes,
        place_deg=places_deg[0] if places_deg else None,
        time=time,
        measured=measured,
        climate=Climate.fit(measured),
        days=len(days) or None,
    )


def _read_table(table: WindTable) -> WindAloft:
    notes = Notes()
    if table.east_m_s and table.north_m_s:
        profile = WindProfile.from_levels(table.height_m, table.east_m_s, table.north_m_s)
        notes.explain("wind-read", "wind_table: east_m_s and north_m_s are where the air moves to")
    else:
        profile = WindProfile.from_levels(table.height_m, *wind_components(table.speed_m_s or [], table.from_deg or []))
        notes.explain("wind-read", "wind_table: from_deg is where the wind comes from, clockwise from true north")
    return WindAloft(profile, "wind_table", notes)
