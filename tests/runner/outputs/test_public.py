import json

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio

from crimeflow import runner
from helpers import HEAD, Folder, files_in

STEPS = """
grid: {cell_size: 50 m}
routines:
  - {id: all, routine: select, points: calls, by: kind, write_rows: true}
  - {id: rare, routine: select, points: calls, where: {kind: Arson}}
  - {id: rare_map, routine: density, points: rare, bandwidth: 100 m}
  - {id: cells, routine: aggregate, points: calls, squares: 500 m, sum: size}
  - {id: fine, routine: aggregate, points: calls, squares: 20 m}
  - {id: heat, routine: density, points: calls, bandwidth: 60 m}
  - {id: top, routine: contours, surface: heat, points: calls}
  - {id: repeats, routine: mode, points: calls}
  - {id: spots, routine: nnh, points: calls, threshold: 700 m, min_points: 5}
  - {id: in_spots, routine: aggregate, points: calls, zones: spots.hulls}
  - {id: change, routine: compare_periods, points: calls, period: 2024-03, by: kind}
  - {id: few, routine: concentration, points: calls, squares: 500 m}
  - {id: week, routine: time_profile, points: calls}
  - {id: weeks, routine: trend, points: calls, every: week}
"""
# The address with the most events, and the only one with arson.
BUSY, LONE = (317.0, 283.0), (1777.0, 839.0)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder, rng = Folder(tmp_path_factory.mktemp("public")), np.random.default_rng(0)
    frame = pd.DataFrame(
        np.r_[rng.uniform(0, 1000, (160, 2)).round(), [BUSY] * 40, [LONE] * 3], columns=["x", "y"]
    )
    frame["when"] = np.datetime64("2024-02-01T01:00") + rng.integers(0, 59 * 1440, 203)
    frame["kind"], frame["size"] = (
        ["Theft"] * 120 + ["Assault"] * 50 + ["Fraud"] * 30 + ["Arson"] * 3,
        1,
    )
    folder.write("calls.csv", frame.to_csv(index=False) + "5,5,Jane Doe,Theft,1\n")
    # A private run first: nothing of it may survive in the folder or come back from the cache.
    folder.run(STEPS, report=True)
    folder.run(
        STEPS + "outputs: {public: {}, raster: [tif, polygons], vector: [gpkg, geojson]}",
        report=True,
    )
    return folder


def test_no_table_or_layer_holds_a_small_count(done):
    paths = [*done.output.rglob("*.csv"), *done.output.rglob("*.gpkg")]
    frames = [pd.read_csv(p) if p.suffix == ".csv" else pyogrio.read_dataframe(p) for p in paths]
    counts = [
        frame[name] for frame in frames for name in ("count", "before", "sum_size") if name in frame
    ]
    assert len(counts) > 6
    assert not pd.concat(counts).between(1, 4).any()
    groups = pd.read_csv(done.output / "all/groups.csv").set_index("group")["count"]
    assert groups.to_dict() == {"Theft": 121, "Assault": 50}


def test_no_file_holds_a_location_or_a_cell_of_a_row(done):
    files = files_in(done.output)
    assert {name.partition("/")[0] for name in files if name.endswith(".gpkg")} == {"cells", "heat"}
    for name, content in files.items():
        for secret in (b"Jane Doe", b"x 317", b"317.0", b"1777.0", b" 3 events"):
            assert secret not in content, name
    for step in ("rare", "rare_map", "repeats", "top", "fine", "in_spots"):
        assert set(json.loads(files[f"{step}/result.json"])["values"].values()) <= {
            None,
            "all dates",
        }
    assert b"counts under 5" in files["report.md"]


def test_a_surface_is_blocks_and_blank_around_a_lone_address(done):
    with rasterio.open(done.output / "heat/density.tif") as tif:
        cells = tif.read(1, masked=True)
    assert cells.mask[:, 20:].all()
    # One more block goes, or the total would leave the three events of the lone address.
    assert len(np.unique(cells.compressed())) == 3


@pytest.mark.parametrize(
    ("text", "head", "options"),
    [
        ("outputs: {public: }", HEAD, {}),
        ("outputs: {public: {}}", HEAD.replace("measurement: {boundary: beats}\n", ""), {}),
        ("outputs: {public: {}}", HEAD, {"only": "calls"}),
    ],
)
def test_what_would_defeat_it_is_refused(folder, text, head, options):
    with pytest.raises(runner.ProjectError):
        folder.run(text, head, **options)


@pytest.fixture(scope="module")
def corners(tmp_path_factory):
    """Cases in which a figure that looks harmless gives one away."""
    folder, rng = Folder(tmp_path_factory.mktemp("corners")), np.random.default_rng(1)
    frame = pd.DataFrame(rng.uniform(100, 900, (4000, 2)).round(), columns=["x", "y"])
    frame["x"] += 1000 * (frame.index % 2)
    frame["when"] = np.datetime64("2024-01-01T00:00") + np.sort(rng.integers(0, 91 * 1440, 4000))
    frame = frame.assign(end="", kind="Theft", tag="", place="Mall", killed="", victims=1)
    frame.loc[100:107, ["x", "y", "tag", "place"]] = (317, 283, "home", "Refuge Road")
    frame.loc[107, "x"] = 400
    frame.loc[[0, 1], "kind"] = "Incest"
    frame.loc[500, ["killed", "victims"]] = ("1", 2)
    frame.loc[600:610, "end"] = (frame["when"] + pd.Timedelta(minutes=150)).astype(str)
    folder.write("calls.csv", frame.to_csv(index=False))
    steps = """
    outputs: {public: {}}
    routines:
      - {id: homes, routine: select, points: calls, where: {tag: home}, by: place}
      - {id: places, routine: select, points: calls, by: place}
      - {id: sums, routine: aggregate, points: calls, zones: beats, sum: killed}
      - {id: cells, routine: aggregate, points: calls, squares: 500 m, weight: victims}
      - {id: heat, routine: density, points: calls, bandwidth: 99 m, weight: victims}
      - {id: change, routine: compare_periods, points: calls, period: 2024-03, by: kind,
         against: previous}
      - {id: week, routine: time_profile, points: calls}
    """
    folder.run(steps, HEAD.replace("time: when", "time: when, end_time: end"))
    return folder


def test_no_name_of_an_address_or_a_long_gone_category_is_published(corners):
    for name, content in files_in(corners.output).items():
        assert b"Refuge" not in content and b"Incest" not in content, name
    assert pd.read_csv(corners.output / "places/groups.csv")["group"].tolist() == ["Mall"]


def test_a_lone_filled_cell_or_extra_weight_does_not_show(corners):
    assert corners.result("sums")["warnings"] == [
        "The sums of 'killed' leave out some empty cells."
    ]
    assert pd.read_csv(corners.output / "sums/zones.csv")["sum_killed"].isna().all()
    assert pd.read_csv(corners.output / "cells/zones.csv")["share"].isna().all()
    assert corners.result("heat")["values"]["n"] == 4000
    assert "total_weight" in corners.result("heat")["withheld"]


def test_the_hours_of_spread_events_are_whole(corners):
    counts = pd.read_csv(corners.output / "week/hours.csv")["count"].dropna()
    assert len(counts) > 150
    assert (counts % 1 == 0).all()
