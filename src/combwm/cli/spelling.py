"""Protection of names that look like numbers. Hydra and YAML read the node 1.10 as 1.1."""

import re
from collections.abc import Iterable
from typing import Any

from combwm.errors import InputError
from combwm.networks.nodes import numerically_alike

#: Keys of a decision set, and of the config itself, whose values name nodes or arms.
SET_KEYS = ("source", "target", "terminals")
OWN_KEYS = ("required", "forbidden")

_OVERRIDE = re.compile(
    rf"(\+*(?:decision_set\.(?:{'|'.join(SET_KEYS)})|{'|'.join(OWN_KEYS)})=)(.*)", re.DOTALL
)
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\w+\([^)]*\)|[^\s,\[\]]+(?: +[^\s,\[\]]+)*""")
_NUMBER = re.compile(r"[-+]?(?:(?:\d[\d_]*\.?|\.\d)[\d_]*(?:e[-+]?\d+)?|inf|nan)", re.IGNORECASE)


def _quoted(token: re.Match[str]) -> str:
    text = token[0]
    try:
        number = float(text) if re.search(r"[.eEnN]", text) else int(text)
    except ValueError:
        return text
    lost = _NUMBER.fullmatch(text) and str(number) != text
    return f"'{text}'" if lost else text


def keep_spelling(override: str) -> str:
    """Return an override with quotes around each name that would change if read as a number."""
    parts = _OVERRIDE.fullmatch(override)
    return parts[1] + _TOKEN.sub(_quoted, parts[2]) if parts else override


def require_clear_names(key: str, value: object, names: Iterable[Any]) -> None:
    """Refuse a number from a file that may stand for several of the `names`."""
    if isinstance(value, list | tuple):
        for item in value:
            require_clear_names(key, item, names)
    elif type(value) in (int, float) and len(alike := numerically_alike(names, value)) > 1:
        raise InputError(
            f"{key} was read as the number {value}, which may mean "
            f"{' or '.join(map(repr, alike))}. Put the name in quotation marks."
        )
