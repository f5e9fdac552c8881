"""The `nnh` routine."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from ..density.bandwidth_forms import Bandwidth, Neighbors
from ..density.estimation import Estimation, check_bandwidth
from ..density.over_areas import weigh_in_study
from ..density.parameters import SPREAD_BASELINE, BaselineSpread, EdgeField, KernelField
from ..density.weighted_events import WeightedEvents
from ..inference.chance import (
    AUTO_CHANCE,
    EVEN_SCATTER,
    SMOOTH_SCATTER,
    ChanceField,
    NullModel,
    Places,
    StreetChance,
)
from ..inference.monte_carlo import Simulations
from ..inference.random_patterns import confinement_warnings
from ..model.arrays import Floats
from ..model.contract.disclosure import Limits
from ..model.contract.fields import LengthField, PointsField
from ..model.contract.results import Result, Value
from ..model.contract.routine import BaselineWeight, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import Locations, merge_stacked
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Number, Part
from ..model.text.messages import Message, say
from ..space.distance import STRAIGHT, AlongStreets, Distance, RouteName, route_for
from ..space.snapping import basis_on_streets, off_the_streets, snap
from ..space.zones import Nouns
from .clusters import (
    CLUSTER_OUTPUTS,
    HIGHER_OUTPUTS,
    HOT_SPOTS,
    ClusterParameters,
    Level,
    cluster_result,
    public_part,
    totals_only,
)
from .nnh_patterns import PlanarPattern, StreetPattern, Thresholds, street_threshold
from .simulation import SIMULATION_OUTPUTS, with_simulation

_FEWEST_IN_HIGHER_ORDER = 4
_RISK_ADJUSTED = Nouns(say("risk-adjusted hot spot"), say("risk-adjusted hot spots"))

# Both have `thresholds`, `cluster` and `centres_of`.
_Pattern: TypeAlias = PlanarPattern | StreetPattern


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
            cause = f"A fixed threshold leaves no part for {other}."
            raise DataError(cause, "Remove one.", key="threshold")
        if self.baseline is not None and self.distance == "network":
            raise DataError(
                "Nnh cannot adjust for a baseline along the streets.",
                "Remove baseline or distance, or use network_density with a baseline.",
                key="baseline",
            )
        stray = given & {"kernel", "bandwidth", "edge", "baseline_weight", "baseline_spread"}
        if stray and self.baseline is None:
            key = min(stray)
            raise DataError(f"{key} is for the baseline's density.", "Add a baseline.", key=key)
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
    distance, given = route_for(study, parameters.distance), parameters.points
    points, basis, warnings = given, None, list[str]()
    if isinstance(distance, AlongStreets):
        points = given.take(snap(given, study, warnings).found)
        if not len(points):
            raise TooFewError(say("There are no events on the streets."))
        parameters = parameters.model_copy(update={"points": points})
        basis = basis_on_streets(given, len(points))
    locations = merge_stacked(points.xy, np.ones(len(points)))
    rule, chosen = _threshold_rule(parameters, study, runtime, warnings)
    if parameters.baseline is None and (parameters.threshold is None or parameters.simulations):
        warnings += confinement_warnings(points, study)
    events = _pattern(locations, distance, rule, parameters)
    levels = _hierarchy(events, parameters.min_points)
    thresholds = np.repeat(events.thresholds, locations.counts)
    warnings += _zero_threshold_warnings(thresholds, parameters.probability)

    nouns = HOT_SPOTS if parameters.baseline is None else _RISK_ADJUSTED
    for_centres = STRAIGHT if isinstance(distance, AlongStreets) else distance
    result = cluster_result(
        parameters, locations, levels, for_centres, study, nouns, hierarchical=True
    )
    typical = float(np.median(thresholds)) * study.length_scale if len(points) else None
    warnings += result.warnings
    null = _null_model(events, parameters, study, warnings)
    result = replace(
        result,
        values=result.values | {"threshold": Value(typical, study.units)},
        warnings=warnings,
        chosen=chosen | {"distance": distance.name},
        basis=basis,
    )
    return with_simulation(result, null, parameters.simulations, parameters, study, runtime)


def _pattern(
    locations: Locations,
    distance: Distance | AlongStreets,
    rule: Thresholds,
    parameters: NnhParameters,
) -> _Pattern:
    """Give the events with their first-order threshold, on the plane or on the streets."""
    xy, counts, given = locations.xy, locations.counts, parameters.threshold
    threshold = None if given is None else rule.study.working_length(given)
    if not isinstance(distance, AlongStreets):
        return PlanarPattern(xy, counts, distance, rule, threshold)
    network = distance.network
    if threshold is None:
        threshold = street_threshold(network, int(counts.sum()), rule.probability)
    return StreetPattern(xy, counts, network.locate(xy)[0], network, threshold, rule.probability)


def _hierarchy(pattern: _Pattern, min_points: int) -> list[Level]:
    """Cluster the events, then the centres of their clusters, and so on while any cluster forms."""
    levels = [pattern.cluster(min_points).by_size()]
    if isinstance(pattern, PlanarPattern) and pattern.rule.study.area <= 0:
        return levels  # The thresholds of higher orders come from the area.
    while levels[-1].size >= _FEWEST_IN_HIGHER_ORDER:
        pattern = pattern.centres_of(levels[-1])
        if not (higher := pattern.cluster(_FEWEST_IN_HIGHER_ORDER)).size:
            break
        levels.append(higher.by_size())
    return levels


def _zero_threshold_warnings(thresholds: Floats, probability: float) -> Iterator[Message]:
    """Warn if some events, each with one of these `thresholds`, cannot cluster at all."""
    if zeros := int((thresholds == 0).sum()):
        yield say(
            "At a probability of {probability}, the threshold is zero for {share} of the "
            "events, so they cannot cluster.",
            probability=Number(probability, digits=6),
            share=Part(zeros, len(thresholds)),
        ).advised("Raise the probability.")


def _null_model(
    events: _Pattern, parameters: NnhParameters, study: Study, warnings: list[str]
) -> NullModel[Level] | None:
    """Give the model whose outcome is the clusters of random events, if there is to be a test."""
    if not parameters.simulations or not (n := len(parameters.points)):
        return None
    ones, fewest = np.ones(n, dtype=np.int64), parameters.min_points
    if isinstance(events, StreetPattern):
        chance = StreetChance.of(parameters.chance, parameters.points, study, warnings)

        def on_streets(random: np.random.Generator) -> Level:
            spots = chance.draw(random, n)
            xy = events.network.xy_of(spots)
            return replace(events, xy=xy, counts=ones, spots=spots).cluster(fewest)

        return NullModel(on_streets, chance.description)
    places = Places.of(parameters.chance, parameters.points, study, warnings)
    if places is not None and parameters.baseline is not None and not places.are_rows:
        columns, spread = parameters.baseline_weight, parameters.baseline_spread
        baseline, people, *_ = weigh_in_study(parameters.baseline, columns, spread, study)
        places = places.shared_out(baseline, people)
    draw = places.draw if places else events.rule.sampler()
    scatter = EVEN_SCATTER if parameters.baseline is None else SMOOTH_SCATTER

    def on_plane(random: np.random.Generator) -> Level:
        drawn = replace(events, xy=draw(random, n), counts=ones, may_tie=places is not None)
        return drawn.cluster(fewest)

    return NullModel(on_plane, places.description if places else scatter)


def _threshold_rule(
    parameters: NnhParameters, study: Study, runtime: Runtime, warnings: list[str]
) -> tuple[Thresholds, dict[str, Any]]:
    """Give the thresholds, which follow any baseline's density, and the bandwidth chosen for it."""
    if parameters.baseline is None:
        return Thresholds(study, parameters.probability), {}
    estimation = Estimation(parameters.kernel, parameters.edge, study, runtime.part(0, 0))
    baseline = WeightedEvents.baseline(
        parameters.baseline, parameters.baseline_weight, estimation, parameters.baseline_spread
    )
    if baseline.cropped or not study.grid.holds(parameters.points.xy).all():
        cause = "Adjusting for risk needs a grid over all the events and the baseline."
        raise DataError(cause, "Remove grid.bounds, or set a boundary that lies within them.")
    settled = baseline.settle(parameters.bandwidth, estimation)
    baseline = baseline.spread_for(settled, estimation)
    smoother = estimation.smoother(settled, baseline.locations)
    rule = Thresholds.of_baseline(smoother, baseline.locations.weights, parameters.probability)
    warnings += estimation.warnings
    return rule, {"bandwidth": estimation.as_parameter(settled)}


def _for_the_public(
    result: Result, parameters: NnhParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold a step along the streets, and else keep the totals."""
    kept = off_the_streets(result, parameters, study, limits)
    return None if kept is None else totals_only(kept, parameters, study, limits)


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
    public=replace(public_part("threshold", "p", "significant"), rule=_for_the_public),
    new_defaults=(AUTO_CHANCE, SPREAD_BASELINE),
)
