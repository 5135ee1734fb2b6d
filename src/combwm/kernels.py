"""The functions that the kernels of a `CompiledLearner` or a `BlockGraphConstraint` can call."""

from combwm.algorithms.exponential.weights import add_estimate, draw, weigh
from combwm.decision_sets.constraints.components import depart, is_empty, join
from combwm.numerics.jit import kernel

__all__ = ["add_estimate", "depart", "draw", "is_empty", "join", "kernel", "weigh"]
