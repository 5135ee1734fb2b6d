"""Real streams with each row played once, with and without single arms and context.

Vowpal Wabbit plays beside KalmanTS: it regresses each chosen arm's loss on the arm and its products
with the context, and plays the best action for its predictions, or with some chance a random one.
"""

import itertools
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

import combwm
from benchmarks.common import DATA, Tables
from benchmarks.fleet import Fleet
from combwm.results import Sheet

SEEDS = 6
#: Vowpal Wabbit's learning rate, the power at which that decays, and its chance of exploring.
_DEFAULTS = (0.5, 0.5, 0.05)
_GRID = list(itertools.product((0.03, 0.1, 0.5, 2), (0, 0.5), (0.01, 0.05)))


class Stream(NamedTuple):
    """Losses over a set's usable arms, and each row's context."""

    built: Any
    losses: Any
    contexts: dict[str, list[Any]]
    kinds: dict[str, Any]


def auckland() -> Stream:
    """The 4 busiest of 21 sensors."""
    table = pd.read_csv(DATA / "streams/auckland_pedestrians_2024.csv", index_col="time")
    times = pd.to_datetime(table.index)
    contexts = {"hour": times.hour.tolist(), "weekend": (times.weekday >= 5).tolist()}
    kinds = {"hour": combwm.Cyclic(24), "weekend": bool}
    return Stream(combwm.m_sets(list(table.columns), 4), -table.to_numpy(float), contexts, kinds)


def tsch() -> Stream:
    """Routes over radio links, whose loss is the number of transmissions."""
    table = pd.read_csv(DATA / "streams/tsch_grenoble_pdr.csv")
    graph = nx.DiGraph([tuple(map(int, name.split("-"))) for name in table.columns[2:]])
    routes = combwm.efficient_routes(graph, 38, 23).core
    ratios = table[[f"{u}-{v}" for u, v in routes.arms]].to_numpy()
    contexts = {"channel": table["channel"].tolist()}
    kinds = {"channel": sorted(set(contexts["channel"]))}
    return Stream(routes, 1 / np.maximum(ratios, 0.1), contexts, kinds)


def flights() -> Stream:
    """One service for each destination."""
    table = pd.read_csv(DATA / "streams/nyc_flight_delays_2013.csv", index_col="date")
    services = itertools.groupby(sorted(table.columns), lambda name: name.split("-")[0])
    built = combwm.slots({place: list(names) for place, names in services})
    return Stream(built, table[[name for _, name in built.arms]].to_numpy(), {}, {})


STREAMS = {"Auckland": auckland, "TSCH": tsch, "flights": flights}


def percent(stream: Stream, mean_cost: float) -> float:
    """A mean cost as a share of uniform play's dynamic regret."""
    least = np.mean([stream.built.cost_range(row)[0] for row in stream.losses])
    uniform = stream.losses.mean(axis=0) @ stream.built.marginals()
    return float(100 * (mean_cost - least) / (uniform - least))


def kalman(stream: Stream, feedback: str, knowing: bool, **options: Any) -> float:
    """KalmanTS's mean cost."""
    context = {"contexts": stream.contexts, "context": stream.kinds} if knowing else {}
    world = partial(combwm.environments.Array, losses=stream.losses, **context)
    learner, options = partial(combwm.KalmanTS, feedback=feedback), {"trials": SEEDS} | options
    result = combwm.simulate(stream.built, learner, world, rounds=len(stream.losses), **options)
    return float(result.mean_cost.mean())


def _wabbit(stream: Stream, rate: float, power: float, exploring: float, seed: int) -> float:
    import vowpalwabbit

    model = vowpalwabbit.Workspace(f"-q ac -l {rate} --power_t {power} --quiet")
    rng, unit, paid = np.random.default_rng(seed), np.abs(stream.losses).mean(), 0.0
    for row, losses in enumerate(stream.losses):
        context = " ".join(f"{name}={values[row]}" for name, values in stream.contexts.items())
        examples = [f"|a arm{arm} |c {context}" for arm in range(len(losses))]
        action = stream.built.argmin([model.predict(example) for example in examples])
        if rng.random() < exploring:
            action = stream.built.sample(1, seed=rng)[0]
        for arm in np.flatnonzero(action):
            model.learn(f"{losses[arm] / unit} {examples[arm]}")
        paid += losses @ action
    return paid / len(stream.losses)


def _column(stream: Stream) -> dict[str, float]:
    costs = {"best fixed action": stream.built.cost_range(stream.losses.mean(axis=0))[0]}
    for feedback, told in (("bandit", "totals"), ("semi", "each arm")):
        costs[f"KalmanTS: {told}"] = kalman(stream, feedback, False)
        if stream.contexts:
            costs[f"KalmanTS: {told} and context"] = kalman(stream, feedback, True)
    tuned = min(_GRID, key=lambda options: _wabbit(stream, *options, SEEDS))
    for name, options in (("defaults", _DEFAULTS), ("tuned", tuned)):
        runs = [_wabbit(stream, *options, seed) for seed in range(3)]
        costs[f"Vowpal Wabbit, {name}"] = float(np.mean(runs))
    return {name: percent(stream, cost) for name, cost in costs.items()}


def _fleet() -> Sheet:
    city, above = combwm.read_network(DATA / "Anaheim_net.tntp", length="free_flow_time"), []
    for seed in range(3):
        fleet = Fleet(city, days=30, seed=seed)
        best = fleet.by_rule(knowing=True).sum()
        above.append({name: paid.sum() / best - 1 for name, paid in fleet.policies(seed).items()})
    means = 100 * pd.DataFrame(above).mean()
    return Sheet([{"policy": name, "above the best routes, %": x} for name, x in means.items()])


def tables() -> Tables:
    """Means of 6 seeds; of 3 for Vowpal Wabbit and the fleet."""
    columns = {name: _column(make()) for name, make in STREAMS.items()}
    rows = [
        {"": row} | {name: column[row] for name, column in columns.items() if row in column}
        for row in columns["Auckland"]
    ]
    yield "Real streams: percent of uniform play's dynamic regret", Sheet(rows)
    yield "A fleet in Anaheim, over 30 days", _fleet()
