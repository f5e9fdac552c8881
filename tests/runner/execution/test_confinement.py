"""A selection within a district gives what a project with that boundary gives."""

import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from crimeflow.runner.problems import RunError
from helpers import BEATS

HEAD = """\
version: VERSION
inputs:
  calls: {path: calls.csv, x: x, y: y, crs: local, units: m}
  beats: {path: beats.csv, geometry: wkt, crs: local, units: m}
  west: {path: beats.csv, geometry: wkt, crs: local, units: m, where: {name: west}}
  roads: {path: roads.csv, geometry: wkt, crs: local, units: m, label: name}
measurement: {boundary: BOUNDARY, streets: roads}
grid: {cell_size: 50 m, bounds: [0, 0, 2000, 1000]}
"""
STEPS = """\
routines:
  - {id: here, routine: select, points: calls, where: {kind: a}, within: west}
  - {id: map, routine: density, points: here, bandwidth: 100 m, edge: uniform}
  - {id: near, routine: nearest_neighbor, points: here, simulations: 19}
  - {id: risk, routine: relative_risk, points: here, baseline: calls, bandwidth: 200 m}
  - {id: cells, routine: aggregate, points: here, squares: 250 m}
  - {id: hot, routine: getis_ord, zones: cells, value: count}
  - {id: blocks, routine: segments, points: here}
  - {id: law, routine: concentration, points: here, zones: roads, simulations: 19}
"""


def head(version=2, boundary="beats"):
    return HEAD.replace("VERSION", str(version)).replace("BOUNDARY", boundary)


@pytest.fixture
def town(folder):
    random = np.random.default_rng(3)
    addresses = random.uniform((0, 0), (2000, 1000), (300, 2)).round()
    calls = pd.DataFrame(addresses[random.integers(0, 300, 1500)], columns=["x", "y"])
    folder.write("calls.csv", calls.assign(kind=random.choice(list("abcd"), 1500)).to_csv())
    roads = (f'R{y},"LINESTRING (0 {y}, 2000 {y})"\n' for y in range(50, 1000, 100))
    folder.write("roads.csv", "name,wkt\n" + "".join(roads))
    return folder


def test_it_is_as_if_the_district_were_the_boundary(town):
    selected = town.run(STEPS, head()).steps
    bounded = town.run(STEPS, head(boundary="west")).steps
    for name in ("map", "near", "risk", "cells", "hot", "blocks", "law"):
        ours, theirs = selected[name].result, bounded[name].result
        assert ours.values == theirs.values
        assert ours.warnings == theirs.warnings
        for key, surface in theirs.surfaces.items():
            np.testing.assert_array_equal(ours.surfaces[key].values, surface.values)
    assert np.isnan(selected["map"].result.surfaces["density"].values[:, 20:]).all()


def test_version_1_keeps_the_whole_area_and_warns(town):
    steps = town.run(STEPS, head(version=1)).steps
    assert not np.isnan(steps["map"].result.surfaces["density"].values).any()
    assert any("study_area: within" in text for text in steps["near"].result.warnings)


def test_zones_elsewhere_are_left_out_and_keep_their_numbers(town):
    steps = """\
    routines:
      - {id: here, routine: select, points: calls, within: {zones: beats, where: {code: east}}}
      - {id: counts, routine: aggregate, points: here, zones: beats}
      - {id: far, routine: distance_matrix, points: here, to: west}
    """
    town.write("beats.csv", BEATS.replace("name,", "code,"))
    results = town.run(steps, head().replace("{name: west}", "{code: west}")).steps
    assert results["counts"].result.tables["zones"].frame["zone"].tolist() == ["2"]
    assert results["far"].result.area is None


def test_the_map_has_the_shape_of_the_district(town):
    def shape_of_map(version):
        steps = "".join(STEPS.splitlines(keepends=True)[:3]) + "report: {formats: [md]}"
        town.run(steps, head(version), report=True)
        png = (town.output / "figures" / "map.map.png").read_bytes()
        width, height = Image.open(io.BytesIO(png)).size
        return height / width

    assert shape_of_map(2) > 1.2 * shape_of_map(1)


def test_an_area_drawn_around_events_is_on_no_public_map(town):
    steps = """\
    routines:
      - {id: k, routine: kmeans, points: calls, k: 2}
      - {id: here, routine: select, points: calls, within: {zones: k.hulls, where: {cluster: 1}}}
      - {id: cells, routine: aggregate, points: here, squares: 500 m}
      - {id: some, routine: select, points: here, where: {kind: [a, b, c]}}
      - {id: later, routine: aggregate, points: some, squares: 500 m}
    outputs: {public: {min_count: 3, min_size: 250 m}}
    """
    town.run(steps, head())
    for step in ("cells", "later"):
        assert [file.name for file in (town.output / step).iterdir()] == ["result.json"]


@pytest.mark.parametrize("routine", ["segments", "network_density, bandwidth: 100 m"])
@pytest.mark.parametrize(("made", "scored"), [("calls", "here"), ("here", "calls")])
def test_a_street_map_of_another_area_is_not_scored(town, routine, made, scored):
    rows = (f"{x},50,2024-0{month}-01\n" for x in range(100, 2000, 200) for month in (1, 2))
    town.write("calls.csv", "x,y,day\n" + "".join(rows))
    steps = f"""\
    routines:
      - {{id: here, routine: select, points: calls, within: west}}
      - {{id: early, routine: select, points: {made}, period: 2024-01}}
      - {{id: late, routine: select, points: {scored}, period: 2024-02}}
      - {{id: map, points: early, routine: {routine}}}
      - {{id: score, routine: hotspot_accuracy, points: late, streets: {{Map: map}}}}
    """
    with pytest.raises(RunError, match="made for another area"):
        town.run(steps, head().replace("y: y,", "y: y, time: day,"))


def test_a_baseline_from_one_district_is_warned_of(town):
    steps = """\
    routines:
      - {id: here, routine: select, points: calls, within: west}
      - {id: wide, routine: dual_density, points: calls, baseline: here, bandwidth: 200 m}
      - {id: alike, routine: dual_density, points: here, baseline: here, bandwidth: 200 m}
    """
    results = town.run(steps, head()).steps
    assert "nothing for 50% of the area" in results["wide"].result.warnings[0]
    assert not any("nothing for" in text for text in results["alike"].result.warnings)


CUT = """\
routines:
  - {id: here, routine: select, points: calls, within: strip}
  - {id: counts, routine: aggregate, points: here, zones: beats}
  - {id: law, routine: concentration, points: here, zones: beats, chance: area, simulations: 99}
"""


def run_in_strip(town):
    """It has all of the west and a tenth of the east."""
    town.write("strip.csv", 'wkt\n"POLYGON ((0 0, 1100 0, 1100 1000, 0 1000, 0 0))"\n')
    strip = "  strip: {path: strip.csv, geometry: wkt, crs: local, units: m}\nmeasurement"
    return town.run(CUT, head().replace("measurement", strip)).steps


def test_every_step_says_once_which_zones_the_area_cuts(town):
    results = run_in_strip(town)
    for name in ("counts", "law"):
        (warning,) = (text for text in results[name].result.warnings if "part of" in text)
        assert "only part of 1 zone: east." in warning


def test_chance_scatters_only_in_the_selected_part_of_a_zone(town):
    # The events are evenly spread, so 91% are in the west, and so are random ones.
    curve = run_in_strip(town)["law"].result.tables["curve"].frame.set_index("percent_of_zones")
    assert curve["chance"][50] == pytest.approx(100 / 1.1, abs=1)


def test_counts_near_places_speak_of_the_selected_area(town):
    town.write("shops.csv", "x,y\n500,450\n1500,450\n")
    shops = "  shops: {path: shops.csv, x: x, y: y, crs: local, units: m}\nmeasurement"
    steps = """\
    routines:
      - {id: here, routine: select, points: calls, within: west}
      - {id: flat, routine: count_near, points: here, places: shops, radius: 100 m}
      - {id: route, routine: count_near, points: here, places: shops, radius: 100 m,
         distance: network}
    """
    results = town.run(steps, head().replace("measurement", shops)).steps
    assert "3.1% of the selected area" in results["flat"].result.findings[0]
    for name in ("flat", "route"):
        warnings = " ".join(results[name].result.warnings)
        assert "1 place reach beyond the selected area" in warnings
        assert "from any street" not in warnings


def test_an_even_scatter_in_a_small_area_is_not_clustered(town):
    # The streets run on for 50 m at each side of this strip, which doubles their length.
    town.write("strip.csv", 'wkt\n"POLYGON ((500 0, 600 0, 600 1000, 500 1000, 500 0))"\n')
    strip = "  strip: {path: strip.csv, geometry: wkt, crs: local, units: m}\nmeasurement"
    blocks = ((x, y) for x in range(0, 2000, 50) for y in range(50, 1000, 100))
    rows = (f'R{y},"LINESTRING ({x} {y}, {x + 50} {y})"\n' for x, y in blocks)
    town.write("roads.csv", "name,wkt\n" + "".join(rows))
    random = np.random.default_rng(1)
    calls = {"x": random.uniform(0, 2000, 4000), "y": random.integers(0, 10, 4000) * 100 + 50}
    town.write("calls.csv", pd.DataFrame(calls).to_csv())
    steps = """\
    routines:
      - {id: here, routine: select, points: calls, within: strip}
      - {id: near, routine: nearest_neighbor, points: here, distance: network, simulations: 39}
      - {id: law, routine: concentration, points: here, zones: roads, simulations: 39}
      - {id: blocks, routine: segments, points: here}
    """
    results = town.run(steps, head().replace("measurement", strip)).steps
    near = results["near"].result.values
    spacing = near["mean_distance"].amount / near["index"].amount
    # Units are kilometres, and the strip has one of street.
    assert spacing == pytest.approx(1 / (2 * near["n"].amount), rel=0.1)
    assert "no more concentrated" in results["law"].result.findings[0]
    assert any("lies just outside" in text for text in results["blocks"].result.warnings)


@pytest.mark.parametrize("version", [1, 2])
def test_an_area_finer_than_a_block_has_no_public_count(town, version):
    steps = """\
    routines:
      - {id: here, routine: select, points: calls, within: west}
      - {id: again, routine: select, points: here}
    outputs: {public: {min_size: SIZE}}
    """
    for size, is_shown in (("1 km", True), ("1.5 km", False)):
        town.run(steps.replace("SIZE", size), head(version))
        for name in ("here", "again"):
            assert (town.result(name)["values"]["n"] is not None) == is_shown


def test_a_spread_baseline_keeps_its_part_in_the_district(town):
    town.write(
        "tracts.csv",
        'people,wkt\n900,"POLYGON ((0 0, 750 0, 750 1000, 0 1000, 0 0))"\n'
        '500,"POLYGON ((750 0, 2000 0, 2000 1000, 750 1000, 750 0))"\n',
    )
    steps = """\
    routines:
      - {id: here, routine: select, points: calls, within: west, study_area: within}
      - id: risk
        routine: relative_risk
        points: here
        baseline: tracts
        baseline_weight: people
        bandwidth: 200 m
    """
    tracts = "inputs:\n  tracts: {path: tracts.csv, geometry: wkt, crs: local, units: m}"

    def people(version):
        result = town.run(steps, head(version).replace("inputs:", tracts)).steps["risk"].result
        return result.values["baseline_total"].amount

    assert (people(1), people(2)) == (900, pytest.approx(900 + 500 / 5))
