"""An area that is given as polygons, or as those of them that meet some conditions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import (
    Field,
    GetJsonSchemaHandler,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import CoreSchema

from ..model.arrays import Flags, Floats
from ..model.contract.conditions import Condition, describe_all, matches_all
from ..model.contract.fields import Needs, ZoneColumn, ZonesField
from ..model.contract.routine import Settings
from ..model.data.polygons import zone_of
from ..model.errors import DataError
from ..model.text.messages import say


class Within(Settings):
    """Polygons, or those of them that meet some conditions."""

    zones: ZonesField = Field(description="The polygons.")
    where: dict[ZoneColumn, Condition] = Field(default={}, description="Which of them.")

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, written: object) -> object:
        return written if isinstance(written, Mapping) else {"zones": written}

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"anyOf": [{"type": "string", "title": "id of polygons"}, handler(schema)]}

    def chosen(self, key: str, warnings: list[str]) -> Flags:
        """Mark the polygons that make the area. `key` is the parameter that an error points to."""
        notes: list[str] = []
        chosen = matches_all(self.zones, self.where, notes)
        if self.where and not chosen.any():
            cause = say("No polygon has {conditions}.", conditions=describe_all(self.where))
            raise DataError(cause, " ".join(notes) or "Loosen the conditions.", key=key)
        warnings += notes
        return chosen

    def holds(self, xy: Floats, chosen: Flags) -> Flags:
        """Mark the positions that lie in the `chosen` polygons."""
        zones = self.zones.geometry
        inside = zone_of(zones[chosen], xy) >= 0
        # A border event belongs to the first polygon, so that districts add up to the whole. An
        # event in the interior of a chosen polygon stays, even where an earlier one overlaps it.
        disputed = np.flatnonzero(inside)
        disputed = disputed[~chosen[zone_of(zones, xy[disputed])]]
        if len(disputed):
            area = shapely.union_all(zones[chosen])
            inside[disputed] = shapely.contains_xy(area, *xy[disputed].T)
        return inside


def _record_under_field_name(
    written: object, handler: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> object:
    """Validate an area, and record the input and columns that it needs under its field's name.

    Every area calls its polygons `zones`, so those of two areas would otherwise be confused.
    """
    if not isinstance(needs := info.context, Needs):
        return handler(written)
    references, columns, name = len(needs.references), len(needs.columns), info.field_name or ""
    try:
        area = handler(written)
    finally:
        own = [replace(found, parameter=name) for found in needs.references[references:]]
        needs.references[references:] = own
        needs.columns[columns:] = [(column, name) for column, _ in needs.columns[columns:]]
    return area.model_copy(update={"zones": own[0]})


# For a routine that takes several areas.
AreaField = Annotated[Within, WrapValidator(_record_under_field_name)]
