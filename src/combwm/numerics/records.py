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
    """Fields are annotated `float`, `int` or `bool`. None may be named as a numpy method is.

    To keep clear of one, a name may end in an underscore, which files leave out.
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
    """So many records, all zero."""
    rows: Any = np.zeros(count, _dtype(cast(type, kind)))
    return rows


def is_records(value: object) -> bool:
    """Whether `blank` made it."""
    return isinstance(value, np.ndarray) and value.dtype.type is np.record


def scalars(**values: float) -> NDArray[np.void]:
    """One record whose fields are all floats, as files hold a learner's numbers."""
    return np.array([tuple(values.values())], [(name, np.float64) for name in values])


def to_scalars(row: Any) -> NDArray[np.void]:
    """One record as `scalars`."""
    return scalars(**{name.rstrip("_"): float(row[name][0]) for name in row.dtype.names})


def from_scalars(like: Any, saved: NDArray[np.void]) -> NDArray[np.void]:
    """The reverse of `to_scalars`, into a record of the same fields as `like`."""
    row = np.zeros_like(like)
    for name in like.dtype.names:
        value = saved[name.rstrip("_")]
        with np.errstate(invalid="ignore"):
            row[name] = value
        if row[name] != value:
            raise InputError(f"{name} is not of its type")
    return row


def to_columns(rows: Any) -> dict[str, NDArray[Any]]:
    """A copy of each field, as files hold records."""
    return {name: rows[name].copy() for name in rows.dtype.names}


def fill(name: str, target: Any, saved: Any) -> None:
    """Set an array or records from what a file holds, if that is finite and of the same shape."""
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
