"""One piece of debris as inputs of a model that a user holds: physical numbers, where estimators draw variates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.cases.core.distributions import Distribution, median
from tailzone.cases.debris.pieces import PIECE_VARIATES, DrawnPieces, PieceDistribution
from tailzone.errors import InputError
from tailzone.estimators.core.marginals import Marginal
from tailzone.estimators.core.simulator import Model

CLASS = "class"
KICK_AZIMUTH, KICK_ELEVATION = "kick_azimuth_deg", "kick_elevation_deg"
_ONE_CLASS = "piece."


class PieceInputs:
    """A piece of one of `classes`, which is chosen in proportion to `weights`. Only what moves its impact is an input.

    With several classes, the input `class` numbers them from 1, and each has columns of its own, such as
    `engines.kick_m_s`; with one, they are such as `piece.kick_m_s`. Those of a class not chosen have no effect.
    A kick's azimuth runs from its second axis
    towards its first, as from north to east, and its elevation towards its third.
    """

    def __init__(
        self, classes: Sequence[PieceDistribution], weights: Sequence[float], names: Sequence[str] | None = None
    ) -> None:
        self.classes = tuple(classes)
        self._weights = np.array(weights, dtype=float)
        names = tell_apart(names or [each.name for each in classes])
        self._prefixes = [f"{name}." for name in names] if len(classes) > 1 else [_ONE_CLASS]

    @cached_property
    def distributions(self) -> dict[str, Any]:
        """SciPy's, in the order of the columns."""
        from scipy import stats

        found = {}
        if len(self.classes) > 1:
            numbers = np.arange(1, len(self.classes) + 1)
            found[CLASS] = stats.rv_discrete(values=(numbers, self._weights / self._weights.sum()))
        found |= {name: number.distribution for name, number in self._numbers.items()}
        if any(each.has_kick for each in self.classes):
            found[KICK_AZIMUTH] = stats.uniform(0, 360)
            found[KICK_ELEVATION] = stats.anglit(scale=360 / np.pi)  # a density of cos(elevation): any direction alike
        return found

    def read_classes(self, x: Floats) -> Ints:
        """The index of each row's class."""
        if len(self.classes) == 1:
            return np.zeros(len(x), dtype=int)
        numbers = x[:, self._columns[CLASS]]
        if not np.isin(numbers, np.arange(1, len(self.classes) + 1)).all():
            raise InputError(f"the input {CLASS} should be a whole number from 1 to {len(self.classes)}")
        return numbers.astype(int) - 1

    def draw(self, x: Floats) -> DrawnPieces:
        """The pieces of rows whose columns are `distributions`."""
        classes, pieces = self.read_classes(x), DrawnPieces.empty(len(x))
        for index in np.unique(classes):
            rows = classes == index
            pieces.put(rows, self._draw_class(index, x[rows]))
        return pieces

    def to_physical(self, classes: Ints, variates: Floats) -> Floats:
        """The rows that stand for the pieces which `PieceDistribution.draw` gives for these variates."""
        x = np.tile(self._medians, (len(classes), 1))
        for index in np.unique(classes):
            rows, chosen = classes == index, self.classes[index]
            kick_m_s = chosen.draw_kick_m_s(variates[rows])
            own = chosen.draw_numbers(variates[rows]) | {"kick_m_s": np.linalg.norm(kick_m_s, axis=1)}
            values = {self._prefixes[index] + key: value for key, value in own.items()} | {
                CLASS: index + 1,
                KICK_AZIMUTH: np.degrees(np.arctan2(kick_m_s[:, 0], kick_m_s[:, 1])) % 360,
                KICK_ELEVATION: np.degrees(np.arctan2(kick_m_s[:, 2], np.hypot(kick_m_s[:, 0], kick_m_s[:, 1]))),
            }
            for name in values.keys() & self._columns.keys():
                x[rows, self._columns[name]] = values[name]
        return x

    def list_columns(self, index: int) -> list[int]:
        """Those that move a piece of one class, in the order of the inputs that it would have by itself."""
        alone = PieceInputs([self.classes[index]], [1.0]).distributions
        return [self._columns[name.replace(_ONE_CLASS, self._prefixes[index], 1)] for name in alone]

    def _draw_class(self, index: int, x: Floats) -> DrawnPieces:
        chosen, prefix = self.classes[index], self._prefixes[index]
        given = {key: x[:, self._columns[prefix + key]] for key in chosen.drag_inputs.values()}
        # A number that rises with the mass takes the mass's own variate.
        variates = np.zeros((len(x), PIECE_VARIATES))
        if chosen.size_follows_mass:
            for column, key in chosen.drag_inputs.items():
                variates[:, column] = self._marginals[prefix + key].to_normal(given[key])
        return chosen.assemble(chosen.draw_numbers(variates) | given, self._read_kick_m_s(index, x))

    def _read_kick_m_s(self, index: int, x: Floats) -> Floats:
        chosen, name = self.classes[index], f"{self._prefixes[index]}kick_m_s"
        if not chosen.has_kick:
            return np.zeros((len(x), 3))
        speed_m_s = x[:, self._columns[name]] if name in self._columns else median(chosen.numbers["kick_m_s"])
        azimuth = np.radians(x[:, self._columns[KICK_AZIMUTH]])
        elevation = np.radians(x[:, self._columns[KICK_ELEVATION]])
        level_m_s = speed_m_s * np.cos(elevation)
        return np.column_stack(
            [level_m_s * np.sin(azimuth), level_m_s * np.cos(azimuth), speed_m_s * np.sin(elevation)]
        )

    @cached_property
    def _numbers(self) -> dict[str, Distribution]:
        return {
            prefix + key: number
            for prefix, each in zip(self._prefixes, self.classes, strict=True)
            for key in (*each.drag_inputs.values(), "kick_m_s")
            if isinstance(number := each.numbers.get(key), Distribution)
        }

    @cached_property
    def _marginals(self) -> dict[str, Marginal]:
        return {name: Marginal.of(number.distribution, name) for name, number in self._numbers.items()}

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.distributions)}

    @cached_property
    def _medians(self) -> Floats:
        return np.array([float(distribution.median()) for distribution in self.distributions.values()])


@dataclass(frozen=True, eq=False)
class OneClassModel:
    """A user's model of a piece of any class, as the model of one class. `row` has the values of the other columns."""

    model: Model
    row: Floats
    columns: list[int]

    def __call__(self, x: Floats) -> Any:
        rows = np.tile(self.row, (len(x), 1))
        rows[:, self.columns] = x
        return self.model(rows)


def tell_apart(names: Sequence[str]) -> list[str]:
    """A name that stands twice gets its number."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
