"""The keys of an input's `derive`, which makes a new column from the values of another."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import ConfigDict, Field, field_serializer, model_validator

from ...routines.model.contract.fields import OneOrMany
from ...routines.model.contract.routine import Settings
from ...routines.model.data.columns import find_column, fold
from ...routines.model.errors import DataError

_Values = Annotated[OneOrMany[str], Field(min_length=1)]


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
