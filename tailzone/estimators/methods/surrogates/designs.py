"""Space-filling first designs in a ball of standard normal space, wide enough to reach a rare event."""

import math
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import chdtr, ndtri

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling.normals import beside_medians, sobol_uniforms

DesignName = Literal["maximin", "minimax", "strauss", "lhs", "sobol"]

_CANDIDATES = 1024
_SWEEPS = 4
_STRAUSS_SWEEPS = 20
_STRAUSS_REPULSION = 5.0  # -ln γ


def usual_radius(dimension: int) -> float:
    """Past the nearest point of a one-in-a-million event, and past the bulk of the inputs."""
    return max(5.5, math.sqrt(dimension) + 2.5)


def first_design(name: DesignName, count: int, dimension: int, radius: float, rng: np.random.Generator) -> Floats:
    """A point beside the origin, then `count - 1` points spread over the ball."""
    origin = beside_medians(dimension, rng)[None]
    if name == "sobol":
        return np.vstack([origin, ball(count - 1, dimension, radius, rng)])
    if name == "lhs":
        from scipy.stats import qmc

        return np.vstack([origin, _to_ball(qmc.LatinHypercube(dimension, rng=rng).random(count - 1), radius)])
    candidates = np.vstack([origin, ball(max(_CANDIDATES, 4 * count), dimension, radius, rng)])
    if name == "strauss":
        return candidates[_strauss(candidates, count, rng)]
    chosen = _farthest_first(candidates, count)
    return candidates[_maximin(candidates, chosen) if name == "maximin" else _minimax(candidates, chosen)]


def ball(count: int, dimension: int, radius: float, rng: np.random.Generator) -> Floats:
    """Sobol points in the ball."""
    return _to_ball(sobol_uniforms(count, dimension, rng), radius)


def _to_ball(uniforms: Floats, radius: float) -> Floats:
    """Uniform in one or two dimensions. In more the radii stay spread as in a disc, or all would lie on its surface."""
    z = ndtri(uniforms)
    dimension, squared = z.shape[1], np.einsum("ij,ij->i", z, z)
    return z * (radius * chdtr(dimension, squared) ** (1 / min(dimension, 2)) / np.sqrt(squared))[:, None]


def _farthest_first(candidates: Floats, count: int) -> Ints:
    chosen = np.zeros(count, dtype=int)
    gaps = np.full(len(candidates), np.inf)
    for index in range(1, count):
        gaps = np.minimum(gaps, np.linalg.norm(candidates - candidates[chosen[index - 1]], axis=1))
        chosen[index] = gaps.argmax()
    return chosen


def _maximin(candidates: Floats, chosen: Ints) -> Ints:
    """Move each point in turn to the candidate farthest from the others: the least gap never shrinks."""
    distances = cdist(candidates[chosen], candidates)
    for _ in range(_SWEEPS):
        for index in range(1, len(chosen)):
            distances[index] = np.inf
            chosen[index] = distances.min(axis=0).argmax()
            distances[index] = np.linalg.norm(candidates - candidates[chosen[index]], axis=1)
    return chosen


def _minimax(candidates: Floats, chosen: Ints) -> Ints:
    """Move each point to the centre of the cell that it serves: the widest hole never grows."""
    for _ in range(2 * _SWEEPS):
        cells = cdist(candidates, candidates[chosen]).argmin(axis=1)
        for index in range(1, len(chosen)):
            members = np.flatnonzero(cells == index)
            chosen[index] = members[cdist(candidates[members], candidates[members]).max(axis=1).argmin()]
    return chosen


def _strauss(candidates: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Gibbs sampling of the distribution ∝ γ^(pairs closer than r), r being the gap of a well-spread design."""
    reach = cdist(candidates, candidates[_farthest_first(candidates, count)]).min(axis=1).max()
    chosen = np.arange(count)
    close = cdist(candidates[chosen], candidates) < reach
    for _ in range(_STRAUSS_SWEEPS):
        for index in range(1, count):
            close[index] = False
            log_odds = rng.gumbel(size=len(candidates)) - _STRAUSS_REPULSION * close.sum(axis=0)
            log_odds[np.delete(chosen, index)] = -np.inf
            chosen[index] = log_odds.argmax()
            close[index] = np.linalg.norm(candidates - candidates[chosen[index]], axis=1) < reach
    return chosen
