"""Hydra callbacks that prepare a sweep's folder, lock it, and record the planned jobs."""

import os
import re
import sys
import threading
import time
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

import psutil
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.utils import JobReturn, JobStatus
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, read_write

from combwm.cli.learner_options import unread_message
from combwm.cli.spelling import keep_spelling
from combwm.cli.unread_keys import warn
from combwm.errors import CombWMError
from combwm.files.disk import as_path
from combwm.results import folders, records

#: This holds a sweep's lock until the command ends.
HELD = ExitStack()
#: This environment variable tells joblib's workers which process they work for.
_PARENT = "COMBWM_SWEEP_PROCESS"


def _literal(text: str) -> str:
    """Escape text for use as a config value, so that OmegaConf sees no interpolation in it."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def folder_override(key: str, folder: Path) -> str:
    """Return the override that sets `key` to a folder, whatever characters its name has."""
    return f"{key}={QuotedString(_literal(str(folder)), Quote.single).with_quotes()}"


def _expanded(config: DictConfig, mode: str) -> Path:
    """Return the folder of a "run" or a "sweep", and expand ~ in Hydra's own config too."""
    folder = as_path(written := str(config.hydra[mode].dir))
    if written.startswith("~"):
        with read_write(config.hydra):
            config.hydra[mode].dir = _literal(str(folder))
            config.hydra.overrides.hydra.append(folder_override(f"hydra.{mode}.dir", folder))
    return folder


def _jobs(config: DictConfig) -> list[list[str]]:
    """Return the overrides of each job that Hydra's own sweeper will launch."""
    params = config.hydra.sweeper.params or {}
    swept = [keep_spelling(f"{key}={values}") for key, values in params.items()]
    with read_write(config.hydra):
        params.update({key: word[len(key) + 1 :] for key, word in zip(params, swept, strict=True)})
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    overrides = parser.parse_overrides([*swept, *config.hydra.overrides.task])
    return [
        sorted(word for word in job if word.partition("=")[0].lstrip("+") not in records.INCIDENTAL)
        for batch in BasicSweeper.split_arguments(overrides, None)
        for job in batch
    ]


def _end_with(parent: int) -> None:
    """End this process once another has ended. On Windows, `os.getppid` would never tell."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.05)
    os._exit(1)  # Every file is written atomically, so none is left half done.


@cache
def _watch(parent: int) -> None:
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _after_a_failure(sweeper: DictConfig) -> str:
    """Say what a sweeper does with the other jobs when one has failed."""
    if sweeper._target_.endswith(".BasicSweeper") and not sweeper.get("max_batch_size"):
        return "the other jobs go on"
    if "max_failure_rate" not in sweeper:
        return "the sweeper may stop after this batch of jobs"
    if sweeper.max_failure_rate >= 1:
        return "the other jobs go on"
    when = "after this batch of jobs"
    if sweeper.max_failure_rate > 0:
        when = f"if over {sweeper.max_failure_rate:.0%} of a batch of jobs fail"
    return f"the sweeper stops {when}. To run them all, set hydra.sweeper.max_failure_rate=1"


def _read_by_no_job(folder: Path) -> list[str]:
    """Return the keys under `options` that no job of a sweep has read."""
    unread, read = set[str](), set[str]()
    for job in folders.holding(folder, records.RUN, []):
        with suppress(CombWMError, LookupError, TypeError):
            run = records.read_job(job / records.RUN)
            unread.update(run["unread"])
            given = records.flattened(run["config"]["options"], "options.")
            read.update({".".join(key.split(".")[:3]) for key in given} - set(run["unread"]))
    return sorted(unread - read)


class Plan(Callback):
    """A callback that writes sweep.json, and refuses a folder that is busy or has other results."""

    def on_run_start(self, config: DictConfig, **_: object) -> None:
        _expanded(config, "run")

    def on_multirun_start(self, config: DictConfig, **_: object) -> None:
        folder, os.environ[_PARENT] = _expanded(config, "sweep"), str(os.getpid())
        try:
            HELD.enter_context(folders.locked(folder))
            if config.hydra.sweeper._target_.endswith(".BasicSweeper"):
                folders.claim_sweep(folder, _jobs(config))
        except CombWMError as error:
            sys.exit(f"error: {error}")  # Hydra would turn an exception into a warning.

    def on_job_start(self, config: DictConfig, **_: object) -> None:
        launcher, parent = config.hydra.launcher, int(os.environ.get(_PARENT, os.getpid()))
        loky = launcher._target_.endswith(".JoblibLauncher") and launcher.backend in ("loky", None)
        if loky and config.hydra.mode.name == "MULTIRUN" and parent != os.getpid():
            _watch(parent)

    def on_job_end(self, config: DictConfig, job_return: JobReturn, **_: object) -> None:
        if job_return.status is JobStatus.FAILED and config.hydra.mode.name == "MULTIRUN":
            outlook = _after_a_failure(config.hydra.sweeper)
            print(f"failed   job {config.hydra.job.num}; {outlook}", file=sys.stderr)

    def on_multirun_end(self, config: DictConfig, **_: object) -> None:
        for key in _read_by_no_job(as_path(str(config.hydra.sweep.dir))):
            warn(unread_message(key))
        print(f"For the tables and pictures: combwm-report {config.hydra.sweep.dir}")
