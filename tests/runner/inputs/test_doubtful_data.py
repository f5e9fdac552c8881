"""Data that reads well but is not what the project takes it for."""

import pyproj
import pytest
import shapely

from crimeflow import runner
from helpers import CALLS, HEAD, amounts

CITY = shapely.box(-74.0, 40.7, -73.9, 40.8)
FEET = pyproj.Transformer.from_crs(4326, 2263, always_xy=True).transform(-73.95, 40.75)


def read_in_city(folder, xy, crs, boundary=True):
    folder.write("city.csv", f'wkt\n"{CITY.wkt}"\n')
    folder.write("data.csv", f"a,b\n{xy[0]},{xy[1]}\n{xy[0] + 0.001},{xy[1] + 0.001}\n")
    more = "  city: {path: city.csv, geometry: wkt, crs: EPSG:4326}\nmeasurement: {boundary: city}"
    return folder.read_input(f"path: data.csv, x: a, y: b, crs: {crs}", more * boundary)


@pytest.mark.parametrize(
    ("xy", "crs", "says"),
    [
        ((40.75, -73.95), "EPSG:4326", "look swapped"),
        ((73.95, 40.75), "EPSG:4326", "x looks as if it has lost its minus"),
        (FEET[::-1], "EPSG:2263", "look swapped"),
        (FEET, "EPSG:32118", "look like feet"),
        ([feet * 0.3048 for feet in FEET], "EPSG:2263", "look like metres"),
        ((2.35, 48.85), "EPSG:4326", "Check the crs"),
    ],
)
def test_the_likely_slip_is_named(folder, xy, crs, says):
    with pytest.raises(runner.RunError, match=says):
        read_in_city(folder, xy, crs)


@pytest.mark.parametrize(
    ("xy", "crs", "says"),
    [((40.75, -73.95), "EPSG:4326", "look swapped"), (FEET, "EPSG:32118", "look like feet")],
)
def test_also_with_no_boundary(folder, xy, crs, says):
    assert says in read_in_city(folder, xy, crs, boundary=False).warnings[0]


def test_layers_far_apart(folder):
    folder.write("calls.csv", "x,y,when\n90000,500,2024-03-01\n91000,600,2024-03-01\n")
    summary = folder.run("", HEAD.replace("measurement: {boundary: beats}\n", ""))
    assert "lie far apart" in summary.warnings[0]


@pytest.mark.parametrize(("start", "dropped"), [(500_000, 1), (100, 0)])
def test_zero_on_a_plane_is_a_place_unless_it_is_remote(folder, start, dropped):
    folder.write(
        "data.csv", "x,y\n0,0\n" + "".join(f"{start + 50 * n},{start}\n" for n in range(10))
    )
    result = folder.read_input("path: data.csv, x: x, y: y, crs: local, units: m")
    assert amounts(result)["dropped_zero_position"] == dropped


def expecting(folder, expect):
    folder.write("calls.csv", CALLS + ",,2024-04-20,Theft,6\n")
    return folder.run("", HEAD.replace("time: when", f"time: when, expect: {{{expect}}}"))


def test_expectations_that_are_just_met(folder):
    met = (
        "min_rows: 5, max_dropped: 0.17, max_at_one_location: 0.4, newest: 2024-04, unique: size, "
        "values: {kind: [THEFT, Assault, Auto Theft]}"
    )
    assert len(expecting(folder, met).inputs["calls"].result.points) == 5


def test_every_unmet_expectation_is_reported_and_nothing_is_written(folder):
    with pytest.raises(runner.RunError) as caught:
        expecting(
            folder,
            "min_rows: 6, max_dropped: 0.16, max_at_one_location: 0.39, newest: 2024-04-02, "
            "unique: [x, y], values: {kind: [Theft, Assault]}",
        )
    says = [
        "only 5 usable rows",
        "17% of the rows were dropped",
        "40% of the rows are at one location",
        "newest date is 2024-04-01",
        "calls.csv line 3 has '500'",
        "calls.csv line 6 has 'Auto Theft'",
    ]
    for problem, text in zip(caught.value.problems, says, strict=True):
        assert text in problem.cause
    assert not folder.output.exists()


def test_the_columns_of_an_expectation_are_checked(folder):
    with pytest.raises(runner.ProjectError, match="Did you mean 'kind'"):
        expecting(folder, "values: {knid: Theft}")


@pytest.mark.parametrize(("zone", "warned"), [("", True), (", timezone: UTC", False)])
def test_utc_is_not_taken_for_local_time_in_silence(folder, zone, warned):
    folder.write(
        "data.csv", "x,y,t\n-75.1,40,2024-03-01 23:10:00+00\n-1,-1,2024-03-02 01:00:00+00\n"
    )
    result = folder.read_input(f"path: data.csv, x: x, y: y, crs: EPSG:4326, time: t{zone}")
    assert any("marked as UTC" in text for text in result.warnings) == warned
    assert amounts(result)["dropped_zero_position"] == 1
