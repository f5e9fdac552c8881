"""Running a SQL query. The connection URL stays in the environment, and out of every message."""

import json
import os
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....routines.model.columns import find_column
from ....routines.model.errors import DataError
from ...checksums import sha256
from ...project.input_model import InputSettings, Sql
from ...project.project import SourceFile
from .sheet import Sheet, distinct_names, typed_column, typed_text


@dataclass(frozen=True)
class Answer(SourceFile):
    """A query's rows, fetched once so that what is checked, hashed and read is the same."""

    sheet: Sheet = field(compare=False)
    checksum: str


def ask(sql: Sql, settings: InputSettings, folder: Path) -> Answer:
    names, rows = _fetch(sql)
    names = distinct_names(names)
    for name in filter(None, (find_column(column, names) for column in settings.time_columns)):
        zoned = any(getattr(row[names.index(name)], "tzinfo", None) for row in rows)
        if zoned and settings.timezone is None:
            fix = "Add the place's zone to the input, such as 'timezone: America/Toronto'."
            raise DataError(f"The times in '{name}' are not local times.", fix, key="timezone")
    rows = [[_in_utc(value) for value in row] for row in rows]
    texts = [json.dumps(list(map(typed_text, row))) for row in rows]
    order = list(range(len(rows)))
    # A database returns unordered rows in whatever order suits it that day.
    if not re.search(r"\border\s+by\b", sql.query, re.IGNORECASE):
        order.sort(key=texts.__getitem__)
    table = pd.DataFrame(
        {name: typed_column([rows[i][column] for i in order]) for column, name in enumerate(names)}
    )
    checksum = sha256("\n".join([json.dumps(names), *(texts[i] for i in order)]).encode())
    sheet = Sheet(table.set_axis(np.arange(1, len(rows) + 1)), "row")
    return Answer(folder, "the query", sheet, checksum)


def _in_utc(value: object) -> object:
    """The connection's own time zone must not show in the rows."""
    return value.astimezone(UTC) if isinstance(value, datetime) and value.tzinfo else value


def _fetch(sql: Sql) -> tuple[list[str], list[list[Any]]]:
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
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except ImportError as error:
        cause = f"The driver for this database, {error.name}, is not installed."
        raise DataError(cause, "Install it with pip.", key="sql.url_from") from None
    except (sqlalchemy.exc.ArgumentError, ValueError):
        cause = f"{sql.url_from} does not hold a database URL."
        raise DataError(cause, fix, key="sql.url_from") from None
    try:
        connection = engine.connect()
    except Exception:  # Each driver has its own errors, and they quote parts of the URL.
        raise DataError(
            f"Cannot connect to the database that {sql.url_from} names.",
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
        said = str(getattr(error, "orig", None) or error).partition("\n")[0]
        for secret in filter(None, (url.password, url.host, url.username)):
            said = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "…", said)
        fix = "Write one SELECT, with :name for each value that is listed under 'parameters'."
        raise DataError(f"The query failed: {said}", fix, key="sql.query") from None
