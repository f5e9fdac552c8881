"""The streets as places to count in: each segment, and each junction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Floats, Integers
from ..model.data.landmarks import CROSSING
from ..model.data.network import SAME_PLACE, Network, Spots
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.text.arguments import Name
from ..model.text.messages import Message, say
from ..space.street_reach import Stretches
from .naming import segment_phrase, segment_table, streets_at_nodes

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
        return Layer(
            geometry=np.r_[network.lines.geometry[self.rows], corners],
            table=pd.DataFrame({"number": numbers}),
            label="number",
            shape="lines",
        )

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
