"""Traces with a row for each time and arm."""

import networkx as nx
import pytest
from trace_texts import long

import combwm
from combwm.errors import InputError


@pytest.mark.parametrize(
    ("header", "times", "order"),
    [
        ("year,month,day", "2026,1,30 2026,1,31 2026,2,1", "012"),
        ("day,month,year", "1,2,2026 31,12,2025 30,1,2026", "120"),
        ("time,day", "23,1 1,2 23,2", "012"),
        ("time,date", "01:00,2026-01-02 23:00,2026-01-01", "10"),
        ("time", "23:50 23:55 00:00 00:05", "0123"),
        ("time", "08:10 08:05 08:00", "210"),
        ("hour", "22 23 0 1", "0123"),
        ("round", '1 999 "1,000" "1,001"', "0123"),
        ("round", "3 1 2", "120"),
        ("date", "30.01 31.01 01.02", "012"),
        ("date", "30.12 31.12 01.01", "012"),
        ("date", "02.02.2026 31.01.2026", "10"),
        ("day", "Thu Fri Sat", "012"),
        ("time", "0.5 0.25 1.5", "102"),
    ],
)
def test_the_order_of_rounds(read, header, times, order):
    assert [row[0] for row in read(long(header, times.split()))] == list(map(int, order))


@pytest.mark.parametrize("times", ["00:05 00:00 23:55", "03/02/2026 01/03/2026 02/01/2026"])
def test_an_order_in_doubt_names_its_option(read, times):
    with pytest.raises(InputError, match="order=file"):
        read(long("time", times.split()))
    assert [row[0] for row in read(long("time", times.split()), order="file")] == [0, 1, 2]


def test_columns_go_by_their_names(read):
    units = "time,link,value,unit\n1,a-b,900,ms\n1,a-c,2,s\n1,b-c,800,ms"
    assert read(units) == [[900, 2000, 800]]
    arcs = combwm.st_paths(nx.DiGraph(nx.Graph(["ab", "ac", "bc"])), "a", "c")
    rows = "".join(f"1,{head},{tail},{arm}\n" for arm, (tail, head) in enumerate(arcs.arms))
    assert read("time,to,from,value\n" + rows, arcs) == [arcs.usable.tolist()]
    named = {"arm": ["y", "x"], "time": "when"}
    assert read("when,x,y,value\n" + rows, arcs, columns=named) == [arcs.usable.tolist()]
    numbered = combwm.st_paths(nx.Graph([(1, 2), (2, 3), (1, 3)]), 1, 3)
    rows = "1,1,2,3\n1,1,3,2\n1,2,3,1\n2,1,2,1\n2,1,3,1\n2,2,3,2"
    assert read("time,from,to,value\n" + rows, numbered) == [[3, 2, 1], [1, 1, 2]]


def test_one_instant_in_two_zones_is_one_round(read):
    rows = "2026-03-01T10:00+02:00,a-b,1\n2026-03-01T08:00Z,a-c,2\n2026-03-01T08:00Z,b-c,3"
    assert read("time,link,value\n" + rows, fill="previous") == [[1, 2, 3]]


def test_what_is_refused(read):
    with pytest.raises(InputError, match="line 8: the time is missing"):
        read(long("time", [1, 2]) + "\n,a-b,99", fill="previous")
    two = "timestamp,link,rtt,loss\n1,a-b,15,0\n1,a-c,31,0\n1,b-c,22,0.01"
    with pytest.raises(InputError, match=r"'rtt' or 'loss'.*columns="):
        read(two)
    assert read(two, columns={"value": "rtt"}) == [[15, 31, 22]]


def test_a_row_of_units_in_a_wide_trace(read):
    assert read("time,a-b,a-c,b-c\ns,ms,s,ms\n0,900,2,800") == [[900, 2000, 800]]
    with pytest.raises(InputError, match="line 2"):
        read("time,a-b,a-c,b-c\nnoon,timeout,timeout,timeout\nnight,900,2,800")
