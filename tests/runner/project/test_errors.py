"""Each fault of a project file gives its line, its cause and a fix."""

import pytest

from crimeflow import runner
from helpers import HEAD


def problems(folder, text, head=HEAD, **options):
    with pytest.raises(runner.ProjectError) as caught:
        runner.check(folder.project(text, head), **options)
    return caught.value.problems


def test_the_whole_message(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    (problem,) = problems(
        folder, "routines:\n- {id: m, routine: mode, points: calls, radios: 1 km}"
    )
    assert str(problem) == (
        "project.yaml:7: Unknown key 'radios'.\n"
        "    - {id: m, routine: mode, points: calls, radios: 1 km}\n"
        "                                            ^\n"
        "  Fix: Did you mean 'radius'?"
    )


@pytest.mark.parametrize(
    ("step", "cause", "fix"),
    [
        ("routine: densty, points: calls", "no routine 'densty'", "'density'"),
        ("routin: mode, points: calls", "Unknown key 'routin'", "'routine'"),
        ("routine: mode", "'points' is missing", "Add it"),
        ("routine: mode, ponts: calls", "Unknown key", "'points'"),
        ("routine: mode, points: cals", "no input or step 'cals'", "'calls'"),
        ("routine: mode, points: s", "reads itself", "earlier step"),
        ("routine: mode, points: calls, points: calls", "given twice", "Remove"),
        ("routine: mode, points: calls, radius: 200", "no unit", "500 m"),
        ("routine: mode, points: calls, top: many", "whole number", "digits"),
        ("routine: mode, points: calls, top: 0", "cannot be '0'", "greater than or equal to 1"),
        ("routine: mode, points: calls, weight: siz", "no column 'siz' in calls.csv", "'size'"),
        ("routine: mode, points: ${what}_x", None, '"${what}_x"'),
        ("routine: mode, points: $wat", "no variable 'wat'", "'what'"),
        ("routine: mode, points: $what_x", "no variable 'what_x'", "${what}_x"),
        ("routine: mode, points: !!python/name:os.system calls", "tags", "Remove"),
        ("routine: select, points: beats, period: 2024", "needs times", "time:"),
        ("routine: select, points: calls, where: {kin: a}", "no column 'kin'", "'kind'"),
        ("routine: select, points: calls, where: {size: {mn: 1}}", "Unknown key 'mn'", "'min'"),
        ("routine: select, points: calls, within: calls", "needs polygons", "gives polygons"),
        ("routine: aggregate, points: calls", "needs one of", "zones:"),
        ("routine: aggregate, points: calls, zones: beats, squares: 1 km", "only one", "Remove"),
        (
            "routine: density, points: calls, bandwidth: 1 km, kernel: quatric",
            "cannot be",
            "'quartic'",
        ),
        ("routine: density, points: calls, bandwidth: 1 m", "too narrow", "cell_size"),
        ("routine: centrography, points: calls, ellipse_size: 3", "cannot be '3'", "1, 1.5 or 2"),
    ],
)
def test_faults_in_a_step(folder, step, cause, fix):
    found = problems(folder, f"vars: {{what: calls}}\nroutines:\n  - {{id: s, {step}}}")
    assert {problem.place.line for problem in found} == {8}
    assert fix in found[0].fix
    if cause is not None:
        assert len(found) == 1
        assert cause in found[0].cause


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("version: 1", "version: 3", 1, "newer crimeflow"),
        ("calls.csv", "call.csv", 3, "Did you mean 'calls.csv'"),
        ("x: x", "x: east", 3, "no column 'east'"),
        ("time: when", "time: {year: when, mont: x}", 3, "Did you mean 'month'"),
        ("time: when", "timezone: America/Torronto", 3, "America/Toronto"),
        ("crs: local, units: m, time", "time", 3, "EPSG:4326"),
        ("crs: local, units: m, time", "crs: EPSG:999999, time", 3, "not a known coordinate"),
        ("crs: local, units: m, time", "crs: EPSG:4326, time", 4, "no place on Earth"),
        ("boundary: beats", "boundary: calls", 5, "must be polygons"),
        ("measurement", "measurment", 5, "Did you mean 'measurement'"),
        ("  beats", "\tbeats", 4, "tabs"),
        ("calls.csv", '"C:\\data\\calls.csv"', 3, "single quotes"),
        ("time: when}", "time: when", 4, "from line 3"),
    ],
)
def test_faults_elsewhere(folder, old, new, line, says):
    (problem,) = problems(folder, "", HEAD.replace(old, new))
    assert problem.place.line == line
    assert says in str(problem)


def test_all_errors_come_at_once_in_file_order(folder):
    found = problems(
        folder,
        """
        vars: {kind: Theft}
        grid: {cell_size: 100}
        routines:
          - {id: ${kind}_map, routine: density, points: calls, bandwith: 200 m}
          - {id: centre, routine: centrography, points: theft_map, title: a, title: b}
          - {id: first, routine: select, points: second}
          - {id: second, routine: select, points: first}
          - {id: later, routine: select, points: calls, period: 2024-13}
          - {id: last, routine: mode, points: later, weight: nothing}
        report: {text: "{{ last.count }}", findings: [lst]}
        """,
    )
    expected = [
        (7, "no unit"),
        (9, "braces"),
        (9, "bandwith"),
        (10, "needs points, but 'theft_map' gives a surface"),
        (10, "given twice"),
        (11, "first reads second reads first"),
        (13, "calendar"),
        (14, "no column 'nothing'"),
        (15, "no value 'count'"),
        (15, "'lst'"),
    ]
    assert [problem.place.line for problem in found] == [line for line, _ in expected]
    assert all(words in problem.cause for problem, (_, words) in zip(found, expected, strict=True))


@pytest.mark.parametrize("name", ["../up", "a b", "figures", "CON", "Calls"])
def test_ids_that_are_not_safe_folder_names(folder, name):
    (problem,) = problems(folder, f"routines: [{{id: {name}, routine: mode, points: calls}}]")
    assert "id" in problem.cause


def test_setting_an_undeclared_variable(folder):
    (problem,) = problems(folder, "vars: {month: 2024-03}", variables={"mont": "2024-04"})
    assert "Did you mean 'month'" in problem.fix


@pytest.mark.parametrize(
    "text",
    [
        "vars: &a {b: *a}",
        "vars: {a: $b, b: $a}",
        "extends: project.yaml",
        "vars: " + "[" * 2000,
        "vars:\n  a0: &a0 [x, x]\n"
        + "".join(f"  a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30)),
    ],
    ids=["alias", "variables", "extends", "depth", "doubling"],
)
def test_endless_files_are_refused(folder, text, monkeypatch):
    monkeypatch.setattr("crimeflow.runner.project.yaml_reader.MOST_VALUES", 10_000)
    assert len(problems(folder, text)) == 1
