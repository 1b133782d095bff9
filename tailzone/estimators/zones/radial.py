"""Zones drawn as a distance from a centre: the circle (CEP) and the isoquantile curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely
from pydantic import Field

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.methods.splitting.cones import explore as explore_cones
from tailzone.estimators.zones.cloud import WeightedOutputs
from tailzone.estimators.zones.methods import CmcMvs, ZoneMethod, require_one_point
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.sampling import rounds
from tailzone.estimators.zones.shaping.field import Region, RegionFamily, merged
from tailzone.estimators.zones.sizing import FreshSample

_CORNERS = 720
_CONES = 60


@dataclass(frozen=True)
class _Star:
    """One radius in each of several equal cones about a centre. A point's score is its distance over that radius."""

    centre: Floats
    radii: Floats

    def scores(self, points: Floats) -> Floats:
        distances, cones = _polar(points, self.centre, len(self.radii))
        return distances / self.radii[cones]

    def scores_nearby(self, cloud: WeightedOutputs, risk: float) -> Floats:
        return 1.005 * self.scores(cloud.points)

    def region(self, level: float) -> Region:
        cones, steps = len(self.radii), max(1, _CORNERS // len(self.radii))
        angles = (np.arange(cones)[:, None] + np.linspace(0, 1, steps + 1)) * 2 * math.pi / cones
        # The corners lie a little outside the arc, so that no side cuts into it.
        radii = level * self.radii[:, None] / math.cos(math.pi / (cones * steps))
        corners = np.column_stack([(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()])
        return merged([shapely.Polygon(self.centre + (corners[:-1] if cones == 1 else corners))])


def _polar(points: Floats, centre: Any, cones: int) -> tuple[Floats, Ints]:
    """Each point's distance, infinite for a failed run, and its cone."""
    east, north = np.nan_to_num(points - centre, nan=np.inf, posinf=np.inf, neginf=-np.inf).T
    return np.hypot(east, north), (np.arctan2(north, east) / (2 * math.pi) % 1 * cones).astype(int) % cones


def _star(cloud: WeightedOutputs, centre: Any, risk: float, cones: int) -> _Star:
    """In each cone, the distance that a fraction `risk` of that cone's own weight passes."""
    cloud = cloud[cloud.finite]
    distances, labels = _polar(cloud.points, centre, cones)
    radii = np.zeros(cones)
    for cone in np.unique(labels):
        inside = labels == cone
        radii[cone] = cloud[inside].level(distances[inside], risk * cloud.weights[inside].sum())
    return _Star(np.asarray(centre, dtype=float), radii.clip(1e-6 * radii.max() or 1e-9))


def circle(cloud: WeightedOutputs, centre: Any, risk: float) -> Region:
    """The circle that the cloud leaves with probability `risk`: an estimate, with no bound."""
    return _star(cloud, centre, risk, 1).region(1.0)


def isoquantile(cloud: WeightedOutputs, centre: Any, risk: float) -> Region:
    """The isoquantile curve that the cloud leaves with probability `risk`: an estimate, with no bound."""
    return _star(cloud, centre, risk, _CONES).region(1.0)


class _Radial(ZoneMethod):
    centre: tuple[float, float] = (0.0, 0.0)
    sampler: Literal["auto", "cmc", "ast"] = Field(
        default="auto", description='"auto", "cmc" or "ast" draws the points'
    )

    def _cones(self) -> int:
        return 1

    def score(self, cloud: WeightedOutputs) -> Floats:
        """Minus the log of the fraction of its cone's weight that lies farther out."""
        distances, labels = _polar(cloud.points, self.centre, self._cones())
        scores = np.full(len(cloud), np.inf)
        for cone in np.unique(labels[cloud.finite]):
            inside = cloud.finite & (labels == cone)
            scores[inside] = -np.log(cloud[inside].tail_probabilities(distances[inside]) / cloud.weights[inside].sum())
        return scores

    def explore(
        self, simulator: Simulator, calls: int, risks: Sequence[float], rng: np.random.Generator
    ) -> PilotSample:
        if self.sampler == "cmc":
            return rounds.plain_pilot(simulator, calls, self.score, rng)
        if self.sampler == "ast":
            require_one_point(simulator, 'sampler="ast"')
            u, points, weights = explore_cones(simulator, calls, min(risks), self.centre, self._cones(), rng)
            return rounds.with_outliers(
                simulator, PilotSample.of(u, WeightedOutputs(points, weights), self.score), min(risks), rng
            )
        return super().explore(simulator, calls, risks, rng)

    def wanted(self, pilot: PilotSample, risks: Sequence[float]) -> Floats:
        return rounds.near_contours(pilot, risks)

    def family(self, cloud: WeightedOutputs, scores: Floats, risk: float, rng: np.random.Generator) -> RegionFamily:
        return _star(cloud, self.centre, risk, self._cones())

    def measure(
        self, simulator: Simulator, pilot: PilotSample, families: Mapping[float, RegionFamily], rng: np.random.Generator
    ) -> FreshSample:
        if self.sampler == "cmc":
            return CmcMvs(calibrate=self.calibrate).measure(simulator, pilot, families, rng)
        return super().measure(simulator, pilot, families, rng)


class Cep(_Radial):
    """The circle about `centre`. `sampler="cmc"` draws plain samples, and `"ast"` splits."""


class Isoquantiles(_Radial):
    """A radius in each of `cones` equal sectors about `centre`, each leaving out the same fraction of its sector."""

    cones: int = Field(default=_CONES, ge=1, le=_CORNERS)

    def _cones(self) -> int:
        return self.cones
