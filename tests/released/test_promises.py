"""What users wrote or stored with a release keeps working."""

import runpy
import shutil
from pathlib import Path

import pytest

from crimeflow import runner
from helpers import files_in

HERE = Path(__file__).parent
FORMATS = sorted(HERE.glob("format-*"))


def test_every_released_name_is_still_there():
    names = runpy.run_path(str(HERE / "names.py"))
    released = names["released_names"]()
    assert {("command run", "--scheduler"), ("keys of density", "bandwidth")} <= released
    assert released - names["current_names"]() == set()


@pytest.mark.parametrize("original", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_project_verifies_and_is_replaced_whole(original, tmp_path):
    folder = shutil.copytree(original, tmp_path / "copy")
    assert runner.verify(folder / "project.yaml") == []
    summary = runner.run(folder / "project.yaml")
    # A stored file that was not recognised as ours would be kept under another name.
    assert not [name for name in files_in(summary.output) if ".kept" in name]
    assert set(files_in(original / "stored")) <= set(files_in(summary.output))
    assert {found.kind for found in runner.diff(original / "stored", summary.output)} <= {"version"}
