"""What every proposal can do, the input distribution as one, a blend of several, and a mirror image."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.estimators.sampling.normals import sobol_normals
from tailzone.estimators.sampling.resampling import log_sum, systematic_resample

NOWHERE = -1e4  # the log density ratio outside a proposal's support


class Density(Protocol):
    """All that importance sampling needs of a proposal."""

    def draw(self, count: int, rng: Generator) -> Floats: ...

    def log_ratio(self, u: Floats) -> Floats:
        """Log of its density over the standard normal one: minus the log importance weight."""


class Proposal(Density, Protocol):
    def log_shift_ratio(self, u: Floats) -> Floats:
        """`log_ratio` from the proposal's shifts and categories alone, as if it had the inputs' own spread.

        Far out, any proposal wider than the inputs has a large ratio in every direction. This one is large only
        beyond the modes that the proposal is shifted to.
        """


@dataclass(frozen=True)
class Plain:
    """The input distribution itself."""

    dimension: int

    def draw(self, count: int, rng: Generator) -> Floats:
        return sobol_normals(count, self.dimension, rng)

    def log_ratio(self, u: Floats) -> Floats:
        return np.zeros(len(u))

    log_shift_ratio = log_ratio


class Blend:
    """Several proposals in the given proportions. One that is None, or has no weight, is left out."""

    def __init__(self, *parts: tuple[float, Proposal | None]) -> None:
        kept = [(weight, proposal) for weight, proposal in parts if proposal is not None and weight > 0]
        self.proposals = [proposal for _, proposal in kept]
        self.weights = np.array([weight for weight, _ in kept]) / sum(weight for weight, _ in kept)

    def draw(self, count: int, rng: Generator) -> Floats:
        counts = np.bincount(systematic_resample(self.weights, count, rng), minlength=len(self.proposals))
        return np.concatenate([each.draw(int(n), rng) for each, n in zip(self.proposals, counts, strict=True) if n])

    def log_ratio(self, u: Floats) -> Floats:
        return log_sum(np.array([each.log_ratio(u) for each in self.proposals]) + np.log(self.weights)[:, None])

    def log_shift_ratio(self, u: Floats) -> Floats:
        return log_sum(np.array([each.log_shift_ratio(u) for each in self.proposals]) + np.log(self.weights)[:, None])


@dataclass(frozen=True)
class Mirrored:
    """A proposal with the coordinates negated where `signs` is -1."""

    proposal: Proposal
    signs: Floats

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.signs * self.proposal.draw(count, rng)

    def log_ratio(self, u: Floats) -> Floats:
        return self.proposal.log_ratio(self.signs * u)

    def log_shift_ratio(self, u: Floats) -> Floats:
        return self.proposal.log_shift_ratio(self.signs * u)
