"""Finding streets that are drawn twice, along one line but through different vertices."""

import numpy as np
import shapely

from ..model.arrays import Floats, Integers
from ..model.data.network import Network

# Six decimals of a degree move a vertex by up to half of this.
_BESIDE_METRES = 0.15
# Streets that fork at a fine angle run together for less than this.
_LEAST_METRES = 5.0
_STROKES_AT_ONCE = 20_000


def retraced(network: Network, metres_per_unit: float) -> tuple[float, list[float]]:
    """Give the length that lies on an earlier line, and the x and y of the first such place."""
    rows = np.arange(len(network.strokes))
    blocks = np.split(rows, rows[_STROKES_AT_ONCE::_STROKES_AT_ONCE])
    found = [_overlaps(network, block, _BESIDE_METRES / metres_per_unit) for block in blocks]
    stroke, start, stop = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.lexsort((start, stroke))
    # Adding its number to the shares of each stroke lets one running maximum serve them all.
    stroke, start, stop = stroke[order], start[order] + stroke[order], stop[order] + stroke[order]
    # A stretch on top of two others is still one stretch too many.
    start = np.maximum(start, np.r_[0, np.maximum.accumulate(stop)][:-1])
    tails, steps = network.strokes[stroke, 0], np.diff(network.strokes[stroke], axis=1)[:, 0]
    lengths, edge = np.maximum(stop - start, 0) * np.hypot(*steps.T), network.stroke_edge[stroke]
    covered = np.bincount(edge, lengths, len(network.row))
    least = np.clip(network.graph.lengths * 0.9 * metres_per_unit, 1, _LEAST_METRES)
    counted = (covered * metres_per_unit >= least)[edge]
    if not counted.any():
        return 0.0, []
    first = int(counted.argmax())
    middle = (start[first] + stop[first]) / 2 - stroke[first]
    return float(lengths[counted].sum()), (tails[first] + middle * steps[first]).tolist()


def _overlaps(network: Network, block: Integers, gap: float) -> tuple[Integers, Floats, Floats]:
    """Give each stroke that an earlier one runs along, and from what share of it to what share."""
    strokes = network.strokes
    low, high = strokes[block].min(axis=1) - gap, strokes[block].max(axis=1) + gap
    own, other = network.tree.query(shapely.box(*low.T, *high.T))
    own, other = block[own][other < block[own]], other[other < block[own]]
    step = (strokes[own, 1] - strokes[own, 0]).T
    size, (x, y) = np.hypot(*step), (strokes[other] - strokes[own, :1]).T
    along, aside = (x * step[0] + y * step[1]) / size, (y * step[0] - x * step[1]) / size
    shared = np.clip(np.sort(along, axis=0), 0, size)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (aside[1] - aside[0]) / (along[1] - along[0])
        beside = (np.abs(aside[0] + slope * (shared - along[0])) <= gap).all(axis=0)
    kept = beside & (shared[1] > shared[0])
    return own[kept], (shared[0] / size)[kept], (shared[1] / size)[kept]
