"""Ordinary kriging with a length per input. The kernel is a Matérn 5/2, plus some of a rough exponential one.

The rough part takes steps and corners. A nugget in its place would smooth them over as noise, and misplace the
boundary however many calls lay on both sides of it.

scikit-learn's regressor has neither an estimated mean nor a profiled variance, and it factorises once per scale of
the output. Active learning refits a hundred times in a run, so the few formulae are written here, on LAPACK.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from tailzone.arrays import Floats
from tailzone.estimators.methods.surrogates.scales import Scales

_LOG_LENGTHS = (math.log(0.2), math.log(300.0))
_LOG_ROUGHNESS = (math.log(1e-10), math.log(1e3))
_JITTER = 1e-10  # keeps the matrix invertible
_USUAL_LOG_LENGTH = math.log(5.0)
_MIN_VARIANCE = 1e-12
_CELLS_AT_ONCE = 2**16


@dataclass(frozen=True)
class MaternKernel:
    lengths: Floats
    roughness: float

    @classmethod
    def usual(cls, dimension: int) -> "MaternKernel":
        return cls(np.full(dimension, math.exp(_USUAL_LOG_LENGTH)), 1e-8)

    @property
    def height(self) -> float:
        return 1 + self.roughness

    @property
    def jitter(self) -> float:
        return _JITTER * self.height

    def distances(self, a: Floats, b: Floats) -> Floats:
        stretch = math.sqrt(5) / self.lengths
        return cdist(a * stretch, b * stretch)

    def __call__(self, a: Floats, b: Floats) -> Floats:
        r = self.distances(a, b)
        return (self.height + r * (1 + r / 3)) * np.exp(-r)


class GaussianProcess:
    """The Gaussian process given its values at `points`, on the likeliest of the scales."""

    def __init__(self, points: Floats, scales: Scales, kernel: MaternKernel) -> None:
        self.points, self.kernel = points, kernel
        count = len(points)
        root = linalg.cholesky(kernel(points, points) + kernel.jitter * np.eye(count), lower=True, check_finite=False)
        self._whitener = linalg.lapack.dtrtri(root, lower=True)[0]
        self._ones = self._whitener.sum(axis=1)
        white = self._whitener @ scales.values
        trends = self._ones @ white / (self._ones @ self._ones)
        residuals = white - np.outer(self._ones, trends)
        variances = np.maximum(np.square(residuals).sum(axis=0) / (count - 1), _MIN_VARIANCE)
        costs = 0.5 * count * np.log(variances) - scales.log_slopes
        best = int(costs.argmin())
        self.values: Floats = scales.values[:, best]
        self.trend, self.variance = float(trends[best]), float(variances[best])
        self.cost = float(costs[best] + np.log(np.diag(root)).sum())  # minus the log likelihood
        self._weights = self._whitener.T @ residuals[:, best]

    def mean(self, u: Floats) -> Floats:
        return np.concatenate([self.trend + self.kernel(part, self.points) @ self._weights for part in self._parts(u)])

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each row."""
        means, variances = [], []
        for part in self._parts(u):
            near = self.kernel(part, self.points)
            white, lack = self._explained(near)
            means.append(self.trend + near @ self._weights)
            variances.append(self.kernel.height - np.einsum("ij,ij->i", white, white) + lack**2)
        unexplained = np.concatenate(variances).clip(0) + self.kernel.jitter
        return np.concatenate(means), np.sqrt(self.variance * unexplained)

    def margins(self, u: Floats) -> Floats:
        """How many deviations inside the event each row is thought to be."""
        mean, deviation = self.predict(u)
        return mean / deviation

    def covariance(self, u: Floats) -> Floats:
        white, lack = self._explained(self.kernel(u, self.points))
        matrix = self.kernel(u, u) - white @ white.T + np.outer(lack, lack)
        np.fill_diagonal(matrix, matrix.diagonal().clip(0) + self.kernel.jitter)
        return self.variance * matrix

    def cost_gradient(self) -> Floats:
        """Of `cost`, in the logarithms of the lengths and of the roughness."""
        count = len(self.points)
        pull = np.outer(self._weights, self._weights) * count / ((count - 1) * self.variance)
        slack = self._whitener.T @ self._whitener - pull
        r = self.kernel.distances(self.points, self.points)
        slack *= np.exp(-r)
        pairs = 5 * slack * ((1 + r) / 3 + self.kernel.roughness / np.where(r > 0, r, np.inf))
        x = self.points / self.kernel.lengths
        lengths = pairs.sum(axis=1) @ x**2 - np.einsum("ij,ij->j", x, pairs @ x)
        return np.append(lengths, 0.5 * self.kernel.roughness * slack.sum())

    def _explained(self, near: Floats) -> tuple[Floats, Floats]:
        """What the points explain of each row, and what the unknown trend gives back."""
        white = near @ self._whitener.T
        return white, (1 - white @ self._ones) / math.sqrt(self._ones @ self._ones)

    def _parts(self, u: Floats) -> list[Floats]:
        return np.array_split(u, 1 + len(u) * len(self.points) // _CELLS_AT_ONCE)


def likeliest_kernel(points: Floats, scales: Scales, start: MaternKernel) -> MaternKernel:
    """By maximum likelihood, with a weak prior that keeps the lengths alike while the points are few."""
    if np.ptp(scales.values[:, 0]) == 0:
        return start

    def cost(logs: Floats) -> tuple[float, Floats]:
        process = GaussianProcess(points, scales, MaternKernel(np.exp(logs[:-1]), math.exp(logs[-1])))
        spread, offset = logs[:-1] - logs[:-1].mean(), logs[:-1].mean() - _USUAL_LOG_LENGTH
        prior_gradient = np.append(spread + 0.5 * offset / len(spread), 0.0)
        return process.cost + 0.5 * spread @ spread + 0.25 * offset**2, process.cost_gradient() + prior_gradient

    bounds = [_LOG_LENGTHS] * points.shape[1] + [_LOG_ROUGHNESS]
    first = np.log(np.append(start.lengths, start.roughness))
    # The likelihood is flat in a tiny roughness, so a rough model needs a start of its own.
    rough = np.append(np.full(points.shape[1], _USUAL_LOG_LENGTH), math.log(0.1))
    first = min(first, rough, key=lambda logs: cost(logs)[0])
    options = {"maxfun": 30, "ftol": 1e-4}
    logs = optimize.minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return MaternKernel(np.exp(logs[:-1]), math.exp(logs[-1]))
