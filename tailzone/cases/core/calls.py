"""Calls of a user's model that are made for a case, outside any estimator."""

from collections.abc import Sequence

from tailzone.arrays import Floats
from tailzone.errors import ModelError
from tailzone.estimators.core.simulator import Model
from tailzone.estimators.execution.call import Batch, describe_row
from tailzone.estimators.execution.dispatch import dispatcher


def call_rows(model: Model, x: Floats, outputs: int, *, stop_at_failure: bool = False) -> Batch:
    """The shape is checked. A row on which the model raises or gives NaN has NaN outputs, and its reason."""
    with dispatcher(model, outputs, None, None, stop_at_failure=stop_at_failure) as dispatch:
        return dispatch(x, lambda _done: None)


def blame_row(names: Sequence[str], row: Floats, reason: str) -> ModelError:
    values = describe_row(names, row)
    fix = 'correct it, or count failures as the event with on_failure = "unsafe" in [estimator]'
    return ModelError(f"the model failed{values and f' at {values}'}: {reason}; {fix}", row.copy())
