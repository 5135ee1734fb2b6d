"""What a belief costs with a context and in a city, and its regret where its covariance changes."""

from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

import combwm
from benchmarks.common import Tables, city
from combwm.cli.set_tasks import call_seconds
from combwm.environments.varying import Varying
from combwm.results import Sheet


def _round_us(arms: int, features: int) -> float:
    rng, learner = (
        np.random.default_rng(0),
        combwm.KalmanTS(combwm.m_sets(arms, 5), context=features),
    )
    means = rng.random(arms)

    def one_round() -> None:
        now = rng.normal(size=features) if features else None
        action = learner.select(context=now)
        learner.update(action, means @ action + rng.normal(0, 0.1), context=now)

    for _ in range(1500):  # Until the first answers are no longer replayed.
        one_round()
    return 1e6 * call_seconds(one_round)


def _masked_us() -> tuple[float, float]:
    """A round on 5 of 10,000 arms with 9,800 of them forbidden, and with none."""
    rng, learner = np.random.default_rng(0), combwm.KalmanTS(combwm.m_sets(10_000, 5))
    means, mask = rng.random(10_000), rng.permutation(10_000) < 9800

    def one_round(forbidden: Any) -> None:
        action = learner.select(forbidden)
        learner.update(action, means[action].sum() + rng.normal(0, 0.1))

    for _ in range(400):
        one_round(())
    return 1e6 * call_seconds(partial(one_round, mask)), 1e6 * call_seconds(partial(one_round, ()))


def _city_us() -> tuple[float, float]:
    graph, rng = city(101), np.random.default_rng(0)
    minutes = dict(nx.get_edge_attributes(graph, "length"))
    belief, nodes = combwm.Belief(graph, prior=minutes, seed=0), list(graph)
    matrix = nx.to_scipy_sparse_array(graph, weight="length")
    matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")

    def trip() -> None:
        ends: Any = (nodes[number] for number in rng.integers(len(nodes), size=2))
        route = combwm.shortest_route(graph, *ends, belief.draw())
        belief.observe(route, sum(map(minutes.get, route)) * rng.uniform(1, 1.4))

    for _ in range(400):
        trip()
    dijkstra = partial(csgraph.dijkstra, matrix, indices=5000, return_predecessors=True)
    return 1e6 * call_seconds(trip), 1e6 * call_seconds(dijkstra)


def _percent(arms: int, world: Any) -> float:
    run = partial(combwm.simulate, combwm.m_sets(arms, 5), environment=world, trials=2)
    ours, uniform = (run(name).final_dynamic_regret.mean() for name in ("kalman_ts", "uniform"))
    return float(100 * ours / uniform)


def tables() -> Tables:
    """Times are of rounds from Python. Regret is after 10,000 rounds, with 2 seeds."""
    plain, some, more, most = (
        _round_us(*size) for size in ((100, 0), (100, 10), (1000, 10), (1000, 100))
    )
    cases = [
        ("100 arms: 10 features / none", some, plain),
        ("10 features: 1,000 arms / 100", more, some),
        ("1,000 arms: 100 features / 10", most, more),
        ("10,000 arms: 9,800 forbidden / none", *_masked_us()),
        ("40,400 arcs: draw, route and observe / Dijkstra", *_city_us()),
    ]
    rows = [{"what": what, "us": a, "against, us": b, "ratio": a / b} for what, a, b in cases]
    yield "A belief's speed", Sheet(rows)
    worlds = {"stationary": Varying, "drift": "drift"}
    rows = [
        {"arms": arms} | {name: _percent(arms, world) for name, world in worlds.items()}
        for arms in (128, 129, 518, 519)
    ]
    yield "Five of so many arms: percent of uniform play's dynamic regret", Sheet(rows)
