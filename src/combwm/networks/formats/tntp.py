"""The reader of TNTP files, the format of Transportation Networks for Research."""

import re

from combwm.files.tables import key
from combwm.files.text import TextFile
from combwm.networks.formats.draft import Draft, Link, real, require_count, whole

_COLUMNS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
#: An infinite or undefined value is refused only if its column is used as the length.
_ENDLESS = re.compile(r"[-+]?(?:inf|infinity|nan|\d+\.?\d*e\+?[1-9]\d\d)", re.IGNORECASE)
_ALIASES = {"fftt": "free_flow_time", "speed_limit": "speed", "type": "link_type"}


def _columns(comment: str, count: int) -> list[str]:
    """Return names for `count` values, from the header if it has as many, or the standard ones."""
    for separator in ("\t", None):
        names = [name for cell in comment.split(separator) if (name := key(cell))]
        if len(names) == count + 2 and names[2] in _COLUMNS and "length" in names:
            return [_ALIASES.get(name, name) for name in names[2:]]
    return [*_COLUMNS, *(f"column{place + 3}" for place in range(len(_COLUMNS), count))][:count]


def _with_empty_cells(line: str, words: list[str], comment: str) -> list[str]:
    """Return a row's tab-separated cells if some are empty and they fit the header, or `words`."""
    row = line.partition("~")[0].partition(";")[0]
    cells = [cell.strip() for cell in row.removesuffix("\t").split("\t")]
    names = [cell for cell in comment.split("\t") if key(cell)]
    width = len(names) if len(names) > 2 else len(_COLUMNS) + 2
    return cells if len(words) < len(cells) == width else words


def read_tntp(file: TextFile) -> Draft:
    """Read directed links. Nodes below the first through node are zones that no path may cross."""
    draft, comment, columns = Draft(), "", None
    declared: dict[str, int] = {}
    for number, line in file.lines():
        tag = re.fullmatch(r"<([^>]*)>(.*)", line)
        name = key(tag[1] if tag else line.split()[0])
        if name in ("total_od_flow", "origin"):
            raise file.error(number, "this is a trips file, with no links. Use the _net.tntp file.")
        if tag:
            if name in ("number_of_links", "first_thru_node"):
                declared[name] = whole(file, number, tag[2].partition("~")[0].strip())
        elif line.startswith("~"):
            comment = line
        elif words := line.partition("~")[0].replace(";", " ").split():
            if "number_of_links" not in declared:
                raise file.error(
                    number, "no <NUMBER OF LINKS> comes before this row. Use the _net.tntp file."
                )
            words = _with_empty_cells(line, words, comment)
            columns = columns or _columns(comment, max(len(words) - 2, 1))
            if len(words) != len(columns) + 2:
                raise file.error(
                    number,
                    f"there are {len(words)} values where a link has {len(columns) + 2}. "
                    "Give every link all its columns.",
                )
            tail, head = (whole(file, number, word) for word in words[:2])
            values = {
                name: float(word) if _ENDLESS.fullmatch(word) else real(file, number, word)
                for name, word in zip(columns, words[2:], strict=True)
                if word
            }
            draft.links.append(Link(tail, head, values, True, number))
    require_count(file, "links", declared.get("number_of_links"), len(draft.links))
    draft.number_nodes(file, None)
    for node, data in draft.nodes.items():
        data["through"] = node >= declared.get("first_thru_node", 0)
    return draft
