"""What a routine gives back. Writers, cache and templates know only these kinds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Literal, Protocol, Self, TypeAlias

import pandas as pd
import shapely

from ..arrays import Floats
from ..data.grid import Grid
from ..data.rows import Layer, Points
from ..errors import DataError
from ..text.phrases import suggest
from .claims import Claim, Story

COORDINATE = "coordinate"
SHARE = "share"
CHANGE = "change"
DIFFERENCE = "difference"
# On a smaller base a percentage says little.
LEAST_BASE = 20
# In a public table or layer, the column of this name says "yes" where figures are left out.
WITHHELD = "withheld"
# The name of a table's row of totals.
ALL = "(all)"


class Verdict(StrEnum):
    """What a test says of a change, in the words that files hold."""

    UP = "up"
    DOWN = "down"
    NOT_SIGNIFICANT = "not significant"
    NOT_COMPARABLE = "not comparable"
    # An operation's effect is this, and never "not significant".
    UNCLEAR = "unclear"


CHANGED = (Verdict.UP, Verdict.DOWN)


def is_marked(verdict: str, now: float, before: float) -> bool:
    """Say whether a verdict is of a change that the two counts themselves show.

    A verdict is of the daily average, which in a shorter month can go the other way.
    """
    return (verdict == Verdict.UP and now > before) or (verdict == Verdict.DOWN and now < before)


@dataclass(frozen=True)
class Value:
    """One figure, or None where it is undefined. The report lists those with a `label`.

    Some units are special: "coordinate" is a position in the working CRS, a "share" from 0 to 1 is
    shown as a percentage, and a "change" as one with its sign. `reveals` holds the counts of events
    that can be worked out from the figure; a public report makes it `withheld` if one is small.
    A p-value is `at_most` its amount if the simulations could give no smaller one. A change
    has its `Verdict` as a `flag` if it is more than the usual swings.
    """

    amount: float | int | str | None
    unit: str = ""
    label: str = ""
    reveals: tuple[float, ...] = ()
    withheld: bool = False
    at_most: bool = False
    flag: str = ""

    @classmethod
    def share_of(cls, part: float, whole: float) -> Self:
        """Give some of the events as a share of them all."""
        return cls(part / whole if whole else None, SHARE, reveals=(part, whole - part))

    def hidden(self) -> Self:
        """Give the value that stands in for this one in a public report."""
        return type(self)(None, self.unit, withheld=True)


@dataclass(frozen=True)
class Headline:
    """A figure for the top of the report, as text."""

    label: str
    figure: str
    note: str = ""


@dataclass(frozen=True)
class Change:
    """A column that the report works out from two counts, and marks by a column of verdicts.

    It is empty where the counts are not comparable, and a difference under `LEAST_BASE`.
    """

    now: str
    before: str
    verdict: str | None = None
    marked: bool = True


@dataclass(frozen=True, eq=False)
class Table:
    """Rows for a CSV file, with the units of its columns.

    The report shows the columns that have `headings`, in the first `top` rows by `order_by` of
    those that have the values in `where`. `least_p` is the smallest p-value that simulations allow.

    `groups` are headings over several columns, and `details` the headings for the appendix.
    The column `level` has 0 for a total, 1 for a plain row and 2 for a part of that. A zone's page
    takes its rows by `zone_column`. The first table that `leads` goes on the first page.
    The rows that are shown go in the order that `listing` gives for a column's texts, if any, and
    are rounded to `decimals`. `wording` has the message behind each cell that a routine phrased.
    """

    frame: pd.DataFrame
    title: str = ""
    units: dict[str, str] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    order_by: str | None = None
    top: int = 10
    where: dict[str, str | int] = field(default_factory=dict)
    least_p: float = 0.0
    note: str = ""
    groups: dict[str, str] = field(default_factory=dict)
    changes: dict[str, Change] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    level: str | None = None
    zone_column: str | None = None
    leads: bool = False
    decimals: dict[str, int] = field(default_factory=dict)
    listing: dict[str, list[str]] = field(default_factory=dict)
    wording: dict[str, str] = field(default_factory=dict)

    def matching_rows(self, where: Mapping[str, str | int] | None = None) -> pd.DataFrame:
        """Give the rows that have the values in `where`, by default the table's own."""
        frame = self.frame
        for column, value in (self.where if where is None else where).items():
            frame = frame[frame[column] == value]
        return frame

    def only(self, columns: list[str]) -> Self:
        """Keep some columns. The report shows no table whose rows the others would have chosen."""
        gone = set(self.frame.columns) - set(columns)
        if not gone:
            return self
        gone |= {n for n, c in self.changes.items() if gone & {c.now, c.before, c.verdict}}
        if gone & {self.order_by, self.level, self.zone_column, *self.where, *self.listing}:
            return type(self)(self.frame[columns], self.title, self.units)
        return replace(
            self,
            frame=self.frame[columns],
            headings={name: text for name, text in self.headings.items() if name not in gone},
            details={name: text for name, text in self.details.items() if name not in gone},
        )

    def shown_rows(self) -> pd.DataFrame:
        """Give the rows that the report prints, in order and rounded."""
        frame = self.matching_rows()
        ordered = frame.sort_values(self.order_by, kind="stable") if self.order_by else frame
        shown = ordered.head(self.top)
        for column, texts in self.listing.items():
            places = {text: place for place, text in enumerate(texts)}
            shown = shown.iloc[shown[column].map(places).argsort(kind="stable")]
        return shown.round(self.decimals) if self.decimals else shown


class Metric(Protocol):
    def between(self, origins: Floats, destinations: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Matrix:
    """The distances between two sets of points, times `scale`, computed as they are read."""

    origins: Floats
    destinations: Floats
    origin_names: list[str]
    destination_names: list[str]
    distance: Metric
    scale: float
    unit: str
    layout: Literal["wide", "long"] = "wide"

    def blocks(self) -> list[slice]:
        """Divide the rows into slices of about 250,000 distances."""
        height = max(1, 250_000 // len(self.destinations))
        return [slice(first, first + height) for first in range(0, len(self.origins), height)]

    def block(self, rows: slice = slice(None)) -> Floats:
        return self.distance.between(self.origins[rows], self.destinations) * self.scale


@dataclass(frozen=True, eq=False)
class Surface:
    """A value for each cell of a grid, with NaN for no data; with `bands`, a stack of them.

    A surface with a `center` is drawn in colours that diverge from that value: by factors if it
    holds `ratios`. One that holds natural logs names in `logs` what they are the logs of.
    `known_until` is the time of the latest event behind it, which the runner fills in.
    If it is `withheld`, its blank cells are left out of a public report.
    """

    values: Floats
    grid: Grid
    unit: str
    center: float | None = None
    ratios: bool = False
    logs: str = ""
    bands: tuple[str, ...] = ()
    known_until: str | None = None
    withheld: bool = False

    @property
    def last_band(self) -> str | None:
        return self.bands[-1] if self.bands else None

    def band(self, name: str | None) -> Self:
        """Give one band, or the surface itself if it has none and none is asked for."""
        if name is None and len(self.bands) <= 1:
            return replace(self, values=self.values.reshape(self.grid.shape), bands=())
        if name not in self.bands:
            fix = f"Set band. {suggest('', self.bands, 'bands')}"
            if not name:
                raise DataError("The surface has several bands.", fix, key="band")
            raise DataError(f"The surface has no band '{name}'.", fix, key="band")
        return replace(self, values=self.values[self.bands.index(name)], bands=())


@dataclass(frozen=True)
class Shade:
    """Colour a map by a surface: the name of one in the result, or another step's."""

    surface: str | Surface


@dataclass(frozen=True)
class Fill:
    """Colour a layer's polygons or lines by a column."""

    layer: str
    column: str
    legend: str


@dataclass(frozen=True)
class Classes:
    """Colour a layer by the classes in a column, each with its place from cold (−1) to hot (1)."""

    layer: str
    column: str
    heat: dict[str, float]


@dataclass(frozen=True)
class Outline:
    """Draw a layer's lines or borders, in a colour for each value of `color_by`.

    `dark` lines are thin and stand out on a surface. `shaded` polygons show even if tiny.
    """

    layer: str
    legend: str
    color_by: str | None = None
    dark: bool = False
    shaded: bool = False


@dataclass(frozen=True)
class Markers:
    """Mark a layer's rows, or only those whose column has a value in `where`.

    `wording` has the legend's messages for values of `color_by`. `draped` markers are small dots
    that lie on the surface, so a perspective view shows them too.
    """

    layer: str
    legend: str
    size_by: str | None = None
    color_by: str | None = None
    where: dict[str, str] = field(default_factory=dict)
    wording: dict[str, str] = field(default_factory=dict)
    draped: bool = False

    def rows_of(self, layer: Layer) -> Layer:
        """Give the rows of a layer that get a marker."""
        for column, value in self.where.items():
            layer = layer.take((layer.column(column) == value).to_numpy())
        return layer


@dataclass(frozen=True)
class Ranks:
    """Number the rows of a layer whose `column` is at most `top`.

    With a kind of `distance`, a row stands for the events within `radius` of its middle, in
    working units. A street segment with no radius stands for those that are counted on it.
    """

    layer: str
    column: str = "rank"
    top: int = 10
    distance: str | None = None
    radius: float = 0.0


Mark: TypeAlias = Shade | Fill | Classes | Outline | Markers | Ranks


@dataclass(frozen=True)
class Map:
    """A map of the study area, with its marks drawn in order."""

    title: str
    marks: tuple[Mark, ...]


@dataclass(frozen=True)
class Bars:
    """A bar chart of the rows that the report shows of a table."""

    title: str
    table: str
    category: str
    amount: str


@dataclass(frozen=True)
class Lines:
    """A line chart of some columns of a table, each with its name in the legend.

    `faint` lines are the background. `minimum_at` marks an x, and shows the valley around it on
    a logarithmic axis. `level` marks a y, and `dots` makes it a scatter plot. `band` is a low
    and a high column with their name. Rows with text in `flags` are marked on the first line.
    """

    title: str
    table: str
    x: str
    lines: dict[str, str]
    y_label: str
    x_label: str = ""
    faint: tuple[str, ...] = ()
    where: dict[str, str] = field(default_factory=dict)
    minimum_at: float | None = None
    level: float | None = None
    dots: bool = False
    band: tuple[str, str, str] | None = None
    flags: str | None = None


@dataclass(frozen=True)
class Heat:
    """A grid of a table's `amount` by two columns. Rows where `starred` is 1 get a star.

    With a `center`, the amounts are ratios, and the colours diverge from it.
    """

    title: str
    table: str
    across: str
    down: str
    amount: str
    legend: str
    center: float | None = None
    starred: str | None = None


@dataclass(frozen=True)
class ContourPlot:
    """Contours of a table's `amount`, which has a row for each pair of `x` and `y`.

    `path` is a line through pairs of x and y, whose last is marked as the one chosen.
    """

    title: str
    table: str
    x: str
    y: str
    amount: str
    x_label: str
    y_label: str
    path: tuple[tuple[float, float], ...]


Chart: TypeAlias = Map | Bars | Lines | Heat | ContourPlot


def columns_drawn(item: Chart | Mark) -> list[str]:
    """Name the columns that a chart reads from its table, or a map's mark from its layer."""
    names: list[str | None] = []
    match item:
        case Fill() | Classes() | Ranks():
            names = [item.column]
        case Outline():
            names = [item.color_by]
        case Markers():
            names = [item.size_by, item.color_by, *item.where]
        case Bars():
            names = [item.category, item.amount]
        case Lines():
            names = [item.x, *item.lines, *item.where, *(item.band or ())[:2], item.flags]
        case Heat():
            names = [item.across, item.down, item.amount, item.starred]
        case ContourPlot():
            names = [item.x, item.y, item.amount]
    return [name for name in names if name is not None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Everything that one step made.

    `findings` are messages, the most important first, and `stories` the claims for the first page.
    `points` go on to later steps and are never written.
    `chosen` holds the parameters that the routine settled for itself.
    `skipped` marks a step that had too little to go by, and passes that on to its readers.
    `basis` says which events were used, if that is not all of those given; "" says nothing.
    The runner sets `known_until` to the time of the latest event that went into the step,
    and `area` to the part of the study area that it kept to.
    """

    values: dict[str, Value] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    layers: dict[str, Layer] = field(default_factory=dict)
    surfaces: dict[str, Surface] = field(default_factory=dict)
    matrices: dict[str, Matrix] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    points: Points | None = None
    headlines: list[Headline] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    stories: Sequence[Claim | Story] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    chosen: dict[str, Any] = field(default_factory=dict)
    basis: str | None = None
    skipped: bool = False
    known_until: str | None = None
    area: shapely.Geometry | None = None

    @property
    def claims(self) -> list[Claim]:
        """The `stories`, each as a `Claim`."""
        return [told.as_claim() if isinstance(told, Story) else told for told in self.stories]
