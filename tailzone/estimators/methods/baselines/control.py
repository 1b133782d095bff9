"""Control variates: the count of hits, corrected by a correlated quantity whose mean is known."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core.estimate import Estimate, from_count, from_relative_error
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.baselines.designs import Hits, rows_at_once
from tailzone.estimators.methods.baselines.strata import Normal, NormalRadius, StratifiedVariable

_PILOT_FRACTION = 0.1
_MAX_PILOT = 20_000
_MIN_HITS = 10  # under this, the coefficient would be fitted to noise


class ControlVariates(Method):
    """The mean of H + c(M - E[M]), where H marks the event and c is fitted.

    `control`: M, a function of the (n, d) inputs that costs no call, and `control_mean`, its exact mean. By default M
    marks a half-space or the outside of a sphere, whichever follows the score better on a pilot.
    """

    control: Callable[[Floats], Any] | None = None
    control_mean: float | None = None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.control is None) != (self.control_mean is None):
            raise ValueError("give both control and control_mean, or neither")
        return self

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        limit_state.require(100, "control variates")
        centred = self._given(limit_state) or _fitted(limit_state, threshold, rng)
        hits, moments = Hits(limit_state, threshold), np.zeros((3, 3))
        while count := min(limit_state.remaining, rows_at_once(limit_state)):
            u = rng.standard_normal((count, limit_state.dimension))
            columns = np.array([np.ones(count), centred(u), hits(u)])
            moments += columns @ columns.T
        trials, total = round(moments[0, 0]), round(moments[0, 2])
        _, drift, fraction = moments[0] / trials
        control_variance, covariance = moments[1, 1] / trials - drift**2, moments[1, 2] / trials - drift * fraction
        if min(total, trials - total) < _MIN_HITS or control_variance <= 1e-12 * drift**2:
            return hits.attached(from_count(total, trials))
        value = fraction - covariance / control_variance * drift
        if not 0 < value < 1:
            return hits.attached(from_count(total, trials))
        # Two more misfits stand for those that the sample was too small to show.
        misfits = trials * max(0.0, fraction * (1 - fraction) - covariance**2 / control_variance) + 2
        error = math.sqrt(misfits * max(1.0, value / fraction) * (1 + drift**2 / control_variance)) / trials
        return hits.attached(from_relative_error(value, error / value, 2 * misfits + 10))

    def _given(self, limit_state: LimitState) -> Callable[[Floats], Floats] | None:
        control, mean = self.control, self.control_mean
        if control is None or mean is None:
            return None

        def centred(u: Floats) -> Floats:
            values = np.asarray(control(limit_state.space.to_physical(u)), dtype=float)
            if values.shape != (len(u),) or not np.isfinite(values).all():
                raise InputError("control: should return one finite number for each row of inputs")
            return values - mean

        return centred


def _fitted(limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Callable[[Floats], Floats]:
    """The centred mark of a half-space or of a sphere's outside, about as likely as the event."""
    u = rng.standard_normal((min(int(_PILOT_FRACTION * limit_state.remaining), _MAX_PILOT), limit_state.dimension))
    scores = limit_state.score(u)
    finite = np.isfinite(scores)
    slopes = np.linalg.lstsq(np.c_[np.ones(len(u)), u][finite], scores[finite], rcond=None)[0][1:]
    slopes = slopes / np.linalg.norm(slopes) if slopes.any() else np.eye(limit_state.dimension)[0]
    shapes: list[tuple[Callable[[Floats], Floats], StratifiedVariable]] = [
        (lambda points: points @ slopes, Normal()),
        (lambda points: np.linalg.norm(points, axis=1), NormalRadius(limit_state.dimension)),
    ]
    top = np.argsort(scores)[-max(5, len(u) // 50, int((scores > threshold).sum())) :]
    reach, distribution = min(shapes, key=lambda shape: np.log(shape[1].sf(shape[0](u[top]))).mean())
    rarity = (float((scores > threshold).sum()) + 1) / (len(u) + 2)
    # Where the score follows the reach closely, the place at which it crosses says more than a few hits do.
    near = top[finite[top]]
    if len(near) > 4 and np.ptp(scores[near]) > 0 and np.corrcoef(reach(u[near]), scores[near])[0, 1] > 0.9:
        crossing = np.polynomial.Polynomial.fit(scores[near], reach(u[near]), 1)(threshold)
        rarity = float(distribution.sf(np.array(crossing)).clip(1e-12, 1 - 1e-12))
    edge = distribution.isf(np.array(rarity))
    return lambda points: (reach(points) > edge) - rarity
