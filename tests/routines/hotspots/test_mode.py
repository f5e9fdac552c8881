from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from crimeflow.routines.hotspots import ModeParameters, mode
from crimeflow.routines.space import distance as neighbors
from helpers import amounts, points, scattered, square_study


def run(events, **parameters):
    return mode(ModeParameters(points=events, **parameters), square_study())


def test_locations_rank_by_count_then_x_then_y():
    xy = [[5, 5], [2, 9], [2, 1], [5, 5], [9, 9], [9, 9], [9, 9]]
    events = replace(points(xy, street=list("abcaxyy")), label="street")
    result = run(events)
    rows = result.tables["locations"].frame[["count", "x", "y", "name"]].to_numpy().tolist()
    assert rows == [[3, 9, 9, "y"], [2, 5, 5, "a"], [1, 2, 1, "c"], [1, 2, 9, "b"]]
    assert amounts(result)["repeat_share"] == 5 / 7


@pytest.mark.parametrize(
    ("distance", "metric"), [("direct", "euclidean"), ("indirect", "cityblock")]
)
def test_fuzzy_mode_against_all_distances(distance, metric, monkeypatch):
    monkeypatch.setattr(neighbors, "_PAIRS_AT_ONCE", 500)
    events = scattered()
    frame = run(events, radius="600 m", distance=distance, weight="w").tables["locations"].frame
    near = cdist(frame[["x", "y"]], events.xy, metric) <= 600
    assert frame["count"].tolist() == near.sum(axis=1).tolist()
    assert frame["weight"].to_numpy() == pytest.approx(near @ events.table["w"].to_numpy())
    assert (np.diff(frame["weight"]) <= 0).all()


def test_an_event_exactly_on_the_radius_counts():
    assert amounts(run(points([[0.1, 0], [0.4, 0.4]]), radius="0.5 m"))["max_count"] == 2


def test_no_events():
    result = run(points([]), radius="1 km")
    assert amounts(result)["mode_x"] is None
    assert result.warnings
