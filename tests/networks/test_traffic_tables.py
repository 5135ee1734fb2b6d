"""Directions and BPR constants as traffic models' tables state them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import combwm
from combwm.environments import Congestion
from combwm.errors import CombWMWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::combwm.CombWMWarning")
RING = {(1, 2): 4, (2, 3): 5, (3, 1): 1}
BOTH_WAYS = RING | {(head, tail): length for (tail, head), length in RING.items()}
COSTS = "source,target,cost,reverse_cost,cost_s,reverse_cost_s\n"


@pytest.fixture
def read(tmp_path):
    def graph(text, name="links.csv", **options):
        (tmp_path / name).write_text(text)
        return combwm.read_network(tmp_path / name, **options)

    return graph


def arcs(graph, name="length"):
    return {(tail, head): value for tail, head, value in graph.to_directed().edges(data=name)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("init_node,term_node,length\n1,2,4\n2,3,5\n3,1,1", RING),
        ("from,to,length,fftt,B,Power\n1,2,4,1,1,1\n2,3,5,1,1,1\n3,1,1,1,1,1", RING),
        ("from_node_id,to_node_id,length,lanes\n1,2,4,1\n2,3,5,1\n3,1,1,1", RING),
        ("from_node_id,to_node_id,length\n1,2,4\n2,3,5\n3,1,1", BOTH_WAYS),
        ("from_node_id,to_node_id,dir_flag,length\n1,2,1,4\n2,3,,5\n3,1,0,1", RING | {(1, 3): 1}),
        ("from_node_id,to_node_id,directed,dir_flag,length\n1,2,true,-1,4", {(1, 2): 4}),
        ("a_node,b_node,direction,distance\n1,2,1,4\n2,3,1,5\n1,3,-1,1", RING),
        ("a_node,b_node,direction,distance\n1,2,0,4\n2,3,0,5\n1,3,0,1", BOTH_WAYS),
        (
            "source,target,length,reverse_length\n1,2,4,7\n2,3,-1,5",
            {(1, 2): 4, (2, 1): 7, (3, 2): 5},
        ),
        ("source,target,length,cost_len,rcost_len\n1,2,4,4,-1", {(1, 2): 4}),
        ("from,to,length,reverse_length\n1,2,4,7\n2,1,7,4", {(1, 2): 4, (2, 1): 7}),
        ("name,from,to,length,oneway\nA,1,2,4,1\nTotal,2,3,5,1\nmean,3,1,1,1", RING),
        ("from,to,AB_Length,BA_Length\n1,2,4,7", {(1, 2): 4, (2, 1): 7}),
        ("source,target,cost,reverse_cost\n1,2,5,1000000", {(1, 2): 5, (2, 1): 1e6}),
        (
            "u,v,oneway,reversed,direction,length\n1,2,no,no,N,4\n2,1,no,yes,S,7",
            {(1, 2): 4, (2, 1): 7},
        ),
    ],
)
def test_conventions(read, text, expected):
    graph = read(text)
    assert arcs(graph) == expected and not graph.is_multigraph()


def test_a_one_way_link_is_not_the_way_back_of_a_two_way_one(read):
    graph = read("from_node_id,to_node_id,dir_flag,length\n1,2,0,5\n2,1,1,9")
    assert sorted(graph.edges(data="length")) == [(1, 2, 5), (2, 1, 5), (2, 1, 9)]


def test_each_direction_has_its_own_value_of_the_chosen_length(read):
    assert arcs(read(COSTS + "1,2,0.4,0.4,10,30", length="cost_s")) == {(1, 2): 10, (2, 1): 30}
    assert arcs(read(COSTS + "1,2,-0.4,0.4,-10,10", length="cost_s")) == {(2, 1): 10}
    text = "a_node,b_node,direction,distance,travel_time_ab,travel_time_ba\n"
    text += "1,2,0,9,3,4\n2,3,1,9,5,\n3,4,-1,9,,6"
    times = {(1, 2): 3, (2, 1): 4, (2, 3): 5, (4, 3): 6}
    for length in ("travel_time", "travel_time_ab"):
        assert arcs(read(text, length=length)) == times
    assert arcs(read(text), "travel_time") == times
    assert len(read(text, directed=False).edges) == 3
    with pytest.raises(InputError, match="length='travel_time'"):
        read(text, length="travel_time_ba")


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        ("source,target,length,cost,reverse_cost\n1,2,5,5,1000000", "closed", {(1, 2): 5}),
        ("source,target,length,cost,reverse_cost\n1,2,5,1000000,900", "closed", {(2, 1): 5}),
        ("source,target,cost,reverse_cost,oneway\n1,2,5,5,yes", "one-way", {(1, 2): 5, (2, 1): 5}),
        ("link_id,from_node_id,to_node_id,length\n7,1,2,4", "GMNS", {(1, 2): 4, (2, 1): 4}),
        ("from_node_id,to_node_id,dir_flag,length\n1,2,-1,4", "geometry", {(1, 2): 4}),
    ],
)
def test_a_doubtful_reading_is_announced(read, text, message, expected):
    with pytest.warns(CombWMWarning, match=message):
        assert arcs(read(text)) == expected


@pytest.mark.parametrize(
    "column", ["direction", "Dir", "TRAFDIR", "is_oneway", "travel_direction", "reverse_minutes"]
)
def test_another_column_that_looks_like_a_direction_gets_a_warning(read, column):
    text = f"source,target,length,{column}\n1,2,4,1\n2,3,5,0"
    with pytest.warns(CombWMWarning, match=column.lower()):
        graph = read(text)
    assert not read(text, directed=False).is_directed()
    with pytest.warns(CombWMWarning, match=column.lower()):
        read("\n".join(nx.generate_graphml(graph)), "links.graphml")


@pytest.mark.parametrize("form", ["tntp", "gmns", "aequilibrae"])
def test_anaheim_as_a_table_has_the_arcs_of_its_tntp_file(shared_data, tmp_path, form):
    graph = combwm.read_network(shared_data / "Anaheim_net.tntp")
    table = nx.to_pandas_edgelist(graph, "init_node", "term_node")
    if form == "gmns":
        names = {"init_node": "from_node_id", "term_node": "to_node_id"}
        table = table[[*names, "length"]].rename(columns=names).assign(dir_flag=1)
    if form == "aequilibrae":
        times = arcs(graph)
        rows = [
            (a, b, ((a, b) in times) - ((b, a) in times), times.get((a, b)), times.get((b, a)))
            for a, b in graph.to_undirected().edges
        ]
        table = pd.DataFrame(rows, columns=["a_node", "b_node", "direction", "dist_ab", "dist_ba"])
    table.to_csv(tmp_path / "links.csv", index=False)
    assert arcs(combwm.read_network(tmp_path / "links.csv")) == arcs(graph)


def loss_of_four(graph, **options):
    game = Congestion(
        combwm.st_paths(graph, 1, 2), players=4, cost="bpr", unit=1, graph=graph, **options
    )
    return game.respond(np.ones((4, 1), bool))[0, 0]


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("free_flow_time,capacity,b,power", "3,2,1,2"),
        ("fftt,capacity,alpha,beta", "3,2,1,2"),
        ("VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1,capacity,lanes", "3,2,1,2,7,9"),
        ("vdf_fftt,capacity,lanes,vdf_alpha,vdf_beta", "3,1,2,1,2"),
    ],
)
def test_bpr_constants_under_each_formats_names(read, names, values):
    text, factor = f"from_node_id,to_node_id,length,{names}\n1,2,10,{values}", 1 + (4 / 2) ** 2
    assert loss_of_four(read(text)) == 3 * factor
    assert loss_of_four(read(text, length="length")) == 10 * factor
    assert loss_of_four(read(text), lengths=[7]) == 7 * factor


def test_a_link_in_no_route_needs_no_constants(read):
    graph = read("source,target,length,capacity,fftt\n1,2,10,4,3\n2,3,10,,")
    game = Congestion(combwm.st_paths(graph, 1, 2), players=4, cost="bpr", unit=1, graph=graph)
    assert game.respond(np.tile([True, False], (4, 1)))[0, 0] == pytest.approx(3 * 1.15)


def test_bpr_says_what_it_cannot_use(read):
    with pytest.warns(CombWMWarning, match="'free_speed' but no free_flow_time"):
        loss_of_four(read("source,target,length,capacity,free_speed\n1,2,10,1,50"))
    with pytest.warns(CombWMWarning, match="both 'b' and 'alpha'"):
        loss_of_four(read("source,target,length,capacity,b,alpha\n1,2,10,1,1,2"))
    with pytest.raises(InputError, match="has no finite fftt"):
        loss_of_four(read("source,target,length,capacity,fftt\n1,2,10,1,\n2,3,10,1,3"))


def test_bpr_gives_the_published_costs_of_chicago_sketch(shared_data):
    """The published cost of a link adds 0.04 minutes for each mile to its travel time."""
    graph = combwm.read_network(shared_data / "ChicagoSketch_net.tntp")
    rows = np.loadtxt(shared_data / "ChicagoSketch_flow.tntp", skiprows=1)
    published = {(int(tail), int(head)): (flow, cost) for tail, head, flow, cost in rows}
    flows, costs = np.transpose([published[link] for link in graph.edges])
    miles, capacities = (np.array([*arcs(graph, name).values()]) for name in ("length", "capacity"))
    links = combwm.m_sets(graph, 1, method="solver")
    shares = capacities / np.maximum(flows, 1e-9)  # One player then stands for each link's flow.
    game = Congestion(links, players=1, cost="bpr", capacity=shares, unit=1, graph=graph)
    assert game.respond(np.zeros(len(flows), bool))[0] + 0.04 * miles == pytest.approx(costs)


def test_tables_as_databases_print_them(read):
    psql = " source | target | cost\n--------+--------+------\n 1 | 2 | 4\n 2 | 3 | 5\n(2 rows)\n"
    rule = "+--------+--------+------+\n"
    mysql = f"{rule}| source | target | cost |\n{rule}| 1 | 2 | 4 |\n| 2 | 3 | 5 |\n{rule}"
    for text in (psql, mysql + "2 rows in set (0.00 sec)"):
        assert list(read(text, "links.txt").edges(data="length")) == [(1, 2, 4), (2, 3, 5)]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("NODES 2\nlabel x y\nA 0 0\nB 1 1\n\nEDGES 1\nlabel src dest weight\nL 0 1 7", "Repetita"),
        ('{"probe": 1, "hops": [1, 2, 3]}\n{"probe": 2, "hops": [1]}', "JSON"),
        ('[{"source": 1, "target": 2},\n{"source": 2, "target": 3}]', "JSON"),
    ],
)
def test_other_formats_are_refused_by_name(read, text, name):
    with pytest.raises(InputError, match=name):
        read(text, "network.txt")


def test_a_row_of_totals_is_no_link(read):
    with pytest.raises(InputError, match=r"line 4.*summary"):
        read("id,source,target,cost\n1,1,2,4\n2,2,3,5\nTotal,3,5,9")
