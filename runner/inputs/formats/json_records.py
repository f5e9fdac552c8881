"""Reading the records that Socrata, CKAN, Carto and other services give as JSON."""

import json
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from ....routines.model.data.columns import fold
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name, Number
from ....routines.model.text.messages import advise
from ....routines.model.text.phrases import suggest
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from .headers import count_named_columns
from .sheet import EXPORT_AGAIN, SeveralTablesError, Sheet, distinct_names, typed_column
from .signatures import unsupported_error

_HOLD_RECORDS = ("records", "rows", "data", "results", "result", "items", "value", "features")
_DESCRIBE_RECORDS = ("fields", "columns", "links", "meta", "metadata", "schema", "facet_groups")
# What Socrata gives unless it is asked for more. Nothing in the file says that it is a page.
_DEFAULT_LIMIT = 1000

# A list that could be the records, and the objects around it, the outermost first.
_Candidate: TypeAlias = tuple[list[Any], list[dict[str, Any]]]
# As CKAN, Carto, Opendatasoft, OData and OGC services call the size of the whole answer.
_TOTALS = (
    *("total", "total_rows", "total_count", "totalCount", "nhits", "@odata.count"),
    *("numberMatched", "totalFeatures"),
)


def read_records(documents: list[Any], file: SourceFile, settings: InputSettings) -> Sheet:
    """Read one document, pages of records one after another, or a record on each line."""
    records: list[Any] = []
    totals = [0]
    if _is_record_per_line(documents, file, settings):
        records = documents
    else:
        for document in documents:
            rows, wrappers = _choose_list(document, file, settings)
            records += _as_named_records(rows, wrappers, file, settings)
            totals += map(stated_total, wrappers)
    columns: dict[str, list[object]] = {}
    for number, record in enumerate(records):
        if not isinstance(record, dict):
            cause = f"Record {number + 1} of {file.name} has no named values."
            raise DataError(cause, "Remove it, or export the file again.", key="path")
        is_esri = list(record) == ["attributes"]
        for name, value in _flattened(record["attributes"] if is_esri else record):
            if name not in columns:
                columns[name] = [None] * len(records)
            columns[name][number] = value
    table = pd.DataFrame(
        {name: typed_column(values) for name, values in columns.items()}, index=range(len(records))
    )
    warnings = []
    if len(records) == _DEFAULT_LIMIT and not max(totals):
        warnings.append(
            advise(
                "{file} has exactly {n} records, where many servers stop unless asked for more. "
                "Check that it is whole; with Socrata, raise $limit in the address.",
                file=Name(file.name),
                n=Number(_DEFAULT_LIMIT),
            )
        )
    table.index = np.arange(1, len(records) + 1)
    return Sheet(table, "record", warnings=tuple(warnings), total=max(totals))


def _is_record_per_line(documents: list[Any], file: SourceFile, settings: InputSettings) -> bool:
    """Tell a record on each line from one or more answers that each hold a list of them."""
    in_lines = file.name.lower().removesuffix(".gz").endswith((".jsonl", ".ndjson"))
    if len(documents) == 1 and not in_lines:
        return False
    if isinstance(documents[0], dict) and count_named_columns(list(documents[0]), settings):
        return True
    # A record can hold a list of its own, such as of offences, but hardly under such a name.
    return not all(
        isinstance(document, list)
        or any(_last_key(path) in _HOLD_RECORDS for path, _ in _candidate_lists(document, "", []))
        for document in documents
    )


def _last_key(path: str) -> str:
    return path.rpartition(".")[2].lower()


def _candidate_lists(
    value: Any, path: str, wrappers: list[dict[str, Any]]
) -> Iterator[tuple[str, _Candidate]]:
    """Yield each list that could be the records, with its path and the objects around it."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if key not in _DESCRIBE_RECORDS:
                yield from _candidate_lists(
                    inner, f"{path}.{key}" if path else key, [*wrappers, value]
                )
    elif isinstance(value, list) and (
        isinstance(value[0], dict | list) if value else _last_key(path) in ("", *_HOLD_RECORDS)
    ):
        yield path, (value, wrappers)


def _choose_list(document: Any, file: SourceFile, settings: InputSettings) -> _Candidate:
    """Give the list of records that `layer` names, or else the only likely one."""
    found = dict(_candidate_lists(document, "", []))
    if isinstance(document, dict) and document.get("error"):
        cause = f"{file.name} holds a server's error message, and no records."
        raise DataError(cause, "Open it to read the message, and download it again.", key="path")
    if not found:
        raise unsupported_error(file, "JSON with no list of records", "Export the rows as CSV.")
    if settings.layer in found:
        return found[settings.layer]
    if len(found) == 1:
        return next(iter(found.values()))
    if settings.layer is not None:
        fix = suggest(settings.layer, list(found), "lists")
        raise DataError(f"{file.name} has no list '{settings.layer}'.", fix, key="layer")
    paths = [path for path in found if _last_key(path) in _HOLD_RECORDS] or list(found)
    if len(paths) > 1:
        raise SeveralTablesError(f"{file.name} has several lists of records.", "layer", paths)
    return found[paths[0]]


def _as_named_records(
    rows: list[Any], wrappers: list[dict[str, Any]], file: SourceFile, settings: InputSettings
) -> list[Any]:
    """Give names to the cells of records that are plain lists."""
    if not rows or not isinstance(rows[0], list):
        return rows
    described = next(filter(None, map(_described_columns, reversed(wrappers))), None)
    described = described or settings.columns
    if not described:
        described, rows = rows[0], rows[1:]
        if not all(isinstance(name, str) for name in described):
            cause = f"The records of {file.name} have no names for their values."
            raise DataError(cause, "Name them in order with 'columns: [...]'.", key="path")
    columns: list[dict[str, Any]] = [c if isinstance(c, dict) else {"name": c} for c in described]
    # Socrata has one name for people and one for its API.
    spellings = [
        [str(c.get(key) or c.get("name") or c.get("id") or "") for c in columns]
        for key in ("name", "fieldName")
    ]
    kept = [n for n, column in enumerate(columns) if column.get("dataTypeName") != "meta_data"]
    asked = {fold(part) for name in settings.named_columns for part in (name, name.split(".")[0])}
    best = max(spellings, key=lambda names: sum(fold(names[n]) in asked for n in kept))
    names = distinct_names([best[n] for n in kept])
    records = []
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, list) or len(row) != len(columns):
            cause = f"Record {number} of {file.name} does not have {len(columns)} values."
            raise DataError(cause, EXPORT_AGAIN, key="path")
        cells = (_with_parts(row[n], columns[n].get("subColumnTypes")) for n in kept)
        records.append(dict(zip(names, cells, strict=True)))
    return records


def _described_columns(wrapper: Any) -> list[Any] | None:
    """Give the list of columns that an object around the records holds, or None."""
    for path in (("meta", "view", "columns"), ("fields",), ("columns",)):
        found = wrapper
        for key in path:
            found = found.get(key) if isinstance(found, dict) else None
        if isinstance(found, list):
            return found
    return None


def _with_parts(cell: Any, parts: list[str] | None) -> Any:
    """Turn a cell that is a list into an object, if Socrata names its parts."""
    return dict(zip(parts, cell, strict=False)) if parts and isinstance(cell, list) else cell


def _flattened(record: Any, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield a record's cells under names such as location.latitude, with GeoJSON shapes as WKT."""
    for key, value in record.items():
        name = f"{prefix}{key}"
        if isinstance(value, dict) and "coordinates" in value and "type" in value:
            text = json.dumps(value)
            shape = shapely.from_geojson(text, on_invalid="ignore")
            yield name, text if shape is None else shapely.to_wkt(shape, rounding_precision=-1)
        elif isinstance(value, dict):
            yield from _flattened(value, f"{name}.")
        elif not isinstance(value, list):
            yield name, value
        elif len(value) == 2 and all(isinstance(item, int | float) for item in value):
            # Services differ on which comes first, so the project has to say.
            yield from _flattened(dict(enumerate(value, start=1)), f"{name}.")
        elif all(isinstance(item, str) for item in value):
            yield name, ", ".join(value)
        else:
            yield name, json.dumps(value, ensure_ascii=False)


def stated_total(wrapper: dict[str, Any]) -> int:
    """Give the number of records that a server's answer is a page of, or 0."""
    if wrapper.get("total_was_estimated"):
        return 0
    keys = (*_TOTALS, "count") if "next" in wrapper else _TOTALS
    return max((wrapper[key] for key in keys if type(wrapper.get(key)) is int), default=0)


def require_all_pages(sheets: list[Sheet], files: list[SourceFile]) -> None:
    """Refuse files that are pages of a server's answer, unless their rows add up to its total."""
    for total in sorted({sheet.total for sheet in sheets}):
        pages = [
            (file, len(sheet.table))
            for file, sheet in zip(files, sheets, strict=True)
            if sheet.total == total and len(sheet.table) < total
        ]
        if pages and (found := sum(rows for _, rows in pages)) < total:
            raise DataError(
                f"{pages[0][0].name} is cut off: the server that wrote it says that it has "
                f"{total:,} rows, and {found:,} are here.",
                "Download the whole data set, or all its pages.",
                key="path",
            )
