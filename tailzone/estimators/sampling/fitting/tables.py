"""Probabilities of categories, or of the cells of a grid, from weighted points."""

import math
from itertools import pairwise

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import xlogy

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.points import FittingPoints
from tailzone.estimators.sampling.proposals.base import Blend, Proposal
from tailzone.estimators.sampling.proposals.histograms import GRID, Histograms

_PRIOR_POINTS = 2.0  # what a prior table counts for, beside the points
_PRIOR_POWER = 0.5  # a category that no point has shown may yet matter, so the prior flatters the rare ones
_MIN_GAIN = 4.0  # in log-likelihood, for one more step of a histogram
_BLUR = np.array([0.04, 0.16, 0.6, 0.16, 0.04])  # over cells of the grid: a step's edge is not known exactly
_DEFENSIVE_BLUR = np.full(5, 0.2)


def fit_table(points: FittingPoints) -> Floats:
    """The probabilities of the discrete inputs' categories. Those of an input that the points do not tell stay."""
    layout, size = points.layout, points.effective_size
    if not layout.cells:
        return layout.probabilities
    seen = _frequencies(points.categories, points.weights, layout.probabilities.shape[1])
    for rows in layout.alike:
        seen[rows] = _pool_inputs(seen[rows], size)
    table = (size * seen + _PRIOR_POINTS * layout.tempered(_PRIOR_POWER)) / (size + _PRIOR_POINTS)
    # The likelihood-ratio statistic of an input that does not matter is about its number of categories.
    statistic = 2 * size * xlogy(seen, seen / layout.probabilities.clip(1e-300)).sum(axis=1, keepdims=True)
    noise = np.minimum(size * layout.probabilities, 1).sum(axis=1, keepdims=True) - 1
    kept = (1 - noise.clip(0) / statistic.clip(1e-300)).clip(0.1, 1)
    return kept * table + (1 - kept) * layout.probabilities


def fit_histograms(points: FittingPoints) -> Proposal:
    """Steps at the same places in all the inputs, placed by their pooled values."""
    size, probabilities = points.effective_size, GRID.probabilities
    seen = _frequencies(GRID.category(points.u), points.weights, len(probabilities))
    starts = _place_steps(size * seen.sum(axis=0), probabilities)
    ratios = _pool_inputs(np.add.reduceat(seen, starts, axis=1), size) / np.add.reduceat(probabilities, starts)
    ratios = np.repeat(ratios, np.diff(np.r_[starts, len(probabilities)]), axis=1)
    floor = _PRIOR_POINTS / size / math.sqrt(len(seen))
    sharp, blurred = (convolve1d(ratios, blur, axis=1, mode="nearest") + floor for blur in (_BLUR, _DEFENSIVE_BLUR))
    sharp, blurred = (Histograms(each * probabilities / (each @ probabilities)[:, None]) for each in (sharp, blurred))
    return Blend((1 - tuning.DEFENSIVE_WEIGHT, sharp), (tuning.DEFENSIVE_WEIGHT, blurred))


def _frequencies(cells: Ints, weights: Floats, count: int) -> Floats:
    return np.array([np.bincount(column, weights, count) for column in cells.T])


def _place_steps(counts: Floats, probabilities: Floats) -> Ints:
    """The first cell of each step, by splitting in two where that best explains the counts."""

    def log_likelihoods(cells: Ints) -> Floats:
        total = np.cumsum(counts[cells])
        return xlogy(total, total / np.cumsum(probabilities[cells]))

    starts = [0]
    pending = [(0, len(counts))]
    while pending:
        first, end = pending.pop()
        below = log_likelihoods(np.arange(first, end))
        above = log_likelihoods(np.arange(first, end)[::-1])
        gains = below[:-1] + above[-2::-1] - below[-1]
        if gains.max(initial=0) > _MIN_GAIN:
            starts.append(first + 1 + int(gains.argmax()))
            pending += pairwise([first, starts[-1], end])
    return np.sort(starts)


def _pool_inputs(seen: Floats, effective_size: float) -> Floats:
    """The frequencies common to the inputs (rows), plus those patterns of difference that stand out of the noise."""
    common = seen.mean(axis=0)
    noise = np.sqrt(common / effective_size).clip(1e-150)
    left, sizes, right = np.linalg.svd((seen - common) / noise, full_matrices=False)
    edge = 1.1 * (math.sqrt(len(seen)) + math.sqrt(np.count_nonzero(common)))  # of pure noise's singular values
    kept = np.sqrt((np.square(sizes) - edge**2).clip(0))
    probabilities = np.maximum(common + (left * kept) @ right * noise, 0.05 * common)
    return probabilities / probabilities.sum(axis=1, keepdims=True)
