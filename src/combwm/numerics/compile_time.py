"""Listeners that announce when numba compiles, and keep compile time out of the timings."""

import sys
import threading
import time
from functools import cache

from numba.core import event
from tqdm import tqdm


class _Stopwatch(event.Listener, threading.local):
    """The time that this thread has spent compiling kernels or loading them from the cache."""

    depth, spent = 0, 0.0

    def on_start(self, _: event.Event) -> None:
        if not self.depth:
            self.spent -= time.perf_counter()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if not self.depth:
            self.spent += time.perf_counter()


class _Notice(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            tqdm.write("Compiling kernels on first use. Later runs find them cached.", sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


_STOPWATCH = _Stopwatch()
event.register("numba:compiler_lock", _STOPWATCH)


def working_seconds() -> float:
    """Return the seconds on a clock that stops while this thread compiles."""
    return time.perf_counter() - _STOPWATCH.spent


@cache
def announce_compilation() -> None:
    """Arrange to print a notice the first time that a kernel has to be compiled."""
    event.register("numba:compile", _Notice())
