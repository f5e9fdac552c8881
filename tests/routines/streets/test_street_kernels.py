"""The kernels along streets and their bandwidth, against plain versions on awkward networks."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.polynomial import Polynomial

from crimeflow.routines import Layer, Points, Runtime, Study
from crimeflow.routines.model.data.network import Network, Spots
from crimeflow.routines.model.errors import TooFewError
from crimeflow.routines.space.street_reach import Stretches
from crimeflow.routines.streets import NetworkDensityParameters, network_density
from crimeflow.routines.streets.cross_validation import LeaveOneOut
from crimeflow.routines.streets.heat import heat
from crimeflow.routines.streets.kernels import equal_split
from crimeflow.runner.inputs.streets import retraced

STEM = "LINESTRING (-60 0, 0 0)"
SHAPES = {
    "loop": [STEM, "LINESTRING (0 0, 10 0, 10 10, 0 10, 0 0)"],
    "ring": ["LINESTRING (0 0, 20 0, 20 10, 0 10, 0 0)"],
    "parallel": [STEM, "LINESTRING (0 0, 20 0)", "LINESTRING (0 0, 0 7, 20 7, 20 0)"],
    "parts": ["MULTILINESTRING ((-60 0, 0 0), (0 0, 0 25), (9 9, 40 9))", "LINESTRING (0 0, 30 0)"],
    "no length": [STEM, "LINESTRING (0 0, 0 0)", "LINESTRING (0 0, 0 0, 0 30, 0 30)"],
    "islands": [STEM, "LINESTRING (0 9, 3 9)", "LINESTRING (0 20, 0 50)"],
    "grid": [
        shapely.LineString([(a, b)[::way] for a in range(0, 69, 17)]).wkt
        for b in range(0, 69, 17)
        for way in (1, -1)
    ],
}
ONE = Runtime()


def network_of(lines):
    return Network.of(Layer(geometry=shapely.from_wkt(lines), shape="lines"), 5, 0)


def scatter(network, n, seed):
    return Stretches.whole(network).random_spots(np.random.default_rng(seed), n)


def with_a_pile(network, n=6):
    """Scattered events, and a thousand on the busiest node."""
    edge, last = divmod(network.graph.ends.ravel().tolist().index(network.graph.degree.argmax()), 2)
    pile = Spots(np.full(1000, edge), np.full(1000, last * network.graph.lengths[edge]))
    return scatter(network, n, 0).followed_by(pile)


def over_paths(graph, source, targets, kernel, reach, continuous):
    """Follow every path from one event, as Okabe, Satoh and Sugihara define the kernels.

    With the normal curve as its kernel, the continuous rule is the heat kernel.
    """
    (edge, offset), found = source, np.zeros(len(targets))
    nodes = graph.ends.ravel().tolist()

    def enter(arm, distance, share):
        length, on = graph.lengths[arm // 2], targets.edge == arm // 2
        inside = length - targets.offset[on] if arm % 2 else targets.offset[on]
        found[on] += share * np.where(distance + inside >= 0, kernel(distance + inside), 0)
        if distance + length >= reach:
            return
        arms = [out for out, node in enumerate(nodes) if node == nodes[arm ^ 1]]
        for out in arms:
            back = out == arm ^ 1
            part = 2 / len(arms) - back if continuous else (not back) / max(len(arms) - 1, 1)
            if part:
                enter(out, distance + length, share * part)

    if offset in (0, graph.lengths[edge]):
        arms = [out for out, node in enumerate(nodes) if node == nodes[2 * edge + (offset > 0)]]
        for out in arms:
            enter(out, 0, 2 / len(arms))
    else:
        enter(2 * edge, -offset, 1)
        enter(2 * edge + 1, offset - graph.lengths[edge], 1)
    return found


def plain_density(graph, events, targets, *rule):
    sources, counts = np.unique(np.c_[events.edge, events.offset], axis=0, return_counts=True)
    return sum(
        count * over_paths(graph, (int(edge), float(offset)), targets, *rule)
        for (edge, offset), count in zip(sources, counts, strict=True)
    )


def normal(deviation):
    return lambda d: np.exp(-((d / deviation) ** 2) / 2) / deviation / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_equal_splits_are_sums_over_paths(shape, continuous):
    def quartic(d):
        return 15 / 16 / 65 * np.maximum(1 - (d / 65) ** 2, 0) ** 2

    network = network_of(SHAPES[shape])
    events, targets = with_a_pile(network), scatter(network, 80, 1)
    given = network.graph, events, np.ones(len(events)), targets, "quartic", 65
    found = equal_split(*given, continuous=continuous, runtime=ONE)
    plain = plain_density(network.graph, events, targets, quartic, 65, continuous)
    assert found == pytest.approx(plain, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_heat_is_the_normal_curve_summed_over_paths(shape):
    network = network_of(SHAPES[shape])
    events, targets = with_a_pile(network), scatter(network, 80, 1)
    found = heat(network.graph, events, np.ones(len(events)), targets, 11, ONE)
    plain = plain_density(network.graph, events, targets, normal(11), 70, True)
    assert found == pytest.approx(plain, abs=1e-7 * plain.max())
    assert found.min() >= 0


def mapped(network, xy, runtime=ONE, **keys):
    study = Study.around(Points(xy=network.strokes.reshape(-1, 2)), units="m")
    asked = NetworkDensityParameters(points=Points(xy=xy), **keys)
    return network_density(asked, replace(study, streets=network), runtime)


def mass_of(result):
    return result.layers["pieces"].table.eval("density * length").sum()


@pytest.mark.parametrize("keys", [{}, {"kernel": "quartic", "split": "continuous"}])
@pytest.mark.parametrize("shape", SHAPES)
def test_no_mass_is_lost(shape, keys):
    network = network_of(SHAPES[shape])
    xy = network.xy_of(with_a_pile(network))
    result = mapped(network, xy, bandwidth="45 m", piece="0.5 m", **keys)
    assert mass_of(result) == pytest.approx(1006, rel=1e-4)


@pytest.mark.parametrize("shape", ["ring", "grid"])
def test_the_discontinuous_split_keeps_its_mass_where_no_street_ends(shape):
    network = network_of(SHAPES[shape])
    keys = {"kernel": "quartic", "bandwidth": "75 m", "piece": "0.5 m"}
    result = mapped(network, network.xy_of(with_a_pile(network)), **keys)
    assert mass_of(result) == pytest.approx(1006, rel=1e-4)


def test_heat_fills_each_island_evenly_however_short_its_edges():
    network = network_of([STEM, "LINESTRING (0 0, 0.002 0)", "LINESTRING (0 9, 0.002 9)"])
    spots = Spots(np.array([0, 2]), np.array([20, 0.001]))
    found = heat(network.graph, spots, np.ones(2), spots, 1e6, ONE)
    assert found == pytest.approx([1 / 60.002, 500], rel=1e-6)


def plain_left_out(graph, places, weights, deviation, reach):
    rule = normal(deviation), reach, True
    sources = zip(places.edge.tolist(), places.offset.tolist(), strict=True)
    sent = np.array([over_paths(graph, source, places, *rule) for source in sources])
    np.fill_diagonal(sent, 0)
    return np.log(weights @ sent)


def in_order(spots):
    return spots.take(np.lexsort((spots.offset, spots.edge)))


@pytest.mark.parametrize("shape", ["loop", "parallel", "grid"])
def test_leaving_out_takes_every_event_of_a_location(shape):
    network = network_of(SHAPES[shape])
    places, counts = in_order(scatter(network, 24, 2)), np.arange(24) % 3 + 1
    events = places.take(np.repeat(np.arange(24), counts))
    logs = LeaveOneOut(network.graph, events, np.ones(len(events)), ONE).log_densities_up_to(
        500, ONE
    )
    plain = plain_left_out(network.graph, places, counts, 10, 70)
    assert logs(10) == pytest.approx(plain, abs=1e-5)


def test_a_remote_event_has_its_true_log_density():
    network = network_of(["LINESTRING (0 0, 900 0, 2000 0)", "LINESTRING (900 0, 900 500)"])
    places = Spots(np.repeat([0, 1], [400, 1]), np.r_[np.arange(400) / 4 + 700, 300])
    logs = LeaveOneOut(network.graph, places, np.ones(401), ONE).log_densities_up_to(500, ONE)
    nearest = 1200 - places.offset[-9:-1]

    exact = np.logaddexp.reduce(-((nearest / 6) ** 2) / 2) + np.log(2 / 3 * normal(6)(0))
    assert logs(6)[-1] == pytest.approx(exact, abs=1e-6)


@pytest.fixture(scope="module")
def clustered():
    network = network_of(["LINESTRING (0 0, 300 0, 600 0)", "LINESTRING (300 0, 300 300)"])
    offsets = np.random.default_rng(3).normal(np.tile([210, 80, 150], 15), 25)
    return network, in_order(Spots(np.tile([0, 1, 2], 15), offsets))


def test_lcv_finds_the_best_plain_likelihood_and_stacking_changes_nothing(clustered):
    network, places = clustered
    tried = np.geomspace(8, 40, 60)
    scores = [plain_left_out(network.graph, places, np.ones(45), s, 300).sum() for s in tried]
    xy = network.xy_of(places)
    result = mapped(network, xy, bandwidth="lcv")
    chosen = result.chosen["bandwidth"]
    assert float(chosen.split()[0]) == pytest.approx(tried[np.argmax(scores)], rel=0.02)
    assert chosen in result.findings[-1]
    assert not result.warnings
    stacked = mapped(network, np.repeat(xy, 5, axis=0), Runtime(threads=2), bandwidth="lcv")
    assert stacked.chosen["bandwidth"] == chosen
    written = mapped(network, xy, bandwidth=chosen)
    assert written.layers["pieces"].table.equals(result.layers["pieces"].table)


@pytest.mark.parametrize(
    ("kernel", "shape"),
    [
        ("quartic", [1, 0, -2, 0, 1]),
        ("epanechnikov", [1, 0, -1]),
        ("triangular", [1, -1]),
        ("uniform", [1]),
    ],
)
def test_other_kernels_get_the_same_variance(clustered, kernel, shape):
    network, places = clustered
    deviation, radius = (
        float(mapped(network, network.xy_of(places), **keys).chosen["bandwidth"].split()[0])
        for keys in ({"bandwidth": "lcv"}, {"bandwidth": "lcv", "kernel": kernel})
    )
    variance = Polynomial([0, 0, *shape]).integ()(1) / Polynomial(shape).integ()(1)
    assert radius * variance**0.5 == pytest.approx(deviation, rel=0.01)


def test_lcv_says_when_it_has_little_to_go_by():
    network = network_of(["LINESTRING (0 0, 500 0)", "LINESTRING (0 20, 90 20)"])
    even = [(x, 0) for x in range(25, 500, 50)]
    warnings = mapped(network, [*even, (9, 20), (9, 20)], bandwidth="lcv").warnings
    assert "leaves out 2 events with no route" in warnings[0]
    assert "at a limit of the search" in warnings[1]
    with pytest.raises(TooFewError, match="at least 3 locations"):
        mapped(network, even[:2] * 50, bandwidth="lcv")


@pytest.mark.parametrize(
    ("others", "length"),
    [
        (["LINESTRING (0 0, 40 0, 100 0)"], 100),
        (["LINESTRING (130 0.05, 70 -0.05)"], 30),
        (["LINESTRING (0 0, 40 0, 100 0)", "LINESTRING (0 0, 70 0, 100 0)"], 200),
        ([shapely.segmentize(shapely.LineString([(0, 0), (100, 0)]), 0.5).wkt], 100),
        (["LINESTRING (0 0, 0 50, 0 20)"], 30),
        (["LINESTRING (100 0, 0 0)"], 0),
        (["LINESTRING (100 0, 200 0)", "LINESTRING (50 -9, 50 9)", "LINESTRING (0 2, 100 2)"], 0),
        (["LINESTRING (0 0, 2 0.05, 90 20)"], 0),
    ],
)
def test_street_drawn_again_through_other_vertices_is_measured(others, length):
    found = retraced(network_of(["LINESTRING (0 0, 100 0)", *others]), 1)[0]
    assert found == pytest.approx(length, abs=0.01)
