"""The cost of a round, against the paper's method in the same process."""

from functools import partial
from typing import Any

import numpy as np

import combwm
from benchmarks.common import OUTPUT, Tables, paths, trees
from benchmarks.paper_method import PaperMethod
from combwm.cli.set_tasks import call_seconds, round_seconds
from combwm.environments.random_signs import Reset
from combwm.networks import grid
from combwm.plots import canvas
from combwm.results.sheets import Sheet
from combwm.simulation.rounds import checkpoints, play


def _baseline_us(decision_set: combwm.DecisionSet) -> float:
    """Time the paper's method, after checking that it computes what we compute."""
    baseline, ours = PaperMethod(decision_set), combwm.CombWM(decision_set)
    for _ in range(3):
        action = baseline.select()
        baseline.update(action, 0.5)
        ours.update(action[np.argsort(baseline.order)], 0.5)
    logs = np.log(baseline.weights)[np.argsort(baseline.order)]
    mixed = 0.75 * decision_set.marginals(logs) + 0.25 * decision_set.marginals()  # gamma_4 = 1/4
    np.testing.assert_allclose(ours.marginals(), mixed, rtol=0, atol=1e-9)
    return 1e6 * call_seconds(lambda: baseline.update(baseline.select(), 0.1), 1.0)


def _run_us(kind: Any, decision_set: combwm.DecisionSet, trials: int, rounds: int) -> float:
    """A round of whole trials: the adversary, the learner and the regret."""
    seconds = sum(
        play([kind(decision_set, seed=n)], Reset(decision_set, seed=n), checkpoints(rounds)).seconds
        for n in range(trials)
    )
    return 1e6 * seconds / trials / rounds


def _against_the_paper() -> Sheet:
    rows = []
    for name, build, order, trials, rounds in [
        ("3x10 paths", partial(paths, grid()), "given", 100, 2000),
        ("3x10 Steiner trees", partial(trees, grid()), "given", 100, 2000),
        ("8x8 paths", partial(paths, grid(8, 8), order="given"), "given", 4, 500),
        ("3x100 paths", partial(paths, grid(3, 100)), "auto", 4, 500),
    ]:
        ours, theirs = build(), build(order=order)
        base, loop = _baseline_us(theirs), 1e6 * round_seconds(combwm.CombWM(ours))
        run = _run_us(combwm.CombWM, ours, trials, rounds)
        rows.append(
            {
                "set": name,
                "nodes": ours.zdd.n_nodes,
                "baseline's nodes": theirs.zdd.n_nodes,
                "baseline, us": base,
                "in a run, us": run,
                "times faster": base / run,
                "own loop, us": loop,
                "times faster there": base / loop,
                "AdaCombWM / COMBWM, run": _run_us(combwm.AdaCombWM, ours, trials, rounds) / run,
                "after its opening": _run_us(
                    partial(combwm.AdaCombWM, opening=False), ours, trials, rounds
                )
                / run,
            }
        )
    return Sheet(rows)


def _plot_growth() -> None:
    families = {
        "Paths in 3 x m grids, m = 3 to 200": [grid(3, m) for m in (3, 6, 10, 20, 50, 100, 200)],
        "Paths in n x n grids, n = 3 to 10": [grid(n, n) for n in range(3, 11)],
    }
    figure, axes = canvas.panels(list(families))
    for panel, graphs, label in zip(axes, families.values(), ("Arms", "ZDD nodes"), strict=True):
        sets = [paths(graph) for graph in graphs]
        sizes = [one.n_arms if label == "Arms" else one.zdd.n_nodes for one in sets]
        timers = {
            "the paper's passes on our ZDD": _baseline_us,
            "AdaCombWM": lambda one: _run_us(combwm.AdaCombWM, one, 1, _affordable(one)),
            "COMBWM": lambda one: _run_us(combwm.CombWM, one, 1, _affordable(one)),
        }
        for number, (name, timer) in enumerate(timers.items()):
            panel.loglog(sizes, list(map(timer, sets)), "o-", c=canvas.colour(number), label=name)
        panel.set(xlabel=label, ylabel="Microseconds a round")
    canvas.legend(figure)
    canvas.save(figure, OUTPUT / "round_cost.png")


def _affordable(decision_set: combwm.DecisionSet) -> int:
    return max(100, 10**8 // (decision_set.n_arms * (decision_set.zdd.n_nodes + 1000)))


def tables() -> Tables:
    """Also draws the cost of a round against the size of the set."""
    yield "A COMBWM round", _against_the_paper()
    _plot_growth()
