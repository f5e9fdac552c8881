import os

import pytest

from crimeflow import runner
from helpers import BEATS, CALLS, HEAD, NO_REPORT, files_in

STEPS = """\
routines:
  - {id: map, routine: density, points: march, kernel: quartic, bandwidth: 300 m}
  - {id: march, routine: select, points: calls, period: 2024-03, where: {kind: Theft, x: {min: 0}}}
  - {id: centre, routine: centrography, points: beats}
"""


def reasons(folder):
    return {step.id: step.reasons for step in runner.plan(folder.file) if not step.cached}


def computed(summary):
    return {name for name, o in (summary.inputs | summary.steps).items() if not o.cached}


def test_planning_orders_the_steps_and_writes_nothing(folder):
    before = files_in(folder.project(STEPS).parent)
    assert [step.id for step in runner.plan(folder.file)] == [
        "beats",
        "calls",
        "march",
        "map",
        "centre",
    ]
    assert reasons(folder)["map"] == ["it has not run before"]
    runner.check(folder.file)
    assert files_in(folder.path) == before


def test_comments_key_order_titles_and_file_times_recompute_nothing(folder):
    folder.run(STEPS)
    before = files_in(folder.output)
    os.utime(folder.path / "calls.csv", (1, 1))
    edited = STEPS.replace("kind: Theft, x: {min: 0}", "x: {min: 0}, kind: Theft")
    edited = edited.replace(
        "kernel: quartic, bandwidth: 300 m", "bandwidth: 300 m, kernel: quartic"
    )
    version, inputs, calls, beats, rest = HEAD.splitlines(keepends=True)
    assert not computed(folder.run(edited, "# A note\n" + rest + version + inputs + beats + calls))
    assert files_in(folder.output) == before
    assert not computed(folder.run(STEPS.replace("id: map", "id: map, title: Heat")))
    folder.run(edited, force=True)
    assert files_in(folder.output) == before


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        (
            "project.yaml",
            HEAD + NO_REPORT + STEPS.replace("300 m", "400 m"),
            {"map": ["bandwidth changed from 300 m to 400 m"]},
        ),
        (
            "calls.csv",
            CALLS + "700,700,2024-03-03,Theft,1\n",
            {
                "calls": ["calls.csv changed"],
                "march": ["it reads calls, which changed"],
                "map": ["it reads march, which changed"],
            },
        ),
        (
            "project.yaml",
            HEAD + NO_REPORT + STEPS + "grid: {columns: 50}",
            {
                "march": ["the grid changed"],
                "map": ["the grid changed", "it reads march, which changed"],
                "centre": ["the grid changed"],
            },
        ),
    ],
    ids=["parameter", "data", "grid"],
)
def test_only_what_depends_on_a_change_reruns(folder, name, content, expected):
    folder.run(STEPS)
    folder.write(name, content)
    assert reasons(folder) == expected
    assert computed(folder.run()) == set(expected)


def test_a_new_boundary_reruns_everything(folder):
    folder.run(STEPS)
    folder.write("beats.csv", BEATS.replace("2000", "2500"))
    assert reasons(folder)["calls"] == ["the study area or measurement changed"]
    assert len(computed(folder.run())) == 5


def test_other_code_reruns_everything(folder, monkeypatch):
    folder.run(STEPS)
    monkeypatch.setattr("crimeflow.runner.planning.code.own_code", lambda: "other")
    assert reasons(folder)["centre"] == ["crimeflow or a library changed"]


def test_a_damaged_cache_is_recomputed(folder):
    folder.run(STEPS)
    before = files_in(folder.output)
    for path in (folder.path / ".crimeflow").rglob("*"):
        if path.is_file() and (content := path.read_bytes()):
            path.write_bytes(
                content[:40] + bytes(byte ^ 1 for byte in content[40:60]) + content[60:]
            )
    assert len(computed(folder.run())) == 5
    assert files_in(folder.output) == before


def test_only_runs_what_a_step_needs_and_leaves_the_rest(folder):
    folder.run(STEPS, report=True)
    before = files_in(folder.output)
    summary = folder.run(STEPS.replace("300 m", "400 m"), report=True, only="map")
    assert list(summary.steps) == ["march", "map"] and not summary.complete
    after = files_in(folder.output)
    changed = {name for name in before if before[name] != after[name]}
    assert changed == {"map/density.tif", "map/density.qml", "map/result.json", "manifest.json"}
    folder.run()
    assert files_in(folder.output).keys() == before.keys()


PLUG_IN = """
from crimeflow.routines import Parameters, Result, Routine

def own(parameters: Parameters, study, runtime):
    return Result()

OWN = Routine(own, ())
"""


@pytest.mark.parametrize(
    ("module", "edited", "record"),
    [
        ("deep_plug.routines.own", "deep_plug/shared/rates.py", ""),
        ("listed_plug", "listed_rates.py", "listed_plug.py,,\nlisted_rates.py,,\n"),
        ("editable_plug", "editable_rates.py", "__editable___finder.py,,\n"),
    ],
)
def test_all_of_a_plug_ins_code_is_in_its_key(folder, monkeypatch, module, edited, record):
    file = folder.write(f"site/{module.replace('.', '/')}.py", PLUG_IN)
    if "." in module:
        file.with_name("__init__.py").touch()
    folder.write(f"site/{edited}", "RATE = 1")
    folder.write("site/plug-1.dist-info/METADATA", "Name: plug\nVersion: 1\n")
    folder.write("site/plug-1.dist-info/RECORD", record)
    folder.write(
        "site/plug-1.dist-info/entry_points.txt", f"[crimeflow.routines]\nown = {module}:OWN"
    )
    monkeypatch.syspath_prepend(folder.path / "site")
    folder.run("routines: [{id: a, routine: own}]")
    assert not computed(folder.run())
    folder.write(f"site/{edited}", "RATE = 2")
    assert computed(folder.run()) == {"a"}
