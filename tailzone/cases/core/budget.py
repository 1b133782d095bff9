"""How a budget is split among those who need it."""

from tailzone.estimators.core.budget import Budget


class Split:
    """Hands out what remains of a budget, in proportion to weights that add up to `total_weight`.

    What one taker leaves unspent is not passed on, so no answer hangs on how another went.
    """

    def __init__(self, budget: Budget, total_weight: int) -> None:
        self._calls_left = budget.remaining
        self._weight_left = total_weight

    def take(self, weight: int) -> int:
        calls = self._calls_left * weight // self._weight_left if self._weight_left else 0
        self._calls_left -= calls
        self._weight_left -= weight
        return calls
