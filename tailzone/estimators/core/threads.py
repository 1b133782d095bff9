"""Linear algebra on one thread while a method runs."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Our matrices are thin, so BLAS threads only fight the model's own, and make sums depend on the core count."""
    return _controller().limit(limits=1, user_api="blas")
