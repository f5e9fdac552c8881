"""Queries to a real PostgreSQL with PostGIS, started here on loopback."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from datetime import datetime
from pathlib import Path

import pytest

from crimeflow import runner
from helpers import files_in

PASSWORD = "s3cret-word"
TABLE = """
create table calls (id int, kind text, at timestamptz, cost numeric, geom geometry(Point, 32617));
insert into calls values
  (2, 'Theft', '2024-03-02 03:30Z', 1.125, 'SRID=32617;POINT (600100 4800100)'),
  (1, 'O''Brien', '2024-07-02 03:30Z', null, 'SRID=32617;POINT (600000 4800000)'),
  (3, 'Theft', null, 20, null);
"""
KEYS = "geometry: geom, crs: EPSG:32617, time: at, timezone: America/Toronto"


@pytest.fixture(scope="module")
def server():
    psycopg = pytest.importorskip("psycopg")
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found or not list(Path("/usr/share/postgresql").glob("*/extension/postgis.control")):
        pytest.skip("needs Debian's packages postgresql and postgis")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as home:
        Path(home, "password").write_text(PASSWORD)
        if user:
            shutil.chown(home, user)

        def tool(name, *arguments):
            command = [found[-1].with_name(name), "-D", "data", *arguments]
            subprocess.run(command, check=True, cwd=home, user=user, stdout=subprocess.DEVNULL)

        tool("initdb", "-U", "analyst", "-A", "scram-sha-256", "--pwfile", "password", "--no-sync")
        tool("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {home}", "start")
        try:
            url = f"postgresql://analyst:{PASSWORD}@127.0.0.1:{port}/postgres"
            with psycopg.connect(url, autocommit=True) as connection:
                connection.execute("create extension postgis")
                yield url, connection
        finally:
            tool("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture
def database(server, monkeypatch):
    url, connection = server
    connection.execute("drop table if exists calls;" + TABLE)
    monkeypatch.setenv("CALLS_DB", url)
    return connection


def query(folder, text="select * from calls", keys=KEYS, kind="Theft", report=False):
    sql = f'{{url_from: CALLS_DB, query: "{text}", parameters: {{kind: $kind}}}}'
    head = (
        f'version: 1\nvars: {{kind: "{kind}", month: }}\ninputs:\n  data: {{sql: {sql}, {keys}}}\n'
    )
    return folder.run("", head, report=report).inputs["data"]


def test_shapes_times_and_numbers(folder, database):
    result = query(folder).result
    assert result.points.xy.tolist() == [[600_000, 4_800_000], [600_100, 4_800_100]]
    assert result.points.time.tolist() == [
        datetime(2024, 7, 1, 23, 30),
        datetime(2024, 3, 1, 22, 30),
    ]
    assert result.points.numbers("cost")[1] == 1.125
    assert result.values["dropped_no_position"].amount == 1


def test_the_rows_and_not_their_order_decide_what_reruns(folder, database, monkeypatch):
    query(folder)
    database.execute("update calls set id = 2 where id = 2")
    monkeypatch.setenv("PGTZ", "Asia/Tokyo")
    assert query(folder).cached
    database.execute("update calls set kind = 'Arson' where id = 2")
    assert not query(folder).cached


def test_a_variable_stays_a_value(folder, database):
    text = "select * from calls where kind = :kind or kind = '$kind' or id = 2"
    assert len(query(folder, text, kind="O'Brien").result.points) == 2
    assert len(query(folder, text, kind="x' or 'a' = 'a").result.points) == 1


@pytest.mark.parametrize(
    "text",
    [
        "delete from calls returning *",
        "select 1; commit; delete from calls returning *",
        "select * from cals",
    ],
)
def test_a_query_cannot_write(folder, database, text):
    with pytest.raises(runner.RunError, match="The query failed"):
        query(folder, text)
    assert database.execute("select count(*) from calls").fetchone() == (3,)


def test_zoned_times_need_the_local_zone(folder, database):
    with pytest.raises(runner.ProjectError, match="timezone"):
        query(folder, keys="geometry: geom, crs: EPSG:32617, time: at")


def test_the_url_reaches_no_file_or_message(folder, server, database, monkeypatch):
    query(folder, report=True)
    written = b"".join(files_in(folder.path).values())
    assert not [part for part in (PASSWORD, "127.0.0.1", "analyst:") if part.encode() in written]
    for url in (server[0].replace(PASSWORD, f"{PASSWORD}2"), f"analyst {PASSWORD}", ""):
        monkeypatch.setenv("CALLS_DB", url)
        with pytest.raises(runner.RunError, match="CALLS_DB") as caught:
            query(folder)
        assert PASSWORD not in str(caught.value)
        assert "127.0.0.1" not in str(caught.value)


def test_a_batch_runs_its_query_once(folder, database):
    query(folder, "select *, clock_timestamp()::text as asked from calls")
    batch = runner.run_each(folder.file, {"month": "2024-03..2024-05"})
    manifests = [json.loads((path / "manifest.json").read_bytes()) for path in batch.outputs]
    assert len(manifests) == 3
    assert len({manifest["inputs"]["data"][0]["sha256"] for manifest in manifests}) == 1
