"""Every count of every routine, against a plain group-by of the file."""

import numpy as np
import pandas as pd
import pytest

from crimeflow import runner
from helpers import HEAD, Folder

DAYS = np.arange("2022-01-01", "2024-04-01", dtype="datetime64[D]")
AGE = np.arange(len(DAYS))[::-1]
STEPS = """
grid: {cell_size: 50 m}
routines:
  - {id: month, routine: select, points: calls, period: $month, by: kind, write_rows: true}
  - {id: nights, routine: select, points: month, hours: 22..3, where: {kind: Theft}}
  - {id: west, routine: select, points: month, within: {zones: beats, where: {name: west}}}
  - {id: kinds, routine: compare_periods, points: calls, period: $month, by: kind}
  - {id: zones, routine: compare_periods, points: calls, period: $month, zones: beats}
  - {id: sheet, routine: compstat, points: calls, until: $month, by: kind, zones: beats}
  - {id: months, routine: trend, points: calls}
  - {id: weeks, routine: trend, points: calls, every: week}
  - {id: hours, routine: time_profile, points: month}
  - {id: dates, routine: time_density, points: calls, bandwidth: 3 days}
  - {id: moved, routine: hotspot_change, points: calls, period: $month, zones: beats,
     area_share: 100%, min_points: 1, periods: 2}
  - {id: counts, routine: aggregate, points: month, zones: beats}
  - {id: top, routine: mode, points: month}
  - {id: centre, routine: centrography, points: month}
  - {id: heat, routine: density, points: month, bandwidth: 200 m}
  - {id: hot, routine: contours, points: month, surface: heat}
  - {id: spots, routine: nnh, points: month}
  - {id: circles, routine: stac, points: month, radius: 100 m}
  - {id: groups, routine: kmeans, points: month, k: 2}
  - {id: spacing, routine: nearest_neighbor, points: month, simulations: 0}
  - {id: pairs, routine: ripley_k, points: month}
  - {id: even, routine: quadrat_test, points: month}
  - {id: few, routine: concentration, points: month, simulations: 1}
  - {id: knox, routine: near_repeat, points: month, simulations: 1}
outputs: {vector: [], raster: [], table: []}
report: {formats: []}
"""
ON_THE_MAP = "counts top centre heat hot spots circles groups spacing pairs even few knox"


def during(first, stop, share):
    return np.where((np.datetime64(first) <= DAYS) & (np.datetime64(stop) > DAYS), share, 1)


# The share of the usual events on each day, and the month to report on.
SHAPES = {
    "a real fall": (during("2023-04-01", "2023-05-01", 0.12), "2023-04"),
    "a fall a year ago": (during("2023-03-01", "2023-04-01", 0.05), "2024-03"),
    "a strong season": (0.03 + np.sin(np.pi * AGE[::-1] / 365) ** 4, "2024-01"),
    "lost days": (during("2023-09-08", "2023-09-19", 0), "2023-09"),
    "a lost month before": (during("2023-08-01", "2023-09-01", 0), "2023-09"),
    "late reports of old offences": (during("2022-01-01", "2023-01-01", 0.01), "2023-06"),
    "reports that come late": (1 - np.exp(-(AGE + 0.5) / 6), "2024-03"),
}


def records(shape, seed):
    rng = np.random.default_rng(seed)
    days = np.repeat(DAYS, rng.poisson(25 * shape))
    n = len(days)
    return pd.DataFrame(
        {
            "x": np.where(rng.random(n) < 0.2, np.nan, rng.uniform(1, 2100, n).round(1) + 0.05),
            "y": rng.uniform(1, 999, n).round(1),
            "when": days + rng.integers(0, 1440, n).astype("timedelta64[m]"),
            "kind": rng.choice(["Theft", "Assault", "Fraud"], n, p=[0.6, 0.3, 0.1]),
        }
    )


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", SHAPES)
def test_every_count_is_the_files_own(tmp_path, name, version):
    (shape, month), folder = SHAPES[name], Folder(tmp_path)
    rows = records(shape, seed=version)
    folder.write("calls.csv", rows.to_csv(index=False))
    head = HEAD.replace("version: 1", f"version: {version}") + f"vars: {{month: {month}}}\n"
    folder.project(STEPS, head)
    summary = runner.run(folder.file)
    values = {
        step: {key: value.amount for key, value in outcome.result.values.items()}
        for step, outcome in (summary.inputs | summary.steps).items()
    }

    def table(step, item):
        return summary.steps[step].result.tables[item].frame

    used = rows[~(rows["x"] > 2000)]
    used = used.dropna() if version == 1 else used
    used = used.assign(
        month=used["when"].dt.to_period("M"),
        zone=np.select([used["x"] < 1000, used["x"] > 1000], ["west", "east"], "(no position)"),
    )
    month = pd.Period(month)
    now = used[used["month"] == month]
    placed = now.dropna()

    assert (values["calls"]["rows_read"], values["calls"]["rows_used"]) == (len(rows), len(used))
    assert values["calls"]["rows_unplaced"] == used["x"].isna().sum()
    assert {values[step]["n"] for step in ("month", "kinds", "zones", "hours")} == {len(now)}
    assert {values[step]["n"] for step in ON_THE_MAP.split()} == {len(placed)}
    assert values["month"]["n_unplaced"] == values["counts"]["n_unplaced"] == len(now) - len(placed)
    assert len(table("month", "events")) == len(now)
    assert values["west"]["n"] == (now["zone"] == "west").sum()
    at_night = ~now["when"].dt.hour.between(4, 21)
    assert values["nights"]["n"] == (at_night & (now["kind"] == "Theft")).sum()
    for step, item, label, column, part in (
        ("month", "groups", "group", "kind", now),
        ("counts", "zones", "zone", "zone", placed),
        ("moved", "zones", "zone", "zone", placed),
    ):
        if not summary.steps[step].result.skipped:
            counts = table(step, item).set_index(label)["count"]
            assert counts.to_dict() == part[column].value_counts().to_dict()

    to_date = pd.period_range(f"{month.year}-01", month, freq="M")
    spans = {
        "previous": ([month], [month - 1]),
        "last_year": ([month], [month - 12]),
        "year_to_date": (to_date, to_date - 12),
    }
    assert values["kinds"]["this_year_to_date"] == used["month"].isin(to_date).sum()
    for comparison, periods in spans.items():
        parts = [used[used["month"].isin(months)] for months in periods]
        assert (values["kinds"][comparison] or 0) == len(parts[1])
        for step, column in (("kinds", "kind"), ("zones", "zone")):
            if comparison in summary.steps[step].result.tables:
                frame = table(step, comparison).set_index("group")
                for found, part in zip((frame["count"], frame["before"]), parts, strict=True):
                    expected = {"(all)": len(part), **part[column].value_counts()}
                    assert found[found > 0].to_dict() == expected

    sheet = table("sheet", "sheet").query("zone != '(all)' and group != '(all)'")
    for span, comparison in (("month", "last_year"), ("year_to_date", "year_to_date")):
        rows = sheet[sheet["span"] == span].set_index(["zone", "group"])
        for column, months in zip(("count", "before"), spans[comparison], strict=True):
            expected = used[used["month"].isin(months)].groupby(["zone", "kind"]).size()
            assert rows[column][rows[column] > 0].to_dict() == expected.to_dict()

    for step, item, label, unit in (
        ("months", "series", "start", "M"),
        ("weeks", "series", "start", "W"),
        ("dates", "density", "date", "D"),
    ):
        starts = used["when"].dt.to_period(unit).dt.start_time.dt.strftime("%Y-%m-%d")
        counts = table(step, item).set_index(label)["count"]
        assert counts[counts > 0].to_dict() == starts.value_counts().to_dict()
    hours = table("hours", "hours").set_index(["weekday", "hour"])["count"]
    by_hour = now.groupby([now["when"].dt.day_name(), now["when"].dt.hour]).size()
    assert hours[hours > 0].to_dict() == by_hour.to_dict()


MIXED = """\
id,x,y,when
1,500,500,2024-03-01
1,500,500,2024-03-01
2,,,2024-03-02
3,soon,5,2024-03-02
4,9000,500,2024-03-03
5,1500,500,
6,1500,600,2024-03-04
"""


@pytest.mark.parametrize(
    ("version", "line"),
    [
        (
            1,
            "7 records read, 3 counted; not counted: 1 with a repeated id, 1 with no position, 1 "
            "with a position that is not a number, 1 with a position outside the boundary. Of "
            "those counted, 1 has no time and is in no period.",
        ),
        (
            2,
            "7 records read, 5 counted; not counted: 1 with a repeated id, 1 with a position "
            "outside the boundary. Of those counted, 2 could not be mapped and 1 has no time and "
            "is in no period.",
        ),
    ],
)
def test_the_first_page_reconciles_the_records(folder, version, line):
    folder.write("calls.csv", MIXED)
    head = HEAD.replace("version: 1", f"version: {version}").replace(
        "when}", "when, unique_by: id}"
    )
    folder.run("routines: [{id: centre, routine: centrography, points: calls}]", head, report=True)
    for suffix in ("md", "html"):
        page = (folder.output / f"report.{suffix}").read_text("utf-8")
        assert line in page.partition("Results")[0]
        assert ("Based on 3 events, leaving out 2 with no position." in page) == (version == 2)
    advice = [text for text in runner.check(folder.file) if "version: 2" in text]
    assert ["unplaced would be 'count'" in text for text in advice] == [True] * (version == 1)


@pytest.mark.parametrize(("version", "key", "n"), [(1, "count", 6), (2, "drop", 4)])
def test_unplaced_works_in_both_versions(folder, version, key, n):
    folder.write("calls.csv", MIXED)
    head = HEAD.replace("1", str(version), 1).replace("when}", f"when, unplaced: {key}}}")
    assert folder.run("", head).inputs["calls"].result.values["rows_used"].amount == n


def test_a_table_with_only_a_time_serves_what_needs_no_position(folder):
    head = "version: 1\ninputs:\n  calls: {path: calls.csv, time: when}\n"
    steps = "routines:\n- {id: march, routine: select, points: calls, period: 2024-03, by: kind}\n"
    folder.run(steps + "- {id: week, routine: time_profile, points: march}", head, report=True)
    assert folder.result("march")["values"]["n"] == folder.result("week")["values"]["n"] == 4
    with pytest.raises(
        runner.ProjectError, match="needs positions, but the input 'calls' has none"
    ):
        folder.run(steps + "- {id: top, routine: mode, points: march}", head)


def test_hours_without_a_day(folder):
    folder.write("calls.csv", "x,y,year,month,hour\n1,1,2024,3,23\n1,2,2024,3,0\n1,3,2024,4,\n")
    head = HEAD.replace("time: when", "time: {year: year, month: month, hour: hour}")
    steps = """
    routines:
      - {id: night, routine: select, points: calls, hours: 22..3, period: 2024-03}
      - {id: clock, routine: time_density, points: calls, over: hour}
    """
    counts = folder.run(steps, head).steps["clock"].result.tables["density"].frame["count"]
    assert folder.result("night")["values"]["n"] == 2
    assert np.flatnonzero(counts).tolist() == [0, 23]


PARTS = """\
name,part,people,wkt
Isles,1,{},"POLYGON ((0 0, 600 0, 600 1000, 0 1000, 0 0))"
Town,2,50,"POLYGON ((700 0, 1300 0, 1300 1000, 700 1000, 700 0))"
Isles,3,{},"POLYGON ((1400 0, 2000 0, 2000 1000, 1400 1000, 1400 0))"
"""


@pytest.mark.parametrize(
    ("people", "rows"),
    [
        ((100, 100), [["Isles", 3, 30], ["Town", 2, 40]]),
        ((100, 40), [["Isles", 2, 20], ["Town", 2, 40], ["Isles", 1, 25]]),
    ],
)
def test_rows_of_one_name_are_one_zone_unless_a_figure_in_use_differs(folder, people, rows):
    folder.write("beats.csv", PARTS.format(*people))
    step = "routines: [{id: a, routine: aggregate, points: calls, zones: beats%s}]"
    assert len(folder.run(step % "").steps["a"].result.tables["zones"].frame) == 2
    summary = folder.run(step % ", rate: {column: people}")
    frame = summary.steps["a"].result.tables["zones"].frame
    assert frame[["zone", "count", "rate"]].to_numpy().tolist() == rows
    assert any("differ in people" in text for text in summary.warnings) == (len(rows) == 3)
    assert folder.result("beats")["values"]["rows_used"] == 3


@pytest.mark.parametrize(("piled", "noted"), [(40, True), (8, False)])
def test_a_pile_on_one_coordinate_may_be_a_default_geocode(folder, piled, noted):
    xy = np.r_[np.random.default_rng(0).uniform(1, 999, (360, 2)).round(), [(1000, 500)] * piled]
    folder.write("calls.csv", pd.DataFrame(xy, columns=["x", "y"]).assign(when="").to_csv())
    folder.run("routines: [{id: spots, routine: nnh, points: calls, min_points: 5}]")
    for name in ("calls", "spots"):
        assert any("default geocode" in text for text in folder.result(name)["warnings"]) == noted
