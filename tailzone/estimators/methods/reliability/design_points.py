"""The points of the event's edge that lie nearest the origin, found from several starts."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, softmax

from tailzone.arrays import Floats
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.sampling.checks import MIN_DESIGN_POINT_VISITS
from tailzone.estimators.sampling.normals import beside_medians

_BOXES = (9.0, 37.0)  # deviations that a search may go to; the wider one only after it has met the narrower
_OFFSET = 1e-4  # of the first point, added to all: a search often leaves an input exactly at its median
_SAME_POINT = 0.5  # deviations
_SAME_WAY = 0.85  # a cosine: a start this close to a known point, or to an earlier start, adds nothing
_MIN_FRACTION = 1e-3  # of the nearest point's first-order probability, for another to be kept
_REPEATS = 3  # starts in a row that find nothing new, before the search ends
_MAX_ITERATIONS = 30
SEARCH_FRACTION = 0.3  # of a sampling method's budget, at most


@dataclass(frozen=True)
class DesignPoint:
    """A point on the edge. `direction` is the unit normal into the event, and `beta` is negative if the origin is in.

    `converged` is False at a corner or a jump, or where the search ran out: the point is then just the nearest seen.
    """

    u: Floats
    beta: float
    direction: Floats
    slope: float  # the length of the limit state's gradient
    converged: bool


@dataclass(frozen=True)
class FoundDesignPoints:
    """The distinct design points, nearest first. `complete` is False if the last starts still found new ones."""

    points: tuple[DesignPoint, ...]
    complete: bool
    highest: Floats  # the point of highest value seen: a lead, when there is no design point
    origin_in_event: bool

    def several(self) -> str | None:
        """What to tell the user when the event has more than one part."""
        if len(self.points) < 2:
            return None
        distances = ", ".join(f"{abs(point.beta):.2f}" for point in self.points)
        count = f"{'' if self.complete else 'at least '}{len(self.points)}"
        return f"there is a second design point ({count} in all, at {distances} standard deviations)"

    def out_of_reach(self, gaps: Floats, draws: int, relative_error: float) -> list[str]:
        """A doubt, if design points that weigh more than the error lie `gaps` deviations from where the draws fall."""
        if not self.points or self.points[0].beta <= 0:
            return []
        weights = softmax([log_ndtr(-point.beta) for point in self.points])
        missed = weights[draws * ndtr(-gaps) < MIN_DESIGN_POINT_VISITS.limit].sum()
        if missed > min(relative_error / 2, 0.1):
            what = self.several() or "the design point is elsewhere"
            return [f"{what}: the samples hardly reach a part of the event, so the value may be low"]
        if not self.complete:
            return ["the search for design points did not finish, so the samples may miss a part of the event"]
        return []

    def gaps_from_line(self, direction: Floats) -> Floats:
        return np.array([np.linalg.norm(point.u - (point.u @ direction) * direction) for point in self.points])


class _Stop(Exception):
    """The calls are spent, the output has no gradient, or the search is heading for a known point."""


class _Margin:
    """The limit state's lead over the threshold, turned so that it is not positive at the origin."""

    def __init__(self, limit_state: LimitState, threshold: float, calls: int, step: float, centre: Floats) -> None:
        self._limit_state, self._threshold, self._step = limit_state, threshold, step
        self._last_call = limit_state.calls + min(calls, limit_state.remaining)
        self._known: dict[bytes, float] = {}
        self.offset = _OFFSET * centre
        self.sign = 1.0
        self.highest, self._highest_margin = centre, -math.inf
        self.sign = -1.0 if self(self.highest[None])[0] > 0 else 1.0
        self._highest_margin = -math.inf

    @property
    def remaining(self) -> int:
        return self._last_call - self._limit_state.calls

    def __call__(self, u: Floats) -> Floats:
        if len(u) > self.remaining:
            raise _Stop
        margins = self.sign * (self._limit_state.score(u + self.offset) - self._threshold).clip(-1e100, 1e100)
        if margins.max() > self._highest_margin:
            self.highest, self._highest_margin = u[margins.argmax()].copy(), float(margins.max())
        return margins

    def beyond(self, margins: Floats | float) -> np.ndarray:
        """Whether these margins are across the edge from the origin. The event itself is strict."""
        return np.greater(margins, 0) if self.sign > 0 else np.greater_equal(margins, 0)

    def at(self, u: Floats) -> float:
        if u.tobytes() not in self._known:
            self._known[u.tobytes()] = float(self(u[None])[0])
        return self._known[u.tobytes()]

    def gradient(self, u: Floats) -> Floats:
        if len(u) > self.remaining:
            raise _Stop
        gradient = (self(u + self._step * np.eye(len(u))) - self.at(u)) / self._step
        if not 0 < np.linalg.norm(gradient) < 1e90:
            raise _Stop
        return gradient


def find_design_points(
    limit_state: LimitState, threshold: float, rng: np.random.Generator, calls: int, starts: int = 8, step: float = 1e-4
) -> FoundDesignPoints:
    """Search from the origin, then from the most promising directions that no known point explains."""
    dimension = limit_state.dimension
    margin = _Margin(limit_state, threshold, calls, step, beside_medians(dimension, rng))
    points: list[DesignPoint] = []
    # Just off the origin, where symmetric models have a kink or no slope.
    _add(points, _descend(margin, 0.05 * _unit(rng.standard_normal(dimension)), points))
    repeats = _REPEATS
    with suppress(_Stop):
        if starts > 1 or not points:
            repeats = 0
            probes, margins = _probe(margin, points, rng)
            tried = [_unit(point.u) for point in points]
            for _ in range(max(1, starts - 1)):
                if tried:
                    fresh = (_unit(probes) @ np.transpose(tried)).max(axis=1) < _SAME_WAY
                    probes, margins = probes[fresh], margins[fresh]
                if not len(probes) or repeats >= _REPEATS:
                    repeats = _REPEATS
                    break
                start, crossed = probes[margins.argmax()], bool(margin.beyond(margins.max()))
                found = _descend(margin, _edge(margin, start) if crossed else start, points, on_edge=crossed)
                if found is None and margin.remaining <= dimension:
                    raise _Stop
                repeats = 0 if _add(points, found) else repeats + 1
                tried += [_unit(start)] + [_unit(point.u) for point in points]
    points.sort(key=lambda point: abs(point.beta))
    min_log_probability = log_ndtr(-abs(points[0].beta)) + math.log(_MIN_FRACTION) if points else 0.0
    kept = tuple(point for point in points if log_ndtr(-abs(point.beta)) >= min_log_probability)
    return FoundDesignPoints(kept, repeats > 0 or len(kept) < len(points), margin.highest, margin.sign < 0)


def _unit(u: Floats) -> Floats:
    return u / np.maximum(np.linalg.norm(u, axis=-1, keepdims=True), 1e-300)


def _add(points: list[DesignPoint], found: DesignPoint | None) -> bool:
    """Keep a new point, or the better of two that are the same. True if it was new."""
    if found is None:
        return False
    for index, point in enumerate(points):
        smooth = point.converged and found.converged
        if np.linalg.norm(point.u - found.u) < _SAME_POINT or (not smooth and _unit(point.u) @ _unit(found.u) > 0.7):
            points[index] = min(point, found, key=lambda each: abs(each.beta) - 0.01 * each.converged)
            return False
    points.append(found)
    return True


def _probe(margin: _Margin, points: list[DesignPoint], rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points on a sphere past the known edge: opposite the known points, on the axes and at random."""
    dimension = len(margin.highest)
    ends = rng.permutation(2 * dimension)[: margin.remaining // 4, None]
    axes = np.where(ends < dimension, 1.0, -1.0) * (ends % dimension == np.arange(dimension))
    random = _unit(rng.standard_normal((min(16 * (dimension - 1), 64), dimension)))
    directions = np.vstack([*(-_unit(point.u) for point in points), axes, random])[: max(1, margin.remaining // 4)]
    probes = directions * (abs(points[0].beta) + 1.5 if points and points[0].converged else 6.5)
    return probes, margin(probes)


def _edge(margin: _Margin, beyond: Floats) -> Floats:
    """Bisect between the origin and a point across the edge."""
    near, far = 0.0, 1.0
    for _ in range(7):
        middle = (near + far) / 2
        near, far = (near, middle) if margin.beyond(margin.at(middle * beyond)) else (middle, far)
    return far * beyond


def _descend(margin: _Margin, start: Floats, known: list[DesignPoint], *, on_edge: bool = False) -> DesignPoint | None:
    """Least |u|² across the edge, by sequential quadratic programming. None if it fails or finds a known point."""
    from scipy.optimize import minimize

    def point(u: Floats, slope: float, converged: bool, normal: Floats) -> DesignPoint:
        return DesignPoint(
            u + margin.offset, margin.sign * float(np.linalg.norm(u)), margin.sign * normal, slope, converged
        )

    seen = [point(start, math.nan, False, _unit(start))] if on_edge else []
    gradients: dict[bytes, Floats] = {}

    def gradient(u: Floats) -> Floats:
        if u.tobytes() in gradients:
            return gradients[u.tobytes()]
        if any(other.converged and np.linalg.norm(u - other.u) < _SAME_POINT for other in known):
            seen.clear()
            raise _Stop
        gradients[u.tobytes()] = rise = margin.gradient(u)
        slope, normal = float(np.linalg.norm(rise)), _unit(rise)
        short, along = -margin.at(u) / slope, float(u @ normal)
        aligned = along > -1e-3 and np.linalg.norm(u - along * normal) < 2e-3 * max(1.0, along)
        if abs(short) < 1e-4 and aligned:
            seen[:] = [point(u + short * normal, slope, True, normal)]
            raise _Stop
        if short < 1e-3:
            seen.append(point(u.copy(), slope, False, _unit(u)))
        return rise

    with suppress(_Stop):
        for box in _BOXES:
            scale = float(np.linalg.norm(gradient(start)))
            start = minimize(
                lambda u: (0.5 * u @ u, u.copy()),
                start,
                jac=True,
                method="SLSQP",
                bounds=[(-box, box)] * len(start),
                constraints={
                    "type": "ineq",
                    "fun": lambda u, by: margin.at(u) / by,
                    "jac": lambda u, by: gradient(u) / by,
                    "args": (scale,),
                },
                options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-8},
            ).x
            gradient(start)
            if np.abs(start).max() < 0.999 * box:
                break
    return min(seen, key=lambda each: abs(each.beta), default=None)
