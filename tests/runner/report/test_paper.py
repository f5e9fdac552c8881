"""The PDF and the Word file, read back."""

import dataclasses
import io
import itertools
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import docx
import matplotlib
import pypdf
import pytest
from PIL import Image

from crimeflow import runner
from crimeflow.runner.outputs import manifest
from crimeflow.runner.planning.code import versions
from crimeflow.runner.problems import ProjectError
from crimeflow.runner.regeneration.file_changes import file_change
from crimeflow.runner.report import step_figures
from crimeflow.runner.report.paper import files
from crimeflow.runner.report.paper.blocks import Heading, Paragraph, Picture, Title
from crimeflow.runner.report.paper.fitting import PAPERS, fitted
from crimeflow.runner.report.paper.pdf import pdf_bytes
from crimeflow.runner.report.paper.word import word_bytes
from crimeflow.runner.report.wording.formatting import TableView
from helpers import CALLS, HEAD, ROOT, Folder

A4 = PAPERS["a4"]
MARKUP = '#panic("x") *a* <w:b/> & @b = [c] // d'
NAMED = HEAD.replace("geometry: wkt,", "geometry: wkt, label: name,")
PROJECT = f"""
title: '{MARKUP}'
routines:
  - {{id: kinds, title: Kinds, routine: select, points: calls, by: kind}}
  - {{id: per_beat, title: Counts, routine: aggregate, points: calls, zones: beats}}
outputs: {{table: [csv, xlsx]}}
report:
  formats: [pdf, docx]
  logo: logo.png
  brief: [kinds]
  findings: [kinds, per_beat]
  sections:
    - {{title: What, steps: [kinds]}}
    - {{title: Beats, steps: [per_beat], per: beats}}
    - {{title: Where, steps: [per_beat]}}
"""
SMALL = """
routines: [{id: kinds, routine: select, points: calls, by: kind}]
report: {formats: [pdf, docx]}
"""


def picture(colour="navy", size=(300, 200)):
    Image.new("RGB", size, colour).save(png := io.BytesIO(), "png")
    return png.getvalue()


def pages_of(pdf):
    pages = pypdf.PdfReader(io.BytesIO(pdf) if isinstance(pdf, bytes) else pdf).pages
    return [" ".join(page.extract_text().split()) for page in pages]


def word_of(blocks):
    styles = (ROOT / "templates" / "word-styles.xml").read_bytes()
    return docx.Document(io.BytesIO(word_bytes(blocks, "fr", A4, styles)))


def cells_of(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def sheet(rows, spans):
    return TableView(
        title="Sheet",
        headings=["Zone", *["Now", "Before", "Change"] * spans],
        rows=[
            [f"Zone {row}", *(f"{row},{column:03}" for column in range(3 * spans))]
            for row in range(1, rows + 1)
        ],
        numeric=[False, *[True] * 3 * spans],
        note="A note.",
        groups=[("", 1), *((f"Span {span}", 3) for span in range(spans))],
        levels=[0, 2, *[1] * (rows - 2)],
        flags=[["", "", "", "up", *[""] * (3 * spans - 3)]] * rows,
    )


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("paper"))
    folder.write("logo.png", picture())
    folder.run(PROJECT, head=NAMED, report=True)
    return folder


def test_the_contents_and_the_summary_name_the_right_pages(made):
    pages = pages_of(made.output / "report.pdf")
    listed = dict(re.findall(r"(\w+) [. ]+(\d+)", pages[0].partition("Contents")[2]))
    numbers = [int(listed[name]) for name in ("Beats", "east", "west", "Where", "Appendix")]
    assert [number - numbers[0] for number in numbers] == [0, 0, 1, 2, 3]
    starts = [pages[number - 1].split()[0] for number in numbers]
    assert starts == ["Beats", "Beats", "west", "Where", "Appendix"]
    assert re.findall(r"Page (\d+)", pages[0])[-1] == listed["Where"]
    assert all(text.endswith(f"{n} / {len(pages)}") for n, text in enumerate(pages, start=1))


def test_users_text_stays_text(made):
    assert pages_of(made.output / "report.pdf")[0].startswith(MARKUP)
    title = docx.Document(made.output / "report.docx").tables[0].cell(0, 0).paragraphs[0]
    assert (title.text, title.style.name) == (MARKUP, "Title")


def test_the_brief_has_its_steps_and_no_contents_or_appendix(made):
    (page,) = pages_of(made.output / "brief.pdf")
    assert "Theft 3 60.0%" in page
    assert not re.search("Contents|Appendix|SHA-256", page)
    brief = docx.Document(made.output / "brief.docx")
    assert [p.text for p in brief.paragraphs if re.match("Heading|toc", p.style.name)] == ["Kinds"]
    assert ["Theft", "3", "60.0%"] in cells_of(brief.tables[-1])


def test_word_has_headings_page_numbers_and_contents_that_lead_somewhere(made):
    document = docx.Document(made.output / "report.docx")
    headings = [p for p in document.paragraphs if p.style.name.startswith("Heading")]
    assert [(p.text, int(p.style.name[-1])) for p in headings[:5]] == [
        ("What", 1),
        ("Kinds", 2),
        ("Beats", 1),
        ("east", 2),
        ("Counts", 3),
    ]
    starting = [p.text for p in headings if p.paragraph_format.page_break_before]
    assert starting == ["Beats", "west", "Where", "Appendix"]
    contents = [p.text for p in document.paragraphs if p.style.name.startswith("toc")]
    assert contents == ["What", "Beats", "east · west", "Where", "Appendix"]
    body = document.element
    assert set(body.xpath("//@w:anchor")) <= set(body.xpath("//w:bookmarkStart/@w:name"))
    used = body.xpath("//w:pStyle/@w:val | //w:rStyle/@w:val | //w:tblStyle/@w:val")
    assert set(used) <= {style.style_id for style in document.styles}
    drawings = body.xpath("//wp:docPr/@id")
    assert len(set(drawings)) == len(drawings) == 5
    assert " PAGE " in document.sections[0].footer._element.xml
    assert "updateFields" not in document.settings.element.xml


def test_another_folder_time_zone_and_number_of_jobs_give_the_same_bytes(made, tmp_path):
    shutil.copytree(made.path, tmp_path / "é", ignore=shutil.ignore_patterns("output", ".crime*"))
    command = [sys.executable, "-m", "crimeflow.runner", "run", "project.yaml", "--jobs", "1"]
    settings = {"TZ": "Pacific/Kiritimati", "SOURCE_DATE_EPOCH": "86400"}
    done = subprocess.run(
        command, cwd=tmp_path / "é", env=os.environ | settings, capture_output=True, check=True
    )
    assert done.stdout.strip().endswith(b"report.pdf")
    for name in ("report.pdf", "brief.pdf", "report.docx", "brief.docx", "tables.xlsx"):
        assert (tmp_path / "é/output" / name).read_bytes() == (made.output / name).read_bytes()
    assert b"CreationDate" not in (made.output / "report.pdf").read_bytes()
    for name, year in (("report.docx", []), ("tables.xlsx", [b"2000", b"2000"])):
        with zipfile.ZipFile(made.output / name) as archive:
            assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
            assert re.findall(rb"(\d{4})-\d\d-\d\dT", archive.read("docProps/core.xml")) == year


def test_a_second_run_writes_from_the_cache(made, monkeypatch):
    monkeypatch.setattr(files, "partial", lambda *_: pytest.fail)
    assert made.run().report == made.output / "report.pdf"


def test_versions_and_pictures_are_no_difference_but_a_count_is(folder, monkeypatch):
    folder.run(SMALL, report=True)
    monkeypatch.setattr(manifest, "versions", lambda: versions() | {"numpy": "9.9"})
    monkeypatch.setattr(step_figures, "_draw_png", lambda *_: picture())
    assert runner.verify(folder.file) == []
    folder.write("calls.csv", CALLS.replace("Assault", "Theft"))
    changed = {d.name: d.change for d in runner.verify(folder.file) if d.kind == "file"}
    assert changed["report.pdf"] == changed["report.docx"] == "reads differently"


def test_a_pdf_from_elsewhere_is_a_difference(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.pdf").write_text(name)
    assert file_change(tmp_path / "a.pdf", tmp_path / "b.pdf") == "reads differently"


@pytest.mark.parametrize("public", [False, True])
def test_only_a_public_report_hides_a_small_count(folder, public):
    folder.write("calls.csv", CALLS + "500,500,2024-03-03 10:00,Theft,1\n" * 20)
    folder.run(SMALL + ("outputs: {public: {}}" if public else ""), report=True)
    text = " ".join(pages_of(folder.output / "report.pdf"))
    tables = docx.Document(folder.output / "report.docx").tables
    rows = [row[:2] for table in tables for row in cells_of(table)]
    assert ("To protect the people" in text) == public
    assert ("Assault 1 " in text) == (["Assault", "1"] in rows) == (not public)


def test_letter_paper(folder):
    folder.run("report: {formats: [pdf, docx], paper: letter}", report=True)
    assert list(pypdf.PdfReader(folder.output / "report.pdf").pages[0].mediabox) == [0, 0, 612, 792]
    assert docx.Document(folder.output / "report.docx").sections[0].page_height.inches == 11


def test_characters_with_no_glyph_are_named_until_a_font_has_them(folder):
    project = "title: Beat \u24b6\nreport: {formats: [pdf], templates: look}"
    folder.write("look/notes.txt", "")
    for _ in ("made", "cached"):
        (warning,) = folder.run(project, report=True).warnings
        assert warning.startswith("report.pdf shows boxes for characters that its font lacks: Ⓐ.")
    font = Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")
    folder.write("look/more.ttf", font.read_bytes())
    assert folder.run().warnings == []
    assert b"STIXGeneral" in (folder.output / "report.pdf").read_bytes()
    folder.write("look/more.ttf", "no font")
    with pytest.raises(ProjectError, match=r"more\.ttf cannot be read"):
        folder.run()


def test_control_characters_become_spaces(folder):
    folder.write("calls.csv", CALLS.replace("Auto Theft", "Auto\x0b\x01Theft"))
    assert folder.run(SMALL, report=True).warnings == []
    tables = docx.Document(folder.output / "report.docx").tables
    assert any(["Auto Theft", "1", "20.0%"] in cells_of(table) for table in tables)


def test_the_index_of_a_batch_leads_to_the_pdf(folder):
    folder.project("vars: {n: 1}\ntitle: Part $n\nreport: {formats: [docx, pdf]}")
    runner.run_each(folder.file, {"n": "1"})
    assert 'href="./1/report.pdf"' in (folder.output / "index.html").read_text("utf-8")


def test_a_long_table_repeats_its_headings_and_loses_no_row():
    blocks = [Title("T", None), table := sheet(120, 2)]
    pages = pages_of(pdf_bytes(blocks, "en", A4, {}))
    assert len(pages) == 3
    assert all("Span 0 Span 1 Zone Now Before Change" in page for page in pages)
    assert all(" ".join(row) in " ".join(pages) for row in table.rows)

    (written,) = word_of(blocks).tables
    assert cells_of(written) == [
        ["", *["Span 0"] * 3, *["Span 1"] * 3],
        table.headings,
        *table.rows,
    ]
    assert [bool(row._tr.xpath(".//w:tblHeader")) for row in written.rows[:3]] == [
        True,
        True,
        False,
    ]
    styles = [written.cell(*at).paragraphs[0].runs[0].style.name for at in ((2, 0), (3, 0), (4, 3))]
    assert styles == ["Strong", "Part", "Up"]


def test_a_wide_table_is_cut_between_groups_and_each_part_names_the_rows():
    table = sheet(3, 6)
    parts = fitted(table, A4.text_width)
    assert len(parts) == 2
    assert all(sum(part.widths) == pytest.approx(A4.text_width, abs=0.2) for part in parts)
    assert [group for part in parts for group in part.table.groups[1:]] == table.groups[1:]
    assert [part.table.rows[2][0] for part in parts] == ["Zone 3", "Zone 3"]
    assert [cell for part in parts for cell in part.table.rows[2][1:]] == table.rows[2][1:]


def test_a_cell_that_is_higher_than_the_page_is_not_cut_off():
    text = " ".join(f"w{number}" for number in range(3000))
    table = dataclasses.replace(sheet(2, 1), rows=[[text, "1", "2", "3"], ["last", "4", "5", "6"]])
    pages = pages_of(pdf_bytes([Title("T", None), table], "en", A4, {}))
    assert len(pages) > 2
    assert re.findall(r"w\d+", " ".join(pages)) == text.split()


def test_no_heading_is_parted_from_its_picture_or_table():
    blocks = [Title("T", None)]
    for number, below in zip(range(24), itertools.cycle([sheet(8, 1), sheet(30, 1), None])):
        blocks += [
            Paragraph("filler " * 37 * number),
            Heading("Head", 1),
            Paragraph("Lead", leads=True),
        ]
        blocks.append(below or Picture(picture(), "Caption", ""))
    for page in pages_of(pdf_bytes(blocks, "en", A4, {})):
        assert page.count("Head") == len(re.findall("Head Lead (Caption|Sheet Span 0)", page))
