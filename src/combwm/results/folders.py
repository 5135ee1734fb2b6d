"""The rule that a folder holds one experiment, and that one process writes to it at a time.

A job's folder has run.json (what was asked, and whether it failed), trials/N.json, and at the
end summary.json. A sweep's folder has sweep.json, and a folder for each job.
"""

import errno
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from combwm.errors import CombWMWarning, InputError
from combwm.results import origins, records
from combwm.results.records import RUN, SUMMARY, SWEEP, TRIALS, Document

_LOCK = ".lock"
#: Long enough for the workers of a killed sweep to notice, and end.
_LOCK_SECONDS = 1.0


def _require_locks(path: Path) -> None:
    """Require flock, without which filelock uses a marker file that a killed job leaves behind."""
    if sys.platform == "win32":
        return
    import fcntl

    with path.open("a") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP):
                raise NotImplementedError from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock a folder. The system releases it when the process ends, however that happens."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _require_locks(folder / _LOCK)
            stack.enter_context(FileLock(folder / _LOCK, _LOCK_SECONDS))
        except Timeout:
            raise InputError(
                f"Another run is writing to {folder}. Nothing was changed. Wait for it to end, or "
                "choose another folder."
            ) from None
        except NotImplementedError:
            message = f"The file system of {folder} has no locks. Start one run there at a time."
            warnings.warn(message, CombWMWarning, stacklevel=1)
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder}: {error.strerror}. Choose a writable folder."
            ) from None
        yield


def holding(folder: Path, name: str, problems: list[str]) -> list[Path]:
    """Return the folders under `folder` that hold a file of this name, following links once."""
    found, seen = [], set()

    def unreadable(error: OSError) -> None:
        if folder.is_dir():
            problems.append(f"Cannot read {error.filename}: {error.strerror}.")

    for place, children, files in os.walk(folder, onerror=unreadable, followlinks=True):
        children.sort()
        if (real := os.path.realpath(place)) in seen:
            children.clear()
            continue
        seen.add(real)
        if name in files:
            found.append(Path(place))
        dangling = (path for file in files if not (path := Path(place, file)).exists())
        problems += [f"{path} is a link to nothing." for path in dangling if path.is_symlink()]
    return sorted(found, key=lambda path: [part.zfill(12) for part in path.parts])


def _results(folder: Path) -> list[Path]:
    return [*folder.glob(SUMMARY), *sorted(folder.glob(f"{TRIALS}/*.json"))]


def _refusal(folder: Path, difference: str) -> InputError:
    return InputError(
        f"{folder} holds the results of a different config ({difference}). Nothing was changed. "
        "Repeat the first command to resume it, or choose another folder."
    )


def claim_job(folder: Path, header: Document, old_trials: str = origins.REFUSE) -> None:
    """Start or resume the job `header` in a folder, unless another job's results are there.

    `old_trials` says what to do with the trials of a plugin that has been edited since.
    """
    if (folder / SWEEP).exists():
        raise _refusal(folder, "a sweep")
    if results := _results(folder):
        stored = records.read_job(folder / RUN if (folder / RUN).exists() else results[0])
        if changes := records.differences(stored, header):
            raise _refusal(folder, "; ".join(changes[:3]))
        if old_trials == origins.REFUSE:
            origins.require_same_code(folder, header, folder.glob(f"{TRIALS}/*.json"))
    if not results or not (folder / RUN).exists():
        records.write(folder / RUN, header)


def claim_sweep(folder: Path, jobs: list[list[str]]) -> None:
    """Record a sweep's jobs by their overrides, unless the folder holds other results."""
    if _results(folder):
        raise _refusal(folder, "a single run")
    old = records.read(folder / SWEEP, jobs=list)["jobs"] if (folder / SWEEP).exists() else jobs
    if old != jobs:
        started = holding(folder, RUN, [])
        if any(map(_results, started)):
            before, now = ({str(word) for job in plan for word in job} for plan in (old, jobs))
            changes = [
                f"{verb} {' '.join(sorted(words))}"
                for verb, words in (("it had", before - now), ("it did not have", now - before))
                if words
            ]
            raise _refusal(folder, "; ".join(changes) or "its jobs are in another order")
        for job in started:
            (job / RUN).unlink()
    records.write(folder / SWEEP, {"jobs": jobs})
