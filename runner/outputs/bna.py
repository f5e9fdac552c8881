"""Atlas GIS boundary files (BNA), which GDAL no longer writes."""

import re

import shapely

from ...routines.model.data.columns import cell_text
from ...routines.model.data.rows import Layer


def bna_bytes(layer: Layer) -> bytes:
    """Write each shape under two names: its label or number, and its row number or value."""
    numbers = [str(row + 1) for row in range(len(layer))]
    values = layer.table["value"].map(cell_text) if "value" in layer.table else numbers
    lines = []
    for name, value, shape in zip(layer.names() or numbers, values, layer.geometry, strict=True):
        names = ",".join('"' + re.sub(r'["\r\n]', "'", text) + '"' for text in (name, value))
        for run in _runs(shape):
            lines.append(f"{names},{-len(run) if layer.shape == 'lines' else len(run)}")
            lines += [f"{x!r},{y!r}" for x, y in run]
    return "".join(f"{line}\r\n" for line in lines).encode()


def _runs(shape: shapely.Geometry) -> list[list[list[float]]]:
    parts = shapely.get_parts(shape)
    if shapely.get_dimensions(shape) < 2:
        return [shapely.get_coordinates(part).tolist() for part in parts]
    # Islands and lakes follow the first ring, each with a return to its first point.
    first, *others = (shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(parts))
    return [first + [point for ring in others for point in (*ring, first[0])]]
