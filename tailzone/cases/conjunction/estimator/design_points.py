"""At a given instant: the likeliest errors that bring the objects together, and the probability that they touch then.

The errors are twelve standard normals u. Near some errors and some time, the relative position is linear in both:

    position = offset + sd * (directions @ u) + velocity * wait

It is written on the principal axes of the combined position covariance, so its three coordinates are independent,
each with its own standard deviation `sd`. Only three combinations of the errors, `directions`, move it at all.

To find contact, the hard body of radius R is replaced by a soft one, a Gaussian of standard deviation R / 2. The
likeliest errors in contact, which reliability analysis calls the design point, then minimise

    |u|² + |position|² / (R / 2)².

That is linear least squares. With precision = 1 / (sd² + (R / 2)²) on each axis, the minimum is the squared Mahalanobis
distance of the miss, sum(precision * offset²), and lies at u = -directions.T @ (sd * precision * offset).

The orbits are linearised again at that point, until it stands still (the Gauss-Newton method). So the last linear
model holds at the collision and not at the nominal states, and a long covariance is followed round its bend.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.cases.conjunction.estimator import ball
from tailzone.cases.conjunction.estimator.costs import spend
from tailzone.estimators.core.budget import Budget
from tailzone.models.orbits.earth import RADIUS_M
from tailzone.models.orbits.encounter import INPUTS, Encounter

#: Contact counts as out of reach beyond this Mahalanobis distance.
MAX_SIGMAS = 25.0
#: Each object's state, and that state with each of its six errors nudged.
CALLS_PER_LINEARISATION = 14

_MAX_ITERATIONS = 16
#: No instant is given up before this many iterations, as the first linear models may be far off.
_MIN_ITERATIONS = 3
#: The time of a slow pair can swing to and fro, so it is held after this many. Scouting finds such peaks later.
_MAX_ITERATIONS_IN_TIME = 8
_CONVERGED_SIGMAS = 0.1
#: A step in time follows a straight line, which is off by about this fraction of the miss.
_WAIT_ERROR_FRACTION = 0.05
#: A linear model is accurate if its error is under this fraction of the narrowest width that it must resolve.
_MAX_MODEL_ERROR_FRACTION = 0.1
_TINY = 1e-300  # keeps objects at rest to each other from dividing by zero
#: A lattice of 13 points that fills the unit cube evenly, for a rough integral over the hard body.
_LATTICE = (np.arange(13)[:, None] * [1, 5, 3] % 13 + 0.5) / 13


@dataclass(frozen=True)
class Instants:
    """Times, each with its design point and the linear model there. Axes run from the narrowest to the widest."""

    time_s: Floats
    #: `(n, 12)`: the design point.
    normals: Floats
    #: `(n, 3, 12)`: the combinations of errors that move the relative position along each axis.
    directions: Floats
    sd_m: Floats
    #: Where `ball.draw` should centre its draws on each axis.
    tilt: Floats
    #: The log probability of being inside the hard body then. Minus infinity where contact is out of reach.
    log_inside: Floats
    #: The log density of the relative position at the soft body, but for a constant. Where the errors are far smaller
    #: than the hard body, `log_inside` falls off a cliff beside a contact, and this still slopes towards it.
    log_soft_density: Floats
    #: The time in which the relative velocity crosses one standard deviation.
    duration_s: Floats
    speed_m_s: Floats

    def take(self, rows: Ints | Bools) -> Instants:
        return Instants(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, other: Instants) -> Instants:
        """In order of time. Of a time that both have, this one's row is kept."""
        both = Instants(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))
        return both.take(np.unique(both.time_s, return_index=True)[1])

    def interval_fractions(self, logs: Floats) -> Floats:
        """Of the integral of exp(logs) over time, the fraction between each instant and the next, by trapezoids."""
        log_areas = np.logaddexp(logs[1:], logs[:-1]) + np.log(np.diff(self.time_s))
        areas = np.exp(log_areas - log_areas.max())
        return areas / areas.sum()


class _LinearModels(NamedTuple):
    """The terms of the formula at the top of this file, with a row for each instant."""

    directions: Floats
    sd_m: Floats
    offset_m: Floats
    velocity_m_s: Floats

    @classmethod
    def blank(cls, count: int) -> _LinearModels:
        directions = np.tile(np.eye(3, INPUTS), (count, 1, 1))
        return cls(directions, np.ones((count, 3)), np.zeros((count, 3)), np.zeros((count, 3)))

    def put(self, rows: Ints, new: _LinearModels) -> None:
        for own, values in zip(self, new, strict=True):
            own[rows] = values

    def precision(self, radius_m: float, model_error_m: Floats | float = 0.0) -> Floats:
        """Of each coordinate, against the soft body. An error of the model itself makes that body wider."""
        return 1 / (self.sd_m**2 + radius_m**2 / 4 + model_error_m**2)

    def squared_rate(self, precision: Floats) -> Floats:
        """The square of the relative speed, in standard deviations a second."""
        return (self.velocity_m_s**2 * precision).sum(1)


@dataclass(frozen=True)
class ContactSearch:
    encounter: Encounter
    radius_m: float
    budget: Budget

    def solve(self, times_s: Floats, start_normals: Floats, slack_s: float = 0.0) -> Instants:
        """The design point at each time. With `slack_s`, each time may also move that far towards a closer one."""
        earliest_s, latest_s = times_s - slack_s, times_s + slack_s
        times_s, normals = times_s.copy(), start_normals.copy()
        models = _LinearModels.blank(len(times_s))
        is_reached = np.zeros(len(times_s), bool)
        rows = np.arange(len(times_s))  # those that are still being solved
        for iteration in range(1, _MAX_ITERATIONS + 1):
            is_reached[rows] = False
            in_orbit, model, miss_m = self._linearise(normals[rows], times_s[rows])
            rows = rows[in_orbit]
            model_error_m = _estimate_model_error_m(miss_m, iteration, moves_in_time=slack_s > 0)
            precision = model.precision(self.radius_m, model_error_m[:, None])

            best_wait_s = _find_best_wait_s(model, precision) if iteration <= _MAX_ITERATIONS_IN_TIME else 0.0
            wait_s = np.clip(times_s[rows] + best_wait_s, earliest_s[rows], latest_s[rows]) - times_s[rows]
            model = model._replace(offset_m=model.offset_m + model.velocity_m_s * wait_s[:, None])
            design_points = _find_design_points(model, precision)

            step_sigmas = np.linalg.norm(design_points - normals[rows], axis=1)
            step_sigmas += np.abs(wait_s) * np.sqrt(model.squared_rate(precision))
            normals[rows] = design_points
            times_s[rows] += wait_s
            models.put(rows, model)

            miss_sigmas = np.sqrt((model.offset_m**2 * precision).sum(1))
            narrowest_m = np.hypot(model.sd_m[:, -1], self.radius_m / 2)
            is_accurate = model_error_m < _MAX_MODEL_ERROR_FRACTION * narrowest_m
            is_reached[rows] = is_accurate & (miss_sigmas < MAX_SIGMAS)
            has_converged = is_accurate & (step_sigmas < _CONVERGED_SIGMAS)
            has_hope = (miss_sigmas < 2 * MAX_SIGMAS) | (iteration < _MIN_ITERATIONS)
            rows = rows[has_hope & ~has_converged]
            if not len(rows):
                break
        return self._describe(times_s, normals, models, is_reached)

    def _linearise(self, normals: Floats, times_s: Floats) -> tuple[Bools, _LinearModels, Floats]:
        """Which rows have both objects still in orbit. Of those, the models, widest axis first, and the true misses."""
        spend(self.budget, CALLS_PER_LINEARISATION * len(normals))
        relative, slopes = self.encounter.linearise(normals, times_s)
        in_orbit = np.asarray(np.isfinite(slopes).all((1, 2)))
        axes, sd_m, directions = np.linalg.svd(slopes[in_orbit], full_matrices=False)
        position_m, velocity_m_s = np.einsum("nij,nki->knj", axes, relative[in_orbit].reshape(-1, 2, 3))
        offset_m = position_m - sd_m * np.einsum("nij,nj->ni", directions, normals[in_orbit])
        return in_orbit, _LinearModels(directions, sd_m, offset_m, velocity_m_s), np.linalg.norm(position_m, axis=1)

    def _describe(self, times_s: Floats, normals: Floats, widest_first: _LinearModels, is_reached: Bools) -> Instants:
        """The probability of contact under each instant's last linear model."""
        models = _LinearModels(*(terms[:, ::-1] for terms in widest_first))
        precision = models.precision(self.radius_m)
        log_soft_density = (np.log(precision) - models.offset_m**2 * precision).sum(1) / 2
        tilt = ball.best_tilt(models.offset_m, models.sd_m, self.radius_m)
        log_inside = _integrate_over_hard_body(models, tilt, self.radius_m)
        return Instants(
            time_s=times_s,
            normals=normals,
            directions=models.directions,
            sd_m=models.sd_m,
            tilt=tilt,
            log_inside=np.where(is_reached, log_inside, -np.inf),
            log_soft_density=np.where(is_reached, log_soft_density, -np.inf),
            duration_s=1 / np.sqrt(models.squared_rate(precision) + _TINY),
            speed_m_s=np.linalg.norm(models.velocity_m_s, axis=1),
        )


def _estimate_model_error_m(miss_m: Floats, iteration: int, *, moves_in_time: bool) -> Floats:
    """How far off a linear model may be at contact, if it was made where the objects are `miss_m` apart.

    Over that length an orbit bends by about miss² / (its radius). A step that trusted the model beyond this would
    overshoot along a narrow axis. The allowance halves at each iteration, so that an instant at which the objects
    cannot meet shows its true Mahalanobis distance in the end, and is given up.
    """
    wait_error = _WAIT_ERROR_FRACTION if moves_in_time else 0.0
    return 0.5**iteration * miss_m * (miss_m / RADIUS_M + wait_error)


def _find_best_wait_s(models: _LinearModels, precision: Floats) -> Floats:
    """The change of time that makes the Mahalanobis distance least."""
    return -(models.velocity_m_s * precision * models.offset_m).sum(1) / (models.squared_rate(precision) + _TINY)


def _find_design_points(models: _LinearModels, precision: Floats) -> Floats:
    """One that lies far out of reach is pulled back, since its orbit may be no orbit at all."""
    points = -np.einsum("nij,ni->nj", models.directions, models.sd_m * precision * models.offset_m)
    lengths = np.maximum(np.linalg.norm(points, axis=1), 1)
    return points * np.minimum(1, 2 * MAX_SIGMAS / lengths)[:, None]


def _integrate_over_hard_body(models: _LinearModels, tilt: Floats, radius_m: float) -> Floats:
    """The log probability that the relative position lies within the radius: the mean weight of a few draws."""
    count = len(tilt)
    each = np.repeat(np.arange(count), len(_LATTICE))
    root_m = models.sd_m[each, :, None] * np.eye(3)
    _, log_weights = ball.draw(models.offset_m[each], root_m, tilt[each], radius_m, np.tile(_LATTICE, (count, 1)))
    return np.logaddexp.reduce(log_weights.reshape(count, -1), axis=1) - np.log(len(_LATTICE))
