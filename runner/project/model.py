"""The keys of a project file, apart from each routine's parameters."""

import codecs
import zoneinfo
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from ...routines.core.contract import Settings
from ...routines.core.errors import DataError
from ...routines.core.fields import AS_NUMBER, OneOrMany, ShareOrZero
from ...routines.core.neighbors import Distance
from ...routines.core.periods import Period
from ...routines.core.phrases import closest
from ...routines.core.units import Area, Length, LengthUnit

LOCAL = "local"

VectorFormat = Literal["gpkg", "shp", "mif", "bna", "kml", "geojson"]
RasterFormat = Literal["tif", "asc", "grd", "dat", "polygons"]
TableFormat = Literal["csv", "dbf"]
Drawing = Literal["filled", "contours", "perspective", "bubbles"]
DateOrder = Literal["ymd", "dmy", "mdy"]


def known_crs(text: str) -> str:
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
        if (self.hour and not self.day) or (self.minute and not self.hour):
            raise DataError("These time parts have a gap.", "Give day before hour before minute.")
        return self


Time = Annotated[
    Annotated[OneOrMany[str], Field(min_length=1, max_length=2), Tag("(columns)")]
    | Annotated[TimeParts, Tag("(parts)")],
    Discriminator(lambda time: "(parts)" if isinstance(time, Mapping | TimeParts) else "(columns)"),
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
        description="The greatest share dropped, apart from by `unique_by`.",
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
    geometry: str | None = Field(default=None, description="Or a column of shapes as WKT.")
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
    unique_by: OneOrMany[str] = Field(
        default=[], description="Keep only the first row of each value of these columns."
    )
    label: str | None = Field(
        default=None, description="The column that names a row; for polygons, `name` by default."
    )
    join: OneOrMany[Join] = Field(default=[], description="Tables whose columns to add.")
    layer: str | None = Field(
        default=None, description="The layer or file, if a GIS or zip file has several."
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
            raise DataError(
                "columns is for a file with no header.", "Remove it or header_line.", key="columns"
            )
        if (self.expect.newest or self.end_time) and not self.time:
            raise DataError(
                "This input has no time.",
                "Name its date column with 'time:'.",
                key="end_time" if self.end_time else "expect.newest",
            )
        return self

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise DataError(
                "x and y go together.", "Name both columns.", key="x" if self.x else "y"
            )
        if self.x is not None and self.x == self.y:
            raise DataError("x and y name the same column.", "Name both columns.", key="y")
        if self.x and self.geometry:
            raise DataError("There is both x and geometry.", "Remove one.", key="geometry")
        if (self.x or self.geometry) and self.crs is None:
            raise DataError(
                "This input does not say what its coordinates mean.",
                "Add 'crs: EPSG:4326' for longitude and latitude, or the EPSG code of your grid.",
            )
        if (self.crs == LOCAL) != (self.units is not None):
            fix = "Write 'crs: local, units: m', or give a real crs, which has its own unit."
            raise DataError("units and 'crs: local' go together.", fix, key="crs")
        return self

    @property
    def time_columns(self) -> list[str]:
        if isinstance(self.time, TimeParts):
            return list(self.time.model_dump(exclude_none=True).values())
        return self.time or []

    @property
    def named_columns(self) -> list[str]:
        return [*filter(None, (self.x, self.y, self.geometry)), *self.time_columns, *self.unique_by]


class Measurement(Settings):
    """The study area, and how things are measured."""

    units: LengthUnit = Field(default="km", description="For lengths, areas and densities.")
    boundary: str | None = Field(default=None, description="The input of polygons to stay inside.")
    crs: Crs | None = Field(default=None, description="The projected system to work in.")
    area: Area | None = Field(default=None, description="The study area, in place of the measured.")
    network_length: Length | None = Field(default=None, description="Total length of the streets.")
    distance: Distance = Field(
        default="direct", description="Straight lines, or `indirect`: along x and then along y."
    )


class GridSettings(Settings):
    """The reference grid. By default it has about 250 cells along its longer side."""

    cell_size: Length | None = Field(default=None, description="The side of a cell.")
    columns: int | None = Field(default=None, ge=1, description="Or the number of columns.")
    bounds: Annotated[list[float], Field(min_length=4, max_length=4)] | None = Field(
        default=None, description="`[west, south, east, north]` in the working CRS."
    )
    like: str | None = Field(default=None, description="Or copy the grid of this GeoTIFF.")

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if self.cell_size and self.columns:
            raise DataError("There is both cell_size and columns.", "Remove one.", key="columns")
        if self.like and (self.cell_size or self.columns or self.bounds):
            raise DataError("like sets the whole grid.", "Remove the other keys.", key="like")
        if self.bounds and not (
            self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]
        ):
            fix = "Write [west, south, east, north]."
            raise DataError("These bounds enclose nothing.", fix, key="bounds")
        return self


class Public(Settings):
    """What to keep out of a report for the public."""

    min_count: int = Field(default=5, ge=2, description="Hide counts from 1 to just under this.")
    min_size: Length = Field(
        default=Length(500, "m"), description="The side of the least area to show anything for."
    )


class OutputSettings(Settings):
    """Where results go, and in which formats."""

    folder: str = Field(default="output", min_length=1, description="Relative to the project file.")
    vector: OneOrMany[VectorFormat] = Field(default=["gpkg"], description="Formats for layers.")
    raster: OneOrMany[RasterFormat] = Field(default=["tif"], description="Formats for surfaces.")
    table: OneOrMany[TableFormat] = Field(default=["csv"], description="Formats for tables.")
    public: Public | None = Field(
        default=None,
        description="Hide small counts and exact locations in every output; `{}` takes the "
        "defaults.",
    )

    @model_validator(mode="after")
    def _check_polygon_grid(self) -> Self:
        if "polygons" in self.raster and not self.vector:
            fix = "Name at least one format under vector."
            raise DataError("A polygon grid is written as a layer.", fix, key="raster")
        return self


class Section(Settings):
    """A part of the report."""

    title: str = Field(description="The heading.")
    text: str = Field(default="", description="Plain text; `{{ step.value }}` quotes a result.")
    steps: OneOrMany[str] = Field(default=[], description="The steps to show, in order.")


class Tiles(Settings):
    """A background map. Each reader's browser fetches it from that server."""

    url: str = Field(pattern=r"^https?://", description="Such as `https://server/{z}/{x}/{y}.png`.")
    attribution: str = Field(default="", description="The credit that its owner asks for.")


class ReportSettings(Settings):
    """What the report holds."""

    formats: OneOrMany[Literal["html", "md"]] = Field(
        default=["html", "md"], description="`[]` writes no report."
    )
    text: str = Field(default="", description="An opening text, which can quote results too.")
    findings: OneOrMany[str] | None = Field(
        default=None, description="The steps whose findings come first; by default all those shown."
    )
    sections: list[Section] | None = Field(
        default=None, description="By default, one section with every step in file order."
    )
    interactive: bool = Field(default=True, description="Add a map to pan and zoom to the HTML.")
    tiles: Tiles | None = Field(default=None, description="A background for that map.")
    templates: str | None = Field(default=None, description="A folder of your own templates.")


class StepHeader(Settings):
    """The keys that every step has."""

    id: str = Field(description="Names the step and its output folder.")
    routine: str = Field(description="The routine to run.")
    title: str | None = Field(default=None, description="The heading in the report.")
    draw: Drawing = Field(default="filled", description="How the report draws the step's surface.")
    draw_over: str | None = Field(
        default=None, description="Another step's surface to draw its maps on."
    )


class ProjectSettings(Settings):
    """A crimeflow project file."""

    version: Annotated[Literal[1], AS_NUMBER] = Field(description="The version of this format.")
    title: str = Field(default="Crime report", description="The report's title.")
    extends: OneOrMany[str] = Field(default=[], description="Project files to build on.")
    vars: dict[str, Any] = Field(default={}, description="Values to use as `$name` or `${name}`.")
    seed: int = Field(default=0, description="With a step's id, sets its random numbers.")
    # Inputs and steps are checked one by one, so that a fault in one hides none in another.
    inputs: dict[str, Any] = Field(min_length=1, description="The data, each under its id.")
    measurement: Measurement = Field(default=Measurement(), description="The study area and units.")
    grid: GridSettings = Field(default=GridSettings(), description="The reference grid.")
    routines: list[Any] = Field(default=[], description="The steps, in any order.")
    outputs: OutputSettings = Field(default=OutputSettings(), description="The files to write.")
    report: ReportSettings = Field(default=ReportSettings(), description="The report.")

    @model_validator(mode="after")
    def _check_public(self) -> Self:
        if self.outputs.public is not None and self.measurement.boundary is None:
            cause = "With no boundary, the outermost events would show as the edges of the maps."
            raise DataError(cause, "Set measurement.boundary.", key="outputs.public")
        return self
