"""The shortest route in a whole graph, for losses such as those that a belief draws."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from combwm import checks
from combwm.checks import Floats, Label
from combwm.decision_sets.constraints.on_graphs import NumberedGraph, require_graph
from combwm.errors import InputError
from combwm.networks.nodes import find_node
from combwm.solvers.programs import new_solver
from combwm.solvers.routes import Routes, cheapest_route

_CACHE_KEY = "shortest routes"


class _Roads:
    """A graph in the form that the shortest-route solver needs."""

    def __init__(self, graph: nx.Graph) -> None:
        numbered = NumberedGraph(graph, "given", None, None)
        self.arms, self.names, self.numbers = numbered.arms, numbered.names, numbered.numbers
        through = numbered.through()
        self.closed = [self.names[number] for number in np.flatnonzero(~through)]
        self._problem = Routes(numbered.edges, graph.is_directed(), through, 0, 0)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """Pickle as None, so that a copy of the user's graph does not carry this cache."""
        return type(None), ()

    def route(self, losses: Floats, source: Hashable, target: Hashable) -> list[Label] | None:
        """Return the edges of a shortest route in the direction of travel, or None."""
        start, node = self.numbers[source], self.numbers[target]
        solver, route = new_solver(self._problem), []
        program, room = solver.program._replace(source=start, target=node), solver.room
        if not cheapest_route(program, room, losses, np.zeros(len(losses), bool)):
            return None
        while node != start:
            tail, link = room.before[node], self.arms.labels[program.arcs.arms[room.via[node]]]
            route.append((self.names[tail], self.names[node], *link[2:]))
            node = tail
        return route[::-1]


def _is_through(graph: nx.Graph, node: Hashable) -> bool:
    return bool(graph.nodes[node].get("through", True))


def _roads(graph: nx.Graph, fresh: bool = False) -> _Roads:
    """Return the solver's form of a graph, from the graph's cache where that is safe.

    networkx empties a graph's cache when its edges change, but not the cache of a view of it.
    """
    cache = getattr(graph, "__networkx_cache__", None)
    if cache is None or hasattr(graph, "_graph"):
        return _Roads(graph)
    roads = None if fresh else cache.get(_CACHE_KEY)
    if roads is None or any(_is_through(graph, node) for node in roads.closed):
        roads = cache[_CACHE_KEY] = _Roads(graph)
    return roads


def shortest_route(
    graph: nx.Graph, source: Hashable, target: Hashable, losses: ArrayLike | Mapping[Label, float]
) -> list[Label]:
    """Return a route of least total loss between two nodes, without building a decision set.

    Use this function with a `Belief` when the source and the target change from one request to the
    next.

    Parameters
    ----------
    graph : networkx.Graph
        The network, which may be directed and may have parallel edges. The route does not pass
        through a node whose attribute ``through`` is False.
    source, target : hashable
        The nodes at which the route starts and ends.
    losses : array-like of shape (n_edges,) or mapping
        The loss of every edge, in the order of ``graph.edges`` or as a mapping from edges. It may
        be a draw from a `Belief`. A negative loss counts as 0, and ``inf`` closes the edge.

    Returns
    -------
    route : list of tuple
        The edges in the order of travel, each turned to point forward. An edge is ``(tail, head)``,
        or ``(tail, head, key)`` in a multigraph.

    Raises
    ------
    CombWMError
        If no open route leads from the source to the target.

    See Also
    --------
    combwm.Belief : Learn the losses of the edges.
    combwm.st_paths : Build the set of all routes between two fixed nodes.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.five_edges()
    >>> losses = {("s", "a"): 5, ("s", "b"): 1, ("a", "b"): 1, ("a", "t"): 1, ("b", "t"): 5}
    >>> combwm.shortest_route(graph, "s", "t", losses)
    [('s', 'b'), ('b', 'a'), ('a', 't')]
    """
    ends = [find_node(require_graph(graph), name) for name in (source, target)]
    roads = _roads(graph)
    values = checks.floats("losses", roads.arms.in_order("losses", losses))
    if values.shape != (len(roads.arms),):
        raise InputError(
            f"losses must have {len(roads.arms)} entries, one for each of graph.edges, not shape "
            f"{values.shape}. To close a link, keep it in the graph and make its loss inf."
        )
    if np.isnan(values).any():
        link = roads.arms.labels[np.isnan(values).argmax()]
        raise InputError(f"The loss of {link!r} is NaN. Give a number, or inf to close the link.")
    values = np.maximum(values, 0)
    route = roads.route(values, *ends)
    if route and not all(_is_through(graph, link[0]) for link in route[1:]):
        route = _roads(graph, fresh=True).route(values, *ends)
    if route is None:
        raise InputError(
            f"No open route leads from {ends[0]!r} to {ends[1]!r}. Check the links' directions, "
            "those whose loss is inf, and the nodes that may not be crossed."
        )
    return route
