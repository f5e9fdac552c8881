"""Dividing events among places, which are zones, cells, or street segments and junctions."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import shapely
from pydantic import Field

from ...inference.chance import ALONG_STREETS, ChanceField, Places, RandomCounts, compared_with
from ...model.arrays import Floats, Integers
from ...model.contract.fields import ZonesOrStreetsField
from ...model.data.network import Network
from ...model.data.rows import Layer, Points
from ...model.data.study import Study
from ...model.errors import DataError
from ...model.text.messages import Message, say
from ...space.snapping import snap, streets_of
from ...space.street_reach import streets_inside
from ...space.zones import Nouns, SquaresByDefault, ZoningParameters
from ...streets.places import StreetPlaces

_ON_STREETS = Nouns(say("street segment or junction"), say("street segments and junctions"))
_SAME_LINE_METRES = 0.01


@dataclass(frozen=True, eq=False)
class EventsByPlace:
    """The places, each event's `place` or −1, and each place's area or length of street."""

    places: Layer
    place: Integers
    extents: Floats
    streets: StreetPlaces | None = None

    def by_chance(
        self, chance: ChanceField, events: Points, study: Study, warnings: list[str]
    ) -> tuple[RandomCounts, Message]:
        """Give a way to draw random counts for these places, and a phrase that describes it."""
        if self.streets is None:
            known = Places.of(chance, events, study, warnings)
            counts = RandomCounts.in_zones(self.places.geometry, self.extents, known)
            return counts, compared_with(known)
        if (known := Places.known(chance, events, warnings)) is None:
            lengths = self.streets.lengths_in(streets_inside(study))
            return RandomCounts(lengths / lengths.sum()), ALONG_STREETS
        spots, found = self.streets.network.locate(known.xy)
        place = self.streets.holding(spots)
        return RandomCounts.at(known.only(found), place, len(self.places)), known.description


class PlaceParameters(ZoningParameters):
    """Polygons, cells or streets to count events in."""

    zones: Annotated[
        ZonesOrStreetsField | None,
        Field(description="The polygons to count in; or the streets, for segments and junctions."),
    ] = None
    squares: SquaresByDefault = None

    @property
    def on_streets(self) -> bool:
        return isinstance(self.zones, Layer) and self.zones.shape == "lines"

    @property
    def nouns(self) -> Nouns:
        return _ON_STREETS if self.on_streets else super().nouns

    def divide(self, points: Points, study: Study, warnings: list[str]) -> EventsByPlace:
        """Find the zone, cell, street segment or junction of each event."""
        if self.zones is None or not self.on_streets:
            zones, zone = self.locate(points.xy, study, warnings)
            shapes = zones.geometry
            if study.is_part and self.zones is not None:
                # Events could fall only in the selected part of a zone.
                shapes = shapely.intersection(shapes, study.outline)
            return EventsByPlace(zones, zone, shapely.area(shapes))
        network = streets_of(study, "zones")
        _require_the_streets(self.zones, network, study)
        streets, events = StreetPlaces(network), snap(points, study, warnings)
        place = np.full(len(points), -1)
        place[events.found] = streets.holding(events.spots)
        return EventsByPlace(streets.layer, place, streets.lengths, streets)


def _require_the_streets(lines: Layer, network: Network, study: Study) -> None:
    """Raise an error unless every straight part of the network lies on one of the lines."""
    middles = shapely.points(network.strokes.mean(axis=1))
    tolerance = _SAME_LINE_METRES / study.metres_per_unit
    on_a_line, _ = shapely.STRtree(lines.geometry).query(middles, "dwithin", tolerance)
    if len(np.unique(on_a_line)) < len(middles):
        cause = "These lines are not the streets of measurement.streets."
        raise DataError(cause, "Name that input here, or polygons.", key="zones")
