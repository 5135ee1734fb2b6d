"""What each mechanism of the belief is worth: regret without it, over regret with it.

Kernels take their constants when they compile, so each row runs in a process with an empty cache.
"""

import importlib
import json
import math
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import combwm
from benchmarks import soundness, worlds
from benchmarks.common import Tables, paths, trace
from combwm.beliefs import filters
from combwm.beliefs.models import MODELS, STEADY
from combwm.results import Sheet

_NEVER = 1e30
#: The constants, by module of `combwm.beliefs`, that switch each mechanism off.
ABLATIONS: dict[str, dict[str, float]] = {
    "nothing": {},
    "leaving outliers out": {
        "learning.OUTLIER_THRESHOLD": _NEVER,
        "learning._ALARM_THRESHOLD": _NEVER,
    },
    "the outliers' filter": {
        "outliers._FREQUENT": _NEVER,
        "outliers._DROWNED": 1e-9,
        "outliers._SPREAD_ODDS": 0.0,
    },
    "the flaky arm": {"outliers._FEW": _NEVER},
    "change points": {"changes.FALSE_ALARMS": 0.0},
    "allowing for recovery": {"changes.RETRY_AFTER": _NEVER},
    "wide draws": {"drawing.WIDE_DRAWS": 0.0},
    "the narrow start": {"drawing.START": 1.0, "drawing.START_WITH_PRIOR": 1.0},
    "draws without the prior": {"drawing.WITHOUT_PRIOR": 0.0},
    "fitted variances": {"priors.PERSISTENT_WEIGHT": 1e9, "priors._FADING": _NEVER},
}
#: The places in `MODELS` of those that are switched off by a penalty.
_RIVALS = ("everywhere", "level", "fast", "medium", "slow")
_MODELS = {f"the {name} model": STEADY + 1 + place for place, name in enumerate(_RIVALS)}


def _random_walks(seed: int) -> float:
    """The regret on 3 of 20 arms whose means take a random step each round."""
    rng = np.random.default_rng(seed)
    means = rng.uniform(5, 15, 20) + np.cumsum(rng.normal(0, 0.05, (8000, 20)), axis=0)
    learner = combwm.KalmanTS(combwm.m_sets(20, 3), seed=seed)
    actions = learner.play_usable(means + rng.normal(0, 0.6, means.shape))[0]
    return float((actions * means).sum() - np.sort(means)[:, :3].sum())


def _regrets() -> dict[str, float]:
    subsets, routes = combwm.m_sets(30, 5), paths(graph := combwm.networks.att())
    options = {"rounds": 20_000, "trials": 4, "seed": 1, "workers": 1, "checkpoints": 1}
    found = {
        name: combwm.simulate(subsets, "kalman_ts", world, **options).final_dynamic_regret.mean()
        for name, world in (worlds.WORLDS | {"clicks": "clicks"}).items()
    }
    for name, built, links in (("ATT", routes, graph), ("slots", combwm.slots([6, 8, 5, 7]), None)):
        result = combwm.simulate(built, "kalman_ts", "improvement", graph=links, **options)
        found[f"an avoided arm improves, on {name}"] = result.final_dynamic_regret.mean()
    if measured := trace("seattle"):
        result = combwm.simulate(measured[0], "kalman_ts", measured[1], **options)
        found["Seattle"] = result.final_dynamic_regret.mean()
    found["cache misses"] = np.mean([soundness.cache_misses(seed) for seed in range(10)])
    found["random walks"] = np.mean([_random_walks(seed) for seed in range(20)])
    found["rare clicks"] = np.mean([soundness.nearly_clicks(seed) for seed in range(10)])
    found["A/B test"] = 1 + sum(soundness.conversion_test(seed) for seed in range(60))
    found["A/B test of latency"] = 1 + sum(soundness.latency_test(seed) for seed in range(60))
    routes = paths(graph := combwm.networks.topohub("sndlib/nobel-germany")).core
    means = np.array([graph.edges[arm]["length"] for arm in routes.arms])
    for name, rounds in (("a good prior", 200), ("a wrong prior", 3000)):
        found[name] = 0.0
        for seed in range(10):
            rng = np.random.default_rng(seed)
            prior = (
                means * rng.normal(1, 0.15, len(means)) if rounds == 200 else rng.permutation(means)
            )
            losses = means * rng.uniform(0.5, 1.5, (rounds, len(means)))
            actions = combwm.KalmanTS(routes, prior=prior, seed=seed).play_usable(losses)[0]
            found[name] += (actions @ means - routes.cost_range(means)[0]).sum()
    return {name: float(value) for name, value in found.items()}


def _without(name: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:
        words = [sys.executable, "-m", "benchmarks.ablations", name]
        return json.loads(
            subprocess.check_output(words, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        )


def tables() -> Tables:
    """Over the worlds on 5 of 30, a trace, cache misses, an A/B test and two priors."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        whole, *parts = pool.map(_without, [*ABLATIONS, *_MODELS])
    rows = []
    for name, found in zip([*ABLATIONS, *_MODELS][1:], parts, strict=True):
        ratios = {case: found[case] / whole[case] for case in whole}
        worst = max(ratios, key=ratios.__getitem__)
        mean = math.exp(np.log(list(ratios.values())).mean())
        rows.append(
            {"without": name, "geometric mean": mean, "at most": ratios[worst], "in": worst}
        )
    yield "Regret without a mechanism, over regret with it", Sheet(rows)


if __name__ == "__main__":
    for path, value in ABLATIONS.get(sys.argv[1], {}).items():
        module_name, _, constant = path.partition(".")
        module = importlib.import_module(f"combwm.beliefs.{module_name}")
        getattr(module, constant)
        setattr(module, constant, value)
    if (place := _MODELS.get(sys.argv[1])) is not None:
        models = list(MODELS)
        models[place] = models[place]._replace(penalty=1e6)
        vars(filters)["MODELS"] = models
    print(json.dumps(_regrets()))
