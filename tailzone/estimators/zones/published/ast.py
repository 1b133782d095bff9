"""Algorithm 9.2.1: the AST plug-in minimum-volume set. A particle's score is −V, so its levels rise."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling.moves import tune_by_factor
from tailzone.estimators.sampling.splitting.levels import split
from tailzone.estimators.sampling.splitting.particles import Particles, walk
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.published.density import OutputDensity, output_scales
from tailzone.estimators.zones.zone import ZoneLevel

PARTICLES = 125  # n, in (8.9)
LAST_LEVEL = 21  # κmax, in section 9.2.2
STEP_FACTOR = 1.1  # ι, in (8.9); the step θ starts at 1


def explore(
    simulator: Simulator, calls: int, risk: float, particles: int, survival: float, moves: int, rng: np.random.Generator
) -> PilotSample:
    """`calls` is N, `risk` is 1 − α, `particles` is n, `survival` is β̃ and `moves` is ω."""
    # 2. The starting sample.
    first = Particles.draw(simulator, simulator.space.dimension, particles, rng)
    rule = _PublishedLevels(simulator, first, calls, risk, survival, moves, rng)
    split(first, rule)
    # 6 to 8 cut the last density at its quantile.
    return rule.density.pilot_sample(rule.u, rule.levels)


class _PublishedLevels:
    """The thresholds and the moves of step 5, with the density that they keep up."""

    def __init__(
        self,
        simulator: Simulator,
        first: Particles,
        calls: int,
        risk: float,
        survival: float,
        moves: int,
        rng: np.random.Generator,
    ) -> None:
        self._simulator = simulator
        self._calls = calls
        self._risk = risk
        self._survival = survival
        self._moves = moves
        self._rng = rng
        self._scales = output_scales(first.outputs)
        self._accepted: list[tuple[Floats, Floats, Floats]] = []  # for each level: inputs, outputs, weights
        self._target = -math.inf  # 1. q̃
        self.levels: list[ZoneLevel] = []
        # 3. The first density.
        self.u = first.u
        self.density = OutputDensity.fit(first.outputs, np.ones(len(first)), self._scales)

    def place(self, particles: Particles) -> tuple[Particles, float | None]:
        # 4 and 5 (d). The threshold S is the V of rank ⌊nβ̃⌋, by the latest density.
        density = self.density
        particles = replace(particles, scoring=lambda outputs: -density(outputs))
        rank = max(math.floor(round(len(particles) * self._survival, 6)), 1)
        threshold = float(np.sort(-particles.scores)[rank - 1])
        # 5. The loop's condition leaves out the budget N, which section 9.3.1 shows was kept to.
        affordable = self._simulator.calls + len(particles) * self._moves <= self._calls
        if self._target < threshold and len(self.levels) <= LAST_LEVEL and affordable:
            return particles, math.nextafter(-threshold, -math.inf)  # V = S passes too
        return particles, None

    def renew(self, judged: Particles, survivors: Particles) -> Particles:
        count, k = len(judged), len(self.levels)
        self.levels.append(ZoneLevel.of(self._simulator.calls, self._survival ** (k + 1), survivors.outputs))
        # 5 (a). Each point above the threshold gives way to a survivor, picked uniformly.
        copies = self._rng.integers(len(survivors), size=count - len(survivors))
        seeds = survivors.take(np.r_[np.arange(len(survivors)), copies])
        # 5 (b). ω moves of every point. The mean printed in (8.9) has a stray θ; we take that of section 3.1.4.
        states = walk(seeds, self._simulator, self._moves, self._rng, tune=partial(tune_by_factor, STEP_FACTOR))
        # 5 (c). An accepted proposal weighs β̃ᵏ. A refused one, and the starting sample, weigh nothing.
        accepted = (states.u != np.vstack([seeds.u, states.u[:-count]])).any(axis=1)
        if accepted.any():
            self._accepted.append(
                (states.u[accepted], states.outputs[accepted], np.full(accepted.sum(), self._survival**k))
            )
            self.u, outputs, weights = (np.concatenate(parts) for parts in zip(*self._accepted, strict=True))
            self.density = OutputDensity.fit(outputs, weights, self._scales)
        # 5 (f). The quantile q̃ of V.
        self._target = self.density.quantile(self._risk)
        # 5 (d). The last generation goes on.
        return states.take(np.arange(-count, 0))
