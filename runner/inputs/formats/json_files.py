"""Parsing JSON, and telling plain records from the kinds with shapes, which GDAL reads."""

import json
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....routines.model.errors import DataError
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from .gis import read_layer
from .json_records import read_records, stated_total
from .sheet import EXPORT_AGAIN, Sheet
from .signatures import unsupported_error

SUFFIXES = (".json", ".geojson", ".topojson", ".jsonl", ".ndjson", ".geojsonl", ".geojsons")
_BETWEEN = re.compile(r"[\s\x1e]*")
_FEATURE = {"type": "Feature"}
_SHAPES = re.compile("(Multi)?(Point|LineString|Polygon)|GeometryCollection")
_SHAPE_KEYS = {"type", "coordinates", "geometries", "crs", "bbox"}

JsonObject = dict[str, Any]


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
        return _FEATURE

    documents = _parse_documents(text, file, without_features)
    if re.search(r'"exceededTransferLimit"\s*:\s*true', text):
        cause = f"{file.name} is cut off: the server that wrote it says that it has more rows."
        raise DataError(cause, "Download the whole data set, not a page of it.", key="path")
    parts = [part for d in documents for part in (d if isinstance(d, list) else [d])]
    if not parts or (driver := _gdal_driver(parts[0])) is None:
        return read_records(
            _parse_documents(text, file, dict) if forgotten else documents, file, settings
        )
    if any(_gdal_driver(part) != driver for part in parts) or (
        driver != "GeoJSON" and len(parts) > 1
    ):
        raise unsupported_error(
            file, "several JSON files joined into one", "Keep each as a file of its own."
        )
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
        expected = sum(1 if part is _FEATURE else len(part.get("features") or ()) for part in parts)
        sheet = read_layer(SourceFile(copy, file.name), settings, most, expected, driver)
    return replace(sheet, total=max(map(stated_total, parts)))


def _parse_documents(
    text: str, file: SourceFile, hook: Callable[[JsonObject], JsonObject]
) -> list[Any]:
    """Parse each JSON document in a text, passing every object through `hook`."""
    decoder, documents, end = json.JSONDecoder(strict=False, object_hook=hook), [], 0
    try:
        while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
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
    if kind == "FeatureCollection" or part is _FEATURE:
        return "JSONFG" if "coordRefSys" in part else "GeoJSON"
    if isinstance(features, list) and "geometryType" in part:
        return "ESRIJSON"
    if isinstance(features, list) and _FEATURE in features:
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

    parts = [
        p
        for d in _parse_documents(text, file, unlinked)
        for p in (d if isinstance(d, list) else [d])
    ]
    if len(parts) == 1:
        return json.dumps(parts[0])
    if any(part.get("crs") != parts[0].get("crs") for part in parts):
        cause = f"The parts of {file.name} are in different coordinate systems."
        raise DataError(cause, "Convert them to one.", key="path")
    features = [feature for part in parts for feature in part.get("features", [part])]
    system = {"crs": parts[0]["crs"]} if "crs" in parts[0] else {}
    return json.dumps({"type": "FeatureCollection", **system, "features": features})
