"""The fingerprints of the outside plugins that a job uses."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from combwm import plugins
from combwm.results.origins import plugin_key
from combwm.sources import WHOLE, Wanted, fingerprint

_KINDS = (*plugins.KINDS, "measure")
#: Each plugin as it was loaded, and its fingerprint at that time, by its key.
_KNOWN: dict[str, tuple[plugins.Factory, str]] = {}


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "combwm"


def _of_plugin(entry: metadata.EntryPoint, factory: plugins.Factory) -> str:
    """Return the fingerprint of a plugin, which includes any plugins that it inherits from."""
    wanted = [Wanted(entry.module, entry.attr.partition(".")[0] if entry.attr else WHOLE)]
    for cls in getattr(plugins.unwrapped(factory)[0], "__mro__", ()):
        if not _is_ours(cls) and any(map(_is_ours, cls.__mro__)):
            wanted.append(Wanted(cls.__module__, cls.__qualname__.partition(".")[0]))
    files = [(getattr(sys.modules.get(one.module), "__file__", None), one) for one in wanted]
    with suppress(OSError):
        return fingerprint([(Path(file), one) for file, one in files if file], entry.value)
    return f"version {entry.dist and entry.dist.version}"  # It has no files, as in a zip archive.


def take_fingerprints() -> None:
    """Load every plugin and take its fingerprint, unless that is done already.

    A process goes on running the code that it has loaded. If a file is edited during a sweep, the
    later jobs must therefore still record the source from before the edit.
    """
    for kind in _KINDS:
        for name, entry in plugins.from_outside(kind).items():
            key, factory = plugin_key(kind, name), plugins.find(kind, name)
            if key not in _KNOWN or _KNOWN[key][0] is not factory:
                _KNOWN[key] = factory, _of_plugin(entry, factory)


def fingerprints(used: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return the fingerprint of each of these kinds and names that is an outside plugin."""
    take_fingerprints()
    keys = [plugin_key(kind, name) for kind, name in used if name in plugins.from_outside(kind)]
    return {key: _KNOWN[key][1] for key in keys}


def on_disk(key: str) -> str | None:
    """Return the fingerprint of a plugin's source as it is now, or None if it is not installed."""
    kind, _, name = key.partition(" ")
    entry = plugins.from_outside(kind).get(name) if kind in _KINDS else None
    return None if entry is None else _of_plugin(entry, plugins.find(kind, name))
