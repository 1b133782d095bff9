"""The lines that a scenario draws on the ground: their files, their questions, and the signs of a slip in them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from tailzone.cases.core.running import Run, blaming
from tailzone.cases.debris.impacts.areas import measure_distance_km
from tailzone.cases.debris.impacts.boundary import KeepInside, join_areas
from tailzone.cases.debris.impacts.distance import FartherThan
from tailzone.cases.debris.impacts.protected import ProtectedAreas, ProtectedFromPieces
from tailzone.cases.debris.impacts.question import Question
from tailzone.cases.debris.impacts.result import GroundResult
from tailzone.cases.debris.impacts.scenario import GroundQuestions
from tailzone.formats.geo.areas import Area, AreaFile, read_areas
from tailzone.models.local_plane import LocalPlane

# An area is suspect if it lies over the first distance away, and another reading brings it this many times nearer.
# If no area is within the second distance either, the file was hardly meant as it stands.
_SUSPECT_KM, _NEARER, _ABSURD_KM = 100, 10, 500

AnyResult = TypeVar("AnyResult", bound=GroundResult)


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
        return join_areas(self.range_file.areas, "the range") if self.range_file else None

    def list_questions(self, run: Run, *, several_pieces: bool = False) -> list[Question[Any]]:
        questions: list[Question[Any]] = []
        if self.distance_km:
            questions.append(FartherThan(self.distance_km))
        if self.range_area:
            questions.append(KeepInside(self.range_area))
        if self.protected and several_pieces:
            questions.append(ProtectedFromPieces(self.protected.areas))
        elif self.protected:
            questions.append(ProtectedAreas(self.protected.areas, run.on_failure == "unsafe"))
        return questions

    def qualify(self, result: AnyResult, plane: LocalPlane, centre: str) -> AnyResult:
        """`centre` names the plane's origin."""
        if self.range_file and self.range_area:
            result = _qualify_file(result, self.range_file, [self.range_area], plane, centre)
            if measure_distance_km(self.range_area.shape, plane):
                result = result.qualified(warnings=[f"{centre} is itself outside {self.range_area.name}"])
        return _qualify_file(result, self.protected, self.protected.areas, plane, centre) if self.protected else result


def _qualify_file(result: AnyResult, file: AreaFile, areas: list[Area], plane: LocalPlane, centre: str) -> AnyResult:
    distances_km = {area.name: measure_distance_km(area.shape, plane) for area in areas}
    name, nearest_km = min(distances_km.items(), key=lambda pair: pair[1])
    nearest = f"the nearest, {name}, is {nearest_km:,.1f} km from {centre}" if nearest_km else f"{name} holds {centre}"
    result = result.qualified(doubts=file.doubts, warnings=file.warnings, understood=[f"{file.understood}; {nearest}"])
    slips = [slip for area in areas if (slip := _find_slip(area, distances_km[area.name], plane, centre))]
    return result.qualified(doubts=slips) if nearest_km > _ABSURD_KM else result.qualified(warnings=slips)


def _find_slip(area: Area, distance_km: float, plane: LocalPlane, centre: str) -> str | None:
    """How a far area's coordinates may have been miswritten. Mirroring the impact is the same as mirroring the area."""
    latitude, longitude = plane.latitude_deg, plane.longitude_deg
    mirrors = {
        "latitude and longitude swapped": (longitude, latitude),
        "the other sign of longitude": (latitude, -longitude),
        "the other sign of latitude": (-latitude, longitude),
    }
    for slip, place in mirrors.items():
        if distance_km > _SUSPECT_KM and abs(place[0]) <= 90:
            mirrored_km = measure_distance_km(area.shape, LocalPlane(*place))
            if mirrored_km < min(distance_km / _NEARER, _ABSURD_KM):
                return (
                    f"{area.name} lies {distance_km:,.0f} km from {centre}, but {mirrored_km:,.0f} km with "
                    f"{slip}; check both places: longitude comes first in areas; west and south are negative"
                )
    return None
