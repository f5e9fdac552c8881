"""The interactive map, in real Chromium."""

import functools
import http.server
import io
import shutil
import threading

import pyproj
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from helpers import HEAD, Folder

NASTY = "</script><img src=x onerror=alert(1)>"
STEPS = """
grid: {cell_size: 100 m}
routines:
  - {id: zones, routine: aggregate, points: calls, zones: beats}
  - {id: heat, routine: density, points: calls, bandwidth: 400 m}
  - {id: places, routine: mode, points: calls}
"""
WEST, SOUTH = 630_000, 4_830_000


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        # With no graphics card, Chromium would emulate one, which is slower than doing without.
        flags = ["--disable-quic", "--disable-gpu", "--disable-software-rasterizer"]
        started = playwright.chromium.launch(executable_path=program, args=flags)
        yield started
        started.close()


def make_report(folder, crs, more=""):
    boxes = {"west": (0, 0, 900, 2100), NASTY: (900, 0, 2100, 2100)}
    rows = [
        f'"{name}","{shapely.box(WEST + a, SOUTH + b, WEST + c, SOUTH + d)}"'
        for name, (a, b, c, d) in boxes.items()
    ]
    folder.write("beats.csv", "\n".join(["name,wkt", *rows]))
    folder.write(
        "calls.csv",
        "x,y\n" + f"{WEST + 1050},{SOUTH + 1050}\n" * 7 + f"{WEST + 500},{SOUTH + 1500}\n" * 2,
    )
    head = (
        f"version: 1\ninputs:\n  calls: {{path: calls.csv, x: x, y: y, crs: {crs}}}\n"
        f"  beats: {{path: beats.csv, geometry: wkt, crs: {crs}}}\nmeasurement: "
        f"{{boundary: beats}}\n"
    )
    return folder.run(STEPS + more, head, report=True)


@pytest.fixture(scope="module", params=["EPSG:32617", "local, units: m"])
def report(request, tmp_path_factory):
    return make_report(Folder(tmp_path_factory.mktemp("map")), request.param)


@pytest.fixture
def page(browser, report):
    page, faults = browser.new_page(viewport={"width": 360, "height": 740}), []
    address = (report.output / "report.html").as_uri()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
    page.goto(address)
    expect(page.locator("#map-view")).to_have_attribute("data-shown", "0")
    yield page
    page.close()
    assert faults == []


def test_clicks_give_the_values_of_the_result_at_phone_width(page, report):
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    peak = report.steps["heat"].result.surfaces["density"].values[10, 10]
    for number, text in enumerate(
        [f"{NASTY} · Events: 7", f"Events per km²: {peak:.3g}", "Events: 7"]
    ):
        page.select_option("#map-layer", index=number)
        expect(page.locator("#map-view")).to_have_attribute("data-shown", str(number))
        page.click("#map-view")
        expect(page.locator("#map-readout")).to_contain_text(text)


def test_the_legend_has_ranges_for_zones_and_a_bar_for_a_surface(page):
    swatches = page.locator("#map-legend > span")
    expect(swatches).to_have_text(["0–1", "2–3", "4–5", "6–7"])
    page.select_option("#map-layer", index=1)
    expect(page.locator("#map-legend .ramp span").first).to_have_text("0")
    expect(swatches).to_have_count(0)


def test_the_keyboard_switches_pans_zooms_and_reads(page):
    page.focus("#map-layer")
    for key in ("ArrowDown", "ArrowUp", "Tab", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator(".leaflet-pan-anim")).to_have_count(0)
    expect(page.locator("#map-view")).to_have_attribute("data-shown", "0")
    page.keyboard.press("Enter")
    expect(page.locator("#map-readout")).to_contain_text("west · Events: 2")
    outline = page.locator("#map-view path").first
    before = outline.get_attribute("d")
    page.keyboard.press("Equal")
    expect(outline).not_to_have_attribute("d", before)


def test_print_shows_the_static_figures_instead(page):
    page.emulate_media(media="print")
    expect(page.locator("#map-section")).to_be_hidden()
    expect(page.locator("figure img")).to_have_count(3)


def test_a_named_tile_server_is_asked_for_the_right_place(browser, folder):
    asked, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256)).save(tile, "png")

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(tuple(map(int, self.path.strip("/").split("/"))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(tile.getvalue())

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=functools.partial(server.serve_forever, 0.05), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}"
        summary = make_report(folder, "EPSG:32617", f'report: {{tiles: {{url: "{url}"}}}}')
        page = browser.new_page()
        page.goto((summary.output / "report.html").as_uri(), wait_until="networkidle")
        page.close()
        server.shutdown()
    x, y = pyproj.Transformer.from_crs(32617, 3857).transform(WEST + 1050, SOUTH + 1050)
    zoom, world = asked[0][0], 40_075_016.686
    assert (zoom, int((x / world + 0.5) * 2**zoom), int((0.5 - y / world) * 2**zoom)) in asked


def test_a_street_is_drawn_in_its_place_and_lets_clicks_through(browser, folder):
    folder.write("streets.csv", 'name,wkt\nHigh St,"LINESTRING (0 500, 2000 500)"\n')
    streets = "  streets: {path: streets.csv, geometry: wkt, crs: local, units: m}\nmeasurement"
    steps = "routines: [{id: heat, routine: density, points: calls, bandwidth: 400 m}]\n"
    head = HEAD.replace("measurement", streets)
    summary = folder.run(steps + "report: {context: streets}", head, report=True)
    with browser.new_page() as page:
        page.goto(summary.report.as_uri())
        expect(page.locator("#map-view")).to_have_attribute("data-shown", "0")
        inked = """(canvas, [x, y]) => canvas.getContext("2d")
            .getImageData(canvas.width * x, canvas.height * y - 1, 1, 1).data[3] > 0"""
        canvas = page.locator("#map-context")
        # Only its name reaches above the street, in the middle.
        spots = [(0.25, 0.5), (0.25, 0.492), (0.49, 0.492), (0.5, 0.3)]
        assert [canvas.evaluate(inked, spot) for spot in spots] == [True, False, True, False]
        page.click("#map-view")
        expect(page.locator("#map-readout")).to_contain_text("Events per km²")


def test_a_zone_is_named_inside_itself(page):
    page.evaluate("""() => {
        window.written = {};
        CanvasRenderingContext2D.prototype.fillText = function (text) {
            written[text] = this.getTransform().e / this.canvas.width;
        };
    }""")
    page.select_option("#map-layer", index=1)
    expect(page.locator("#map-view")).to_have_attribute("data-shown", "1")
    assert 0.15 < page.evaluate("written.west") < 0.4
