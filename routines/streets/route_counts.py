"""The `route_counts` routine."""

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Floats, Integers
from ..model.contract.fields import PointsField
from ..model.contract.results import Fill, Map, Markers, Result, Table, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import merge_stacked
from ..model.data.network import Graph, Network, Spots
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Count, Number
from ..model.text.messages import say
from ..space.distance import STRAIGHT
from ..space.snapping import snap, streets_of
from .places import segment_table


class RouteCountsParameters(Parameters):
    """Where the routes start and end."""

    points: PointsField = Field(description="Events, such as thefts; routes start at their centre.")
    to: PointsField = Field(description="Where the routes end, such as the recoveries.")

    def check(self, study: Study) -> None:
        streets_of(study)


def route_counts(
    parameters: RouteCountsParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Count on each street segment the shortest routes from the events' centre to other places.

    The routes start at the event that is nearest to the centre of minimum distance. They are the
    shortest by length, with every street open both ways, and need not be those that anyone took.
    The streets beside the start are always busy (after Canter, in Levine 2002, CrimeStat II,
    chapter 4).
    """
    network = streets_of(study)
    warnings: list[str] = []
    events = snap(parameters.points, study, warnings)
    ends = snap(parameters.to, study, warnings, are_events=False).spots
    if not len(events.spots) or not len(ends):
        raise TooFewError(say("A route needs an event and a destination on the streets."))
    start, _ = network.locate(_most_central(parameters.points.xy[events.found]))
    counts, lengths = _count_routes(network, start, ends, runtime)
    if cut_off := len(ends) - len(lengths):
        warning = say(
            "Left out {n:# destination|# destinations} with no route from the start.",
            n=Count(cut_off, of=len(ends)),
        )
        warnings.append(warning)
    return _result(start, counts, lengths, study, warnings)


def _result(
    start: Spots, counts: Integers, lengths: Floats, study: Study, warnings: list[str]
) -> Result:
    network = streets_of(study)
    frame = segment_table(network).assign(count=counts, share=counts / max(len(lengths), 1))
    used = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    lines = Layer(geometry=network.lines.geometry, table=frame, shape="lines").take(used)
    xy = network.xy_of(start)
    origin = Layer(geometry=shapely.points(xy), table=pd.DataFrame(xy, columns=["x", "y"]))
    mean = float(np.sort(lengths).mean()) * study.length_scale if len(lengths) else None
    marks = (Fill("segments", "count", say("Routes")), Markers("start", say("Start")))
    finding = say(
        "There {n:is # shortest route|are # shortest routes} from the events' centre"
        "[, of {mean} on average]. The routes really taken may differ.",
        n=Count(len(lengths)),
        mean=None if mean is None else Number(mean, study.units, 2),
    )
    return Result(
        values={"routes": Value(len(lengths), "events"), "mean_length": Value(mean, study.units)},
        tables={"segments": Table(lines.table)},
        layers={"segments": lines, "start": origin},
        charts={"map": Map(say("Shortest routes on each segment"), marks)} if len(used) else {},
        findings=[finding],
        basis=say("{n:# route|# routes}", n=Count(len(lengths))),
        warnings=warnings,
    )


def _most_central(xy: Floats) -> Floats:
    """Give the event nearest to the centre of minimum distance, which itself may be in a lake."""
    locations = merge_stacked(xy, np.ones(len(xy)))
    centre = STRAIGHT.centre(locations.xy, locations.weights)
    return locations.xy[[int(np.hypot(*(locations.xy - centre).T).argmin())]]


def _count_routes(
    network: Network, start: Spots, ends: Spots, runtime: Runtime
) -> tuple[Integers, Floats]:
    """Give the number of routes that use any part of each segment, and the length of each route."""
    spots = start.followed_by(ends)
    graph, nodes = network.graph.split(spots)
    distinct, first = np.unique(nodes, return_index=True)
    cut_edges = spots.edge[first[distinct >= len(network.graph.degree)]]
    rows = np.repeat(network.row, np.bincount(cut_edges, minlength=len(network.row)) + 1)
    distances, before, by_edge = _shortest_tree(graph, int(nodes[0]))
    reached = nodes[1:][np.isfinite(distances[nodes[1:]])]
    previous, segment = before.tolist(), rows[by_edge].tolist()
    counts = np.zeros(len(network.lines), dtype=np.int64)
    targets, times = np.unique(reached, return_counts=True)
    for number, node in enumerate(targets.tolist()):
        passed = set()
        while previous[node] >= 0:
            passed.add(segment[node])
            node = previous[node]
        counts[list(passed)] += times[number]
        runtime.progress(number / len(targets))
    return counts, distances[reached]


def _shortest_tree(graph: Graph, source: int) -> tuple[Floats, Integers, Integers]:
    """Give each node's distance, the node before it (negative if none), and the edge between."""
    from scipy.sparse import csr_array  # Slow to import.
    from scipy.sparse.csgraph import dijkstra

    size, by_length = len(graph.degree), np.argsort(graph.lengths, kind="stable")
    low, high = np.sort(graph.ends[by_length], axis=1).T
    # Of several edges between two nodes, only the shortest can be on a route.
    keys, first = np.unique(low * size + high, return_index=True)
    # Older versions of SciPy search only with 32-bit indices.
    pairs = (low[first].astype(np.int32), high[first].astype(np.int32))
    links = csr_array((graph.lengths[by_length[first]], pairs), (size, size))
    distances, found = dijkstra(links, directed=False, indices=[source], return_predecessors=True)
    before, node = np.asarray(found[0], dtype=np.int64), np.arange(size)
    link = np.searchsorted(keys, np.minimum(before, node) * size + np.maximum(before, node))
    return np.asarray(distances[0]), before, by_length[first[link]]


ROUTE_COUNTS = Routine(
    route_counts,
    outputs=(
        Output("value", "routes", "Destinations that a route reaches."),
        Output("length", "mean_length", "The mean length of the routes."),
        Output(
            "table",
            "segments",
            "Each `segment` on a route, busiest first: `street`, `from`, `to`, and the `count` "
            "and `share` of the routes that use any part of it.",
        ),
        Output("lines", "segments", "The same as a layer."),
        Output("points", "start", "Where the routes start."),
    ),
)
