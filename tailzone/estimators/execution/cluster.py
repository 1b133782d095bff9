"""A Dask cluster as an executor. Dask itself runs again the tasks of a worker that is lost."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from tailzone.errors import InputError

CONNECT_TIMEOUT_S = 10


class Cluster(Executor):
    def __init__(self, client: Any) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(fn, *args, **kwargs)

    def on_every_worker(self, function: Callable[..., None], *args: Any) -> None:
        """For tidying up, so workers that are out of reach are passed over."""
        with suppress(Exception):
            self._client.run(function, *args, on_error="ignore", callback_timeout=CONNECT_TIMEOUT_S)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with: pip install "tailzone[cluster]"') from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty; give the address that the scheduler printed, as tcp://HOST:8786")
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({' '.join(str(error).split())[:200]}); start "
            "one with `dask scheduler`, and give the address that it prints"
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("tailzone").warning("tailzone: %s has no worker yet; waiting for one", address)
        yield Cluster(client)
