"""Plugins as Hydra options: a factory's parameters are its config, with no YAML to write."""

import inspect
import textwrap
from importlib import resources
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from omegaconf import OmegaConf

from combwm import networks, plugins
from combwm.errors import InputError, suggestion
from combwm.networks.reading import read_network
from combwm.results.records import GROUPS

_NETWORKS: dict[str, plugins.Factory] = {
    "grid": networks.grid,
    "five_edges": networks.five_edges,
    "mci": networks.mci,
    "att": networks.att,
    "topohub": networks.topohub,
    "file": read_network,
}


def factory(group: str, name: Any) -> plugins.Factory:
    """What makes the option `name` of a group."""
    if group != "network":
        return plugins.find(group, str(name))
    if str(name) not in _NETWORKS:
        raise InputError(f"Unknown network {name!r}. {suggestion(name, _NETWORKS)}")
    return _NETWORKS[name]


def plain(value: Any) -> Any:
    """A default as a config can hold it; None stands for one that it cannot."""
    if type(value) in (list, tuple):
        return [plain(item) for item in value]
    return value if type(value) in (bool, int, float, str) else None


def settable(group: str, make: plugins.Factory) -> dict[str, inspect.Parameter]:
    """The parameters but for the decision set, the graph and the seed, which a run supplies."""
    supplied = ["graph"]
    if group in ("algorithm", "environment"):
        supplied += ["seed", *list(plugins.signature(make).parameters)[:1]]
    return {name: p for name, p in plugins.parameters(make).items() if name not in supplied}


def defaults(group: str, name: object) -> dict[str, Any]:
    """The config of an option."""
    keys = settable(group, factory(group, name))
    return {"plugin": name, **{key: plain(p.default) for key, p in keys.items()}}


def register() -> None:
    """Make every network and every working plugin an option of its group."""
    store = ConfigStore.instance()
    for group in GROUPS:
        names = _NETWORKS if group == "network" else plugins.available(group)
        for name in names:
            store.store(group=group, name=name, node=defaults(group, name))
    Plugins.instance()  # Our launcher configs extend the plugins' own, whose names they take.
    launchers = store.repo["hydra"]["launcher"]
    for name in {"joblib.yaml", "submitit_slurm.yaml"} & set(launchers):
        store.store(f"plain_{name}", launchers.pop(name).node, "hydra/launcher")
    folder = str(resources.files("combwm.conf"))
    OmegaConf.register_new_resolver("combwm_conf", lambda: folder, replace=True)
    OmegaConf.register_new_resolver("combwm_options", _listed, replace=True)


def _listed(*groups: str) -> str:
    """The options of these groups, for --help."""
    loader, lines = GlobalHydra.instance().config_loader(), []
    for group in groups:
        name = group if group in GROUPS else f"+{group}"
        text = f"  {name + '=':15}{', '.join(loader.get_group_options(group))}"
        lines.append(textwrap.fill(text, 100, subsequent_indent=" " * 17))
    return "\n".join(lines)
