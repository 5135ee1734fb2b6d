"""Sparse matrices in the form that kernels read."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.numerics.jit import f64, lean_kernel, u32

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class SparseRows(NamedTuple):
    """A matrix in compressed rows, in the types that kernels expect."""

    starts: Ints  #: (rows + 1,) int64, where each row's entries begin
    columns: Ints  #: (entries,) int32
    values: Floats  #: (entries,)

    @classmethod
    def of(cls, matrix: Any) -> SparseRows:
        """Convert a scipy sparse matrix."""
        rows = matrix.tocsr()
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data.copy())


@lean_kernel
def combine_rows(matrix: SparseRows, weights: Floats | Bools, out: Floats) -> None:
    """Set `out` to the sum of the rows, each times its weight. Rows of weight 0 take no time."""
    starts, columns, values = matrix
    for column in range(len(out)):
        out[column] = 0.0
    for row in range(len(weights)):
        weight = f64(weights[row])
        if weight != 0:
            for entry in range(starts[row], starts[row + 1]):
                out[u32(columns[entry])] += weight * values[entry]


def moved(matrix: Any, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    """Return a sparse matrix of this shape that has entry (i, j) at (rows[i], columns[j])."""
    from scipy import sparse  # Slow to import.

    entries = matrix.tocoo()
    return sparse.csr_array((entries.data, (rows[entries.row], columns[entries.col])), shape)
