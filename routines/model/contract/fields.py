"""Field types for parameter models.

In a notebook, a field such as `points` takes the data itself. In a project file it takes an id:
the runner validates with a `Needs` as context, learns from it what the step reads, and puts the
data in place of each `Reference` before it calls the routine.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic_core import CoreSchema, core_schema

from ..data.rows import Layer, Points, Rows
from ..errors import DataError
from ..text.units import Length
from .results import Result, Surface

Wanted = Literal[
    "events",
    "points",
    "polygons",
    "zones",
    "places",
    "rows",
    "surface",
    "streets",
    "length",
    "bandwidth",
]

# These are written {from: id}, and the others as a plain id.
VALUES = ("length", "bandwidth")

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Reference:
    """Data of another step or input, written `id`, `id.item` or `{from: id, value: item}`.

    Data that is `only_compared` decides p-values, and has no part in making a map.
    """

    written: str
    item: str | None
    wanted: Wanted
    parameter: str
    only_compared: bool = False

    @classmethod
    def to(cls, written: str, wanted: Wanted, parameter: str) -> Self:
        """Parse `id` or `id.item`. A dot as in "St. James" does not start an item's name."""
        dotted = re.fullmatch(r".+\.([a-z][a-z_]*)", written)
        return cls(written, dotted[1] if dotted else None, wanted, parameter)

    @property
    def source(self) -> str:
        if self.wanted in VALUES or self.item is None:
            return self.written
        return self.written.rpartition(".")[0]


@dataclass
class Needs:
    """What one step reads: references, columns that must exist, and keys that need times.

    Each column and key is paired with the parameter that holds its data.
    """

    references: list[Reference] = field(default_factory=list)
    columns: list[tuple[str, str]] = field(default_factory=list)
    times: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Reads:
    """Marks a field that takes data: an id in a project file, or the object itself in Python."""

    wanted: Wanted
    only_compared: bool = False

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(_serialize, info_arg=True)
        return core_schema.with_info_plain_validator_function(self._validate, serialization=writer)

    def __get_pydantic_json_schema__(self, schema: object, handler: object) -> dict[str, Any]:
        if self.wanted not in VALUES:
            return {"type": "string", "title": f"id of {self.wanted}"}
        taken = {
            "type": "object",
            "properties": {"from": {"type": "string"}, "value": {"type": "string"}},
            "required": ["from"],
            "additionalProperties": False,
        }
        if self.wanted == "bandwidth":
            return taken | {"title": "{from: id}"}
        return {"title": "length", "anyOf": [{"type": "string"}, taken]}

    def _validate(self, value: object, info: ValidationInfo) -> object:
        """Turn a project file's id into a `Reference`, and note it in the context's `Needs`."""
        if not isinstance(info.context, Needs):
            return self._accept_data(value)
        parameter = info.field_name or ""
        if self.wanted not in VALUES:
            if not isinstance(value, str):
                raise DataError("Expected one id here.", "Name an input or another step.")
            reference = Reference.to(value, self.wanted, parameter)
            reference = replace(reference, only_compared=self.only_compared)
        elif isinstance(value, Mapping):
            texts = all(isinstance(text, str) for text in value.values())
            if not (texts and "from" in value and set(value) <= {"from", "value"}):
                raise DataError(
                    "This is neither a length nor the value of another step.",
                    "Write a number and a unit, as in '500 m', or {from: STEP, value: NAME}.",
                )
            reference = Reference(value["from"], value.get("value"), self.wanted, parameter)
        else:
            return Length.parse(value)
        info.context.references.append(reference)
        return reference

    def _accept_data(self, value: object) -> object:
        """Accept data that is passed from Python, converted to the kind that is wanted."""
        match self.wanted, value:
            case "length", _:
                return Length.parse(value)
            case "places", Points() as points:
                return points.as_layer()
            case "events" | "points" | "rows", Layer() as layer:
                return layer.centroids()
            case ("surface", Surface()) | ("bandwidth" | "streets", Result()):
                return value
            case ("events" | "points", Points()) | ("rows", Rows()) | ("places", Layer()):
                return value
            case "polygons" | "zones", Layer(shape="polygons"):
                return value
            case "zones", Layer(shape="lines"):
                return value
        raise DataError(f"Expected {self.wanted} here.", "Pass the object itself, not an id.")


def _serialize(value: object, info: core_schema.SerializationInfo[Any]) -> object:
    """Write a field back. The context, if any, maps each reference to the id that it means."""
    if not isinstance(value, Reference):
        return str(value)
    source = str((info.context or {}).get(value, value.source))
    if value.wanted not in VALUES:
        return f"{source}.{value.item}" if value.item else source
    return {"from": source} | ({"value": str(value.item)} if value.item else {})


@dataclass(frozen=True)
class ColumnOf:
    """Marks a text as the name of a column in the data of another parameter."""

    parameter: str

    def __get_pydantic_core_schema__(
        self, source: object, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.with_info_before_validator_function(self._note_column, handler(source))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {**handler(schema), "title": "column"}

    def _note_column(self, value: object, info: ValidationInfo) -> object:
        if isinstance(info.context, Needs) and isinstance(value, str):
            info.context.columns.append((value, self.parameter))
        return value


def _note_time(value: object, info: ValidationInfo) -> object:
    """Note in the context's `Needs` that this field needs the points to have times."""
    if isinstance(info.context, Needs) and value not in (None, "space"):
        info.context.times.append((info.field_name or "", "points"))
    return value


class _OneOrMany:
    def __get_pydantic_core_schema__(
        self, source: object, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: value if isinstance(value, list | tuple) else [value], handler(source)
        )

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        many = handler(schema)
        return {"anyOf": [many["items"], many]}


def method_or_amount(written: object) -> str:
    """Tell a method's name from a number or length, as the discriminator of a union of the two."""
    return "(method)" if isinstance(written, str) and written[:1].isalpha() else "(amount)"


def _as_number(value: object) -> object:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _as_share(value: object) -> object:
    """Turn "12%" into 0.12, and leave anything else as it is."""
    if isinstance(value, str) and value.strip().endswith("%"):
        number = _as_number(value.strip().removesuffix("%"))
        return number / 100 if isinstance(number, float) else value
    return value


# Marks a parameter that, unless it is empty or "space", needs the points to have times.
NEEDS_TIME = BeforeValidator(_note_time)
# A project file's scalars arrive as text, which pydantic does not convert for a Literal.
AS_NUMBER = BeforeValidator(_as_number)

OneOrMany = Annotated[list[_Item], _OneOrMany()]
PointsField = Annotated[Points, _Reads("points")]
ComparedField = Annotated[Points, _Reads("points", only_compared=True)]
# For a routine that needs no position, and so also takes a table with only a time.
EventsField = Annotated[Points, _Reads("events")]
ZonesField = Annotated[Layer, _Reads("polygons")]
ZonesOrStreetsField = Annotated[Layer, _Reads("zones")]
# The whole result of a step that maps events along the streets.
StreetMapField = Annotated[Result, _Reads("streets")]
PlacesField = Annotated[Layer, _Reads("places")]
RowsField = Annotated[Rows, _Reads("rows")]
LengthField = Annotated[Length, _Reads("length")]
SurfaceField = Annotated[Surface, _Reads("surface")]
FromSelector = _Reads("bandwidth")
_AS_SHARE = BeforeValidator(_as_share)
_SHARE_SCHEMA = WithJsonSchema({"title": "share", "type": ["number", "string"]})
ShareField = Annotated[float, Field(gt=0, le=1), _AS_SHARE, _SHARE_SCHEMA]
ShareOrZero = Annotated[float, Field(ge=0, le=1), _AS_SHARE, _SHARE_SCHEMA]
PointColumn = Annotated[str, ColumnOf("points")]
ZoneColumn = Annotated[str, ColumnOf("zones")]
