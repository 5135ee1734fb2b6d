"""How the times of a trace, wide or long, become its rounds."""

import datetime

import numpy as np
import pandas as pd
import pytest
from trace_texts import ARMS, TRIANGLE, long, wide

from combwm.environments import Trace
from combwm.errors import CombWMWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::combwm.CombWMWarning")


def played(rows):
    return "".join(str(int(row[0])) for row in rows)


@pytest.mark.parametrize("form", [wide, long])
@pytest.mark.parametrize(
    ("header", "times", "order"),
    [
        ("time", "2026-05-04T09:03 2026-05-04T09:02 2026-05-04T09:01", "210"),
        ("timestamp", "1800000600 1800000000 1800000300", "120"),
        ("unix_time", "1800000600 1800000300 1800000000", "210"),
        ("date", "04-May-2026 30-Apr-2026", "10"),
        ("time,date", "01:00,2026-01-02 23:00,2026-01-01", "10"),
        ("time", "23:50 23:55 00:00 00:05", "0123"),
        ("day", "Thu Fri Sat", "012"),
        ("time,hour", "2026-01-01T08:00,8 2026-01-01T09:00,9 2026-01-02T08:00,8", "012"),
        ("timestamp,day", "1800000000,7 1800086400,1 1800172800,2", "012"),
        ("timestamp,day", "2026-05-05T09:00,Tue 2026-05-04T09:00,Mon", "10"),
        ("month", "2026-03 2026-02", "10"),
    ],
)
def test_both_forms_have_one_order(read, form, header, times, order):
    text = form(header, times.split())
    assert played(read(text)) == order
    assert played(read(text, order="file")) == "".join(sorted(order))


@pytest.mark.parametrize("form", [wide, long])
def test_an_order_that_cannot_be_told(read, form):
    with pytest.raises(InputError, match="order=file"):
        read(form("time", ["03/02/2026", "01/03/2026", "02/01/2026"]))
    with pytest.warns(CombWMWarning, match="no known format"):
        assert played(read(form("time", ["2026w19d3", "2026w19d2"]))) == "01"


@pytest.mark.parametrize(
    ("header", "times", "order"),
    [
        ("", "2026-05-04 2026-05-03", "10"),
        ("created", "2026-05-04 2026-05-03", "10"),
        ("hour", "0 12 0 12", "0123"),
        ("time", "2026-10-25T02:00 2026-10-25T02:30 2026-10-25T02:00 2026-10-25T02:30", "0123"),
        ("response_time", "31 12 20", "012"),
        ("id", "3 2 1", "012"),
        ("created_at", "1700000600 1700000300", "10"),
        ("unix_ms", "1700000600000 1700000300000", "10"),
        ("free_bytes", "1700000600 1700000300", "01"),
        ("round,hour", "1,8 2,9 3,8", "012"),
        ("round,time", "1,0.31 2,0.12 3,0.55", "012"),
        ("step,t", "3,20 2,24 1,19", "210"),
        ("date,time", "2026-05-04,0.3 2026-05-04,0.1 2026-05-05,0.2", "012"),
        ("Datum,time", "04.05.2026,22:00 04.05.2026,23:00 05.05.2026,20:00", "012"),
        ("service_date,hour", "2026-05-05,8 2026-05-04,9 2026-05-04,8", "210"),
    ],
)
def test_which_column_of_a_wide_trace_is_its_time(read, header, times, order):
    assert played(read(wide(header, times.split()))) == order


@pytest.mark.parametrize(("header", "times"), [("day", "6 7 1"), ("time_left", "3 2 1")])
def test_sorting_by_what_may_be_no_time_is_announced(read, header, times):
    text = wide(header, times.split())
    with pytest.warns(CombWMWarning, match=f"sorted by '{header}'"):
        assert read(text) == read(text, columns={"time": header}) != read(text, order="file")


@pytest.mark.parametrize("zone", ["", "+09:00", "-05:00"])
def test_an_interval_of_a_day_begins_at_local_midnight(read, zone):
    times = [f"2024-01-0{day}T{hour}:00{zone}" for day in (1, 2) for hour in ("06", "20")]
    assert [row[0] for row in read(wide("time", times), interval="1d")] == [0.5, 2.5]


def test_numbered_rounds_may_have_few_arms_each(read):
    assert len(read("round,a-b,a-c,b-c\n1,1,1,\n2,,,1\n3,1,1,\n4,,,1", fill=0)) == 4


@pytest.mark.parametrize(
    ("times", "message", "order"),
    [
        ("2026-10-25T02:45 2026-10-25T02:59 2026-10-25T02:06", "clocks go back", "012"),
        ("2026-05-04 2026-05-04 2026-05-03", "reversed too", "210"),
    ],
)
def test_an_order_that_is_only_likely_is_announced(read, times, message, order):
    with pytest.warns(CombWMWarning, match=message):
        assert played(read(wide("time", times.split()))) == order


def test_a_context_moves_with_its_row_and_an_hour_is_no_order(read, tmp_path):
    assert played(read(wide("hour", [7, 3, 22, 3]), context=["hour"])) == "0123"
    assert played(read(wide("id", [3, 2, 1]), columns={"time": "id"})) == "210"
    (tmp_path / "t.csv").write_text(wide("date,sky", ["2026-05-04,rain", "2026-05-03,sun"]))
    assert Trace(TRIANGLE, path=tmp_path / "t.csv", context=["sky"]).context() == {"sky": "sun"}


def test_the_clocks_go_back(read):
    text = long("time", [f"2026-10-25 {time}" for time in ("02:00", "02:30", "02:00")])
    with pytest.raises(InputError, match=r"second value.*order=file"):
        read(text)
    assert played(read(text, order="file")) == "012"
    with pytest.raises(InputError, match="line 8: 'a-b' has a second value"):
        read(long("time", [1, 2]) + "\n2,a-b,7", order="file", fill=0)


@pytest.mark.parametrize("start", ["2026-05-04 09:00:00", "2026-05-04 23:54:55"])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S", "%s", "%d.%m.%Y,%H:%M:%S"])
@pytest.mark.parametrize("pivoted", [False, True])
def test_probes_that_report_seconds_apart(read, start, form, pivoted):
    rng, first = np.random.default_rng(0), datetime.datetime.fromisoformat(start)
    losses, rows = rng.integers(10, 99, (6, 3)), []
    for (turn, place), loss in np.ndenumerate(losses):
        time = first + datetime.timedelta(seconds=300 * turn + 9 * place + rng.uniform(-3, 3))
        value = ",".join(str(loss) * (arm == place) for arm in range(3))
        rows.append(f"{time.strftime(form)},{value if pivoted else f'{ARMS[place]},{loss}'}")
    header = ("date," * ("," in form)) + "time," + (",".join(ARMS) if pivoted else "link,rtt")
    text = "\n".join([header, *rows])
    for fill in (None, 999, "previous"):
        with pytest.raises(InputError, match="interval="):
            read(text, fill=fill)
    for interval in (300, "5min", datetime.timedelta(seconds=150)):
        assert read(text, interval=interval) == losses.tolist()
    assert len(read(text, fill="previous", interval=0)) == 18


def test_an_interval_averages_as_pandas_does(read):
    rng, times = np.random.default_rng(0), pd.date_range("2026-05-04 09:02", periods=40, freq="min")
    frame = pd.DataFrame(rng.random((40, 3)).round(3), times, ARMS).mask(rng.random((40, 3)) < 0.1)
    expected = frame.resample("5min").mean().to_numpy()
    assert np.allclose(read(frame[::-1].to_csv(), interval="5 min"), expected)
    with pytest.raises(InputError, match="interval needs a time"):
        read(frame.to_csv(index=False), interval=5)
    with pytest.raises(InputError, match="duration such as"):
        read(frame.to_csv(), interval="often")


def test_a_log_of_changes_is_read_with_a_warning(read):
    changes = "0,a-b,1\n0,a-c,1\n0,b-c,1\n10,a-b,2\n20,a-b,3\n21,a-c,4\n30,a-b,5\n40,a-b,6"
    with pytest.warns(CombWMWarning, match="interval=0"):
        assert read(f"time,link,value\n{changes}", fill="previous")[3] == [3, 4, 1]


@pytest.mark.parametrize("note", ["Exported by monitor", "Exported 2026-05-04,,,", "END"])
def test_a_closing_line_is_no_round(read, note):
    with pytest.raises(InputError, match=r"line 3.*note"):
        read(f"time,a-b,a-c,b-c\n08:00,1,2,3\n{note}\n", fill=999)
    with pytest.warns(CombWMWarning, match="name no arm"):
        assert len(read(f"{long('time', [1])}\n{note}\n", fill=999)) == 1


def test_a_time_without_losses_is_a_round(read):
    assert read("time,a-b,a-c,b-c\n08:00,1,2,3\n08:05\n", fill=9) == [[1, 2, 3], [9, 9, 9]]
    with pytest.raises(InputError, match=r"line 2.*neither a time nor a loss"):
        read("time,a-b,a-c,b-c\n,-,-,-\n08:00,1,2,3\n", fill=9)


def test_a_misspelt_arm_is_named(read):
    with pytest.warns(CombWMWarning, match=r"'a-bb' \(line 5\).*Did you mean 'a-b'"):
        read(long("time", [1, 2]).replace("2,a-b", "2,a-bb"), fill="previous")


def test_influxdb_has_a_table_for_each_series(read):
    head = "#group,false,false,false,false,true\n"
    head += "#datatype,string,long,dateTime:RFC3339,double,string\n"
    head += "#default,_result,,,,\n,result,table,_time,_value,link\n"
    tables = [f"{head},,{n},2026-05-04T09:00:00Z,{n}.5,{arm}\n" for n, arm in enumerate(ARMS)]
    assert read("\n".join(tables)) == [[0.5, 1.5, 2.5]]


def test_times_in_an_unknown_unit_take_no_duration(read):
    days = long("time", [46156.375, 46156.5])
    with pytest.raises(InputError, match="number in that unit"):
        read(days, interval="5min")
    with pytest.warns(CombWMWarning, match="one interval"):
        read(days, interval=300)
    assert played(read(days, interval=1 / 8)) == "01"
