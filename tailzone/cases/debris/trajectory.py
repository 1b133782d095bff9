"""The `trajectory` key of a scenario: a file, or a table of the file and how to read it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, StrictInt, model_validator

from tailzone.cases.core.scenario import AnyCase, Number, ScenarioFile
from tailzone.formats.trajectory.frames import Pad
from tailzone.formats.trajectory.table import FlightTable, read_trajectory
from tailzone.validation import Checked


class TrajectorySource(Checked):
    file: ScenarioFile
    pad_latitude_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None
    pad_longitude_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    pad_altitude_m: Annotated[Number, Field(ge=-1_000, le=100_000)] | None = None
    azimuth_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    velocities: Annotated[Literal["relative", "inertial"], AnyCase] = "relative"
    columns: dict[str, StrictInt | str] = Field(default_factory=dict, max_length=30)

    @model_validator(mode="before")
    @classmethod
    def _a_path_stands_for_the_table(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | cls) else {"file": given}

    def read(self) -> FlightTable:
        pad = Pad(self.pad_latitude_deg, self.pad_longitude_deg, self.pad_altitude_m, self.azimuth_deg)
        return read_trajectory(self.file, pad, self.columns, inertial=self.velocities == "inertial")
