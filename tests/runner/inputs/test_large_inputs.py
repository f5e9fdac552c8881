"""Reading in blocks, only some columns, or from the cache must change no output."""

import gzip
import os

import numpy as np
import pytest

from crimeflow import runner
from crimeflow.routines.model.data.projection import reproject
from crimeflow.runner.inputs import placing, reading
from crimeflow.runner.inputs.formats import encodings, readers
from crimeflow.runner.project import columns_in_use
from helpers import NO_REPORT, files_in

PLANE = "x: x, y: y, crs: local, units: m, time: when"
HEADER = "id,x,y,when,kind,note,size"
ROWS = [
    f"{n},{100 + n % 7 * 250},{100 + n % 5 * 150},2024-03-{1 + n % 28:02} 10:00,"
    f"{'Theft' if n % 3 else 'Assault'},note {n},{n % 4}"
    for n in range(60)
]
BY_KIND = "{id: all, routine: select, points: data, by: kind}"


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(columns_in_use, "LEAST_BYTES", 0)
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 500)


@pytest.fixture
def files_read(monkeypatch):
    names = []

    def read_cells(file, *arguments, **options):
        names.append(file.name)
        return readers.read_cells(file, *arguments, **options)

    monkeypatch.setattr(reading, "read_cells", read_cells)
    return names


def write_project(folder, *steps, keys="", path="data.csv", inputs="", more=NO_REPORT):
    data = f"  data: {{path: '{path}', {PLANE}, {keys}}}\n{inputs}"
    folder.project(f"routines: [{', '.join(steps)}]\n{more}", f"version: 1\ninputs:\n{data}")


def write_rows(folder, rows=ROWS, name="data.csv", header=HEADER):
    folder.write(name, "\n".join([header, *rows, ""]))


def run_both_ways(folder):
    whole = folder.run(output=folder.path / "whole", force=True)
    lean = folder.run(all_columns=False, force=True)
    assert files_in(folder.output) == files_in(folder.path / "whole")
    assert lean.warnings == whole.warnings
    assert set(HEADER.split(",")) <= set(whole.inputs["data"].result.points.table)
    return lean


def columns_of(summary):
    return list(summary.inputs["data"].result.points.table)


@pytest.mark.parametrize(
    ("keys", "step", "columns"),
    [
        ("", BY_KIND, ["kind"]),
        ("where: {SIZE: {min: 1}}, unique_by: id, label: note", BY_KIND, ["kind", "note"]),
        ("derive: {big: {from: size, groups: {A: [3]}, else: B}}", BY_KIND, ["kind", "big"]),
        ("expect: {unique: id}", "{id: a, routine: select, points: data}", ["id"]),
        ("end_time: when", "{id: a, routine: select, points: data}", []),
        ("", f"{BY_KIND}, {{id: a, routine: mode, points: all, weight: size}}", ["kind", "size"]),
        ("", f"{BY_KIND}, {{id: a, routine: select, points: all, write_rows: true}}", None),
        ("", "{id: a, routine: scan, points: data, simulations: 9}", None),
        ("", "{id: a, routine: density, points: data, at: data, bandwidth: 300 m}", None),
        ("", "{id: a, routine: count_near, points: data, places: data, radius: 9 m}", None),
    ],
)
def test_only_the_columns_in_use_stay(folder, keys, step, columns):
    write_rows(folder)
    write_project(folder, step, keys=keys)
    assert columns_of(run_both_ways(folder)) == (HEADER.split(",") if columns is None else columns)


def test_a_joined_column_is_still_renamed_where_the_input_has_its_name(folder):
    write_rows(folder)
    folder.write("table.csv", "kind,note\nTheft,a\nAssault,b\n")
    keys, table = "join: {table: table, key: kind}", "  table: {path: table.csv}\n"
    write_project(folder, BY_KIND, keys=keys, inputs=table)
    assert columns_of(run_both_ways(folder)) == ["kind", "table_note"]


def test_a_routine_that_is_not_built_in_gets_every_column(folder, monkeypatch):
    monkeypatch.setattr(columns_in_use, "BUILT_IN", {})
    write_rows(folder)
    write_project(folder, BY_KIND)
    assert columns_of(folder.run(all_columns=False)) == HEADER.split(",")


def test_a_close_up_keeps_its_columns(folder):
    write_rows(folder)
    step = "{id: a, routine: mode, points: data, details: 1}"
    write_project(folder, step, more="report: {formats: [md], incident_columns: [note]}")
    assert columns_of(run_both_ways(folder)) == ["note"]


def test_checks_still_look_at_whole_rows(folder):
    rows = [*(row[:-1] + "987" for row in ROWS), ",,,,,,", ",,,,,only a note,", HEADER]
    write_rows(folder, [*rows, "60,1,2,2024-03-01,Theft,,1.234"])
    write_project(folder, BY_KIND)
    summary = run_both_ways(folder)
    values, said = folder.result("data")["values"], " ".join(summary.warnings)
    assert (values["blank_rows"], values["dropped_no_position"], values["rows_used"]) == (1, 1, 61)
    assert "repeat of the header of data.csv; the first is line 64" in said
    assert "'size' could hold decimals or thousands: data.csv line 65" in said


def test_files_are_copies_only_if_the_unread_columns_agree_too(folder):
    write_rows(folder, name="a.csv")
    write_rows(folder, name="b.csv")
    write_rows(folder, [row.replace("note", "other") for row in ROWS], "c.csv")
    write_project(folder, BY_KIND, path="?.csv")
    copies = [text for text in run_both_ways(folder).warnings if "the same rows" in text]
    assert copies == ["data: a.csv and b.csv hold the same rows, which are read twice."]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("note", ["café au lait", '"café\r\nau lait"'])
def test_blocks_can_end_anywhere(folder, monkeypatch, encoding, note):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 7)
    rows = [*ROWS[:3], ROWS[3].replace("note 3", note), ROWS[4]]
    folder.write("data.csv", gzip.compress("\r\n".join([HEADER, *rows]).encode(encoding)))
    points = folder.read_input(f"path: data.csv, {PLANE}").points
    assert points.column("note").iloc[3] == note.strip('"').replace("\r", "")
    assert points.origin(4) == f"data.csv line {6 + note.count(chr(10))}"


def test_a_fault_in_a_later_block_has_its_line(folder):
    write_rows(folder, [*ROWS[:50], ROWS[50] + ",9", *ROWS[51:]])
    write_project(folder, BY_KIND)
    with pytest.raises(runner.RunError, match=r"Line 52 of data\.csv has 8 cells"):
        folder.run(all_columns=False)


def test_a_step_that_names_another_column_reruns_only_what_holds_the_rows(folder):
    write_rows(folder)
    steps = [BY_KIND, "{id: top, routine: mode, points: all}"]
    write_project(folder, *steps)
    folder.run(all_columns=False)
    write_project(folder, *steps, "{id: sizes, routine: select, points: all, by: size}")
    summary = folder.run(all_columns=False)
    assert [name for name, step in summary.steps.items() if step.cached] == ["top"]
    assert summary.steps["sizes"].result.tables["groups"].frame["count"].tolist() == [15] * 4
    assert "note" in folder.run().steps["all"].result.points.table


def test_a_new_file_is_read_alone_and_still_settles_the_dates_of_all(folder, files_read):
    def month(name, day):
        folder.write(name, f"x,y,when\n10,20,{day}\n30,50,01/02/2024\n")

    month("a.csv", "03/04/2024")
    month("b.csv", "13/04/2024")
    write_project(folder, path="?.csv")
    assert str(folder.run().inputs["data"].result.points.time[0]).startswith("2024-04-03")
    month("b.csv", "04/13/2024")
    assert str(folder.run().inputs["data"].result.points.time[0]).startswith("2024-03-04")
    assert files_read == ["a.csv", "b.csv", "b.csv"]


def test_other_rows_under_the_same_size_and_time_are_read(folder):
    write_rows(folder, name="a.csv")
    path = folder.write("b.csv", "x,y,when\n10,20,2024-03-01\n")
    write_project(folder, path="?.csv")
    folder.run()
    before = path.stat()
    folder.write("b.csv", "x,y,when\n11,20,2024-03-01\n")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert folder.run().inputs["data"].result.points.xy[-1].tolist() == [11, 20]


def test_the_last_complete_week_costs_no_second_reading(folder, files_read):
    write_rows(folder)
    step = "{id: a, routine: select, points: data, period: $day}"
    more = f"vars: {{day: last complete week}}\n{NO_REPORT}"
    write_project(folder, step, keys="expect: {newest: $day}", more=more)
    assert folder.run().steps["a"].result.values["n"].amount == 2
    assert files_read == ["data.csv"]


def test_a_batch_hashes_a_file_once(folder, monkeypatch):
    hashed, sha256 = [], readers.sha256
    monkeypatch.setattr(readers, "sha256", lambda path: hashed.append(path.name) or sha256(path))
    write_rows(folder)
    step = "{id: a, routine: select, points: data, period: $day}"
    write_project(folder, step, more=f"vars: {{day: '2024'}}\n{NO_REPORT}")
    assert len(runner.run_each(folder.file, {"day": "2024-03-01, 2024-03-02"}).outputs) == 2
    assert hashed == ["data.csv"]


def test_a_batch_can_use_another_column_in_each_report(folder):
    write_rows(folder)
    shared = "{id: some, routine: select, points: data}, {id: top, routine: mode, points: some}"
    write_project(
        folder, BY_KIND.replace("kind", "$by"), shared, more=f"vars: {{by: kind}}\n{NO_REPORT}"
    )
    last = runner.run_each(folder.file, {"by": "kind, size"}).outputs[-1]
    folder.run(variables={"by": "size"}, force=True, output=folder.path / "alone")
    assert files_in(last) == files_in(folder.path / "alone")


def test_a_file_that_changes_after_its_checksum_stops_the_run(folder, monkeypatch):
    def read_cells(*arguments, **options):
        write_rows(folder, ROWS[:5])
        return readers.read_cells(*arguments, **options)

    write_rows(folder)
    write_project(folder)
    monkeypatch.setattr(reading, "read_cells", read_cells)
    with pytest.raises(runner.RunError, match=r"data\.csv changed during the run"):
        folder.run()


def test_shared_addresses_are_moved_like_any_others(folder, monkeypatch):
    monkeypatch.setattr(placing, "_SAMPLE", 10)
    degrees = np.array([[-79.4 + n % 3 / 100, 43.6 + n % 4 / 100] for n in range(40)])
    folder.write("a.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in degrees))
    keys, working = "path: a.csv, x: x, y: y, crs: EPSG:4326", "measurement: {crs: EPSG:32617}"
    moved = folder.read_input(keys, working).points.xy
    assert (moved == reproject(degrees, "EPSG:4326", "EPSG:32617")).all()
