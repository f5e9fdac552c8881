"""One table of incidents, saved in the ways that records systems and spreadsheets save it."""

import gzip
import io
import warnings
import zipfile
from datetime import date, datetime, time

import geopandas
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
import xlwt

from crimeflow import runner
from crimeflow.runner.inputs.formats import archives, encodings
from helpers import amounts

KEYS = "x: x, y: y, crs: local, units: m, time: when"
HEADER = ["x", "y", "when", "kind"]
ROWS = [
    [1234.5, 1.125, datetime(2024, 3, 14, 22, 30), "Vol à l'étalage"],
    [20.25, 2500.0, datetime(2024, 3, 2, 8, 0), "0110"],
]
LINES = ["1234.5,1.125,2024-03-14 22:30,Vol à l'étalage", "20.25,2500,2024-03-02 08:00,0110"]
CSV = "\n".join(["x,y,when,kind", *LINES, ""])
HTML = """<html><body><table><tr><td colspan=4>Incidents</td></tr>
<tr><th>x<th>y<th>when<th>kind
<tr><td>1234.5<td>1.125<td>2024-03-14 22:30<td><b>Vol &agrave;</b> l'&eacute;talage
<tr><td>20.25<td>2500<td>2024-03-02 08:00<td>0110</table></body></html>"""
XML = """<?xml version="1.0"?><Workbook xmlns:ss="s"><Worksheet ss:Name="A"><Table>
<Row><Cell><Data>x</Data></Cell><Cell><Data>y</Data></Cell><Cell><Data>note</Data></Cell>
<Cell><Data>when</Data></Cell><Cell><Data>kind</Data></Cell></Row>
<Row><Cell><Data>1234.5</Data></Cell><Cell><Data ss:Type="Number">1.125</Data></Cell>
<Cell ss:Index="4"><Data>2024-03-14T22:30:00.000</Data></Cell>
<Cell><Data>Vol à l'étalage</Data></Cell></Row>
<Row><Cell><Data>20.25</Data></Cell><Cell><Data>2500</Data></Cell><Cell/>
<Cell><Data>2024-03-02T08:00:00.000</Data></Cell><Cell><Data>0110</Data></Cell></Row>
</Table></Worksheet></Workbook>"""


def xlsx(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def xls(rows):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet, dates = book.add_sheet("Data"), xlwt.easyxf(num_format_str="M/D/YY h:mm")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[dates] * isinstance(cell, datetime))
    book.save(saved)
    return saved.getvalue()


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


FORMS = {
    "western.csv": CSV.encode("cp1252"),
    "utf32.csv": CSV.encode("utf-32"),
    "title.csv": "Incidents, March\nPrinted;today\n\n" + CSV,
    "excel.csv": "sep=,\n" + CSV + ",,,\n,,,\n\x1a",
    "joined.csv": f"x,y,when,kind\n{LINES[0]}\n\ufeffx,y,when,kind\n{LINES[1]}\n",
    "trailing.csv": CSV.replace("\n", ",\n"),
    "german.csv": "x;y;when;kind\n1.234,5;1,125;14.03.2024 22.30 Uhr;Vol à l'étalage\n"
    "20,25;2.500;2. März 2024 08:00;0110\n",
    "american.csv": 'x,y,when,kind\n"1,234.5",1.125,"Mar 14, 2024 10:30 PM",Vol à l\'étalage\n'
    '20.25,"2,500",02-MAR-24 8:00 AM,0110\n',
    "spaces.txt": "x|y|when|kind\n1 234,5|1,125|45365.9375|Vol à l'étalage\n"
    "20,25|2\u00a0500|202403020800|0110\n",
    "text.xls": CSV.replace(",", "\t").encode("utf-16-le"),
    "text.tab": CSV.replace(",", "\t"),
    "page.xls": HTML,
    "xml.xls": XML,
    "real.xls": xls([["Incidents"], [], HEADER, *ROWS]),
    "real.xlsx": xlsx(Notes=[["x", "Easting"], ["y", "Northing"]], Data=[HEADER, *ROWS]),
    "misnamed.csv": xlsx(Data=[HEADER, ROWS[0], [], ["20.25", "2500", *ROWS[1][2:]]]),
    "packed.zip": zipped({"readme.txt": "Hello", "../up/data.csv": CSV}),
}


def check_is_the_table(points):
    assert points.xy.tolist() == [row[:2] for row in ROWS]
    assert points.time.tolist() == [row[2] for row in ROWS]
    assert points.column("kind").tolist() == [row[3] for row in ROWS]


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_rows(folder, name):
    folder.write(name, FORMS[name])
    result = folder.read_input(f"path: {name}, {KEYS}")
    check_is_the_table(result.points)
    assert amounts(result)["rows_read"] == 2


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (FORMS["western.csv"], "read as Western Windows text: line 2 has 'à'"),
        (FORMS["title.csv"], "Skipped 2 lines above the header"),
        (FORMS["joined.csv"], "Skipped 1 repeat of the header"),
        (CSV + "\n(2 rows affected)", "the first is data.csv line 5"),
        ("x,y,when,x\n1,2,2024-03-01,3\n", "another is called 'x_2'"),
        ("x,y,when,n\n1.5,2,2024-03-01,1.250\n1,2,2024-03-01,987\n", "decimals or thousands"),
    ],
    ids=range(6),
)
def test_what_was_assumed_is_said(folder, content, says):
    folder.write("data.csv", content)
    assert says in folder.read_input(f"path: data.csv, {KEYS}").warnings[0]


@pytest.mark.parametrize(
    ("content", "says", "key"),
    [
        ("\n".join(LINES), "seems to have no header", "columns: [x, y, when, kind]"),
        (xlsx(A=[HEADER, *ROWS], B=[HEADER]), "'sheet:' with one of A or B", "sheet: a"),
        (zipped({"a.csv": CSV, "b.csv": "x"}), "'layer:' with one of a.csv or b.csv", "layer: a"),
        (CSV.encode("cp1252"), None, "encoding: cp1252"),
        ("x,y,when,kind\n" + CSV, None, "header_line: 2"),
    ],
    ids=range(5),
)
def test_a_key_settles_what_the_file_does_not(folder, content, says, key):
    name = "data.zip" if "layer" in key else "data.csv"
    folder.write(name, content)
    if says:
        with pytest.raises(runner.ProjectError, match=says):
            folder.read_input(f"path: {name}, {KEYS}")
    result = folder.read_input(f"path: {name}, {KEYS}, {key}")
    check_is_the_table(result.points)
    assert not result.warnings


@pytest.mark.parametrize(
    ("row", "point", "comma"), [("1,250;2,500", 1250, 1.25), ("1.250;2.500", 1.25, 1250)]
)
def test_a_thousand_is_not_guessed(folder, row, point, comma):
    folder.write("data.csv", f"x;y\n{row}\n")
    keys = "path: data.csv, x: x, y: y, crs: local, units: m"
    with pytest.raises(runner.RunError, match=r"(?s)line 2 has '1.250'.*decimal: comma"):
        folder.read_input(keys)
    assert folder.read_input(f"{keys}, decimal: point").points.xy[0, 0] == point
    assert folder.read_input(f"{keys}, decimal: comma").points.xy[0, 0] == comma


def test_each_file_has_its_own_decimal_mark(folder):
    folder.write("data/a.csv", "x;y;n\n1,5;2;1.200\n")
    folder.write("data/b.csv", "x,y,n\n1.5,3,1.200\n")
    points = folder.read_input("path: data/*.csv, x: x, y: y, crs: local, units: m").points
    assert points.numbers("n").tolist() == [1200, 1.2]


def test_nulls_are_empty_but_none_can_be_a_category(folder):
    rows = ["(null),NULL,a,None", "N/A,-,b,None", "1,2,N/A,<Null>", "3,4,N/A,None"]
    folder.write("data.csv", "\n".join(["x,y,id,weapon", *rows]))
    result = folder.read_input("path: data.csv, x: x, y: y, crs: local, units: m, unique_by: id")
    assert amounts(result)["dropped_no_position"] == 2
    assert result.points.column("weapon").tolist() == ["", "None"]


def test_ids_that_excel_rounded_are_not_taken_for_repeats(folder):
    folder.write("data.csv", "x,y,id\n1,2,2.01907E+11\n3,4,2.01907E+11\n")
    with pytest.raises(runner.RunError, match="rounded the ids"):
        folder.read_input("path: data.csv, x: x, y: y, crs: local, units: m, unique_by: id")


def test_excel_date_and_clock_cells(folder):
    rows = [["x", "y", "day", "at"], [1, 2, date(2024, 3, 2), time(22, 30)]]
    folder.write("data.xlsx", xlsx(A=rows))
    folder.write("data2.xlsx", xlsx(A=[rows[0], [1, 2, 45354, time(6)]]))
    keys = "path: data*.xlsx, x: x, y: y, crs: local, units: m, time: [day, at]"
    expected = [datetime(2024, 3, 2, 22, 30), datetime(2024, 3, 3, 6)]
    assert folder.read_input(keys).points.time.tolist() == expected


def write_gis(path, count=30):
    frame = geopandas.GeoDataFrame(
        {"kind": ["Café"] * count, "x": range(count), "y": range(1, count + 1)},
        geometry=shapely.points([(-79.4 + n / 1000, 43.7) for n in range(count)]),
        crs="EPSG:4326",
    )
    driver = {".kml": "KML", ".mif": "MapInfo File", ".tab": "MapInfo File"}.get(path.suffix)
    with warnings.catch_warnings(action="ignore"):
        options = {"encoding": "cp1252"} if driver == "MapInfo File" else {}
        pyogrio.write_dataframe(frame, path, driver=driver, **options)


@pytest.mark.parametrize("name", ["a.mif", "a.tab", "a.kml", "a.kmz", "a.zip"])
def test_more_gis_formats(folder, name):
    inner = {"a.kmz": "a.kml", "a.zip": "a.shp"}.get(name, name)
    write_gis(folder.path / inner)
    if inner != name:
        folder.write(
            name, zipped({f"in/{p.name}": p.read_bytes() for p in folder.path.glob("a.*")})
        )
    result = folder.read_input(f"path: {name}", "measurement: {crs: EPSG:32617}")
    assert result.points.column("kind").tolist() == ["Café"] * 30
    expected = geopandas.GeoSeries(shapely.points([(-79.4, 43.7)]), crs=4326).to_crs(32617)[0]
    assert result.points.xy[0] == pytest.approx(expected.coords[0], abs=0.2)


def test_dbase_as_points(folder):
    write_gis(folder.path / "a.shp")
    points = folder.read_input("path: a.dbf, x: x, y: y, crs: local, units: m").points
    assert points.xy[:2].tolist() == [[0, 1], [1, 2]]


def test_every_folder_of_a_kml_file_is_read(folder):
    mark = "<Placemark><Point><coordinates>-79.4,43.{}</coordinates></Point></Placemark>"
    folders = [
        f"<Folder><name>{name}</name>{mark.format(n)}</Folder>" for n, name in enumerate("AB")
    ]
    root = '<kml xmlns="http://www.opengis.net/kml/2.2">'
    folder.write("a.kml", f"{root}<Document>{''.join(folders)}</Document></kml>")
    assert folder.read_input("path: a.kml").points.column("folder").tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("name", "cut"),
    [
        ("a.shp", ".shp"),
        ("a.shp", ".dbf"),
        ("a.shp", ".shx"),
        ("a.mif", ".mif"),
        ("a.mif", ".mid"),
        ("a.kml", ".kml"),
        ("a.gpkg", ".gpkg"),
        ("a.tab", ".dat"),
        ("a.tab", ".map"),
        ("a.tab", ".id"),
    ],
)
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_a_cut_gis_file_is_refused(folder, name, cut, share):
    write_gis(folder.path / name, 300)
    part = folder.path / f"a{cut}"
    part.write_bytes(part.read_bytes()[: int(part.stat().st_size * share)])
    with pytest.raises(runner.RunError, match="cut off"):
        folder.read_input(f"path: {name}")


@pytest.mark.parametrize(
    "name", ["page.xls", "xml.xls", "real.xls", "real.xlsx", "packed.zip", "title.csv"]
)
def test_a_cut_table_is_refused(folder, name):
    content = FORMS[name] if isinstance(FORMS[name], bytes) else FORMS[name].encode()
    folder.write(name, content[: len(content) * 4 // 5 if name != "real.xls" else 1500])
    with pytest.raises(runner.RunError, match="cut off"):
        folder.read_input(f"path: {name}, {KEYS}")


@pytest.mark.parametrize("name", ["a.zip", "a.xlsx", "a.csv.gz"])
def test_unpacked_size_is_limited(folder, monkeypatch, name):
    for module in (archives, encodings):
        monkeypatch.setattr(module, "MOST_UNPACKED", 10_000)
    text = CSV * 1000
    folder.write(name, gzip.compress(text.encode()) if "gz" in name else zipped({"a.csv": text}))
    with pytest.raises(runner.RunError, match="unpacks to more than"):
        folder.read_input(f"path: {name}, {KEYS}")


def test_points_as_wkt_and_as_postgis_prints_them(folder):
    point = shapely.set_srid(shapely.Point(600_000, 4_800_000), 32617)
    shapes = [point.wkt, f"SRID=32617;{point.wkt}", shapely.to_wkb(point, True, include_srid=True)]
    pd.DataFrame({"at": [*shapes, "POINT ( )", "POINT EMPTY"], "n": 1}).to_csv(
        folder.path / "a.csv"
    )
    result = folder.read_input("path: a.csv, geometry: at, crs: EPSG:32617")
    assert result.points.xy.tolist() == [[600_000, 4_800_000]] * 3
    assert (
        amounts(result)["dropped_unreadable_position"]
        == amounts(result)["dropped_no_position"]
        == 1
    )
    with pytest.raises(runner.RunError, match="crs: EPSG:32617"):
        folder.read_input("path: a.csv, geometry: at, crs: EPSG:32618")


@pytest.mark.parametrize(
    ("old", "new"),
    [('"Feature"', '"Feature "'), ('"features"', '"exceededTransferLimit": true, "features"')],
)
def test_geojson_that_holds_less_than_it_should(folder, old, new):
    write_gis(path := folder.path / "a.geojson")
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))
    with pytest.raises(runner.RunError, match="cut off"):
        folder.read_input("path: a.geojson")
