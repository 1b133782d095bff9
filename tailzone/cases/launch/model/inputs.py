"""A launch as the function that a user holds: from named physical inputs to where one piece lands."""

from functools import cached_property
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.debris.piece_inputs import PieceInputs, tell_apart
from tailzone.cases.debris.pieces import KICK, DrawnPieces
from tailzone.cases.launch.model.sources import STATE_ERRORS, TIME, TURN_SIDE, Conditions, Launch, ResponseMode
from tailzone.estimators.core.inputs import GaussianCopula, InputSpace, as_space
from tailzone.models.geodesy import from_local, to_local


class LaunchInputs:
    """The columns are each mode's own, then the errors of the state, the weather and the piece.

    With several modes, the name of a mode stands before those of its own columns, as in `explosion.time_s`. A row is
    one piece, of the source that its `class` numbers, and the columns of other modes and classes have no effect on it.
    A kick's azimuth runs from north to east, and its elevation upwards, at the place where the vehicle comes apart.
    """

    def __init__(self, launch: Launch) -> None:
        self.launch = launch
        self.source_names = name_sources(launch)
        weights = [source.expected_pieces for source in launch.sources]
        self._pieces = PieceInputs([source.pieces for source in launch.sources], weights, self.source_names)
        modes = list(dict.fromkeys(source.mode for source in launch.sources))
        prefixes = [f"{name}." for name in tell_apart([mode.name for mode in modes])] if len(modes) > 1 else [""]
        self._mode_prefixes = dict(zip(modes, prefixes, strict=True))

    @cached_property
    def space(self) -> InputSpace:
        distributions = self._conditions | self._pieces.distributions
        if not distributions:
            return InputSpace([], [])
        if np.allclose(self._error_correlation, np.eye(len(self._error_sd)), rtol=0, atol=1e-12):
            return as_space(distributions)
        columns = [self._columns[name] for name in self._error_sd]
        correlation = np.eye(len(distributions))
        correlation[np.ix_(columns, columns)] = self._error_correlation
        return as_space(GaussianCopula(distributions, correlation))

    def compute_impacts_km(self, x: Floats) -> Floats:
        """East and north of the pad. A piece that never comes down is infinitely far away."""
        setting = self.launch.setting
        impacts_km = np.full((len(x), 2), np.nan)
        valid = np.flatnonzero(np.isfinite(x).all(axis=1))
        of_pieces = x[valid, len(self._conditions) :]
        source_of, all_pieces = self._pieces.read_classes(of_pieces), self._pieces.draw(of_pieces)
        for index in np.unique(source_of):
            source, rows = self.launch.sources[index], valid[source_of == index]
            pieces = DrawnPieces(*(column[source_of == index] for column in all_pieces))
            conditions = self._read_conditions(source.mode, x[rows])
            break_up = source.break_up(conditions, len(rows))
            start = break_up.kick(from_local(break_up.local_axes, pieces.kick_m_s))
            ends = setting.fly(start, pieces, conditions, setting.ground_m)
            points_km = setting.pad_plane.to_plane_km(ends.latitude_deg, ends.longitude_deg)
            impacts_km[rows] = np.where(np.isnan(points_km), np.inf, points_km)
        return impacts_km

    def to_physical(self, index: int, variates: Floats) -> Floats:
        """The rows that stand for the falls which the source of this index makes of these variates."""
        source = self.launch.sources[index]
        conditions, piece_variates = source.draw(variates)
        axes = source.break_up(conditions, len(variates)).local_axes
        piece_variates[:, KICK] = to_local(axes, piece_variates[:, KICK])
        of_conditions = np.tile(self._medians, (len(variates), 1))
        for name, column in self._find_columns(source.mode).items():
            of_conditions[:, column] = conditions[name]
        return np.hstack([of_conditions, self._pieces.to_physical(np.full(len(variates), index), piece_variates)])

    def list_columns(self, index: int) -> list[int]:
        """Those that move a piece of one source, in the order of the inputs that it would have by itself."""
        source = self.launch.sources[index]
        columns = list(self._find_columns(source.mode).values())
        return columns + [len(self._conditions) + column for column in self._pieces.list_columns(index)]

    def _read_conditions(self, mode: ResponseMode, x: Floats) -> Conditions:
        fixed = {TIME: mode.span_s[0]} | mode.numbers.numbers | self.launch.setting.weather.numbers
        return fixed | {name: x[:, column] for name, column in self._find_columns(mode).items()}

    def _find_columns(self, mode: ResponseMode) -> dict[str, int]:
        """The column of each of a mode's conditions that is random."""
        own = {name: self._columns[self._mode_prefixes[mode] + name] for name in self._of_modes[mode]}
        return own | {name: self._columns[name] for name in (*self._error_sd, *self.launch.setting.weather.inputs)}

    @cached_property
    def _conditions(self) -> dict[str, Any]:
        """The distributions of all but the piece's columns."""
        from scipy import stats

        found: dict[str, Any] = {}
        for mode, prefix in self._mode_prefixes.items():
            found |= {prefix + name: distribution for name, distribution in self._of_modes[mode].items()}
        found |= {name: stats.norm(0, sd) for name, sd in self._error_sd.items()}
        return found | self.launch.setting.weather.inputs

    @cached_property
    def _of_modes(self) -> dict[ResponseMode, dict[str, Any]]:
        return {mode: _list_distributions(mode) for mode in self._mode_prefixes}

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self._conditions)}

    @cached_property
    def _medians(self) -> Floats:
        return np.array([float(distribution.median()) for distribution in self._conditions.values()])

    @cached_property
    def _error_sd(self) -> dict[str, float]:
        """Of those errors of the state that are not 0."""
        all_sd = np.linalg.norm(self.launch.setting.state_root, axis=1)
        return {name: float(sd) for name, sd in zip(STATE_ERRORS, all_sd, strict=True) if sd > 0}

    @cached_property
    def _error_correlation(self) -> Floats:
        root = self.launch.setting.state_root[[STATE_ERRORS.index(name) for name in self._error_sd]]
        scaled = root / np.linalg.norm(root, axis=1, keepdims=True)
        return np.asarray(scaled @ scaled.T)


def name_sources(launch: Launch) -> list[str]:
    return tell_apart([f"{source.mode.name}: {source.pieces.name}" for source in launch.sources])


def _list_distributions(mode: ResponseMode) -> dict[str, Any]:
    from scipy import stats

    first_s, last_s = mode.span_s
    distributions = {TIME: stats.uniform(first_s, last_s - first_s)} if last_s > first_s else {}
    distributions |= mode.numbers.inputs
    if mode.turn:
        distributions[TURN_SIDE] = stats.uniform(0, 360)
    return distributions
