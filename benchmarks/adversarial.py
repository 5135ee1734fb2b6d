"""The leaderboard against adversaries, from `+experiment=adversarial` and `+experiment=needle`.

The sweeps resume from their folders in outputs/bench, so delete those to measure afresh.
"""

import pandas as pd

import combwm
from benchmarks.common import OUTPUT, Tables
from combwm.cli import sweep
from combwm.results import Report, Sheet

_SETS = {
    ("grid", "st_path"): "grid routes",
    ("mci", "st_path"): "MCI routes",
    ("grid", "steiner_tree"): "grid trees",
    ("grid", "m_set"): "4 of 10",
}


def _row(result: combwm.Result) -> dict[str, object]:
    config = result.config
    return {
        "set": _SETS[config["network"], config["decision_set"]],
        "environment": config["environment"],
        "rounds": result.marks[-1],
        "multiple": config.get("environment.multiple", 0),
        "learner": config["algorithm"],
        "regret": result.final_regret.mean(),
        "worst_trial": result.final_regret.max(),
        "mean_cost": result.mean_cost.mean(),
        "verdict": result.verdict.verdict if result.verdict else "",
    }


def _measured(report: Report) -> pd.DataFrame:
    """Each learner's mean regret and its worst trial's, over the mean regret of uniform play."""
    frame = pd.DataFrame(map(_row, report.results))
    problem = ["set", "environment", "rounds", "multiple"]
    uniform = frame[frame.learner == "uniform"].set_index(problem).regret.rename("uniform")
    frame = frame.join(uniform, on=problem)
    frame["ratio"] = frame.regret / frame.uniform
    frame["worst_trial"] /= frame.uniform
    frame.to_csv(OUTPUT / f"{report.folder.name}.csv", index=False, float_format="%.4g")
    return frame


def _sheet(table: pd.DataFrame) -> Sheet:
    return Sheet(table.reset_index().to_dict("records"))


def tables() -> Tables:
    """Regrets are against the best fixed action, and are given as ratios to uniform play's."""
    report = sweep(OUTPUT / "adversarial", "+experiment=adversarial")
    yield "Over all problems", report.ranking
    frame = _measured(report)
    by_environment = frame.pivot_table("ratio", "learner", "environment", "max", sort=False)
    yield "On the worst set of each environment", _sheet(by_environment)
    shy = frame[frame.environment == "shy_arm"].pivot_table("mean_cost", "learner", "set")
    yield "The mean cost of a round under shy_arm", _sheet(shy)
    frame = _measured(sweep(OUTPUT / "needle", "+experiment=needle"))
    frame["case"] = frame.multiple.astype(str) + " x, T = " + frame.rounds.astype(str)
    frame = frame.sort_values(["multiple", "rounds"], kind="stable")
    yield "The needle", _sheet(frame.pivot_table("ratio", "learner", "case", sort=False))
