"""The forms that a bandwidth takes in a project file."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from ..model.contract.fields import FromSelector
from ..model.contract.results import Result
from ..model.contract.routine import Settings
from ..model.errors import DataError
from ..model.text.units import Duration, Length
from .selectors.options import Selector


class Matrix(Settings):
    """A kernel that is wider one way than the other."""

    x: Length = Field(description="The bandwidth from west to east.")
    y: Length = Field(description="The bandwidth from south to north.")
    correlation: float = Field(default=0, gt=-1, lt=1, description="Above 0 turns it northeast.")


class Neighbors(Settings):
    """A bandwidth that grows until it takes in enough events."""

    neighbors: int = Field(ge=1, le=100_000, description="The least number of events.")
    around: Literal["cell", "point"] = Field(
        default="cell", description="Measured from each cell, as in CrimeStat, or from each event."
    )


def _form_tag(written: Any) -> str | None:
    """Give the tag of the union member that a bandwidth is, in a project file or as an object."""
    if isinstance(written, Length | Duration | int | float):
        return "(amount)"
    if isinstance(written, str):
        return "(amount)" if re.match(r"\s*[-+.\d]", written) else "(method)"
    if not isinstance(written, Mapping | Settings):
        return None if isinstance(written, list | None) else "(from)"
    keys = written if isinstance(written, Mapping) else type(written).model_fields
    known = ("from", "method", "adaptive", "neighbors", "x", "y")
    return next((f"({'x' if key == 'y' else key})" for key in known if key in keys), None)


def _one_of(choices: str) -> Discriminator:
    return Discriminator(
        _form_tag, custom_error_type="form", custom_error_message=f"Write {choices}"
    )


_Amount: TypeAlias = Annotated[Length, Tag("(amount)")]
_Selected: TypeAlias = Annotated[Selector, Tag("(method)")]
_Taken: TypeAlias = Annotated[Result | Length, FromSelector, Tag("(from)")]
_Matrix: TypeAlias = Annotated[Matrix, Tag("(x)")]

FixedBandwidth: TypeAlias = Annotated[
    _Amount | _Matrix | _Selected | _Taken,
    _one_of("a length, a selector such as lcv, {x:, y:} or {from: STEP}"),
]


class Adaptive(Settings):
    """A bandwidth for each event, narrower where a first estimate is denser (Abramson 1982)."""

    adaptive: FixedBandwidth = Field(description="The bandwidth at an event of typical density.")
    pilot: FixedBandwidth | None = Field(
        default=None, description="That of the first estimate; by default the same."
    )
    alpha: float = Field(default=-0.5, ge=-3, le=0, description="The power of the density.")
    trim: Annotated[float, Field(ge=1)] | None = Field(
        default=5, description="The most that a bandwidth is multiplied by; `null` for no limit."
    )
    jointly: bool = Field(
        default=False,
        description="For a ratio: one pilot for both sets, and a selector judges the ratio itself.",
    )

    @model_validator(mode="after")
    def _check_selector(self) -> Self:
        method = self.adaptive.method if isinstance(self.adaptive, Selector) else None
        if self.jointly and method not in ("kelsall_diggle", "hazelton", None):
            cause = "Only kelsall_diggle and hazelton choose an adaptive bandwidth jointly."
            fix = "Write {adaptive: hazelton, jointly: true}, or remove jointly."
            raise DataError(cause, fix, key="jointly")
        return self


_Adaptive: TypeAlias = Annotated[Adaptive, Tag("(adaptive)")]

Bandwidth: TypeAlias = Annotated[
    _Amount | _Matrix | _Selected | _Taken | _Adaptive | Annotated[Neighbors, Tag("(neighbors)")],
    _one_of("a length, a selector such as lcv, {x:, y:}, {neighbors:}, {adaptive:} or {from:}"),
]
RiskBandwidth: TypeAlias = Annotated[
    _Amount | _Matrix | _Selected | _Taken | _Adaptive,
    _one_of("a length, a selector such as oversmooth, {x:, y:}, {adaptive:} or {from: STEP}"),
]
TimeBandwidth: TypeAlias = Annotated[
    Annotated[Duration, Tag("(amount)")] | _Selected | _Taken,
    _one_of("a duration, a selector such as plugin, or {from: STEP}"),
]
