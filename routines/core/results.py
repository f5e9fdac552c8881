"""What a routine gives back. Writers, cache and templates know only these kinds."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .arrays import Floats
from .data import Layer, Points
from .grid import Grid

COORDINATE = "coordinate"
SHARE = "share"


@dataclass(frozen=True)
class Value:
    """One figure, or None where it is undefined. The report lists those with a `label`.

    Two units are special: "coordinate" is a position in the working CRS, and a "share" from 0
    to 1 is shown as a percentage.
    """

    amount: float | int | str | None
    unit: str = ""
    label: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """Rows for a CSV file, with the units of its columns.

    The report shows the columns that have `headings`, in the first `top` rows by `order_by`.
    """

    frame: pd.DataFrame
    title: str = ""
    units: dict[str, str] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    order_by: str | None = None
    top: int = 10


@dataclass(frozen=True, eq=False)
class Surface:
    """A value for each cell of a grid, with NaN for no data."""

    values: Floats
    grid: Grid
    unit: str


@dataclass(frozen=True)
class Shade:
    """Colour a map by a surface of the result."""

    surface: str


@dataclass(frozen=True)
class Fill:
    """Colour a layer's polygons by a column."""

    layer: str
    column: str
    legend: str


@dataclass(frozen=True)
class Outline:
    """Draw a layer's lines or borders, in a colour for each value of `color_by`."""

    layer: str
    legend: str
    color_by: str | None = None


@dataclass(frozen=True)
class Markers:
    """Mark a layer's rows, or only those whose column has a value in `where`."""

    layer: str
    legend: str
    size_by: str | None = None
    color_by: str | None = None
    where: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Ranks:
    """Number the rows of a layer whose `column` is at most `top`."""

    layer: str
    column: str = "rank"
    top: int = 10


@dataclass(frozen=True)
class Map:
    """A map of the study area, with its marks drawn in order."""

    title: str
    marks: tuple[Shade | Fill | Outline | Markers | Ranks, ...]


@dataclass(frozen=True)
class Bars:
    """A bar chart of the rows that the report shows of a table."""

    title: str
    table: str
    category: str
    amount: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Everything that one step made.

    `findings` are plain sentences, the most important first. `points` go on to later steps and
    are never written. `chosen` holds the parameters that the routine settled for itself.
    `skipped` marks a step that had too little to go by, and passes that on to its readers.
    """

    values: dict[str, Value] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    layers: dict[str, Layer] = field(default_factory=dict)
    surfaces: dict[str, Surface] = field(default_factory=dict)
    charts: dict[str, Map | Bars] = field(default_factory=dict)
    points: Points | None = None
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    chosen: dict[str, Any] = field(default_factory=dict)
    skipped: bool = False
