"""Runs a batch of rows through the model: whole, or as tasks when there is an executor or a journal.

A row counts once against the budget. A call that raises gives no output, so its rows are passed again to tell the
failed ones from the rest, and those repeats are not counted.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from tailzone.arrays import Floats
from tailzone.errors import InputError
from tailzone.estimators.execution.call import Batch, Crash, Model, call, failed_row, no_row_to_blame, shape_of
from tailzone.estimators.execution.replay import RunContext
from tailzone.estimators.execution.tasks import Tasks

# Takes the rows, and a function to tell how many of them are done.
Dispatcher = Callable[[Floats, Callable[[int], None]], Batch]


@contextmanager
def dispatcher(
    model: Model,
    outputs: int,
    executor: Executor | None,
    journal: str | PathLike[str] | None,
    *,
    stop_at_failure: bool,
    context: RunContext | None = None,
) -> Iterator[Dispatcher]:
    """With `stop_at_failure`, a batch that has a failure holds the first one, and its outputs are incomplete."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor={executor!r} should be a concurrent.futures.Executor, or None")
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if journal is not None:
        if not isinstance(journal, str | PathLike):
            raise InputError(f"journal={journal!r} should be the path of a file, or None")
        from tailzone.estimators.execution.journal import opened

        unrecorded = Tasks(model, outputs, executor, None, False, rows_per_task=lambda _: 1)
        run_again = partial(unrecorded, done=lambda _count: None)
        with opened(Path(journal), model, outputs, run_again, context or RunContext()) as book:
            yield Tasks(model, outputs, executor, book, stop_at_failure)
    elif executor is not None or hasattr(model, "rows_per_task"):
        yield Tasks(model, outputs, executor, None, stop_at_failure)
    else:
        yield _WholeBatches(model, outputs, stop_at_failure)


class _WholeBatches:
    """Whole batches, until the model first raises. From then on a row at a time, so that no more work is lost."""

    def __init__(self, model: Model, outputs: int, stop_at_failure: bool) -> None:
        self._model = model
        self._outputs = outputs
        self._stop_at_failure = stop_at_failure
        self._row_by_row: Tasks | None = None

    def __call__(self, x: Floats, done: Callable[[int], None]) -> Batch:
        if self._row_by_row is not None:
            return self._row_by_row(x, done)
        if not len(x):
            return Batch(np.empty(shape_of(0, self._outputs)))
        result = call(self._model, x, self._outputs)
        if isinstance(result, Batch):
            done(len(x))
            return result
        if len(x) == 1:
            return failed_row(result, self._outputs)
        if self._stop_at_failure:
            return self._first_failure(x, result)
        self._row_by_row = Tasks(self._model, self._outputs, None, None, False, rows_per_task=lambda _: 1)
        return self._row_by_row(x, done)

    def _first_failure(self, x: Floats, crash: Crash) -> Batch:
        """Bisection, which passes at most len(x) rows and ends by running the suspect alone."""
        start, stop = 0, len(x)
        while start < stop:
            middle = max(start + 1, (start + stop) // 2)
            result = call(self._model, x[start:middle], self._outputs)
            if isinstance(result, Crash):
                if middle - start > 1:
                    stop = middle
                    continue
                result = failed_row(result, self._outputs)
            if result.failures:
                failures = {start + row: reason for row, reason in result.failures.items()}
                return Batch(np.full(shape_of(len(x), self._outputs), np.nan), failures, result.cause)
            start = middle
        raise no_row_to_blame(crash, len(x))
