"""The tail of a fixed sample, by peaks over a threshold or by block maxima."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core import intervals
from tailzone.estimators.core.estimate import Estimate, from_count, unreached, with_doubts, with_warnings
from tailzone.estimators.extremes.pareto import ParetoFit, fit_maxima, fit_peaks

MIN_PEAKS = 20
MIN_VALUES = 3 * MIN_PEAKS
MAX_FITTED = 20_000
LARGEST_VALUE = 1e150  # its square is finite
TRUSTED_REACH = 0.01  # times 1/n: Morio and Balesdent (2016), section 12.4
_MIN_DISTINCT = 8
_MIN_CHECK_BLOCKS = 30
_THINNING = 4  # the check fit takes this many times fewer values


@dataclass(frozen=True, eq=False)
class Piece:
    """One fit, and how many values of the sample its rates count."""

    fit: ParetoFit
    per: float
    maxima: bool = False

    def probability(self, rate: float) -> float:
        return -math.expm1(-rate / self.per) if self.maxima else min(1.0, rate / self.per)

    def rate(self, probability: float) -> float:
        return self.per * (-math.log1p(-probability) if self.maxima else probability)


@dataclass(frozen=True)
class TailFit:
    """The upper tail of a sample.

    The first piece gives the estimates. An interval spans its profile-likelihood interval and that of a second fit,
    farther out, since real tails reach their limit distribution slowly.
    """

    values: Floats  # sorted
    pieces: tuple[Piece, ...]
    tried: tuple[ParetoFit, ...]  # at each threshold or block size considered
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def method(self) -> str:
        return "block-maxima" if self.pieces[0].maxima else "pot"

    @property
    def fit(self) -> ParetoFit:
        return self.pieces[0].fit

    def probability(self, level: float) -> Estimate:
        """The probability of a value strictly above `level`."""
        count = counted_probability(self.values, level)
        if level <= self.fit.origin:
            return count
        value = self.pieces[0].probability(self.fit.rate_above(level))
        if value == 0:
            why = f"the fitted tail ends {level - self.fit.end:.3g} short of the level, and no value passes it"
            return self._marked(unreached(count.bounds, why), 1.0) if count.value == 0 else count
        low, high = self.probability_bounds(level, 0.95)
        error = math.log(high / (low or value)) / intervals.critical(0.95) / (2 if low else 1)
        return self._marked(Estimate(value, error, partial(self.probability_bounds, level), "approximate"), value)

    def quantile(self, risk: float) -> Estimate:
        """The level that a value passes with probability `risk`."""
        value = self.fit.level_passed(self.pieces[0].rate(risk))
        if value <= self.fit.origin:
            return counted_quantile(self.values, risk)
        bounds = partial(self.level_bounds, risk)
        return self._marked(Estimate(value, _relative_width(value, bounds), bounds, "approximate"), risk)

    def probability_bounds(self, level: float, confidence: float) -> tuple[float, float]:
        ends = [
            piece.probability(rate)
            for piece in self.pieces
            if piece is self.pieces[0] or level > piece.fit.origin
            for rate in piece.fit.rate_bounds(level, confidence)
        ]
        return min(ends), max(ends)

    def level_bounds(self, risk: float, confidence: float) -> tuple[float, float]:
        ends = [
            end
            for piece in self.pieces
            if piece is self.pieces[0] or piece.fit.level_passed(piece.rate(risk)) > piece.fit.origin
            for end in piece.fit.level_bounds(piece.rate(risk), confidence)
        ]
        # Below a shape of −1/2 the tail ends abruptly, and its end is known only to a few spacings of the top values.
        abrupt = self.fit.shape_bounds(confidence)[0] < -0.5
        spacings = min(len(self.values) - 1, math.ceil(-math.log((1 - confidence) / 2)))
        margin = float(self.values[-1] - self.values[-1 - spacings]) if abrupt else 0.0
        return min(ends) - margin, max(ends) + margin

    def _marked(self, estimate: Estimate, probability: float) -> Estimate:
        size = len(self.values)
        if estimate.status == "approximate":
            estimate = with_warnings(
                estimate, "extrapolated from a fitted tail: a cause too rare to show in the sample is not covered"
            )
        if probability < TRUSTED_REACH / size:
            estimate = with_warnings(
                estimate,
                f"a probability of {probability:.2g} lies far beyond {size:,} values; the fit is of little use below "
                f"{TRUSTED_REACH / size:.2g}, so rely on the interval alone, or get more values",
            )
        return with_doubts(with_warnings(estimate, *self.notes), *self.doubts)


def peaks_over_threshold(values: Floats, threshold: float | None = None) -> TailFit:
    """Unless it is given, the threshold is the lowest that gives a sound fit, among the top 4√n values."""
    ordered = _checked(values)
    smooth = _unrounded(ordered)
    max_count = int(min(4 * math.sqrt(len(values)), len(values) / 3, MAX_FITTED))
    counts = np.unique(np.geomspace(min(max_count, max(MIN_PEAKS, max_count / 16)), max_count, 9).astype(int))[::-1]
    tried = tuple(_top(smooth, count) for count in counts)
    if threshold is None:
        chosen = _first_sound([Piece(fit, len(values)) for fit in tried], len(values)).fit
    else:
        peaks = smooth[smooth > threshold]
        if not MIN_PEAKS <= len(peaks) <= MAX_FITTED:
            raise InputError(
                f"the threshold leaves {len(peaks):,} values in the tail; move it so that {MIN_PEAKS} to "
                f"{MAX_FITTED:,} remain, or leave it out"
            )
        chosen = fit_peaks(peaks, threshold)
    fits = (chosen, _top(smooth, max(MIN_PEAKS, chosen.count // _THINNING)))
    doubts = _doubts(chosen, ordered[-chosen.count :]) + _clustering(values, ordered[-chosen.count])
    return TailFit(ordered, tuple(Piece(fit, len(values)) for fit in fits), tried, doubts)


def block_maxima(values: Floats, block_size: int | None, rng: np.random.Generator) -> TailFit:
    """Blocks follow the order of the values. Unless it is given, their size is the least that gives a sound fit."""
    ordered = _checked(values, MIN_PEAKS if block_size == 1 else 2 * MIN_VALUES)
    size, notes = len(values), []
    if block_size != 1 and _is_sorted(values):
        values = rng.permutation(values)
        notes.append("the values are sorted, so they were shuffled before they were cut into blocks")
    if block_size is not None and not MIN_PEAKS <= size // block_size <= MAX_FITTED:
        raise InputError(
            f"blocks of {block_size:,} give {size // block_size:,} maxima; choose a size that gives {MIN_PEAKS} to "
            f"{MAX_FITTED:,}, or leave it out"
        )

    def maxima(blocks: int) -> Floats:
        # Sizes differ by one at most, so that no value is left out.
        return np.sort(np.maximum.reduceat(values, np.arange(blocks) * size // blocks))

    def piece(blocks: int) -> Piece:
        return Piece(fit_maxima(_unrounded(maxima(blocks))), size / blocks, maxima=True)

    max_count = size // block_size if block_size else int(min(2 * math.sqrt(size), 2000))
    counts = {max_count, *(max(min(max_count, _MIN_CHECK_BLOCKS), max_count >> step) for step in (1, 2, 3))}
    tried = [piece(blocks) for blocks in sorted(counts, reverse=True)]
    chosen = tried[0] if block_size else _first_sound(tried, size)
    check = tried[min(tried.index(chosen) + 2, len(tried) - 1)]
    doubts = _doubts(chosen.fit, maxima(chosen.fit.count))
    return TailFit(ordered, (chosen, check), tuple(one.fit for one in tried), doubts, tuple(notes))


def counted_probability(ordered: Floats, level: float) -> Estimate:
    """The fraction of sorted values above a level, with its exact interval. It assumes no distribution."""
    return from_count(len(ordered) - int(np.searchsorted(ordered, level, side="right")), len(ordered))


def counted_quantile(ordered: Floats, risk: float) -> Estimate:
    """An order statistic of sorted values, with its exact interval. It assumes no distribution."""
    value = float(ordered[max(0, len(ordered) - 1 - math.floor(risk * len(ordered) + 1e-9))])
    bounds = partial(_order_bounds, ordered, risk)
    estimate = Estimate(value, _relative_width(value, bounds), bounds)
    if np.isfinite(estimate.interval()).all():
        return estimate
    return with_doubts(estimate, f"{len(ordered):,} values are too few to bound this level on both sides; give more")


def _order_bounds(ordered: Floats, risk: float, confidence: float) -> tuple[float, float]:
    from scipy.stats import binom

    size = len(ordered)
    fewest, max_count = (int(count) for count in binom.interval(confidence, size, risk))
    return ordered[size - 1 - max_count] if max_count < size else -math.inf, ordered[
        size - fewest
    ] if fewest else math.inf


def _relative_width(value: float, bounds: intervals.Bounds) -> float:
    low, high = bounds(0.6827)
    return (high - low) / 2 / abs(value) if value and math.isfinite(high - low) else math.nan


def _checked(values: Floats, min_count: int = MIN_VALUES) -> Floats:
    if values.ndim != 1 or not (np.abs(values) < LARGEST_VALUE).all():
        raise InputError(f"the values should be one column of numbers below {LARGEST_VALUE:g}; rescale them")
    if len(values) < min_count:
        raise InputError(f"{len(values):,} values are too few to fit a tail; give at least {min_count}")
    ordered = np.sort(values)
    if ordered[0] == ordered[-1]:
        raise InputError(f"every value is {ordered[0]:g}, so there is no tail to fit; check the column")
    return ordered


def _top(ordered: Floats, count: int) -> ParetoFit:
    return fit_peaks(ordered[-count:], float(ordered[-count - 1]))


def _unrounded(ordered: Floats) -> Floats:
    """Tied values spread evenly over the step that they were rounded to, which no continuous distribution could fit."""
    distinct, first, counts = np.unique(ordered, return_index=True, return_counts=True)
    if len(distinct) == len(ordered):
        return ordered
    gaps = np.diff(distinct) if len(distinct) > 1 else np.abs(distinct) + 1
    # The least gap nearby, as rounding to significant digits has a step that grows.
    padded = np.pad(gaps, 4, mode="edge")
    steps = np.lib.stride_tricks.sliding_window_view(padded, 8).min(axis=1)[: len(distinct)]
    place = (np.arange(len(ordered)) - np.repeat(first, counts) + 0.5) / np.repeat(counts, counts) - 0.5
    steps = np.maximum(steps, 4 * counts * np.spacing(np.abs(ordered).max()))  # or the spread is lost to rounding
    return np.sort(ordered + place * np.repeat(steps, counts))


def _first_sound(pieces: list[Piece], size: int) -> Piece:
    """The fit to the most values that passes its test, and that no fit farther out contradicts at the sample's edge."""
    edges = [piece.fit.level_bounds(piece.rate(1 / size), 0.95) for piece in pieces]
    for index, piece in enumerate(pieces):
        edge = piece.fit.level_passed(piece.rate(1 / size))
        if _misfit(piece.fit) <= 1 and all(low <= edge <= high for low, high in edges[index + 1 :]):
            return piece
    return pieces[-1]


def _misfit(fit: ParetoFit) -> float:
    """A² over its upper 5% point under a true distribution, which is near 1 and rises as the shape falls."""
    return fit.misfit / (1 - 0.7 * min(fit.shape, 0))


def _doubts(fit: ParetoFit, top: Floats) -> tuple[str, ...]:
    if np.count_nonzero(top == top[-1]) > max(4, len(top) / 10):
        return ("many values equal the most extreme one, as when an instrument saturates, so the tail is hidden",)
    repeats = np.unique(top, return_counts=True)[1]
    if len(repeats) < _MIN_DISTINCT:
        return (f"the tail holds only {len(repeats)} distinct values, too few to show its shape",)
    if repeats.max() > len(top) / 4 and repeats.max() > 4 * np.sort(repeats)[-2]:
        return (f"{repeats.max():,} of the {len(top):,} values fitted are the same, so the tail is not continuous",)
    if _misfit(fit) > 2.5:
        return (f"the extreme-value distribution does not fit this tail (Anderson-Darling A² = {fit.misfit:.1f})",)
    return ()


def _is_sorted(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _clustering(values: Floats, level: float) -> tuple[str, ...]:
    """Independent values raise this doubt in under 1 sample in 1,000."""
    high = values >= level
    neighbours, expected = int(np.count_nonzero(high[1:] & high[:-1])), high.sum() ** 2 / len(values)
    if not neighbours or _is_sorted(values) or special.pdtrc(neighbours - 1, expected) > 1e-3:
        return ()
    return (
        f"extreme values come in runs ({neighbours:,} follow one another, where {expected:.0f} would by chance), so "
        "they are not independent and the interval is too narrow; use the method block-maxima",
    )
