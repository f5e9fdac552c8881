import numpy as np
import pytest
import shapely
from direct import LAND, cell_centres, land_study, on_land

from crimeflow.routines import DataError, Surface
from crimeflow.routines.density import ContoursParameters, DensityParameters, contours, density
from helpers import amounts, points, square_study

STUDY = square_study()
RADIUS = np.hypot(*(cell_centres(STUDY) - 5000).T).reshape(STUDY.grid.shape)
# A ridge 2 km from the middle, falling by 1 for each km.
RIDGE = Surface(5 - np.abs(RADIUS - 2000) / 1000, STUDY.grid, "")
EVENTS = points([[5000, 5000], [7000, 5000], [7000, 5000], [100, 100]])


def run(surface=RIDGE, events=EVENTS, study=STUDY, **parameters):
    return contours(ContoursParameters(surface=surface, points=events, **parameters), study)


def test_a_ring_has_its_hole_its_count_and_its_isolines():
    result = run(above=4, levels=[4.5, 9])
    (row,) = result.tables["areas"].frame.to_dict("records")
    assert (row["count"], row["share"]) == (2, 0.5)
    assert row["area"] == pytest.approx(np.pi * (3**2 - 1**2), rel=1e-3)
    (line,) = result.layers["isolines"].geometry
    assert line.length == pytest.approx(2 * np.pi * (1500 + 2500), rel=1e-3)


@pytest.mark.parametrize("bound", ["area_share", "event_share"])
def test_shares_are_met_inside_a_real_boundary(bound):
    events, study = on_land(), land_study()
    surface = density(DensityParameters(points=events, bandwidth="300 m"), study).surfaces[
        "density"
    ]
    result = run(surface, events, study, **{bound: "30%"})
    union = shapely.union_all(result.layers["areas"].geometry)
    found = {
        "area_share": union.area / LAND.area,
        "event_share": shapely.intersects_xy(union, *events.xy.T).mean(),
    }
    assert 0.3 <= found[bound] < 0.32
    assert {name: amounts(result)[name] for name in found} == pytest.approx(found)
    assert LAND.buffer(1e-6).covers(union)


def test_an_area_reaches_the_boundary():
    assert amounts(run(above=-9))["area_share"] == pytest.approx(1)


def test_a_flat_surface_has_no_hot_area():
    result = run(Surface(np.zeros(STUDY.grid.shape), STUDY.grid, ""), points([]))
    assert (amounts(result)["areas"], result.findings) == (0, ["The surface is flat."])


def test_a_stack_needs_a_band():
    stack = Surface(np.stack([RIDGE.values, RIDGE.values - 9]), STUDY.grid, "", bands=("a", "b"))
    assert [amounts(run(stack, band=band, above=4))["areas"] for band in "ab"] == [1, 0]
    with pytest.raises(DataError, match="a and b"):
        run(stack)


def test_a_bound_in_standard_deviations():
    # An even slope has its mean halfway, and a deviation of its range over √12.
    slope = Surface(cell_centres(STUDY)[:, 0].reshape(STUDY.grid.shape), STUDY.grid, "")
    got = amounts(run(slope, deviations=1))
    assert got["level"] == pytest.approx(5000 + 10_000 / 12**0.5, rel=1e-4)
    assert got["area_share"] == pytest.approx(0.5 - 1 / 12**0.5, rel=1e-3)
    flat = Surface(np.full(STUDY.grid.shape, 0.1), STUDY.grid, "")
    assert amounts(run(flat, deviations=0))["areas"] == 0
    with pytest.raises(ValueError, match="one bound"):
        run(above=1, deviations=1)
