"""Single-threaded BLAS, so that a result's last bits do not depend on how a job was launched."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (The controller sees only the libraries that are loaded.)
from threadpoolctl import ThreadpoolController

from combwm.numerics.forks import ProcessLock

_LOCK = ProcessLock()
#: This has an entry for each open `with` block in any thread. The first holds the user's setting.
_LIMITS: list[Any] = []


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS and LAPACK to one thread, until the last such block in any thread has ended."""
    with _LOCK.here():
        _LIMITS.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _LOCK.here():
            last = _LIMITS.pop()
            if not _LIMITS:
                last.restore_original_limits()
