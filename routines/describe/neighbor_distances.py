"""The distances from events to their nearest neighbours, on the plane and along the streets.

`PlanarNeighbors` and `StreetNeighbors` have the same methods. In both, `means` and `expected` are
the mean distance to the neighbour of each order, for the events and for an even scatter.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..inference.chance import ChanceField, NullModel, Places, StreetChance, compared_with
from ..inference.monte_carlo import replicates
from ..inference.random_patterns import (
    STANDARD_ERROR_FACTOR,
    EdgeModel,
    StudyEdge,
    uniform_sampler,
    working_area,
)
from ..model.arrays import Floats
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import Locations, merge_stacked
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Count, Number, Part
from ..model.text.messages import say
from ..space.distance import AlongStreets, Distance
from ..space.snapping import snap, streets_of

# Enough patterns to hold the mean of an even scatter to about 1%, and never fewer than five.
_EVENTS_FOR_A_MEAN = 20_000
_FEWEST_PATTERNS, _MOST_PATTERNS = 5, 999


@dataclass(frozen=True, eq=False)
class PlanarNeighbors:
    """Neighbours by direct or indirect distance. `firsts` is each location's nearest distance."""

    points: Points
    means: Floats
    expected: Floats
    firsts: Floats
    locations: Locations
    distance: Distance
    edge: StudyEdge | None
    study: Study

    @classmethod
    def of(
        cls,
        points: Points,
        orders: int,
        distance: Distance,
        edge_model: EdgeModel,
        study: Study,
        runtime: Runtime,
        warnings: list[str],
    ) -> Self:
        """Measure to the first `orders` neighbours, or to the edge where that is nearer."""
        if (n := len(points)) < 2:
            raise TooFewError(
                say("With {n:# event|# events}, there is no neighbour to measure to.", n=Count(n))
            )
        orders = min(orders, n - 1)
        if distance.follows_streets and study.network_length is not None:
            length = study.working_length(study.network_length)
            expected = length / 2 / (n - np.arange(1.0, orders + 1))
        else:
            expected = expected_distances(orders, n, working_area(study))
        locations = merge_stacked(points.xy, np.ones(n))
        edge = StudyEdge.of(edge_model, points.xy, np.ones(n), study, warnings)
        means, firsts = _planar_means(locations, orders, distance, edge, runtime)
        return cls(points, means, expected, firsts, locations, distance, edge, study)

    @property
    def repeats(self) -> Part:
        return self.locations.repeats

    def statistics(self) -> dict[str, float]:
        """Give the nearest distances' standard deviation and the figures of CrimeStat's test.

        That is a t test for indirect distance, and else Clark and Evans's z test.
        """
        n, mean = len(self.points), float(self.means[0])
        gap = mean - float(self.expected[0])
        sd = math.sqrt((self.locations.weights * (self.firsts - mean) ** 2).sum() / (n - 1))
        figures = {"sd_distance": sd}
        if self.distance.follows_streets:
            figures["standard_error"] = error = sd / math.sqrt(n)
            return figures | ({"t": gap / error} if error > 1e-12 * mean else {})
        figures |= _clark_evans(mean, n, working_area(self.study))
        if (box := float(np.ptp(self.locations.xy, axis=0).prod())) > 0:
            figures |= {f"rectangle_{name}": x for name, x in _clark_evans(mean, n, box).items()}
        return figures | {"z": gap / figures["standard_error"]}

    def null_model(self, chance: ChanceField, warnings: list[str]) -> NullModel[float] | None:
        """Give the model whose outcome is the mean nearest distance of as many random events.

        There is none for indirect distance without places, since the streets are unknown.
        """
        places, n = Places.of(chance, self.points, self.study, warnings), len(self.points)
        if places is None and self.distance.follows_streets:
            return None
        draw = places.draw if places else uniform_sampler(self.study)

        def simulate(random: np.random.Generator) -> float:
            drawn = Locations(draw(random, n), np.ones(n, dtype=np.int64), np.ones(n), np.arange(n))
            means, _ = _planar_means(drawn, 1, self.distance, self.edge, SERIAL)
            return float(means[0])

        return NullModel(simulate, compared_with(places))


@dataclass(frozen=True, eq=False)
class StreetNeighbors:
    """Neighbours by routes. `firsts` is the nearest distance of each event that has one, sorted."""

    points: Points
    means: Floats
    expected: Floats
    firsts: Floats
    study: Study

    @classmethod
    def of(
        cls,
        points: Points,
        orders: int,
        study: Study,
        runtime: Runtime,
        warnings: list[str],
        are_events: bool,
    ) -> Self:
        """Measure to the first `orders` neighbours. With no formula, `expected` is simulated."""
        events, routes = snap(points, study, warnings, are_events), AlongStreets(streets_of(study))
        n = len(events.spots)
        most = int(np.bincount(routes.network.graph.island[events.spots.edge]).max(initial=0))
        if most < 2:
            raise TooFewError(say("No two events have a route between them along the streets."))
        orders = min(orders, most - 1)
        apart = routes.to_neighbors(events.spots, orders, runtime)
        if cut_off := int(np.isinf(apart[:, -1]).sum()):
            warning = say(
                "{n!c:# event has|# events have} a route to fewer than {orders:# other|# others}. "
                "Each mean is of the events that have such a neighbour.",
                n=Count(cut_off, of=n),
                orders=Number(orders),
            )
            warnings.append(warning)
        even = StreetChance.even(study)

        def simulate(random: np.random.Generator) -> Floats:
            return _finite_means(routes.to_neighbors(even.draw(random, n), orders, SERIAL))

        count = min(max(_EVENTS_FOR_A_MEAN // n, _FEWEST_PATTERNS), _MOST_PATTERNS)
        expected = _finite_means(np.array(list(replicates(simulate, count, runtime))))
        firsts = np.sort(apart[np.isfinite(apart[:, 0]), 0])
        return cls(points.take(events.found), _finite_means(apart), expected, firsts, study)

    @property
    def repeats(self) -> Part:
        """The events that have another at their spot."""
        return Part(int((self.firsts == 0).sum()), len(self.points))

    def statistics(self) -> dict[str, float]:
        return {"sd_distance": float(self.firsts.std(ddof=1))}

    def null_model(self, chance: ChanceField, warnings: list[str]) -> NullModel[float]:
        """Give the model whose outcome is the mean nearest distance of as many random events."""
        streets = StreetChance.of(chance, self.points, self.study, warnings)
        routes, n = AlongStreets(streets_of(self.study)), len(self.points)

        def simulate(random: np.random.Generator) -> float:
            return float(_finite_means(routes.to_neighbors(streets.draw(random, n), 1, SERIAL))[0])

        return NullModel(simulate, streets.description)


def expected_distances(orders: int, n: int, area: float) -> Floats:
    """Give the mean distance from one of `n` random points in an area to each order of neighbour.

    This is CrimeStat's equation 5.7, in logs because its factorials overflow.
    """
    logs = [
        math.log(k) + math.lgamma(2 * k + 1) - 2 * (k * math.log(2) + math.lgamma(k + 1))
        for k in range(1, orders + 1)
    ]
    return np.asarray(np.exp(logs) * math.sqrt(area / n))


def _clark_evans(mean: float, n: int, area: float) -> dict[str, float]:
    """Set a mean nearest distance against that of `n` random points in an area."""
    spacing = math.sqrt(area / n)
    return {
        "expected_distance": spacing / 2,
        "index": 2 * mean / spacing,
        "dispersed_distance": math.sqrt(2) / 3**0.25 * spacing,  # That of a hexagonal lattice.
        "standard_error": STANDARD_ERROR_FACTOR * spacing / math.sqrt(n),
    }


def _planar_means(
    locations: Locations, orders: int, distance: Distance, edge: StudyEdge | None, runtime: Runtime
) -> tuple[Floats, Floats]:
    """Give the mean distance to each order of neighbour, and each location's nearest distance.

    The distance to the edge is taken instead where it is shorter.
    """
    to_edge = np.full(len(locations.xy), np.inf) if edge is None else edge.distances(locations.xy)
    sums, firsts = np.zeros(orders), np.empty(len(locations.xy))
    for rows, distances in distance.to_neighbors(locations, orders, runtime):
        distances = np.minimum(distances, to_edge[rows, np.newaxis])
        sums += np.einsum("i,ij->j", locations.weights[rows], distances)
        firsts[rows] = distances[:, 0]
    return sums / locations.weights.sum(), firsts


def _finite_means(distances: Floats) -> Floats:
    """Average each column's finite values; NaN if it has none."""
    known = np.isfinite(distances)
    sums = np.sort(np.where(known, distances, 0), axis=0).sum(axis=0)
    return np.asarray(sums / np.where(known.any(axis=0), known.sum(axis=0), np.nan))
