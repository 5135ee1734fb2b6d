"""The exploitability of self-play in the games of +experiment=blotto and hide_and_seek."""

from functools import partial

import combwm
from benchmarks.common import Tables, paths
from combwm.environments import Blotto, HideAndSeek, ZeroSum
from combwm.networks import mci
from combwm.results import Sheet

_TRIALS, _SEED = 10, 2026
_HORIZONS = (10_000, 100_000, 1_000_000)
_LEARNERS = ("hedge_ranged", "exp2", "exp3p", "ada_combwm", "kalman_ts", "combwm_a2")


def _self_play(sets: list[combwm.DecisionSet], game: type[ZeroSum]) -> Sheet:
    rows, measures = [], ["exploitability", "last_exploitability"]
    run = partial(combwm.simulate, sets, trials=_TRIALS, seed=_SEED, checkpoints=1)
    for learner in (*_LEARNERS, "uniform"):
        for rounds in _HORIZONS:
            result = run(learner, game, rounds=rounds, measures=measures)
            average, last = (result.measures[name][:, -1] for name in measures)
            row = {"learner": learner, "rounds": rounds, "average play": average.mean()}
            rows.append(row | {"its worst": average.max(), "marginals": last.mean()})
            if learner == "exp3p":
                rows[-1]["bounds / T"] = (
                    sum(one.values[-1] for one in result.player_bounds) / rounds
                )
    return Sheet(rows)


def tables() -> Tables:
    """Each horizon is a run of its own, since Exp2 and Exp3P are tuned to it."""
    yield "Colonel Blotto", _self_play([combwm.allocations(5, n) for n in (8, 10)], Blotto)
    yield "Hide-and-seek", _self_play([paths(mci()), combwm.m_sets(mci(), 2)], HideAndSeek)
