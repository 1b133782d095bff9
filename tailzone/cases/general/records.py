"""An estimator's answer, as it is stored."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailzone.cases.core.drivers import Drivers, drivers_of
from tailzone.cases.core.result import EstimateRecord
from tailzone.cases.core.zone_records import zone_fields
from tailzone.cases.general.result import EstimateAnswer, FailureModeRecord, GeneralZonesAnswer, TailPoint

if TYPE_CHECKING:
    from tailzone.estimators.core.asked import Asked
    from tailzone.estimators.core.estimate import Estimate
    from tailzone.estimators.zones.zone import Zones

_CURVE_POINTS = 60
# The curve past the answer ends where fewer effective points, or less of the event, remain.
_MIN_EFFECTIVE_POINTS, _MIN_FRACTION = 30, 1e-3


def record_estimate(estimate: Estimate, *, details: bool = True) -> EstimateAnswer:
    """An estimate that does not know its question, such as a zone's residual, is stored as a plain number."""
    record, asked = EstimateRecord.of(estimate), estimate.asked
    if asked is None:
        return EstimateAnswer(method=estimate.method, estimate=record)
    sign = 1.0 if asked.upper_tail else -1.0
    stages = [
        TailPoint(level=sign * step.level, probability=step.probability)
        for step in estimate.steps
        if np.isfinite(step.level) and 0 < step.probability <= 1
    ]
    has_curve = asked.inputs is not None and asked.question != "mean"
    return EstimateAnswer(
        method=estimate.method,
        probability=record if asked.question == "probability" else None,
        quantile=record if asked.question == "quantile" else None,
        mean=record if asked.question == "mean" else None,
        threshold=asked.threshold,
        quantile_risk=asked.risk,
        upper_tail=asked.upper_tail,
        stages=stages[:: 1 + len(stages) // _CURVE_POINTS] if has_curve else [],
        beyond=_trace_beyond(estimate, asked.risk or estimate.value, sign) if has_curve else [],
        modes=[FailureModeRecord(**vars(mode)) for mode in estimate.modes] or None,
        drivers=_find_drivers(estimate, asked) if details else None,
    )


def record_zones(zones: Zones, *, details: bool = True) -> GeneralZonesAnswer:
    widest = min(zones, key=lambda zone: zone.risk)
    drivers = _find_drivers(widest.residual, zones.asked) if details else None
    return GeneralZonesAnswer(**zone_fields(zones), method=zones.method, drivers=drivers)


def _find_drivers(event: Estimate, asked: Asked | None) -> Drivers | None:
    return drivers_of(event, asked.inputs) if asked and asked.inputs else None


def _trace_beyond(estimate: Estimate, probability: float, sign: float) -> list[TailPoint]:
    """The tail past the answer, from the run's weighted points in the event, for as far as enough of them remain."""
    sample = estimate.sample
    if sample is None or not len(sample.scores) or not probability:
        return []
    order = np.argsort(-sample.scores, kind="stable")
    levels, weights = sample.scores[order], sample.shares[order]
    fractions = np.cumsum(weights)
    has_enough = fractions**2 > _MIN_EFFECTIVE_POINTS * np.cumsum(weights**2)
    sound = np.flatnonzero(has_enough & np.isfinite(levels) & (fractions > _MIN_FRACTION))
    if not len(sound):
        return []
    picks = np.searchsorted(fractions[sound], np.geomspace(fractions[sound[0]], fractions[sound[-1]], _CURVE_POINTS))
    return [
        TailPoint(level=sign * levels[row], probability=probability * fractions[row])
        for row in sound[np.unique(picks.clip(max=len(sound) - 1))][::-1]
    ]
