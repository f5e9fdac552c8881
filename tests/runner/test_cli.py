import json
import re

import pytest
from typer.testing import CliRunner

from crimeflow.runner.cli import app
from helpers import CALLS, ROOT


def call(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_the_starter_from_init_to_a_second_month(tmp_path):
    file = tmp_path / "new/project.yaml"
    assert call("init", file.parent).exit_code == 0
    assert call("init", file.parent).exit_code == 2
    assert "ready to run" in call("check", file).stdout
    # test_regeneration.py makes this starter's report.
    file.write_text(re.sub(r"formats: \[.*\]", "formats: []", file.read_text("utf-8")), "utf-8")
    first = json.loads(call("run", file, "--json").output)
    assert not any(step["cached"] for step in first["steps"].values())
    assert "will run" not in call("plan", file).stdout
    assert "period changed" in call("plan", file, "--set", "month=2025-01").stdout
    assert call("run", file, "--set", "month=2025-01", "--jobs", 1).exit_code == 0
    data = (file.parent / "data/incidents.csv").read_text(encoding="utf-8")
    for month in ("2025-01", "2025-02"):
        result = json.loads((file.parent / f"output/{month}/current/result.json").read_bytes())
        assert result["values"]["n"] == data.count(f"\n{month}")


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("routines: [{id: a, routine: mode, points: calls, weight: kind}]", [], 1),
        ("routines: [{id: a, routine: mood, points: calls}]", [], 2),
        ("", ["--set", "month"], 2),
        ("", ["--only", "nothing"], 2),
        ("", ["--jobs", "0"], 2),
    ],
)
def test_exit_codes_without_a_traceback(folder, text, options, code):
    result = call("run", folder.project(text), *options)
    assert result.exit_code == code
    assert result.stderr and "Traceback" not in result.output


def test_debug_shows_the_traceback(folder):
    folder.write("calls.csv", CALLS + "1,2\n")
    result = call("run", folder.project(), "--debug")
    assert result.exit_code == 1 and "Traceback" in result.stderr


def test_routines_and_schema():
    assert "centrography" in call("routines").stdout
    assert "radius (length)" in call("routines", "mode").stdout
    assert "Did you mean 'mode'" in call("routines", "mod").stderr
    shipped = json.loads((ROOT / "configs/project.schema.json").read_bytes())
    assert json.loads(call("schema").stdout) == shipped
