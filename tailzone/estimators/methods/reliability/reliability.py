"""First- and second-order approximations at the design point."""

import math

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from tailzone.arrays import Floats
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, approximate, unreached, with_doubts, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.reliability.design_points import DesignPoint, find_design_points

_CURVATURE_STEP = 0.25  # deviations: the probability spreads over about one, so finer ripples in the edge do not count
_MIN_BEND = 0.05  # of 1 + βκ; towards zero the edge follows the sphere and Breitung's formula has a pole
_DEPTHS = np.array(
    [0.3, 1.0, 2.5]
)  # behind the design point, in units of 1/β: where the half-space has its probability


class Form(Method):
    """FORM: the half-space at the design point, the event's nearest point to the origin. It has no interval.

    `starts`: local searches for design points, at most. The value is the nearest one's; others give a warning.
    `step`: of the finite differences, in standard deviations; raise it for a noisy model.
    """

    starts: int = Field(default=8, ge=1, le=1000)
    step: float = Field(default=1e-4, gt=0, le=1)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        reserve = len(_DEPTHS) + self._reserve(limit_state.dimension)
        limit_state.require(reserve + 3 * (limit_state.dimension + 2), "a design point")
        search = find_design_points(
            limit_state, threshold, rng, limit_state.remaining - reserve, self.starts, self.step
        )
        if not search.points and search.origin_in_event:
            return with_doubts(approximate(1.0, "every point tried was in the event"), "the search found no edge of it")
        if not search.points:
            return unreached(intervals.fixed(0.0, 1.0), "the search found no edge of the event")
        point = search.points[0]
        estimate = self._at(point, limit_state)
        if several := search.several():
            total = sum(ndtr(-abs(each.beta)) for each in search.points) / ndtr(-abs(point.beta))
            estimate = with_warnings(
                estimate, f"{several}: this value counts the nearest only, and together they weigh {total:.1f} times it"
            )
        elif not search.complete:
            estimate = with_warnings(estimate, "the budget ended the search for a second design point")
        if not point.converged:
            estimate = with_doubts(
                estimate, "the design point has not converged: the edge has a corner, a jump or noise"
            )
        behind = point.u + np.outer(_DEPTHS / max(point.beta, 1.0), point.direction)
        if not (limit_state.score(behind) > threshold).all():
            estimate = with_doubts(
                estimate, "the event ends just behind the design point, so this value is far too high"
            )
        return estimate

    def _reserve(self, dimension: int) -> int:
        return 0

    def _at(self, point: DesignPoint, limit_state: LimitState) -> Estimate:
        return approximate(ndtr(-point.beta), f"FORM takes the edge to be flat at β = {point.beta:.3f}; no interval")


class Sorm(Form):
    """SORM: FORM corrected for the edge's curvatures (Breitung 1984), at d(d-1) more calls. Settings as `Form`."""

    def _reserve(self, dimension: int) -> int:
        return dimension * (dimension - 1) + 1

    def _at(self, point: DesignPoint, limit_state: LimitState) -> Estimate:
        first_order = super()._at(point, limit_state)
        if not point.converged:
            return first_order
        bends = 1 + point.beta * _curvatures(point, limit_state)
        if not (bends > _MIN_BEND).all():
            return with_doubts(
                first_order, "the edge bends round the origin, where SORM has no value; this is FORM's, and too low"
            )
        far_side = min(1.0, ndtr(-abs(point.beta)) * math.exp(-0.5 * np.log(bends).sum()))
        return approximate(
            far_side if point.beta >= 0 else 1 - far_side,
            f"SORM takes the edge to be a paraboloid at β = {point.beta:.3f}; no interval",
        )


def _curvatures(point: DesignPoint, limit_state: LimitState) -> Floats:
    """The edge's principal curvatures, positive where it bends towards the event."""
    tangents = np.linalg.qr(point.direction[:, None], mode="complete")[0][:, 1:].T
    centre = limit_state.score(point.u[None])[0]
    # Second differences along each tangent, and along the sum of each pair, give the whole Hessian.
    sums = np.zeros((len(tangents), len(tangents)))
    for row, tangent in enumerate(tangents):
        steps = _CURVATURE_STEP * np.vstack([tangent, tangent + tangents[row + 1 :]])
        ahead, back = np.split(limit_state.score(point.u + np.vstack([steps, -steps])), 2)
        if not np.isfinite([ahead, back]).all():
            return np.full(len(tangents), -np.inf * point.beta)
        sums[row, row:] = sums[row:, row] = (ahead + back - 2 * centre) / _CURVATURE_STEP**2
    own = np.diag(sums).copy()
    hessian = (sums - own[:, None] - own) / 2
    np.fill_diagonal(hessian, own)
    return np.linalg.eigvalsh(-hessian / point.slope)
