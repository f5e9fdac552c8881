"""Dividing a record's events by a column or by zones, and weighing them."""

import numpy as np

from ...inference.history import Groups
from ...inference.record import Record
from ...model.arrays import Flags, Floats
from ...model.data.columns import categories, in_natural_order, written_order
from ...model.data.polygons import zone_of
from ...model.data.rows import Layer
from ...model.text.arguments import Count, Name
from ...model.text.messages import say
from ...model.text.phrases import BLANK
from ...space.zones import overlap_warnings

NO_ZONE, NO_POSITION = "(no zone)", "(no position)"
NO_PLACES = (NO_ZONE, NO_POSITION, BLANK)


def by_column(record: Record, name: str) -> Groups:
    codes, texts = categories(record.events.column(name))
    return Groups(record, codes, [text or BLANK for text in texts])


def by_zones(record: Record, zones: Layer, warnings: list[str]) -> Groups:
    """Group the events by their zone. Those in none, and those with no position, are groups too."""
    zone, texts = zone_of(zones.geometry, record.points.xy), zones.shown_names()
    warnings += overlap_warnings(zones, record.points.xy, zone)
    if (zone < 0).any():
        zone, texts = np.where(zone < 0, len(texts), zone), [*texts, NO_ZONE]
    if unplaced := record.points.n_unplaced:
        zone, texts = np.r_[zone, np.full(unplaced, len(texts))], [*texts, NO_POSITION]
    return Groups(record, zone, texts)


def without_place(zones: Groups) -> Flags:
    """Mark the events that cannot be put in a zone."""
    placeless = [code for code, name in enumerate(zones.names) if name in (NO_POSITION, BLANK)]
    return np.isin(zones.codes, placeless)


def listing(groups: Groups, column: str | None) -> list[str]:
    """Give the groups' names in the order that `derive` wrote them, or else in natural order."""
    written = None if column is None else written_order(groups.record.points.column(column))
    names = set(groups.names)
    first = [name for name in written or [] if name in names]
    return first + in_natural_order(names - set(first))


def in_order(groups: Groups, column: str | None) -> Groups:
    """Number the groups again, in the order in which the report lists them."""
    names = listing(groups, column)
    place = {name: number for number, name in enumerate(names)}
    numbers = np.array([place[name] for name in groups.names], dtype=np.int64)
    return Groups(groups.record, numbers[groups.codes], names)


def weights_of(record: Record, column: str | None, warnings: list[str]) -> Floats | None:
    """Give each event's weight, if a column is named. An empty cell weighs 0, with a warning."""
    if column is None:
        return None
    weights = record.events.numbers(column)
    if empty := int(np.isnan(weights).sum()):
        n, name = Count(empty), Name(column)
        warnings.append(
            say("{n!c:# event has|# events have} no {column}, and so no weight.", n=n, column=name)
        )
    return np.asarray(np.nan_to_num(weights))
