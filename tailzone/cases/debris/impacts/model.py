"""A model that ends on the Earth, as the questions about the ground see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution
from tailzone.estimators.core.inputs import InputSpace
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


# A number for each of some flat impacts, such as its distance. An event is that it is above a level.
ImpactMeasure = Callable[[Impacts], Floats]


class ImpactModel(ABC):
    plane: LocalPlane

    @property
    @abstractmethod
    def inputs(self) -> InputSpace: ...

    @property
    @abstractmethod
    def distributions(self) -> Mapping[str, Distribution]:
        """Of the inputs that the scenario gives, by name."""

    @property
    def is_normal(self) -> bool:
        """Whether every input is."""
        return all(each.name in ("normal", "norm") for each in self.distributions.values())

    @abstractmethod
    def compute_impacts(self, x: Floats, strict: bool | None = None) -> Impacts:
        """A run that fails raises if `strict`, and otherwise gives NaN. By default the scenario decides."""

    def impact_km(self, x: Floats) -> Floats:
        """East and north of the plane's origin."""
        return self.to_plane_km(self.compute_impacts(x))

    def to_plane_km(self, impacts: Impacts) -> Floats:
        flat = impacts.flattened()
        return self.plane.to_plane_km(flat.latitude_deg, flat.longitude_deg).reshape(*impacts.time_s.shape, 2)

    def drop_km(self, u: Floats) -> Floats:
        """Plain falls from standard normal points, for a pilot. One that does not land gives NaN."""
        return self.to_plane_km(self.compute_impacts(self.inputs.to_physical(u), strict=False))


@dataclass(frozen=True)
class DistanceFromOrigin:
    """In km, along the geodesic."""

    plane: LocalPlane

    def __call__(self, impacts: Impacts) -> Floats:
        return self.plane.distance_km(impacts.latitude_deg, impacts.longitude_deg)


@dataclass(frozen=True)
class Highest:
    measures: list[ImpactMeasure]

    def __call__(self, impacts: Impacts) -> Floats:
        return np.max([measure(impacts) for measure in self.measures], axis=0)


@dataclass(frozen=True)
class WorstPiece:
    """A model of one output: the highest measure among a run's pieces."""

    model: ImpactModel
    measure: ImpactMeasure

    def __call__(self, x: Floats) -> Floats:
        return self.measure(self.model.compute_impacts(x).flattened()).reshape(len(x), -1).max(axis=1)
