"""The pieces of a stage, from its break-up to the ground."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.distributions import STANDARD_NORMAL
from tailzone.cases.debris.fragments import Debris
from tailzone.cases.debris.pieces import PIECE_VARIATES, DrawnPieces
from tailzone.cases.fallout.flights import Flights, Values
from tailzone.cases.fallout.scenario import STATE_KEYS
from tailzone.errors import InputError
from tailzone.models.fall.flight import TOLERANCE_OF_PIECES_M, Fall, Fate, FlightPoints, impacts, trajectory

_FALLS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Pieces:
    debris: Debris

    @cached_property
    def columns(self) -> list[int]:
        """The variates that move the impact of any class. They are a piece's own inputs."""
        return sorted({column for each in self.debris.classes for column in each.fall_columns})

    @cached_property
    def nominal_ballistic_kg_m2(self) -> Floats:
        return np.concatenate(
            [each.draw(np.zeros((1, PIECE_VARIATES))).ballistic_kg_m2 for each in self.debris.classes]
        )

    @cached_property
    def middle_class(self) -> int:
        """That of the median piece, in order of ballistic coefficient."""
        order = np.argsort(self.nominal_ballistic_kg_m2, kind="stable")
        counts = np.cumsum([self.debris.classes[index].count for index in order])
        return int(order[np.searchsorted(counts, counts[-1] / 2)])

    def list_classes(self, runs: int) -> Ints:
        """The class of every piece, in a row for each run."""
        counts = [each.count for each in self.debris.classes]
        return np.tile(np.repeat(np.arange(len(counts)), counts), (runs, 1))

    def spread_variates(self, own: Floats) -> Floats:
        """A row of all its variates for each piece, from (runs, m, e) of those that are its own inputs."""
        variates = np.zeros((own.shape[0] * own.shape[1], PIECE_VARIATES))
        variates[:, self.columns] = own.reshape(len(variates), len(self.columns))
        return variates

    def draw(self, classes: Ints, variates: Floats) -> DrawnPieces:
        drawn = DrawnPieces.empty(len(classes))
        for index in np.unique(classes):
            rows = classes == index
            drawn.put(rows, self.debris.classes[index].draw(variates[rows]))
        return drawn

    def drop(self, flights: Flights, x: Floats, drawn: DrawnPieces, per_run: int) -> tuple[FlightPoints, Ints]:
        """The falls of `per_run` pieces from each run, whose shared inputs are `x`. Results are flat.

        Times are on the trajectory's clock. A stage that lands whole puts every piece at its own impact.
        """
        step, parts = max(_FALLS_AT_ONCE // per_run, 1), []
        for first in range(0, max(len(x), 1), step):
            batch = DrawnPieces(*(column[first * per_run : (first + step) * per_run] for column in drawn))
            parts.append(_drop_batch(flights, x[first : first + step], batch, per_run))
        return _join([points for points, _ in parts]), np.concatenate([fate for _, fate in parts])

    def trace_nominal(self, flights: Flights) -> tuple[FlightPoints, Fate]:
        """The stage as far as its break-up, and then the median piece, with no kick."""
        stage = flights.nominal()
        drag_area_m2 = 1 / float(self.nominal_ballistic_kg_m2[self.middle_class])
        piece = replace(
            stage, mass_kg=1.0, drag_area_m2=drag_area_m2, drag_scale=1.0, stop_altitude_km=None, stop_pressure_pa=None
        )
        if not flights.scenario.breaks_up_later:
            return trajectory(piece)
        before, fate = trajectory(stage)
        if fate != Fate.STOPPED:
            return before, fate
        after, fate = trajectory(replace(piece, **_continue_from(before.take(np.array([-1])))))
        return _join([before, replace(after, time_s=after.time_s + before.time_s[-1])]), fate

    def list_inputs(self) -> dict[str, Any]:
        """Every piece's own inputs, for a method that knows nothing of pieces."""
        if any(each.survival < 1 for each in self.debris.classes):
            raise InputError("estimator.method: only auto takes pieces with a survival under 1; choose auto")
        pieces, normal = range(1, self.debris.count + 1), STANDARD_NORMAL.distribution
        return {f"piece {piece}, variate {column + 1}": normal for piece in pieces for column in self.columns}


def _drop_batch(flights: Flights, x: Floats, drawn: DrawnPieces, per_run: int) -> tuple[FlightPoints, Ints]:
    values, run_of = flights.read_values(x), np.repeat(np.arange(len(x)), per_run)
    stage = flights.describe(values)
    if not flights.scenario.breaks_up_later:
        start = {key: np.broadcast_to(getattr(stage, key), len(x))[run_of] for key in STATE_KEYS}
        points, fate = impacts(_describe(flights, values, start, run_of, drawn), tolerance_m=TOLERANCE_OF_PIECES_M)
    else:
        broken, stage_fate = impacts(replace(stage, latitude_deg=np.broadcast_to(stage.latitude_deg, len(x))))
        broken, stage_fate = broken.take(run_of), stage_fate[run_of]
        fall = _describe(flights, values, _continue_from(broken), run_of, drawn)
        points, fate = impacts(fall, tolerance_m=TOLERANCE_OF_PIECES_M)
        points = replace(points, time_s=points.time_s + broken.time_s)
        is_whole = stage_fate != Fate.STOPPED
        for name, column in vars(points).items():
            column[is_whole] = getattr(broken, name)[is_whole]
        fate[is_whole] = stage_fate[is_whole]
    start_s = np.broadcast_to(flights.find_start_s(x), len(x))[run_of]
    return replace(points, time_s=points.time_s + start_s), fate


def _describe(flights: Flights, values: Values, start: dict[str, Any], run_of: Ints, drawn: DrawnPieces) -> Fall:
    return Fall(
        **start,
        **flights.air.describe_falls(values, run_of),
        mass_kg=1.0,
        drag_area_m2=1 / drawn.ballistic_kg_m2,
        ground_m=values["ground_m"][run_of] if np.ndim(values["ground_m"]) else values["ground_m"],
        kick_east_m_s=drawn.kick_m_s[:, 0],
        kick_north_m_s=drawn.kick_m_s[:, 1],
        kick_up_m_s=drawn.kick_m_s[:, 2],
    )


def _continue_from(points: FlightPoints) -> dict[str, Any]:
    state = points.latitude_deg, points.longitude_deg, points.altitude_km, points.speed_m_s
    return dict(zip(STATE_KEYS, (*state, *points.measure_angles_deg()), strict=True))


def _join(parts: list[FlightPoints]) -> FlightPoints:
    return FlightPoints(*(np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])))
