"""The leaderboard against adversaries, from `+experiment=adversarial` and `+experiment=needle`.

The sweeps resume from their folders in outputs/bench, so delete those to measure afresh.
"""

import pandas as pd

import combwm
from benchmarks.common import OUTPUT, Tables
from combwm.cli import sweep
from combwm.results import Sheet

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
        "verdict": result.verdict.verdict if result.verdict else "",
    }


def _measured(name: str) -> pd.DataFrame:
    """Each learner's mean regret and its worst trial's, over the mean regret of uniform play."""
    report = sweep(OUTPUT / name, f"+experiment={name}")
    frame = pd.DataFrame(map(_row, report.results))
    problem = ["set", "environment", "rounds", "multiple"]
    uniform = frame[frame.learner == "uniform"].set_index(problem).regret.rename("uniform")
    frame = frame[frame.learner != "uniform"].join(uniform, on=problem)
    frame["ratio"] = frame.regret / frame.uniform
    frame["worst_trial"] /= frame.uniform
    frame.to_csv(OUTPUT / f"{name}.csv", index=False, float_format="%.4g")
    return frame


def _summary(frame: pd.DataFrame) -> Sheet:
    rows = []
    for learner, own in frame.groupby("learner"):
        worst = own.loc[own.ratio.idxmax()]
        rows.append(
            {
                "learner": learner,
                "problems": len(own),
                "median": own.ratio.median(),
                "worst": worst.ratio,
                "where": f"{worst.environment}, {worst['set']}",
                "worst trial": own.worst_trial.max(),
                "broken": int((own.verdict == "BROKEN").sum()),
            }
        )
    return Sheet(sorted(rows, key=lambda row: row["median"]))


def _sheet(table: pd.DataFrame) -> Sheet:
    return Sheet(table.reset_index().to_dict("records"))


def tables() -> Tables:
    """All figures are regrets against the best fixed action, as ratios to uniform play's."""
    frame = _measured("adversarial")
    yield "Over all problems", _summary(frame)
    by_environment = frame.pivot_table("ratio", "learner", "environment", "max", sort=False)
    yield "On the worst set of each environment", _sheet(by_environment)
    frame = _measured("needle")
    frame["case"] = frame.multiple.astype(str) + " x, T = " + frame.rounds.astype(str)
    frame = frame.sort_values(["multiple", "rounds"], kind="stable")
    yield "The needle", _sheet(frame.pivot_table("ratio", "learner", "case", sort=False))
