"""Reading JSON: the records of services such as Socrata and CKAN, and shapes through GDAL."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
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
from .gis import read_layer
from .headers import count_named_columns
from .sheet import EXPORT_AGAIN, SeveralTablesError, Sheet, distinct_names, typed_column
from .signatures import unsupported_error

SUFFIXES = (".json", ".geojson", ".topojson", ".jsonl", ".ndjson", ".geojsonl", ".geojsons")
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
_FEATURE_STUB = {"type": "Feature"}
_SHAPES = re.compile("(Multi)?(Point|LineString|Polygon)|GeometryCollection")
_SHAPE_KEYS = {"type", "coordinates", "geometries", "crs", "bbox"}
_HOLD_RECORDS = ("records", "rows", "data", "results", "result", "items", "value", "features")
_DESCRIBE_RECORDS = ("fields", "columns", "links", "meta", "metadata", "schema", "facet_groups")
# What Socrata gives unless it is asked for more. Nothing in the file says that it is a page.
_DEFAULT_LIMIT = 1000
# As CKAN, Carto, Opendatasoft, OData and OGC services call the size of the whole answer.
_TOTALS = (
    *("total", "total_rows", "total_count", "totalCount", "nhits", "@odata.count"),
    *("numberMatched", "totalFeatures"),
)

JsonObject = dict[str, Any]
# A list that could be the records, and the objects around it, the outermost first.
_Candidate: TypeAlias = tuple[list[Any], list[JsonObject]]


def is_json(text: str) -> bool:
    """Tell whether a text starts as JSON does. A CSV header such as [Case Number] does not."""
    return bool(re.match(r'[\s\x1e]*(\[\s*(\{\s*["}]|\[\s*["\d]|\]\s*$)|\{\s*"[^"\n]*"\s*:)', text))


def read_json(text: str, file: SourceFile, settings: InputSettings, most: int | None) -> Sheet:
    """Read JSON as plain records, or through GDAL if it is a format with shapes."""
    links: list[JsonObject] = []
    forgotten = False

    def without_features(found: JsonObject) -> JsonObject:
        """Note links to a CRS, and replace each feature by a stub, since GDAL will read it."""
        nonlocal forgotten
        links.extend(_crs_links(found))
        if found.get("type") != "Feature" or "geometry" not in found:
            return found
        forgotten = True
        return _FEATURE_STUB

    documents = _parse_documents(text, file, without_features)
    if re.search(r'"exceededTransferLimit"\s*:\s*true', text):
        cause = f"{file.name} is cut off: the server that wrote it says that it has more rows."
        raise DataError(cause, "Download the whole data set, not a page of it.", key="path")
    parts = [part for d in documents for part in (d if isinstance(d, list) else [d])]
    if not parts or (driver := _gdal_driver(parts[0])) is None:
        if forgotten:
            documents = _parse_documents(text, file, dict)
        return _read_records(documents, file, settings)
    mixed = any(_gdal_driver(part) != driver for part in parts)
    if mixed or (driver != "GeoJSON" and len(parts) > 1):
        fix = "Keep each as a file of its own."
        raise unsupported_error(file, "several JSON files joined into one", fix)
    if re.search(r'"curve(Rings|Paths)"\s*:', text):
        fix = "Download it without true curves, or as a file geodatabase."
        raise unsupported_error(file, "Esri JSON with curves", fix)
    quoted = driver == "GeoJSON" and re.search(r'"coordinates"\s*:[\s\[]*"', text)
    if links or quoted or parts[0] is not documents[0] or len(parts) > 1:
        text = _as_plain_geojson(text, file, settings, links)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data.json")
        copy.write_bytes(text.encode())
        # Without a name of its own, a layer is called after its file.
        if settings.layer == Path(file.name).stem and driver != "TopoJSON":
            settings = settings.model_copy(update={"layer": None})
        expected = sum(
            1 if part is _FEATURE_STUB else len(part.get("features") or ()) for part in parts
        )
        sheet = read_layer(SourceFile(copy, file.name), settings, most, expected, driver)
    return replace(sheet, total=max(map(_stated_total, parts)))


def _parse_documents(
    text: str, file: SourceFile, hook: Callable[[JsonObject], JsonObject]
) -> list[Any]:
    """Parse each JSON document in a text, passing every object through `hook`."""
    decoder, documents, end = json.JSONDecoder(strict=False, object_hook=hook), [], 0
    try:
        while (gap := _BETWEEN_DOCUMENTS.match(text, end)) and gap.end() < len(text):
            document, end = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        cause = f"{file.name} is cut off or damaged at line {error.lineno}."
        raise DataError(cause, EXPORT_AGAIN, key="path") from None
    except RecursionError:
        raise unsupported_error(file, "JSON with no list of records") from None
    return documents


def _gdal_driver(part: Any) -> str | None:
    """Give the name of GDAL's driver for a parsed document, or None if it is plain records."""
    if not isinstance(part, dict):
        return None
    kind, features = str(part.get("type")), part.get("features")
    if kind == "Topology":
        return "TopoJSON"
    if kind == "FeatureCollection" or part is _FEATURE_STUB:
        return "JSONFG" if "coordRefSys" in part else "GeoJSON"
    if isinstance(features, list) and "geometryType" in part:
        return "ESRIJSON"
    if isinstance(features, list) and _FEATURE_STUB in features:
        return "GeoJSON"
    return "GeoJSON" if _SHAPES.fullmatch(kind) and set(part) <= _SHAPE_KEYS else None


def _crs_links(found: JsonObject) -> list[JsonObject]:
    """Give an object's `crs` members, in any case, that are links, which GDAL would fetch."""
    return [
        value
        for key, value in found.items()
        if isinstance(value, dict)
        and key.lower() == "crs"
        and any(
            name.lower() == "type" and str(kind).lower().startswith(("link", "url"))
            for name, kind in value.items()
        )
    ]


def _unquoted(value: Any) -> Any:
    """Turn the numbers in quotes within nested lists into floats."""
    if isinstance(value, list):
        return list(map(_unquoted, value))
    is_number = isinstance(value, str) and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value)
    return float(value) if is_number else value


def _as_plain_geojson(
    text: str, file: SourceFile, settings: InputSettings, links: list[JsonObject]
) -> str:
    """Make one plain collection: numbers not in quotes, and each link replaced by its system."""
    codes = [re.search(r"(?i)epsg[/:]+(?:0/)?(\d{4,5})\b", json.dumps(link)) for link in links]
    named = {code and f"EPSG:{code[1]}" for code in codes}
    name = named.pop() if len(named) == 1 else None
    if links and name is None and settings.crs is None:
        cause = f"{file.name} gives its coordinate system as a link, which is not followed."
        fix = "Add 'crs:' to the input, with the EPSG code of its coordinates."
        raise DataError(cause, fix, key="crs")

    def unlinked(found: JsonObject) -> JsonObject:
        for link in _crs_links(found):
            link.clear()
            link.update(type="name", properties={"name": name or settings.crs})
        if "coordinates" in found and _SHAPES.fullmatch(str(found.get("type"))):
            found["coordinates"] = _unquoted(found["coordinates"])
        return found

    documents = _parse_documents(text, file, unlinked)
    parts = [part for d in documents for part in (d if isinstance(d, list) else [d])]
    if len(parts) == 1:
        return json.dumps(parts[0])
    if any(part.get("crs") != parts[0].get("crs") for part in parts):
        cause = f"The parts of {file.name} are in different coordinate systems."
        raise DataError(cause, "Convert them to one.", key="path")
    features = [feature for part in parts for feature in part.get("features", [part])]
    system = {"crs": parts[0]["crs"]} if "crs" in parts[0] else {}
    return json.dumps({"type": "FeatureCollection", **system, "features": features})


def _read_records(documents: list[Any], file: SourceFile, settings: InputSettings) -> Sheet:
    """Read one document, pages of records one after another, or a record on each line."""
    records: list[Any] = []
    totals = [0]
    if _is_record_per_line(documents, file, settings):
        records = documents
    else:
        for document in documents:
            rows, wrappers = _choose_list(document, file, settings)
            records += _as_named_records(rows, wrappers, file, settings)
            totals += map(_stated_total, wrappers)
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
    typed = {name: typed_column(values) for name, values in columns.items()}
    table = pd.DataFrame(typed, index=range(len(records)))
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
    value: Any, path: str, wrappers: list[JsonObject]
) -> Iterator[tuple[str, _Candidate]]:
    """Yield each list that could be the records, with its path and the objects around it."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if key not in _DESCRIBE_RECORDS:
                inner_path = f"{path}.{key}" if path else key
                yield from _candidate_lists(inner, inner_path, [*wrappers, value])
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
    rows: list[Any], wrappers: list[JsonObject], file: SourceFile, settings: InputSettings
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
    columns: list[JsonObject] = [c if isinstance(c, dict) else {"name": c} for c in described]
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


def _stated_total(wrapper: JsonObject) -> int:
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
