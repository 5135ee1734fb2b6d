"""Graph constraints in plain Python."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.errors import InputError
from combwm.networks.frontier import Frontier
from combwm.zdd.constraint import Constraint
from combwm.zdd.diagram import ZDD

#: A plain Python constraint advances a state about this many times more slowly than a compiled one.
SLOWNESS = 100
#: A `FrontierState` as the search keeps it: the values, the components and the shared value.
Frozen = tuple[tuple[Hashable, ...], tuple[int, ...], Hashable]


class FrontierState:
    """The state that a graph constraint or a vertex constraint reads and changes.

    You never construct this object. The methods of a :class:`~combwm.GraphConstraint` or a
    :class:`~combwm.VertexConstraint` receive it. It describes the frontier, which is the set of
    vertices that the search has reached but not yet finished. Vertices are always given by their
    labels in your graph, and asking about one that is not on the frontier is an error.

    ``state[node]`` reads or sets a frontier vertex's own value, which starts at 0. Values must be
    hashable, and the fewer different values occur, the smaller the search. The state can also track
    which vertices are connected, if you call `join` for each edge that you take.

    Parameters
    ----------
    positions : dict
        The position of each frontier vertex in the stored state.
    frozen : tuple
        The stored state.

    Attributes
    ----------
    shared : hashable
        A value for the whole action, such as a count of its edges. It starts at 0, and you may set
        it.

    See Also
    --------
    combwm.GraphConstraint : A rule on the edges of a graph.
    combwm.VertexConstraint : A rule on the vertices of a graph.
    """

    __slots__ = ("_labels", "_positions", "_values", "shared")

    def __init__(self, positions: dict[Hashable, int], frozen: Frozen) -> None:
        self._positions = positions
        self._values, self._labels = list(frozen[0]), frozen[1]
        self.shared: Any = frozen[2]

    def frozen(self) -> Frozen:
        """Return the state in the hashable form that the search stores.

        :meta private:
        """
        return tuple(self._values), self._labels, self.shared

    def _at(self, node: Hashable) -> int:
        try:
            return self._positions[node]
        except KeyError:
            raise InputError(
                f"The node {node!r} is not on the frontier. Use the nodes that the method is given."
            ) from None

    def __getitem__(self, node: Hashable) -> Any:
        return self._values[self._at(node)]

    def __setitem__(self, node: Hashable, value: Hashable) -> None:
        self._values[self._at(node)] = value

    def _relabel(self, labels: list[int]) -> None:
        """Number the components in order of position, so that equal partitions are equal."""
        numbers = {0: 0}
        self._labels = tuple([numbers.setdefault(label, len(numbers)) for label in labels])

    def join(self, u: Hashable, v: Hashable) -> bool:
        """Merge the connected components of two frontier vertices.

        A vertex is in no component until it is joined. For such a vertex, ``join(node, node)``
        makes a component of that vertex alone.

        Parameters
        ----------
        u, v : hashable
            The labels of the vertices.

        Returns
        -------
        merged : bool
            False if they were in one component already, so that an edge between them closes a
            cycle.
        """
        labels, at_u, at_v = list(self._labels), self._at(u), self._at(v)
        kept, merged = labels[at_u] or -1, labels[at_v] or -2
        labels[at_u], labels[at_v] = kept, merged
        self._relabel([kept if label == merged else label for label in labels])
        return kept != merged

    def connected(self, u: Hashable, v: Hashable) -> bool:
        """Return whether `join` has put two frontier vertices in one component.

        Parameters
        ----------
        u, v : hashable
            The labels of the vertices.

        Returns
        -------
        connected : bool
            True if both are in the same component.
        """
        return self._labels[self._at(u)] == self._labels[self._at(v)] != 0

    def is_last(self, node: Hashable) -> bool:
        """Return whether a vertex is the only member of its component on the frontier.

        In a constraint's ``leave`` method, True means that the component closes with this vertex,
        and can grow no further.

        Parameters
        ----------
        node : hashable
            The label of the vertex.

        Returns
        -------
        last : bool
            False if the component has another frontier vertex, or if the vertex is in no component.
        """
        label = self._labels[self._at(node)]
        return label != 0 and self._labels.count(label) == 1

    def release(self, node: Hashable) -> None:
        """Forget which component a vertex is in.

        Call this method for a vertex that can take no more edges, so that more states merge. The
        library calls it for every vertex that leaves the frontier.

        Parameters
        ----------
        node : hashable
            The label of the vertex.
        """
        if self._labels[at := self._at(node)]:
            self._relabel([*self._labels[:at], 0, *self._labels[at + 1 :]])

    @property
    def components(self) -> int:
        """The number of connected components that have a vertex on the frontier."""
        return max(self._labels, default=0)


class GraphConstraint(ABC):
    """The base class of a rule that defines actions as sets of a graph's edges.

    Write `edge` in a subclass, and `leave` and `end` if you need them. Pass an instance and a graph
    to :func:`combwm.from_constraint`, which chooses the order of the edges.

    Each method receives a
    :class:`~combwm.decision_sets.constraints.plain_graph_constraint.FrontierState`, which it may
    change, and returns True to continue or False to reject. That state holds a value
    ``state[node]`` for each vertex that has both decided and undecided edges, and one value
    ``state.shared`` for the whole action. All of them start at 0. The methods receive vertices as
    their **labels** in your graph, and never as numbers that the library assigns.

    See Also
    --------
    combwm.from_constraint : Build the decision set of a constraint.
    combwm.VertexConstraint : A rule whose arms are the vertices.
    combwm.BlockGraphConstraint : The faster form, for millions of states.

    Notes
    -----
    :doc:`/how-to/own_graph_constraint` walks through an example.

    Examples
    --------
    Build the forests in which the node "s" has an edge. A vertex's value says whether it has one.

    >>> import combwm
    >>> class ForestAtS(combwm.GraphConstraint):
    ...     def edge(self, state, u, v, take):
    ...         if take:
    ...             state[u] = state[v] = 1
    ...             return state.join(u, v)  # False if the edge closes a cycle.
    ...         return True
    ...     def leave(self, state, node):
    ...         return node != "s" or state[node] == 1
    >>> combwm.from_constraint(ForestAtS(), combwm.networks.five_edges()).count
    17
    """

    @abstractmethod
    def edge(self, state: FrontierState, u: Hashable, v: Hashable, take: bool) -> bool:
        """Update the state for taking or skipping one edge.

        Parallel edges are decided separately, and self-loops are never offered.

        Parameters
        ----------
        state : FrontierState
            The state, to be changed in place.
        u, v : hashable
            The labels of the edge's two ends. A directed edge leads from `u` to `v`.
        take : bool
            True if the edge is added to the action, and False if it is skipped.

        Returns
        -------
        feasible : bool
            True to continue, and False to reject this decision.
        """

    def leave(self, state: FrontierState, node: Hashable) -> bool:
        """Check a vertex after its last edge is decided.

        The library then forgets the vertex's value and its component. A vertex without edges leaves
        before the first edge. By default, every vertex passes.

        Parameters
        ----------
        state : FrontierState
            The state, which may be changed in place.
        node : hashable
            The label of the vertex that leaves the frontier.

        Returns
        -------
        feasible : bool
            True to continue, and False to reject the decisions so far.
        """
        return True

    def end(self, state: FrontierState) -> bool:
        """Return whether the edges taken form an action, after every vertex has left.

        By default, every final state is accepted.

        Parameters
        ----------
        state : FrontierState
            The final state, in which only ``state.shared`` still holds information.

        Returns
        -------
        accepted : bool
            True to accept the action, and False to reject it.
        """
        return True


def goes_on(method: Callable[..., bool], *args: object) -> bool:
    """Call a constraint's method, and return its verdict. A result of None is an error."""
    if (answer := method(*args)) is None:
        name = getattr(method, "__qualname__", "A constraint's method")
        raise InputError(f"{name} returned None. Return True to go on, and False to reject.")
    return bool(answer)


def leaves(leave: Callable[..., bool], state: FrontierState, node: Hashable) -> bool:
    """Call a constraint's `leave`, clear the node's position, and return the verdict."""
    answer = goes_on(leave, state, node)
    state[node] = 0
    state.release(node)
    return answer


class _Stepped(Constraint):
    """An adapter that runs a `GraphConstraint` in one order of the edges."""

    def __init__(
        self, constraint: GraphConstraint, frontier: Frontier, names: list[Hashable]
    ) -> None:
        self._constraint, self._frontier, self._names = constraint, frontier, names
        self._positions: dict[Hashable, int] = {}
        self._step = -1

    def first_state(self) -> Frozen | None:
        zeros, edges = (0,) * max(self._frontier.size, 1), self._frontier.edges
        linked = {end.node for edge in edges for end in edge.ends}
        state = FrontierState(dict.fromkeys(self._names, 0), (zeros, zeros, 0))
        for node in self._names:
            if node not in linked and not leaves(self._constraint.leave, state, node):
                return None
        return zeros, zeros, state.shared

    def _move_to(self, step: int) -> None:
        edges = self._frontier.edges
        if step > 0:
            for end in edges[step - 1].ends:
                if not end.edges_left:
                    del self._positions[end.node]
        self._step = step
        self._positions.update({end.node: end.position for end in edges[step].ends})

    def next_state(self, frozen: Frozen, arm: int, take: bool) -> Frozen | None:
        if arm != self._step:
            self._move_to(arm)
        u, v = ends = self._frontier.edges[arm].ends
        state = FrontierState(self._positions, frozen)
        if not goes_on(self._constraint.edge, state, u.node, v.node, take):
            return None
        for end in ends:
            if not end.edges_left and not leaves(self._constraint.leave, state, end.node):
                return None
        return state.frozen()

    def end(self, frozen: Frozen) -> bool:
        positions = self._positions or dict.fromkeys(self._names, 0)
        return goes_on(self._constraint.end, FrontierState(positions, frozen))


def plain_search(numbered: NumberedGraph, constraint: GraphConstraint) -> ZDD | None:
    """Build the ZDD of a `GraphConstraint`."""
    names = numbered.names
    return numbered.search(
        lambda edges: _Stepped(constraint, Frontier(edges, names), names),
        np.ones(len(numbered.arms), bool),
        slowness=SLOWNESS,
    )
