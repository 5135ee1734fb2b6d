"""The commands `combwm`, `combwm-inspect`, `combwm-report` and `combwm-compile`."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from combwm import config_keys
from combwm.cli import callbacks, options
from combwm.cli.inspection import inspect_set
from combwm.cli.jobs import run_job
from combwm.cli.parsing import inspect_arguments, run_arguments
from combwm.cli.spelling import keep_spelling
from combwm.errors import CombWMError, CombWMWarning, suggestion
from combwm.numerics.compile_time import announce_compilation

_standard_format = warnings.formatwarning
_warned: set[str] = set()


def _format_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> str:
    if issubclass(category, CombWMWarning):
        text = f"warning: {message}\n"  # Print it once, however many trials and players cause it.
        repeated = text in _warned
        _warned.add(text)
        return "" if repeated else text
    return _standard_format(message, category, *place, **more)


def _set_up_output() -> None:
    warnings.formatwarning = _format_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may not fit the terminal's code page.
        with suppress(ValueError):
            sys.stdout.reconfigure(errors="backslashreplace")


def _hydra_message(error: Exception) -> str:
    if "plain_submitit_slurm" in str(error):
        return "The Slurm launcher is not installed. Run: pip install hydra-submitit-launcher"
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        if group in options.GROUPS:
            config_keys.factory(group, name)
        return f"Unknown {group} {name!r}. {suggestion(name, error.options)}"
    text = " ".join(str(error).partition("Config search path")[0].split())
    if text.startswith("Could not override") and "+experiment" not in text:
        advice = "No such key; add `--cfg job` to list the keys."
        if found := re.match(r"Could not override '(options\.[\w.]+)", text):
            advice = f"It needs a plus sign, as in +{found[1]}=..."
        elif text.startswith("Could not override 'instance'"):
            advice = "It needs a plus sign, as in +instance=..."
        elif found := re.match(r"Could not override 'algorithm\.(\w+)", text):
            advice += f" To set it for one learner only, write +options.LEARNER.{found[1]}=..."
        return f"{text.partition(' To append')[0]} {advice}"
    if "See https://" in text:
        return f"""{text.partition(" See https://")[0]}. Quote odd values: 'key="a, (b)"'."""
    return f"{text} {' '.join(str(error.__cause__ or '').split())}".strip()


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Exit with a one-line message on bad input, and without a traceback on Ctrl-C."""
    _set_up_output()
    try:
        try:
            yield
        except (HydraException, OmegaConfBaseException) as error:
            sys.exit(f"error: {_hydra_message(error)}")
    except BrokenPipeError:
        sys.exit(1)
    except (CombWMError, OSError) as error:
        sys.exit(f"error: {error}")
    except RuntimeError as error:
        if not type(error).__module__.startswith("submitit") and '"srun"' not in str(error):
            raise
        cause = str(error).strip().splitlines()[0]
        sys.exit(f"error: the launcher failed ({cause}). Check sbatch and hydra.launcher.")
    except MemoryError:
        sys.exit("error: out of memory. Use a smaller problem or fewer workers.")
    except KeyboardInterrupt:
        print("\nInterrupted. Finished trials are kept.", file=sys.stderr)
        sys.exit(130)


def _swept() -> bool:
    mode = HydraConfig.get().mode
    return mode is not None and mode.name == "MULTIRUN"


def _job_messages() -> AbstractContextManager[None]:
    """Return a job's error handler. A single job exits at once, but a sweep outlives a failure."""
    _set_up_output()  # A launcher's worker is a fresh process.
    announce_compilation()
    return nullcontext() if _swept() else _plain_messages()


def _run_task(config: DictConfig) -> float | None:
    settings, swept = HydraConfig.get(), _swept()
    alone = not swept or settings.launcher._target_.endswith(".BasicLauncher")
    with _job_messages():
        arguments = run_arguments(config, settings.job.num if swept else None, alone=alone)
        # Hydra stores the folder as plain text, so a "${" in its name must not be resolved.
        runtime: Any = OmegaConf.to_container(settings.runtime, resolve=False)
        return run_job(arguments, Path(runtime["output_dir"]))


def _inspect_task(config: DictConfig) -> None:
    with _job_messages():
        inspect_set(inspect_arguments(config))


def _version() -> str:
    return f"combwm {metadata.version('combwm')}"


def _launch(task: Callable[[DictConfig], object], config_name: str) -> None:
    if "--version" in sys.argv:
        print(_version())
        return
    sys.argv[1:] = map(keep_spelling, sys.argv[1:])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Exceptions come here instead of being printed.
    if sys.version_info >= (3, 14):  # Its argparse rejects the lazy help text that Hydra passes.
        argparse.ArgumentParser._check_help = lambda *_: None
    gc.freeze()  # Imported modules are never freed, so the garbage collector can skip them.
    atexit.register(gc.freeze)
    with _plain_messages(), callbacks.HELD:
        options.register()
        hydra.main("pkg://combwm.conf", config_name, "1.3")(task)()


def run() -> None:
    """Run the command `combwm`, which plays one experiment, or a sweep with -m."""
    _launch(_run_task, "config")


def inspect() -> None:
    """Run the command `combwm-inspect`, which describes a decision set."""
    _launch(_inspect_task, "inspect")


def report() -> None:
    """Run the command `combwm-report`, which makes tables and figures from a folder of results."""
    parser = argparse.ArgumentParser(
        description="Print a table of the results under DIR, and write tables and figures there.",
        epilog="The exit status is 1 if a bound that applies is broken, or if there is no result.",
    )
    parser.add_argument(
        "folder",
        metavar="DIR",
        help="Read the results in this folder. It may hold a run, a sweep, or several.",
    )
    parser.add_argument(
        "--brief", action="store_true", help="Print a short table, and draw only one figure."
    )
    parser.add_argument(
        "--width",
        type=float,
        metavar="INCHES",
        help="Make each figure this wide, including its legend.",
    )
    parser.add_argument(
        "--label",
        action="append",
        default=[],
        metavar="NAME=TEXT",
        help="Show TEXT in place of NAME in figures and LaTeX tables. This flag may be repeated.",
    )
    parser.add_argument(
        "--math",
        action="store_true",
        help="Let each TEXT of --label hold TeX, such as $\\alpha$. Otherwise it is plain text.",
    )
    parser.add_argument(
        "--highlight",
        action="append",
        default=[],
        metavar="NAME",
        help="Draw this learner thicker and on top of the others. This flag may be repeated.",
    )
    parser.add_argument(
        "--order",
        action="append",
        default=[],
        metavar="NAME,NAME",
        help="Put these learners first in legends and tables, in this order.",
    )
    parser.add_argument(
        "--style",
        metavar="FILE",
        help="Draw the figures in this matplotlib style, given by its file or its name.",
    )
    parser.add_argument(
        "--scale",
        choices=("linear", "log", "symlog"),
        default="linear",
        help="Use this scale for the regret axis. The default is linear.",
    )
    parser.add_argument(
        "--columns",
        metavar="KEY",
        help="Give each value of this swept key its own column of panels.",
    )
    parser.add_argument(
        "--pool",
        choices=("seed",),
        help="Treat jobs that differ only in their seed as further trials of one job.",
    )
    parser.add_argument(
        "--lower-bound",
        action="store_true",
        help="Draw the asymptotic lower bound C ln t on regret, where the environment is gaussian.",
    )
    parser.add_argument("--version", action="version", version=_version())
    with _plain_messages():
        arguments = parser.parse_args()
        from combwm.cli.reporting import print_report  # Only this command needs pandas.

        if failure := print_report(**vars(arguments)):
            sys.exit(failure)


def compile_kernels() -> None:
    """Run the command `combwm-compile`, which fills the kernel cache."""
    parser = argparse.ArgumentParser(
        description="Compile all built-in sets, learners and environments now, and cache the "
        "machine code, so that later runs start without compiling.",
        epilog="The cache is in NUMBA_CACHE_DIR if that is set. Otherwise it is beside the "
        "package's source, or in your user cache folder if the package is read-only.",
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="Compile in N processes. The default is one for each core.",
    )
    parser.add_argument("--version", action="version", version=_version())
    with _plain_messages():
        arguments = parser.parse_args()
        from combwm.cli.compiling import compile_built_ins  # Only this command needs joblib.

        compile_built_ins(arguments.workers)
