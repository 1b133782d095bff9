"""Confidence intervals, each as a function of the level. They pickle, so results cross processes."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from tailzone.arrays import Floats

Bounds = Callable[[float], tuple[float, float]]


class Moments(NamedTuple):
    """Of a sum of independent terms that are seldom above zero."""

    mean: float
    variance: float

    def with_term(self, term: float) -> "Moments":
        """As if one more term of this size had been drawn."""
        return Moments(self.mean + term, self.variance + term**2)

    def quantile(self, probability: float) -> float:
        if not self.variance:
            return min(self.mean, 1.0)
        return float(gamma_quantile(self.mean, self.variance, probability))


def gamma_quantile(mean: Floats | float, variance: Floats | float, probability: float) -> Floats:
    """Of the gamma distribution with these moments, and at most 1."""
    return np.minimum(special.gammaincinv(mean * mean / variance, probability) * variance / mean, 1.0)


def critical(level: float, dof: float = math.inf) -> float:
    """The half-width, in standard errors, of a two-sided interval: Student's for finite `dof`."""
    tail = (1 - level) / 2
    return float(-special.ndtri(tail) if math.isinf(dof) else -special.stdtrit(dof, tail))


def symmetric(value: float, error: float, dof: float = math.inf) -> Bounds:
    """value ± t·error, for quantiles and means."""
    return partial(_symmetric, value, error, dof)


def logarithmic(value: float, relative_error: float, dof: float = math.inf, ceiling: float = 1.0) -> Bounds:
    """Symmetric in the logarithm and at most `ceiling`, for a probability or another positive quantity."""
    return partial(_logarithmic, value, relative_error, dof, ceiling)


def binomial(hits: float, trials: float, scale: float = 1.0) -> Bounds:
    """Clopper and Pearson's exact interval, times `scale`. With no hit it is an upper bound."""
    return partial(_binomial, hits, trials, scale)


def gamma(value: float, low: Moments, high: Moments) -> Bounds:
    """Fay and Feuer's (1997) interval for a probability. `high` must count one term more than was seen."""
    return partial(_gamma, value, low, high)


def fixed(low: float, high: float) -> Bounds:
    """The same bounds at every level: a certainty, or NaNs for no interval."""
    return partial(_fixed, low, high)


def _symmetric(value: float, error: float, dof: float, level: float) -> tuple[float, float]:
    half = critical(level, dof) * error
    return value - half, value + half


def _logarithmic(value: float, relative_error: float, dof: float, ceiling: float, level: float) -> tuple[float, float]:
    factor = math.exp(min(critical(level, dof) * relative_error, 700))
    return min(ceiling, value / factor), min(ceiling, value * factor)


def _binomial(hits: float, trials: float, scale: float, level: float) -> tuple[float, float]:
    tail = (1 - level) / 2
    low = special.betaincinv(hits, trials - hits + 1, tail) if hits > 0 else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return float(scale * low), float(min(1.0, scale * high))


def _gamma(value: float, low: Moments, high: Moments, level: float) -> tuple[float, float]:
    return min(low.quantile((1 - level) / 2), value), max(high.quantile((1 + level) / 2), value)


def _fixed(low: float, high: float, _level: float) -> tuple[float, float]:
    return low, high
