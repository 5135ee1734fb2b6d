"""Readers of the formats whose lines start with a keyword: SteinLib, PACE and DIMACS."""

from combwm.files.text import TextFile
from combwm.networks.formats.draft import Draft, Link, real, require_count, whole


def _link(file: TextFile, line: int, words: list[str], one_way: bool) -> Link:
    if len(words) not in (2, 3):
        raise file.error(line, "a link is two node numbers and perhaps a weight. Correct it.")
    weight = {"weight": real(file, line, words[2])} if words[2:] else {}
    return Link(whole(file, line, words[0]), whole(file, line, words[1]), weight, one_way, line)


def _set_terminals(draft: Draft, terminals: list[int]) -> None:
    if terminals:
        draft.attributes.update(terminals=terminals, source=terminals[0], target=terminals[:2][-1])


def read_stp(file: TextFile) -> Draft:
    """Read a SteinLib .stp file or a PACE .gr file, with its terminals and coordinates."""
    draft, section = Draft(), None
    declared: dict[str, int] = {}
    terminals: list[tuple[int, int]] = []
    places: dict[tuple[int, int], dict[str, float]] = {}
    for number, line in file.lines():
        keyword, *words = line.partition("#")[0].lower().split() or [""]
        if keyword == "section" and section is None:
            section = " ".join(words)
        elif keyword == "end":
            section = None
        elif section == "graph" and keyword in ("e", "a"):
            draft.links.append(_link(file, number, words, keyword == "a"))
        elif section == "coordinates" and keyword == "dd" and len(words) == 3:
            x, y = (real(file, number, word) for word in words[1:])
            places[number, whole(file, number, words[0])] = {"x": x, "y": y}
        elif section == "terminals" and keyword in ("t", "tp") and len(words) == len(keyword):
            terminals.append((number, whole(file, number, words[0])))
        elif section in ("graph", "terminals") and keyword:
            if keyword not in ("nodes", "edges", "arcs", "terminals", "root", "rootp"):
                raise file.error(number, f"{line[:40]!r} does not belong here. Correct it.")
            declared[keyword] = whole(file, number, " ".join(words))
        elif section is None and keyword in ("e", "a", "t", "terminals"):
            raise file.error(number, "this line is in no SECTION. Add the SECTION line above it.")
    if section is not None:
        raise file.error(None, f"the section {section!r} has no END. Fetch the whole file again.")
    if "nodes" not in declared:
        raise file.error(None, "there is no SECTION Graph with a Nodes line. Check the format.")
    for kind, one_way in (("edges", False), ("arcs", True)):
        found = sum(link.one_way == one_way for link in draft.links)
        require_count(file, kind, declared.get(kind), found)
    require_count(file, "terminals", declared.get("terminals"), len(terminals))
    draft.number_nodes(file, declared["nodes"])
    _set_terminals(draft, draft.require_nodes(file, terminals))
    for node, place in zip(draft.require_nodes(file, list(places)), places.values(), strict=True):
        draft.nodes[node].update(place)
    return draft


def _once_each(links: list[Link]) -> list[Link]:
    """Drop the duplicates if every edge is listed in both directions, as in many DIMACS files."""
    pairs = {link[:2] for link in links if not link.one_way}
    if len(pairs) == len(links) and all(pair[::-1] in pairs for pair in pairs):
        return [link for link in links if link[:2] <= link[1::-1]]
    return links


def read_dimacs(file: TextFile) -> Draft:
    """Read a DIMACS file, which has a `p` line and then `e` lines (edges) or `a` lines (arcs).

    ICGCA's lines for the hop limit (`l`) and the end points (`t`) are read too.
    """
    draft = Draft()
    sizes: list[int] = []
    ends: list[tuple[int, int]] = []
    for number, line in file.lines():
        keyword, *words = line.lower().split()
        if keyword == "p" and len(words) == 3 and not sizes:
            sizes = [whole(file, number, word) for word in words[1:]]
        elif keyword in ("e", "a"):
            draft.links.append(_link(file, number, words, keyword == "a"))
        elif keyword.isdecimal():
            draft.links.append(_link(file, number, [keyword, *words], False))
        elif keyword == "l" and len(words) == 1:
            draft.attributes["max_hops"] = whole(file, number, words[0])
        elif keyword == "t" and words:
            ends += [(number, whole(file, number, word)) for word in words]
        elif keyword != "n" and not keyword.startswith(("c", "#", "%")):
            raise file.error(number, f"{line[:40]!r} is not a c, p, e, a, l or t line. Fix it.")
    if not sizes:
        raise file.error(None, "there is no line `p edge NODES EDGES`. Add it at the top.")
    listed, draft.links = len(draft.links), _once_each(draft.links)
    if sizes[1] != len(draft.links):
        require_count(file, "links", sizes[1], listed)
    draft.number_nodes(file, sizes[0])
    _set_terminals(draft, draft.require_nodes(file, ends))
    return draft
