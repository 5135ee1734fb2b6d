"""The Markdown, CSV and LaTeX files of a report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING
from urllib.parse import quote

from combwm.results import comparisons, naming
from combwm.results.horizons import EXPONENT_COLUMNS
from combwm.results.labels import Labels, Title
from combwm.results.panels import learners
from combwm.results.sheets import Sheet, markdown_text
from combwm.simulation.measure_table import REGRET, MeasureEntry, entries, requested_entries

if TYPE_CHECKING:
    from combwm.results.report import Report

#: The columns of a result that `report.tex` shows. All of them would not fit a page.
_ON_A_PAGE = ("trials", "final_regret", "ci_low", "ci_high", "worst_tenth", "standing", "paper")
_GAME_ON_A_PAGE = ("trials", "final_regret")
_PLAYERS_ON_A_PAGE = ("setting", "game", "player", "learner", "regret", "standing", "mean_cost")
_SETTING = ("network", "decision_set", "environment")
_MARKS_NOTE = (
    "Mean final regret, with its 95% interval. The best is bold, and those that the trials cannot "
    "tell from it are italic.\n"
)
_RATIOS_NOTE = "Mean final regret, divided by that of uniform play in the same setting.\n"


def file_name(name: str, ending: str) -> str:
    """Return the name of a report's file. A measure's name may hold any character."""
    return f"report_{quote(name, safe='=')}.{ending}"


def _unequal_feedback(report: Report) -> bool:
    return len({naming.sees(result) for result in report.results}) > 1


def _page_table(report: Report) -> Sheet:
    """Return the main table with only the settings and the main columns of each result."""
    rows = list(report.short_table.rows)
    feedback = ["sees"] if _unequal_feedback(report) else []
    for number, result in enumerate(report.results):  # Their rows come first.
        further = [x.name for x in entries([result]).values() if x.games_only or x.requested]
        further += [f"{name}_missing" for name in further]
        figures = _GAME_ON_A_PAGE if result.players > 1 else _ON_A_PAGE
        shown = {*report.key_columns(result.config), *figures, *further, *feedback}
        rows[number] = {
            name: Title(cell) if name in _SETTING else cell
            for name, cell in rows[number].items()
            if name in shown
        }
    return Sheet(rows)


def _learners(report: Report, entry: MeasureEntry) -> Sheet:
    """Return the table by learner, with a last row for the learners' feedback if that differs."""
    sheet = comparisons.with_missing(report.compare(entry.name), report.grid, entry)
    seen = {name: naming.sees(one) for name, one in learners(report.grid).items()}
    last = [{"setting": "sees", **seen}] if _unequal_feedback(report) else []
    return Sheet([*sheet.rows, *last], sheet.marks, sheet.margins)


def _compact(sheet: Sheet) -> Sheet:
    """Return a table without the column of settings, if there is only one setting."""
    if len({row["setting"] for row in sheet.rows}) > 1:
        return sheet
    return sheet.only(*(name for name in sheet.columns if name != "setting"))


def _with_margins(sheet: Sheet, value: str, low: str, high: str) -> Sheet:
    """Return a table that shows `value` plus or minus a margin, without `low` and `high`."""
    margins = {(number, value): row[high] - row[value] for number, row in enumerate(sheet.rows)}
    kept = (name for name in sheet.columns if name not in (low, high))
    return Sheet(sheet.rows, sheet.marks, margins).only(*kept)


def _summary(report: Report, labels: Labels) -> Sheet:
    headings = {
        labels.heading(one.name, one.label): one for one in requested_entries(report.results)
    }
    return comparisons.summary(report.grid, {REGRET.final_label: REGRET} | headings)


def _ratios(report: Report) -> Sheet:
    sheet = report.compare("ratio_to_uniform")
    return sheet.only(*(name for name in sheet.columns if name != "uniform"))


def _markdown(report: Report, pictures: Sequence[str]) -> str:
    parts = ["# Report\n", *(f"{markdown_text(note)}\n" for note in report.notes)]
    if report.differences.rows:
        parts += [_MARKS_NOTE, _learners(report, REGRET).markdown()]
    if report.ranking.rows:
        parts += [_RATIOS_NOTE, report.ranking.markdown(), _ratios(report).markdown()]
    if report.table.rows:
        parts.append(report.short_table.markdown())
    for entry in requested_entries(report.results):
        parts.append(f"## {markdown_text(entry.label)} at the last round\n")
        parts.append(_learners(report, entry).markdown())
    if report.horizons.rows:
        parts += ["## Growth of final regret with the horizon\n", report.horizons.markdown()]
    if report.players.rows:
        parts += ["## Players\n", report.players.markdown()]
    if report.problems:
        parts.append("## Jobs without a full result\n")
        parts.append("".join(f"- {markdown_text(problem)}\n" for problem in report.problems))
    for name in pictures:
        shown = quote(name, safe="=")
        parts.append(f"![{shown}]({quote(file_name(name, 'png'), safe='=')})\n")
    if report.differences.rows:
        parts += ["## Paired differences in final regret\n", report.differences.markdown()]
    return "\n".join(parts)


def texts(report: Report, pictures: Sequence[str], labels: Labels) -> dict[str, str]:
    """Return the contents of each file by its name. `pictures` has the names of the figures."""
    found = {
        "report.md": _markdown(report, pictures),
        "report.csv": report.table.csv(),
        "report.tex": _page_table(report).labelled_latex(labels),
    }

    def add(name: str, sheet: Sheet, on_a_page: Sheet) -> None:
        if sheet.rows:
            found[file_name(name, "csv")] = sheet.csv()
            found[file_name(name, "tex")] = _compact(on_a_page).labelled_latex(labels)

    if report.results:
        summary = _compact(_summary(report, labels))
        found[file_name("summary", "tex")] = summary.labelled_latex(labels)
    for entry in (REGRET, *requested_entries(report.results)):
        ending = f"_{entry.name}" if entry.requested else ""
        gaps = comparisons.differences(report.grid, entry)
        if gaps.rows or entry.requested:
            by_learner = _learners(report, entry).labelled_latex(labels)
            found[file_name(f"learners{ending}", "tex")] = by_learner
        add(f"differences{ending}", gaps, _with_margins(gaps, "difference", "low", "high"))
    add("horizons", report.horizons, _with_margins(report.horizons, *EXPONENT_COLUMNS))
    if report.ranking.rows:
        ratios = _ratios(report)
        add("ratios", ratios, ratios)
        found[file_name("ranking", "csv")] = report.ranking.csv()
        found[file_name("ranking", "tex")] = report.ranking.labelled_latex(labels)
    add("players", report.players, report.players.only(*_PLAYERS_ON_A_PAGE))
    return found
