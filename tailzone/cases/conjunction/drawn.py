"""The samples and curves that a conjunction's figures show."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import Generator

from tailzone import progress
from tailzone.arrays import Floats
from tailzone.cases.conjunction import result
from tailzone.cases.conjunction.estimator.costs import open_budget
from tailzone.cases.conjunction.estimator.method import estimate_roughly
from tailzone.cases.conjunction.estimator.passes import FastEstimate, straight_approaches
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.core.result import EstimateRecord
from tailzone.errors import InputError
from tailzone.estimators.core.estimate import Estimate
from tailzone.models.orbits.approach import closest
from tailzone.models.orbits.encounter import INPUTS, Encounter

_SAMPLES = 300
_FACTORS = (0.2, 0.5, 2.0, 5.0)
#: Over more turns than this, the distance is drawn at its passes alone, and the sweeps have no full probabilities.
_MANY_TURNS = 12
#: Points on each side of a pass, from the time that it takes up to a step of the even ones.
_POINTS_A_SIDE = 10
_EVEN_POINTS = 161


def collect_drawn(conjunction: Conjunction, estimate: Estimate, seed: int, *, sweeps: bool) -> result.Drawn:
    """`sweeps` adds short runs of the default method at other radii and covariance scales."""
    rng = np.random.default_rng([seed, 1])
    encounter, radius_m, plane = conjunction.encounter, conjunction.radius_m, conjunction.plane
    typical = rng.standard_normal((_SAMPLES, INPUTS))
    is_long = encounter.window_s > _MANY_TURNS * encounter.turn_s
    times_s, misses_m = _collisions(conjunction, estimate, rng)
    passes_s = conjunction.passes_s
    plane_record = None
    if plane:
        grid_s = _grid_of_nominal_pass(conjunction, passes_s)
        on_this_pass = (times_s >= grid_s[0]) & (times_s <= grid_s[-1])
        plane_record = result.PlaneRecord(
            miss_m=tuple(plane.miss_m),
            sd_m=tuple(plane.sd_m),
            typical_m=_rounded(_closest(encounter, typical, grid_s)[1] @ plane.axes.T),
            colliding_m=_rounded(misses_m[on_this_pass] @ plane.axes.T),
            share_elsewhere=float((~on_this_pass).sum() / max(len(times_s), 1)),
        )

    own = [(1.0, estimate)] if not conjunction.numbers.distributions else []
    factors = _FACTORS if sweeps and own and not is_long else ()
    by_radius = _sweep([(factor, encounter, factor * radius_m) for factor in factors], rng)
    by_scale = _sweep([(factor, encounter.scaled(factor), radius_m) for factor in factors], rng)
    curve = np.geomspace(0.1, 10, 41 if sweeps else 15) if plane else np.empty(0)
    return result.Drawn(
        distance=_pass_distances(conjunction) if is_long else _distances(conjunction, typical[:60], passes_s),
        plane=plane_record,
        collision_times_s=np.sort(times_s).round(6).tolist(),
        by_radius=result.SweepRecord(
            curve=_rounded(np.array([(f * radius_m, plane.probability(f * radius_m)) for f in curve if plane])),
            points=[(f * radius_m, EstimateRecord.of(found)) for f, found in own + by_radius],
        ),
        by_scale=result.SweepRecord(
            curve=_rounded(np.array([(f, plane.probability(radius_m, f)) for f in curve if plane])),
            points=[(f, EstimateRecord.of(found)) for f, found in own + by_scale],
        ),
        calls=2 * (len(typical) + len(times_s)) + sum(found.calls for _, found in by_radius + by_scale),
    )


def _collisions(conjunction: Conjunction, estimate: Estimate, rng: Generator) -> tuple[Floats, Floats]:
    """The times and relative positions of colliding samples of equal weight, where each is closest."""
    encounter, sample = conjunction.encounter, estimate.sample
    if sample is None or not len(sample.u) or conjunction.numbers.distributions:
        return np.empty(0), np.empty((0, 3))
    shuffled = rng.permutation(len(sample.u))
    rows = shuffled[np.searchsorted(np.cumsum(sample.shares[shuffled]), (np.arange(_SAMPLES) + 0.5) / _SAMPLES)]
    if not isinstance(estimate, FastEstimate):
        return _closest(encounter, sample.u[rows], encounter.grid_s)
    tracks, drawn_s = encounter.tracks(sample.u[rows]), estimate.sample_times_s[rows]
    times_s = straight_approaches(tracks.each_at(drawn_s), drawn_s, encounter.window_s, conjunction.radius_m).time_s
    return times_s, tracks.each_at(times_s)[:, :3]


def _sweep(variants: list[tuple[float, Encounter, float]], rng: Generator) -> list[tuple[float, Estimate]]:
    found = []
    for factor, encounter, radius_m in variants:
        with suppress(InputError), progress.watching(None):  # a point that needs a larger budget is left out
            found.append((factor, estimate_roughly(encounter, radius_m, open_budget(), rng)))
    return found


def _closest(encounter: Encounter, normals: Floats, grid_s: Floats) -> tuple[Floats, Floats]:
    """The times and relative positions of the samples' closest approaches, between the ends of `grid_s`."""
    approaches = closest(encounter.tracks(normals), grid_s)
    met = np.isfinite(approaches.distance_m)
    return approaches.time_s[met], encounter.tracks(normals[met]).each_at(approaches.time_s[met])[:, :3]


def _grid_of_nominal_pass(conjunction: Conjunction, passes_s: Floats) -> Floats:
    """The window's grid, as far as halfway to the passes before and after. Each of those has a plane of its own."""
    grid_s, time_s = conjunction.encounter.grid_s, conjunction.nominal.time_s
    others_s = passes_s[np.abs(passes_s - time_s) > grid_s[1] - grid_s[0]]
    halfway_s = (others_s + time_s) / 2
    start_s = halfway_s[halfway_s < time_s].max(initial=grid_s[0])
    end_s = halfway_s[halfway_s > time_s].min(initial=grid_s[-1])
    return np.unique(grid_s.clip(start_s, end_s))


def _pass_distances(conjunction: Conjunction) -> result.DistanceHistory:
    times_s = np.union1d(conjunction.passes_s, [conjunction.nominal.time_s])
    misses_m = _rounded(np.linalg.norm(conjunction.relative_at(times_s)[:, :3], axis=1))
    rounded_s = times_s.round(6).tolist()
    return result.DistanceHistory(
        time_s=rounded_s, nominal_m=misses_m, low_m=[], high_m=[], passes=list(zip(rounded_s, misses_m, strict=True))
    )


def _distances(conjunction: Conjunction, normals: Floats, passes_s: Floats) -> result.DistanceHistory:
    encounter = conjunction.encounter
    even_s = np.linspace(-0.5, 0.5, max(_EVEN_POINTS, len(encounter.grid_s))) * encounter.window_s
    step_s = even_s[1] - even_s[0]
    relative = conjunction.relative_at(np.append(passes_s, conjunction.nominal.time_s))[:-1]
    misses_m, speeds_m_s = np.linalg.norm(relative.reshape(-1, 2, 3), axis=2).T
    parts_s = [even_s, passes_s, np.array([conjunction.nominal.time_s])]
    for time_s, miss_m, speed_m_s in zip(passes_s, misses_m, speeds_m_s, strict=True):
        near_m = max(miss_m, conjunction.radius_m) / 2
        if near_m < speed_m_s * step_s:
            offsets_s = np.geomspace(near_m / speed_m_s, 2 * step_s, _POINTS_A_SIDE)
            parts_s += [time_s - offsets_s, time_s + offsets_s]
    times_s = np.unique(np.concatenate(parts_s).clip(even_s[0], even_s[-1]))
    positions_m = conjunction.encounter.tracks(np.vstack([np.zeros(INPUTS), normals])).at(times_s)[..., :3]
    distances_m = np.linalg.norm(positions_m, axis=-1)
    low_m, high_m = np.quantile(
        distances_m[np.isfinite(distances_m).all(1) | (np.arange(len(distances_m)) == 0)], [0.05, 0.95], axis=0
    )
    return result.DistanceHistory(
        time_s=times_s.round(6).tolist(),
        nominal_m=_rounded(distances_m[0]),
        low_m=_rounded(low_m),
        high_m=_rounded(high_m),
        passes=list(zip(passes_s.round(6).tolist(), _rounded(misses_m), strict=True)),
    )


def _rounded(values: Floats) -> Any:
    """Nested lists, to the six digits that a figure can use."""
    return np.reshape([float(f"{value:.6g}") for value in values.ravel()], values.shape).tolist()
