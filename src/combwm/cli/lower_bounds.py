"""The option `--lower-bound` of `combwm-report`, which rebuilds each trial's mean losses."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from combwm.analysis.lower_bounds import regret_lower_bound
from combwm.cli.arguments import Option, SetArguments
from combwm.environments.planted import Gaussian
from combwm.errors import CombWMError, InputError
from combwm.files.disk import as_path
from combwm.results import records
from combwm.results.report import Report
from combwm.results.sheets import number_text
from combwm.simulation.result import Result
from combwm.simulation.trial_setup import Cast

_ENVIRONMENT = "gaussian"
_ASYMPTOTIC = (
    "A lower bound is asymptotic, so at any fixed horizon a learner can have less regret. It does "
    "not apply to a learner that sees every arm."
)


def _setting(run: records.Document) -> SetArguments:
    """Return what builds a job's decision set, after checking that its files are unchanged."""
    config = run["config"]
    if config.get("decision_sets"):
        raise InputError("The job has decision_sets. Give its one player a decision_set instead.")
    now = records.inputs(config, as_path)
    for key, digest in run["inputs"].items():
        if now.get(key) != digest:
            raise InputError(
                f"The file of {key.removesuffix(' contents')} is missing or has changed. Make the "
                "report in the folder where the run was started, with the files that it read."
            )
    network, builder = (Option.of(group, config[group]) for group in ("network", "decision_set"))
    required, forbidden = (tuple(config.get(key) or ()) for key in ("required", "forbidden"))
    return SetArguments(network, builder, required, forbidden, frozenset())


def _constants(jobs: Mapping[Path, Result]) -> Iterator[float]:
    """Yield the constant C of each distinct trial that the jobs of one setting have played."""
    runs = {folder: records.read_job(folder / records.RUN) for folder in jobs}
    first = next(iter(runs.values()))
    setting, config = _setting(first), first["config"]
    actions, factory = (
        setting.decision_set,
        Option.of("environment", config["environment"]).factory(),
    )
    trials = {(runs[x]["config"]["seed"], index) for x in jobs for index in jobs[x].trials}
    by_means: dict[bytes, float] = {}
    for seed, index in sorted(trials):
        cast = Cast(actions, (), factory, setting.graph, config["rounds"], seed)
        gaussian = cast.new_environment(index)
        assert isinstance(gaussian, Gaussian)
        means = np.ravel(actions.spread(gaussian.means))
        if (key := means.tobytes()) not in by_means:
            maximize = bool(config.get("maximize"))
            bound = regret_lower_bound(actions, means, gaussian.deviation, maximize=maximize)
            by_means[key] = bound.value
        yield by_means[key]


def with_lower_bounds(report: Report) -> Report:
    """Return the report with the mean constant C of each Gaussian setting, and a note on each."""
    settings = {
        title: jobs
        for title, jobs in report.jobs_by_setting().items()
        if all(job.config["environment"] == _ENVIRONMENT for job in jobs.values())
    }
    if not settings:
        raise InputError(
            f"--lower-bound holds for Gaussian noise, and no result under {report.folder} has "
            f"environment={_ENVIRONMENT}. Leave the option out, or run that environment."
        )
    means, notes = {}, []
    for title, jobs in settings.items():
        try:
            constants = list(_constants(jobs))
        except CombWMError as error:
            notes.append(f"There is no lower bound for {title}. {error}")
            continue
        means[title] = float(np.mean(constants))
        notes.append(
            f"The lower bound for {title} is C ln t, where C is {number_text(means[title])} as a "
            f"mean over {len(constants)} trial(s)."
        )
    if means:
        notes.append(_ASYMPTOTIC)
    return report.with_lower_bounds(means, notes)
