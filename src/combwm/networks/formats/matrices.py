"""Detection of an adjacency matrix, which could otherwise be misread as a list of links."""

from combwm.files.tables import Row, readings
from combwm.files.text import TextFile

_NO_LINK = {"", "-", "inf", "nan", "na"}
_REMEDY = (
    "Write one link a row, under the header source,target,length. From a matrix, "
    "networkx.from_numpy_array or from_pandas_adjacency makes a graph."
)


def _values(cells: list[list[str]], width: int) -> list[list[float]] | None:
    """Return the cells as numbers, with 0 for no link, or None unless they fit `width` columns."""
    rows = []
    for row in cells:
        if len(row) > width or not all(c.lower() in _NO_LINK or readings(c) for c in row):
            return None
        rows.append([min(readings(c).values(), default=0) for c in row] + [0] * (width - len(row)))
    return rows


def _is_labelled(cells: list[list[str]]) -> bool:
    """Return whether the first row and the first column hold the same names."""
    top, *body = cells
    names = [row[0] for row in body]
    alike = (
        len(body) > 1
        and len(top) - len(body) in (0, 1)
        and sorted(top[-len(body) :]) == sorted(names)
    )
    distinct = len(set(names)) == len(names) and (
        len(body) > 2 or len(top) == 2 or not readings(top[0])
    )
    values = _values([row[1:] for row in body], len(body)) if alike and distinct else None
    # pandas numbers the rows and the columns of a list of three links in just this way.
    return values is not None and (
        len(body) > 4 or names[0] != "0" or _is_bare([r[1:] for r in body])
    )


def _is_bare(cells: list[list[str]]) -> bool:
    """Return whether unlabelled cells look like an adjacency matrix.

    They must form a square of numbers. Up to 4 rows could be links by chance, so these must also be
    symmetric, have a zero diagonal, or hold only 0 and 1.
    """
    n = len(cells)
    values = _values(cells, n) if n > 2 and max(map(len, cells)) >= n - 1 else None
    if values is None or (max(map(len, cells)) < n and n == 3):
        return False
    symmetric = all(values[i][j] == values[j][i] for i in range(n) for j in range(i))
    hollow = not any(values[i][i] for i in range(n))
    return n > 4 or symmetric or hollow or all(x in (0, 1) for row in values for x in row)


def refuse_matrix(file: TextFile, rows: list[Row]) -> None:
    """Raise an error if the rows, perhaps under a title or a header, are an adjacency matrix."""
    cells = [row.cells for row in rows]
    for skipped in range(min(len(cells), 3)):
        table = cells[skipped:]
        titled = all(len(row) == 1 for row in cells[: max(skipped - 1, 0)])
        above = cells[skipped - 1] if skipped else [""]
        named = len(above) == 1 or (len(above) == len(table) and len(set(above)) == len(above))
        if titled and named and (_is_labelled(table) or _is_bare(table)):
            raise file.error(rows[skipped].line, f"this looks like an adjacency matrix. {_REMEDY}")
