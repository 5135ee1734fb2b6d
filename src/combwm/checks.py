"""Validation of arguments. Kernels check nothing, so every public call comes through here."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from combwm.errors import InputError

Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
Ints = NDArray[Any]
#: The name of an arm or a node, which may be any hashable object.
Label = Any
Seed = int | np.random.SeedSequence | np.random.Generator | None

#: Sums, squares and importance weights of numbers up to this size stay finite.
LARGEST = 1e100


def integer(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an int of at least `least`. A whole float such as 1e5 is accepted."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def index(name: str, value: Any, count: int) -> int:
    """Return `value` as the position of one of `count` things, counted from 0."""
    if (found := integer(name, value)) >= count:
        raise InputError(f"{name} is counted from 0, and must be below {count}, not {value!r}.")
    return found


def number(name: str, value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
    """Return `value` as a finite float in [low, high]."""
    if type(value) is float and low <= value <= high:
        return value
    try:
        result = math.nan if isinstance(value, str | bytes) or np.ndim(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not low <= result <= high:
        raise InputError(f"{name} must be a finite number from {low:g} to {high:g}, not {value!r}.")
    return result


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    return number(name, value, 1 / LARGEST)


def interval(name: str, value: object) -> tuple[float, float]:
    """Return `value` as a pair of floats (low, high) with low < high."""
    ends = list(value) if isinstance(value, Iterable) else []
    if len(ends) != 2 or not number(name, ends[0]) < number(name, ends[1]):
        raise InputError(f"{name} must be a pair (low, high) with low < high, not {value!r}.")
    return float(ends[0]), float(ends[1])


def slack(low: float, high: float) -> float:
    """Return how far rounding may take a cost outside the range [low, high].

    The tolerance is relative to the range's width. A large offset adds only its own rounding error.
    """
    return 1e-9 * (high - low) + 1e-14 * max(abs(low), abs(high))


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Text such as "no" is refused, since it would count as true."""
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def choice(name: str, value: object, options: tuple[str, ...]) -> str:
    """Return `value` after checking that it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {value!r}.")
    return value


def collection(name: str, values: object) -> list[Any]:
    """Return a collection's items as a list. Text is refused, since it would split into letters."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r}. Put it in brackets.")
    return list(values)


def labelled(values: Any) -> tuple[list[Any], Any] | None:
    """Return the labels and values of a mapping or a pandas Series or DataFrame, or else None.

    The labels of a DataFrame are its columns.
    """
    if isinstance(values, Mapping):
        return list(values), list(values.values())
    if hasattr(values, "to_numpy") and hasattr(values, "index"):
        return list(values.keys()), values.to_numpy()
    return None


def fields(row: Any) -> dict[Any, Any] | None:
    """Return the fields of a named tuple, a numpy record or a database row, or else None.

    The index that pandas puts first in such a row is left out.
    """
    if isinstance(row, np.ndarray) and row.dtype.names and row.size == 1:
        row = row.reshape(-1)[0]
    if isinstance(row, np.void):
        names = row.dtype.names
    elif isinstance(row, Sequence):
        names = row.keys() if hasattr(row, "keys") else getattr(row, "_fields", None)
    else:
        names = None
    if not names:
        return None
    found = dict(zip(names, row, strict=True))
    if next(iter(found)) == ("index" if isinstance(row, np.record) else "Index"):
        del found[next(iter(found))]
    return found


def as_written(values: Any) -> Any:
    """Convert float16 and float32 to the decimals that they print as. Leave other values alone."""
    narrow = isinstance(values, np.ndarray | np.generic) and values.dtype in ("f2", "f4")
    return values.astype(str).astype(float) if narrow else values


def floats(name: str, values: object) -> Floats:
    """Return `values` as a new, contiguous float array of any shape."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must hold real numbers only.")


def vector(name: str, values: object, length: int) -> Floats:
    """Return `values` as a new array of `length` finite floats."""
    array = floats(name, values)
    if array.shape != (length,):
        raise InputError(
            f"{name} must have {length} entries, one per arm, not shape {array.shape}."
        )
    return finite(name, array)


def finite(name: str, array: Floats) -> Floats:
    """Return `array` after checking that no entry is NaN, infinite or beyond `LARGEST`."""
    if array.size and not (array.min() >= -LARGEST and array.max() <= LARGEST):
        bad = np.argwhere(~(np.abs(array) <= LARGEST))[0]
        raise InputError(
            f"{name} must be finite numbers up to {LARGEST:g} in size, "
            f"but entry {', '.join(map(str, bad))} is {array[tuple(bad)]}."
        )
    return array


def generator(seed: Seed) -> np.random.Generator:
    """Return a random generator for a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be None or a non-negative integer, not {seed!r}.") from None
