"""A model that ends on the Earth, as its questions see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.local_plane import LocalPlane

# A search for a far area may try inputs that never happen, such as a mass 30 standard deviations low. Falls that
# fail there do not stop the run: all such inputs together have less than this probability.
NEGLIGIBLE = 1e-30


class Impacts(NamedTuple):
    """Arrays of one shape: a value for each run, or a row of them with one for each piece. NaN where none lands."""

    latitude_deg: Floats
    longitude_deg: Floats
    time_s: Floats

    def flattened(self) -> "Impacts":
        return Impacts(*(np.ravel(column) for column in self))


Score = Callable[[Impacts], Floats]  # of flat arrays; its event is that it is above a level


class ImpactBox(ABC):
    plane: LocalPlane

    @property
    @abstractmethod
    def inputs(self) -> Any:
        """As the estimators take them."""

    @property
    @abstractmethod
    def is_normal(self) -> bool:
        """Whether every input is."""

    @abstractmethod
    def compute_impacts(self, x: Floats, strict: bool | None = None) -> Impacts:
        """A run that fails raises if `strict`, and otherwise gives NaN. By default the scenario decides."""

    def impact_deg(self, x: Floats) -> tuple[Floats, Floats]:
        return self.compute_impacts(x)[:2]

    def impact_km(self, x: Floats) -> Floats:
        """East and north of the plane's origin."""
        return self.to_plane_km(self.compute_impacts(x))

    def distance_km(self, x: Floats) -> Floats:
        """From the plane's origin, along the geodesic."""
        return Worst(self, Distance(self.plane))(x)

    def to_plane_km(self, impacts: Impacts) -> Floats:
        return self.plane.to_plane_km(*impacts.flattened()[:2]).reshape(*impacts.time_s.shape, 2)


@dataclass(frozen=True)
class Distance:
    plane: LocalPlane

    def __call__(self, impacts: Impacts) -> Floats:
        return self.plane.distance_km(impacts.latitude_deg, impacts.longitude_deg)


@dataclass(frozen=True)
class Highest:
    scores: list[Score]

    def __call__(self, impacts: Impacts) -> Floats:
        return np.max([score(impacts) for score in self.scores], axis=0)


@dataclass(frozen=True)
class Worst:
    """A limit state: the highest score among a run's pieces."""

    box: ImpactBox
    score: Score

    def __call__(self, x: Floats) -> Floats:
        return self.score(self.box.compute_impacts(x).flattened()).reshape(len(x), -1).max(axis=1)
