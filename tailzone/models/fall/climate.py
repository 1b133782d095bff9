"""Many measured profiles on common heights, and the Gaussian with their mean and covariance across heights."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tailzone.arrays import Floats
from tailzone.models.fall import atmosphere
from tailzone.models.fall.profiles import Profiles, WindProfile

LEVELS = 48
MAX_PATTERNS = 40
# The patterns kept hold this fraction of the variance of the drift from every height.
DRIFT_VARIANCE_KEPT = 0.995

# Levels are closer near the ground, where a piece stays longest: this is the first spacing over the mean one.
_FIRST_SPACING = 0.3
_MAX_SHARED_LEVELS = 100
# An ascent is used if it has winds over this fraction of the common heights.
_MIN_COVER = 0.5
# Density moves an impact far less than wind does, so less of its variance is kept.
_DENSITY_WEIGHT, _DENSITY_VARIANCE_KEPT = 0.3, 0.95


@dataclass(frozen=True)
class Ascent:
    """One measured profile. The density has heights of its own, or none."""

    wind: WindProfile
    density_height_m: Floats
    density_kg_m3: Floats
    day: date | None = None
    month: int | None = None


def put_on_common_heights(ascents: Sequence[Ascent], highest_m: float = np.inf) -> Profiles:
    """The ascents that cover enough, from where half of them start to where half of them end, or to `highest_m`."""
    height_m = _choose_heights_m([ascent.wind.height_m for ascent in ascents], highest_m)
    east, north, log_ratio = np.empty((3, len(ascents), len(height_m)))
    for row, ascent in enumerate(ascents):
        east[row] = _interpolate(height_m, ascent.wind.height_m, ascent.wind.east_m_s)
        north[row] = _interpolate(height_m, ascent.wind.height_m, ascent.wind.north_m_s)
        measured = np.log(ascent.density_kg_m3 / atmosphere.density_kg_m3(ascent.density_height_m))
        log_ratio[row] = _interpolate(height_m, ascent.density_height_m, measured)
    cover = np.isfinite(east).mean(axis=1)
    used = cover >= min(_MIN_COVER, cover.max())
    has_density = np.isfinite(log_ratio[used]).mean() >= _MIN_COVER
    ratio = np.exp(_fill_gaps(log_ratio[used])) if has_density else None
    return Profiles(height_m, _fill_gaps(east[used]), _fill_gaps(north[used]), ratio)


def _choose_heights_m(heights_m: list[Floats], highest_m: float) -> Floats:
    first = heights_m[0]
    if len(first) <= _MAX_SHARED_LEVELS and all(np.array_equal(first, other) for other in heights_m):
        return first[: max(2, int(np.searchsorted(first, highest_m)) + 1)]
    low_m = np.quantile([levels[0] for levels in heights_m], 0.5, method="higher")
    top_m = np.quantile([levels[-1] for levels in heights_m], 0.5, method="lower")
    fraction = np.linspace(0, 1, LEVELS)
    span_m = max(min(top_m, max(highest_m, low_m + 1000)) - low_m, 1.0)
    return low_m + span_m * fraction * (_FIRST_SPACING + (1 - _FIRST_SPACING) * fraction)


def _interpolate(height_m: Floats, levels_m: Floats, values: Floats) -> Floats:
    if not len(levels_m):
        return np.full(len(height_m), np.nan)
    measured = (height_m > levels_m[0] - 1) & (height_m < levels_m[-1] + 1)
    return np.where(measured, np.interp(height_m, levels_m, values), np.nan)


def _fill_gaps(values: Floats) -> Floats:
    """Past its ends, a profile keeps its last standard score. The mean in its place would shrink the spread."""
    known, levels = np.isfinite(values), np.arange(values.shape[1])
    seen = known.any(axis=0)
    mean = np.interp(levels, levels[seen], np.nanmean(values[:, seen], axis=0))
    sd = np.interp(levels, levels[seen], np.nanstd(values[:, seen], axis=0))
    scores = (values - mean) / np.maximum(sd, 1e-12)
    nearest = np.clip(levels, known.argmax(axis=1)[:, None], levels[-1] - known[:, ::-1].argmax(axis=1)[:, None])
    return np.where(known, values, mean + sd * np.nan_to_num(np.take_along_axis(scores, nearest, axis=1)))


@dataclass(frozen=True)
class Climate:
    """A profile is the mean plus each pattern times an independent standard normal score.

    Both hold the wind to the east and north and, if it was measured, the logarithm of the density ratio. The patterns
    are principal components of the drift of a light piece from each height, so that few of them carry what matters.
    """

    height_m: Floats
    mean: Floats  # quantity, level
    patterns: Floats  # pattern, quantity, level
    scores: Floats  # of the measured profiles: profile, pattern
    variance_kept: float  # of the drift, at the height where that is least

    @classmethod
    def fit(cls, profiles: Profiles) -> "Climate":
        measured = [profiles.east_m_s, profiles.north_m_s]
        if profiles.density_ratio is not None:
            measured.append(np.log(profiles.density_ratio))
        values = np.stack(measured, axis=1)
        anomalies, freedom = values - values.mean(axis=0), max(len(values) - 1, 1)
        # A piece at terminal speed stays in a layer for a time that goes as the root of the density.
        stay = np.gradient(profiles.height_m) * np.sqrt(atmosphere.density_kg_m3(profiles.height_m))
        drifts = np.cumsum(anomalies * stay, axis=2) / np.cumsum(stay)
        spread = np.sqrt(np.sum(drifts**2, axis=0))
        varies = spread > 1e-9
        weights = np.array([1, 1, _DENSITY_WEIGHT])[: len(measured), None] * varies / np.maximum(spread, 1e-9)
        scores, sizes, shapes = np.linalg.svd((drifts * weights).reshape(len(values), -1), full_matrices=False)
        explained = np.cumsum((sizes[:, None] * shapes) ** 2, axis=0).reshape(-1, *spread.shape)
        fractions = np.where(varies, explained / np.maximum(explained[-1], 1e-300), 1.0).min(axis=2)
        wanted = np.array([DRIFT_VARIANCE_KEPT, DRIFT_VARIANCE_KEPT, _DENSITY_VARIANCE_KEPT])[: len(measured)]
        count = min(int((fractions >= wanted).all(axis=1).argmax()) + 1, MAX_PATTERNS) if varies.any() else 0
        # A pattern's sign is arbitrary; fixing it keeps a seed's results the same on any machine.
        signs = np.sign(shapes[np.arange(count), np.abs(shapes[:count]).argmax(axis=1)])
        scores = scores[:, :count] * signs * np.sqrt(freedom)
        patterns = np.tensordot(scores.T, anomalies, axes=1) / freedom
        return cls(profiles.height_m, values.mean(axis=0), patterns, scores, float(fractions[count - 1, :2].min()))

    def make_profiles(self, scores: Floats) -> Profiles:
        """A profile for each row of standard normal scores."""
        values = self.mean + np.tensordot(scores, self.patterns, axes=1)
        ratio = np.exp(values[:, 2]) if len(self.mean) > 2 else None
        return Profiles(self.height_m, values[:, 0], values[:, 1], ratio)
