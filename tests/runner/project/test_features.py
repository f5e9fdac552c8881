import json

import pytest

from helpers import HEAD, NO_REPORT


def counts(summary):
    return {name: outcome.result.values["n"].amount for name, outcome in summary.steps.items()}


def test_scalars_mean_what_the_schema_expects(folder):
    folder.write(
        "calls.csv", "x,y,when,code\n1,1,2024-03-01,0110\n2,2,2024-03-01,110\n3,3,2024-04-01,no\n"
    )
    summary = folder.run("""
        routines:
          - {id: a, routine: select, points: calls, where: {code: 0110}}
          - {id: b, routine: select, points: calls, where: {code: no}, write_rows: no}
          - {id: c, routine: select, points: calls, period: 2024-03, where: {x: {min: 1e-5}}}
    """)
    assert counts(summary) == {"a": 1, "b": 1, "c": 2}


def test_foreach_variables_and_safe_ids(folder):
    text = """
        title: Cost in $$, $label
        vars: {month: 2024-03, kinds: [Theft, Auto Theft], label: "for ${month}"}
        routines:
          - foreach: {kind: $kinds, span: [{name: month, of: $month}, {name: year, of: 2024}]}
            routines:
              - {id: "${kind}_${span.name}", routine: mode, points: "${kind} ${span.name} rows"}
              - id: ${kind} ${span.name} rows
                routine: select
                points: calls
                period: ${span.of}
                where: {kind: $kind}
    """
    found = counts(folder.run(text))
    assert {name: n for name, n in found.items() if "rows" not in name} == {
        "theft_month": 3,
        "theft_year": 3,
        "auto_theft_month": 0,
        "auto_theft_year": 1,
    }
    assert folder.result("auto_theft_year")["parameters"]["points"] == "auto_theft_year_rows"
    april = folder.run(variables={"month": "2024-04", "kinds": ["Auto Theft"]})
    assert set(counts(april).values()) == {1}
    manifest = json.loads((folder.output / "manifest.json").read_bytes())
    assert manifest["project"]["title"] == "Cost in $, for 2024-04"


def test_extends_merges_and_keeps_paths_relative_to_their_file(folder):
    folder.write(
        "common/base.yaml",
        HEAD.replace("path: ", "path: ../")
        + NO_REPORT
        + "vars: {month: 2024-03}\ngrid: {cell_size: 50 m}\nroutines:\n"
        + "- {id: a, routine: select, points: calls, period: $month}\n"
        + "- {id: b, routine: select, points: calls}\n",
    )
    folder.project(
        head="extends: common/base.yaml\n",
        text="""
        vars: {month: 2024-04}
        inputs: {calls: {unique_by: kind}}
        grid: {cell_size: null, columns: 4}
        routines:
          - {id: b, routine: select, points: calls, where: {kind: Theft}}
          - {id: c, routine: density, points: calls, bandwidth: 300 m}
        """,
    )
    summary = folder.run()
    assert counts(summary) == {"a": 1, "b": 1, "c": 3}
    assert summary.steps["c"].result.surfaces["density"].grid.shape == (2, 4)


def test_steps_read_values_and_layers_of_other_steps(folder):
    text = """
        routines:
          - {id: spread, routine: centrography, points: chosen}
          - {id: chosen, routine: select, points: calls, period: $month}
          - id: near
            routine: mode
            points: calls
            radius: {from: spread, value: standard_distance}
          - {id: hull, routine: select, points: calls, within: spread.hull}
          - {id: per_beat, routine: aggregate, points: calls, zones: beats}
          - {id: zonal, routine: centrography, points: per_beat, weight: count}
        vars: {month: 2024-03}
    """
    summary = folder.run(text)
    radius = folder.result("spread")["values"]["standard_distance"]
    assert folder.result("near")["parameters"]["radius"] == f"{radius} km"
    assert counts(summary)["hull"] == 4
    assert folder.result("zonal")["values"]["mean_x"] == pytest.approx((3 * 500 + 2 * 1500) / 5)

    folder.run(variables={"month": "2023-01"})
    assert folder.result("near")["values"]["n"] is None
    assert "has no standard_distance" in folder.result("near")["warnings"][0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_project_saved_by_notepad(folder, encoding):
    text = HEAD + NO_REPORT + "routines: [{id: é, routine: select, points: calls}]\n"
    folder.write("project.yaml", text.replace("\n", "\r\n").encode(encoding))
    assert counts(folder.run()) == {"é": 5}
