"""Built-in networks.

Links carry `length` and nodes carry `pos`. The graph's own attributes `source`, `target` and
`terminals` are its defaults for experiments.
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

#: What a node of a grid takes in networkx, with its two links.
_GRID_NODE_BYTES = 1000


def grid(rows: int = 3, cols: int = 10, one_way: bool = False) -> nx.Graph:
    """A grid of (row, column) nodes with its edges in row order, as in the paper.

    Paths join two opposite corners, and the terminals are the four corners. With `one_way`, links
    lead only right and down, and the paths' ZDD has a node for each link.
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
    """Give a graph of numbered nodes its places, unit lengths, and its first and last as ends."""
    nx.set_node_attributes(graph, places, "pos")
    nx.set_edge_attributes(graph, 1.0, "length")
    last = len(graph) - 1
    graph.graph.update(source=0, target=last, terminals=sorted({0, last // 2, last}))
    return graph


def complete(nodes: int = 10) -> nx.Graph:
    """The nodes 0, 1, ... on a circle, with a link between each two."""
    nodes = checks.integer("nodes", nodes, 1)
    limits.require_arms(nodes * (nodes - 1) // 2)
    angles = enumerate(2 * math.pi * node / nodes for node in range(nodes))
    places = {node: (math.cos(angle), math.sin(angle)) for node, angle in angles}
    return _with_ends(nx.complete_graph(nodes), places)


def complete_bipartite(left: int = 5, right: int = 5) -> nx.Graph:
    """A link from each of the first `left` nodes, numbered from 0, to each of the next `right`."""
    left, right = checks.integer("left", left, 1), checks.integer("right", right, 1)
    limits.require_arms(left * right)
    places = {node: (0.0, -node / left) for node in range(left)}
    places |= {left + node: (1.0, -node / right) for node in range(right)}
    return _with_ends(nx.complete_bipartite_graph(left, right), places)


def five_edges() -> nx.Graph:
    """The example of the paper's Figure 1, with four paths from s to t."""
    graph = nx.Graph(source="s", target="t", terminals=["s", "t"])
    places = {"s": (0, 0), "a": (1, 0.7), "b": (1, -0.7), "t": (2, 0)}
    graph.add_nodes_from((node, {"pos": place}) for node, place in places.items())
    graph.add_edges_from(["sa", "sb", "ab", "at", "bt"], length=1.0)
    return graph


def braess(shortcut: bool = True) -> nx.DiGraph:
    """Braess's network from s to t, for eight players of `congestion` with cost="bpr" and unit=1.

    s-a and b-t cost 1 + the players on them, a-t and s-b cost 10, and the `shortcut` a-b is free.
    At equilibrium each player pays 15 without it, and 18 with it.
    """
    graph = nx.DiGraph(source="s", target="t", terminals=["s", "t"])
    graph.add_nodes_from(five_edges().nodes(data=True))
    graph.add_edges_from(["sa", "bt"], length=1.0, capacity=1.0, b=1.0, power=1.0)
    graph.add_edges_from(["at", "sb"], length=10.0, capacity=1.0, b=0.0)
    if checks.flag("shortcut", shortcut):
        graph.add_edge("a", "b", length=0.0, capacity=1.0, b=0.0)
    return graph


def topohub_names() -> list[str]:
    """Every network of the topohub package."""
    folder = Path(str(resources.files(topohub_package))) / "data"
    return sorted(path.relative_to(folder).as_posix()[:-5] for path in folder.rglob("*.json"))


def _far_apart(graph: nx.Graph, count: int) -> list[object]:
    """Nodes of the largest component, each as many hops as possible from those before it."""
    component = max(nx.connected_components(graph), key=len)
    nodes = [node for node in graph if node in component]
    chosen: list[object] = []
    for _ in range(min(count, len(nodes))):
        layers = nx.bfs_layers(graph, chosen or nodes[0])
        chosen.append(min(list(layers)[-1], key=nodes.index))
    return chosen


def topohub(name: str) -> nx.Graph:
    """A network of the topohub package, such as "sndlib/geant", with lengths in km.

    The default terminals are four nodes far apart, and paths join the first two.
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
    """The paper's InternetMCI network, from Los Angeles to New York."""
    graph = topohub("topozoo/Internetmci")
    graph.graph.update(source="Los Angeles", target="New York")
    return graph


def att() -> nx.Graph:
    """The paper's ATT North America network, from Los Angeles to New York."""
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
