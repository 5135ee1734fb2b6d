"""The guard beside unguarded learners on MCI and ATT, all held to the guard's bound."""

from functools import partial

import combwm
from benchmarks.common import Tables, paths
from combwm.networks import att, mci
from combwm.results import Sheet

_ON_ATT = ("guarded", "kalman_ts")
_ON_MCI = (
    *_ON_ATT,
    "ada_combwm",
    "lin_ts",
    "lin_ts, 0.01",
    "exp2",
    "combwm_a3",
    "comb_ts",
    "cucb",
    "uniform",
)
#: LinTS with a scale near the noise of a good route under noisy_lengths.
_VARIANTS = {"lin_ts, 0.01": partial(combwm.LinTS, scale=0.01)}
_ROUNDS, _TRIALS = 100_000, 100


def tables() -> Tables:
    """Regret against the best action in hindsight."""
    rows = []
    for name, graph, learners in (("MCI", mci(), _ON_MCI), ("ATT", att(), _ON_ATT)):
        run = partial(combwm.simulate, paths(graph), graph=graph, rounds=_ROUNDS, trials=_TRIALS)
        for world in ("noisy_lengths", "shy_arm"):
            for learner in learners:
                result = run(_VARIANTS.get(learner, learner), world, bound="guarded")
                assert result.verdict
                rows.append(
                    {
                        "network": name,
                        "world": world,
                        "learner": learner,
                        "regret": result.final_regret.mean(),
                        "worst tenth": result.worst_tenth,
                        "trials over": int((result.final_regret > result.verdict.value).sum()),
                        "bound": result.verdict.value,
                        "verdict": result.verdict.verdict,
                        "us a round": 1e6 * result.seconds / (_TRIALS * _ROUNDS),
                    }
                )
    yield "The guard's bound", Sheet(rows)
