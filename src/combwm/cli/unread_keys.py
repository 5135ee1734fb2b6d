"""Warnings for keys that a config sets and that nothing reads."""

import difflib
import json
import re
import warnings
from collections.abc import Collection, Mapping
from typing import Any

from combwm import config_keys, plugins
from combwm.errors import CombWMWarning, InputError, suggestion
from combwm.results.records import GROUPS

#: A released config may have a key of its own that resembles one of these, so that is no error.
_RECENT = ("measures", "options", "old_trials")
_DEFAULT_LEARNER = "combwm_a2"


def warn(message: str) -> None:
    """Issue a warning about the config."""
    warnings.warn(message, CombWMWarning, stacklevel=1)


def _is_interpolated(key: str, written: Mapping[str, Any]) -> bool:
    return bool(re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", json.dumps(written, default=str)))


def _meant(key: str, written: Mapping[str, Any]) -> str | None:
    """Return the key that a user probably meant by a key at the top of the config."""
    if key in plugins.available("algorithm") and isinstance(written[key], dict):
        return f"options.{key}"
    for group in GROUPS:
        if isinstance(written.get(group), dict) and key in written[group]:
            return f"{group}.{key}"
    return None


def check_top_keys(written: Mapping[str, Any], known: Collection[str], typed: set[str]) -> None:
    """Refuse a key that looks misspelt, and warn of any other that nothing reads.

    A key that was `typed` on the command line may be a tag for the job. It gets a warning only if
    it resembles a key that has an effect.
    """
    for key in map(str, written):
        if key in known or _is_interpolated(key, written):
            continue
        nearest = next(iter(difflib.get_close_matches(key.lower(), known, 1, 0.8)), None)
        if nearest and nearest not in _RECENT:
            raise InputError(f"The config has the unknown key {key!r}. Did you mean {nearest!r}?")
        if meant := nearest or _meant(key, written):
            warn(f"Nothing reads the key {key!r}. Did you mean {meant!r}?")
        elif key not in {name.partition(".")[0] for name in typed}:
            warn(f"Nothing reads the key {key!r}. `--help` lists the keys.")


def chosen_keys(config: Mapping[str, Any], group: str, typed: set[str]) -> list[str]:
    """Return the keys of a group's option that were typed, or that differ from their defaults."""
    option = config[group]
    defaults = config_keys.defaults(group, option.get("plugin"))
    return [
        key
        for key, value in option.items()
        if f"{group}.{key}" in typed or key not in defaults or value != defaults[key]
    ]


def _replaced_keys(config: Mapping[str, Any], typed: set[str]) -> dict[str, str]:
    """Return the keys that a game's lists of learners and sets replace, each with the reason."""
    found: dict[str, str] = {}
    if config["algorithms"]:
        keys = [f"algorithm.{key}" for key in chosen_keys(config, "algorithm", typed)]
        if "algorithm" in typed or config["algorithm"].get("plugin") != _DEFAULT_LEARNER:
            keys = keys or ["algorithm"]
        why = "`algorithms` lists the learners. Set their keys as in +options.lin_ts.scale=0.05"
        found |= dict.fromkeys(keys, why)
    if own := config.get("decision_sets"):
        name = config["decision_set"].get("plugin")
        for key in chosen_keys(config, "decision_set", typed):
            if all(key in entry or entry.get("plugin", name) != name for entry in own):
                found[f"decision_set.{key}"] = "every entry of `decision_sets` replaces it"
    return found


def check_inner_keys(
    config: Mapping[str, Any], written: Mapping[str, Any], typed: set[str]
) -> None:
    """Warn of known keys that this job ignores. `written` is the config before interpolation."""
    unread = _replaced_keys(config, typed)
    if config.get("measures") and config["task"] != "regret":
        unread["measures"] = f"task={config['task']} plays no rounds"
    learners, options = plugins.available("algorithm"), config.get("options")
    for key, why in unread.items():
        if not _is_interpolated(key, written):
            warn(f"Nothing reads the key {key!r}, because {why}.")
    if not isinstance(options, dict):
        if options is not None and not _is_interpolated("options", written):
            warn("Nothing reads the key 'options'. Write it as in +options.lin_ts.scale=0.05.")
        return
    for name in options:
        if name not in learners and not _is_interpolated(f"options.{name}", written):
            warn(
                f"Nothing reads the key 'options.{name}', because no learner has that name. "
                + suggestion(name, learners)
            )
