"""From one failing point to the likeliest point of its mode. Only signs and directions are used, never units.

`reserve` is the number of calls that a function must leave unspent.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.gaussian import denoise
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.modes.mode import Mode
from tailzone.estimators.sampling.modes.section import SEGMENT_CALLS, ContinuousSection

_MAX_PLANES = 8
_CORNER = 0.7  # the cosine between two planes below which they are faces of a corner, and not one curved surface
_JUMP = 0.3  # standard deviations
_CONVERGED = 0.03  # of the distance from the origin
_FLATNESS_CALLS = 3
_LABEL_ROUNDS = 4
_LABEL_SCATTER = 1.3  # standard deviations: wide enough to straddle the boundary
_LABEL_SLACK = 0.6  # a normal from labels is some 25° out


def step_calls(history: History) -> int:
    """About the calls for one step of a descent; a plane takes one step."""
    return len(history.layout.continuous) + len(history.layout.discrete) + SEGMENT_CALLS + 10


def descend(history: History, level: float, u: Floats, known: list[Mode], reach: float, calls: int) -> Mode | None:
    """The mode of the failing point `u`, for at most `calls`; None if no design point is found.

    The descent gives up on a boundary that stays beyond `reach`.
    """
    reserve = history.remaining - calls
    (x,), (categories,) = history.layout.split(u[None])
    section = ContinuousSection(history, level, needed_categories(history, level, x, categories, reserve))
    x = x - section.offset
    if history.remaining <= reserve:
        return None
    if not section.dimension or section.fails(np.zeros_like(x))[0]:
        return Mode(history.layout, section.categories, np.zeros_like(x))
    if mode := _by_gradients(section, x, reach, reserve):
        return mode
    point = _by_labels(section, x, reserve, known)
    return None if point is None else Mode(history.layout, section.categories, point, _LABEL_SLACK)


def is_half_space(history: History, level: float, mode: Mode, probability: float) -> bool:
    """Whether the half-space beyond the design point is a fair picture of the mode, in an event of this probability."""
    if not mode.index:  # the categories alone make the failure
        return True
    if mode.log_probability > math.log(tuning.LOOSEST * probability):  # the mode fills only a speck of the half-space
        return False
    if mode.log_probability > math.log(tuning.SLIGHT * probability) or history.remaining < _FLATNESS_CALLS:
        return True
    # A boundary that curves round the origin is far likelier than it looks. Points short of the plane then fail.
    across = history.rng.standard_normal((_FLATNESS_CALLS, len(mode.point)))
    across -= np.outer(across @ mode.point, mode.point) / mode.index**2
    return not ContinuousSection(history, level, mode.categories).fails(0.8 * mode.point + across).any()


def needed_categories(history: History, level: float, x: Floats, categories: Ints, reserve: int) -> Ints:
    """The categories, with as many as can be put back to the usual ones while the point still fails."""
    layout = history.layout
    unusual = np.flatnonzero(categories != layout.usual)
    rarest_last = unusual[np.argsort(-layout.log_probabilities(categories[None])[0, unusual])]
    groups = [rarest_last] if len(unusual) else []
    while groups and history.remaining > reserve:
        group = groups.pop()
        trial = categories.copy()
        trial[group] = layout.usual[group]
        if history.unrecorded(layout.join(x[None], trial, history.rng))[0] > level:
            categories = trial
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return categories


def _by_gradients(section: ContinuousSection, inside: Floats, reach: float, reserve: int) -> Mode | None:
    """Supporting hyperplanes (Veinott 1967), begun anew whenever the boundary turns out to curve towards the origin."""
    planes: list[Floats] = []
    target = np.zeros_like(inside)
    best = None
    for _ in range(_MAX_PLANES):
        if section.history.remaining - reserve < SEGMENT_CALLS + section.gradient_calls + 2:
            break
        edge = section.last_failure(inside, target)
        if (slope := section.gradient(edge)) is None:
            break
        normal, distance = slope
        gap = 0.04 * abs(normal @ (inside - target))
        if distance > 2 * gap + _JUMP:  # the output jumps at the boundary, so its gradient says nothing of that
            break
        planes.append(np.r_[normal, normal @ edge - np.clip(distance, 0, gap)])
        if (nearest := _nearest_within(section, np.array(planes))) is None:
            break
        target = nearest.point
        deeper, shallower = section.fails(np.outer([1 + _CONVERGED, 1 - _CONVERGED], target))
        if shallower:
            if best is None and nearest.index > 1.5 * reach:
                return nearest
            if best is not None and (best.index <= nearest.index or 3 * nearest.index - 2 * best.index > reach):
                return min(best, nearest, key=lambda mode: mode.index)
            inside = (1 - _CONVERGED) * target
            best = replace(nearest, point=inside, faces=None)
            planes, target = [], np.zeros_like(inside)
        elif deeper or np.linalg.norm(edge - target) < 3 * _CONVERGED * np.linalg.norm(target):
            return nearest
        else:
            inside = (inside + edge) / 2
            # Short of a convex mode, but its half-space contains all of it. With fewer inputs, chains do better.
            if len(planes) > 2 and section.dimension > tuning.MANY_INPUTS:
                best = nearest
    return best


def _nearest_within(section: ContinuousSection, planes: Floats) -> Mode | None:
    """The least point with normal · x ≥ offset for each row (normal, offset), after Lawson and Hanson (1974)."""
    wanted = np.r_[np.zeros(planes.shape[1] - 1), 1.0]
    multipliers = nnls(planes.T, wanted)[0]
    residual = planes.T @ multipliers - wanted
    if not 1e-4 < -residual[-1] < 1 - 1e-9:
        return None
    faces = planes[multipliers > 0, :-1]
    corner = faces if (faces @ faces.T).min() < _CORNER else None
    return Mode(section.history.layout, section.categories, -residual[:-1] / residual[-1], faces=corner)


def _by_labels(section: ContinuousSection, inside: Floats, reserve: int, known: list[Mode]) -> Floats | None:
    """The design point of the plane that best parts failures from safe points, starting round a failure."""
    history, count = section.history, 20 + 2 * section.dimension
    if history.remaining - reserve < _LABEL_ROUNDS * count + 2 * SEGMENT_CALLS + 1:
        return None
    seed = inside
    centre = section.last_failure(inside, np.zeros_like(inside))
    reach = max(float(np.abs(inside).max()), 6.0)
    x, failed = np.empty((0, section.dimension)), np.empty(0, dtype=bool)
    for _ in range(_LABEL_ROUNDS):
        more = (centre + _LABEL_SCATTER * history.rng.standard_normal((count, section.dimension))).clip(-reach, reach)
        for mode in known:
            more = more[~mode.contains(more, np.tile(section.categories, (len(more), 1)))]
        if not len(more):
            return None
        x, failed = np.vstack([x, more]), np.r_[failed, section.fails(more)]
        if not failed.any():
            return None
        normal = _separator(x, failed)
        along = x @ normal
        centre = normal * (0.7 * centre @ normal if failed.all() else np.quantile(along, 1 - failed.mean()))
    far = centre + 2 * normal
    if seed @ normal <= 0 or not section.fails(far)[0]:
        return None
    return section.last_failure(far, np.zeros_like(far))


def _separator(x: Floats, failed: Bools) -> Floats:
    """The unit normal from logistic regression, by Newton's steps. The origin counts as firmly safe."""
    terms = np.c_[np.vstack([x, np.zeros((5, x.shape[1]))]), np.full(len(x) + 5, 10.0)]
    labels = np.r_[failed, np.zeros(5)]
    coefficients = np.zeros(terms.shape[1])
    ridge = 0.3
    for _ in range(8):
        fitted = expit(terms @ coefficients)
        curvature = (terms.T * (fitted * (1 - fitted))) @ terms + ridge * np.eye(terms.shape[1])
        coefficients += np.linalg.solve(curvature, terms.T @ (labels - fitted) - ridge * coefficients)
    cleaned = denoise(coefficients[:-1], float(np.median(np.diag(np.linalg.inv(curvature))[:-1])))
    normal = cleaned + 0.05 * coefficients[:-1]
    return normal / np.linalg.norm(normal)
