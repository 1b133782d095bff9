"""What `safety_zones` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import overload

import numpy as np
from shapely import MultiPolygon, Polygon

from tailzone.arrays import Floats
from tailzone.display import Displayed
from tailzone.estimators.core.asked import Asked
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.zones.cloud import WeightedOutputs

_LEVEL_POINTS = 150  # at most, for a figure


@dataclass(frozen=True, repr=False)
class Zone:
    """A region of the output plane, and the chance of falling outside it.

    `residual` estimates that chance for this very `polygon`. `risk_bound` is its one-sided upper bound at the
    confidence asked, and the zone is `verified` when that bound is at most the `risk` asked.
    """

    risk: float
    polygon: Polygon | MultiPolygon
    residual: Estimate
    risk_bound: float
    density_threshold: float | None = None  # where a published algorithm cut its density, per unit of area

    @property
    def area(self) -> float:
        return float(self.polygon.area)

    @property
    def verified(self) -> bool:
        return bool(self.risk_bound <= self.risk)

    def __repr__(self) -> str:
        verdict = "verified" if self.verified else "NOT verified"
        return f"<Zone risk {self.risk:.3g}, area {self.area:.4g}, risk at most {self.risk_bound:.3g}, {verdict}>"


@dataclass(frozen=True)
class Checkpoint:
    """Each zone's residual risk and its upper bound, from the model calls made so far."""

    calls: int
    residuals: tuple[float, ...]
    risk_bounds: tuple[float, ...]


@dataclass(frozen=True)
class ZoneLevel:
    """One level of ANAIS or AST: the calls made when it was set, the probability beyond it, and outputs there."""

    calls: int
    probability: float
    points: Floats

    @classmethod
    def of(cls, calls: int, probability: float, points: Floats) -> "ZoneLevel":
        points = points[np.isfinite(points).all(axis=1)].reshape(-1, 2)
        return cls(calls, float(probability), points[:: len(points) // _LEVEL_POINTS + 1].copy())


@dataclass(frozen=True, repr=False)
class Zones(Sequence[Zone], Displayed):
    """Nested zones in the order of the risks asked."""

    zones: tuple[Zone, ...]
    calls: int
    method: str
    confidence: float
    warnings: tuple[str, ...] = ()
    checkpoints: tuple[Checkpoint, ...] = field(default=(), compare=False)
    typical_points: Floats | None = field(default=None, compare=False)  # plain Monte Carlo outputs, for a figure
    cloud: WeightedOutputs | None = field(default=None, compare=False)  # every output of the run, weighted
    levels: tuple[ZoneLevel, ...] = field(default=(), compare=False)
    asked: Asked | None = field(default=None, compare=False)

    @overload
    def __getitem__(self, index: int) -> Zone: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Zone]: ...
    def __getitem__(self, index: int | slice) -> Zone | Sequence[Zone]:
        return self.zones[index]

    def __len__(self) -> int:
        return len(self.zones)

    def __repr__(self) -> str:
        return "\n  ".join([f"<Zones by {self.method}, {self.calls:,} calls>", *map(repr, self.zones)])
