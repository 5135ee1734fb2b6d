"""Constraints on the vertices of a graph, in plain Python."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable

from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.decision_sets.constraints.plain_graph_constraint import (
    SLOWNESS,
    FrontierState,
    Frozen,
    goes_on,
    leaves,
)
from combwm.networks.vertex_frontier import VertexFrontier
from combwm.zdd.constraint import Constraint
from combwm.zdd.diagram import ZDD


class VertexConstraint(ABC):
    """The base class of a rule that defines actions as sets of a graph's vertices.

    Write `vertex` in a subclass, and `leave` and `end` if you need them. Pass an instance and a
    graph to :func:`combwm.from_constraint`, which chooses the order of the vertices. The arms of
    the resulting set are ``graph.nodes``.

    Each method receives a
    :class:`~combwm.decision_sets.constraints.plain_graph_constraint.FrontierState`, which it may
    change, and returns True to continue or False to reject. That state holds a value
    ``state[node]`` for each vertex from its own decision until it leaves, and one value
    ``state.shared`` for the whole action. All of them start at 0. The methods receive vertices as
    their **labels** in your graph, and never as numbers that the library assigns.

    See Also
    --------
    combwm.from_constraint : Build the decision set of a constraint.
    combwm.vertex_sets : Build independent, dominating or connected sets without a subclass.
    combwm.GraphConstraint : A rule whose arms are the edges.

    Notes
    -----
    :doc:`/how-to/own_graph_constraint` walks through an example.

    Examples
    --------
    Build the vertex covers, which touch every edge. A vertex's value says whether it was taken.

    >>> import networkx as nx
    >>> import combwm
    >>> class Cover(combwm.VertexConstraint):
    ...     def vertex(self, state, node, neighbours, take):
    ...         state[node] = take
    ...         return take or all(state[other] for other in neighbours)
    >>> covers = combwm.from_constraint(Cover(), nx.path_graph(["a", "b", "c"]))
    >>> sorted(covers.decode(action) for action in covers)
    [['a', 'b'], ['a', 'b', 'c'], ['a', 'c'], ['b'], ['b', 'c']]
    """

    @abstractmethod
    def vertex(
        self, state: FrontierState, node: Hashable, neighbours: list[Hashable], take: bool
    ) -> bool:
        """Update the state for taking or skipping one vertex.

        Parameters
        ----------
        state : FrontierState
            The state, to be changed in place.
        node : hashable
            The label of the vertex.
        neighbours : list
            The labels of its neighbours that are decided already, so that each adjacent pair comes
            up once. The direction of an edge is ignored.
        take : bool
            True if the vertex is added to the action, and False if it is skipped.

        Returns
        -------
        feasible : bool
            True to continue, and False to reject this decision.
        """

    def leave(self, state: FrontierState, node: Hashable) -> bool:
        """Check a vertex after it and all its neighbours are decided.

        The library then forgets the vertex's value and its component. By default, every vertex
        passes.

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
        """Return whether the vertices taken form an action, after every vertex has left.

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


class _Stepped(Constraint):
    """An adapter that runs a `VertexConstraint` in one order of the vertices."""

    def __init__(
        self, constraint: VertexConstraint, frontier: VertexFrontier, names: list[Hashable]
    ) -> None:
        self._constraint, self._frontier, self._names = constraint, frontier, names
        self._positions: dict[Hashable, int] = {}
        self._step = -1

    def first_state(self) -> Frozen:
        zeros = (0,) * self._frontier.size
        return zeros, zeros, 0

    def _move_to(self, step: int) -> None:
        steps = self._frontier.steps
        if step > 0:
            for vertex in steps[step - 1].leaving:
                del self._positions[self._names[vertex]]
        vertex = steps[step].vertex
        self._step, self._positions[self._names[vertex]] = step, self._frontier.positions[vertex]

    def next_state(self, frozen: Frozen, arm: int, take: bool) -> Frozen | None:
        if arm != self._step:
            self._move_to(arm)
        step, names = self._frontier.steps[arm], self._names
        state, earlier = FrontierState(self._positions, frozen), [names[v] for v in step.earlier]
        if not goes_on(self._constraint.vertex, state, names[step.vertex], earlier, take):
            return None
        if not all(leaves(self._constraint.leave, state, names[v]) for v in step.leaving):
            return None
        return state.frozen()

    def end(self, frozen: Frozen) -> bool:
        return goes_on(self._constraint.end, FrontierState({}, frozen))


def vertex_search(numbered: NumberedGraph, constraint: VertexConstraint) -> ZDD | None:
    """Build the ZDD of a `VertexConstraint`."""
    return numbered.search_vertices(
        lambda frontier: _Stepped(constraint, frontier, numbered.names), SLOWNESS
    )
