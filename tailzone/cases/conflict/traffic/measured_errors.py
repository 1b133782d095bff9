"""The growth of prediction errors in a recording, and whether their tails are normal."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from tailzone.arrays import Floats
from tailzone.cases.conflict.result import MeasuredError
from tailzone.models.aircraft.prediction import prediction_errors
from tailzone.models.aircraft.reports import Reports

MIN_FLIGHTS = 10

# In the order of `prediction_errors`: each one's name, its unit, and the least spread that reports can resolve.
ERRORS = (
    ("along track", "nmi", 0.15),
    ("across track", "nmi", 0.15),
    ("vertical", "ft", 150.0),
    ("vertical, not level", "ft", 150.0),
)

_MAX_LOOKAHEAD_MIN = 20
_TAIL_MIN = 5
_MAX_TRACKS = 1000
_FALSE_ALARM = 1e-3
_NORMAL_SAMPLES = 10_000
_TAIL_POINTS = 60
_RESAMPLES = 400


def measure_errors(tracks: list[Reports], horizon_min: float) -> list[MeasuredError]:
    """Those of the four errors that enough flights show."""
    lookaheads_min = np.arange(1.0, min(max(horizon_min, 1), _MAX_LOOKAHEAD_MIN) + 0.5)
    tracks = [track for track in tracks if len(track) > 1]
    errors = [prediction_errors(track, lookaheads_min.tolist()) for track in tracks[:: 1 + len(tracks) // _MAX_TRACKS]]
    measured = (_measure([own[:, :, axis] for own in errors], lookaheads_min, *ERRORS[axis]) for axis in range(4))
    return [error for error in measured if error] if errors else []


def has_heavy_tail(errors: Floats, min_spread: float) -> bool:
    """Whether independent errors lie far out more often than a centred normal's do.

    Their root mean square feels the tail, and their median size does not. The ratio of the two is compared with that
    of simulated normal samples, of which about 1 in 1,000 are called heavy.
    """
    return bool(_tail_ratio(errors, min_spread) > _critical_ratio(len(errors)))


def _tail_ratio(errors: Floats, min_spread: float) -> Floats:
    core = np.median(np.abs(errors), axis=-1) / ndtri(0.75)
    return np.sqrt(np.mean(errors**2, axis=-1)) / np.maximum(core, min_spread)


@cache
def _critical_ratio(count: int) -> float:
    rng = np.random.default_rng(0)
    ratios = [_tail_ratio(rng.standard_normal((_NORMAL_SAMPLES // 10, count)), 0.0) for _ in range(10)]
    return float(np.quantile(ratios, 1 - _FALSE_ALARM))


def _measure(
    errors: list[Floats], lookaheads_min: Floats, name: str, unit: str, min_spread: float
) -> MeasuredError | None:
    """`errors` has (start, look-ahead) for each flight. The growth is the root mean square of error over time."""
    counts = np.array([np.isfinite(own).sum(axis=0) for own in errors])
    usable = (counts > 0).sum(axis=0) >= MIN_FLIGHTS
    if not usable.any():
        return None
    errors = [own[:, usable] for own in errors if np.isfinite(own[:, usable]).any()]
    lookaheads_min = lookaheads_min[usable]
    counts = np.array([np.isfinite(own).sum(axis=0) for own in errors])
    squares = np.array([np.nansum(own**2, axis=0) for own in errors])
    # A flight's errors depend on each other, so whole flights are resampled.
    sums, totals = (squares / lookaheads_min**2).sum(axis=1), counts.sum(axis=1)
    picks = np.random.default_rng(0).integers(len(errors), size=(_RESAMPLES, len(errors)))
    low, high = np.sqrt(np.quantile(sums[picks].sum(axis=1) / totals[picks].sum(axis=1), [0.025, 0.975]))
    spreads = np.sqrt(squares.sum(axis=0) / counts.sum(axis=0))

    column = int(np.abs(lookaheads_min - _TAIL_MIN).argmin())
    by_flight = [own[np.isfinite(own[:, column]), column] for own in errors]
    sizes = np.sort(np.abs(np.concatenate(by_flight)))[::-1]
    ranks = np.unique(np.geomspace(1, len(sizes), _TAIL_POINTS).round().astype(int))
    return MeasuredError(
        name=name,
        unit=unit,
        growth_per_min=float(f"{np.sqrt(sums.sum() / totals.sum()):.3g}"),
        growth_interval=(float(f"{low:.3g}"), float(f"{high:.3g}")),
        flights=len(errors),
        lookaheads_min=lookaheads_min.tolist(),
        spreads=spreads.round(4).tolist(),
        tail_min=lookaheads_min[column],
        tail=list(zip(sizes[ranks - 1].round(4).tolist(), (ranks / len(sizes)).tolist(), strict=True)),
        heavy=has_heavy_tail(np.array([own[len(own) // 2] for own in by_flight if len(own)]), min_spread),
    )
