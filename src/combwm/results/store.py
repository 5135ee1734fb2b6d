"""Writing one job's `Result` to files, and reading it back."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from combwm import checks
from combwm.checks import Floats
from combwm.compat.migrations import result_folders
from combwm.files.disk import write_atomically
from combwm.results import histories, records
from combwm.results.origins import Origin
from combwm.results.records import Document
from combwm.results.sheets import Sheet
from combwm.simulation.history import History
from combwm.simulation.measure_table import (
    REGRET,
    Measured,
    checked_description,
    entries,
    require_free_names,
)
from combwm.simulation.result import Config, Result
from combwm.simulation.rounds import Extremes, Trial
from combwm.simulation.verdict import BoundCurve

CURVES = "regret.csv"


def trial_path(folder: Path, index: int) -> Path:
    """Return the path of a trial's file."""
    return folder / records.TRIALS / f"{index:05d}.json"


def stored_trials(folder: Path, run: Document) -> list[int]:
    """Return the indices of a job's trials that have a file."""
    first, count = (run["config"][key] for key in ("first_trial", "trials"))
    return [index for index in range(first, first + count) if trial_path(folder, index).exists()]


class StoredTrial(NamedTuple):
    """A trial from a file, and the code that played it."""

    trial: Trial
    origin: Origin


def _checked_measure(stored: Document, run: Document) -> Measured:
    """Validate a measure from a file, where null stands for NaN."""
    values = checks.floats("", stored["values"])
    rounds = len(run["marks"])
    if values.shape not in ((1, rounds), (run["players"], rounds)) or np.isinf(values).any():
        raise ValueError("the measure's values do not fit the job")
    scales = stored["scale"], stored.get("round_scale", "linear")
    meaning = stored.get("missing"), stored.get("binary", False)
    described = checked_description(stored["label"], stored["best"], *scales, *meaning)
    return {"values": values.tolist(), **described}


def _checked_curve(stored: Document, run: Document) -> BoundCurve:
    """Validate a bound from a file, by trying it on regrets of 0."""
    curve, marks = BoundCurve(**stored), run["marks"]
    checks.floats("", curve.values).reshape(len(marks))
    curve.judge(marks, np.zeros((1, 1, len(marks))), 1.0, True)
    return curve


def _checked_extremes(stored: Document, run: Document) -> Extremes:
    """Validate one player's extremes from a file."""
    most_regrets = checks.floats("", stored["most_regrets"]).reshape(len(run["marks"]))
    return {
        "cost_range": checks.vector("", stored["cost_range"], 2).tolist(),
        "in_range": checks.flag("", stored["in_range"]),
        "most_regret": checks.number("", stored["most_regret"], -np.inf, np.inf),
        "most_regrets": most_regrets.tolist(),
        "round_span": checks.number("", stored["round_span"], 0, np.inf),
    }


def read_trial(folder: Path, index: int, run: Document) -> StoredTrial:
    """Read and check a finished trial of the job `run`."""
    path = trial_path(folder, index)
    record = records.read_job(path, regret=list, cost=list, routes=list)
    try:
        record = result_folders.upgraded_trial(record)
        stored = record.get("measures") or {}
        require_free_names(stored)
        record["measures"] = {name: _checked_measure(one, run) for name, one in stored.items()}
        record["bounds"] = [_checked_curve(one, run) for one in record.get("bounds") or ()] or None
        if record["bounds"] and len(record["bounds"]) != (len(run.get("player_bounds", ())) or 1):
            raise ValueError("the trial's bounds do not fit the job")
        if (extremes := record.get("player_extremes")) is not None:
            record["player_extremes"] = [_checked_extremes(one, run) for one in extremes]
            if len(extremes) != run["players"]:
                raise ValueError("each player needs its extremes")
        names = [part.name for part in dataclasses.fields(Trial)]
        trial = Trial(**{name: record[name] for name in names if name in record})
        checks.flag("", trial.nonlinear)
        checks.number("", trial.most_regret or 0.0, -np.inf, np.inf)
        checks.vector("", [*trial.cost_range, trial.seconds], 3)
        given = (trial.regret, trial.dynamic_regret, trial.paid)
        curves = checks.floats("", [curve for curve in given if curve is not None])
        sound: Any = (
            curves.shape[1:] == (run["players"], len(run["marks"])) and np.isfinite(curves).all()
        )
        sound = sound and checks.floats("", trial.cost).shape == (run["players"],)
        checks.number("", trial.round_span or 0.0, 0, np.inf)
        for sums in (trial.nash_gaps, trial.most_regrets):
            if sums is not None:
                sound = sound and checks.floats("", sums).shape == (len(run["marks"]),)
        if sound and record["trial"] == index and not records.differences(record, run):
            return StoredTrial(trial, Origin.of(record))
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise records.damaged(path)


def _listed(values: Floats) -> Any:
    """Convert an array to lists for JSON, which has no NaN."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def write_trial(folder: Path, index: int, trial: Trial, header: Document) -> None:
    """Write a finished trial of the job `header`."""
    measures = {
        name: {**one, "values": _listed(np.array(one["values"]))}
        for name, one in (trial.measures or {}).items()
    }
    bounds = [dataclasses.asdict(one) for one in trial.bounds or ()] or None
    record = {"trial": index, **vars(trial), "measures": measures, "bounds": bounds, **header}
    records.write(trial_path(folder, index), record)


def labelled_config(run: Document) -> Config:
    """Return the config with dotted keys. Where `algorithms` is set, `algorithm` is "mixed"."""
    mixed = {"algorithm": {"plugin": "mixed"}} if run["config"]["algorithms"] else {}
    return records.identity(run | {"config": run["config"] | mixed})


def stored_histories(folder: Path, result: Result) -> dict[int, History | Callable[[], History]]:
    """Return a function that reads the record, for each of a result's trials that has one."""
    paths = {index: histories.history_path(folder, index) for index in result.trials}
    read = partial(histories.read_history, rounds=result.marks[-1], players=result.players)
    return {index: partial(read, path) for index, path in paths.items() if path.exists()}


def empty_result(run: Document) -> Result:
    """Return the result that a run.json describes, without its trials."""
    marks = [checks.integer("mark", mark, 1) for mark in run["marks"]]
    run = result_folders.upgraded_run(run)
    bound = run["bound"] and _checked_curve(run["bound"], run)
    result = Result(marks, run["players"], bound, labelled_config(run), run["layout"])
    result.player_bounds = [_checked_curve(one, run) for one in run["player_bounds"]] or None
    if result.player_bounds and len(result.player_bounds) != result.players:
        raise ValueError("each player needs a bound")
    result.feedback = run["feedback"] and [str(kind) for kind in run["feedback"]]
    return result


def _write_curves(path: Path, result: Result) -> None:
    regret = result.regret
    columns = {
        "round": np.array(result.marks),
        REGRET.mean: regret.mean(axis=0),
        "sd": regret.std(axis=0, ddof=min(len(regret) - 1, 1)),
    }
    if result.bound_curve is not None:
        columns["bound"] = result.bound_curve
    if result.players > 1:
        columns |= {f"player_{n}": x for n, x in enumerate(result.by_player.mean(axis=0), 1)}
    for entry in entries([result]).values():
        if entry.drawn:
            columns[entry.mean or entry.name] = entry.curves(result).mean(axis=0)
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    sheet = Sheet([dict(zip(columns, row, strict=True)) for row in rows])
    write_atomically(path, sheet.csv().encode())


def write_summary(folder: Path, result: Result, header: Document) -> None:
    """Write regret.csv and summary.json."""
    _write_curves(folder / CURVES, result)
    table = entries([result]).values()
    summary = {
        **{x.final or x.name: _listed(x.finals(result)) for x in table if not x.requested},
        "player_regret": result.by_player[..., -1].tolist(),
        "player_cost": result.cost_by_player.tolist(),
        "measures": {one.name: _listed(one.finals(result)) for one in table if one.requested},
        "rounds": result.marks[-1],
        "seconds": result.seconds,
        "bound": result.verdict and dataclasses.asdict(result.verdict),
    }
    records.write(folder / records.SUMMARY, summary | header)
