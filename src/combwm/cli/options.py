"""Plugins as Hydra options: a factory's parameters are its config, with no YAML to write."""

import textwrap
from importlib import resources

from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from omegaconf import OmegaConf

from combwm import plugins
from combwm.config_keys import defaults
from combwm.networks.catalog import OPTIONS as NETWORKS
from combwm.results.fingerprints import take_fingerprints
from combwm.results.records import GROUPS


def register() -> None:
    """Make every network and every working plugin an option of its group."""
    take_fingerprints()
    store = ConfigStore.instance()
    for group in GROUPS:
        names = NETWORKS if group == "network" else plugins.available(group)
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
    """Return the text that lists the options of these groups in --help."""
    loader, lines = GlobalHydra.instance().config_loader(), []
    for group in groups:
        if group == "measures":
            name, names = group, sorted(plugins.available("measure"))
        else:
            name, names = group if group in GROUPS else f"+{group}", loader.get_group_options(group)
        text = f"  {name + '=':15}{', '.join(names)}"
        lines.append(textwrap.fill(text, 100, subsequent_indent=" " * 17))
    return "\n".join(lines)
