"""The numbers of a piece of debris, drawn from its class as a function of standard normal scores."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution, Uncertain
from tailzone.estimators.core.marginals import Marginal

# Columns of a piece's scores. The kick's three are a vector, whose length sets the speed: for Maxwell's
# distribution the kick is then the vector itself, scaled.
KICK = slice(0, 3)
DRAG, MASS, AREA, CASUALTY_AREA = 3, 4, 5, 6
PIECE_SCORES = 7

_COLUMNS = {
    "ballistic_kg_m2": DRAG,
    "drag_area_m2": DRAG,
    "drag_coefficient": DRAG,
    "mass_kg": MASS,
    "area_m2": AREA,
    "casualty_area_m2": CASUALTY_AREA,
}
# SciPy's inverses are slower than a fall, so they are tabulated on these scores.
_GRID = np.linspace(-12, 12, 12_001)


class Pieces(NamedTuple):
    """An entry for each piece. A number that its class does not give is NaN."""

    kick_m_s: Floats  # (n, 3), on the axes of the scores
    ballistic_kg_m2: Floats  # infinite without drag
    mass_kg: Floats
    area_m2: Floats
    casualty_area_m2: Floats


@dataclass(frozen=True, eq=False)
class PieceDistribution:
    """A class of `count` independent pieces, of which the share `survival` does not burn up."""

    name: str
    count: int
    survival: float
    numbers: Mapping[str, Uncertain]
    size_follows_mass: bool = False  # as in a catalogue's ranges: the heaviest piece is the largest

    def draw(self, scores: Floats) -> Pieces:
        """From (n, PIECE_SCORES) independent standard normals."""
        values = {key: self._draw_number(key, scores[:, self._find_column(key)]) for key in _COLUMNS}
        ballistic = values["ballistic_kg_m2"]
        if "ballistic_kg_m2" not in self.numbers:
            by_area = "drag_area_m2" not in self.numbers
            drag_area_m2 = values["area_m2"] * values["drag_coefficient"] if by_area else values["drag_area_m2"]
            with np.errstate(divide="ignore"):
                ballistic = values["mass_kg"] / drag_area_m2
        kick_m_s = self._draw_kick(scores[:, KICK])
        return Pieces(kick_m_s, ballistic, values["mass_kg"], values["area_m2"], values["casualty_area_m2"])

    @property
    def fall_columns(self) -> list[int]:
        """The scores that move the piece's impact."""
        keys = ["ballistic_kg_m2"]
        if "ballistic_kg_m2" not in self.numbers:
            keys = (
                ["mass_kg", "drag_area_m2"]
                if "drag_area_m2" in self.numbers
                else ["mass_kg", "area_m2", "drag_coefficient"]
            )
        drag = {self._find_column(key) for key in keys if isinstance(self.numbers[key], Distribution)}
        return ([0, 1, 2] if self.numbers.get("kick_m_s") else []) + sorted(drag)

    @property
    def random_columns(self) -> list[int]:
        """The scores that any of its numbers depends on."""
        others = {self._find_column(key) for key in self._inverses if key in _COLUMNS}
        return sorted(others.union(self.fall_columns))

    def _find_column(self, key: str) -> int:
        is_size = key in ("area_m2", "drag_area_m2", "casualty_area_m2")
        return MASS if is_size and self.size_follows_mass else _COLUMNS[key]

    def _draw_number(self, key: str, score: Floats) -> Floats:
        if key in self._inverses:
            return self._inverses[key](score)
        return np.full(len(score), self.numbers.get(key, np.nan))

    def _draw_kick(self, vector: Floats) -> Floats:
        length = np.sqrt(np.einsum("ij,ij->i", vector, vector))
        score = np.interp(length, *_LENGTH_TO_SCORE) if "kick_m_s" in self._inverses else length
        speed_m_s = np.nan_to_num(self._draw_number("kick_m_s", score))
        return vector * (speed_m_s / np.maximum(length, 1e-300))[:, None]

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

    def __call__(self, score: Floats) -> Floats:
        place = (np.clip(score, _GRID[0], _GRID[-1]) - _GRID[0]) / (_GRID[1] - _GRID[0])
        cell = np.minimum(place.astype(np.intp), len(_GRID) - 2)
        return self.values[cell] + (place - cell) * (self.values[cell + 1] - self.values[cell])


def _invert(name: str, number: Distribution) -> Callable[[Floats], Floats]:
    marginal = Marginal.of(number.distribution, name)
    return marginal.from_normal if marginal.is_discrete else _Tabulated(marginal.from_normal(_GRID))


def _tabulate_lengths() -> tuple[Floats, Floats]:
    """Lengths of a vector of three normals, and the normal scores with the same probabilities."""
    scores = _GRID[::2]
    squared = np.where(
        scores < 0, special.gammaincinv(1.5, special.ndtr(scores)), special.gammainccinv(1.5, special.ndtr(-scores))
    )
    return np.sqrt(2 * squared), scores


_LENGTH_TO_SCORE = _tabulate_lengths()
