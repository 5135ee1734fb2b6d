"""Starting a sweep from Python."""

import subprocess
import sys

from combwm.cli.callbacks import folder_override
from combwm.errors import CombWMError
from combwm.files.disk import PathLike, as_path
from combwm.results.report import Report


def sweep(folder: PathLike, *overrides: str) -> Report:
    """Run an experiment for each combination of settings, and return their report.

    This runs the command ``combwm -m OVERRIDES`` in a new process and waits for it, without showing
    its output. Each trial is saved as it ends, so the same call resumes a sweep that was
    interrupted. :doc:`/how-to/sweeps` describes sweeps.

    Parameters
    ----------
    folder : str or path-like
        The folder for the results, which is created if necessary. It must not hold the results of a
        different sweep.
    *overrides : str
        The settings, each written ``"key=value"`` as on the command line. Commas separate the
        values to sweep over, as in ``"algorithm=cucb,uniform"``. :doc:`/how-to/configuration` lists
        the keys.

    Returns
    -------
    report : Report
        The results in the folder. Call :meth:`~combwm.results.Report.write` to save its tables and
        figures.

    Raises
    ------
    CombWMError
        If the command fails. The message has the end of its error output.

    See Also
    --------
    combwm.simulate : Run one experiment in this process, without files.
    combwm.results.Report : Read a folder of results.

    Examples
    --------
    >>> from combwm.cli import sweep
    >>> report = sweep("runs", "algorithm=cucb,uniform", "environment=bernoulli", "rounds=100")
    >>> [result.config["algorithm"] for result in report.results]
    ['cucb', 'uniform']
    """
    place = folder_override("hydra.sweep.dir", as_path(folder))
    command = [sys.executable, "-m", "combwm", "-m", *overrides, place]
    finished = subprocess.run(
        command, capture_output=True, text=True, errors="replace", check=False
    )
    if finished.returncode:
        raise CombWMError(f"The sweep failed. {finished.stderr[-2000:]}")
    return Report(folder)
