"""The keys of `[question]` that draw lines on the ground."""

from typing import Annotated

from pydantic import Field

from tailzone.cases.core.scenario import Number, ScenarioFile
from tailzone.validation import Checked

# Half a meridian: nothing on Earth is farther.
MAX_DISTANCE_KM = 20_004


class GroundQuestions(Checked):
    farther_than_km: Annotated[Number, Field(gt=0, lt=MAX_DISTANCE_KM)] | None = None
    protected_areas: ScenarioFile | None = None
    keep_inside: ScenarioFile | None = None

    @property
    def asks_of_the_ground(self) -> bool:
        return bool(self.farther_than_km or self.protected_areas or self.keep_inside)
