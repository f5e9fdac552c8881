"""The events of a close-up, on streets and within a radius, and their list in each format."""

import json
import re
import zipfile

import pytest

STREETS = """\
name,wkt
Queen St,"LINESTRING (0 500, 500 500)"
Queen St,"LINESTRING (500 500, 700 500)"
Queen St,"LINESTRING (700 500, 2000 500)"
Bay St,"LINESTRING (500 0, 500 500, 500 540, 500 1000)"
Elm St,"LINESTRING (700 0, 700 500)"
Back Lane,"LINESTRING (500 540, 590 540, 900 540)"
Mews,"LINESTRING (590 540, 590 700)"
"""
HEAD = """\
version: 2
inputs:
  calls: {path: calls.csv, x: x, y: y, crs: local, units: m, time: when, label: address}
  streets: {path: streets.csv, geometry: wkt, crs: local, units: m}
measurement: {streets: streets}
"""


@pytest.fixture
def town(folder):
    """14 calls on one block, 4 at its west corner, 2 in the lane behind it and 2 far off."""
    rows = [f"610,503,2024-03-{day:02} 21:30,12 Queen St" for day in range(1, 15)]
    rows += ["502,501,2024-03-20,Queen & Bay"] * 4 + ["620,541,2024-02-01 08:00,3 Back Lane"] * 2
    rows += ["1900,500,2024-03-01 08:00,900 Queen St", "500,20,2024-03-01 08:00,1 Bay St"]
    lines = [f"{row},Theft,Jo Bloggs" for row in rows]
    folder.write("calls.csv", "\n".join(["x,y,when,address,kind,victim", *lines]))
    folder.write("streets.csv", STREETS)
    return folder


def markdown(town, step, report="formats: md"):
    steps = f"routines: [{{id: top, points: calls, details: 1, {step}}}]\nreport: {{{report}}}"
    summary = town.run(steps, HEAD, report=True)
    return (town.output / "report.md").read_text(encoding="utf-8"), summary


def test_a_segment_and_a_junction_list_their_own_events_in_every_format(town):
    report = "formats: [md, html, docx, pdf], incident_columns: [kind, knd]"
    text, summary = markdown(town, "routine: segments, min_ratio: 2", report)
    # The nearest junction of all is in the lane.
    assert re.search(r"Queen St, around (Bay|Elm) St and Queen St: 14 events on this segment", text)
    days = re.findall(r"\| (\d+) March 2024 \| 21:30 \| 12 Queen St \| Theft \|", text)
    assert days == [str(day) for day in range(14, 2, -1)]
    assert "around Bay St and Queen St: 4 events at this junction" in text
    assert text.count("| 20 March 2024 | Queen") == 4
    html = (town.output / "report.html").read_text(encoding="utf-8")
    with zipfile.ZipFile(town.output / "report.docx") as word:
        pages = word.read("word/document.xml").decode()
    for written in (text, html, pages):
        assert "And 2 more, of 14 in all." in written and "Bloggs" not in written
    assert any("incident_columns has 'knd'" in warning for warning in summary.warnings)
    data = json.loads(re.search(r'id="map-data"[^>]*>(.*?)</script>', html, re.S)[1])
    assert "Back Lane" in [street[0] for street in data["context"]["streets"]]


@pytest.mark.parametrize(
    ("step", "events"),
    [
        ("routine: mode, radius: 115 m", "20 events within 115 m ("),
        ("routine: mode, radius: 115 m, distance: network", "18 events within 115 m along"),
        ("routine: network_density, bandwidth: 50 m", "14 events within 50 m along"),
    ],
)
def test_a_radius_is_measured_as_the_step_does(town, step, events):
    assert events in markdown(town, step)[0].replace("\\", "")


def test_a_street_name_that_the_font_lacks_is_reported(town):
    town.write("streets.csv", STREETS.replace("Mews", "新宿"))
    summary = markdown(town, "routine: mode")[1]
    assert any("font lacks some letters of the names in streets" in w for w in summary.warnings)


def test_a_datum_shift_of_lines_is_in_the_manifest(folder):
    folder.write("calls.csv", "x,y\n630000,4830000\n631000,4831000\n")
    folder.write("streets.csv", 'wkt\n"LINESTRING (630000 4830000, 631000 4831000)"\n')
    head = """\
version: 2
inputs:
  calls: {path: calls.csv, x: x, y: y, crs: EPSG:32617}
  streets: {path: streets.csv, geometry: wkt, crs: +proj=utm +zone=17 +ellps=clrk66}
"""
    summary = folder.run("routines: [{id: top, routine: mode, points: calls}]", head)
    manifest = json.loads((folder.output / "manifest.json").read_text(encoding="utf-8"))
    assert [way["ballpark"] for way in manifest["transformations"]["streets"]] == [True]
    assert sum("ballpark" in warning for warning in summary.warnings) == 1
