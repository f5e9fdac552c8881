"""Random events on the streets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.data.network import Spots
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.text.messages import Message
from ..space.snapping import streets_of
from ..space.streets_inside import streets_inside
from .chance import ALONG_STREETS, ChanceField, Places


@dataclass(frozen=True, eq=False)
class StreetChance:
    """A way to draw events: evenly along the streets, or at the known places that are on them."""

    draw: Callable[[np.random.Generator, int], Spots]
    description: Message

    @classmethod
    def even(cls, study: Study) -> Self:
        """Draw evenly along the streets inside the boundary."""
        network, inside = streets_of(study), streets_inside(study)

        def draw(random: np.random.Generator, n: int) -> Spots:
            # Real events near a junction are moved to it, so these are too.
            spots = inside.random_spots(random, n)
            return network.locate(network.xy_of(spots))[0] if network.junction else spots

        return cls(draw, ALONG_STREETS)

    @classmethod
    def of(cls, chance: ChanceField, events: Points, study: Study, warnings: list[str]) -> Self:
        """Draw at the places that `chance` names, or evenly if it names none."""
        if (places := Places.known(chance, events, warnings)) is None:
            return cls.even(study)
        spots, found = streets_of(study).locate(places.xy)
        known = places.only(found)

        def draw(random: np.random.Generator, n: int) -> Spots:
            return spots.take(np.repeat(np.arange(len(spots)), known.counts(random, n)))

        return cls(draw, known.description)
