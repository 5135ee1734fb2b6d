"""One job's `Result` as files, and back."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from combwm import checks
from combwm.algorithms.exponential import ada_bound, paper_bounds
from combwm.errors import CombWMWarning, InputError
from combwm.files.disk import write_atomically
from combwm.results import records
from combwm.results.records import Record
from combwm.results.sheets import Sheet
from combwm.simulation.result import Config, Result
from combwm.simulation.rounds import Trial
from combwm.simulation.verdict import BoundCurve


def trial_path(folder: Path, index: int) -> Path:
    """Where a trial's file goes."""
    return folder / records.TRIALS / f"{index:05d}.json"


def stored_trials(folder: Path, run: Record) -> list[int]:
    """The indices of a job's trials that have a file."""
    first, count = (run["config"][key] for key in ("first_trial", "trials"))
    return [index for index in range(first, first + count) if trial_path(folder, index).exists()]


def read_trial(folder: Path, index: int, run: Record) -> Trial:
    """A finished trial of the job `run`, checked."""
    path = trial_path(folder, index)
    record = records.read_job(path, regret=list, cost=list, routes=list)
    try:
        if record["format_version"] == 1:
            record |= {"dynamic_regret": None, "paid": None, "in_range": record["unit_costs"]}
        names = [part.name for part in dataclasses.fields(Trial)]
        trial = Trial(**{name: record[name] for name in names if name in record})
        checks.number("", trial.most_regret or 0.0, -np.inf, np.inf)
        checks.vector("", [*trial.cost_range, trial.seconds], 3)
        given = (trial.regret, trial.dynamic_regret, trial.paid)
        curves = checks.floats("", [curve for curve in given if curve is not None])
        sound: Any = (
            curves.shape[1:] == (run["players"], len(run["marks"])) and np.isfinite(curves).all()
        )
        sound = sound and checks.floats("", trial.cost).shape == (run["players"],)
        if sound and record["trial"] == index and not records.differences(record, run):
            return trial
    except (KeyError, TypeError, ValueError):
        pass
    raise records.damaged(path)


def _bound_of_version_1(stored: Record, marks: list[int]) -> BoundCurve:
    """Version 1 kept the constants of one of three bounds, and not its values."""
    name, t, log_count = stored["theorem"], np.array(marks, float), stored["log_count"]
    delta = stored["delta"] if name == "theorem1" else None
    if name == "ada_combwm":
        bound, values = ada_bound.ADA_BOUND, ada_bound.theorem(t, log_count, stored["dimension"], 0)
    else:
        bound = {"theorem1": paper_bounds.THEOREM_1, "theorem2": paper_bounds.THEOREM_2}[name]
        values = paper_bounds.theorem(t, log_count, stored["dimension"], stored["ratio"], delta)
    return BoundCurve(name, bound.title, values.tolist(), delta, bound.costs, not log_count)


def _labels(run: Record) -> Config:
    """The config with dotted keys. Where `algorithms` is set, `algorithm` is "mixed"."""
    mixed = {"algorithm": {"plugin": "mixed"}} if run["config"]["algorithms"] else {}
    return records.identity(run | {"config": run["config"] | mixed})


def empty_result(run: Record) -> Result:
    """The result that a run.json describes, without its trials."""
    marks, bound = [checks.integer("mark", mark, 1) for mark in run["marks"]], run["bound"]
    if bound is not None:
        old = "values" not in bound
        bound = _bound_of_version_1(bound, marks) if old else BoundCurve(**bound)
        bound.judge(marks[-1], np.zeros((1, 1)), 1.0, True)
        checks.floats("", bound.values).reshape(len(marks))
    return Result(marks, run["players"], bound, _labels(run), run["layout"])


@dataclasses.dataclass
class JobFolder:
    """The `Store` of a job. `header` says what was asked, and `layout` describes the network."""

    folder: Path
    header: Record
    layout: Callable[[], Record | None]

    def begin(self, result: Result) -> None:
        result.config = _labels(self.header)
        result.layout = self.layout() if result.players > 1 else None
        run: Record = self.header | {
            "marks": result.marks,
            "players": result.players,
            "bound": result.bound and dataclasses.asdict(result.bound),
            "layout": result.layout,
        }
        for index in stored_trials(self.folder, run):
            try:
                result.trials[index] = read_trial(self.folder, index, run)
            except records.NewerFormatError:
                raise
            except InputError:
                message = f"{trial_path(self.folder, index)} is damaged, so it is played again."
                warnings.warn(message, CombWMWarning, stacklevel=1)
        records.write(self.folder / records.RUN, run)
        if kept := len(result.trials):
            print(f"Keeping {kept} finished trial(s); {run['config']['trials'] - kept} to play.")

    def add(self, index: int, trial: Trial) -> None:
        records.write(
            trial_path(self.folder, index), {"trial": index, **vars(trial), **self.header}
        )

    def finish(self, result: Result) -> None:
        """Write regret.csv and summary.json."""
        regret = result.regret
        columns = {
            "round": np.array(result.marks),
            "mean_regret": regret.mean(axis=0),
            "sd": regret.std(axis=0, ddof=min(len(regret) - 1, 1)),
        }
        if result.bound_curve is not None:
            columns["bound"] = result.bound_curve
        if result.players > 1:
            columns |= {f"player_{n}": x for n, x in enumerate(result.by_player.mean(axis=0), 1)}
        columns["mean_dynamic_regret"] = result.dynamic_regret.mean(axis=0)
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        sheet = Sheet([dict(zip(columns, row, strict=True)) for row in rows])
        write_atomically(self.folder / "regret.csv", sheet.csv().encode())
        dynamic = result.final_dynamic_regret
        summary = {
            "final_regret": result.final_regret.tolist(),
            "final_dynamic_regret": [None if np.isnan(x) else x for x in dynamic.tolist()],
            "mean_cost": result.mean_cost.tolist(),
            "player_regret": result.by_player[..., -1].tolist(),
            "rounds": result.marks[-1],
            "seconds": result.seconds,
            "bound": result.verdict and dataclasses.asdict(result.verdict),
        }
        records.write(self.folder / records.SUMMARY, summary | self.header)
