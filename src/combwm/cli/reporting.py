"""The output of `combwm-report`."""

import sys
from collections.abc import Sequence

from combwm.errors import InputError
from combwm.plots.canvas import Style, save
from combwm.plots.regret import loglog
from combwm.results.report import Report

#: The columns that --brief leaves out.
_DETAILS = (
    *("ci_low", "ci_high", "sd", "over_best", "over_best_low", "over_best_high", "seconds"),
    *("exponent", "exponent_low", "exponent_high", "ratio_to_uniform", "dynamic_regret"),
)


def _labels(pairs: Sequence[str]) -> dict[str, str]:
    """Parse NAME=TEXT pairs. Each is split at its last =, since a name may be like scale=0.1."""
    labels = {}
    for pair in pairs:
        name, _, text = pair.rpartition("=")
        if not name:
            raise InputError(f"--label takes NAME=TEXT, such as kalman_ts=Ours, not {pair!r}.")
        labels[name] = text
    return labels


def print_report(
    folder: str,
    *,
    brief: bool,
    width: float | None = None,
    label: Sequence[str] = (),
    scale: str = "linear",
    columns: str | None = None,
    pool: str | None = None,
) -> str | None:
    """Print the table, write the files if possible, and return a failure message or None."""
    labels = Style(width, _labels(label)).labels
    report = Report(folder, pool=pool)
    grid, table = report.panels(columns), report.table
    if brief:
        table = table.only(*(column for column in table.columns if column not in _DETAILS))
    print("\n".join([table.text(), *report.problems, *report.notes]), flush=True)
    try:
        if brief and grid:
            written = [report.folder / "report_loglog.png"]
            save(loglog(grid, (7.0, 4.0), width=width, labels=labels), written[0])
        else:
            written = report.write(width=width, labels=labels, scale=scale, columns=columns)
        print(f"Wrote {', '.join(path.name for path in written)} in {report.folder}")
    except InputError as error:
        print(f"warning: {error} A link to the results from there will do.", file=sys.stderr)
    if report.broken:
        return "A bound that applies is broken."
    return None if table.rows else "No job has a result yet."
