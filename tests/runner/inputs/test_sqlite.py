import contextlib
import json
import sqlite3

import pytest

from crimeflow import runner
from helpers import files_in

pytest.importorskip("sqlalchemy")

ROWS = [(1, 1, 2), (1, 3, 4), (1, 5, 6)]


@pytest.fixture
def fill(folder, monkeypatch):
    file = folder.path / "my data #1" / "calls.db"
    file.parent.mkdir()
    monkeypatch.setenv("CALLS_DB", f"sqlite:///{file.as_posix()}")
    monkeypatch.chdir(file.parent)

    def fill(rows=ROWS, mode="delete"):
        with contextlib.closing(sqlite3.connect(file)) as connection, connection:
            connection.execute(f"pragma journal_mode = {mode}")
            connection.executescript("drop table if exists calls; create table calls (k, x, y)")
            connection.executemany("insert into calls values (?, ?, ?)", rows)
        return file.parent

    return fill


def ask(folder, query="select * from calls"):
    sql = f'sql: {{url_from: CALLS_DB, query: "{query}"}}'
    return folder.read_input(f"{sql}, x: x, y: y, crs: local, units: m")


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_nothing_is_written(folder, fill, mode):
    home = fill(mode=mode)
    before = files_in(home)
    for query in (
        "drop table calls",
        "update calls set x = 0",
        "vacuum into 'b'",
        "attach 'c' as c",
    ):
        with pytest.raises(runner.RunError, match="query failed"):
            ask(folder, query)
    assert len(ask(folder, "select calls.* from calls, json_each('[1]')").points) == 3
    assert files_in(home) == before


def test_a_mistyped_path_makes_no_file(folder, fill):
    with pytest.raises(runner.RunError, match="does not exist"):
        ask(folder)
    assert not list(folder.path.rglob("*.db"))


@pytest.mark.parametrize(
    "query",
    ["select * from (select * from calls order by k)", "select *, 'order by' as note from calls"],
)
def test_the_same_rows_have_the_same_checksum(folder, fill, query):
    sums = []
    for rows in (ROWS, ROWS[::-1]):
        fill(rows)
        ask(folder, query)
        sums.append(json.loads((folder.output / "manifest.json").read_bytes())["inputs"])
    assert sums[0] == sums[1]
    assert ask(folder, "select * from calls order by (x) desc").points.xy[0].tolist() == [5, 6]


def test_the_cause_is_given_without_the_password(folder, monkeypatch):
    def refuse(engine):
        raise RuntimeError("Can't open lib 'ODBC Driver 18' for ann:s3cret@localhost")

    pytest.importorskip("psycopg")
    monkeypatch.setattr("sqlalchemy.Engine.connect", refuse)
    monkeypatch.setenv("CALLS_DB", "postgresql://ann:s3cret@localhost/calls")
    with pytest.raises(runner.RunError, match="Can't open lib 'ODBC Driver 18' for …:…@…"):
        ask(folder)
    monkeypatch.setenv("CALLS_DB", "nosuch://ann:s3cret@localhost/calls")
    with pytest.raises(runner.RunError, match="nosuch, is not installed"):
        ask(folder)
