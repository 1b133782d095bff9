"""When in the window the objects can touch, and by which errors.

At each instant the likeliest errors that bring the objects together are found by Gauss-Newton steps. The orbits
are linearised there, not at the nominal states, so the bend of a long covariance is followed exactly. Instants
are added until the probability of being inside the hard body is resolved, whether it lasts a millisecond or hours.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.conjunction.estimator import ball
from tailzone.cases.conjunction.estimator.costs import spend
from tailzone.cases.conjunction.estimator.screening import possible_cells
from tailzone.estimators.core.budget import Budget
from tailzone.models.orbits.earth import RADIUS_M
from tailzone.models.orbits.encounter import INPUTS, Encounter

#: Errors beyond this many standard deviations, in all twelve together, are not searched.
REACH = 25.0
#: Times at which contact is less likely than at the best by this much, in its logarithm, are left out.
_DEPTH = 45
_CALLS_PER_LINEARISATION = 14
_LADDER = np.array([0.7, 1.4, 2.1, 3, 4.5, 7, 12])
_SHORT_LADDER, _MANY_PEAKS = np.array([1, 2, 3.3, 6]), 4
_MAX_STEPS = 16
_MAX_ROUNDS = 10
_MAX_SPLITS = 200
# A small lattice that fills the unit cube evenly.
_PROBES = (np.arange(13)[:, None] * [1, 5, 3] % 13 + 0.5) / 13


@dataclass(frozen=True)
class Instants:
    """Times, each with the likeliest colliding errors and the linear model about them."""

    time_s: Floats
    normals: Floats
    #: `(n, 3, 12)`: the directions in which errors move the relative position, the weakest first.
    directions: Floats
    sd_m: Floats
    tilt: Floats
    #: The log probability of being inside the hard body then; minus infinity where that is out of reach.
    log_inside: Floats
    #: The same for a hard body with a soft edge, which no narrow peak can hide from.
    log_near: Floats
    #: How long one pass through the uncertainty takes.
    duration_s: Floats
    speed_m_s: Floats

    def take(self, rows: Ints | Bools) -> Instants:
        return Instants(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, other: Instants) -> Instants:
        both = Instants(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))
        return both.take(np.unique(both.time_s, return_index=True)[1])

    def cell_shares(self, logs: Floats) -> Floats:
        """Each gap's share of the integral of exp(logs) over time."""
        masses = np.logaddexp(logs[1:], logs[:-1]) + np.log(np.diff(self.time_s))
        shares = np.exp(masses - masses.max())
        return shares / shares.sum()

    @cached_property
    def draw_shares(self) -> Floats:
        """The share of the draws for each gap: mostly by the probability of contact, and some spread more widely."""
        shares = (
            0.9 * self.cell_shares(self.log_inside)
            + 0.07 * self.cell_shares(self.log_inside / 3)
            + 0.03 * self.cell_shares(self.log_near)
        )
        return np.where(shares > 1e-18, shares, 0.0)

    def search_grid_s(self, grid_s: Floats, shares: Floats) -> Floats:
        """The part of the window's grid on which contact can be drawn, with the ends of each stretch of it."""
        drawn = np.pad(shares > 0, 1)
        return np.union1d(self.time_s[drawn[1:] != drawn[:-1]], grid_s[drawn[np.searchsorted(self.time_s, grid_s)]])


def scout(encounter: Encounter, radius_m: float, budget: Budget, *, rough: bool = False) -> Instants | None:
    """The instants that matter, in order; None if no errors within reach bring the objects together.

    `rough` leaves the peaks of brief encounters as first found, which costs variance only.
    """
    grid_s = encounter.grid_s
    step_s = grid_s[1] - grid_s[0]

    def solve(times_s: Floats, normals: Floats, slack_s: float = 0.0) -> Instants:
        return _solve(encounter, radius_m, budget, times_s, normals, slack_s)

    cells = possible_cells(encounter, radius_m)
    if not len(cells):
        return None
    best = solve(grid_s[cells] + step_s / 2, np.zeros((len(cells), INPUTS)), step_s / 2)
    if not np.isfinite(best.log_near).any():
        return None
    # In the same units as `log_inside`, the soft edge's probability is about this.
    log_soft = best.log_near + 3 * np.log(radius_m / 2)
    kept = (log_soft > best.log_inside.max() - _DEPTH) & (best.log_near > best.log_near.max() - 4 * _DEPTH)
    kept[best.log_near.argmax()] = True
    best, cells = best.take(kept), cells[kept]
    is_brief = best.duration_s < step_s
    brief = best.take(is_brief & ~_is_flank(best, cells, grid_s))
    many = len(brief.time_s) > _MANY_PEAKS
    ladder = _SHORT_LADDER if many else _LADDER
    rungs_s = brief.time_s[:, None] + brief.duration_s[:, None] * np.concatenate([-ladder, ladder])
    kept = (np.abs(rungs_s - brief.time_s[:, None]) < step_s) & (np.abs(rungs_s) < grid_s[-1])
    edges, first = np.unique(np.concatenate([cells, cells + 1]), return_index=True)
    times_s = np.concatenate([rungs_s[kept], grid_s[edges]])
    found = best.joined(
        solve(times_s, np.concatenate([brief.normals[kept.nonzero()[0]], best.normals[first % len(cells)]]))
    )
    found = _closed_at_gaps(found, step_s)
    if not np.isfinite(found.log_inside).any():
        return None

    allowance = budget.remaining // 2
    for _ in range(0 if (rough or many) and is_brief.all() else _MAX_ROUNDS):
        cells = _unresolved(found)[: min(_MAX_SPLITS, allowance // (3 * _CALLS_PER_LINEARISATION * 4))]
        if not len(cells):
            break
        before = budget.calls
        times_s = found.time_s[cells, None] + np.diff(found.time_s)[cells, None] * [0.25, 0.5, 0.75]
        likelier = cells + (found.log_near[cells + 1] > found.log_near[cells])
        found = found.joined(solve(times_s.ravel(), np.repeat(found.normals[likelier], 3, axis=0)))
        allowance = max(0, allowance - (budget.calls - before))
    return found


def _is_flank(best: Instants, cells: Ints, grid_s: Floats) -> Bools:
    """Whether a cell's best time is at its edge, beside a likelier cell."""
    joined, logs = np.diff(cells) == 1, best.log_near
    rising = joined & (logs[1:] > logs[:-1]) & (grid_s[cells[1:]] - best.time_s[:-1] < 1e-6)
    falling = joined & (logs[1:] < logs[:-1]) & (best.time_s[1:] - grid_s[cells[1:]] < 1e-6)
    return np.append(rising, False) | np.append(False, falling)


def _closed_at_gaps(found: Instants, step_s: float) -> Instants:
    """The instants beside cells that were left out carry no probability, or the whole gap would seem to."""
    gaps = np.pad(np.diff(found.time_s) > 1.01 * step_s, 1)
    log_inside, log_near = np.where(gaps[1:] | gaps[:-1], -np.inf, [found.log_inside, found.log_near])
    return replace(found, log_inside=log_inside, log_near=log_near)


def _unresolved(found: Instants) -> Ints:
    """The gaps to split, the weightiest first."""
    logs = found.log_inside
    shares = found.cell_shares(logs)
    with np.errstate(invalid="ignore"):
        change = np.nan_to_num(np.abs(np.diff(logs)), posinf=1e300)
    turn = np.linalg.norm(np.diff(found.normals, axis=0), axis=1)
    rough = shares * np.minimum(np.maximum(change, turn), 4) ** 2 > 0.02
    # A peak that stands far above its neighbours may be the flank of a higher one.
    padded = np.pad(logs, 1, constant_values=-np.inf)
    peak = (logs >= padded[:-2]) & (logs >= padded[2:]) & (logs > logs.max() - 30)
    split = (rough | ((peak[1:] | peak[:-1]) & (change > 2))) & (np.diff(found.time_s) > 1e-7)
    order = np.argsort(-shares)
    return order[split[order]]


def _solve(
    encounter: Encounter, radius_m: float, budget: Budget, times_s: Floats, normals: Floats, slack_s: float
) -> Instants:
    """Minimise |errors|² + |miss / (radius / 2)|², over the time too within ±`slack_s`."""
    count = len(times_s)
    earliest_s, latest_s = times_s - slack_s, times_s + slack_s
    times_s, normals = times_s.copy(), normals.copy()
    directions, sd_m = np.tile(np.eye(3, INPUTS), (count, 1, 1)), np.ones((count, 3))
    offset_m, speed_m_s = np.zeros((count, 3)), np.zeros((count, 3))
    reached = np.zeros(count, bool)
    rows = np.arange(count)
    for step in range(_MAX_STEPS):
        spend(budget, _CALLS_PER_LINEARISATION * len(rows))
        relative, slopes = encounter.linearise(normals[rows], times_s[rows])
        alive = np.isfinite(slopes).all((1, 2))
        reached[rows] = False
        rows, relative, slopes = rows[alive], relative[alive], slopes[alive]
        axes, sd, turns = np.linalg.svd(slopes, full_matrices=False)
        miss, speed = np.einsum("nij,nki->knj", axes, relative.reshape(-1, 2, 3))
        offset = miss - sd * np.einsum("nij,nj->ni", turns, normals[rows])

        # Far from contact the linear model is off by about miss² / r through the errors, and by a share of the
        # miss through the wait, so it is trusted no further than that. The doubt fades, to let hopeless times go.
        miss_m = np.linalg.norm(miss, axis=1, keepdims=True)
        doubt_m = 0.5 ** (step + 1) * miss_m * (miss_m / RADIUS_M + (0.05 if slack_s else 0))
        precision = 1 / (sd**2 + radius_m**2 / 4 + doubt_m**2)
        wait_s = -(speed * precision * offset).sum(1) / ((speed**2 * precision).sum(1) + 1e-300)
        # Slow pairs can swing to and fro in time; later splitting finds their peaks.
        wait_s = np.clip(times_s[rows] + wait_s * (step < 8), earliest_s[rows], latest_s[rows]) - times_s[rows]
        offset = offset + speed * wait_s[:, None]
        distance = np.sqrt((offset**2 * precision).sum(1))
        target = -np.einsum("nij,ni->nj", turns, sd * precision * offset)
        target *= np.minimum(1, 2 * REACH / np.maximum(np.linalg.norm(target, axis=1), 1))[:, None]

        moved = np.linalg.norm(target - normals[rows], axis=1) + np.abs(wait_s) * np.sqrt((speed**2 * precision).sum(1))
        trusted = doubt_m[:, 0] < 0.1 * np.hypot(sd[:, 2], radius_m / 2)
        normals[rows], times_s[rows] = target, times_s[rows] + wait_s
        directions[rows], sd_m[rows], offset_m[rows], speed_m_s[rows] = turns, sd, offset, speed
        reached[rows] = trusted & (distance < REACH)
        rows = rows[~(trusted & (moved < 0.1)) & ((distance < 2 * REACH) | (step < 2))]
        if not len(rows):
            break

    directions, sd_m, offset_m, speed_m_s = (a[:, ::-1] for a in (directions, sd_m, offset_m, speed_m_s))
    precision = 1 / (sd_m**2 + radius_m**2 / 4)
    log_near = (np.log(precision) - offset_m**2 * precision).sum(1) / 2
    tilt = ball.best_tilt(offset_m, sd_m, radius_m)
    each = np.repeat(np.arange(count), len(_PROBES))
    lower_m = sd_m[each, :, None] * np.eye(3)
    log_weights = ball.draw(offset_m[each], lower_m, tilt[each], radius_m, np.tile(_PROBES, (count, 1)))[1]
    log_inside = np.logaddexp.reduce(log_weights.reshape(count, -1), axis=1) - np.log(len(_PROBES))
    duration_s = 1 / np.sqrt((speed_m_s**2 * precision).sum(1) + 1e-300)
    log_inside, log_near = np.where(reached, [log_inside, log_near], -np.inf)
    speed = np.linalg.norm(speed_m_s, axis=1)
    return Instants(times_s, normals, directions, sd_m, tilt, log_inside, log_near, duration_s, speed)
