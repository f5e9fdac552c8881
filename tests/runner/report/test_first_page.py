"""The summary, the brief, the zones' pages and the logo."""

import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from crimeflow import runner
from helpers import HEAD, Folder

STEPS = """
routines:
  - {id: sheet, routine: compstat, points: calls, until: 2024-03, by: kind, zones: beats}
  - {id: again, routine: compare_periods, points: calls, period: 2024-03, by: kind}
  - {id: now, routine: select, points: calls, period: 2024-03}
  - {id: heat, routine: density, points: now, bandwidth: 200 m}
  - {id: top, routine: mode, points: now, top: 1}
report:
  formats: [md, html]
  interactive: false
  logo: badge.jpg
  brief: [sheet]
  sections:
    - {title: Changes, steps: [sheet, again, top]}
    - {title: Beats, steps: [sheet, heat, top], per: beats}
"""


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder, days = (
        Folder(tmp_path_factory.mktemp("pages")),
        pd.date_range("2023-01-01", "2024-03-31"),
    )
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"when": days.repeat(rng.poisson(20, len(days))), "y": 500})
    frame["x"] = rng.choice([300, 1700], len(frame))
    frame["kind"] = rng.choice(["Theft", "Assault"], len(frame))
    surge = frame.query("when >= '2024-03-01' and kind == 'Theft' and x > 1000")
    folder.rows = pd.concat([frame, surge, surge])
    folder.write("calls.csv", folder.rows.to_csv(index=False))
    Image.new("RGB", (2000, 1000), "navy").save(folder.path / "badge.jpg")
    folder.run(STEPS, report=True)
    return folder


def text(done, name):
    return (done.output / name).read_text("utf-8")


def test_the_summary_tells_each_thing_once_and_the_total_first(done):
    first = text(done, "report.md").split("## Changes")[0]
    lines = [line[2:] for line in first.splitlines() if line.startswith("- ")]
    assert f"**There were {(done.rows['when'] >= '2024-03').sum()} events in March 2024.**" in first
    assert [line.partition(" up ")[0] for line in lines if " up " in line] == [
        "All events:",
        "Theft:",
        "Theft in east:",
        "All events in east:",
    ]


def summary(done):
    return json.loads(text(done, "summary.json"))


def test_the_summary_file_has_the_opening_sentence_and_every_line(done):
    first = text(done, "report.md").split("## Changes")[0].split("\n|")[0]
    lines = [line[2:].replace("\\", "") for line in first.splitlines() if line.startswith("- ")]
    data, n = summary(done), (done.rows["when"] >= "2024-03").sum()
    assert (data["format"], data["headline"]) == (1, f"There were {n} events in March 2024.")
    assert [item["text"] for item in data["items"]][: len(lines) + 1] == [data["headline"], *lines]
    in_east = next(item for item in data["items"] if item["text"].startswith("Theft in east"))
    del in_east["text"]
    assert in_east == {
        **{"kind": "rise", "step": "sheet", "scope": "zone", "selection": []},
        **{"group": "Theft", "zone": "east", "from": "2024-03-01", "to": "2024-03-31"},
    }


def test_every_arrow_on_the_first_page_is_an_item(done):
    rows = [line.split("|") for line in text(done, "report.md").split("\n## ")[0].splitlines()]
    arrows = {
        (None if "Total" in row[1] else row[1].strip(), start)
        for row in rows
        for cell, start in zip(row[4::3], ("2024-03-01", "2024-01-01"), strict=False)
        if "▲" in cell
    }
    items = [item for item in summary(done)["items"] if item["kind"] == "rise" and not item["zone"]]
    assert len(arrows) == 4 and {(item["group"], item["from"]) for item in items} == arrows


def test_intervals_are_only_in_the_appendix_and_no_table_is_there_twice(done):
    body, appendix = text(done, "report.md").split("## Data quality")
    assert "95%" not in body and "not significant" not in body
    assert "95% from" in appendix
    assert body.split("## Beats")[0].count("**Events against a year earlier**") == 1


def test_the_brief_has_the_summary_and_its_steps_and_no_appendix(done):
    brief, report = text(done, "brief.md"), text(done, "report.md")
    assert brief.split("\nRecorded")[0] == report.split("\nRecorded")[0]
    assert [line for line in brief.splitlines() if line.startswith("##")] == ["### Sheet"]
    assert "SHA-256" not in text(done, "brief.html")


def test_a_zone_has_its_own_rows_and_map(done):
    pages = text(done, "report.md").split("## Data quality")[0].split("\n## ")[3:]
    now = done.rows[done.rows["when"] >= "2024-03"]
    for page, name, number, x in zip(pages, ("east", "west"), (2, 1), (1700, 300), strict=True):
        n = (now["x"] == x).sum()
        assert page.startswith(name) and f"{name} had {n} events in March 2024" in page
        assert f"| **Total** | **{n}** |" in page
        assert f"figures/heat.map.beats-{number}.png" in page
        assert f"| {x} |" in page and f"| {2000 - x} |" not in page


def test_the_logo_is_scaled_down_and_in_the_page(done):
    assert Image.open(done.output / "figures/logo.png").size == (480, 240)
    assert '<img class="logo" src="data:image/png' in text(done, "brief.html")


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ("{logo: calls.csv}", "'calls.csv' cannot be read"),
        ("{logo: gone.png}", "There is no file 'gone.png'"),
        ("{brief: [nothing]}", "nothing"),
        ("{sections: [{title: A, per: calls}]}", "not an input of polygons"),
    ],
)
def test_bad_keys(folder, report, message):
    with pytest.raises(runner.ProjectError, match=message):
        folder.run(f"report: {report}", report=True)


def test_other_zones_of_the_same_names_and_other_inputs_are_kept_apart(done, folder):
    folder.write("calls.csv", done.rows.to_csv(index=False))
    folder.write("arrests.csv", done.rows.query("x < 1000").to_csv(index=False))
    folder.write("wards.csv", 'name,wkt\nwest,"POLYGON ((0 0, 2000 0, 2000 999, 0 999, 0 0))"\n')
    more = (
        "  arrests: {path: arrests.csv, x: x, y: y, crs: local, units: m, time: when}\n"
        "  wards: {path: wards.csv, geometry: wkt, crs: local, units: m}\nmeasurement:"
    )
    steps = """
    routines:
      - {id: sheet, routine: compstat, points: calls, until: 2024-03, zones: beats}
      - {id: other, routine: compstat, points: arrests, until: 2024-03}
    report:
      formats: md
      sections: [{title: Wards, steps: [sheet, other], per: wards}]
    """
    folder.run(steps, HEAD.replace("measurement:", more), report=True)
    first, page = text(folder, "report.md").split("## Data quality")[0].split("## Wards")
    assert "- Calls: All events: up" in first and "- Arrests: All events: within" in first
    assert "zones are not those of these pages" in page and "Total" not in page


def first_page(folder, daily, steps, more=""):
    """`daily` has the events of each day at each x."""
    rows = daily.rename_axis(index="when", columns="x").stack().reset_index(name="n")
    folder.write("calls.csv", rows.loc[rows.index.repeat(rows["n"])].assign(y=500).to_csv())
    lines = "".join(f"  - {{id: s{n}, points: calls, {step}}}\n" for n, step in enumerate(steps))
    folder.run(f"routines:\n{lines}report: {{formats: md}}\n{more}", report=True)
    return text(folder, "report.md").split("\n## ")[0]


def steady(**columns):
    days = pd.date_range("2022-01-01", "2024-03-31")
    return pd.DataFrame({int(x[1:]): n for x, n in columns.items()}, days)


def test_a_rise_hides_no_fall_and_another_month_does_not_open_the_report(folder):
    daily = steady(x500=30)
    daily.loc["2023-10"], daily.loc["2024-02"], daily.loc["2024-03"] = 31, 20, 30
    steps = ["routine: compare_periods, period: 2024-03", "routine: trend, until: 2023-10"]
    page = first_page(folder, daily, steps)
    assert "**There were 930 events in March 2024.**" in page
    assert "All events: up 60%" in page and "All events: down" in page


def test_with_no_report_the_summary_is_written_in_the_language_of_the_project(folder):
    folder.run(
        """
        routines:
          - {id: thefts, routine: select, points: calls, where: {kind: Theft}}
          - {id: change, routine: compare_periods, points: thefts, period: 2024-03}
        report: {formats: [], language: es, findings: change}
        """,
        report=True,
    )
    data = summary(folder)
    assert data["headline"].startswith("Hubo 3 hechos (kind: Theft)")
    assert data["items"][0]["selection"] == ["(kind: Theft)"]


def test_a_page_has_eight_lines_of_news_with_room_for_falls(folder):
    days, kinds = pd.date_range("2023-01-01", "2024-03-31"), list("ABCDEFGHIJ")
    daily = pd.DataFrame(10, days, kinds)
    daily.loc["2024-03"] = [30, 28, 26, 24, 22, 1, 2, 3, 4, 5]
    rows = daily.rename_axis(index="when", columns="kind").stack().reset_index(name="n")
    folder.write("calls.csv", rows.loc[rows.index.repeat(rows["n"])].assign(x=5, y=5).to_csv())
    step = "routine: compare_periods, points: calls, period: 2024-03, by: kind, against: last_year"
    for steps, told in ((1, [None, *"ABFGH"]), (2, [None, *"ABCDEFG"])):
        folder.run("routines:\n" + "".join(f"- {{id: s{n}, {step}}}\n" for n in range(steps)))
        assert [item["group"] for item in summary(folder)["items"][1:]] == told


def test_no_zone_is_called_steady_beside_a_rise_in_one(folder):
    daily = steady(x500=10, x1500=10)
    daily.loc["2023-03", 500] = daily.loc["2024-03", 500] = 20
    steps = [
        "routine: compstat, until: 2024-03, spans: month, zones: beats",
        "routine: hotspot_change, period: 2024-03, zones: beats",
    ]
    page = first_page(folder, daily, steps)
    assert "A rise in zone west" in page and "No zone changed" not in page


def test_a_public_report_does_not_size_a_rise_by_a_withheld_zone(folder):
    daily = steady(x500=10, x1500=0)
    daily.loc[daily.index.day == 9, 1500] = 2
    steps = ["routine: compare_periods, period: 2024-03, zones: beats, against: last_year"]
    assert "would have had to rise" in first_page(folder, daily, steps)
    first_page(folder, daily, steps, "outputs: {public: {}}")
    for name in ("report.md", "summary.json"):
        assert "would have had to rise" not in text(folder, name)
