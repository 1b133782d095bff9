"""The executors behind `--workers` and `--scheduler`."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection

from tailzone.errors import InputError

MAX_WORKERS = 256


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Processes on this machine, a Dask cluster, or None to run the model in this process."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler exclude each other; give one")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers {workers} should be from 1 to {MAX_WORKERS}; for more, use --scheduler")
    if scheduler is not None:
        from tailzone.estimators.execution.cluster import connected

        with connected(scheduler) as cluster:
            yield cluster
    elif workers is None or workers == 1:
        yield None
    else:
        pool = LocalWorkers(workers)
        try:
            yield pool
        except BaseException:
            pool.abandon()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


class LocalWorkers(ProcessPoolExecutor):
    """Processes that start on first use, and end when this one does, even if it is killed."""

    def __init__(self, count: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.count = count
        watched, self._lifeline = context.Pipe(duplex=False)
        super().__init__(count, context, _start_worker, (watched,))

    def abandon(self) -> None:
        """End the workers now, with whatever they are running."""
        self._lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")

    def leave_with_parent() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
