"""A disk cache for kernels that follows edits to our files. If it fails, we just compile again.

It builds on private parts of numba. `jit` does without it if a numba release removes them.
"""

import hashlib
import re
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target

from combwm.numerics.cache_folders import Locator, folders
from combwm.sources import Wanted, fingerprint

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (combwm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
#: These bytes of a .pyc file record the modification time and the size of its source.
_STAMP = slice(8, 16)


def _module_name(path: Path) -> str:
    return ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts)


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        return path.read_bytes()
    return None


#: Each module's file, and its source from before it was imported.
_SOURCES = {_module_name(path): (path, _read(path)) for path in _PACKAGE.rglob("*.py")}
_OWN = frozenset(_SOURCES)
#: For a plugin's module, the fingerprint of its package's source when the module was imported.
_FINGERPRINTS: dict[str, str] = {}


@cache
def _imports(module: str) -> set[str]:
    """Return the package's modules that a module imports from at its top level."""
    named = set()
    for parent, names in _IMPORT.findall(_SOURCES[module][1] or b""):
        named |= {parent, *(parent + b"." + name for name in re.findall(rb"\w+", names))}
    return {name.decode() for name in named} & _SOURCES.keys()


def _unseen_edit(path: Path) -> bytes:
    """Return the time of the file's last edit if Python runs older bytecode, and otherwise b"".

    Python overlooks an edit that changes neither a file's size nor the second of its modification
    time, and runs the old bytecode. A kernel compiled from that bytecode must not be cached as if
    it came from the new source.
    """
    with suppress(OSError):
        source, bytecode = path.stat(), Path(cache_from_source(str(path)))
        if bytecode.stat().st_mtime_ns < source.st_mtime_ns:
            stamp = struct.pack("<II", int(source.st_mtime) % 2**32, source.st_size % 2**32)
            if bytecode.read_bytes()[_STAMP] == stamp:
                return str(source.st_mtime_ns).encode()
    return b""


def _digest(modules: set[str]) -> str:
    """Return a hash of these modules and of everything that they import from the package.

    A plugin may reach our kernels by any form of import, so for a plugin the whole package is
    hashed. Raise OSError if a module has been edited since it was imported, because the code in
    memory may then be of either version.
    """
    pending = list(modules if modules <= _OWN else modules | _OWN)
    seen = set(pending)
    for module in pending:
        pending += (new := _imports(module) - seen)
        seen |= new
    digest = hashlib.sha256()
    for module in sorted(pending):
        path, source = _SOURCES[module]
        if source is None or _read(path) != source:
            raise OSError(f"{path} has changed since it was imported")
        digest.update(source + _unseen_edit(path) + _FINGERPRINTS.get(module, "").encode())
    return digest.hexdigest()[:16]


def _classes(kind: object) -> Iterator[type]:
    """Yield the named tuple classes in a numba type, since a kernel may call their methods."""
    if hasattr(kind, "instance_class"):
        yield kind.instance_class
    parts = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    for part in (*parts, *getattr(kind, "field_dict", {}).values()):
        yield from _classes(part)


class _Files(CompileResultCacheImpl):
    _locator_classes = (Locator,)


class KernelCache(FunctionCache):
    """numba's cache, keyed also on the files of a kernel's callees, which numba ignores.

    Each signature has files of its own, so processes that compile side by side share no index.
    """

    _impl_class = _Files

    def __init__(self, function: Callable[..., object], variant: str) -> None:
        super().__init__(function)
        self._module, self._variant = function.__module__, variant
        if self._module not in _SOURCES:  # It is a plugin, which is being imported right now.
            path = Path(vars(sys.modules[self._module])["__file__"])
            _FINGERPRINTS[self._module] = fingerprint([(path, Wanted(self._module))])
            _SOURCES[self._module] = (path, _read(path))

    @property
    def _folders(self) -> list[Path]:
        return folders(_SOURCES[self._module][0].parent)

    def _choose_files(self, signature: Any, folder: Path) -> None:
        modules = {self._module, *(cls.__module__ for cls in _classes(signature))}
        # A signature names its classes without their modules, and two plugins may be alike.
        classes = [f"{cls.__module__}.{cls.__qualname__}" for cls in _classes(signature)]
        # Machines and installations that share a cache keep their files apart by these.
        machine = cpu_target.target_context.codegen().magic_tuple(), numba.__version__
        key = f"{self._module} {self._variant} {signature} {classes} {_digest(modules)} {machine}"
        name = hashlib.sha256(key.encode()).hexdigest()[:20]
        base = f"{self._impl.filename_base}.{name}"
        self._cache_file = IndexDataCacheFile(str(folder), base, name)

    def load_overload(self, signature: object, context: Any) -> object:
        context.refresh()
        for folder in self._folders:
            with suppress(Exception):
                self._choose_files(signature, folder)
                if (found := super().load_overload(signature, context)) is not None:
                    return found
        return None

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(Exception):
            self._choose_files(signature, self._folders[-1])
            self.flush()  # The index may be damaged.
            super().save_overload(signature, data)
