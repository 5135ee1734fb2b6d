"""The wait for an empty cache, beside that of another copy of the source if one is named.

COMBWM_BASELINE is that copy's `src` folder, such as a checkout of an earlier release.
"""

import os
import tempfile

from benchmarks.common import Tables, python
from combwm.results import Sheet

_LOOP = """
import time, combwm
routes = combwm.st_paths(combwm.networks.mci(), "Los Angeles", "New York")
learner = combwm.KalmanTS(routes, seed=0)
action = learner.select()
print(time.process_time())
learner.update(action, 1.0)
print(time.process_time())
"""
_FIRST_RUN = ("-m", "combwm", "+experiment=first_run", "hydra.sweep.dir=.")


def _cold(**variables: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        action, answer = python("-c", _LOOP, NUMBA_CACHE_DIR=one, **variables).output.split()
        sweep = python(*_FIRST_RUN, NUMBA_CACHE_DIR=other, **variables)
    if sweep.output.count("\nregret ") != 5:
        raise RuntimeError(sweep.output)
    return {
        "KalmanTS's first action on MCI, processor s": float(action),
        "and its first update, processor s": float(answer),
        "the sweep of make run, s": sweep.seconds,
    }


def tables() -> Tables:
    """Each is a process of its own."""
    rows = [{"from an empty cache": what, "ours": value} for what, value in _cold().items()]
    if baseline := os.environ.get("COMBWM_BASELINE"):
        for row, value in zip(rows, _cold(PYTHONPATH=baseline).values(), strict=True):
            row.update(baseline=value, ratio=row["ours"] / value)
    yield "The start", Sheet(rows)
