"""A disk cache for kernels that is never stale, and whose failures cost only a compile.

It builds on private parts of numba. `jit` does without it if they are gone.
"""

import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (combwm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _module_name(path: Path) -> str:
    return ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts)


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        return path.read_bytes()
    return None


#: Each module's file, and its source from before it was imported.
_SOURCES = {_module_name(path): (path, _read(path)) for path in _PACKAGE.rglob("*.py")}


@cache
def _imports(module: str) -> set[str]:
    """The package's modules that a module imports from at its top."""
    named = set()
    for parent, names in _IMPORT.findall(_SOURCES[module][1] or b""):
        named |= {parent, *(parent + b"." + name for name in re.findall(rb"\w+", names))}
    return {name.decode() for name in named} & _SOURCES.keys()


def _unseen_edit(path: Path) -> bytes:
    """The time of the file's last edit if its bytecode is older, and else nothing.

    Python overlooks an edit that keeps a file's size and second, and runs the old bytecode. What
    is compiled from that must not be taken for the new source's code later.
    """
    with suppress(OSError):
        edited = path.stat().st_mtime_ns
        if Path(cache_from_source(str(path))).stat().st_mtime_ns < edited:
            return str(edited).encode()
    return b""


def _digest(modules: set[str]) -> str:
    """A hash of these modules and of all that they import from the package.

    An error if one has been edited, since the code in memory may then be of either version.
    """
    pending = list(modules)
    for module in pending:
        pending += _imports(module).difference(pending)
    digest = hashlib.sha256()
    for module in sorted(pending):
        path, source = _SOURCES[module]
        if source is None or _read(path) != source:
            raise OSError(f"{path} has changed since it was imported")
        digest.update(source + _unseen_edit(path))
    return digest.hexdigest()[:16]


def _classes(kind: object) -> Iterator[type]:
    """The named tuples in a numba type. A kernel may call their methods."""
    if hasattr(kind, "instance_class"):
        yield kind.instance_class
    parts = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    for part in (*parts, *getattr(kind, "field_dict", {}).values()):
        yield from _classes(part)


class KernelCache(FunctionCache):
    """numba's cache, keyed also on the files of a kernel's callees, which numba ignores.

    Each signature has files of its own, so processes that compile side by side share no index.
    """

    def __init__(self, function: object, variant: str) -> None:
        super().__init__(function)
        self._module, self._variant = function.__module__, variant
        if self._module not in _SOURCES:  # A plugin's, which is being imported right now.
            path = Path(vars(sys.modules[self._module])["__file__"])
            _SOURCES[self._module] = (path, _read(path))

    @property
    def _processor(self) -> Any:
        """Machines that share a cache keep their files apart by this."""
        return cpu_target.target_context.codegen().magic_tuple()

    def _choose_files(self, signature: object) -> None:
        modules = {self._module, *(cls.__module__ for cls in _classes(signature))}
        # A signature names its classes without their modules, and two plugins may be alike.
        classes = [f"{cls.__module__}.{cls.__qualname__}" for cls in _classes(signature)]
        key = f"{self._variant} {signature} {classes} {_digest(modules)} {self._processor}"
        name = hashlib.sha256(key.encode()).hexdigest()[:20]
        base = f"{self._impl.filename_base}.{name}"
        self._cache_file = IndexDataCacheFile(self.cache_path, base, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            self._choose_files(signature)
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(Exception):
            self._choose_files(signature)
            self.flush()  # The index may be damaged.
            super().save_overload(signature, data)
