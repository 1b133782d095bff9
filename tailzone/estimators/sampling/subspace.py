"""The active subspace: the few directions among many inputs that move a model's output (Constantine 2015)."""

import numpy as np

from tailzone.arrays import Floats


def active_subspace(gradients: Floats, *, above: float = np.inf, min_rank: int = 0) -> Floats:
    """Orthonormal rows that hold the `gradients` (rows) best, the most active first.

    They are the directions whose singular value is `above` this, and at least the first `min_rank`.
    """
    if not gradients.size:
        return np.eye(min(min_rank, gradients.shape[1]), gradients.shape[1])
    _, sizes, directions = np.linalg.svd(gradients, full_matrices=len(gradients) < min_rank)
    return directions[: max(min_rank, int((sizes > above).sum()))]
