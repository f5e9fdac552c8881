from dataclasses import replace

import pandas as pd
import pytest
import shapely

from crimeflow.routines import Layer
from crimeflow.routines.model.data.network import Network
from crimeflow.routines.model.errors import TooFewError
from helpers import amounts, call, points, square_study

LINES = [
    [(0, 0), (100, 0)],
    [(100, 0), (150, 300), (200, 0)],  # The long way round.
    [(100, 0), (200, 0)],
    [(200, 0), (300, 0), (400, 0)],
    [(300, 0), (300, 100)],
    [(900, 900), (999, 900)],  # Cut off.
]
STREETS = Layer(
    geometry=[shapely.LineString(line) for line in LINES],
    table=pd.DataFrame({"name": list("abcdef")}),
    shape="lines",
    label="name",
)
STUDY = replace(square_study(units="m"), streets=Network.of(STREETS, snap=20, junction=0))
THEFTS = points([[10, 0], [50, 5], [50, 5], [90, 0]])


def test_routes_that_can_be_followed_by_eye():
    ends = [[20, 0], [170, 0], [350, 0], [380, 0], [300, 60], [300, 60], [950, 900], [600, 600]]
    result = call("route_counts", STUDY, points=THEFTS, to=points(ends))
    table = result.tables["segments"].frame
    assert dict(zip(table["street"], table["count"], strict=True)) == {
        "a": 6,
        "c": 5,
        "d": 4,
        "e": 2,
    }
    assert amounts(result) == pytest.approx(
        {"routes": 6, "mean_length": (30 + 120 + 300 + 330 + 310 + 310) / 6}
    )
    assert result.layers["start"].geometry[0] == shapely.Point(50, 0)
    assert [warning[:16] for warning in result.warnings] == ["Left out 1 point", "Left out 1 desti"]


def test_with_no_route_or_no_destination():
    result = call("route_counts", STUDY, points=THEFTS, to=points([[950, 900]]))
    assert amounts(result) == {"routes": 0, "mean_length": None}
    with pytest.raises(TooFewError):
        call("route_counts", STUDY, points=THEFTS, to=points([[600, 600]]))
