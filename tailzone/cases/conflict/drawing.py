"""What the report draws: the flights on a map, the riskiest pairs through time, and the errors that drive them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile
from tailzone.cases.conflict.estimator.tilting import ConflictPaths
from tailzone.cases.conflict.inputs import AXES
from tailzone.cases.conflict.result import ConflictPathRecord, EncounterRecord, FlightRecord, PlannedApproachRecord
from tailzone.cases.core.drivers import Drivers, drivers_of
from tailzone.estimators.core.estimate import Estimate, EventSample
from tailzone.models.aircraft import routes
from tailzone.models.aircraft.encounter import AircraftEncounter
from tailzone.models.aircraft.flights import Flight
from tailzone.models.aircraft.paielli import closest_approach, paielli_erzberger
from tailzone.models.aircraft.traffic import Pair, Traffic

_TRACK_POINTS = 21
_CURVE_POINTS = 81
_TYPICAL_PATHS = 5


class TrafficDrawing:
    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self.times_min = np.linspace(0, traffic.horizon_min, _CURVE_POINTS)
        self.origin_deg: tuple[float, float] | None = None
        if traffic.flights[0].route.geographic:
            ends_min = np.array([0, traffic.horizon_min])
            centre = np.mean([flight.position_nmi(ends_min) for flight in traffic.flights], axis=(0, 1))
            latitude, longitude = routes.geodetic_deg(centre)
            self.origin_deg = round(float(latitude), 2) + 0.0, round(float(longitude), 2) + 0.0

    def flight(self, flight: Flight, *, levelled: bool) -> FlightRecord:
        end_min = min(self.traffic.horizon_min, flight.exit_min)
        times_min = np.union1d(np.linspace(0, end_min, _TRACK_POINTS), flight.times_min[:-1])
        times_min = times_min[(times_min >= flight.entry_min) & (times_min <= end_min)]
        along, across, vertical = flight.growth.tolist()
        return FlightRecord(
            name=flight.name,
            times_min=times_min.tolist(),
            track_nmi=self._mapped(flight.position_nmi(times_min)),
            speed_kt=flight.speed_kt,
            altitude_ft=flight.altitude_ft(times_min[[0, -1]]).tolist() if levelled else None,
            along_track_nmi_per_min=along,
            cross_track_nmi_per_min=across,
            vertical_ft_per_min=vertical,
        )

    def approach(self, pair: Pair, name: str) -> PlannedApproachRecord:
        encounter = self.traffic.encounter(pair)
        step, fraction = closest_approach(encounter)
        ends = np.array([1 - fraction, fraction])
        offset = ends @ encounter.offset[step] * encounter.minima.units
        return PlannedApproachRecord(
            name=name,
            time_min=ends @ encounter.times_min[step],
            horizontal_nmi=round(float(np.hypot(*offset[:2])), 4),
            vertical_ft=round(abs(float(offset[2])), 2),
            paielli_erzberger=paielli_erzberger(encounter),
        )

    def accumulated(self, times_min: Floats | None, weights: Floats | None, total: float) -> list[float]:
        """The probability of a conflict by each time, from weighted times of first conflict."""
        if times_min is None or weights is None or not len(weights):
            return []
        sums = np.bincount(np.searchsorted(self.times_min, times_min), weights, _CURVE_POINTS).cumsum()
        return [float(f"{value:.4g}") for value in total * sums / sums[-1]]

    def pair_times_min(self, pair: Pair, profile: RiskProfile | None) -> Floats:
        """The times at which a pair is drawn, from when both have entered."""
        times_min = np.union1d(self.traffic.grid_min(pair), [] if profile is None else profile.times_min)
        return np.unique(self.traffic.encounter(pair, times_min).times_min)

    def encounter(
        self,
        pair: Pair,
        name: str,
        probability: float,
        times_min: Floats,
        conflicts: ConflictPaths | None,
        rng: Generator,
    ) -> EncounterRecord:
        """Tilted paths in conflict, if there are any, give the typical ones and their timing."""
        encounter = self.traffic.encounter(pair, times_min)
        offset, covariance = (np.concatenate([x[:, 0], x[-1:, 1]]) for x in (encounter.offset, encounter.covariance()))
        distance = np.hypot(offset[:, 0], offset[:, 1])
        sight = np.where(distance[:, None] > 0, offset[:, :2] / distance[:, None].clip(1e-300), [1.0, 0.0])
        spread = np.sqrt(np.einsum("tk,tkl,tl->t", sight, covariance[:, :2, :2], sight).clip(0))
        nmi, _, feet = encounter.minima.units
        typical, accumulated = [], []
        if conflicts is not None and len(conflicts.log_weights):
            typical = self._typical(encounter, times_min, conflicts, rng)
            weights = np.exp(conflicts.log_weights - conflicts.log_weights.max())
            accumulated = self.accumulated(conflicts.times_min, weights, probability)
        return EncounterRecord(
            name=name,
            aircraft=(encounter.first.name, encounter.second.name),
            times_min=times_min.round(6).tolist(),
            first_nmi=self._mapped(encounter.first.position_nmi(times_min)),
            second_nmi=self._mapped(encounter.second.position_nmi(times_min)),
            horizontal_nmi=(distance * nmi).round(3).tolist(),
            horizontal_sd_nmi=(spread * nmi).round(3).tolist(),
            vertical_ft=(offset[:, 2] * feet).round().tolist(),
            vertical_sd_ft=(np.sqrt(covariance[:, 2, 2]) * feet).round().tolist(),
            paths=typical,
            accumulated=accumulated,
        )

    def _typical(
        self, encounter: AircraftEncounter, times_min: Floats, conflicts: ConflictPaths, rng: Generator
    ) -> list[ConflictPathRecord]:
        first, second = encounter.first, encounter.second
        errors, log_weights = conflicts.errors, conflicts.log_weights
        planned_ft = first.altitude_ft(times_min) - second.altitude_ft(times_min)
        # Gumbel's trick draws in proportion to the weights, with no repeats.
        chosen = np.argsort(-log_weights - rng.gumbel(size=len(log_weights)))[:_TYPICAL_PATHS]
        return [
            ConflictPathRecord(
                first_nmi=self._flown(first, times_min, errors[0][row]),
                second_nmi=self._flown(second, times_min, errors[1][row]),
                vertical_ft=(planned_ft + errors[0][row, :, 2] - errors[1][row, :, 2]).round().tolist(),
                conflict_min=round(float(conflicts.times_min[row]), 4),
            )
            for row in chosen
        ]

    def _flown(self, flight: Flight, times_min: Floats, errors: Floats) -> Any:
        along, left = flight.axes(times_min)
        return self._mapped(flight.position_nmi(times_min) + errors[:, :1] * along + errors[:, 1:2] * left)

    def _mapped(self, points_nmi: Floats) -> Any:
        flat = points_nmi[:, :2] if self.origin_deg is None else routes.map_nmi(points_nmi, self.origin_deg)
        return flat.round(3).tolist()


def find_drivers(
    estimate: Estimate, profile: RiskProfile, times_min: Floats, conflicts: ConflictPaths
) -> Drivers | None:
    """An input is one error at the end of the step in which the conflict begins, over its standard deviation there.

    An error that plays no part stays a standard normal, since the time of the conflict does not depend on it.
    """
    paths = np.arange(len(conflicts.times_min))
    # At its entry an aircraft has no error yet, so a conflict then is read one step later.
    flights = profile.encounter.first, profile.encounter.second
    entered = np.searchsorted(times_min, max(flight.entry_min for flight in flights), "right")
    ends = np.searchsorted(times_min, conflicts.times_min).clip(entered, len(times_min) - 1)
    columns = {}
    for flight, errors in zip(flights, conflicts.errors, strict=True):
        ages_min = times_min[ends] - flight.entry_min
        for axis in np.flatnonzero(flight.growth):
            columns[f"{flight.name} {AXES[axis]}"] = errors[paths, ends, axis] / flight.growth[axis] / ages_min
    if not (columns and len(paths)):
        return None
    sample = EventSample(np.column_stack(list(columns.values())), np.zeros(len(paths)), conflicts.log_weights)
    names = [f"{name} (σ)" for name in columns]
    groups = {name: [column] for column, name in enumerate(columns)}
    drivers = drivers_of(replace(estimate, sample=sample), len(columns), names=names, groups=groups)
    if drivers is None:
        return None
    # The formula for the effect of a smaller spread needs an input of the model, and these are read off its paths.
    inputs = [driver.model_copy(update={"elasticity": None}) for driver in drivers.inputs]
    return drivers.model_copy(update={"inputs": inputs})
