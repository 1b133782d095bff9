"""An orbit given as a table. It is interpolated within each segment, and never extrapolated."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.models.orbits import elements
from tailzone.models.orbits.bodies import Body, EquinoctialBody, OrbitCloud
from tailzone.models.orbits.covariance import Swing, square_root
from tailzone.models.orbits.kepler import propagate
from tailzone.models.orbits.transition import move, path_axes, path_transition

_NODES = 4
#: Times are written to the millisecond.
TOLERANCE_S = 2e-3


@dataclass(frozen=True, eq=False)
class Segment:
    """States on inertial axes, for use from `start_s` to `stop_s`. Covariances are on their own states' TNW axes."""

    times_s: Floats
    states: Floats
    start_s: float
    stop_s: float
    covariance_times_s: Floats
    covariances: Floats

    def interpolate(self, times_s: Floats) -> Floats:
        """Two-body motion from the state before, plus Hermite's polynomial through what that leaves at four states.

        The polynomial has only the perturbations to follow, so coarse steps and few states serve too.
        """
        rows = self._steps(times_s)
        after_s = times_s - self.times_s[rows]
        states = propagate(self.states[rows], after_s[:, None])[:, 0]
        if len(self.times_s) > 1:
            steps_s, coefficients = self._polynomials
            values, slopes = _powers(after_s / steps_s[rows], coefficients.shape[1])
            states[:, :3] += np.einsum("kp,kpi->ki", values, coefficients[rows])
            states[:, 3:] += np.einsum("kp,kpi->ki", slopes, coefficients[rows]) / steps_s[rows, None]
        return states

    def _steps(self, times_s: Floats) -> Ints:
        return np.clip(np.searchsorted(self.times_s, times_s) - 1, 0, max(len(self.times_s) - 2, 0))

    @cached_property
    def _polynomials(self) -> tuple[Floats, Floats]:
        """Each step's length, and its polynomial in the fraction of that step."""
        steps_s, nodes = np.diff(self.times_s), min(_NODES, len(self.times_s))
        rows = np.clip(np.arange(len(steps_s)) - 1, 0, len(self.times_s) - nodes)[:, None] + np.arange(nodes)
        after_s = self.times_s[rows] - self.times_s[:-1, None]
        left = self.states[rows] - propagate(self.states[:-1], after_s)
        matrices = np.concatenate(_powers(after_s / steps_s[:, None], 2 * nodes), axis=1)
        wanted = np.concatenate([left[..., :3], left[..., 3:] * steps_s[:, None, None]], axis=1)
        return steps_s, np.linalg.solve(matrices, wanted)

    def error_m(self, time_s: float) -> float:
        """A generous measure of the interpolation's error: half its miss at a nearby state that is left out."""
        step, count = int(self._steps(np.array([time_s]))[0]), len(self.times_s)
        misses_m = [0.0]
        for row in {step, step + 1} & set(range(1, count - 1)):
            kept = [other for other in range(max(row - _NODES, 0), min(row + _NODES, count)) if other != row]
            thinned = replace(self, times_s=self.times_s[kept], states=self.states[kept])
            miss = thinned.interpolate(self.times_s[row : row + 1])[0] - self.states[row]
            misses_m.append(float(np.linalg.norm(miss[:3])))
        if count == 2:  # a cubic's error on a perturbation that turns twice an orbit
            off_m, angle_rad = self._departure(0)
            misses_m.append(off_m * angle_rad**2 / 24)
        return float(max(misses_m)) / 2

    def perturbation(self, time_s: float) -> float:
        """The acceleration that two-body motion leaves unexplained in the step round this time, over gravity."""
        if len(self.times_s) < 2:
            return 0.0
        step = int(self._steps(np.array([time_s]))[0])
        off_m, angle_rad = self._departure(step)
        fall_m = np.linalg.norm(self.states[step, :3]) * angle_rad**2 / 2
        return float(off_m / (fall_m + 1e3))  # over a short step, the file's rounding would pass for a force

    def _departure(self, step: int) -> tuple[float, float]:
        """How far a step ends from two-body motion, and its angle round the orbit."""
        state, step_s = self.states[step], self.times_s[step + 1] - self.times_s[step]
        off_m = float(np.linalg.norm((move(state, step_s) - self.states[step + 1])[:3]))
        return off_m, elements.circular_rate_rad_s(state) * step_s

    def covariance(self, time_s: float) -> Floats | None:
        """On inertial axes; None outside the covariances' span.

        The two neighbours are carried to the time and blended (Tanygin 2014), which keeps the result positive and its
        long axis on the path.
        """
        known_s = self.covariance_times_s
        if not len(known_s) or not known_s[0] - TOLERANCE_S <= time_s <= known_s[-1] + TOLERANCE_S:
            return None
        place = float(np.interp(time_s, known_s, np.arange(len(known_s))))
        before, fraction = int(place), place % 1
        blended = (1 - fraction) * self._carry(before, time_s)
        if fraction:
            blended += fraction * self._carry(before + 1, time_s)
        axes = path_axes(self.interpolate(np.array([time_s]))[0])
        return axes @ blended @ axes.T

    def _carry(self, row: int, time_s: float) -> Floats:
        """A covariance without an orbit's velocity errors would lose its shape, so it is held on its axes."""
        covariance = self.covariances[row]
        state = self.interpolate(self.covariance_times_s[row : row + 1])[0]
        if not covariance[3:].any() or not Swing.of(state, path_axes(state) @ square_root(covariance)[0]).is_an_orbits:
            return covariance
        matrix = path_transition(state, time_s - self.covariance_times_s[row])
        return matrix @ covariance @ matrix.T


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """Segments in order of time. Where two share an instant, as at a burn, the later one holds."""

    segments: tuple[Segment, ...]

    def find_segment(self, time_s: float) -> Segment | None:
        return next((one for one in reversed(self.segments) if _holds(one, np.array(time_s))), None)

    def at(self, times_s: Floats) -> Floats:
        """`(k, 6)` states; NaN outside every segment."""
        states = np.full((len(times_s), 6), np.nan)
        for segment in self.segments:
            if len(rows := np.flatnonzero(_holds(segment, times_s))):
                states[rows] = segment.interpolate(times_s[rows])
        return states

    def span_s(self, time_s: float) -> tuple[float, float]:
        """The ends of the unbroken stretch round a time that it covers."""
        start_s = stop_s = time_s
        for segment in self.segments:
            if segment.start_s - TOLERANCE_S <= stop_s < segment.stop_s:
                stop_s = segment.stop_s
        for segment in reversed(self.segments):
            if segment.start_s < start_s <= segment.stop_s + TOLERANCE_S:
                start_s = segment.start_s
        return start_s, stop_s


def _powers(fractions: Floats, count: int) -> tuple[Floats, Floats]:
    """The first powers of each fraction, and their slopes, on a new last axis."""
    degrees = np.arange(count)
    return fractions[..., None] ** degrees, degrees * fractions[..., None] ** np.maximum(degrees - 1, 0)


def _holds(segment: Segment, times_s: Floats) -> Bools:
    return (times_s >= segment.start_s - TOLERANCE_S) & (times_s <= segment.stop_s + TOLERANCE_S)


@dataclass(frozen=True, eq=False)
class EphemerisBody(Body):
    """It follows its ephemeris. Its errors move as two-body orbits about it, from the nearest of its anchors."""

    ephemeris: Ephemeris
    anchors: tuple[EquinoctialBody, ...]

    def draw(self, normals: Floats) -> EphemerisCloud:
        return EphemerisCloud(self, normals)

    def scaled(self, scale: float) -> Self:
        return replace(super().scaled(scale), anchors=tuple(anchor.scaled(scale) for anchor in self.anchors))

    def with_factor(self, factor: Floats) -> Self:
        """Of a body with one anchor. Several would each need a factor of their own."""
        (anchor,) = self.anchors
        return replace(self, factor=factor, anchors=(anchor.with_factor(factor),))

    def age_s(self, times_s: Floats) -> Floats:
        return times_s - np.array([anchor.epoch_s for anchor in self.anchors])[self.nearest_anchors(times_s)]

    def nearest_anchors(self, times_s: Floats) -> Ints:
        epochs_s = np.array([anchor.epoch_s for anchor in self.anchors])
        return np.searchsorted((epochs_s[1:] + epochs_s[:-1]) / 2, times_s)


@dataclass(frozen=True, eq=False)
class EphemerisCloud(OrbitCloud):
    body: EphemerisBody
    normals: Floats

    def __len__(self) -> int:
        return len(self.normals)

    def take(self, rows: Ints) -> EphemerisCloud:
        return EphemerisCloud(self.body, self.normals[rows])

    def at(self, times_s: Floats) -> Floats:
        flat_s = times_s.ravel()
        nearest, tabled = self.body.nearest_anchors(flat_s), self.body.ephemeris.at(flat_s)
        states = np.empty((len(self), times_s.shape[-1], 6))
        for number in np.unique(nearest):
            anchor, own = self.body.anchors[number], np.flatnonzero(nearest == number)
            perturbed = tabled[own] - propagate(anchor.state[None], flat_s[own] - anchor.epoch_s)[0]
            if times_s.ndim == 1:
                states[:, own] = anchor.draw(self.normals).at(flat_s[own]) + perturbed
            else:
                rows, columns = np.divmod(own, times_s.shape[1])
                states[rows, columns] = anchor.draw(self.normals[rows]).at(flat_s[own, None])[:, 0] + perturbed
        return states
