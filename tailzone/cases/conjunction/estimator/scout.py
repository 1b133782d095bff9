"""When in the window the objects can touch.

The probability of being inside the hard body is a curve over time. A fast pass makes a peak of milliseconds, a slow
one a hill of hours, and a long window may hold hundreds of either. Scouting finds instants that trace this curve:

1. Find the likeliest instant in each cell of the window's grid in which the objects could meet at all.
2. Drop the cells that are negligible beside the best.
3. Add instants on both sides of each peak that is briefer than a cell, and at the edges of the cells.
4. Split the intervals across which the curve still changes fast.

`design_points.py` gives the curve's height at each instant. `contact.py` then draws its times from the curve, with
exact weights. So a coarse curve only costs variance, but a peak that is dropped here is missing from the answer.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.conjunction.estimator.design_points import CALLS_PER_LINEARISATION, ContactSearch, Instants
from tailzone.cases.conjunction.estimator.screening import possible_cells
from tailzone.estimators.core.budget import Budget
from tailzone.models.orbits.encounter import INPUTS, Encounter

# ---- Step 2
#: A cell is dropped if its log probability of contact lies this far under the best: a factor of 3e-20.
_NEGLIGIBLE_LOG_RATIO = 45

# ---- Step 3
#: Where instants go on each side of a peak, in its own durations. Many peaks get fewer each, to save calls.
_PEAK_OFFSETS = np.array([0.7, 1.4, 2.1, 3, 4.5, 7, 12])
_FEW_PEAK_OFFSETS = np.array([1, 2, 3.3, 6])
_MANY_PEAKS = 4
_ON_EDGE_S = 1e-6

# ---- Step 4
_MAX_ROUNDS = 10
_MAX_SPLITS_A_ROUND = 200
_SPLIT_POINTS = np.array([0.25, 0.5, 0.75])
#: A new instant starts from its neighbour's design point, and then takes about four iterations.
_CALLS_PER_SPLIT = len(_SPLIT_POINTS) * 4 * CALLS_PER_LINEARISATION
_MIN_INTERVAL_S = 1e-7
#: An interval adds about (its fraction of the probability) × (the change across it)² to the variance of the weights.
_MAX_ADDED_VARIANCE = 0.02
#: A larger change counts as this, or an interval that ends out of reach would be split however little it holds.
_MAX_COUNTED_CHANGE = 4
#: Beside a local maximum within this log ratio of the highest, a greater drop than this may hide a higher peak.
_PEAK_LOG_RATIO, _MAX_DROP_BESIDE_PEAK = 30, 2


class _CellMaxima(NamedTuple):
    """Cells of the grid by their numbers, in order, and the likeliest instant of each."""

    cells: Ints
    instants: Instants


def scout(encounter: Encounter, radius_m: float, budget: Budget, *, rough: bool = False) -> Instants | None:
    """The instants that matter, in order; None if no errors within reach bring the objects together.

    `rough` leaves the peaks of brief encounters as step 3 traces them, which costs variance only.
    """
    search = ContactSearch(encounter, radius_m, budget)
    grid_s = encounter.grid_s
    cell_s = grid_s[1] - grid_s[0]
    maxima = _find_cell_maxima(search, cell_s)
    if maxima is None:
        return None
    maxima = _drop_negligible_cells(maxima, radius_m)

    is_brief = maxima.instants.duration_s < cell_s
    peaks = maxima.instants.take(is_brief & ~_is_flank(maxima, grid_s))
    has_many_peaks = len(peaks.time_s) > _MANY_PEAKS
    instants = _trace(search, maxima, peaks, _FEW_PEAK_OFFSETS if has_many_peaks else _PEAK_OFFSETS)
    instants = _close_gaps(instants, cell_s)
    if not np.isfinite(instants.log_inside).any():
        return None
    if is_brief.all() and (rough or has_many_peaks):
        return instants
    return _refine(search, instants)


def _find_cell_maxima(search: ContactSearch, cell_s: float) -> _CellMaxima | None:
    """Each search starts from the nominal orbits in the middle of its cell. None if contact is nowhere in reach."""
    cells = possible_cells(search.encounter, search.radius_m)
    if not len(cells):
        return None
    middles_s = search.encounter.grid_s[cells] + cell_s / 2
    instants = search.solve(middles_s, np.zeros((len(cells), INPUTS)), slack_s=cell_s / 2)
    return _CellMaxima(cells, instants) if np.isfinite(instants.log_soft_density).any() else None


def _drop_negligible_cells(maxima: _CellMaxima, radius_m: float) -> _CellMaxima:
    """A cell is judged by the soft body, which overrates a near miss, and so errs towards keeping it."""
    log_density = maxima.instants.log_soft_density
    log_soft_probability = log_density + 3 * np.log(radius_m / 2)  # the density times the soft body's volume
    kept = log_soft_probability > maxima.instants.log_inside.max() - _NEGLIGIBLE_LOG_RATIO
    # Where even the best cell all but misses the hard body, that test passes every cell. This wider one does not.
    kept &= log_density > log_density.max() - 4 * _NEGLIGIBLE_LOG_RATIO
    kept[log_density.argmax()] = True
    return _CellMaxima(maxima.cells[kept], maxima.instants.take(kept))


def _is_flank(maxima: _CellMaxima, grid_s: Floats) -> Bools:
    """Whether a cell's maximum lies on its edge with a likelier cell. It is then the side of that cell's peak."""
    times_s, log_density = maxima.instants.time_s, maxima.instants.log_soft_density
    # Each of these has a row for a cell and the next one kept.
    are_neighbours = np.diff(maxima.cells) == 1
    edges_s = grid_s[maxima.cells[1:]]
    earlier_is_flank = are_neighbours & (log_density[:-1] < log_density[1:]) & (edges_s - times_s[:-1] < _ON_EDGE_S)
    later_is_flank = are_neighbours & (log_density[1:] < log_density[:-1]) & (times_s[1:] - edges_s < _ON_EDGE_S)
    return np.append(earlier_is_flank, False) | np.append(False, later_is_flank)


def _trace(search: ContactSearch, maxima: _CellMaxima, peaks: Instants, offsets: Floats) -> Instants:
    """The maxima, with instants down both sides of each peak and at both edges of each cell."""
    grid_s = search.encounter.grid_s
    sides_s = peaks.time_s[:, None] + peaks.duration_s[:, None] * np.concatenate([-offsets, offsets])
    is_near_peak = np.abs(sides_s - peaks.time_s[:, None]) < grid_s[1] - grid_s[0]
    is_wanted = is_near_peak & (np.abs(sides_s) < grid_s[-1])
    peak_of_side = is_wanted.nonzero()[0]

    edges, first_mention = np.unique(np.concatenate([maxima.cells, maxima.cells + 1]), return_index=True)
    cell_of_edge = first_mention % len(maxima.cells)

    times_s = np.concatenate([sides_s[is_wanted], grid_s[edges]])
    start_normals = np.concatenate([peaks.normals[peak_of_side], maxima.instants.normals[cell_of_edge]])
    return maxima.instants.joined(search.solve(times_s, start_normals))


def _close_gaps(instants: Instants, cell_s: float) -> Instants:
    """Give no probability to the instants on either side of dropped cells, or the whole gap would seem to have it."""
    is_gap = np.diff(instants.time_s) > 1.01 * cell_s
    borders_gap = np.append(is_gap, False) | np.append(False, is_gap)
    return replace(
        instants,
        log_inside=np.where(borders_gap, -np.inf, instants.log_inside),
        log_soft_density=np.where(borders_gap, -np.inf, instants.log_soft_density),
    )


def _refine(search: ContactSearch, instants: Instants) -> Instants:
    """Split coarse intervals until none is left. About half of the remaining budget is kept for the draws."""
    max_calls = search.budget.calls + search.budget.remaining // 2
    for _ in range(_MAX_ROUNDS):
        affordable = max(0, max_calls - search.budget.calls) // _CALLS_PER_SPLIT
        intervals = _find_coarse_intervals(instants)[: min(_MAX_SPLITS_A_ROUND, affordable)]
        if not len(intervals):
            break
        times_s = instants.time_s[intervals, None] + np.diff(instants.time_s)[intervals, None] * _SPLIT_POINTS
        log_density = instants.log_soft_density
        likelier_ends = np.where(log_density[intervals + 1] > log_density[intervals], intervals + 1, intervals)
        start_normals = np.repeat(instants.normals[likelier_ends], len(_SPLIT_POINTS), axis=0)
        instants = instants.joined(search.solve(times_s.ravel(), start_normals))
    return instants


def _find_coarse_intervals(instants: Instants) -> Ints:
    """The intervals to split, the likeliest first. Interval i runs from instant i to the next."""
    log_inside = instants.log_inside
    fractions = instants.interval_fractions(log_inside)
    with np.errstate(invalid="ignore"):  # between two instants that are out of reach, nothing changes
        log_change = np.nan_to_num(np.abs(np.diff(log_inside)), nan=0.0)
    # A draw borrows the design point of the nearer end, so that must not move far either.
    design_point_shift = np.linalg.norm(np.diff(instants.normals, axis=0), axis=1)
    change = np.minimum(np.maximum(log_change, design_point_shift), _MAX_COUNTED_CHANGE)
    adds_variance = fractions * change**2 > _MAX_ADDED_VARIANCE

    padded = np.pad(log_inside, 1, constant_values=-np.inf)
    is_maximum = (log_inside >= padded[:-2]) & (log_inside >= padded[2:])
    is_peak = is_maximum & (log_inside > log_inside.max() - _PEAK_LOG_RATIO)
    may_hide_peak = (is_peak[1:] | is_peak[:-1]) & (log_change > _MAX_DROP_BESIDE_PEAK)

    is_coarse = (adds_variance | may_hide_peak) & (np.diff(instants.time_s) > _MIN_INTERVAL_S)
    likeliest_first = np.argsort(-fractions)
    return likeliest_first[is_coarse[likeliest_first]]
