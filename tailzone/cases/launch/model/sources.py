"""A launch as sources of debris: for each mode and class of pieces, from the numbers drawn to an impact."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.distributions import Distribution, Numbers, Uncertain
from tailzone.cases.debris.pieces import PIECE_VARIATES, DrawnPieces, PieceDistribution
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.launch.estimator.falls import PieceLandings
from tailzone.cases.launch.scenario import Casualty, Dispersion, LaunchQuestions, Turn
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.formats.table.units import FOOT_M
from tailzone.models.fall.atmosphere import density_kg_m3
from tailzone.models.fall.flight import Fall, FlightPoints, impacts
from tailzone.models.fall.trajectory import Trajectory, to_flight_numbers
from tailzone.models.geodesy import local_axes, to_geodetic, to_local
from tailzone.models.launch import harm
from tailzone.models.launch.turn import end_turn, span_across
from tailzone.models.local_plane import LocalPlane

# The numbers of a batch of falls, but for the pieces', by name. Each is shared, or an array with a value for each fall.
Conditions = Mapping[str, Any]

TIME, TURN_SIDE = "time_s", "turn.side_deg"
STATE_ERRORS = (
    *(f"position_error_{axis}_m" for axis in ("along", "left", "above")),
    *(f"velocity_error_{axis}_m_s" for axis in ("along", "left", "above")),
)

# A piece that is released on the ground starts this far above it.
_CLEARANCE_M = 0.1
_MAX_BALLISTIC_KG_M2 = 1e15  # stands for a piece without drag


class RandomNumbers(Numbers):
    """Named numbers as functions of standard normal variates, one for each that is random."""

    @property
    def dimension(self) -> int:
        return len(self.inputs)

    def draw(self, variates: Floats) -> dict[str, Any]:
        if not self.inputs:
            return dict(self.numbers)
        return self.numbers | dict(zip(self.inputs, self._space.to_physical(variates).T, strict=True))

    @cached_property
    def _space(self) -> InputSpace:
        return as_space(self.inputs)


@dataclass(frozen=True, eq=False)
class LaunchSetting:
    """What all the failure modes share."""

    flight: Trajectory
    dispersion: Dispersion
    air: Air
    ground_m: float
    casualty: Casualty
    craft: LaunchQuestions

    @cached_property
    def pad_plane(self) -> LocalPlane:
        """About the trajectory's first row."""
        latitude_deg, longitude_deg, _ = to_geodetic(self.flight.position_m[0])
        return LocalPlane(float(latitude_deg), float(longitude_deg))

    @cached_property
    def weather(self) -> RandomNumbers:
        return RandomNumbers(self.air.numbers)

    @cached_property
    def state_root(self) -> Floats:
        """(6, variates): the errors of the state, from as few variates as give its covariance."""
        covariance = self.dispersion.build_covariance()
        sd = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.maximum(np.outer(sd, sd), 1e-300))
        return np.asarray(sd[:, None] * vectors[:, values > 1e-9] * np.sqrt(values[values > 1e-9]))

    def disperse(self, states: Floats, conditions: Conditions) -> Floats:
        if not self.state_root.size:
            return states
        errors = np.column_stack([np.broadcast_to(conditions.get(name, 0.0), len(states)) for name in STATE_ERRORS])
        up = states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True)
        along = states[:, 3:] + 1e-3 * up  # at rest, the vehicle points up
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        left = np.cross(up, along) + 1e-6 * span_across(along)[0]
        left /= np.linalg.norm(left, axis=1, keepdims=True)
        axes = np.stack([along, left, np.cross(along, left)], axis=1)
        return states + (errors.reshape(-1, 2, 3) @ axes).reshape(-1, 6)

    def fly(
        self, start: Mapping[str, Any], pieces: DrawnPieces, conditions: Conditions, floor_m: float
    ) -> FlightPoints:
        """Down to `floor_m`, from the numbers that start a `Fall`. A piece that never comes down has NaN."""
        altitude_m = np.maximum(1000 * start["altitude_km"], self.ground_m + 2 * _CLEARANCE_M)
        fall = Fall(
            **{**start, "altitude_km": altitude_m / 1000},
            **self.air.describe_falls(conditions),
            mass_kg=np.minimum(pieces.ballistic_kg_m2, _MAX_BALLISTIC_KG_M2),
            drag_area_m2=1.0,
            ground_m=np.minimum(floor_m, altitude_m - _CLEARANCE_M),
        )
        return impacts(fall)[0]


@dataclass(frozen=True, eq=False)
class ResponseMode:
    """A way to fail, or a planned drop, which has a `time_s` of its own in place of an even spread over `span_s`."""

    name: str
    probability: float
    span_s: tuple[float, float]
    time_s: Uncertain | None = None
    turn: Turn | None = None

    @property
    def is_planned(self) -> bool:
        return self.time_s is not None or self.probability == 1

    @cached_property
    def numbers(self) -> RandomNumbers:
        """Those that the scenario gives: a turn's, or a drop's time."""
        given = {f"turn.{key}": value for key, value in self.turn} if self.turn else {TIME: self.time_s}
        return RandomNumbers({key: value for key, value in given.items() if isinstance(value, float | Distribution)})

    @property
    def dimension(self) -> int:
        """A variate for the time within the span, those of `numbers`, and two for the side of a turn."""
        return 1 + self.numbers.dimension + (2 if self.turn else 0)

    def draw(self, variates: Floats) -> dict[str, Any]:
        first_s, last_s = self.span_s
        drawn = {TIME: first_s + (last_s - first_s) * ndtr(variates[:, 0])}
        drawn |= self.numbers.draw(variates[:, 1 : 1 + self.numbers.dimension])
        if self.turn:  # the direction of two variates has no seam, as one angle would have
            drawn[TURN_SIDE] = np.degrees(np.arctan2(variates[:, -1], variates[:, -2])) % 360
        return drawn

    def release(self, flight: Trajectory, conditions: Conditions, count: int) -> tuple[Floats, Floats, Floats]:
        """When the failure begins, when the vehicle comes apart, and its state then."""
        start_s = np.broadcast_to(conditions[TIME], count)
        if self.turn is None:
            return start_s, start_s, flight.states(start_s)
        delay_s = np.broadcast_to(conditions["turn.delay_s"], count)
        side = np.radians(conditions[TURN_SIDE])
        towards = np.column_stack([np.cos(side), np.sin(side)])
        rate_deg_s, thrust_m_s2 = conditions["turn.rate_deg_s"], conditions.get("turn.thrust_m_s2")
        return start_s, start_s + delay_s, end_turn(flight, start_s, delay_s, rate_deg_s, towards, thrust_m_s2)


@dataclass(frozen=True)
class BreakUp:
    """A batch of vehicles as they come apart."""

    release_s: Floats  # when the failure began
    time_s: Floats
    states: Floats  # (n, 6), Earth-fixed

    @property
    def local_axes(self) -> Floats:
        latitude_deg, longitude_deg, _ = to_geodetic(self.states[:, :3])
        return local_axes(latitude_deg, longitude_deg)

    def kick(self, kick_m_s: Floats) -> dict[str, Floats]:
        """The numbers that start each piece's fall, after a kick on Earth-fixed axes."""
        return to_flight_numbers(np.hstack([self.states[:, :3], self.states[:, 3:] + kick_m_s]))


@dataclass(frozen=True, eq=False)
class DebrisSource:
    """One class of pieces in one mode. Its variates are the mode's, the piece's, the dispersion's and the weather's."""

    setting: LaunchSetting
    mode: ResponseMode
    pieces: PieceDistribution

    @property
    def expected_pieces(self) -> float:
        return self.mode.probability * self.pieces.count * self.pieces.survival

    @property
    def dimension(self) -> int:
        return max(sum(self._widths), 2)

    @property
    def weather_dimension(self) -> int:
        return self.setting.weather.dimension

    @property
    def spreads(self) -> bool:
        """Whether anything but the time moves a piece."""
        return bool(
            self.mode.turn or self.pieces.fall_columns or self.setting.state_root.size or self.weather_dimension
        )

    def draw(self, variates: Floats) -> tuple[Conditions, Floats]:
        """The conditions of each fall, and the variates of its piece. Those of the kick are on Earth-fixed axes."""
        of_mode, of_piece, of_state, of_weather, _unused = np.hsplit(variates, np.cumsum(self._widths))
        errors = dict(zip(STATE_ERRORS, (of_state @ self.setting.state_root.T).T, strict=True))
        piece_variates = np.zeros((len(variates), PIECE_VARIATES))
        piece_variates[:, self.pieces.random_columns] = of_piece
        return self.mode.draw(of_mode) | errors | self.setting.weather.draw(of_weather), piece_variates

    def break_up(self, conditions: Conditions, count: int) -> BreakUp:
        release_s, time_s, states = self.mode.release(self.setting.flight, conditions, count)
        return BreakUp(release_s, time_s, self.setting.disperse(states, conditions))

    def fall(self, variates: Floats, to_aircraft: bool) -> PieceLandings:
        setting = self.setting
        conditions, piece_variates = self.draw(variates)
        pieces = self.pieces.draw(piece_variates)
        break_up = self.break_up(conditions, len(variates))
        start = break_up.kick(pieces.kick_m_s)
        floor_m = 100 * FOOT_M * setting.craft.flight_level if to_aircraft else setting.ground_m
        ends = setting.fly(start, pieces, conditions, floor_m)

        east, north, up = to_local(local_axes(ends.latitude_deg, ends.longitude_deg), ends.velocity_m_s).T
        areas_m2: tuple[Floats, Floats, Floats]
        if to_aircraft:
            no_area_m2 = np.zeros(len(variates))
            craft_m2 = self._sweep_aircraft_m2(pieces, -up) * _count_crossings(start, pieces, floor_m)
            areas_m2 = no_area_m2, no_area_m2, craft_m2
        else:
            areas_m2 = self._find_ground_areas_m2(pieces, np.hypot(east, north), -up)
        landed = np.isfinite(ends.latitude_deg)
        return PieceLandings(
            ends.latitude_deg,
            ends.longitude_deg,
            break_up.release_s,
            break_up.time_s + ends.time_s,
            *(np.where(landed, area_m2, 0.0) for area_m2 in areas_m2),
        )

    def find_terminal_areas_m2(self, piece_variates: Floats) -> tuple[Floats, Floats, Floats]:
        """The three areas of `PieceLandings`, for pieces that come straight down at their terminal speed."""
        pieces = self.pieces.draw(piece_variates)
        ballistic_kg_m2 = np.minimum(pieces.ballistic_kg_m2, _MAX_BALLISTIC_KG_M2)
        descent_m_s = np.sqrt(2 * harm.GRAVITY_M_S2 * ballistic_kg_m2 / density_kg_m3(self.setting.ground_m))
        return self._find_ground_areas_m2(pieces, np.zeros(len(descent_m_s)), descent_m_s)

    @cached_property
    def _widths(self) -> list[int]:
        dispersed = self.setting.state_root.shape[1]
        return [self.mode.dimension, len(self.pieces.random_columns), dispersed, self.weather_dimension]

    def _find_ground_areas_m2(
        self, pieces: DrawnPieces, level_m_s: Floats, descent_m_s: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The casualty area with the credit for shelter and in the open, and the area within which a ship is hit."""
        rule, size_m2 = self.setting.casualty, _find_size_m2(pieces)
        if "casualty_area_m2" in self.pieces.numbers:
            open_m2 = pieces.casualty_area_m2
        else:
            contact = {"threshold_j": rule.threshold_j, "restitution": rule.restitution, "friction": rule.friction}
            open_m2 = harm.casualty_area_m2(size_m2, pieces.mass_kg, level_m_s, descent_m_s, **contact)
        # A piece of unknown mass is taken to go through the roof.
        is_stopped = pieces.mass_kg * (level_m_s**2 + descent_m_s**2) / 2 < (rule.shelter_stops_j or 0)
        sheltered_m2 = np.where(is_stopped, open_m2 * (1 - rule.sheltered_share), open_m2)
        ship_m2 = np.where(open_m2 > 0, harm.grow_m2(self.setting.craft.ship_area_m2, size_m2), 0.0)
        return sheltered_m2, open_m2, ship_m2

    def _sweep_aircraft_m2(self, pieces: DrawnPieces, descent_m_s: Floats) -> Floats:
        craft = self.setting.craft
        shape = craft.aircraft_top_m2, craft.aircraft_front_m2, craft.aircraft_speed_m_s
        is_harmless = pieces.mass_kg < craft.aircraft_least_mass_kg
        return np.where(is_harmless, 0.0, harm.aircraft_area_m2(_find_size_m2(pieces), descent_m_s, *shape))


@dataclass(frozen=True, eq=False)
class Launch:
    """A mode with a probability of 0, or with no piece that survives, has no source."""

    setting: LaunchSetting
    modes: list[ResponseMode]
    sources: list[DebrisSource]

    @cached_property
    def mode_of(self) -> Ints:
        """For each source, the index of its mode."""
        return np.array([self.modes.index(source.mode) for source in self.sources])

    def list_times_s(self, count: int) -> Floats:
        """Evenly, from the start of the trajectory to the last failure or drop."""
        return np.linspace(self.setting.flight.span_s[0], max(mode.span_s[1] for mode in self.modes), count)

    @cached_property
    def highest_release_m(self) -> float:
        _, _, altitude_m = to_geodetic(self.setting.flight.states(self.list_times_s(200))[:, :3])
        return max(float(altitude_m.max()), self.setting.ground_m + 1)


def _find_size_m2(pieces: DrawnPieces) -> Floats:
    """The piece's area; or else its drag area, as for a drag coefficient of 1."""
    return np.nan_to_num(np.where(np.isnan(pieces.area_m2), pieces.mass_kg / pieces.ballistic_kg_m2, pieces.area_m2))


def _count_crossings(start: dict[str, Floats], pieces: DrawnPieces, level_m: float) -> Floats:
    """A piece released under a level crosses it twice if it can coast so high. It is placed where it is back as low."""
    gap_m = level_m - 1000 * start["altitude_km"]
    climb_m_s = start["speed_m_s"] * np.sin(np.radians(start["flight_path_deg"]))
    reach_m = harm.highest_rise_m(climb_m_s, pieces.ballistic_kg_m2, float(density_kg_m3(level_m)))
    return np.select([gap_m <= 0, gap_m <= reach_m], [1.0, 2.0], default=0.0)
