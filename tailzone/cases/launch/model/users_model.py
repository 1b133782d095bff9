"""A user's function in place of the launch's own fall. It says where a piece lands, and nothing else."""

from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Bools, Floats
from tailzone.cases.core.calls import call_rows
from tailzone.cases.launch.estimator.falls import PieceLandings
from tailzone.cases.launch.model.inputs import LaunchInputs
from tailzone.cases.launch.model.sources import DebrisSource
from tailzone.errors import ModelError
from tailzone.estimators.core.simulator import Model
from tailzone.estimators.execution.call import describe_row

_MAX_NUMBERS_AT_ONCE = 4_000_000  # a launch of many classes has many columns


@dataclass(frozen=True, eq=False)
class UsersSource:
    """The source of this index, drawn as ever. Its own fall gives the speed of the impact, for the casualty area."""

    inputs: LaunchInputs
    index: int
    model: Model

    @property
    def dimension(self) -> int:
        return self._own.dimension

    @property
    def weather_dimension(self) -> int:
        return self._own.weather_dimension

    @property
    def expected_pieces(self) -> float:
        return self._own.expected_pieces

    def fall(self, variates: Floats, to_aircraft: bool) -> PieceLandings:
        if to_aircraft:
            raise AssertionError("a user's function cannot say where a piece passes a flight level")
        rows = max(_MAX_NUMBERS_AT_ONCE // max(self.inputs.space.dimension, 1), 1)
        return PieceLandings.join(
            [self._land(variates[start : start + rows]) for start in range(0, len(variates), rows)]
        )

    @property
    def _own(self) -> DebrisSource:
        return self.inputs.launch.sources[self.index]

    def _land(self, variates: Floats) -> PieceLandings:
        own = self._own.fall(variates, to_aircraft=False)
        own_lands = np.isfinite(own.latitude_deg)
        latitude_deg, longitude_deg = self._locate_deg(self.inputs.to_physical(self.index, variates), own_lands)

        areas_m2 = np.array([own.casualty_m2, own.open_m2, own.craft_m2])
        only_users_lands = np.isfinite(latitude_deg) & ~own_lands
        if only_users_lands.any():
            _, piece_variates = self._own.draw(variates[only_users_lands])
            areas_m2[:, only_users_lands] = self._own.find_terminal_areas_m2(piece_variates)
        return PieceLandings(latitude_deg, longitude_deg, own.release_s, np.full(len(variates), np.nan), *areas_m2)

    def _locate_deg(self, x: Floats, own_lands: Bools) -> tuple[Floats, Floats]:
        """Infinity is taken as never coming down only where the case's own physics agree, lest an overflow be safe."""
        batch = call_rows(self.model, x, 2, stop_at_failure=True)
        if batch.failures:
            row = min(batch.failures)
            raise self._blame(x[row], f"{batch.failures[row]}; it should give a place for every piece") from batch.cause
        stays_up = np.isinf(batch.outputs).any(axis=1) & ~own_lands
        points_km = np.where(stays_up[:, None], 0.0, batch.outputs)
        latitude_deg, longitude_deg = self._own.setting.pad_plane.to_degrees(points_km)
        off_the_earth = np.flatnonzero(~np.isfinite(latitude_deg + longitude_deg))
        if len(off_the_earth):
            east_km, north_km = points_km[off_the_earth[0]]
            raise self._blame(
                x[off_the_earth[0]],
                f"it returned ({east_km:g}, {north_km:g}), which is no place on the Earth; give km east and north of "
                "case.origin_deg, and infinity only for a piece that case.model does not bring down either",
            )
        return np.where(stays_up, np.nan, latitude_deg), np.where(stays_up, np.nan, longitude_deg)

    def _blame(self, row: Floats, problem: str) -> ModelError:
        names = self.inputs.space.names
        columns = self.inputs.list_columns(self.index)
        values = describe_row([names[column] for column in columns], row[columns])
        piece = self.inputs.source_names[self.index]
        return ModelError(f"the model failed for {piece}, at {values}: {problem}", row)
