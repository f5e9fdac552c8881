"""The `segments` routine."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Floats, Integers
from ..model.contract.fields import PointsField
from ..model.contract.results import Chart, Fill, Map, Markers, Ranks, Result, Table, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.landmarks import CROSSING
from ..model.data.network import Network, connected_groups
from ..model.data.rows import Layer, Points, pile_warnings
from ..model.data.study import Study
from ..model.text.arguments import Cell, Count, Name, Number, Unit
from ..model.text.messages import Message, say
from ..space.snapping import basis_on_streets, snap, streets_of
from ..space.street_reach import fringe_warnings
from .places import StreetPlaces, segment_phrase, segment_table, streets_at_nodes


class SegmentsParameters(Parameters):
    """Which events to count, and what makes a segment hot."""

    points: PointsField = Field(description="The events.")
    min_count: int = Field(default=3, ge=1, description="A hot segment has at least so many.")
    min_ratio: float = Field(
        default=3, gt=0, description="And at least this many times the average for its length."
    )

    def check(self, study: Study) -> None:
        streets_of(study)


def segments(parameters: SegmentsParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Count the events on each street segment, at each junction and along each street.

    An event at a junction counts there, and on none of the segments that meet there. A segment is
    hot if it has several events, and several times the average for its length. That is a rule of
    thumb, and no test against chance.
    """
    network, warnings = streets_of(study), pile_warnings(parameters.points)
    if study.is_wider_than(parameters.points):
        warning = say(
            "The events are from part of the study area, but the average that makes a place "
            "hot is over all its streets."
        )
        warnings.append(warning)
    warnings += fringe_warnings(study)
    events = snap(parameters.points, study, warnings)
    places = StreetPlaces(network)
    counts = np.bincount(places.holding(events.spots), minlength=len(places))
    on_segments, at_junctions = np.split(counts, [len(places.rows)])
    lines = _segment_layer(places, on_segments, parameters, study)
    names = streets_at_nodes(network)
    meeting = [names[node] for node in network.junctions[at_junctions > 0]]
    junctions = _junction_layer(meeting, at_junctions, parameters, study)
    streets = _street_totals(lines.table, meeting, at_junctions[at_junctions > 0])
    hot = lines.take(lines.numbers("hot") == 1)
    hot = replace(hot.take(np.argsort(hot.numbers("count"), kind="stable")), label="street")
    return Result(
        values={
            "n": Value(len(events.spots), "events"),
            "n_at_junctions": Value(int(at_junctions.sum()), "events"),
            "n_off_streets": Value(events.n_off, "events"),
            "length": Value(network.length * study.length_scale, study.units),
            "hot_segments": Value(len(hot)),
        },
        tables=_tables(lines.table, junctions.table, streets, study),
        layers={"segments": lines, "junctions": junctions, "hot": hot},
        charts=_maps(len(hot), int((junctions.table["class"] == "hot").sum())),
        findings=list(_findings(lines, junctions, study)),
        warnings=warnings,
        basis=basis_on_streets(parameters.points, len(events.spots)),
    )


def _segment_layer(
    places: StreetPlaces, counts: Integers, parameters: SegmentsParameters, study: Study
) -> Layer:
    """Give every segment with its figures, from the `counts` of those that have a length."""
    network = places.network
    frame, size = segment_table(network), len(network.lines)
    frame["length"] = np.bincount(network.row, network.graph.lengths, size) * study.length_scale
    frame["count"] = pd.Series(counts, places.rows).reindex(frame.index, fill_value=0)
    frame = _with_per_length(frame)
    frame["ratio"] = frame["per_length"] / (frame["count"].sum() / frame["length"].sum() or np.nan)
    hot = (frame["count"] >= parameters.min_count) & (frame["ratio"] >= parameters.min_ratio)
    frame["hot"] = hot.astype(np.int64)
    frame["run"] = _runs(network, frame)
    frame["rank"] = _ranks(frame)
    middles = shapely.get_coordinates(shapely.centroid(network.lines.geometry))
    frame = _with_near(frame, middles, frame["from"] + frame["to"], parameters.points, study)
    return Layer(geometry=network.lines.geometry, table=frame, shape="lines")


def _junction_layer(
    meeting: list[set[str]], counts: Integers, parameters: SegmentsParameters, study: Study
) -> Layer:
    """Give the junctions with events, whose streets are `meeting`, from the `counts` of all."""
    network = streets_of(study)
    xy = network.node_xy[network.junctions[counts > 0]]
    names = pd.Series([CROSSING.join(sorted(streets)) for streets in meeting], dtype="str")
    frame = pd.DataFrame({"junction": names, "x": xy[:, 0], "y": xy[:, 1]})
    frame["count"] = counts[counts > 0]
    frame = _with_near(frame.assign(rank=_ranks(frame)), xy, names, parameters.points, study)
    # A junction has no length, so it is held against the average of the junctions.
    least = max(parameters.min_count, parameters.min_ratio * counts.sum() / max(len(counts), 1))
    frame["class"] = pd.Series(np.where(frame["count"] >= least, "hot", ""), dtype="str")
    return Layer(geometry=shapely.points(xy), table=frame, shape="points")


def _with_near(
    frame: pd.DataFrame, xy: Floats, crossing: pd.Series, events: Points, study: Study
) -> pd.DataFrame:
    """Add `near`: a landmark for each place that has events but no named `crossing` street."""
    unnamed = ((crossing == "") & (frame["count"] > 0)).to_numpy()
    if (near := study.landmarks_near(xy[unnamed], events)) is None:
        return frame
    column = pd.Series(near, frame.index[unnamed], "str")
    return frame.assign(near=column.reindex(frame.index, fill_value=""))


def _maps(hot_segments: int, hot_junctions: int) -> dict[str, Chart]:
    """Give a map of the hot segments and one of the hot junctions, since each number from 1."""
    maps: dict[str, Chart] = {}
    if hot_segments:
        lines = Fill("hot", "count", say("Events on a hot segment"))
        maps["map"] = Map(say("Hot segments"), (lines, Ranks("hot", distance="network")))
    if hot_junctions:
        legend = say("Events at a junction")
        circles = Markers("junctions", legend, size_by="count", where={"class": "hot"})
        ranks = Ranks("junctions", top=min(Ranks.top, hot_junctions), distance="network")
        maps["junction_map"] = Map(say("Hot junctions"), (circles, ranks))
    return maps


def _with_per_length(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(per_length=frame["count"] / frame["length"].where(frame["length"] > 0))


def _ranks(frame: pd.DataFrame) -> pd.Series:
    return frame["count"].rank(method="first", ascending=False).astype(np.int64)


def _runs(network: Network, frame: pd.DataFrame) -> Integers:
    """Number the chains of two or more hot segments of one street, busiest first; else 0."""
    arms = pd.DataFrame({"node": network.graph.ends.ravel(), "row": np.repeat(network.row, 2)})
    arms = arms[frame["hot"].to_numpy()[arms["row"]] == 1]
    arms = arms.assign(street=frame["street"].to_numpy()[arms["row"]])
    first = arms.groupby(["node", "street"])["row"].transform("first")
    group = connected_groups(arms["row"].to_numpy(), first.to_numpy(), len(frame))
    sizes, counts = np.bincount(group), np.bincount(group, frame["count"])
    long = np.flatnonzero(sizes > 1)
    numbers = np.zeros(len(sizes), dtype=np.int64)
    numbers[long[np.argsort(-counts[long], kind="stable")]] = np.arange(1, len(long) + 1)
    return numbers[group]


def _street_totals(frame: pd.DataFrame, meeting: list[set[str]], counts: Integers) -> pd.DataFrame:
    """Total the segments by street. A junction's `counts` go to each street `meeting` there."""
    streets = frame[frame["street"] != ""].groupby("street")[["length", "count"]].sum()
    at_junctions = dict.fromkeys(streets.index, 0)
    for names, count in zip(meeting, counts.tolist(), strict=True):
        for name in names:
            at_junctions[name] += count
    streets = _with_per_length(streets).assign(at_junctions=list(at_junctions.values()))
    return streets.assign(rank=_ranks(streets)).reset_index()


def _tables(
    frame: pd.DataFrame, junctions: pd.DataFrame, streets: pd.DataFrame, study: Study
) -> dict[str, Table]:
    by_run = frame[frame["run"] > 0].groupby("run", as_index=False)
    runs = by_run.agg(
        street=("street", "first"),
        segments=("segment", "size"),
        length=("length", "sum"),
        count=("count", "sum"),
    )
    units = {"count": "events", "length": study.units, "per_length": f"events/{study.units}"}
    street: dict[str, str] = {"street": say("Street")}
    figures: dict[str, str] = {
        "count": say("Events"),
        "length": say("Length"),
        "per_length": say("Events per {unit}", unit=Unit(study.units)),
    }
    which: dict[str, str] = {"segment": say("Segment")}
    junction: dict[str, str] = {"count": say("Events")} if "near" in junctions else {}
    if len(streets):
        which = street | {"from": say("From the corner of"), "to": say("To the corner of")}
        junction = {"junction": say("Junction"), "count": say("Events")}

    def busiest(rows: pd.DataFrame, title: str, headings: dict[str, str]) -> Table:
        """Give a table that shows its ten busiest rows, with `near` if any of them needs it."""
        top = min(10, int((rows["count"] > 0).sum()))
        if "near" in rows and (rows["near"][rows["rank"] <= top] != "").any():
            names = {column: text for column, text in headings.items() if column not in figures}
            headings = names | {"near": say("Near")} | headings
        own = {column: unit for column, unit in units.items() if column in rows}
        return Table(rows, title, own, headings if top else {}, order_by="rank", top=top)

    return {
        "segments": busiest(frame, say("Segments with the most events"), which | figures),
        "junctions": busiest(junctions, say("Junctions with the most events"), junction),
        "streets": busiest(
            streets,
            say("Streets with the most events between junctions"),
            street | figures | {"at_junctions": say("More at its junctions")},
        ),
        "runs": Table(_with_per_length(runs), units=units),
    }


def _findings(lines: Layer, junctions: Layer, study: Study) -> Iterator[Message]:
    """Name the busiest segment and junction, and say how many of the events are at junctions."""
    counts, at_junctions = lines.numbers("count"), junctions.numbers("count")
    if counts.any():
        top = int(counts.argmax())
        yield say(
            "The busiest segment is {segment}, with {n:# event|# events}[ ({ties})].",
            segment=segment_phrase(lines.table.iloc[top], lines.geometry[top], study),
            n=Count(int(counts[top])),
            ties=_ties_phrase(int((counts == counts[top]).sum()) - 1),
        )
    if len(junctions):
        junction = junctions.table.iloc[int(at_junctions.argmax())]
        yield say(
            "The busiest junction is {place}, with {n:# event|# events}[ ({ties})].",
            place=_junction_phrase(junction, study),
            n=Count(int(junction["count"])),
            ties=_ties_phrase(int((at_junctions == junction["count"]).sum()) - 1),
        )
        yield say(
            "Of the events on the streets, {n:# is|# are} at junctions, and in no segment's count.",
            n=Count(int(at_junctions.sum()), of=int(at_junctions.sum() + counts.sum())),
        )
    elif not counts.any():
        yield say("There are no events on the streets.")


def _junction_phrase(junction: pd.Series, study: Study) -> Message:
    if not junction["junction"] and junction.get("near"):
        return say("near {landmark}", landmark=Cell(junction["near"]))
    if not junction["junction"]:
        return study.zone_phrase(junction["x"], junction["y"])
    zones = study.place_names(np.array([[junction["x"], junction["y"]]]))
    zone = Name(zones[0]) if zones and zones[0] else None
    return say("{junction}[, in {zone}]", junction=Name(junction["junction"]), zone=zone)


def _ties_phrase(others: int) -> Message | None:
    return say("level with {n:# other|# others}", n=Number(others)) if others else None


SEGMENTS = Routine(
    segments,
    outputs=(
        Output("value", "n", "Events on the streets, with those at junctions."),
        Output("value", "n_at_junctions", "Events at junctions."),
        Output("value", "n_off_streets", "Events further than `measurement.snap` from any street."),
        Output("value", "length", "The length of the streets."),
        Output("value", "hot_segments", "How many segments are hot."),
        Output(
            "table",
            "segments",
            "Each `segment` with its `street`, the cross streets `from` and `to`, `length`, "
            "`count`, `per_length`, its `ratio` to the average, `hot`, `run` and `rank`.",
        ),
        Output(
            "table", "junctions", "Each `junction` with events: `x`, `y`, `count`, `rank`, `class`."
        ),
        Output(
            "table",
            "streets",
            "Each named `street`: `length`, `count`, `per_length`, and `at_junctions`, where an "
            "event counts for every street that meets there.",
        ),
        Output("table", "runs", "Each `run` of hot segments that touch and have one name."),
        Output("lines", "segments", "The segments, with the columns of their table."),
        Output("points", "junctions", "The junctions with events."),
        Output("lines", "hot", "The hot segments."),
    ),
)
