import pandas as pd
import pytest

from crimeflow import runner
from crimeflow.routines.model.data.columns import categories, written_order
from helpers import HEAD, NO_REPORT, files_in

ROWS = """\
id,x,y,when,offence
1,500,500,2024-03-01,Auto Theft
2,600,700,2024-03-02,ASSAULT
3,,,2024-03-03,theft  over
4,900,100,2024-03-04,Arson (other)?
"""
KIND = "kind: {from: Offence, groups: {Violent: assault, Property: '*Theft*'}, else: Other}"


def project(derive, more="", rest=""):
    return (
        "version: 2\ninputs:\n  data:\n    {path: rows.csv, x: x, y: y, crs: local, units: m, "
        f"time: when, {more}\n    derive: {{{derive}}}}}\n{rest}\n{NO_REPORT}"
    )


def read(folder, derive, more="", rest="", rows=ROWS):
    folder.write("rows.csv", rows)
    folder.write("project.yaml", project(derive, more, rest))
    return runner.run(folder.file).inputs["data"].result


def cells(result, column):
    return result.points.with_unplaced().table.sort_index()[column].tolist()


def test_groups_keep_their_order_through_the_cache_and_a_selection(folder):
    step = "routines: [{id: s, routine: select, points: data, where: {kind: [other, property]}}]"
    first = read(folder, KIND, rest=step)
    again = runner.run(folder.file)
    assert cells(first, "kind") == ["Property", "Violent", "Property", "Other"]
    for result in (first, again.inputs["data"].result, again.steps["s"].result):
        column = result.points.with_unplaced().column("kind")
        assert written_order(column) == ["Violent", "Property", "Other"]
    assert categories(column)[1] == ["Property", "Other"]
    assert written_order(first.points.column("offence")) is None


def test_the_first_match_wins_and_a_new_order_is_not_taken_from_the_cache(folder):
    one = read(folder, "h: {from: offence, numbers: {Auto Theft: 5, '*theft*': 2}, else: 0}")
    other = read(folder, "h: {from: offence, numbers: {'*theft*': 2, Auto Theft: 5}, else: 0}")
    assert (cells(one, "h"), cells(other, "h")) == ([5, 0, 2, 0], [2, 0, 2, 0])
    assert any("'Auto Theft' has no effect" in text for text in other.warnings)
    assert not any("no effect" in text for text in one.warnings)


def test_only_a_star_is_special(folder):
    groups = "{A: 'a?sault*', B: '[a]*', C: '*(other)?'}"
    assert cells(read(folder, f"k: {{from: offence, groups: {groups}, else: D}}"), "k") == [*"DDDC"]


def test_a_value_that_matches_nothing_stops_the_run(folder):
    with pytest.raises(runner.RunError) as failure:
        read(
            folder, "k: {from: offence, groups: {P: '*theft*'}}", rows=ROWS + "5,1,9,2024-03-05,\n"
        )
    said = str(failure.value)
    for part in ("3 rows", "rows.csv line 3 has 'ASSAULT'", "(blank)", "Arson", "else: Other"):
        assert part in said


def test_else_does_not_hide_a_slip(folder):
    result = read(folder, "k: {from: offence, groups: {V: Asault, F: Fraud}, else: Other}")
    said = " ".join(result.warnings)
    assert "'Asault' matches no row, while 'ASSAULT' is left" in said
    assert "no row is in the group 'F'" in said


def test_where_and_unique_by_use_it_and_rows_left_out_need_no_match(folder):
    derive = "k: {from: offence, groups: {V: assault, P: '*theft*'}}"
    result = read(folder, derive, "where: {k: P, id: {max: 3}}, unique_by: k,")
    assert cells(result, "id") == ["1"]
    assert result.values["dropped_by_where"].amount == 2


def test_joins_go_by_it_bring_it_and_feed_it(folder):
    folder.write("units.csv", "kind,unit\nViolent,North\nProperty,South\nOther,South\n")
    table = "  units: {path: units.csv, derive: {side: {from: unit, groups: {S: s*, N: n*}}}}"
    derive = f"cost: {{from: side, numbers: {{S: 1, N: 2}}}}, {KIND}"
    result = read(folder, derive, "join: {table: units, key: kind},", table)
    assert cells(result, "cost") == [1, 2, 1, 1]
    assert written_order(result.points.column("side")) == ["S", "N"]


@pytest.mark.parametrize(
    ("derive", "said"),
    [
        ("ID: {from: offence, groups: {A: a}}", "already a column 'ID' in rows.csv"),
        ("k: {from: ofence, groups: {A: a}}", "Did you mean 'offence'"),
        ("k: {from: offence}", "either 'groups' or 'numbers'"),
        ("k: {from: offence, numbers: {a: 1}, else: Other}", "takes a number"),
        ("k: {from: offence, numbers: {a: lots}}", "takes a number"),
        ("k: {from: offence, groups: {A: a, a: b}}", "are the same"),
        ("k: {from: offence, groups: {A: a}, else: }", "'else' has no value"),
        ("k: {from: j, groups: {A: a}}, j: {from: k, groups: {A: a}}", "made from itself"),
    ],
)
def test_a_bad_rule_is_found_before_the_run(folder, derive, said):
    with pytest.raises(runner.ProjectError, match=said):
        read(folder, derive)


def test_events_and_zones_carry_it_into_files_and_a_public_report(folder):
    rows = [f"{x},500,2024-03-01,{kind}\n" for x in range(50, 2000, 50) for kind in "ab"]
    folder.write("calls.csv", "x,y,when,kind\n" + "".join(rows) + "9,9,2024-03-01,Secret\n" * 9)
    harm = "harm: {from: kind, numbers: {a: 10}, else: 1}"
    group = "group: {from: kind, groups: {A: a, Z: secrets}, else: Other}"
    head = HEAD.replace("when}", f"when, derive: {{{harm}, {group}}}}}").replace(
        "wkt, crs", "wkt, derive: {side: {from: name, groups: {W: w*, E: e*}}}, crs"
    )
    steps = """
        routines:
          - {id: s, routine: select, points: calls, by: group, write_rows: true,
             within: {zones: beats, where: {side: E}}}
          - {id: a, routine: aggregate, points: calls, zones: beats, weight: harm}
        """
    for outputs in ("{vector: [gpkg, shp]}", "{public: {}}"):
        folder.run(f"{steps}outputs: {outputs}", head)
        zones = pd.read_csv(folder.output / "a/zones.csv")
        assert zones[["side", "weight"]].values.tolist() == [["W", 20 * 11 + 9], ["E", 19 * 11]]
        assert pd.read_csv(folder.output / "s/groups.csv")["count"].tolist() == [19, 19]
    assert not any(b"Secret" in content for content in files_in(folder.output).values())


def test_a_file_with_no_rows_has_the_columns_too(folder):
    folder.write("calls.csv", "x,y,when,offence\n")
    summary = folder.run("", HEAD.replace("when}", f"when, derive: {{{KIND}}}}}"))
    column = summary.inputs["calls"].result.points.column("kind")
    assert written_order(column) == ["Violent", "Property", "Other"]
