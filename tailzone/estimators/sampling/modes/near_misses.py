"""Newton's steps from near misses, for parts of an event too small for a widened draw to hit."""

import math
from itertools import pairwise

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.normals import radius_beyond
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.sampling.proposals.mixture import Gaussian, Mixture
from tailzone.estimators.sampling.resampling import systematic_resample

_STEP_TARGETS = (1.0, 1.0, 0.4, 0.15)  # of the way from the level to the top, step by step: the top may be out of reach
_POLE = 5.0  # a top this many times as far above a value as that is above the median is taken for a pole
_MAX_STARTS = 100
_NUDGE = 0.02  # deviations: a thin event loses most of its points to a step this short
_THICK = 0.12  # deviations: a level this thick is easy to cover


def small_parts(history: History, proposal: Proposal, axes: Floats, level: float) -> Mixture | None:
    """A Gaussian on each failure that a search along `axes` reaches and the proposal does not cover."""
    calls = min(history.portion(tuning.NEAR_MISS_FRACTION), history.spare(0.3))
    count = min(calls // push_cost(axes), _MAX_STARTS)
    if count < 2 or history.hits(level) < 6 or not len(axes):
        return None
    columns = history.layout.continuous
    known = history.pool.u[history.pool_scores > level][-200:, columns] @ axes.T
    usual = float(np.quantile(history.pool_scores[history.pool_scores > level], 0.7, method="lower"))
    u, values = pushed(history, _starts(history, axes, known, count), axes, level, usual)
    probability = history.probability(level)
    x = u[:, columns] @ axes.T
    near = np.linalg.norm(x, axis=1) < radius_beyond(probability * 1e-2, len(axes))
    uncovered = proposal.log_ratio(u) < -math.log(tuning.HEAVIEST_WEIGHT / 2 * probability)
    x = x[(values > level) & near & uncovered]
    # The new parts are taken to be as large as the known one, until sampling tells.
    neighbours = np.sort(np.linalg.norm(known[:30, None] - known, axis=2), axis=1)[:, len(known) // 5]
    scales = np.full(len(axes), np.clip(np.median(neighbours) / math.sqrt(len(axes)), 1e-6, 0.6))
    gaussians = [Gaussian(point @ axes, axes, scales) for point in x]
    return Mixture(history.layout, gaussians, np.ones(len(x))) if len(x) else None


def _starts(history: History, axes: Floats, known: Floats, count: int) -> Ints:
    """High rows of the pool's first rounds, each as far as can be from the event and from the others."""
    ends = np.cumsum([0] + [len(u) for u, _ in history.rounds[:3]])
    tops = [start + np.argsort(-history.pool_scores[start:end])[: 2 * count] for start, end in pairwise(ends)]
    rows = np.concatenate(tops)
    x = history.pool.u[rows][:, history.layout.continuous] @ axes.T
    distances = np.linalg.norm(x[:, None] - known[-30:], axis=2).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(distances.argmax())
        distances = np.minimum(distances, np.linalg.norm(x - x[chosen[-1]], axis=1))
    return rows[np.unique(chosen)]


def push_cost(axes: Floats) -> int:
    """About the calls that `pushed` takes for one point."""
    return 3 * (len(axes) + 2)


def pushed(history: History, rows: Ints, axes: Floats, level: float, top: float) -> tuple[Floats, Floats]:
    """These rows of the pool and their values, after Newton's steps towards the value `top`, or past `level`.

    Each step also tries a second point: twice as far, which suits a squared distance, or else the nearest point on
    both of the last two tangent planes, which is exact for a distance in a plane.
    """
    axes = axes @ np.eye(history.dimension)[history.layout.continuous]
    u, values = history.pool.u[rows], history.pool_scores[rows]
    differences, normals, offsets = np.full(len(u), 1e-4), np.zeros(u.shape), np.zeros(len(u))
    middle = np.median(history.rounds[0][1])
    for fraction in _STEP_TARGETS:
        rows = np.flatnonzero((values <= level) & np.isfinite(values))[: history.spare(0.1) // (len(axes) + 2)]
        if not len(rows) or not math.isfinite(top):
            break
        near = u[rows, None] + differences[rows, None, None] * axes
        rises = history.unrecorded(near.reshape(-1, u.shape[1])).reshape(len(rows), -1) - values[rows, None]
        with np.errstate(all="ignore"):
            wanted, gained = level + fraction * (top - level) - values[rows], values[rows] - middle
            wanted = np.where((gained > 0) & (wanted > _POLE * gained), gained, wanted)  # exact for 1 / distance
            slopes = rises / wanted[:, None] / differences[rows, None] @ axes
            lengths = np.nan_to_num(1 / np.linalg.norm(slopes, axis=1), posinf=0)
            normal = np.nan_to_num(slopes * lengths[:, None], posinf=0, neginf=0)
        step = lengths[:, None] * normal
        cosines = _dot(normal, normals[rows])
        turned = normals[rows].any(axis=1) & (np.abs(cosines) < 0.999)
        sideways = (offsets[rows] - _dot(normals[rows], u[rows] + step)) / np.maximum(1 - cosines**2, 1e-3)
        second = np.where(turned[:, None], sideways[:, None] * (normals[rows] - cosines[:, None] * normal), step)
        normals[rows], offsets[rows] = normal, _dot(normal, u[rows]) + lengths
        tried = u[rows] + np.array([_at_most(step, 1.0), _at_most(step + second, 2.0)])
        found = history.unrecorded(tried.reshape(-1, u.shape[1])).reshape(2, -1)
        u[rows], values[rows] = tried[found.argmax(axis=0), np.arange(len(rows))], found.max(axis=0)
        differences[rows] = (lengths * 1e-4).clip(1e-8, 1e-4)
    return u, values


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->i", left, right)


def _at_most(steps: Floats, length: float) -> Floats:
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True) / length, 1)


def thick_level(history: History, level: float) -> float | None:
    """A level that holds the event with room to spare; None if the event is not thin."""
    inside, count = (
        np.flatnonzero(history.pool_scores > level),
        min(history.portion(0.002, 6), history.spare(0.15) // 2),
    )
    if not count or not len(inside) or not len(history.layout.continuous):
        return None
    u = history.pool.u[inside[systematic_resample(history.weights[inside], count, history.rng)]]
    if np.mean(history.unrecorded(u + _NUDGE * _shifts(history, count)) > level) > 0.4 or history.is_noisy:
        return None
    values = np.sort(history.unrecorded(u + _THICK * _shifts(history, count)))
    return min(float(values[count // 3]), math.nextafter(level, -math.inf))


def _shifts(history: History, count: int) -> Floats:
    """Standard normal in the continuous inputs, and zero in the others."""
    shifts = history.rng.standard_normal((count, history.dimension))
    shifts[:, history.layout.discrete] = 0
    return shifts
