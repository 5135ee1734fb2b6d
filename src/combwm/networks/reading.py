"""Reading a network from a file, after recognising its format."""

from __future__ import annotations

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Hashable

import networkx as nx

from combwm import checks
from combwm.errors import CombWMWarning, InputError
from combwm.files.disk import PathLike, as_path
from combwm.files.text import TextFile
from combwm.networks.formats.dimacs import read_dimacs, read_stp
from combwm.networks.formats.directions import GMNS_ENDS, set_directions, warn_of_unused
from combwm.networks.formats.draft import Draft, Link
from combwm.networks.formats.edge_lists import read_edge_list
from combwm.networks.formats.markup import read_gml, read_graphml
from combwm.networks.formats.tntp import read_tntp
from combwm.networks.lengths import FILLS, set_lengths

#: Graph attributes that record the user's `length` option, and whether `capacity` is per lane.
CHOSEN_LENGTH, CAPACITY_PER_LANE = "chosen_length", "capacity_per_lane"
#: Each reader, its file extensions, and a pattern that identifies its format by the contents.
_FORMATS: list[tuple[Callable[[TextFile], Draft], tuple[str, ...], str]] = [
    (read_graphml, (".graphml", ".xml"), r"<(\?xml|graphml)"),
    (read_gml, (".gml",), r'(creator\s+"[^"]*"\s*)?graph\s*\['),
    (read_tntp, (".tntp",), r"<number of "),
    (read_stp, (".stp",), r"section\s+graph"),
    (read_dimacs, (".col", ".clq", ".dimacs"), r"p\s+[a-z]+\s+\d+\s+\d+\s*$"),
    (read_edge_list, (".csv", ".tsv", ".edgelist"), ""),
]
#: Unsupported formats: their extensions, a pattern that identifies them, and how to convert them.
_FOREIGN = {
    "GeoJSON": (
        (".geojson", ".geojsonl"),
        r'(?s)\A\s*\{.*"type"\s*:\s*"Feature(Collection)?"',
        "with momepy.gdf_to_nx(geopandas.read_file(path))",
    ),
    "TSPLIB": (
        (".tsp", ".atsp", ".vrp", ".hcp"),
        r"(?m)^\s*(EDGE_WEIGHT_TYPE\s*:|(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION\s*$)",
        "with tsplib95.load(path).get_graph()",
    ),
    "Rocketfuel router": (
        (".cch",),
        r"\A\s*\d+ @\S+ .*-> .*<\d+>",
        "with networkx.from_dict_of_lists on each line's number and its <neighbours>",
    ),
    "Repetita": (
        (),
        r"\A\s*NODES \d+\s+label\s+x\s+y\s",
        "with read_network(copy, directed=True) on a copy of the rows below its line EDGES",
    ),
    "SUMO": ((), r"(?s)\A\s*<(.*<)?net[\s>]", "from sumolib.net.readNet(path).getEdges()"),
    "MATSim": (
        (),
        r"(?s)\A\s*<(.*<)?(!DOCTYPE network|network[\s>])",
        "with networkx.from_pandas_edgelist on matsim.read_network(path).links",
    ),
}
_SNIFFED = 8000


def _reader(file: TextFile) -> Callable[[TextFile], Draft]:
    ending = as_path(file.path).suffix.lower()
    for name, (endings, pattern, way) in _FOREIGN.items():
        if ending in endings or re.search(pattern, file.text[:_SNIFFED]):
            raise file.error(
                None,
                f"this is a {name} file, which combwm does not read. Make a networkx graph of it "
                f"{way}, and pass that; or save it with networkx.write_graphml.",
            )
    if ending in (".json", ".dot", ".gv", ".gexf", ".net", ".mtx"):
        raise file.error(None, f"{ending} files are not supported. Convert it to GraphML or CSV.")
    for reader, own, _ in _FORMATS:
        if ending in own:
            return reader
    flags = re.IGNORECASE | re.MULTILINE
    return next(r for r, _, line in _FORMATS if re.search(rf"^[ \t]*{line}", file.text, flags))


def _oriented(file: TextFile, links: list[Link], directed: bool | None) -> tuple[list[Link], bool]:
    """Return the links of the graph, and whether they are directed."""
    if directed is not False and any(link.one_way for link in links):
        two_way = (link for link in links if not link.one_way and link.tail != link.head)
        return links + [link._replace(tail=link.head, head=link.tail) for link in two_way], True
    pairs = Counter(link[:2] for link in links if link.tail != link.head)
    if directed is None and pairs and all(pairs[pair[::-1]] == pairs[pair] for pair in pairs):
        warnings.warn(
            f"{file.path} lists every link in both directions, and each row is read as a link of "
            'its own. Pass directed=True for arcs, or directed=False with parallel="merge".',
            CombWMWarning,
            stacklevel=3,
        )
    return links, bool(directed)


def read_network(
    path: PathLike,
    *,
    directed: bool | None = None,
    parallel: str = "keep",
    length: str | None = None,
    fill: float | str | None = None,
    encoding: str | None = None,
) -> nx.Graph:
    r"""Read a network from a file into a networkx graph.

    The file may be GraphML, GML, an edge list or CSV table, TNTP, SteinLib (``.stp``), PACE
    (``.gr``) or DIMACS (``.col``).

    Parameters
    ----------
    path : str or path-like
        The file. Its extension determines the format, or its contents do if the extension is
        unknown.
    directed : bool, default=None
        With None, the edges are directed if the file says so. False makes every edge two-way. True
        directs each edge of an undirected file from the first node written to the second.
    parallel : {"keep", "merge"}, default="keep"
        With "keep", parallel edges stay separate, and the result is a multigraph if there are any.
        With "merge", only the shortest edge of each parallel group is kept.
    length : str, default=None
        The source of each edge's ``length``: the name of an edge attribute, "coordinates" or
        "hops". Coordinates give km on the globe, or otherwise distance in the plane, and hops give
        every edge length 1. With None, the reader looks for an attribute such as length, distance,
        weight or cost, and then for coordinates.
    fill : float or {"median", "mean", "max"}, default=None
        The length of the edges that have none: a number of 0 or more, or that statistic of the
        other lengths. With None, a missing length is an error if you passed `length`, and otherwise
        only once something needs it.
    encoding : str, default=None
        The encoding of the file, such as "cp1250". With None, the reader recognises UTF-8, UTF-16,
        Windows-1252 and the encoding that an XML file declares.

    Returns
    -------
    graph : networkx.Graph, DiGraph, MultiGraph or MultiDiGraph
        Edges have a ``length`` and nodes have a ``pos`` wherever the file provides them. If the
        file states end points, terminals or a hop limit, they are in ``graph.graph`` as ``source``,
        ``target``, ``terminals`` and ``max_hops``.

    See Also
    --------
    combwm.st_paths : Build the set of routes between two nodes.
    combwm.networks.topohub : Load a real network without a file.

    Notes
    -----
    :doc:`/reference/network_files` describes each format. The config option is ``network=file``,
    with ``network.path``.

    Examples
    --------
    >>> from pathlib import Path
    >>> import combwm
    >>> rows = ["source,target,length", "Lyon,Paris,392", "Lyon,Geneva,112", "Geneva,Paris,410"]
    >>> _ = Path("links.csv").write_text("\n".join(rows))
    >>> graph = combwm.read_network("links.csv")
    >>> graph.edges["Lyon", "Paris"]["length"]
    392.0
    >>> combwm.st_paths(graph, "Lyon", "Paris").count
    2
    """
    directed = None if directed is None else checks.flag("directed", directed)
    parallel = checks.choice("parallel", parallel, ("keep", "merge"))
    if not isinstance(length, str | None):
        raise InputError(f"length must name an attribute, coordinates or hops, not {length!r}.")
    if isinstance(fill, str):
        checks.choice("fill (or a number)", fill, tuple(FILLS))
    elif fill is not None:
        fill = checks.number("fill", fill, 0)
    file = TextFile(path, encoding)
    reader = _reader(file)
    draft = reader(file)
    if reader is read_edge_list:
        set_directions(file, draft, length, directed)
    elif directed is None and not any(link.one_way for link in draft.links):
        warn_of_unused(file, dict.fromkeys(name for x in draft.links for name in x.attributes))
    if not draft.nodes:
        raise file.error(None, "there is no node or link. Check that this is the network's file.")
    set_lengths(file, draft, length, fill)
    links, directed = _oriented(file, draft.links, directed)
    bundles: dict[Hashable, list[Link]] = {}
    for link in links:
        bundles.setdefault(link[:2] if directed else frozenset(link[:2]), []).append(link)
    if parallel == "merge":
        links = [
            min(bundle, key=lambda link: link.attributes.get("length", math.inf))
            for bundle in bundles.values()
        ]
    kinds = (
        (nx.MultiGraph, nx.MultiDiGraph) if len(links) > len(bundles) else (nx.Graph, nx.DiGraph)
    )
    graph = kinds[directed](**draft.attributes)
    if length is not None:
        graph.graph[CHOSEN_LENGTH] = length
    if draft.columns >= GMNS_ENDS | {"capacity", "lanes"}:
        graph.graph[CAPACITY_PER_LANE] = True
    graph.add_nodes_from(draft.nodes.items())
    graph.add_edges_from(link[:3] for link in links)
    return graph
