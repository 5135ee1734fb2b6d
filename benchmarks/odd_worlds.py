"""What odd, missing or late values cost KalmanTS in the rest of a run, on random worlds."""

from collections import defaultdict
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import gmean

import combwm
from benchmarks.common import Tables
from benchmarks.generator import CATEGORIES, ODDITIES, Service, odd_world
from combwm.results import Sheet

FIRST_SEED, WORLDS = 100_000, 48 * len(ODDITIES)


def _late_regret(one: Service, seed: int) -> float:
    """The regret of the second half, plus that of ten rounds of uniform play."""
    variables = {"number": float, "category": range(CATEGORIES)}
    learner = combwm.KalmanTS(one.built, context=variables, unknown="neutral", seed=seed)
    paid, due = np.zeros(len(one.losses)), defaultdict(list)
    for t, losses in enumerate(one.losses):
        now = {"context": (one.numbers[t], one.categories[t]), "time": one.times[t]}
        action = learner.select(**now)
        due[t + one.delays[t]].append(partial(learner.update, action, losses @ action, **now))
        for update in due.pop(t, ()):
            update()
        paid[t] = one.means[t] @ action
    costs = one.means @ np.array(list(one.built)).T
    least = costs.min(axis=1)
    return float((paid - least)[len(paid) // 2 :].sum() + 10 * (costs.mean() - least.mean()))


def run(seed: int) -> tuple[str, float]:
    """The oddity, and the regret with it over that without."""
    oddity, clean, odd = odd_world(seed)
    return oddity, _late_regret(odd, seed) / _late_regret(clean, seed)


def table(seeds: range) -> Sheet:
    """A row for each oddity."""
    runs, rows = Parallel(-1)(delayed(run)(seed) for seed in seeds), []
    for oddity in ODDITIES:
        ratios = [ratio for name, ratio in runs if name == oddity]
        row = {"oddity": oddity, "worlds": len(ratios), "geometric mean": gmean(ratios)}
        rows.append(row | {"at most": max(ratios)})
    return Sheet(rows)


def tables() -> Tables:
    """The second half's regret with an oddity, over the clean run's."""
    yield "Regret after an oddity", table(range(FIRST_SEED, FIRST_SEED + WORLDS))
