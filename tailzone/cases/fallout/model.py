"""A scenario's fall as a black box: random inputs in, and the impact out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.calls import blame_row, call_rows
from tailzone.cases.core.distributions import EXAMPLE, Distribution, median
from tailzone.cases.core.running import Run, blaming
from tailzone.cases.debris.fragments import load_debris
from tailzone.cases.debris.impacts.model import ImpactModel, Impacts
from tailzone.cases.debris.piece_inputs import PieceInputs
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.fallout.breakup import Pieces
from tailzone.cases.fallout.flights import FAILURES, Flights, is_negligible
from tailzone.cases.fallout.inputs import PhysicalInputs
from tailzone.cases.fallout.scenario import FalloutScenario
from tailzone.cases.fallout.state import State
from tailzone.errors import InputError
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.estimators.core.simulator import Model
from tailzone.models.fall.flight import Fate, FlightPoints, impacts, trajectory
from tailzone.models.local_plane import LocalPlane

# A plain method makes each piece's numbers inputs of their own.
MAX_PIECES_AS_INPUTS = 200

_RARE_INPUTS = "(a search tries very rare inputs: bound any distribution that is too wide)"


class FallOutcomes(NamedTuple):
    """Flat arrays, with an entry for each fall. A user's model gives no time and no speed, which are then NaN."""

    impacts: Impacts
    speed_m_s: Floats
    failures: dict[int, str]  # why each fall that has no impact has none


@dataclass(frozen=True)
class FallModel(ImpactModel):
    """`plane` is centred on the nominal impact. With `pieces`, a run gives an impact for each.

    A fall that does not land raises an error that says why, or with `strict` off gives NaN.
    """

    flights: Flights
    path: FlightPoints
    plane: LocalPlane
    strict: bool = True
    pieces: Pieces | None = None
    users_model: Model | None = None  # of `physical` inputs, in place of our physics

    @cached_property
    def physical(self) -> PhysicalInputs:
        if self.pieces is None:
            return PhysicalInputs(self.flights, None)
        classes = self.pieces.debris.classes
        # If every piece burns up, a class is still drawn.
        weights = [each.count * each.survival for each in classes]
        return PhysicalInputs(self.flights, PieceInputs(classes, weights if any(weights) else [1] * len(classes)))

    @cached_property
    def shared_inputs(self) -> InputSpace:
        return as_space(self.flights.join_inputs({})) if self.distributions else InputSpace([], [])

    @cached_property
    def inputs(self) -> InputSpace:
        if self.pieces is None:
            return self.shared_inputs
        if self.pieces.debris.count > MAX_PIECES_AS_INPUTS:
            raise InputError(
                f"estimator.method: only auto takes more than {MAX_PIECES_AS_INPUTS} pieces, and there are "
                f"{self.pieces.debris.count:,}; choose auto"
            )
        return as_space(self.flights.join_inputs(self.pieces.list_inputs()))

    @property
    def distributions(self) -> Mapping[str, Distribution]:
        return self.flights.numbers.distributions

    @property
    def is_normal(self) -> bool:
        return self.pieces is None and super().is_normal

    def compute_impacts(self, x: Floats, strict: bool | None = None) -> Impacts:
        x = np.asarray(x, dtype=float)
        if self.pieces is None:
            outcomes, shape = self.drop_stages(x), (len(x), 1)
        else:
            classes = self.pieces.list_classes(len(x))
            shared, own = np.hsplit(x, [len(self.distributions)])
            outcomes = self.drop_pieces(shared, classes, own.reshape(*classes.shape, len(self.pieces.columns)))
            shape = classes.shape
        found = Impacts(*(column.reshape(shape) for column in outcomes.impacts))
        if outcomes.failures:
            reasons = {fall // shape[1]: reason for fall, reason in outcomes.failures.items()}
            rows = np.array(sorted(reasons))
            is_absurd = is_negligible(self.inputs, x[rows])
            self.put_at_origin(found, rows[is_absurd])
            if (self.strict if strict is None else strict) and not is_absurd.all():
                row = rows[~is_absurd][0]
                raise blame_row(self.inputs.names, x[row], reasons[row])
        return found if self.pieces else found.flattened()

    def put_at_origin(self, found: Impacts, rows: Ints) -> None:
        """For falls that fail at inputs which never happen."""
        found.latitude_deg[rows] = self.plane.latitude_deg
        found.longitude_deg[rows] = self.plane.longitude_deg
        found.time_s[rows] = 0.0

    def drop_stages(self, shared: Floats) -> FallOutcomes:
        if self.users_model:
            return self._ask_user(self.users_model, self.physical.join(shared))
        points, fate = impacts(self.flights.batch(shared))
        points = replace(points, time_s=points.time_s + self.flights.find_start_s(shared))
        return _list_outcomes(points, {fall: f"the stage {problem}" for fall, problem in _list_problems(fate).items()})

    def drop_pieces(self, shared: Floats, classes: Ints, own: Floats) -> FallOutcomes:
        """Pieces of these classes, (runs, m), whose own variates are (runs, m, e)."""
        assert self.pieces is not None
        variates, flat = self.pieces.spread_variates(own), classes.ravel()
        if self.users_model:
            x = self.physical.join(np.repeat(shared, classes.shape[1], axis=0), flat, variates)
            return self._ask_user(self.users_model, x)
        points, fate = self.pieces.drop(self.flights, shared, self.pieces.draw(flat, variates), classes.shape[1])
        names = [each.name for each in self.pieces.debris.classes]
        problems = _list_problems(fate).items()
        return _list_outcomes(points, {fall: f"a piece of {names[flat[fall]]} {problem}" for fall, problem in problems})

    def land_km(self, x: Floats) -> Floats:
        """Our physics on `physical` inputs: east and north of the nominal impact, or NaN for what does not land."""
        shared, own = self.physical.split(x)
        if self.pieces and self.physical.piece:
            points, _ = self.pieces.drop(self.flights, shared, self.physical.piece.draw(own), 1)
        else:
            points, _ = impacts(self.flights.batch(shared))
        return self.plane.to_plane_km(points.latitude_deg, points.longitude_deg)

    def _ask_user(self, model: Model, x: Floats) -> FallOutcomes:
        batch = call_rows(model, x, 2)
        latitude_deg, longitude_deg = self.plane.to_degrees(batch.outputs)
        # What is no number, or lies beyond the antipode, is no place.
        is_lost = ~np.isfinite(latitude_deg + longitude_deg)
        latitude_deg[is_lost] = longitude_deg[is_lost] = np.nan
        failures = {
            row: batch.failures.get(row, f"it gave {batch.outputs[row]} km, which is off the Earth")
            for row in np.flatnonzero(is_lost).tolist()
        }
        return FallOutcomes(
            Impacts(latitude_deg, longitude_deg, np.full(len(x), np.nan)), np.full(len(x), np.nan), failures
        )


def _list_problems(fate: Ints) -> dict[int, str]:
    failed = np.flatnonzero(fate != Fate.LANDED).tolist()
    return {fall: f"{FAILURES[Fate(fate[fall])].problem} {_RARE_INPUTS}" for fall in failed}


def _list_outcomes(points: FlightPoints, failures: dict[int, str]) -> FallOutcomes:
    return FallOutcomes(Impacts(points.latitude_deg, points.longitude_deg, points.time_s), points.speed_m_s, failures)


def build_model(scenario: FalloutScenario, run: Run) -> FallModel:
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
    if not flights.numbers.distributions and not (pieces and pieces.columns):
        raise InputError(
            f"{run.source}: separation: nothing is uncertain, so the stage always lands at "
            f"{path.latitude_deg[-1]:.6f}, {path.longitude_deg[-1]:.6f}; "
            f"give a number a distribution, such as {EXAMPLE}"
        )
    plane = LocalPlane(float(path.latitude_deg[-1]), float(path.longitude_deg[-1]))
    return FallModel(flights, path, plane, run.on_failure == "raise", pieces)


def _trace_nominal(flights: Flights, pieces: Pieces | None) -> tuple[FlightPoints, Fate]:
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
