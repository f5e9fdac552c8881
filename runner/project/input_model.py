"""The keys of an input, with those of the columns that it derives."""

import codecs
import math
import zoneinfo
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_serializer,
    model_validator,
)

from ...routines.model.contract.conditions import Condition
from ...routines.model.contract.fields import OneOrMany, ShareOrZero
from ...routines.model.contract.routine import Settings
from ...routines.model.data.columns import find_column, fold
from ...routines.model.errors import DataError
from ...routines.model.text.messages import say
from ...routines.model.text.periods import Period
from ...routines.model.text.phrases import closest
from ...routines.model.text.units import LengthUnit

_Values = Annotated[OneOrMany[str], Field(min_length=1)]
LOCAL = "local"

DateOrder = Literal["ymd", "dmy", "mdy"]


class Derivation(Settings):
    """A new column. Case never matters, `*` stands for any text, and the first match wins."""

    model_config = ConfigDict(serialize_by_alias=True)

    source: str = Field(alias="from", description="The column to read.")
    groups: dict[str, _Values] = Field(
        default={},
        description="The values in each group, in the order to show them; `''` is an empty cell.",
    )
    numbers: dict[str, float] = Field(default={}, description="Or the number for each value.")
    otherwise: str | None = Field(
        default=None,
        alias="else",
        description="The group or number of any other value. Without it, one stops the run.",
    )

    @model_validator(mode="after")
    def _check_sense(self) -> Self:
        if bool(self.groups) == bool(self.numbers):
            raise DataError(
                "A derived column needs either 'groups' or 'numbers'.",
                "Write 'groups: {Violent: [Assault, Robbery]}' or 'numbers: {Assault: 10}'.",
            )
        if "otherwise" in self.model_fields_set and not (self.otherwise or "").strip():
            raise DataError("'else' has no value.", "Give it one, or remove the key.", key="else")
        if self.numbers and self.otherwise is not None and not _is_finite_number(self.otherwise):
            cause = f"With 'numbers', 'else' takes a number, not '{self.otherwise}'."
            raise DataError(cause, "Write a plain number, such as 1.", key="else")
        if any(not name.strip() for name in self.groups):
            raise DataError("A group has no name.", "Give it one, such as Unknown.", key="groups")
        refuse_same_names(self.groups, key="groups")
        refuse_same_names(self.numbers, key="numbers")
        return self

    @field_serializer("groups", "numbers", when_used="json")
    def _in_order(self, entries: Mapping[str, object]) -> list[dict[str, object]]:
        """Write a mapping as a list, since its order matters and cache keys would sort it."""
        return [{name: entry} for name, entry in entries.items()]


def _is_finite_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def refuse_same_names(names: Mapping[str, object], key: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(fold(name), name)) != name:
            cause = f"'{first}' and '{name}' are the same, since case and spaces never matter."
            raise DataError(cause, "Remove or rename one of them.", key=key)


def derivation_order(name: str, derive: Mapping[str, Derivation]) -> list[str]:
    """Give the derived columns that must be made for a column, the first to make first."""
    needed: list[str] = []
    while (found := find_column(name, derive)) is not None:
        if found in needed:
            fix = "Give it a new name, and make it from a column of the file."
            raise DataError(f"The derived column '{found}' is made from itself.", fix, key="derive")
        needed.insert(0, found)
        name = derive[found].source
    return needed


def root_column(name: str, derive: Mapping[str, Derivation]) -> str:
    """Give the column that a derived one comes from in the end. Any other is its own root."""
    needed = derivation_order(name, derive)
    return derive[needed[0]].source if needed else name


def known_crs(text: str) -> str:
    """Give back the name of a CRS for maps, or "local", and refuse any other text."""
    if text.lower() == LOCAL:
        return LOCAL
    import pyproj  # Slow to import, and `--help` never needs it.

    fix = "Write an EPSG code, such as EPSG:4326 for longitude and latitude, or local."
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise DataError(f"'{text}' is not a known coordinate system.", fix) from None
    if not (crs.is_geographic or crs.is_projected):
        raise DataError(f"'{text}' ({crs.name}) is not a coordinate system for maps.", fix)
    return text


def _known_timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        match = closest(name, sorted(zoneinfo.available_timezones()))
        fix = f"Did you mean '{match}'?" if match else "Write a name such as America/Toronto."
        raise DataError(f"'{name}' is not a known time zone.", fix) from None
    return name


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except (LookupError, ValueError):
        fix = "Write, for example, utf-8, or cp1252 for Western Windows."
        raise DataError(f"'{name}' is not a known text encoding.", fix) from None
    return codecs.lookup(name).name


def _variable_name(name: str) -> str:
    if not (name.isascii() and name.isidentifier()):
        fix = (
            "Keep the URL out of the project: put it in a variable such as CRIME_DB, and name that."
        )
        raise DataError("This is not the name of an environment variable.", fix)
    return name


Crs = Annotated[str, AfterValidator(known_crs)]


class TimeParts(Settings):
    """A time spread over several columns."""

    year: str = Field(description="The column of years.")
    month: str = Field(description="The column of months.")
    day: str | None = Field(default=None, description="The column of days.")
    hour: str | None = Field(default=None, description="The column of hours.")
    minute: str | None = Field(default=None, description="The column of minutes.")

    @model_validator(mode="after")
    def _check_no_gap(self) -> Self:
        if self.minute and not self.hour:
            raise DataError("There are minutes but no hours.", "Name the column of hours too.")
        return self


Time = Annotated[
    Annotated[OneOrMany[str], Field(min_length=1, max_length=2), Tag("(columns)")]
    | Annotated[TimeParts, Tag("(parts)")],
    Discriminator(lambda time: "(parts)" if isinstance(time, Mapping | TimeParts) else "(columns)"),
]


GapsField = Annotated[
    Annotated[Literal["auto", "none"], Tag("(word)")]
    | Annotated[OneOrMany[Period], Tag("(periods)")],
    Discriminator(
        lambda gaps: "(word)" if isinstance(gaps, str) and gaps.isalpha() else "(periods)"
    ),
]


class Join(Settings):
    """Columns to bring in from a plain table."""

    table: str = Field(description="The id of the input that holds the table.")
    key: str = Field(description="The column to match rows on.")
    table_key: str | None = Field(default=None, description="Its name in the table, if different.")


class Sql(Settings):
    """A query to a database."""

    url_from: Annotated[str, AfterValidator(_variable_name)] = Field(
        description="The environment variable that holds the database's URL."
    )
    query: str = Field(description="One SELECT. `$variables` are not filled in here.")
    parameters: dict[str, str] = Field(default={}, description="The value of each `:name` in it.")


class Expect(Settings):
    """What must be true of an input for the run to go on."""

    min_rows: int | None = Field(default=None, ge=0, description="The fewest usable rows.")
    max_dropped: ShareOrZero | None = Field(
        default=None,
        description="The greatest share dropped, apart from by `where` and `unique_by`.",
    )
    max_at_one_location: ShareOrZero | None = Field(
        default=None, description="The greatest share at any one location."
    )
    newest: Period | None = Field(
        default=None, description="Some date must be in this day or month, or later."
    )
    unique: OneOrMany[str] = Field(default=[], description="Columns that together never repeat.")
    values: dict[str, OneOrMany[str]] = Field(
        default={}, description="The values that each column may hold; `''` allows an empty cell."
    )


class InputSettings(Settings):
    """A file of points or polygons, or a plain table."""

    path: OneOrMany[str] = Field(default=[], description="A file, a glob or a list of them.")
    sql: Sql | None = Field(default=None, description="Or a query to a database.")
    x: str | None = Field(default=None, description="The column of eastings or longitudes.")
    y: str | None = Field(default=None, description="The column of northings or latitudes.")
    geometry: str | None = Field(
        default=None, description="Or a column of shapes as WKT, or of `(latitude, longitude)`."
    )
    coordinate_order: Literal["lat_lon", "lon_lat"] | None = Field(
        default=None,
        description="Which comes first where `geometry` holds pairs of numbers. On a grid, "
        "`lon_lat` is x and then y.",
    )
    crs: Crs | None = Field(
        default=None,
        description="The coordinate system, such as `EPSG:4326`, or `local` for a plane with no "
        "place on Earth. A GIS file has its own.",
    )
    units: LengthUnit | None = Field(default=None, description="The unit of `crs: local`.")
    time: Time | None = Field(
        default=None, description="A column, `[date, clock]`, or a column for each part."
    )
    end_time: Time | None = Field(
        default=None, description="In the same forms: the latest that each event can have happened."
    )
    timezone: Annotated[str, AfterValidator(_known_timezone)] | None = Field(
        default=None, description="Times that carry an offset become local time in this zone."
    )
    date_order: DateOrder | None = Field(
        default=None, description="Needed when no date in the column shows which part is the day."
    )
    rename: dict[str, str] = Field(
        default={}, description="The new name of each column, where a file has the old one."
    )
    derive: dict[str, Derivation] = Field(
        default={}, description="New columns, such as groups of offences or their harm."
    )
    where: dict[str, Condition] = Field(
        default={}, description="Keep only the rows that meet these conditions, as in `select`."
    )
    unique_by: OneOrMany[str] = Field(
        default=[], description="Keep only the first row of each value of these columns."
    )
    unplaced: Literal["drop", "count"] = Field(
        default="drop",
        description="`count` keeps events with no usable position in every total, and leaves them "
        "only off the maps. It is the default of `version: 2`.",
    )
    gaps: GapsField = Field(
        default="auto",
        description="The days that are missing from the data: `auto`, `none`, or their periods.",
    )
    label: str | None = Field(
        default=None, description="The column that names a row; for polygons, `name` by default."
    )
    join: OneOrMany[Join] = Field(default=[], description="Tables whose columns to add.")
    layer: str | None = Field(
        default=None,
        description="Which layer or file, of several in a GIS or zip file. `*.shp` works too.",
    )
    sheet: str | None = Field(default=None, description="The sheet, if a workbook has several.")
    header_line: int | None = Field(
        default=None, ge=1, le=1000, description="The line of the column names; found by default."
    )
    columns: list[str] = Field(default=[], description="The names, for a file with no header.")
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="Needed when nothing in the file shows what 1,234 or 1.234 means."
    )
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        default=None, description="The text encoding, if it is not UTF-8 or UTF-16."
    )
    delimiter: Literal[",", ";", "|", "tab"] | None = Field(
        default=None, description="What separates the columns; found from the header by default."
    )

    expect: Expect = Field(default=Expect(), description="Stop the run unless this holds.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.path) == (self.sql is not None):
            raise DataError("An input needs either 'path' or 'sql'.", "Name its file with 'path:'.")
        if self.columns and self.header_line:
            cause = "columns is for a file with no header."
            raise DataError(cause, "Remove it or header_line.", key="columns")
        needing_time = {
            "end_time": self.end_time,
            "expect.newest": self.expect.newest,
            "gaps": self.gaps != "auto",
        }
        for key, given in needing_time.items():
            if given and not self.time:
                fix = "Name its date column with 'time:'."
                raise DataError("This input has no time.", fix, key=key)
        return self

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.x is None) != (self.y is None):
            given = "x" if self.x else "y"
            raise DataError("x and y go together.", "Name both columns.", key=given)
        if self.x is not None and self.x == self.y:
            raise DataError("x and y name the same column.", "Name both columns.", key="y")
        if self.x and self.geometry:
            raise DataError("There is both x and geometry.", "Remove one.", key="geometry")
        if self.coordinate_order and not self.geometry:
            cause = "coordinate_order is for a column that holds both coordinates."
            fix = "Remove it, or name that column with geometry."
            raise DataError(cause, fix, key="coordinate_order")
        if (self.x or self.geometry) and self.crs is None:
            raise DataError(
                "This input does not say what its coordinates mean.",
                "Add 'crs: EPSG:4326' for longitude and latitude, or the EPSG code of your grid.",
            )
        if (self.crs == LOCAL) != (self.units is not None):
            fix = "Write 'crs: local, units: m', or give a real crs, which has its own unit."
            raise DataError("units and 'crs: local' go together.", fix, key="crs")
        return self

    @model_validator(mode="after")
    def _check_derived(self) -> Self:
        refuse_same_names(self.derive, key="derive")
        for name in self.derive:
            derivation_order(name, self.derive)  # It refuses a column that is made from itself.
        return self

    @property
    def time_columns(self) -> list[str]:
        if isinstance(self.time, TimeParts):
            return list(self.time.model_dump(exclude_none=True).values())
        return self.time or []

    @property
    def named_columns(self) -> list[str]:
        """The columns of the file that these keys name, by which its header line is recognised."""
        place = filter(None, (self.x, self.y, self.geometry))
        # With a join, a derived column can come from the other table.
        derived = () if self.join else self.derive
        used = (root_column(name, self.derive) for name in (*self.unique_by, *self.where, *derived))
        return [*place, *self.time_columns, *dict.fromkeys(used), *self.rename]


# The values that every input gives, which account for its rows.
DROP_REASONS = {
    "dropped_by_where": say("values that the project leaves out"),
    "dropped_duplicate": say("a repeated id"),
    "dropped_no_position": say("no position"),
    "dropped_unreadable_position": say("a position that is not a number"),
    "dropped_zero_position": say("a stand-in position such as 0, 0"),
    "dropped_impossible_position": say("a position that is not on the map"),
    "dropped_outside_boundary": say("a position outside the boundary"),
}
DROPPED_ON_PURPOSE = ("dropped_by_where", "dropped_duplicate")
# A position outside the boundary is no fault: that event is not of the study area.
POSITION_FAULTS = (
    "dropped_no_position",
    "dropped_unreadable_position",
    "dropped_zero_position",
    "dropped_impossible_position",
)
REMARKS = (
    "rows_unplaced",
    "rows_without_time",
    "polygons_joined",
    "polygons_repaired",
    "rows_not_joined",
    "table_rows_not_joined",
    "blank_rows",
)
VALUE_NAMES = ("rows_read", "rows_used", *DROP_REASONS, *REMARKS)
