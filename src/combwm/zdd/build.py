"""Top-down construction of a ZDD, one level at a time, within limits on nodes and memory."""

from dataclasses import dataclass

import numpy as np

from combwm import checks, limits
from combwm.checks import Ints
from combwm.errors import InputError, TooLargeError
from combwm.zdd.constraint import ACCEPT, OPEN, REJECT, BlockConstraint, Constraint, Numbered
from combwm.zdd.diagram import ZDD, reduced
from combwm.zdd.reduction import merge_states, table_size

#: One call advances this many bytes of states. They fit in cache, and Ctrl-C acts between calls.
_BLOCK_BYTES = 2**17
#: A node takes this many bytes for its children, their flat copy and the reduction's tables.
_NODE_BYTES = 24
#: Node ids are int32.
_MOST_NODES = 2**30


@dataclass
class Budget:
    """The limits on the nodes and memory of a build, and the number of nodes used so far."""

    max_nodes: int | None = None
    advice: str = "Constrain the set more tightly"
    used: int = 0
    _bytes: int = 0

    def __post_init__(self) -> None:
        if self.max_nodes is not None:
            self.max_nodes = checks.integer("max_nodes", self.max_nodes, 1)

    def check(self, nodes: int, size: int) -> None:
        """Raise TooLargeError unless `nodes` more nodes and `size` bytes of workspace fit."""
        most = min(self.max_nodes or limits.DEFAULT_MAX_NODES, _MOST_NODES)
        if self.used + nodes > most:
            raise TooLargeError(
                f"The decision set is too large: the search passed {most:,} nodes. "
                f"{self.advice}, or raise max_nodes."
            )
        size += _NODE_BYTES * self.used
        if size < limits.SMALL_BYTES:
            return
        self._bytes = self._bytes or limits.usable_bytes()
        capped = self.max_nodes is None and self._bytes > limits.DEFAULT_BUILD_BYTES
        if size > (room := limits.DEFAULT_BUILD_BYTES if capped else self._bytes):
            remedy = "set max_nodes to use all free memory" if capped else "free some memory"
            raise TooLargeError(
                f"The decision set is too large: the search needs over {room / 1e9:.1f} GB. "
                f"{self.advice}, or {remedy}."
            )


def _first_states(constraint: BlockConstraint) -> Ints | None:
    """Return the root's state as a block of one row, padded to whole 64-bit words."""
    first = constraint.first_state()
    if first is None:
        return None
    first = np.asarray(first)
    if first.ndim != 1 or first.dtype.kind not in "iub":
        raise InputError(
            f"{type(constraint).__name__}.first_state must return a vector of integers."
        )
    states = np.zeros((1, max(-(-first.nbytes // 8), 1) * 8 // first.itemsize), first.dtype)
    states[0, : len(first)] = first
    return states


def _expand(
    constraint: BlockConstraint, states: Ints, arm: int, budget: Budget
) -> tuple[Ints, Ints]:
    """Return the children of n states, of shape (2, n), and the next level's distinct states."""
    n, row_bytes = len(states), states.strides[0]
    size = table_size(2 * n)
    held = 3 * states.nbytes + 4 * size
    budget.check(0, held)
    table = np.zeros(size, np.int32)
    known = np.empty((2 * n, row_bytes // 8), np.uint64)
    children = np.empty((2, n), np.int32)
    count, step = 0, max(_BLOCK_BYTES // row_bytes, 1)
    for start in range(0, n, step):
        for take in (0, 1):
            block = states[start : start + step].copy()
            verdicts = np.empty(len(block), np.uint8)
            verdicts.fill(OPEN)
            constraint.next_states(block, arm, bool(take), verdicts)
            found = children[take, start : start + step]
            count = merge_states(block.view(np.uint64), verdicts, known, count, table, found)
        budget.check(count, held + constraint.held_bytes())
    return children, known[:count].view(states.dtype)


def build(constraint: Constraint | BlockConstraint, order: Ints, budget: Budget) -> ZDD | None:
    """Build the ZDD whose k-th decision from the root is on arm `order[k]`, or None if empty."""
    if isinstance(constraint, Constraint):
        constraint = Numbered(constraint, len(order))
    states = _first_states(constraint)
    if states is None:
        return None
    levels = []
    sizes = np.zeros(len(order), np.int64)
    for step in range(len(order)):
        if not len(states):
            break
        sizes[step] = len(states)
        budget.used += len(states)
        children, states = _expand(constraint, states, step, budget)
        levels.append(children)
    del states
    offsets = np.cumsum(np.append(2, sizes[::-1]))
    flat = np.full((2, offsets[-1]), REJECT, np.int32)
    for level in range(len(order) - len(levels), len(order)):
        children = levels.pop()
        place = flat[:, offsets[level] : offsets[level + 1]]
        if level:
            shift = np.int32(offsets[level - 1] - 2)  # For all but the terminals.
            np.add(children, np.where(children > ACCEPT, shift, 0), out=place)
        else:
            np.minimum(children, ACCEPT, out=place)
    return reduced(flat[0], flat[1], offsets, order[::-1], int(offsets[-1]) - 1)
