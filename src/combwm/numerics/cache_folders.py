"""The folders of the kernel cache. Unlike numba's own cache, it also uses read-only folders."""

import tempfile
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Self

import numba
from numba.misc.appdirs import AppDirs


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def folders(source_folder: Path) -> list[Path]:
    """Return the cache folders to read for a source folder. Only the last may be writable.

    They are NUMBA_CACHE_DIR if that is set, the source's `__pycache__`, and the user's cache. A
    cached file's name hashes everything that it depends on, so installations may share a folder.
    """
    users = AppDirs(appname="numba", appauthor=False).user_cache_dir
    candidates = [source_folder / "__pycache__", Path(users, "combwm")]
    if numba.config.CACHE_DIR:
        candidates.insert(0, Path(numba.config.CACHE_DIR, "combwm"))
    found = []
    for folder in candidates:
        found.append(folder)
        if _is_writable(folder):
            break
    return found


def written_folder(source_folder: Path) -> Path | None:
    """Return the folder that newly compiled kernels are written to, or None if there is none."""
    last = folders(source_folder)[-1]
    return last if _is_writable(last) else None


class Locator:
    """A stub of the locator that numba's cache needs. `KernelCache` chooses the actual files."""

    def __init__(self, function: FunctionType) -> None:
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: FunctionType, path: str) -> Self | None:
        return cls(function) if Path(path).exists() else None

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_cache_path(self) -> str:
        return ""

    def get_source_stamp(self) -> None:
        pass

    def ensure_cache_path(self) -> None:
        pass
