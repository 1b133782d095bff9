"""A conjunction scenario made ready: its two objects, their encounter and its nominal approach."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conjunction import ephemeris_objects
from tailzone.cases.conjunction.objects import SpaceObject, build, fix_velocity_errors, shared_frame
from tailzone.cases.conjunction.orbit_tables import check_covariance_units, inertial_frame
from tailzone.cases.conjunction.scenario import MAX_WINDOW_DAYS, ConjunctionScenario
from tailzone.cases.core.distributions import Distribution, Numbers
from tailzone.errors import InputError
from tailzone.formats.space.orbit_data import OrbitFile
from tailzone.models.orbits import elements
from tailzone.models.orbits.approach import passing_times_s
from tailzone.models.orbits.encounter import INPUTS, Encounter
from tailzone.models.orbits.ephemeris import EphemerisBody
from tailzone.models.orbits.frames import Frame
from tailzone.models.orbits.plane import EncounterPlane
from tailzone.models.orbits.sgp4_body import Sgp4Body

_DEFAULT_WINDOW_PERIODS = 2 / 3


class Pass(NamedTuple):
    """The nominal closest approach."""

    time_s: float
    relative: Floats

    @classmethod
    def of(cls, encounter: Encounter) -> Pass:
        nominal = np.zeros((1, INPUTS))
        time_s = encounter.approaches(nominal).time_s
        return cls(float(time_s[0]), encounter.tracks(nominal).each_at(time_s)[0])

    @property
    def distance_m(self) -> float:
        return float(np.linalg.norm(self.relative[:3]))

    @property
    def speed_m_s(self) -> float:
        return float(np.linalg.norm(self.relative[3:]))


@dataclass(frozen=True)
class Conjunction:
    objects: list[SpaceObject]
    encounter: Encounter
    around: datetime
    #: The twelve standard deviations, then the radius. Any may be a distribution.
    numbers: Numbers
    #: With what its files say written into its keys.
    scenario: ConjunctionScenario
    frame: Frame
    orbits: list[OrbitFile | None]

    @classmethod
    def of(cls, given: ConjunctionScenario) -> Conjunction:
        scenario, orbits = ephemeris_objects.read_files(given)
        question = scenario.question
        pairs = list(zip(scenario.object, orbits, strict=True))
        tabled = [inertial_frame(orbit) for section, orbit in pairs if orbit and section.ephemeris]
        frame = shared_frame(scenario.object, scenario.dynamics, tabled)
        objects = []
        for number, (section, orbit) in enumerate(pairs, 1):
            try:
                if orbit and section.ephemeris:
                    one = ephemeris_objects.build_exact(section, orbit, number, frame, question)
                else:
                    one = build(section, number, scenario.dynamics, frame, question.around)
                # An object that has decayed is gone, whichever dynamics are asked for.
                if isinstance(under_sgp4 := one.catalogued or one.body, Sgp4Body):
                    under_sgp4.require_in_orbit(one.name, (question.window_s or 0) / 2)
            except InputError as error:
                raise InputError(f"object[{number}]: {error}") from None
            objects.append(one)
        encounter = Encounter(objects[0].body, objects[1].body, question.window_s or _default_window_s(objects))
        keys = [f"{key}[{axis}]" for key in ("position_sd_m", "velocity_sd_m_s") for axis in (1, 2, 3)]
        numbers = {
            f"object[{number}].{key}": sd
            for number, section in enumerate(scenario.object, 1)
            for key, sd in zip(keys, section.standard_deviations, strict=True)
        }
        numbers["question.closer_than_m"] = question.closer_than_m
        conjunction = cls(objects, encounter, question.around, Numbers(numbers), scenario, frame, orbits)
        if tabled:
            conjunction = conjunction._with_tabled_errors()
        speed_m_s, ends_s = conjunction.nominal.speed_m_s, conjunction.encounter_ends_s
        objects = [
            one if section.has_errors else one.noting(check_covariance_units(one.name, one.covariance))
            for section, one in zip(given.object, conjunction.objects, strict=True)
        ]
        return conjunction._with(
            [fix_velocity_errors(one, speed_m_s, ends_s, conjunction.thinnest_m) for one in objects]
        )

    def _with(self, objects: list[SpaceObject]) -> Conjunction:
        encounter = Encounter(objects[0].body, objects[1].body, self.encounter.window_s)
        return replace(self, objects=objects, encounter=encounter)

    def _with_tabled_errors(self) -> Conjunction:
        others_s = self.passes_s[np.abs(self.passes_s - self.nominal.time_s) > 1]
        times_s = np.sort(np.append(others_s, self.nominal.time_s))
        closest = int(np.searchsorted(times_s, self.nominal.time_s))
        speeds_m_s = np.linalg.norm(self.relative_at(times_s)[:, 3:], axis=1)
        objects = list(self.objects)
        for index, (section, orbit) in enumerate(zip(self.scenario.object, self.orbits, strict=True)):
            if orbit and section.ephemeris:
                objects[index] = ephemeris_objects.add_errors(
                    objects[index], section, orbit, times_s, speeds_m_s, closest
                )
        return self._with(objects)

    @property
    def from_message(self) -> bool:
        return self.scenario.message is not None

    @cached_property
    def _softened_covariance_m2(self) -> Floats:
        """Both position covariances at their epochs, widened by the hard body."""
        factor = np.hstack([one.position_factor for one in self.objects])
        return factor @ factor.T + np.eye(3) * max(self.radius_m / 2, 1e-7 * np.linalg.norm(factor)) ** 2

    @property
    def thinnest_m(self) -> float:
        """The least length on which the probability changes."""
        return float(np.sqrt(np.linalg.eigvalsh(self._softened_covariance_m2)[0]))

    @cached_property
    def encounter_ends_s(self) -> Floats:
        """When the straight relative path enters and leaves the errors: three standard deviations from its best."""
        position, velocity = self.nominal.relative.reshape(2, 3)
        weighted = np.linalg.solve(self._softened_covariance_m2, velocity)
        half_s = self.encounter.window_s / 2
        if (rate_squared := weighted @ velocity) <= 0:
            return np.array([-half_s, half_s])
        likeliest_s = self.nominal.time_s - weighted @ position / rate_squared
        return np.clip(likeliest_s + np.array([-3, 3]) / math.sqrt(rate_squared), -half_s, half_s)

    @property
    def radius_m(self) -> float:
        return float(self.numbers.medians[-1])

    @property
    def has_random_radius(self) -> bool:
        return isinstance(self.scenario.question.closer_than_m, Distribution)

    @cached_property
    def nominal(self) -> Pass:
        """A message's own time of closest approach stands, as the 2-D formula is defined on its states."""
        message = self.scenario.message
        if message and message.has_own_states and not any(body.epoch_s for body in self.encounter.bodies):
            return Pass(0.0, self.encounter.second.state - self.encounter.first.state)
        return Pass.of(self.encounter)

    @cached_property
    def passes_s(self) -> Floats:
        """When the nominal distance has a minimum."""
        return passing_times_s(self.encounter.tracks(np.zeros((1, INPUTS))), self.encounter.grid_s)

    def relative_at(self, times_s: Floats) -> Floats:
        """`(k, 6)` nominal relative states."""
        return self.encounter.tracks(np.zeros((1, INPUTS))).at(times_s)[0]

    @cached_property
    def catalogued(self) -> Encounter | None:
        """The encounter under SGP4, where two element sets are run under other dynamics."""
        first, second = (one.catalogued for one in self.objects)
        if first is None or second is None or first is self.encounter.first:
            return None
        return Encounter(first, second, self.encounter.window_s)

    @cached_property
    def covariances_m2(self) -> list[Floats]:
        """Of each object's position, at the nominal closest approach."""
        if all(body.epoch_s == self.nominal.time_s for body in self.encounter.bodies):
            return [one.covariance[:3, :3] for one in self.objects]
        slopes = self.encounter.linearise(np.zeros((1, INPUTS)), np.array([self.nominal.time_s]))[1][0]
        return [own @ own.T for own in np.hsplit(slopes, 2)]

    @cached_property
    def plane(self) -> EncounterPlane | None:
        return EncounterPlane.across(self.nominal.relative, self.covariances_m2[0] + self.covariances_m2[1])


def _default_window_s(objects: list[SpaceObject]) -> float:
    fastest_rad_s = max(float(elements.mean_motion_rad_s(one.body.state)) for one in objects)
    if not fastest_rad_s:
        raise InputError("both objects are on escape orbits, which have no period; give window_s, or --window")
    spans_s = [one.body.ephemeris.span_s(0.0) for one in objects if isinstance(one.body, EphemerisBody)]
    covered_s = [2 * min(-start_s, stop_s) for start_s, stop_s in spans_s]
    return min(_DEFAULT_WINDOW_PERIODS * 2 * math.pi / fastest_rad_s, MAX_WINDOW_DAYS * 86_400, *covered_s)
