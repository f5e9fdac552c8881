"""The streets inside the boundary. The network runs on past it, so that events can be snapped."""

from functools import lru_cache

import numpy as np
import shapely

from ..model.arrays import repeat_with_position
from ..model.data.network import Spots
from ..model.data.polygons import covers, prepared
from ..model.data.study import Study
from ..model.text.arguments import Share
from ..model.text.messages import say
from .snapping import streets_of
from .street_reach import Stretches

# A street that the boundary follows is inside it.
_MARGIN_METRES = 1.0
_PIECE_METRES = 2.0
_MUCH_OUTSIDE = 0.1


@lru_cache(maxsize=4)
def streets_inside(study: Study) -> Stretches:
    """Give the stretches inside the boundary; or all, if there is none or it holds no street."""
    network = streets_of(study)
    lengths, whole = network.graph.lengths, Stretches.whole(network)
    if study.boundary is None:
        return whole
    area = prepared(study.outline.buffer(_MARGIN_METRES / study.metres_per_unit))
    leaving = network.stroke_edge[~shapely.covers(area, shapely.linestrings(network.strokes))]
    pieces = np.ones(len(lengths), dtype=np.int64)
    pieces[leaving] = np.ceil(lengths[leaving] * study.metres_per_unit / _PIECE_METRES)
    edge, number = repeat_with_position(pieces)
    size = (lengths / pieces)[edge]
    start = number * size
    kept = covers(area, network.xy_of(Spots(edge, start + size / 2)))
    return Stretches(edge[kept], start[kept], (start + size)[kept]) if kept.any() else whole


def fringe_warnings(study: Study) -> list[str]:
    """Warn if much of the network is outside the boundary, for figures that use its length."""
    outside = 1 - streets_inside(study).length / streets_of(study).length
    if outside <= _MUCH_OUTSIDE:
        return []
    return [
        say(
            "{share} of the streets' length lies just outside the area, where no events are "
            "counted, which makes the events seem more concentrated.",
            share=Share(outside),
        ).advised("Lower measurement.snap, or take a larger area.")
    ]
