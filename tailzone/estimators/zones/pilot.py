"""What the shaping calls of a zone have shown."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.zones.cloud import WeightedOutputs
from tailzone.estimators.zones.shaping.field import RegionFamily
from tailzone.estimators.zones.zone import ZoneLevel

Score = Callable[[WeightedOutputs], Floats]  # of single points; it grows towards the outside of the zones


@dataclass(frozen=True)
class OutlierModes:
    """What following up the outputs far outside the zones has found."""

    proposal: Proposal | None = None  # for the failure modes
    directions: Floats = field(default_factory=lambda: np.empty((0, 0)))  # towards their design points
    unexplained: Floats = field(default_factory=lambda: np.empty((0, 2)))  # outputs that were not followed up


@dataclass(frozen=True)
class PilotSample:
    """Inputs, weighted outputs, and the score of each run: that of its `outermost` piece."""

    u: Floats
    cloud: WeightedOutputs
    scores: Floats
    outermost: Ints | None = None
    levels: tuple[ZoneLevel, ...] = ()
    family: RegionFamily | None = None  # the regions, where the method has its own for every risk
    outlier_modes: OutlierModes = field(default_factory=OutlierModes)

    @classmethod
    def of(cls, u: Floats, cloud: WeightedOutputs, score: Score) -> "PilotSample":
        pieces, rows = cloud.distinct_pieces()
        scores = score(pieces)[rows]
        return cls(u, cloud, scores.max(axis=1), scores.argmax(axis=1))

    @property
    def tail_probabilities(self) -> Floats:
        return self.cloud.tail_probabilities(self.scores)

    @property
    def outermost_points(self) -> Floats:
        return (
            self.cloud.points if self.outermost is None else self.cloud.pieces[np.arange(len(self.u)), self.outermost]
        )
