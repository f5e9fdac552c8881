"""The `mode` routine."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Integers, without_noise
from ..model.contract.fields import LengthField
from ..model.contract.results import COORDINATE, SHARE, Map, Markers, Ranks, Result, Table, Value
from ..model.contract.routine import EventParameters, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.columns import categories
from ..model.data.locations import Locations, merge_stacked, weigh
from ..model.data.rows import Layer, Points, pile_warnings
from ..model.data.study import Study
from ..model.text.arguments import Cell, Count, Number
from ..model.text.messages import Message, say
from ..space.distance import AlongStreets, Distance, RouteName, route_for
from ..space.snapping import basis_on_streets, snap

_HEADINGS: dict[str, str] = {
    "rank": say("Rank"),
    "name": say("Location"),
    "near": say("Near"),
    "place": say("Place"),
    "count": say("Events"),
    "weight": say("Weighted"),
    "latitude": say("Latitude"),
    "longitude": say("Longitude"),
}


class ModeParameters(EventParameters):
    """Which events to rank the locations of."""

    radius: LengthField | None = Field(
        default=None, description="For the fuzzy mode: also count the events this close."
    )
    distance: RouteName | None = Field(
        default=None, description="How `radius` is measured; by default `measurement.distance`."
    )
    top: int = Field(default=10, ge=1, description="How many locations the report lists.")

    def check(self, study: Study) -> None:
        route_for(study, self.distance)


def mode(parameters: ModeParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Rank locations by the number of events at them, or near them.

    The mode counts events with exactly the same coordinates. The fuzzy mode also counts those
    within a radius, so one event can count towards several neighbouring locations. Ties are
    listed from west to east (Levine 2002, CrimeStat II, chapter 6).
    """
    points, weights, warnings = weigh(parameters.points, parameters.weight)
    distance = route_for(study, parameters.distance)
    on_streets = isinstance(distance, AlongStreets) and parameters.radius is not None
    if on_streets:
        found = snap(points, study, warnings).found
        points, weights = points.take(found), weights[found]
    exact = merge_stacked(points.xy, weights)
    locations = exact
    if parameters.radius is not None:
        radius = study.working_length(parameters.radius)
        locations = _totals_within(exact, radius, distance, runtime)
    frame = _ranked(locations, points, study, weighted=bool(parameters.weight))
    result = _result(frame, exact, parameters, study, warnings + pile_warnings(points))
    if on_streets:
        result.findings.append(say("Distances are along the streets."))
        result = replace(result, basis=basis_on_streets(parameters.points, len(points)))
    return replace(result, chosen={"distance": distance.name})


def _result(
    frame: pd.DataFrame,
    exact: Locations,
    parameters: ModeParameters,
    study: Study,
    warnings: list[str],
) -> Result:
    """Give the values, table, map and findings of the ranked locations in `frame`.

    Repeats are counted in `exact`, the locations without any radius.
    """
    given = parameters.radius
    radius = None if given is None else Number(given.amount, given.unit, 4)
    repeats, repeated = exact.repeats, int((exact.counts > 1).sum())
    findings: list[str] = [say("There were no events to rank.")]
    if not len(frame):
        warnings.append(say("With no events, there is no most frequent location."))
    else:
        findings = [
            _busiest(frame, radius, study),
            say(
                "Locations with more than one event ({repeated} of {n}) account for {share} of all "
                "events.",
                repeated=Number(repeated),
                n=Number(len(frame)),
                share=repeats,
            ),
        ]
    headings = {name: heading for name, heading in _HEADINGS.items() if name in frame}
    listed = frame.head(parameters.top)
    # Locations that are each near a corner of their own need no coordinates.
    if "near" in listed and (listed["near"] != "").all() and listed["near"].is_unique:
        headings.pop("latitude", None)
        headings.pop("longitude", None)
    elif "latitude" not in frame:
        headings |= {"x": say("X"), "y": say("Y")}
    units = {"count": "events", "share": SHARE, "x": COORDINATE, "y": COORDINATE}
    units |= {name: "degrees of arc" for name in ("longitude", "latitude") if name in frame}
    title = say("Locations with the most events[ within {radius}]", radius=radius)
    size_by = "weight" if parameters.weight else "count"
    legend = say("{what}[ within {radius}]", what=_HEADINGS[size_by], radius=radius)
    marks = (
        Markers("locations", legend, size_by=size_by),
        Ranks(
            "locations",
            top=parameters.top,
            distance=None if given is None else parameters.distance or study.distance,
            radius=0.0 if given is None else study.working_length(given),
        ),
    )
    geometry = shapely.points(frame[["x", "y"]].to_numpy())
    first = frame.iloc[0] if len(frame) else {}
    return Result(
        values={
            "n": Value(repeats.whole, "events"),
            "locations": Value(len(frame)),
            "repeat_locations": Value(repeated),
            "repeat_share": Value.share_of(repeats.part, repeats.whole),
            "max_count": Value(int(frame["count"].to_numpy().max(initial=0)), "events"),
            "mode_x": Value(first.get("x"), COORDINATE),
            "mode_y": Value(first.get("y"), COORDINATE),
        },
        tables={"locations": Table(frame, title, units, headings, top=parameters.top)},
        layers={"locations": Layer(geometry=geometry, table=frame, shape="points")},
        charts={"map": Map(title, marks)},
        findings=findings,
        warnings=warnings,
    )


def _totals_within(
    locations: Locations, radius: float, distance: Distance | AlongStreets, runtime: Runtime
) -> Locations:
    """Give each location the count and weight of all those within the radius, itself too."""
    size = len(locations.xy)
    counts, weights = np.zeros(size), np.zeros(size)
    for centre, neighbor in distance.pairs_within(locations.xy, radius, runtime):
        counts += np.bincount(centre, locations.counts[neighbor], size)
        weights += np.bincount(centre, locations.weights[neighbor], size)
    return replace(locations, counts=counts.astype(np.int64), weights=weights)


def _ranked(locations: Locations, points: Points, study: Study, weighted: bool) -> pd.DataFrame:
    """Tabulate the locations with their counts and names, the heaviest first."""
    frame = pd.DataFrame({"count": locations.counts})
    if weighted:
        frame["weight"] = locations.weights
    frame["share"] = locations.counts / max(len(points), 1)
    frame["x"], frame["y"] = locations.xy.T
    if (degrees := study.lon_lat(locations.xy)) is not None:
        frame["longitude"], frame["latitude"] = degrees.round(7).T
    if points.label is not None:
        frame["name"] = _commonest(points.column(points.label), locations.of_event)
    if (places := study.place_names(locations.xy)) is not None:
        frame["place"] = pd.Series(places, dtype="str")
    if (corners := study.landmarks_near(locations.xy)) is not None:
        frame["near"] = pd.Series(corners, dtype="str")
    heaviest_first = np.argsort(-without_noise(locations.weights), kind="stable")
    frame = frame.iloc[heaviest_first].reset_index(drop=True)
    frame.insert(0, "rank", np.arange(1, len(frame) + 1))
    return frame


def _commonest(column: pd.Series, location: Integers) -> pd.Series:
    """Give each location's most frequent value of a column, from each event's `location`."""
    codes, names = categories(column)
    pairs, counts = np.unique(np.column_stack([location, codes]), axis=0, return_counts=True)
    pairs = pairs[np.lexsort((-counts, pairs[:, 0]))]
    firsts = np.flatnonzero(np.diff(pairs[:, 0], prepend=-1))
    return pd.Series([names[code] for code in pairs[firsts, 1]], dtype="str")


def _busiest(frame: pd.DataFrame, radius: Number | None, study: Study) -> Message:
    """Say which location ranks first, or how many tie for that."""
    first, measure = frame.iloc[0], "weight" if "weight" in frame else "count"
    count = Count(first[measure])
    amount = say("{n:# event|# events}[ within {radius}]", n=count, radius=radius)
    if measure == "weight":
        amount = say(
            "{n:# weighted event|# weighted events}[ within {radius}]", n=count, radius=radius
        )
    if (tied := int((frame[measure] == first[measure]).sum())) > 1:
        return say(
            "{n} locations tie for the busiest, with {amount} each.", n=Number(tied), amount=amount
        )
    return say(
        "The busiest location is [{name}, ]{place}, with {amount}.",
        name=Cell(first["name"]) if first.get("name") else None,
        place=study.place_phrase(first["x"], first["y"]),
        amount=amount,
    )


MODE = Routine(
    mode,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "locations", "Distinct locations."),
        Output("value", "repeat_locations", "Locations with more than one event right on them."),
        Output("value", "repeat_share", "The share of events at those locations."),
        Output("value", "max_count", "The highest count."),
        Output("value", "mode_x", "The first-ranked location, x."),
        Output("value", "mode_y", "The first-ranked location, y."),
        Output(
            "table",
            "locations",
            "Every location in rank order: `rank`, `count`, `share`, `x` and `y`, and where they "
            "apply `weight` (which then sets the rank), `longitude`, `latitude`, `name` (from the "
            "input's `label`), `near` (the street corner) "
            "and `place` (the boundary polygon).",
        ),
        Output("points", "locations", "The same as a layer."),
    ),
)
