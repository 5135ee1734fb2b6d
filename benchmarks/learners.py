"""Each learner's round against COMBWM's: in games, on two cores, as a plugin, and on large sets."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import networkx as nx
import numpy as np

import combwm
from benchmarks.common import Tables, city, paths, python, timed
from combwm.cli.set_tasks import round_seconds
from combwm.kernels import kernel
from combwm.networks import att, grid
from combwm.results import Sheet
from combwm.simulation import blocks

_REPEATS = 5


def _least(*timers: Callable[[], float]) -> list[float]:
    """Each timer's least result. They take turns, so that a slow spell hits all alike."""
    return np.min([[timer() for timer in timers] for _ in range(_REPEATS + 1)][1:], 0).tolist()


def _us(built: Any, learner: Any, world: Any, rounds: int = 10_000, **options: Any) -> float:
    """Microseconds for one player's round in a run."""
    result = combwm.simulate(
        built,
        learner,
        world,
        rounds=rounds,
        **{"trials": 1, "workers": 1, "bound": None, **options},
    )
    return 1e6 * result.seconds / rounds / result.players


def _wall(*arguments: Any, **options: Any) -> float:
    return timed(_us, *arguments, **options)[1]


def _ratio(what: str, measured: Callable[[], float], against: Callable[[], float]) -> Any:
    value, base = _least(measured, against)
    return {"what": what, "measured": value, "against": base, "ratio": value / base}


def _on_att() -> Sheet:
    built, names = (
        paths(graph := att()),
        ("exp2", "exp3p", "ada_combwm", "kalman_ts", "lin_ts", "cucb", "comb_ts", "hedge"),
    )
    run = partial(_us, built, graph=graph)
    oblivious = partial(run, "combwm_a2", "noisy_lengths")
    rows = [
        _ratio(f"{name} / COMBWM, us", partial(run, name, "noisy_lengths"), oblivious)
        for name in names
    ]
    rows += [
        _ratio(f"COMBWM in {world} / oblivious, us", partial(run, "combwm_a2", world), oblivious)
        for world in ("congestion", "reactive")
    ]
    pursued, reacting = (partial(run, "kalman_ts", world) for world in ("pursuer", "reactive"))
    rows.append(_ratio("KalmanTS in pursuer / reactive, us", pursued, reacting))
    sys.path.append(str(Path(__file__).parent.parent / "examples" / "combwm-example"))
    from combwm_exp_weights import ExpWeights

    class Designed(ExpWeights):
        def memory(self) -> Any:
            weights = combwm.ExponentialWeights(self.decision_set, exploration="design")
            return super().memory()._replace(weights=weights.arrays)

    designed = partial(run, Designed, "noisy_lengths")
    rows.append(_ratio("the example plugin with the design / COMBWM, us", designed, oblivious))
    own = (partial(round_seconds, kind(built)) for kind in (ExpWeights, combwm.CombWM))
    rows.append(
        _ratio("the example plugin / COMBWM, own loop, us", *(lambda f=f: 1e6 * f() for f in own))
    )
    return Sheet(rows)


class _Crowd(NamedTuple):
    @kernel
    def respond(self, actions: Any, losses: Any, means: Any) -> None:
        for arm in range(actions.shape[1]):
            users = actions[:, arm].sum()
            for player in range(len(actions)):
                losses[player, arm] = users - actions[player, arm] + 1


class _CompiledGame(combwm.environments.Responsive):
    players = 8

    def compiled(self) -> _Crowd:
        return _Crowd()


class _PythonGame(combwm.Environment):
    players = 8

    def respond(self, actions: Any) -> Any:
        return actions.sum(axis=0) - actions + 1


def _own_games() -> Sheet:
    built = paths(att())
    same = {"players": 8, "cost": "linear", "unit": 1, "lengths": np.ones(built.n_arms)}
    run = partial(_us, built, "comb_ts", rounds=2000)
    built_in = partial(run, partial(combwm.environments.Congestion, **same))
    games = {"compiled": _CompiledGame, "in Python": _PythonGame}
    return Sheet(
        [_ratio(f"{how}, us", partial(run, game), built_in) for how, game in games.items()]
    )


def _dynamic_regret() -> Sheet:
    """Without it, every round has the same means, so their best action is found once a block."""
    built, rows, real = paths(graph := att()), [], blocks._oblivious_losses

    def without(*arguments: Any) -> float:
        fixed = np.zeros((1, len(built.usable)))
        same_means = mock.patch.object(
            blocks, "_oblivious_losses", lambda *a: (real(*a)[0], fixed, True)
        )
        with same_means:
            return _us(*arguments, graph=graph)

    for name in ("combwm_a2", "hedge", "uniform"):
        for world in ("reset", "drift"):
            run = partial(_us, built, name, world, graph=graph)
            rows.append(_ratio(f"{name}, {world}, us", run, partial(without, built, name, world)))
    return Sheet(rows)


def _two_cores() -> Sheet:
    built, rows = paths(graph := att()), []
    cases = [
        ("combwm_a2", "congestion"),
        *((name, "noisy_lengths") for name in ("lin_ts", "cucb", "comb_ts", "hedge", "kalman_ts")),
    ]
    slow = ("combwm_a2", "kalman_ts")
    for name, world in cases:
        run = partial(
            _wall, built, name, world, 20_000 if name in slow else 100_000, graph=graph, trials=4
        )
        rows.append(_ratio(f"{name}, {world}, s", run, partial(run, workers=2)))
    run = partial(_us, paths(grid(11, 11)), "combwm_a2", "reset", 100)
    return Sheet([*rows, _ratio("one trial on 11x11 paths, us", run, partial(run, workers=2))])


def _idle_arms() -> Sheet:
    whole = city(101)
    wide = combwm.efficient_routes(whole, (40, 40), (51, 52))
    part = whole.edge_subgraph(wide.core.arms).copy()
    narrow, rows = combwm.efficient_routes(part, (40, 40), (51, 52)), []
    for name in (
        "uniform",
        "combwm_a2",
        "ada_combwm",
        "exp2",
        "kalman_ts",
        "lin_ts",
        "comb_ts",
        "hedge",
    ):
        pairs = ((wide, whole), (narrow, part))
        runs = (partial(_us, built, name, "noisy_lengths", 1000, graph=g) for built, g in pairs)
        rows.append(_ratio(f"{name}: {len(wide.usable)} of {wide.n_arms:,} arms, us", *runs))
    return Sheet(rows)


def _large_kalman() -> Sheet:
    one_way, rows = nx.DiGraph(grid(30, 30).edges), []
    sets = {
        "10 of 2,000": combwm.m_sets(2000, 10),
        "one-way 30x30": combwm.st_paths(one_way, (0, 0), (29, 29)),
    }
    _us(combwm.m_sets(600, 2), "kalman_ts", "stochastic", 50)
    for name, built in sets.items():
        start = _wall(built, "kalman_ts", "stochastic", 1)
        rows.append(
            {"set": name, "start, s": start, "round, us": _us(built, "kalman_ts", "drift", 5000)}
        )
    code = "import combwm as c; c.simulate(c.m_sets(50_000, 10), 'kalman_ts', 'drift', rounds=500)"
    return Sheet([*rows, {"set": "10 of 50,000", "peak GB": python("-c", code).gigabytes}])


def tables() -> Tables:
    """Each ratio is of the least of several turns."""
    yield "A round on ATT's routes", _on_att()
    yield "A player's round in one's own game of eight / in the built-in", _own_games()
    yield "A run with dynamic regret / without", _dynamic_regret()
    yield "One core / two", _two_cores()
    yield "A set in a city / on its own links", _idle_arms()
    yield "KalmanTS on large sets", _large_kalman()
