"""Tables as aligned text, Markdown, LaTeX and CSV, with a user's text escaped in each."""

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

#: The marks of a cell: the best of its row, and one that is statistically tied with the best.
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
    """Format a measured number to three or more significant digits."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:#.3g}".rstrip(".")


def _cell(value: object) -> str:
    if _absent(value):
        return "-"
    if isinstance(value, float):
        return number_text(value)
    return f"{value:,}" if type(value) is int else " ".join(str(value).split())


def markdown_text(text: str) -> str:
    """Escape text for Markdown."""
    return re.sub(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def latex_text(text: str) -> str:
    """Escape text for LaTeX. A negative number gets a proper minus sign."""
    if re.fullmatch(r"-[\d.,]+(e[-+]\d+)?", text):
        return "$-$" + text[1:]
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(_LATEX_ESCAPES)))


def relabelled(text: str, labels: Mapping[str, str]) -> str:
    """Return the user's label for a name, or for each part of a list such as "mci, drift"."""
    if text in labels:
        return labels[text]
    return "".join(labels.get(part, part) for part in re.split(r"(, | vs |(?<=\d) x )", text))


def _csv_cell(value: object) -> Any:
    formula = r"\s*(?![-+]?[\d.]+(?:e[-+]?\d+)?$)[-+=@]"
    if isinstance(value, str) and re.match(formula, value):
        return "'" + value
    return "" if _absent(value) else value


class Sheet:
    """A table that can be written as plain text, Markdown, LaTeX or CSV.

    The tables of a `Report` are sheets, and you can also make your own. Every format but CSV rounds
    a float to three or more significant digits, and shows a missing value as a dash.

    Parameters
    ----------
    rows : list of dict
        The rows, each a mapping from the name of a column to a number, a string or None.
    marks : mapping, default=None
        The cells to highlight, as a mapping from (row number, column name) to "best" or "tied".
        Rows are counted from 0. The best cells are bold and the tied ones italic, or in plain text
        they follow a ``*`` and a ``~``. With None, no cell is highlighted.

    Attributes
    ----------
    rows : list of dict
        The rows. ``pandas.DataFrame(sheet.rows)`` converts them to a DataFrame.
    columns : list of str
        The names of the columns, in order of first appearance.

    See Also
    --------
    combwm.results.Report : The tables and figures of a folder of results.

    Examples
    --------
    >>> from combwm.results import Sheet
    >>> rows = [{"learner": "cucb", "regret": 41.27}, {"learner": "uniform", "regret": 1203.9}]
    >>> print(Sheet(rows, marks={(0, "regret"): "best"}).markdown())
    | learner | regret |
    | --- | ---: |
    | cucb | **41.3** |
    | uniform | 1,204 |
    """

    def __init__(
        self, rows: list[SheetRow], marks: Mapping[tuple[int, str], str] | None = None
    ) -> None:
        self.rows, self.marks = rows, dict(marks or {})
        self.columns = list(dict.fromkeys(column for row in rows for column in row))

    @classmethod
    def of(cls, frame: "pd.DataFrame") -> "Sheet":
        """Build a sheet from a pandas DataFrame.

        Parameters
        ----------
        frame : pandas.DataFrame
            The table. Its index is dropped.

        Returns
        -------
        sheet : Sheet
            A sheet with the same rows and columns.
        """
        return cls(frame.to_dict("records"))

    def only(self, *columns: str) -> "Sheet":
        """Return a sheet with only some of the columns.

        Parameters
        ----------
        *columns : str
            The names of the columns to keep, in the order in which they should appear. An unknown
            name gives a column of missing values.

        Returns
        -------
        sheet : Sheet
            A new sheet, with the same rows and highlights.
        """
        rows = [{column: row.get(column) for column in columns} for row in self.rows]
        return Sheet(rows, self.marks)

    def _grid(
        self, escape: Callable[[str], str], forms: Mapping[str, str]
    ) -> tuple[list[list[str]], list[bool]]:
        """Return the padded cells, header first, and whether each column is aligned right."""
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
        """Format the table as aligned plain text, which is also what ``print`` shows.

        Returns
        -------
        text : str
            A line for the header, and one for each row.
        """
        return "\n".join("  ".join(row).rstrip() for row in self._grid(str, _TEXT_MARKS)[0])

    def markdown(self) -> str:
        """Format the table as Markdown.

        Returns
        -------
        text : str
            A pipe table, with special characters escaped.
        """
        grid, right = self._grid(markdown_text, _MARKDOWN_MARKS)
        grid.insert(1, ["---:" if flush else "---" for flush in right])
        return "".join(f"| {' | '.join(cell.strip() for cell in row)} |\n" for row in grid)

    def latex(self, labels: Mapping[str, str] | None = None) -> str:
        """Format the table as LaTeX.

        Parameters
        ----------
        labels : mapping of str to str, default=None
            Text to show in place of a name in the header or the cells, such as
            ``{"kalman_ts": "Ours"}``. With None, nothing is replaced.

        Returns
        -------
        text : str
            A ``tabular`` environment, which needs the package booktabs. Special characters are
            escaped, in the labels too.
        """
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
        """Format the table as CSV, with numbers at full precision.

        Returns
        -------
        text : str
            The table with its header. A missing value is an empty cell, and text that a spreadsheet
            would run as a formula gets a leading apostrophe.
        """
        stream = io.StringIO()
        rows: list[list[Any]] = [
            self.columns,
            *([row.get(name) for name in self.columns] for row in self.rows),
        ]
        csv.writer(stream, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
        return stream.getvalue()
