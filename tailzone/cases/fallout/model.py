"""A scenario's fall as a black box: random inputs in, and the impact out."""

from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import EXAMPLE, median
from tailzone.cases.core.running import Run, blaming, prepare
from tailzone.cases.debris.fragments import load_debris
from tailzone.cases.debris.impacts.box import ImpactBox, Impacts
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.fallout.breakup import Pieces
from tailzone.cases.fallout.flights import FAILURES, FallError, Flights, is_negligible
from tailzone.cases.fallout.scenario import FalloutScenario
from tailzone.cases.fallout.state import State
from tailzone.errors import InputError
from tailzone.estimators.core.inputs import as_space
from tailzone.models.fall.flight import Fate, Points, impacts, trajectory
from tailzone.models.local_plane import LocalPlane

# A plain method makes each piece's numbers inputs of their own.
MAX_PIECES_AS_INPUTS = 200


@dataclass(frozen=True)
class BlackBox(ImpactBox):
    """`plane` is centred on the nominal impact. With `pieces`, a run gives an impact for each.

    A fall that does not land raises an error that says why, or with `strict` off gives NaN.
    """

    flights: Flights
    path: Points
    plane: LocalPlane
    strict: bool = True
    pieces: Pieces | None = None

    @property
    def inputs(self) -> Any:
        if self.pieces is None:
            return self.flights.join_inputs({})
        if self.pieces.debris.count > MAX_PIECES_AS_INPUTS:
            raise InputError(
                f"estimator.method: only auto takes more than {MAX_PIECES_AS_INPUTS} pieces, and there are "
                f"{self.pieces.debris.count:,}; choose auto"
            )
        return self.flights.join_inputs(self.pieces.list_inputs())

    @property
    def is_normal(self) -> bool:
        return self.pieces is None and all(law.name in ("normal", "norm") for law in self.flights.numbers.laws.values())

    def compute_impacts(self, x: Floats, strict: bool | None = None) -> Impacts:
        x, shared = np.asarray(x, dtype=float), len(self.flights.numbers.laws)
        if self.pieces is None:
            points, fate = impacts(self.flights.batch(x))
            found = Impacts(points.latitude_deg, points.longitude_deg, points.time_s + self.flights.find_start_s(x))
        else:
            found, fate = self.pieces.drop_all(self.flights, x[:, :shared], x[:, shared:])
        failed = np.unique(np.nonzero(fate != Fate.LANDED)[0])
        if len(failed):
            absurd = is_negligible(as_space(self.inputs), x[failed])
            for column, value in zip(found, (self.plane.latitude_deg, self.plane.longitude_deg, 0.0), strict=True):
                column[failed[absurd]] = value
            if (self.strict if strict is None else strict) and not absurd.all():
                raise FallError("a piece" if self.pieces else "the stage", Fate(fate[failed[~absurd][0]].max()))
        return found


def black_box(source: str | PathLike[str]) -> BlackBox:
    """The black box of a built-in name or of a scenario file."""
    run = prepare(source)
    if not isinstance(run.scenario, FalloutScenario):
        raise InputError(f'{source}: kind: is "{run.scenario.kind}"; name a fallout scenario')
    return build_model(run.scenario, run)


def build_model(scenario: FalloutScenario, run: Run) -> BlackBox:
    pieces = None
    if scenario.breakup:
        with blaming(run, "breakup.fragments"):
            mass_kg = None if scenario.stage.mass_kg is None else median(scenario.stage.mass_kg)
            pieces = Pieces(load_debris(scenario.breakup.fragments, mass_kg))
    flights = Flights(scenario, _read_state(scenario, run), Air(scenario.weather, None))
    if scenario.weather.wind_table or scenario.weather.sounding or scenario.weather.winds:
        calm, _ = _trace_nominal(flights, pieces)
        with blaming(run, "weather.winds" if scenario.weather.winds else "weather.sounding"):
            place_deg = float(calm.latitude_deg[-1]), float(calm.longitude_deg[-1])
            flights = replace(flights, air=Air.read(scenario.weather, median(scenario.stage.ground_m), place_deg))
    path, fate = _trace_nominal(flights, pieces)
    if fate != Fate.LANDED:
        problem, key, fix = FAILURES[fate]
        key = "separation.time_s" if flights.state.table and key.startswith("separation") else key
        key = "breakup.fragments" if pieces and key.startswith("stage") else key
        raise InputError(f"{run.source}: {key}: with every input at its nominal value, the stage {problem}; {fix}")
    if not flights.numbers.laws and not (pieces and pieces.columns):
        raise InputError(
            f"{run.source}: separation: nothing is uncertain, so the stage always lands at "
            f"{path.latitude_deg[-1]:.6f}, {path.longitude_deg[-1]:.6f}; "
            f"give a number a distribution, such as {EXAMPLE}"
        )
    plane = LocalPlane(float(path.latitude_deg[-1]), float(path.longitude_deg[-1]))
    return BlackBox(flights, path, plane, run.on_failure == "raise", pieces)


def _trace_nominal(flights: Flights, pieces: Pieces | None) -> tuple[Points, Fate]:
    return pieces.trace_nominal(flights) if pieces else trajectory(flights.nominal())


def _read_state(scenario: FalloutScenario, run: Run) -> State:
    separation = scenario.separation
    if separation.trajectory is None:
        return State(separation, None)
    with blaming(run, "separation.trajectory"):
        table = separation.trajectory.read()
    first_s, last_s = table.trajectory.span_s
    for key, number in scenario.list_numbers().items():
        if key.startswith("time_s") and not first_s <= median(number) <= last_s:
            raise InputError(
                f"{run.source}: separation.{key}: {median(number):g} s is outside {separation.trajectory.file.name}, "
                f"which runs from {first_s:g} to {last_s:g} s; give a time within it"
            )
    return State(separation, table)
