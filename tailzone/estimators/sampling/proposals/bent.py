"""A Gaussian bent along a parabola, for events with a curved boundary and for thin, curved ones."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats
from tailzone.estimators.sampling.proposals.base import Proposal

_MAX_CROSSED = 5  # wide axes whose products are fitted; with more, only their squares are


@dataclass(frozen=True)
class Shear:
    """A shift along the `thin` axes, quadratic in the `wide` coordinates and in the distance from all the axes.

    It changes none of those, so it keeps volumes, and its inverse is the opposite shift.
    """

    centre: Floats
    thin: Floats
    wide: Floats
    coefficients: Floats

    def terms(self, u: Floats) -> Floats:
        offsets = (u - self.centre).T
        x = self.wide @ offsets
        products = [x[row] * x[: row + 1] for row in range(len(x))] if len(x) <= _MAX_CROSSED else [np.square(x)]
        if len(self.thin) + len(self.wide) < len(self.centre):
            along = np.square(x).sum(axis=0) + np.square(self.thin @ offsets).sum(axis=0)
            products.append(np.einsum("ij,ij->j", offsets, offsets) - along)
        return np.vstack([np.ones(len(u)), x, *products])

    def shift(self, u: Floats) -> Floats:
        return (self.coefficients @ self.terms(u)).T @ self.thin


@dataclass(frozen=True)
class Bent:
    """The distribution of v + shear(v), where v follows `straight`."""

    shear: Shear
    straight: Proposal

    def draw(self, count: int, rng: Generator) -> Floats:
        v = self.straight.draw(count, rng)
        return v + self.shear.shift(v)

    def log_ratio(self, u: Floats) -> Floats:
        shift = self.shear.shift(u)
        return self.straight.log_ratio(u - shift) + np.einsum("ij,ij->i", shift, u - shift / 2)

    def log_shift_ratio(self, u: Floats) -> Floats:
        return self.straight.log_shift_ratio(u)
