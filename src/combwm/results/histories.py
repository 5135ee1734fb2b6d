"""Saving a trial's `History` in a file beside the trial's results."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from combwm.errors import InputError, TooLargeError
from combwm.files import archive
from combwm.results.records import TRIALS
from combwm.simulation.history import SMALLER, History

_KIND = "record"
#: The format of a record, and that of one whose players have different arms.
_FORMAT, _WITH_PLACES = 4, 5


def history_path(folder: Path, index: int) -> Path:
    """Return the path of a trial's record."""
    return folder / TRIALS / f"{index:05d}.record"


def require_space(folder: Path, size: int) -> None:
    """Raise an error if the disk has no room for records of `size` bytes."""
    if size > (free := shutil.disk_usage(folder).free):
        raise TooLargeError(
            f"The record would take {size / 1e9:.1f} GB, and the disk has {free / 1e9:.1f}. "
            + SMALLER
        )


def write_history(path: Path, history: History) -> None:
    """Write a record atomically."""
    version = _FORMAT if history.places is None else _WITH_PLACES
    archive.write(path, {"kind": _KIND, **vars(history)}, version)


def _are_places(places: object, arms: int) -> bool:
    """Return whether this is a vector of distinct positions among `arms` arms."""
    if not isinstance(places, np.ndarray) or places.ndim != 1 or places.dtype.kind != "i":
        return False
    return len(np.intersect1d(places, np.arange(arms))) == len(places)


def read_history(path: Path, rounds: int, players: int) -> History:
    """Read a record from a file, and check its numbers of rounds and players."""

    def restore(found: dict[str, Any]) -> History:
        bits, costs, arms = found["bits"], found["costs"], found["n_arms"]
        shaped = costs.shape == (rounds, players) and bits.shape == (*costs.shape, -(-arms // 8))
        if (places := found.get("places")) is not None:
            shaped &= len(places) == players and all(_are_places(own, arms) for own in places)
        if found["kind"] != _KIND or not shaped or bits.dtype != np.uint8:
            raise InputError("it is not the record of this trial")
        return History(bits, costs, arms, places)

    return archive.read(path, restore)
