"""The figures of `nearest_neighbor` for `distance: network`, where chance has no formula."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..inference.monte_carlo import replicates
from ..inference.street_patterns import StreetChance
from ..model.arrays import Floats
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.network import Spots
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Count, Number
from ..model.text.messages import say
from ..space.distance import AlongStreets
from ..space.snapping import snap, streets_of

# Enough patterns to hold the mean of an even scatter to about 1%, and never fewer than five.
_EVENTS_FOR_A_MEAN = 20_000
_FEWEST_PATTERNS = 5


@dataclass(frozen=True, eq=False)
class StreetNeighbors:
    """The mean and expected distance of each order, and each event's first, if it has one."""

    points: Points
    n_stacked: int
    means: Floats
    expected: Floats
    firsts: Floats

    @classmethod
    def of(
        cls,
        points: Points,
        orders: int,
        study: Study,
        runtime: Runtime,
        warnings: list[str],
        are_events: bool = True,
    ) -> Self:
        events, distance = (
            snap(points, study, warnings, are_events),
            AlongStreets(streets_of(study)),
        )
        n = len(events.spots)
        most = int(np.bincount(distance.network.graph.island[events.spots.edge]).max(initial=0))
        if most < 2:
            raise TooFewError(say("No two events have a route between them along the streets."))
        orders = min(orders, most - 1)
        apart = distance.to_neighbors(events.spots, orders, runtime.part(0, 0))
        if cut_off := int(np.isinf(apart[:, -1]).sum()):
            warnings.append(
                say(
                    "{n!c:# event has|# events have} a route to fewer than "
                    "{orders:# other|# others}. Each mean is of the events that have such a "
                    "neighbour.",
                    n=Count(cut_off, of=n),
                    orders=Number(orders),
                )
            )
        count = min(max(_EVENTS_FOR_A_MEAN // n, _FEWEST_PATTERNS), 999)
        even = simulated_means(
            StreetChance.even(study), n, orders, count, study, runtime.part(0, 0)
        )
        firsts = apart[:, 0][np.isfinite(apart[:, 0])]
        stacked = int((firsts == 0).sum())
        return cls(points.take(events.found), stacked, _means(apart), _means(even), np.sort(firsts))


def simulated_means(
    chance: StreetChance, n: int, orders: int, count: int, study: Study, runtime: Runtime
) -> Floats:
    distance = AlongStreets(streets_of(study))

    def means(random: np.random.Generator) -> Floats:
        spots: Spots = chance.draw(random, n)
        return _means(distance.to_neighbors(spots, orders, SERIAL))

    return np.array(list(replicates(means, count, runtime)))


def _means(distances: Floats) -> Floats:
    """Average each column's finite values; NaN if it has none."""
    known = np.isfinite(distances)
    sums = np.sort(np.where(known, distances, 0), axis=0).sum(axis=0)
    return np.asarray(sums / np.where(known.any(axis=0), known.sum(axis=0), np.nan))
