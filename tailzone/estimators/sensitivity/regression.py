"""Indices of the best linear fit, in the inputs' own units. They allow correlated inputs."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sensitivity.indices import (
    BLOCKS,
    Analysis,
    Sensitivity,
    blocks_of_normals,
    jackknifed,
    judged,
    outputs,
    rows_per_block,
    standardised,
    variance_doubts,
)

_MIN_EXPLAINED = 0.7
_RIDGE = 1e-12  # keeps the correlation matrix of an exactly linear model invertible


class _Regression(Analysis):
    _index: ClassVar[str]

    def _statistic(self, correlation: Floats) -> Floats:
        """From the correlation matrix of the inputs and, last, the output."""
        raise NotImplementedError

    def sensitivity(self, limit_state: LimitState, rng: np.random.Generator) -> Sensitivity:
        rows = rows_per_block(limit_state, 1, 4 + limit_state.dimension // 4, "a regression on every input")
        u = blocks_of_normals(rows, limit_state.dimension, rng).reshape(-1, limit_state.dimension)
        columns = [standardised(column) for column in (*limit_state.space.to_physical(u).T, outputs(limit_state, u))]
        table = np.column_stack([np.ones(len(u)), *columns]).reshape(BLOCKS, rows, -1)
        moments = table.transpose(0, 2, 1) @ table / rows
        estimates = jackknifed(moments, lambda mean: self._statistic(_correlation(mean)), limit_state.space.names)
        result = judged({self._index: estimates}, variance_doubts(columns[-1]))
        correlation = _correlation(moments.mean(axis=0))
        explained = float(_coefficients(correlation) @ correlation[:-1, -1])
        if explained >= _MIN_EXPLAINED or not columns[-1].any():
            return result
        warning = f'a linear fit explains only {explained:.0%} of the variance, so these miss much; use method="sobol"'
        return replace(result, warnings=(*result.warnings, warning))


class Src(_Regression):
    """Standardised regression coefficients, "src": the output's slope in each input, both in standard deviations.

    For a linear model of independent inputs, their squares are the shares of the variance.
    """

    _index: ClassVar[str] = "src"

    def _statistic(self, correlation: Floats) -> Floats:
        return _coefficients(correlation)


class Pcc(_Regression):
    """Partial correlation coefficients, "pcc": of each input with the output, once the others are regressed out."""

    _index: ClassVar[str] = "pcc"

    def _statistic(self, correlation: Floats) -> Floats:
        precision = np.linalg.inv(correlation)
        return -precision[:-1, -1] / np.sqrt(precision.diagonal()[:-1] * precision[-1, -1])


def _correlation(moments: Floats) -> Floats:
    covariance = moments[1:, 1:] - np.outer(moments[0, 1:], moments[0, 1:])
    deviations = np.sqrt(covariance.diagonal().clip(1e-100))
    correlation = covariance / np.outer(deviations, deviations)
    np.fill_diagonal(correlation, 1 + _RIDGE)
    return correlation


def _coefficients(correlation: Floats) -> Floats:
    return np.linalg.solve(correlation[:-1, :-1], correlation[:-1, -1])
