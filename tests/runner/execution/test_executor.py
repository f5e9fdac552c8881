import re
import sys
import threading

import pandas as pd
import pyogrio
import pytest
import shapely

from crimeflow import runner
from crimeflow.routines import (
    Count,
    EventParameters,
    Layer,
    NewDefault,
    Output,
    Publish,
    Result,
    Routine,
    Table,
    Value,
    advise,
    say,
)
from crimeflow.routines.registry import BUILT_IN
from helpers import CALLS, HEAD, ROOT, files_in

STEPS = """
routines:
  - {id: heavy, routine: centrography, points: calls, weight: size}
  - {id: after, routine: mode, points: heavy.centers}
  - {id: other, routine: mode, points: calls}
"""


@pytest.fixture
def register(monkeypatch):
    def add(work):
        def probe(parameters: EventParameters, study, runtime):
            return Result(values={"got": Value(work(runtime))})

        monkeypatch.setitem(BUILT_IN, "probe", Routine(probe, (Output("value", "got", ""),)))

    return add


def probes(*names):
    return "routines:\n" + "".join(f"- {{id: {n}, routine: probe, points: calls}}\n" for n in names)


def test_a_failure_keeps_the_last_output_and_the_finished_steps(folder):
    folder.run(STEPS)
    before = files_in(folder.output)
    folder.write("calls.csv", CALLS + "1,1,2024-03-03,Theft,lots\n")
    with pytest.raises(
        runner.RunError, match=r"yaml:7: Step 'heavy' failed.*calls.csv line 7 has 'lots'"
    ):
        folder.run()
    assert files_in(folder.output) == before
    assert [step.id for step in runner.plan(folder.file) if not step.cached] == ["heavy", "after"]


def test_independent_steps_run_side_by_side(folder, register):
    meeting = threading.Barrier(2, timeout=30)
    register(lambda runtime: meeting.wait())
    summary = folder.run(probes("a", "b"), jobs=2)
    assert {outcome.result.values["got"].amount for outcome in summary.steps.values()} == {0, 1}


def test_a_seed_comes_from_the_project_seed_and_the_id_alone(folder, register):
    register(lambda runtime: runtime.seed)

    def seeds(text):
        return {
            n: o.result.values["got"].amount for n, o in folder.run(text, force=True).steps.items()
        }

    both = seeds(probes("a", "b"))
    assert both["a"] != both["b"] == seeds(probes("b"))["b"]
    assert seeds(probes("b") + "seed: 1")["b"] != both["b"]


def test_a_fault_in_a_routine_names_its_step(folder, register):
    register(lambda runtime: 1 // 0)
    with pytest.raises(runner.RunError, match="Step 'a' failed: ZeroDivisionError"):
        folder.run(probes("a"))


SPOTS = Layer(geometry=[shapely.Point(500, 500)], table=pd.DataFrame({"n": [1]}))
ROWS = Table(SPOTS.table)


@pytest.mark.parametrize(
    ("declared", "items", "made"),
    [
        (["polygons"], {"tables": {"spots": ROWS}}, "table"),
        (["polygons"], {"layers": {"spots": SPOTS}}, "points"),
        (["table", "polygons"], {"tables": {"spots": ROWS}, "layers": {"spots": SPOTS}}, "points"),
        (["table", "polygons"], {"tables": {"spots": ROWS}}, None),
        (["points"], {"layers": {"spots": SPOTS}, "tables": {"spots": ROWS, "more": ROWS}}, None),
        (["points"], {"layers": {"spots": Layer(geometry=[], table=pd.DataFrame())}}, None),
    ],
)
def test_an_item_must_be_of_its_declared_kind(folder, monkeypatch, declared, items, made):
    def probe(parameters: EventParameters, study, runtime):
        return Result(**items)

    outputs = tuple(Output(kind, "spots", "") for kind in declared)
    monkeypatch.setitem(BUILT_IN, "probe", Routine(probe, outputs))
    if made is None:
        folder.run(probes("a"))
        return
    message = f"(?s)'probe' declares 'spots' as 'polygons'.*Output..{made}., .spots."
    with pytest.raises(runner.RunError, match=message):
        folder.run(probes("a"))


def test_long_work_shows_progress_in_a_log(folder, register, monkeypatch, capsys):
    monkeypatch.setattr("crimeflow.runner.watcher._SECONDS_BETWEEN_LOG_LINES", 0)
    register(lambda runtime: runtime.progress(0.4))
    folder.run(probes("slow"), progress=True)
    assert re.search(r"slow +40% done", capsys.readouterr().err)


def install_from_the_manual(name, folder, monkeypatch):
    """Put the manual's example of a routine in a package of its own, and give its source."""
    page = (ROOT / "docs/adding-a-routine.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (source,) = [example for example in examples if f"def {name}(" in example]
    folder.write("site/my_routines.py", source)
    folder.write(
        "site/mine-2.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 2.0\n"
    )
    folder.write(
        "site/mine-2.0.dist-info/entry_points.txt",
        f"[crimeflow.routines]\n{name} = my_routines:{name.upper()}\n",
    )
    monkeypatch.syspath_prepend(folder.path / "site")
    monkeypatch.delitem(sys.modules, "my_routines", raising=False)
    return source


def test_the_manuals_table_layer_and_map_reach_the_files_and_the_report(folder, monkeypatch):
    install_from_the_manual("depth", folder, monkeypatch)
    folder.run("routines: [{id: d, routine: depth, points: calls, zones: beats}]", report=True)
    # Three calls lie in each beat, counting the one on their common border for both.
    depths = pytest.approx([(0.5 + 0.5 + 0) / 3, (0 + 0.4 + 0.2) / 3])  # In kilometres.
    assert pd.read_csv(folder.output / "d/zones.csv")["depth"].tolist() == depths
    assert pyogrio.read_dataframe(folder.output / "d/zones.gpkg")["depth"].tolist() == depths
    report = (folder.output / "report.md").read_text(encoding="utf-8")
    assert "| Zone | Mean distance" in report
    assert "Distance from the border](figures/d.map.png)" in report


def test_the_manuals_routine_works_from_another_package(folder, monkeypatch):
    source = install_from_the_manual("near", folder, monkeypatch)
    text = "routines: [{id: n, routine: near, points: calls, places: beats, radius: 150 m}]"
    folder.run(text, report=True)
    assert folder.result("n")["values"] == {"n": 3}
    assert "mine 2.0" in (folder.output / "report.md").read_text(encoding="utf-8")
    assert runner.routines()[-1].name == "near"
    folder.write("site/my_routines.py", source + "\n# edited\n")
    assert not folder.run().steps["n"].cached


@pytest.mark.parametrize(
    ("version", "written", "side", "is_advised"),
    [(1, "", "left", True), (2, "", "right", False), (2, ", side: left", "left", False)],
)
def test_a_routine_declares_the_default_of_a_later_version(
    folder, monkeypatch, version, written, side, is_advised
):
    class ProbeParameters(EventParameters):
        side: str = "left"

    def probe(parameters: ProbeParameters, study, runtime):
        return Result(values={"side": Value(parameters.side)})

    later = NewDefault(2, "side", "left", "right", advise("It is safer."))
    monkeypatch.setitem(BUILT_IN, "probe", Routine(probe, (), new_defaults=(later,)))
    head = HEAD.replace("version: 1", f"version: {version}")
    folder.run(f"routines: [{{id: a, routine: probe, points: calls{written}}}]", head)
    assert folder.result("a")["values"] == {"side": side}
    advice = "a: With 'version: 2', side would be 'right' and not 'left'. It is safer."
    assert (advice in runner.check(folder.file)) == is_advised


@pytest.mark.parametrize(
    ("declared", "n", "findings"),
    [
        ({}, None, ["This is left out of the public report."]),
        ({"public": Publish(values=["n"], findings=True)}, 5, ["There are 5."]),
    ],
)
def test_another_packages_routine_publishes_only_what_it_declares(
    folder, monkeypatch, declared, n, findings
):
    def probe(parameters: EventParameters, study, runtime):
        values = {"n": Value(5, "events"), "other": Value(7)}
        said = ["Jane Doe.", say("There are {n}.", n=Count(5))]
        return Result(values=values, findings=said, warnings=["Jane Doe again."])

    monkeypatch.setitem(BUILT_IN, "probe", Routine(probe, (), **declared))
    folder.run(probes("a"), report=True)
    assert folder.result("a")["findings"] == ["Jane Doe.", "There are 5."]
    folder.run(probes("a") + "outputs: {public: {}}", report=True)
    assert folder.result("a")["values"] == {"n": n, "other": None}
    assert folder.result("a")["findings"] == findings
    assert not any(b"Jane Doe" in content for content in files_in(folder.output).values())
