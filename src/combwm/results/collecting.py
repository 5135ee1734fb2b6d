"""Gathering the jobs under a folder: merging split trials, and finding what a sweep varied."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from combwm.errors import InputError
from combwm.results import fingerprints, records
from combwm.results.folders import holding
from combwm.results.origins import Origin, mixtures
from combwm.results.records import GROUPS
from combwm.results.sheets import SheetRow
from combwm.results.store import (
    empty_result,
    labelled_config,
    read_trial,
    stored_histories,
    stored_trials,
)
from combwm.simulation.result import Config, Result
from combwm.simulation.rounds import Trial

_SPLIT = ("trials", "first_trial")


def _canonical(value: object) -> str:
    return json.dumps(
        int(value) if type(value) is float and value.is_integer() else value, sort_keys=True
    )


def signature(config: Config, without: Collection[str]) -> str:
    """Return a string that is equal for configs that differ only under the keys `without`."""
    kept = (key for key in sorted(config) if key.partition(".")[0] not in without)
    return str([(key, _canonical(config[key])) for key in kept if config[key] is not None])


def varied(configs: list[Config]) -> list[str]:
    """Return the dotted keys that differ among configs. An option's keys count only within it."""
    frame = pd.DataFrame([{k: _canonical(v) for k, v in config.items()} for config in configs])
    frame, keys = frame.fillna("null"), set()
    for key in frame.columns.difference(_SPLIT):
        group = key.partition(".")[0]
        option = frame[group] if group in GROUPS and key != group else frame.index * 0
        if frame[key].groupby(option).nunique().max() > 1:
            keys.add(key)
    return in_order({key for key in keys if key.removesuffix(" contents") not in keys - {key}})


def in_order(keys: set[str]) -> list[str]:
    """Sort dotted keys, from those of the network to those of the learner."""
    ranks = {"network": 0, "decision_set": 1, "environment": 2, "algorithm": 4, "algorithms": 4}
    return sorted(keys, key=lambda key: (ranks.get(key.partition(".")[0], 3), key))


def _agree(first: Trial, second: Trial) -> bool:
    """Return whether two plays of a trial have the same regrets, and the same shared measures."""
    ours, theirs = first.measures or {}, second.measures or {}
    return first.regret == second.regret and all(
        np.array_equal(ours[name]["values"], theirs[name]["values"], equal_nan=True)
        for name in ours.keys() & theirs.keys()
    )


@dataclass
class Collected:
    """The contents of the result files under a folder."""

    #: Each job's trials, by the name of its folder. A trial that several jobs have is in the last.
    jobs: dict[str, Result] = field(default_factory=dict)
    #: The config, with dotted keys, and the figures of each size or timing job.
    set_jobs: list[tuple[Config, SheetRow]] = field(default_factory=list)
    #: A line for each job that failed, was skipped, is unfinished or never started.
    problems: list[str] = field(default_factory=list)
    #: The number in its sweep of each job that has started, by its folder.
    _numbers: dict[Path, str] = field(default_factory=dict)
    #: The job that holds each trial, and the code that played it, by its experiment and index.
    _holders: dict[tuple[str, int], tuple[str, Origin]] = field(default_factory=dict)
    #: The code that each job last ran with, which the user may have accepted for older trials.
    _accepted: dict[str, Origin] = field(default_factory=dict)
    #: The config of each experiment's first job.
    _spellings: dict[str, Config] = field(default_factory=dict)
    #: The number of each experiment, in order of first appearance.
    _experiments: dict[str, int] = field(default_factory=dict)
    #: The pairs of jobs that have the same trial with different numbers.
    _conflicts: dict[tuple[str, str], None] = field(default_factory=dict)

    @property
    def cautions(self) -> list[str]:
        """The warnings about trials that come from different code."""
        return [
            *(
                f"The jobs {earlier} and {later} have the same config and different numbers, and "
                f"only those of {later} are reported. Report on their folders separately."
                for earlier, later in self._conflicts
            ),
            *mixtures(origin for _, origin in self._holders.values()),
            *self._edits(),
        ]

    def _edits(self) -> list[str]:
        """Return a warning for each installed plugin that has changed since its trials."""
        now, jobs = cache(fingerprints.on_disk), dict[str, dict[str, None]]()
        for name, origin in self._holders.values():
            for key, then in origin.fingerprints.items():
                if now(key) not in (None, then, self._accepted[name].fingerprints.get(key)):
                    jobs.setdefault(key, {})[name] = None
        return [
            f"The source of the {key} has changed since {len(names)} job(s) used it, so their "
            "numbers may be stale. Repeat their command with old_trials=discard, or with "
            "old_trials=keep if the edit changes no result."
            for key, names in jobs.items()
        ]

    def merged(self, *, pool_seeds: bool = False) -> list[Result]:
        """Return the results, merging the jobs that differ only in their trials.

        With `pool_seeds`, jobs that differ only in their seed are merged too. Each seed's trials
        then get indices of their own, the same in every result, so that they stay paired.
        """
        jobs = sorted(
            self.jobs.values(), key=lambda job: self._experiments[signature(job.config, _SPLIT)]
        )
        results: dict[str, Result] = {}
        seeds = sorted({job.config["seed"] for job in jobs}) if pool_seeds else []
        stride = 1 + max((max(job.trials) for job in jobs), default=0)
        for job in jobs:
            config, shift = dict(job.config), 0
            if pool_seeds:
                shift = stride * seeds.index(config.pop("seed"))
            empty = replace(job, config=config, trials={}, histories={})
            result = results.setdefault(signature(config, _SPLIT), empty)
            for index, trial in job.trials.items():
                if job.common_bounds != result.common_bounds:
                    trial = replace(trial, bounds=trial.bounds or job.common_bounds)
                result.trials[shift + index] = trial
            result.histories |= {shift + index: found for index, found in job.histories.items()}
        return list(results.values())

    def _take_over(self, name: str, holder: str, index: int) -> None:
        """Drop the job `holder`'s copy of a trial, but keep its further measures and its record."""
        ours, theirs = self.jobs[name], self.jobs[holder]
        trial, other = ours.trials[index], theirs.trials.pop(index)
        history = theirs.histories.pop(index, None)
        if not _agree(trial, other):
            self._conflicts[holder, name] = None
        else:
            measures = (other.measures or {}) | (trial.measures or {})
            ours.trials[index] = replace(trial, measures=measures)
            if history is not None:
                ours.histories.setdefault(index, history)
        if not theirs.trials:
            del self.jobs[holder]

    def _as_first_spelt(self, config: Config, run: records.Document) -> Config:
        """Return a job's config, with its learner named as in the experiment's first job.

        For example, `beta_ts` and `comb_ts` with a Beta posterior are the same learner.
        """
        experiment = signature(labelled_config(records.spelt_out(run)), _SPLIT)
        first = self._spellings.setdefault(experiment, config)
        if first["algorithm"] == config["algorithm"]:
            return config
        return first | {key: config[key] for key in _SPLIT}

    def _add_trials(self, folder: Path, name: str, run: records.Document) -> int:
        stored = {}
        for index in stored_trials(folder, run):
            try:
                stored[index] = read_trial(folder, index, run)
            except InputError as error:
                self.problems.append(str(error))
        if stored:
            trials = {index: one.trial for index, one in stored.items()}
            result = self.jobs[name] = replace(empty_result(run), trials=trials)
            result.histories = stored_histories(folder, result)
            result.config = self._as_first_spelt(result.config, run)
            self._accepted[name] = Origin.of(run)
            experiment = signature(result.config, _SPLIT)
            self._experiments.setdefault(experiment, len(self._experiments))
            for index, one in stored.items():
                if held := self._holders.get((experiment, index)):
                    self._take_over(name, held[0], index)
                self._holders[experiment, index] = name, one.origin
        return len(stored)

    def _add_job(self, folder: Path, name: str) -> None:
        self._numbers[folder] = folder.name
        run = records.read_job(folder / records.RUN)
        if run.get("job") is not None:
            self._numbers[folder] = str(run["job"])
        config, state = run["config"], "unfinished"
        groups = " ".join(f"{group}={config[group]['plugin']}" for group in GROUPS)
        if config["task"] == "regret":
            done = self._add_trials(folder, name, run)
            state = (
                "" if done == config["trials"] else f"{state}, {done} of {config['trials']} trials"
            )
        elif (folder / records.SUMMARY).exists():
            summary, state = records.read_job(folder / records.SUMMARY, measures=dict), ""
            self.set_jobs.append((records.identity(run), summary["measures"]))
        if state and "error" in run:
            state = f"failed: {run['error']}"
        if state and "skipped" in run:
            state = f"skipped: {run['skipped']}"
        if state:
            self.problems.append(f"job {name} ({groups}): {state}")

    def _add_sweep(self, folder: Path, name: str) -> None:
        started = {number for job, number in self._numbers.items() if folder in job.parents}
        for number, overrides in enumerate(records.read(folder / records.SWEEP, jobs=list)["jobs"]):
            if str(number) not in started and not (folder / str(number) / records.RUN).exists():
                job = Path(name, str(number))
                self.problems.append(f"job {job} ({' '.join(overrides)}): unfinished, not started")

    def add(self, folder: Path) -> None:
        """Read every job and sweep under `folder`."""
        for file, add in ((records.RUN, self._add_job), (records.SWEEP, self._add_sweep)):
            problems = self.problems if file == records.RUN else []  # Report each only once.
            for place in holding(folder, file, problems):
                try:
                    add(place, str(place.relative_to(folder)))
                except InputError as error:
                    self.problems.append(str(error))
                except (ArithmeticError, LookupError, TypeError, ValueError):
                    self.problems.append(str(records.damaged(place / file)))
