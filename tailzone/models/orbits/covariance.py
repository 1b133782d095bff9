"""Square roots of state covariances, which real files often give singular or not positive."""

import numpy as np

from tailzone.arrays import Floats

_ROUNDING = 1e-10


def square_root(covariance: Floats) -> tuple[Floats, float]:
    """A `(6, 6)` factor F with F Fᵀ = covariance, and how far the covariance fell short of being positive.

    The shortfall is the size of the most negative eigenvalue of the correlation matrix, or 0. Negative
    eigenvalues are raised to zero. The position block, which decides a fast encounter, changes only if
    it is at fault itself.
    """
    sd = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(sd > 0, sd, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    factor = sd[:, None] * root
    if values[0] > -_ROUNDING:
        return factor, 0.0
    variances, axes = np.linalg.eigh(covariance[:3, :3])
    position_root = axes * np.sqrt(np.maximum(variances, 0))
    # Of all square roots of the position block, take the one nearest to the repaired rows (Procrustes).
    left, _, right = np.linalg.svd((position_root / scale[:3, None]).T @ root[:3], full_matrices=False)
    factor[:3] = position_root @ left @ right
    return factor, float(-values[0])
