"""The sampling laws that `auto` fits, in standard normal space."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from tailzone.arrays import Floats
from tailzone.estimators.sampling.mixture import Proposal, allot, log_sum
from tailzone.estimators.sampling.normals import sobol_normals, sobol_uniforms

_CELLS_AT_ONCE = 2**16
_NOWHERE = -1e4  # the log density ratio outside a law's support
_TWIN_SHARE = 0.15
_EVEN_DIRECTIONS = 8  # Sobol points gain nothing in more


class Bump(NamedTuple):
    """A Gaussian with deviations `scales` along the orthonormal rows of `axes`, and `across` in all others."""

    mean: Floats
    axes: Floats
    scales: Floats
    across: float


@dataclass(frozen=True)
class Bumps:
    """A mixture of bumps, each with its own axes, and each with a wider twin that keeps the weights bounded."""

    bumps: Sequence[Bump]
    shares: Floats

    def draw(self, count: int, rng: Generator) -> Floats:
        """Sobol points drive each bump's axes and the distance from them: that is what decides the weight."""
        dimension = len(self.bumps[0].mean)
        z = sobol_normals(count, min(dimension, 1 + max(len(bump.axes) for bump in self.bumps)), rng)
        ends = np.searchsorted(allot(self._shares, count, rng), np.arange(len(self._shares) + 1))
        u = np.empty((count, dimension))
        for bump, start, end in zip(self._with_twins, ends[:-1], ends[1:], strict=True):
            if end > start:
                u[start:end] = _place(bump, z[start:end], rng)
        return u

    def log_ratio(self, u: Floats) -> Floats:
        means, axes, centres, precisions, across, constants = self._packed
        count, rank = centres.shape
        rows = max(64, _CELLS_AT_ONCE // (count * max(rank, 1)))
        ratios = np.empty(len(u))
        for start in range(0, len(u), rows):
            part = u[start : start + rows].T
            squared = np.einsum("ij,ij->j", part, part)
            distance = squared - 2 * (means @ part) + np.einsum("ij,ij->i", means, means)[:, None]
            along = (axes @ part).reshape(count, rank, len(squared)) - centres[:, :, None]
            terms = precisions @ np.square(along, out=along)
            terms += across * distance[:, None] + constants
            ratios[start : start + rows] = log_sum(terms.reshape(2 * count, -1)) + squared / 2
        return ratios

    @cached_property
    def _with_twins(self) -> list[Bump]:
        return [each for bump in self.bumps for each in (bump, _twin(bump))]

    @cached_property
    def _shares(self) -> Floats:
        return np.outer(self.shares / self.shares.sum(), [1 - _TWIN_SHARE, _TWIN_SHARE]).ravel()

    @cached_property
    def _packed(self) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
        """The log density's coefficients, as arrays over (bump, twin or not, axis)."""
        count, rank = len(self.bumps), max(len(bump.axes) for bump in self.bumps)
        means = np.array([bump.mean for bump in self.bumps])
        axes = np.zeros((count, rank, means.shape[1]))
        for row, bump in enumerate(self.bumps):
            axes[row, : len(bump.axes)] = bump.axes
        across = np.array([bump.across for bump in self._with_twins])[:, None]
        scales = np.repeat(across, rank, axis=1)
        for row, bump in enumerate(self._with_twins):
            scales[row, : len(bump.scales)] = bump.scales
        log_volumes = np.log(scales).sum(axis=1) + (means.shape[1] - rank) * np.log(across[:, 0])
        return (
            means,
            axes.reshape(count * rank, means.shape[1]),
            np.einsum("ckd,cd->ck", axes, means),
            (-0.5 * (scales**-2 - across**-2)).reshape(count, 2, rank),
            (-0.5 * across**-2).reshape(count, 2, 1),
            (np.log(self._shares) - log_volumes).reshape(count, 2, 1),
        )


def _twin(bump: Bump) -> Bump:
    """Three times as wide where the bump is narrow, and a little wider than the input law elsewhere."""
    slightly = 1 + 0.5 / math.sqrt(max(len(bump.axes), 1))
    scales = np.minimum(3 * bump.scales, slightly * np.maximum(bump.scales, 1))
    free = len(bump.mean) - len(bump.axes)
    return Bump(bump.mean, bump.axes, scales, bump.across * (1 + 0.5 / math.sqrt(free)) if free else 1.0)


def _place(bump: Bump, z: Floats, rng: Generator) -> Floats:
    rank = len(bump.axes)
    free = len(bump.mean) - rank
    u = bump.mean + (z[:, :rank] * bump.scales) @ bump.axes
    if free:
        side = rng.standard_normal(u.shape)
        side -= (side @ bump.axes.T) @ bump.axes
        radius = bump.across * np.exp(np.interp(z[:, rank], *_log_chi(free)))
        u += side * (radius / np.linalg.norm(side, axis=1))[:, None]
    return u


@cache
def _log_chi(dimension: int) -> tuple[Floats, Floats]:
    """Normal deviates, and the log of the radius of equal rank. Interpolation is good to 1e-6."""
    z = np.linspace(0, 8, 2001)
    tail = special.ndtr(-z)
    halves = np.r_[special.gammaincinv(dimension / 2, tail[:0:-1]), special.gammainccinv(dimension / 2, tail)]
    return np.r_[-z[:0:-1], z], 0.5 * np.log(2 * halves)


@dataclass(frozen=True)
class _Radial(ABC):
    """Any direction in the span of the rows of `axes`, at a distance with its own law; the input law across them."""

    axes: Floats

    def draw(self, count: int, rng: Generator) -> Floats:
        rank, dimension = self.axes.shape
        uniforms = sobol_uniforms(count, 1 + min(rank, _EVEN_DIRECTIONS), rng)
        along = np.c_[special.ndtri(uniforms[:, 1:]), rng.standard_normal((count, max(rank - _EVEN_DIRECTIONS, 0)))]
        along *= (self._radii(uniforms[:, 0]) / np.linalg.norm(along, axis=1))[:, None]
        if rank == dimension:
            return along
        u = rng.standard_normal((count, dimension))
        return u + (along - u @ self.axes.T) @ self.axes

    def log_ratio(self, u: Floats) -> Floats:
        rank, dimension = self.axes.shape
        along = u if rank == dimension else u @ self.axes.T
        radii = np.sqrt(np.einsum("ij,ij->i", along, along)).clip(1e-300)
        log_chi = (rank - 1) * np.log(radii) - radii**2 / 2 - (rank / 2 - 1) * math.log(2) - math.lgamma(rank / 2)
        return self._log_density(radii) - log_chi

    @abstractmethod
    def _radii(self, uniforms: Floats) -> Floats: ...

    @abstractmethod
    def _log_density(self, radii: Floats) -> Floats: ...


@dataclass(frozen=True)
class Shell(_Radial):
    """The distance is uniform. It searches, and never strays past `outer`."""

    inner: float
    outer: float

    def _radii(self, uniforms: Floats) -> Floats:
        return self.inner + uniforms * (self.outer - self.inner)

    def _log_density(self, radii: Floats) -> Floats:
        return np.where((radii >= self.inner) & (radii <= self.outer), -math.log(self.outer - self.inner), _NOWHERE)


@dataclass(frozen=True)
class Rim(_Radial):
    """The log of the distance is logistic. It fits an event that lies all round the origin."""

    middle: float
    scale: float

    def _radii(self, uniforms: Floats) -> Floats:
        return np.exp(self.middle + self.scale * special.logit(uniforms))

    def _log_density(self, radii: Floats) -> Floats:
        gap = np.abs(np.log(radii) - self.middle) / self.scale
        return -gap - 2 * np.log1p(np.exp(-gap)) - np.log(self.scale * radii)


@dataclass(frozen=True)
class Plain:
    """The input law itself."""

    dimension: int

    def draw(self, count: int, rng: Generator) -> Floats:
        return sobol_normals(count, self.dimension, rng)

    def log_ratio(self, u: Floats) -> Floats:
        return np.zeros(len(u))


@dataclass(frozen=True)
class Mirrored:
    """A law's image through the origin."""

    law: Proposal

    def draw(self, count: int, rng: Generator) -> Floats:
        return -self.law.draw(count, rng)

    def log_ratio(self, u: Floats) -> Floats:
        return self.law.log_ratio(-u)


class Blend:
    """Several laws in the given proportions. A law that is None, or has no share, is left out."""

    def __init__(self, *parts: tuple[float, Proposal | None]) -> None:
        kept = [(share, law) for share, law in parts if law is not None and share > 0]
        self.laws = [law for _, law in kept]
        self.shares = np.array([share for share, _ in kept]) / sum(share for share, _ in kept)

    def draw(self, count: int, rng: Generator) -> Floats:
        counts = np.bincount(allot(self.shares, count, rng), minlength=len(self.laws))
        return np.concatenate([law.draw(int(n), rng) for law, n in zip(self.laws, counts, strict=True) if n])

    def log_ratio(self, u: Floats) -> Floats:
        return log_sum(np.array([law.log_ratio(u) for law in self.laws]) + np.log(self.shares)[:, None])


def depth(chance: float) -> float:
    """The distance from the origin of a half-space with this probability."""
    return float(-special.ndtri(min(max(chance, 1e-300), 0.5)))


def radius_beyond(chance: float, dimension: int) -> float:
    """The radius that the input law passes with this probability."""
    return math.sqrt(2 * special.gammainccinv(dimension / 2, min(max(chance, 1e-300), 0.99)))
