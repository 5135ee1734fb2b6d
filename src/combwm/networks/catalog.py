"""Built-in networks.

Every edge has the attribute `length`, and nodes have `pos` for drawing. The graph's attributes
`source`, `target` and `terminals` are the defaults for experiments.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import networkx as nx
import topohub as topohub_package

from combwm import checks, limits
from combwm.errors import InputError, suggestion
from combwm.networks.nodes import node_names
from combwm.networks.reading import read_network

#: The memory that a node of a grid takes in networkx, with its two edges.
_GRID_NODE_BYTES = 1000


def grid(rows: int = 3, cols: int = 10, one_way: bool = False) -> nx.Graph:
    """Return a rectangular grid, as in the experiments of the COMBWM paper.

    Parameters
    ----------
    rows : int, default=3
        The number of rows of nodes, at least 1.
    cols : int, default=10
        The number of columns of nodes, at least 1.
    one_way : bool, default=False
        If True, the edges are directed, and lead only right and down. The ZDD of the paths between
        opposite corners then has just one node for each edge.

    Returns
    -------
    graph : networkx.Graph or networkx.DiGraph
        The nodes are the pairs ``(row, column)``, counted from 0, and have a ``pos`` for drawing.
        The edges are listed row by row, and have ``length`` 1. In ``graph.graph``, ``source`` and
        ``target`` are the top left and bottom right corners, and ``terminals`` are all four
        corners.

    See Also
    --------
    combwm.st_paths : Build the set of routes between two nodes.

    Notes
    -----
    The config option is ``network=grid``, which is the default.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.grid(3, 3)
    >>> graph.number_of_nodes(), graph.number_of_edges()
    (9, 12)
    >>> combwm.st_paths(graph, (0, 0), (2, 2)).count
    12
    """
    rows, cols = checks.integer("rows", rows, 1), checks.integer("cols", cols, 1)
    limits.require_memory(
        rows * cols * _GRID_NODE_BYTES, f"A {rows:,} x {cols:,} grid", "Shrink it."
    )
    corners = [(0, 0), (0, cols - 1), (rows - 1, 0), (rows - 1, cols - 1)]
    kind = nx.DiGraph if checks.flag("one_way", one_way) else nx.Graph
    graph = kind(source=corners[0], target=corners[3], terminals=list(dict.fromkeys(corners)))
    graph.add_nodes_from(((r, c), {"pos": (c, -r)}) for r in range(rows) for c in range(cols))
    for r, c in list(graph):
        for neighbour in ((r, c + 1), (r + 1, c)):
            if neighbour in graph:
                graph.add_edge((r, c), neighbour, length=1.0)
    return graph


def _with_ends(graph: nx.Graph, places: dict[int, tuple[float, float]]) -> nx.Graph:
    """Give a graph of numbered nodes its positions, unit lengths and default end points."""
    nx.set_node_attributes(graph, places, "pos")
    nx.set_edge_attributes(graph, 1.0, "length")
    last = len(graph) - 1
    graph.graph.update(source=0, target=last, terminals=sorted({0, last // 2, last}))
    return graph


def complete(nodes: int = 10) -> nx.Graph:
    """Return the complete graph, which has an edge between every two nodes.

    Parameters
    ----------
    nodes : int, default=10
        The number of nodes, at least 1.

    Returns
    -------
    graph : networkx.Graph
        The nodes are numbered from 0, and their ``pos`` places them on a circle. The edges have
        ``length`` 1. In ``graph.graph``, ``source`` and ``target`` are the first and last nodes,
        and ``terminals`` are those two and the middle one.

    See Also
    --------
    combwm.spanning_trees : Build the set of spanning trees of a graph.

    Notes
    -----
    The config option is ``network=complete``.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.complete(5)
    >>> graph.number_of_edges()
    10
    >>> combwm.spanning_trees(graph).count
    125
    """
    nodes = checks.integer("nodes", nodes, 1)
    limits.require_arms(nodes * (nodes - 1) // 2)
    angles = enumerate(2 * math.pi * node / nodes for node in range(nodes))
    places = {node: (math.cos(angle), math.sin(angle)) for node, angle in angles}
    return _with_ends(nx.complete_graph(nodes), places)


def complete_bipartite(left: int = 5, right: int = 5) -> nx.Graph:
    """Return the graph that has an edge from every left node to every right node.

    Parameters
    ----------
    left : int, default=5
        The number of left nodes, at least 1. They are numbered from 0.
    right : int, default=5
        The number of right nodes, at least 1. They are numbered from `left`.

    Returns
    -------
    graph : networkx.Graph
        The nodes have a ``pos`` for drawing, and the edges have ``length`` 1. In ``graph.graph``,
        ``source`` and ``target`` are the first and last nodes, and ``terminals`` are those two and
        the middle one.

    See Also
    --------
    combwm.matchings : Build the set of matchings of a graph.

    Notes
    -----
    The config option is ``network=complete_bipartite``.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.complete_bipartite(2, 3)
    >>> list(graph.edges)
    [(0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4)]
    """
    left, right = checks.integer("left", left, 1), checks.integer("right", right, 1)
    limits.require_arms(left * right)
    places = {node: (0.0, -node / left) for node in range(left)}
    places |= {left + node: (1.0, -node / right) for node in range(right)}
    return _with_ends(nx.complete_bipartite_graph(left, right), places)


def five_edges() -> nx.Graph:
    """Return the five-edge graph in Figure 1 of the COMBWM paper.

    Returns
    -------
    graph : networkx.Graph
        The nodes are "s", "a", "b" and "t", and have a ``pos`` for drawing. The edges have
        ``length`` 1. In ``graph.graph``, "s" and "t" are the ``source``, the ``target`` and the
        ``terminals``. Four paths join them.

    See Also
    --------
    combwm.networks.braess : A directed network on the same nodes.

    Notes
    -----
    The config option is ``network=five_edges``.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.five_edges()
    >>> list(graph.edges)
    [('s', 'a'), ('s', 'b'), ('a', 'b'), ('a', 't'), ('b', 't')]
    >>> combwm.st_paths(graph, "s", "t").count
    4
    """
    graph = nx.Graph(source="s", target="t", terminals=["s", "t"])
    places = {"s": (0, 0), "a": (1, 0.7), "b": (1, -0.7), "t": (2, 0)}
    graph.add_nodes_from((node, {"pos": place}) for node, place in places.items())
    graph.add_edges_from(["sa", "sb", "ab", "at", "bt"], length=1.0)
    return graph


def braess(shortcut: bool = True) -> nx.DiGraph:
    """Return the network of Braess's paradox, in which a free shortcut makes everyone slower.

    The network is made for eight players of :class:`~combwm.environments.Congestion` with
    ``cost="bpr"`` and ``unit=1``, who all travel from "s" to "t". The edges s-a and b-t each cost 1
    plus the number of players on them, and the edges a-t and s-b cost 10. At equilibrium, each
    player pays 15 without the shortcut, and 18 with it.

    Parameters
    ----------
    shortcut : bool, default=True
        Whether to include the edge from "a" to "b", which costs nothing.

    Returns
    -------
    graph : networkx.DiGraph
        The edges have the attributes from which the game computes their costs: ``length``,
        ``capacity``, ``b`` and, on s-a and b-t, ``power``. In ``graph.graph``, "s" and "t" are the
        ``source``, the ``target`` and the ``terminals``.

    See Also
    --------
    combwm.environments.Congestion : The congestion game.

    Notes
    -----
    The config option is ``network=braess``, and ``experiment=braess`` runs the game.

    Examples
    --------
    >>> import combwm
    >>> combwm.st_paths(combwm.networks.braess(), "s", "t").count
    3
    >>> combwm.st_paths(combwm.networks.braess(shortcut=False), "s", "t").count
    2
    """
    graph = nx.DiGraph(source="s", target="t", terminals=["s", "t"])
    graph.add_nodes_from(five_edges().nodes(data=True))
    graph.add_edges_from(["sa", "bt"], length=1.0, capacity=1.0, b=1.0, power=1.0)
    graph.add_edges_from(["at", "sb"], length=10.0, capacity=1.0, b=0.0)
    if checks.flag("shortcut", shortcut):
        graph.add_edge("a", "b", length=0.0, capacity=1.0, b=0.0)
    return graph


def topohub_names() -> list[str]:
    """Return the names of all the networks in the topohub package."""
    folder = Path(str(resources.files(topohub_package))) / "data"
    return sorted(path.relative_to(folder).as_posix()[:-5] for path in folder.rglob("*.json"))


def _far_apart(graph: nx.Graph, count: int) -> list[object]:
    """Pick nodes of the largest component, each as many hops as possible from those before it."""
    component = max(nx.connected_components(graph), key=len)
    nodes = [node for node in graph if node in component]
    chosen: list[object] = []
    for _ in range(min(count, len(nodes))):
        layers = nx.bfs_layers(graph, chosen or nodes[0])
        chosen.append(min(list(layers)[-1], key=nodes.index))
    return chosen


def topohub(name: str) -> nx.Graph:
    """Return a real communication network, or any other network of the topohub package.

    The package takes its networks from the Internet Topology Zoo, SNDlib and other sources.

    Parameters
    ----------
    name : str
        The collection and the network, such as "sndlib/geant" or "topozoo/Abilene".

    Returns
    -------
    graph : networkx.Graph or networkx.MultiGraph
        Each edge has its ``length`` in km, and each node has a ``pos`` if the data give one. In
        ``graph.graph``, ``terminals`` are four nodes that lie many hops apart, and ``source`` and
        ``target`` are the first two of them.

    See Also
    --------
    combwm.networks.mci : The InternetMCI network, with the COMBWM paper's end points.
    combwm.read_network : Read your own network from a file.

    Notes
    -----
    The config option is ``network=topohub``, with ``network.name``.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.topohub("sndlib/geant")
    >>> graph.number_of_nodes(), graph.number_of_edges()
    (22, 36)
    """
    try:
        data = topohub_package.get(name)
    except (KeyError, ValueError):
        raise InputError(
            f"Unknown topohub network {name!r}. {suggestion(name, topohub_names())}"
        ) from None
    names = node_names({node["id"]: node.get("name") for node in data["nodes"]})
    graph = nx.MultiGraph() if data["multigraph"] else nx.Graph()
    for node in data["nodes"]:
        place = {"pos": tuple(node["pos"])} if "pos" in node else {}
        graph.add_node(names[node["id"]], label=node.get("name"), **place)
    for edge in data["edges"]:
        graph.add_edge(names[edge["source"]], names[edge["target"]], length=edge["dist"])
    ends = _far_apart(graph, 4)
    graph.graph.update(name=name, source=ends[0], target=ends[:2][-1], terminals=ends)
    return graph


def mci() -> nx.Graph:
    """Return the InternetMCI backbone network, which the COMBWM paper uses.

    Returns
    -------
    graph : networkx.Graph
        The network from the Internet Topology Zoo. Each node is named for its city and has a
        ``pos``, and each edge has its ``length`` in km. In ``graph.graph``, ``source`` is "Los
        Angeles", ``target`` is "New York", and ``terminals`` are four nodes far apart.

    See Also
    --------
    combwm.networks.att : The paper's other real network.
    combwm.networks.topohub : Any network of the same collection.

    Notes
    -----
    The config option is ``network=mci``.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.mci()
    >>> graph.number_of_nodes(), graph.number_of_edges()
    (19, 33)
    >>> combwm.st_paths(graph, "Los Angeles", "New York").count
    1444
    """
    graph = topohub("topozoo/Internetmci")
    graph.graph.update(source="Los Angeles", target="New York")
    return graph


def att() -> nx.Graph:
    """Return the ATT North America backbone network, which the COMBWM paper uses.

    Returns
    -------
    graph : networkx.Graph
        The network from the Internet Topology Zoo. Each node is named by a code and has a ``pos``,
        and each edge has its ``length`` in km. In ``graph.graph``, ``source`` is "LA03" (Los
        Angeles), ``target`` is "NY54" (New York), and ``terminals`` are four nodes far apart.

    See Also
    --------
    combwm.networks.mci : The paper's other real network.
    combwm.networks.topohub : Any network of the same collection.

    Notes
    -----
    The config option is ``network=att``.

    Examples
    --------
    >>> import combwm
    >>> graph = combwm.networks.att()
    >>> graph.number_of_nodes(), graph.number_of_edges()
    (25, 56)
    >>> graph.graph["source"], graph.graph["target"]
    ('LA03', 'NY54')
    """
    graph = topohub("topozoo/AttMpls")
    graph.graph.update(source="LA03", target="NY54")
    return graph


#: The options of `network` in a config.
OPTIONS: dict[str, Callable[..., nx.Graph]] = {
    "grid": grid,
    "complete": complete,
    "complete_bipartite": complete_bipartite,
    "five_edges": five_edges,
    "braess": braess,
    "mci": mci,
    "att": att,
    "topohub": topohub,
    "file": read_network,
}
