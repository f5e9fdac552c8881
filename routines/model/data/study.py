"""The study area: where the analysis takes place and how things are measured."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import shapely

from ..arrays import Flags, Floats
from ..errors import DataError
from ..text.arguments import Cell, Coordinate, Name, Number
from ..text.messages import Message, say
from ..text.units import METRES, Area, Length, LengthUnit
from .grid import Grid, default_cell_size
from .landmarks import REACH_METRES, Landmarks, cached_addresses
from .network import Network
from .polygons import prepared, zone_of
from .rows import Layer, Points

DistanceName = Literal["direct", "indirect"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """The working CRS, study area, reference grid and measurement parameters.

    Routines compute in working coordinates, each `metres_per_unit` long, and report in `units`.
    `crs` is None on a plane with no place on Earth. `outline` is the union of `boundary`, or a
    bounding box if there is none. `inside` marks the grid cells that hold data. If it `is_part`,
    its boundary is the area that the step's events were selected within.
    """

    outline: shapely.Geometry
    grid: Grid
    boundary: Layer | None = None
    crs: str | None = None
    metres_per_unit: float = 1.0
    units: LengthUnit = "km"
    stated_area: Area | None = None
    network_length: Length | None = None
    distance: DistanceName = "direct"
    streets: Network | None = None
    corners: Landmarks | None = None
    inside: Flags = field(default_factory=lambda: np.empty(0, dtype=bool))
    is_part: bool = False

    def __post_init__(self) -> None:
        if self.inside.size:
            return
        inside = np.ones(self.grid.shape, dtype=bool)
        if self.boundary is not None:
            x, y = self.grid.x[np.newaxis, :], self.grid.y[:, np.newaxis]
            inside = shapely.intersects_xy(prepared(self.outline), x, y)
        object.__setattr__(self, "inside", inside)

    @classmethod
    def around(
        cls,
        data: Points | Layer,
        *,
        cell_size: Length | str | None = None,
        units: LengthUnit = "km",
    ) -> Self:
        """Set up a study in metres: inside some polygons, or in the bounding box of some points."""
        if not len(data):
            raise DataError("A study area cannot be made from no rows.")
        if isinstance(data, Layer):
            boundary, outline = data, shapely.union_all(data.geometry)
        else:
            boundary, outline = None, shapely.box(*data.xy.min(axis=0), *data.xy.max(axis=0))
        size = Length.parse(cell_size).metres if cell_size else default_cell_size(outline.bounds)
        grid = Grid.snapped(outline.bounds, size)
        return cls(outline=outline, grid=grid, boundary=boundary, units=units)

    def with_streets(self, streets: Network) -> Self:
        """Give this study with a network, whose length it takes unless another is stated."""
        length = Length(float(f"{streets.length * self.length_scale:.7g}"), self.units)
        return replace(self, streets=streets, network_length=self.network_length or length)

    @property
    def length_scale(self) -> float:
        """Multiply a working length by this to have it in `units`."""
        return self.metres_per_unit / float(METRES[self.units])

    @property
    def area_scale(self) -> float:
        return self.length_scale**2

    @property
    def area_units(self) -> str:
        return f"{self.units}2"

    @property
    def area(self) -> float:
        """The study area in `area_units`."""
        if self.stated_area is not None:
            return self.stated_area.square_metres / float(METRES[self.units]) ** 2
        return float(self.outline.area) * self.area_scale

    @property
    def cell_area(self) -> float:
        """A grid cell's area in `area_units`."""
        return self.grid.cell_size**2 * self.area_scale

    def is_wider_than(self, points: Points) -> bool:
        """Say whether a selection kept the points to a part of this study area."""
        return points.confined_to is not None and not self.is_part

    def working_length(self, length: Length) -> float:
        return length.metres / self.metres_per_unit

    def short_length(self, working: float, digits: int = 5) -> Length:
        """Express a working length in metres or feet, for a message."""
        unit = "m" if self.units in ("m", "km") else "ft"
        return Length(float(f"{working * self.metres_per_unit / METRES[unit]:.{digits}g}"), unit)

    def place_names(self, xy: Floats) -> list[str] | None:
        """Name the boundary polygon around each point, if there are several with names."""
        if self.boundary is None or len(self.boundary) < 2:
            return None
        if (names := self.boundary.names()) is None:
            return None
        return [names[zone] if zone >= 0 else "" for zone in zone_of(self.boundary.geometry, xy)]

    def landmarks_near(
        self, xy: Floats, events: Points | None = None, radius: Floats | float = 0
    ) -> list[str] | None:
        """Name each point by its street corner, or else by the events' nearest address.

        Addresses are never for the public, so give no `events` for a table that is published.
        A circle with a `radius` may take its name from anywhere inside it.
        """
        names, reach = [""] * len(xy), np.maximum(radius, REACH_METRES / self.metres_per_unit)
        if self.corners is not None:
            names = self.corners.nearest(xy, reach)
        if events is not None and not all(names):
            addresses = cached_addresses(events, self.metres_per_unit)
            others = addresses.nearest(xy, reach) if addresses else names
            names = [corner or address for corner, address in zip(names, others, strict=True)]
        return names if any(names) else None

    def place_phrase(self, x: float, y: float, events: Points | None = None) -> Message:
        """Say where a point is, as "near King St & Bay St, in Downtown", or as best is known."""
        xy = np.array([[x, y]])
        if (near := self.landmarks_near(xy, events)) is None:
            return self.zone_phrase(x, y)
        if (zones := self.place_names(xy)) and zones[0]:
            return say("[near {landmark}, ]in {zone}", landmark=Cell(near[0]), zone=Name(zones[0]))
        return say("near {landmark}", landmark=Cell(near[0]))

    def zone_phrase(self, x: float, y: float) -> Message:
        """Say where a point is, as "in Moss Park" or by its coordinates."""
        xy = np.array([[x, y]])
        if (names := self.place_names(xy)) and names[0]:
            return say("in {zone}", zone=Name(names[0]))
        if (degrees := self.lon_lat(xy)) is not None:
            east, north = (Coordinate(angle, 4) for angle in degrees[0].tolist())
            return say("at latitude {north}, longitude {east}", north=north, east=east)
        decimals = 0 if self.metres_per_unit <= 1 else 3
        return say("at x {x}, y {y}", x=Coordinate(x, decimals), y=Coordinate(y, decimals))

    def length_in_units(self, working: float, digits: int = 3) -> Number:
        """Express a working length in `units`, for a message."""
        return Number(working * self.length_scale, self.units, digits)

    def lon_lat(self, xy: Floats) -> Floats | None:
        """Give WGS 84 longitudes and latitudes, if the study has a place on Earth."""
        if self.crs is None:
            return None
        from .projection import DEGREES, reproject  # pyproj is slow to import.

        return reproject(xy, self.crs, DEGREES)
