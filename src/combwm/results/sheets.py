"""Tables as aligned text, Markdown, LaTeX and CSV. A user's text stays text in each."""

import csv
import io
import math
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


#: A table's cells by column: numbers, text or None.
SheetRow = dict[str, Any]

#: The marks of a cell: the best of its row, and one that cannot be told from that.
BEST, TIED = "best", "tied"
_TEXT_MARKS = {BEST: "*{}", TIED: "~{}"}
_MARKDOWN_MARKS = {BEST: "**{}**", TIED: "*{}*"}
_LATEX_MARKS = {BEST: r"\textbf{{{}}}", TIED: r"\textit{{{}}}"}
_LATEX_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*`"},  # After a line's end, [ and * are its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def _absent(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def number_text(value: float) -> str:
    """A measured number, to three or more significant digits."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:#.3g}".rstrip(".")


def _cell(value: object) -> str:
    if _absent(value):
        return "-"
    if isinstance(value, float):
        return number_text(value)
    return f"{value:,}" if type(value) is int else " ".join(str(value).split())


def markdown_text(text: str) -> str:
    """Text with nothing that Markdown would act on."""
    return re.sub(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def latex_text(text: str) -> str:
    """Text with nothing that LaTeX would act on. A negative number gets a minus sign."""
    if re.fullmatch(r"-[\d.,]+(e[-+]\d+)?", text):
        return "$-$" + text[1:]
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(_LATEX_ESCAPES)))


def relabelled(text: str, labels: Mapping[str, str]) -> str:
    """The user's label for a name, or for each part of a list such as "mci, drift"."""
    if text in labels:
        return labels[text]
    return "".join(labels.get(part, part) for part in re.split(r"(, | vs |(?<=\d) x )", text))


def _csv_cell(value: object) -> Any:
    formula = r"\s*(?![-+]?[\d.]+(?:e[-+]?\d+)?$)[-+=@]"
    if isinstance(value, str) and re.match(formula, value):
        return "'" + value
    return "" if _absent(value) else value


class Sheet:
    """Rows as dicts. The columns are their keys, in order of appearance.

    `marks` maps a cell, as (row number, column), to "best" or "tied". These are bold and italic,
    or in plain text follow a * and a ~.
    """

    def __init__(
        self, rows: list[SheetRow], marks: Mapping[tuple[int, str], str] | None = None
    ) -> None:
        self.rows, self.marks = rows, dict(marks or {})
        self.columns = list(dict.fromkeys(column for row in rows for column in row))

    @classmethod
    def of(cls, frame: "pd.DataFrame") -> "Sheet":
        """The sheet of a pandas DataFrame."""
        return cls(frame.to_dict("records"))

    def only(self, *columns: str) -> "Sheet":
        """The same rows with just these columns."""
        rows = [{column: row.get(column) for column in columns} for row in self.rows]
        return Sheet(rows, self.marks)

    def _grid(
        self, escape: Callable[[str], str], forms: Mapping[str, str]
    ) -> tuple[list[list[str]], list[bool]]:
        """Padded cells, the header first, and whether each column is aligned right."""
        columns, right = [], []
        for name in self.columns:
            values = [row.get(name) for row in self.rows]
            cells = [escape(_cell(name))]
            for number, value in enumerate(values):
                form = forms.get(self.marks.get((number, name), ""), "{}")
                cells.append(form.format(escape(_cell(value))))
            right.append(any(isinstance(value, int | float) for value in values))
            width = max(map(len, cells))
            columns.append(
                [cell.rjust(width) if right[-1] else cell.ljust(width) for cell in cells]
            )
        return [list(row) for row in zip(*columns, strict=True)], right

    def text(self) -> str:
        """For a terminal."""
        return "\n".join("  ".join(row).rstrip() for row in self._grid(str, _TEXT_MARKS)[0])

    def markdown(self) -> str:
        """As a pipe table."""
        grid, right = self._grid(markdown_text, _MARKDOWN_MARKS)
        grid.insert(1, ["---:" if flush else "---" for flush in right])
        return "".join(f"| {' | '.join(cell.strip() for cell in row)} |\n" for row in grid)

    def latex(self, labels: Mapping[str, str] | None = None) -> str:
        """As a `tabular` for the package booktabs. `labels` replace names, in heads and cells."""
        grid, right = self._grid(
            lambda text: latex_text(relabelled(text, labels or {})), _LATEX_MARKS
        )
        rows = [" & ".join(row) + r" \\" for row in grid]
        alignment = "".join("r" if flush else "l" for flush in right) or "l"
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *rows[:1], r"\midrule"]
        return "\n".join([*lines, *rows[1:], r"\bottomrule", r"\end{tabular}", ""])

    _repr_markdown_ = markdown
    __repr__ = text

    def csv(self) -> str:
        """With every digit. Text that a spreadsheet would run as a formula gets a leading '."""
        stream = io.StringIO()
        rows: list[list[Any]] = [
            self.columns,
            *([row.get(name) for name in self.columns] for row in self.rows),
        ]
        csv.writer(stream, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
        return stream.getvalue()
