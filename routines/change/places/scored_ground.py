"""The ground that hot spot maps are scored on: the grid's cells, or short pieces of street."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from ...model.arrays import Floats, Integers, repeat_with_position, without_noise
from ...model.contract.results import Result, Surface
from ...model.data.locations import sum_by
from ...model.data.network import Spots
from ...model.data.polygons import covers
from ...model.data.rows import Layer, Points
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Count
from ...model.text.messages import say
from ...space.snapping import snap, streets_of
from ...space.street_reach import fringe_warnings
from ...streets.places import StreetPlaces

_PIECE_METRES = 10.0


def hits_in_top(values: Floats, counts: Floats, sizes: Floats, shares: Floats) -> Floats:
    """Count the events on the highest shares of the ground. Equals share, as if drawn by lot."""
    _, level = np.unique(-without_noise(np.nan_to_num(values, nan=-np.inf)), return_inverse=True)
    taken, caught = (np.r_[0, np.cumsum(np.bincount(level, each))] for each in (sizes, counts))
    return np.asarray(np.interp(shares, taken / taken[-1], caught))


@dataclass(frozen=True, eq=False)
class Cells:
    """The later events in the study area's cells. One in a cell with no data is never a hit."""

    study: Study
    xy: Floats
    counts: Floats
    sizes: Floats

    @classmethod
    def of(cls, points: Points, study: Study, warnings: list[str]) -> Self:
        grid = study.grid
        if not len(xy := points.xy[grid.holds(points.xy)]):
            raise TooFewError(say("No later event lies on the grid."))
        if off := len(points) - len(xy):
            warnings.append(say("Left out {n:# event|# events} off the grid.", n=Count(off)))
        row, column = grid.cell_of(xy)
        counts = np.bincount(row * grid.columns + column, minlength=grid.rows * grid.columns)
        counts = counts.reshape(grid.shape)[study.inside]
        return cls(study, xy, counts.astype(np.float64), np.ones(len(counts)))

    @property
    def n(self) -> int:
        return len(self.xy)

    def surface_values(self, surface: Surface) -> Floats:
        return np.asarray(surface.band(surface.last_band).values[self.study.inside])

    def share_and_hits(self, polygons: Layer) -> tuple[float, float]:
        """Give the share of the ground that some polygons take, and the events there."""
        window = shapely.intersection(self.study.outline, shapely.box(*self.study.grid.bounds))
        marked = shapely.intersection(shapely.union_all(polygons.geometry), window)
        if marked is None or not marked.area:
            return 0.0, 0.0
        return marked.area / window.area, float(covers(marked, self.xy).sum())

    def best_hits(self, shares: Floats) -> Floats:
        """Give the most events that these shares of the cells could have caught."""
        return hits_in_top(self.counts, self.counts, self.sizes, shares)


@dataclass(frozen=True, eq=False)
class StreetPieces:
    """The later events on pieces of the segments, whose `middles` these are, and at junctions.

    Every kind of map is read at the same pieces, so that none is favoured.
    """

    streets: StreetPlaces
    middles: Spots
    xy: Floats
    place: Integers
    counts: Floats
    sizes: Floats

    @classmethod
    def of(cls, points: Points, study: Study, warnings: list[str]) -> Self:
        """Cut the streets between junctions into pieces, and count the events on each."""
        network, events = streets_of(study), snap(points, study, warnings).spots
        if not len(events):
            raise TooFewError(say("No later event lies on the streets."))
        warnings += fringe_warnings(study)
        streets = StreetPlaces(network)
        skipped = streets.junction_lengths[:, 0]
        between = network.graph.lengths - streets.junction_lengths.sum(axis=1)
        pieces = np.ceil(between * study.metres_per_unit / _PIECE_METRES).astype(np.int64)
        edge, number = repeat_with_position(pieces)
        size = between / pieces
        firsts, segments = np.cumsum(pieces) - pieces, len(streets.rows)
        middles = Spots(edge, skipped[edge] + (number + 0.5) * size[edge])
        along = ((events.offset - skipped[events.edge]) / size[events.edge]).astype(np.int64)
        piece = firsts[events.edge] + np.clip(along, 0, pieces[events.edge] - 1)
        junction = streets.holding(events) - segments
        sizes = np.r_[size[edge], streets.lengths[segments:]]
        piece = np.where(junction >= 0, len(edge) + junction, piece)
        xy = np.vstack([network.xy_of(middles), network.node_xy[network.junctions]])
        place = np.r_[streets.of_edge[edge], np.arange(segments, len(streets))]
        counts = np.bincount(piece, minlength=len(sizes)).astype(np.float64)
        return cls(streets, middles, xy, place, counts, sizes)

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    def surface_values(self, surface: Surface) -> Floats:
        values, held = np.full(len(self.xy), np.nan), surface.grid.holds(self.xy)
        values[held] = surface.band(surface.last_band).values[surface.grid.cell_of(self.xy[held])]
        return values

    def street_values(self, name: str, made: Result, study: Study) -> Floats:
        """Give each piece's value in the result of a `segments` or a `network_density` step."""
        network, layers = self.streets.network, made.layers
        lines = layers.get("pieces", layers.get("segments"))
        if lines is None or "length" not in lines.table:
            fix = "Name a step of segments or network_density."
            raise DataError(f"'{name}' is no map of events along the streets.", fix, key="streets")
        length = network.length * study.length_scale
        if not np.isclose(lines.numbers("length").sum(), length, rtol=1e-9):
            raise DataError(
                f"'{name}' was made for another area than these events were selected within.",
                "Select the earlier and the later events within the same area.",
                key="streets",
            )
        if "pieces" in layers:
            return self._densities(lines)
        corners = layers["junctions"]
        spots, _ = network.locate(shapely.get_coordinates(corners.geometry))
        counts = sum_by(self.streets.holding(spots), corners.numbers("count"), len(self.streets))
        counts[: len(self.streets.rows)] = lines.numbers("count")[self.streets.rows]
        return self._rates(counts)

    def share_and_hits(self, polygons: Layer) -> tuple[float, float]:
        """Give the share of the streets' length inside some polygons, and the events on it."""
        if not len(polygons):
            return 0.0, 0.0
        inside = covers(shapely.union_all(polygons.geometry), self.xy)
        return float(self.sizes[inside].sum() / self.sizes.sum()), float(self.counts[inside].sum())

    def best_hits(self, shares: Floats) -> Floats:
        """Give the most events that these shares could have caught, by segments and junctions."""
        rates = self._rates(np.bincount(self.place, self.counts).astype(np.float64))
        return hits_in_top(rates, self.counts, self.sizes, shares)

    def _rates(self, counts: Floats) -> Floats:
        """Give each piece the events per length of its segment or junction, from their `counts`."""
        return np.asarray((counts / self.streets.lengths)[self.place])

    def _densities(self, pieces: Layer) -> Floats:
        """Give each piece its value in `network_density`'s; a junction, the mean of its arms."""
        network, graph = self.streets.network, self.streets.network.graph
        values = np.nan_to_num(pieces.numbers("ratio" if "ratio" in pieces.table else "density"))
        sizes = pieces.numbers("length") * network.length / pieces.numbers("length").sum()
        # That step cut each edge evenly, and kept the pieces in order.
        edge = np.searchsorted(np.cumsum(graph.lengths), np.cumsum(sizes) - sizes / 2)
        counts, middles = np.bincount(edge), self.middles
        firsts = np.cumsum(counts) - counts
        number = middles.offset / graph.lengths[middles.edge] * counts[middles.edge]
        at_ends = values[np.column_stack([firsts, firsts + counts - 1])]
        at_nodes = np.bincount(graph.ends.ravel(), at_ends.ravel()) / graph.degree
        on_pieces = values[firsts[middles.edge] + number.astype(np.int64)]
        return np.asarray(np.r_[on_pieces, at_nodes[network.junctions]])
