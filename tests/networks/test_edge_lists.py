"""Which separator an edge list has, and files that only look like one."""

import pytest

import combwm
from combwm.errors import CombWMWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def links(text, name="links.txt"):
        (tmp_path / name).write_text(text)
        return list(combwm.read_network(tmp_path / name).edges(data="length"))

    return links


@pytest.mark.parametrize("mark", ",;|")
def test_names_that_hold_a_separator(read, mark):
    a, b, c = (f"{city}{mark}+X" for city in "abc")
    assert read(f"{a} {b} 4\n{b} {c} 11\n") == [(a, b, 4), (b, c, 11)]
    assert read(f"{a} {b}\n{b} {c}\n") == [(a, b, None), (b, c, None)]


def test_separators_that_both_make_sense(read):
    assert read("New York,Boston\nSan Jose,Boston")[0] == ("New York", "Boston", None)
    with pytest.raises(InputError, match="may be separated"):
        read("a b,c\na d,c")
    assert read("a b,c\na d,c", "links.csv")[0] == ("a b", "c", None)


@pytest.mark.parametrize(("number", "nodes", "arcs"), [(1221, 108, 306), (1239, 315, 1944)])
def test_rocketfuel(shared_data, number, nodes, arcs):
    graph = combwm.read_network(shared_data / f"rocketfuel_{number}_latencies.intra", directed=True)
    assert (len(graph), len(graph.edges)) == (nodes, arcs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 @North + bb\t(1) -> <2>  =r1 r0\n2 @South +\t(1) -> <1>  =r2 r0", "Rocketfuel"),
        ("1 North is next to\t2 3\n2 South is next to\t1", "not an edge list"),
        ("3 2\n0\t51\t23\n1\t8\t90\n2\t70\t4\n0\t1\t79\n0\t2\t26", "3 rows of nodes"),
        ("3,2\n1,51,23\n2,8,90\n3,70,4\n1,2,79\n1,3,26", "3 rows of nodes"),
        ("NAME: x\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 1 2\nEOF", "TSPLIB.*tsplib95"),
    ],
)
def test_other_formats_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4", "no two links meet"),
        ("Roads\n1,2,5\n2,3,5", "line 1 is not a link"),
        ("3 2\n0 1\n1 2", "may count the nodes"),
    ],
)
def test_what_a_guess_leaves_unexplained_is_said(read, text, message):
    with pytest.warns(CombWMWarning, match=message):
        read(text)


@pytest.mark.parametrize("units", [",,km", "-,-,[km]", "(id),(id),m/s2"])
def test_a_row_of_units(read, units):
    assert read(f"source,target,length\n{units}\na,b,392") == [("a", "b", 392)]


def test_a_first_link_with_a_bad_length_is_no_header(read):
    with pytest.raises(InputError, match=r"line 1.*'n/a'"):
        read("Lyon,Paris,n/a\nLyon,Geneva,112\nGeneva,Paris,410")
