"""The lines that a scenario draws on the ground: their files, their questions, and the signs of a mistake in them."""

from dataclasses import dataclass
from pathlib import Path

import shapely

from tailzone.cases.core.running import Run, blaming
from tailzone.cases.debris.impacts.areas import measure_distance_km
from tailzone.cases.debris.impacts.protected import ProtectedAreas, ProtectedFromPieces
from tailzone.cases.debris.impacts.questions import FartherThan, ImpactQuestion, KeepInside
from tailzone.cases.debris.impacts.scenario import GroundQuestions
from tailzone.formats.geo.areas import Area, AreaFile, read_areas
from tailzone.formats.notes import Notes
from tailzone.models.local_plane import LocalPlane

# An area is suspect if it lies over the first distance away, and another reading brings it this many times nearer.
# If no area is within the second distance either, the file was hardly meant as it stands.
_SUSPECT_KM, _NEARER, _ABSURD_KM = 100, 10, 500


@dataclass(frozen=True)
class Ground:
    distance_km: float | None
    range_file: AreaFile | None
    protected: AreaFile | None

    @classmethod
    def read(cls, asked: GroundQuestions, run: Run) -> "Ground":
        def read_file(key: str, path: Path | None) -> AreaFile | None:
            with blaming(run, f"question.{key}"):
                return read_areas(path) if path else None

        files = read_file("keep_inside", asked.keep_inside), read_file("protected_areas", asked.protected_areas)
        return cls(asked.farther_than_km, *files)

    @property
    def range_area(self) -> Area | None:
        if self.range_file is None:
            return None
        areas = self.range_file.areas
        return areas[0] if len(areas) == 1 else Area("the range", shapely.union_all([area.shape for area in areas]))

    def list_questions(self, run: Run, *, several_pieces: bool = False) -> list[ImpactQuestion]:
        questions: list[ImpactQuestion] = []
        if self.distance_km:
            questions.append(FartherThan(self.distance_km))
        if self.range_area:
            questions.append(KeepInside(self.range_area))
        if self.protected and several_pieces:
            questions.append(ProtectedFromPieces(self.protected.areas))
        elif self.protected:
            questions.append(ProtectedAreas(self.protected.areas, run.on_failure == "unsafe"))
        return questions

    def check(self, notes: Notes, plane: LocalPlane, centre: str) -> None:
        """`centre` names the plane's origin."""
        if self.range_file and self.range_area:
            _check_file(notes, self.range_file, [self.range_area], plane, centre)
            if measure_distance_km(self.range_area.shape, plane):
                notes.warn("outside-range", f"{centre} is itself outside {self.range_area.name}")
        if self.protected:
            _check_file(notes, self.protected, self.protected.areas, plane, centre)


def _check_file(notes: Notes, file: AreaFile, areas: list[Area], plane: LocalPlane, centre: str) -> None:
    distances_km = {area.name: measure_distance_km(area.shape, plane) for area in areas}
    name, nearest_km = min(distances_km.items(), key=lambda pair: pair[1])
    nearest = f"the nearest, {name}, is {nearest_km:,.1f} km from {centre}" if nearest_km else f"{name} holds {centre}"
    notes.extend(note for note in file.notes if note.level != "understood")
    notes.explain("areas-read", "; ".join([*file.notes.texts("understood"), nearest]))
    add_note = notes.doubt if nearest_km > _ABSURD_KM else notes.warn
    for area in areas:
        if mirrored := _describe_mirrored(area, distances_km[area.name], plane, centre):
            add_note("area-mirrored", mirrored)


def _describe_mirrored(area: Area, distance_km: float, plane: LocalPlane, centre: str) -> str | None:
    """How a far area's coordinates may have been miswritten. Mirroring the impact is the same as mirroring the area."""
    latitude, longitude = plane.latitude_deg, plane.longitude_deg
    mirrors = {
        "latitude and longitude swapped": (longitude, latitude),
        "the other sign of longitude": (latitude, -longitude),
        "the other sign of latitude": (-latitude, longitude),
    }
    for mistake, place in mirrors.items():
        if distance_km > _SUSPECT_KM and abs(place[0]) <= 90:
            mirrored_km = measure_distance_km(area.shape, LocalPlane(*place))
            if mirrored_km < min(distance_km / _NEARER, _ABSURD_KM):
                return (
                    f"{area.name} lies {distance_km:,.0f} km from {centre}, but {mirrored_km:,.0f} km with "
                    f"{mistake}; check both places: longitude comes first in areas; west and south are negative"
                )
    return None
