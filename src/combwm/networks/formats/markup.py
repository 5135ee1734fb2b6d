"""GraphML and GML, through networkx's parsers.

Both are told that the file is a directed multigraph, so that every link comes back as written.
"""

import copy
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from combwm.files.text import TextFile
from combwm.networks.formats.draft import Draft, Link
from combwm.networks.nodes import node_names

_NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}"
#: This matches a GML string, a comment, a key that networkx acts on, or a real such as 1e-5, which
#: networkx would read as 1.
_GML_TOKEN = re.compile(
    r'"[^"]*"|#.*|\b(?P<key>directed|multigraph|key)\b(?=\s+[-+\d"])'
    r"|(?<![\w.])(?P<digits>\d+)(?=[eE][-+]?\d)"
)


def _parsed(file: TextFile, kind: str, parse: Callable[[], nx.MultiDiGraph]) -> nx.MultiDiGraph:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return parse()
    except MemoryError:
        raise
    except Exception as error:  # The parsers raise all kinds on damaged input.
        place = re.search(r" at \((\d+), \d+\)", str(error))
        raise file.error(
            int(place[1]) if place else None,
            f"this is not valid {kind} ({type(error).__name__}: {str(error)[:200]}). "
            "Correct it or export it again.",
        ) from None


def _draft(graph: nx.MultiDiGraph, one_way: Callable[[Any], bool]) -> Draft:
    labels = {node: data.get("label", data.get("Label")) for node, data in graph.nodes.items()}
    names = node_names(labels)
    return Draft(
        {names[node]: dict(data) for node, data in graph.nodes.items()},
        [
            Link(names[tail], names[head], dict(data), one_way(key))
            for tail, head, key, data in graph.edges(keys=True, data=True)
        ],
        {"crs": graph.graph["crs"]} if "crs" in graph.graph else {},
    )


def _xml(file: TextFile) -> ElementTree.Element:
    if file.encoding is None:
        with suppress(ElementTree.ParseError, LookupError, ValueError):
            return ElementTree.fromstring(file.data)
    text = file.text  # The parser knows few encodings, and a file may not be in the one it names.
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        line = error.position[0] + text[: -len(text.lstrip())].count("\n")
        cause = str(error).partition(":")[0]
        raise file.error(line, f"this is not valid XML ({cause}). Correct it.") from None


def read_graphml(file: TextFile) -> Draft:
    """Read a GraphML file, including yEd's labels and positions."""
    root = _xml(file)
    for element in root.iter():
        name = element.tag.rpartition("}")[2]
        if "yworks" not in element.tag:
            element.tag = _NAMESPACE + name
    graphs = root.findall(_NAMESPACE + "graph")
    if len(graphs) != 1:
        raise file.error(None, f"there are {len(graphs)} GraphML graphs. Export exactly one.")
    ids = [node.get("id") for node in root.iter(_NAMESPACE + "node")]
    known = set(ids) - {None}
    if len(known) < len(ids):
        raise file.error(None, "a node's id is missing or repeated. Give each node its own.")
    default, one_way = graphs[0].get("edgedefault", "").lower() == "directed", {}
    graphs[0].set("edgedefault", "directed")
    for number, edge in enumerate(root.iter(_NAMESPACE + "edge"), 1):
        for end in (edge.get("source"), edge.get("target")):
            if end not in known:
                raise file.error(None, f"edge {number} ends at the unknown node {end!r}. Add it.")
        one_way[number] = edge.attrib.pop("directed", str(default)).lower() in ("true", "1")
        edge.set("id", str(number))

    for key in root.findall(_NAMESPACE + "key"):  # networkx drops defaults that are for "all".
        if key.get("for", "all") == "all":
            for kind in ("node", "edge"):
                root.insert(0, twin := copy.deepcopy(key))
                twin.attrib.update({"for": kind, "id": f"{key.get('id')} {kind}"})
            key.set("for", "graph")

    def parse() -> nx.MultiDiGraph:
        return nx.parse_graphml(ElementTree.tostring(root, "unicode"), force_multigraph=True)

    graph = _parsed(file, "GraphML", parse)
    if (len(graph), graph.number_of_edges()) != (len(ids), len(one_way)):
        raise file.error(None, "graphs nested in nodes are not supported. Export a flat graph.")
    for kind, items in (("node", graph.nodes), ("edge", graph.edges)):
        for data in items.values():
            data.update({**graph.graph.get(f"{kind}_default", {}), **data})
    return _draft(graph, one_way.__getitem__)


def _plain_gml(token: re.Match[str]) -> str:
    if token["key"]:
        return f"declared_{token[0]}"
    if token["digits"]:
        return f"{token[0]}.0"
    if token[0].startswith("#"):
        return ""
    return token[0].replace("\n", " ") + "\n" * token[0].count("\n")


def read_gml(file: TextFile) -> Draft:
    """Read a GML file. Parallel edges need no `multigraph 1`, and nodes need no label."""
    text = _GML_TOKEN.sub(_plain_gml, file.text)
    text = re.sub(r"\bgraph\s*\[", r"\g<0> directed 1 multigraph 1 ", text, count=1)
    graph = _parsed(file, "GML", lambda: nx.parse_gml(text.split("\n"), label=None))
    directed = graph.graph.get("declared_directed", 0) not in (0, "0")
    return _draft(graph, lambda _: directed)
