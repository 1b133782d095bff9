"""A model with one output, as the methods see it."""

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.core.simulator import Simulator


class LimitState:
    """A score of standard normal inputs whose upper tail is the rare one. A failed run scores infinity."""

    def __init__(self, simulator: Simulator, sign: float = 1.0) -> None:
        self.simulator = simulator
        self.sign = sign  # the score is sign × output
        self.space = simulator.space
        self.dimension = simulator.space.dimension
        self.budget = simulator.budget.total

    @property
    def calls(self) -> int:
        return self.simulator.calls

    @property
    def remaining(self) -> int:
        return self.simulator.remaining

    def score(self, u: Floats) -> Floats:
        """The score of each row of `u`, at one call each."""
        outputs = self.simulator(u)
        return np.where(np.isnan(outputs), np.inf, self.sign * outputs)

    def require(self, calls: int, what: str) -> None:
        """Refuse a budget that cannot pay for `what`."""
        if self.remaining < calls:
            raise InputError(f"budget={self.budget} is too small for {what}; pass budget={self.calls + calls} or more")
