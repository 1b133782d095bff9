"""The limit state as a function of the continuous inputs alone, with the discrete ones held."""

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling.history import History

_JITTER = 0.01  # standard deviations: a model may be undefined where inputs are exactly at their medians
_MARKS = 4  # points at once on a segment, so that workers have a batch
_SMOOTH_STEP = 1e-3  # for finite differences
_ROUGH_STEP = 0.3  # tried next, for an output that is rounded or noisy
_STEPS = (_SMOOTH_STEP, _ROUGH_STEP)
_STRAIGHT = 0.25  # two steps must rise twice as much as one, to this fraction of the rise

SEGMENT_CALLS = 2 * _MARKS


class ContinuousSection:
    """Its points `x` have the continuous inputs only. All are moved by one small random `offset`."""

    def __init__(self, history: History, level: float, categories: Ints) -> None:
        self.history = history
        self.level = level
        self.categories = categories
        self.dimension = len(history.layout.continuous)
        self.offset = _JITTER * history.rng.standard_normal(self.dimension)

    def whole(self, x: Floats) -> Floats:
        """These rows as points of the whole space."""
        return self.history.layout.join(np.atleast_2d(x) + self.offset, self.categories, self.history.rng)

    def values(self, x: Floats) -> Floats:
        return self.history.unrecorded(self.whole(x))

    def fails(self, x: Floats) -> Bools:
        return self.values(x) > self.level

    def last_failure(self, inside: Floats, outside: Floats) -> Floats:
        """The end of the failing stretch that starts at `inside`, to 4% of the way to `outside`."""
        for _ in range(2):
            marks = np.linspace(inside, outside, _MARKS + 2)
            first_safe = 1 + int(np.r_[self.fails(marks[1:-1]), False].argmin())
            inside, outside = marks[first_safe - 1], marks[first_safe]
        return inside

    def gradient(self, x: Floats) -> tuple[Floats, float] | None:
        """The unit gradient, and the distance down it to the level. None where the output is flat or rough."""
        direction = self.history.rng.choice([-1.0, 1.0], self.dimension) / np.sqrt(self.dimension)
        with np.errstate(all="ignore"):
            for step in _STEPS:
                # Outwards too: the output may change its form at the boundary, just behind the point.
                stride = step * (direction * 0.5 + x / max(float(np.linalg.norm(x)), 1e-9))
                if step == _ROUGH_STEP:
                    stride = 2 * stride
                value, once, twice = self.values(x + np.outer([0, 1, 2], stride))
                if abs(twice - 2 * once + value) < _STRAIGHT * abs(twice - value) / 2:
                    break
            else:
                return None
            rises = self.values(x + step * np.eye(self.dimension)) - value
            largest = np.abs(rises).max()
            length = np.linalg.norm(rises / largest)
            if not np.isfinite(length):
                return None
            return rises / largest / length, float((value - self.level) / largest * step / length)

    @property
    def gradient_calls(self) -> int:
        return self.dimension + 3 * len(_STEPS)
