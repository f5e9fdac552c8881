"""The data that routines read: points and vector layers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any, Literal, Self, TypeVar, get_args

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Integers, Objects, Times, whole_rows
from ..errors import DataError
from ..text.arguments import Cell, Count, Listed
from ..text.messages import Message, say
from ..text.periods import Period
from ..text.phrases import suggest
from ..text.terms import row_origin
from .columns import as_numbers, cell_text, distinct_texts, find_column, fold
from .coverage import Coverage, Gaps

# A row's index is its file's number times this, plus its line in that file.
LINES_PER_SOURCE = 2**40
_TIME_FIELDS = ("time", "precision", "end", "hour_only")

_Events = TypeVar("_Events", bound="Events")
Shape = Literal["points", "lines", "polygons"]
# In the order of their dimensions.
_SHAPES: tuple[Shape, ...] = get_args(Shape)


class Precision(IntEnum):
    """How exactly a row's time is known."""

    NONE = 0
    MONTH = 1
    DAY = 2
    CLOCK = 3


# What a public report says of a selection that it cannot name.
A_SELECTION = say("in a selection")
TIME_PARTS = {
    Precision.MONTH: say("time"),
    Precision.DAY: say("day of the month"),
    Precision.CLOCK: say("time of day"),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """Attributes that remember where they were read. `label` is the column that names a row.

    `sources` has each file's name and its word for a row, such as ("crimes.csv", "line").
    """

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    label: str | None = None
    sources: tuple[tuple[str, str] | str, ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    def _fit_table(self, length: int) -> None:
        """Check that the table has a row for each shape, or make an empty one that does."""
        if self.table.shape == (0, 0) and length:
            object.__setattr__(self, "table", pd.DataFrame(index=range(length)))
        if len(self.table) != length:
            raise DataError(f"There are {length} shapes but {len(self.table)} rows of attributes.")

    def take(self, rows: Flags | Integers) -> Self:
        return replace(self, table=self.table.iloc[rows])

    def only(self, columns: list[str]) -> Self:
        label = self.label if self.label and find_column(self.label, columns) else None
        return replace(self, table=self.table[columns], label=label)

    def column(self, name: str) -> pd.Series:
        """Find a column by its name, whatever its case. A missing one is an error."""
        names = [str(column) for column in self.table.columns]
        found = find_column(name, names)
        if found is None:
            raise DataError(f"There is no column '{name}'.", suggest(name, names, "columns"))
        return self.table.iloc[:, names.index(found)]

    def numbers(self, name: str) -> Floats:
        """Read a column as numbers, with NaN for an empty cell. Other text is an error."""
        numbers, unreadable = as_numbers(self.column(name))
        if unreadable.any():
            raise DataError(
                f"Column '{name}' must hold numbers, but {self.cite(name, unreadable)}.",
                "Write a number or nothing in each cell. If that is a number, add 'decimal: "
                "comma' or 'decimal: point' to the input.",
            )
        return numbers

    def names(self) -> list[str] | None:
        """Give each row's name, if a column names them."""
        if self.label is None:
            return None
        codes, texts = distinct_texts(self.column(self.label))
        return [texts[code] for code in codes]

    def names_or_numbers(self) -> list[str]:
        return self.names() or [str(row + 1) for row in range(len(self))]

    def shown_names(self) -> list[str]:
        """Give each row's name, or its number where the name is blank."""
        return [name or str(row + 1) for row, name in enumerate(self.names_or_numbers())]

    def origin(self, row: int) -> Message:
        """Say where a row was read, as in "crimes.csv line 12"."""
        if not self.sources:
            return row_origin(None, "row", row + 1)
        number, line = divmod(int(self.table.index[row]), LINES_PER_SOURCE)
        source = self.sources[number]
        file, counted_as = (None, source) if isinstance(source, str) else source
        return row_origin(file, counted_as, line)

    def first_of(self, flags: Flags) -> Message:
        """Say where the first of some rows was read."""
        return self.origin(int(flags.argmax()))

    def cite(self, name: str, faulty: Flags) -> Message:
        """Quote the first of a column's faulty cells with its row, and count the others."""
        others = int(faulty.sum()) - 1
        return say(
            "{row} has '{cell}'[ (and {others:# more row|# more rows} like it)]",
            row=self.first_of(faulty),
            cell=Cell(cell_text(self.column(name).iloc[int(faulty.argmax())])),
            others=Count(others) if others else None,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Events(Rows):
    """Attributes and optional local times, with no regard to position.

    `filters` are the phrases of the selections that led here, such as "in July 2019".
    `end` is the latest time at which each can have happened, or NaT.
    `hour_only` is the hour, or −1, of an event whose month is known but not its day.
    """

    time: Times | None = None
    precision: NDArray[np.int8] | None = None
    end: Times | None = None
    hour_only: NDArray[np.int8] | None = None
    coverage: Coverage | None = None
    filters: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.time is not None:
            time = np.asarray(self.time, dtype="datetime64[s]")
            object.__setattr__(self, "time", time)
            if self.precision is None:
                precision = np.where(np.isnat(time), Precision.NONE, Precision.CLOCK)
                object.__setattr__(self, "precision", precision.astype(np.int8))

    def take(self, rows: Flags | Integers) -> Self:
        return replace(self, **self._rows(rows))

    def _rows(self, rows: Flags | Integers) -> dict[str, Any]:
        """Give the table and the time fields of some rows, by the fields' names."""
        arrays = {name: getattr(self, name) for name in _TIME_FIELDS}
        taken = {name: array[rows] for name, array in arrays.items() if array is not None}
        return taken | {"table": self.table.iloc[rows]}

    def followed_by(self, others: "Events | None") -> "Events":
        """Give these events and then the others, as one set without positions."""
        own = {field.name: getattr(self, field.name) for field in fields(Events)}
        if others is not None and len(others):
            own["table"] = pd.concat([self.table, others.table]) if len(self) else others.table
            for name in (name for name in _TIME_FIELDS if own[name] is not None):
                own[name] = np.concatenate([own[name], getattr(others, name)])
        return Events(**own)

    def placed(self, has_position: Flags, xy: Floats) -> "Points":
        """Give some of these events their positions, in order. The rest are `unplaced`."""
        whole = has_position.all()
        own = {field.name: getattr(self, field.name) for field in fields(Events)}
        unplaced = None if whole else Events(**own | self._rows(~has_position))
        return Points(**own if whole else own | self._rows(has_position), xy=xy, unplaced=unplaced)

    def measured_coverage(self, gaps: Gaps = "auto") -> Coverage | None:
        """Work out which days these events cover, taking them for a whole input."""
        if self.time is None or self.precision is None or not self.precision.any():
            return None
        known = self.precision > Precision.NONE
        return Coverage.of(self.time[known], self.precision[known] == Precision.MONTH, gaps)

    def describe(self, with_count: bool = True) -> Message:
        """Name these events in a phrase, such as "12 events in July 2019"."""
        filters = described(self.filters)
        if not with_count:
            return say("events[ {filters}]", filters=filters)
        return say("{n:# event|# events}[ {filters}]", n=Count(len(self)), filters=filters)

    def filters_apart_from(self, period: Period) -> tuple[str, ...]:
        """Give the phrases of the selections, less the one that names this period."""
        return tuple(
            phrase
            for phrase in self.filters
            if not (isinstance(phrase, Message) and phrase.arguments.get("period") == period)
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Points(Events):
    """Events with an (n, 2) array of working coordinates.

    `unplaced` are those that go with them but have no position: they belong in totals, and `len`
    and `take` leave them out. `confined_to` names the part of the study area that a selection
    kept, if any did, and `area` is its shape, if later steps are to keep to it.
    `piled_at` is a position that may be a geocoder's default.
    `shapes` are the polygons that the points stand for, if they are centroids.
    """

    xy: Floats
    unplaced: Events | None = None
    confined_to: str | None = None
    area: shapely.Geometry | None = None
    piled_at: tuple[float, float] | None = None
    shapes: Objects | None = None

    def __post_init__(self) -> None:
        xy = np.asarray(self.xy, dtype=np.float64)
        xy = xy if xy.size else xy.reshape(0, 2)
        if xy.ndim != 2 or xy.shape[1] != 2 or not np.isfinite(xy).all():
            raise DataError("Points need two finite coordinates each, as an (n, 2) array.")
        object.__setattr__(self, "xy", xy)
        self._fit_table(len(xy))
        super().__post_init__()

    def take(self, rows: Flags | Integers) -> Self:
        shapes = None if self.shapes is None else self.shapes[rows]
        return replace(self, **self._rows(rows), xy=self.xy[rows], unplaced=None, shapes=shapes)

    @property
    def n_unplaced(self) -> int:
        return 0 if self.unplaced is None else len(self.unplaced)

    def with_unplaced(self) -> Events:
        """Give all the events, first those that have a position."""
        return self.followed_by(self.unplaced)

    def keep(self, flags: Flags) -> Self:
        """Keep the flagged events. There is a flag for each of `with_unplaced()`."""
        unplaced = None if self.unplaced is None else self.unplaced.take(flags[len(self) :])
        return replace(self.take(flags[: len(self)]), unplaced=unplaced)

    def without(self, dropped: Flags) -> Self:
        """Drop some of the events that have a position."""
        return replace(self.take(~dropped), unplaced=self.unplaced)

    def unplace(self, lost: Flags) -> Self:
        """Take the position from some events."""
        return replace(self.take(~lost), unplaced=self.take(lost).followed_by(self.unplaced))

    def as_layer(self) -> "Layer":
        return Layer(
            geometry=shapely.points(self.xy),
            table=self.table,
            label=self.label,
            sources=self.sources,
            shape="points",
            n_unplaced=self.n_unplaced,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer(Rows):
    """Shapely geometries of one `shape` in working coordinates, with their attributes.

    A layer that holds only points, or no more than lines, takes that `shape` if it is left at the
    default. `n_unplaced` is the number of further rows that have no position, if these were points.
    """

    geometry: Objects
    shape: Shape = "polygons"
    known_until: str | None = None
    n_unplaced: int = 0

    def __post_init__(self) -> None:
        geometry = np.empty(len(self.geometry), dtype=object)
        geometry[:] = list(self.geometry)
        object.__setattr__(self, "geometry", geometry)
        self._fit_table(len(geometry))
        dimension = shapely.get_dimensions(geometry[~shapely.is_empty(geometry)]).max(initial=-1)
        if self.shape not in _SHAPES or dimension > _SHAPES.index(self.shape):
            cause = f"A layer of the shape '{self.shape}' cannot hold {_SHAPES[dimension]}."
            raise DataError(cause, f"Give it shape='{_SHAPES[dimension]}'.")
        if self.shape == "polygons" and dimension >= 0:
            object.__setattr__(self, "shape", _SHAPES[dimension])

    def take(self, rows: Flags | Integers) -> Self:
        return replace(self, geometry=self.geometry[rows], table=self.table.iloc[rows])

    def centroids(self) -> Points:
        xy = shapely.get_coordinates(shapely.centroid(self.geometry))
        shapes = self.geometry if self.shape == "polygons" else None
        return Points(
            xy=xy, table=self.table, label=self.label, sources=self.sources, shapes=shapes
        )


def hours_of(events: Events) -> Integers:
    """Give each event's hour of the day, or −1 where that is not known."""
    times, precision = times_of(events)
    otherwise = -1 if events.hour_only is None else events.hour_only
    hours = times.astype(np.int64) // 3600 % 24
    return np.where(precision == Precision.CLOCK, hours, otherwise).astype(np.int64)


def unplaced_warnings(count: int) -> list[str]:
    return [say("Left out {n:# event|# events} with no position.", n=Count(count))] if count else []


def pile_warnings(points: Points) -> list[str]:
    """Warn if some events are at a likely default geocode, which would pass for a hot spot."""
    if points.piled_at is None or not (n := int(whole_rows(points.xy == points.piled_at).sum())):
        return []
    warning = say(
        "{n!c:# event is|# events are} at one location that may be a default geocode, and no "
        "real hot spot.",
        n=Count(n),
    )
    return [warning]


def described(filters: Sequence[str]) -> Listed | None:
    """Put the phrases of selections in a row. Without one, a part would pass for the whole."""
    return Listed(filters, "space", otherwise=A_SELECTION) if filters else None


def counted_points(count: int, is_baseline: bool) -> Message:
    if is_baseline:
        return say("{n:# baseline point|# baseline points}", n=Count(count))
    return say("{n:# event|# events}", n=Count(count))


def timed(points: _Events, needed: Precision, warnings: list[str]) -> _Events:
    """Keep the events whose time is known exactly enough, and count the others."""
    known = times_of(points)[1] >= needed
    if len(points) and not known.any():
        fix = "Add its column to the input's time:."
        raise DataError(f"No event has a {TIME_PARTS[needed]}.", fix, key="points")
    warnings += lacking_warnings(~known, needed)
    return points.take(known)


def lacking_warnings(left_out: Flags, needed: Precision) -> list[str]:
    """Warn of the events that were left out because their time is not exact enough."""
    if not (count := int(left_out.sum())):
        return []
    part = TIME_PARTS[needed]
    return [say("Left out {n:# event|# events} with no {part}.", n=Count(count), part=part)]


def times_of(points: Events) -> tuple[Times, NDArray[np.int8]]:
    """Give the events' times, and how exact each is."""
    if points.time is None or points.precision is None:
        fix = "Name the time column with time: on the input."
        raise DataError("These points have no time.", fix)
    return points.time, points.precision


def row_keys(rows: Rows, column: str) -> pd.Index:
    """Give a column's cells as keys for a join, whatever their case and stray spaces."""
    codes, texts = distinct_texts(rows.column(column))
    return pd.Index([fold(text) for text in texts], dtype="str")[codes]


def coordinates_of(data: Rows) -> Floats:
    if isinstance(data, Points):
        return data.xy
    assert isinstance(data, Layer)
    return np.asarray(shapely.get_coordinates(data.geometry))
