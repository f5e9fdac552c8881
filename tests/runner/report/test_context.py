"""Streets and landmarks on maps, zoom and close-ups."""

import itertools
import json
from dataclasses import replace

import matplotlib.style
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from crimeflow import runner
from crimeflow.routines import Layer
from crimeflow.routines.model.contract.results import Map, Outline, Ranks, Result
from crimeflow.routines.model.data.landmarks import Landmarks
from crimeflow.runner.project.model import ReportSettings
from crimeflow.runner.report.close_ups import nearest_corner
from crimeflow.runner.report.figures.charts import draw_days_and_hours
from crimeflow.runner.report.figures.context import Context
from crimeflow.runner.report.figures.map_view import MapView
from crimeflow.runner.report.figures.maps import draw_map
from crimeflow.runner.report.figures.primitives import SETTINGS
from crimeflow.runner.report.web.map_layers import web_context
from crimeflow.runner.report.wording.language import language_of
from helpers import HEAD, points, square_study, zones

STREETS = """\
name,wkt
Queen St,"LINESTRING (0 520, 520 520)"
Queen St,"LINESTRING (520 520, 2000 520)"
</script> $Ave,"LINESTRING (520 0, 520 520, 520 1000)"
Flyover,"LINESTRING (505 0, 505 1000)"
"""
INPUT = "  streets: {path: streets.csv, geometry: wkt, crs: local, units: m}\n"
WITH_STREETS = HEAD.replace("measurement", INPUT + "measurement")
HEAT = "routines: [{{id: heat, routine: density, points: calls, bandwidth: 100 m{}}}]\n"


def town(blocks, size):
    """A street grid of separate segments, in which street 5 of each way is 5 blocks along."""
    rows = [
        (f"{word} {n}", shapely.LineString(np.array([[n, m], [n, m + 1]])[:, ::way] * size))
        for word, way in (("Avenue", 1), ("Street", -1))
        for n in range(blocks + 1)
        for m in range(blocks)
    ]
    table = pd.DataFrame({"name": [name for name, _ in rows]})
    return Context(
        (Layer(geometry=[s for _, s in rows], table=table, label="name", shape="lines"),)
    )


def drawn(view):
    spot = zones(shapely.Point(5000, 5000).buffer(80), rank=[1])
    chart = Map("", (Outline("spot", ""), Ranks("spot")))
    with matplotlib.style.context(["default", SETTINGS]):
        figure = draw_map(chart, Result(layers={"spot": spot}), view, "filled")
        FigureCanvasAgg(figure).draw()
    return figure.axes[0]


def test_segments_join_into_streets_with_the_longest_first():
    lines = [[(0, 0), (9, 0)], [(30, 1), (9, 0)], [(9, 0), (9, 12)], [(0, 0), (0, 0)]]
    ring = [(50, 0), (51, 0), (51, 1), (50, 0)]
    layer = Layer(geometry=[shapely.LineString(line) for line in [*lines, ring]], shape="lines")
    streets = Context((layer,), metres_per_unit=100).streets
    assert shapely.length(streets.geometry) == pytest.approx([30.02, 12, 3.41], abs=0.01)


def test_a_change_of_name_is_no_corner():
    lines = [[(-90, 0), (0, 0)], [(0, 0), (60, 0), (90, 0)], [(60, 0), (60, 90)]]
    table = pd.DataFrame({"name": ["King W", "King E", "Yonge"]})
    layer = Layer(
        geometry=[*map(shapely.LineString, lines)], table=table, label="name", shape="lines"
    )
    study = replace(square_study(), corners=Landmarks.corners([layer], 1))
    assert nearest_corner(study, np.zeros(2)) == ("King E & Yonge", 60)
    assert nearest_corner(study, np.array([0, 1900])) is None


def test_names_lie_along_their_streets_and_apart():
    study, context = square_study(), town(100, 100)
    focus = shapely.Point(5000, 5000).buffer(80)
    axes = drawn(MapView(study, focus=focus, context=context, close_up=focus))
    names = {text.get_text(): text for text in axes.texts}
    assert {"1", "Avenue 50", "Street 50", "Avenue 49", "Street 51"} <= set(names)
    for name, text in names.items():
        if name != "1":
            word, number = name.split()
            assert text.get_position()[word == "Street"] == pytest.approx(100 * int(number))
            assert text.get_rotation() == pytest.approx(90 * (word == "Avenue"))
    boxes = [text.get_window_extent() for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    whole = drawn(MapView(study, context=context))
    assert 0 < len(whole.texts) - 1 <= 15
    assert 20 < sum(len(lines.get_paths()) for lines in whole.collections) < 120


def test_a_city_of_streets_is_light_enough_to_send():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 30_000, (65_000, 1, 2)) + rng.normal(0, 30, (65_000, 6, 2)).cumsum(axis=1)
    table = pd.DataFrame({"name": [f"Lower Sherbourne Street {n}" for n in range(len(xy))]})
    layer = Layer(geometry=shapely.linestrings(xy), table=table, label="name", shape="lines")
    data = web_context(Context((layer,)), square_study(30_000))
    assert len(data["streets"]) == 65_000
    assert len(json.dumps(data, separators=(",", ":"))) < 7e6


def test_a_street_is_drawn_where_its_file_has_it_now(folder):
    for y in (200, 800):
        folder.write("streets.csv", f'wkt\n"LINESTRING (0 {y}, 2000 {y})"\n')
        folder.run(HEAT.format("") + "report: {context: streets}", WITH_STREETS, report=True)
        (path,) = (folder.output / "figures").iterdir()
        # 2,080 m are 1,200 pixels, and the map starts 40 m above the boundary.
        column = np.asarray(Image.open(path).convert("L"))[60:560, 100]
        assert 1040 - (60 + column.argmin()) * 2080 / 1200 == pytest.approx(y, abs=8)


def test_zoom_redraws_and_recomputes_nothing(folder):
    pictures = []
    for name in ("west", "east"):
        steps = HEAT.format(f", zoom: {{zones: beats, where: {{name: {name}}}}}")
        summary = folder.run(steps, report=True)
        (path,) = (folder.output / "figures").iterdir()
        pictures.append(path.read_bytes())
    assert summary.steps["heat"].cached and pictures[0] != pictures[1]
    assert '"bounds":[50.0,0.0,100.0,50.0]' in summary.report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("step", "more", "cause"),
    [
        (", zoom: calls", "", "'zoom' needs polygons"),
        (", zoom: {zones: beats, where: {nme: a}}", "", "no column 'nme'"),
        (", zoom: {zones: beats, where: {name: north}}", "", "No polygon has"),
        ("", "report: {context: heat}", "not an input of lines"),
        ("", "report: {context: calls}\noutputs: {public: {}}", "could be incidents"),
    ],
)
def test_mistakes_are_named(folder, step, more, cause):
    with pytest.raises((runner.ProjectError, runner.RunError), match=cause):
        folder.run(HEAT.format(step) + more, report=True)


def test_a_close_up_names_its_corner_and_addresses(folder):
    folder.write("streets.csv", STREETS)
    head = WITH_STREETS.replace("time: when", "time: when, label: kind")
    steps = "routines: [{id: top, routine: mode, points: calls, details: 1}]\n"
    summary = folder.run(steps + "report: {context: [streets, beats, calls]}", head, report=True)
    html = summary.report.read_text(encoding="utf-8")
    assert "around &lt;/script&gt; $Ave and Queen St: 2 events at this very location (" in html
    assert "Top addresses: Theft (2)" in html and "</script> $Ave" not in html
    assert len(list((folder.output / "figures").iterdir())) == 2


def test_an_alert_shows_only_the_events_of_its_days(folder):
    days = pd.date_range("2024-01-01", periods=60)
    rows = [f"{x},500,{day.date()}" for day in days for x in (200, 1000, 1800)]
    surge = [f"{200 + n},510,2024-02-{25 + n % 5}" for n in range(30)]
    folder.write("calls.csv", "\n".join(["x,y,when", *rows, *surge]))
    step = "{id: new, routine: scan, points: calls, simulations: 99, details: 1}"
    summary = folder.run(f"routines: [{step}]\nreport: {{formats: md}}", report=True)
    observed = summary.steps["new"].result.tables["clusters"].frame["observed"][0]
    assert 30 <= observed <= 35
    assert (
        f"Close-up of number 1: {observed} events (25 February 2024 to 29 February 2024)"
        in summary.report.read_text(encoding="utf-8")
    )


def test_a_public_report_has_no_close_ups(folder):
    folder.write("calls.csv", "x,y,when\n" + "500,500,2024-03-01\n1500,500,2024-03-01\n" * 20)
    step = "{id: beat, routine: aggregate, points: calls, zones: beats, details: 2}"
    for outputs, figures in (("{}", 3), ("{public: {}}", 1)):
        folder.run(f"routines: [{step}]\noutputs: {outputs}", report=True)
        assert len(list((folder.output / "figures").iterdir())) == figures


def test_details_with_nothing_to_show_says_so(folder):
    summary = folder.run(HEAT.format(", details: 2") + "report: {formats: md}", report=True)
    assert any("gives no close-up" in warning for warning in summary.warnings)


@pytest.mark.parametrize(
    ("code", "names"),
    [("en", "Mon Tue Wed Thu Fri Sat Sun"), ("es", "lun mar mié jue vie sáb dom")],
)
def test_the_days_under_a_close_up_are_named_in_the_language(code, names):
    events, language = points([(0, 0)], ["2024-03-01"]), language_of(ReportSettings(language=code))
    days = draw_days_and_hours(events, language).axes[0]
    assert [label.get_text() for label in days.get_xticklabels()] == names.split()


def test_days_and_hours():
    events = points([(0, 0)] * 3, ["2024-03-01T22:10", "2024-03-08T22:50", "2024-03-03T01:00"])
    days, hours = draw_days_and_hours(events, MapView(square_study()).language).axes
    assert [bar.get_height() for bar in days.patches] == [0, 0, 0, 0, 2, 0, 1]
    assert {n: bar.get_height() for n, bar in enumerate(hours.patches) if bar.get_height()} == {
        1: 1,
        22: 2,
    }
