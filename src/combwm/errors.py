"""The library's errors and its warning category."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class CombWMError(Exception):
    """Base of every error that the library raises on purpose."""


class InputError(CombWMError, ValueError):
    """An argument, a config value or a file is wrong."""


class TooLargeError(InputError):
    """The problem exceeds a node, memory or matrix budget."""


class UnsupportedError(InputError):
    """A learner is not defined on this decision set."""


class CombWMWarning(UserWarning):
    """The work goes on, but something deserves a look."""


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """A sentence that names the known value nearest to `wanted`, or lists a few."""
    names = {str(name).casefold(): name for name in known}
    text = str(wanted).casefold()
    nearest = difflib.get_close_matches(text, names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    if not names:
        return "There are none to choose from."
    listed = ", ".join(repr(name) for name in list(names.values())[:12])
    return f"Choose from {listed}{', ...' if len(names) > 12 else '.'}"
