"""The `count_near` routine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Flags, Floats, Integers, Objects, without_noise
from ..model.contract.claims import Claim, Kind, Scope, Subject
from ..model.contract.disclosure import Limits, Publish
from ..model.contract.fields import LengthField, PlacesField
from ..model.contract.results import SHARE, Map, Markers, Outline, Ranks, Result, Table, Value
from ..model.contract.routine import EventParameters, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.columns import beside, find_column
from ..model.data.locations import merge_stacked, sum_by, weigh
from ..model.data.polygons import shares_inside
from ..model.data.rows import Layer, Points, described, pile_warnings, unplaced_warnings
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Cell, Count, Listed, Name, Number, Part, Share
from ..model.text.messages import Argument, Message, advise, say
from ..space.distance import STRAIGHT, AlongStreets, Distance, RouteName, route_for
from ..space.snapping import basis_on_streets, off_the_streets, snap, streets_of
from ..space.street_reach import Stretches, fringe_warnings, reach_of
from ..space.zones import ranks_of

_PLACES_AT_ONCE = 256
# An event exactly on the radius must not fall outside it through rounding.
_SLACK = 1 + 1e-9
# A smaller loss at the boundary is not worth a warning.
_NEARLY_WHOLE = 0.95
# The stretches within reach are widened by this on each side, since `buffers` are polygons.
_HALF_A_STREET_METRES = 10.0


class CountNearParameters(EventParameters):
    """Which events to count, and around what."""

    places: PlacesField = Field(description="Points, lines or polygons, such as schools or parks.")
    radius: LengthField = Field(description="How close counts as near; from a polygon's edge.")
    distance: RouteName | None = Field(
        default=None, description="How `radius` is measured; by default `measurement.distance`."
    )
    top: int = Field(default=10, ge=1, description="How many places the report lists.")

    def check(self, study: Study) -> None:
        route_for(study, self.distance)

    def added_columns(self) -> list[str]:
        return ["place", "count", *(["weight"] if self.weight else []), "rank"]


@dataclass(frozen=True, eq=False)
class _Counted:
    """Each place's count and weight, and the events that are `near` any.

    `covered` is the part of the study area that is near a place. Along streets, `length_share` is
    that part of their length, and a place that is off them has no buffer.
    """

    points: Points
    near: Flags
    counts: Integers
    weights: Floats
    buffers: Objects
    covered: shapely.Geometry
    length_share: float | None = None

    @property
    def reached(self) -> Flags:
        """Which places have a buffer: all but those that are off the streets."""
        return np.asarray(~shapely.is_missing(self.buffers))


def _count(parameters: CountNearParameters, study: Study, warnings: list[str]) -> _Counted:
    """Count the events near each place, on the plane or along the streets."""
    places, radius = parameters.places, study.working_length(parameters.radius)
    distance = route_for(study, parameters.distance)
    if not len(places):
        raise TooFewError(say("There are no places to count around."))
    if places.shape != "points" and isinstance(distance, Distance) and distance != STRAIGHT:
        cause = f"The distance to {places.shape} is measured only in a straight line."
        raise DataError(cause, "Write 'distance: direct' on this step.", key="distance")
    points, weights, notes = weigh(parameters.points, parameters.weight)
    warnings += notes
    if isinstance(distance, AlongStreets):
        return _count_along_streets(points, weights, places, radius, study, warnings)
    locations = merge_stacked(points.xy, weights)
    near, sums = np.zeros(len(locations.xy), dtype=bool), []
    for size, place, location in _pairs(places, locations.xy, radius, distance):
        near[location] = True
        amounts = (locations.counts.astype(np.float64), locations.weights)
        sums.append([sum_by(place, amount[location], size) for amount in amounts])
    counts, totals = np.hstack(sums)
    near = near[locations.of_event]
    # Along a street grid, a circle is a diamond.
    buffers = shapely.buffer(places.geometry, radius, quad_segs=16 if distance.norm == 2 else 1)
    area = shapely.union_all(buffers)
    if study.boundary is not None:
        area = shapely.intersection(area, study.outline)
    return _Counted(points, near, counts.astype(np.int64), totals, buffers, area)


def _count_along_streets(
    points: Points, weights: Floats, places: Layer, radius: float, study: Study, warnings: list[str]
) -> _Counted:
    """Count the events within a route of `radius` from each place, and those inside it."""
    network = streets_of(study)
    # An event in a park is near it, however far from a street.
    inside, used = _inside(places, points.xy), np.zeros(len(points), dtype=bool)
    used[np.concatenate(inside)] = True
    used[~used] = snap(points.take(~used), study, warnings).found
    spots, found = network.locate(points.xy)
    rows, members, stretches = np.flatnonzero(found), list(inside), []
    near, buffers = np.zeros(len(points), dtype=bool), np.full(len(places), None, dtype=object)
    width = _HALF_A_STREET_METRES / study.metres_per_unit
    holds_events = np.array([len(events) > 0 for events in inside])
    buffers[holds_events] = places.geometry[holds_events]
    for place, events, streets in reach_of(places, spots, radius * _SLACK, study):
        members[place] = np.union1d(inside[place], rows[events])
        stretches.append(streets)
        shapes = shapely.geometrycollections([places.geometry[place], *streets.lines(network)])
        buffers[place] = shapely.buffer(shapes, width, quad_segs=2)
    if not stretches:
        raise TooFewError(
            say("None of the places is on the streets."),
            advise("Raise measurement.snap, or add the missing streets."),
        )
    near[np.concatenate(members)] = True
    counts = np.array([len(events) for events in members])
    totals = np.array([np.sort(weights[events]).sum() for events in members])
    share = min(Stretches.union(network, stretches).length / network.length, 1)
    points, near = points.take(used), near[used]
    return _Counted(points, near, counts, totals, buffers, shapely.Polygon(), share)


def _inside(places: Layer, xy: Floats) -> list[Integers]:
    """Give the positions that each place holds, if they are polygons."""
    if places.shape != "polygons":
        return [np.empty(0, dtype=np.int64)] * len(places)
    return [
        held
        for size, place, position in _pairs(places, xy, 0, STRAIGHT)
        for held in np.split(position, np.searchsorted(place, np.arange(1, size)))
    ]


def count_near(parameters: CountNearParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Count the events near each of some places, such as schools, bars or stops.

    An event is near if it is at most the radius from a place, or inside it. It counts for each
    place that it is near, but only once in the total. A busy place is not shown to be the cause
    of the events around it: it may just be where the people are.
    """
    warnings: list[str] = []
    counted = _count(parameters, study, warnings)
    warnings += _warnings(counted, parameters, study)
    return _result(counted, parameters, study, warnings)


def _pairs(
    places: Layer, xy: Floats, radius: float, distance: Distance
) -> Iterator[tuple[int, Integers, Integers]]:
    """Yield the size of each batch of places, and its pairs of a place and a position near it."""
    tree = shapely.STRtree(shapely.points(xy))
    for first in range(0, len(places), _PLACES_AT_ONCE):
        shapes = places.geometry[first : first + _PLACES_AT_ONCE]
        # A copy, since the search indexes the shapes, and other threads may be reading them.
        own = shapely.from_wkb(shapely.to_wkb(shapes))
        place, position = tree.query(own, predicate="dwithin", distance=radius * _SLACK)
        if distance != STRAIGHT:
            apart = distance.paired(shapely.get_coordinates(shapes)[place], xy[position])
            place, position = (rows[apart <= radius * _SLACK] for rows in (place, position))
        yield len(shapes), place, position


def _names(places: Layer) -> list[str] | None:
    """Give the places' names, from their label or else a column called `name`."""
    return replace(places, label=places.label or find_column("name", places.table)).names()


def _named(places: Layer, rows: Flags, most: int) -> Listed:
    """List some places by name or number. Points may be incidents, so their names are private."""
    texts, kind = _names(places), Cell if places.shape == "points" else Name
    named = (
        kind(texts[row]) if texts and texts[row] else say("place {n}", n=Name(str(row + 1)))
        for row in np.flatnonzero(rows).tolist()
    )
    return Listed(named, most=most)


def _warnings(counted: _Counted, parameters: CountNearParameters, study: Study) -> Iterator[str]:
    places = parameters.places
    yield from unplaced_warnings(parameters.points.n_unplaced)
    yield from pile_warnings(counted.points.take(counted.near))
    if places.n_unplaced:
        n = Count(places.n_unplaced)
        yield say("Nothing is counted around {n:# place|# places} with no position.", n=n)
    if counted.length_share is not None:
        yield from fringe_warnings(study)
    off = ~counted.reached
    if study.is_part:
        # The streets are cut to a selected area, so a place outside it is not really off them.
        outside = off & ~shapely.intersects(study.outline, places.geometry)
        off &= ~outside
        yield from _cut_off_warnings(counted, places, study, also=outside)
    if off.any():
        yield say(
            "Nothing is counted around {n:# place|# places} more than {reach} from any street"
            "[: {places}].",
            n=Number(int(off.sum())),
            reach=study.short_length(streets_of(study).snap, 3),
            places=_named(places, off, most=5),
        ).advised("Raise measurement.snap, or add the missing streets.")
    if _names(places) is None:
        yield advise("The places are numbered. To name them, set label on their input.")
    if study.boundary is not None and not study.is_part:
        yield from _cut_off_warnings(counted, places, study)


def _cut_off_warnings(
    counted: _Counted, places: Layer, study: Study, also: Flags | bool = False
) -> Iterator[str]:
    """Warn of the places whose surroundings reach beyond the study area, and those in `also`."""
    cut = counted.reached & (shares_inside(counted.buffers, study.outline) < _NEARLY_WHOLE) | also
    if not cut.any():
        return
    n, named = Number(int(cut.sum())), _named(places, cut, most=5)
    if study.is_part:
        yield say(
            "The surroundings of {n:# place|# places} reach beyond the selected area, where no "
            "events are counted[: {places}].",
            n=n,
            places=named,
        )
    else:
        yield say(
            "The surroundings of {n:# place|# places} reach beyond the boundary, where no events "
            "are counted[: {places}].",
            n=n,
            places=named,
        )


def _tabulated(counted: _Counted, parameters: CountNearParameters) -> pd.DataFrame:
    places = parameters.places
    texts = [text or str(row + 1) for row, text in enumerate(_names(places) or [""] * len(places))]
    frame = pd.DataFrame({"place": pd.Series(texts, dtype="str"), "count": counted.counts})
    if parameters.weight:
        frame["weight"] = counted.weights
    frame["rank"] = ranks_of(counted.weights, places)
    if not counted.reached.all():
        # Nothing was counted there, which is not a count of none.
        figures = frame.columns.drop("place")
        frame = frame.astype(dict.fromkeys(figures, float))
        frame.loc[~counted.reached, figures] = np.nan
        frame["rank"] = frame["rank"].rank()
    return beside(places.table, frame)


def _area_share(counted: _Counted, study: Study) -> float | None:
    """Give the share inside the boundary that is near a place, if events are from all of it."""
    on_streets = counted.length_share is not None
    if on_streets or study.boundary is None or study.is_wider_than(counted.points):
        return None
    return min(float(counted.covered.area / study.outline.area), 1)


def _result(
    counted: _Counted, parameters: CountNearParameters, study: Study, warnings: list[str]
) -> Result:
    n, n_near, radius = len(counted.points), int(counted.near.sum()), parameters.radius
    frame = _tabulated(counted, parameters)
    top = min(parameters.top, int((counted.weights > 0).sum()))
    headings: dict[str, str] = {"rank": say("Rank"), "place": say("Place"), "count": say("Events")}
    measure, legend = "count", say("Events")
    if parameters.weight:
        measure, legend, headings["weight"] = "weight", say("Weighted events"), say("Weighted")
    units = {"count": "events"} | ({"weight": "weighted events"} if parameters.weight else {})
    title = say("Events within {radius} of each place", radius=radius)
    marks = (
        Outline("buffers", say("Within {radius}", radius=radius), dark=True),
        Markers("buffers", legend, size_by=measure),
        Ranks("buffers", top=top),
    )
    findings: list[str] = [_total_finding(counted, parameters, study)]
    if top and len(frame) > 1:
        findings.append(_busiest_finding(counted, parameters))
    if counted.counts.sum() > n_near:
        findings.append(say("An event counts for each place near it, but only once in the total."))
    on_streets = counted.length_share is not None
    buffers = Layer(geometry=counted.buffers, table=frame, label="place")
    return Result(
        values={
            "n": Value(n, "events"),
            "n_near": Value(n_near, "events", reveals=(n - n_near,)),
            "n_unplaced": Value(parameters.points.n_unplaced, "events"),
            "share": Value.share_of(n_near, n),
            "area_share": Value(_area_share(counted, study), SHARE),
            "places": Value(len(frame)),
        }
        | ({"length_share": Value(counted.length_share, SHARE)} if on_streets else {}),
        tables={"places": Table(frame, title, units, headings, "rank", top)},
        layers={"buffers": buffers.take(counted.reached)},
        charts={"map": Map(title, marks)},
        findings=findings,
        stories=[Claim(Kind.NOTE, Subject(Scope.SITE, parameters.points.filters), findings[0])],
        warnings=warnings,
        chosen={"distance": route_for(study, parameters.distance).name},
        basis=basis_on_streets(parameters.points, n) if on_streets else None,
    )


def _total_finding(counted: _Counted, parameters: CountNearParameters, study: Study) -> Message:
    """Say how many events were near any place, and how much of the ground that is."""
    n, n_near, area = len(counted.points), int(counted.near.sum()), _area_share(counted, study)
    facts: dict[str, Argument] = {
        "n": Count(n),
        "filters": described(counted.points.filters),
        "near": Count(n_near, of=n),
        "share": Part(n_near, n) if n_near else None,
        "radius": parameters.radius,
    }
    if counted.length_share is not None:
        return say(
            "Of {n:# mapped event|# mapped events}[ {filters}], {near:none|#|#}[ ({share})] "
            "{near:was|was|were} within {radius} along the streets of "
            "{places:the listed place|one of # listed places}"
            "[; that is {length} of the streets' length].",
            **facts,
            places=Number(int(counted.reached.sum())),
            length=None if study.is_wider_than(counted.points) else Share(counted.length_share),
        )
    return say(
        "Of {n:# mapped event|# mapped events}[ {filters}], {near:none|#|#}[ ({share})] "
        "{near:was|was|were} within {radius} of "
        "{places:the listed place|one of the # listed places}"
        "[; that ground is {area} of the study area]"
        "[; that ground is {part} of the selected area].",
        **facts,
        places=Number(len(parameters.places)),
        area=None if area is None or study.is_part else Share(area),
        part=Share(area) if area is not None and study.is_part else None,
    )


def _busiest_finding(counted: _Counted, parameters: CountNearParameters) -> Message:
    amounts = without_noise(counted.weights)
    leaders = amounts == amounts.max()
    places, tied = _named(parameters.places, leaders, most=3), Number(int(leaders.sum()))
    if parameters.weight:
        return say(
            "The weighted total was highest near {places}: {total}{tied:| each}.",
            places=places,
            total=Number(float(counted.weights.max())),
            tied=tied,
        )
    n = Count(int(counted.counts.max()))
    return say("The most were near {places}: {n}{tied:| each}.", places=places, n=n, tied=tied)


def _for_the_public(
    result: Result, parameters: CountNearParameters, study: Study, limits: Limits
) -> Result | None:
    """Keep only the total, if it reveals no small count: a place's count is that of an address."""
    if off_the_streets(result, parameters, study, limits) is None:
        return None
    counted = _count(parameters, study, [])
    n_near = int(counted.near.sum())
    if limits.too_fine(Layer(geometry=np.array([counted.covered]))):
        return None
    # A warning gives the number at a default geocode, which could be subtracted.
    piled = counted.points.piled_at or (np.nan, np.nan)
    elsewhere = int((counted.points.xy[counted.near] != piled).any(axis=1).sum())
    if limits.small([n_near, elsewhere, len(counted.points) - n_near]).any():
        return None
    return replace(result, findings=result.findings[:1], stories=list(result.stories))


COUNT_NEAR = Routine(
    count_near,
    outputs=(
        Output("value", "n", "Events with a position."),
        Output("value", "n_near", "Those near any place, each counted once."),
        Output("value", "n_unplaced", "Events with no position, which are near nothing."),
        Output("value", "share", "`n_near` / `n`."),
        Output("value", "area_share", "With a boundary: the share of it that is near a place."),
        Output(
            "value",
            "length_share",
            "With `distance: network`: the share of the streets' length that is near a place.",
            requires="distance",
        ),
        Output("value", "places", "Number of places."),
        Output(
            "table",
            "places",
            "A row for each place, in file order: its own columns, then `place` (its name or "
            "number), `count`, any `weight`, and `rank`.",
        ),
        Output("polygons", "buffers", "The same, with the ground near each.", inherits="places"),
    ),
    public=Publish(
        values=("n", "n_near", "n_unplaced", "share", "area_share", "places"),
        findings=True,
        rule=_for_the_public,
    ),
)
