"""Signs that the rows of a sample are not independent draws. Rows have one column or several."""

import math
from itertools import product

import numpy as np
from scipy import ndimage, special

from tailzone.arrays import Floats, Ints

_FALSE_ALARM = 1e-4  # of each test, on independent rows
_MIN_ROWS = 20
_MIN_COPIED_FRACTION = 0.02  # fewer copies narrow an interval by about 2%
_GAP_WINDOW = 41  # distinct values among which the rounding step is looked for
_MIN_CORRELATION = 0.1  # a weaker one narrows the interval of a tail by a few per cent
_SMOOTH = 0.3  # the change of step over the step: 1 for sorted independent values, and 1.7 for unsorted ones
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


def count_copies(rows: Floats) -> int:
    """How many rows repeat another, if rounding cannot explain them; otherwise 0."""
    places = np.column_stack([_grid_places(column) for column in rows.T])
    strides = np.cumprod([1, *(places.max(axis=0)[:-1] + 3)])
    cells, cell_of, counts = np.unique(places @ strides, return_inverse=True, return_counts=True)
    copies = len(rows) - len(cells)
    if copies <= _MIN_COPIED_FRACTION * len(rows):
        return 0
    # Rounding puts two rows in one cell no more often than it puts them in neighbouring cells.
    offsets = [offset for step in product((-1, 0, 1), repeat=len(strides)) if (offset := strides @ step) > 0]
    adjacent = int(np.any([np.isin(cells + offset, cells) for offset in offsets], axis=0).sum())
    tied = int(np.count_nonzero(counts > 1))
    if special.bdtrc(tied - 1, tied + adjacent, 0.5) < _FALSE_ALARM:
        return copies
    return _count_repeated_stretches(cell_of, counts)


def is_sorted(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def is_smooth(rows: Floats) -> bool:
    """Whether each step between rows is much like the last, as along a trajectory."""
    if len(rows) < _MIN_ROWS:
        return False
    steps = np.diff(rows / np.maximum(rows.std(axis=0), 1e-300), axis=0)
    changes = np.diff(steps, axis=0)
    return bool(np.median(np.linalg.norm(changes, axis=1)) < _SMOOTH * np.median(np.linalg.norm(steps, axis=1)))


def serial_correlation(values: Floats) -> float:
    """The rank correlation of each value with the next, if it is beyond chance and large enough to matter; or 0."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    # Where nearly all values are the same, the correlation is far from normal.
    if len(values) - counts.max() < _MIN_ROWS:
        return 0.0
    ranks = (np.cumsum(counts) - counts / 2)[inverse]
    ranks -= ranks.mean()
    correlation = float(ranks[1:] @ ranks[:-1] / (ranks @ ranks))
    by_chance = -special.ndtri(_FALSE_ALARM / 2) / math.sqrt(len(values) - counts.max())
    return correlation if abs(correlation) > max(by_chance, _MIN_CORRELATION) else 0.0


def _grid_places(values: Floats) -> Ints:
    """Whole numbers from 1, equal for equal values, and 1 apart for values that are one step of rounding apart."""
    distinct, inverse = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    steps = ndimage.minimum_filter1d(gaps, _GAP_WINDOW, mode="nearest")
    return np.cumsum(np.r_[1, np.where(gaps < 1.5 * steps, 1, 2)])[inverse]


def _count_repeated_stretches(cell_of: Ints, counts: Ints) -> int:
    """Rounded rows that come again in the same order, as when a file is joined to itself or a seed is used twice."""
    size = len(cell_of)
    match = float(((counts / size) ** 2).sum())  # the probability that two independent rows are equal
    if match > 0.3 or np.mean(cell_of[1:] == cell_of[:-1]) > 2 * match + 0.1 or is_sorted(cell_of.astype(float)):
        return 0
    length = math.ceil(math.log(_FALSE_ALARM / size**2) / math.log(match))
    if length >= size:
        return 0
    hashes = np.zeros(size - length + 1, np.uint64)
    for start in range(length):
        hashes = hashes * _HASH_FACTOR + cell_of[start : start + len(hashes)].astype(np.uint64)
    repeated = len(hashes) - len(np.unique(hashes))
    return repeated + length - 1 if repeated > _MIN_COPIED_FRACTION * size else 0
