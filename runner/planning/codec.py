"""Results as plain data: JSON, NumPy arrays and Arrow tables. Decoding runs no stored code."""

import dataclasses
import io
import json
from datetime import date, datetime, time
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from ...routines.model.contract import claims, results
from ...routines.model.data import coverage, grid, landmarks, network, rows, study
from ...routines.model.text import arguments, periods, units
from ...routines.model.text.messages import Message
from ...routines.space import distance
from ..inputs import study_area
from ..inputs.formats import sheet

Blobs = dict[str, bytes]

_MODULES = (
    *(arguments, claims, coverage, distance, grid, landmarks, network),
    *(periods, results, rows, sheet, study, study_area, units),
)
# The only classes that decoding can make.
_CLASSES: dict[str, type] = {
    name: found
    for module in _MODULES
    for name, found in vars(module).items()
    if isinstance(found, type) and (dataclasses.is_dataclass(found) or issubclass(found, Enum))
}
_TIMES: dict[str, type[date | time]] = {"datetime": datetime, "date": date, "time": time}


def encode(value: object) -> Blobs:
    """Turn a value into named pieces of bytes: JSON as "root", and the arrays that it names."""
    blobs: Blobs = {}
    blobs["root"] = json.dumps(_flatten(value, blobs)).encode()
    return blobs


def decode(blobs: Blobs) -> Any:
    return _restore(json.loads(blobs["root"]), blobs)


def _flatten(value: object, blobs: Blobs) -> Any:
    """Turn a value into JSON: a scalar, or a tag and its content. Bulk data goes into `blobs`."""

    def stored(content: bytes) -> str:
        blobs[name := str(len(blobs))] = content
        return name

    match value:
        case np.generic():
            return value.item()
        case Enum() if _CLASSES.get(type(value).__name__) is type(value):
            return ["enum", [type(value).__name__, value.value]]
        case Message():
            return ["message", _flatten(value.parts, blobs)]
        case datetime() | date() | time():
            kind = next(name for name, kind in _TIMES.items() if isinstance(value, kind))
            return [kind, value.isoformat()]
        case None | bool() | int() | float() | str():
            return value
        case list() | tuple():
            tag = "list" if isinstance(value, list) else "tuple"
            return [tag, [_flatten(item, blobs) for item in value]]
        case dict():
            return ["dict", {key: _flatten(item, blobs) for key, item in value.items()}]
        case bytes():
            return ["bytes", stored(value)]
        case np.ndarray() if value.dtype == object:
            shapes = pa.array(shapely.to_wkb(value), pa.large_binary())
            return ["shapes", stored(_arrow_bytes(pa.table({"wkb": shapes})))]
        case np.ndarray():
            np.save(buffer := io.BytesIO(), value, allow_pickle=False)
            return ["array", stored(buffer.getvalue())]
    if isinstance(value, shapely.Geometry):
        return ["shape", stored(value.wkb)]
    if isinstance(value, pd.DataFrame):
        table = pa.Table.from_pandas(value, preserve_index=True, nthreads=1)
        return ["frame", stored(_arrow_bytes(table))]
    if _CLASSES.get(type(value).__name__) is type(value) and dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return [type(value).__name__, _flatten(fields, blobs)]
    raise TypeError(f"A result cannot hold a {type(value).__name__}.")


def _restore(flat: Any, blobs: Blobs) -> Any:
    """Rebuild the value that `_flatten` turned into JSON and blobs."""
    if not isinstance(flat, list):
        return flat
    tag, content = flat
    match tag:
        case "list":
            return [_restore(item, blobs) for item in content]
        case "tuple":
            return tuple(_restore(item, blobs) for item in content)
        case "dict":
            return {key: _restore(item, blobs) for key, item in content.items()}
        case "enum":
            return _CLASSES[content[0]](content[1])
        case "message":
            return Message(*_restore(content, blobs))
        case "datetime" | "date" | "time":
            return _TIMES[tag].fromisoformat(content)
        case "bytes":
            return blobs[content]
        case "shapes":
            return shapely.from_wkb(pa.ipc.open_stream(blobs[content]).read_all()["wkb"].to_numpy())
        case "array":
            return np.load(io.BytesIO(blobs[content]), allow_pickle=False)
        case "shape":
            return shapely.from_wkb(blobs[content])
        case "frame":
            return pa.ipc.open_stream(blobs[content]).read_all().to_pandas(use_threads=False)
    return _CLASSES[tag](**_restore(content, blobs))


def _arrow_bytes(table: pa.Table) -> bytes:
    # Always one batch: without any, an empty table would lose its categories.
    batch = pa.record_batch([column.combine_chunks() for column in table.columns], table.schema)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue())
