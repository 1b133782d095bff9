"""The plug-in estimate that all three algorithms share: a kernel density of the outputs, and its level sets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.zones.cloud import WeightedOutputs, finite_runs
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.published.epanechnikov import kernel_sum
from tailzone.estimators.zones.shaping.field import Region, Tile, merged
from tailzone.estimators.zones.shaping.frames import Frame
from tailzone.estimators.zones.zone import ZoneLevel

_D = 2  # outputs
EXPONENT = ((_D + 3) / ((_D + 2) * (_D + 4)) + (2 * _D + 3) / (2 * (_D + 2) ** 2)) / 2  # a, in (8.22)

_NODES_PER_BANDWIDTH = 4
_MAX_NODES = 1200  # per side
_MIN_SCALE = 1e-9  # of an output's size, for one that does not vary
_TINY = 1e-300


def output_scales(plain: Floats) -> Floats:
    """The thesis's bandwidth has no unit. We count it in standard deviations of the first, plain sample's outputs."""
    plain = plain[finite_runs(plain)]
    if not len(plain):
        return np.ones(_D)
    return np.asarray(np.maximum(plain.std(axis=0), _MIN_SCALE * (np.abs(plain).mean(axis=0) + _MIN_SCALE)))


@dataclass(frozen=True)
class OutputDensity:
    """f̂_Y of (8.23), (9.3) and (9.24). Its level sets are a `RegionFamily`, whose score is minus the density."""

    cloud: WeightedOutputs  # its weights add up to 1
    half_widths: Floats

    @classmethod
    def fit(cls, outputs: Floats, weights: Floats, scales: Floats) -> "OutputDensity":
        """The weights are divided by their sum, and the bandwidth is the number of points to the power −a."""
        return cls(WeightedOutputs(outputs, (weights / weights.sum()).clip(1e-140)), scales * len(outputs) ** -EXPONENT)

    def __call__(self, outputs: Floats) -> Floats:
        """A failed run is given an infinite density, so that no level closes in on it."""
        finite = finite_runs(outputs)
        densities = np.full(len(outputs), np.inf)
        densities[finite] = kernel_sum(outputs[finite], self._kernels.points, self._kernels.weights, self.half_widths)
        return densities

    @cached_property
    def values(self) -> Floats:
        """V: the density at its own points, each of which counts its own kernel."""
        return self(self.cloud.points)

    def quantile(self, risk: float) -> float:
        """The (1 − α)-quantile of V, by the weight-normalised distribution function F̂₃."""
        return -self.cloud.level(-self.values, risk)

    def scores(self, points: Floats) -> Floats:
        densities = self.values if points is self.cloud.points else self(points)
        return np.where(np.isfinite(densities), -densities, np.inf)

    def scores_nearby(self, cloud: WeightedOutputs, risk: float) -> Floats:
        return self.scores(cloud.points)

    def region(self, level: float) -> Region:
        """The ground where the density is at least −level. The thesis keeps grid nodes; we contour between them."""
        return merged(self._grid.parts(level))

    def pilot_sample(self, u: Floats, levels: list[ZoneLevel]) -> PilotSample:
        """What an algorithm hands on, given the inputs of this density's points."""
        sparsity = np.where(np.isfinite(self.values), -np.log(self.values.clip(_TINY)), np.inf)
        return PilotSample(u, self.cloud, sparsity, levels=tuple(levels), family=self)

    @cached_property
    def _kernels(self) -> WeightedOutputs:
        return self.cloud[self.cloud.finite]

    @cached_property
    def _grid(self) -> Tile:
        """G covers every kernel, as section 8.4.2.3 advises."""
        low = self._kernels.points.min(axis=0) - 1.5 * self.half_widths
        size = np.ptp(self._kernels.points, axis=0) + 3 * self.half_widths
        steps = np.maximum(self.half_widths / _NODES_PER_BANDWIDTH, size / _MAX_NODES)
        shape = tuple(np.ceil(size / steps).astype(int) + 1)
        nodes = low + steps * np.indices(shape).reshape(_D, -1).T
        return Tile(Frame(low, np.diag(steps)), -self(nodes).reshape(shape))
