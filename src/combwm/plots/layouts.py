"""The positions of a network's nodes, as plain data that a result folder can keep."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import chain, islice
from typing import Any

import networkx as nx
import numpy as np

from combwm.checks import Floats
from combwm.decision_sets.base import DecisionSet

#: A layout. `links` are pairs of positions in `names`, and `arms` has each link's arm. If the arms
#: are vertices, `vertices` has each node's arm instead.
Plan = dict[str, Any]
#: A network with more nodes is drawn only around its actions, and never by a force-directed layout.
_DRAWN_NODES = 500


def _places(graph: nx.Graph) -> dict[Hashable, Floats]:
    """Return each node's coordinates. A node without any is put near its neighbours."""
    places = {node: np.array(at, float) for node, at in graph.nodes(data="pos") if at is not None}
    if not places:
        links = graph.to_undirected(as_view=True)
        if len(graph) > _DRAWN_NODES:
            return nx.spectral_layout(links, weight=None)
        if len(graph) and not nx.is_connected(links):
            return nx.spring_layout(links, weight=None, seed=0)
        return nx.kamada_kawai_layout(links, weight=None)
    known, rng = np.array(list(places.values())), np.random.default_rng(0)
    for node in (node for node in graph if node not in places):
        near = [places[other] for other in nx.all_neighbors(graph, node) if other in places]
        shift = rng.normal(0, 0.03, 2) * (np.ptp(known) or 1)
        places[node] = np.mean(near or known, axis=0) + shift
    return places


def _around_actions(graph: nx.Graph, decision_set: DecisionSet) -> nx.Graph:
    """Return the subgraph on the usable links' nodes and as many near ones as can be drawn."""
    labels = decision_set.arm_index.labels
    used = list(dict.fromkeys(end for arm in decision_set.usable for end in labels[arm][:2]))
    if len(graph) <= _DRAWN_NODES or not used:
        return graph
    layers = nx.bfs_layers(graph.to_undirected(as_view=True), used)
    kept = set(islice(chain(used, *islice(layers, 1, None)), max(len(used), _DRAWN_NODES)))
    part = nx.DiGraph() if graph.is_directed() else nx.Graph()
    part.add_nodes_from((node, data) for node, data in graph.nodes(data=True) if node in kept)
    part.add_edges_from((u, v) for u, v in graph.edges() if u in kept and v in kept)
    return part


def layout(graph: nx.Graph, decision_set: DecisionSet) -> Plan | None:
    """Work out where to draw the nodes and links of a network.

    A node is placed at its ``pos`` attribute, or near its neighbours if it has none. If no node has
    one, the positions are computed. If the arms are links and the network has over 500 nodes, only
    the part around the actions is kept.

    Parameters
    ----------
    graph : networkx.Graph
        The network.
    decision_set : DecisionSet
        A set whose arms are the links or the nodes of ``graph``.

    Returns
    -------
    plan : dict or None
        Plain data for `draw_network`. It includes the nodes' ``"names"``, their coordinates as
        ``"places"``, and the ``"links"`` as pairs of positions in those lists. It is None if the
        arms are neither links nor nodes of the graph.

    See Also
    --------
    combwm.plots.draw_network : Draw a layout, with actions on it.

    Examples
    --------
    >>> import combwm
    >>> from combwm import plots
    >>> graph = combwm.networks.five_edges()
    >>> plan = plots.layout(graph, combwm.st_paths(graph, "s", "t"))
    >>> plan["names"], len(plan["links"])
    (['s', 'a', 'b', 't'], 5)
    """
    labels = decision_set.arm_index.labels
    if all(isinstance(arm, tuple) and len(arm) > 1 and graph.has_edge(*arm[:2]) for arm in labels):
        graph = _around_actions(graph, decision_set)
        arms = [arm for arm, link in enumerate(labels) if link[0] in graph and link[1] in graph]
        links, drawn = [labels[arm][:2] for arm in arms], {"arms": arms}
    elif set(labels) == set(graph):
        links = list(graph.edges())
        drawn = {"vertices": [decision_set.arm_index.find(node) for node in graph]}
    else:
        return None
    numbers, places = {node: number for number, node in enumerate(graph)}, _places(graph)
    return {
        "names": [str(node) for node in graph],
        "places": [[float(value) for value in places[node]] for node in graph],
        "n_arms": decision_set.n_arms,
        **drawn,
        "links": [[numbers[end] for end in link] for link in links],
        "directed": graph.is_directed(),
        "landmarks": {
            role: [numbers[node] for node in nodes if node in numbers]
            for role, nodes in decision_set.landmarks.items()
        },
    }
