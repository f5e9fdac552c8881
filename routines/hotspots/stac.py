"""The `stac` routine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import shapely
from pydantic import Field

from ..inference.chance import AUTO_CHANCE, ChanceField, NullModel, Places, compared_with
from ..inference.monte_carlo import Simulations
from ..inference.random_patterns import (
    confinement_warnings,
    model_rectangle,
    polygon_sampler,
    uniform_sampler,
)
from ..model.arrays import Bounds, Floats, Integers, whole_rows
from ..model.contract.fields import LengthField
from ..model.contract.results import Result
from ..model.contract.routine import Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import merge_stacked
from ..model.data.polygons import polygonal_part
from ..model.data.study import DistanceName, Study
from ..model.text.arguments import Count
from ..model.text.messages import say
from ..model.text.units import Length
from ..space.distance import distance_for
from .clusters import CLUSTER_OUTPUTS, ClusterParameters, Level, cluster_result, public_part
from .simulation import SIMULATION_OUTPUTS, with_simulation

_FEWEST_IN_A_CIRCLE = 2
_PAIRS_AT_ONCE = 1_000_000


class StacParameters(ClusterParameters):
    """The circles to scan with."""

    distance: DistanceName | None = Field(
        default=None,
        description="By default `measurement.distance`. With `indirect` the circles are diamonds, "
        "on nodes √2 times closer.",
    )
    radius: LengthField = Field(
        default=Length(0.5, "mi"), description="The search radius; the circles' is √2 times this."
    )
    min_points: int = Field(default=10, ge=2, description="The fewest events in a cluster.")
    scan: Literal["rectangular", "triangular"] = Field(
        default="rectangular", description="The lattice."
    )
    boundary: Literal["study", "data", "grid"] = Field(
        default="study",
        description="Scan the rectangle around the study area, these events or the grid.",
    )
    nodes: int | None = Field(
        default=None,
        ge=2,
        le=1000,
        description="Nodes along each side; by default they are 2 × radius apart.",
    )
    circles: int = Field(
        default=25, ge=1, le=10_000, description="How many of the fullest to keep."
    )
    simulations: Simulations = Field(default=0, description="Random patterns to compare with.")
    chance: ChanceField = "area"


@dataclass(frozen=True)
class _Lattice:
    """Circles of radius `reach`, `steps` apart in x and y. Odd rows are moved by `shift` steps."""

    bounds: Bounds
    steps: tuple[float, float]
    shift: float
    reach: float
    norm: int

    @classmethod
    def over(cls, bounds: Bounds, parameters: StacParameters, study: Study) -> Self:
        """Lay the lattice that the parameters ask for, from the lower-left corner of `bounds`."""
        radius = study.working_length(parameters.radius)
        triangular = parameters.scan == "triangular"
        norm = distance_for(study, parameters.distance).norm
        # Diamonds need closer nodes than circles do, to leave no gap.
        half = radius / math.sqrt(2) if norm == 1 else radius
        steps = (2 * half, half * (math.sqrt(3) if triangular else 2))
        if parameters.nodes is not None:
            (west, south, east, north), gaps = bounds, parameters.nodes - 1
            steps = ((east - west) / gaps or radius, (north - south) / gaps or radius)
        shift = 0.5 if triangular else 0.0
        return cls(bounds, steps, shift, math.sqrt(2) * radius * (1 + 1e-9), norm)

    @property
    def leaves_gaps(self) -> bool:
        return bool(np.linalg.norm(self.steps, self.norm) / 2 > self.reach)

    def holds(self, xy: Floats) -> Integers:
        """Give the indices of the points within the bounds."""
        return np.flatnonzero(whole_rows((xy >= self.bounds[:2]) & (xy <= self.bounds[2:])))

    def memberships(self, xy: Floats) -> Iterator[tuple[Integers, Integers]]:
        """Yield batches of the pairs of a point's index and the key of a circle that holds it.

        The keys order the circles by x, then y.
        """
        inside = self.holds(xy)
        across, up = self.steps
        x, y = (xy[:, axis][inside] - self.bounds[axis] for axis in (0, 1))
        last_column = math.ceil((self.bounds[2] - self.bounds[0]) / across - 1e-9)
        last_row = math.ceil((self.bounds[3] - self.bounds[1]) / up - 1e-9)
        first_row = np.maximum(np.ceil((y - self.reach) / up), 0)
        points: list[Integers] = []
        keys: list[Integers] = []
        for row_step in range(min(int(2 * self.reach / up), last_row) + 1):
            if sum(map(len, points)) > _PAIRS_AT_ONCE:
                yield np.concatenate(points), np.concatenate(keys)
                points, keys = [], []
            row = first_row + row_step
            shift = self.shift * (row.astype(np.int64) & 1)
            above = np.where(row <= last_row, np.abs(y - row * up) ** self.norm, np.inf)
            first_column = np.maximum(np.ceil((x - self.reach) / across - shift), 0)
            for column_step in range(min(int(2 * self.reach / across), last_column) + 1):
                column = first_column + column_step
                beside = np.abs(x - (column + shift) * across) ** self.norm
                near = beside + above <= self.reach**self.norm
                near = np.flatnonzero(near & (column <= last_column))
                points.append(inside[near])
                key = 2 * (column + shift)[near] * (last_row + 1) + row[near]
                keys.append(key.astype(np.int64))
        yield np.concatenate(points), np.concatenate(keys)

    def fullest(self, xy: Floats, counts: Floats, most: int) -> tuple[Integers, Integers]:
        """Give each pair of a point and the rank of one of the fullest circles that holds it."""
        circles, parts = np.empty(0, dtype=np.int64), 0
        totals: Floats = np.empty(0)
        for point, keys in self.memberships(xy):
            circles, circle = _distinct(np.r_[circles, keys])
            totals = np.bincount(circle, np.r_[totals, counts[point]]).astype(np.float64)
            parts += 1
        kept = np.argsort(-totals, kind="stable")[:most]
        kept = kept[totals[kept] >= _FEWEST_IN_A_CIRCLE]
        ranks = np.full(len(totals), -1)
        ranks[kept] = np.arange(len(kept))
        if parts == 1:  # The pairs are still at hand.
            rank = ranks[circle]
            return point[rank >= 0], rank[rank >= 0]
        pairs = []
        for point, keys in self.memberships(xy):
            rank = ranks[np.searchsorted(circles, keys)]
            pairs.append(np.array([point, rank])[:, rank >= 0])
        points, ranked = np.hstack(pairs)
        return points, ranked


def _distinct(keys: Integers) -> tuple[Integers, Integers]:
    """Give the distinct keys in order, and each key's place. A small lattice needs no sort."""
    if keys.max(initial=0) > 10 * len(keys):
        return np.unique(keys, return_inverse=True)
    used = np.bincount(keys) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[keys]


def stac(parameters: StacParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Find hot spots by scanning with overlapping circles (Spatial and Temporal Analysis of Crime).

    Circles are laid on a lattice, and the fullest are kept. Those that share an event are merged,
    so a hot spot can be long or bent, but no event is in two. The method always finds the densest
    places, so simulations are needed to say whether random events do so too (Levine 2002,
    CrimeStat II, chapter 7).
    """
    distance, n = distance_for(study, parameters.distance), len(parameters.points)
    locations = merge_stacked(parameters.points.xy, np.ones(n))
    bounds = study.grid.bounds if parameters.boundary == "grid" else study.outline.bounds
    if parameters.boundary == "data" and n:
        bounds = (*locations.xy.min(axis=0).tolist(), *locations.xy.max(axis=0).tolist())
    scan = _Lattice.over(bounds, parameters, study)
    level = _hot_clusters(locations.xy, locations.weights, scan, parameters).by_size()
    result = cluster_result(parameters, locations, [level], distance, study)
    warnings = list(result.warnings)
    if outside := n - int(locations.counts[scan.holds(locations.xy)].sum()):
        warnings.append(
            say("The scan leaves out {n:# event|# events} outside its boundary.", n=Count(outside))
        )
    if parameters.nodes is not None and scan.leaves_gaps:
        gaps = say("The circles leave gaps, in which a hot spot can be missed.")
        warnings.append(gaps.advised("Use more nodes."))
    if parameters.simulations and parameters.boundary != "data":
        warnings += confinement_warnings(parameters.points, study)
    null = None
    if parameters.simulations and n:
        null = _null_model(scan, n - outside, parameters, study, warnings)
    result = replace(result, warnings=warnings, chosen={"distance": distance.name})
    return with_simulation(result, null, parameters.simulations, parameters, study, runtime)


def _null_model(
    scan: _Lattice, n_scanned: int, parameters: StacParameters, study: Study, warnings: list[str]
) -> NullModel[Level]:
    """Give the model whose outcome is the clusters of random events in the scanned area."""
    draw, n = uniform_sampler(study), len(parameters.points)
    places = Places.of(parameters.chance, parameters.points, study, warnings)
    if places is not None:
        scanned_places = np.isin(np.arange(len(places.xy)), scan.holds(places.xy))
        draw, n = places.only(scanned_places).draw, n_scanned
    elif parameters.boundary != "study":
        scanned = shapely.box(*scan.bounds)
        if study.boundary is not None:
            scanned = polygonal_part(scanned.intersection(study.outline))
        if scanned.area > 0:
            draw, n = polygon_sampler(scanned), n_scanned
    elif study.boundary is None:
        # With a stated area, random patterns fill another rectangle than the inputs do.
        scan = _Lattice.over(model_rectangle(study).bounds, parameters, study)

    def simulate(random: np.random.Generator) -> Level:
        return _hot_clusters(draw(random, n), np.ones(n), scan, parameters)

    return NullModel(simulate, compared_with(places))


def _hot_clusters(xy: Floats, counts: Floats, scan: _Lattice, parameters: StacParameters) -> Level:
    """Merge the fullest circles that share a point, and keep the groups with `min_points`."""
    # These are slow to import, and a cached run never needs them.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    point, circle = scan.fullest(xy, counts, parameters.circles)
    groups = np.full(len(xy), -1)
    groups[point] = circle
    # Each point links every circle that holds it to one of them.
    size = circle.max(initial=0) + 1
    links = coo_array((np.ones(len(point)), (circle, groups[point])), shape=(size, size))
    merged = connected_components(links, directed=False)[1]
    held = np.flatnonzero(groups >= 0)
    enough = np.bincount(merged[groups[held]], counts[held], len(merged)) >= parameters.min_points
    groups[held] = np.where(enough, np.cumsum(enough) - 1, -1)[merged[groups[held]]]
    return Level(xy, counts, groups, int(enough.sum()))


STAC = Routine(
    stac,
    outputs=(*CLUSTER_OUTPUTS, *SIMULATION_OUTPUTS),
    public=public_part("p", "significant"),
    new_defaults=(AUTO_CHANCE,),
)
