"""Solving zero-sum games beside a linear program, and games of many players."""

import time
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from scipy import optimize, sparse

import combwm
from benchmarks.common import Tables, paths, python, timed
from combwm.analysis import equilibria
from combwm.environments import Blotto, Congestion, HideAndSeek
from combwm.networks import grid, mci
from combwm.results import Sheet

_TURNS, _SEED = 3, 2026
#: HiGHS's default, the simplex method, is stopped after this long.
_SIMPLEX_SECONDS = 30
_ALONE = """
import time, combwm
from combwm.environments import Blotto, HideAndSeek
graph = combwm.networks.grid(8, 8)
sets = {sets}
start = time.perf_counter()
found = combwm.equilibrium(*sets, {game}(sets).payoff, progress=False)
print(sum(own.zdd.n_nodes for own in sets), found.low, found.high, time.perf_counter() - start)
"""


def _flows(own: combwm.DecisionSet) -> tuple[Any, Any, Any]:
    """Return B, b and M. The flows on a ZDD's edges obey B f = b, and have the marginals M f."""
    zdd = own.zdd
    nodes = np.arange(2, zdd.n_nodes)
    leaving = nodes[zdd.lo[2:] > 0]
    tails, heads = np.r_[nodes, leaving], np.r_[zdd.hi[2:], zdd.lo[leaving]]
    edges, shape = np.arange(len(tails)), (zdd.n_nodes, len(tails))
    out, into = (
        sparse.csr_array((np.ones(len(tails)), (end, edges)), shape) for end in (tails, heads)
    )
    taken = np.ones(len(nodes)), (zdd.arms[zdd.levels[2:]], edges[: len(nodes)])
    return (
        (out - into)[2:],
        1.0 * (nodes == nodes[-1]),
        sparse.csr_array(taken, (own.n_arms, len(tails))),
    )


def flow_program(
    first: combwm.DecisionSet, second: combwm.DecisionSet, payoff: Any
) -> dict[str, Any]:
    """Return the arguments of `linprog` for the value of a game.

    The variables are the first player's flows and marginals, the second's rewards, and potentials
    on the second's nodes. The marginals and rewards keep the matrices sparse.
    """
    (balance, supply, arms), (steps, root, rewards) = _flows(first), _flows(second)
    ours, theirs = sparse.eye_array(first.n_arms), sparse.eye_array(second.n_arms)
    zero = sparse.csr_array
    equalities = sparse.block_array(
        [
            [balance, None, None, zero((len(supply), len(root)))],
            [arms, -ours, None, None],
            [None, payoff.T, -theirs, None],
        ]
    )
    flows, before = arms.shape[1], arms.shape[1] + first.n_arms
    return {
        "c": np.r_[np.zeros(before + second.n_arms), root],
        "A_ub": sparse.hstack([zero((steps.shape[1], before)), rewards.T, -steps.T]),
        "b_ub": np.zeros(steps.shape[1]),
        "A_eq": equalities,
        "b_eq": np.r_[supply, np.zeros(first.n_arms + second.n_arms)],
        "bounds": [(0, None)] * flows + [(None, None)] * (equalities.shape[1] - flows),
    }


def _armies(fields: int, *troops: int) -> list[combwm.DecisionSet]:
    return [combwm.allocations(fields, count) for count in troops]


def _against_highs() -> Sheet:
    rows = []
    for size in ((10, 20, 25), (20, 30, 36)):
        sets = _armies(*size)
        payoff = Blotto(sets).payoff
        program = flow_program(*sets, payoff)
        solve = partial(combwm.equilibrium, *sets, payoff, progress=False)
        found, seconds = solve(), []
        for _ in range(_TURNS):
            exact, taken = timed(optimize.linprog, method="highs-ipm", **program)
            assert found.low - 1e-7 <= exact.fun <= found.high + 1e-7
            seconds.append([timed(solve)[1], taken])
        ours, interior = np.transpose(seconds)
        usual = timed(optimize.linprog, options={"time_limit": _SIMPLEX_SECONDS}, **program)[1]
        rows.append(
            {
                "fields; troops": "{}; {} against {}".format(*size),
                "value": f"{exact.fun:.6f}",
                "iterations": found.iterations,
                "seconds": np.median(ours),
                "over HiGHS's interior-point method": np.median(ours / interior),
                "over its default, at most": np.median(ours) / usual,
            }
        )
    return Sheet(rows)


def _large() -> Sheet:
    rows = []
    for name, game, sets in (
        ("30 fields, 80 against 100", "Blotto", "[combwm.allocations(30, n) for n in (80, 100)]"),
        (
            "8x8 grid, 3 links watched",
            "HideAndSeek",
            "[combwm.st_paths(graph, (0, 0), (7, 7)), combwm.m_sets(graph, 3)]",
        ),
    ):
        done = python("-c", _ALONE.format(game=game, sets=sets))
        nodes, low, high, seconds = map(float, done.output.split()[-4:])
        row = {"game": name, "nodes": int(nodes), "value": f"{low:.5f} to {high:.5f}"}
        rows.append(row | {"seconds": seconds, "peak GB": done.gigabytes})
    return Sheet(rows)


def _powers() -> Sheet:
    rng, square = np.random.default_rng(_SEED), grid(6, 6)
    armies, chase = _armies(20, 30, 36), [paths(mci()), combwm.m_sets(mci(), 3)]
    unlike, plain = [paths(square), combwm.spanning_trees(square)], [combwm.m_sets(60, 1)] * 2
    rows = []
    for name, sets, payoff in (
        ("Blotto, 20 fields", armies, Blotto(armies).payoff),
        ("hide-and-seek on MCI", chase, HideAndSeek(chase).payoff),
        ("paths against trees, random", unlike, rng.normal(size=(60, 60)) / 10),
        ("a random 60 x 60 matrix", plain, rng.normal(size=(60, 60))),
    ):
        rows.append({"game": name})
        for power in (2, 4, 6, 10):
            with mock.patch.object(equilibria, "_POWER", power):
                rows[-1][f"t^{power}"] = combwm.equilibrium(
                    *sets, payoff, progress=False
                ).iterations
    return Sheet(rows)


def _many_players() -> Sheet:
    graph, rows, crowds = mci(), [], (8, 65, 1000)

    def seconds(routes: combwm.DecisionSet, learner: str, players: int, rounds: int) -> float:
        game, start = partial(Congestion, cost="linear", players=players), time.process_time()
        combwm.simulate(routes, learner, game, graph=graph, rounds=rounds, trials=1)
        return (time.process_time() - start) / players / rounds

    for learner, method in (("comb_ts", "solver"), ("hedge", "zdd"), ("exp3p", "zdd")):
        each = partial(seconds, paths(graph, method=method), learner)
        each(2, 2)
        for rounds in (512, 4096):
            few, *more = np.transpose([[each(n, rounds) for n in crowds] for _ in range(_TURNS)])
            rows.append({"learner": learner, "rounds": rounds, "8, us": 1e6 * np.median(few)})
            for players, taken in zip(crowds[1:], more, strict=True):
                rows[-1][f"{players} over 8"] = np.median(taken / few)
    return Sheet(rows)


def tables() -> Tables:
    """Ratios of times are medians over turns in which the contestants alternate."""
    yield "Colonel Blotto to a gap of 1e-4", _against_highs()
    yield "Large games, each in a process of its own", _large()
    yield "Iterations to a gap of 1e-4, by the weights of the average", _powers()
    yield "The time of one player's round in a congestion game on MCI", _many_players()
