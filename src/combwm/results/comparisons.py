"""The tables that compare the learners of each setting by one measure."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from combwm.results.panels import Panels, learners
from combwm.results.sheets import Sheet, SheetRow
from combwm.results.standings import difference, measured, standings
from combwm.simulation.measure_table import MeasureEntry


def by_learner(grid: Panels, entry: MeasureEntry) -> Sheet:
    """Return the mean final values, with their intervals and with each row's best marked."""
    empty = dict.fromkeys(learners(grid), float("nan"))
    sheet = Sheet([{"setting": title} | empty for title in grid])
    for number, panel in enumerate(grid.values()):
        for name, result in measured(panel, entry).items():
            sheet.rows[number][name] = float(entry.finals(result).mean())
            sheet.margins[number, name] = entry.margin(result)
        for name, standing in standings(panel, entry).items():
            sheet.marks[number, name] = standing.mark
    return sheet


def with_missing(sheet: Sheet, grid: Panels, entry: MeasureEntry) -> Sheet:
    """Return a `by_learner` table in which a cell without a mean says why, if the measure does."""
    rows = [
        row | {name: entry.missing for name, one in panel.items() if entry.missing_text(one)}
        for row, panel in zip(sheet.rows, grid.values(), strict=True)
    ]
    return Sheet(rows, sheet.marks, sheet.margins)


def summary(grid: Panels, columns: Mapping[str, MeasureEntry]) -> Sheet:
    """Return `by_learner` with a row for each learner, and a column for each measure."""
    tables = {
        heading: with_missing(by_learner(grid, entry), grid, entry)
        for heading, entry in columns.items()
    }
    rows: list[SheetRow] = []
    marks, margins = {}, {}
    for number, (title, panel) in enumerate(grid.items()):
        for learner in panel:
            row: SheetRow = {"setting": title, "learner": learner}
            for heading, table in tables.items():
                row[heading] = table.rows[number][learner]
                marks[len(rows), heading] = table.marks.get((number, learner), "")
                margins[len(rows), heading] = table.margins.get((number, learner), float("nan"))
            rows.append(row)
    return Sheet(rows, marks, margins)


def differences(grid: Panels, entry: MeasureEntry) -> Sheet:
    """Return the difference in the final value between each two learners of a setting."""
    rows = []
    for title, panel in grid.items():
        for first, second in combinations(measured(panel, entry), 2):
            gap = difference(panel[first], panel[second], entry.name)
            rows.append({"setting": title, "first": first, "second": second} | gap._asdict())
    return Sheet(rows)


def ranking(ratios: Sheet) -> Sheet:
    """Sum up a table of ratios by setting and learner, with the least median first."""
    rows: list[SheetRow] = []
    for learner in ratios.columns[1:]:
        known = [row for row in ratios.rows if np.isfinite(np.array(row[learner], float))]
        if len(known) > 1 and learner != "uniform":
            values = [row[learner] for row in known]
            rows.append(
                {
                    "learner": learner,
                    "settings": len(known),
                    "median_ratio": float(np.median(values)),
                    "worst_ratio": max(values),
                    "worst_setting": known[int(np.argmax(values))]["setting"],
                }
            )
    return Sheet(sorted(rows, key=lambda row: row["median_ratio"]))
