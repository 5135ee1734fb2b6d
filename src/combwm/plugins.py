"""Finding decision sets, algorithms, environments and measures through entry points."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import metadata
from typing import Any

from combwm import checks
from combwm.errors import CombWMWarning, InputError, suggestion

#: The kinds of plugin that are config groups. The kind "measure" is chosen by a list instead.
KINDS = ("decision_set", "algorithm", "environment")

Factory = Callable[..., Any]


def signature(factory: Factory) -> inspect.Signature:
    """Return a factory's signature. For a class it is that of `__init__`, without `self`."""
    if not isinstance(factory, type):
        return inspect.signature(factory)
    whole = inspect.signature(inspect.getattr_static(factory, "__init__"))
    return whole.replace(parameters=list(whole.parameters.values())[1:])


def unwrapped(factory: Factory) -> tuple[Factory, dict[str, Any]]:
    """Return the factory inside a `functools.partial`, and the options that the partial sets."""
    if isinstance(factory, partial) and not factory.args:
        return factory.func, dict(factory.keywords)
    return factory, {}


def parameters(factory: Factory) -> dict[str, inspect.Parameter]:
    """Return the parameters that a factory takes by name."""
    found = signature(factory).parameters.values()
    return {p.name: p for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


@cache
def _entry_points() -> Any:
    return metadata.entry_points()


def _is_built_in(entry: metadata.EntryPoint) -> bool:
    return entry.value.startswith("combwm.")


def _entries(kind: str) -> list[metadata.EntryPoint]:
    """Return the entry points of a kind. Of two with the same name, the first one counts."""
    entries = _entry_points().select(group=f"combwm.{kind}s")
    return sorted(entries, key=lambda entry: (not _is_built_in(entry), entry.name, entry.value))


@cache
def _discover(kind: str) -> tuple[dict[str, Factory], dict[str, str]]:
    """Return the working plugins of a kind, and an error message for each broken one."""
    working: dict[str, Factory] = {}
    broken: dict[str, str] = {}
    for entry in _entries(kind):
        try:
            if entry.name in working:
                raise ValueError("another plugin has that name")
            factory = entry.load()
            if "plugin" in parameters(factory):
                raise ValueError("the parameter name 'plugin' is reserved")
            working[entry.name] = factory
        except (Exception, SystemExit) as error:
            broken[entry.name] = (
                f"The {kind} plugin {entry.name!r} ({entry.value}) is broken and is left out: "
                f"{type(error).__name__}: {error}. Repair or uninstall its package."
            )
            warnings.warn(broken[entry.name], CombWMWarning, stacklevel=2)
    return working, broken


def available(kind: str) -> dict[str, Factory]:
    """Return the working plugins of a kind, by name."""
    return dict(_discover(kind)[0])


def registered_name(kind: str, factory: Factory) -> str | None:
    """Return the name under which a factory is registered, or None, without importing plugins."""
    value = f"{getattr(factory, '__module__', '')}:{getattr(factory, '__qualname__', '')}"
    return next(
        (e.name for e in _entry_points().select(group=f"combwm.{kind}s", value=value)), None
    )


@cache
def built_in_names(kind: str) -> list[str]:
    """Return the names of the built-in plugins of a kind, without importing any plugin."""
    return [entry.name for entry in _entries(kind) if _is_built_in(entry)]


def from_outside(kind: str) -> dict[str, metadata.EntryPoint]:
    """Return the entry points of the working plugins that other packages provide, by name."""
    found: dict[str, metadata.EntryPoint] = {}
    for entry in _entries(kind):
        if entry.name in _discover(kind)[0]:
            found.setdefault(entry.name, entry)
    return {name: entry for name, entry in found.items() if not _is_built_in(entry)}


def find(kind: str, name: str) -> Factory:
    """Return the plugin of this kind and name, or raise an error that says why there is none."""
    working, broken = _discover(kind)
    if name not in working:
        raise InputError(broken.get(name, f"Unknown {kind} {name!r}. {suggestion(name, working)}"))
    return working[name]


def call(factory: Factory, options: Mapping[str, Any], *args: Any, **offers: Any) -> Any:
    """Call a factory with the user's options, and with those `offers` that it has parameters for.

    An offer is an argument that a run can supply, such as the seed or the graph. A factory with
    `**kwargs` receives the seed too, to pass on to its base class.
    """
    factory, preset = unwrapped(factory)
    options = {**preset, **options}
    whole, known = signature(factory), parameters(factory)
    open_ended = any(p.kind is p.VAR_KEYWORD for p in whole.parameters.values())
    taken = {*known, *(["seed"] if open_ended else [])}
    arguments = {**{name: value for name, value in offers.items() if name in taken}, **options}
    try:
        whole.bind(*args, **arguments)
    except TypeError as error:
        name = getattr(factory, "__name__", "The plugin")
        raise InputError(f"{name}: {error}. Its parameters are {', '.join(known)}.") from None
    made = factory(*args, **arguments)
    if "seed" in offers and "seed" not in taken and hasattr(made, "rng"):
        made.rng = checks.generator(offers["seed"])
    return made
