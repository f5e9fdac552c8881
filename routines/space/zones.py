"""Dividing the study area into zones, and finding each event's."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..model.arrays import Floats, Integers
from ..model.contract import Parameters
from ..model.data import Layer
from ..model.errors import DataError
from ..model.fields import LengthField, ZonesField
from ..model.phrases import counted
from ..model.polygons import zone_of
from ..model.study import Study
from ..model.units import Length
from .tiling import CellShape, check_cell_count, tile

_USUAL_SIDE = Length(250, "m")


class ZoningParameters(Parameters):
    """Polygons, squares or hexagons to count events in."""

    zones: ZonesField | None = Field(default=None, description="The polygons to count in.")
    squares: LengthField | None = Field(default=None, description="Or squares with this side.")
    hexagons: LengthField | None = Field(
        default=None, description="Or hexagons this wide between opposite sides."
    )

    @model_validator(mode="after")
    def _check_zoning(self) -> Self:
        if sum(given is not None for given in (self.zones, self.squares, self.hexagons)) > 1:
            raise DataError("Give only one of zones, squares and hexagons.", "Remove the others.")
        return self

    @property
    def cells(self) -> tuple[CellShape, Length]:
        if self.hexagons:
            return "hexagons", self.hexagons
        return "squares", self.squares or _USUAL_SIDE

    @property
    def noun(self) -> str:
        return "zone" if self.zones is not None else self.cells[0].removesuffix("s")

    def check(self, study: Study) -> None:
        shape, size = self.cells
        if self.zones is None and isinstance(size, Length):
            check_cell_count(study, shape, study.working_length(size))

    def locate(self, xy: Floats, study: Study, warnings: list[str]) -> tuple[Layer, Integers]:
        """Give the zones, and the one that holds each event, or −1."""
        if self.zones is not None:
            zones, zone = self.zones, zone_of(self.zones.geometry, xy)
        else:
            shape, size = self.cells
            whole, cut = tile(study, shape, study.working_length(size))
            zones, zone = Layer(geometry=cut), zone_of(whole, xy)
        if outside := int((zone < 0).sum()):
            warnings.append(f"Left out {counted(outside, 'event')} that no zone holds.")
        return zones, zone


SquaresByDefault = Annotated[
    LengthField | None, Field(description=f"Or squares; by default of {_USUAL_SIDE}.")
]
