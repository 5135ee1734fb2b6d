"""State with named, typed fields that kernels and Python both read and change.

A subclass of `Record` declares the fields, and `blank` makes an array of them. `rows[3].name` is
one value, in a kernel too, and in Python `rows["name"]` is a column.
"""

from functools import cache
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from combwm.errors import InputError

_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}


class Record:
    """The base class of a record, whose fields are annotated as `float`, `int` or `bool`.

    A field must not have the name of a numpy method. To avoid such a name, end it with an
    underscore, which saved files leave out.
    """


Kind = TypeVar("Kind", bound=Record, covariant=True)


class Records(Protocol[Kind]):
    """A numpy array of records."""

    if TYPE_CHECKING:

        def __len__(self) -> int: ...
        @overload
        def __getitem__(self, index: int) -> Kind: ...
        @overload
        def __getitem__(self, index: str | slice | NDArray[Any]) -> NDArray[Any]: ...
        def __getitem__(self, index: Any) -> Any: ...
        def __setitem__(self, index: Any, value: Any) -> None: ...


@cache
def _dtype(kind: type) -> np.dtype[Any]:
    fields = [(name, _TYPES[annotation]) for name, annotation in get_type_hints(kind).items()]
    assert not any(hasattr(np.void, name) for name, _ in fields), kind
    return np.dtype((np.record, np.dtype(fields, align=True)))


def blank(kind: type[Kind], count: int = 1) -> Records[Kind]:
    """Return an array of `count` records whose fields are all zero."""
    rows: Any = np.zeros(count, _dtype(cast(type, kind)))
    return rows


def is_records(value: object) -> bool:
    """Return whether `value` is an array of records, such as `blank` makes."""
    return isinstance(value, np.ndarray) and value.dtype.type is np.record


def scalars(**values: float) -> NDArray[np.void]:
    """Return one record whose fields are all floats, as files store a learner's numbers."""
    return np.array([tuple(values.values())], [(name, np.float64) for name in values])


def to_scalars(row: Any) -> NDArray[np.void]:
    """Convert one record to the all-float form of `scalars`."""
    return scalars(**{name.rstrip("_"): float(row[name][0]) for name in row.dtype.names})


def from_scalars(like: Any, saved: NDArray[np.void]) -> NDArray[np.void]:
    """Convert the result of `to_scalars` back to a record with the same fields as `like`."""
    row = np.zeros_like(like)
    for name in like.dtype.names:
        value = saved[name.rstrip("_")]
        with np.errstate(invalid="ignore"):
            row[name] = value
        if row[name] != value:
            raise InputError(f"{name} is not of its type")
    return row


def to_columns(rows: Any) -> dict[str, NDArray[Any]]:
    """Return a copy of each field as a column, which is how files store records."""
    return {name: rows[name].copy() for name in rows.dtype.names}


def fill(name: str, target: Any, saved: Any) -> None:
    """Copy saved data into an array or records, after checking its shape and that it is finite."""
    if target.dtype.names:
        if saved.keys() != set(target.dtype.names):
            raise InputError(f"{name} has the wrong fields")
        for field, column in saved.items():
            fill(field, target[field], column)
        return
    if saved.shape != target.shape or saved.dtype != target.dtype:
        raise InputError(f"{name} has the wrong shape")
    if not np.isfinite(saved).all():
        raise InputError(f"{name} is not finite")
    target[...] = saved
