"""Exact Gaussian elimination on integers modulo a prime, which are stored as floats."""

import numpy as np

from combwm.checks import Floats

#: The prime is small enough that 2^13 products of residues sum exactly in a float64.
PRIME = 1_048_573
_TERMS = 2**13


def _minus_product(rows: Floats, left: Floats, right: Floats) -> Floats:
    for start in range(0, len(right), _TERMS):
        rows = rows - left[:, start : start + _TERMS] @ right[start : start + _TERMS]
        rows -= np.floor(rows / PRIME) * PRIME
    return rows


class Echelon:
    """The reduced row echelon form of the rows added so far."""

    def __init__(self, width: int) -> None:
        self.rows = np.zeros((0, width))
        #: The column of each row's leading one.
        self.pivots: list[int] = []

    def add(self, block: Floats) -> int:
        """Add rows of integers, and return how much they increase the rank."""
        block = block % PRIME
        block = _minus_product(block, block[:, self.pivots], self.rows)
        kept, pivots = [], []
        for index in range(len(block)):
            if block[index].any():
                pivot = int(np.argmax(block[index] != 0))
                row = block[index] * pow(int(block[index, pivot]), -1, PRIME) % PRIME
                block = _minus_product(block, block[:, [pivot]], row[None])
                block[index] = row
                kept.append(index)
                pivots.append(pivot)
        earlier = _minus_product(self.rows, self.rows[:, pivots], block[kept])
        self.rows = np.vstack([earlier, block[kept]])
        self.pivots += pivots
        return len(kept)
