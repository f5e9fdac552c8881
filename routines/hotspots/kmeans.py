"""The `kmeans` routine."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ..model.arrays import Floats
from ..model.contract.fields import PointsField
from ..model.contract.results import Result, Value
from ..model.contract.routine import Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import Locations, merge_stacked
from ..model.data.study import DistanceName, Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Number
from ..model.text.messages import say
from ..space.centres import mean_centres
from ..space.distance import Distance, distance_for
from ..space.zones import Nouns
from .clusters import (
    CLUSTER_OUTPUTS,
    ClusterParameters,
    Level,
    cluster_result,
    public_part,
    with_columns,
)

# Seeds are sought on grids with so many cells a side, and the one that gives most is used.
_SEED_GRIDS = (100, 200, 400)
_MOST_ROUNDS = 1000
_CLUSTERS = Nouns(say("cluster"), say("clusters"))


class KmeansParameters(ClusterParameters):
    """How many groups to make, or where to start them. Give `k` or `seeds`."""

    k: int | None = Field(default=None, ge=1, le=1000, description="The number of clusters.")
    separation: float = Field(
        default=4, ge=0, description="Keep seeds this many random neighbour distances apart."
    )
    seeds: PointsField | None = Field(
        default=None, description="Or start from these, in their order."
    )
    distance: DistanceName | None = Field(
        default=None, description="By default `measurement.distance`."
    )

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if (self.k is None) == (self.seeds is None):
            raise DataError("kmeans needs either k or seeds.", "Write, for example, 'k: 5'.")
        if self.seeds is not None and "separation" in self.model_fields_set:
            cause = "Your own seeds are not separated."
            raise DataError(cause, "Remove separation.", key="separation")
        return self


def kmeans(parameters: KmeansParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Divide all the events into K groups around centres.

    Each event joins its nearest centre, each centre moves to the place with the least travel to its
    events, and that is repeated until nothing changes. Every event is in a group, so these are
    territories and not hot spots, and they depend on the seeds (Levine 2002, CrimeStat II,
    chapter 7).
    """
    distance, n = distance_for(study, parameters.distance), len(parameters.points)
    if n == 0:
        raise TooFewError(say("There are no events to divide."))
    if parameters.seeds is not None and not len(parameters.seeds):
        raise TooFewError(say("There are no seeds to start from."))
    locations = merge_stacked(parameters.points.xy, np.ones(n))
    warnings: list[str] = []
    seeds = _seeds(parameters, locations, distance, study, warnings)
    level = _lloyd(locations, seeds, distance, runtime, warnings)
    if empty := int((level.totals() == 0).sum()):
        n_empty = Number(empty)
        warnings.append(
            say("No event is nearest to {n:# seed|# seeds}, whose clusters are empty.", n=n_empty)
        )
    level = level.by_size() if parameters.seeds is None else level
    result = cluster_result(parameters, locations, [level], distance, study, _CLUSTERS)

    def squares_around(centres: Floats) -> Floats:
        squares = ((level.xy - centres[level.groups]) ** 2).sum(axis=1)
        return level.totals(level.counts * squares) * study.area_scale

    sse, counts = squares_around(mean_centres(*level.members, level.size)), level.totals()
    columns = {"sse": sse, "mse": sse / np.where(counts > 1, counts - 1, np.nan)}
    columns["sse_center"] = squares_around(level.centres(distance))
    result = with_columns(result, columns, dict.fromkeys(columns, study.area_units))
    total, degrees_of_freedom = float(sse.sum()), n - (level.size - empty) - 1
    mse = total / degrees_of_freedom if degrees_of_freedom > 0 else None
    errors = {"sse": Value(total, study.area_units), "mse": Value(mse, study.area_units)}
    sizes = say(
        "The events fall into {n:# cluster|# clusters} of {least} to {most} events.",
        n=Number(level.size - empty),
        least=Count(counts[counts > 0].min()),
        most=Count(counts.max()),
    )
    return replace(
        result,
        values=result.values | errors,
        findings=[sizes, *result.findings[1:]],
        warnings=warnings + result.warnings,
        chosen={"k": level.size, "distance": distance.name},
    )


def _seeds(
    parameters: KmeansParameters,
    locations: Locations,
    distance: Distance,
    study: Study,
    warnings: list[str],
) -> Floats:
    """Give the user's seeds, or else up to `k` busy places that are far enough apart."""
    if parameters.seeds is not None:
        return parameters.seeds.xy
    k, n = parameters.k or 0, len(parameters.points)
    apart = parameters.separation * 0.5 * math.sqrt(study.area / study.area_scale / n)
    seeds = max((_grid_seeds(locations, k, apart, size, distance) for size in _SEED_GRIDS), key=len)
    if len(seeds) < k:
        warnings.append(
            say(
                "Only {n:# seed|# seeds} at least {apart} apart could be found, not {k}.",
                n=Number(len(seeds)),
                apart=study.short_length(apart, 3),
                k=Number(k),
            ).advised("Lower the separation for more.")
        )
    return seeds


def _grid_seeds(
    locations: Locations, k: int, apart: float, size: int, distance: Distance
) -> Floats:
    """Take the centres of the fullest cells of a grid, skipping any too near an earlier one."""
    low, cell = locations.xy.min(axis=0), np.ptp(locations.xy, axis=0) / size
    indices = np.minimum((locations.xy - low) // np.where(cell > 0, cell, 1), size - 1)
    cells = merge_stacked(indices, locations.weights)
    candidates = (low + (cells.xy + 0.5) * cell)[np.argsort(-cells.weights, kind="stable")]
    seeds: list[Floats] = []
    while len(candidates) and len(seeds) < k:
        seeds.append(candidates[0])
        candidates = candidates[1:][distance.between(candidates[:1], candidates[1:])[0] >= apart]
    return np.array(seeds)


def _lloyd(
    locations: Locations, centres: Floats, distance: Distance, runtime: Runtime, warnings: list[str]
) -> Level:
    """Assign locations to their nearest centres and move the centres, until nothing changes."""
    level = Level(locations.xy, locations.weights, np.full(len(locations.xy), -1), len(centres))
    for _ in range(_MOST_ROUNDS):
        groups = distance.nearest_among(centres, level.xy)
        if (unmoved := groups == level.groups).all():
            return level
        runtime.progress(float(unmoved.mean()))
        level = replace(level, groups=groups)
        moved = level.centres(distance)
        centres = np.where(np.isnan(moved), centres, moved)
    unsettled = say("The clusters were still changing after {n} rounds.", n=Number(_MOST_ROUNDS))
    warnings.append(unsettled)
    return level


KMEANS = Routine(
    kmeans,
    outputs=(
        *CLUSTER_OUTPUTS,
        Output("value", "sse", "The sum of squared distances to the clusters' mean centres."),
        Output("value", "mse", "That over (events − clusters − 1)."),
    ),
    public=public_part("sse", "mse"),
)
