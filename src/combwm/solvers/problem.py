"""The base class of the solvers' problems, and the arrays that a problem passes to kernels.

All problems fill the same named tuple, so a learner is compiled once for all of them.
"""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from combwm.checks import Bools, Floats, Ints
from combwm.errors import InputError
from combwm.numerics.jit import lean_kernel
from combwm.solvers.heap import Heap

SUBSETS, TREES, ROUTES, ASSIGNMENTS, IN_PYTHON = range(5)
NONE = -1


class Arcs(NamedTuple):
    """Adjacency lists. The arcs that leave node v are `starts[v]` to `starts[v + 1] - 1`."""

    starts: Ints
    heads: Ints
    arms: Ints


class Program(NamedTuple):
    """The problem that remains once the required arms are taken. Each kind uses some fields."""

    kind: int
    arcs: Arcs
    width: int  #: the length of each array in its workspace
    size: int = 0  #: the number of arms in a subset
    source: int = 0
    target: int = 0
    passable: Bools = np.zeros(0, bool)  #: the nodes that a route may cross
    function: int = 0  #: the address of a solver in Python


class Room(NamedTuple):
    """The workspace of a solver. Each array has the length `Program.width`."""

    heap: Heap
    via: Ints  #: the arc that reaches each node
    before: Ints  #: the tail of that arc
    owners: Ints  #: the row that each column is matched to
    taken: Ints  #: the arc between each column and its row
    prices: Floats


def new_room(width: int) -> Room:
    """Allocate the workspace for a program of this width."""
    items, places, via, before, owners, taken = np.zeros((6, width), np.int64)
    return Room(Heap(items, places, np.zeros(width)), via, before, owners, taken, np.zeros(width))


def arcs_of(links: Ints, arms: Ints, nodes: int, *, both_ways: bool = False) -> Arcs:
    """Build adjacency lists from (tail, head) links, sorted by tail and then by head."""
    if both_ways:
        links, arms = np.vstack([links, links[:, ::-1]]), np.tile(arms, 2)
    order = np.lexsort((links[:, 1], links[:, 0]))
    starts = np.searchsorted(links[order, 0], np.arange(nodes + 1))
    return Arcs(*(part.astype(np.int32) for part in (starts, links[order, 1], arms[order])))


def checked_links(links: Ints, tails: int, heads: int, least: int = 0) -> Ints:
    """Return `links` after checking that they are integer pairs, at least `least` and in range."""
    shaped = links.ndim == 2 and links.shape[1] == 2 and links.dtype.kind == "i"
    if not shaped or (links < least).any() or (links >= [tails, heads]).any():
        raise InputError("the links do not match the nodes")
    return links.astype(np.int64)


def checked_marks(marks: Bools | None, nodes: int) -> Bools | None:
    """Return `marks` after checking that it has a bool for each node, or None if none is true."""
    if marks is None:
        return None
    if marks.shape != (nodes,) or marks.dtype != bool:
        raise InputError("the covered nodes do not match the nodes")
    return marks if marks.any() else None


@lean_kernel
def below(limit: int, rng: np.random.Generator) -> int:
    """Return a uniformly random integer from 0 to `limit` - 1."""
    return int(rng.random() * limit)


@lean_kernel
def draw_distinct(items: Ints, count: int, rng: np.random.Generator) -> None:
    """Fill `items[:count]` with distinct random indices of `items`, by a Fisher-Yates shuffle."""
    for place in range(len(items)):
        items[place] = place
    for place in range(count):
        other = place + below(len(items) - place, rng)
        items[place], items[other] = items[other], items[place]


class Problem(ABC):
    """A family of actions over `n_arms` arms, of which some may be required or forbidden."""

    #: The problem's name in saved files.
    kind: ClassVar[str]
    #: The constructor's arguments, which are also attributes. They are saved in files.
    fields: ClassVar[tuple[str, ...]]
    #: Optional arguments that only files of version 5 hold. They are None unless they are used.
    later_fields: ClassVar[tuple[str, ...]] = ()
    #: The name of its actions in messages.
    title: str
    #: False if its solver is exact only for losses of 0 or more.
    any_sign = True
    #: Every arm has this loss when the solver is asked whether there is an action at all.
    probing_loss = 1.0

    def __init__(self, n_arms: int) -> None:
        self.n_arms = n_arms
        self.required, self.forbidden = np.zeros(n_arms, bool), np.zeros(n_arms, bool)

    @abstractmethod
    def _program(self) -> Program | None:
        """Build the arrays that kernels solve, or return None if the required arms conflict."""

    @cached_property
    def program(self) -> Program | None:
        """The arrays that kernels solve, or None if there is clearly no action."""
        return None if (self.required & self.forbidden).any() else self._program()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "program"}

    def later_options(self) -> dict[str, Any]:
        """Return the values of the `later_fields` that are in use."""
        values = {name: getattr(self, name) for name in self.later_fields}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def free(self) -> Bools:
        """The arms that are neither required nor forbidden."""
        return ~(self.required | self.forbidden)

    @property
    def draws_uniformly(self) -> bool:
        """Whether its solver can draw every action with the same probability."""
        return False

    def restricted(self, required: Bools, forbidden: Bools) -> Self:
        """Return a copy of the problem in which these arms are also required and forbidden."""
        twin = copy.copy(self)
        twin.required, twin.forbidden = self.required | required, self.forbidden | forbidden
        return twin

    def holds(self, action: Bools) -> bool | None:
        """Return whether this is a valid action, or None if only the solver can tell."""
        return None

    def ceilings(self, losses: Floats) -> Floats:
        """Return an upper bound on every action's cost, for each row of non-negative losses."""
        return np.asarray(losses.sum(axis=1, where=~self.forbidden))
