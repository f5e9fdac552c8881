"""Polygons spread evenly over their areas."""

import numpy as np
import pytest
import shapely
from direct import LAND, cell_centres, land_study, left_out, on_land, plain_sum, voronoi
from scipy.special import ndtr

from crimeflow.routines import Study
from crimeflow.routines.density.over_areas import cut_up
from crimeflow.routines.model.data.grid import Grid
from helpers import amounts, call, points, scattered, square_study, zones

SPECK = shapely.box(2010, 3010, 2030, 3025)
ON_THE_LATTICE = shapely.box(200, 300, 1000, 700)
SHAPES = zones(LAND, SPECK, ON_THE_LATTICE, people=[9000.0, 40.0, 700.0])
SQUARE = square_study(6000, units="m")


def spread(layer, study=SQUARE, **parameters):
    return call(
        "density", study, points=layer.centroids(), weight="people", spread="area", **parameters
    )


def finely(layer, step=10):
    """Fill each polygon with a fine lattice of points that share its people."""
    xy = (np.indices((6000 // step,) * 2).reshape(2, -1).T + 0.5) * step
    inside = [xy[shapely.contains_xy(shape, *xy.T)] for shape in layer.geometry]
    shares = [np.full(len(p), n / len(p)) for p, n in zip(inside, layer.table.people, strict=True)]
    return np.vstack(inside), np.concatenate(shares)


def test_pieces_are_the_intersections_with_the_squares():
    pieces = cut_up(SHAPES.geometry, (0, 6000), 100)
    squares = SQUARE.grid.squares(SQUARE.inside)
    for owner, shape in enumerate(SHAPES.geometry):
        parts = shapely.intersection(squares, shape)
        parts = parts[shapely.area(parts) > 1e-5]
        expected = np.c_[shapely.get_coordinates(shapely.centroid(parts)), shapely.area(parts)]
        got = np.c_[pieces.xy, pieces.areas][pieces.owners == owner]
        got, expected = (rows[np.lexsort(rows[:, :2].T // 100)] for rows in (got, expected))
        np.testing.assert_allclose(got, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("kernel", "width", "error"),
    [
        ("normal", 50, 0.003),
        ("normal", 400, 0.003),
        ("quartic", 300, 0.003),
        ("triangular", 900, 0.005),
        ("uniform", 500, 0.03),
    ],
)
def test_against_a_fine_integral(kernel, width, error):
    result = spread(SHAPES, kernel=kernel, bandwidth=f"{width} m", rescale=False)
    expected = plain_sum(cell_centres(SQUARE)[::151], *finely(SHAPES), width, kernel)
    got = result.surfaces["density"].values.ravel()[::151]
    np.testing.assert_allclose(got, expected, atol=error * expected.max())
    assert amounts(result)["total_weight"] == 9740 and amounts(result)["n"] == 3


def test_an_adaptive_pilot_is_spread_too():
    xy, weights = finely(SHAPES, 25)
    form = {"bandwidth": {"adaptive": "300 m"}}
    got = spread(SHAPES, **form).surfaces["density"].values
    fine = call("density", SQUARE, points=points(xy, w=weights), weight="w", **form)
    np.testing.assert_allclose(got, fine.surfaces["density"].values, atol=0.01 * got.max())


def test_neighbors_counts_polygons_and_not_their_pieces():
    boxes = [shapely.box(x, 2000, x + 500, 3000) for x in range(1000, 4000, 500)]
    layer = zones(*boxes, people=np.arange(1.0, 7))
    places = points([[1500, 2500], [3000, 1500]])
    got = spread(layer, bandwidth={"neighbors": 3}, rescale=False, at=places).tables["places"]
    third = np.sort(np.linalg.norm(places.xy[:, None] - layer.centroids().xy, axis=2))[:, 2:3]
    expected = plain_sum(places.xy, *finely(layer), third)
    assert got.frame["density"].tolist() == pytest.approx(expected, rel=0.005)


def test_what_is_outside_the_boundary_is_left_out_and_counted():
    half, beyond = shapely.box(5000, 0, 7000, 1000), shapely.box(8000, 0, 9000, 1000)
    result = spread(zones(half, beyond, people=[100.0, 50.0]), bandwidth="200 m")
    inside = spread(zones(shapely.box(5000, 0, 6000, 1000), people=[50.0]), bandwidth="200 m")
    assert amounts(result) == pytest.approx(amounts(inside))
    assert "2 polygons lie partly" in result.warnings[0] and "67%" in result.warnings[0]
    assert amounts(spread(zones(beyond, people=[5.0]), bandwidth="200 m"))["total_weight"] == 0


def test_a_small_grid_in_a_vast_polygon():
    vast = shapely.box(0, -1e5, 1e5, 1e5)
    study = Study(outline=vast, grid=Grid.over((0, 0, 500, 500), 50), units="m")
    result = spread(zones(vast, people=[2e10]), study, bandwidth="300 m")
    expected = np.tile(ndtr(study.grid.x / 300), (10, 1))
    np.testing.assert_allclose(result.surfaces["density"].values, expected, rtol=0.002)


def test_the_order_of_polygons_changes_no_bit():
    layer = voronoi(30)
    layer = zones(*layer.geometry, people=layer.table.v.to_numpy())
    first, second = (
        spread(rows, square_study(), bandwidth="300 m").surfaces["density"].values
        for rows in (layer, layer.take(np.arange(30)[::-1]))
    )
    assert np.array_equal(first, second)


def even_town():
    shapes = voronoi(12).geometry
    return zones(*shapes, people=shapely.area(shapes) / 1000).centroids()


EVEN = {"baseline": even_town(), "baseline_weight": "people", "baseline_spread": "area"}


def test_even_risk_has_no_peaks_between_the_centroids():
    events = points((np.indices((50, 50)).reshape(2, -1).T + 0.5) * 200)
    keys = EVEN | {"points": events, "bandwidth": "400 m"}
    even = amounts(call("relative_risk", square_study(), **keys))
    assert even["peak"] == pytest.approx(1, abs=0.02) and even["significant_share"] == 0
    keys["baseline_spread"] = "centroid"
    assert amounts(call("relative_risk", square_study(), **keys))["significant_share"] > 0.2


def test_the_p_value_takes_the_people_as_its_second_sample():
    result = call(
        "relative_risk", square_study(), points=scattered(), bandwidth="600 m", **EVEN
    ).surfaces
    variance = 1e8 / (4 * np.pi * 600**2) * (1 / 300 + 1 / 100_000)
    middle = np.s_[35:65, 35:65]
    expected = ndtr(-result["log_risk"].values[middle] / np.sqrt(variance))
    np.testing.assert_allclose(result["p_value"].values[middle], expected, atol=1e-3)


def test_scored_polygons_can_be_relabelled():
    keys = {"weight": "people", "spread": "area", "bandwidth": "500 m", "simulations": 19}
    result = call(
        "relative_risk", land_study(), points=SHAPES.centroids(), baseline=on_land(), **keys
    )
    p = result.surfaces["p_value"].values
    assert 0.05 <= np.nanmin(p) < np.nanmax(p) <= 1


def test_an_even_baseline_leaves_nnh_its_plain_threshold():
    keys = {"points": scattered(), "min_points": 5}
    plain = call("nnh", square_study(), **keys)
    adjusted = call("nnh", square_study(), bandwidth="300 m", edge="uniform", **keys, **EVEN)
    assert amounts(adjusted)["threshold"] == pytest.approx(amounts(plain)["threshold"], rel=0.01)


def test_risk_in_time_divides_by_the_spread_baseline():
    days = np.datetime64("2020-01-01", "s") + np.arange(300) * np.timedelta64(1, "D")
    events = points(scattered().xy, time=days)
    keys = {"bandwidth": "600 m", "time_bandwidth": "30 days", "at": "2020-06-01"}
    found = call(
        "spacetime_density", square_study(), points=events, conditional=True, **keys, **EVEN
    )
    share, log_risk = (found.surfaces[name].values for name in ("density", "log_risk"))
    np.testing.assert_allclose(np.exp(log_risk), share * 100, rtol=0.01, atol=1e-4)


def test_a_selector_of_risk_sees_the_spread_baseline():
    study, events = square_study(cell="250 m", units="m"), scattered()
    curve = call("bandwidth", study, points=events, method="hazelton", **EVEN).tables["criterion"]
    sigma, got = curve.frame.loc[curve.frame["criterion"].idxmin(), ["bandwidth", "criterion"]]

    def mass(xy):
        return (ndtr((1e4 - xy) / sigma) - ndtr(-xy / sigma)).prod(axis=1)

    # Against an even baseline, the criterion is that of the events' density alone.
    cells, ones = cell_centres(study), np.ones(300)
    f = plain_sum(cells, events.xy, ones / 300, sigma) / mass(cells)
    others = left_out(events.xy, ones, np.eye(2) * sigma**2) / mass(events.xy)
    expected = np.mean((f / f.mean()) ** 2) - 2 * np.mean(others / f.mean())
    assert got == pytest.approx(expected, rel=0.003)


def test_a_discrete_kernel_gets_each_cells_exact_share():
    study, shape = square_study(6000, cell="40 m", units="m"), shapely.box(10, 10, 5990, 5990)
    # With this smoothing, each cell keeps its own count.
    keys = {"kernel": "discrete_epanechnikov", "smoothing": 1, "output": "absolute"}
    got = spread(zones(shape, people=[shape.area]), study, **keys).surfaces["density"].values
    expected = shapely.area(shapely.intersection(study.grid.squares(study.inside), shape))
    np.testing.assert_allclose(got.ravel(), expected)


def test_shown_polygons_are_not_called_events_and_empty_ones_have_no_dot():
    layer = zones(SPECK, ON_THE_LATTICE, people=[0.0, 7.0])
    result = spread(layer, bandwidth="400 m", show_events=True)
    assert shapely.get_coordinates(result.layers["locations"].geometry).tolist() == [[600, 500]]
    assert result.charts["map"].marks[-1].legend == "Centres of polygons"
