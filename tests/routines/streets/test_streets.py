"""The network and its routines, against plain versions and known values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from small_streets import AWKWARD, TEE, by_the_metre, study_of

from crimeflow.routines import DataError, Layer, Points, Runtime
from crimeflow.routines.change import NearRepeatParameters, near_repeat
from crimeflow.routines.describe import (
    DistanceMatrixParameters,
    NearestNeighborParameters,
    RipleyKParameters,
    distance_matrix,
    nearest_neighbor,
    ripley_k,
)
from crimeflow.routines.hotspots import ModeParameters, mode
from crimeflow.routines.model.data.network import Network
from crimeflow.routines.space.street_reach import Stretches
from crimeflow.routines.streets import (
    NetworkDensityParameters,
    SegmentsParameters,
    network_density,
    segments,
)


@pytest.fixture(scope="module")
def awkward():
    xy, apart = by_the_metre(AWKWARD)
    rows = np.random.default_rng(1).choice(np.flatnonzero((xy != (60, 30)).any(axis=1)), 60)
    rows = np.r_[rows, [np.flatnonzero((xy == 0).all(axis=1))[0]] * 4]
    return study_of(AWKWARD), Points(xy=xy[rows]), apart[np.ix_(rows, rows)]


def density_at(streets, events, places, **keys):
    parameters = NetworkDensityParameters(points=Points(xy=events), at=Points(xy=places), **keys)
    return network_density(parameters, study_of(streets)).tables["places"].frame["density"]


def test_doubled_lines_count_once():
    network = study_of(AWKWARD).streets
    assert (network.length, network.doubled) == (140 + 30 + 65 + 40 + 42, 40)


def test_the_parts_of_a_row_are_not_joined():
    shape = shapely.MultiLineString([[(0, 0), (10, 0)], [(20, 0), (30, 0)]])
    network = Network.of(Layer(geometry=[shape], shape="lines"))
    assert (network.length, network.graph.island.tolist()) == (20, [0, 1])


def test_matrix_and_neighbours_are_shortest_paths(awkward):
    study, points, apart = awkward
    result = distance_matrix(DistanceMatrixParameters(points=points, distance="network"), study)
    assert result.matrices["distances"].block() == pytest.approx(apart)
    keys = NearestNeighborParameters(points=points, distance="network", orders=5, simulations=39)
    means = nearest_neighbor(keys, study).tables["orders"].frame["mean_distance"]
    assert means.tolist() == pytest.approx(np.sort(apart)[:, 1:6].mean(axis=0))


def test_k_and_the_fuzzy_mode_count_pairs(awkward):
    study, points, apart = awkward
    n, radii = len(points), {"max": "50 m", "steps": 5}
    result = ripley_k(RipleyKParameters(points=points, distance="network", radii=radii), study)
    pairs = np.array([(apart <= r).sum() - n for r in (10, 20, 30, 40, 50)])
    assert result.tables["k"].frame["k"].tolist() == pytest.approx(
        pairs * study.streets.length / n / (n - 1)
    )
    found = mode(ModeParameters(points=points, distance="network", radius="12 m"), study)
    firsts = np.unique(points.xy, axis=0, return_index=True)[1]
    counts = found.tables["locations"].frame["count"]
    assert sorted(counts) == sorted((apart <= 12).sum(axis=1)[firsts])


def test_with_angs_correction_chance_gives_the_radius(awkward):
    study = awkward[0]
    xy = study.streets.xy_of(
        Stretches.whole(study.streets).random_spots(np.random.default_rng(0), 2000)
    )
    keys = {"distance": "network", "edge": "ang", "radii": {"max": "60 m", "steps": 4}}
    result = ripley_k(RipleyKParameters(points=Points(xy=xy), **keys), study)
    assert result.tables["k"].frame["k"].tolist() == pytest.approx([15, 30, 45, 60], rel=0.02)


def test_near_repeats_are_by_route_and_opposite_houses_are_two_places():
    streets = {"U": [[(0, 0), (0, 400), (20, 400), (20, 0)]]}
    xy, time = [(-2, 0), (2, 0), (2, 0), (20, 0), (0, 150)], ["2020-01-01"] * 5
    keys = NearRepeatParameters(points=Points(xy=xy, time=time), distance="network", simulations=19)
    table = near_repeat(keys, study_of(streets)).tables["knox"].frame
    assert table.groupby("distance", sort=False)["pairs"].sum().tolist() == [1, 2, 3, 0, 0]


def test_islands_and_stray_events_are_counted():
    study = study_of(TEE | {"Isle": [[(0, -100), (50, -100)]]})
    points = Points(xy=[(9, -100), (300, 300), (10, 0), (0, 20)])
    result = distance_matrix(DistanceMatrixParameters(points=points, distance="network"), study)
    assert result.matrices["distances"].origin_names == ["3", "4"]
    assert result.values["max_distance"].amount == pytest.approx(30)
    assert len(result.warnings) == 2
    keys = NearestNeighborParameters(points=points, distance="network", simulations=0)
    result = nearest_neighbor(keys, study)
    assert result.values["mean_distance"].amount == pytest.approx(30)
    assert "1 event has a route to fewer than 1 other" in result.warnings[1]


@pytest.mark.parametrize(
    ("split", "onward", "back"), [("discontinuous", 1 / 2, 0), ("continuous", 2 / 3, -1 / 3)]
)
def test_a_kernel_divides_at_a_junction(split, onward, back):
    def k(distance):
        return 0.75 * (1 - (distance / 100) ** 2) / 100

    keys = {"kernel": "epanechnikov", "split": split, "bandwidth": "100 m"}
    found = density_at(TEE, [(-30, 0)], [(0, 20), (-10, 0), (80, 0)], **keys)
    assert found.tolist() == pytest.approx([onward * k(50), k(20) + back * k(40), 0])
    assert density_at(TEE, [(0, 0)], [(0, 20)], **keys)[0] == pytest.approx(2 / 3 * k(20))


def test_heat_divides_at_a_junction_as_the_formula_says():
    def k(distance):
        return np.exp(-((distance / 50) ** 2) / 2) / 50 / np.sqrt(2 * np.pi)

    found = density_at(TEE, [(-33, 0)], [(0, 20), (-10, 0)], bandwidth="50 m")
    assert found.tolist() == pytest.approx([2 / 3 * k(53), k(23) - k(43) / 3], rel=1e-6)


@pytest.mark.parametrize("keys", [{}, {"kernel": "quartic", "split": "continuous"}])
def test_mass_is_conserved_on_any_number_of_threads(awkward, keys):
    study, points, _ = awkward
    points = replace(points, table=pd.DataFrame({"harm": np.arange(len(points)) / 3}))
    asked = NetworkDensityParameters(
        points=points, weight="harm", bandwidth="45 m", piece="0.5 m", **keys
    )
    one, two = (network_density(asked, study, Runtime(threads=n)).layers["pieces"] for n in (1, 2))
    assert one.table.equals(two.table)
    mass = (one.numbers("density") * shapely.length(one.geometry)).sum()
    assert mass == pytest.approx(points.numbers("harm").sum(), rel=1e-3)


def test_a_ratio_is_left_blank_where_the_baseline_is_thin():
    baseline = Points(xy=[(-300, 0)] * 4)
    at = Points(xy=[(-280, 0), (300, 300), (300, 0)])
    keys = {"bandwidth": "50 m", "baseline": baseline, "at": at}
    asked = NetworkDensityParameters(points=Points(xy=[(-300, 0), (300, 0)]), **keys)
    ratios = network_density(asked, study_of(TEE)).tables["places"].frame["ratio"]
    assert ratios.tolist() == pytest.approx([0.25, np.nan, np.nan], nan_ok=True)


def test_one_event_on_a_stub_is_not_the_peak():
    study = study_of(TEE | {"Stub": [[(0, -100), (3, -100)]]})
    points = Points(xy=[(1, -100), (200, 0), (200, 0), (300, 300)])
    result = network_density(NetworkDensityParameters(points=points, bandwidth="50 m"), study)
    assert result.findings[0].startswith("The peak is on segment 1 of Main")
    assert "leaves out 1 event" in result.warnings[1]
    assert result.basis == "3 events on the streets"


def test_segments_junctions_streets_and_runs():
    streets = {
        "Main": [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (2000, 0)]],
        "First": [[(100, -50), (100, 0), (100, 50)]],
        "Second": [[(200, 0), (200, 50)]],
    }
    xy = [(50, 1)] * 3 + [(150, -2)] * 4 + [(103.2, 0)] * 1000 + [(500, 40)]
    result = segments(SegmentsParameters(points=Points(xy=xy)), study_of(streets, junction=10))
    table = result.tables["segments"].frame
    assert (table["count"].tolist(), table["run"].tolist()) == ([3, 4, 0, 0, 0], [1, 1, 0, 0, 0])
    corners = result.tables["junctions"].frame[["junction", "count"]]
    assert corners.to_numpy().tolist() == [["First & Main", 1000]]
    assert result.tables["streets"].frame["at_junctions"].tolist() == [1000, 1000, 0]
    assert result.values["n_off_streets"].amount == 1
    assert "Main between First and Second, with 4 events." in result.findings[0]


def test_no_events_are_a_result():
    result = segments(SegmentsParameters(points=Points(xy=[])), study_of(TEE))
    assert result.findings == ["There are no events on the streets."]


def test_corrections_for_the_other_distance_are_refused():
    points, study = Points(xy=[(0, 0), (9, 0)]), study_of(TEE)
    for keys in ({"edge": "ang"}, {"edge": "boundary", "distance": "network"}):
        with pytest.raises(DataError, match="along streets"):
            ripley_k(RipleyKParameters(points=points, **keys), study)
