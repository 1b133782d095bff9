"""From a scenario to its flights."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conflict.result import RecordingRecord
from tailzone.cases.conflict.scenario import GROWTH_KEYS, Aircraft, ConflictScenario
from tailzone.cases.conflict.traffic.loaded import LoadedTraffic
from tailzone.cases.core.distributions import Distribution, median
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.models.aircraft import routes
from tailzone.models.aircraft.encounter import Minima
from tailzone.models.aircraft.flights import Flight, schedule
from tailzone.models.aircraft.traffic import Traffic
from tailzone.models.aircraft.wind import SharedWind

_DEFAULT_STEPS = 80
_MAX_CURVED_STEP_MIN = 1.0  # routes on the Earth are straight only within a step

Values = Callable[[str, Any], Any]  # the number, or numbers, that a key's content stands for


@dataclass(frozen=True)
class Plans:
    """Flight plans whose numbers may be distributions. Each draw of the distributions gives a `Traffic`."""

    scenario: ConflictScenario
    entries: tuple[tuple[str, Aircraft], ...]  # each with the key that names it in errors and inputs
    names: tuple[str, ...]
    ignored: dict[str, int]
    notes: Notes
    recording: RecordingRecord | None

    @cached_property
    def median_traffic(self) -> Traffic:
        return self.traffic()

    @property
    def has_levels(self) -> bool:
        return self.entries[0][1].has_level

    def of_only(self, chosen: Sequence[int]) -> Self:
        entries = tuple(self.entries[index] for index in chosen)
        return replace(self, entries=entries, names=tuple(self.names[index] for index in chosen))

    def until(self, horizon_min: float) -> Self:
        return replace(self, scenario=self.scenario.model_copy(update={"horizon_min": horizon_min}))

    def distributions(self, chosen: Sequence[int] | None = None) -> dict[str, Distribution]:
        """The distributions that bear on the chosen aircraft; by default, on all."""
        contents = [(key, getattr(self.scenario, key)) for key in GROWTH_KEYS]
        contents += [(f"question.{key}", content) for key, content in self.scenario.question]
        contents += [(f"wind.{key}", content) for key, content in self.scenario.wind or ()]
        for index in range(len(self.entries)) if chosen is None else chosen:
            place, plan = self.entries[index]
            contents += [(f"{place}.{key}", content) for key, content in plan]
        return dict(distribution for key, content in contents for distribution in _find_distributions(key, content))

    def traffic(self, draws: dict[str, float] | None = None, chosen: Sequence[int] | None = None) -> Traffic:
        """The flights of the chosen aircraft; with no `draws`, every distribution at its median."""
        scenario = self.scenario
        if draws is None:
            draws = {name: median(distribution) for name, distribution in self.distributions().items()}
        growth = np.array([_fill(key, getattr(scenario, key), draws) for key in GROWTH_KEYS])
        flights = []
        for index in range(len(self.entries)) if chosen is None else chosen:
            place, plan = self.entries[index]
            values = partial(_fill_aircraft_key, place, draws)
            try:
                flights.append(_build_flight(plan, self.names[index], growth, scenario.horizon_min, values))
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        minima = Minima(*(_fill(f"question.{key}", content, draws) for key, content in scenario.question))
        step_min = scenario.time_step_min or scenario.horizon_min / _DEFAULT_STEPS
        if flights[0].route.geographic:
            step_min = min(step_min, _MAX_CURVED_STEP_MIN)
        wind = None
        if scenario.wind:
            asked = SharedWind(*(_fill(f"wind.{key}", content, draws) for key, content in scenario.wind))
            wind = asked if asked.variance_fraction else None
        return Traffic(tuple(flights), minima, scenario.horizon_min, step_min, wind)

    def check(self) -> None:
        first_place, first = self.entries[0]
        for index, (place, plan) in enumerate(self.entries):
            if plan.geographic != first.geographic:
                raise InputError(
                    f"{place}: is not in the frame of {first_place}; give all in nmi, or all by latitude and longitude"
                )
            if plan.has_level != first.has_level:
                bare = first_place if plan.has_level else place
                raise InputError(f"{bare}.flight_level: missing; give a level to every aircraft, or to none")
            if self.names[index] in self.names[:index]:
                raise InputError(f"{place}.name: {self.names[index]!r} is taken; give each aircraft its own")
            if median(plan.entry_min) >= self.scenario.horizon_min:
                raise InputError(f"{place}.entry_min: is not before horizon_min; lower it, or remove the aircraft")
        traffic = self.median_traffic
        if not any(map(traffic.share_the_air, traffic.pairs)):
            raise InputError("no two aircraft are in the air together; check entry_min and exit_min")


def make_plans(loaded: LoadedTraffic) -> Plans:
    """The aircraft of the traffic file and of the scenario, checked together."""
    own = list(enumerate(loaded.scenario.aircraft, start=1))
    entries = [(plan.name, plan) for plan in loaded.aircraft] + [(f"aircraft[{index}]", plan) for index, plan in own]
    names = [plan.name for plan in loaded.aircraft] + [plan.name.strip() or f"aircraft {index}" for index, plan in own]
    plans = Plans(loaded.scenario, tuple(entries), tuple(names), loaded.ignored, loaded.notes, loaded.recording)
    plans.check()
    return plans


def _build_flight(plan: Aircraft, name: str, growth: Floats, horizon_min: float, values: Values) -> Flight:
    """`growth` holds the errors of an aircraft that gives none."""
    given = {key: values(key, content) for key, content in plan if content is not None and key != "name"}
    speeds_kt = np.atleast_1d(given["speed_kt"])
    route = _route(plan, given, max(speeds_kt.max() * horizon_min / 60, 1.0) + 1)
    times_min, flown_nmi = schedule(route, speeds_kt, given["entry_min"])
    growth = np.array([given.get(key, default) for key, default in zip(GROWTH_KEYS, growth, strict=True)])
    levels = _levels(given, times_min, horizon_min)
    return Flight(name, route, times_min, flown_nmi, *levels, growth, given.get("exit_min", math.inf))


def _route(plan: Aircraft, given: dict[str, Any], length_nmi: float) -> routes.Route:
    if plan.geographic:
        start = [[given["latitude_deg"], given["longitude_deg"]]] if "latitude_deg" in given else []
        if "track_deg" in given:
            return routes.rhumb_line(start[0][0], start[0][1], given["track_deg"], length_nmi)
        return routes.geodesic_waypoints(np.array(start + given["waypoints_deg"]), length_nmi)
    start = [given["start_nmi"]] if "start_nmi" in given else []
    if "track_deg" in given:
        return routes.flat_track(start[0][0], start[0][1], given["track_deg"])
    return routes.flat_waypoints(np.array(start + given["waypoints_nmi"]))


def _fill_aircraft_key(place: str, draws: dict[str, float], key: str, content: Any) -> Any:
    return _fill(f"{place}.{key}", content, draws)


def _find_distributions(key: str, content: Any) -> Iterator[tuple[str, Distribution]]:
    """The distributions in a key's content, named as `_fill` names them."""
    if isinstance(content, Distribution):
        yield key, content
    elif isinstance(content, list):
        for index, item in enumerate(content, start=1):
            yield from _find_distributions(f"{key}[{index}]", item)


def _fill(key: str, content: Any, draws: dict[str, float]) -> Any:
    """A key's content, with each distribution replaced by its draw."""
    if isinstance(content, list):
        return [_fill(f"{key}[{index}]", item, draws) for index, item in enumerate(content, start=1)]
    return draws[key] if isinstance(content, Distribution) else content


def _levels(given: dict[str, Any], times_min: Floats, horizon_min: float) -> tuple[Floats, Floats]:
    levels_ft = np.atleast_1d(given.get("altitude_ft", 100 * np.array(given.get("flight_level", 0.0))))
    rate = given.get("climb_ft_per_min", 0.0)
    if not rate:
        return times_min[: len(levels_ft)], levels_ft
    start_min = max(given.get("climb_from_min", 0.0), times_min[0])
    cleared_ft = given.get("to_altitude_ft", 100 * given["to_flight_level"] if "to_flight_level" in given else None)
    if cleared_ft is None:
        return np.array([start_min, start_min + horizon_min]), levels_ft + np.array([0, rate * horizon_min])
    # The cleared level says which way; the rate, how fast.
    duration_min = max(abs((cleared_ft - levels_ft[0]) / rate), 1e-6)
    return np.array([start_min, start_min + duration_min]), np.array([levels_ft[0], cleared_ft])
