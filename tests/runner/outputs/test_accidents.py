"""Real kills, write failures, races and damage."""

import contextlib
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
import shapely

from crimeflow import runner
from crimeflow.runner.checksums import sha256
from crimeflow.runner.outputs.replacing import recover
from crimeflow.runner.outputs.vectors import write_layer
from helpers import CALLS, HEAD, NO_REPORT, files_in, square_study, zones

STEPS = """
routines:
  - {id: places, routine: mode, points: calls}
  - {id: cells, routine: aggregate, points: calls, squares: 100 m}
"""
OLD = {"a/1.csv": b"old", "a/same.csv": b"same", "b/gone.csv": b"old", "manifest.json": b"old"}
NEW = {
    "a/1.csv": b"new",
    "a/same.csv": b"same",
    "c/2.csv": b"new",
    "report.md": b"new",
    "manifest.json": b"new",
}
MINE = {"a/style.qml": b"mine", "report.md": b"mine"}
# Ends the process, with no clean-up, just before its n-th change to the disk.
KILLED = """
import os, pathlib, sys
from crimeflow.runner.outputs.replacing import publish, recover
left = [0]
def count(event, arguments):
    if event in ("open", "os.rename", "os.remove", "os.link", "os.mkdir", "os.rmdir"):
        left[0] -= 1
        if left[0] == 0:
            os.kill(os.getpid(), 9)
sys.addaudithook(count)
for number, folder in enumerate(sorted(pathlib.Path(sys.argv[1]).iterdir()), start=1):
    if (child := os.fork()) == 0:
        left[0] = number
        publish(folder, {new}, {old})
        os._exit(0)
    print(os.waitpid(child, 0)[1])
    if (child := os.fork()) == 0:
        left[0] = number % 23 + 1
        recover(folder)
        os._exit(0)
    os.waitpid(child, 0)
"""
needs_unix = pytest.mark.skipif(os.name != "posix", reason="needs fork and resource limits")


def command(folder, *options):
    return [sys.executable, "-m", "crimeflow.runner", "run", folder.file, "--json", *options]


@needs_unix
def test_a_kill_at_each_step_of_publishing_and_again_in_recovery(tmp_path):
    folders = [tmp_path / f"{number:03}" for number in range(90)]
    for folder in folders:
        for name, content in (OLD | MINE).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    script = KILLED.format(new=NEW, old=list(OLD))
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, check=True)
    ends = done.stdout.split()
    assert (ends[0], ends[-1]) == (b"9", b"0")
    after = NEW | {"a/style.qml": b"mine", "report.kept1.md": b"mine"}
    for folder in folders:
        assert (folder / "a/1.csv").read_bytes() in (b"old", b"new")
        recover(folder)
        assert files_in(folder) in (OLD | MINE, after)


def test_a_run_killed_while_publishing_is_undone_even_by_one_that_fails(folder):
    folder.run(STEPS)
    before = files_in(folder.output)
    folder.write("calls.csv", CALLS + "1,1,2024-03-03,Theft,1\n")
    script = (
        "import os, sys; from crimeflow import runner\n"
        "sys.addaudithook(lambda event, paths: event == 'os.rename' "
        "and str(paths[1]).endswith('manifest.json') and os._exit(9))\n"
        "runner.run(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, folder.file]).returncode == 9
    assert files_in(folder.output)["calls/result.json"] != before["calls/result.json"]
    folder.write("calls.csv", CALLS + "1,1\n")
    with pytest.raises(runner.RunError):
        folder.run()
    assert files_in(folder.output) == before


@contextlib.contextmanager
def room_for(size):
    """Have the system fail any write that takes a file past this size."""
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@needs_unix
@pytest.mark.parametrize("full", ["cache", "output"])
def test_a_run_that_runs_out_of_room(folder, full):
    folder.run(STEPS)
    before = files_in(folder.output)
    folder.write("calls.csv", CALLS + "1,1,2024-03-03,Theft,1\n")
    expected = files_in(folder.run(output=folder.path / "expected").output)
    if full == "cache":
        shutil.rmtree(folder.path / ".crimeflow")
    for size in (300, 50_000):
        with room_for(size), pytest.raises(runner.RunError, match="free disk space"):
            folder.run()
        assert files_in(folder.output) == before
    assert files_in(folder.run().output) == expected


@needs_unix
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "mif", "geojson", "kml"])
def test_gdal_cannot_leave_a_short_file_unnoticed(tmp_path, suffix):
    layer = zones(*(shapely.box(n, 0, n + 1, 1) for n in range(500)), n=range(500))
    study = replace(square_study(), crs="EPSG:32617")
    write_layer(layer, tmp_path / "whole", suffix, study)
    size = (tmp_path / f"whole.{suffix}").stat().st_size - 10
    with room_for(size), warnings.catch_warnings(action="ignore"), pytest.raises(OSError):
        write_layer(layer, tmp_path / "short", suffix, study)


def test_two_runs_at_once_leave_one_whole_output(folder):
    folder.project(
        "vars: {id: a}\nroutines: [{id: $id, routine: mode, points: calls}]\n" + NO_REPORT
    )
    runs = [
        subprocess.Popen(command(folder, "--set", f"id={name}"), stdout=subprocess.PIPE)
        for name in "abc"
    ]
    assert [run.communicate() and run.returncode for run in runs] == [0, 0, 0]
    files = files_in(folder.output)
    listed = json.loads(files.pop("manifest.json"))["outputs"]
    assert {name: sha256(content) for name, content in files.items()} == listed


def test_a_damaged_cache_changes_nothing(folder):
    expected = files_in(folder.run(STEPS).output)
    rng = random.Random(0)
    for damage in (
        lambda data: data[: len(data) // 2],
        lambda data: bytes(byte ^ (rng.random() < 0.002) for byte in data),
        lambda data: b"",
    ):
        for path in (folder.path / ".crimeflow").rglob("*"):
            if path.is_file():
                path.write_bytes(damage(path.read_bytes()))
        shutil.rmtree(folder.output)
        assert files_in(folder.run().output) == expected


def test_a_forged_journal_moves_nothing_outside(folder):
    victim = folder.write("precious.txt", "mine")
    change = {"name": "../precious.txt", "checksum": sha256(b"mine")}
    folder.write("output/.crimeflow-staging-0/journal.json", json.dumps([change]))
    folder.run(STEPS)
    assert victim.read_bytes() == b"mine"


@pytest.mark.parametrize("place", ["../..", "a/../../..", "..\\..", tempfile.gettempdir(), "C:/x"])
def test_a_variable_cannot_lead_out_of_the_output_folder(folder, place):
    folder.project(
        "vars: {area: a}\nroutines: [{id: '${area}_x', routine: mode, points: calls}]\n" + NO_REPORT
    )
    folder.run(variables={"area": place})
    assert all(len(Path(name).parts) <= 2 for name in files_in(folder.output))
    assert len(list(folder.output.glob("*x/locations.csv"))) == 1
    with pytest.raises(runner.ProjectError, match="leads the output folder away"):
        folder.run("vars: {area: a}\noutputs: {folder: $area/maps}", variables={"area": place})


def test_text_stays_text_in_kml(folder):
    nasty = "<script>]]>&amp;"
    folder.write("calls.csv", f"x,y,when,description\n-79.4,43.7,2024-03-01,{nasty}\n")
    head = "\n".join(HEAD.splitlines()[:3]).replace("local, units: m", "EPSG:4326") + "\n"
    steps = "routines: [{id: all, routine: select, points: calls, write_rows: true}]"
    folder.run(steps + "\noutputs: {vector: kml}", head)
    root = ElementTree.parse(folder.output / "all/events.kml").getroot()
    assert [part.tag.partition("}")[2] for part in root.iter() if part.text == nasty] == [
        "SimpleData"
    ]
