"""Writing one job's `Result` to files, and reading it back."""

import dataclasses
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from combwm import checks
from combwm.checks import Floats
from combwm.compat.migrations import result_folders
from combwm.errors import CombWMWarning, InputError
from combwm.files.disk import write_atomically
from combwm.results import histories, records
from combwm.results.records import Document
from combwm.results.sheets import Sheet
from combwm.simulation.history import History, record_bytes
from combwm.simulation.result import GAME_MEASURES, Config, Result
from combwm.simulation.rounds import Trial
from combwm.simulation.verdict import BoundCurve


def trial_path(folder: Path, index: int) -> Path:
    """Return the path of a trial's file."""
    return folder / records.TRIALS / f"{index:05d}.json"


def stored_trials(folder: Path, run: Document) -> list[int]:
    """Return the indices of a job's trials that have a file."""
    first, count = (run["config"][key] for key in ("first_trial", "trials"))
    return [index for index in range(first, first + count) if trial_path(folder, index).exists()]


def read_trial(folder: Path, index: int, run: Document) -> Trial:
    """Read and check a finished trial of the job `run`."""
    path = trial_path(folder, index)
    record = records.read_job(path, regret=list, cost=list, routes=list)
    try:
        record = result_folders.upgraded_trial(record)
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
        if trial.nash_gaps is not None:
            sound = sound and checks.floats("", trial.nash_gaps).shape == (len(run["marks"]),)
        if sound and record["trial"] == index and not records.differences(record, run):
            return trial
    except (KeyError, TypeError, ValueError):
        pass
    raise records.damaged(path)


def _labels(run: Document) -> Config:
    """Return the config with dotted keys. Where `algorithms` is set, `algorithm` is "mixed".

    The option `hedge_ranged` is stored as `hedge` with one key set, and gets its name back here.
    """
    mixed = {"algorithm": {"plugin": "mixed"}} if run["config"]["algorithms"] else {}
    config = records.identity(run | {"config": run["config"] | mixed})
    if config["algorithm"] == "hedge" and config.get("algorithm.cost_range") is None:
        config["algorithm"] = "hedge_ranged"
    return config


def stored_histories(folder: Path, result: Result) -> dict[int, History | Callable[[], History]]:
    """Return a function that reads the record, for each of a result's trials that has one."""
    paths = {index: histories.history_path(folder, index) for index in result.trials}
    read = partial(histories.read_history, rounds=result.marks[-1], players=result.players)
    return {index: partial(read, path) for index, path in paths.items() if path.exists()}


def empty_result(run: Document) -> Result:
    """Return the result that a run.json describes, without its trials."""
    marks = [checks.integer("mark", mark, 1) for mark in run["marks"]]
    run = result_folders.upgraded_run(run)
    if bound := run["bound"] and BoundCurve(**run["bound"]):
        bound.judge(marks[-1], np.zeros((1, 1)), 1.0, True)
        checks.floats("", bound.values).reshape(len(marks))
    result = Result(marks, run["players"], bound, _labels(run), run["layout"])
    result.player_bounds = [BoundCurve(**one) for one in run["player_bounds"]] or None
    if result.player_bounds and len(result.player_bounds) != result.players:
        raise ValueError("each player needs a bound")
    result.feedback = run["feedback"] and [str(kind) for kind in run["feedback"]]
    return result


def _listed(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]


@dataclasses.dataclass
class JobFolder:
    """The `Store` of a job. `header` says what was asked, and `layout` describes the network.

    `recorded_arms` is the number of arms if the job keeps a record.
    """

    folder: Path
    header: Document
    layout: Callable[[], Document | None]
    recorded_arms: int | None = None

    def _keep_sound_records(self, result: Result, arms: int) -> None:
        """Forget the finished trials whose record is missing or damaged."""
        for index in list(result.trials):
            try:
                result.history(index)
            except InputError:
                del result.trials[index]
        trials = self.header["config"]["trials"] - len(result.trials)
        size = trials * record_bytes(result.marks[-1], result.players, arms)
        histories.require_space(self.folder, size)

    def begin(self, result: Result) -> None:
        self._result, result.config = result, _labels(self.header)
        result.layout = self.layout() if result.players > 1 else None
        run: Document = self.header | {
            "marks": result.marks,
            "players": result.players,
            "bound": result.bound and dataclasses.asdict(result.bound),
            "player_bounds": [dataclasses.asdict(one) for one in result.player_bounds or ()],
            "feedback": result.feedback,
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
        result.histories = stored_histories(self.folder, result)
        if self.recorded_arms is not None:
            self._keep_sound_records(result, self.recorded_arms)
        records.write(self.folder / records.RUN, run)
        if kept := len(result.trials):
            print(f"Keeping {kept} finished trial(s); {run['config']['trials'] - kept} to play.")

    def add(self, index: int, trial: Trial) -> None:
        path = histories.history_path(self.folder, index)
        if self.recorded_arms is None:
            path.unlink(missing_ok=True)  # A job that was stopped may have left an old record.
        else:
            histories.write_history(path, self._result.history(index))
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
        games = {name: getattr(result, name) for name in GAME_MEASURES if result.players > 1}
        columns |= {name: values.mean(axis=0) for name, values in games.items()}
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        sheet = Sheet([dict(zip(columns, row, strict=True)) for row in rows])
        write_atomically(self.folder / "regret.csv", sheet.csv().encode())
        summary = {
            "final_regret": result.final_regret.tolist(),
            "final_dynamic_regret": _listed(result.final_dynamic_regret),
            "mean_cost": result.mean_cost.tolist(),
            "player_regret": result.by_player[..., -1].tolist(),
            "player_cost": result.cost_by_player.tolist(),
            **{name: _listed(values[:, -1]) for name, values in games.items()},
            "rounds": result.marks[-1],
            "seconds": result.seconds,
            "bound": result.verdict and dataclasses.asdict(result.verdict),
        }
        records.write(self.folder / records.SUMMARY, summary | self.header)
