"""All that a run's pieces share: the state, the stage, the weather and the failure mode."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tailzone.arrays import Bools, Floats
from tailzone.cases.core.correlation import make_matrix
from tailzone.cases.core.distributions import Numbers
from tailzone.cases.debris.impacts.model import NEGLIGIBLE
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.fallout.scenario import FAILURE_KEY, FalloutScenario, MachTable
from tailzone.cases.fallout.state import State
from tailzone.estimators.core.inputs import GaussianCopula, InputSpace
from tailzone.models.fall.flight import Fall, Fate
from tailzone.models.fall.profiles import DragTable

Values = dict[str, Any]  # each number, as one value or one a run


class NoLanding(NamedTuple):
    problem: str
    key: str  # to blame
    fix: str


FAILURES = {
    Fate.IN_ORBIT: NoLanding("reaches orbit or escapes, and does not fall back", "separation.speed_m_s", "lower it"),
    Fate.ADRIFT: NoLanding("is still in the air after a day", "stage.mass_kg", "check it against drag_area_m2"),
    Fate.BELOW_GROUND: NoLanding("starts below ground", "separation.altitude_km", "raise it"),
}


@dataclass(frozen=True)
class Flights:
    """Turns rows of random inputs into falls of the whole stage."""

    scenario: FalloutScenario
    state: State
    air: Air

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers(self.scenario.list_numbers() | self.air.numbers | self.state.numbers)

    @cached_property
    def drag_table(self) -> DragTable | None:
        drag = self.scenario.stage.drag_area_m2
        return DragTable(np.array(drag.mach), np.array(drag.area_m2)) if isinstance(drag, MachTable) else None

    def join_inputs(self, others: Mapping[str, Any]) -> Any:
        inputs, pairs = self.numbers.inputs | dict(others), self.scenario.correlation
        return GaussianCopula(inputs, make_matrix(pairs, list(inputs))) if pairs else inputs

    def read_values(self, x: Floats | None) -> Values:
        """Of rows of the random inputs, or the nominal ones. A run's failure mode puts its own numbers in place."""
        values: Values = dict(zip(self.numbers.numbers, self.numbers.medians.tolist(), strict=True))
        if x is not None:
            values |= dict(zip(self.numbers.distributions, np.asarray(x, dtype=float).T, strict=True))
        for number, failure in enumerate(self.scenario.failure, 1):
            for key in failure.numbers:
                chosen: Any = np.where(values[FAILURE_KEY] == number, values[failure.label(key)], values[key])
                values[key] = chosen if chosen.ndim else float(chosen)
        return values

    def describe(self, values: Values) -> Fall:
        """The stage's fall, as far as its break-up."""
        return Fall(
            **self.state.describe_falls(values),
            **self.air.describe_falls(values),
            mass_kg=values.get("mass_kg", 1.0),
            drag_area_m2=self.drag_table or values.get("drag_area_m2", 0.0),
            drag_scale=values["drag_scale"],
            ground_m=values["ground_m"],
            stop_altitude_km=values.get("breakup_altitude_km"),
            stop_pressure_pa=values.get("breakup_dynamic_pressure_pa"),
        )

    def batch(self, x: Floats) -> Fall:
        return self.describe(self.read_values(x))

    def nominal(self) -> Fall:
        return self.describe(self.read_values(None))

    def find_start_s(self, x: Floats | None) -> Any:
        """The time of separation on the trajectory's clock; 0 without one."""
        return self.read_values(x)["time_s"] if self.state.table else 0.0


def is_negligible(space: InputSpace, x: Floats) -> Bools:
    """Whether each row lies outside the ball, in standard normal space, that holds all but NEGLIGIBLE."""
    tails = []
    for marginal, column in zip(space.marginals, x.T, strict=True):
        # A discrete value is as rare as its mode, which is never negligible.
        tails.append(np.zeros(len(x)) if marginal.is_discrete else marginal.to_normal(column))
    variates = np.nan_to_num(np.transpose(tails), posinf=0.0, neginf=0.0)
    if space.root is not None:
        variates = variates @ np.linalg.pinv(space.root).T
    return np.sum(variates**2, axis=1) > special.chdtri(space.dimension, NEGLIGIBLE)
