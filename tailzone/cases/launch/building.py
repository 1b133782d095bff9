"""From a launch scenario and its files to its sources of debris and its people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.distributions import Distribution, Uncertain, median
from tailzone.cases.core.notes import Notes
from tailzone.cases.core.running import Run, blaming
from tailzone.cases.debris.fragments import load_debris
from tailzone.cases.debris.pieces import PieceDistribution
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.launch.model import Debris, Mode, Setting
from tailzone.cases.launch.scenario import Drop, Failure, LaunchScenario, PopulationSource
from tailzone.errors import InputError
from tailzone.formats.population.esri import is_esri, open_esri
from tailzone.formats.population.geotiff import is_tiff, open_geotiff
from tailzone.formats.population.places import read_places
from tailzone.formats.population.raster import Raster, Values
from tailzone.models.geodesy import to_geodetic
from tailzone.models.launch.population import Population, Towns

MAX_SOURCES = 2_000
# A drop's time may lie outside the table this often. It is then taken at the table's end.
_RARELY = 1e-9


@dataclass(frozen=True)
class Launch:
    setting: Setting
    modes: list[Mode]
    sources: list[Debris]

    @property
    def mode_of(self) -> Ints:
        return np.array([self.modes.index(source.mode) for source in self.sources])

    @property
    def pad_deg(self) -> tuple[float, float]:
        """The latitude and longitude of the table's first row."""
        latitude_deg, longitude_deg, _ = to_geodetic(self.setting.flight.position_m[0])
        return float(latitude_deg), float(longitude_deg)


@dataclass(frozen=True)
class PeopleFile:
    """A file of people, checked as far as can be before it is known where debris lands."""

    name: str
    content: Raster | Towns
    values: Values

    def read_around(self, latitude_deg: Floats, longitude_deg: Floats) -> Population:
        if isinstance(self.content, Towns):
            return self.content
        return self.content.read_around(self.values, latitude_deg, longitude_deg)


def open_people(source: PopulationSource, key: str, run: Run, notes: Notes) -> PeopleFile:
    path = source.file
    with blaming(run, f"{key}.file"):
        raster = (
            open_geotiff(path, source.crs) if is_tiff(path) else open_esri(path, source.crs) if is_esri(path) else None
        )
        if raster is None:
            towns, understood = read_places(path)
    if raster is None:
        if source.values == "per_km2":
            raise InputError(
                f'{key}.values: a table of places holds counts of people; write "count", or remove the key'
            )
        notes.understood.append(understood)
        return PeopleFile(path.name, towns, "count")
    if source.values is None:
        raise InputError(
            f'{key}.values: missing; say whether {path.name} holds people a cell, "count", or a density, "per_km2"'
        )
    return PeopleFile(path.name, raster, source.values)


def build_launch(scenario: LaunchScenario, run: Run, notes: Notes) -> Launch:
    with blaming(run, "trajectory"):
        table = scenario.trajectory.read()
    notes.doubts += table.doubts
    notes.warnings += table.warnings
    notes.understood.append(table.understood)
    flight = table.trajectory
    latitude_deg, longitude_deg, _ = to_geodetic(flight.position_m[0])
    with blaming(run, "weather"):
        air = Air.read(scenario.weather, scenario.ground_m, (float(latitude_deg), float(longitude_deg)))
    setting = Setting(flight, scenario.dispersion, air, scenario.ground_m, scenario.casualty, scenario.question)
    modes, sources = [], []
    lists: dict[str, Sequence[Failure | Drop]] = {"failure": scenario.failure, "drop": scenario.drop}
    for word, releases in lists.items():
        for number, release in enumerate(releases, 1):
            key = f"{word}[{number}]"
            mode = _build_mode(release, key, release.name or f"{word} {number}", flight.span_s)
            classes = _load_classes(release, key, run, notes)
            modes.append(mode)
            sources += [Debris(setting, mode, each) for each in classes if each.survival and mode.probability]
    if not 0 < len(sources) <= MAX_SOURCES:
        raise InputError(
            f"failure: the modes have {len(sources):,} classes of pieces that survive; give from 1 to {MAX_SOURCES:,}"
        )
    return Launch(setting, modes, sources)


def _build_mode(release: Failure | Drop, key: str, name: str, table_s: tuple[float, float]) -> Mode:
    fix = f"the trajectory runs from {table_s[0]:g} to {table_s[1]:g} s; keep within it, or give a longer one"
    if isinstance(release, Failure):
        for end, time_s in (("from_s", release.from_s), ("to_s", release.to_s)):
            if not table_s[0] - 1e-6 <= time_s <= table_s[1] + 1e-6:
                raise InputError(f"{key}.{end}: is {time_s:g}, but {fix}")
        return Mode(name, release.probability, (release.from_s, release.to_s), turn=release.turn)
    first_s, last_s = _find_span_s(release.time_s)
    if first_s < table_s[0] or last_s > table_s[1]:
        raise InputError(f"{key}.time_s: can be from {first_s:g} to {last_s:g}, but {fix}")
    return Mode(name, 1.0, (median(release.time_s),) * 2, time_s=release.time_s)


def _find_span_s(time_s: Uncertain) -> tuple[float, float]:
    if isinstance(time_s, Distribution):
        return float(time_s.distribution.ppf(_RARELY)), float(time_s.distribution.ppf(1 - _RARELY))
    return time_s, time_s


def _load_classes(release: Failure | Drop, key: str, run: Run, notes: Notes) -> tuple[PieceDistribution, ...]:
    with blaming(run, f"{key}.fragments"):
        debris = load_debris(release.fragments, release.vehicle_mass_kg)
    notes.warnings += debris.warnings
    notes.understood += [f"{release.name or key}: {reading}" for reading in debris.understood]
    for each in debris.classes:
        if "casualty_area_m2" in each.numbers:
            notes.understood.append("a casualty area that is given counts whatever the piece's energy")
        elif "mass_kg" not in each.numbers:
            raise InputError(
                f"{key}.fragments: {each.name} has no mass_kg, so its energy is unknown; add that, or casualty_area_m2"
            )
        elif "area_m2" not in each.numbers:
            notes.warnings.append(
                f"{key}.fragments: a class has neither area_m2 nor casualty_area_m2, so its drag area is taken as its "
                "size, which is too small for a streamlined piece; add area_m2"
            )
    return debris.classes
