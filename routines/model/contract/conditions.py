"""Conditions on columns, as `where:` writes them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from ..arrays import Flags
from ..data.columns import as_numbers, cell_text, distinct_texts, fold
from ..data.rows import Rows
from ..errors import DataError
from ..text.arguments import Cell, Count, Listed, Name, Number, names
from ..text.messages import Argument, Message, say
from ..text.phrases import BLANK, closest
from .fields import OneOrMany
from .routine import Settings


class Condition(Settings):
    """A value, a list of values, or any of these keys together."""

    model_config = ConfigDict(serialize_by_alias=True)

    among: Annotated[OneOrMany[str | None], Field(min_length=1)] | None = Field(
        default=None, alias="in", description="Any of these values; null is an empty cell."
    )
    min: float | None = Field(default=None, description="At least this number.")
    max: float | None = Field(default=None, description="At most this number.")
    negated: "Condition | None" = Field(
        default=None, alias="not", description="Everything but what this condition matches."
    )

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, written: object) -> object:
        if not isinstance(written, Mapping):
            return {"in": [None] if written is None else written}
        return {**written, "not": [None]} if written.get("not", "") is None else written

    @model_validator(mode="after")
    def _check_sense(self) -> Self:
        if all(part is None for part in (self.among, self.min, self.max, self.negated)):
            raise DataError("This condition is empty.", "Give a value, a list, min, max or not.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise DataError("min is greater than max, so nothing can match.", "Swap them.")
        return self

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        value = {"type": ["string", "number", "boolean", "null"]}
        return {"anyOf": [value, {"type": "array", "items": value}, handler(schema)]}

    def matches(self, rows: Rows, name: str, warnings: list[str]) -> Flags:
        """Flag the rows whose column `name` meets this condition, and add any warnings."""
        keep = np.ones(len(rows), dtype=bool)
        if self.among is not None:
            keep &= _is_among(rows.column(name), [text or "" for text in self.among], warnings)
        if self.min is not None or self.max is not None:
            numbers = rows.numbers(name)
            keep &= numbers >= (-np.inf if self.min is None else self.min)
            keep &= numbers <= (np.inf if self.max is None else self.max)
            if empty := int(np.isnan(numbers).sum()):
                warning = say(
                    "'{column}' is empty, so in no range, in {n:# row|# rows}.",
                    column=Name(name),
                    n=Count(empty),
                )
                warnings.append(warning)
        if self.negated is not None:
            keep &= ~self.negated.matches(rows, name, warnings)
        return keep

    def describe(self) -> Listed:
        parts: list[Argument] = []
        if self.among is not None:
            parts.append(names((text or BLANK for text in self.among), "or"))
        if self.min is not None:
            parts.append(say("at least {limit}", limit=Number(self.min, digits=9)))
        if self.max is not None:
            parts.append(say("at most {limit}", limit=Number(self.max, digits=9)))
        if self.negated is not None:
            parts.append(say("other than {values}", values=self.negated.describe()))
        return _all_of(parts)


def matches_all(rows: Rows, where: Mapping[str, Condition], warnings: list[str]) -> Flags:
    keep = np.ones(len(rows), dtype=bool)
    for name in sorted(where):
        keep &= where[name].matches(rows, name, warnings)
    return keep


def describe_all(where: Mapping[str, Condition]) -> Listed:
    parts = [
        say("{column} {values}", column=Name(name), values=where[name].describe())
        for name in sorted(where)
    ]
    return _all_of(parts)


def _all_of(parts: Sequence[Argument]) -> Listed:
    """List parts with "and" between each two, since they can hold commas of their own."""
    return Listed(parts if len(parts) < 3 else [_all_of(parts[:-1]), parts[-1]])


def _is_among(column: pd.Series, wanted: list[str], warnings: list[str]) -> Flags:
    """Flag the cells that equal a wanted value in any case, and warn of values that none has."""
    codes, texts = distinct_texts(column)
    if pd.api.types.is_float_dtype(column.dtype) or pd.api.types.is_integer_dtype(column.dtype):
        # In a column of numbers, 2.50 is 2.5. Long whole numbers stay text to keep every digit.
        numbers, unreadable = as_numbers(pd.Series(wanted, dtype="str"))
        wanted = [
            text if bad or not abs(value) < 2**53 else cell_text(value)
            for text, value, bad in zip(wanted, numbers.tolist(), unreadable, strict=True)
        ]
    folded = [fold(text) for text in texts]
    if isinstance(column.dtype, pd.CategoricalDtype) or len(column):
        present = set(folded)
        absent = (text for text in wanted if fold(text) not in present)
        warnings += [_absent_value_warning(text, str(column.name), texts) for text in absent]
    accepted = {fold(text) for text in wanted}
    return np.array([text in accepted for text in folded], dtype=bool)[codes]


def _absent_value_warning(text: str, column: str, texts: list[str]) -> Message:
    warning = say("No row has '{text}' in '{column}'.", text=Name(text), column=Name(column))
    match = closest(text, texts[:5000])
    return warning.advised("Did you mean '{cell}'?", cell=Cell(match)) if match else warning
