"""The data that routines read: points and vector layers."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Literal, Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from .arrays import Flags, Floats, Integers, Objects, Times
from .columns import as_numbers, cell_text, distinct_texts, find_column, fold
from .coverage import Coverage
from .errors import DataError
from .phrases import counted, suggest

# A row's index is its file's number times this, plus its line in that file.
LINES_PER_SOURCE = 2**40

Shape = Literal["points", "lines", "polygons"]


class Precision(IntEnum):
    """How exactly a row's time is known."""

    NONE = 0
    MONTH = 1
    DAY = 2
    CLOCK = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """Attributes that remember where they were read. `label` is the column that names a row."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    label: str | None = None
    sources: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    def _fit_table(self, length: int) -> None:
        if self.table.shape == (0, 0) and length:
            object.__setattr__(self, "table", pd.DataFrame(index=range(length)))
        if len(self.table) != length:
            raise DataError(f"There are {length} shapes but {len(self.table)} rows of attributes.")

    def take(self, rows: Flags | Integers) -> Self:
        return replace(self, table=self.table.iloc[rows])

    def column(self, name: str) -> pd.Series:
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

    def origin(self, row: int) -> str:
        if not self.sources:
            return f"row {row + 1}"
        source, line = divmod(int(self.table.index[row]), LINES_PER_SOURCE)
        return f"{self.sources[source]} {line}"

    def cite(self, name: str, faulty: Flags) -> str:
        """Point to the first of some cells, for a message."""
        first, others = int(faulty.argmax()), int(faulty.sum()) - 1
        more = f" (and {counted(others, 'more row')} like it)" if others else ""
        return f"{self.origin(first)} has '{cell_text(self.column(name).iloc[first])}'{more}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Points(Rows):
    """Events: an (n, 2) array of working coordinates, attributes and optional local times.

    `filters` are the phrases of the selections that led here, such as "in July 2019".
    `end` is the latest time at which each can have happened, or NaT.
    `confined_to` names the part of the study area that one of them kept, if any did.
    """

    xy: Floats
    time: Times | None = None
    precision: NDArray[np.int8] | None = None
    end: Times | None = None
    coverage: Coverage | None = None
    filters: tuple[str, ...] = ()
    confined_to: str | None = None

    def __post_init__(self) -> None:
        xy = np.asarray(self.xy, dtype=np.float64)
        xy = xy if xy.size else xy.reshape(0, 2)
        if xy.ndim != 2 or xy.shape[1] != 2 or not np.isfinite(xy).all():
            raise DataError("Points need two finite coordinates each, as an (n, 2) array.")
        object.__setattr__(self, "xy", xy)
        self._fit_table(len(xy))
        if self.time is not None:
            time = np.asarray(self.time, dtype="datetime64[s]")
            object.__setattr__(self, "time", time)
            if self.precision is None:
                precision = np.where(np.isnat(time), Precision.NONE, Precision.CLOCK)
                object.__setattr__(self, "precision", precision.astype(np.int8))

    def take(self, rows: Flags | Integers) -> Self:
        return replace(
            self,
            xy=self.xy[rows],
            table=self.table.iloc[rows],
            time=None if self.time is None else self.time[rows],
            end=None if self.end is None else self.end[rows],
            precision=None if self.precision is None else self.precision[rows],
        )

    def measured_coverage(self) -> Coverage | None:
        """Work out which days these events cover, taking them for a whole input."""
        if self.time is None or self.precision is None or not self.precision.any():
            return None
        known = self.precision > Precision.NONE
        return Coverage.of(self.time[known], self.precision[known] == Precision.MONTH)

    def as_layer(self) -> "Layer":
        geometry = shapely.points(self.xy)
        return Layer(
            geometry=geometry,
            table=self.table,
            label=self.label,
            sources=self.sources,
            shape="points",
        )

    def describe(self) -> str:
        return " ".join([counted(len(self), "event"), *self.filters])


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer(Rows):
    """Shapely geometries of one `shape` in working coordinates, with their attributes."""

    geometry: Objects
    shape: Shape = "polygons"
    known_until: str | None = None

    def __post_init__(self) -> None:
        geometry = np.empty(len(self.geometry), dtype=object)
        geometry[:] = list(self.geometry)
        object.__setattr__(self, "geometry", geometry)
        self._fit_table(len(geometry))

    def take(self, rows: Flags | Integers) -> Self:
        return replace(self, geometry=self.geometry[rows], table=self.table.iloc[rows])

    def centroids(self) -> Points:
        xy = shapely.get_coordinates(shapely.centroid(self.geometry))
        return Points(xy=xy, table=self.table, label=self.label, sources=self.sources)


def timed(points: Points, needed: Precision, warnings: list[str]) -> Points:
    """Keep the events whose time is known exactly enough, and count the others."""
    known = times_of(points)[1] >= needed
    lacking = {Precision.CLOCK: "time of day", Precision.DAY: "day of the month"}.get(
        needed, "time"
    )
    if len(points) and not known.any():
        raise DataError(
            f"No event has a {lacking}.", "Add its column to the input's time:.", key="points"
        )
    if not known.all():
        warnings.append(f"Left out {counted(int((~known).sum()), 'event')} with no {lacking}.")
    return points.take(known)


def times_of(points: Points) -> tuple[Times, NDArray[np.int8]]:
    """Give the events' times, and how exact each is."""
    if points.time is None or points.precision is None:
        raise DataError(
            "These points have no time.", "Name the time column with time: on the input."
        )
    return points.time, points.precision


def row_keys(rows: Rows, column: str) -> pd.Index:
    codes, texts = distinct_texts(rows.column(column))
    return pd.Index([fold(text) for text in texts], dtype="str")[codes]


def coordinates_of(data: Rows) -> Floats:
    if isinstance(data, Points):
        return data.xy
    assert isinstance(data, Layer)
    return np.asarray(shapely.get_coordinates(data.geometry))
