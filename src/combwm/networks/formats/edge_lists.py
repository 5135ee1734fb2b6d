"""The reader of edge lists, as CSV or separated by white space. A header is optional."""

import ast
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from combwm.checks import Label
from combwm.errors import InputError
from combwm.files.tables import Row, Table, is_summary, is_unit, key, readings
from combwm.files.text import TextFile
from combwm.networks.formats.draft import Draft, Link
from combwm.networks.formats.guesses import ADD_HEADER, check_guess, links_meet, refuse_sections
from combwm.networks.formats.matrices import refuse_matrix
from combwm.networks.lengths import USUAL_LENGTHS

_NODE_WORDS = "node|vertex|id|name|city|site|station|stop|addr|address|ip|host"
_FROM = rf"(?:\w+_)?(?:source|src|from|origin|tail|start|init)(?:_?(?:{_NODE_WORDS}))*|a_?node"
_TO = rf"(?:\w+_)?(?:target|dst|dest|destination|to|head|end|term)(?:_?(?:{_NODE_WORDS}))*|b_?node"
#: Patterns for the names of a link's two ends. The second pair adds short forms, which other
#: columns may match too.
_END_NAMES = [
    (_FROM, _TO),
    (rf"{_FROM}|u|[^\W\d]{{2,}}_?1|\w{{2,}}_a", rf"{_TO}|v|[^\W\d]{{2,}}_?2|\w{{2,}}_[bz]"),
]
_WITH_DICT = re.compile(r"(\S+)\s+(\S+)\s+(\{.*\})")
#: A node number as a spreadsheet may show it: 12, 12.00 or 1,200.
_WHOLE = re.compile(
    r"(0|-?[1-9][0-9]{0,30}|(?P<grouped>[1-9][0-9]{0,2}(?:[.,'\s][0-9]{3}){1,9}))(?:[.,]00?)?"
)
#: A node number as numpy.savetxt writes it, or a format such as %f.
_FLOAT = re.compile(r"-?[0-9]\.[0-9]+[eE][-+][0-9]{2,3}|-?[0-9]+\.0{4,}")
_HEADER_WITHIN = 50
_NOT_NODES = {"", "id", "index", "edge", "link", *USUAL_LENGTHS}
#: How numpy 2 writes a number, and a name in a list of links.
_NUMPY = re.compile(r"""(?:np|numpy)\.(?:(?:float|u?int)\d+|str_)\(([^()]*)\)|np\.(True|False)_""")
#: A row of units has cells like these in the columns of the two ends.
_NO_NODE = re.compile(r"-*|[(\[].*[)\]]")


def end_columns(cells: list[str]) -> list[int] | None:
    """Return the columns of a link's two ends if these cells name them, and otherwise None."""
    names = [key(cell) for cell in cells]
    if "source" in names and "target" in names:
        return [names.index("source"), names.index("target")]
    for patterns in _END_NAMES:
        found = [[i for i, name in enumerate(names) if re.fullmatch(end, name)] for end in patterns]
        if all(len(places) == 1 for places in found) and not any(map(readings, cells)):
            return [places[0] for places in found]
    return None


def _named_header(table: Table) -> tuple[Row, list[int]] | None:
    """Find an early row that names both ends in words that are not nodes, and their columns."""
    first = list(islice(table.rows(), _HEADER_WITHIN))
    for row in first:
        ends = end_columns(row.cells)
        below = [other for other in table.rows(row.line) if not other.comment] if ends else []
        if ends and not (row.comment and below and len(below[0].cells) != len(row.cells)):
            names = {row.cells[end] for end in ends}
            above = [o for o in first if o.line < row.line and not o.comment]
            others = (o.cells for o in below + above if o.cells != row.cells)
            plain = {key(name) for name in names} == {"source", "target"}
            if plain or not any(names & set(cells) for cells in others):
                return row, ends
    return None


def _counting_header(file: TextFile, rows: list[Row]) -> Row | None:
    """Return a first row such as 0,1,2 if it is pandas' default header, or None if it is a link."""
    first, *rest = rows
    if any(not readings(cell) for row in rest for cell in row.cells[:2]):
        return first
    # pandas writes a column of floats with a point in every cell, and so would not write "2".
    for place in range(2, len(first.cells)):
        if all(re.search(r"\d[.,]\d", "".join(row.cells[place : place + 1])) for row in rest):
            file.warn(
                f"line {first.line} is taken for the header that pandas writes. If it is a link, "
                "put the line source,target,length above it."
            )
            return first
    from_zero = any("0" in row.cells[:2] for row in rest)
    message = (
        "this may be a link, or the header that pandas gives to columns without names. Put a "
        "header with source and target above it, or in its place."
    )
    if str(file.path).lower().endswith((".csv", ".tsv")) or "," in file.text or "\t" in file.text:
        if not from_zero and len(first.cells) > 2:
            raise file.error(first.line, message)
        file.warn(f"line {first.line} is read as a link, but {message}")
    return None


def _unnamed_header(file: TextFile, rows: list[Row]) -> Row | None:
    """Return the first row if it has words where all the others have numbers, or else None."""
    first, *rest = rows
    numeric = [
        bool(rest) and all(i < len(row.cells) and readings(row.cells[i]) for row in rest)
        for i in range(len(first.cells))
    ]
    if first.cells == [str(place) for place in range(len(first.cells))] and rest:
        return _counting_header(file, rows)
    worded = [not readings(cell) for cell in first.cells]
    if any(
        end in row.cells[:2] for row in rest if row.cells != first.cells for end in first.cells[:2]
    ):
        return None
    if all(worded) and (any(numeric[2:]) or all(numeric[:2])):
        if len(first.cells) > 3 or _NOT_NODES & set(map(key, first.cells[:2])):
            raise file.error(first.line, f"it is not clear which columns are nodes. {ADD_HEADER}")
        return first
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    alone = [row for row in rows if all(uses[cell] == 1 for cell in row.cells[:2])]
    if all(worded) and rest and alone == [first]:
        raise file.error(first.line, f"this may be a header or a link. {ADD_HEADER}")
    return None


class _Layout(NamedTuple):
    header: Row | None
    ends: list[int]  #: the columns of a link's two ends
    names: list[str]  #: the names of all columns
    after: int  #: the last line above the data
    #: If the ends are guessed, these are the rows above the table and any first row of data.
    doubtful: list[Row] | None = None


def _layout(table: Table) -> _Layout:
    if named := _named_header(table):
        return _Layout(*named, named[0].cells, named[0].line)
    rows = [row for row in table.rows() if not row.comment]
    refuse_matrix(table.file, rows)
    start = next((i for i, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), None)
    if start is None:
        raise table.file.error(None, "no row has two nodes. Write one link a row, such as a,b,1.5.")
    refuse_sections(table.file, rows)
    for title in rows[:start]:
        if any(title.cells[-1] in row.cells[:2] for row in rows[start:]):
            raise table.file.error(title.line, "a link needs two nodes. Add the other one.")
    first = rows[start]
    indexed = first.cells[:3] == ["", "0", "1"]  # pandas' numbers for the rows and the columns.
    header = first if indexed else _unnamed_header(table.file, rows[start:])
    if header and not indexed and header.cells[0] != "0":
        return _Layout(header, [0, 1], header.cells, header.line, rows[:start])
    width = Counter(len(row.cells) for row in rows[start:]).most_common(1)[0][0]
    names = [*[""] * (2 + indexed), "weight", *(f"column{n}" for n in range(4, width + 1))]
    after = first.line if header else first.line - 1
    doubtful = rows[:start] if header else rows[: start + 1]
    return _Layout(
        header, [indexed, indexed + 1], names[: max(width, 2 + indexed)], after, doubtful
    )


def _table_links(table: Table) -> tuple[set[str], list[Link]]:
    """Return the names of the columns, and the links."""
    header, ends, names, after, doubtful = _layout(table)
    keys = [key(name) for name in names]
    for name, count in Counter(filter(None, keys)).items():
        if count > 1:
            raise table.file.error(after, f"{count} columns are called {name!r}. Rename one.")
    links: list[Link] = []
    for number, (line, cells, _) in enumerate(table.body(header, len(names), after)):
        nameless = all(_NO_NODE.fullmatch(cells[end]) for end in ends)
        if header and not number and nameless and all(map(is_unit, cells)):
            continue
        if not all(cells[end] for end in ends):
            raise table.file.error(line, "a link needs two nodes. Complete or remove the row.")
        numbered = links and type(links[-1].attributes.get(keys[0])) is float
        if numbered and is_summary(cells[0]):
            raise table.file.error(line, "this is a summary, not a link. Remove the row.")
        attributes: dict[str, Any] = {
            name: table.number(line, cell) if readings(cell) else cell
            for place, (name, cell) in enumerate(zip(keys, cells, strict=True))
            if place not in ends and name and cell
        }
        one_way = str(attributes.get("type")).lower() == "directed"  # As Gephi writes it.
        links.append(Link(cells[ends[0]], cells[ends[1]], attributes, one_way, line))
    if doubtful is not None:
        check_guess(table.file, doubtful, links)
    return set(filter(None, keys)), links


def _sensible_links(table: Table) -> list[Link] | None:
    """Return the links if the whole table parses with its delimiter, without giving warnings."""
    table.file = table.file.silenced()
    with suppress(InputError):
        links = _table_links(table)[1]
        weights = (link.attributes.get("weight", 0.0) for link in links)
        if _named_header(table) or all(type(weight) is float for weight in weights):
            return links
    return None


def _best_table(file: TextFile) -> Table:
    """Return the table split by the delimiter that fits best. Names may hold commas or spaces."""
    usual = Table(file)
    found = {one: _sensible_links(Table(file, one)) for one in usual.other_separators}
    if not (sensible := {one: links for one, links in found.items() if links}):
        return usual
    if links := _sensible_links(Table(file, usual.delimiter)):
        if usual.delimiter != "," or str(file.path).lower().endswith(".csv"):
            return usual
        sensible[usual.delimiter] = links
    likely = {one: links for one, links in sensible.items() if links_meet(links)} or sensible
    (first, links), *others = likely.items()
    for other, different in others:
        if different != links:
            raise file.error(
                None,
                f"its cells may be separated by {first!r} or by {other!r}, which give different "
                "links. Add a header such as source,target,length, with the one that is meant.",
            )
    return Table(file, first)


def _dict_link(file: TextFile, number: int, line: str) -> Link:
    """Parse a line in the form that `networkx.write_edgelist` writes."""
    try:
        if not (parts := _WITH_DICT.fullmatch(line)):
            raise InputError
        text = _NUMPY.sub(lambda found: found[1] or found[2], parts[3])
        text = re.sub(r"(?<=: )(-?inf|nan)(?=[,}])", r"'\1'", text)
        attributes = {str(name): value for name, value in ast.literal_eval(text).items()}
    except (AttributeError, MemoryError, RecursionError, SyntaxError, TypeError, ValueError):
        raise file.error(number, "expected a line like a b {'weight': 1.5}. Correct it.") from None
    return Link(parts[1], parts[2], attributes, False, number)


def read_edge_list(file: TextFile) -> Draft:
    """Read one link from each row. Nodes are ints if all are whole numbers, and otherwise text.

    The draft has no list of nodes yet. `set_directions` makes it, since it may close some links.
    """
    lines = [(number, line) for number, line in file.lines() if not line.startswith("#")]
    if lines and re.fullmatch(r"[^,;]*\s\{.*\}", lines[0][1]):
        links = [_dict_link(file, number, line) for number, line in lines]
        columns = {name for link in links for name in link.attributes}
    else:
        columns, links = _table_links(_best_table(file))
    names: dict[Label, Label] = {end: end for link in links for end in link[:2]}
    numbers = [_WHOLE.fullmatch(name) for name in names]
    if all(_FLOAT.fullmatch(name) and float(name).is_integer() for name in names):
        if all(abs(float(name)) < 2**53 for name in names):
            names = {name: int(float(name)) for name in names}
    elif all(numbers) and not all(match and match["grouped"] for match in numbers):
        names = {match[0]: int(re.sub(r"[^-\d]", "", match[1])) for match in numbers if match}
    return Draft(
        links=[link._replace(tail=names[link.tail], head=names[link.head]) for link in links],
        columns=columns,
    )
