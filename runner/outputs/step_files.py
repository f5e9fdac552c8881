"""The files of one input or step."""

import math
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...routines.model.contract.results import Result
from ...routines.model.data.study import Study
from ...routines.model.text.messages import ENGLISH
from ..project.model import OutputSettings
from ..retries import patiently
from .rasters import polygon_grid, write_raster
from .text_files import csv_bytes, json_bytes, sorted_keys
from .vectors import write_dbase, write_layer

RESULT_FORMAT = 1


def result_json(routine: str, parameters: Mapping[str, Any], result: Result) -> bytes:
    """Write a result's parameters, values, units, warnings and findings as result.json."""
    units = {name: value.unit for name, value in result.values.items()}
    units |= {name: surface.unit for name, surface in result.surfaces.items()}
    units |= {name: matrix.unit for name, matrix in result.matrices.items()}
    for name, table in result.tables.items():
        columns = [column for column in table.frame.columns if table.units.get(column)]
        units |= {f"{name}.{column}": table.units[column] for column in columns}
    withheld = [name for name, value in result.values.items() if value.withheld]
    content = {
        "format": RESULT_FORMAT,
        "routine": routine,
        "parameters": sorted_keys({**parameters, **result.chosen}),
        "values": {name: _finite_or_none(value.amount) for name, value in result.values.items()},
        "units": units,
        "warnings": ENGLISH.worded(result.warnings),
        "findings": ENGLISH.worded(result.findings),
    }
    return json_bytes(content | ({"withheld": withheld} if withheld else {}))


def _finite_or_none(amount: float | str | None) -> float | str | None:
    return None if isinstance(amount, float) and not math.isfinite(amount) else amount


def step_files(
    routine: str,
    parameters: Mapping[str, Any],
    result: Result,
    formats: OutputSettings,
    study: Study,
) -> dict[str, bytes]:
    """Give every file of a step's folder by name."""
    layers, notes = dict(result.layers), []
    with tempfile.TemporaryDirectory(prefix="crimeflow-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        for name, surface in result.surfaces.items():
            for raster in dict.fromkeys(formats.raster):
                if raster == "polygons":
                    layers[f"{name}_cells"] = polygon_grid(surface)
                else:
                    notes += write_raster(surface, folder / name, raster, study)
        for name, layer in layers.items():
            for vector in dict.fromkeys(formats.vector):
                notes += write_layer(layer, folder / name, vector, study)
        for name, table in result.tables.items():
            if "csv" in formats.table:
                (folder / f"{name}.csv").write_bytes(csv_bytes(table.frame))
            if "dbf" in formats.table:
                # A shapefile of the same name has a .dbf of its own.
                stem = f"{name}_table" if name in layers else name
                notes += write_dbase(table.frame, folder / stem)
        files = {path.name: patiently(path.read_bytes) for path in folder.iterdir()}
    if formats.styles and (result.surfaces or (result.layers and result.charts)):
        from .gis_styles import style_files  # It needs matplotlib, which is slow to import.

        files |= style_files(result, formats, study)
    noted = replace(result, warnings=result.warnings + notes)
    return dict(sorted((files | {"result.json": result_json(routine, parameters, noted)}).items()))
