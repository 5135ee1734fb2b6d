"""Tables as aligned text, Markdown, LaTeX and CSV, with a user's text escaped in each."""

import csv
import io
import math
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from combwm.results.labels import FORMULA, Labels, Title

if TYPE_CHECKING:
    import pandas as pd


#: A table's cells by column: numbers, text or None.
SheetRow = dict[str, Any]

#: The marks of a cell: the best of its row, and one that is statistically tied with the best.
BEST, TIED = "best", "tied"
#: An interval that is narrower than this share of its value is due to rounding.
_ROUNDING = 1e-9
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
    if isinstance(value, Title):
        return Title(" ".join(value.split()))
    return f"{value:,}" if type(value) is int else " ".join(str(value).split())


def markdown_text(text: str) -> str:
    """Escape text for Markdown."""
    return re.sub(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def latex_text(text: str) -> str:
    """Escape text for LaTeX. A negative number gets a proper minus sign."""
    if re.fullmatch(r"-[\d.,]+(e[-+]\d+)?", text):
        return "$-$" + text[1:]
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(_LATEX_ESCAPES)))


def _latex_label(text: str) -> str:
    """Return the LaTeX for a label that may hold TeX.

    The text outside its formulas is escaped, unless that text has a backslash and so is TeX too.
    """
    parts = FORMULA.split(text)
    if "\\" not in "".join(parts[::2]):
        parts[::2] = map(latex_text, parts[::2])
    return re.sub(r"(?<!\\)[%&#]", r"\\\g<0>", "".join(parts))  # These would break the table.


def latex_name(name: str, labels: Labels) -> str:
    """Return the LaTeX for a name, with the user's labels applied."""
    pieces = labels.pieces(name)
    if not any(piece.is_tex for piece in pieces):
        return latex_text("".join(piece.text for piece in pieces))
    return "".join(_latex_label(text) if is_tex else latex_text(text) for text, is_tex in pieces)


def _margin_text(value: float, margin: float) -> str:
    """Format half the width of an interval with the value's decimals, or more if it needs them."""
    text = number_text(value)
    if "e" in text or not value:
        return number_text(margin)
    decimals = len(text.partition(".")[2])
    if margin > _ROUNDING * abs(value):
        decimals = max(decimals, -math.floor(math.log10(margin)))
    return f"{margin:,.{decimals}f}"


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
    margins : mapping, default=None
        Half the width of the confidence interval of some numbers, by (row number, column name).
        Every format but CSV shows it after a plus-minus sign. With None, there are no intervals.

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
        self,
        rows: list[SheetRow],
        marks: Mapping[tuple[int, str], str] | None = None,
        margins: Mapping[tuple[int, str], float] | None = None,
    ) -> None:
        self.rows, self.marks, self.margins = rows, dict(marks or {}), dict(margins or {})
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
            A new sheet, with the same rows, highlights and intervals.
        """
        rows = [{column: row.get(column) for column in columns} for row in self.rows]
        return Sheet(rows, self.marks, self.margins)

    def _grid(
        self, escape: Callable[[str], str], forms: Mapping[str, str], plus_minus: str = "±"
    ) -> tuple[list[list[str]], list[bool]]:
        """Return the padded cells, header first, and whether each column is aligned right."""
        columns, right = [], []
        for name in self.columns:
            values = [row.get(name) for row in self.rows]
            cells = [escape(_cell(name))]
            for number, value in enumerate(values):
                form = forms.get(self.marks.get((number, name), ""), "{}")
                cells.append(form.format(escape(_cell(value))))
                margin = self.margins.get((number, name), math.nan)
                if not _absent(margin) and isinstance(value, int | float) and not _absent(value):
                    cells[-1] += f" {plus_minus} {_margin_text(value, margin)}"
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

    def latex(self, labels: Mapping[str, str] | None = None, *, math: bool = False) -> str:
        """Format the table as LaTeX.

        Parameters
        ----------
        labels : mapping of str to str, default=None
            Text to show in place of a name in the header or the cells, such as
            ``{"kalman_ts": "Ours"}``. With None, nothing is replaced.
        math : bool, default=False
            Whether the labels may hold TeX, such as ``$\\alpha$``.

        Returns
        -------
        text : str
            A ``tabular`` environment, which needs the package booktabs. Special characters are
            escaped, and so are those of the labels unless ``math`` is set.
        """
        return self.labelled_latex(Labels(labels, math))

    def labelled_latex(self, labels: Labels) -> str:
        """Return `latex`, and note in `labels` which of them were used.

        :meta private:
        """
        grid, right = self._grid(lambda text: latex_name(text, labels), _LATEX_MARKS, r"$\pm$")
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
