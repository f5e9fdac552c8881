"""Running a SQL query. The connection URL stays in the environment, and out of every message."""

import json
import os
import re
import sqlite3
from dataclasses import dataclass, field
from datetime import UTC, datetime, time
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd

from ....routines.model.data.columns import find_column
from ....routines.model.errors import DataError
from ...checksums import sha256
from ...project.input_model import InputSettings, Sql
from ...project.project import SourceFile
from .sheet import Sheet, distinct_names, first_bytes, typed_column, unambiguous_text

_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|\[[^]]*]|--[^\n]*|/\*.*?\*/""", re.DOTALL)
_READING_ACTIONS = (
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
    sqlite3.SQLITE_TRANSACTION,
    # Tables such as json_each ask for these as they start; the read-only file refuses the rest.
    sqlite3.SQLITE_UPDATE,
    sqlite3.SQLITE_PRAGMA,
)


@dataclass(frozen=True)
class QueryResult(SourceFile):
    """A query's rows, fetched once so that what is checked, hashed and read is the same."""

    sheet: Sheet = field(compare=False)
    checksum: str


def run_query(sql: Sql, settings: InputSettings, folder: Path) -> QueryResult:
    """Fetch a query's rows in a repeatable order, with their checksum."""
    names, rows = _fetch(sql)
    names = distinct_names(names)
    for name in filter(None, (find_column(column, names) for column in settings.time_columns)):
        zoned = any(getattr(row[names.index(name)], "tzinfo", None) for row in rows)
        if zoned and settings.timezone is None:
            fix = "Add the place's zone to the input, such as 'timezone: America/Toronto'."
            raise DataError(f"The times in '{name}' are not local times.", fix, key="timezone")
    rows = [[_normalized_time(value) for value in row] for row in rows]
    texts = [json.dumps(list(map(unambiguous_text, row))) for row in rows]
    order = list(range(len(rows)))
    # A database returns unordered rows in whatever order suits it that day.
    if not _has_order_by(sql.query):
        order.sort(key=texts.__getitem__)
    table = pd.DataFrame(
        {name: typed_column([rows[i][column] for i in order]) for column, name in enumerate(names)}
    )
    checksum = sha256("\n".join([json.dumps(names), *(texts[i] for i in order)]).encode())
    sheet = Sheet(table.set_axis(np.arange(1, len(rows) + 1)), "row")
    return QueryResult(folder, "the query", sheet, checksum)


def _has_order_by(query: str) -> bool:
    """Tell whether the outermost query has an ORDER BY, since only that fixes the rows' order.

    >>> _has_order_by("select * from (select * from t order by a)")
    False
    >>> _has_order_by("select 1 order by 1")
    True
    """
    outer, found = _QUOTED.sub(" ", query), 1
    while found:
        outer, found = re.subn(r"\([^()]*\)", " ", outer)
    return bool(re.search(r"\border\s+by\b", outer, re.IGNORECASE))


def _normalized_time(value: object) -> object:
    """Move a zoned time to UTC, whatever the connection's zone, and keep 59:59.9 in its hour."""
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC)
    if isinstance(value, datetime | time) and value.minute == value.second == 59:
        return value.replace(microsecond=0)
    return value


def _fetch(sql: Sql) -> tuple[list[str], list[list[Any]]]:
    """Run the query, and give its column names and rows."""
    try:
        import sqlalchemy
    except ImportError:
        fix = 'In the crimeflow folder, run: pip install ".[sql]"'
        raise DataError("Reading from a database is not installed.", fix, key="sql") from None

    fix = f"Set {sql.url_from} to a URL such as postgresql://user:password@server/database."
    if not (written := os.environ.get(sql.url_from)):
        cause = f"The environment variable {sql.url_from} is not set."
        raise DataError(cause, fix, key="sql.url_from")
    try:
        url = sqlalchemy.make_url(written)
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        options = {}
        if url.get_backend_name() == "sqlite":
            options["creator"] = partial(_connect_read_only, _sqlite_file(url.database or "", sql))
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, **options)
    except DataError:
        raise
    except sqlalchemy.exc.NoSuchModuleError:
        cause = f"The driver for this kind of database, {url.drivername}, is not installed."
        fix = "Check the start of the URL, or install the driver with pip."
        raise DataError(cause, fix, key="sql.url_from") from None
    except ImportError as error:
        cause = f"The driver for this database, {error.name}, is not installed."
        raise DataError(cause, "Install it with pip.", key="sql.url_from") from None
    except (sqlalchemy.exc.ArgumentError, ValueError):
        cause = f"{sql.url_from} does not hold a database URL."
        raise DataError(cause, fix, key="sql.url_from") from None
    try:
        connection = engine.connect()
    except Exception as error:  # Each driver has its own errors.
        raise DataError(
            f"Cannot connect to the database that {sql.url_from} names: {_redacted(error, url)}",
            "Check that it is running, and the server, database, user and password in the URL.",
            key="sql.url_from",
        ) from None
    try:
        # Nothing is committed, and PostgreSQL also refuses to write.
        with connection:
            if engine.dialect.name == "postgresql":
                connection.execution_options(postgresql_readonly=True, stream_results=True)
            result = connection.execute(sqlalchemy.text(sql.query), sql.parameters)
            return list(result.keys()), [list(row) for row in result]
    except sqlalchemy.exc.SQLAlchemyError as error:
        fix = "Write one SELECT, with :name for each value that is listed under 'parameters'."
        cause = f"The query failed: {_redacted(error, url)}"
        raise DataError(cause, fix, key="sql.query") from None


def _redacted(error: Exception, url: Any) -> str:
    """Give the driver's words without the parts of the URL, which it may quote."""
    said = str(getattr(error, "orig", None) or error).partition("\n")[0]
    options = [str(value) for value in url.query.values()]
    # An ODBC string holds its own password, and an @ in a password spills into the host.
    options += re.findall(r"(?i)\b(?:pwd|password|uid|server)=\{?([^;}]+)", ";".join(options))
    parts = [url.password, url.host, url.username, url.port, *(url.host or "").split("@"), *options]
    for secret in sorted(map(str, filter(None, parts)), key=len, reverse=True):
        for spelling in (secret, quote(secret, safe="")):
            said = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", "…", said)
    return said


def _sqlite_file(database: str, sql: Sql) -> Path:
    """Give the path of the existing file that the database part of an SQLite URL names."""
    if database.startswith("file:"):
        database = unquote(re.sub(r"^file:(//)?(/(?=[A-Za-z]:))?", "", database))
    if not Path(database).is_file():
        cause = f"The SQLite file that {sql.url_from} names does not exist."
        fix = "Check its path: sqlite:///C:/data/crimes.db, or sqlite:////data/crimes.db."
        raise DataError(cause, fix, key="sql.url_from")
    return Path(database).resolve()


def _connect_read_only(file: Path) -> sqlite3.Connection:
    logged = first_bytes(file, 19)[18:] == b"\x02"  # The header's mark of a write-ahead log.
    # A reader would start a log for a file that uses one, and could not clear it away.
    at_rest = logged and not file.with_name(f"{file.name}-wal").exists()
    # The extra slashes leave the host empty, as SQLite demands even of a network folder.
    path = file.as_posix()
    uri = f"file://{'' if path.startswith('/') else '/'}{quote(path, safe='/:')}?mode=ro"
    connection = sqlite3.connect(f"{uri}&immutable=1" if at_rest else uri, uri=True)
    # Read-only is not enough: ATTACH and VACUUM INTO make other files.
    connection.set_authorizer(
        lambda action, *_: sqlite3.SQLITE_OK if action in _READING_ACTIONS else sqlite3.SQLITE_DENY
    )
    return connection
