"""A tail probability or quantile from a file of values."""

import math
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.core.result import EstimateRecord, finite
from tailzone.cases.samples.result import FitRecord, ShapeRecord, TailLevelRecord, ValuesResult
from tailzone.cases.samples.scenario import ValuesRequest
from tailzone.estimators.core.estimate import Estimate
from tailzone.estimators.extremes import independence, tails
from tailzone.estimators.extremes.tails import TailFit
from tailzone.formats.notes import Note, Notes

ENOUGH_TO_COUNT = 100  # values in the event, from which `auto` assumes no distribution
_CURVE_POINTS = 40


def answer_tail(request: ValuesRequest, values: Floats, column: str) -> ValuesResult:
    sign = request.sign
    level = request.below if request.above is None else request.above
    ordered = np.sort(sign * values)
    # With no question, the level that is as rare as the sample can tell.
    risk = request.quantile_risk or 10.0 ** -math.ceil(math.log10(len(values) + 0.5) - 1e-3)
    if level is None:
        counted, hits = tails.counted_quantile(ordered, risk), risk * len(values)
    else:
        counted = tails.counted_probability(ordered, sign * level)
        hits = counted.value * len(values)
    tail = _fit_tail(request, sign * values, hits)
    answer: dict[str, Any]
    if level is None:
        estimate = counted if tail is None else tail.quantile(risk)
        answer = {"quantile": _record(estimate, sign), "counted": _record(counted, sign), "quantile_risk": risk}
    else:
        estimate = counted if tail is None else tail.probability(sign * level)
        answer = {"probability": _record(estimate), "counted": _record(counted), "level": level}
    result = ValuesResult(
        **request.header(),
        **answer,
        title=f"Tail of {column}, from {len(values):,} values",
        method="count" if tail is None or estimate.status == "ok" else tail.method,
        warnings=list(estimate.warnings),
        samples=len(values),
        column=column,
        upper_tail=sign > 0,
        observed=_observed(ordered, sign),
        mean_excess=_mean_excess(ordered, sign),
        fit=None if tail is None else _fit_record(tail, sign, risk if level is None else estimate.value),
    )
    # Block maxima allow for a series, but the count that answers for a common event does not.
    counted_series = request.by_blocks and result.method == "count" and not independence.is_sorted(values)
    if counted_series and independence.serial_correlation(values) > 0:
        doubt = "this event is so common that it was counted, and the rows are not independent; thin them"
        return result.with_notes(Notes([Note("doubt", "rows-dependent", doubt)]))
    return result


def _fit_tail(request: ValuesRequest, values: Floats, hits: float) -> TailFit | None:
    """Of the upper tail of `values`; None where a count answers better."""
    if request.by_blocks:
        return tails.block_maxima(values, request.block_size, np.random.default_rng(request.seed))
    if request.method == "pot" or request.threshold is not None:
        threshold = None if request.threshold is None else request.sign * request.threshold
        return tails.peaks_over_threshold(values, threshold)
    if hits >= min(ENOUGH_TO_COUNT, len(values) / 10) or len(values) < tails.MIN_VALUES:
        return None
    tail = tails.peaks_over_threshold(values)
    # Tied values mislead a fit, but not a count. Values that come in runs mislead both, so that doubt stays.
    tied = len(np.unique(tail.values[-tail.fit.count :])) < tail.fit.count / 2
    return None if tail.doubts and tied and hits >= 1 else tail


def _record(estimate: Estimate, sign: float = 1.0) -> EstimateRecord:
    low, high = sorted(sign * end for end in estimate.interval())
    changes = {"value": finite(sign * estimate.value), "low": finite(low), "high": finite(high)}
    return EstimateRecord.of(estimate).model_copy(update=changes)


def _ranks(low: int, high: int, count: int) -> list[int]:
    return list(np.unique(np.geomspace(low, high, count).round().astype(int)).tolist()) if high >= low else []


def _observed(ordered: Floats, sign: float) -> list[TailLevelRecord]:
    size = len(ordered)
    return [
        TailLevelRecord(
            chance=(rank - 0.3) / (size + 0.4), level=sign * ordered[-rank]
        )  # the median of its true probability
        for rank in _ranks(1, size, 250)
    ]


def _mean_excess(ordered: Floats, sign: float) -> list[tuple[float, float, float]]:
    excesses = ((ordered[-rank - 1], ordered[-rank:] - ordered[-rank - 1]) for rank in _ranks(5, len(ordered) // 2, 60))
    return [(sign * start, excess.mean(), excess.std(ddof=1) / math.sqrt(len(excess))) for start, excess in excesses]


def _fit_record(tail: TailFit, sign: float, rarest: float) -> FitRecord:
    piece, size = tail.pieces[0], len(tail.values)
    least = max(min(rarest or 1, tails.TRUSTED_REACH * 10 / size) / 3, 1e-9 / size)
    curve = []
    for probability in np.geomspace(min(0.9 * piece.fit.count / size, 0.5), least, _CURVE_POINTS).tolist():
        low, high = sorted(sign * end for end in tail.level_bounds(probability, 0.95))
        level = sign * piece.fit.level_passed(piece.rate(probability))
        curve.append(TailLevelRecord(chance=probability, level=finite(level), low=finite(low), high=finite(high)))
    shapes = [
        ShapeRecord(count=fit.count, shape=fit.shape, low=low, high=high)
        for fit in (piece.fit, *tail.tried)
        for low, high in [fit.shape_bounds(0.95)]
    ]
    return FitRecord(
        **dict(shapes[0]),
        threshold=None if piece.maxima else sign * piece.fit.origin,
        block_size=piece.per if piece.maxima else None,
        end=finite(sign * piece.fit.end),
        misfit=piece.fit.misfit,
        curve=curve,
        tried=shapes[1:],
    )
