"""Dividing the study area into polygons, squares or hexagons, and finding each event's."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from ..model.arrays import Bounds, Floats, Integers, Objects, without_noise
from ..model.contract.fields import LengthField, ZonesField
from ..model.contract.routine import Parameters
from ..model.data.grid import Grid
from ..model.data.polygons import parts_inside, prepared, zone_of
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Count, names
from ..model.text.messages import Message, say
from ..model.text.units import Length

CellShape = Literal["squares", "hexagons"]

MOST_CELLS = 1_000_000
# The steps of a project and the reports of a batch share tilings of up to so many cells.
_MOST_SHARED = 40_000
_USUAL_SIDE = Length(250, "m")
SquaresByDefault = Annotated[
    LengthField | None, Field(description=f"Or squares; by default of {_USUAL_SIDE}.")
]


def _cell_count(study: Study, size: float) -> float:
    west, south, east, north = study.outline.bounds
    return float(((east - west) / size + 1) * ((north - south) / size + 1))


def tile(study: Study, shape: CellShape, size: float) -> tuple[Objects, Objects]:
    """Give the cells in order of x and then y: whole, and cut to the boundary."""
    make = _shared_tiling if _cell_count(study, size) <= _MOST_SHARED else _tiling
    whole, cut = make(study.outline, study.boundary is not None, shape, size)
    return whole.copy(), cut.copy()


def _tiling(
    outline: shapely.Geometry, is_boundary: bool, shape: CellShape, size: float
) -> tuple[Objects, Objects]:
    """Give the cells that touch an outline: whole, and cut to it if it `is_boundary`."""
    make = _squares if shape == "squares" else _hexagons
    whole = make(outline.bounds, size)
    if not is_boundary and outline.area == 0:
        return whole, whole
    whole = whole[shapely.intersects(prepared(outline), whole)]
    if not is_boundary:
        return whole, whole
    cut = parts_inside(whole, outline)
    kept = shapely.area(cut) > 0
    return whole[kept], cut[kept]


_shared_tiling = lru_cache(maxsize=8)(_tiling)


def _squares(bounds: Bounds, size: float) -> Objects:
    """Cover the bounds with squares whose edges are multiples of `size`, by x and then y."""
    # One cell to spare on each side, in case rounding leaves the outermost point uncovered.
    west, south, east, north = bounds
    grid = Grid.snapped((west - size, south - size, east + size, north + size), size)
    squares = grid.squares(np.ones(grid.shape, dtype=bool)).reshape(grid.shape)[::-1].T.ravel()
    overlap = shapely.bounds(squares)
    beyond = (overlap[:, 0] >= east) | (overlap[:, 1] >= north)
    before = (overlap[:, 2] <= west) | (overlap[:, 3] <= south)
    return squares if west == east or south == north else squares[~(beyond | before)]


def _hexagons(bounds: Bounds, size: float) -> Objects:
    """Lay point-up hexagons, `size` across the flats, on a lattice through the CRS's origin."""
    # Corners are whole multiples of these steps, so neighbours share them to the last bit.
    step_x, step_y = size / 2, size / math.sqrt(3) / 2
    west, south, east, north = bounds
    across = np.arange(math.floor(west / step_x) - 1, math.ceil(east / step_x) + 2)
    up = np.arange(math.floor(south / step_y / 3) - 1, math.ceil(north / step_y / 3) + 2)
    column, row = (index.ravel() for index in np.meshgrid(across, up, indexing="ij"))
    centres = np.column_stack([column, 3 * row])[(column + row) % 2 == 0]
    corners = np.array([(1, -1), (1, 1), (0, 2), (-1, 1), (-1, -1), (0, -2)])
    return np.asarray(shapely.polygons((centres[:, np.newaxis] + corners) * (step_x, step_y)))


@dataclass(frozen=True)
class Nouns:
    """What a sentence calls the places that are counted in."""

    one: Message
    many: Message


_NOUNS = {
    "zones": Nouns(say("zone"), say("zones")),
    "squares": Nouns(say("square"), say("squares")),
    "hexagons": Nouns(say("hexagon"), say("hexagons")),
}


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
    def nouns(self) -> Nouns:
        return _NOUNS["zones" if self.zones is not None else self.cells[0]]

    def check(self, study: Study) -> None:
        shape, size = self.cells
        if self.zones is not None or not isinstance(size, Length):
            return
        if (count := _cell_count(study, study.working_length(size))) > MOST_CELLS:
            cause = f"That would make about {count:,.0f} {shape}; the limit is {MOST_CELLS:,}."
            raise DataError(cause, "Make them larger, and check the unit.", key=shape)

    def locate(
        self, xy: Floats, study: Study, warnings: list[str], overlap_is_known: bool = False
    ) -> tuple[Layer, Integers]:
        """Give the zones, and the first that holds each event, or −1."""
        if self.zones is not None:
            zones, zone = self.zones, zone_of(self.zones.geometry, xy)
            if not overlap_is_known:
                warnings += overlap_warnings(zones, xy, zone)
        else:
            shape, size = self.cells
            whole, cut = tile(study, shape, study.working_length(size))
            zones, zone = Layer(geometry=cut), zone_of(whole, xy)
        if outside := int((zone < 0).sum()):
            n = Count(outside)
            warnings.append(say("Left out {n:# event|# events} that no zone holds.", n=n))
        return zones, zone


def further_zones(zones: Layer, xy: Floats, first: Integers) -> tuple[Integers, Integers]:
    """Give the pairs of an event and a zone that it lies inside of, other than its first.

    A border that two zones share is inside neither, so an event on it stays in one.
    """
    shapes, found = zones.geometry, [np.empty((2, 0), dtype=np.int64)]
    earlier, later = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    earlier, later = earlier[earlier < later], later[earlier < later]
    for zone in np.unique(later[~shapely.touches(shapes[earlier], shapes[later])]).tolist():
        near = np.flatnonzero(np.isin(first, earlier[later == zone]))
        inside = near[shapely.contains_xy(prepared(shapes[zone]), *xy[near].T)]
        found.append(np.array([inside, np.full(len(inside), zone)]))
    events, others = np.hstack(found)
    return events, others


def overlap_warnings(zones: Layer, xy: Floats, first: Integers) -> list[str]:
    """Warn of events that lie inside more zones than the `first`, which alone counts them."""
    events, others = further_zones(zones, xy, first)
    if not len(events):
        return []
    texts, losing = zones.names_or_numbers(), np.argsort(-np.bincount(others), kind="stable")
    return [
        say(
            "Zones overlap, and {n:# event counts|# events count} only for the first that holds "
            "{n:it|them}. That leaves too few in {zones}.",
            n=Count(len(np.unique(events))),
            zones=names((texts[zone] for zone in losing[: len(np.unique(others))]), most=3),
        ).advised("aggregate can count an event in each, with 'overlap: each'.")
    ]


def ranks_of(amounts: Floats, places: Layer) -> Integers:
    """Rank places from 1 for the largest amount. Ties go to the lowest x, then y."""
    x, y = places.centroids().xy.T
    return np.argsort(np.lexsort((y, x, -without_noise(amounts)))) + 1
