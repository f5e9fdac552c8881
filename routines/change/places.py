"""Dividing the study area into places."""

from typing import Self

from pydantic import Field, model_validator

from ..core.arrays import Floats, Integers
from ..core.contract import Parameters
from ..core.data import Layer
from ..core.errors import DataError
from ..core.fields import LengthField, ZonesField
from ..core.polygons import zone_of
from ..core.study import Study
from ..core.units import Length
from ..prepare.cells import CellShape, check_cell_count, tile

_USUAL_SIDE = Length(250, "m")


class PlaceParameters(Parameters):
    """Polygons, squares or hexagons."""

    zones: ZonesField | None = Field(default=None, description="The places, as polygons.")
    squares: LengthField | None = Field(
        default=None, description="Or squares; by default of 250 m."
    )
    hexagons: LengthField | None = Field(default=None, description="Or hexagons this wide.")

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if sum(given is not None for given in (self.zones, self.squares, self.hexagons)) > 1:
            raise DataError("Give only one of zones, squares and hexagons.", "Remove the others.")
        return self

    @property
    def cells(self) -> tuple[CellShape, Length]:
        return (
            ("hexagons", self.hexagons)
            if self.hexagons
            else ("squares", self.squares or _USUAL_SIDE)
        )

    @property
    def noun(self) -> str:
        return "zone" if self.zones is not None else self.cells[0].removesuffix("s")

    def check(self, study: Study) -> None:
        shape, size = self.cells
        if self.zones is None and isinstance(size, Length):
            check_cell_count(study, shape, study.working_length(size))

    def locate(self, xy: Floats, study: Study) -> tuple[Layer, Integers]:
        """Give the places, and the one that holds each position, or −1."""
        if self.zones is not None:
            return self.zones, zone_of(self.zones.geometry, xy)
        shape, size = self.cells
        whole, cut = tile(study, shape, study.working_length(size))
        return Layer(geometry=cut), zone_of(whole, xy)
