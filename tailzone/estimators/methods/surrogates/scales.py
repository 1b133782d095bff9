"""A surrogate's scales for the limit-state values: finite, zero at the threshold, and perhaps compressed."""

from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.sampling import checks

_MAX_TIES = 0.1  # fraction of repeated values beyond which a likelihood cannot compare scales


@dataclass(frozen=True)
class Scales:
    """Increasing maps of the limit-state values, a column each. The event is a positive value on all of them."""

    values: Floats  # (points, scales)
    log_slopes: Floats  # (scales,): the log Jacobian of each map, which makes their likelihoods comparable


def scales(values: Floats, threshold: float) -> Scales:
    """The plain scale, and compressed ones for outputs that span orders of magnitude or have poles."""
    values, threshold = finite(values, threshold)
    maps = [(values - threshold, np.zeros(len(values)))]
    if len(np.unique(values)) >= (1 - _MAX_TIES) * len(values):
        if (np.sign(values) * np.sign(threshold) > 0).all():
            logs = np.log(np.abs(values))
            maps.append((np.sign(threshold) * (logs - np.log(abs(threshold))), -logs))
        for centre in (float(np.median(values)), threshold):
            width = np.median(np.abs(values - centre))
            scaled = np.arcsinh((values - centre) / width) - np.arcsinh((threshold - centre) / width)
            maps.append((scaled, -np.log(np.hypot(values - centre, width))))
    sizes = np.array([np.abs(scaled).max() or 1.0 for scaled, _ in maps])
    log_slopes = np.array([slopes.sum() for _, slopes in maps]) - len(values) * np.log(sizes)
    return Scales(np.column_stack([scaled for scaled, _ in maps]) / sizes, log_slopes)


def step_doubts(values: Floats, threshold: float) -> list[str]:
    """A smooth surrogate misplaces a boundary where the output is flat on the safe side, as a pass or a fail is."""
    safe = values[values <= threshold]
    ties = int((safe == safe.max(initial=-np.inf)).sum())
    if ties <= max(1, checks.MAX_FLAT_FRACTION.limit * len(values)):
        return []
    return [
        "the output is flat beside the event, which this surrogate cannot fit, so the estimate may be far out; "
        "have the model return a margin, or use method='svm'"
    ]


def finite(values: Floats, threshold: float) -> tuple[Floats, float]:
    """Infinite values brought just outside the others, and the threshold moved off any step that it lies on."""
    known = np.append(values[np.isfinite(values)], threshold)
    margin = 0.25 * np.ptp(known) or max(abs(threshold), 1.0)
    bounded = np.where(np.isfinite(values), values, np.where(values > 0, known.max() + margin, known.min() - margin))
    if (values > threshold).any() and (values <= threshold).any():
        below, above = bounded[values <= threshold].max(), bounded[values > threshold].min()
        if (values == below).sum() > 1:
            threshold = (below + above) / 2
    return bounded, threshold
