"""Weights, and the picking of rows by weight."""

import math

import numpy as np

from tailzone.arrays import Floats, Ints

_MIN_LOG_TERM = -200  # below the largest: smaller terms add nothing, and take the processor's slow path


def log_sum(terms: Floats) -> Floats:
    """log Σ exp down the columns."""
    top = terms.max(axis=0)
    return top + np.log(np.exp(np.maximum(terms - top, _MIN_LOG_TERM)).sum(axis=0))


def effective_sample_size(weights: Floats) -> float:
    """How many equal weights would give the same variance (Kish 1965)."""
    total = float(weights.sum())
    return 1 / float(np.square(weights / total).sum()) if total > 0 else 0.0


def systematic_resample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """`count` sorted indices, each drawn within one of its expected number of times."""
    edges = np.cumsum(weights)
    marks = (np.arange(count) + rng.random()) / count * edges[-1]
    return np.searchsorted(edges, marks, side="right").clip(max=len(weights) - 1)


def distinct_rows(u: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A Markov chain repeats a point at each refused move: the copies are one point of greater weight."""
    keys = u @ np.sqrt(np.arange(2.0, u.shape[1] + 2))
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return u[first], np.bincount(group, weights).astype(float)


def truncated_weights(log_weights: Floats) -> Floats:
    """Weights that add to 1, with the largest √n / 3 cut down so that no handful decides a fit (after Ionides 2008).

    They keep the root of their excess, or a mode that only a few points have found would never gain its weight.
    """
    count = len(log_weights)
    cut = int(min(max(math.sqrt(count) / 3, 4), count / 4))
    ceiling = np.partition(log_weights, -cut - 1)[-cut - 1]
    excess = (log_weights - ceiling).clip(-40, 40)
    weights = np.exp(np.minimum(excess, np.minimum(excess / 2, math.log(count) / 2)))
    return weights / weights.sum()


def inclusion_probabilities(weights: Floats, count: int, even_fraction: float = 0.0) -> Floats:
    """Probabilities of at most 1 that add to `count`: `even_fraction` of that spread evenly, the rest by weight."""
    floor = even_fraction * count / len(weights)
    weights = weights / (weights.max() or 1.0) + 1e-12
    probabilities = np.ones(len(weights))
    free = np.ones(len(weights), dtype=bool)
    while free.any():
        left = count - (~free).sum() - floor * free.sum()
        probabilities[free] = floor + weights[free] * left / weights[free].sum()
        if probabilities.max() <= 1:
            break
        free &= probabilities < 1
        probabilities[~free] = 1
    return probabilities


def systematic_sample(probabilities: Floats, order: Ints, rng: np.random.Generator) -> Ints:
    """Rows picked without replacement, each with its own probability, and evenly along `order`."""
    marks = np.floor(np.cumsum(probabilities[order]) + rng.random())
    return order[np.diff(marks, prepend=0.0) > 0]
