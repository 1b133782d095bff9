"""Zones from a fixed sample of points: certified where it suffices, and extrapolated, and marked so, beyond."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.extremes.tails import MIN_VALUES, TailFit, peaks_over_threshold
from tailzone.estimators.zones.from_runs import (
    METHOD,
    GivenRuns,
    Surroundings,
    certify_zones,
    enclose,
    inside,
    risk_bound,
    shaping_count,
)
from tailzone.estimators.zones.question import checked_risks
from tailzone.estimators.zones.zone import Zone, Zones

MIN_RUNS = 20
FARTHEST_REACH = 1e-3  # times 1/n: smaller risks are refused
_CORE_RISK = 0.25
_FEW_RUNS = 5000


@dataclass(frozen=True)
class SampleZones:
    zones: Zones
    shaping: GivenRuns
    held_out: GivenRuns  # had no part in the shape of a certified zone


def least_certified_risk(runs: int, confidence: float) -> float:
    """The exact bound on a zone that no held-out run leaves."""
    return -math.expm1(math.log1p(-confidence) / max(runs - shaping_count(runs), 1))


def sample_zones(
    points: Floats, risks: Sequence[float], confidence: float, seed: int, run_of: Ints | None = None
) -> SampleZones:
    """Points with the same `run_of` are one run, and the risk is that any of them is outside."""
    asked, runs = checked_risks(risks, confidence), GivenRuns.of(points, run_of)
    size, noun = len(runs), "points" if run_of is None else "runs"
    if size < MIN_RUNS:
        raise InputError(f"{size} {noun} are too few for a zone; give {MIN_RUNS} or more")
    _check_points(points)
    certified_from = least_certified_risk(size, confidence)
    beyond = sorted({risk for risk in asked if risk < certified_from}, reverse=True)
    least = FARTHEST_REACH / size if size >= MIN_VALUES else certified_from
    if beyond and beyond[-1] < least * (1 - 1e-9):
        raise InputError(
            f"a risk of {beyond[-1]:g} lies too far beyond {size:,} {noun}, even to extrapolate; ask for "
            f"{_rounded_up(least):g} or more, or give {_runs_needed(beyond[-1], confidence):,} {noun} to certify it"
        )
    sized = sorted({_CORE_RISK, *asked} - set(beyond) if beyond else set(asked)) or [_CORE_RISK]
    rng = np.random.default_rng(seed)
    shaping, held_out = runs.split(rng)
    zones = certify_zones(shaping, held_out, sized, confidence, rng)
    warnings = [
        f"the zone for risk {zone.risk:g} is not verified: its risk may be as high as {zone.risk_bound:.2g}; give more "
        f"{noun}"
        for zone in zones.values()
        if zone.risk in asked and not zone.verified
    ]
    if beyond:
        halo = _Halo(zones[sized[-1] if _CORE_RISK in beyond else _CORE_RISK].polygon, runs)
        inner = zones[sized[0]].polygon
        for risk in beyond:
            zones[risk] = halo.zone(risk, confidence, inner, held_out)
            inner = zones[risk].polygon
            warnings.append(
                f"the zone for risk {risk:g} is EXTRAPOLATED from a fitted tail, not verified: a cause too rare to "
                f"show in {size:,} {noun} is not covered. They certify no risk below {_rounded_up(certified_from):g}; "
                f"this one needs {_runs_needed(risk, confidence):,} {noun} or more"
            )
        warnings += [f"the extrapolation is doubtful: {doubt}" for doubt in halo.tail.doubts]
    chosen = tuple(zones[risk] for risk in asked)
    return SampleZones(Zones(chosen, size, METHOD, confidence, tuple(warnings)), shaping, held_out)


class _Halo:
    """Zones that lie within some distance of a core."""

    def __init__(self, core: shapely.Geometry, runs: GivenRuns) -> None:
        self._around = Surroundings(core, runs.points)
        within = self._around.holds(runs.points)
        needed = ~within | (len(runs) < _FEW_RUNS)  # among many runs, the tail lies wholly outside the core
        distances = np.zeros(len(runs.points))
        distances[needed] = self._around.distances(runs.points[needed])
        # In order, since the order of the runs here says nothing of their independence.
        self.tail: TailFit = peaks_over_threshold(np.sort(runs.worst(np.where(within, -distances, distances).round(9))))

    def zone(self, risk: float, confidence: float, inner: shapely.Geometry, held_out: GivenRuns) -> Zone:
        """Out to the one-sided upper bound of the distance that is passed with probability `risk`."""
        piece = self.tail.pieces[0]
        reach = max(piece.fit.level_bounds(piece.rate(risk), max(2 * confidence - 1, 0.01))[1], 0.0)
        polygon = enclose(self._around.within(reach), inner)
        bound = float(risk_bound(held_out.count_outside(polygon), len(held_out), confidence))
        value = piece.probability(piece.fit.rate_above(reach))
        residual = Estimate(value, math.nan, partial(self.tail.probability_bounds, reach), "approximate", method="pot")
        return Zone(risk, polygon, residual, bound)


def count_outside(polygon: shapely.Geometry, points: Floats) -> int:
    return int(np.count_nonzero(~inside(polygon, points)))


def gaussian_ellipse(points: Floats, deviations: float) -> shapely.Polygon:
    """The ellipse of the points' mean and covariance. A Gaussian leaves it with probability exp(−deviations² / 2)."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    circle = deviations * np.column_stack([np.cos(angles), np.sin(angles)])
    variances, axes = np.linalg.eigh(np.cov(points.T))
    return shapely.Polygon(points.mean(axis=0) + circle * np.sqrt(variances.clip(0)) @ axes.T)


def _check_points(points: Floats) -> None:
    if not (np.abs(points) < 1e100).all():
        raise InputError("some coordinates are beyond 1e100; fix or rescale them")
    if points.std(axis=0).min() < 1e-100 or np.abs(np.corrcoef(points.T)).min() > 1 - 1e-12:
        raise InputError("the points lie on one line, which has no area; check the columns, or use `tailzone tail`")


def _runs_needed(risk: float, confidence: float) -> int:
    held_out = math.log1p(-confidence) / math.log1p(-risk)
    return int(_rounded_up(held_out + shaping_count(2 * math.ceil(held_out))))


def _rounded_up(number: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return float(f"{math.ceil(number / unit - 1e-9) * unit:.2g}")
