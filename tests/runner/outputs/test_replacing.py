import json
from pathlib import Path

import pytest

from crimeflow import runner
from crimeflow.runner.windows_paths import unlimited
from helpers import CALLS, HEAD, files_in

ONE = "routines: [{id: one, routine: mode, points: calls}]"
TWO = "routines: [{id: two, routine: mode, points: calls}]"


def test_only_files_of_an_earlier_run_are_removed(folder):
    folder.run(ONE)
    folder.write("output/one/style.qml", "mine")
    folder.run(TWO)
    assert [name for name in files_in(folder.output) if name.startswith("one/")] == [
        "one/style.qml"
    ]


def test_a_users_file_in_the_way_is_kept(folder):
    folder.write("output/report.md", "mine")
    summary = folder.run("", report=True)
    assert (folder.output / "report.kept1.md").read_bytes() == b"mine"
    assert "report.kept1.md" in summary.warnings[0]


def test_a_manifest_cannot_point_outside_its_folder(folder):
    victim = folder.write("precious.txt", "mine")
    listed = {"../precious.txt": "", str(victim): "", "..\\precious.txt": ""}
    folder.write("output/manifest.json", json.dumps({"outputs": listed}))
    folder.run(ONE)
    assert victim.read_bytes() == b"mine"


def test_an_input_is_never_replaced(folder):
    folder.write("output/one/locations.csv", CALLS)
    with pytest.raises(runner.ProjectError, match="would replace an input"):
        folder.run(ONE, HEAD.replace("calls.csv", "output/one/locations.csv"))


@pytest.mark.parametrize("locked", ["one/locations.gpkg", "calls/result.json", "manifest.json"])
def test_a_locked_file_leaves_the_last_output_whole(folder, monkeypatch, locked):
    folder.run(ONE)
    before = files_in(folder.output)
    replace, unlink = Path.replace, Path.unlink

    def as_on_windows(action):
        def refusing(*paths, **options):
            if unlimited(folder.output / locked) in paths:
                raise PermissionError(13, "The file is being used by another process")
            return action(*paths, **options)

        return refusing

    monkeypatch.setattr(Path, "replace", as_on_windows(replace))
    monkeypatch.setattr(Path, "unlink", as_on_windows(unlink))
    folder.write("calls.csv", CALLS + "1,1,2024-03-03,Theft,1\n")
    with pytest.raises(runner.RunError, match="Close any program"):
        folder.run(TWO)
    assert files_in(folder.output) == before
