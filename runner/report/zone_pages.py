"""What a section with `per` shows of a step for one zone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import shapely

from ...routines.model.ordering import in_natural_order
from ...routines.model.polygons import inner_points
from ...routines.model.results import Result, Table
from ..project.model import Section
from ..project.project import Project


@dataclass(frozen=True, eq=False)
class Zone:
    """One polygon of the input `source`, with its place in that."""

    source: str
    number: int
    name: str
    shape: shapely.Geometry


def zones_of(section: Section, project: Project, results: Mapping[str, Result]) -> list[Zone]:
    if section.per is None:
        return []
    source = project.id_of(section.per)
    (layer,) = results[source].layers.values()
    rows = enumerate(zip(layer.names_or_numbers(), layer.geometry, strict=True), start=1)
    zones = [Zone(source, number, name, shape) for number, (name, shape) in rows]
    places = {name: n for n, name in enumerate(in_natural_order(zone.name for zone in zones))}
    return sorted(zones, key=lambda zone: places[zone.name])


def tables_in(zone: Zone, result: Result) -> Iterator[Table]:
    """Yield a zone's rows: by its name where a table has a column for that, and else by place."""
    for table in (table for table in result.tables.values() if table.headings):
        frame, column = table.frame, table.zone_column
        if column is not None and (frame[column] == zone.name).any():
            rows = frame[frame[column] == zone.name]
            where = {name: value for name, value in table.where.items() if name != column}
            yield replace(table, frame=rows, where=where)
            continue
        for layer in result.layers.values():
            if list(layer.table.columns) == list(frame.columns):
                inside = shapely.intersects_xy(zone.shape, *inner_points(layer.geometry).T)
                yield replace(table, frame=layer.table[inside])
                break
