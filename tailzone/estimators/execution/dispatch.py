"""Runs a batch of rows through the model."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError, ModelError


@dataclass(frozen=True)
class Batch:
    """Outputs with NaN in the failed rows, why each of those failed, and the rows passed to the model."""

    outputs: Floats
    failures: dict[int, str]
    calls: int


Dispatcher = Callable[[Floats, Callable[[int], None]], Batch]


@contextmanager
def dispatcher(
    model: Callable[[Floats], Any],
    outputs: int,
    executor: Executor | None,
    journal: str | PathLike[str] | None,
    *,
    stop_at_failure: bool,
) -> Iterator[Dispatcher]:
    if executor is not None or journal is not None:
        raise InputError("executor and journal are not available; leave them out")

    def dispatch(x: Floats, done: Callable[[int], None]) -> Batch:
        shape = (len(x),) if outputs == 1 else (len(x), outputs)
        if not len(x):
            return Batch(np.empty(shape), {}, 0)
        y = np.array(model(x.copy()), dtype=float)
        if y.shape not in (shape, (len(x), outputs)):
            raise ModelError(f"the model returned shape {y.shape} for {len(x)} rows; it should return {shape}")
        y = y.reshape(shape)
        failed = np.flatnonzero(np.isnan(y.reshape(len(x), -1)).any(axis=1))
        y[failed] = np.nan
        done(len(x))
        return Batch(y, dict.fromkeys(failed.tolist(), "it returned NaN"), len(x))

    yield dispatch
