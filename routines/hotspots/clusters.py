"""What all clustering routines give: one table, ellipses, hulls and membership."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Floats, Integers, Objects
from ..model.contract.claims import Claim, Kind, Scope, Subject
from ..model.contract.disclosure import Limits, Publish, with_hidden
from ..model.contract.fields import PointsField
from ..model.contract.results import COORDINATE, SHARE, Map, Outline, Ranks, Result, Table, Value
from ..model.contract.routine import Output, Parameters
from ..model.data.columns import beside
from ..model.data.locations import Locations
from ..model.data.rows import Layer, Points, pile_warnings
from ..model.data.study import Study
from ..model.text.arguments import Count, Listed, Name, Number, Part, Share, Unit
from ..model.text.messages import say
from ..model.text.units import Length
from ..space.centres import Ellipses, EllipseSize
from ..space.distance import Distance
from ..space.zones import Nouns

_TOTALS = ("clusters", "orders", "n_in_clusters", "event_share", "area_share")
HOT_SPOTS = Nouns(say("hot spot"), say("hot spots"))


class ClusterParameters(Parameters):
    """The events to cluster, and how to draw the clusters."""

    points: PointsField = Field(description="The events.")
    ellipse_size: EllipseSize = Field(default=1, description="Multiplies the ellipses' axes.")
    min_radius: Length = Field(
        default=Length(10, "m"), description="The least half-axis, for clusters at one address."
    )
    top: int = Field(
        default=10, ge=1, description="How many clusters the report lists and numbers."
    )

    def added_columns(self) -> list[str]:
        return ["cluster"]


@dataclass(frozen=True, eq=False)
class Level:
    """One order of clusters. `groups` gives each member's cluster, or −1.

    The members are locations, or the centres of the clusters of the order below.
    """

    xy: Floats
    counts: Floats
    groups: Integers
    size: int

    @property
    def members(self) -> tuple[Floats, Floats, Integers]:
        """The positions, counts and clusters of the members that are in a cluster."""
        inside = self.groups >= 0
        return self.xy[inside], self.counts[inside], self.groups[inside]

    def totals(self, amounts: Floats | None = None) -> Floats:
        """Add up for each cluster its members' `amounts`, by default their counts."""
        inside = self.groups >= 0
        amounts = self.counts if amounts is None else amounts
        return np.bincount(self.groups[inside], amounts[inside], self.size).astype(np.float64)

    def centres(self, distance: Distance) -> Floats:
        return distance.centres(*self.members, self.size)

    def ellipses(self, parameters: ClusterParameters, study: Study) -> Ellipses:
        """Fit the ellipses. None is narrower than the least radius, and a pair's joins the two."""
        xy, counts, groups = self.members
        fitted = Ellipses.fit(xy, counts, groups, self.size)
        offsets = ((xy - fitted.centres[groups]) ** 2).sum(axis=1)
        half_span = np.sqrt(np.bincount(groups, counts * offsets, self.size) / 2)
        major = np.where(np.isnan(fitted.major), half_span, fitted.major) * parameters.ellipse_size
        minor = np.nan_to_num(fitted.minor) * parameters.ellipse_size
        least = study.working_length(parameters.min_radius)
        return replace(fitted, major=np.maximum(major, least), minor=np.maximum(minor, least))

    def hulls(self, least: float) -> Objects:
        """Give each cluster's convex hull, widened by `least` if its area is under least²."""
        xy, _, groups = self.members
        order = np.argsort(groups, kind="stable")
        hulls = np.full(self.size, None, dtype=object)
        if len(xy):
            shapely.multipoints(xy[order], indices=groups[order], out=hulls)
        hulls = shapely.convex_hull(hulls)
        thin = shapely.area(hulls) < least**2
        hulls[thin] = shapely.buffer(hulls[thin], least, quad_segs=4)
        return np.asarray(hulls)

    def by_size(self) -> "Level":
        """Number the clusters from the largest; of equals, from the lowest x and then y."""
        xy, counts, groups = self.members
        totals = self.totals()
        sums = [np.bincount(groups, counts * axis, self.size) for axis in xy.T]
        x, y = sums / np.maximum(totals, 1)
        numbers = np.r_[np.argsort(np.lexsort((y, x, -totals))), -1]
        return replace(self, groups=numbers[self.groups])


def cluster_result(
    parameters: ClusterParameters,
    locations: Locations,
    levels: list[Level],
    distance: Distance,
    study: Study,
    nouns: Nouns = HOT_SPOTS,
    hierarchical: bool = False,
) -> Result:
    """Give the table, layers, map and findings of the `levels` of clusters, lowest first."""
    frames, outlines, hulls, events = [], [], [], levels[0].counts
    wording: dict[str, str] = {}
    for order, level in enumerate(levels, start=1):
        ellipses, filled = level.ellipses(parameters, study), level.totals() > 0
        outlines.append(np.full(level.size, None, dtype=object))
        outlines[-1][filled] = ellipses.take(filled).polygons(72)
        hulls.append(level.hulls(study.working_length(parameters.min_radius)))
        events = level.totals(events)
        frame = _measures(order, level, events, ellipses, distance, study)
        frame["hull_area"] = shapely.area(hulls[-1]) * study.area_scale
        parents = levels[order].groups if order < len(levels) else np.full(level.size, -1)
        frame["parent"] = np.where(parents >= 0, parents + 1, np.nan)
        if (places := _places(level, study)) is not None:
            frame["place"] = pd.Series(map(str, places), dtype="str")
            wording |= {str(place): place for place in places}
        frames.append(frame)
    table, points = pd.concat(frames, ignore_index=True), parameters.points
    if near := study.landmarks_near(table[["center_x", "center_y"]].to_numpy(), points):
        table["near"] = pd.Series(near, dtype="str")
    first, n = frames[0], len(points)
    inside = int(first["points"].sum())
    covered = _covered_area(hulls[0], study) / study.area if study.area else None
    shapes = {"ellipses": np.concatenate(outlines), "hulls": np.concatenate(hulls)}
    return Result(
        values={
            "n": Value(n, "events"),
            "clusters": Value(len(first)),
            "orders": Value(len(levels) if len(first) else 0),
            "n_in_clusters": Value(inside, "events", reveals=(n - inside,)),
            "event_share": Value.share_of(inside, n),
            "area_share": Value(covered, SHARE),
        },
        tables={"clusters": replace(_table(table, parameters.top, study, nouns), wording=wording)},
        layers=_layers(table, shapes, hierarchical),
        charts={"map": _map(nouns, parameters.top, with_higher=len(levels) > 1)},
        points=_with_membership(points, levels[0].groups[locations.of_event]),
        findings=_findings(first, points, covered, nouns, study),
        stories=_claims(first, parameters.points, nouns, study),
        warnings=pile_warnings(points) if n else [say("There are no events to cluster.")],
    )


def _measures(
    order: int, level: Level, events: Floats, ellipses: Ellipses, distance: Distance, study: Study
) -> pd.DataFrame:
    """Tabulate the centres, ellipse and size of each cluster, which holds so many `events`."""
    points = level.totals()
    frame = pd.DataFrame({"order": order, "cluster": np.arange(1, level.size + 1)})
    frame["rank"] = np.argsort(np.argsort(-events, kind="stable")) + 1
    frame["mean_x"], frame["mean_y"] = ellipses.centres.T
    frame["center_x"], frame["center_y"] = level.centres(distance).T
    frame["rotation"] = ellipses.rotation
    frame["x_axis"], frame["y_axis"] = (axis * study.length_scale for axis in ellipses.axes)
    frame["area"] = ellipses.area * study.area_scale
    frame.loc[points == 0, ["rotation", "x_axis", "y_axis", "area"]] = np.nan
    frame = frame.assign(points=points.astype(np.int64), density=points / frame["area"])
    return frame.assign(count=events.astype(np.int64))


def _layers(table: pd.DataFrame, shapes: dict[str, Objects], higher: bool) -> dict[str, Layer]:
    """Make a layer of each kind of shape for the first order, and one for `higher` orders too."""
    filled, first = (table["points"] > 0).to_numpy(), (table["order"] == 1).to_numpy()
    rows_by_prefix = {"": filled & first} | ({"higher_": ~first} if higher else {})
    return {
        prefix + name: Layer(geometry=geometry[rows], table=table[rows])
        for prefix, rows in rows_by_prefix.items()
        for name, geometry in shapes.items()
    }


def _map(nouns: Nouns, top: int, with_higher: bool) -> Map:
    marks = [Outline("ellipses", say("{cluster!c}", cluster=nouns.one), shaded=True)]
    if with_higher:
        marks.insert(0, Outline("higher_ellipses", say("Group of them"), dark=True))
    title = say("The {clusters}, each drawn as an ellipse", clusters=nouns.many)
    return Map(title, (*marks, Ranks("ellipses", top=top)))


def with_columns(result: Result, columns: dict[str, Floats], units: dict[str, str]) -> Result:
    """Add columns for the first-order clusters to the table and to their layers."""
    table = result.tables["clusters"]
    frame = table.frame.assign(**{name: pd.Series(values) for name, values in columns.items()})
    layers = {
        name: replace(layer, table=frame.loc[layer.table.index])
        for name, layer in result.layers.items()
    }
    table = replace(table, frame=frame, units=table.units | units)
    return replace(result, tables=result.tables | {"clusters": table}, layers=layers)


def _places(level: Level, study: Study) -> list[str] | None:
    """Name the zones that hold each cluster's members."""
    xy, counts, groups = level.members
    if (names := study.place_names(xy)) is None:
        return None
    ranked = zones_by_events(names, counts, groups, level.size)
    return [say("{zones}", zones=Listed(map(Name, zones), most=2)) for zones in ranked]


def zones_by_events(
    names: list[str], counts: Floats, groups: Integers, size: int
) -> list[list[str]]:
    """List each group's zones, the fullest first, from the zone and count of each location."""
    totals: list[dict[str, float]] = [{} for _ in range(size)]
    for group, name, count in zip(groups.tolist(), names, counts.tolist(), strict=True):
        if name:
            totals[group][name] = totals[group].get(name, 0) + count
    return [sorted(found, key=lambda name: (-found[name], name)) for found in totals]


def _covered_area(hulls: Objects, study: Study) -> float:
    """Give the area of the union of the hulls that is inside the boundary, in the study's units."""
    union = shapely.disjoint_subset_union_all(hulls[~shapely.is_missing(hulls)])
    inside = union if study.boundary is None else shapely.intersection(union, study.outline)
    return float(inside.area) * study.area_scale


def _with_membership(points: Points, clusters: Integers) -> Points:
    """Add each event's `cluster`, numbered from 1, and empty where `clusters` has −1."""
    column = pd.DataFrame({"cluster": np.where(clusters >= 0, clusters + 1, np.nan)})
    return replace(points, table=beside(points.table, column).set_axis(points.table.index))


def place_headings(frame: pd.DataFrame, shown: pd.Series) -> dict[str, str]:
    """Head the columns that locate clusters, with coordinates only if a shown one has no name."""
    headings: dict[str, str] = {"near": say("Near"), "place": say("Place")}
    headings = {name: heading for name, heading in headings.items() if name in frame}
    if "place" in frame or ("near" in frame and (frame["near"][shown] != "").all()):
        return headings
    return headings | {"center_x": say("X"), "center_y": say("Y")}


def _table(frame: pd.DataFrame, top: int, study: Study, nouns: Nouns) -> Table:
    """Give the clusters' table its units, and the headings of the columns that the report shows."""
    units = dict.fromkeys(("mean_x", "mean_y", "center_x", "center_y"), COORDINATE)
    units |= {"rotation": "degrees", "x_axis": study.units, "y_axis": study.units}
    units |= {"count": "events", "area": study.area_units, "hull_area": study.area_units}
    units["density"] = f"points/{study.area_units}"
    headings: dict[str, str] = {
        "rank": say("Rank"),
        **place_headings(frame, frame["rank"].le(top) & frame["order"].eq(1)),
        "count": say("Events"),
        "hull_area": say("Area ({unit})", unit=Unit(study.area_units)),
    }
    title = say("The largest {clusters}", clusters=nouns.many)
    return Table(frame, title, units, headings, "rank", top, where={"order": 1})


def _findings(
    first: pd.DataFrame, points: Points, covered: float | None, nouns: Nouns, study: Study
) -> list[str]:
    """Say how many events the `first` order's clusters hold, and where the largest is."""
    if not first["points"].any():
        return [say("No {cluster} was found.", cluster=nouns.one)]
    largest = first.loc[first["rank"].idxmin()]
    return [
        say(
            "{n} {clusters} {n:holds|hold} {share} of the events[, on {area} of the area].",
            n=Number(len(first)),
            clusters=nouns.one if len(first) == 1 else nouns.many,
            share=Part(int(first["points"].sum()), len(points)),
            area=None if covered is None else Share(min(covered, 1)),
        ),
        say(
            "The largest is centred {place}, with {n:# event|# events} on {area}.",
            place=study.place_phrase(largest["center_x"], largest["center_y"], points),
            n=Count(largest["count"]),
            area=Number(largest["hull_area"], study.area_units, 2),
        ),
    ]


def _claims(first: pd.DataFrame, points: Points, nouns: Nouns, study: Study) -> list[Claim]:
    if not first["points"].any():
        return []
    largest = first.loc[first["rank"].idxmin()]
    text = say(
        "The largest {cluster} is centred {place}, with {n} of the {events}.",
        cluster=nouns.one,
        place=study.place_phrase(largest["center_x"], largest["center_y"], points),
        n=Count(largest["count"]),
        events=points.describe(),
    )
    return [Claim(Kind.NOTE, Subject(Scope.CLUSTER, points.filters), text)]


def public_part(*values: str) -> Publish:
    """Publish the figures for the whole area, with a routine's own `values`, and no cluster."""
    return Publish(values=("n", *_TOTALS, *values), findings=True, rule=totals_only)


def totals_only(
    result: Result, parameters: ClusterParameters, study: Study, limits: Limits
) -> Result:
    """Keep for the public the finding about all clusters, or only `n` if a cluster is small."""
    if limits.small(result.tables["clusters"].frame["count"]).any():
        # A few small clusters can be read from their number and their total.
        return replace(with_hidden(result, *result.values.keys() - {"n"}), findings=[])
    # The later findings are about single clusters.
    return replace(result, findings=result.findings[:1])


CLUSTER_OUTPUTS = (
    Output("events", "points", "All the events, with their `cluster` or none.", inherits="points"),
    Output("value", "n", "Events."),
    Output("value", "clusters", "First-order clusters."),
    Output("value", "orders", "The highest order."),
    Output("value", "n_in_clusters", "The events in them."),
    Output("value", "event_share", "Their share of all events."),
    Output("value", "area_share", "The share of the study area within their hulls."),
    Output("table", "clusters", "[A row for each cluster](methods.md#clusters)."),
    Output("polygons", "ellipses", "The first-order ellipses."),
    Output("polygons", "hulls", "Their convex hulls."),
)
HIGHER_OUTPUTS = (
    Output("polygons", "higher_ellipses", "The ellipses of the higher orders."),
    Output("polygons", "higher_hulls", "Their convex hulls."),
)
