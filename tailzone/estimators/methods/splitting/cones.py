"""Splitting with a level of its own in each direction from a centre (Pastel 2012, section A.4)."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling.moves import Move
from tailzone.estimators.sampling.splitting.levels import as_weighted_sample, left_behind, split
from tailzone.estimators.sampling.splitting.particles import Particles, clone, walk

# The settings of the source.
_SURVIVAL = 0.25
_STEP = 0.2

_MIN_PARTICLES = 10


def explore(
    simulator: Simulator, calls: int, risk: float, centre: Any, cones: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Inputs, their outputs and the probability that each stands for, out to a fraction `risk` of every cone."""
    stages = max(1, min(math.ceil(math.log(risk) / math.log(_SURVIVAL)), calls // _MIN_PARTICLES))
    first = Particles.draw(simulator, simulator.space.dimension, calls // stages, rng, _STEP)
    rule = _ConeLevels(simulator, centre, np.zeros(cones), stages - 1, rng)
    last = split(replace(first, move=Move(simulator.space)), rule)
    return as_weighted_sample([*rule.stopped, last])


@dataclass
class _ConeLevels:
    """Each level keeps the farthest quarter of every cone, then clones and moves them once."""

    simulator: Simulator
    centre: Any
    radii: Floats
    level_count: int
    rng: np.random.Generator
    stopped: list[Particles] = field(default_factory=list)

    def place(self, particles: Particles) -> tuple[Particles, float | None]:
        if len(self.stopped) == self.level_count:
            return particles, None
        distances, labels = polar(particles.outputs, self.centre, len(self.radii))
        for cone in np.unique(labels):
            self.radii[cone] = np.quantile(distances[labels == cone], 1 - _SURVIVAL, method="lower")
        return replace(particles, scoring=self._is_beyond), 0.0

    def renew(self, judged: Particles, survivors: Particles) -> Particles:
        self.stopped.append(left_behind(judged, survivors))
        return walk(clone(survivors, len(judged), self.rng), self.simulator, 1, self.rng, tune=lambda step, _: step)

    def _is_beyond(self, points: Floats) -> Floats:
        """1 beyond the radius of the point's cone, else 0. Both may be infinite, so their difference would not do."""
        distances, labels = polar(points, self.centre, len(self.radii))
        return (distances > self.radii[labels]).astype(float)


def polar(points: Floats, centre: Any, cones: int) -> tuple[Floats, Ints]:
    """Each point's distance from the centre, infinite for a failed run, and its cone."""
    east, north = np.nan_to_num(points - centre, nan=np.inf, posinf=np.inf, neginf=-np.inf).T
    turns = np.arctan2(north, east) / (2 * math.pi) % 1
    return np.hypot(east, north), (turns * cones).astype(int) % cones
