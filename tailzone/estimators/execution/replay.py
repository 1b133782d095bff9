"""A journal's calls in memory, and which of them a resumed run asks for again.

A run is a function of its seed and the model's outputs, so a resumed one asks for the same rows in the same order.
Another processor or release may not: its rows differ by rounding, and later altogether. The calls made along one such
course are a *branch*. A run follows a branch until it asks for other rows, and then takes, or starts, the next.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.execution.call import Batch

#: Where a run starts. Lower branches were written by estimators that have since changed.
FIRST_BRANCH = 1
#: In standard normal space: far above rounding, and far below any finite-difference step.
_SAME_POINT = 1e-10
_SAME_VALUE = 1e-6  # relative; guards where the map to standard normal space is flat
_FARTHEST = 40.0  # standard deviations, for a value at the very end of its range
_MAX_TWINS = 16  # stored rows tried for one request; discrete inputs repeat a row thousands of times


@dataclass(frozen=True)
class RunContext:
    """What a journal needs to know of its run. `choices`, such as the seed, must be the same on a resume."""

    to_normal: Callable[[Floats], Floats] = np.asarray
    dimension: int | None = None
    choices: dict[str, int | str] = field(default_factory=dict)


@dataclass(frozen=True)
class JournalEntry:
    """One finished task. `call` numbers its first row within the run."""

    call: int
    x: Floats
    batch: Batch
    branch: int = 0


class StoredCalls:
    """A row for each call on record. Each answers one request at most."""

    def __init__(self, entries: Sequence[JournalEntry], to_normal: Callable[[Floats], Floats]) -> None:
        sizes = [len(entry.x) for entry in entries]
        starts = np.cumsum([0, *sizes])
        self.x = np.concatenate([entry.x for entry in entries])
        self.y = np.concatenate([entry.batch.outputs for entry in entries])
        self.failures = {
            int(start) + row: reason
            for start, entry in zip(starts, entries, strict=False)
            for row, reason in entry.batch.failures.items()
        }
        self.reused = 0
        self.reused_to_rounding = 0
        self.branch = FIRST_BRANCH
        self._to_normal = to_normal
        self._free = np.ones(len(self.x), dtype=bool)
        self._branches = np.repeat([entry.branch for entry in entries], sizes)
        self._calls = np.concatenate([entry.call + np.arange(len(entry.x)) for entry in entries])
        self._by_call = np.lexsort((-np.arange(len(self.x)), self._calls))  # the latest record first
        self._sorted_calls = self._calls[self._by_call]
        self._forget_superseded_failures()

    @property
    def unused(self) -> int:
        return int(self._free.sum())

    def left_behind(self) -> Bools:
        """The calls of branches that the run has left, and that it has not asked for."""
        return self._free & (self._branches < self.branch)

    def forget_failures(self) -> None:
        self._free[list(self.failures)] = False
        self.failures = {}

    def recall(self, first_call: int, x: Floats) -> tuple[Ints, Batch]:
        """The rows of this batch that are on record, and their outputs."""
        found = np.full(len(x), -1)
        calls = first_call + np.arange(len(x))
        low = np.searchsorted(self._sorted_calls, calls)
        high = np.searchsorted(self._sorted_calls, calls, side="right")
        self._match(x, found, self._by_call, low, high)
        in_place = self._by_call[low[0] : high[-1]] if len(x) else self._by_call[:0]
        while (self._free[in_place] & (self._branches[in_place] == self.branch)).any():
            self.branch += 1
        if (found < 0).any() and self.left_behind().any():
            self._match_anywhere(x, found)
        rows = np.flatnonzero(found >= 0)
        stored = found[rows]
        self.reused += len(rows)
        self.reused_to_rounding += int((self.x[stored] != x[rows]).any(axis=1).sum())
        failures = {index: self.failures[row] for index, row in enumerate(stored.tolist()) if row in self.failures}
        return rows, Batch(self.y[stored], failures)

    def _match(self, x: Floats, found: Ints, order: Ints, low: Ints, high: Ints) -> None:
        """Fill in `found` for each row that is one of its candidates, `order[low:high]`."""
        for offset in range(int((high - low).max(initial=0))):
            rows = np.flatnonzero((found < 0) & (low + offset < high))
            stored = order[low[rows] + offset]
            same = self._free[stored] & self._are_same(x[rows], self.x[stored])
            stored, firsts = np.unique(stored[same], return_index=True)
            found[rows[same][firsts]] = stored
            self._free[stored] = False

    def _match_anywhere(self, x: Floats, found: Ints) -> None:
        """For a run that asks for the same rows at other places in its sequence."""
        order, keys = self._by_key
        asked = self._keys(x)
        low = np.searchsorted(keys, asked - _SAME_POINT)
        high = np.searchsorted(keys, asked + _SAME_POINT, side="right")
        self._match(x, found, order, low, np.minimum(high, low + _MAX_TWINS))

    @cached_property
    def _by_key(self) -> tuple[Ints, Floats]:
        keys = self._keys(self.x)
        order = np.argsort(keys, kind="stable")
        return order, keys[order]

    def _keys(self, x: Floats) -> Floats:
        """A weighted mean of each row's normal variates: rows that are one point have nearly the same key."""
        weights = np.sqrt(np.arange(2, x.shape[1] + 2))
        keys: Floats = self._variates(x) @ weights / weights.sum()
        return keys

    def _variates(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._to_normal(x).clip(-_FARTHEST, _FARTHEST)

    def _are_same(self, asked: Floats, stored: Floats) -> Bools:
        same: Bools = (asked == stored).all(axis=1)
        near = np.flatnonzero(~same & np.isclose(asked, stored, rtol=_SAME_VALUE, atol=0).all(axis=1))
        if len(near):
            close = np.abs(self._variates(asked[near]) - self._variates(stored[near])) <= _SAME_POINT
            neighbours = np.abs(asked[near] - stored[near]) <= np.spacing(np.abs(stored[near]))
            same[near] = (close | neighbours).all(axis=1)
        return same

    def _forget_superseded_failures(self) -> None:
        """A failed call that was run again later is known by that later record."""
        if not self.failures:
            return
        latest = {
            (call, row.tobytes()): index for index, (call, row) in enumerate(zip(self._calls, self.x, strict=True))
        }
        for index in set(self.failures) - set(latest.values()):
            self._free[index] = False
            del self.failures[index]
