"""Exp2's constant and bound beside the paper's, and how near an adversary drives each learner."""

from functools import partial

import combwm
from benchmarks.common import Tables, paths, timed, trees
from combwm.algorithms.exponential.exploration import design
from combwm.algorithms.exponential.paper_bounds import THEOREM_2, paper_constant
from combwm.environments import Pursuer
from combwm.networks import att, five_edges, grid, mci, topohub
from combwm.results import Sheet


def _constants() -> Sheet:
    rows = []
    combwm.Exp2(paths(five_edges())), combwm.Exp2(combwm.m_sets(40, 10))  # To load the kernels.
    for name, built in {
        "MCI": paths(mci()),
        "ATT": paths(att()),
        "3x10 paths": paths(grid()),
        "3x10 trees": trees(grid()),
    }.items():
        learner, seconds = timed(combwm.Exp2, built)
        found = design(built)
        ours, theirs = (
            float(b.values(built, [100_000])[0]) for b in (learner.guarantee, THEOREM_2)
        )  # type: ignore[union-attr]
        rows.append(
            {
                "set": name,
                "n": len(found.basis) + 1,
                "G": found.leverage,
                "how": "exact" if found.exact else "certified",
            }
            | {
                "L^2 / lambda": paper_constant(built),
                "bound": ours,
                "Theorem 2 / bound": theirs / ours,
                "set-up, s": seconds,
            }
        )
    return Sheet(rows)


def _million_rounds() -> Sheet:
    rows = []
    for graph in (
        mci(),
        att(),
        *map(topohub, ("sndlib/geant", "sndlib/nobel-eu", "topozoo/Uunet")),
    ):
        run = partial(
            combwm.simulate, paths(graph), graph=graph, rounds=10**6, trials=2, bound="exp2"
        )
        ours, uniform = run("exp2", "noisy_lengths"), run("uniform", "noisy_lengths")
        rows.append({"network": graph.name, "bound": ours.verdict and ours.verdict.value})
        for name, result in (("Exp2", ours), ("uniform", uniform)):
            rows[-1] |= {
                name: result.final_regret.mean(),
                f"{name}'s verdict": result.verdict and result.verdict.verdict,
            }
    return Sheet(rows)


def _pursued() -> Sheet:
    """The worst of three edges. Uniform play is held to Exp2's bound."""
    rows = []
    for name, built in (("five edges", paths(five_edges())), ("MCI", paths(mci()))):
        rows.append({"set": name})
        for learner in (
            "exp2",
            "exp3p",
            "combwm_a2",
            "combwm_a3",
            "comband_horizon",
            "ada_combwm",
            "uniform",
        ):
            run = partial(
                combwm.simulate,
                built,
                learner,
                rounds=40_000,
                trials=1,
                bound="exp2" if learner == "uniform" else "auto",
            )
            results = (run(partial(Pursuer, edge=edge)) for edge in (0.1, 0.3, 1))
            rows[-1][learner] = max(
                r.final_regret.mean() / r.verdict.value for r in results if r.verdict
            )
    return Sheet(rows)


def tables() -> Tables:
    """Bounds are for costs in [-1, 1] unless an environment states its range."""
    yield "Constants, and bounds at T = 100,000", _constants()
    yield "T = 1,000,000 under noisy_lengths", _million_rounds()
    yield "Regret over the bound, against the pursuer, at T = 40,000", _pursued()
