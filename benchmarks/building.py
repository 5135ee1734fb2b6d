"""Building ZDDs, and choosing their edge order, against Graphillion."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import networkx as nx
import numpy as np
from graphillion import GraphSet, Universe, VertexSetSet

import combwm
from benchmarks.common import Tables, city, paths, timed, trees
from combwm import networks
from combwm.cli.set_tasks import call_seconds
from combwm.networks.catalog import topohub_names
from combwm.results.sheets import Sheet

_KINDS: dict[str, Any] = {
    "paths": paths,
    "Steiner trees": trees,
    "cycles": combwm.cycles,
    "forests of degree 3 at most": partial(combwm.subgraphs, degrees=range(4), acyclic=True),
    "connected sets of 8 links": partial(combwm.subgraphs, size=8, connected=True),
}


def _numbers(graph: nx.Graph) -> dict[Any, int]:
    return {node: place for place, node in enumerate(graph, 1)}


def _graphillion(graph: nx.Graph, kind: str, **universe: str) -> Any:
    """Graphillion's build of the same family, ready to call."""
    number, ends = _numbers(graph), graph.graph
    Universe.set_universe([(number[u], number[v]) for u, v in graph.edges], **universe)
    degrees = dict.fromkeys(number.values(), range(4))
    return {
        "paths": partial(GraphSet.paths, number[ends["source"]], number[ends["target"]]),
        "Steiner trees": partial(GraphSet.steiner_trees, [number[n] for n in ends["terminals"]]),
        "cycles": GraphSet.cycles,
        "forests of degree 3 at most": partial(
            GraphSet.graphs, degree_constraints=degrees, no_loop=True
        ),
        "connected sets of 8 links": partial(GraphSet.graphs, vertex_groups=[[]], num_edges=8),
    }[kind]


def _same_order() -> Sheet:
    rows = []
    for side, kind in ((10, "paths"), (12, "paths"), (8, "Steiner trees"), (10, "cycles")):
        graph = networks.grid(side, side)
        ours = partial(_KINDS[kind], graph, order="given")
        theirs = _graphillion(graph, kind, traversal="as-is")
        if (built := ours()).count != theirs().len():
            raise RuntimeError("The two families differ.")
        seconds, baseline = call_seconds(ours, 0.5), call_seconds(theirs, 0.5)
        rows.append(
            {
                "set": f"{side}x{side} {kind}",
                "nodes": built.zdd.n_nodes,
                "ours, s": seconds,
                "Graphillion, s": baseline,
                "ratio": seconds / baseline,
            }
        )
    return Sheet(rows)


def _real_networks() -> list[nx.Graph]:
    """Topology Zoo and SNDlib networks that are neither almost trees nor too dense to build."""
    names = [name for name in topohub_names() if name.startswith(("topozoo", "sndlib"))]
    return [
        graph
        for graph in map(networks.topohub, names)
        if len(graph) + 4 <= graph.number_of_edges() <= 90
        and nx.density(graph) <= 0.5
        and nx.is_connected(graph)
    ]


def _whole_builds(graph: nx.Graph, kind: str, **options: float) -> tuple[Any, Any]:
    """Both libraries' times include their choice of an edge order."""
    ours = timed(_KINDS[kind], graph, **options)
    return ours, timed(lambda: _graphillion(graph, kind)())


def _budgets(graph: nx.Graph) -> tuple[Any, Any]:
    """The paths within twice the least length, from all paths. Graphillion needs whole lengths."""
    lengths = {edge: round(x) for edge, x in nx.get_edge_attributes(graph, "length").items()}
    ends = graph.graph["source"], graph.graph["target"]
    budget = 2 * round(nx.shortest_path_length(graph, *ends, "length")) + len(graph)
    number = _numbers(graph)
    costs = {(number[u], number[v]): length for (u, v), length in lengths.items()}
    ours = timed(paths(graph).within, lengths, budget)
    return ours, timed(_graphillion(graph, "paths")().cost_le, costs, budget)


def _own_order(
    graphs: list[nx.Graph], name: str, both: Callable[[nx.Graph], Any], effort: str = "default"
) -> dict[str, Any]:
    """One row. `both` gives our set with its time, and Graphillion's with its time."""
    both(networks.att())
    found = []
    for graph in graphs:
        (ours, seconds), (theirs, baseline) = both(graph)
        if ours.count != theirs.len():
            raise RuntimeError(f"The two families differ on {graph.name}.")
        nodes = ours.zdd.n_nodes / (theirs.dumps().count("\n") + 1)
        found.append((nodes, seconds / baseline, 1000 * seconds))
    nodes, ratio, milliseconds = map(geometric_mean, zip(*found, strict=True))
    return {
        "set": name,
        "effort": effort,
        "nodes / Graphillion's": nodes,
        "worst": max(row[0] for row in found),
        "time / Graphillion's": ratio,
        "time, ms": milliseconds,
    }


def _own_orders() -> Sheet:
    row = partial(_own_order, _real_networks())
    rows = [row(kind, partial(_whole_builds, kind=kind)) for kind in _KINDS]
    rows.append(row("paths within a length", _budgets))
    for kind, effort in (("paths", 0.01), ("Steiner trees", 0.01), ("cycles", 1)):
        rows.append(row(kind, partial(_whole_builds, kind=kind, effort=effort), str(effort)))
    return Sheet(rows)


def _vertex_families(graph: nx.Graph, flag: str) -> tuple[Any, Any]:
    number = _numbers(graph)
    edges = [(number[u], number[v]) for u, v in graph.edges]

    def theirs() -> VertexSetSet:
        Universe.set_universe(edges)
        return getattr(VertexSetSet, f"{flag}_sets")(edges)

    return timed(combwm.vertex_sets, graph, **{flag: True}), timed(theirs)


def _shuffled_grid(side: int) -> nx.Graph:
    links = list(networks.grid(side, side).edges)
    return nx.Graph(links[place] for place in np.random.default_rng(0).permutation(len(links)))


def _vertex_sets() -> Sheet:
    """Graphillion has no connected vertex sets, and takes minutes to dominate a 10x10 grid."""
    real = _real_networks()
    cases = [
        ("independent", "real networks", real),
        ("dominating", "real networks", real),
        ("independent", "a shuffled 10x10 grid", [_shuffled_grid(10)]),
        ("dominating", "a shuffled 8x8 grid", [_shuffled_grid(8)]),
    ]
    return Sheet(
        [
            _own_order(graphs, f"{flag}, {name}", partial(_vertex_families, flag=flag))
            for flag, name, graphs in cases
        ]
    )


def _vertex_grid() -> Sheet:
    rows = []
    for flag in ("independent", "dominating", "connected"):
        for size in (None, 24):
            built, seconds = timed(combwm.vertex_sets, _shuffled_grid(10), size, **{flag: True})
            rows.append({"set": flag, "size": size, "nodes": built.zdd.n_nodes, "s": seconds})
    return Sheet(rows)


def _large() -> Sheet:
    one_way, town, square = (
        nx.DiGraph(networks.grid(225, 225).edges),
        city(101),
        paths(networks.grid(12, 12)),
    )
    rng, losses = np.random.default_rng(0), np.random.default_rng(0).random(square.n_arms)
    builds: dict[str, Any] = {
        "a one-way grid of 100,800 arcs": partial(combwm.st_paths, one_way, (0, 0), (224, 224)),
        "efficient routes in a city of 40,400 arcs": partial(
            combwm.efficient_routes, town, (9, 9), (80, 90)
        ),
        "10 of 2,000 with 30 conflicts": partial(
            combwm.m_sets, 2000, 10, conflicts=rng.permutation(2000)[:60].reshape(-1, 2)
        ),
        "5 of 50 ranked": partial(combwm.rankings, 50, 5),
    }
    rows = [
        {"what": name, "s": call_seconds(build), "nodes": build().zdd.n_nodes}
        for name, build in builds.items()
    ]
    best = call_seconds(partial(square.best, losses, 1000))
    return Sheet([*rows, {"what": "the 1,000 best paths of a 12x12 grid", "s": best}])


def tables() -> Tables:
    """Both libraries run in this process, on one thread."""
    GraphSet.omp_set_num_threads(1)
    yield "Building in the same edge order", _same_order()
    yield "Edge orders on real networks: geometric means", _own_orders()
    yield "Sets of vertices: geometric means", _vertex_sets()
    yield "Sets of vertices of a shuffled 10x10 grid", _vertex_grid()
    yield "Large sets", _large()
