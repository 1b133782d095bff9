"""A wind error that neighbours share.

An aircraft steers out the wind across its track, so the wind reaches it along the track only. A fraction of each
along-track error's variance is such wind: one field, the same at all levels, whose correlation falls off as
exp(−distance / length). Each aircraft's own errors keep their distribution; only their correlation changes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.aircraft.flights import Flight

_MAX_ENTRIES = 4_000_000  # of the correlation matrices kept for many aircraft: 32 MB


@dataclass(frozen=True)
class SharedWind:
    variance_fraction: float
    correlation_nmi: float

    def correlations(self, flights: Sequence[Flight], times_min: Floats) -> Floats:
        """(time, aircraft, aircraft): of what the along-track errors gain at those instants."""
        places = np.stack([flight.position_nmi(times_min) for flight in flights], axis=1)
        tracks = np.stack([flight.axes(times_min)[0] for flight in flights], axis=1)
        squares = sum((axis[:, :, None] - axis[:, None, :]) ** 2 for axis in np.moveaxis(places, 2, 0))
        cosines = tracks @ tracks.swapaxes(1, 2)
        correlations = self.variance_fraction * np.exp(-np.sqrt(squares) / self.correlation_nmi) * cosines
        own = np.arange(len(flights))
        correlations[:, own, own] = 1.0
        return correlations.clip(-1, 1)


class PairWind:
    """The correlation of two flights' along-track errors, held steady between `edges_min`."""

    def __init__(self, wind: SharedWind, first: Flight, second: Flight, edges_min: Floats) -> None:
        self._first, self._second, self._edges_min = first, second, edges_min
        self._correlations = wind.correlations((first, second), (edges_min[1:] + edges_min[:-1]) / 2)[:, 0, 1]
        self._clocks = self._clock(edges_min)
        self._sums = np.r_[0, np.cumsum(self._correlations * np.diff(self._clocks))]

    def correlation(self, times_min: Floats) -> Floats:
        """Of what the errors gain at these instants."""
        return self._correlations[np.searchsorted(self._edges_min[1:-1], times_min)]

    def covariance_nmi2(self, times_min: Floats) -> Floats:
        """Of the errors themselves."""
        growth = self._first.growth[0] * self._second.growth[0]
        return growth * np.interp(self._clock(times_min), self._clocks, self._sums)

    def step_correlations(self, times_min: Floats) -> Floats:
        """Of what the errors gain up to the first of these rising times, and from each to the next."""
        spreads = self._first.step_spreads(times_min) * self._second.step_spreads(times_min)
        spreads *= self._first.growth[0] * self._second.growth[0]
        gains = np.diff(self.covariance_nmi2(times_min), prepend=0.0)
        return np.divide(gains, spreads, out=np.zeros_like(gains), where=spreads > 0).clip(-1, 1)

    def correlate(self, times_min: Floats, first_nmi: Floats, second_nmi: Floats) -> Floats:
        """The second's along-track errors as (path, time), from independent draws for the two."""
        correlations = self.step_correlations(times_min)
        shared = correlations * standardised(self._first, times_min, first_nmi)
        own = np.sqrt(1 - correlations**2) * standardised(self._second, times_min, second_nmi)
        return _accumulated(self._second, times_min, shared + own)

    def _clock(self, times_min: Floats) -> Floats:
        """The integral of 2 √(one age × the other): the covariance of unit errors that are wholly correlated."""
        half_min = abs(self._first.entry_min - self._second.entry_min) / 2
        age_min = np.maximum(times_min - (self._first.entry_min + self._second.entry_min) / 2, half_min)
        if half_min < 1e-9:
            return age_min**2
        return age_min * np.sqrt(age_min**2 - half_min**2) - half_min**2 * np.arccosh(age_min / half_min)


class TrafficWind:
    """Correlates the along-track errors of several flights, drawn at `times_min`, whose steps must be short.

    Where the aircraft are many, neighbouring steps share one matrix of correlations.
    """

    def __init__(self, wind: SharedWind, flights: Sequence[Flight], times_min: Floats) -> None:
        self._flights, self._times_min = flights, times_min
        middles_min = (times_min + np.r_[0, times_min[:-1]]) / 2
        max_matrices = max(_MAX_ENTRIES // len(flights) ** 2, 1)
        groups = np.arange(len(times_min), dtype=float)
        if len(times_min) > max_matrices:
            groups = middles_min * max_matrices // times_min[-1]
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        stops = np.r_[starts[1:], len(times_min)]
        self._steps = [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]
        self._groups = np.repeat(np.arange(len(starts)), stops - starts)
        self._correlations = wind.correlations(flights, (middles_min[starts] + middles_min[stops - 1]) / 2)
        values, vectors = np.linalg.eigh(self._correlations)
        self._roots = (vectors * np.sqrt(values.clip(0))[:, None]) @ vectors.swapaxes(1, 2)

    def draw(self, normals: Floats, known: Mapping[int, Floats]) -> list[Floats]:
        """Each flight's along-track errors as (path, time), given those `known`.

        `normals` are independent and standard, as (path, time, aircraft).
        """
        flights, times_min, fixed = self._flights, self._times_min, list(known)
        gains = np.empty_like(normals)
        for steps, root in zip(self._steps, self._roots, strict=True):
            gains[:, steps] = normals[:, steps] @ root
        if fixed:
            # Kriging, step by step. An aircraft that has no error in a step tells nothing of the wind.
            seen = np.stack([standardised(flights[index], times_min, known[index]) for index in fixed], axis=2)
            has_error = np.abs(seen).sum(axis=0) > 0
            rows = np.where(has_error[:, :, None], self._correlations[:, fixed][self._groups], 0.0)
            among_known = np.where(has_error[:, None, :], rows[:, :, fixed], 0.0)
            regression = np.linalg.pinv(among_known, hermitian=True) @ rows
            gains += ((seen - gains[:, :, fixed]).swapaxes(0, 1) @ regression).swapaxes(0, 1)
        return [
            known[index] if index in known else _accumulated(flight, times_min, gains[:, :, index])
            for index, flight in enumerate(flights)
        ]


def standardised(flight: Flight, times_min: Floats, errors_nmi: Floats) -> Floats:
    """What an along-track error gains in each step, in standard deviations."""
    spreads = flight.growth[0] * flight.step_spreads(times_min)
    return np.diff(errors_nmi, axis=1, prepend=0.0) / np.where(spreads > 0, spreads, np.inf)


def _accumulated(flight: Flight, times_min: Floats, gains: Floats) -> Floats:
    return np.cumsum(gains * (flight.growth[0] * flight.step_spreads(times_min)), axis=1)
