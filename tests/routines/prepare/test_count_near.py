import numpy as np
import pytest
import shapely

from crimeflow.routines import DataError, Layer
from helpers import HEAD, amounts, call, files_in, points, scattered, square_study, zones

STUDY = square_study()


def counts(result, column="count"):
    return result.tables["places"].frame[column].tolist()


@pytest.mark.parametrize(("distance", "norm"), [("direct", 2), ("indirect", 1)])
def test_counts_are_those_of_every_pair_measured(distance, norm):
    events, places = scattered(900), scattered(300, seed=1)
    result = call(
        "count_near", STUDY, points=events, places=places, radius="0.4 km", weight="w",
        distance=distance,
    )  # fmt: skip
    near = np.linalg.norm(places.xy[:, None] - events.xy, norm, axis=2) <= 400
    assert counts(result) == near.sum(axis=1).tolist()
    assert counts(result, "weight") == pytest.approx(near @ events.numbers("w"))
    assert amounts(result)["n_near"] == near.any(axis=0).sum() < near.sum()
    area = shapely.area(result.layers["buffers"].geometry[0])
    assert area == pytest.approx(400**2 * (np.pi if norm == 2 else 2), rel=0.002)


def test_shapes_are_measured_from_their_edge_and_the_radius_itself_is_near():
    events = points([[1500, 1500], [2100, 1500], [2060, 2080], [2080, 2080], [1500, 2101]])
    park = zones(shapely.box(1000, 1000, 2000, 2000), name=["Park"])
    road = Layer(geometry=[shapely.LineString([(2000, 0), (2000, 2000)])], shape="lines")
    given = {"points": events, "radius": "100 m"}
    assert counts(call("count_near", STUDY, places=park, **given)) == [3]
    assert counts(call("count_near", STUDY, places=road, **given)) == [2]
    with pytest.raises(DataError, match="only in a straight line"):
        call("count_near", STUDY, places=park, distance="indirect", **given)


def test_what_cannot_be_counted_is_said():
    events = points([[10, 10], [20, 20], [30, 30], [900, 900]]).unplace(np.arange(4) == 0)
    places = points([[0, 0], [5, 5]], name=["Corner", "Lost"]).unplace(np.arange(2) == 1)
    result = call("count_near", STUDY, points=events, places=places, radius="100 m")
    assert [amounts(result)[name] for name in ("n", "n_near", "n_unplaced")] == [3, 2, 1]
    assert amounts(result)["area_share"] == pytest.approx(np.pi / 4 / 100**2, rel=0.002)
    said = " ".join(result.warnings)
    for part in ("1 event with no position", "1 place with no position", "counted: Corner"):
        assert part in said


def test_no_events_is_a_result():
    result = call("count_near", STUDY, points=points([]), places=points([[500, 500]]), radius="1 m")
    assert (counts(result), amounts(result)["share"]) == ([0], None)


def test_a_public_report_has_the_total_of_enough_ground_and_no_place(folder):
    rows = "".join(f"{x},{y},2024-03-01\n" for x in range(50, 2000, 100) for y in (300, 500, 700))
    folder.write("calls.csv", "x,y,when\n" + rows)
    folder.write("bars.csv", "name,x,y\n" + "".join(f"Secret {n},{n}00,500\n" for n in range(4, 9)))
    bars = "  bars: {path: bars.csv, x: x, y: y, crs: local, units: m}\nmeasurement"
    folder.run(
        """
        outputs: {public: {min_size: 500 m}}
        routines:
          - {id: wide, routine: count_near, points: calls, places: bars, radius: 300 m}
          - {id: tight, routine: count_near, points: calls, places: bars, radius: 60 m}
        """,
        HEAD.replace("measurement", bars),
    )
    assert folder.result("wide")["values"]["n_near"] == 10 + 8 + 8
    assert folder.result("tight")["values"]["n_near"] is None
    assert not any(b"Secret" in content for content in files_in(folder.output).values())
