"""Conversion of Hydra's config to typed arguments. No other module reads the settings."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from combwm import checks, config_keys
from combwm.cli.arguments import InspectArguments, Option, RunArguments, SetArguments
from combwm.cli.learner_options import LearnerOptions, as_entry, inner_entry, unread_message
from combwm.cli.spelling import OWN_KEYS, SET_KEYS
from combwm.cli.unread_keys import check_inner_keys, check_top_keys, chosen_keys, warn
from combwm.errors import InputError
from combwm.files.disk import as_path
from combwm.results import records
from combwm.results.fingerprints import fingerprints
from combwm.results.origins import DISCARD, KEEP, REFUSE
from combwm.simulation.measure_table import require_free_names

Config = dict[str, Any]

#: The least allowed value of each integer key of a run.
_WHOLE = {"rounds": 1, "trials": 1, "first_trial": 0, "seed": 0, "checkpoints": 1}
_SHARED = ("network", "decision_set", *OWN_KEYS)
_RUN = ("algorithm", "algorithms", "environment", "bound", "delta", "task", "workers", "progress")
_OPTIONAL = ("maximize", "record", "decision_sets", "measures", "options", "old_trials")
_POLICIES = (REFUSE, KEEP, DISCARD)
_INSPECT = ("list_arms", "save", "draw_network", "draw_zdd")


def _overridden() -> set[str]:
    """Return the keys that the command line or the sweep has set."""
    return {word.partition("=")[0].lstrip("+") for word in HydraConfig.get().overrides.task}


def _as_written(config: DictConfig) -> Any:
    return OmegaConf.to_container(config, resolve=False)


def _resolved(
    config: DictConfig, needed: tuple[str, ...], optional: tuple[str, ...] = ()
) -> Config:
    """Return the config as plain data. An unused key is refused if it looks misspelt."""
    check_top_keys(_as_written(config), (*needed, *optional), _overridden())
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
    values = dict(entry)
    for key, value in values.items():
        if not records.names_file(key, value) or _located(value) == as_path(value):
            continue
        may_be_an_attribute = key.endswith(("success", "means"))
        if not may_be_an_attribute or _located(value).is_file():
            values[key] = str(_located(value))
    return Option.of(group, values)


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


def _apply_options(config: Config) -> list[str]:
    """Give every learner in the config its keys from `options`, and return those left unread."""
    given = config.get("options")
    options = LearnerOptions(given if isinstance(given, dict) else {})
    if config["algorithms"] is not None:
        listed = map(as_entry, checks.collection("algorithms", config["algorithms"]))
        config["algorithms"] = [
            config_keys.defaults("algorithm", entry.get("plugin")) | options.applied(entry)
            for entry in listed
        ] or None
    if not config["algorithms"]:
        own = chosen_keys(config, "algorithm", _overridden())
        config["algorithm"] = options.applied(config["algorithm"], own)
    return options.unread


def _measures(config: Config) -> dict[str, Option]:
    """Return each measure by its name, which includes any options that differ from the defaults."""
    given = config.get("measures") or []
    entries = [given] if isinstance(given, str | dict) else checks.collection("measures", given)
    named = []
    for entry in map(as_entry, entries):
        defaults = config_keys.defaults("measure", entry.get("plugin"))
        changed = [k for k in sorted(entry) if k not in defaults or entry[k] != defaults[k]]
        name = "_".join([entry["plugin"], *(f"{key}={entry[key]}" for key in changed)])
        named.append((name, _option("measure", defaults | entry)))
    require_free_names(name for name, _ in named)
    return dict(named)


def _used_plugins(
    config: Config, setting: SetArguments, measures: Mapping[str, Option]
) -> Iterator[tuple[str, str]]:
    """Yield the kind and the name of every plugin that a job uses."""
    for option in (*(setting.own_builders or [setting.builder]), *measures.values()):
        yield option.group, option.name
    yield "environment", str(config["environment"].get("plugin"))
    for entry in config["algorithms"] or [config["algorithm"]]:
        yield "algorithm", str(entry.get("plugin"))
        if inner := inner_entry(entry):
            yield "algorithm", str(inner["plugin"])
    yield "algorithm", str(config["bound"])


def run_arguments(hydras: DictConfig, job: int | None, *, alone: bool) -> RunArguments:
    """Return the arguments of one job of `combwm`.

    `job` is its number in a sweep, or None. `alone` is true if no other job runs at the same time.
    """
    config = _resolved(hydras, (*_SHARED, *_RUN, *_WHOLE), _OPTIONAL)
    config |= {key: checks.integer(key, config[key], low) for key, low in _WHOLE.items()}
    if config["workers"] != "auto":
        config["workers"] = checks.integer("workers (or auto)", config["workers"], 1)
    unread = _apply_options(config)
    config = json.loads(json.dumps(config, default=str))  # As it will be read back.
    setting, measures = _setting(config), _measures(config)
    check_inner_keys(config, _as_written(hydras), _overridden())
    if job is None:  # In a sweep, another job may read them.
        for key in unread:
            warn(unread_message(key))
    players = tuple(_option("algorithm", entry) for entry in config["algorithms"] or ())
    entries = config["algorithms"] or [config["algorithm"]]
    if config.get("maximize") is None and any(entry.get("maximize") for entry in entries):
        config["maximize"] = True
    header = {
        "config": config,
        "inputs": records.inputs(config, _located),
        "fingerprints": fingerprints(_used_plugins(config, setting, measures)),
        "job": job,
        "unread": unread,
    }
    return RunArguments(
        setting=setting,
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
        measures=MappingProxyType(measures),
        old_trials=checks.choice("old_trials", config.get("old_trials", REFUSE), _POLICIES),
        header=header,
    )


def inspect_arguments(hydras: DictConfig) -> InspectArguments:
    """Return the arguments of `combwm-inspect`."""
    config = _resolved(hydras, (*_SHARED, *_INSPECT))
    return InspectArguments(_setting(config), **{key: config[key] for key in _INSPECT})
