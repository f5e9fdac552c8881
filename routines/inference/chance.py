"""The parameter `chance`, which names the null model of a test, and drawing events from it.

Police events lie at addresses, so against an even scatter nearly every pattern is clustered.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Generic, Literal, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import Discriminator, Field, Tag

from ..model.arrays import Flags, Floats, Integers, Objects, repeat_with_position
from ..model.contract.fields import ColumnOf, ComparedField, OneOrMany
from ..model.contract.routine import NewDefault, Settings
from ..model.data.locations import MANY_REPEATS, merge_stacked, weigh
from ..model.data.network import Spots
from ..model.data.polygons import covers, zone_of
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Count, names
from ..model.text.messages import Message, advise, say
from ..space.distance import STRAIGHT
from ..space.snapping import streets_of
from ..space.street_reach import streets_inside

EVEN_SCATTER = say("an even scatter over the area")
SMOOTH_SCATTER = say("a smooth scatter that follows the baseline")
ALONG_STREETS = say("an even scatter along the streets")

# Streets are cut into pieces of at most this length, which then serve as places.
_PIECE_METRES = 10.0

_Outcome = TypeVar("_Outcome")


class AtPlaces(Settings):
    """Events fall at random on known places."""

    places: ComparedField = Field(description="Points whose distinct locations are the places.")
    weight: OneOrMany[Annotated[str, ColumnOf("places")]] = Field(
        default=[], description="A column that makes some likelier; by default all are alike."
    )
    otherwise: Literal["area"] | None = Field(
        default=None,
        description="Use this unless the places' rows share addresses, and are at least twice as "
        "many as the events.",
    )


class LikeEvents(Settings):
    """Events fall where other events did, and as often."""

    events: ComparedField = Field(description="Such as those of the year before.")


def _form(written: object) -> str:
    """Give the tag of the form in which `chance` is written, so that errors are of that form."""
    if isinstance(written, LikeEvents) or (isinstance(written, Mapping) and "events" in written):
        return "(events)"
    return "(places)" if isinstance(written, Mapping | AtPlaces) else "(name)"


ChanceField: TypeAlias = Annotated[
    Annotated[Literal["area", "auto", "streets"], Tag("(name)")]
    | Annotated[AtPlaces, Tag("(places)")]
    | Annotated[LikeEvents, Tag("(events)")],
    Discriminator(_form),
    Field(
        description="[What to compare with](methods.md#chance): `area`, `streets`, "
        "`{places: ID}`, `{events: ID}`, or `auto`, which is the default of `version: 2`."
    ),
]
AUTO_CHANCE = NewDefault(
    2,
    "chance",
    "area",
    "auto",
    advise("Events that share addresses are compared with the input's known places."),
)


@dataclass(frozen=True, eq=False)
class NullModel(Generic[_Outcome]):
    """A function that gives the outcome of one random pattern, and the pattern's name."""

    simulate: Callable[[np.random.Generator], _Outcome]
    description: Message

    @property
    def is_scatter(self) -> bool:
        """Whether its events never share a location, as real ones often do."""
        return self.description in (EVEN_SCATTER, SMOOTH_SCATTER, ALONG_STREETS)


@dataclass(frozen=True, eq=False)
class Places:
    """Locations that random events fall on, in proportion to `weights`.

    If they `are_rows`, the weights are numbers of rows, and each row can be drawn once. With
    `spans`, each is the middle of a straight piece of street, and events fall anywhere along it.
    """

    xy: Floats
    weights: Floats
    are_rows: bool
    description: Message
    spans: Floats | None = None

    @classmethod
    def of(
        cls, chance: ChanceField, events: Points, study: Study, warnings: list[str]
    ) -> Self | None:
        """Give the places that `chance` asks for, or None for an even scatter over the area."""
        if chance != "streets":
            return cls.known(chance, events, warnings)
        network = streets_of(study, "chance")
        if off := int((~network.locate(events.xy)[1]).sum()):
            warning = say(
                "{n!c:# event is|# events are} more than {reach} from any street, where random "
                "events never fall.",
                n=Count(off, of=len(events)),
                reach=study.short_length(network.snap, 3),
            )
            warnings.append(warning.advised("Raise measurement.snap, or add the missing streets."))
        starts, steps = network.strokes[:, 0], network.strokes[:, 1] - network.strokes[:, 0]
        pieces = np.ceil(np.hypot(*steps.T) * study.metres_per_unit / _PIECE_METRES).astype(int)
        stroke, number = repeat_with_position(pieces)
        spans = (steps / pieces[:, np.newaxis])[stroke]
        xy = starts[stroke] + (number[:, np.newaxis] + 0.5) * spans
        streets = cls(xy, np.hypot(*spans.T), False, ALONG_STREETS, spans)
        return streets if study.boundary is None else streets.only(covers(study.outline, xy))

    @classmethod
    def known(cls, chance: ChanceField, events: Points, warnings: list[str]) -> Self | None:
        """Give the places of `{places: ID}` or `{events: ID}`, or None for any even scatter."""
        if isinstance(chance, LikeEvents):
            # With the tested events among those drawn from, once each, the test is exact.
            xy = np.concatenate([apart_from(chance.events, events).xy, events.xy])
            pool = merge_stacked(xy, np.ones(len(xy)))
            others = chance.events.describe(with_count=False)
            description = say("a random draw from {events}", events=others)
            return cls(pool.xy, pool.weights, True, description)
        if not isinstance(chance, AtPlaces):
            return None
        rows, weights, notes = weigh(chance.places, chance.weight)
        known = merge_stacked(rows.xy, weights)
        are_many = len(rows) >= 2 * len(events) > 0
        if chance.otherwise and not (are_many and known.repeats.share > MANY_REPEATS):
            return None
        if not known.weights.any():
            raise TooFewError(say("There are no places for random events to fall on."))
        warnings += notes
        description = say(
            "a random spread over the known places[ by {columns}]",
            columns=names(chance.weight) if chance.weight else None,
        )
        weights = known.weights if chance.weight else np.ones(len(known.xy))
        return cls(known.xy, weights, False, description)

    def counts(self, random: np.random.Generator, n: int) -> Integers:
        """Give the number of `n` random events at each place."""
        if self.are_rows:
            rows = self.weights.astype(np.int64)
            return random.multivariate_hypergeometric(rows, n, method="count")
        running = np.cumsum(self.weights)
        drawn = np.searchsorted(running, np.sort(random.random(n)) * running[-1], side="right")
        return np.bincount(drawn, minlength=len(running))

    def draw(self, random: np.random.Generator, n: int) -> Floats:
        """Give the positions of `n` random events."""
        place = np.repeat(np.arange(len(self.xy)), self.counts(random, n))
        if self.spans is None:
            return self.xy.take(place, axis=0)
        return np.asarray(self.xy[place] + (random.random((n, 1)) - 0.5) * self.spans[place])

    def only(self, kept: Flags) -> Self:
        """Keep the marked places, of which some must have weight."""
        if not self.weights[kept].any():
            raise TooFewError(say("There are no places for random events to fall on."))
        spans = None if self.spans is None else self.spans[kept]
        return replace(self, xy=self.xy[kept], weights=self.weights[kept], spans=spans)

    def shared_out(self, baseline: Points, people: Floats) -> Self:
        """Give each place its part of the people of the zone or point that it belongs to."""
        owner = belonging(self.xy, baseline)
        total = np.bincount(owner, self.weights, len(baseline))
        weights = people[owner] * self.weights / np.where(total > 0, total, 1)[owner]
        # People with no place of their own have their events at the nearest one.
        placeless = total == 0
        nearest = STRAIGHT.nearest_among(self.xy, baseline.xy[placeless])
        weights += np.bincount(nearest, people[placeless], len(weights))
        description = say("equal risk for the baseline at the known places")
        if self.spans is not None:
            description = say("equal risk for the baseline along the streets")
        return replace(self, weights=weights, are_rows=False, description=description)


@dataclass(frozen=True, eq=False)
class RandomCounts:
    """The counts of zones by chance: by their areas, or by the places in them."""

    shares: Floats
    places: Places | None = None
    zone_of_place: Integers | None = None

    @classmethod
    def in_zones(cls, shapes: Objects, areas: Floats, places: Places | None) -> Self:
        """Share events among polygons by the places in each, or without places by `areas`."""
        if places is None:
            return cls(areas / areas.sum())
        zone = zone_of(shapes, places.xy)
        return cls.at(places.only(zone >= 0), zone[zone >= 0], len(shapes))

    @classmethod
    def at(cls, places: Places, zone: Integers, zones: int) -> Self:
        """Share events among so many zones, given the `zone` of each place."""
        return cls(np.bincount(zone, places.weights, zones) / places.weights.sum(), places, zone)

    def of_first(self, zones: int) -> Self | None:
        """Keep to the first so many zones. Give None if no event can fall there."""
        if not (shares := self.shares[:zones]).any():
            return None
        if self.places is None or self.zone_of_place is None:
            return replace(self, shares=shares / shares.sum())
        kept = self.zone_of_place < zones
        return self.at(self.places.only(kept), self.zone_of_place[kept], zones)

    def draw(self, random: np.random.Generator, n: int) -> Integers:
        """Give the number of `n` random events in each zone."""
        if self.places is None or self.zone_of_place is None or not self.places.are_rows:
            return random.multinomial(n, self.shares)
        counts = np.bincount(self.zone_of_place, self.places.counts(random, n), len(self.shares))
        return counts.astype(np.int64)


def compared_with(places: Places | None) -> Message:
    """Give what reports call random events at these places, or without any."""
    return EVEN_SCATTER if places is None else places.description


def belonging(xy: Floats, baseline: Points) -> Integers:
    """Give each position the row of the polygon that holds it, or else of the nearest point."""
    owner = np.full(len(xy), -1) if baseline.shapes is None else zone_of(baseline.shapes, xy)
    owner[owner < 0] = STRAIGHT.nearest_among(baseline.xy, xy[owner < 0])
    return owner


def from_one_input(first: Points, second: Points) -> bool:
    """Say whether two sets were read from the same files, so that equal indices mean one row."""
    return bool(first.sources) and first.sources == second.sources


def apart_from(others: Points, events: Points) -> Points:
    """Drop the rows that are among the events, where both come from one input."""
    if not from_one_input(others, events):
        return others
    return others.take(~others.table.index.isin(events.table.index))


@dataclass(frozen=True, eq=False)
class StreetChance:
    """A way to draw events: evenly along the streets, or at the known places that are on them."""

    draw: Callable[[np.random.Generator, int], Spots]
    description: Message

    @classmethod
    def even(cls, study: Study) -> Self:
        """Draw evenly along the streets inside the boundary."""
        network, inside = streets_of(study), streets_inside(study)

        def draw(random: np.random.Generator, n: int) -> Spots:
            # Real events near a junction are moved to it, so these are too.
            spots = inside.random_spots(random, n)
            return network.locate(network.xy_of(spots))[0] if network.junction else spots

        return cls(draw, ALONG_STREETS)

    @classmethod
    def of(cls, chance: ChanceField, events: Points, study: Study, warnings: list[str]) -> Self:
        """Draw at the places that `chance` names, or evenly if it names none."""
        if (places := Places.known(chance, events, warnings)) is None:
            return cls.even(study)
        spots, found = streets_of(study).locate(places.xy)
        known = places.only(found)

        def draw(random: np.random.Generator, n: int) -> Spots:
            return spots.take(np.repeat(np.arange(len(spots)), known.counts(random, n)))

        return cls(draw, known.description)
