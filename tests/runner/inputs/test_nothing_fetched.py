"""No file makes GDAL ask a server for anything. The server is this test's own, on loopback."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import rasterio

from crimeflow import runner

# In a process of its own, since GDAL can hold Python's lock while it waits for an answer.
SERVER = """
import http.server, sys
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        with open(sys.argv[1], "ab") as log:
            log.write(self.path.encode())
        self.send_error(404)
    do_HEAD = do_GET
server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
"""
VRT = (
    '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}/a.csv</SrcDataSource>'
    "</OGRVRTLayer></OGRVRTDataSource>"
)
RASTER_VRT = (
    '<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Byte" band="1">'
    "<SimpleSource><SourceFilename>/vsicurl/{url}/a.tif</SourceFilename></SimpleSource>"
    "</VRTRasterBand></VRTDataset>"
)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    log.touch()
    command = [sys.executable, "-c", SERVER, log]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield f"http://127.0.0.1:{int(server.stdout.readline())}"
        server.terminate()
    assert log.read_bytes() == b""


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    "suffix", ["gpkg", "shp", "geojson", "json", "dbf", "mif", "tab", "kml", "fgb", "gdb", "csv"]
)
def test_a_vrt_under_any_name(folder, url, suffix, zipped):
    name = f"a.{suffix}"
    folder.write(name, VRT.format(url=url))
    if zipped:
        with zipfile.ZipFile(folder.path / (name := "a.zip"), "w") as archive:
            archive.writestr(f"a.{suffix}", VRT.format(url=url))
    with pytest.raises(runner.RunError, match=r"virtual file \(VRT\)"):
        folder.read_input(f"path: {name}")


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.kml", "<kml><!-- %s --></kml>"), ("a.mif", "Version 300\n%s"), ("a.tab", "!table\n%s")],
)
def test_a_vrt_inside_another_format(folder, url, name, content):
    folder.write(name, content % VRT.format(url=url))
    with pytest.raises(runner.RunError, match="pointer to other files"):
        folder.read_input(f"path: {name}")


@pytest.mark.parametrize("on_shape", [False, True])
@pytest.mark.parametrize(("key", "kind"), [("crs", "link"), ("CRS", "URL")])
def test_a_linked_crs(folder, url, key, kind, on_shape):
    def write(path):
        link = {key: {"type": kind, "properties": {"href": url + path, "url": url + path}}}
        shape = {"type": "Point", "coordinates": [600_000, 4_800_000]} | (link if on_shape else {})
        features = [{"type": "Feature", "properties": {}, "geometry": shape}]
        folder.write(
            "a.json", json.dumps({"type": "FeatureCollection", **link, "features": features})
        )

    write("/grid.prj")
    with pytest.raises(runner.ProjectError, match="link, which is not followed"):
        folder.read_input("path: a.json")
    assert folder.read_input("path: a.json, crs: EPSG:32617").points.xy.tolist() == [[6e5, 48e5]]
    write("/ref/epsg/32617/proj4/")
    assert folder.read_input("path: a.json").points.xy.tolist() == [[6e5, 48e5]]


def test_a_grid_like_a_vrt(folder, url):
    folder.write("a.tif", RASTER_VRT.format(url=url))
    with pytest.raises(runner.ProjectError, match="whole GeoTIFF"):
        folder.run("grid: {like: a.tif}")
    place = rasterio.Affine(1000, 0, 0, 0, -1000, 1000)
    with rasterio.open(folder.path / "a.tif", "w", "GTiff", 2, 1, 1, None, place, "uint8") as tif:
        tif.write(np.zeros((1, 1, 2), "uint8"))
    for side in ("ovr", "msk"):
        folder.write(f"a.tif.{side}", RASTER_VRT.format(url=url))
    folder.run("grid: {like: a.tif}")
    assert (
        json.loads((folder.output / "manifest.json").read_bytes())["study"]["grid"]["columns"] == 2
    )
