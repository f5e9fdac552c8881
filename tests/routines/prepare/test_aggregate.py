import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from crimeflow.routines import DataError, Study
from crimeflow.routines.model.contract.disclosure import Limits
from crimeflow.routines.prepare import AGGREGATE, AggregateParameters, aggregate
from helpers import call, points, scattered, square_study, zones

BEATS = zones(
    shapely.box(0, 0, 1000, 1000),
    shapely.box(1000, 0, 3000, 1000),
    shapely.box(0, 1000, 1000, 2000),
    name=["a", "b", "c"],
    people=[500, 100, 0],
    count=[7, 8, 9],
)
CALLS = points(
    [[500, 500], [1000, 500], [2000, 500], [5000, 5000]], loss=[10, 20, None, 1], w=[1, 2, 4, 8]
)


def run(events=CALLS, study=None, **parameters):
    return aggregate(AggregateParameters(points=events, **parameters), study or square_study())


def test_counts_sums_and_rates():
    result = run(zones=BEATS, sum="loss", rate={"column": "people"})
    frame = result.tables["zones"].frame
    assert frame["count"].tolist() == [2, 1, 0]  # The border event goes to the first zone only.
    assert frame["input_count"].tolist() == [7, 8, 9]
    assert frame["sum_loss"].tolist() == [30, 0, 0]
    assert frame["density"].tolist() == pytest.approx([2, 0.5, 0])
    assert frame["rate"].tolist() == pytest.approx([4, 10, math.nan], nan_ok=True)
    assert frame["rank"].tolist() == [2, 1, 3]
    assert result.values["n_outside"].amount == 1
    assert len(result.warnings) == 3
    assert result.findings[0] == "b had the most events per 1,000 people: 10."


def test_weights_multiply_and_an_empty_one_is_counted_out():
    result = run(zones=BEATS, weight=["w", "loss"])
    assert result.tables["zones"].frame["weight"].tolist() == [50, 0, 0]
    assert "1 event with no w or loss" in result.warnings[0]


def test_a_negative_weight_is_an_error():
    with pytest.raises(DataError, match="row 2 has '-1'"):
        run(points([[1, 1], [2, 2]], w=[1, -1]), zones=BEATS, weight="w")


def test_squares_match_a_histogram():
    events = scattered()
    expected = np.histogram2d(*events.xy.T, bins=[np.arange(0, 10_001, 1000)] * 2)[0]
    assert (
        run(events, squares="1 km").tables["zones"].frame["count"].tolist()
        == expected.ravel().tolist()
    )


def test_each_event_is_in_the_hexagon_with_the_nearest_centre():
    events = scattered()
    layer = run(events, Study.around(events), hexagons="700 m").layers["zones"]
    distances = np.linalg.norm(events.xy[:, None] - layer.centroids().xy, axis=2)
    assert (
        layer.table["count"].tolist() == np.bincount(distances.argmin(1), None, len(layer)).tolist()
    )
    assert layer.table["area"].to_numpy() == pytest.approx(math.sqrt(3) / 2 * 0.7**2)


@pytest.mark.parametrize("shape", ["squares", "hexagons"])
def test_cells_tile_the_boundary_and_lose_no_event_on_its_edge(shape):
    triangle = shapely.Polygon([(0, 0), (3000, 0), (0, 3000)])
    events = points([[0, 0], [3000, 0], [0, 3000], [1000, 2000], [1000, 1000]])
    frame = run(events, Study.around(zones(triangle)), **{shape: "1 km"}).tables["zones"].frame
    assert frame["area"].sum() == pytest.approx(4.5)
    assert frame["count"].sum() == 5


def test_too_many_cells_are_refused_before_they_are_made():
    with pytest.raises(DataError, match="limit"):
        run(squares="1 m")


def test_no_events():
    result = run(points([]), zones=BEATS)
    assert result.tables["zones"].frame["count"].tolist() == [0, 0, 0]
    assert result.findings == ["No zone had any events."]


def test_zones_beyond_the_boundary_get_no_false_rate():
    study = Study.around(zones(shapely.box(0, 0, 2000, 1000)))
    result = run(points([[1500, 500]]), study, zones=BEATS, rate={"column": "count"})
    frame = result.tables["zones"].frame
    assert frame["area"].tolist() == pytest.approx([1, 1, 0])
    assert frame["rate"].isna().tolist() == [False, False, True]
    assert "2 zones: b and c" in result.warnings[0]


@pytest.mark.parametrize(
    ("overlap", "counts", "warned"),
    [(None, [4, 0, 1], True), ("first", [4, 0, 1], False), ("each", [4, 2, 1], False)],
)
def test_a_zone_inside_another(overlap, counts, warned):
    boxes = shapely.box([0, 0, 10], 0, [10, 2, 20], [10, 2, 10])
    nested = zones(*boxes, name=["Town", "Campus", "Heath"])
    # The fourth is on the border of Town and Heath, which is no overlap.
    events = points([(1, 1), (1.5, 1), (5, 5), (10, 5), (15, 5)])
    result = call(
        "aggregate", square_study(20, "1 m"), points=events, zones=nested, overlap=overlap
    )
    frame = result.tables["zones"].frame
    assert frame["count"].tolist() == counts
    assert frame["share"].tolist() == [count / 5 for count in counts]
    assert result.values["n"].amount == 5
    assert any("too few in Campus" in text for text in result.warnings) == warned


@pytest.mark.parametrize(("limit", "leader"), [({}, "Mill"), ({"min_base": 0}, "Park")])
def test_no_finding_rests_on_a_tiny_base(limit, leader):
    boxes = shapely.box([0, 10, 20], 0, [10, 20, 30], 10)
    wards = zones(*boxes, name=["Park", "Mill", "Town"], people=[3, 2000, 3000])
    events = points([(5, 5)] * 2 + [(15, 5)] * 40 + [(25, 5)] * 30)
    rate = {"column": "people", **limit}
    result = call("aggregate", square_study(30, "1 m"), points=events, zones=wards, rate=rate)
    assert result.tables["zones"].frame["rate"].round().tolist() == [667, 20, 10]
    assert result.findings[0].startswith(f"{leader} had the most")
    assert any("so small in Park" in text for text in result.warnings) == (leader == "Mill")


def test_only_the_listed_columns_and_the_zones_own_are_public():
    events = points([[500, 500]] * 20 + [[2000, 500]] * 30, loss=[10] * 50)
    beats, study = replace(BEATS, sources=("row",)), square_study()
    parameters = AggregateParameters(points=events, zones=beats, sum="loss")
    result = aggregate(parameters, study)
    table, layer = result.tables["zones"], result.layers["zones"]
    result.tables["zones"] = replace(table, frame=table.frame.assign(later=1))
    result.layers["zones"] = replace(layer, table=layer.table.assign(later=1))
    public = replace(AGGREGATE.public, rule=None).of(result, parameters, study, Limits(5, 1), [])
    assert {"people", "input_count", "sum_loss"} <= set(table.frame)
    assert list(public.tables["zones"].frame) == list(table.frame)
    assert list(public.layers["zones"].table) == list(table.frame)
