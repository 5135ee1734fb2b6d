"""Stopping work that is under way, on Ctrl-C or because another trial of the run has failed."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar

_STOP: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Make `check_for_stop` raise once `event` is set, within this block and this thread."""
    token = _STOP.set(event)
    try:
        yield
    finally:
        _STOP.reset(token)


def check_for_stop() -> None:
    """Raise `CancelledError` if this thread has been asked to stop.

    In the main thread, calling any Python function also lets a pending Ctrl-C take effect.
    """
    event = _STOP.get()
    if event is not None and event.is_set():
        raise CancelledError
