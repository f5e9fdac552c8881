"""What is drawn where: zoomed maps, labels, legends and their words."""

import base64
import io
import itertools
import json
import pickle
import subprocess
import sys
import zlib
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image

from crimeflow.routines import Layer, Study
from crimeflow.routines.model.contract.results import (
    Bars,
    ContourPlot,
    Fill,
    Heat,
    Lines,
    Map,
    Markers,
    Ranks,
    Result,
    Shade,
    Surface,
    Table,
)
from crimeflow.routines.model.text.messages import Language
from crimeflow.runner.inputs.study_area import narrowed
from crimeflow.runner.outputs.scales import (
    ColoredSurface,
    classed_scale,
    diverging_scale,
    smooth_scale,
)
from crimeflow.runner.report.figures.charts import (
    draw_bars,
    draw_contour_plot,
    draw_heat,
    draw_lines,
)
from crimeflow.runner.report.figures.colorbar import add_colorbar
from crimeflow.runner.report.figures.context import Context
from crimeflow.runner.report.figures.label_placement import BADGE, LabelSpace
from crimeflow.runner.report.figures.map_view import MapView
from crimeflow.runner.report.figures.maps import draw_map
from crimeflow.runner.report.figures.png import draw_view, indexed_png, pixels_of
from crimeflow.runner.report.figures.primitives import bare_axes, draw_cells, new_figure
from crimeflow.runner.report.web.map_layers import web_frame, web_layer
from crimeflow.runner.report.web.templating import environment_for
from helpers import BEATS, zones

SQUARES = [
    shapely.box(x, y, x + 1000, y + 1000)
    for y in range(0, 8000, 1000)
    for x in range(0, 8000, 1000)
]
NAMES = [f"Ward {letter}{row}" for row in range(8) for letter in "ABCDEFGH"]
WARDS = zones(*SQUARES, name=NAMES, count=range(64), rank=range(64, 0, -1))
STUDY = Study.around(WARDS, cell_size="100 m")
FOCUS = SQUARES[NAMES.index("Ward C2")]
PEAK = (2250, 2750)
HEAT = Map("", (Shade("heat"),))
FILLED = Map("", (Fill("wards", "count", "Events"), Ranks("wards", top=3)))


class Marked(Language):
    """Marks whatever has gone through it."""

    def translated(self, template):
        return f"«{template}»"

    def argument(self, argument):
        return f"«{super().argument(argument)}»"


def heat(bands=()):
    """A hill in the focus, and a higher one far away."""
    x, y = np.meshgrid(STUDY.grid.x, STUDY.grid.y)
    values = sum(
        height * np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2) / 300**2)
        for height, at in ((60, PEAK), (100, (6550, 6550)))
    )
    values = np.stack([values] * len(bands)) if bands else values
    return Result(surfaces={"heat": Surface(values, STUDY.grid, "events/km2", bands=bands)})


def texts_of(figure):
    FigureCanvasAgg(figure).draw()
    shown = (text for text in figure.findobj(Text) if text.get_visible())
    return [text.get_text() for text in shown if text.get_text()]


def labels_of(figure):
    return sorted(text.get_text() for text in figure.axes[0].texts)


def tick_labels(axes):
    return [*axes.get_xticklabels(), *axes.get_yticklabels()]


def assert_inside(figure):
    (axes,) = figure.axes
    for text in [*tick_labels(axes), *axes.texts, axes.xaxis.label, axes.yaxis.label]:
        assert all(figure.bbox.contains(*corner) for corner in text.get_window_extent().corners())


def colors_at(chart, result, *places):
    axes = draw_map(chart, result, MapView(STUDY, focus=FOCUS), "filled").axes[0]
    shares = axes.figure.transFigure.inverted().transform(axes.transData.transform(places))
    png = draw_view(chart, result, MapView(STUDY, focus=FOCUS), "filled")
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    return [picture.getpixel((x * picture.width, (1 - y) * picture.height)) for x, y in shares]


def rgb(color):
    return tuple(bytes.fromhex(color[1:]))


def test_a_zoomed_surface_has_its_peak_in_place_on_the_whole_maps_scale():
    result = heat()
    scale = ColoredSurface.of(result.surfaces["heat"], STUDY).scale
    peak, corner = colors_at(HEAT, result, PEAK, (2950, 2050))
    assert peak == pytest.approx(rgb(scale.color_at(60)), abs=8)
    assert corner == pytest.approx(rgb(scale.color_at(0)), abs=8)


def test_a_zoomed_zone_keeps_its_colour_and_its_neighbours_fade():
    scale = classed_scale(np.arange(64.0))
    own, next_door = colors_at(FILLED, Result(layers={"wards": WARDS}), (2200, 2200), (1800, 2200))
    assert own == rgb(scale.color_at(18))
    assert next_door == pytest.approx([153 + 0.4 * c for c in rgb(scale.color_at(17))], abs=2)


@pytest.mark.parametrize("way", ["filled", "contours", "bubbles", "perspective"])
@pytest.mark.parametrize("bands", [(), ("2024-01", "2024-02")])
def test_every_way_zooms_and_keeps_the_legend(way, bands):
    whole, zoomed = (
        draw_map(HEAT, heat(bands), MapView(STUDY, focus=f), way) for f in (None, FOCUS)
    )
    west, east = zoomed.axes[0].get_xlim()
    assert 1000 < west < 2000 and 3000 < east < 4000
    assert {"100", "Events per km²"} <= set(texts_of(whole)) & set(texts_of(zoomed))


@pytest.mark.parametrize("way", ["filled", "contours", "bubbles", "perspective"])
@pytest.mark.parametrize("corner", [(10, 10), (-9000, 20_000)])
def test_a_tiny_zone_or_one_off_the_grid_is_drawn(way, corner):
    focus = shapely.Point(corner).buffer(2)
    assert "Events per km²" in texts_of(draw_map(HEAT, heat(), MapView(STUDY, focus=focus), way))


@pytest.mark.parametrize(
    ("way", "bands"), [("perspective", ()), ("filled", ("2024-01", "2024-02"))]
)
def test_a_selected_area_fills_the_picture(way, bands):
    west, east = (
        draw_map(HEAT, heat(bands), MapView(narrowed(STUDY, FOCUS)), way).axes[0].get_xlim()
    )
    assert 1000 < west <= 2000 and 3000 <= east < 4000


@pytest.mark.parametrize("draped", [False, True])
def test_draped_dots_lie_on_the_surface_unless_a_peak_hides_them(draped):
    behind, open_land = (6470, 7000), (4000, 1000)
    places = shapely.points([PEAK, behind, open_land])
    result = heat()
    result.layers["places"] = Layer(
        geometry=places, table=pd.DataFrame(index=range(3)), shape="points"
    )
    chart = Map("", (Shade("heat"), Markers("places", "Places", draped=draped)))
    axes = draw_map(chart, result, MapView(STUDY), "perspective").axes[0]
    dots = [np.transpose(found._offsets3d) for found in axes.collections[1:]]
    assert len(dots) == draped
    if draped:
        np.testing.assert_allclose(dots[0], [[*PEAK, 60], [*open_land, 0]], atol=0.1)


def test_contours_lie_where_the_table_has_their_level():
    x, y = (axis.ravel() for axis in np.meshgrid(np.geomspace(1, 5, 7), np.linspace(-2, 0, 7)))
    table = Table(pd.DataFrame({"x": x, "y": y, "z": -((x - 2) ** 2) - 9 * (y + 1) ** 2}))
    chart = ContourPlot("", "t", "x", "y", "z", "X", "Y", ((4, -0.5), (2, -1)))
    axes = draw_contour_plot(chart, Result(tables={"t": table}), Language()).axes[0]
    lines, chosen = axes.collections
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        across, up = np.vstack(path.to_polygons(closed_only=False)).T
        assert -((across - 2) ** 2) - 9 * (up + 1) ** 2 == pytest.approx(level, abs=0.1)
    assert chosen.get_offsets().tolist() == [[2, -1]]


def test_the_scale_bar_of_a_zoomed_map_is_true():
    figure = draw_map(HEAT, heat(), MapView(STUDY, focus=FOCUS), "filled")
    bar = figure.artists[-1].get_segments()[0][:, 0]
    metres = np.ptp(bar) / figure.get_figwidth() * np.ptp(figure.axes[0].get_xlim())
    assert f"{metres:.0f} m" == "200 m" and "200 m" in texts_of(figure)


def test_zones_are_named_and_never_ranked():
    result = Result(layers={"wards": WARDS})
    assert labels_of(draw_map(FILLED, result, MapView(STUDY), "filled")) == NAMES[-3:]
    zoomed = labels_of(draw_map(FILLED, result, MapView(STUDY, focus=FOCUS), "filled"))
    assert {"Ward B2", "Ward C2", "Ward D2"} <= set(zoomed)
    assert all(name[5] in "BCD" and name[6] in "123" for name in zoomed)


def test_few_zones_are_all_named_and_cells_are_numbered():
    few = zones(*SQUARES[:4], name=["7", "1", "12", "3"], count=[9, 3, 2, 1], rank=[1, 2, 3, 4])
    result = Result(layers={"wards": few})
    as_districts = labels_of(draw_map(FILLED, result, MapView(Study.around(few)), "filled"))
    assert as_districts == ["Zone 1", "Zone 12", "Zone 3", "Zone 7"]
    assert labels_of(draw_map(FILLED, result, MapView(STUDY), "filled")) == ["1", "2", "3"]


def test_long_names_of_small_zones_do_not_collide():
    small = [shapely.box(x, y, x + 90, y + 90) for x in (4000, 4090, 4180) for y in (4000, 4090)]
    names = [f"Saint Mary and All Angels {number}" for number in range(6)]
    result = Result(layers={"wards": zones(*small, name=names, count=range(6), rank=range(1, 7))})
    figure = draw_map(FILLED, result, MapView(STUDY), "filled")
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == 6
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_zoomed_map_numbers_only_its_own_places():
    places = shapely.points([(6000, 6000), PEAK, (1900, 2500), (2600, 2100)])
    layer = Layer(geometry=places, table=pd.DataFrame({"rank": [1, 2, 3, 4]}), shape="points")
    chart = Map("", (Markers("places", "Place"), Ranks("places")))
    figure = draw_map(
        chart, Result(layers={"places": layer}), MapView(STUDY, focus=FOCUS), "filled"
    )
    assert [text for text in labels_of(figure) if text.isdigit()] == ["2", "4"]


@pytest.mark.parametrize("centre", [(3, 3), (0.1, 0.1)])
def test_the_numbers_of_a_knot_stand_apart_and_their_lines_do_not_cross(centre):
    anchors = np.random.default_rng(0).uniform(0, 0.15, (10, 2)) + centre
    spots = LabelSpace(shapely.box(0, 0, 7, 6)).place_badges(anchors, [False] * 10)
    assert (spots >= BADGE / 2).all()
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(spots, 2)) > BADGE
    lines = shapely.linestrings(np.stack([anchors, spots], axis=1))
    assert not any(a.crosses(b) for a, b in itertools.combinations(lines, 2))


def test_long_names_stay_distinct_and_undrawable_ones_are_no_boxes():
    start = "Theft from a motor vehicle that was parked in a street "
    frame = pd.DataFrame({"kind": [start + "by day", start + "by night", "窃盗"], "n": [3, 2, 1]})
    figure = draw_bars(Bars("", "t", "kind", "n"), Result(tables={"t": Table(frame)}), Language())
    ticks = [" ".join(tick.get_text().split()) for tick in figure.axes[0].get_yticklabels()]
    assert ticks == [start + "by day", start + "by night", "Row 3"]


def test_the_analyst_hears_of_letters_that_the_font_lacks(folder):
    folder.write("beats.csv", BEATS.replace("west", "บางรัก"))
    steps = "routines: [{id: sums, routine: aggregate, points: calls, zones: beats}]\n"
    summary = folder.run(steps + "report: {formats: [md]}", report=True)
    assert any("font lacks some letters of the names in sums" in w for w in summary.warnings)
    assert "font lacks" in (folder.output / "report.md").read_text("utf-8")


def test_every_word_and_number_goes_through_the_language():
    view, months = MapView(STUDY, Marked()), [f"2024-0{month}" for month in range(1, 5)]
    frame = pd.DataFrame({"month": months, "n": [1500.5, 900, 0, 20], "flag": ["high", "", "", ""]})
    lines = Lines("", "t", "month", {"n": "«n»"}, "", band=("n", "n", "«usual»"), flags="flag")
    figures = [
        *(draw_map(HEAT, heat(), view, way) for way in ("filled", "perspective")),
        draw_map(HEAT, heat(tuple(months)), view, "filled"),
        draw_lines(lines, Result(tables={"t": Table(frame)}), Marked()),
    ]
    assert [text for f in figures for text in texts_of(f) if not text.startswith("«")] == []
    assert all(word.startswith("«") for word in web_frame(STUDY, Marked())["words"].values())


def test_no_district_with_crime_reads_as_zero_in_the_interactive_legend():
    wards = zones(*SQUARES[:3], name=NAMES[:3], count=[0.4, 1.2, 2.9])
    chart = Map("", FILLED.marks[:1])
    layer = json.loads(
        json.dumps(web_layer(chart, Result(layers={"wards": wards}), STUDY, Language()))
    )
    ranges = dict(layer["legend"][0][1])
    assert [ranges[shape[1]] for shape in layer["shapes"]] == ["0–0.5", "1–1.5", "2.5–3"]


def test_bytes_depend_on_no_earlier_figure_no_process_and_no_setting():
    roads = shapely.linestrings([[(0, 500), (8000, 4000)], [(2400, 0), (2700, 8000)]])
    names = pd.DataFrame({"name": ["Ward C2", "High Street"]})
    context = Context((Layer(geometry=roads, table=names, label="name", shape="lines"),))
    table = Table(pd.DataFrame({"x": [0, 50, 100], "n": [0, 100, 40], "kind": list("abc")}))
    wards, tables = Result(layers={"wards": WARDS}), Result(tables={"t": table})
    work = [
        (HEAT, heat(), MapView(STUDY, context=context)),
        (Lines("", "t", "x", {"n": "n"}, "100"), tables, MapView(STUDY)),
        (FILLED, wards, MapView(STUDY, focus=FOCUS, context=context)),
        (Heat("", "t", "x", "kind", "n", "100"), tables, MapView(STUDY)),
        (Bars("", "t", "kind", "n"), tables, MapView(STUDY)),
        (FILLED, wards, MapView(STUDY, context=context)),
    ]
    first = [draw_view(*parts, "filled") for parts in work]
    with matplotlib.rc_context({"font.weight": "bold", "text.hinting": "none", "axes.ymargin": 1}):
        assert [draw_view(*parts, "filled") for parts in work] == first
    backwards = (
        "import pickle, sys; from crimeflow.runner.report.figures.png import draw_view;"
        "work = pickle.load(sys.stdin.buffer)[::-1];"
        "pickle.dump([draw_view(*parts, 'filled') for parts in work][::-1], sys.stdout.buffer)"
    )
    command = [sys.executable, "-c", backwards]
    other = subprocess.run(command, input=pickle.dumps(work), capture_output=True, check=True)
    assert pickle.loads(other.stdout) == first


def test_the_palette_keeps_flat_colours_exact_and_others_close():
    pixels = pixels_of(draw_map(HEAT, heat(), MapView(STUDY), "filled"))
    pixels[:20, :20, :3], pixels[:20, 20:40, :3], pixels[50, 50, :3] = 254, 253, (0, 255, 0)
    saved = np.asarray(Image.open(io.BytesIO(indexed_png(pixels))).convert("RGB"))
    errors = np.abs(saved.astype(int) - pixels[..., :3]).max(axis=2)
    assert len(np.unique(pixels.view("<u4"))) > 256
    assert not errors[:20, :60].any() and errors[50, 50] == 0
    assert errors.max() <= 12 and errors.mean() < 0.2


def test_a_cell_smaller_than_a_pixel_is_not_lost():
    colors = np.full((1, 3600, 4), 255, np.uint8)
    colors[0, [300, 601, 902], :3] = 0
    figure = new_figure(0.1)
    draw_cells(bare_axes(figure, (0, 0, 1, 1)), colors, (0, 0, 1, 1))
    row = pixels_of(figure)[5, :, 0]
    assert (row[[100, 200, 300]] < 200).all() and (row < 255).sum() <= 6


@pytest.mark.parametrize(
    "scale",
    [
        smooth_scale(np.arange(90.0)),
        smooth_scale(np.array([0.0] * 50 + [90])),
        diverging_scale(np.log([0.01, 1, 3]), 0, logs=True),
        classed_scale(np.arange(122.0)),
        classed_scale(np.array([1.0] * 50 + [40])),
    ],
)
def test_each_label_of_a_colour_bar_stands_under_its_colour_and_apart(scale):
    figure = new_figure(0.8)
    add_colorbar(figure, scale, "", Language())
    figure.texts[-1].remove()  # The title.
    pixels = pixels_of(figure)
    assert [text.get_text() for text in figure.texts] == list(scale.labels().values())
    for value, text in list(zip(scale.ticks, figure.texts, strict=True))[1:-1]:
        color = pixels[-60, int(text.get_position()[0] * figure.dpi), :3]
        assert color.tolist() == pytest.approx(rgb(scale.color_at(value)), abs=3)
    boxes = [text.get_window_extent() for text in figure.texts]
    assert all(one.x1 < other.x0 for one, other in itertools.pairwise(boxes))


@pytest.mark.parametrize("minimum_at", [None, 300])
def test_a_charts_labels_are_beside_their_values_and_inside_the_picture(minimum_at):
    frame = pd.DataFrame({"x": [100, 200, 500, 1000], "n": [4e6, -3e6, 0, 6e6]})
    chart = Lines("", "t", "x", {"n": "n"}, "Height", x_label="Width", minimum_at=minimum_at)
    figure = draw_lines(chart, Result(tables={"t": Table(frame)}), Language())
    pixels_of(figure)
    axes = figure.axes[0]
    at = {text.get_text(): text.get_position() for text in tick_labels(axes)}
    assert (at["1,000"][0], at["4,000,000"][1]) == (1000, 4e6)
    assert_inside(figure)


@pytest.mark.parametrize("name", ["a", "Theft from a motor vehicle over 5000"])
def test_the_names_and_amounts_of_bars_are_inside_the_picture(name):
    table = Table(pd.DataFrame({"kind": [name, "b"], "n": [123_456_789, 1]}))
    figure = draw_bars(Bars("", "t", "kind", "n"), Result(tables={"t": table}), Language())
    pixels_of(figure)
    assert_inside(figure)


def test_a_heat_charts_darkest_cell_lies_at_its_row_and_column():
    frame = pd.DataFrame({"x": list("abcabc"), "y": list("pppqqq"), "n": [0, 0, 9, 0, 0, 0]})
    chart = Heat("", "t", "x", "y", "n", "")
    figure = draw_heat(chart, Result(tables={"t": Table(frame)}), Language())
    pixels = pixels_of(figure)[::-1]
    at = {
        text.get_text(): text.get_transform().transform(text.get_position())
        for text in tick_labels(figure.axes[0])
    }
    dark = [
        pixels[int(at[y][1]), int(at[x][0]), 0] < 128 for x, y in zip(frame.x, frame.y, strict=True)
    ]
    assert dark == (frame.n > 0).tolist()


def test_each_pixel_of_the_interactive_map_reads_the_cell_under_it():
    # Far from the zone's meridian, so that the grid is turned on the map.
    area = zones(shapely.box(800_000, 6_600_000, 830_000, 6_620_000))
    study = replace(Study.around(area, cell_size="1 km"), crs="EPSG:32633")
    values = np.arange(1.0, 601).reshape(20, 30)
    result = Result(surfaces={"heat": Surface(values, study.grid, "events")})
    raster = web_layer(HEAT, result, study, Language())["raster"]
    codes = np.frombuffer(zlib.decompress(base64.b64decode(raster["pixels"])), "<u2")
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
    (west, east), (south, north) = mercator.transform(*np.transpose(raster["corners"]))
    across = np.linspace(west, east, 2 * raster["width"] + 1)[1::2]
    down = np.linspace(north, south, 2 * raster["height"] + 1)[1::2]
    x, y = pyproj.Transformer.from_crs(3857, 32633).transform(*np.meshgrid(across, down))
    column, row = (x.ravel() - 800_000) / 1000, (6_620_000 - y.ravel()) / 1000
    inside = (column > 0) & (column < 30) & (row > 0) & (row < 20)
    expected = np.where(inside, 30 * np.floor(row) + np.floor(column) + 1, 0)
    clear = (np.abs(column - column.round()) > 0.001) & (np.abs(row - row.round()) > 0.001)
    assert (
        np.array([0, *raster["values"]], float)[codes][clear].tolist() == expected[clear].tolist()
    )


def test_a_compiled_template_serves_neither_new_text_nor_another_format(tmp_path):
    def filled(suffix):
        return environment_for(suffix, tmp_path).get_template("part.j2").render(name="<a>")

    (tmp_path / "part.j2").write_text("1 {{ name }}")
    assert [filled("html"), filled("md"), filled("html")] == [
        "1 &lt;a&gt;",
        r"1 \<a\>",
        "1 &lt;a&gt;",
    ]
    (tmp_path / "part.j2").write_text("2 {{ name }}")
    assert filled("html") == "2 &lt;a&gt;"
