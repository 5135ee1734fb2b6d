"""The baseline that learns nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from combwm.algorithms.compiled import CompiledLearner
from combwm.checks import Bools, Floats
from combwm.numerics.jit import lean_kernel
from combwm.numerics.streams import Stream, uniforms
from combwm.zdd.diagram import ZDD
from combwm.zdd.passes import draw


class UniformMemory(NamedTuple):
    zdd: ZDD
    table: Floats
    stream: Stream

    @lean_kernel
    def select(self, rng: np.random.Generator, action: Bools) -> None:
        uniforms(self.stream, rng)
        draw(self.zdd, self.table, self.stream.values, action)
        rng.random()  # COMBWM's coin, so that with one seed the two share their draws.

    @lean_kernel
    def update(self, action: Bools, cost: float) -> None:
        pass


class Uniform(CompiledLearner):
    """Plays every action with probability 1 / K.

    Parameters
    ----------
    decision_set
        The actions.
    seed
        A whole number or a numpy generator.
    """

    saved = ("_warned",)

    def memory(self) -> UniformMemory:
        core = self.decision_set.core
        return UniformMemory(
            core.zdd, core.geometry.uniform, self.decision_set.stream(by_level=True)
        )

    def paid(self, least: float, most: float) -> None:
        self._expect_range(least, most, (-1, 1))

    def marginals(self) -> Floats:
        return self.decision_set.marginals()
