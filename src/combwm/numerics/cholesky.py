"""Cholesky factorisation and triangular solves for the small matrices of a round.

The factorisation is A = R'R, where R is lower triangular and R' is its transpose. Elimination goes
from the last row up, so that every update runs along contiguous rows. To solve A x = b, call
`factorize`, then `solve_transposed` for R'y = b, and then `solve_triangular` for R x = y.

Matrices come from `simd.square`, which pads them with zeros to the shape (size, stride), where
size is a multiple of 4. Entries above the diagonal are ignored. For a few dozen rows this takes
0.5 to 0.9 times as long as a call to LAPACK.
"""

import math

from combwm.checks import Floats
from combwm.numerics.jit import lean_kernel
from combwm.numerics.simd import LANES, axpy, item, load, scale, store

#: A pivot below this share of its diagonal entry is rounding error. Its row is dropped, as a
#: pseudo-inverse would drop it; so are the zero rows of padding.
_NEGLIGIBLE = 1e-15


@lean_kernel
def _inverse_root(pivot: float, diagonal: float) -> float:
    """Return 1 / sqrt(pivot), or 0 if the pivot is negligible beside its diagonal entry."""
    return math.sqrt(pivot) * (1.0 / pivot) if pivot > _NEGLIGIBLE * diagonal else 0.0


@lean_kernel
def factorize(a: Floats, inverse: Floats) -> None:
    """Overwrite the matrix A with its lower triangular Cholesky factor R, where A = R'R.

    For each row k from the last to the first, and each column j <= k,

        s[j] = A[k, j] - sum over m > k of R[m, k] R[m, j]
        R[k, j] = s[j] / sqrt(s[k])

    If the pivot s[k] is negligible, row k of R and inverse[k] are set to zero, so A may be
    singular. The loops handle four rows at a time, in tiles of LANES columns, with the operations
    of `simd`: axpy(a, x, y) is a x + y on a whole tile.

    Parameters
    ----------
    a : ndarray of shape (size, stride)
        The lower triangle of the positive semi-definite A on entry, and that of R on return.
    inverse : ndarray of shape (size,)
        Output, with inverse[k] = 1 / R[k, k].
    """
    size, stride = a.shape
    for k in range(size - 4, -1, -4):
        d0, d1, d2, d3 = a[k, k], a[k + 1, k + 1], a[k + 2, k + 2], a[k + 3, k + 3]
        i0 = i1 = i2 = i3 = r10 = r20 = r21 = r30 = r31 = r32 = 0.0
        diagonal_tile = k // LANES * LANES
        for tile in range(diagonal_tile, -1, -LANES):
            at = k * stride + tile
            v0, v1 = load(a, at), load(a, at + stride)
            v2, v3 = load(a, at + 2 * stride), load(a, at + 3 * stride)
            for m in range(size - 1, k + 3, -1):
                row, at_m = load(a, m * stride + tile), m * stride + k
                v0 = axpy(-item(a, at_m), row, v0)
                v1 = axpy(-item(a, at_m + 1), row, v1)
                v2 = axpy(-item(a, at_m + 2), row, v2)
                v3 = axpy(-item(a, at_m + 3), row, v3)
            if tile == diagonal_tile:  # Factor the 4 x 4 block on the diagonal.
                store(a, at, v0)
                store(a, at + stride, v1)
                store(a, at + 2 * stride, v2)
                store(a, at + 3 * stride, v3)
                at0 = k * stride + k
                at1, at2, at3 = at0 + stride, at0 + 2 * stride, at0 + 3 * stride
                i3 = _inverse_root(item(a, at3 + 3), d3)
                r30, r31, r32 = item(a, at3) * i3, item(a, at3 + 1) * i3, item(a, at3 + 2) * i3
                i2 = _inverse_root(item(a, at2 + 2) - r32 * r32, d2)
                r20, r21 = (item(a, at2) - r32 * r30) * i2, (item(a, at2 + 1) - r32 * r31) * i2
                i1 = _inverse_root(item(a, at1 + 1) - r31 * r31 - r21 * r21, d1)
                r10 = (item(a, at1) - r31 * r30 - r21 * r20) * i1
                i0 = _inverse_root(item(a, at0) - r30 * r30 - r20 * r20 - r10 * r10, d0)
            v3 = scale(i3, v3)
            v2 = scale(i2, axpy(-r32, v3, v2))
            v1 = scale(i1, axpy(-r21, v2, axpy(-r31, v3, v1)))
            v0 = scale(i0, axpy(-r10, v1, axpy(-r20, v2, axpy(-r30, v3, v0))))
            store(a, at, v0)
            store(a, at + stride, v1)
            store(a, at + 2 * stride, v2)
            store(a, at + 3 * stride, v3)
        inverse[k], inverse[k + 1], inverse[k + 2], inverse[k + 3] = i0, i1, i2, i3


@lean_kernel
def solve_transposed(r: Floats, inverse: Floats, b: Floats, y: Floats) -> None:
    """Solve R'y = b by back substitution, four rows at a time.

    For each k from the last to the first,

        y[k] = (b[k] - sum over m > k of R[m, k] y[m]) / R[k, k]

    Parameters
    ----------
    r : ndarray of shape (size, stride)
        The factor R from `factorize`.
    inverse : ndarray of shape (size,)
        The reciprocals of R's diagonal. Where one is zero, y[k] is zero.
    b : ndarray of shape (stride,)
        The right-hand side, which is overwritten.
    y : ndarray of shape (size,)
        Output.
    """
    size, stride = r.shape
    for k in range(size - 4, -1, -4):
        at0 = k * stride + k
        at1, at2, at3 = at0 + stride, at0 + 2 * stride, at0 + 3 * stride
        y3 = item(b, k + 3) * item(inverse, k + 3)
        y2 = (item(b, k + 2) - y3 * item(r, at3 + 2)) * item(inverse, k + 2)
        y1 = (item(b, k + 1) - y3 * item(r, at3 + 1) - y2 * item(r, at2 + 1)) * item(inverse, k + 1)
        y0 = item(b, k) - y3 * item(r, at3) - y2 * item(r, at2) - y1 * item(r, at1)
        y0 *= item(inverse, k)
        y[k], y[k + 1], y[k + 2], y[k + 3] = y0, y1, y2, y3
        for tile in range(0, k, LANES):
            at = k * stride + tile
            rest = axpy(-y3, load(r, at + 3 * stride), load(b, tile))
            rest = axpy(-y1, load(r, at + stride), axpy(-y2, load(r, at + 2 * stride), rest))
            store(b, tile, axpy(-y0, load(r, at), rest))


@lean_kernel
def solve_triangular(r: Floats, inverse: Floats, y: Floats) -> None:
    """Solve R x = y in place by forward substitution, four rows at a time.

    For each k from the first to the last,

        x[k] = (y[k] - sum over j < k of R[k, j] x[j]) / R[k, k]

    Parameters
    ----------
    r : ndarray of shape (size, stride)
        The lower triangular factor R.
    inverse : ndarray of shape (size,)
        The reciprocals of R's diagonal. Where one is zero, x[k] is zero.
    y : ndarray of shape (size,)
        The right-hand side on entry, and the solution x on return.
    """
    size, stride = r.shape
    for k in range(0, size, 4):
        at0 = k * stride
        at1, at2, at3 = at0 + stride, at0 + 2 * stride, at0 + 3 * stride
        x0, x1, x2, x3 = item(y, k), item(y, k + 1), item(y, k + 2), item(y, k + 3)
        for j in range(k):
            known = item(y, j)
            x0 -= item(r, at0 + j) * known
            x1 -= item(r, at1 + j) * known
            x2 -= item(r, at2 + j) * known
            x3 -= item(r, at3 + j) * known
        x0 *= item(inverse, k)
        x1 = (x1 - item(r, at1 + k) * x0) * item(inverse, k + 1)
        x2 = (x2 - item(r, at2 + k) * x0 - item(r, at2 + k + 1) * x1) * item(inverse, k + 2)
        x3 = x3 - item(r, at3 + k) * x0 - item(r, at3 + k + 1) * x1 - item(r, at3 + k + 2) * x2
        y[k], y[k + 1], y[k + 2], y[k + 3] = x0, x1, x2, x3 * item(inverse, k + 3)
