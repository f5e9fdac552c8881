import json
import shlex

import jsonschema
import pytest
import rasterio
import yaml
from typer.testing import CliRunner

from crimeflow import runner
from crimeflow.runner.checksums import sha256
from crimeflow.runner.cli import app
from helpers import CALLS, HEAD, NO_REPORT, files_in

STEPS = """
vars: {month: 2024-03, kind: Theft, width: 200 m}
routines:
  - {id: now, routine: select, points: calls, period: $month, where: {kind: $kind}}
  - {id: heat, routine: density, points: now, bandwidth: $width}
  - {id: middle, routine: centrography, points: calls}
"""


def cli(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_the_whole_life_of_a_report(tmp_path):
    assert cli("init", tmp_path).exit_code == 0
    file, data, output = tmp_path / "project.yaml", tmp_path / "data", tmp_path / "output"
    text = file.read_text("utf-8").replace("path: data/incidents.csv", "path: data/*.csv")
    zones = "  - {id: middles, routine: centrography, points: districts}\n\nreport:"
    file.write_text(text.replace("\nreport:", zones), "utf-8")
    assert cli("run", file).exit_code == 0

    header, *rows = (data / "incidents.csv").read_text("utf-8").splitlines()
    march = [row.replace("2025-01", "2025-03") for row in rows if row.startswith("2025-01")]
    (data / "march.csv").write_text(
        "\n".join([header, *march, "2025-04-01" + march[0][10:]]), "utf-8"
    )
    second = json.loads(cli("run", file, "--json").stdout)
    assert second["output"] == str(output / "2025-03")
    assert [name for name, o in (second["inputs"] | second["steps"]).items() if o["cached"]] == [
        "districts",
        "middles",
    ]

    changes = cli("diff", output / "2025-02", output / "2025-03").stdout
    february = sum(row.startswith("2025-02") for row in rows)
    assert "| incidents: data/march.csv | added |" in changes
    assert "| vars.month | 2025-02 to 2025-03 |" in changes
    assert f"| current.n | {february} to {len(march)} |" in changes
    assert "middles" not in changes

    before = files_in(tmp_path)
    assert cli("verify", file).exit_code == 0
    assert files_in(tmp_path) == before
    (data / "march.csv").write_text("\n".join([header, *march[1:]]), "utf-8")
    failed = cli("verify", file)
    assert failed.exit_code == 1
    assert "Input incidents: data/march.csv: changed" in failed.stdout
    assert f"Figure current.n: {len(march)} to {len(march) - 1}" in failed.stdout


def rewrite(folder, name, change):
    """Change an output as another machine might have written it, so that its manifest agrees."""
    change(path := folder.output / name)
    manifest = json.loads((folder.output / "manifest.json").read_bytes())
    manifest["outputs"][name] = sha256(path)
    manifest["versions"]["numpy"] = "0"
    folder.write("output/manifest.json", json.dumps(manifest))


@pytest.mark.parametrize(("error", "passes"), [(3e-7, True), (1e-5, False)])
def test_verify_has_a_tolerance(folder, error, passes):
    def value(path):
        result = json.loads(path.read_bytes())
        result["values"]["peak"] *= 1 + error
        path.write_text(json.dumps(result), "utf-8")

    def cells(path):
        with rasterio.open(path, "r+") as tif:
            tif.write(tif.read() * (1 + error))

    folder.run(STEPS)
    rewrite(folder, "heat/result.json", value)
    rewrite(folder, "heat/density.tif", cells)
    found = [difference.name for difference in runner.verify(folder.file)]
    assert found == ([] if passes else ["heat.peak", "heat/density.tif"])


def test_verify_names_a_parameter_an_edit_and_a_loss(folder):
    folder.run(STEPS, report=True)
    found = runner.verify(folder.file, variables={"width": "300 m"})
    assert runner.Difference("parameter", "routines.heat.bandwidth", "200 m to 300 m") in found
    folder.write("output/report.md", "Crime fell.")
    (folder.output / "heat/density.tif").unlink()
    assert {(d.name, d.change) for d in runner.verify(folder.file)} >= {
        ("report.md", "was changed after it was written"),
        ("heat/density.tif", "is in the manifest, but missing"),
    }


def test_summaries_are_compared_by_what_they_hold(folder):
    def changes():
        return [d.change for d in runner.verify(folder.file) if d.name == "summary.json"]

    folder.run(STEPS)
    summary = json.loads((folder.output / "summary.json").read_bytes())
    rewrite(folder, "summary.json", lambda path: path.write_text(json.dumps(summary), "utf-8"))
    assert changes() == []
    summary["items"].append({"text": "Crime fell."})
    rewrite(folder, "summary.json", lambda path: path.write_text(json.dumps(summary), "utf-8"))
    assert changes() == ["no longer says: Crime fell."]
    folder.write("output/summary.json", "edited")
    assert changes() == ["was changed after it was written"]
    (folder.output / "summary.json").unlink()
    assert changes() == ["is in the manifest, but missing"]


def test_an_earlier_release_has_no_summary_to_differ(folder):
    earlier, later = folder.run(STEPS).output, folder.run(output=folder.path / "later").output
    manifest = json.loads((earlier / "manifest.json").read_bytes())
    del manifest["outputs"]["summary.json"]
    folder.write("output/manifest.json", json.dumps(manifest))
    (earlier / "summary.json").unlink()
    assert runner.diff(earlier, later) == runner.diff(later, earlier) == []
    (later / "summary.json").unlink()
    assert [found.name for found in runner.diff(earlier, later)] == ["summary.json"]


def test_a_batch_shares_work_and_equals_single_runs(folder):
    folder.project(STEPS + "outputs: {folder: out/$kind/$month}")
    done = cli(
        "run", folder.file, "--each", "month=2024-03..2024-04", "--each", "kind=Theft,Auto Theft"
    )
    assert done.exit_code == 0
    assert done.stderr.split().count("middle") == 5
    assert sum(line.split() == ["middle", "cached"] for line in done.stderr.splitlines()) == 4
    single = folder.run(
        variables={"month": "2024-04", "kind": "Auto Theft"}, output=folder.path / "one", force=True
    )
    assert files_in(single.output) == files_in(folder.path / "out/Auto Theft/2024-04")
    assert 'href="./Auto%20Theft/2024-04/report.html"' in (
        folder.path / "out/index.html"
    ).read_text("utf-8")


def test_a_forced_batch_computes_what_its_reports_share_once(folder):
    folder.run(STEPS)
    done = cli("run", folder.file, "--force", "--each", "month=2024-03..2024-05")
    states = [line.split()[1] for line in done.stderr.splitlines() if line.split()[0] == "middle"]
    assert [state == "cached" for state in states] == [False, True, True, True]


def test_one_missing_or_empty_file_costs_a_batch_only_its_own_report(folder):
    head = HEAD.replace("calls.csv", '"${town}.csv"')
    folder.project("vars: {town: calls}\n" + NO_REPORT, head)
    folder.write("empty.csv", "")
    with pytest.raises(runner.RunError) as caught:
        runner.run_each(folder.file, {"town": "absent,calls,empty"})
    assert {p.cause.partition(":")[0] for p in caught.value.problems} == {"For absent", "For empty"}
    assert folder.result("calls/calls")["values"]["rows_used"] == 5
    index = (folder.output / "index.md").read_text("utf-8")
    assert index.index("- absent: failed") < index.index("calls") < index.index("- empty: failed")
    with pytest.raises(runner.ProjectError, match=r"absent\.csv"):
        runner.run_each(folder.file, {"town": "absent,gone"})


def test_a_batch_makes_its_own_folders_and_survives_one_failure(folder):
    folder.project(STEPS + NO_REPORT + "outputs: {folder: $month}")
    folder.output = folder.path / "2024-03"
    folder.write("2024-03/index.md", "mine")
    with pytest.raises(runner.RunError, match="For 1 m: "):
        runner.run_each(folder.file, {"width": ["1 m", "300 m"]})
    assert (folder.output / "300_m/heat/density.tif").is_file()
    assert "- 1 m: failed" in (folder.output / "index.md").read_text("utf-8")
    assert (folder.output / "index.kept1.md").read_bytes() == b"mine"


@pytest.mark.parametrize(
    ("last", "stray", "month"),
    [
        (30, "", "2024-04"),
        (24, "", "2024-03"),
        (30, "2091-01-31", "2024-04"),
        (24, "2024-05-01", "2024-03"),
    ],
)
def test_the_last_complete_month(folder, last, stray, month):
    days = [f"2024-03-{day:02}" for day in range(1, 32)] + [
        f"2024-04-{day:02}" for day in range(1, last + 1)
    ]
    rows = [f"1,1,{day},Theft,1" for day in days * 5 + [stray]]
    folder.write("calls.csv", "\n".join([CALLS.splitlines()[0], *rows]))
    summary = folder.run(
        "vars: {month: last complete month of calls}\noutputs: {folder: $month}", HEAD
    )
    assert summary.output.name == month


@pytest.mark.parametrize("starter", ["monthly", "weekly", "hotspots", "risk"])
def test_the_commands_of_each_starters_ci_files(tmp_path, monkeypatch, starter):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".gitattributes").write_bytes(b"mine")
    assert cli("init", "--starter", starter).exit_code == 0
    assert (tmp_path / ".gitattributes").read_bytes() == b"mine"
    project = (tmp_path / "project.yaml").read_text("utf-8")
    schema = json.loads((tmp_path / project.splitlines()[0].partition("$schema=")[2]).read_bytes())
    jsonschema.validate(yaml.safe_load(project), schema)
    github, gitlab = (
        yaml.safe_load((tmp_path / name).read_bytes())
        for name in (".github/workflows/report.yml", ".gitlab-ci.yml")
    )
    steps = github["jobs"]["report"]["steps"]
    commands = [step["run"] for step in steps if "run" in step]
    assert (
        commands
        == gitlab["default"]["before_script"]
        + gitlab["check"]["script"]
        + gitlab["report"]["script"]
    )
    assert commands[0].startswith("pip install ")
    for command in commands[1:]:
        assert cli(*shlex.split(command)[1:]).exit_code == 0
    assert [steps[-1]["with"]["path"]] == gitlab["report"]["artifacts"]["paths"]
    latest = "2025-02-23" if starter == "weekly" else "2025-02"
    assert (tmp_path / steps[-1]["with"]["path"] / latest / "report.html").is_file()


def test_an_end_time_spreads_an_event(folder):
    folder.write(
        "calls.csv",
        "x,y,when,until\n1,1,2024-03-04 22:00,2024-03-05 02:00\n2,2,2024-03-06,2024-03-06\n",
    )
    summary = folder.run(
        "routines: [{id: week, routine: time_profile, points: calls}]",
        HEAD.replace("time: when", "time: when, end_time: until"),
    )
    counts = summary.steps["week"].result.tables["hours"].frame["count"]
    assert counts[counts > 0].to_dict() == pytest.approx(
        dict.fromkeys(range(22, 26), 1 / 4) | dict.fromkeys(range(48, 72), 1 / 24)
    )
