"""Limits on size and memory, which turn a problem too large for the machine into an error."""

import os
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import psutil

from combwm.errors import InputError, TooLargeError

#: A build may create this many nodes, before reduction, unless `max_nodes` says otherwise.
DEFAULT_MAX_NODES = 30_000_000
#: A build may use this much working memory under the default node budget.
DEFAULT_BUILD_BYTES = 3 * 2**30
#: A dense matrix may have this many rows, unless the variable COMBWM_MAX_ARMS says otherwise.
DEFAULT_MAX_ARMS = 4096
#: The Pareto fronts of one pass may take this many megabytes, unless COMBWM_FRONT_MB is set.
DEFAULT_FRONT_MB = 1000
#: A set of slots, rankings or allocations may have this many arms.
MOST_ARMS = 2_000_000
#: An arm's label takes this many bytes, with its entry in the index of labels.
_LABEL_BYTES = 200
#: Requests below this size are not worth asking the system about.
SMALL_BYTES = 2**25


def _field(path: str, name: str) -> int:
    fields = Path(path).read_text().split()
    return int(fields[fields.index(name) + 1])


def _group_headroom() -> list[int]:
    """Return the bytes left under the memory limit of each control group of this process."""
    rooms = []
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        mount, limit, used = (
            ("memory", "memory.limit_in_bytes", "total_rss")
            if controllers
            else ("", "memory.max", "anon")
        )
        for part in (Path(group), *Path(group).parents):
            folder = f"/sys/fs/cgroup/{mount}{part}"
            with suppress(OSError, ValueError):
                most = int(Path(folder, limit).read_text())
                rooms.append(most - _field(f"{folder}/memory.stat", used))
    return rooms


def usable_bytes() -> int:
    """Return three quarters of the memory that the system, a container and `ulimit -v` allow."""
    rooms = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        if (most := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            rooms.append(most - process.memory_info().vms)
        with suppress(OSError, ValueError):
            rooms += _group_headroom()
    return int(min(rooms)) * 3 // 4


def require_memory(size: int, what: str, remedy: str) -> None:
    """Raise TooLargeError if `size` bytes of memory are not available."""
    if size > SMALL_BYTES and size > (free := usable_bytes()):
        wanted = Decimal(int(size)) / 10**9  # It may be too large for a float.
        raise TooLargeError(
            f"{what} would take {wanted:,.1f} GB and {free / 1e9:.1f} GB are free. {remedy}"
        )


def _whole_setting(variable: str, default: int) -> int:
    """Return the whole number that an environment variable holds, or `default` if it is unset."""
    setting = os.environ.get(variable, str(default))
    if not setting.isdecimal():
        raise InputError(f"{variable} must be a whole number, not {setting!r}.")
    return int(setting)


def front_bytes() -> int:
    """Return the memory that the Pareto fronts of one pass over a ZDD may take."""
    return min(_whole_setting("COMBWM_FRONT_MB", DEFAULT_FRONT_MB) * 10**6, usable_bytes())


def require_matrices(side: int, copies: int) -> None:
    """Refuse `copies` dense side x side matrices if they are over the limit or do not fit."""
    most = _whole_setting("COMBWM_MAX_ARMS", DEFAULT_MAX_ARMS)
    remedy = (
        "Use fewer arms, or a learner without this limit (kalman_ts, exp3p, hedge, cucb, comb_ts)."
    )
    if side > most:
        raise TooLargeError(
            f"{side:,} arms are too many for the d x d matrices (the limit is {most:,}; "
            f"the environment variable COMBWM_MAX_ARMS raises it). {remedy}"
        )
    require_memory(8 * copies * side**2, f"The d x d matrices for {side:,} arms", remedy)


def require_labels(count: int, what: str = "arms") -> None:
    """Refuse to label `count` things if that would not fit in memory, before any label is made."""
    require_memory(count * _LABEL_BYTES, f"The labels of {count:,} {what}", f"Use fewer {what}.")


def require_arms(count: int) -> None:
    """Refuse to make labels for more arms than any learner could play on."""
    if count > MOST_ARMS:
        raise TooLargeError(
            f"The decision set is too large: it would have {count:,} arms, and the limit is "
            f"{MOST_ARMS:,}. Offer fewer choices."
        )
