"""The guard beside unguarded learners on MCI and ATT, all held to the guard's bound."""

from functools import partial

import combwm
from benchmarks.common import Tables, paths
from combwm.networks import att, mci
from combwm.results import Sheet

_LEARNERS = ("guarded", "kalman_ts", "ada_combwm", "lin_ts", "exp2")


def tables() -> Tables:
    """Regret against the best action in hindsight after 100,000 rounds, over 4 trials."""
    rows = []
    for name, graph, learners in (("MCI", mci(), _LEARNERS), ("ATT", att(), _LEARNERS[:2])):
        run = partial(combwm.simulate, paths(graph), graph=graph, rounds=100_000, trials=4)
        for world in ("noisy_lengths", "shy_arm"):
            for learner in learners:
                result = run(learner, world, bound="guarded")
                assert result.verdict
                row = {"network": name, "world": world, "learner": learner}
                rows.append(
                    row
                    | {"regret": result.final_regret.mean(), "bound": result.verdict.value}
                    | {
                        "verdict": result.verdict.verdict,
                        "us a round": 1e6 * result.seconds / (4 * 100_000),
                    }
                )
    yield "The guard's bound", Sheet(rows)
