"""Decision sets from constraints."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import networkx as nx
import numpy as np

from combwm.decision_sets.arms import Arms
from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.constraints.graph_constraint import BlockGraphConstraint, search
from combwm.decision_sets.constraints.on_graphs import NumberedGraph
from combwm.decision_sets.constraints.plain_graph_constraint import GraphConstraint, plain_search
from combwm.decision_sets.constraints.vertex_constraint import VertexConstraint, vertex_search
from combwm.errors import InputError
from combwm.zdd.build import Budget, build
from combwm.zdd.constraint import BlockConstraint, Constraint


def from_constraint(
    constraint: Constraint
    | BlockConstraint
    | GraphConstraint
    | BlockGraphConstraint
    | VertexConstraint,
    arms: int | Iterable[Hashable] | nx.Graph,
    *,
    order: str = "auto",
    effort: float = 1.0,
    max_nodes: int | None = None,
) -> DecisionSet:
    """Build the set of the actions that your own constraint accepts.

    Parameters
    ----------
    constraint : Constraint, GraphConstraint, VertexConstraint or one of their block forms
        An instance of your subclass. A `Constraint` or `BlockConstraint` receives the position of
        each arm, in increasing order, even if the arms have labels. A `GraphConstraint` or
        `BlockGraphConstraint` decides the edges of a graph, and a `VertexConstraint` decides its
        nodes. These three see the labels of the nodes, in an order that the library chooses.
    arms : int, iterable or networkx.Graph
        The number of arms, their labels, or a graph whose edges are the arms. A constraint on edges
        needs a graph, and is not asked about self-loops, which are in no action. A
        `VertexConstraint` needs a graph too, and the nodes are then the arms.
    order : {"auto", "given"}, default="auto"
        The order in which a constraint on a graph decides the arms. With "auto", the builder
        searches for an order that gives a small ZDD. With "given", it keeps that of ``graph.edges``
        or ``graph.nodes``. Other constraints ignore this option and `effort`.
    effort : float, default=1.0
        The relative amount of work spent on the search for an order, from 0 to 1000.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    decision_set : DecisionSet
        The accepted actions, stored as a ZDD.

    See Also
    --------
    combwm.Constraint : The base class of a rule on a list of arms.
    combwm.GraphConstraint : The base class of a rule on the edges of a graph.
    combwm.from_solver : Define a set by its cheapest action instead.

    Notes
    -----
    This builder has no ``decision_set=`` option of its own. To use your set in a config, register a
    function that builds it, as :doc:`/how-to/plugins` shows.

    Examples
    --------
    Allow any choice of days in which no two are consecutive. The state is 1 after a chosen day.

    >>> import combwm
    >>> class Spaced(combwm.Constraint):
    ...     def first_state(self):
    ...         return 0
    ...     def next_state(self, state, arm, take):
    ...         return None if take and state else int(take)
    >>> days = combwm.from_constraint(Spaced(), ["Mon", "Tue", "Wed"])
    >>> sorted(days.decode(action) for action in days)
    [[], ['Mon'], ['Mon', 'Wed'], ['Tue'], ['Wed']]
    """
    why_empty = f"{type(constraint).__name__} rejects every choice of arms. Loosen it."
    if isinstance(constraint, VertexConstraint):
        numbered = NumberedGraph(arms, order, effort, max_nodes)
        nodes = Arms(numbered.names, vertices=True)
        return DecisionSet(vertex_search(numbered, constraint), nodes, why_empty)
    if isinstance(constraint, GraphConstraint | BlockGraphConstraint):
        numbered = NumberedGraph(arms, order, effort, max_nodes)
        if isinstance(constraint, GraphConstraint):
            return DecisionSet(plain_search(numbered, constraint), numbered.arms, why_empty)
        return DecisionSet(search(numbered, constraint), numbered.arms, why_empty)
    if not isinstance(constraint, Constraint | BlockConstraint):
        raise InputError(
            "Expected an instance of combwm.Constraint, GraphConstraint, VertexConstraint or a "
            f"block form, not {constraint!r}. Subclass one of them."
        )
    labels = Arms(arms)
    zdd = build(constraint, np.arange(len(labels)), Budget(max_nodes))
    return DecisionSet(zdd, labels, why_empty)
