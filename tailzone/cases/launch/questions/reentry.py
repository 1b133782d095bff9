"""The expected casualties of a stage that is left in orbit and comes down wherever it may."""

from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.case import Case, Question
from tailzone.cases.core.result import EstimateRecord, Record
from tailzone.cases.core.running import blaming
from tailzone.cases.launch.model.loading import PeopleFile
from tailzone.cases.launch.result import ReentryRecord
from tailzone.cases.launch.scenario import LaunchScenario, Reentry
from tailzone.estimators.core.budget import Budget
from tailzone.formats.notes import Notes
from tailzone.models.launch.population import PopulationGrid, Towns
from tailzone.models.launch.reentry import people_per_m2

_BAND_DEG = 0.5
# Almost no one lives beyond these latitudes, and world rasters often end there.
_INHABITED_DEG = (-55.0, 70.0)


class ReentryAnswer(Record):
    reentry: ReentryRecord
    stages: dict[str, int]


@dataclass(frozen=True)
class ReentryQuestion(Question):
    stage: Reentry
    people: PeopleFile

    @property
    def default_calls(self) -> int:
        return 0

    def answer(self, case: Case[LaunchScenario], budget: Budget, notes: Notes) -> ReentryAnswer:
        """The interval is what a shift of the people by half a band of latitude would change."""
        stage, content = self.stage, self.people.content
        with blaming(case.run, "reentry.population"):
            world = content if isinstance(content, Towns) else content.read_whole(self.people.values)
        edges_deg, people = count_bands(world)
        shifts_deg = np.array([0, -0.5, 0.5]) * np.median(np.diff(edges_deg))
        densities = [people_per_m2(edges_deg + shift, people, stage.inclination_deg)[0] for shift in shifts_deg]
        risks = stage.probability * stage.casualty_area_m2 * np.array(densities)
        status = "ok"
        if not _covers_orbit(world, stage.inclination_deg):
            status = "doubtful"
            notes.warn(
                "reentry-population-partial",
                f"re-entry: {self.people.name} does not cover all the ground under the orbit, so its risk is too low; "
                'add population = { file = "world.tif", values = "count" } to [reentry]',
            )
        estimate = EstimateRecord(value=risks[0], low=risks.min(), high=risks.max(), relative_error=None, status=status)
        given = stage.model_dump(exclude={"population"})
        record = ReentryRecord(**given, people_per_km2=1e6 * densities[0], expected_casualties=estimate)
        return ReentryAnswer(reentry=record, stages={"re-entry": budget.calls})


def count_bands(world: PopulationGrid | Towns) -> tuple[Floats, Floats]:
    """Rising edges of latitude, and the people between them."""
    if isinstance(world, PopulationGrid) and world.axes.crs is None:
        return world.y_edges, world.people.sum(axis=1, dtype=float)
    edges_deg = np.arange(-90, 90 + _BAND_DEG, _BAND_DEG)
    return edges_deg, np.histogram(world.patches.latitude_deg, edges_deg, weights=world.patches.people)[0]


def _covers_orbit(world: PopulationGrid | Towns, inclination_deg: float) -> bool:
    if isinstance(world, Towns):  # all the world's towns hold about half of its people
        return False
    reach_deg = min(inclination_deg, 180 - inclination_deg)
    latitude_deg, longitude_deg = np.meshgrid(
        np.clip(np.linspace(-reach_deg, reach_deg, 5), *_INHABITED_DEG), np.linspace(-175, 175, 15)
    )
    return bool(world.covers(latitude_deg.ravel(), longitude_deg.ravel()).all())
