"""The user's own losses."""

import io

import numpy as np
import pytest
from oracles import damaged

import combwm
from combwm.environments.traces.trace import Trace

LOSSES = np.array([[0.1, 0.25, -0.3, 0, 1], [1, 2, 3, 4.125, 5]])
CSV = "time,t-b,s-a,s-b,a-b,a-t\n9:00,1,0.1,0.25,-0.3,0\n9:05,5,1,2,3,4.125\n"


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.fixture
def trace(five, tmp_path):
    def make(data, decision_set=five, **options):
        data = data.encode() if isinstance(data, str) else data
        number = len(list(tmp_path.iterdir()))
        path = tmp_path / f"{number}trace.{'npy' if b'NUMPY' in data else 'csv'}"
        path.write_bytes(data)
        return Trace(decision_set, path=str(path), **options)

    return make


@pytest.mark.parametrize(
    "data",
    [
        CSV,
        CSV.upper().encode("utf-16"),
        ("Délais, mai\r\n\r\n" + CSV.replace(",", ";").replace(".", ",")).encode("cp1252"),
        CSV.replace("\n", "\r\n,,,,,\r\n").encode("utf-8-sig"),
        "# " + CSV.replace(",", " ").replace("t-b", "b->t"),
        npy(LOSSES),
        npy(np.rec.fromarrays(LOSSES.T[::-1], names="b-t,a-t,a-b,s-b,s-a")),
    ],
)
def test_forms(trace, data):
    assert np.array_equal(trace(data, repeat=True).losses(5), LOSSES[[0, 1, 0, 1, 0]])


def test_numbered_arms(trace):
    assert trace(",2,0,1\n0,5,6,7", combwm.m_sets(3, 1)).losses(1).tolist() == [[6, 7, 5]]


@pytest.mark.parametrize("rows", ["0,1\n1,0\n0,0", "1,0\n0,1\n1,1\n1,0"])
def test_a_row_like_the_header_is_a_round(trace, rows):
    count = rows.count("\n") + 1
    losses = trace("0,1\n" + rows, combwm.m_sets(2, 1), horizon=count).losses(count)
    assert losses.tolist() == [list(map(float, row.split(","))) for row in rows.split()]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CSV.replace("a-t", "a-tt"), "line 1: .*'a-t' is missing. Did you mean 'a-tt'"),
        (CSV.replace("time", "a-s"), "line 1: 'a-s' and 's-a' are one arm"),
        (CSV.replace("0.25", ""), "line 2: a number is missing"),
        (CSV.replace("0.25", "nan"), "line 2: a number is missing"),
        (CSV.replace("0.25", "0,25"), "line 2: there are 7 cells"),
        (CSV + "Total,1,1,1,1,1", "line 4: this is a summary"),
        (CSV.partition("\n")[0], "no rounds"),
        (CSV, "has 2 rounds, not 3.*repeat"),
        (npy(LOSSES.T), r"shape \(5, 2\)"),
        (npy(LOSSES + np.inf), "finite"),
        (npy(np.array([{}])), "not a readable .npy"),
    ],
)
def test_refusals(trace, data, message):
    with pytest.raises(combwm.CombWMError, match=f"trace.*{message}"):
        trace(data, horizon=3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("data", [CSV.encode(), npy(LOSSES)])
def test_damaged_traces(trace, data):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(400):
        try:
            assert np.isfinite(trace(damaged(data, rng), repeat=True).losses(3)).all()
        except combwm.CombWMError:
            refused += 1
    assert refused > 100


def test_a_round_is_not_taken_for_the_header(trace):
    with pytest.raises(combwm.CombWMError, match="line 1: 2 of 2 arms have no column"):
        trace("0.5,0.7\n1,0\n0.2,0.1", combwm.m_sets(2, 1))


def test_hold(trace):
    assert np.array_equal(trace(CSV, hold=3, horizon=6).losses(6), LOSSES[[0, 0, 0, 1, 1, 1]])
    with pytest.raises(combwm.CombWMError, match="has 6 rounds, not 7"):
        trace(CSV, hold=3, horizon=7)


@pytest.mark.parametrize("d", [9, 9000])
def test_only_usable_arms_need_a_column(trace, d):
    losses = trace("7,2\n0.5,0.25\n", combwm.from_sets([[2], [7]], arms=d)).losses(1)[0]
    assert (losses[[2, 7]].tolist(), losses.sum()) == ([0.25, 0.5], 0.75)
