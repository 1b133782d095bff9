"""A launch as sources of debris: for each mode and class of pieces, from standard normal scores to an impact."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution, Numbers, Uncertain
from tailzone.cases.debris.pieces import PIECE_SCORES, PieceDistribution, Pieces
from tailzone.cases.debris.weather.air import Air
from tailzone.cases.launch.estimator.falls import Impacts
from tailzone.cases.launch.scenario import Casualty, Dispersion, QuestionSection, Turn
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.formats.units import FOOT_M
from tailzone.models.fall.atmosphere import density_kg_m3
from tailzone.models.fall.flight import Fall, Fate, impacts
from tailzone.models.fall.trajectory import Trajectory, to_flight_numbers
from tailzone.models.geodesy import local_axes, to_local
from tailzone.models.launch import harm
from tailzone.models.launch.turn import end_turn, span_across

# A piece that is released on the ground starts this far above it.
_CLEARANCE_M = 0.1
_DENSEST_KG_M2 = 1e15  # stands for a piece without drag


class Scored(Numbers):
    """Named numbers as functions of standard normal scores, one for each that is random."""

    @property
    def dimension(self) -> int:
        return len(self.laws)

    def draw(self, scores: Floats) -> dict[str, Any]:
        drawn = dict(zip(self.laws, self._space.to_physical(scores).T, strict=True)) if self.laws else {}
        return self.numbers | drawn

    @cached_property
    def _space(self) -> InputSpace:
        return as_space(self.inputs)


@dataclass(frozen=True, eq=False)
class Setting:
    """What all the failure modes share."""

    flight: Trajectory
    dispersion: Dispersion
    air: Air
    ground_m: float
    casualty: Casualty
    craft: QuestionSection

    @cached_property
    def weather(self) -> Scored:
        return Scored(self.air.numbers)

    @cached_property
    def state_root(self) -> Floats:
        """(6, scores): the errors of the state, from as few scores as give its covariance."""
        covariance = self.dispersion.build_covariance()
        sd = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.maximum(np.outer(sd, sd), 1e-300))
        return np.asarray(sd[:, None] * vectors[:, values > 1e-9] * np.sqrt(values[values > 1e-9]))

    def disperse(self, states: Floats, scores: Floats) -> Floats:
        if not scores.shape[1]:
            return states
        errors = scores @ self.state_root.T
        up = states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True)
        along = states[:, 3:] + 1e-3 * up  # at rest, the vehicle points up
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        left = np.cross(up, along) + 1e-6 * span_across(along)[0]
        left /= np.linalg.norm(left, axis=1, keepdims=True)
        axes = np.stack([along, left, np.cross(along, left)], axis=1)
        return states + (errors.reshape(-1, 2, 3) @ axes).reshape(-1, 6)


@dataclass(frozen=True, eq=False)
class Mode:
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
    def numbers(self) -> Scored:
        given = dict(self.turn or {"time_s": self.time_s})
        return Scored({key: value for key, value in given.items() if isinstance(value, float | Distribution)})

    @property
    def dimension(self) -> int:
        return 1 + self.numbers.dimension + (2 if self.turn else 0)

    def release(self, flight: Trajectory, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """When the failure begins, when the vehicle comes apart, and its state then."""
        start_s = self.span_s[0] + (self.span_s[1] - self.span_s[0]) * ndtr(scores[:, 0])
        drawn = self.numbers.draw(scores[:, 1 : 1 + self.numbers.dimension])
        values = {key: np.broadcast_to(value, len(scores)) for key, value in drawn.items()}
        if self.turn is None:
            start_s = values.get("time_s", start_s)
            return start_s, start_s, flight.states(start_s)
        delay_s, thrust_m_s2 = values["delay_s"], values.get("thrust_m_s2")
        states = end_turn(flight, start_s, delay_s, values["rate_deg_s"], scores[:, -2:], thrust_m_s2)
        return start_s, start_s + delay_s, states


@dataclass(frozen=True, eq=False)
class Debris:
    """One class of pieces in one mode. Its scores are the mode's, the piece's, the dispersion's and the weather's."""

    setting: Setting
    mode: Mode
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
        return bool(self.mode.turn or self.pieces.fall_columns or sum(self._widths[2:]))

    def fall(self, scores: Floats, to_aircraft: bool) -> Impacts:
        setting = self.setting
        of_mode, of_piece, of_state, of_weather = self._split(scores)
        release_s, break_up_s, states = self.mode.release(setting.flight, of_mode)
        piece_scores = np.zeros((len(scores), PIECE_SCORES))
        piece_scores[:, self.pieces.random_columns] = of_piece
        pieces = self.pieces.draw(piece_scores)
        states = setting.disperse(states, of_state)
        states[:, 3:] += pieces.kick_m_s
        start: dict[str, Any] = to_flight_numbers(states)
        altitude_m = np.maximum(1000 * start["altitude_km"], setting.ground_m + 2 * _CLEARANCE_M)
        floor_m = 100 * FOOT_M * setting.craft.flight_level if to_aircraft else setting.ground_m
        points, fate = impacts(
            Fall(
                **start | {"altitude_km": altitude_m / 1000},
                **setting.air.describe_falls(setting.weather.draw(of_weather)),
                mass_kg=np.minimum(pieces.ballistic_kg_m2, _DENSEST_KG_M2),
                drag_area_m2=1.0,
                ground_m=np.minimum(floor_m, altitude_m - _CLEARANCE_M),
            )
        )
        east, north, up = to_local(local_axes(points.latitude_deg, points.longitude_deg), points.velocity_m_s).T
        size_m2 = _find_size_m2(pieces)
        if to_aircraft:
            sheltered_m2 = open_m2 = 0 * size_m2
            craft_m2 = self._sweep_aircraft_m2(pieces, size_m2, -up) * _count_crossings(start, pieces, floor_m)
        else:
            sheltered_m2, open_m2 = self._find_casualty_areas_m2(pieces, size_m2, np.hypot(east, north), -up)
            craft_m2 = np.where(open_m2 > 0, harm.grow_m2(setting.craft.ship_area_m2, size_m2), 0.0)
        areas_m2 = (np.where(fate == Fate.LANDED, area, 0.0) for area in (sheltered_m2, open_m2, craft_m2))
        return Impacts(points.latitude_deg, points.longitude_deg, release_s, break_up_s + points.time_s, *areas_m2)

    @cached_property
    def _widths(self) -> list[int]:
        dispersed = self.setting.state_root.shape[1]
        return [self.mode.dimension, len(self.pieces.random_columns), dispersed, self.weather_dimension]

    def _split(self, scores: Floats) -> Iterator[Floats]:
        ends = np.cumsum(self._widths)
        return (scores[:, end - width : end] for end, width in zip(ends, self._widths, strict=True))

    def _find_casualty_areas_m2(
        self, pieces: Pieces, size_m2: Floats, level_m_s: Floats, descent_m_s: Floats
    ) -> tuple[Floats, Floats]:
        """With the credit for shelter, and in the open."""
        rule, open_m2 = self.setting.casualty, pieces.casualty_area_m2
        if "casualty_area_m2" not in self.pieces.numbers:
            contact = {"threshold_j": rule.threshold_j, "restitution": rule.restitution, "friction": rule.friction}
            open_m2 = harm.casualty_area_m2(size_m2, pieces.mass_kg, level_m_s, descent_m_s, **contact)
        # A piece of unknown mass is taken to go through the roof.
        is_stopped = pieces.mass_kg * (level_m_s**2 + descent_m_s**2) / 2 < (rule.shelter_stops_j or 0)
        return open_m2 * (1 - rule.sheltered_share * is_stopped), open_m2

    def _sweep_aircraft_m2(self, pieces: Pieces, size_m2: Floats, descent_m_s: Floats) -> Floats:
        craft = self.setting.craft
        shape = craft.aircraft_top_m2, craft.aircraft_front_m2, craft.aircraft_speed_m_s
        is_harmless = pieces.mass_kg < craft.aircraft_least_mass_kg
        return np.where(is_harmless, 0.0, harm.aircraft_area_m2(size_m2, descent_m_s, *shape))


def _find_size_m2(pieces: Pieces) -> Floats:
    """The piece's area; or else its drag area, as for a drag coefficient of 1."""
    return np.nan_to_num(np.where(np.isnan(pieces.area_m2), pieces.mass_kg / pieces.ballistic_kg_m2, pieces.area_m2))


def _count_crossings(start: dict[str, Floats], pieces: Pieces, level_m: float) -> Floats:
    """A piece released under a level crosses it twice if it can coast so high. It is placed where it is back as low."""
    gap_m = level_m - 1000 * start["altitude_km"]
    climb_m_s = start["speed_m_s"] * np.sin(np.radians(start["flight_path_deg"]))
    reach_m = harm.highest_rise_m(climb_m_s, pieces.ballistic_kg_m2, float(density_kg_m3(level_m)))
    return np.where(gap_m <= 0, 1.0, 2.0 * (reach_m >= gap_m))
