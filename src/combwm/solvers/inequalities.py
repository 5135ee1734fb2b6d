"""Linear inequalities on 0/1 variables: an exact check, and a form that a solver gets right.

A solver in floating point meets a constraint only within a tolerance, which lets it overstep when
the coefficients are large or far apart. So it is given small whole numbers only. An inequality
a x <= b is scaled by a power of two and written in base B, and at first the solver sees only the
leading digits, rounded down:

    a_0 x <= b_0.

Every true action satisfies that. If an answer breaks the true inequality, the next digits are
added, with a whole-numbered carry c as in long addition:

    a_0 x + c <= b_0,    a_1 x - B c <= b_1.

Each digit tightens the relaxation, and after the last one it is the inequality itself.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from combwm.checks import Bools, Floats, Ints

#: A number that is not whole may be off by this share of itself, so that 0.1 + 0.2 fits in 0.3.
_ROUNDING = 1e-14
#: The bits of a digit. The base times the solver's tolerance of 1e-6 must be far below 1.
_DIGIT_BITS = 13
_BASE = 2**_DIGIT_BITS
#: Sums of whole numbers are exact in floating point up to this size.
_EXACT_SUMS = 2.0**53
_EPSILON = float(np.finfo(float).eps)


class Relaxation(NamedTuple):
    """The inequalities `matrix @ (x, carries) <= limits`, in small whole numbers."""

    matrix: Any
    limits: Floats
    most_carries: Floats  #: each carry is a whole number from 0 to this


def _allowance(values: Floats) -> Floats:
    """Return the rounding error that each number may contain, which is 0 for a whole number.

    scipy converts float32 to float64 without recording that it did. So if a number is a short
    decimal rounded to float32, its distance from that decimal is added to its allowance.
    """
    errors = _ROUNDING * np.abs(values)
    whole = values == np.floor(values)
    with np.errstate(over="ignore"):
        narrow = np.flatnonzero(~whole & (values.astype(np.float32) == values))
    decimals = np.char.mod("%.6g", values[narrow]).astype(float)
    rounded = decimals.astype(np.float32) == values[narrow]
    errors[narrow[rounded]] += np.abs(decimals - values[narrow])[rounded]
    return np.where(whole, 0.0, errors)


def _digit(value: float, shift: int, place: int) -> int:
    """Return the digit of `value` * 2^shift that is `place` places after the leading one."""
    return math.floor(Fraction(value) * Fraction(2) ** (shift + place * _DIGIT_BITS)) % _BASE


class Inequalities:
    """The constraints `lower <= matrix @ x <= upper`, each finite side as one inequality."""

    def __init__(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        from scipy import sparse  # Slow to import.

        limits = np.concatenate([upper, -lower])
        binding = np.flatnonzero(limits < np.inf)
        rows = sparse.csr_array(sparse.vstack([matrix, -matrix], format="csr"))[binding]
        owners = np.repeat(np.arange(len(binding)), np.diff(rows.indptr))
        allowances = _allowance(rows.data)
        whole = np.bincount(owners, allowances, len(binding)) == 0
        rows.data = rows.data - allowances
        sizes = np.bincount(owners, np.abs(rows.data), len(binding))
        largest = np.zeros(len(binding))
        np.maximum.at(largest, owners, np.abs(rows.data))
        beyond_reach = np.where(sizes > 0, 2 * sizes, 1.0)
        limits = np.clip(limits[binding] + _allowance(limits[binding]), -beyond_reach, beyond_reach)
        self._rows, self._limits = rows, limits
        exact = whole & (sizes < _EXACT_SUMS)
        #: How far a row's sum in floating point can be from the true one.
        self._errors = np.where(exact, 0.0, _EPSILON * sizes * np.diff(rows.indptr))
        self._shifts = np.where(whole & (largest <= _BASE), 0, _DIGIT_BITS - np.frexp(largest)[1])
        self._leading = rows.copy()
        self._leading.data = np.floor(np.ldexp(rows.data, self._shifts[owners]))
        self._leading.data[(rows.data < 0) & (self._leading.data == 0)] = -1  # After an underflow.

    def _terms(self, row: int) -> tuple[Ints, Floats]:
        """Return the arms of an inequality, and their coefficients."""
        entries = slice(self._rows.indptr[row], self._rows.indptr[row + 1])
        return self._rows.indices[entries], self._rows.data[entries]

    def broken_by(self, action: Bools) -> list[int]:
        """Return the inequalities that an action violates, in exact arithmetic."""
        excess = self._rows @ action.astype(float) - self._limits
        for row in np.flatnonzero(np.abs(excess) < self._errors).tolist():
            arms, values = self._terms(row)
            excess[row] = math.fsum([*values[action[arms]], -self._limits[row]])
        return np.flatnonzero(excess > 0).tolist()

    def has_digits_after(self, row: int, place: int) -> bool:
        """Return whether the coefficients of an inequality have digits beyond this place."""
        scale = Fraction(2) ** (int(self._shifts[row]) + place * _DIGIT_BITS)
        return any((Fraction(value) * scale).denominator > 1 for value in self._terms(row)[1])

    def relaxation(self, depths: Mapping[int, int]) -> Relaxation:
        """Return the relaxation with each row's leading digit, and `depths[row]` more digits."""
        from scipy import sparse  # Slow to import.

        limits = np.floor(np.ldexp(self._limits, self._shifts))
        if not depths:
            return Relaxation(self._leading, limits, np.zeros(0))
        count, n_arms = self._rows.shape
        leading = self._leading.tocoo()
        entries = list(zip(leading.row, leading.col, leading.data, strict=True))
        further_limits, most_carries = list[int](), list[int]()
        for row, depth in depths.items():
            (arms, values), shift, above = self._terms(row), int(self._shifts[row]), row
            for place in range(1, depth + 1):
                line, carry = count + len(most_carries), n_arms + len(most_carries)
                entries += [(above, carry, 1), (line, carry, -_BASE)]
                for arm, value in zip(arms, values, strict=True):
                    entries.append((line, arm, _digit(value, shift, place)))
                further_limits.append(_digit(self._limits[row], shift, place))
                most_carries.append(len(arms))
                above = line
        lines, columns, digits = np.array(entries, np.int32).T
        shape = (count + len(most_carries), n_arms + len(most_carries))
        matrix = sparse.csr_array((digits.astype(float), (lines, columns)), shape)
        return Relaxation(matrix, np.append(limits, further_limits), np.array(most_carries, float))
