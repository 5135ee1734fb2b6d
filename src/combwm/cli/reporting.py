"""The output of `combwm-report`."""

import re
import sys
import textwrap
import warnings
from collections.abc import Sequence

from combwm.cli.lower_bounds import with_lower_bounds
from combwm.errors import CombWMWarning, InputError
from combwm.plots.canvas import save
from combwm.plots.looks import Looks
from combwm.plots.regret import loglog
from combwm.plots.styles import Style
from combwm.results.report import Report

#: The columns that --brief leaves out, besides the ends of intervals.
_DETAILS = ("sd", "over_best", "seconds", "exponent", "ratio_to_uniform", "dynamic_regret")
_ENDS = ("_low", "_high")
#: The list of written files is wrapped at this many characters.
_LINE = 100


def _labels(pairs: Sequence[str]) -> dict[str, str]:
    """Parse NAME=TEXT pairs.

    A name may be like scale=0.1, so a pair is split at its last = that is not in a formula.
    """
    labels = {}
    for pair in pairs:
        found = re.fullmatch(r"([^$]+)=(.*)", pair, re.DOTALL)
        name, text = found.groups() if found else pair.rpartition("=")[::2]
        if not name:
            raise InputError(f"--label takes NAME=TEXT, such as kalman_ts=Ours, not {pair!r}.")
        labels[name] = text
    return labels


def _names(lists: Sequence[str]) -> list[str]:
    """Split lists at their commas, but not within a name such as "lin_ts, scale=1"."""
    return [name.strip() for text in lists for name in re.split(r",(?! [\w.]+=)", text)]


def print_report(
    folder: str,
    *,
    brief: bool,
    width: float | None = None,
    label: Sequence[str] = (),
    scale: str = "linear",
    columns: str | None = None,
    pool: str | None = None,
    highlight: Sequence[str] = (),
    order: Sequence[str] = (),
    math: bool = False,
    style: str | None = None,
    lower_bound: bool = False,
) -> str | None:
    """Print the table, write the files if possible, and return a failure message or None."""
    labels = _labels(label)
    options = {"highlight": _names(highlight), "order": _names(order), "math": math, "style": style}
    chosen = Style.of(width, labels, options)
    with warnings.catch_warnings(action="ignore", category=CombWMWarning):  # They are its notes.
        report = Report(folder, pool=pool)
    if lower_bound:
        report = with_lower_bounds(report)
    grid = report.panels(columns)
    Looks(grid, chosen)  # An unknown learner is refused before anything is printed.
    shown = report.in_order(chosen.order, chosen.names)
    table = shown.short_table
    if brief:
        kept = [name for name in table.columns if name not in _DETAILS and not name.endswith(_ENDS)]
        table = table.only(*kept)
    growth = ["", shown.horizons.text()] if shown.horizons.rows else []
    ranking = ["", shown.ranking.text()] if shown.ranking.rows else []
    print("\n".join([table.text(), *growth, *ranking, *report.problems, *report.notes]), flush=True)
    try:
        if brief and grid:
            written = [report.folder / "report_loglog.png"]
            save(loglog(grid, (7.0, 4.0), width=width, labels=labels, **options), written[0])
        else:
            written = report.write(
                width=width, labels=labels, scale=scale, columns=columns, **options
            )
        names = ", ".join(path.name for path in written)
        print(textwrap.fill(f"Wrote {names} in", _LINE, break_long_words=False), report.folder)
    except InputError as error:
        print(f"warning: {error} A link to the results from there will do.", file=sys.stderr)
    if report.broken:
        return "A bound that applies is broken."
    return None if table.rows else "No job has a result yet."
