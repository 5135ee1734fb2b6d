"""A reader of tables that spreadsheets and scripts save, with any delimiter or decimal mark."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from combwm.checks import LARGEST
from combwm.files.text import TextFile
from combwm.files.units import split_unit

#: The delimiters are in order of preference. A space stands for any white space.
_DELIMITERS = "\t;|, "
_SNIFFED_LINES = 200
#: A quoted cell may run over several lines.
_QUOTED_CELL = re.compile(r'(?<![^\n\t;|,])"(?:[^"]|"")*"(?![^\n\t;|,])')
#: _RULE matches the lines that psql and MySQL draw around a table. _FRAME also matches row counts.
_RULE = re.compile(r"\+?-+(\+-+)+\+?")
_FRAME = re.compile(rf"{_RULE.pattern}|\(\d+ rows?\)|\d+ rows? in set.*")
#: The lines that InfluxDB puts above each of its tables.
_ANNOTATION = re.compile(r"#(group[,;]false|datatype[,;]string|default[,;](_result)?[,;]).*")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')
_GROUPING = " '\u2019\u00a0\u202f"
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    """A row's stripped cells, without the empty ones at its end."""

    line: int
    cells: list[str]
    #: The line starts with # or %, which is not in `cells`. It may still be the header.
    comment: bool


def key(name: object) -> str:
    """Normalise a column or attribute name by dropping its case, punctuation and bracketed unit."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[][^(\[]*[)\]]", "", str(name).casefold())))


def is_unit(cell: str) -> bool:
    """Return whether a cell could be a unit, which has no digit except in a power such as m^2."""
    return not re.search(r"(?<![^\W\d_])(?<!\^)\d|\d\d", cell)


def is_summary(cell: str) -> bool:
    """Return whether a cell is the label of a summary row, such as "Total"."""
    return bool(re.fullmatch("(grand_)?total|sum|mean|average", key(cell)))


def readings(cell: str) -> dict[str, float]:
    """Return a cell's value under each decimal mark with which it is a valid number."""
    cell = cell.replace("\u2212", "-")
    return {
        mark: float(re.sub(rf"[^-+eE\d{mark}]", "", cell).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(cell)
    }


def _table_lines(file: TextFile) -> list[str]:
    """Return the file's lines, blanking those that a database prints around its tables."""
    if _JSON.match(file.text):
        raise file.error(
            None,
            "this is JSON, and a table is needed. Convert it to CSV, for instance with "
            "pandas.read_json, which takes lines=True for JSON Lines.",
        )
    lines = file.text.split("\n")
    ruled = any(_RULE.fullmatch(line.strip()) for line in lines[:_SNIFFED_LINES])
    ignored = _FRAME if ruled else _ANNOTATION
    return ["" if ignored.fullmatch(line.strip()) else line for line in lines]


class Table:
    """The rows of a delimited text file. By default the delimiter is the most regular one."""

    def __init__(self, file: TextFile, delimiter: str | None = None) -> None:
        self.file, self._lines = file, _table_lines(file)
        #: Other plausible delimiters, which split about as many rows into equally many cells.
        self.other_separators: list[str] = []
        if delimiter is not None:
            self.delimiter = delimiter
            return
        if hint := re.fullmatch(rf'"?sep=([{_DELIMITERS}])"?\W*', self._lines[0], re.IGNORECASE):
            self._lines[0], self.delimiter = "", hint[1]
            return
        scores = {delimiter: self._regularity(delimiter) for delimiter in _DELIMITERS}
        self.delimiter = max(scores, key=lambda delimiter: scores[delimiter][0])
        # "a b 1,5" is two names and a number, unless the file calls itself comma-separated.
        spaced = scores[" "] > scores[","] and not re.search(r"\D,|,\D", file.text)
        if self.delimiter == "," and spaced and not str(file.path).lower().endswith(".csv"):
            self.delimiter = " "
        elif regular := scores[self.delimiter][0]:
            others = _DELIMITERS.replace(self.delimiter, "")
            self.other_separators = [other for other in others if 2 * scores[other][0] >= regular]

    def _split(self, delimiter: str, lines: list[str]) -> Iterator[Row]:
        comments = set()

        def cleaned() -> Iterator[str]:
            for number, line in enumerate(lines, 1):
                if line.lstrip().startswith(("#", "%")):
                    comments.add(number)
                    line = line.lstrip().lstrip("#%")
                    line = line.replace('"', "") if line.count('"') % 2 else line
                if delimiter == " ":
                    line = " ".join(line.split()).partition(" # ")[0]
                yield line + "\n"

        reader, start = csv.reader(cleaned(), delimiter=delimiter, skipinitialspace=True), 1
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                while cells and not cells[-1]:
                    cells.pop()
                if reader.line_num > start and raw[-1].endswith("\n"):
                    raise csv.Error("a quotation mark is not closed")
                if cells:
                    yield Row(start, cells, start in comments)
                start = reader.line_num + 1
        except csv.Error as error:
            raise self.file.error(start, f"{error}. Check the quotation marks.") from None

    def _regularity(self, delimiter: str) -> tuple[int, int]:
        """Return how many of the first rows split into equally many cells, and that width."""
        widths: Counter[int] = Counter()
        text = _QUOTED_CELL.sub("x", "\n".join(self._lines[:_SNIFFED_LINES]))
        for line in text.split("\n"):
            plain = re.sub('"[^"]*"', "x", line)
            if not plain.lstrip().startswith(("#", "%")):
                widths[len(plain.split(None if delimiter == " " else delimiter))] += 1
        return max(((rows, width) for width, rows in widths.items() if width > 1), default=(0, 0))

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Iterate over the non-blank rows below line `after`."""
        return (row for row in self._split(self.delimiter, self._lines) if row.line > after)

    def body(self, header: Row | None, width: int, after: int) -> Iterator[Row]:
        """Yield the data rows below line `after`, padded to `width` cells."""
        worded = header and not all(map(readings, filter(None, header.cells)))
        for row in self.rows(after):
            if header and worded and row.cells == header.cells:  # Joined files repeat the header.
                continue
            if row.comment:
                glued = re.match(r"\s*[#%][^\s#%]", self._lines[row.line - 1])
                if glued and self.delimiter != " " and len(row.cells) == width:
                    raise self.file.error(
                        row.line,
                        "this may be a comment or a row. Put a space after its first character "
                        "for a comment, or put the first cell in quotation marks.",
                    )
            elif len(row.cells) > width or (self.delimiter == " " and len(row.cells) < width):
                raise self.file.error(
                    row.line,
                    f"there are {len(row.cells)} cells where the table has {width}. Fill every "
                    f"column, and put cells that hold {self.delimiter!r} in quotation marks.",
                )
            else:
                yield row._replace(cells=row.cells + [""] * (width - len(row.cells)))

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the file's unambiguous numbers use."""
        cells = (cell for row in self.rows() if not row.comment for cell in row.cells)
        found = (readings(split_unit(cell)[0]) for cell in cells)
        return {mark for values in found if len(values) == 1 for mark in values}

    @cached_property
    def _only_large_have_marks(self) -> bool:
        """Whether a mark may be a thousands separator: the longest unmarked number has 3 digits."""
        if self.delimiter == ",":
            return False
        rows = [row.cells[1:] for row in self.rows() if not row.comment][1:]
        digits = {len(cell) for cells in rows for cell in cells if cell.isdecimal()}
        return max(digits, default=0) == 3

    def number(self, line: int, cell: str) -> float:
        """Return the finite number in a cell, or raise an error that names the line."""
        values = readings(cell)
        if len(set(values.values())) > 1:  # Such as 1,234.
            usual = {",": {"."}, ";": {","}}.get(self.delimiter, {"."}) & set(cell)
            if len(marks := self._marks or usual) != 1:
                raise self.file.error(
                    line,
                    f"{cell!r} may mean {values['.']:g} or {values[',']:g}. Save the numbers "
                    "without thousands separators, and with one more decimal place.",
                )
            if not self._marks and self._only_large_have_marks:
                raise self.file.error(
                    line,
                    f"{cell!r} may mean {values['.']:g} or {values[',']:g}, since others "
                    "are whole. Save them without thousands separators, or with one more decimal.",
                )
            return values[min(marks)]
        value = next(iter(values.values()), math.nan)
        if not abs(value) <= LARGEST:
            found = f"{cell!r} is not a finite number" if cell else "a number is missing"
            raise self.file.error(line, f"{found}. Write a plain number there.")
        return value

    def plain_numbers(self, cells: list[str]) -> list[float] | None:
        """Convert cells quickly if all are plain numbers, and otherwise return None."""
        if self.delimiter not in ", " or not re.fullmatch(r"[-+.\deE]*", "".join(cells), re.ASCII):
            return None
        try:
            values = list(map(float, cells))
        except ValueError:
            return None
        return values if max(map(abs, values), default=0) <= LARGEST else None
