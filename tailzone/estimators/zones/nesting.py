"""From shaping and fresh samples to nested zones, with a warning for each that cannot be verified."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import ModelError
from tailzone.estimators.core.estimate import with_doubts
from tailzone.estimators.sampling.resampling import systematic_resample
from tailzone.estimators.zones.cloud import WeightedOutputs, worst_piece
from tailzone.estimators.zones.methods import ZoneMethod
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.shaping.field import RegionFamily
from tailzone.estimators.zones.sizing import FreshSample, Sizer, checkpoints, contains
from tailzone.estimators.zones.zone import Zone, Zones

_TYPICAL_POINTS = 2000
_SEEN_OFTEN = 100  # a mode that mattered to a risk of so many in all the calls would have been met by ordinary draws


def shape(
    method: ZoneMethod,
    cloud: WeightedOutputs,
    scores: Floats,
    risks: Sequence[float],
    rng: np.random.Generator,
    given: RegionFamily | None = None,
) -> dict[float, RegionFamily]:
    """A family of regions for each risk, from the largest risk down."""
    if not cloud.finite.any():
        raise ModelError("no run of the model gave a finite point, so there is no zone to draw; fix the model")
    if cloud.pieces.shape[1] > 1:
        cloud, scores = _outermost_first(method, cloud)
    finite = cloud.finite
    falling = sorted(set(risks), reverse=True)
    return {risk: given or method.family(cloud[finite], scores[finite], risk, rng) for risk in falling}


def _outermost_first(method: ZoneMethod, runs: WeightedOutputs) -> tuple[WeightedOutputs, Floats]:
    """Every piece, with its run's weight over the square of its rank in that run; and its score.

    On the contour of the least zone, the density of runs with one piece there and the rest inside is the same all
    round. The other pieces only fill the middle.
    """
    pieces, rows = runs.distinct_pieces()
    scores = method.score(pieces)
    ranks = np.full(len(pieces), np.inf)
    np.minimum.at(ranks, rows, np.argsort(np.argsort(-scores[rows], axis=1, kind="stable"), axis=1) + 1)
    return WeightedOutputs(pieces.points, pieces.weights / ranks**2), scores


def nested_zones(
    method: ZoneMethod,
    name: str,
    pilot: PilotSample,
    families: Mapping[float, RegionFamily],
    check: FreshSample,
    risks: Sequence[float],
    confidence: float,
    shaping_calls: int,
    calls: int,
    rng: np.random.Generator,
) -> Zones:
    shaping = pilot.cloud
    doubts: dict[float, str] = {}
    cloud = shaping if shaping.finite.all() else shaping[shaping.finite]
    zones: dict[float, Zone] = {}
    sizers: dict[float, Sizer] = {}
    inner = None
    for risk, family in families.items():
        own = worst_piece(family.scores, cloud.points)
        level = min(
            cloud.level(own, risk), float(own[np.isfinite(own)].max(initial=0 if np.isinf(own).all() else -np.inf))
        )
        sizer = sizers[risk] = Sizer(family, check.for_risk(risk), risk, confidence, inner)
        zone = sizer.calibrated(level) if method.calibrate else sizer.at(level + 1e-9 * abs(level))
        if method.cuts_at_density:
            zone = replace(zone, density_threshold=-level)
        if zone.verified and (doubt := _doubt(zone, pilot, calls)):
            doubts[risk] = f"the zone for risk {risk:g} is not verified: {doubt}; try a budget of {_larger(calls):,}"
            zone = replace(zone, residual=with_doubts(zone.residual, doubt), risk_bound=1.0)
        zones[risk] = replace(zone, residual=replace(zone.residual, method=name, calls=calls - shaping_calls))
        inner = zones[risk].polygon
    return Zones(
        zones=tuple(zones[risk] for risk in risks),
        calls=calls,
        method=name,
        confidence=confidence,
        warnings=tuple(
            doubts.get(zone.risk) or _why(zone, method, check, confidence, calls)
            for zone in zones.values()
            if not zone.verified
        ),
        checkpoints=checkpoints([sizers[risk] for risk in risks], shaping_calls, calls - shaping_calls),
        typical_points=rng.permutation(
            cloud.points[np.unique(systematic_resample(cloud.weights, _TYPICAL_POINTS, rng))].reshape(-1, 2)
        ),
        cloud=shaping.joined(check.cloud),
    )


def _doubt(zone: Zone, pilot: PilotSample, calls: int) -> str | None:
    """What the shaping calls know against a zone that the fresh samples have passed."""
    outliers = int((~contains(zone.polygon, pilot.outlier_modes.unexplained)).sum())
    if outliers and zone.risk * calls < _SEEN_OFTEN:
        return f"{outliers:,} of the runs landed outside it by ways that there were too few calls to follow up"
    return None


def _why(zone: Zone, method: ZoneMethod, check: FreshSample, confidence: float, calls: int) -> str:
    start = f"the zone for risk {zone.risk:g} is not verified: its risk may be as high as {zone.risk_bound:.2g}"
    lost = float(check.cloud.weights[~check.cloud.finite].sum())
    if lost > zone.risk / 2:
        return f"{start}, since runs that fail or give no finite point have a probability of {lost:.2g}; fix the model"
    if not method.calibrate:
        return f"{start}, since it was cut on the samples that shaped it; set calibrate=True"
    if check.unseen is None:
        # Twice the samples that a zone left by none of them needs, so that a few may fall outside.
        fresh = -2 * math.log1p(-confidence) / zone.risk
        needed = max(fresh / (1 - (method.shaping_share or 0.5)), 2 * calls)
        return f"{start}; plain sampling needs a budget of about {_round_up(needed):,} for it"
    return f"{start}; try a budget of {_larger(calls):,}"


def _larger(calls: int) -> int:
    return _round_up(max(4 * calls, 20_000))


def _round_up(number: float) -> int:
    unit = 10 ** max(math.floor(math.log10(number)) - 1, 0)
    return int(math.ceil(number / unit) * unit)
