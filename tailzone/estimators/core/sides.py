"""One side of a distribution, from its median outwards: the value with a given probability beyond it, and back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tailzone.arrays import Bools, Floats

Function = Callable[[Any], Floats]

_MIN_PROBABILITY = 1e-280
_MAX_VALUE = 1e300
_MAX_CELLS = 3000
_MAX_PASSES = 36
_RULES = tuple(np.polynomial.legendre.leggauss(order) for order in (7, 4))
_EXACT_COUNTS = 2**13  # values of a discrete distribution on each side that are listed one by one


class Side(Protocol):
    def value(self, probabilities: Floats) -> Floats: ...

    def probability(self, x: Floats) -> Floats: ...


@dataclass(frozen=True)
class Closed:
    """The distribution's own functions, which are trusted down to the probability `least`."""

    inverse: Function
    tail: Function
    least: float

    def value(self, probabilities: Floats) -> Floats:
        return self.inverse(np.maximum(probabilities, self.least)) if probabilities.size else probabilities

    def probability(self, x: Floats) -> Floats:
        return self.tail(x) if x.size else x


@dataclass(frozen=True)
class _Stretch:
    """A coordinate t ≥ 0 from the median outwards, in which a power-law tail or end is an exponential."""

    median: float
    spread: float
    end: float
    sign: int

    @property
    def longest(self) -> float:
        """Where floats run out: of range, or of digits beside the end."""
        if math.isinf(self.end):
            return math.log(_MAX_VALUE / max(self.spread, 1.0))
        gap = abs(self.end - self.median)
        return max(1.0, math.log(gap / max(1e-10 * abs(self.end), 1e-290 * max(gap, 1.0))))

    def value(self, t: Floats) -> Floats:
        if math.isinf(self.end):
            return self.median + self.sign * self.spread * np.expm1(np.minimum(t, self.longest))
        return self.end + (self.median - self.end) * np.exp(-t)

    def coordinate(self, x: Floats) -> Floats:
        if math.isinf(self.end):
            return np.log1p(np.abs(x - self.median) / self.spread)
        return -np.log(np.maximum((x - self.end) / (self.median - self.end), 0))

    def log_slope(self, t: Floats) -> Floats:
        return math.log(self.spread) + t if math.isinf(self.end) else math.log(abs(self.end - self.median)) - t

    def first_nodes(self) -> Floats:
        return np.expm1(np.linspace(0, math.log1p(self.longest), 65))


@dataclass(frozen=True)
class Curve:
    """Minus the log of the tail's probability, and its rate of growth, at nodes of a stretched coordinate."""

    stretch: _Stretch
    nodes: Floats
    depths: Floats
    rates: Floats

    def value(self, probabilities: Floats) -> Floats:
        return self.stretch.value(_monotone(-np.log(probabilities), self.depths, self.nodes, 1 / self.rates))

    def probability(self, x: Floats) -> Floats:
        return np.exp(-_monotone(self.stretch.coordinate(x), self.nodes, self.depths, self.rates))


def _monotone(at: Floats, x: Floats, y: Floats, slopes: Floats) -> Floats:
    """Hermite's cubics, held monotone (Fritsch and Carlson 1980), and a straight line past the last node."""
    cell = (np.searchsorted(x, at, side="right") - 1).clip(0, len(x) - 2)
    width, rise = (x[cell + 1] - x[cell]).clip(1e-300), y[cell + 1] - y[cell]
    left, right = np.fmin(slopes[cell] * width, 3 * rise), np.fmin(slopes[cell + 1] * width, 3 * rise)
    part = ((at - x[cell]) / width).clip(0, 1)
    inside = y[cell] + part * (left + part * (3 * rise - 2 * left - right + part * (left + right - 2 * rise)))
    return np.where(at > x[-1], y[-1] + (at - x[-1]) * rise / width, inside)


def _too_deep(depths: Floats) -> Bools:
    """The cells that span too much of the tail for a cubic."""
    return np.diff(depths) > 0.01 + np.where(depths[:-1] < 40, 0.006, 0.05) * depths[:-1]


def integrated(log_density: Function, median: float, spread: float, end: float, sign: int) -> Curve:
    """The tail by quadrature of the density, summed from the far end so that no digit cancels."""
    stretch = _Stretch(median, spread, end, sign)

    def density(t: Floats) -> Floats:
        return np.nan_to_num(np.exp(log_density(stretch.value(t)) + stretch.log_slope(t)), posinf=0.0)

    def quadrature(starts: Floats, ends: Floats) -> Floats:
        half = (ends - starts) / 2
        return np.array([density(starts[:, None] + half[:, None] * (1 + x)) @ w * half for x, w in _RULES])

    nodes = stretch.first_nodes()
    heights = density(nodes)
    nodes = nodes[: np.flatnonzero(np.r_[True, heights[1:] > _MIN_PROBABILITY])[-1] + 2]
    before, last = density(nodes[-1] - np.array([0.5, 0.0]))
    beyond = last / (2 * math.log(before / last)) if before > last > 0 else 0.0
    masses = quadrature(nodes[:-1], nodes[1:])
    for _ in range(_MAX_PASSES):
        tails = np.cumsum(np.r_[beyond, masses[0, ::-1]])[::-1]
        rough = np.abs(masses[0] - masses[1]) > 1e-8 * tails[:-1]
        rough |= _too_deep(-np.log(tails.clip(1e-300))) & (np.diff(nodes) > 1e-9)
        cells = np.flatnonzero(rough & (tails[:-1] > _MIN_PROBABILITY))
        if not len(cells) or len(nodes) > _MAX_CELLS:
            break
        middles = (nodes[cells] + nodes[cells + 1]) / 2
        halves = quadrature(np.r_[nodes[cells], middles], np.r_[middles, nodes[cells + 1]])
        masses[:, cells] = halves[:, : len(cells)]
        masses, nodes = np.insert(masses, cells + 1, halves[:, len(cells) :], 1), np.insert(nodes, cells + 1, middles)
    tails = np.cumsum(np.r_[beyond, masses[0, ::-1]])[::-1]
    kept = tails > 1e-300
    if kept.sum() < 2:
        raise ArithmeticError("the density has no mass on this side")
    return Curve(stretch, nodes[kept], -np.log(tails[kept]), density(nodes[kept]) / tails[kept])


def read_off(tail: Function, median: float, spread: float, end: float, sign: int) -> Curve:
    """The tail from the distribution's own distribution function, for a distribution with no usable density.

    Where that function stops falling, as 1 - cdf does near 1e-16, the tail goes on as a power distribution.
    """
    stretch = _Stretch(median, spread, end, sign)

    def depth(t: Floats) -> Floats:
        return -np.log(np.nan_to_num(tail(stretch.value(t))).clip(1e-300, 1))

    nodes = stretch.first_nodes()
    depths = depth(nodes)
    deepest = -math.log(_MIN_PROBABILITY)
    for _ in range(_MAX_PASSES):
        depths = np.maximum.accumulate(depths)
        cells = np.flatnonzero(_too_deep(depths) & (depths[:-1] < deepest) & (np.diff(nodes) > 1e-9))
        if not len(cells) or len(nodes) > _MAX_CELLS:
            break
        middles = (nodes[cells] + nodes[cells + 1]) / 2
        nodes, depths = np.insert(nodes, cells + 1, middles), np.insert(depths, cells + 1, depth(middles))
    if not np.any((depths > 40) & (depths < deepest)):
        deepest = 28  # the function cancels its digits: the last ones are noise
    kept = depths < deepest
    nodes, depths = nodes[kept], np.maximum.accumulate(depths[kept])
    return Curve(stretch, nodes, depths, np.gradient(depths, nodes, edge_order=2).clip(1e-300))


@dataclass(frozen=True)
class Stairs:
    """Discrete: `beyond[i]` is the probability of `steps[i]` and all farther out. A value is shift + sign × step.

    Past the first steps, each stands for a block of `widths` whole numbers that share its probability evenly.
    """

    steps: Floats
    widths: Floats
    beyond: Floats  # one longer than the steps, and ending in 0
    sign: int
    shift: float

    def value(self, probabilities: Floats) -> Floats:
        block = (np.searchsorted(-self.beyond, -probabilities, side="left" if self.sign > 0 else "right") - 1).clip(0)
        part = (self.beyond[block] - probabilities) / (self.beyond[block] - self.beyond[block + 1]).clip(1e-320)
        within = np.floor(part * self.widths[block]).clip(0, self.widths[block] - 1)
        return self.shift + self.sign * (self.steps[block] + within)

    def probability(self, x: Floats) -> Floats:
        """P(X > x) on the upper side, P(X ≤ x) on the lower."""
        step = self.sign * (x - self.shift + 1e-9 * bool(self.shift % 1))
        block = np.searchsorted(self.steps, step, side="right" if self.sign > 0 else "left") - 1
        inner = block.clip(0)
        passed = np.floor(step - self.steps[inner]) + 1 if self.sign > 0 else np.ceil(step - self.steps[inner])
        part = np.where(block < 0, 0, np.minimum(passed / self.widths[inner], 1))
        return (1 - part) * self.beyond[inner] + part * self.beyond[inner + 1]


def _stairs(steps: Floats, widths: Floats, masses: Floats, sign: int, shift: float) -> Stairs:
    kept = masses > 0
    return Stairs(steps[kept], widths[kept], np.r_[np.cumsum(masses[kept][::-1])[::-1], 0.0], sign, shift)


def listed(values: Floats, probabilities: Floats, sign: int) -> Stairs:
    """A distribution given as rising values with their probabilities."""
    return _stairs(sign * values[::sign].astype(float), np.ones(len(values)), probabilities[::sign], sign, 0.0)


def counted(mass: Function, median: int, end: float, sign: int, shift: float) -> Stairs:
    """A distribution on the whole numbers, summed from the far end: one by one at first, then in blocks that grow."""
    last = min(abs(end - median), _MAX_VALUE)
    offsets: list[Floats] = [np.zeros(1)]
    masses: list[Floats] = [np.atleast_1d(mass(float(median)))]
    while (start := float(offsets[-1][-1])) < last and (start < 64 or masses[-1].max() > 1e-300):
        if start < _EXACT_COUNTS:
            more = np.arange(start + 1, 2 * start + 33)
        else:
            more = np.floor(start * (1.0005 if start < 1e15 else 1.01) ** np.arange(1, 2049))
        offsets.append(np.unique(np.minimum(more, last)))
        masses.append(np.nan_to_num(mass(median + sign * offsets[-1]), posinf=0.0))
    offset, heights = np.concatenate(offsets), np.concatenate(masses)
    widths = np.r_[np.diff(offset), 1.0]
    # Within a block, the probabilities fall as a geometric series.
    fall = np.nan_to_num(np.log(np.r_[heights[1:], 1.0] / heights), posinf=0.0, neginf=0.0).clip(-50, 50)
    counts = np.where(np.abs(fall) > 1e-12, np.expm1(fall) / np.expm1(fall / widths), widths)
    return _stairs(sign * median + offset, widths, heights * counts, sign, shift)
