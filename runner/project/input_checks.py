"""Checking the inputs against the headers of their files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from ...routines.model.data.columns import find_column, fold
from ...routines.model.errors import DataError
from ...routines.model.text.phrases import suggest
from ..problems import Place, Problem
from .files import find_files
from .ids import Ids
from .input_model import InputSettings, root_column
from .project import Header, Input, SourceFile, problem_in
from .tree import Block, Text
from .validation import validate
from .versions import INPUT_DEFAULTS, with_defaults

_NUMBER_OR_DATE = re.compile(r"-?\d+[.,]\d+|\d+[-/]\d+[-/]\d+.*")


class Inspector(Protocol):
    """Looks into an input's files, which a project by itself cannot."""

    def headers(
        self, files: list[SourceFile], settings: InputSettings, folder: Path
    ) -> dict[SourceFile, Header]: ...


def check_inputs(
    project: Block,
    folder: Path,
    inspector: Inspector,
    ids: Ids,
    problems: list[Problem],
    unreadable: list[Problem],
) -> dict[str, Input]:
    """Give the sound inputs by id. Faults of the data, not the project, go into `unreadable`."""
    inputs, blocks = {}, project.block("inputs")
    for key in blocks.key_texts():
        if (name := ids.add(key)) is None:
            continue
        if not isinstance(block := blocks[key], Block):
            fix = f"Write '{name}: {{path: FILE}}', with x, y and crs if the file is a table."
            problems.append(Problem(f"The input '{name}' needs keys.", fix, key.place))
            continue
        block = with_defaults(block, INPUT_DEFAULTS, project)
        try:
            if found := _check_input(name, block, folder, inspector, problems):
                inputs[name] = found
        except DataError as error:
            faulty = problems if error.key in ("layer", "sheet", "crs", "timezone") else unreadable
            faulty.append(problem_in(block, error))
    for found in inputs.values():
        _check_joins(found, inputs, ids, problems)
        problems += _column_problems(found, inputs)
    # Sorted, so that the order of the keys in the file changes nothing.
    return dict(sorted(inputs.items()))


def _check_input(
    name: str, block: Block, folder: Path, inspector: Inspector, problems: list[Problem]
) -> Input | None:
    """Validate an input and read its headers. Give None if it is faulty; raise if a file is."""
    settings = validate(InputSettings, block, problems)
    matches = [find_files(path, folder, problems) for path in block.texts("path")]
    if settings is None or not all(matches):
        return None
    # A file that two patterns match is still read once.
    files = list({file.path.resolve(): file for match in matches for file in match}.values())
    headers = inspector.headers(files, settings, folder)
    kinds = {header.kind for header in headers.values()} - {None} or {"points"}
    if len(kinds) > 1:
        cause = f"The files of '{name}' do not all hold the same kind of data."
        problems.append(Problem(cause, "Make an input for each kind.", block.key_place("path")))
        return None
    kind = kinds.pop()
    assert kind is not None
    if settings.time and kind == "table":
        kind = "events"
    if settings.time and kind in ("lines", "polygons"):
        cause = f"Only events have a time, but '{name}' holds {kind}."
        problems.append(Problem(cause, "Remove time.", block.key_place("time")))
    if settings.expect.max_at_one_location is not None and kind != "points":
        cause = f"Only points have a location, but '{name}' has no points."
        problems.append(Problem(cause, "Remove max_at_one_location.", block.key_place("expect")))
    columns = {file: header.columns for file, header in headers.items()}
    contents = {file: header.contents for file, header in headers.items()}
    return Input(name, settings, block, kind, columns, contents)


def _column_problems(found: Input, inputs: Mapping[str, Input]) -> Iterator[Problem]:
    """Give a problem for each column that an input's keys name and that it lacks at that stage."""
    block, expect = found.block, found.block.block("expect")
    for key in ("x", "y", "geometry", "time", "end_time"):
        parts = block.block(key)  # A time may be {year:, month:, ...}.
        for column in (*block.texts(key), *(text for p in parts for text in parts.texts(p))):
            yield from _missing_in_files(column, column.place, found)
    for column in (*block.texts("unique_by"), *block.block("where").key_texts()):
        yield from _missing_before_joins(column, found)
    yield from _derived_problems(found, inputs)
    expected = (*expect.texts("unique"), *expect.block("values").key_texts())
    for column in (*block.texts("label"), *expected):
        yield from missing_column(column, column.place, found, inputs)


def _missing_before_joins(column: Text, found: Input) -> list[Problem]:
    """Give a problem unless the input's own files have a column, or what it is derived from."""
    derive = found.settings.derive
    if not find_column(column, derive):
        return _missing_in_files(column, column.place, found, list(derive))
    source = root_column(column, derive)
    # Without a join, the missing column is reported where `from` names it.
    if not (found.settings.join and _missing_in_files(source, column.place, found)):
        return []
    cause = f"'{column}' is needed before any join, but the file has no '{source}' to make it from."
    fix = "Make it from a column of the file, or use it in a select step instead."
    return [Problem(cause, fix, column.place)]


def _derived_problems(found: Input, inputs: Mapping[str, Input]) -> Iterator[Problem]:
    """Give a problem for each derived column whose name is taken or whose source is missing."""
    taken = {file.name: names for file, names in found.columns.items()}
    # A join that is at fault is not among `joined`, and has been reported.
    for join, table in zip(found.settings.join, found.joined, strict=False):
        key = fold(join.table_key or join.key)
        taken[f"'{table}'"] = [name for name in _all_columns(inputs[table]) if fold(name) != key]
    written = found.block.block("derive")
    for name in found.settings.derive:
        for owner, names in taken.items():
            if fold(name) in map(fold, names):
                cause = f"There is already a column '{name}' in {owner}."
                fix = f"Give the derived column another name, such as '{name}_2'."
                yield Problem(cause, fix, written.key_place(name))
                break
        for column in written.block(name).texts("from"):
            yield from missing_column(column, column.place, found, inputs)


def _all_columns(source: Input) -> list[str]:
    return [*(name for names in source.columns.values() for name in names), *source.settings.derive]


def _check_joins(found: Input, inputs: dict[str, Input], ids: Ids, problems: list[Problem]) -> None:
    """Check the tables and keys of an input's joins, and list the sound ones in `found.joined`."""
    written = found.block.get("join")
    for join in [written] if isinstance(written, Block) else found.block.blocks("join"):
        (table_id,), (key,) = join.texts("table"), join.texts("key")
        problems += _missing_before_joins(key, found)
        table = inputs.get(ids.require(table_id, table_id.place) or "")
        if table is None:
            continue
        if table.kind != "table" or found.kind == "table":
            cause = "join brings the columns of a plain table to points or polygons."
            fix = "Put join on the polygons, and name an input that has no geometry, x or y."
            problems.append(Problem(cause, fix, table_id.place))
            continue
        (table_key,) = join.texts("table_key") or [key]
        problems += missing_column(table_key, table_key.place, table, {})
        found.joined.append(table.id)


def missing_column(
    name: str, place: Place, source: Input, tables: Mapping[str, Input], added: tuple[str, ...] = ()
) -> list[Problem]:
    """Give a problem unless a column is in every file, or is derived, joined or `added` later."""
    joined = [tables[table] for table in source.joined if table in tables]
    extra = [*added, *source.settings.derive, *(c for t in joined for c in _all_columns(t))]
    return _missing_in_files(name, place, source, extra)


def _missing_in_files(
    name: str, place: Place, source: Input, extra: Sequence[str] = ()
) -> list[Problem]:
    """Give a problem unless a column is among `extra` or in every file of the input."""
    if find_column(name, set(extra)):
        return []
    # JSON with no records, as for a month with no events, has no columns either.
    headed = {file: names for file, names in source.columns.items() if names} or source.columns
    lacking = [file for file, names in headed.items() if not find_column(name, names)]
    if not lacking:
        return []
    fix = suggest(name, [*source.columns[lacking[0]], *extra], "columns")
    if find_column(name, source.settings.derive):
        fix = "A derived column cannot give a position or a time. Name a column of the file."
    if len(lacking) < len(headed):
        fix += f" If that file calls it something else, add 'rename: {{ITS NAME: {name}}}'."
    if any(map(_NUMBER_OR_DATE.fullmatch, source.columns[lacking[0]])):
        fix = "The file seems to have no header. Name its columns in order with 'columns: [...]'."
    return [Problem(f"There is no column '{name}' in {lacking[0].name}.", fix, place)]
