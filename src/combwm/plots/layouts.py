"""Where a network's nodes are drawn, as plain data that a result folder can keep."""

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
#: A larger network is drawn only around its actions, and by force only up to this many nodes.
_DRAWN_NODES = 500


def _places(graph: nx.Graph) -> dict[Hashable, Floats]:
    """Each node's coordinates. One without any goes near its neighbours."""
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
    """The nodes of the usable links, and as many of the nearest others as can be drawn."""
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
    """What it takes to draw the arms; None if they are neither the graph's links nor its nodes."""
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
        **drawn,
        "links": [[numbers[end] for end in link] for link in links],
        "directed": graph.is_directed(),
        "landmarks": {
            role: [numbers[node] for node in nodes if node in numbers]
            for role, nodes in decision_set.landmarks.items()
        },
    }
