"""Network files: every format, as tools and spreadsheets write them, and damaged."""

import networkx as nx
import numpy as np
import pytest
from oracles import damaged

import combwm
from combwm import read_network

GML = """Creator "x" graph [ node [ id 1 label "A, a" Longitude 0 Latitude 0 ]
node [ id 5 label "B" Longitude 90 Latitude 0 ] node [ id 7 label "B" ] node [ id 9 ]
edge [ source 1 target 5 key 0 delay 1e-2 ] edge [ source 5 target 1 key 0 delay 2 ]
edge [ source 5 target 7 delay 3 ] edge [ source 7 target 9 delay 4 ] ]"""
GRAPHML = """<?xml version="1.0"?><graphml><key id="w" for="edge" attr.name="weight"
attr.type="double"><default>7</default></key><graph edgedefault="directed">
<node id="1"/><node id="2"/><node id="3"/><edge id="e" source="1" target="2"/>
<edge id="e" source="1" target="2"><data key="w">2</data></edge>
<edge source="3" target="2" directed="false"/></graph></graphml>"""
TNTP = """<NUMBER OF NODES> 4\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 4\n<END OF METADATA>
~ Init node Term node Capacity Length Free Flow Time ;
1 2 9 1 5 0.15 4 0 0.00000 1;\n2 40 9 1 5 0.15 4 0 0 1 ;\n1.00000 3 9 2 6 0.15 4 0 0 1;
3 40 9 2 7 0.15 4 0 0 1\n"""
STP = """33D32945 STP File\nSection Comment\nName "E 1 2"\nEnd\nSECTION Graph\nNodes 4\nEdges 2
E 1 2 5\nE 2 3 6\nEND\nSECTION Terminals\nTerminals 2\nT 1\nT 3\nEND\nEOF\n"""
COL = "c a triangle\np edge 3 3\ne 1 20\ne 20 30\ne 1 30\nl 1\nt 1 30\n"
CSV = 'source,target,length\nKöln,"Bonn, Süd",1.5\n"Bonn, Süd",São Paulo,1200.25\n'
SAMPLES = {"gml": GML, "graphml": GRAPHML, "tntp": TNTP, "stp": STP, "col": COL, "csv": CSV}
SEMICOLONS = "Source;TARGET;Length (km)\nKöln;Bonn, Süd;1,5\nBonn, Süd;São Paulo;1.200,25\n"


@pytest.fixture
def read(tmp_path):
    def reader(name, data, **options):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_network(tmp_path / name, **options)

    return reader


def links(graph):
    return list(graph.edges(data="length"))


def least(graph, built):
    return built.cost_range([graph.edges[arm]["length"] for arm in built.arms])[0]


@pytest.mark.parametrize(
    ("name", "source", "target", "merged", "kept"),
    [
        ("Internetmci", "Los Angeles", "New York", 1444, 34792),
        ("AttMpls", "LA03", "NY54", 213971, 259337),
    ],
)
def test_topology_zoo(shared_data, name, source, target, merged, kept):
    path = shared_data / f"{name}.graphml"
    for parallel, count in (("merge", merged), ("keep", kept)):
        graph = read_network(path, directed=False, parallel=parallel)
        assert combwm.st_paths(graph, source, target).count == count
    with pytest.raises(ValueError, match=r"direction is ignored.*network\.directed=false"):
        combwm.st_paths(read_network(path), source, target)


def test_sioux_falls_and_icgca(shared_data):
    graph = read_network(shared_data / "SiouxFalls_net.tntp", length="free_flow_time")
    built = combwm.st_paths(graph, 1, 20)
    assert (built.n_arms, built.count, least(graph, built)) == (76, 3165, 22)
    graph = read_network(shared_data / "icgca-000.col")
    assert combwm.st_paths(graph, 1, 25, max_hops=graph.graph["max_hops"]).count == 490


@pytest.mark.parametrize(
    ("track", "count", "optimum"),
    [(1, 23427767663264206543, 503), (2, 45639023779039611046291931162324480, 1086)],
)
def test_pace(shared_data, track, count, optimum):
    graph = read_network(shared_data / f"pace-track{track}-001.gr")
    built = combwm.steiner_trees(graph, graph.graph["terminals"])
    assert (built.count, least(graph, built)) == (count, optimum)


def test_gml(read):
    assert links(read("a.gml", GML, length="Delay")) == [
        ("A, a", "B#5", 0.01),
        ("A, a", "B#5", 2),
        ("B#5", "B#7", 3),
        ("B#7", 9, 4),
    ]
    merged = links(read("a.gml", GML, parallel="merge"))
    assert [length for *_, length in merged] == [pytest.approx(10007.56), None, None]
    with pytest.raises(ValueError, match="Choose from 'B#5', 'B#7'"):
        combwm.st_paths(read("a.gml", GML), "B", 9)


def test_graphml(read):
    assert links(read("a.graphml", GRAPHML)) == [
        ("1", "2", 7),
        ("1", "2", 2),
        ("2", "3", 7),
        ("3", "2", 7),
    ]
    assert links(read("a.graphml", GRAPHML, directed=False, parallel="merge")) == [
        ("1", "2", 2),
        ("2", "3", 7),
    ]


def test_tntp_zones_are_not_passed_through(read):
    graph = read("a.tntp", TNTP, length="free flow time")
    built = combwm.st_paths(graph, "1", 40)
    assert ([built.decode(x) for x in built], least(graph, built)) == ([[(1, 3), (3, 40)]], 13)


def test_a_tntp_header_of_several_words_shifts_no_column(read):
    wordy = TNTP.replace("Flow Time", "Flow Time B")
    assert links(read("a.tntp", wordy)) == links(read("a.tntp", TNTP))


def test_stp_and_col(read):
    graph = read("a.stp", STP)
    assert (list(graph), graph.graph["terminals"]) == ([1, 2, 3, 4], [1, 3])
    assert links(graph) == [(1, 2, 5), (2, 3, 6)]
    graph = read("a.col", COL)
    assert (list(graph), graph.graph["target"], graph.graph["max_hops"]) == ([1, 20, 30], 30, 1)
    assert list(read("a.col", "p edge 2 2\ne 1 2\ne 2 1").edges) == [(1, 2)]


@pytest.mark.parametrize("ending", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_line_ends_and_unknown_endings(read, ending, encoding):
    data = SAMPLES[ending].replace("\n", "\r\n\r\n").encode(encoding)
    clean = links(read(f"a.{ending}", SAMPLES[ending]))
    assert links(read(f"a.{ending.upper()}", data)) == links(read("a.txt", data)) == clean


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        "Links, as of May;;\n;;\n" + SEMICOLONS.replace("\n", ";;\n;;\n"),
        SEMICOLONS.replace(";", "\t"),
        "From source to target\n\n" + CSV,
        CSV.partition("\n")[2],
        "My links,,\n" + CSV.partition("\n")[2],
        "# " + CSV + "# the end",
        CSV.replace("source,target", "City 1,City 2"),
        CSV.replace("source,target,length", "here,there,cost"),
        ',to,from,distance\n0,"Bonn, Süd",Köln,1.5\n1,São Paulo,"Bonn, Süd","1,200.25"',
    ],
)
def test_spreadsheet_forms(read, text):
    assert links(read("a.csv", text)) == [
        ("Köln", "Bonn, Süd", 1.5),
        ("Bonn, Süd", "São Paulo", 1200.25),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# links\n1 2 1,5\n2  7\t2,5\n", [(1, 2, 1.5), (2, 7, 2.5)]),
        ("a b {'weight': 2, 'x': 1}\nb c {}", [("a", "b", 2), ("b", "c", None)]),
        ("u v\nv w", [("u", "v", None), ("v", "w", None)]),
        ("r1 r2\nr3 r4\nr2 r3", [("r1", "r2", None), ("r2", "r3", None), ("r3", "r4", None)]),
        ("n,m\n1,2\n2,3", [(1, 2, None), (2, 3, None)]),
        ('from,to\n1,"1,000"\n1000,2.0', [(1, 1000, None), (1000, 2, None)]),
        ("01,1\n1,2", [("01", "1", None), ("1", "2", None)]),
        ("aa1,bb2\ncc,aa1", [("aa1", "bb2", None), ("aa1", "cc", None)]),
    ],
)
def test_plain_edge_lists(read, text, expected):
    assert links(read("a.txt", text)) == expected


def test_links_listed_both_ways_warn(read):
    with pytest.warns(combwm.CombWMWarning, match="both directions"):
        assert read("a.txt", "1 2\n2 1").number_of_edges() == 2
    assert type(read("a.txt", "1 2\n2 1", directed=True)) is nx.DiGraph


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("a.csv", CSV + "a,b,1,5", {}, "line 4: there are 4 cells"),
        ("a.csv", CSV + "a,b,far", {}, "line 4: .*'far'"),
        ("a.csv", CSV + "Total,,3", {}, "line 4: a link needs two nodes"),
        ("a.csv", CSV + '"a,b,1\nc,d,2', {}, "line 4: a quotation mark"),
        ("a.csv", CSV + "#1,b,2", {}, "line 4: this may be a comment"),
        ("a.csv", "from;to;length\na;b;1.200", {}, "line 2: '1.200' may mean 1.2 or 1200"),
        ("a.csv", "here,there\na,b\nb,c", {}, "line 1: this may be a header"),
        ("a.csv", "id,p,q,r\n1,2,3,4", {}, "line 1: it is not clear which columns"),
        ("a.csv", CSV, {"length": "lenght"}, "Did you mean 'length'"),
        ("a.csv", b"PK\x03\x04", {}, "workbook"),
        ("a.csv", CSV.encode() + b"\xe9,b,1", {}, "line 4: this is not valid utf-8"),
        ("a.csv", "from,weight\n1,5\n2,7", {}, "line 1: it is not clear which columns"),
        ("a.csv", "\n", {}, "empty"),
        ("a.gml", GML, {"length": "coordinates"}, "'B#7' has no coordinates"),
        ("a.gml", GML[:-3], {}, "not valid GML"),
        ("a.graphml", GRAPHML[:-30], {}, "line 5: this is not valid XML"),
        ("a.graphml", GRAPHML.replace('source="3"', 'source="4"'), {}, "the unknown node '4'"),
        ("a.tntp", "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 9\nOrigin 1", {}, "line 2: .*trips file"),
        ("a.tntp", TNTP.rpartition("3 40")[0], {}, "declares 4 links but lists 3"),
        ("a.tntp", TNTP.replace("1.00000", "1.5"), {}, "line 8: '1.5' must be a whole"),
        ("a.stp", STP.replace("T 3", "T 9"), {}, "line 14: node 9"),
        ("a.stp", STP[:-9], {}, "no END"),
        ("a.col", COL.replace("e 1 30\n", ""), {}, "declares 3 links but lists 2"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, name, text, options, message):
    with pytest.raises(combwm.CombWMError, match=f"{name}.*{message}"):
        read(name, text, **options)


@pytest.mark.filterwarnings("ignore::combwm.CombWMWarning")
@pytest.mark.parametrize("ending", SAMPLES)
def test_damaged_files_give_a_graph_or_a_clear_error(read, ending):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(1000):
        try:
            graph = read(f"a.{ending}", damaged(SAMPLES[ending].encode(), rng))
        except combwm.CombWMError as error:
            assert f"a.{ending}" in str(error)
            refused += 1
        else:
            assert all(length is None or np.isfinite(length) for *_, length in links(graph))
    assert refused > 100
