"""What a section with `per` shows of a step for one zone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import shapely

from ....routines.model.contract.results import Result, Table
from ....routines.model.data.columns import in_natural_order
from ....routines.model.data.polygons import inner_points
from ...project.model import Section
from ...project.project import Project, Step

_SAME_NAMES = 0.8


@dataclass(frozen=True, eq=False)
class Zone:
    """One polygon of the input `source`, with its place in that."""

    source: str
    number: int
    name: str
    shape: shapely.Geometry


def zones_of(section: Section, project: Project, results: Mapping[str, Result]) -> list[Zone]:
    """Give the zones that a section has a page for, in natural order."""
    if section.per is None:
        return []
    source = project.id_of(section.per)
    (layer,) = results[source].layers.values()
    rows = enumerate(zip(layer.shown_names(), layer.geometry, strict=True), start=1)
    zones = [Zone(source, number, name, shape) for number, (name, shape) in rows]
    places = {name: n for n, name in enumerate(in_natural_order(zone.name for zone in zones))}
    return sorted(zones, key=lambda zone: places[zone.name])


def has_their_names(step: Step, result: Result, zones: list[Zone], project: Project) -> bool:
    """Say whether a step names these zones, and not, for example, beats that are numbered alike."""
    own = [link.source for read, link in step.links.items() if read.wanted in ("polygons", "zones")]
    columns = [t.frame[t.zone_column] for t in result.tables.values() if t.zone_column]
    if own or not columns:
        return bool(zones) and zones[0].source == (own[0] if own else project.boundary)
    # They come from a column of the events.
    theirs, its = {zone.name for zone in zones}, {n for n in columns[0] if not n.startswith("(")}
    return len(theirs & its) >= _SAME_NAMES * len(theirs | its)


def tables_in(zone: Zone, result: Result, by_name: bool) -> Iterator[Table]:
    """Yield a zone's rows: by its name where a table has a column for that, and else by place."""
    for table in (table for table in result.tables.values() if table.headings):
        frame, column = table.frame, table.zone_column
        if by_name and column is not None and (frame[column] == zone.name).any():
            rows = frame[frame[column] == zone.name]
            where = {name: value for name, value in table.where.items() if name != column}
            yield replace(table, frame=rows, where=where)
            continue
        for layer in result.layers.values():
            if list(layer.table.columns) == list(frame.columns):
                inside = shapely.intersects_xy(zone.shape, *inner_points(layer.geometry).T)
                yield replace(table, frame=layer.table[inside])
                break
