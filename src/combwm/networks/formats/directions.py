"""Rules that decide in which directions each link of a table may be travelled.

A table can say so in a column such as `oneway`, by the names of its columns, or by giving each
direction a value of its own, as `cost` and `reverse_cost` do. Any other column that looks like one
of these gets a warning.
"""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from combwm.files.tables import key
from combwm.files.text import TextFile
from combwm.networks.formats.draft import Draft, Link
from combwm.networks.formats.two_way_columns import Pair, looks_reversed, pairs_among
from combwm.networks.lengths import usual_length

ALONG, BOTH, AGAINST = 1, 0, -1
_TWO_WAY = ("is_bidirectional", "bidirectional", "two_way", "twoway")
_DIRECTIONS = ("oneway", "one_way", "directed", *_TWO_WAY)
_SENSES = {
    **dict.fromkeys(("true", "yes", "y", "t", "1"), ALONG),
    **dict.fromkeys(("false", "no", "n", "f", "0", "", "nan", "reversible", "alternating"), BOTH),
    **dict.fromkeys(("-1", "reverse"), AGAINST),
}
_LIKE_A_DIRECTION = re.compile(
    r"(^|_)(\w*dir|dirflag|\w*direct(ed|ion\w*)|(is)?(one|two|both|1|2)_?ways?)(_|$)"
)
GMNS_ENDS, _AEQUILIBRAE_ENDS = {"from_node_id", "to_node_id"}, {"a_node", "b_node"}
_TNTP_ENDS = {"init_node", "term_node"}
#: A direction counts as closed if its cost is this many times that of the opposite direction.
_PROHIBITIVE_RATIO = 1e4
#: A smaller ratio is enough from a cost of about a million, which means closed to pgRouting users.
_PROHIBITIVE_COST, _LEAST_RATIO = 999_999, 10


def _word(link: Link, column: str) -> str:
    value = link.attributes.get(column, "")
    return f"{value:g}" if type(value) is float else str(value).lower()


def _sense(file: TextFile, link: Link, column: str) -> int:
    word = _word(link, column)
    if word not in _SENSES or (column in _TWO_WAY and (not word or _SENSES[word] == AGAINST)):
        raise file.error(
            link.line,
            f"{column} is {link.attributes.get(column, '')!r}, which is not a direction. Write "
            "true or false, or rename the column.",
        )
    if column in _TWO_WAY:
        return ALONG if _SENSES[word] == BOTH else BOTH
    return _SENSES[word]


def _gmns_senses(file: TextFile, links: list[Link], column: str) -> list[int]:
    """Return the links' directions in GMNS, where a link is one-way unless it says otherwise.

    A one-way link always leads from its first node to its second.
    """
    blank = ("", "nan")
    senses = [ALONG if _word(x, column) in blank else _sense(file, x, column) for x in links]
    if column == "dir_flag" and AGAINST in senses:
        file.warn(
            f"line {links[senses.index(AGAINST)].line} has dir_flag -1. By the GMNS specification "
            "that reverses only the geometry, so the link is read from its first node to its "
            "second. If travel goes the other way, rename the column to `oneway`."
        )
        return [abs(sense) for sense in senses]
    return senses


def _is_traffic_table(columns: set[str]) -> bool:
    """Return whether the columns are those of TNTP or GMNS, in which every row is an arc."""
    if columns >= _TNTP_ENDS or (columns & {"free_flow_time", "fftt"} and "power" in columns):
        return True
    of_roads = columns & {"capacity", "lanes", "free_speed"}
    return columns >= GMNS_ENDS and bool(of_roads or any(n.startswith("vdf_") for n in columns))


def _stated_senses(file: TextFile, draft: Draft, filled: set[str]) -> list[int] | None:
    """Return each link's direction if a column gives it, and otherwise None."""
    links, columns = draft.links, draft.columns
    column = next((name for name in _DIRECTIONS if name in filled), None)
    if column in (None, "directed") and columns >= GMNS_ENDS | {"directed"}:
        return _each_row_once(links, _gmns_senses(file, links, "directed"))
    if column is not None:
        return _each_row_once(links, [_sense(file, link, column) for link in links])
    if "dir_flag" in columns:
        return _each_row_once(links, _gmns_senses(file, links, "dir_flag"))
    if columns >= _AEQUILIBRAE_ENDS | {"direction"}:
        words = [_word(link, "direction") for link in links]
        if set(words) <= {"1", "0", "-1"}:
            return [int(word) for word in words]
    if any(link.one_way for link in links):  # By Gephi's column `type`.
        return [ALONG if link.one_way else BOTH for link in links]
    return None


def _is_negative(value: Any) -> bool:
    return isinstance(value, int | float) and value < 0


def _is_prohibitive(cost: Any, other: Any) -> bool:
    if not isinstance(cost, int | float) or not isinstance(other, int | float) or other < 0:
        return False
    if cost >= _PROHIBITIVE_COST and cost >= _LEAST_RATIO * other:
        return True
    return 0 < _PROHIBITIVE_RATIO * other <= cost


def _as_arc(link: Link, sense: int, pairs: list[Pair]) -> Link:
    """Return one direction of a link as an arc.

    For each pair of columns, that direction's value goes under the forward column's name and under
    the pair's shared name.
    """
    attributes = dict(link.attributes)
    for pair in pairs:
        own, other = attributes.pop(pair.forward, None), attributes.pop(pair.backward, None)
        if sense == AGAINST:
            own, other = other, own
        if own is not None:
            attributes[pair.forward] = own
            attributes.setdefault(pair.name, own)
        if other is not None:
            attributes[pair.backward] = other
    ends = link[:2] if sense == ALONG else link[1::-1]
    return Link(*ends, attributes, True, link.line)


def _split(
    file: TextFile, links: list[Link], senses: list[int], pairs: list[Pair], length: str
) -> list[Link]:
    """Return an arc for each open direction. A negative cost or length closes a direction."""
    for pair in (pair for pair in pairs if length == pair.backward):
        raise file.error(
            None,
            f"{length!r} is the value for the way back. Pass length={pair.name!r} "
            "(network.length), which gives each direction its own.",
        )
    costs = [pair for pair in pairs if pair.is_cost]
    closing = [pair for pair in pairs if pair.is_cost or length in pair]
    hidden = [] if any(length in pair for pair in costs) else costs
    arcs, prohibited = [], []
    for link, stated in zip(links, senses, strict=True):
        for sense in (ALONG, AGAINST) if stated == BOTH else (stated,):
            arc = _as_arc(link, sense, pairs)
            values = arc.attributes
            if any(_is_negative(values.get(pair.forward)) for pair in closing):
                continue
            if any(_is_prohibitive(values.get(p.forward), values.get(p.backward)) for p in hidden):
                prohibited.append(arc)
            else:
                arcs.append(arc)
    if prohibited:
        file.warn(
            f"{len(prohibited):,} direction(s), first on line {prohibited[0].line}, cost so much "
            "more than the opposite one that they are read as closed. To keep them at that cost, "
            f"pass length={hidden[0].forward!r} (network.length)."
        )
    return arcs


def _by_costs(file: TextFile, links: list[Link], pairs: list[Pair], length: str) -> list[Link]:
    """Return the arcs of a pgRouting table, in which the costs alone say which ways are open."""
    for link in links:
        for name in ("cost", "reverse_cost"):
            if not isinstance(link.attributes.get(name), int | float):
                raise file.error(link.line, f"the {name} must be a number, or -1 if closed.")
    arcs = _split(file, links, [BOTH] * len(links), pairs, length)
    uses = Counter(arc.line for arc in arcs)
    for link in links:
        words = [_word(link, column) for column in ("oneway", "one_way")]
        if uses[link.line] > 1 and any(_SENSES.get(word, BOTH) != BOTH for word in words):
            file.warn(
                f"line {link.line} is marked as one-way, but its cost and reverse_cost leave both "
                "ways open, and it is read so. Write -1 for the cost of a closed way."
            )
            break
    return arcs


def _each_row_once(links: list[Link], senses: list[int]) -> list[int]:
    """Make two-way rows one-way if each is also listed in reverse, which is how OSMnx saves."""
    two_way = [x for x, s in zip(links, senses, strict=True) if s == BOTH and x.tail != x.head]
    listed = {link[:2] for link in two_way}
    if two_way and all(link[1::-1] in listed for link in two_way):
        return [sense or ALONG for sense in senses]
    return senses


def warn_of_unused(file: TextFile, names: Iterable[str]) -> None:
    """Warn if one of these attributes looks like a direction, or like a value for the way back."""
    for name in names:
        if _LIKE_A_DIRECTION.search(key(name)) or looks_reversed(key(name)):
            _warn(file, name)
            return


def _warn(file: TextFile, name: str) -> None:
    file.warn(
        f"{name!r} seems to concern the links' direction, and is not used. Give directions in a "
        "column `oneway`, with 1 (as written), -1 (reversed) or 0 (both ways), and the way back's "
        "value of a column X in reverse_X. Or pass directed=False if all links are two-way, or "
        "directed=True if each row is an arc (network.directed)."
    )


def _by_senses(
    file: TextFile,
    draft: Draft,
    senses: list[int] | None,
    pairs: list[Pair],
    length: str,
    directed: bool | None,
) -> list[Link]:
    """Return the links of a table without pgRouting's costs. `senses` come from a column."""
    links, as_arcs = draft.links, any(pair.is_cost or length in pair for pair in pairs)
    if senses is not None:
        as_arcs = as_arcs or any(senses) or "direction" in draft.columns
    elif as_arcs:
        senses = _each_row_once(links, [BOTH] * len(links))
    elif directed or (_is_traffic_table(draft.columns) and not pairs):
        senses, as_arcs = [ALONG] * len(links), True
    else:
        senses = [BOTH] * len(links)
        if directed is None and draft.columns >= GMNS_ENDS | {"link_id"}:
            file.warn(
                "the links are read as two-way, because no column gives their direction. But the "
                "columns are those of GMNS, whose links are usually one-way. Pass directed=True or "
                "directed=False (network.directed)."
            )
    if pairs and not as_arcs and directed is None:
        _warn(file, pairs[0].backward)
    if pairs and as_arcs and directed is not False:
        return _split(file, links, senses, pairs, length)
    both = zip(links, senses, strict=True)
    return [link if sense == BOTH else _as_arc(link, sense, pairs) for link, sense in both]


def set_directions(file: TextFile, draft: Draft, length: str | None, directed: bool | None) -> None:
    """Give the links of a table their directions, and list the nodes of those that are open.

    `length` and `directed` are the options of `read_network`.
    """
    filled = list(dict.fromkeys(name for link in draft.links for name in link.attributes))
    pairs = pairs_among([*filled, *sorted(draft.columns - set(filled))])
    known = {*filled, *(pair.name for pair in pairs)}
    chosen = key(length or usual_length(known) or "")
    if "reverse_cost" in filled:
        draft.links, stated = _by_costs(file, draft.links, pairs, chosen), True
    else:
        senses = _stated_senses(file, draft, set(filled))
        draft.links = _by_senses(file, draft, senses, pairs, chosen, directed)
        stated = senses is not None
    draft.nodes = {end: {} for link in draft.links for end in link[:2]}
    if directed is None:
        unpaired = [name for name in filled if not any(name in pair for pair in pairs)]
        warn_of_unused(file, filter(looks_reversed, unpaired) if stated else unpaired)
