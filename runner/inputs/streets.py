"""Making the network from the input of streets, and saying what is doubtful about it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...routines.model.arrays import Floats, Integers
from ...routines.model.data.network import Network
from ...routines.model.data.polygons import prepared
from ...routines.model.data.rows import Layer
from ...routines.model.data.study import Study
from ...routines.model.errors import DataError
from ...routines.model.text.arguments import Coordinate, Number, Share
from ...routines.model.text.messages import say
from ..project.model import Measurement

_SAME_VERTEX_METRES = 0.001
_NEAR_MISS_METRES = 1.0
_MOST_SHARE_BEYOND = 0.1
# A buffer's corners cut inside the true distance.
_BUFFER_MARGIN = 1.01
# Six decimals of a degree move a vertex by up to half of this.
_RETRACE_GAP_METRES = 0.15
# Streets that fork at a fine angle run together for less than this.
_LEAST_RETRACED_METRES = 5.0
_STROKES_AT_ONCE = 20_000


def build_network(
    lines: Layer, measurement: Measurement, study: Study
) -> tuple[Network, list[str]]:
    """Give the network of the streets within any boundary, and the warnings about it."""
    snap, warnings = study.working_length(measurement.snap), list[str]()
    names = lines.names()
    # Only the name is kept, so that the file's other columns rerun nothing.
    table = pd.DataFrame({"segment": np.arange(1, len(lines) + 1), "street": names or ""})
    lines = Layer(geometry=lines.geometry, table=table, label="street", shape="lines")
    near = shapely.dwithin(prepared(study.outline), lines.geometry, snap)
    if study.boundary is not None:
        # No event can fall on the others, so their length would thin out every average.
        if not near.any():
            cause = "No street lies inside the boundary."
            raise DataError(cause, "Check the crs of both.", key="measurement.streets")
        if outside := int((~near).sum()):
            warnings.append(
                say(
                    "The network leaves out {n:# street segment|# street segments} beyond the "
                    "boundary.",
                    n=Number(outside),
                )
            )
        lines = _clipped(lines.take(near), shapely.buffer(study.outline, snap * _BUFFER_MARGIN))
    else:
        lengths = shapely.length(lines.geometry)
        if lengths.any() and (share := lengths[~near].sum() / lengths.sum()) > _MOST_SHARE_BEYOND:
            warnings.append(
                say(
                    "{share} of the streets' length lies beyond all the data, which makes the "
                    "events seem more concentrated along them.",
                    share=Share(float(share)),
                ).advised("Set measurement.boundary.")
            )
    junction = study.working_length(measurement.junction) if measurement.junction else 0.0
    try:
        network = Network.of(lines, snap, junction, _SAME_VERTEX_METRES / study.metres_per_unit)
    except DataError as error:
        raise DataError(error.cause, error.fix, key="measurement.streets") from None
    return network, warnings + _network_warnings(network, study)


def network_within(network: Network, study: Study) -> Network | None:
    """Give the streets of a part of the study area, which keep their numbers."""
    near = shapely.dwithin(prepared(study.outline), network.lines.geometry, network.snap)
    if not shapely.length(network.lines.geometry[near]).any():
        return None
    reach = shapely.buffer(study.outline, network.snap * _BUFFER_MARGIN)
    lines = _clipped(network.lines.take(near), reach)
    precision = _SAME_VERTEX_METRES / study.metres_per_unit
    return Network.of(lines, network.snap, network.junction, precision)


def _clipped(lines: Layer, area: shapely.Geometry) -> Layer:
    """Cut each line to the area, since one row can be a whole street that runs far past it."""
    geometry = lines.geometry.copy()
    for row in np.flatnonzero(~shapely.covers(prepared(area), geometry)):
        parts = shapely.get_parts(shapely.intersection(geometry[row], area))
        if len(inside := parts[shapely.length(parts) > 0]):
            geometry[row] = shapely.line_merge(shapely.multilinestrings(inside), directed=True)
    return replace(lines, geometry=geometry)


def _network_warnings(network: Network, study: Study) -> list[str]:
    """Warn of streets that are drawn twice, have no length, are cut off, or nearly meet."""
    warnings: list[str] = []
    if network.doubled:
        doubled = study.length_in_units(network.doubled)
        warnings.append(
            say("{length} of street is drawn more than once, and counts once.", length=doubled)
        )
    length, place = retraced(network, study.metres_per_unit)
    if length:
        warnings.append(
            say(
                "{length} of street lies on top of another line with other vertices, and counts "
                "twice, which lowers the rates there[; the first is at x {x}, y {y}].",
                length=study.length_in_units(length),
                x=Coordinate(place[0], 1),
                y=Coordinate(place[1], 1),
            ).advised("Unless one runs above the other, delete one of them in a GIS.")
        )
    if empty := len(network.lines) - len(np.unique(network.row)):
        warnings.append(
            say(
                "{n:# street segment has|# street segments have} no length of their own, and no "
                "part in the network.",
                n=Number(empty),
            )
        )
    islands = np.bincount(network.graph.island, network.graph.lengths)
    if len(islands) > 1:
        warnings.append(
            say(
                "The streets fall into {n} parts with no route between them; {share} of their "
                "length is outside the largest.",
                n=Number(len(islands)),
                share=Share(1 - float(islands.max() / islands.sum())),
            ).advised("Lines join only where they share a vertex. Split them at junctions.")
        )
    gap = _NEAR_MISS_METRES / study.metres_per_unit
    if len(loose := _near_misses(network, gap)):
        x, y = (Coordinate(value, 1) for value in network.node_xy[loose[0]].tolist())
        warnings.append(
            say(
                "{n:# street ends|# streets end} within {gap} of another without joining it"
                "[; the first is at x {x}, y {y}].",
                n=Number(len(loose)),
                gap=study.short_length(gap, 1),
                x=x,
                y=y,
            ).advised("If they should meet, snap them together in a GIS.")
        )
    return warnings


def _near_misses(network: Network, gap: float) -> Integers:
    """Find the dead ends that lie beside an edge that their own does not meet."""
    starts, arms, _, _ = network.graph.parts
    dead = np.flatnonzero(network.graph.degree == 1)
    end, stroke = network.tree.query(shapely.points(network.node_xy[dead]), "dwithin", gap)
    own = network.graph.ends[arms[starts[dead[end]]] // 2]
    other = network.graph.ends[network.stroke_edge[stroke]]
    meet = (own[:, :, np.newaxis] == other[:, np.newaxis, :]).any(axis=(1, 2))
    return np.asarray(np.unique(dead[end[~meet]]))


def retraced(network: Network, metres_per_unit: float) -> tuple[float, list[float]]:
    """Give the length that lies on an earlier line, and the x and y of the first such place."""
    rows = np.arange(len(network.strokes))
    blocks = np.split(rows, rows[_STROKES_AT_ONCE::_STROKES_AT_ONCE])
    found = [_overlaps(network, block, _RETRACE_GAP_METRES / metres_per_unit) for block in blocks]
    stroke, start, stop = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.lexsort((start, stroke))
    # Adding its number to the shares of each stroke lets one running maximum serve them all.
    stroke, start, stop = stroke[order], start[order] + stroke[order], stop[order] + stroke[order]
    # A stretch on top of two others is still one stretch too many.
    start = np.maximum(start, np.r_[0, np.maximum.accumulate(stop)][:-1])
    tails, steps = network.strokes[stroke, 0], np.diff(network.strokes[stroke], axis=1)[:, 0]
    lengths, edge = np.maximum(stop - start, 0) * np.hypot(*steps.T), network.stroke_edge[stroke]
    covered = np.bincount(edge, lengths, len(network.row))
    least = np.clip(network.graph.lengths * 0.9 * metres_per_unit, 1, _LEAST_RETRACED_METRES)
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
