"""Sorting the edges of a route into the order of travel."""

from collections.abc import Hashable

import networkx as nx

from combwm.checks import Label
from combwm.errors import InputError
from combwm.networks.nodes import find_node


def in_travel_order(links: list[Label], start: Hashable, undirected: bool) -> list[Label]:
    """Order a path's or a cycle's edges from `start`, turning undirected ones to point forward."""
    if not links:
        return []
    if not all(isinstance(link, tuple) and len(link) >= 2 for link in links):
        raise InputError("start is for routes, and these arms are not links. Leave it out.")
    route = nx.MultiGraph() if undirected else nx.MultiDiGraph()
    route.add_edges_from((*link[:2], link[2:], {}) for link in links)
    try:
        node = find_node(route, start)
    except InputError:
        raise InputError(f"The action does not touch {start!r}. Start from its source.") from None
    ordered: list[Label] = []
    while leaving := list(route.edges(node, keys=True)):
        if len(leaving) > 1 and ordered:
            break
        tail, node, rest = leaving[0]
        route.remove_edge(tail, node, rest)
        ordered.append((tail, node, *rest))
    if len(ordered) < len(links):
        raise InputError(f"The action is not one route from {start!r}. Start from its source.")
    return ordered
