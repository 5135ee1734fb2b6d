"""The reduced, ordered ZDD as flat arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from combwm.checks import Bools, Ints
from combwm.errors import InputError
from combwm.numerics.jit import kernel
from combwm.zdd.reduction import reduce_nodes


class ZDD(NamedTuple):
    """A non-empty family of sets of arms, as a zero-suppressed binary decision diagram.

    Nodes 0 and 1 are the terminals, and the last node is the root. Each path from the root to the
    1-terminal is one member, which has the arms of the nodes where the path follows `hi`.

    Levels count from the bottom, so children come before parents. Level k holds the nodes from
    `offsets[k]` up to `offsets[k + 1]` and decides arm `arms[k]`. All arrays are read-only.
    """

    lo: Ints  #: (nodes,) int32, the child without the arm
    hi: Ints  #: (nodes,) int32, the child with the arm
    offsets: Ints  #: (d + 1,) int64
    arms: Ints  #: (d,) int64
    slots: Ints  #: (nodes,) int32, a table row for each node, reused once its parents are done

    @property
    def n_nodes(self) -> int:
        """The number of nodes, both terminals included."""
        return len(self.lo)

    @property
    def levels(self) -> Ints:
        """The level of each node, which is -1 for the terminals."""
        return np.repeat(np.arange(-1, len(self.arms)), np.diff(self.offsets, prepend=0))

    def actions(self) -> Iterator[Bools]:
        """Yield every member as a bool array of shape (n_arms,)."""
        arm_of = self.arms[self.levels[2:]]
        pending: list[tuple[int, tuple[int, ...]]] = [(self.n_nodes - 1, ())]
        while pending:
            node, taken = pending.pop()
            while node > 1:
                if self.lo[node]:
                    pending.append((self.lo[node], taken))
                node, taken = self.hi[node], (*taken, arm_of[node - 2])
            action = np.zeros(len(self.arms), dtype=bool)
            action[list(taken)] = True
            yield action


@kernel
def _assign_slots(lo: Ints, hi: Ints) -> Ints:
    """Return a workspace row for each node, reusing a row after its node's last parent.

    A pass from the bottom then needs only n_slots = max(slots) + 1 rows, instead of n_nodes.
    """
    n = len(lo)
    last_parent = np.zeros(n, np.int32)
    for node in range(2, n):
        last_parent[lo[node]] = node
        last_parent[hi[node]] = node
    slots = np.zeros(n, np.int32)
    free = np.zeros(n, np.int32)
    slots[1], n_used, n_free = 1, 2, 0
    for node in range(2, n):
        if n_free:
            n_free -= 1
            slots[node] = free[n_free]
        else:
            slots[node] = n_used
            n_used += 1
        for child in (lo[node], hi[node]):
            if child > 1 and last_parent[child] == node:
                last_parent[child] = 0
                free[n_free] = slots[child]
                n_free += 1
    return slots


def _frozen(values: Ints, dtype: type) -> Ints:
    array: Ints = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def reduced(lo: Ints, hi: Ints, offsets: Ints, arms: Ints, root: int) -> ZDD | None:
    """Reduce an ordered diagram to a ZDD, overwriting the inputs. Return None if it is empty."""
    roots = np.array([root], np.int32)
    n = reduce_nodes(lo, hi, offsets, roots)
    if roots[0] == 0:
        return None
    return ZDD(
        _frozen(lo[:n], np.int32),
        _frozen(hi[:n], np.int32),
        _frozen(offsets, np.int64),
        _frozen(arms, np.int64),
        _frozen(_assign_slots(lo[:n], hi[:n]), np.int32),
    )


def from_nodes(lo: Ints, hi: Ints, levels: Ints, arms: Ints, root: int) -> ZDD | None:
    """Build a ZDD from nodes in any order. Terminals have level -1, and unused entries level d."""
    order = np.argsort(levels, kind="stable")
    number = np.empty(len(order), np.int32)
    number[order] = np.arange(len(order))
    offsets = np.searchsorted(levels[order], np.arange(len(arms) + 1)).astype(np.int64)
    order = order[: offsets[-1]]
    return reduced(number[lo[order]], number[hi[order]], offsets, arms, int(number[root]))


def with_arms(zdd: ZDD, arms: Ints, d: int) -> ZDD:
    """Return the ZDD over `d` arms in which level k decides `arms[k]`. Other arms are unused."""
    unused = np.flatnonzero(np.bincount(arms, minlength=d) == 0)
    offsets = np.concatenate([np.full(len(unused), 2), zdd.offsets])
    return zdd._replace(
        offsets=_frozen(offsets, np.int64), arms=_frozen(np.concatenate([unused, arms]), np.int64)
    )


def without_idle_arms(zdd: ZDD) -> ZDD:
    """Return the ZDD over only the arms that some member has, renumbered in their old order."""
    used = np.diff(zdd.offsets) > 0
    return zdd._replace(
        offsets=_frozen(np.append(2, zdd.offsets[1:][used]), np.int64),
        arms=_frozen(np.argsort(np.argsort(zdd.arms[used])), np.int64),
    )


def refrozen(zdd: ZDD) -> ZDD:
    """Copy a ZDD that was unpickled or mapped from a file into the arrays that kernels expect."""
    return ZDD(*(_frozen(array, array.dtype.type) for array in zdd))


def validated(lo: Ints, hi: Ints, offsets: Ints, arms: Ints) -> ZDD:
    """Return the ZDD of untrusted arrays, which are checked before any kernel reads them."""
    if not all(
        isinstance(array, np.ndarray) and array.ndim == 1 and array.dtype.kind == "i"
        for array in (lo, hi, offsets, arms)
    ):
        raise InputError("the ZDD's arrays are not vectors of integers")
    n, d = len(lo), len(arms)
    if not np.array_equal(np.sort(arms), np.arange(d)):
        raise InputError("the ZDD's levels do not match the arms")
    if len(hi) != n or len(offsets) != d + 1 or offsets[0] != 2 or offsets[-1] != n:
        raise InputError("the ZDD's arrays do not have matching sizes")
    if np.any(offsets[1:] < offsets[:-1]):
        raise InputError("the ZDD's levels are out of order")
    ceiling = np.repeat(np.append(1, offsets[:-1]), np.diff(offsets, prepend=0))
    if any(np.any((child < 0) | (child >= ceiling)) for child in (lo, hi)):
        raise InputError("a node of the ZDD has a child that is not below it")
    zdd = reduced(lo.astype(np.int32), hi.astype(np.int32), offsets.astype(np.int64), arms, n - 1)
    if zdd is None or zdd.n_nodes != n:
        raise InputError("the ZDD is not reduced")
    return zdd
