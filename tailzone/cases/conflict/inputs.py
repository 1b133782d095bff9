"""The traffic's errors as a few standard normal inputs, for every model that a general method can call.

Each error has an input for each of a few knots, which are times placed where the risk lies. Together those inputs fix
the error at the knots. Three more inputs seed the rest of every path, which is drawn given the knots. So the paths
have their exact distribution wherever the knots lie: their places bear only on how well a method does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.conflict.estimator.risk_profile import RiskProfile
from tailzone.cases.conflict.plans import Plans
from tailzone.cases.conflict.scenario import GROWTH_KEYS
from tailzone.errors import InputError
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.core.marginals import Marginal
from tailzone.models.aircraft.crossing import seeded_normals
from tailzone.models.aircraft.traffic import Traffic
from tailzone.models.aircraft.wind import TrafficWind, standardised

AXES = ("along track", "across track", "vertical")
KNOTS = 4

_KNOT_QUANTILES = (0.03, 0.35, 0.7, 0.97)
_SEED_INPUTS = 3
_SEED_CELLS = 64  # per standard deviation: the output is flat within a cell, so gradients stay clean
_POINTS_AT_ONCE = 1_000_000


class ErrorPaths(NamedTuple):
    """The paths that some rows of inputs give."""

    errors: list[Floats]  # for each aircraft, (row, time, along | across | vertical)
    seeds: Ints  # of what happens between those times


class TrafficInputs:
    """The inputs of the `chosen` aircraft of the plans: first the distributions, then the standard normals."""

    def __init__(self, plans: Plans, chosen: Sequence[int], knot_ages_min: Sequence[Floats]) -> None:
        self._plans = plans
        self._chosen = chosen
        self._ages_min = knot_ages_min
        self._roots = [_principal_root(ages_min) for ages_min in knot_ages_min]
        self.distributions = plans.distributions(chosen)
        flights = tuple(plans.median_traffic.flights[index] for index in chosen)
        self.median_traffic = replace(plans.median_traffic, flights=flights)
        # An error whose growth is zero at its median may still be random, when that growth is a distribution.
        is_random = np.array([any(name.endswith(key) for name in self.distributions) for key in GROWTH_KEYS])
        self._axes = [np.flatnonzero(is_random | (flight.growth > 0)) for flight in flights]

    @property
    def groups(self) -> dict[str, list[int]]:
        """The columns of each distribution and of each error."""
        groups: dict[str, list[int]] = {}
        for column, group in enumerate([*self.distributions, *self._normals.values()]):
            groups.setdefault(group, []).append(column)
        return groups

    @property
    def space(self) -> InputSpace:
        marginals = [Marginal.of(number.distribution, name) for name, number in self.distributions.items()]
        standard_normal = Marginal.normal(0.0, 1.0)
        marginals += [standard_normal for _ in self._normals]
        return InputSpace([*self.distributions, *self._normals], marginals)

    @property
    def _normals(self) -> dict[str, str]:
        """The name of each standard normal input, with the error that it is part of."""
        flights = self.median_traffic.flights
        modes = {
            f"{flight.name} {AXES[axis]} {mode + 1}": f"{flight.name} {AXES[axis]}"
            for flight, axes, ages_min in zip(flights, self._axes, self._ages_min, strict=True)
            for axis in axes
            for mode in range(len(ages_min))
        }
        return modes | {f"fine detail {number + 1}": "fine detail" for number in range(_SEED_INPUTS)}

    def check_rows(self, x: Floats) -> None:
        """Refuse values that no distribution gives. An aircraft flown with them would silently be near no other."""
        is_possible = np.isfinite(x)
        for column, number in enumerate(self.distributions.values()):
            is_possible[:, column] &= (number.low <= x[:, column]) & (x[:, column] <= number.high)
        if not is_possible.all():
            row, column = np.argwhere(~is_possible)[0]
            name = [*self.distributions, *self._normals][column]
            raise InputError(f"the input {name} cannot be {x[row, column]:g}; give rows such as case.sample draws")

    def split(self, x: Floats) -> Iterator[tuple[Traffic, Floats]]:
        """The rows in their order, as a traffic and the standard normals of the rows that fly it."""
        if not self.distributions:
            yield self.median_traffic, x
            return
        count = len(self.distributions)
        for row in x:
            draws = dict(zip(self.distributions, row[:count].tolist(), strict=True))
            yield self._plans.traffic(draws, self._chosen), row[None, count:]

    def join_times_min(self, traffic: Traffic, grids_min: Sequence[Floats]) -> Floats:
        """The times of these grids, with the others that `draw_paths` needs."""
        needed = [flight.entry_min + ages for flight, ages in zip(traffic.flights, self._ages_min, strict=True)]
        if traffic.wind:
            needed.append(traffic.wind_grid_min(range(len(traffic.flights))))
        return np.unique(np.concatenate([*needed, *grids_min]))

    def draw_paths(self, traffic: Traffic, times_min: Floats, normals: Floats) -> Iterator[ErrorPaths]:
        """In batches of rows."""
        wind = traffic.wind and TrafficWind(traffic.wind, traffic.flights, times_min)
        size = max(_POINTS_AT_ONCE // (len(times_min) * len(traffic.flights)), 1)
        for start in range(0, len(normals), size):
            rows = normals[start : start + size]
            cells = np.rint(rows[:, -_SEED_INPUTS:] * _SEED_CELLS).astype(np.int64)
            seeds = cells @ (2**20) ** np.arange(_SEED_INPUTS)
            errors = self._draw_independent(traffic, times_min, rows, seeds)
            if wind:
                correlated_nmi = wind.draw(_wind_normals(traffic, times_min, errors, seeds), {})
                for own, along_nmi in zip(errors, correlated_nmi, strict=True):
                    own[:, :, 0] = along_nmi
            yield ErrorPaths(errors, seeds)

    def _draw_independent(self, traffic: Traffic, times_min: Floats, normals: Floats, seeds: Ints) -> list[Floats]:
        """A free path from the seed, bent to pass through the knots that the inputs give."""
        errors: list[Floats] = []
        column = 0
        for index, flight in enumerate(traffic.flights):
            clock = flight.clock(times_min)
            knots = np.searchsorted(times_min, flight.entry_min + self._ages_min[index])
            # Given its knots, a Brownian motion's mean is linear between them on its own clock.
            hats = np.array([np.interp(clock, np.r_[0, clock[knots]], row) for row in np.eye(len(knots) + 1)[1:]])
            spreads = flight.step_spreads(times_min)
            own = np.zeros((len(normals), len(times_min), 3))
            for axis in self._axes[index]:
                free = np.cumsum(seeded_normals(seeds, 3 * index + int(axis), len(times_min)) * spreads, axis=1)
                wanted = normals[:, column : column + len(knots)] @ self._roots[index].T
                own[:, :, axis] = flight.growth[axis] * (free + (wanted - free[:, knots]) @ hats)
                column += len(knots)
            errors.append(own)
        return errors


def place_knots(traffic: Traffic, index: int, profiles: Sequence[RiskProfile]) -> Floats:
    """Up to `KNOTS` times since an aircraft's entry, which cut the risk of its pairs into even parts."""
    flight = traffic.flights[index]
    own = [profile for profile in profiles if index in profile.pair]
    times_min = np.concatenate([np.empty(0), *(profile.encounter.times_min.ravel() for profile in own)])
    indices = np.concatenate([np.empty(0), *(profile.nearest.reliability_index.ravel() for profile in own)])
    usable = np.isfinite(indices) & (times_min > flight.entry_min)
    if not usable.any():
        return (traffic.horizon_min - flight.entry_min) * np.arange(1, KNOTS + 1) / KNOTS
    weights = np.exp((indices[usable].min() ** 2 - indices[usable] ** 2) / 2)
    knots_min = np.quantile(times_min[usable], _KNOT_QUANTILES, weights=weights, method="inverted_cdf")
    return np.unique(knots_min) - flight.entry_min


def _wind_normals(traffic: Traffic, times_min: Floats, errors: list[Floats], seeds: Ints) -> Floats:
    """(path, time, aircraft): the steps of the independent along-track errors, and seeded ones where none grow."""
    columns = []
    for index, (flight, own) in enumerate(zip(traffic.flights, errors, strict=True)):
        growing = flight.growth[0] * flight.step_spreads(times_min) > 0
        spare = seeded_normals(seeds, 3 * len(errors) + index, len(times_min))
        columns.append(np.where(growing, standardised(flight, times_min, own[:, :, 0]), spare))
    return np.stack(columns, axis=2)


def _principal_root(ages_min: Floats) -> Floats:
    """A root of the covariance of a unit error at these ages, whose first column moves it most."""
    values, vectors = np.linalg.eigh(np.minimum.outer(ages_min, ages_min) ** 2)
    return (vectors * np.where(vectors[-1] < 0, -1, 1) * np.sqrt(values.clip(0)))[:, ::-1]
