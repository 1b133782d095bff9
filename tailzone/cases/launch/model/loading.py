"""From a launch scenario and its files to its sources of debris and its people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution, Uncertain, median
from tailzone.cases.core.running import Run, blaming
from tailzone.cases.debris.fragments import load_debris
from tailzone.cases.debris.pieces import PieceDistribution
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.launch.model.sources import DebrisSource, Launch, LaunchSetting, ResponseMode
from tailzone.cases.launch.scenario import Drop, LaunchFailure, LaunchScenario, PopulationSource
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.population.esri import is_esri, open_esri
from tailzone.formats.population.geotiff import is_tiff, open_geotiff
from tailzone.formats.population.places import read_towns
from tailzone.formats.population.raster import Raster, Values
from tailzone.models.geodesy import to_geodetic
from tailzone.models.launch.population import Population, Towns

MAX_SOURCES = 2_000
# A drop's time may lie outside the table this often. It is then taken at the table's end.
_RARELY = 1e-9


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
        content = _open_file(source, notes)
    if isinstance(content, Towns):
        if source.values == "per_km2":
            raise InputError(
                f'{key}.values: a table of places holds counts of people; write "count", or remove the key'
            )
        return PeopleFile(path.name, content, "count")
    if source.values is None:
        raise InputError(
            f'{key}.values: missing; say whether {path.name} holds people a cell, "count", or a density, "per_km2"'
        )
    return PeopleFile(path.name, content, source.values)


def _open_file(source: PopulationSource, notes: Notes) -> Raster | Towns:
    if is_tiff(source.file):
        return open_geotiff(source.file, source.crs)
    if is_esri(source.file):
        return open_esri(source.file, source.crs)
    listed = read_towns(source.file)
    notes.extend(listed.notes)
    return listed.towns


def load_launch(scenario: LaunchScenario, run: Run, notes: Notes) -> Launch:
    with blaming(run, "trajectory"):
        table = scenario.trajectory.read()
    notes.extend(table.notes)
    flight = table.trajectory
    latitude_deg, longitude_deg, _ = to_geodetic(flight.position_m[0])
    with blaming(run, "weather"):
        air = Air.read(scenario.weather, scenario.ground_m, (float(latitude_deg), float(longitude_deg)))
    setting = LaunchSetting(flight, scenario.dispersion, air, scenario.ground_m, scenario.casualty, scenario.question)
    modes, sources = [], []
    lists: dict[str, Sequence[LaunchFailure | Drop]] = {"failure": scenario.failure, "drop": scenario.drop}
    for word, releases in lists.items():
        for number, release in enumerate(releases, 1):
            key = f"{word}[{number}]"
            mode = _build_mode(release, key, release.name or f"{word} {number}", flight.span_s)
            classes = _load_classes(release, key, run, notes)
            modes.append(mode)
            sources += [DebrisSource(setting, mode, each) for each in classes if each.survival and mode.probability]
    if not 0 < len(sources) <= MAX_SOURCES:
        raise InputError(
            f"failure: the modes have {len(sources):,} classes of pieces that survive; give from 1 to {MAX_SOURCES:,}"
        )
    return Launch(setting, modes, sources)


def _build_mode(release: LaunchFailure | Drop, key: str, name: str, table_s: tuple[float, float]) -> ResponseMode:
    fix = f"the trajectory runs from {table_s[0]:g} to {table_s[1]:g} s; keep within it, or give a longer one"
    if isinstance(release, LaunchFailure):
        for end, time_s in (("from_s", release.from_s), ("to_s", release.to_s)):
            if not table_s[0] - 1e-6 <= time_s <= table_s[1] + 1e-6:
                raise InputError(f"{key}.{end}: is {time_s:g}, but {fix}")
        return ResponseMode(name, release.probability, (release.from_s, release.to_s), turn=release.turn)
    first_s, last_s = _find_span_s(release.time_s)
    if first_s < table_s[0] or last_s > table_s[1]:
        raise InputError(f"{key}.time_s: can be from {first_s:g} to {last_s:g}, but {fix}")
    return ResponseMode(name, 1.0, (median(release.time_s),) * 2, time_s=release.time_s)


def _find_span_s(time_s: Uncertain) -> tuple[float, float]:
    if isinstance(time_s, Distribution):
        return float(time_s.distribution.ppf(_RARELY)), float(time_s.distribution.ppf(1 - _RARELY))
    return time_s, time_s


def _load_classes(release: LaunchFailure | Drop, key: str, run: Run, notes: Notes) -> tuple[PieceDistribution, ...]:
    with blaming(run, f"{key}.fragments"):
        debris = load_debris(release.fragments, release.vehicle_mass_kg)
    for note in debris.notes:
        notes.extend(
            [replace(note, text=f"{release.name or key}: {note.text}") if note.level == "understood" else note]
        )
    for each in debris.classes:
        if "casualty_area_m2" in each.numbers:
            notes.explain("casualty-area-given", "a casualty area that is given counts whatever the piece's energy")
        elif "mass_kg" not in each.numbers:
            raise InputError(
                f"{key}.fragments: {each.name} has no mass_kg, so its energy is unknown; add that, or casualty_area_m2"
            )
        elif "area_m2" not in each.numbers:
            notes.warn(
                "size-from-drag",
                f"{key}.fragments: a class has neither area_m2 nor casualty_area_m2, so its drag area is taken as its "
                "size, which is too small for a streamlined piece; add area_m2",
            )
    return debris.classes
