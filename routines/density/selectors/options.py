"""How a project file asks for a selector."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, GetJsonSchemaHandler, model_serializer, model_validator
from pydantic_core import CoreSchema

from ...model.contract.routine import Settings
from ...model.errors import DataError
from ...model.text.phrases import listed
from ..engine.smoother import Edge

Method = Literal[
    "normal_scale",
    "silverman",
    "scott",
    "bowman_azzalini",
    "bailey_gatrell",
    "oversmooth",
    "nearest_neighbor",
    "lcv",
    "lscv",
    "bcv",
    "scv",
    "cvl",
    "plugin",
    "normal_mixture",
    "brunsdon",
    "sheather_jones",
    "shimazaki_shinomoto",
    "kelsall_diggle",
    "hazelton",
    "davies",
    "mixture",
]
MatrixForm = Literal["isotropic", "diagonal", "full"]
Axis = Literal["space", "time", "space_time"]

RULES = ("normal_scale", "silverman", "scott", "bowman_azzalini", "bailey_gatrell", "oversmooth")
FOR_RISK = ("kelsall_diggle", "hazelton", "davies")
_SEARCHES = ("lcv", "lscv", "bcv", "scv", "plugin", "normal_mixture")
_BY_MATRIX = {
    "diagonal": {*_SEARCHES, *RULES},
    "full": {*_SEARCHES, "normal_scale", "scott", "oversmooth"},
}
_BY_AXIS = {
    "space": {*_SEARCHES, *RULES, *FOR_RISK, "nearest_neighbor", "cvl", "brunsdon"},
    "time": {*RULES, "lcv", "lscv", "scv", "plugin", "sheather_jones", "shimazaki_shinomoto"},
    "space_time": {*RULES, "lcv", "lscv", "plugin"},
}


class SelectorOptions(Settings):
    """What tunes a selector."""

    matrix: MatrixForm = Field(
        default="isotropic", description="One bandwidth, one for each axis, or a turned ellipse."
    )
    edge: Edge = Field(default="none", description="Edge correction for `lcv`, `lscv` and `cvl`.")
    neighbors: int = Field(default=10, ge=1, le=1000, description="K for `nearest_neighbor`.")
    components: int = Field(default=4, ge=1, le=20, description="Normals in `normal_mixture`.")
    of: Annotated[list[Method], Field(min_length=2, max_length=2, title="two selectors")] = Field(
        default=["lcv", "normal_scale"], description="The two selectors of a `mixture`."
    )
    powers: Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=2, max_length=2)] = (
        Field(default=[1, 1], description="Their weights in the geometric mean.")
    )


class Selector(SelectorOptions):
    """A selector: its name alone, or `method` with options."""

    method: Method = Field(description="The selector.")

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, written: object) -> object:
        return written if isinstance(written, Mapping | Selector) else {"method": written}

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        keys = handler(schema)
        name = handler.resolve_ref_schema(keys)["properties"]["method"]
        return {"title": "selector", "anyOf": [name, keys]}

    @property
    def given(self) -> dict[str, Any]:
        """The method, and those options that were written for this selector itself."""
        return {name: getattr(self, name) for name in sorted(self.model_fields_set)}

    @model_serializer
    def _as_written(self) -> Any:
        """Write only the options that are set, since the rest may be taken from the step."""
        return self.given if len(self.given) > 1 else str(self.method)

    @property
    def used(self) -> dict[str, Any]:
        """The method, and those options that differ from their defaults."""
        defaults = SelectorOptions()
        own = {name: value for name, value in self if value != getattr(defaults, name, None)}
        return {"method": self.method} | own

    def parts(self) -> list[Self]:
        if self.method != "mixture":
            return [self]
        return [self.model_copy(update={"method": method}) for method in self.of]

    def check_use(self, axis: Axis, with_baseline: bool, key: str) -> None:
        """Refuse a method, matrix or edge correction that does not apply to this axis and data."""
        if self.method == "mixture" and {"mixture", "brunsdon"} & set(self.of):
            raise DataError("A mixture takes two plain selectors.", "Change 'of'.", key=key)
        methods = [part.method for part in self.parts()]
        for method in methods:
            if method not in _BY_AXIS[axis]:
                fix = f"Use {listed(sorted(_BY_AXIS[axis]), 'or', most=30)}."
                raise DataError(f"{method} does not select for {axis}.", fix, key=key)
            has_matrix = axis == "space" and method in _BY_MATRIX.get(self.matrix, ())
            if self.matrix != "isotropic" and not has_matrix:
                fix = f"In space, {listed(sorted(_BY_MATRIX[self.matrix]), most=30)} have one."
                raise DataError(f"{method} has no {self.matrix} matrix here.", fix, key=key)
            if method in FOR_RISK and not with_baseline:
                fix = "Give a baseline, or use another selector."
                raise DataError(f"{method} compares events with a baseline.", fix, key=key)
        corrected = axis == "space" and set(methods) & {"lcv", "lscv", "cvl"}
        if self.edge != "none" and not corrected:
            fix = "Remove edge: only lcv, lscv and cvl in space take it."
            raise DataError(f"{self.method} has no edge correction.", fix, key=key)

    @property
    def label(self) -> str:
        if self.method == "mixture":
            parts = zip(self.of, self.powers, strict=True)
            return "mixture of " + listed(f"{method} ×{power:g}" for method, power in parts)
        details = [part for part in (self.matrix, self.edge) if part not in ("isotropic", "none")]
        return f"{self.method} ({', '.join(details)})" if details else self.method
