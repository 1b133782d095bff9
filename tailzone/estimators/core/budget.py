"""The one counter of model calls."""

from tailzone import progress


class OverBudgetError(AssertionError):
    """A method asked for more calls than were left."""


class Budget:
    """A cap on model calls, and the count of those made. `unit` says what a call is, for the progress bar."""

    def __init__(self, total: int, unit: str = "model calls", whole: "Budget | None" = None) -> None:
        self.total = total
        self.unit = unit
        self.calls = 0
        self._whole = whole

    @property
    def remaining(self) -> int:
        return self.total - self.calls

    def allocate(self, calls: int) -> "Budget":
        """A part of this budget. What is spent from the part is spent from the whole too."""
        return Budget(min(calls, self.remaining), self.unit, whole=self)

    def extend(self, calls: int) -> None:
        """Raise a default budget, and the whole that it is part of. One that the user gave is never raised."""
        self.total += calls
        if self._whole:
            self._whole.extend(calls)

    def check_affordable(self, calls: int) -> None:
        """An estimator plans within `remaining`, so passing it is a fault of ours, not of the input."""
        if calls > self.remaining:
            raise OverBudgetError(f"an estimator asked for {calls:,} {self.unit} with {self.remaining:,} left")

    def spend(self, calls: int) -> None:
        self.check_affordable(calls)
        self.calls += calls
        if self._whole:
            self._whole.spend(calls)
        else:
            self.report_progress()

    def report_progress(self, unspent: int = 0) -> None:
        """`unspent` calls are done in a batch that is still under way."""
        if self._whole:
            self._whole.report_progress(unspent)
        else:
            progress.report(self.unit, self.calls + unspent, self.total)
