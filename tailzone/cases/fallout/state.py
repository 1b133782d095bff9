"""The state at separation: six numbers or a trajectory's, with errors that have a covariance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import STANDARD_NORMAL, Distribution, Uncertain
from tailzone.cases.fallout.scenario import STATE_KEYS, Separation
from tailzone.errors import InputError
from tailzone.formats.trajectory.table import FlightTable
from tailzone.models.fall.trajectory import to_flight_numbers
from tailzone.models.geodesy import from_local, local_axes, to_earth_fixed
from tailzone.models.orbits.covariance import square_root

AXIS_NAMES = {
    "enu": ("east", "north", "up"),
    "ned": ("north", "east", "down"),
    "rtn": ("radial", "along", "across"),
    "earth-fixed": ("x", "y", "z"),
}

# A correlation matrix typed to three digits can fall this far short of being positive.
_ROUNDED_SHORTFALL = 3e-3


@dataclass(frozen=True)
class State:
    separation: Separation
    table: FlightTable | None

    @cached_property
    def error_keys(self) -> list[str]:
        return [f"{part}_{axis}" for part in ("position", "velocity") for axis in AXIS_NAMES[self.separation.axes]]

    @cached_property
    def numbers(self) -> dict[str, Uncertain]:
        """The errors' own: a standard normal variate for each axis that has one, and any uncertain deviation."""
        used = np.count_nonzero(self.factor, axis=0).tolist()
        variates: dict[str, Uncertain] = {
            key: STANDARD_NORMAL for key, is_used in zip(self.error_keys, used, strict=True) if is_used
        }
        deviations = zip(self.error_keys, self.separation.standard_deviations, strict=True)
        return variates | {f"{key}_sd": sd for key, sd in deviations if isinstance(sd, Distribution)}

    @cached_property
    def factor(self) -> Floats:
        """A square root of the covariance. A standard deviation that is uncertain counts as 1."""
        covariance = self.separation.build_covariance(lambda sd: 1.0 if isinstance(sd, Distribution) else sd)
        factor, shortfall = square_root(covariance)
        if shortfall > _ROUNDED_SHORTFALL:
            key = "covariance" if self.separation.covariance else "correlation"
            raise InputError(
                f"separation.{key}: is not positive (its correlation matrix has an eigenvalue of {-shortfall:.2g}); "
                "check its entries, and that it holds variances in m² and m²/s²"
            )
        return np.where(np.diag(covariance) > 0, factor, 0.0)

    def describe_falls(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The six arguments of a `Fall`."""
        if self.table is None:
            start = {key: values[key] for key in STATE_KEYS}
        else:
            start = to_flight_numbers(self.table.trajectory.states(values["time_s"]))
        if not self.numbers:
            return start
        variates = _stack(values.get(key, 0.0) for key in self.error_keys)
        errors = variates @ self.factor.T * _stack(values.get(f"{key}_sd", 1.0) for key in self.error_keys)
        local = local_axes(start["latitude_deg"], start["longitude_deg"])
        slope, azimuth = np.radians(start["flight_path_deg"]), np.radians(start["azimuth_deg"])
        heading = from_local(local, _stack([np.sin(azimuth), np.cos(azimuth), 0.0]))
        position_m = to_earth_fixed(start["latitude_deg"], start["longitude_deg"], 1000 * start["altitude_km"])
        direction = heading * np.cos(slope)[..., None] + local[..., 2, :] * np.sin(slope)[..., None]
        axes = self._choose_axes(local, heading)
        position_m = position_m + from_local(axes, errors[..., :3])
        velocity_m_s = direction * np.asarray(start["speed_m_s"])[..., None] + from_local(axes, errors[..., 3:])
        return to_flight_numbers(np.concatenate(np.broadcast_arrays(position_m, velocity_m_s), axis=-1))

    def _choose_axes(self, local: Floats, heading: Floats) -> Floats:
        east, north, up = np.moveaxis(local, -2, 0)
        if self.separation.axes == "earth-fixed":
            return np.eye(3)
        rows = {"enu": (east, north, up), "ned": (north, east, -up), "rtn": (up, heading, np.cross(up, heading))}
        return np.stack(np.broadcast_arrays(*rows[self.separation.axes]), axis=-2)


def _stack(columns: Any) -> Floats:
    return np.stack(np.broadcast_arrays(*columns), axis=-1)
