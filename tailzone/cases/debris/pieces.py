"""The numbers of a piece of debris, drawn from its class as a function of standard normal variates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution, Uncertain
from tailzone.estimators.core.marginals import Marginal

# Columns of a piece's variates. The kick's three are a vector, whose length sets the speed: for Maxwell's
# distribution the kick is then the vector itself, scaled.
KICK = slice(0, 3)
DRAG, MASS, AREA, CASUALTY_AREA = 3, 4, 5, 6
PIECE_VARIATES = 7

_COLUMNS = {
    "mass_kg": MASS,
    "ballistic_kg_m2": DRAG,
    "drag_area_m2": DRAG,
    "drag_coefficient": DRAG,
    "area_m2": AREA,
    "casualty_area_m2": CASUALTY_AREA,
}
# SciPy's inverses are slower than a fall, so they are tabulated on these variates.
_GRID = np.linspace(-12, 12, 12_001)


class DrawnPieces(NamedTuple):
    """An entry for each piece. A number that its class does not give is NaN."""

    kick_m_s: Floats  # (n, 3), on the axes of the variates
    ballistic_kg_m2: Floats  # infinite without drag
    mass_kg: Floats
    area_m2: Floats
    casualty_area_m2: Floats

    @classmethod
    def empty(cls, count: int) -> "DrawnPieces":
        return cls(np.empty((count, 3)), *np.empty((4, count)))

    def put(self, rows: np.ndarray, pieces: "DrawnPieces") -> None:
        for column, values in zip(self, pieces, strict=True):
            column[rows] = values


@dataclass(frozen=True, eq=False)
class PieceDistribution:
    """A class of `count` independent pieces, of which the fraction `survival` does not burn up."""

    name: str
    count: int
    survival: float
    numbers: Mapping[str, Uncertain]
    size_follows_mass: bool = False  # as in a catalogue's ranges: the heaviest piece is the largest

    def draw(self, variates: Floats) -> DrawnPieces:
        """From (n, PIECE_VARIATES) independent standard normals."""
        return self.assemble(self.draw_numbers(variates), self.draw_kick_m_s(variates))

    def draw_numbers(self, variates: Floats) -> dict[str, Floats]:
        """All but the kick."""
        return {key: self._draw_number(key, variates[:, self._find_column(key)]) for key in _COLUMNS}

    def draw_kick_m_s(self, variates: Floats) -> Floats:
        vector = variates[:, KICK]
        length = np.sqrt(np.einsum("ij,ij->i", vector, vector))
        variate = np.interp(length, *_LENGTH_TO_VARIATE) if "kick_m_s" in self._inverses else length
        speed_m_s = np.nan_to_num(self._draw_number("kick_m_s", variate))
        return vector * (speed_m_s / np.maximum(length, 1e-300))[:, None]

    def assemble(self, values: Mapping[str, Floats], kick_m_s: Floats) -> DrawnPieces:
        ballistic_kg_m2 = values["ballistic_kg_m2"]
        if "ballistic_kg_m2" not in self.numbers:
            by_area = "drag_area_m2" not in self.numbers
            drag_area_m2 = values["area_m2"] * values["drag_coefficient"] if by_area else values["drag_area_m2"]
            with np.errstate(divide="ignore"):
                ballistic_kg_m2 = values["mass_kg"] / drag_area_m2
        return DrawnPieces(kick_m_s, ballistic_kg_m2, values["mass_kg"], values["area_m2"], values["casualty_area_m2"])

    @property
    def has_kick(self) -> bool:
        return bool(self.numbers.get("kick_m_s"))

    @property
    def drag_inputs(self) -> dict[int, str]:
        """The variates that move the ballistic coefficient, each with the first number that it sets."""
        if "ballistic_kg_m2" in self.numbers:
            keys = ["ballistic_kg_m2"]
        elif "drag_area_m2" in self.numbers:
            keys = ["mass_kg", "drag_area_m2"]
        else:
            keys = ["mass_kg", "area_m2", "drag_coefficient"]
        inputs: dict[int, str] = {}
        for key in keys:
            if isinstance(self.numbers[key], Distribution):
                inputs.setdefault(self._find_column(key), key)
        return inputs

    @property
    def fall_columns(self) -> list[int]:
        """The variates that move the piece's impact."""
        return ([0, 1, 2] if self.has_kick else []) + sorted(self.drag_inputs)

    @property
    def random_columns(self) -> list[int]:
        """The variates that any of its numbers depends on."""
        others = {self._find_column(key) for key in self._inverses if key in _COLUMNS}
        return sorted(others.union(self.fall_columns))

    def _find_column(self, key: str) -> int:
        is_size = key in ("area_m2", "drag_area_m2", "casualty_area_m2")
        return MASS if is_size and self.size_follows_mass else _COLUMNS[key]

    def _draw_number(self, key: str, variate: Floats) -> Floats:
        if key in self._inverses:
            return self._inverses[key](variate)
        return np.full(len(variate), self.numbers.get(key, np.nan))

    @cached_property
    def _inverses(self) -> dict[str, Callable[[Floats], Floats]]:
        return {key: _invert(key, number) for key, number in self.numbers.items() if isinstance(number, Distribution)}


def average(number: Uncertain) -> float:
    if not isinstance(number, Distribution):
        return number
    weights = np.exp(-(_GRID**2) / 2)
    return float(np.average(_invert("a piece's number", number)(_GRID), weights=weights))


@dataclass(frozen=True)
class _Tabulated:
    values: Floats

    def __call__(self, variate: Floats) -> Floats:
        place = (np.clip(variate, _GRID[0], _GRID[-1]) - _GRID[0]) / (_GRID[1] - _GRID[0])
        cell = np.minimum(place.astype(np.intp), len(_GRID) - 2)
        return self.values[cell] + (place - cell) * (self.values[cell + 1] - self.values[cell])


def _invert(name: str, number: Distribution) -> Callable[[Floats], Floats]:
    marginal = Marginal.of(number.distribution, name)
    return marginal.from_normal if marginal.is_discrete else _Tabulated(marginal.from_normal(_GRID))


def _tabulate_lengths() -> tuple[Floats, Floats]:
    """Lengths of a vector of three normals, and the normal variates with the same probabilities."""
    variates = _GRID[::2]
    below = special.gammaincinv(1.5, special.ndtr(variates))
    above = special.gammainccinv(1.5, special.ndtr(-variates))
    return np.sqrt(2 * np.where(variates < 0, below, above)), variates


_LENGTH_TO_VARIATE = _tabulate_lengths()
