"""The payoff matrix of a zero-sum game between two decision sets."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from combwm import checks, limits
from combwm.checks import Floats, Ints
from combwm.decision_sets.base import DecisionSet
from combwm.errors import InputError
from combwm.numerics.sparse_rows import moved

if TYPE_CHECKING:
    from scipy.sparse import coo_array, csr_array

#: A game keeps several copies of each non-zero entry, which take at most this many bytes in all.
_ENTRY_BYTES = 80


def _dense(payoff: Any) -> Floats:
    """Return an array or nested lists as floats, with NaN for a masked entry."""
    if isinstance(payoff, list | tuple) and any(map(checks.labelled, payoff)):
        raise InputError("The rows of payoff have labels. Make a pandas.DataFrame of them.")
    try:
        values = checks.floats("payoff", payoff)
    except InputError:
        raise InputError(
            f"payoff must be a matrix of real numbers, and this {type(payoff).__name__} is not "
            "one. Give an array, a scipy sparse matrix or a DataFrame. A built-in game has its "
            "matrix in the attribute payoff."
        ) from None
    values[np.ma.getmask(payoff)] = np.nan
    return values


def _entries(payoff: Any) -> coo_array:
    """Return the non-zero entries of a dense or sparse matrix, as floats."""
    from scipy import sparse  # Slow to import.

    if not sparse.issparse(payoff):
        payoff = _dense(payoff)
    elif payoff.dtype.kind == "b":
        payoff = payoff.tocsr()  # An entry that is listed twice stays True, and does not become 2.
    elif payoff.dtype.kind not in "iuf":
        raise InputError("payoff must hold real numbers only.")
    if payoff.ndim != 2:
        raise InputError(
            "payoff must be a matrix, with a row for each arm of the first player and a column "
            f"for each arm of the second, but it has shape {payoff.shape}."
        )
    count = payoff.nnz if sparse.issparse(payoff) else np.count_nonzero(payoff)
    remedy = "Use fewer arms, or a matrix with more zeros."
    limits.require_memory(int(count) * _ENTRY_BYTES, "The payoff matrix", remedy)
    return sparse.coo_array(payoff, dtype=np.float64)


def _axis_places(name: str, labels: list[Any], own: DecisionSet) -> Ints | None:
    """Return the arm of each row or column of a frame, or None if they are just numbered."""
    arms = own.arm_index
    if labels == list(range(len(labels))):
        places = [arms.matches(label) for label in labels]
        if not all(places):
            return None
        if len(labels) == len(arms) and places != [{label} for label in labels]:
            raise InputError(
                f"{name} counts from 0, and the arms have those labels in another order, so it is "
                "unclear which is meant. Put the frame in the order of the arms, and pass "
                ".to_numpy()."
            )
    return np.array(arms.places_of(name, labels, own.usable), np.int64)


def _is_labelled_for(frame: Any, first: DecisionSet, second: DecisionSet) -> bool:
    """Return whether a frame's index and columns name arms of these sets, and do not just count."""
    return all(
        list(axis) != list(range(len(axis))) and all(map(own.arm_index.matches, axis))
        for axis, own in ((frame.index, first), (frame.columns, second))
    )


def _in_arm_order(payoff: Any, first: DecisionSet, second: DecisionSet) -> csr_array:
    shape, rows, columns = (first.n_arms, second.n_arms), None, None
    if hasattr(payoff, "columns") and hasattr(payoff, "index"):
        if _is_labelled_for(payoff, second, first) and not _is_labelled_for(payoff, first, second):
            raise InputError(
                "payoff.index has the arms of the second player, and must have those of the first, "
                "who pays. Transpose the frame, or swap the sets."
            )
        rows = _axis_places("payoff.index", list(payoff.index), first)
        columns = _axis_places("payoff.columns", list(payoff.columns), second)
        payoff = np.where(payoff.isna(), np.nan, payoff.to_numpy())
    entries = _entries(payoff)
    rows = np.arange(shape[0]) if rows is None else rows
    columns = np.arange(shape[1]) if columns is None else columns
    if entries.shape != (len(rows), len(columns)):
        turned = " It may need transposing." if entries.shape[::-1] == shape else ""
        raise InputError(
            f"payoff must have shape {shape}, with a row for each arm of the first player and a "
            f"column for each arm of the second, not {entries.shape}.{turned}"
        )
    return moved(entries, rows, columns, shape)


def payoff_matrix(payoff: Any, first: DecisionSet, second: DecisionSet) -> csr_array:
    """Validate a dense, sparse or labelled matrix, and return a sparse copy in the arms' order."""
    matrix = _in_arm_order(payoff, first, second)
    if len(bad := np.flatnonzero(~(np.abs(matrix.data) <= checks.LARGEST))):
        entries = matrix.tocoo()
        row, column = first.arms[entries.row[bad[0]]], second.arms[entries.col[bad[0]]]
        raise InputError(
            f"payoff must hold finite numbers up to {checks.LARGEST:g} in size, but its entry for "
            f"the arms {row!r} and {column!r} is {entries.data[bad[0]]}. Where nothing is paid, "
            "write 0."
        )
    matrix.eliminate_zeros()
    return matrix
