"""Outputs such as -999, by which many programs mark a failed run. Taken as values, they would count as safe."""

from collections import Counter

import numpy as np

from tailzone.arrays import Floats

_NINES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
_CODES = (*_NINES, *(-code for code in _NINES))
_NEAR = 0.01  # relative
_MIN_REPEATS = 3


class ErrorCodes:
    """Counts the outputs that equal a code, and those merely near it. A true value has neighbours; a code has none."""

    def __init__(self) -> None:
        self._equal: Counter[float] = Counter()
        self._near: Counter[float] = Counter()

    def count(self, outputs: Floats) -> None:
        sizes = np.abs(outputs)
        large = outputs[(sizes > (1 - _NEAR) * _NINES[0]) & (sizes < (1 + _NEAR) * _NINES[-1])]
        if not len(large):
            return
        large = np.sort(large)
        for code in _CODES:
            margin = _NEAR * abs(code)
            edges = np.searchsorted(large, [code - margin, code, np.nextafter(code, np.inf), code + margin])
            below, equal, above = np.diff(edges).tolist()
            self._equal[code] += equal
            self._near[code] += below + above

    def find(self) -> dict[float, int]:
        """The codes that stand out, with their counts."""
        return {code: count for code, count in self._equal.items() if count >= _MIN_REPEATS + self._near[code]}
