"""The mixture weights that make the variance of importance sampling least (He and Owen 2014)."""

import numpy as np

from tailzone.arrays import Floats


def fit_mixture_weights(
    ratios: Floats, squares: Floats, steps: int, start: Floats | None = None, reserved: Floats | None = None
) -> Floats:
    """Weights that add to 1 and lower the second moment, Σ squares / (weights @ ratios).

    `ratios` has a row for each component and a column for each point. A point's `squares` is its integrand squared,
    times the probability that it stands for. Each component keeps its `reserved` weight whatever the points say.

    The problem is convex, and at its minimum the slope is the same for every component in use. So each step multiplies
    a weight by the root of its slope. A few steps stop short of fitting the sample's noise.
    """
    if reserved is None:
        reserved = np.zeros(len(ratios))
    free = 1 - reserved.sum()
    weights = np.full(len(ratios), free / len(ratios)) if start is None else start / start.sum() * free
    for _ in range(steps):
        mixed = (weights + reserved) @ ratios
        weights = weights * np.sqrt(ratios @ (squares / np.square(mixed)))
        weights = weights / weights.sum() * free
    return np.asarray(weights + reserved)
