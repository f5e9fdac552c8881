"""The bridge that lets a small value class be a pydantic field."""

from typing import Any, ClassVar, Self

from pydantic_core import CoreSchema, core_schema


class Parsed:
    """A value that is read by `parse` and written by `str`."""

    json_schema: ClassVar[dict[str, Any]]

    @classmethod
    def parse(cls, written: object) -> Self:
        raise NotImplementedError

    @classmethod
    def __get_pydantic_core_schema__(cls, source: object, handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.plain_serializer_function_ser_schema(str)
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: object, handler: object) -> dict[str, Any]:
        return dict(cls.json_schema)
