"""The keys that give a position and a velocity their errors."""

from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tailzone.arrays import Floats
from tailzone.cases.core.distributions import Distribution, Uncertain, median, within
from tailzone.cases.core.scenario import Number
from tailzone.validation import Checked, KeyProblem

MAX_LENGTH_M = 1e10


def _no_distribution(value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError(
            "takes no distribution; give a number, and the state's uncertainty in position_sd_m and velocity_sd_m_s"
        )
    return value


def _on_each_axis(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value] * 3


def _symmetric(rows: list[list[float]]) -> list[list[float]]:
    """A whole 3 × 3 or 6 × 6 matrix, or its lower triangle, as a whole one."""
    size, lengths = len(rows), [len(row) for row in rows]
    if size not in (3, 6) or lengths not in ([size] * size, list(range(1, size + 1))):
        raise ValueError(
            "has the wrong shape; give 6 rows of 6 numbers, 3 of 3 for the position, or the lower triangle"
        )
    matrix = np.array([[rows[max(i, j)][min(i, j)] for j in range(size)] for i in range(size)])
    sd = np.sqrt(np.abs(np.diag(matrix)))
    if lengths[0] == size and (np.abs(np.array(rows) - matrix) > 1e-6 * np.outer(sd, sd)).any():
        raise ValueError("is not symmetric; mend it, or give only its lower triangle")
    return matrix.tolist()


Plain = Annotated[Number, BeforeValidator(_no_distribution)]
_StandardDeviations = Annotated[
    list[Annotated[Uncertain, within(0, MAX_LENGTH_M)]],
    Field(min_length=3, max_length=3),
    BeforeValidator(_on_each_axis),
]
_Matrix = Annotated[list[list[Annotated[Plain, Field(gt=-1e24, lt=1e24)]]], AfterValidator(_symmetric)]


class StateErrors(Checked):
    position_sd_m: _StandardDeviations | None = None
    velocity_sd_m_s: _StandardDeviations | None = None
    correlation: _Matrix | None = None
    covariance: _Matrix | None = None

    @property
    def standard_deviations(self) -> list[Uncertain]:
        return [*(self.position_sd_m or [0.0] * 3), *(self.velocity_sd_m_s or [0.0] * 3)]

    def build_covariance(self, settle: Callable[[Uncertain], float] = median) -> Floats:
        """6 × 6. `settle` turns each standard deviation into a number."""
        given = np.array(self.covariance or self.correlation or [[1.0]])
        matrix = np.zeros((6, 6)) if self.covariance else np.eye(6)
        matrix[: len(given), : len(given)] = given
        sd = np.ones(6) if self.covariance else np.array([settle(sd) for sd in self.standard_deviations])
        return matrix * np.outer(sd, sd)

    @model_validator(mode="after")
    def _one_kind_of_errors(self) -> Self:
        sd_keys = self._given("position_sd_m", "velocity_sd_m_s", "correlation")
        if self.covariance and sd_keys:
            raise KeyProblem(sd_keys[0], "cannot stand beside covariance; keep one")
        if self.correlation:
            matrix = np.array(self.correlation)
            if (np.diag(matrix) != 1).any() or np.abs(matrix).max() > 1:
                raise KeyProblem("correlation", "should have 1 on its diagonal, and the rest between -1 and 1")
            if any(isinstance(sd, Distribution) for sd in self.standard_deviations):
                raise KeyProblem(
                    "correlation", "cannot go with a standard deviation that is a distribution; remove one"
                )
        return self

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]
