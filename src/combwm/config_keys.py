"""The config keys of an option and their defaults, which come from its factory's parameters."""

import inspect
from typing import Any

from combwm import plugins
from combwm.errors import InputError, suggestion
from combwm.networks.catalog import OPTIONS as NETWORKS


def factory(group: str, name: Any) -> plugins.Factory:
    """Return the function or class that builds the option `name` of a config group."""
    if group != "network":
        return plugins.find(group, str(name))
    if str(name) not in NETWORKS:
        raise InputError(f"Unknown network {name!r}. {suggestion(name, NETWORKS)}")
    return NETWORKS[name]


def plain(value: Any) -> Any:
    """Convert a default to a value that a config can hold, or to None if there is no such value."""
    if type(value) in (list, tuple):
        return [plain(item) for item in value]
    return value if type(value) in (bool, int, float, str) else None


def settable(group: str, make: plugins.Factory) -> dict[str, inspect.Parameter]:
    """Return a factory's parameters, except the set, graph and seed that a run supplies."""
    supplied = ["graph"]
    if group in ("algorithm", "environment"):
        supplied += ["seed", *list(plugins.signature(make).parameters)[:1]]
    if group == "measure":
        supplied += ["decision_set", "horizon", "maximize", "players", "seed"]
    return {name: p for name, p in plugins.parameters(make).items() if name not in supplied}


def defaults(group: str, name: object) -> dict[str, Any]:
    """Return the default config of an option."""
    keys = settable(group, factory(group, name))
    return {"plugin": name, **{key: plain(p.default) for key, p in keys.items()}}
