"""Fork safety: a child process must not inherit a held lock or an unseeded random stream."""

import os
import threading
import weakref
from typing import Any

import numpy as np

_LOCKS: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()
_UNSEEDED: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()
_forking = threading.local()


def fork_safe_lock() -> threading.RLock:
    """Return a reentrant lock that a fork waits for, so that the child gets consistent data."""
    lock = threading.RLock()
    _LOCKS[id(lock)] = lock
    return lock


class ProcessLock:
    """A reentrant lock that a forked process or an unpickled copy finds free."""

    def __init__(self) -> None:
        self._by_process: dict[int, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ProcessLock, ()

    def here(self) -> threading.RLock:
        """Return the lock of the current process."""
        return self._by_process.setdefault(os.getpid(), threading.RLock())


def reseed_after_fork(owner: object, wanted: bool = True) -> None:
    """Reseed `owner.rng` in every forked process, or stop doing so if `wanted` is false."""
    if wanted:
        _UNSEEDED[id(owner)] = owner
    else:
        _UNSEEDED.pop(id(owner), None)


def is_reseeded(owner: object) -> bool:
    """Return whether `owner.rng` is reseeded after a fork."""
    return id(owner) in _UNSEEDED


def _living(registry: "weakref.WeakValueDictionary[int, Any]") -> list[Any]:
    found = (reference() for reference in registry.valuerefs())
    return [value for value in found if value is not None]


def _acquire() -> None:
    _forking.locks = _living(_LOCKS)
    for lock in _forking.locks:
        lock.acquire()


def _release() -> None:
    while _forking.locks:
        _forking.locks.pop().release()


def _start_child() -> None:
    _release()
    for owner in _living(_UNSEEDED):
        source = owner.rng.bit_generator
        source.state = type(source)(np.random.SeedSequence()).state


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_acquire, after_in_parent=_release, after_in_child=_start_child)
