"""A search for parts of the event that the score does not lead to, when there are many inputs.

Each part that is found gets an anchor: its point nearest the origin.
"""

import math

import numpy as np
from scipy import special

from tailzone.arrays import Bools, Floats
from tailzone.estimators.auto.laws import depth
from tailzone.estimators.auto.record import Record
from tailzone.estimators.auto.slopes import Slopes

_NEGLIGIBLE = 1e-4  # of the event's probability
_PROBE_HITS = 0.02  # the share of probes that hit a half-space as likely as the event
_SAME_DIRECTION = 0.97
_RAY_CALLS = 10


def reach(chance: float) -> float:
    """The distance past which a half-space is negligible beside this probability."""
    return depth(chance * _NEGLIGIBLE)


def probes(record: Record, level: float, chance: float, count: int) -> tuple[Floats, Floats]:
    """Far points in random directions: those above `level`, and their scores. No input goes past `reach`."""
    dimension = record.dimension
    cosine = math.sqrt(special.betainccinv(0.5, (dimension - 1) / 2, 2 * _PROBE_HITS))
    u = record.rng.standard_normal((count, dimension))
    u *= depth(chance) / cosine / np.linalg.norm(u, axis=1, keepdims=True)
    u = u.clip(-reach(chance), reach(chance))
    scores = record.score(u)
    return u[scores > level], scores[scores > level]


def axis_anchors(record: Record, level: float, chance: float) -> Floats:
    """Where one input alone reaches the event, as heavy tails do."""
    dimension, far = record.dimension, reach(chance)
    if 5 * dimension > min(record.units(12), record.spare(0.3)):
        return np.empty((0, dimension))
    axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
    axes = axes[record.unrecorded(far * axes) > level]
    low, high = np.full(len(axes), max(depth(chance) - 1, 0.0)), np.full(len(axes), far)
    for _ in range(min(4, record.spare(0.3) // len(axes), 1 + record.units(6) // len(axes)) if len(axes) else 0):
        middle = (low + high) / 2
        inside = record.unrecorded(middle[:, None] * axes) > level
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return (low + high)[:, None] / 2 * axes


def hunted(
    record: Record, slopes: Slopes, seeds: tuple[Floats, Floats], anchors: Floats, level: float, chance: float
) -> Floats:
    """The anchors, with those reached from the seeds (points of the event, and scores) that none of them explains."""
    u, scores = seeds
    cost = 2 * (record.dimension + _RAY_CALLS)
    stop = record.remaining - min(record.units(12, cost), record.spare(0.3))
    waiting = np.ones(len(u), dtype=bool)
    fruitless = 0
    while fruitless < 4:
        waiting &= ~explained(u, anchors)
        wave = min(1 if record.dimension > 30 else 2, (record.remaining - stop) // cost)
        rows = np.flatnonzero(waiting)[:wave]
        if not len(rows):
            break
        waiting[rows] = False
        more = merged(anchors, _descend(record, slopes, u[rows], scores[rows], level, reach(chance)))
        fruitless = fruitless + len(rows) if len(more) == len(anchors) else 0
        anchors = more
    return anchors


def explained(u: Floats, anchors: Floats) -> Bools:
    """Which points lie in, or close to, the half-space beyond some anchor."""
    return np.any(u @ anchors.T > 0.85 * np.square(anchors).sum(axis=1), axis=1)


def merged(anchors: Floats, more: Floats) -> Floats:
    """Both sets, keeping the nearer of two anchors in one direction."""
    every = np.vstack([anchors, more])
    depths = np.linalg.norm(every, axis=1)
    order = np.argsort(depths)
    axes = every[order] / depths[order, None]
    return every[order][~np.tril(axes @ axes.T > _SAME_DIRECTION, -1).any(axis=1)]


def _descend(record: Record, slopes: Slopes, u: Floats, scores: Floats, level: float, far: float) -> Floats:
    """Two steps towards the design point: each meets the event on the ray along the last point's gradient."""
    found = np.empty((0, u.shape[1]))
    for _ in range(2):
        gradients = slopes.at(u, scores)
        u, scores = _first_hits(record, gradients[gradients.any(axis=1)], level, far + 2 * (not len(found)))
        if not len(u):
            break
        found = np.vstack([found, u])
    return found[np.linalg.norm(found, axis=1) <= far]


def _first_hits(record: Record, rays: Floats, level: float, far: float) -> tuple[Floats, Floats]:
    """Where each ray first meets the event, and the score there. Rays that miss are left out."""
    low, width, marks = np.zeros(len(rays)), far, _RAY_CALLS // 2
    scores = np.empty(0)
    for _ in range(2):
        if not len(rays):
            break
        width /= marks
        lengths = low[:, None] + width * np.arange(1, marks + 1)
        grid = record.unrecorded((lengths[:, :, None] * rays[:, None]).reshape(-1, rays.shape[1])).reshape(-1, marks)
        met = (grid > level).any(axis=1)
        first = (grid[met] > level).argmax(axis=1)
        rays, low, scores = rays[met], low[met] + width * first, grid[met, first]
    return (low + width)[:, None] * rays, scores
