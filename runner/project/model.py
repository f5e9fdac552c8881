"""The keys of a project file, apart from those of each input and routine."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...routines.model.contract.fields import AS_NUMBER, OneOrMany
from ...routines.model.contract.routine import Settings
from ...routines.model.data.study import DistanceName
from ...routines.model.errors import DataError
from ...routines.model.text.units import Area, Length, LengthUnit
from ...routines.space.within import AreaField
from .input_model import Crs
from .report_formats import REPORT_FORMATS

VectorFormat = Literal["gpkg", "shp", "mif", "bna", "kml", "geojson"]
RasterFormat = Literal["tif", "asc", "grd", "dat", "polygons"]
TableFormat = Literal["csv", "dbf", "xlsx"]
PaperName = Literal["a4", "letter"]
Drawing = Literal["filled", "contours", "perspective", "bubbles"]
if TYPE_CHECKING:
    ReportSuffix = str
else:
    ReportSuffix = Literal[*REPORT_FORMATS]


class Measurement(Settings):
    """The study area, and how things are measured."""

    units: LengthUnit = Field(default="km", description="For lengths, areas and densities.")
    boundary: str | None = Field(default=None, description="The input of polygons to stay inside.")
    crs: Crs | None = Field(default=None, description="The projected system to work in.")
    area: Area | None = Field(default=None, description="The study area, in place of the measured.")
    streets: str | None = Field(default=None, description="The input of lines to measure along.")
    snap: Length = Field(
        default=Length(50, "m"), description="An event further from any street is off the streets."
    )
    junction: Length | None = Field(
        default=Length(10, "m"), description="An event this near a junction is at it; can be `0 m`."
    )
    network_length: Length | None = Field(
        default=None, description="Total length of the streets; by default that of `streets`."
    )
    distance: DistanceName = Field(
        default="direct", description="Straight lines, or `indirect`: along x and then along y."
    )

    @field_validator("junction", mode="before")
    @classmethod
    def _allow_zero(cls, value: object) -> object:
        """Take a length of zero as None, since a `Length` cannot be zero."""
        if isinstance(value, str) and (zero := re.fullmatch(r"0+(?:\.0*)?\s*([a-zA-Z].*)", value)):
            Length.parse(f"1 {zero[1]}")  # The unit must still be one.
            return None
        return value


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
        if self.bounds:
            west, south, east, north = self.bounds
            if not (west < east and south < north):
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
    styles: bool = Field(
        default=True, description="Write a QGIS style with the report's colours beside GIS files."
    )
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
    per: str | None = Field(
        default=None,
        description="An input of polygons: [a page for each](report.md#a-page-for-each-zone).",
    )


class Tiles(Settings):
    """A background map. Each reader's browser fetches it from that server."""

    url: str = Field(pattern=r"^https?://", description="Such as `https://server/{z}/{x}/{y}.png`.")
    attribution: str = Field(default="", description="The credit that its owner asks for.")


def _checked_word(written: object) -> object:
    """Tidy the spaces in a user's word. Refuse signs that have a meaning in our sentences."""
    if isinstance(written, str) and (not written.strip() or {*"{}[]|#="} & {*written}):
        fix = "Write a noun, with none of { } [ ] | # =."
        raise DataError(f"'{written}' cannot be a word of the report.", fix)
    return " ".join(written.split()) if isinstance(written, str) else written


_Word = Annotated[str, BeforeValidator(_checked_word)]


class Noun(Settings):
    """A word, or its singular and plural."""

    one: _Word = Field(description="The singular.")
    many: _Word | None = Field(default=None, description="The plural, if it is irregular.")

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, written: object) -> object:
        return {"one": _checked_word(written)} if isinstance(written, str) else written

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [{"type": "string"}, dict(handler(core))]}


class Words(Settings):
    """The project's [own words](languages.md#your-own-words), as they stand inside a sentence."""

    event: Noun | None = Field(default=None, description="Such as `crime`.")
    zone: Noun | None = Field(default=None, description="Such as `district`.")


class ReportSettings(Settings):
    """What the report holds."""

    formats: OneOrMany[ReportSuffix] = Field(
        default=["html", "md"], description="`[]` writes no report."
    )
    paper: PaperName = Field(default="a4", description="The size of the pages in PDF and Word.")
    text: str = Field(default="", description="An opening text, which can quote results too.")
    findings: OneOrMany[str] | None = Field(
        default=None, description="The steps that the summary draws on; by default all those shown."
    )
    sections: list[Section] | None = Field(
        default=None, description="By default, one section with every step in file order."
    )
    brief: OneOrMany[str] | None = Field(
        default=None, description="Also write `brief.html` and so on: the summary and these steps."
    )
    logo: str | None = Field(default=None, description="A PNG or JPEG file for the first page.")
    language: str = Field(
        default="en", description="`en`, `es`, `fr`, or [a locale](languages.md) such as `es_MX`."
    )
    words: Words = Field(default=Words(), description="What to call events and zones.")
    translations: str | None = Field(
        default=None, description="A .po file that corrects or adds a translation."
    )
    incident_columns: OneOrMany[str] = Field(
        default=[], description="More columns for the list of events on each close-up."
    )
    context: OneOrMany[str] = Field(
        default=[],
        description="Inputs to draw on every map: [streets and landmarks]"
        "(report.md#streets-and-landmarks).",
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
    zoom: AreaField | None = Field(
        default=None, description="Polygons, or `{zones:, where:}`: the area that its maps show."
    )
    details: int = Field(
        default=0,
        ge=0,
        le=50,
        description="How many of its top places get a [close-up](report.md#close-ups).",
    )


class ProjectSettings(Settings):
    """A crimeflow project file."""

    version: Annotated[Literal[1, 2], AS_NUMBER] = Field(
        description="The version of this format; [2 has other defaults](project-file.md#versions)."
    )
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
