"""The circles that a scan tries: around each place, one for each distance to another."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Flags, Floats, Integers
from ..model.contract.runtime import Runtime
from ..model.errors import DataError
from ..space.distance import STRAIGHT

CircleParts: TypeAlias = tuple[Integers, NDArray[np.int32], Flags]

_MOST_PAIRS = 200_000_000
# Places this nearly at one distance are at one distance, whatever the rounding.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Circles:
    """The places around each centre, nearest first, as one long list.

    Centre c has the entries from `starts[c]` to `starts[c + 1]`. An entry `closes` a circle
    unless the next place is as near.
    """

    xy: Floats
    starts: Integers
    places: NDArray[np.int32]
    closes: Flags

    @classmethod
    def of(
        cls, xy: Floats, sizes: Floats, radius: float | None, share: float, runtime: Runtime
    ) -> Self:
        """Grow circles up to a radius, and to a share of the sum of the places' sizes."""
        reach = 2 * float(np.ptp(xy, axis=0).max()) if radius is None else radius
        if len(xy) ** 2 > _MOST_PAIRS and STRAIGHT.count_pairs(xy, reach) > _MOST_PAIRS:
            raise DataError(
                f"There are too many circles to try around these {len(xy):,} places.",
                "Set a smaller max_radius, or select fewer events.",
                key="max_radius",
            )
        lengths, places, closes = np.zeros(len(xy), dtype=np.int64), [], []
        for centre, place in STRAIGHT.pairs_within(xy, reach, runtime):
            distance = STRAIGHT.paired(xy[centre], xy[place])
            order = np.lexsort((place, distance, centre))
            centre, place, distance = centre[order], place[order], distance[order]
            last = np.diff(centre, append=-1) != 0
            closing = last | (np.diff(distance, append=0) > _TIE * distance)
            running = np.cumsum(sizes[place])
            held = running - (running - sizes[place])[np.searchsorted(centre, centre)]
            ends = np.flatnonzero(closing)
            small_enough = held[ends] <= share * sizes.sum() * (1 + _TIE)
            kept = np.repeat(small_enough, np.diff(ends, prepend=-1))
            lengths += np.bincount(centre[kept], minlength=len(xy))
            places.append(place[kept].astype(np.int32))
            closes.append(closing[kept])
        return cls(xy, np.r_[0, np.cumsum(lengths)], np.concatenate(places), np.concatenate(closes))

    @property
    def parts(self) -> CircleParts:
        return self.starts, self.places, self.closes

    def members(self, centre: int, entry: int) -> Integers:
        """Give the places of the circle that an entry closes, the farthest last."""
        return self.places[self.starts[centre] : entry + 1].astype(np.int64)
