"""Segments and junctions as places to count in, and their names from the streets that meet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Floats, Integers
from ..model.data.landmarks import CROSSING, tidy_name
from ..model.data.network import SAME_PLACE, Network, Spots
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.text.arguments import Cell, Name
from ..model.text.messages import Message, say
from ..space.street_reach import Stretches

# Events beside a short edge can still be snapped to it, so it keeps some of its length.
_MOST_FOR_JUNCTIONS = 0.9


@dataclass(frozen=True, eq=False)
class StreetPlaces:
    """The segments that have a length, followed by the junctions."""

    network: Network

    def __len__(self) -> int:
        return len(self.rows) + len(self.network.junctions)

    @cached_property
    def rows(self) -> Integers:
        """The rows of the streets' layer that have a length: the places that are segments."""
        return np.unique(self.network.row)

    @cached_property
    def of_edge(self) -> Integers:
        """The place of each edge's segment."""
        return np.searchsorted(self.rows, self.network.row)

    @cached_property
    def of_node(self) -> Integers:
        """Each node's place or −1, with one more −1 for spots that are on no node."""
        places = np.full(len(self.network.node_xy) + 1, -1)
        places[self.network.junctions] = np.arange(len(self.rows), len(self))
        return places

    @cached_property
    def junction_lengths(self) -> Floats:
        """The length at each end of each edge whose events go to a junction."""
        graph = self.network.graph
        wanted = np.where(self.of_node[graph.ends] >= 0, max(self.network.junction, SAME_PLACE), 0)
        room = _MOST_FOR_JUNCTIONS * graph.lengths
        return np.asarray(wanted * (room / np.maximum(wanted.sum(axis=1), room))[:, np.newaxis])

    @cached_property
    def lengths(self) -> Floats:
        """The length of street that each place stands for. Together they are all of it."""
        graph, at_ends = self.network.graph, self.junction_lengths
        between = np.bincount(self.of_edge, graph.lengths - at_ends.sum(axis=1))
        around = np.bincount(graph.ends.ravel(), at_ends.ravel())[self.network.junctions]
        return np.asarray(np.r_[between, around])

    def lengths_in(self, inside: Stretches) -> Floats:
        """Give as much of each place's length as is in some stretches."""
        graph, edge = self.network.graph, inside.edge
        start, stop = inside.start, inside.stop
        first = np.clip(self.junction_lengths[edge, 0], start, stop) - start
        last = stop - np.clip(graph.lengths[edge] - self.junction_lengths[edge, 1], start, stop)
        between = np.bincount(self.of_edge[edge], stop - start - first - last, len(self.rows))
        around = np.bincount(graph.ends[edge].T.ravel(), np.r_[first, last], len(graph.degree))
        return np.asarray(np.r_[between, around[self.network.junctions]].clip(0))

    @property
    def layer(self) -> Layer:
        """The places as a layer: segments under their numbers in the input, junctions as J1, J2…"""
        network = self.network
        corners = shapely.points(network.node_xy[network.junctions])
        numbers = [str(number) for number in segment_table(network)["segment"].iloc[self.rows]]
        numbers += [f"J{number + 1}" for number in range(len(corners))]
        geometry = np.r_[network.lines.geometry[self.rows], corners]
        table = pd.DataFrame({"number": numbers})
        return Layer(geometry=geometry, table=table, label="number", shape="lines")

    def holding(self, spots: Spots) -> Integers:
        """Give each spot's place: the junction that it is on, or else its segment."""
        junction = self.of_node[self.network.graph.node_at(spots)]
        return np.where(junction >= 0, junction, self.of_edge[spots.edge])

    def phrases(self, places: Integers, study: Study) -> list[Message]:
        """Name some places by their streets."""
        network = self.network
        table, meeting = segment_table(network), streets_at_nodes(network)

        def phrase(place: int) -> Message:
            if place < len(self.rows):
                row = self.rows[place]
                return segment_phrase(table.iloc[row], network.lines.geometry[row], study)
            node = network.junctions[place - len(self.rows)]
            streets = Name(CROSSING.join(sorted(meeting[node]))) if meeting[node] else None
            if len(meeting[node]) > 1:
                return say("the junction of {streets}", streets=streets)
            where = study.place_phrase(*network.node_xy[node])
            return say("a junction[ of {street}] {place}", street=streets, place=where)

        return [phrase(place) for place in places.tolist()]


def segment_table(network: Network) -> pd.DataFrame:
    """Give each row's number, its `street`, and the cross streets at its two ends."""
    table = network.lines.table
    streets, meeting = street_names(network), streets_at_nodes(network)
    crossing = {"from": [""] * len(streets), "to": [""] * len(streets)}
    rows, firsts, counts = np.unique(network.row, return_index=True, return_counts=True)
    ends = network.graph.ends
    # A row in pieces is not the stretch between its ends.
    breaks = (network.row[1:] == network.row[:-1]) & (ends[1:, 0] != ends[:-1, 1])
    whole = ~np.isin(rows, network.row[1:][breaks])
    rows, firsts, counts = rows[whole], firsts[whole], counts[whole]
    for side, nodes in (("from", ends[firsts, 0]), ("to", ends[firsts + counts - 1, 1])):
        for row, node in zip(rows.tolist(), nodes.tolist(), strict=True):
            crossing[side][row] = " / ".join(sorted(meeting[node] - {streets[row]}))
    numbers = table["segment"].to_numpy() if "segment" in table else np.arange(1, len(table) + 1)
    return pd.DataFrame({"segment": numbers, "street": streets, **crossing})


def street_names(network: Network) -> list[str]:
    return list(map(tidy_name, network.lines.names() or [""] * len(network.lines)))


def streets_at_nodes(network: Network) -> list[set[str]]:
    """Give for each node the names of the streets that meet there."""
    streets, meeting = street_names(network), [set[str]() for _ in network.node_xy]
    for row, ends in zip(network.row.tolist(), network.graph.ends.tolist(), strict=True):
        if streets[row]:
            for node in ends:
                meeting[node].add(streets[row])
    return meeting


def segment_phrase(row: pd.Series, line: shapely.Geometry, study: Study) -> Message:
    """Say which segment a row of `segment_table` is, well enough to find it."""
    if row["street"] and row["from"] and row["to"] and row["from"] != row["to"]:
        street, one, other = (Name(row[column]) for column in ("street", "from", "to"))
        return say("{street} between {one} and {other}", street=street, one=one, other=other)
    if row["street"] and (cross := row["from"] or row["to"]):
        return say("{street} off {cross}", street=Name(row["street"]), cross=Name(cross))
    if row.get("near"):
        place = say("near {landmark}", landmark=Cell(row["near"]))
    else:
        middle = shapely.line_interpolate_point(line, 0.5, normalized=True)
        place = study.place_phrase(middle.x, middle.y)
    return say(
        "segment {number}[ of {street}], {place}",
        number=Name(str(row["segment"])),
        street=Name(row["street"]) if row["street"] else None,
        place=place,
    )
