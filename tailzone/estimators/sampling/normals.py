"""Standard normal points and their density."""

import math

import numpy as np
from scipy.special import ndtri

from tailzone.arrays import Floats

_SOBOL_BITS = 30
_SOBOL_DIMENSIONS = 64  # more would cost time to scramble and gain nothing


def log_normal_density(u: Floats) -> Floats:
    return -0.5 * np.einsum("ij,ij->i", u, u) - 0.5 * u.shape[1] * math.log(2 * math.pi)


def sobol_uniforms(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """One fresh scramble of Sobol points. Each point is uniform; only whole scrambles are independent."""
    from scipy.stats import qmc

    even = min(dimension, _SOBOL_DIMENSIONS)
    points = qmc.Sobol(even, bits=_SOBOL_BITS, rng=rng).random_base2(max(int(count) - 1, 0).bit_length())[:count]
    points += rng.random(points.shape) * 2.0**-_SOBOL_BITS  # fill in the lattice, so that no tail is cut off
    return np.hstack([points, rng.random((count, dimension - even))]).clip(1e-300, 1 - 1e-16)


def sobol_normals(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    return ndtri(sobol_uniforms(count, dimension, rng))
