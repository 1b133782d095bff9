"""What the pilot sample shows of the inputs: pieces that never land, a grid that is off or coarse, a lost sign."""

from itertools import compress

import numpy as np
from scipy.spatial import cKDTree

from tailzone.arrays import Floats
from tailzone.cases.launch.estimator.falls import PieceLandings
from tailzone.cases.launch.model.loading import PeopleFile
from tailzone.cases.launch.questions.pilot import LaunchPilot
from tailzone.cases.launch.result import TrackRecord
from tailzone.formats.notes import Notes
from tailzone.models.geodesy import to_earth_fixed
from tailzone.models.launch.population import PopulationGrid, Towns
from tailzone.models.local_plane import LocalPlane

# 14 CFR 420, appendix C, asks for census blocks within 100 nautical miles of the pad.
_NEAR_PAD_KM = 185.2
_COARSE_CELL_M = 2_000.0

_NOTABLE_FRACTION = 1e-6
# Nowhere on Earth is a whole km² denser.
_MAX_PEOPLE_PER_KM2 = 300_000

# A place is near the flight if its edge is this close to the track or to an impact.
_NEAR_FLIGHT_M = 100_000.0
# A sign is suspected only if it would bring the nearest place so many times closer: by the equator it changes little.
_MIN_DISTANCE_RATIO = 2.0
# A column with so many places of each sign has its signs. A list of the world's cities has some place opposite any sea.
_MIN_OF_EACH_SIGN = 10
_SIGN_CHANGES = {"longitude": (1, -1), "latitude": (-1, 1), "latitude and longitude": (-1, -1)}


def check_pilot_sample(pilot: LaunchPilot, track: TrackRecord, file: PeopleFile, notes: Notes) -> None:
    landings = PieceLandings.join([sample.landings for sample in pilot.samples])
    fractions = np.concatenate([sample.weigh() for sample in pilot.samples])
    fractions /= fractions.sum()
    landed = np.isfinite(landings.latitude_deg)
    if (lost := fractions[~landed].sum()) > _NOTABLE_FRACTION:
        notes.warn(
            "pieces-in-orbit",
            f"{_percent(lost)} of the pieces reach orbit, or are still aloft after a day, and are not counted; "
            "[reentry] gives the risk of what comes down later",
        )
    if on_a_line := [source.mode.name for source in compress(pilot.launch.sources, pilot.on_a_line)]:
        notes.warn(
            "debris-on-a-line",
            f"in {', '.join(dict.fromkeys(on_a_line))}, only the time moves some pieces, so they land on a line or a "
            "point, and the risk to a person there is not known; add a kick, an uncertain wind or [dispersion]",
        )
    impacts_deg = np.column_stack([landings.latitude_deg, landings.longitude_deg])[landed]
    if isinstance(pilot.people, Towns):
        notes.explain("only-places", "no one is counted outside those places")
        _check_signs(pilot.people, file.name, np.vstack([impacts_deg, track.ground_deg]), notes)
    else:
        _check_grid(pilot.people, file, pilot.launch.setting.pad_plane, impacts_deg, fractions[landed], notes)


def _check_signs(towns: Towns, file_name: str, flight_deg: Floats, notes: Notes) -> None:
    """A table may give 52.6 for 52.6° W, which puts its people far from a flight that passes over them."""
    flight = cKDTree(to_earth_fixed(*flight_deg.T), balanced_tree=False)
    latitude_deg, longitude_deg, _, side_m = towns.patches

    def measure_gaps_m(latitude_sign: int, longitude_sign: int) -> Floats:
        centres_m = to_earth_fixed(latitude_sign * latitude_deg, longitude_sign * longitude_deg)
        radii_m = side_m / np.sqrt(np.pi)
        reach_m = _MIN_DISTANCE_RATIO * _NEAR_FLIGHT_M + radii_m.max()
        return np.asarray(flight.query(centres_m, distance_upper_bound=reach_m)[0] - radii_m)

    nearest_m = measure_gaps_m(1, 1).min()
    if nearest_m < _NEAR_FLIGHT_M:
        return
    for columns, (latitude_sign, longitude_sign) in _SIGN_CHANGES.items():
        if (latitude_sign < 0 and _has_signs(latitude_deg)) or (longitude_sign < 0 and _has_signs(longitude_deg)):
            continue
        gaps_m = measure_gaps_m(latitude_sign, longitude_sign)
        if gaps_m.min() < min(_NEAR_FLIGHT_M, nearest_m / _MIN_DISTANCE_RATIO):
            town = int(gaps_m.argmin())
            place = f"{towns.names[town] or 'the place'} at {latitude_deg[town]:g}, {longitude_deg[town]:g}"
            notes.doubt(
                "places-sign",
                f"{file_name}: no place is within {_NEAR_FLIGHT_M / 1000:.0f} km of the flight or its debris, but "
                f"{place} would be with the other sign of {columns}; write south and west as negative, or, if the "
                "signs are right, add a place near the pad",
            )
            return


def _has_signs(degrees: Floats) -> bool:
    west_or_south = int(np.count_nonzero((degrees < 0) | (degrees > 180)))
    return min(west_or_south, len(degrees) - west_or_south) >= _MIN_OF_EACH_SIGN


def _check_grid(
    grid: PopulationGrid, file: PeopleFile, pad: LocalPlane, impacts_deg: Floats, fractions: Floats, notes: Notes
) -> None:
    """`fractions` has the part of all the debris that each impact stands for."""
    held = "people a cell" if file.values == "count" else "people a km²"
    notes.explain(
        "grid-read",
        f"{file.name}: {held}; {grid.people.sum(dtype=float):,.0f} people in the window read, each spread evenly "
        f"over a cell about {grid.cell_m / 1000:.3g} km wide",
    )
    outside = fractions[~grid.covers(*impacts_deg.T)].sum()
    if outside > _NOTABLE_FRACTION:
        text = (
            f"{_percent(outside)} of the debris lands off the grid of {file.name}, where no one is counted; if anyone "
            "lives there, give a wider grid"
        )
        if outside > (1 - _NOTABLE_FRACTION) * fractions.sum():
            notes.doubt("debris-off-grid", text)
        else:
            notes.warn("debris-off-grid", text)
    near_pad = pad.distance_km(*impacts_deg.T) < _NEAR_PAD_KM
    if grid.cell_m > _COARSE_CELL_M and fractions[near_pad].sum() > _NOTABLE_FRACTION:
        notes.warn(
            "grid-coarse",
            f"the grid of {file.name} is coarse near the pad: cells {grid.cell_m / 1000:.3g} km wide blur towns onto "
            f"empty ground; use local data within {_NEAR_PAD_KM:.0f} km",
        )
    if 1e6 * grid.greatest_per_m2 > _MAX_PEOPLE_PER_KM2 and grid.cell_m > 500:
        notes.warn(
            "grid-too-dense",
            f"{file.name} reaches {1e6 * grid.greatest_per_m2:,.0f} people a km², more than any city; check "
            "population.values and the file's no-data value",
        )


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.0f}%" if fraction >= 0.1 else f"{100 * fraction:.2g}%"
