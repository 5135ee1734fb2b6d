"""Sets of vertices, against enumeration, Graphillion and published counts."""

import itertools
import random
import warnings

import networkx as nx
import numpy as np
import pytest
from playing import APART

import combwm
from combwm import plugins


def members(built):
    return {frozenset(built.decode(action)) for action in built}


def enumerated(graph, sizes, independent, dominating, connected):
    simple = nx.Graph([(u, v) for u, v in graph.edges() if u != v])
    simple.add_nodes_from(graph)
    return {
        frozenset(nodes)
        for size in (range(len(graph) + 1) if sizes is None else sizes)
        for nodes in map(set, itertools.combinations(graph, size))
        if not (independent and simple.subgraph(nodes).number_of_edges())
        and not (dominating and not nx.is_dominating_set(simple, nodes))
        and not (connected and nx.number_connected_components(simple.subgraph(nodes)) > 1)
    }


def odd_graph(rng):
    """With lone nodes, loops and parallel links."""
    graph, n = nx.MultiGraph(), rng.randrange(9)
    graph.add_nodes_from(rng.sample([0, 1, "a", (0, 1), (1, 0), 2.5, "0", 7], n))
    graph.add_edges_from(rng.choices(list(graph), k=2) for _ in range(rng.randint(0, 2 * n)))
    return graph


@pytest.mark.parametrize("seed", range(25))
def test_every_combination_against_enumeration(seed):
    rng = random.Random(seed)
    graph = odd_graph(rng)
    for flags in itertools.product((False, True), repeat=3):
        sizes = rng.choice([None, [rng.randrange(6)], rng.sample(range(9), 3), range(2, 9)])
        expected, order = enumerated(graph, sizes, *flags), rng.choice(["auto", "given"])
        if not expected:
            with pytest.raises(combwm.CombWMError, match="No feasible action"):
                combwm.vertex_sets(graph, sizes, *flags, order=order)
            continue
        built = combwm.vertex_sets(graph, sizes, *flags, order=order, effort=0.1)
        assert built.arms == list(graph) and members(built) == expected


def test_published_counts_on_grids():
    """OEIS A006506, A133515 and A059525, which leaves out the empty set."""
    grid = combwm.networks.grid
    assert combwm.vertex_sets(grid(6, 6), independent=True).count == 5_598_861
    assert combwm.vertex_sets(grid(4, 4), dominating=True).count == 28_661
    assert combwm.vertex_sets(grid(5, 5), connected=True).count == 2_301_877 + 1


def test_graphillion_agrees():
    from graphillion import Universe, VertexSetSet

    graph = combwm.networks.grid(4, 5)
    Universe.set_universe(list(graph.edges), weights={(1, 1): 5})
    for flag in ("independent", "dominating"):
        family = getattr(VertexSetSet, f"{flag}_sets")(list(graph.edges)).graph_size(7)
        ours, theirs = combwm.vertex_sets(graph, 7, **{flag: True}), combwm.from_graphillion(family)
        assert ours.count == theirs.count == (ours & theirs).count == family.len()
        assert members(theirs) == set(map(frozenset, family))


class ConnectedCover(combwm.VertexConstraint):
    def vertex(self, state, node, neighbours, take):
        state[node] = take
        if not take:
            return all(state[other] for other in neighbours)
        for other in (node, *neighbours):
            if state[other]:
                state.join(node, other)
        return True

    def leave(self, state, node):
        state.shared += state.is_last(node)
        return state.shared <= 1


@pytest.mark.parametrize("seed", range(15))
def test_a_plugin_is_handed_the_order_and_the_frontier(seed):
    graph = odd_graph(random.Random(seed))
    links = [{u, v} for u, v in graph.edges() if u != v]
    connected = enumerated(graph, None, False, False, True)
    expected = {nodes for nodes in connected if all(link & nodes for link in links)}
    if expected:
        assert members(combwm.from_constraint(ConnectedCover(), graph)) == expected
    else:
        with pytest.raises(combwm.CombWMError, match="rejects every choice"):
            combwm.from_constraint(ConnectedCover(), graph)


def test_a_directed_graph_is_refused():
    with pytest.raises(combwm.CombWMError, match="to_undirected"):
        combwm.vertex_sets(nx.DiGraph([(0, 1)]))


@pytest.mark.parametrize("name", sorted(plugins.available("environment").keys() - APART))
def test_the_environments_work_on_them(name):
    graph = combwm.networks.grid(3, 3)
    built = combwm.vertex_sets(graph, size=[3, 4], dominating=True)
    world = plugins.call(
        plugins.find("environment", name),
        {"horizon": 50}
        if "horizon" in plugins.parameters(plugins.find("environment", name))
        else {},
        built,
        graph=graph,
        seed=0,
    )
    losses = world.respond(built.sample(world.players, seed=0))
    assert losses.shape == (world.players, 9) and np.isfinite(losses).all()


def test_export_of_vertices_that_look_like_edges(tmp_path):
    built = combwm.vertex_sets(combwm.networks.grid(2, 3), independent=True)
    built.restrict(forbidden=[(0, 1)]).save(tmp_path / "set")
    for one in (built, combwm.load(tmp_path / "set")):
        with warnings.catch_warnings(action="ignore"):
            exported = one.to_graphillion()
        assert set(map(frozenset, exported)) == {frozenset(one.decode(action)) for action in one}


@pytest.mark.filterwarnings("ignore::combwm.CombWMWarning")
def test_nodes_that_are_pairs_are_never_exported_as_edges():
    from graphillion import VertexSetSet

    built = combwm.from_constraint(ConnectedCover(), combwm.networks.grid(2, 3))
    for one in (built, built.restrict(forbidden=[(0, 0)]).core):
        exported = one.to_graphillion()
        assert isinstance(exported, VertexSetSet)
        assert set(map(frozenset, exported)) == members(one)
