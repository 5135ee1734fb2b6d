"""Copying and pickling that keep an object's arrays writable and shared, as kernels need them.

joblib serialises each array separately, so two references to one array come back as two arrays.
It also maps large arrays read-only. Wrapping each array in a holder prevents both problems.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np


class _Holder:
    def __init__(self, array: object) -> None:
        self.array = array

    @cached_property
    def writable(self) -> Any:
        return np.array(self.array)


def _mapped(value: object, change: Callable[[Any], Any], seen: dict[int, Any]) -> Any:
    """Apply `change` to the items of nested plain containers, keeping shared objects shared."""
    if id(value) not in seen:
        seen[id(value)] = value
        if type(value) is dict:
            items = [_mapped(item, change, seen) for item in value.values()]
            if any(new is not old for new, old in zip(items, value.values(), strict=True)):
                seen[id(value)] = dict(zip(value, items, strict=True))
        elif type(value) is list or isinstance(value, tuple):
            items = [_mapped(item, change, seen) for item in value]
            if any(new is not old for new, old in zip(items, value, strict=True)):
                seen[id(value)] = getattr(type(value), "_make", type(value))(items)
        else:
            seen[id(value)] = change(value)
    return seen[id(value)]


def _hold(value: object) -> Any:
    return _Holder(value) if type(value) is np.ndarray and value.flags.writeable else value


def _release(value: object) -> Any:
    return value.writable if isinstance(value, _Holder) else value


class Copyable:
    """A mixin whose array attributes stay writable, and stay shared, in every kind of copy."""

    def __getstate__(self) -> dict[str, Any]:
        return dict(_mapped(vars(self), _hold, {}))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_mapped(state, _release, {}))
