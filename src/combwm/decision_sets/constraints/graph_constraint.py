"""Fast constraints on the edges of a graph, for which the library tracks the frontier.

The frontier is the set of vertices that have both decided and undecided edges. Later decisions
depend on no other vertex, so a state has one column for each frontier vertex.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from combwm.checks import Bools, Ints
from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.networks.frontier import Edge, End, Frontier, zero_state
from combwm.zdd.constraint import ACCEPT, OPEN, REJECT, BlockConstraint
from combwm.zdd.diagram import ZDD


class BlockGraphConstraint(ABC):
    """The base class of a fast rule on the edges of a graph, which advances many states at once.

    Use it in place of `GraphConstraint` when the search has millions of states. Write `edge` and
    `leave` in a subclass, and pass an instance and a graph to :func:`combwm.from_constraint`, which
    chooses the order of the edges.

    A state is a row of integers. It has a column for each vertex on the frontier, which is the set
    of vertices that have both decided and undecided edges. The methods receive each vertex as an
    :class:`~combwm.networks.frontier.End`, whose ``position`` is that column and whose ``node`` is
    the vertex's label in your graph.

    For each edge, the library calls `edge`, then `leave` for each end that has no edge left, and
    then `settle`. Each method changes the states in place, and may set their verdicts. A row that
    has not been rejected after the last edge is an action.

    Attributes
    ----------
    REJECT : int
        The verdict that no action continues from a state.
    ACCEPT : int
        The verdict that the edges taken so far form an action, to which no further edge may be
        added.
    OPEN : int
        The verdict of a row that is neither rejected nor accepted yet.

    See Also
    --------
    combwm.GraphConstraint : The simpler form, in plain Python.
    combwm.kernels.join : Track connected components in the states.

    Notes
    -----
    :doc:`/how-to/own_graph_constraint` walks through an example.

    Examples
    --------
    Build the matchings of a graph. A column is 1 if its vertex is matched.

    >>> import combwm
    >>> class Matching(combwm.BlockGraphConstraint):
    ...     def edge(self, states, edge, take, verdicts):
    ...         if take:
    ...             for end in edge.ends:
    ...                 verdicts[states[:, end.position] == 1] = self.REJECT
    ...                 states[:, end.position] = 1
    ...     def leave(self, states, end, verdicts):
    ...         states[:, end.position] = 0
    >>> combwm.from_constraint(Matching(), combwm.networks.complete(4)).count
    10
    """

    REJECT: ClassVar[int] = REJECT
    ACCEPT: ClassVar[int] = ACCEPT
    OPEN: ClassVar[int] = OPEN

    def first_state(self, frontier: Frontier) -> Ints | None:
        """Return the state before any edge is decided.

        By default, the state has a 0 for each of the ``frontier.size`` positions, stored as
        ``uint8`` if there are fewer than 256. Override this method to add columns or to use a wider
        type. The library tries several orders of the edges, and calls this method at the start of
        each.

        Parameters
        ----------
        frontier : Frontier
            The order that is being tried, as a :class:`~combwm.networks.frontier.Frontier`.

        Returns
        -------
        state : ndarray of int, shape (n_columns,), or None
            The initial state, whose dtype and length all later states share. None means that there
            is no feasible action.
        """
        return zero_state(frontier.size, frontier.size)

    @abstractmethod
    def edge(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:
        """Advance a block of states in place, by taking or skipping one edge.

        Parameters
        ----------
        states : ndarray of int, shape (n_states, n_columns)
            One state in each row, to be changed in place. A row may end in columns of padding,
            which must stay zero.
        edge : Edge
            The edge, as an :class:`~combwm.networks.frontier.Edge`. Each of its two ``ends`` has a
            ``position``, a ``node`` and a number of ``edges_left``.
        take : bool
            True if the edge is added to the action, and False if it is skipped.
        verdicts : ndarray of int, shape (n_states,)
            Set a row's entry to ``REJECT`` or ``ACCEPT`` to finish that row. Leave it unchanged to
            continue.
        """

    @abstractmethod
    def leave(self, states: Ints, end: End, verdicts: Ints) -> None:
        """Remove a vertex from a block of states, after its last edge is decided.

        Clear the vertex's column here, because another vertex will reuse it. This method is never
        called for a vertex without edges.

        Parameters
        ----------
        states : ndarray of int, shape (n_states, n_columns)
            One state in each row, to be changed in place. A row may end in columns of padding,
            which must stay zero.
        end : End
            The vertex that leaves the frontier, as an :class:`~combwm.networks.frontier.End`.
        verdicts : ndarray of int, shape (n_states,)
            Set a row's entry to ``REJECT`` or ``ACCEPT`` to finish that row. Leave it unchanged to
            continue.
        """

    def settle(self, states: Ints, edge: Edge, take: bool, verdicts: Ints) -> None:  # noqa: B027
        """Prune or finish states, after an edge is decided and its finished ends have left.

        By default, this method does nothing.

        Parameters
        ----------
        states : ndarray of int, shape (n_states, n_columns)
            One state in each row, to be changed in place. A row may end in columns of padding,
            which must stay zero.
        edge : Edge
            The edge that was just decided.
        take : bool
            True if that edge was taken, and False if it was skipped.
        verdicts : ndarray of int, shape (n_states,)
            Set a row's entry to ``REJECT`` or ``ACCEPT`` to finish that row. Leave it unchanged to
            continue.
        """


class _Stepped(BlockConstraint):
    """An adapter that runs a block graph constraint in one order of the edges."""

    def __init__(self, constraint: BlockGraphConstraint, frontier: Frontier) -> None:
        self._constraint, self._frontier = constraint, frontier

    def first_state(self) -> Ints | None:
        return self._constraint.first_state(self._frontier)

    def next_states(self, states: Ints, arm: int, take: bool, verdicts: Ints) -> None:
        constraint, edge = self._constraint, self._frontier.edges[arm]
        constraint.edge(states, edge, take, verdicts)
        for end in edge.ends:
            if not end.edges_left:
                constraint.leave(states, end, verdicts)
        constraint.settle(states, edge, take, verdicts)


def search(
    numbered: NumberedGraph,
    constraint: BlockGraphConstraint,
    usable: Bools | None = None,
    marked: Sequence[int] = (),
    *,
    pinned: Sequence[int] = (),
    **options: Any,
) -> ZDD | None:
    """Build a constraint's ZDD on the `usable` edges. See `NumberedGraph.search` and `Frontier`."""
    return numbered.search(
        lambda edges: _Stepped(constraint, Frontier(edges, numbered.names, pinned)),
        np.ones(len(numbered.arms), bool) if usable is None else usable,
        marked,
        **options,
    )
