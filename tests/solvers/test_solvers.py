"""Each solver against the ZDD on small random instances, and against scipy or networkx."""

from collections import Counter
from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

import combwm
from combwm.decision_sets.players import PlayerSets
from combwm.errors import InputError, TooLargeError, UnsupportedError
from combwm.networks import complete, complete_bipartite, grid


def odd_graph(rng, kind=nx.MultiGraph, sides=None):
    """It has parallel links, loops, and perhaps several components."""
    n = int(rng.integers(1, 8))
    graph = nx.empty_graph(n, kind)
    links = rng.integers(n, size=(rng.integers(0, 3 * n), 2)).tolist()
    graph.add_edges_from((u, v) for u, v in links if not sides or u == v or (u + v) % 2)
    return graph


def builder(kind, rng):
    if kind == "trees":
        return partial(combwm.spanning_trees, odd_graph(rng))
    if kind in ("bipartite", "general"):
        graph = odd_graph(rng, sides=kind == "bipartite")
        return partial(combwm.matchings, graph, perfect=rng.random() < 0.5)
    if kind == "covering":
        graph = odd_graph(rng, sides=rng.random() < 0.7)
        covering = [node for node in graph if graph.degree(node) and rng.random() < 0.4]
        return partial(combwm.matchings, graph, covering=covering)
    if kind == "routes":
        graph = odd_graph(rng, nx.MultiDiGraph if rng.random() < 0.5 else nx.MultiGraph)
        nx.set_node_attributes(graph, {node: rng.random() < 0.8 for node in graph}, "through")
        return partial(combwm.st_paths, graph, *rng.integers(len(graph), size=2).tolist())
    if kind == "rankings":
        return partial(combwm.rankings, int(rng.integers(1, 5)), int(rng.integers(1, 4)))
    return partial(combwm.m_sets, int(rng.integers(0, 8)), int(rng.integers(0, 5)))


def both(build, other):
    """The two sets, or None if both refuse."""
    try:
        exact = build()
    except InputError:
        with pytest.raises(InputError):
            other()
        return None
    return exact, other()


def agree(exact, solved, rng):
    d, members = exact.n_arms, np.array(list(exact))
    assert solved.arms == exact.arms
    for turn in range(6):
        losses = rng.normal(size=d).round(turn % 2 * 9) * (turn > 0)
        losses = losses if solved.any_sign else np.abs(losses)
        (least, most), (low, high) = exact.cost_range(losses), solved.cost_range(losses)
        assert low == pytest.approx(least) and solved.argmin(losses) in exact
        assert high == pytest.approx(most) if solved.any_sign else high >= most - 1e-9
        losses[rng.random(d) < 0.2] = np.inf
        action, costs = np.ones(d, bool), np.where(members, losses, 0).sum(axis=1)
        assert solved.solver().solve(losses, action) == pytest.approx(costs.min())
        assert costs.min() == np.inf or action in exact
        for built in (exact, solved, PlayerSets([exact, solved])):
            if costs.min() == np.inf:
                with pytest.raises(InputError, match="whose loss is inf"):
                    built.argmin(losses)
            else:
                assert losses[built.argmin(losses)].sum() == pytest.approx(costs.min())
        if costs.min() < np.inf:
            ranked = [losses[one].sum() for one in exact.best(losses, 5)]
            assert ranked == pytest.approx(np.sort(costs[costs < np.inf])[:5])
        near = members[rng.integers(len(members))] ^ (rng.random(d) < turn % 3 / (d + 1))
        assert (near in solved) == (near in exact)


@pytest.mark.parametrize(
    "kind", ["trees", "bipartite", "general", "covering", "routes", "rankings", "m_sets"]
)
def test_against_the_zdd(kind, tmp_path):
    compared = restricted = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        build = builder(kind, rng)
        if not (sets := both(build, partial(build, method="solver"))):
            continue
        agree(*sets, rng)
        compared, (exact, solved) = compared + 1, sets
        limits = {"forbidden": rng.random(exact.n_arms) < 0.15}
        if kind != "routes":
            limits["required"] = rng.random(exact.n_arms) < 0.15
        if sets := both(partial(exact.restrict, **limits), partial(solved.restrict, **limits)):
            sets[1].save(tmp_path / "set")
            agree(sets[0], combwm.load(tmp_path / "set"), rng)
            restricted += 1
    assert compared > 50 and restricted > 25


@pytest.mark.parametrize("seed", range(3))
def test_large_instances_against_scipy_and_networkx(seed):
    rng = np.random.default_rng(seed)
    costs = rng.normal(size=(70, 40)).round(seed)
    lists = combwm.rankings(70, 40, method="solver")
    assert lists.cost_range(costs.ravel())[0] == pytest.approx(
        costs[optimize.linear_sum_assignment(costs)].sum()
    )
    some, gains = combwm.matchings(complete_bipartite(70, 40), method="solver"), costs.clip(max=0)
    assert some.cost_range(costs.ravel())[0] == pytest.approx(
        gains[optimize.linear_sum_assignment(gains)].sum()
    )
    assert combwm.m_sets(2800, 100, method="solver").cost_range(costs.ravel())[0] == pytest.approx(
        np.sort(costs.ravel())[:100].sum()
    )
    graph = grid(25, 25)
    losses = np.abs(rng.normal(size=len(graph.edges)).round(seed))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, losses, strict=True)), "weight")
    trees = combwm.spanning_trees(graph, method="solver")
    assert trees.cost_range(losses)[0] == pytest.approx(
        nx.minimum_spanning_tree(graph).size("weight")
    )
    routes = combwm.st_paths(graph, (0, 0), (24, 20), method="solver")
    assert routes.cost_range(losses)[0] == pytest.approx(
        nx.dijkstra_path_length(graph, (0, 0), (24, 20))
    )


@pytest.mark.parametrize(
    "build",
    [
        partial(combwm.spanning_trees, nx.MultiGraph([*complete(4).edges, (0, 1), (2, 2)])),
        partial(combwm.matchings, complete_bipartite(4, 4), perfect=True),
        partial(combwm.rankings, 4, 3),
        partial(combwm.m_sets, 6, 3),
    ],
)
@pytest.mark.parametrize("required", [0, 1])
def test_draws_are_uniform(build, required):
    exact, solved = (
        built.restrict(required=built.arms[:required])
        for built in (build(), build(method="solver"))
    )
    counts = Counter(action.tobytes() for action in solved.sample(6000, seed=0))
    assert set(counts) == {action.tobytes() for action in exact}
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("build", "option"),
    [
        (partial(combwm.st_paths, grid(), (0, 0), (2, 9)), {"max_hops": 12}),
        (partial(combwm.spanning_trees, grid()), {"order": "given"}),
        (partial(combwm.matchings, grid()), {"effort": 2}),
        (partial(combwm.rankings, 5, 2), {"max_nodes": 100}),
        (partial(combwm.m_sets, 5, 2), {"conflicts": [(0, 1)]}),
    ],
)
def test_options_of_the_zdd_are_refused_by_name(build, option):
    with pytest.raises(UnsupportedError, match=next(iter(option))):
        build(method="solver", **option)
    with pytest.raises(TooLargeError, match='method="solver"'):
        build(max_nodes=3)
    with pytest.raises(InputError, match="zdd, solver"):
        build(method="fast")


def test_what_routes_cannot_do():
    routes = combwm.st_paths(grid(), (0, 0), (2, 9), method="solver")
    with pytest.raises(UnsupportedError, match="required"):
        routes.restrict(required=routes.arms[:1])
    with pytest.raises(UnsupportedError, match="0 or more"):
        routes.argmin(-np.ones(routes.n_arms))
    for call in (
        routes.marginals,
        partial(routes.sample, 1),
        partial(routes.best, np.ones(routes.n_arms), 2),
        partial(list, routes),
        lambda: routes.count,
        lambda: routes & routes,
    ):
        with pytest.raises(UnsupportedError, match="ZDD"):
            call()


def test_a_one_way_grid_has_a_node_a_link():
    routes = combwm.st_paths(grid(6, 6, one_way=True), (0, 0), (5, 5))
    assert routes.count == 252 and routes.zdd.n_nodes <= 60 + 2


@pytest.mark.parametrize("side", [4, 40])
def test_negative_scores_still_give_a_route(side):
    rng, ends = np.random.default_rng(side), ((0, 0), (side - 1, side - 1))
    for one_way in (True, False):
        routes = combwm.st_paths(grid(side, side, one_way), *ends, method="solver")
        for scores in rng.normal(size=(10, routes.n_arms)):
            cost = routes.solver().solve(scores, action := np.zeros(routes.n_arms, bool))
            assert action in routes and cost == pytest.approx(scores @ action)
            if one_way and side == 4:
                exact = combwm.st_paths(grid(side, side, one_way), *ends)
                assert cost == pytest.approx(exact.cost_range(scores)[0])


@pytest.mark.parametrize(
    "built",
    [
        combwm.m_sets(3, 2),
        combwm.from_solver(lambda losses: losses.argsort()[:2], 3),
        combwm.integer_program(optimize.LinearConstraint(np.ones(3), 2, 2), 3),
    ],
)
def test_inf_bars_an_arm_and_other_odd_losses_are_refused(built):
    assert built.decode(built.argmin({0: np.inf, 1: 1e90, 2: -5})) == [1, 2]
    with pytest.raises(InputError, match="whose loss is inf"):
        built.argmin([np.inf, np.inf, 1])
    with pytest.raises(InputError, match="whose loss is inf"):
        built.restrict(required=[0]).argmin([np.inf, 1, 1])
    for odd in (np.nan, -np.inf):
        with pytest.raises(InputError, match="finite"):
            built.argmin([odd, 1, 1])


@pytest.mark.parametrize("seed", range(30))
def test_matchings_that_cover_nodes_against_all_matchings(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(7, 12, seed=seed)
    covering = rng.choice(7, 3, replace=False).tolist()
    every = combwm.matchings(graph)
    wanted = [a for a in every if set(covering) <= {end for x in every.decode(a) for end in x}]
    if wanted:
        found = combwm.matchings(graph, covering=covering)
        assert {a.tobytes() for a in found} == {a.tobytes() for a in wanted}
        losses = 10 ** rng.uniform(-6, 6, 12) * rng.choice([-1, 1], 12)
        solved = combwm.matchings(graph, covering=covering, method="solver")
        assert np.array_equal(solved.argmin(losses), found.argmin(losses))
    else:
        with pytest.raises(InputError, match="covering"):
            combwm.matchings(graph, covering=covering)


@pytest.mark.parametrize("method", ["zdd", "solver"])
def test_each_of_two_workers_gets_one_of_three_tasks(method):
    jobs = complete_bipartite(2, 3)
    with pytest.raises(InputError, match=r"covering=\[0, 1\]"):
        combwm.matchings(jobs, perfect=True, method=method)
    built = combwm.matchings(jobs, covering=[0, 1], method=method)
    assert built.decode(built.argmin([1, 2, 3, 4, 9, 6])) == [(0, 3), (1, 2)]
    assert len(np.unique(built.sample(200, seed=0), axis=0)) == 6
