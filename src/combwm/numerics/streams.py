"""Random numbers for some positions of a longer vector, as if the whole vector were drawn."""

from typing import NamedTuple

import numpy as np

from combwm.checks import Floats, Ints
from combwm.numerics.jit import lean_kernel


class Stream(NamedTuple):
    """The workspace for drawing n positions of a random vector."""

    skips: Ints  #: (n + 1,) how many numbers are thrown away before each value, and after the last
    values: Floats  #: (n,)


def stream(positions: Ints, length: int) -> Stream:
    """Return the stream for the increasing `positions` in a vector of this length."""
    return Stream(np.diff(positions, prepend=-1, append=length) - 1, np.zeros(len(positions)))


@lean_kernel
def uniforms(source: Stream, rng: np.random.Generator) -> None:
    """Fill `values` from U(0, 1)."""
    skips, values = source
    for index in range(len(skips)):
        for _ in range(skips[index]):
            rng.random()
        if index < len(values):
            values[index] = rng.random()


@lean_kernel
def normals(source: Stream, rng: np.random.Generator) -> None:
    """Fill `values` from N(0, 1)."""
    skips, values = source
    for index in range(len(skips)):
        for _ in range(skips[index]):
            rng.standard_normal()
        if index < len(values):
            values[index] = rng.standard_normal()
