"""The loop of splitting: place a level, keep the particles above it, and renew them. A variant writes its rule."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.sampling.splitting.particles import Particles, select


class LevelRule(Protocol):
    def place(self, particles: Particles) -> tuple[Particles, float | None]:
        """The next level, or None to stop, and the particles to be judged by it: these, rescored, or more of them."""

    def renew(self, judged: Particles, survivors: Particles) -> Particles:
        """A full population above the level that `survivors` passed, out of all those that were `judged`."""


def split(particles: Particles, rule: LevelRule) -> Particles:
    """The last population: the rule stopped there, or none of it passed the rule's level."""
    while True:
        particles, level = rule.place(particles)
        if level is None or not (particles.scores > level).any():
            return particles
        particles = rule.renew(particles, select(particles, level))


def left_behind(judged: Particles, survivors: Particles) -> Particles:
    """The particles that stopped at a level. With those of every level and the last population, they are a sample."""
    stopped = ~(judged.scores > survivors.level)
    return replace(judged.take(stopped), probability=judged.probability - survivors.probability)


def as_weighted_sample(parts: list[Particles]) -> tuple[Floats, Floats, Floats]:
    """The points of disjoint parts, their outputs, and the probability that each point stands for."""
    filled = [part for part in parts if len(part)]
    return (
        np.concatenate([part.u for part in filled]),
        np.concatenate([part.outputs for part in filled]),
        np.concatenate([np.full(len(part), part.weight) for part in filled]),
    )
