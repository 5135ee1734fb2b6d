"""The library's errors and its warning category."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class CombWMError(Exception):
    """The base class of every error that the library raises on purpose.

    Catch it to handle a wrong argument, config value or file, a problem that exceeds a size limit,
    or an operation that a decision set does not support. The errors for these cases are also
    instances of ``ValueError``. The message says what is wrong and how to correct it.

    See Also
    --------
    combwm.CombWMWarning : The category of the library's warnings.

    Examples
    --------
    >>> import combwm
    >>> try:
    ...     combwm.m_sets(3, 5)
    ... except combwm.CombWMError as error:
    ...     print(error)
    Cannot choose m=5 of d=3 arms. Lower m or raise d.
    """


class InputError(CombWMError, ValueError):
    """An argument, a config value or a file is wrong."""


class TooLargeError(InputError):
    """The problem exceeds a node, memory or matrix budget."""


class UnsupportedError(InputError):
    """A learner or an operation is not available on this decision set."""


class CombWMWarning(UserWarning):
    r"""The category of every warning that the library issues.

    A warning means that the work continues, but that the result may not be what you intended. For
    example, the library may have had to guess how to read a file. This class is a ``UserWarning``,
    so the ``warnings`` module can silence it or turn it into an error.

    See Also
    --------
    combwm.CombWMError : The base class of the library's errors.

    Examples
    --------
    Turn the library's warnings into errors, here for a file that lists an edge in both directions:

    >>> import warnings
    >>> from pathlib import Path
    >>> import combwm
    >>> _ = Path("links.csv").write_text("source,target\na,b\nb,a\n")
    >>> with warnings.catch_warnings(action="error", category=combwm.CombWMWarning):
    ...     combwm.read_network("links.csv")
    Traceback (most recent call last):
        ...
    combwm.errors.CombWMWarning: links.csv lists every link in both directions, ...
    """


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """Return a sentence that names the known value nearest to `wanted`, or lists a few."""
    names = {str(name).casefold(): name for name in known}
    text = str(wanted).casefold()
    nearest = difflib.get_close_matches(text, names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    if not names:
        return "There are none to choose from."
    listed = ", ".join(repr(name) for name in list(names.values())[:12])
    return f"Choose from {listed}{', ...' if len(names) > 12 else '.'}"
