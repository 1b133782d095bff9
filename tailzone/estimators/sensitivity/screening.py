"""Cheap screening, by changing one input at a time."""

import math

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from tailzone.estimators.core.estimate import exact, from_error
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sensitivity.indices import (
    MAX_CELLS,
    Analysis,
    Sensitivity,
    judged,
    outputs,
    require_independent,
)

_MIN_PATHS = 4
_ENOUGH_PATHS = 20


class Morris(Analysis):
    """Elementary effects along random paths on a grid of so many `levels` (Morris 1991), at d + 1 calls a path.

    The levels are equally likely quantiles of each input, and a step crosses half of them. An effect is the output's
    change per standard deviation of the input's normal score. "mean_absolute" ranks the inputs, "mean" keeps the sign,
    and a large "deviation" shows curvature or interaction. `paths` defaults to all that the budget pays for.
    """

    levels: int = Field(default=4, ge=2, le=1000, multiple_of=2)
    paths: int | None = Field(default=None, ge=_MIN_PATHS)

    def sensitivity(self, limit_state: LimitState, rng: np.random.Generator) -> Sensitivity:
        require_independent(limit_state, "morris")
        dimension = limit_state.dimension
        affordable = min(limit_state.remaining, MAX_CELLS // dimension) // (dimension + 1)
        paths = self.paths or max(affordable, _MIN_PATHS)
        limit_state.require(paths * (dimension + 1), f"{paths} paths")
        grid = ndtri((np.arange(self.levels) + 0.5) / self.levels)
        places = rng.integers(self.levels, size=(paths, dimension))
        start, end = grid[places], grid[(places + self.levels // 2) % self.levels]
        turns = rng.permuted(np.tile(np.arange(dimension), (paths, 1)), axis=1)
        moved = turns[:, None, :] < np.arange(dimension + 1)[:, None]
        values = outputs(limit_state, np.where(moved, end[:, None], start[:, None]))
        effects = np.take_along_axis(np.diff(values, axis=1), turns, axis=1) / (end - start)

        deviations = effects.std(axis=0, ddof=1)
        squares = np.square((effects - effects.mean(axis=0)) / np.where(deviations > 0, deviations, 1.0))
        # Effects of two values have equal squares, and a deviation that still varies as 1/paths.
        deviation_spread = deviations * np.sqrt(squares.var(axis=0, ddof=1) + 2 / paths) / 2
        columns = {
            "mean_absolute": (np.abs(effects).mean(axis=0), np.abs(effects).std(axis=0, ddof=1)),
            "mean": (effects.mean(axis=0), deviations),
            "deviation": (deviations, deviation_spread),
        }
        indices = {
            index: {
                name: from_error(float(value), float(spread) / math.sqrt(paths), paths - 1)
                for name, value, spread in zip(limit_state.space.names, *column, strict=True)
            }
            for index, column in columns.items()
        }
        few = (f"{paths} paths rank the inputs, but the intervals need {_ENOUGH_PATHS}; raise the budget",)
        return judged(indices, few if paths < _ENOUGH_PATHS else ())


class Oat(Analysis):
    """The output's change when one input moves "up" or "down" from its median, the others staying at theirs.

    `step` is in standard deviations of its normal score. It takes 2d + 1 calls and draws nothing, so the values are
    exact, but they describe this one point and miss every interaction.
    """

    step: float = Field(default=1.0, gt=0, le=30)

    def sensitivity(self, limit_state: LimitState, rng: np.random.Generator) -> Sensitivity:
        limit_state.require(2 * limit_state.dimension + 1, "two steps in each input")
        root = limit_state.space.root
        steps = self.step * (np.eye(limit_state.dimension) if root is None else np.linalg.pinv(root).T)
        centre = outputs(limit_state, np.zeros((1, limit_state.dimension)))
        changes = outputs(limit_state, np.array([steps, -steps])) - centre
        return Sensitivity(
            {
                index: {name: exact(float(change)) for name, change in zip(limit_state.space.names, row, strict=True)}
                for index, row in zip(("up", "down"), changes, strict=True)
            }
        )
