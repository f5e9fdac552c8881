"""The `distance_matrix` routine."""

from dataclasses import replace
from itertools import compress, pairwise
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ..model.arrays import Flags, Floats
from ..model.contract.fields import PointsField
from ..model.contract.results import Bars, Matrix, Result, Table, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.grid import round_size
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Number, Unit
from ..model.text.messages import say
from ..space.distance import AlongStreets, Distance, GreatCircle, RouteName, route_for
from ..space.snapping import basis_on_streets, snap, streets_of

_MOST_DISTANCES = 1_000_000_000
_EARTH_RADIUS = 6_371_008.8  # The mean radius, in metres.


class DistanceMatrixParameters(Parameters):
    """Between which points to measure."""

    reaches_beyond_its_events = True

    points: PointsField = Field(description="The origins.")
    to: PointsField | None = Field(
        default=None, description="The destinations; by default the same."
    )
    distance: Literal[RouteName, "great_circle"] | None = Field(
        default=None, description="By default `measurement.distance`."
    )
    layout: Literal["wide", "long"] = Field(
        default="wide", description="A row for each origin, or for each pair."
    )

    def check(self, study: Study) -> None:
        if self.distance == "network":
            streets_of(study, "distance")
        if self.distance == "great_circle" and study.crs is None:
            raise DataError("A great circle needs a place on Earth.", "Use direct.", key="distance")


def distance_matrix(
    parameters: DistanceMatrixParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Write the distance from every point to every other, or to every point of a second set.

    Great circles are on a sphere of the Earth's mean radius. A point is named by its input's label,
    or else by its place in the selection (Levine 2002, CrimeStat II, chapter 5).
    """
    parameters.check(study)
    origins, within = parameters.points, parameters.to is None
    destinations = origins if parameters.to is None else parameters.to
    warnings: list[str] = []
    names = [origins.names_or_numbers(), destinations.names_or_numbers()]
    if parameters.distance == "network":
        kept = _with_routes([origins] if within else [origins, destinations], study, warnings)
        origins, destinations = origins.take(kept[0]), destinations.take(kept[-1])
        names = [list(compress(names[0], kept[0])), list(compress(names[1], kept[-1]))]
    if (pairs := len(origins) * (len(destinations) - within)) <= 0:
        raise TooFewError(say("There is no pair of points to measure between."))
    if pairs > _MOST_DISTANCES:
        cause = f"That would be {pairs:,} distances; the limit is {_MOST_DISTANCES:,}."
        raise DataError(cause, "Select fewer points, or measure between the zones of aggregate.")
    distance: Distance | GreatCircle | AlongStreets
    ends, scale = [origins.xy, destinations.xy], study.length_scale
    if parameters.distance != "great_circle":
        distance = route_for(study, parameters.distance)
    else:
        distance = GreatCircle()
        ends = [degrees for xy in ends if (degrees := study.lon_lat(xy)) is not None]
        scale *= _EARTH_RADIUS / study.metres_per_unit
    matrix = Matrix(
        ends[0], ends[1], names[0], names[1], distance, scale, study.units, parameters.layout
    )

    def summarise(rows: slice) -> Floats:
        """Give the sum, greatest and least of each origin's distances, and its nearest's index."""
        block = matrix.block(rows)
        sums, greatest = block.sum(axis=1), block.max(axis=1)
        if within:
            np.fill_diagonal(block[:, rows], np.inf)
        return np.array([sums, greatest, block.min(axis=1), block.argmin(axis=1)])

    sums, greatest, least, nearest = np.hstack(runtime.map(summarise, matrix.blocks()))
    nearest_names = np.array(matrix.destination_names)[nearest.astype(int)]
    frame = pd.DataFrame({"origin": names[0], "nearest": nearest_names, "distance": least})
    mean = float(np.sort(sums).sum()) / pairs
    result = _result(matrix, frame, pairs, mean, float(greatest.max()))
    if isinstance(distance, AlongStreets):
        result.findings.append(say("Distances are along the streets."))
        result = replace(result, basis=basis_on_streets(parameters.points, len(origins)))
    return replace(result, warnings=warnings, chosen={"distance": distance.name})


def _with_routes(sets: list[Points], study: Study, warnings: list[str]) -> list[Flags]:
    """Mark in each set the points on the connected part of the network that has most pairs."""
    island = streets_of(study).graph.island
    snapped = [snap(points, study, warnings, are_events=not i) for i, points in enumerate(sets)]
    sizes = [np.bincount(island[one.spots.edge], minlength=island.max() + 1) for one in snapped]
    main, kept = int((sizes[0] * sizes[-1]).argmax()), []
    for points, one in zip(sets, snapped, strict=True):
        lost = one.found.copy()
        lost[one.found] = island[one.spots.edge] != main
        kept.append(one.found & ~lost)
        if lost.any():
            warning = say(
                "Left out {n:# point|# points} on streets with no route to the others"
                "[; the first is {row}].",
                n=Count(int(lost.sum())),
                row=points.first_of(lost),
            )
            warnings.append(warning)
    return kept


def _result(matrix: Matrix, nearest: pd.DataFrame, pairs: int, mean: float, most: float) -> Result:
    """Give the values, tables and finding of `pairs` distances, whose greatest is `most`."""
    least, units = nearest["distance"].to_numpy(), matrix.unit
    origins, destinations = len(matrix.origins), len(matrix.destinations)
    mean_nearest = float(np.sort(least).mean())
    target, title = say("other point"), say("Origins by the distance to their nearest other")
    if pairs == origins * destinations:
        target = say("destination")
        title = say("Origins by the distance to their nearest destination")
    finding = say(
        "Over {pairs:# pair|# pairs}, the mean distance is {mean}; the nearest {target} is "
        "{nearest} away on average.",
        pairs=Number(pairs),
        mean=Number(mean, units),
        target=target,
        nearest=Number(mean_nearest, units),
    )
    table = Table(nearest, units={"distance": units})
    return Result(
        values={
            "origins": Value(origins),
            "destinations": Value(destinations),
            "mean_distance": Value(mean, units),
            "min_distance": Value(float(least.min()), units),
            "max_distance": Value(most, units),
            "mean_nearest_distance": Value(mean_nearest, units),
        },
        tables={"nearest": table, "bands": _bands(least, units)},
        matrices={"distances": matrix},
        charts={"bands": Bars(title, "bands", "band", "count")},
        findings=[finding],
    )


def _bands(distances: Floats, units: str) -> Table:
    """Tabulate a histogram of distances, in about eight bands of a round width."""
    width = round_size(float(distances.max()) / 8) if distances.max() > 0 else 1.0
    counts = np.bincount((distances / width).astype(np.int64))
    edges = [Number(band * width, digits=6) for band in range(len(counts) + 1)]
    names = [
        say("{low} to {high}[ {unit}]", low=low, high=high, unit=Unit(units))
        for low, high in pairwise(edges)
    ]
    frame = pd.DataFrame({"band": list(map(str, names)), "count": counts})
    return Table(frame, top=len(counts), wording={str(name): name for name in names})


DISTANCE_MATRIX = Routine(
    distance_matrix,
    outputs=(
        Output("value", "origins", "Origins."),
        Output("value", "destinations", "Destinations."),
        Output("length", "mean_distance", "Over all pairs; a point is not paired with itself."),
        Output("length", "min_distance", "The least."),
        Output("length", "max_distance", "The greatest."),
        Output(
            "length", "mean_nearest_distance", "The mean distance from an origin to its nearest."
        ),
        Output("matrix", "distances", "All the distances to six decimals, as CSV."),
        Output("table", "nearest", "Each `origin`, its `nearest` destination and the `distance`."),
        Output("table", "bands", "The `count` of origins in each `band` of that distance."),
    ),
)
