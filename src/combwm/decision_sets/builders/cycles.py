"""Simple cycles, by frontier-based search."""

from __future__ import annotations

import networkx as nx
import numpy as np

from combwm.decision_sets.base import DecisionSet
from combwm.decision_sets.constraints.fragments import Fragments
from combwm.decision_sets.constraints.graph_constraint import search
from combwm.decision_sets.constraints.on_graphs import NumberedGraph


def cycles(
    graph: nx.Graph,
    *,
    order: str = "auto",
    effort: float | None = None,
    max_nodes: int | None = None,
) -> DecisionSet:
    """Build the set of all simple cycles of a graph.

    Two parallel undirected edges form a cycle, and so do two opposite directed edges. A self-loop
    does not.

    Parameters
    ----------
    graph : networkx.Graph
        The network, which may be directed and may have parallel edges.
    order : {"auto", "given"}, default="auto"
        The order in which the ZDD decides the edges, which affects only its size. With "auto", the
        builder searches for a good order. With "given", it keeps that of ``graph.edges``.
    effort : float, default=None
        The relative amount of work spent on the search for an order, from 0 to 1000. With None, it
        grows from 0.01 to 1 with the expected size of the ZDD.
    max_nodes : int, default=None
        The most ZDD nodes that the build may create, counted before reduction. A larger build
        raises an error. With None, the limits are 30 million nodes and 3 GiB of memory.

    Returns
    -------
    cycles : DecisionSet
        The cycles, stored as a ZDD. The arms are ``graph.edges``.

    See Also
    --------
    combwm.st_paths : The simple paths between two nodes.
    combwm.subgraphs : Edge sets with given degrees, such as Hamiltonian cycles.

    Notes
    -----
    The config option is ``decision_set=cycle``.

    Examples
    --------
    The complete graph on four nodes has four triangles and three cycles of length four:

    >>> import combwm
    >>> loops = combwm.cycles(combwm.networks.complete(4))
    >>> sorted(int(action.sum()) for action in loops)
    [3, 3, 3, 3, 4, 4, 4]
    """
    numbered = NumberedGraph(graph, order, effort, max_nodes)
    if graph.is_directed():
        parts = nx.strongly_connected_components(graph)
        part = {node: number for number, nodes in enumerate(parts) for node in nodes}
        usable = [part[arm[0]] == part[arm[1]] for arm in numbered.arms.labels]
    else:
        # nx.bridges takes about three times as long, which shows in a small build.
        pairs = (tuple(part) for part in nx.biconnected_components(graph) if len(part) == 2)
        bridges = {frozenset(pair) for pair in pairs if graph.number_of_edges(*pair) == 1}
        usable = [frozenset(arm[:2]) not in bridges for arm in numbered.arms.labels]
    zdd = search(numbered, Fragments(graph.is_directed(), cycle=True), np.array(usable, bool))
    return DecisionSet(zdd, numbered.arms, "the graph has no cycle. Add a link that closes one.")
