"""A threshold that is itself an input, turned into the fixed one that an estimator needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.core.simulator import Model


@dataclass(frozen=True)
class AtMedianThreshold:
    """The model's output, scaled so that each row's own positive threshold, in `column`, falls at the median one."""

    model: Model
    column: int
    median: float

    def __call__(self, x: Floats) -> Any:
        ratios = x[:, self.column] / self.median  # first, as the model may write to its rows
        outputs = self.model(x)
        if np.size(outputs) != len(x):
            return outputs  # the estimator refuses it, and says why
        return outputs / ratios.reshape(np.shape(outputs))
