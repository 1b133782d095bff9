"""Maximum likelihood for the tail curve  rate · (1 + shape · (y − origin) / scale)^(−1/shape),  with its profile.

The curve is the expected number of values above y. Peaks over a threshold and block maxima are two likelihoods for it
(Coles 2001, chapter 7). With bend = shape / scale, the straightened excess t = ln(1 + bend · excess) / bend is
exponential, and the curve is rate · exp(−t / scale). So a grid over bend and scale, with the rate in closed form,
holds the whole confidence region, and an interval is the range of the curves in it. No optimiser can go astray.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tailzone.arrays import Floats

# Beyond these the likelihood grows without bound, as an end of the distribution closes in on a value.
MIN_SHAPE, MAX_SHAPE = -1.0, 4.0
_WIDEST_DEVIANCE = 26.0  # the grid holds intervals up to a level of 1 − 1e-6
_BENDS, _SCALES = 321, 41


@dataclass(frozen=True)
class Curves:
    """Many tail curves, as arrays with one entry each."""

    bend: Floats
    scale: Floats
    log_rate: Floats
    deviance: Floats

    def within(self, deviance: float) -> "Curves":
        keep = self.deviance <= deviance
        return Curves(self.bend[keep], self.scale[keep], self.log_rate[keep], self.deviance[keep])


@dataclass(frozen=True)
class ParetoFit:
    origin: float
    count: int  # of the values fitted
    best: Curves
    grid: Curves
    misfit: float  # Anderson and Darling's A²

    @property
    def shape(self) -> float:
        return float(self.best.bend[0] * self.best.scale[0])

    @property
    def scale(self) -> float:
        return float(self.best.scale[0])

    @property
    def end(self) -> float:
        """The largest value that the best curve allows."""
        return self.origin - 1 / float(self.best.bend[0]) if self.shape < 0 else np.inf

    def rate_above(self, level: float) -> float:
        return float(np.exp(self._log_rates(self.best, level)[0]))

    def level_passed(self, rate: float) -> float:
        return float(self._levels(self.best, np.log(rate))[0])

    def rate_bounds(self, level: float, confidence: float) -> tuple[float, float]:
        curves, slack = self._region(confidence)
        log_rates = self._log_rates(curves, level)
        return float(np.exp((log_rates - slack).min())), float(np.exp((log_rates + slack).max()))

    def level_bounds(self, rate: float, confidence: float) -> tuple[float, float]:
        curves, slack = self._region(confidence)
        low, high = self._levels(curves, np.log(rate) + slack), self._levels(curves, np.log(rate) - slack)
        return float(low.min()), float(high.max())

    def shape_bounds(self, confidence: float) -> tuple[float, float]:
        curves, _ = self._region(confidence)
        return float((curves.bend * curves.scale).min()), float((curves.bend * curves.scale).max())

    def _region(self, confidence: float) -> tuple[Curves, Floats]:
        """The curves of the two-sided region, and how far each one's log rate may move on the deviance left over."""
        limit = special.ndtri((1 - confidence) / 2) ** 2
        curves = self.grid.within(limit)
        return curves, np.sqrt((limit - curves.deviance) / self.count)

    def _log_rates(self, curves: Curves, level: float) -> Floats:
        return np.minimum(curves.log_rate - straightened(level - self.origin, curves.bend) / curves.scale, 600)

    def _levels(self, curves: Curves, log_rate: float | Floats) -> Floats:
        straight = (curves.log_rate - log_rate) * curves.scale
        with np.errstate(over="ignore"):
            return self.origin + straight * special.exprel(curves.bend * straight)


def straightened(excess: float | Floats, bend: Floats) -> Floats:
    """ln(1 + bend · excess) / bend; infinite past the end of the distribution."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(bend == 0, excess, np.log1p(np.maximum(bend * excess, -1)) / bend)


def fit_peaks(peaks: Floats, threshold: float) -> ParetoFit:
    """The generalised Pareto distribution of the values above a threshold. Rates count values of the whole sample."""
    return _fit(np.sort(peaks), threshold, maxima=False)


def fit_maxima(maxima: Floats) -> ParetoFit:
    """The generalised extreme value distribution of block maxima. Rates count values of one block."""
    return _fit(np.sort(maxima), float(maxima.min()), maxima=True)


def _fit(values: Floats, origin: float, maxima: bool) -> ParetoFit:
    width = values[-1] - origin
    excess = (values - origin) / width
    # The grid is in ln(1 + bend · largest excess), which is about shape × ln(count). Each pass narrows it.
    reach: Floats = np.linspace(-20, 50, 71)
    for points in (41, _BENDS):
        reach = _narrowed(reach, _likelihoods(excess, reach, maxima)[0], _WIDEST_DEVIANCE, points)
    surface = _likelihoods(excess, reach, maxima)
    peak = _likelihoods(excess, _narrowed(reach, surface[0], 0, 41), maxima, zoom=True)
    log_likelihood, bend, scale, log_rate = (
        np.append(near.flat[peak[0].argmax()], far) for near, far in zip(peak, surface, strict=True)
    )
    grid = Curves(bend / width, scale * width, log_rate, 2 * (log_likelihood.max() - log_likelihood))
    first = [int(log_likelihood.argmax())]
    best = Curves(grid.bend[first], grid.scale[first], grid.log_rate[first], grid.deviance[first])
    exponent = straightened(values - origin, best.bend) / best.scale
    below = np.exp(-np.exp(best.log_rate - exponent)) if maxima else -np.expm1(-exponent)
    return ParetoFit(origin, len(values), best, grid.within(_WIDEST_DEVIANCE), _anderson_darling(below))


def _narrowed(reach: Floats, log_likelihood: Floats, deviance: float, points: int) -> Floats:
    profile = log_likelihood.max(axis=1)
    near = np.flatnonzero(2 * (profile.max() - profile) <= deviance)
    return np.linspace(reach[max(near[0] - 1, 0)], reach[min(near[-1] + 1, len(reach) - 1)], points)


def _likelihoods(excess: Floats, reach: Floats, maxima: bool, zoom: bool = False) -> tuple[Floats, ...]:
    """The log-likelihood, bend, scale and log rate: a row for each reach, a column for each scale near its best."""
    count, bend = len(excess), np.expm1(reach)[:, None]
    straight = straightened(excess, bend)
    total = straight.sum(axis=1, keepdims=True)
    largest = np.where(bend < 0, -MIN_SHAPE, MAX_SHAPE) / np.maximum(np.abs(bend), 1e-100)
    centre = np.minimum(_gumbel_scale(straight) if maxima else total / count, largest)
    scale = centre * np.exp(np.linspace(-1, 1, _SCALES) * (0.1 if zoom else 5.5) / np.sqrt(count))
    log_likelihood = -count * np.log(scale) - total / scale - bend * total
    log_rate = np.full(scale.shape, np.log(count))
    if maxima:
        log_rate -= np.log(
            [np.exp(-row / scales[:, None]).sum(axis=1) for row, scales in zip(straight, scale, strict=True)]
        )
        log_likelihood += count * log_rate
    return np.where(scale <= largest, log_likelihood, -np.inf), np.broadcast_to(bend, scale.shape), scale, log_rate


def _gumbel_scale(rows: Floats) -> Floats:
    """Each row's maximum-likelihood scale, by Newton's method on its one equation."""
    scale = rows.std(axis=1, keepdims=True) * np.sqrt(6) / np.pi
    for _ in range(12):
        weights = special.softmax(-rows / scale, axis=1)
        mean = (weights * rows).sum(axis=1, keepdims=True)
        variance = (weights * (rows - mean) ** 2).sum(axis=1, keepdims=True)
        scale = scale - (scale - rows.mean(axis=1, keepdims=True) + mean) / (1 + variance / scale**2)
    return scale


def _anderson_darling(below: Floats) -> float:
    """From the fitted distribution's cumulative probabilities at the sorted values."""
    count = len(below)
    below = below.clip(
        0.01 / count, 1 - 0.01 / count
    )  # a distribution that ends at the largest value is no infinite misfit
    return float(-count - np.mean((2 * np.arange(count) + 1) * (np.log(below) + np.log1p(-below[::-1]))))
