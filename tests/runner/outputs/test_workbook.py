"""The workbook, read back."""

import io
import json
import math
import subprocess
import sys
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from crimeflow import runner
from crimeflow.routines.model.contract.results import Table
from crimeflow.runner.outputs import sheets
from crimeflow.runner.regeneration.file_changes import file_change
from helpers import CALLS

PROJECT = """
title: "Calls: {{ kinds.n }}"
routines: [{id: kinds, title: Kinds, routine: select, points: calls, by: kind}]
outputs: {table: [csv, xlsx]}
"""


def written(units=None, **columns):
    book = xlsxwriter.Workbook(saved := io.BytesIO(), {"in_memory": True})
    table = Table(pd.DataFrame(columns), units=units or {})
    sheets.write_table(book.add_worksheet(), table, lambda heading=0, **it: book.add_format(it))
    book.close()
    return saved


def column_of(cells, unit=""):
    return openpyxl.load_workbook(written({"a": unit}, a=cells)).active["A"][1:]


def test_the_contents_lead_to_a_sheet_with_the_figures_of_the_csv_file(folder):
    folder.run(PROJECT)
    contents, sheet = openpyxl.load_workbook(folder.output / "tables.xlsx")
    assert contents["A1"].value == "Calls: 5"
    assert [contents[at].value for at in ("A4", "B4", "D4")] == [sheet.title, "Kinds", 3]
    assert contents["A4"].hyperlink.location == f"'{sheet.title}'!A1"
    csv = pd.read_csv(folder.output / f"{sheet.title.replace(' ', '/')}.csv")
    assert list(map(list, sheet.values)) == [list(csv.columns), *csv.to_numpy().tolist()]
    assert [cell.value for cell in sheet[2]] == ["Theft", 3, 0.6]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:C4")
    assert "XlsxWriter" in json.loads((folder.output / "manifest.json").read_bytes())["versions"]


def test_text_stays_text():
    texts = ["=1+1", "{=A1}", "https://example.org", "0110", "2019-07", "<r><t>a</t></r>", " x"]
    cells = column_of(texts)
    assert [cell.value for cell in cells] == texts
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


@pytest.mark.parametrize(
    ("cells", "unit", "values", "number_format"),
    [
        ([0.25, None, 1], "share", [0.25, None, 1], "0.0%"),
        ([-0.1], "change", [-0.1], "+0.0%;-0.0%;0.0%"),
        (pd.array([1200, None, 0], "Int64"), "events", [1200, None, 0], "#,##0"),
        ([2019], "", [2019], "0"),
        ([0.00004, 12.5], "km", [0.00004, 12.5], "General"),
        ([43.666665], "", [43.666665], "General"),
        ([1.5, math.inf], "km", [1.5, "inf"], "#,##0.00"),
        ([12345678901234567, 1], "", ["12345678901234567", "1"], "@"),
        ([True, None, False], "", [True, None, False], "General"),
        (["2019-07-14"], "", [datetime(2019, 7, 14)], "yyyy-mm-dd"),
        ([date(2019, 7, 14)], "", [datetime(2019, 7, 14)], "yyyy-mm-dd"),
        ([datetime(2019, 7, 14, 22, 30)], "", [datetime(2019, 7, 14, 22, 30)], "yyyy-mm-dd hh:mm"),
        (["1899-01-01", "2019-07-14"], "", ["1899-01-01", "2019-07-14"], "@"),
        (["2019-13-14"], "", ["2019-13-14"], "@"),
    ],
)
def test_cells_have_their_type_and_the_format_of_their_unit(cells, unit, values, number_format):
    found = column_of(cells, unit)
    assert [(cell.value, type(cell.value)) for cell in found] == [(v, type(v)) for v in values]
    assert found[0].number_format == number_format


def test_a_heading_has_its_unit():
    sheet = openpyxl.load_workbook(written({"density": "events/km2"}, density=[1.5])).active
    assert sheet["A1"].value == "density (events per km²)"


def test_sheet_names_are_legal_and_distinct():
    names = []
    for wanted in ("history", "'a[1]:?'", "x" * 40, "X" * 35, "x" * 31):
        names.append(sheets.sheet_name(wanted, names))
    assert names == ["history (2)", "_a_1____", "x" * 31, "X" * 27 + " (2)", "x" * 27 + " (3)"]


def test_a_table_beyond_the_limits_is_left_out_whole(folder, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 2)
    for _ in ("made", "cached"):
        (warning,) = folder.run(PROJECT).warnings
        assert "is left out, since no sheet holds 3 rows and 3 columns" in warning
    (contents,) = openpyxl.load_workbook(folder.output / "tables.xlsx")
    assert contents["A4"].value == "Too large for Excel"


def test_text_beyond_the_limit_is_cut_with_a_warning(folder):
    folder.write("calls.csv", CALLS.replace("Assault", "a" * 40_000))
    assert "cut at 32,767 characters in 1 of its cells" in folder.run(PROJECT).warnings[-1]


@pytest.mark.parametrize("assaults", [3, 30])
def test_a_public_workbook_has_no_small_count(folder, assaults):
    kinds = ["Theft"] * 43 + ["Assault"] * assaults
    rows = [f"500,500,2024-03-03,{kind},1" for kind in kinds]
    folder.write("calls.csv", "\n".join([CALLS.splitlines()[0], *rows]))
    folder.run(PROJECT)
    _, sheet = openpyxl.load_workbook(folder.output / "tables.xlsx")
    assert [cell.value for cell in sheet["B"][1:]] == [43, assaults]
    folder.run(PROJECT.replace("table:", "public: {}, table:"))
    contents, sheet = openpyxl.load_workbook(folder.output / "tables.xlsx")
    counts = [cell.value for cell in sheet["B"][1:] if cell.value is not None]
    assert counts == ([43, 30] if assaults == 30 else [])
    assert contents["A2"].value.startswith("To protect the people")


def test_workbooks_are_compared_by_their_figures(folder, tmp_path):
    paths = [tmp_path / f"{name}.xlsx" for name in "abc"]
    for path, last in zip(paths, (2.5, 2.5 + 1e-12, 2.6), strict=True):
        path.write_bytes(written(a=[1.5, None, last], b=list("xyz")).getvalue())
    assert file_change(paths[0], paths[1]) is None
    assert file_change(paths[0], paths[2]).endswith("row 3 went from 2.5 to 2.6")
    folder.run(PROJECT)
    folder.write("calls.csv", CALLS.replace("Assault", "Theft"))
    assert "tables.xlsx" in [difference.name for difference in runner.verify(folder.file)]


def test_a_whole_number_is_compared_exactly(tmp_path):
    paths = [tmp_path / f"{name}.xlsx" for name in "ab"]
    for path, count in zip(paths, (5_000_000, 5_000_001), strict=True):
        path.write_bytes(written(a=[count]).getvalue())
    assert file_change(*paths).endswith("went from 5000000 to 5000001")


def test_no_writer_is_imported_unless_it_is_asked_for(folder):
    folder.project("report: {formats: [md]}")
    script = (
        "import sys; from crimeflow import runner; runner.run(sys.argv[1]); "
        "assert not {'docx', 'typst', 'xlsxwriter'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, folder.file], check=True)
