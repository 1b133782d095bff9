"""A whole kind of case. Copy this folder into `tailzone/cases/`: the folder's name is then a scenario's `kind`."""

from typing import Annotated

from pydantic import Field

from tailzone.arrays import Floats
from tailzone.cases.core.case import Question
from tailzone.cases.core.distributions import Uncertain, within
from tailzone.cases.core.scenario import Number, Scenario
from tailzone.cases.general.base import GeneralCase
from tailzone.cases.general.questions import Exceedance


class OverrunScenario(Scenario):
    """The keys of its scenario file. An `Uncertain` one may be a number or a distribution."""

    touchdown_m: Annotated[Uncertain, within(0)]  # from the runway's threshold
    speed_m_s: Annotated[Uncertain, within(positive=True)]
    braking_m_s2: Annotated[Uncertain, within(positive=True)]
    runway_m: Annotated[Number, Field(gt=0)]


class OverrunCase(GeneralCase[OverrunScenario]):
    scenario_type = OverrunScenario
    outputs = ("stopping distance",)
    unit = "m"

    def list_numbers(self) -> dict[str, Uncertain]:
        return {key: getattr(self.scenario, key) for key in ("touchdown_m", "speed_m_s", "braking_m_s2")}

    def compute(self, x: Floats) -> Floats:
        values = self.read_values(x)
        return values["touchdown_m"] + values["speed_m_s"] ** 2 / (2 * values["braking_m_s2"])

    def questions(self) -> list[Question]:
        return [Exceedance(above=self.scenario.runway_m)]


CASE = OverrunCase
