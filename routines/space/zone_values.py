"""The parameters, values and spatial weights that the statistics of zones share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Discriminator, Field, Tag

from ..model.arrays import Floats, Integers, Objects
from ..model.contract.fields import LengthField, PlacesField, ZoneColumn
from ..model.contract.routine import Parameters, Settings
from ..model.contract.runtime import Runtime
from ..model.data.columns import beside
from ..model.data.rows import Layer
from ..model.data.study import DistanceName, Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Cell, CellNumber, Listed, Name, Number
from ..model.text.messages import advise, say
from ..model.text.phrases import number
from ..model.text.units import Length
from .distance import STRAIGHT, Distance, distance_for
from .weights import DistanceWeights, NeighborWeights, SpatialWeights

_FEWEST_ZONES = 4
_MOST_LISTED_PAIRS = 10_000_000
# Reprojecting leaves gaps of about this size where a corner meets the middle of a side.
_TOUCHING = Length(0.01, "m")
_MILE = Length(1, "mi")


class NearestZones(Settings):
    neighbors: int = Field(ge=1, le=1000, description="The nearest so many zones.")


class ZonesWithin(Settings):
    within: LengthField = Field(description="The zones this close, centre to centre.")


def _weights_tag(written: object) -> str:
    """Tell pydantic which form of `weights` was written."""
    if isinstance(written, ZonesWithin) or (isinstance(written, Mapping) and "within" in written):
        return "(within)"
    return "(neighbors)" if isinstance(written, Mapping | NearestZones) else "(name)"


Weights = Annotated[
    Annotated[Literal["inverse_distance", "adjusted_distance", "queen", "rook"], Tag("(name)")]
    | Annotated[NearestZones, Tag("(neighbors)")]
    | Annotated[ZonesWithin, Tag("(within)")],
    Discriminator(_weights_tag),
    Field(description="Who is whose neighbour: a name, `{neighbors: 6}` or `{within: 1 km}`."),
]


class ZoneValueParameters(Parameters):
    """A number for each zone."""

    zones: PlacesField = Field(description="Polygons, the cells of `aggregate`, or points.")
    value: ZoneColumn = Field(description="The column of numbers, such as `count` or `rate`.")
    distance: DistanceName | None = Field(
        default=None, description="Between centroids; by default `measurement.distance`."
    )


class WeightedZoneParameters(ZoneValueParameters):
    """A number for each zone, and weights between the zones."""

    weights: Weights = "inverse_distance"
    standardize: bool = Field(default=False, description="Divide each zone's weights by their sum.")


@dataclass(frozen=True, eq=False)
class ZoneValues:
    """The zones that have a value, in order of x and y, so that their order changes nothing."""

    layer: Layer
    rows: Integers
    xy: Floats
    values: Floats
    distance: Distance
    study: Study
    warnings: list[str]

    @classmethod
    def of(cls, parameters: ZoneValueParameters, study: Study, *others: str) -> Self:
        """Keep the zones that have a number in the `value` column and in the `others`."""
        layer, names = parameters.zones, (parameters.value, *others)
        columns = np.array([layer.numbers(name) for name in names])
        known = ~np.isnan(columns).any(axis=0)
        _require_variation(names, columns[:, known])
        warnings: list[str] = []
        if lacking := int((~known).sum()):
            n, listed = Number(lacking), Listed(map(Name, names), "or")
            warning = say("Left out {n:# zone|# zones} with no {columns}.", n=n, columns=listed)
            warnings.append(warning)
        xy = layer.centroids().xy
        rows = np.lexsort((*columns, xy[:, 1], xy[:, 0]))
        rows = rows[known[rows]]
        distance = distance_for(study, parameters.distance)
        return cls(layer, rows, xy[rows], columns[0, rows], distance, study, warnings)

    def table(self, columns: Mapping[str, Floats | Objects]) -> pd.DataFrame:
        """Put computed columns back in file order, beside the zones' own."""
        computed = pd.DataFrame(dict(columns), index=self.rows).reindex(range(len(self.layer)))
        computed.insert(0, "zone", pd.Series(self.layer.names_or_numbers(), dtype="str"))
        own = self.layer.table
        # The cells of aggregate have their name in this very column.
        return beside(own.drop(columns="zone") if self.layer.label == "zone" else own, computed)

    def weights(self, parameters: WeightedZoneParameters, runtime: Runtime) -> SpatialWeights:
        """Build the spatial weights, and warn of zones that have no neighbour."""
        found = self._build_weights(parameters.weights, parameters.standardize, runtime)
        if not (linked := found.row_sums > 0).any():
            fix = advise("Use wider weights, such as {{neighbors: 6}}.")
            raise TooFewError(say("No zone has a neighbour."), fix)
        if not linked.all():
            isolated = np.array(self.layer.names_or_numbers())[self.rows[~linked]].tolist()
            # Points can be events, whose labels are addresses.
            kind = Cell if self.layer.shape == "points" else Name
            self.warnings.append(
                say(
                    "{n:# zone has|# zones have} no neighbour[: {zones}].",
                    n=Number(len(isolated)),
                    zones=Listed(map(kind, isolated), most=5),
                ).advised("With weights: {{neighbors: 6}}, every zone has some.")
            )
        return found

    def _build_weights(self, form: Weights, standardize: bool, runtime: Runtime) -> SpatialWeights:
        xy, size = self.xy, len(self.xy)

        def by_distance(of_distance: Callable[[Floats], object]) -> DistanceWeights:
            return DistanceWeights(xy, self.distance, of_distance, standardize, runtime)

        if isinstance(form, NearestZones):
            if form.neighbors >= size:
                cause = f"There are only {size} zones."
                raise DataError(cause, "Ask for fewer neighbors.", key="weights")
            other = self.distance.nearest_with_ties(xy, form.neighbors).ravel()
            return NeighborWeights(np.arange(size).repeat(form.neighbors), other, size, standardize)
        if isinstance(form, ZonesWithin):
            reach = self.study.working_length(form.within)
            if self.distance.count_pairs(xy, reach) > _MOST_LISTED_PAIRS:
                return by_distance(lambda d: np.less_equal(d, reach * (1 + 1e-9), out=d))
            zone, other = np.hstack(list(self.distance.pairs_within(xy, reach, runtime)))
            return NeighborWeights(zone[zone != other], other[zone != other], size, standardize)
        if form in ("queen", "rook"):
            return NeighborWeights(*self._touching(rook=form == "rook"), size, standardize)
        if form == "adjusted_distance":
            mile = self.study.working_length(_MILE)
            return by_distance(lambda d: np.divide(mile, np.add(d, mile, out=d), out=d))
        self._refuse_coincident(runtime)
        unit = 1 / self.study.length_scale
        return by_distance(lambda d: np.divide(unit, d, out=d))

    def _refuse_coincident(self, runtime: Runtime) -> None:
        gaps = STRAIGHT.to_kth(self.xy, self.xy, 2, runtime.part(0, 0))
        if (together := gaps < 1e-6 / self.study.metres_per_unit).any():
            first, second = (self.layer.origin(int(row)) for row in self.rows[together][:2])
            raise DataError(
                f"{first} and {second} have the same centre, so 1 / distance is infinite.",
                "Use 'weights: adjusted_distance', or merge the two.",
                key="weights",
            )

    def _touching(self, rook: bool) -> tuple[Integers, Integers]:
        """Give the ordered pairs of polygons that touch; for `rook`, at more than a corner."""
        if self.layer.shape != "polygons":
            fix = "Use {neighbors: 6}, {within: 1 km} or inverse_distance."
            raise DataError("Points have no borders to share.", fix, key="weights")
        shapes, gap = self.layer.geometry[self.rows], self.study.working_length(_TOUCHING)
        pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=gap)
        first, second = pairs[:, pairs[0] < pairs[1]]
        if rook:
            # The pattern asks for a common line. Else try whether much of a border is very near.
            shared = shapely.relate_pattern(shapes[first], shapes[second], "****1****")
            doubtful, index = np.unique(second[~shared], return_inverse=True)
            widened = shapely.buffer(shapes[doubtful], gap, quad_segs=1)[index]
            along = shapely.intersection(shapely.boundary(shapes[first[~shared]]), widened)
            shared[~shared] = shapely.length(along) > 50 * gap
            first, second = first[shared], second[shared]
        return np.r_[first, second], np.r_[second, first]


def _require_variation(names: tuple[str, ...], columns: Floats) -> None:
    if columns.shape[1] < _FEWEST_ZONES:
        least, n = Number(_FEWEST_ZONES), Number(columns.shape[1])
        raise TooFewError(
            say("This takes at least {least} zones with a value; there are {n}.", least=least, n=n)
        )
    for name, column in zip(names, columns, strict=True):
        if np.ptp(column) <= 1e-13 * np.abs(column).max():
            raise TooFewError(
                say(
                    "Every zone has the same {column}[, {value}], so it has no pattern.",
                    column=Name(name),
                    value=CellNumber(number(column[0])),
                )
            )


def standard_scores(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / values.std())
