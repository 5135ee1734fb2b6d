"""Conversion of Hydra's config to typed arguments. No other module reads the settings."""

import difflib
import json
import re
import warnings
from pathlib import Path
from types import MappingProxyType
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from combwm import checks, config_keys
from combwm.cli.arguments import InspectArguments, Option, RunArguments, SetArguments
from combwm.cli.spelling import OWN_KEYS, SET_KEYS
from combwm.errors import CombWMWarning, InputError
from combwm.files.disk import as_path
from combwm.results import records

Config = dict[str, Any]

#: The least allowed value of each integer key of a run.
_WHOLE = {"rounds": 1, "trials": 1, "first_trial": 0, "seed": 0, "checkpoints": 1}
_SHARED = ("network", "decision_set", *OWN_KEYS)
_RUN = ("algorithm", "algorithms", "environment", "bound", "delta", "task", "workers", "progress")
_INSPECT = ("list_arms", "save", "draw_network", "draw_zdd")


def _overridden() -> set[str]:
    """Return the keys that the command line or the sweep has set."""
    return {word.partition("=")[0].lstrip("+") for word in HydraConfig.get().overrides.task}


def _resolved(
    config: DictConfig, needed: tuple[str, ...], optional: tuple[str, ...] = ()
) -> Config:
    """Return the config as plain data. An unused key is refused if it looks misspelt."""
    known = (*needed, *optional)
    written = json.dumps(OmegaConf.to_container(config), default=str)
    for key in map(str, config):
        if key in known or re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", written):
            continue
        if nearest := difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.8):
            raise InputError(
                f"The config has the unknown key {key!r}. Did you mean {nearest[0]!r}?"
            )
        if key not in {name.partition(".")[0] for name in _overridden()}:
            message = f"Nothing reads the key {key!r}. `--help` lists the keys."
            warnings.warn(message, CombWMWarning, stacklevel=1)
    plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    for key in needed:
        if key not in plain or (key in records.GROUPS and not isinstance(plain[key], dict)):
            raise InputError(f"The config has no {key}. Set it with {key}=...")
    return plain


def _located(path: str) -> Path:
    """Return an input file's path, resolved against the folder where the command was started."""
    start = Path(HydraConfig.get().runtime.cwd)
    moved = start != Path.cwd() and (start / as_path(path)).exists()
    return start / as_path(path) if moved else as_path(path)


def _option(group: str, entry: Config) -> Option:
    values = {key: value for key, value in entry.items() if key != "plugin"}
    for key, value in values.items():
        if records.names_file(key, value) and _located(value) != as_path(value):
            values[key] = str(_located(value))
    return Option(group, str(entry.get("plugin")), MappingProxyType(values))


def _own_builders(config: Config) -> tuple[Option, ...]:
    """Return each player's set builder from `decision_sets`.

    Each entry overrides keys of `decision_set`, or names another plugin.
    """
    builders, shared = [], config["decision_set"]
    for entry in checks.collection("decision_sets", config.get("decision_sets") or ()):
        if not isinstance(entry, dict):
            raise InputError(
                f"An entry of decision_sets sets keys of decision_set, and {entry!r} does not. "
                "Write [{source:a,target:b},{source:c,target:d}]."
            )
        name = entry.get("plugin", shared.get("plugin"))
        base = (
            shared if name == shared.get("plugin") else config_keys.defaults("decision_set", name)
        )
        builders.append(_option("decision_set", base | entry))
    return tuple(builders)


def _setting(config: Config) -> SetArguments:
    required, forbidden = (tuple(checks.collection(key, config[key])) for key in OWN_KEYS)
    typed = {key.removeprefix("decision_set.") for key in _overridden()}
    return SetArguments(
        _option("network", config["network"]),
        _option("decision_set", config["decision_set"]),
        required,
        forbidden,
        frozenset({*SET_KEYS, *OWN_KEYS} - typed),
        _own_builders(config),
    )


def run_arguments(hydras: DictConfig, job: int | None, *, alone: bool) -> RunArguments:
    """Return the arguments of one job of `combwm`.

    `job` is its number in a sweep, or None. `alone` is true if no other job runs at the same time.
    """
    config = _resolved(hydras, (*_SHARED, *_RUN, *_WHOLE), ("maximize", "record", "decision_sets"))
    config |= {key: checks.integer(key, config[key], low) for key, low in _WHOLE.items()}
    if config["workers"] != "auto":
        config["workers"] = checks.integer("workers (or auto)", config["workers"], 1)
    if config["algorithms"] is not None:
        listed = checks.collection("algorithms", config["algorithms"])
        listed = [entry if isinstance(entry, dict) else {"plugin": entry} for entry in listed]
        config["algorithms"] = [
            config_keys.defaults("algorithm", entry.get("plugin")) | entry for entry in listed
        ] or None
    config = json.loads(json.dumps(config, default=str))  # As it will be read back.
    players = tuple(_option("algorithm", entry) for entry in config["algorithms"] or ())
    entries = config["algorithms"] or [config["algorithm"]]
    if config.get("maximize") is None and any(entry.get("maximize") for entry in entries):
        config["maximize"] = True
    return RunArguments(
        setting=_setting(config),
        learner=players or _option("algorithm", config["algorithm"]),
        environment=_option("environment", config["environment"]),
        task=checks.choice("task", config["task"], ("regret", "size", "timing")),
        **{key: config[key] for key in _WHOLE},
        maximize=config.get("maximize"),
        bound=str(config["bound"] or "none"),
        delta=checks.number("delta", config["delta"], 1e-300, 1),
        record=checks.flag("record", config.get("record", False)),
        workers=1 if config["workers"] == "auto" and not alone else config["workers"],
        progress=checks.flag("progress", config["progress"]) and alone,
        swept=job is not None,
        header={"config": config, "inputs": records.inputs(config, _located), "job": job},
    )


def inspect_arguments(hydras: DictConfig) -> InspectArguments:
    """Return the arguments of `combwm-inspect`."""
    config = _resolved(hydras, (*_SHARED, *_INSPECT))
    return InspectArguments(_setting(config), **{key: config[key] for key in _INSPECT})
