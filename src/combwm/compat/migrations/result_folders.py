"""Migration of the records in result folders from earlier versions to version 4."""

import dataclasses

import numpy as np

from combwm import plugins
from combwm.algorithms.exponential import ada_bound, paper_bounds
from combwm.results.records import Document
from combwm.simulation.verdict import BoundCurve

#: The plugin, key and value as which each preset learner was stored.
_PRESETS = {
    "beta_ts": ("comb_ts", "posterior", "beta"),
    "escb_log": ("escb", "confidence", "log"),
    "hedge_ranged": ("hedge", "cost_range", None),
    "kalman_ts_semi": ("kalman_ts", "feedback", "semi"),
}

#: What the built-in bounds claim beyond the defaults. Up to version 3, files did not say.
_CLAIMS: dict[str, Document] = {
    "Hedge's bound": {"span_per_round": True, "against_adaptive": True},
    "The guard's bound": {"claimed": "all_rounds"},
    "ExpIX's bound": {"claimed": "all_rounds"},
}


def _with_claims(bound: Document | None) -> Document | None:
    return bound and _CLAIMS.get(bound["title"], {}) | bound


def _bound_of_version_1(stored: Document, marks: list[int]) -> BoundCurve:
    """Compute a bound's values from its constants, which are all that version 1 stored."""
    name, t, log_count = stored["theorem"], np.array(marks, float), stored["log_count"]
    delta = stored["delta"] if name == "theorem1" else None
    if name == "ada_combwm":
        bound, values = ada_bound.ADA_BOUND, ada_bound.theorem(t, log_count, stored["dimension"], 0)
    else:
        bound = {"theorem1": paper_bounds.THEOREM_1, "theorem2": paper_bounds.THEOREM_2}[name]
        values = paper_bounds.theorem(t, log_count, stored["dimension"], stored["ratio"], delta)
    return BoundCurve(name, bound.title, values.tolist(), delta, bound.costs, not log_count)


def _feedback(run: Document) -> list[str] | None:
    """Return each player's kind of feedback, or None if a player's plugin is not installed."""
    options = run["config"]["algorithms"] or [run["config"]["algorithm"]] * run["players"]
    makers = [plugins.available("algorithm").get(option["plugin"]) for option in options]
    if None in makers:
        return None
    pairs = zip(options, makers, strict=True)
    return [one.get("feedback") or getattr(maker, "feedback", "bandit") for one, maker in pairs]


def _under_its_own_name(option: Document) -> Document:
    """Give a preset learner its name back. Up to version 3 it was stored as the plugin it sets."""
    for name, (plugin, key, value) in _PRESETS.items():
        if option["plugin"] == plugin and key in option and option[key] == value:
            return option | {"plugin": name}
    return option


def upgraded_run(run: Document) -> Document:
    """Return the contents of a run.json in the form of version 4."""
    if run["bound"] is not None and "values" not in run["bound"]:
        run = run | {"bound": dataclasses.asdict(_bound_of_version_1(run["bound"], run["marks"]))}
    if "feedback" not in run:
        run = run | {"feedback": _feedback(run), "player_bounds": []}
    if run["format_version"] <= 3:
        learner = _under_its_own_name(run["config"]["algorithm"])
        run = run | {"config": run["config"] | {"algorithm": learner}}
    bounds = [_with_claims(one) for one in run["player_bounds"]]
    return run | {"bound": _with_claims(run["bound"]), "player_bounds": bounds}


def upgraded_trial(trial: Document) -> Document:
    """Return a trial's record in the form of version 4, with None for the fields that it lacks."""
    if trial["format_version"] == 1:
        return trial | {"dynamic_regret": None, "paid": None, "in_range": trial["unit_costs"]}
    return trial
