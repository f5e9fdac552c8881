import pandas as pd
import pytest

from crimeflow.routines import DataError
from crimeflow.routines.model.data.rows import Rows
from crimeflow.runner.inputs.values.times import read_times
from crimeflow.runner.project.input_model import InputSettings


def read(columns, **settings):
    settings = InputSettings(path="x", **{"time": list(columns), **settings})
    timing = read_times(Rows(table=pd.DataFrame(columns)), settings)
    # Each time is cut to the part that is known.
    return [str(t)[: (0, 7, 10, 16)[p]] for t, p in zip(timing.time, timing.precision, strict=True)]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2019-07", "2019-07"),
        ("07/2019", "2019-07"),
        ("2019-07-14", "2019-07-14"),
        ("20190714", "2019-07-14"),
        ("2019/7/14 9:05", "2019-07-14T09:05"),
        ("2019-07-14T23:30:59.123-04:00", "2019-07-14T23:30"),
        ("14.07.2019", "2019-07-14"),
        ("07/14/2019 12:10:00 AM", "2019-07-14T00:10"),
        ("07/14/2019 12:10:00 PM", "2019-07-14T12:10"),
        ("07/14/2019 1:10 p.m.", "2019-07-14T13:10"),
        ("2019-12-31 24:00", "2020-01-01T00:00"),
        ("2019-02-29", ""),
        ("2019-07-00", ""),
        ("2019-07-14 25:00", ""),
        ("soon", ""),
        ("", ""),
    ],
)
def test_one_column(text, time):
    assert read({"t": [text]}) == [time]


def test_offsets_become_local_time_on_both_sides_of_a_clock_change():
    times = ["2024-03-10T06:59:00Z", "2024-03-10T08:00:00+01:00", "2024-03-10 02:30"]
    expected = ["2024-03-10T01:59", "2024-03-10T03:00", "2024-03-10T02:30"]
    assert read({"t": times}, timezone="America/Toronto") == expected


def test_the_whole_column_settles_day_and_month():
    assert read({"t": ["01/02/2024", "13/02/2024"]})[0] == "2024-02-01"
    assert read({"t": ["01/02/2024", "02/13/2024"]})[0] == "2024-01-02"
    assert read({"t": ["01/02/24"]}, date_order="dmy") == ["2024-02-01"]


@pytest.mark.parametrize(
    ("dates", "says"),
    [
        (["01/02/2024"], "date_order"),
        (["13/02/24"], "century"),
        (["13/02/2024", "02/13/2024"], "mixes"),
    ],
)
def test_ambiguous_dates_are_not_guessed(dates, says):
    with pytest.raises(DataError, match=says):
        read({"t": dates})


@pytest.mark.parametrize(
    ("clocks", "expected"),
    [
        (["5", "23", "999"], ["T05:00", "T23:00", ""]),
        (["5", "830", "2359"], ["T00:05", "T08:30", "T23:59"]),
        (["5:07", "11:00 PM", ""], ["T05:07", "T23:00", ""]),
    ],
)
def test_date_and_clock(clocks, expected):
    dates = ["2019-07-14 00:00:00"] * 3
    assert read({"d": dates, "c": clocks}) == [f"2019-07-14{clock}" for clock in expected]


def test_parts():
    columns = {"y": [2020] * 3, "m": ["6", "July", "2"], "d": [19, 1, 30], "h": [3, None, 1]}
    parts = {"year": "y", "month": "m", "day": "d", "hour": "h"}
    assert read(columns, time=parts) == ["2020-06-19T03:00", "2020-07-01", ""]


def test_a_column_of_midnights_has_no_clock():
    assert set(read({"t": ["2019-07-14 00:00:00"] * 20})) == {"2019-07-14"}
