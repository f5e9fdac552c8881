from dataclasses import replace

import numpy as np
import pytest
import shapely
from pydantic import ValidationError

from crimeflow.routines import DataError
from crimeflow.routines.model.data.coverage import Coverage
from crimeflow.routines.model.data.rows import Precision
from crimeflow.routines.prepare import SelectParameters, select
from helpers import points, square_study, zones

# 1 March 2024 was a Friday.
EVENTS = points(
    [[1, 1], [5, 5], [10, 5], [15, 5], [18, 2]],
    time=["2024-02-29T23:59:59", "2024-03-01T00:00", "2024-03-02T03:59", "2024-03-31T22:00", "NaT"],
    id=[0, 1, 2, 3, 4],
    code=["0110", "110", "no", " Theft ", ""],
    age=["17", "18", "25.0", "", "26"],
)
HALVES = zones(shapely.box(0, 0, 10, 10), shapely.box(10, 0, 20, 10), name=["west", "east"])


def run(events=EVENTS, **parameters):
    return select(SelectParameters(points=events, **parameters), square_study())


@pytest.mark.parametrize(
    ("parameters", "ids"),
    [
        ({}, [0, 1, 2, 3, 4]),
        ({"where": {"code": "0110"}}, [0]),
        ({"where": {"CODE": ["no", "theft"]}}, [2, 3]),
        ({"where": {"code": None}}, [4]),
        ({"where": {"code": {"not": None}}}, [0, 1, 2, 3]),
        ({"where": {"code": {"not": ["110", "no"]}}}, [0, 3, 4]),
        ({"where": {"age": {"min": 18, "max": 25}}}, [1, 2]),
        ({"where": {"age": {"min": 18, "not": "26"}, "id": {"max": 1}}}, [1]),
        ({"where": {"id": "2.0"}}, [2]),
        ({"period": "2024-03"}, [1, 2, 3]),
        ({"hours": "22..3"}, [0, 1, 2, 3]),
        ({"hours": [0, 22]}, [1, 3]),
        ({"weekdays": ["Sat", "sunday"]}, [2, 3]),
        ({"weekdays": "Sun..Thu"}, [0, 3]),
        ({"within": {"zones": HALVES, "where": {"name": "west"}}}, [0, 1, 2]),
        ({"within": {"zones": HALVES, "where": {"name": "east"}}}, [3, 4]),
        ({"within": zones(shapely.box(4, 4, 10, 6))}, [1, 2]),
    ],
)
def test_conditions(parameters, ids):
    result = run(**parameters)
    assert result.points.table["id"].tolist() == ids
    assert result.values["n"].amount == len(ids)


def test_an_overlapped_polygon_keeps_the_events_inside_it():
    nested = zones(shapely.box(0, 0, 20, 10), shapely.box(4, 4, 6, 6), name=["city", "park"])
    assert run(within={"zones": nested, "where": {"name": "park"}}).values["n"].amount == 1


def test_a_value_that_no_row_has_is_questioned():
    assert run(where={"code": "Thef"}).warnings == [
        "No row has 'Thef' in 'code'. Did you mean 'Theft'?"
    ]


def test_a_range_over_text_is_an_error():
    with pytest.raises(DataError, match="row 3 has 'no'"):
        run(where={"code": {"min": 1}})


def test_groups_merge_spellings_and_add_up():
    events = points([[1, 1]] * 4, kind=["Theft", "THEFT", "Theft ", None])
    frame = run(events, by="kind").tables["groups"].frame
    assert frame[["group", "count"]].to_numpy().tolist() == [["Theft", 3], ["(blank)", 1]]


def test_rows_are_written_only_on_request():
    assert not run().tables and not run().layers
    assert len(run(write_rows=True).layers["events"]) == 5


@pytest.mark.parametrize(
    "parameters", [{"hours": 0}, {"weekdays": "Fri"}, {"period": "2024-03-01"}]
)
def test_month_only_times_are_not_taken_for_the_first_of_the_month(parameters):
    monthly = points([[1, 1]], time=["2024-03-01"])
    monthly = replace(monthly, precision=np.array([Precision.MONTH], dtype=np.int8))
    assert run(monthly, period="2024").values["n"].amount == 1
    with pytest.raises(DataError, match="have no"):
        run(monthly, **parameters)


def test_events_with_no_clock_are_counted_out_of_an_hours_filter():
    mixed = replace(EVENTS, precision=np.array([3, 2, 3, 3, 0], dtype=np.int8))
    result = run(mixed, hours=0)
    assert result.values["n"].amount == 0
    assert result.warnings == [
        "Left out 1 event with no time.",
        "Left out 1 event with no time of day.",
    ]


def test_a_period_that_the_data_only_partly_covers_is_flagged():
    events = replace(EVENTS, coverage=Coverage("2024-01-01", "2024-03-14"))
    assert "covers only part of March 2024" in run(events, period="2024-03").warnings[-1]
    assert not any("cover" in text for text in run(events, period="2024-02").warnings)


@pytest.mark.parametrize("parameters", [{"hours": 24}, {"weekdays": "S"}, {"where": {"id": []}}])
def test_bad_parameters(parameters):
    with pytest.raises(ValidationError):
        run(**parameters)
