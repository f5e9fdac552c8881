"""What a GIS leaves beside an output never describes the next one."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest
import rasterio

from crimeflow import runner
from crimeflow.runner.outputs.replacing import publish
from helpers import CALLS, files_in

STATISTICS = (
    b'<PAMDataset><PAMRasterBand band="1"><Metadata><MDI key="STATISTICS_MAXIMUM">9</MDI>'
    b"</Metadata></PAMRasterBand></PAMDataset>"
)
COLOURS = b'<PAMDataset><PAMRasterBand band="1"><ColorTable/></PAMRasterBand></PAMDataset>'
SIDES = {
    "map.tif": {"map.tif.ovr": b"1", "map.tif.aux.xml": STATISTICS, "map.rrd": b"1"},
    "map.asc": {"map.asc.OVR": b"1", "map.asc.aux.xml": STATISTICS},
    "zones.shp": {"zones.qix": b"1", "zones.sbn": b"1", "zones.sbx": b"1"},
    "zones.dbf": {"zones.count.atx": b"1", "zones.idm": b"1", "zones.ind": b"1"},
    "zones.gpkg": {"zones.gpkg-wal": b"", "zones.gpkg-shm": b"1"},
}
MINE = {"map.qml": b"mine", "zones.shp.xml": b"mine", "map2.tif.ovr": b"mine"}


def lay(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)


@pytest.mark.parametrize("name", SIDES)
@pytest.mark.parametrize("deleted", [False, True])
@pytest.mark.parametrize("new", [b"new", None])
def test_they_go_when_their_file_is_replaced_or_removed(tmp_path, name, deleted, new):
    lay(tmp_path, SIDES[name] | MINE | ({} if deleted else {name: b"old"}))
    files = {name: new} if new else {}
    assert publish(tmp_path, files, [name]) == []
    assert files_in(tmp_path) == files | MINE


@pytest.mark.parametrize("name", SIDES)
def test_they_stay_with_a_file_that_stays(tmp_path, name):
    lay(tmp_path, before := SIDES[name] | {name: b"old"})
    publish(tmp_path, {name: b"old"}, [name])
    assert files_in(tmp_path) == before


def test_those_that_hold_someones_work_are_set_aside_every_time(tmp_path):
    for turn in (1, 2):
        lay(tmp_path, {"map.tif": b"old", "map.tif.aux.xml": COLOURS})
        (warning,) = publish(tmp_path, {"map.tif": b"new"}, ["map.tif"])
        assert warning.endswith(f"it is now map.kept{turn}.tif.aux.xml.")
    kept = {f"map.kept{turn}.tif.aux.xml": COLOURS for turn in (1, 2)}
    assert files_in(tmp_path) == {"map.tif": b"new"} | kept


def test_they_follow_a_users_file_that_is_in_the_way(tmp_path):
    lay(tmp_path, {"map.tif": b"mine", "map.tif.ovr": b"1"})
    publish(tmp_path, {"map.tif": b"new"}, [])
    expected = {"map.tif": b"new", "map.kept1.tif": b"mine", "map.kept1.tif.ovr": b"1"}
    assert files_in(tmp_path) == expected


def test_they_come_back_if_the_run_cannot_finish(tmp_path, monkeypatch):
    before = dict.fromkeys((*SIDES, "manifest.json"), b"old")
    names = list(before)
    for sides in SIDES.values():
        before |= sides
    lay(tmp_path, before := before | {"zones.gpkg-wal": b"edits", "map.tfw": b"mine"})
    replace = Path.replace

    def refusing(source, target):
        if target.name == "manifest.json":
            raise PermissionError(13, "In use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    with pytest.raises(runner.RunError, match=r"manifest\.json: In use"):
        publish(tmp_path, dict.fromkeys(names, b"new"), names)
    assert files_in(tmp_path) == before


def test_a_zoomed_out_map_shows_this_runs_hot_spot(folder):
    folder.run("routines: [{id: d, routine: density, points: calls, bandwidth: 50 m}]")
    path = folder.output / "d/density.tif"
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(path, "r+") as raster:
        raster.build_overviews([4])
    assert path.with_name("density.tif.ovr").is_file()
    folder.write("calls.csv", CALLS + "1800,800,2024-03-03,Theft,1\n" * 9)
    folder.run()
    with rasterio.open(path) as raster:
        small = raster.read(1, out_shape=(raster.height // 4, raster.width // 4))
    assert small.max(axis=0).argmax() / small.shape[1] == pytest.approx(0.9, abs=0.03)


def test_edits_in_a_write_ahead_log_are_kept_with_their_geopackage(folder):
    folder.run("routines: [{id: one, routine: mode, points: calls}]")
    path, copy = folder.output / "one/locations.gpkg", folder.path / "copy.gpkg"
    shutil.copy(path, copy)
    with contextlib.closing(sqlite3.connect(copy)) as gis:
        gis.executescript(
            "pragma journal_mode=wal; create table notes(text); insert into notes values ('mine')"
        )
        for end in ("", "-wal"):  # As a GIS that crashed leaves them.
            shutil.copy(f"{copy}{end}", f"{path}{end}")
    folder.write("calls.csv", CALLS + "1,1,2024-03-03,Theft,1\n")
    assert any("it is now locations.kept1.gpkg" in text for text in folder.run().warnings)
    with contextlib.closing(sqlite3.connect(path.with_stem("locations.kept1"))) as kept:
        assert kept.execute("select * from notes").fetchall() == [("mine",)]
    with contextlib.closing(sqlite3.connect(path)) as new:
        assert new.execute("pragma integrity_check").fetchall() == [("ok",)]
        assert new.execute("select count(*) from locations").fetchall() == [(5,)]
