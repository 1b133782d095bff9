"""A batch cut into tasks, which run here or on an executor and are journalled as they finish."""

from __future__ import annotations

import math
import pickle
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from itertools import pairwise
from queue import SimpleQueue
from typing import TYPE_CHECKING

import numpy as np

from tailzone.arrays import Floats, Ints
from tailzone.errors import InputError, TailzoneError
from tailzone.estimators.execution.call import Batch, Crash, Model, call, failed_row, no_row_to_blame, shape_of

if TYPE_CHECKING:
    from tailzone.estimators.execution.journal import Journal

MAX_TASKS_IN_FLIGHT = 10_000
_TASKS_PER_BATCH = 256
_BLAS_BLOCK = 4


def default_rows_per_task(rows: int) -> int:
    """From the size of the batch alone, so that no digit can depend on the number of workers."""
    # BLAS rounds the rows left over from its blocks in another way: whole blocks give the digits of a whole batch.
    return _BLAS_BLOCK * math.ceil(rows / (_BLAS_BLOCK * _TASKS_PER_BATCH))


class Tasks:
    """A dispatcher. A model may choose its own cut, with a method `rows_per_task(rows)`."""

    def __init__(
        self,
        model: Model,
        outputs: int,
        executor: Executor | None,
        journal: Journal | None,
        stop_at_failure: bool,
        rows_per_task: Callable[[int], int] | None = None,
    ) -> None:
        self.model = model
        self.outputs = outputs
        self.executor = executor
        self.journal = journal
        self.stop_at_failure = stop_at_failure
        self.rows_per_task = rows_per_task or getattr(model, "rows_per_task", default_rows_per_task)
        self.calls = 0  # in earlier batches: the journal numbers rows through the whole run

    def __call__(self, x: Floats, done: Callable[[int], None]) -> Batch:
        work = _BatchInProgress(self, x, done)
        if self.executor is None:
            work.run_here()
        else:
            work.run_on(self.executor)
        self.calls += len(x)
        return work.result()

    def cut(self, rows: int) -> list[range]:
        starts = list(range(0, rows, max(1, self.rows_per_task(rows))))
        if self.rows_per_task is default_rows_per_task and len(starts) > 1 and starts[-1] == rows - 1:
            starts.pop()  # NumPy multiplies a lone row by another routine, with other rounding
        return [range(start, stop) for start, stop in pairwise([*starts, rows])]


class _BatchInProgress:
    """One batch under way. A task is a range of its rows; one that crashes is queued again, a row to a task."""

    def __init__(self, tasks: Tasks, x: Floats, done: Callable[[int], None]) -> None:
        self._tasks = tasks
        self._x = x
        self._done = done
        self._batch = Batch(np.full(shape_of(len(x), tasks.outputs), np.nan))
        self._crashes: dict[range, Crash] = {}
        self._horizon = len(x)  # rows from here on are not needed, as an earlier one stops the run
        self._finished = 0
        known = np.zeros(len(x), dtype=bool)
        if tasks.journal is not None and tasks.journal.stored is not None:
            rows, part = tasks.journal.stored.recall(tasks.calls, x)
            known[rows] = True
            self._keep(rows, part)
        self._queue: deque[range] = deque()
        for task in tasks.cut(len(x)):
            if self._finished and known[task.start : task.stop].any():
                self._queue.extend(range(row, row + 1) for row in task if not known[row])
            else:
                self._queue.append(task)

    def run_here(self) -> None:
        while self._queue:
            task = self._queue.popleft()
            if task.start < self._horizon:
                self._accept(task, call(self._tasks.model, self._x[task.start : task.stop], self._tasks.outputs))

    def run_on(self, executor: Executor) -> None:
        flying: dict[Future[Batch | Crash], range] = {}
        landed: SimpleQueue[Future[Batch | Crash]] = SimpleQueue()
        try:
            while self._queue or flying:
                if self._queue and len(flying) < MAX_TASKS_IN_FLIGHT and landed.empty():
                    task = self._queue.popleft()
                    if task.start < self._horizon:
                        future = self._submit(executor, task)
                        flying[future] = task
                        future.add_done_callback(landed.put)
                elif (future := landed.get()) in flying:
                    horizon = self._horizon
                    self._accept(flying.pop(future), _outcome(future))
                    # Earlier rows are still awaited, so that the row named is the same for any number of workers.
                    if self._horizon < horizon:
                        for needless in [other for other, task in flying.items() if task.start >= self._horizon]:
                            needless.cancel()
                            del flying[needless]
        finally:
            for future, task in flying.items():
                if not future.cancel() and future.done():  # paid for, though the run is stopping
                    with suppress(Exception):
                        if isinstance(result := future.result(), Batch) and not result.failures:
                            self._record(task, result)

    def result(self) -> Batch:
        if self._tasks.stop_at_failure and not self._batch.failures:
            for task, crash in self._crashes.items():
                if not (crash.timed_out or crash.of_machine):
                    raise no_row_to_blame(crash, len(task))
        return self._batch

    def _submit(self, executor: Executor, task: range) -> Future[Batch | Crash]:
        try:
            return executor.submit(call, self._tasks.model, self._x[task.start : task.stop], self._tasks.outputs)
        except TailzoneError:  # from an executor that runs the task at once
            raise
        except Exception as error:
            raise _executor_error(error) from error

    def _accept(self, task: range, result: Batch | Crash) -> None:
        if isinstance(result, Crash):
            if len(task) > 1:
                self._crashes[task] = result
                self._queue.extendleft(range(row, row + 1) for row in reversed(task))
                return
            result = failed_row(result, self._tasks.outputs)
        self._record(task, result)
        self._keep(np.arange(task.start, task.stop), result)

    def _record(self, task: range, result: Batch) -> None:
        journal, x = self._tasks.journal, self._x[task.start : task.stop]
        first_call = self._tasks.calls + task.start
        if journal is None:
            return
        if not (result.failures and self._tasks.stop_at_failure):
            journal.record(first_call, x, result)
            return
        # A failure that stops the run is not kept, as its cause may pass. The rows round it are.
        for before, after in pairwise([-1, *sorted(result.failures), len(task)]):
            if after - before > 1:
                sound = slice(before + 1, after)
                journal.record(first_call + sound.start, x[sound], Batch(result.outputs[sound]))

    def _keep(self, rows: Ints, part: Batch) -> None:
        self._batch.outputs[rows] = part.outputs
        if part.failures:
            self._batch.failures.update((int(rows[index]), reason) for index, reason in part.failures.items())
            first = int(rows[min(part.failures)])
            if self._tasks.stop_at_failure and first < self._horizon:
                self._horizon, self._batch.cause = first, part.cause
        self._finished += len(part.outputs)
        self._done(self._finished)


def _outcome(future: Future[Batch | Crash]) -> Batch | Crash:
    try:
        return future.result()
    except TailzoneError:
        raise
    except Exception as error:  # `call` catches the model's own, so this is the executor's
        raise _executor_error(error) from error


def _executor_error(error: Exception) -> TailzoneError:
    text = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    if isinstance(error, pickle.PickleError) or "pickle" in text or "serialize" in text:
        return InputError(
            f"the model cannot be sent to the executor's workers ({text}); define it at the top level of a module, "
            "or use a ThreadPoolExecutor"
        )
    return TailzoneError(f"the executor failed ({text}); check its workers, then run again or resume from a journal")
