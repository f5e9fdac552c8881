"""The `nnh` routine."""

import math
import statistics
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ..density.bandwidth_forms import Bandwidth, Neighbors
from ..density.estimation import Estimation, check_bandwidth
from ..density.over_areas import weigh_in_study
from ..density.parameters import SPREAD_BASELINE, BaselineSpread, EdgeField, KernelField
from ..density.weighted_events import Weighted
from ..inference.chance import AUTO_CHANCE, EVEN_SCATTER, SMOOTH_SCATTER, ChanceField, Places
from ..inference.monte_carlo import Simulations
from ..inference.random_patterns import Sampler, confinement_warnings
from ..inference.street_patterns import StreetChance
from ..model.arrays import Floats, Integers
from ..model.contract.disclosure import Limits
from ..model.contract.fields import LengthField, PointsField
from ..model.contract.results import Result, Value
from ..model.contract.routine import BaselineWeight, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import merge_stacked
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Number, Part
from ..model.text.messages import Message, say
from ..space.distance import STRAIGHT, AlongStreets, Distance, RouteName, route_for
from ..space.snapping import basis_on_streets, off_the_streets, snap
from ..space.strips import Strips
from ..space.zones import Nouns
from .clusters import (
    CLUSTER_OUTPUTS,
    HIGHER_OUTPUTS,
    HOT_SPOTS,
    ClusterParameters,
    Level,
    cluster_result,
    public_part,
)
from .simulation import SIMULATION_OUTPUTS, with_simulation
from .street_clusters import central_members, grow_on_streets, street_threshold
from .thresholds import Thresholds

_FEWEST_IN_HIGHER_ORDER = 4
_RISK_ADJUSTED = Nouns(say("risk-adjusted hot spot"), say("risk-adjusted hot spots"))


class NnhParameters(ClusterParameters):
    """How close and how many events must be to form a cluster."""

    probability: float = Field(
        default=0.5, gt=0, lt=1, description="Sets the threshold, as CrimeStat's slide bar does."
    )
    threshold: LengthField | None = Field(
        default=None, description="Or a fixed first-order distance."
    )
    min_points: int = Field(default=10, ge=2, description="The fewest events, counting the seed.")
    distance: RouteName | None = Field(
        default=None, description="By default `measurement.distance`."
    )
    simulations: Simulations = Field(default=0, description="Random patterns to compare with.")
    chance: ChanceField = "area"
    baseline: PointsField | None = Field(
        default=None, description="Adjust for risk: the threshold shrinks where this is dense."
    )
    baseline_weight: BaselineWeight = Field(default=[])
    baseline_spread: BaselineSpread = "centroid"
    kernel: KernelField = "normal"
    bandwidth: Bandwidth = Field(
        default=Neighbors(neighbors=100),
        description="For the baseline, in any [form](bandwidth.md).",
    )
    edge: EdgeField = "none"

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        given = self.model_fields_set
        if self.threshold is not None and (self.baseline is not None or "probability" in given):
            other = "probability" if self.baseline is None else "baseline"
            raise DataError(
                f"A fixed threshold leaves no part for {other}.", "Remove one.", key="threshold"
            )
        if self.baseline is not None and self.distance == "network":
            raise DataError(
                "Nnh cannot adjust for a baseline along the streets.",
                "Remove baseline or distance, or use network_density with a baseline.",
                key="baseline",
            )
        if self.baseline is None and (
            stray := given & {"kernel", "bandwidth", "edge", "baseline_weight", "baseline_spread"}
        ):
            raise DataError(
                f"{min(stray)} is for the baseline's density.", "Add a baseline.", key=min(stray)
            )
        return self

    def check(self, study: Study) -> None:
        route_for(study, self.distance)
        check_bandwidth(self.bandwidth, self.kernel, study, with_baseline=False)


def nnh(parameters: NnhParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Find hot spots by nearest neighbour hierarchical clustering, adjusted for risk or not.

    The event with the most others closer than a threshold takes them all as a cluster, and that is
    repeated with the rest. Clusters are then clustered in turn. With a baseline, the threshold is
    shorter where it is dense, so a hot spot is more than its population explains (Levine 2002,
    CrimeStat II, chapter 6).
    """
    parameters.check(study)
    distance, n = route_for(study, parameters.distance), len(parameters.points)
    if isinstance(distance, AlongStreets):
        return _along_streets(parameters, distance, study, runtime)
    locations = merge_stacked(parameters.points.xy, np.ones(n))
    spacing, chosen, warnings = _thresholds(parameters, study, runtime)

    if parameters.baseline is None and (parameters.threshold is None or parameters.simulations):
        warnings += confinement_warnings(parameters.points, study)

    def first_thresholds(xy: Floats) -> Floats:
        if parameters.threshold is not None:
            return np.full(len(xy), study.working_length(parameters.threshold))
        return spacing.at(xy, n) if n else np.empty(0)

    thresholds = first_thresholds(locations.xy)
    levels = [
        grow(locations.xy, locations.counts, thresholds, parameters.min_points, distance).by_size()
    ]
    while levels[-1].size >= _FEWEST_IN_HIGHER_ORDER and study.area > 0:
        centres = levels[-1].centres(distance)
        ones, limits = (
            np.ones(len(centres), dtype=np.int64),
            spacing.at(centres, len(centres)),
        )
        if not (higher := grow(centres, ones, limits, _FEWEST_IN_HIGHER_ORDER, distance)).size:
            break
        levels.append(higher.by_size())
    warnings += _vanishing(int(locations.counts[thresholds == 0].sum()), parameters)

    nouns = HOT_SPOTS if parameters.baseline is None else _RISK_ADJUSTED
    result = cluster_result(
        parameters, locations, levels, distance, study, nouns, hierarchical=True
    )
    typical = (
        float(np.median(np.repeat(thresholds, locations.counts))) * study.length_scale
        if n
        else None
    )
    result = replace(
        result,
        values=result.values | {"threshold": Value(typical, study.units)},
        warnings=warnings + result.warnings,
        chosen=chosen | {"distance": distance.name},
    )
    draw, against = None, EVEN_SCATTER
    if parameters.simulations and n:
        draw, against = _random_events(parameters, spacing, study, result.warnings)
    at_places = against not in (EVEN_SCATTER, SMOOTH_SCATTER)

    def simulate(random: np.random.Generator) -> Level:
        assert draw is not None
        xy = draw(random, n)
        return grow(
            xy,
            np.ones(n, dtype=np.int64),
            first_thresholds(xy),
            parameters.min_points,
            distance,
            ties=at_places,
        )

    return with_simulation(
        result, simulate, parameters.simulations, against, parameters, study, runtime
    )


def _along_streets(
    parameters: NnhParameters, routes: AlongStreets, study: Study, runtime: Runtime
) -> Result:
    network, given, warnings = routes.network, parameters.points, list[str]()
    points = given.take(snap(given, study, warnings).found)
    if not (n := len(points)):
        raise TooFewError(say("There are no events on the streets."))
    parameters = parameters.model_copy(update={"points": points})
    if parameters.threshold is None or parameters.simulations:
        warnings += confinement_warnings(points, study)
    if parameters.threshold is None:
        threshold = street_threshold(network, n, parameters.probability)
    else:
        threshold = study.working_length(parameters.threshold)
    warnings += _vanishing(0 if threshold else n, parameters)
    locations, fewest = merge_stacked(points.xy, np.ones(n)), parameters.min_points
    spots, _ = network.locate(locations.xy)
    level = grow_on_streets(network, spots, locations.xy, locations.counts, threshold, fewest)
    levels = [level.by_size()]
    while (below := levels[-1]).size >= _FEWEST_IN_HIGHER_ORDER:
        spots, ones = spots.take(central_members(below)), np.ones(below.size, dtype=np.int64)
        limit = street_threshold(network, below.size, parameters.probability)
        centres = below.centres(STRAIGHT)
        level = grow_on_streets(network, spots, centres, ones, limit, _FEWEST_IN_HIGHER_ORDER)
        if not level.size:
            break
        levels.append(level.by_size())
    result = cluster_result(parameters, locations, levels, STRAIGHT, study, hierarchical=True)
    chance = StreetChance.even(study)
    if parameters.simulations:
        chance = StreetChance.of(parameters.chance, points, study, warnings)
    result = replace(
        result,
        values=result.values | {"threshold": Value(threshold * study.length_scale, study.units)},
        warnings=warnings + result.warnings,
        chosen={"distance": routes.name},
        basis=basis_on_streets(given, n),
    )

    def simulate(random: np.random.Generator) -> Level:
        drawn, ones = chance.draw(random, n), np.ones(n, dtype=np.int64)
        return grow_on_streets(network, drawn, network.xy_of(drawn), ones, threshold, fewest)

    return with_simulation(
        result, simulate, parameters.simulations, chance.description, parameters, study, runtime
    )


def _vanishing(count: int, parameters: NnhParameters) -> list[str]:
    """Warn of so many events whose threshold is zero."""
    if not count:
        return []
    return [
        say(
            "At a probability of {probability}, the threshold is zero for {share} of the "
            "events, so they cannot cluster.",
            probability=Number(parameters.probability, digits=6),
            share=Part(count, len(parameters.points)),
        ).advised("Raise the probability.")
    ]


def _random_events(
    parameters: NnhParameters, spacing: Thresholds, study: Study, warnings: list[str]
) -> tuple[Sampler, Message]:
    places = Places.of(parameters.chance, parameters.points, study, warnings)
    if places is None:
        smooth = SMOOTH_SCATTER
        return spacing.sampler(), EVEN_SCATTER if parameters.baseline is None else smooth
    if parameters.baseline is not None and not places.are_rows:
        columns, spread = parameters.baseline_weight, parameters.baseline_spread
        places = places.shared_out(*weigh_in_study(parameters.baseline, columns, spread, study)[:2])
    return places.draw, places.description


def grow(
    xy: Floats,
    counts: Integers,
    thresholds: Floats,
    fewest: int,
    distance: Distance,
    ties: bool = True,
) -> Level:
    """Cluster one order. Points that are scattered freely never share an x, so need no `ties`."""
    from .nnh_loops import grow_clusters  # numba is slow to import.

    groups, size = np.full(len(xy), -1), 0
    if len(xy) and (hopeful := _most_near(xy, counts, float(thresholds.max())) >= fewest).any():
        usual = statistics.median(thresholds[:: len(xy) // 64 + 1].tolist())
        strips = Strips.of(xy[:, 0], xy[:, 1], 2 * usual)
        order, ranks = strips.order, np.empty(len(xy), dtype=np.int64)
        by_rank = np.lexsort((xy[order, 1], strips.x)) if ties else np.argsort(strips.x)
        ranks[by_rank] = np.arange(len(xy))
        groups[order], size = grow_clusters(
            strips.parts,
            np.flatnonzero(hopeful[order]),
            ranks,
            thresholds[order],
            counts[order],
            fewest,
            distance.norm,
        )
    return Level(xy, counts.astype(np.float64), groups, size)


def _most_near(xy: Floats, counts: Integers, reach: float) -> Floats:
    """Bound the events within reach of each location, by those in the nine squares around it."""
    x, y = (axis - axis.min() for axis in xy.T)
    side = max(reach * (1 + 1e-6), max(x.max(), y.max()) / (2 * math.sqrt(len(xy)))) or 1.0
    column, row = (x / side).astype(np.int64), (y / side).astype(np.int64)
    width = int(column.max()) + 3
    square = row * width + column
    held = np.bincount(square + (width + 1), counts, (int(row.max()) + 4) * width)
    in_three = held[:-2] + held[1:-1] + held[2:]
    in_nine = in_three[: -2 * width] + in_three[width:-width] + in_three[2 * width :]
    return np.asarray(in_nine[square], dtype=np.float64)


def _thresholds(
    parameters: NnhParameters, study: Study, runtime: Runtime
) -> tuple[Thresholds, dict[str, Any], list[str]]:
    if parameters.baseline is None:
        return Thresholds(study, parameters.probability), {}, []
    estimation = Estimation(parameters.kernel, parameters.edge, study, runtime.part(0, 0))
    baseline = Weighted.baseline(
        parameters.baseline, parameters.baseline_weight, estimation, parameters.baseline_spread
    )
    if baseline.cropped or not study.grid.holds(parameters.points.xy).all():
        fix = "Remove grid.bounds, or set a boundary that lies within them."
        raise DataError(
            "Adjusting for risk needs a grid over all the events and the baseline.", fix
        )
    settled = baseline.settle(parameters.bandwidth, estimation)
    baseline = baseline.spread_for(settled, estimation)
    smoother = estimation.smoother(settled, baseline.locations)
    spacing = Thresholds.of_baseline(smoother, baseline.locations.weights, parameters.probability)
    return spacing, {"bandwidth": estimation.used(settled)}, estimation.warnings


_PUBLIC = public_part("threshold", "p", "significant")


def _for_the_public(
    result: Result, parameters: NnhParameters, study: Study, limits: Limits
) -> Result | None:
    assert _PUBLIC.rule is not None
    if off_the_streets(result, parameters, study, limits) is None:
        return None
    return _PUBLIC.rule(result, parameters, study, limits)


NNH = Routine(
    nnh,
    outputs=(
        *CLUSTER_OUTPUTS,
        *HIGHER_OUTPUTS,
        Output(
            "length", "threshold", "The first-order threshold; with a baseline, the events' median."
        ),
        *SIMULATION_OUTPUTS,
    ),
    public=replace(_PUBLIC, rule=_for_the_public),
    new_defaults=(AUTO_CHANCE, SPREAD_BASELINE),
)
