"""Whole-file reads, and writes that leave either the old file or the new one."""

import os
import stat
import uuid
from contextlib import suppress
from functools import partial
from pathlib import Path

from combwm import limits
from combwm.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """Return `path` as a `Path`, with ~ expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {path!r}.")
    return Path(os.path.expanduser(path))


def read_bytes(path: PathLike) -> bytes:
    """Return the contents of a file."""
    file = as_path(path)
    try:
        limits.require_memory(3 * file.stat().st_size, f"Reading {path}", "Use a smaller file.")
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def write_atomically(path: PathLike, *parts: bytes) -> None:
    """Write to a temporary file beside `path`, flush it to disk, and rename it.

    A link keeps pointing at its target, and a file that exists keeps its mode and, if that is
    allowed, its owner.
    """
    file = Path(os.path.realpath(as_path(path)))
    temporary = file.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        old = file.stat() if file.exists() else None
        if old and not stat.S_ISREG(old.st_mode):
            raise OSError(0, "it is not a regular file")
        mode = stat.S_IMODE(old.st_mode) if old else 0o666
        with open(temporary, "wb", opener=partial(os.open, mode=mode)) as stream:
            if old:
                with suppress(AttributeError, OSError):
                    os.chown(temporary, old.st_uid, old.st_gid)
                with suppress(OSError):  # Some file systems have no modes.
                    temporary.chmod(mode)
            stream.writelines(parts)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, file)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose a writable place with room."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
