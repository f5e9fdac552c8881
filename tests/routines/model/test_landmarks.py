from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from crimeflow.routines import Layer
from crimeflow.routines.model.contract.disclosure import Limits
from crimeflow.routines.model.data.landmarks import Landmarks, cached_addresses
from crimeflow.routines.model.data.network import Network
from helpers import call, points, square_study

ROADS = {
    "King": [(0, 1000), (1000, 1000), (3000, 1000)],
    "King East": [(3000, 1000), (5000, 1000)],
    "Bay": [(1000, 0), (1000, 1000), (1000, 2000)],
    "Bridge": [(2000, 0), (2000, 2000)],
    "": [(5000, 1000), (5000, 0)],
}


def roads():
    shapes = [shapely.LineString(line) for line in ROADS.values()]
    table = pd.DataFrame({"name": list(ROADS)})
    return Layer(geometry=shapes, table=table, label="name", shape="lines")


def labelled(labels):
    xy = [(1010, 1000)] * 6 + [(1030, 1020)] * 2 + [(7000, 7000)] * 3 + [(4000, 9000)]
    return replace(points(xy, label=labels), label="label")


ADDRESSES = ["1 King"] * 6 + ["3 King"] * 2 + ["9 Elm", "9 ELM", "8 Elm", "NA"]


def test_a_bridge_a_change_of_name_and_a_nameless_street_make_no_corner():
    corners = Landmarks.corners([roads()], 1.0)
    assert corners.names == ["Bay & King"]
    assert corners.nearest(np.array([[1000, 1299], [1000, 1301.0]]), 300) == ["Bay & King", ""]


def test_a_location_takes_its_commonest_address():
    assert Landmarks.addresses(labelled(ADDRESSES), 1.0).names == ["1 King", "3 King", "9 Elm"]


def test_an_address_does_not_say_near_again():
    events = labelled(
        [f"On or near {address.title()}" for address in ADDRESSES[:-1]] + ["On or near"]
    )
    assert Landmarks.addresses(events, 1.0).names == ["1 King", "3 King", "9 Elm"]


@pytest.mark.parametrize("labels", [[f"case {n}" for n in range(12)], ["Theft"] * 11 + ["Arson"]])
def test_case_numbers_and_offences_are_no_addresses(labels):
    assert Landmarks.addresses(labelled(labels), 1.0) is None


def test_hot_spots_are_named_by_corner_and_else_by_address():
    study = replace(square_study(), corners=Landmarks.corners([roads()], 1.0))
    result = call("nnh", study, points=labelled(ADDRESSES), threshold="100 m", min_points=3)
    table = result.tables["clusters"]
    assert table.shown_rows()["near"].tolist() == ["Bay & King", "9 Elm"]
    assert "center_x" not in table.headings
    assert "is centred near Bay & King, with 8 events" in result.findings[1]


def test_no_corner_or_address_reaches_the_public():
    study, limits = square_study(), Limits(5, 250)
    peak = call("density", study, points=labelled(ADDRESSES), bandwidth="200 m").findings[0]
    assert "near 3 King" in peak
    assert limits.cleared(peak) is None


def test_a_nameless_segment_is_found_by_its_address():
    nameless = Network.of(replace(roads(), label=None), junction=0)
    result = call("segments", square_study().with_streets(nameless), points=labelled(ADDRESSES))
    assert "near" not in result.tables["segments"].frame  # The middle of King is 500 m off.
    short = Layer(geometry=[shapely.LineString([(950, 1000), (1050, 1000)])], shape="lines")
    study = square_study().with_streets(Network.of(short))
    result = call("segments", study, points=labelled(ADDRESSES))
    assert "segment 1, near 1 King, with 8 events" in result.findings[0]
    assert list(result.tables["segments"].headings)[:2] == ["segment", "near"]


def test_the_addresses_of_one_set_of_events_are_worked_out_once():
    events = labelled(ADDRESSES)
    assert cached_addresses(events, 1.0) is cached_addresses(events, 1.0)
    assert cached_addresses(labelled(["Theft"] * 12), 1.0) is None
