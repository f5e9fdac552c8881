"""The `nearest_neighbor` routine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.chance import (
    ALONG_STREETS,
    AUTO_CHANCE,
    AtPlaces,
    ChanceField,
    Places,
    compared_with,
)
from ..inference.monte_carlo import (
    Simulations,
    as_value,
    as_worded,
    enough,
    replicates,
    two_sided_p,
)
from ..inference.random_patterns import (
    EdgeModel,
    StudyEdge,
    confinement_warnings,
    model_rectangle,
    uniform_sampler,
    working_area,
)
from ..inference.significance import LEVEL, P_VALUE, normal_p
from ..inference.street_patterns import StreetChance
from ..model.arrays import Floats
from ..model.contract.disclosure import Limits, Publish
from ..model.contract.fields import LengthField, PointsField
from ..model.contract.results import Lines, Result, Table, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import MANY_REPEATS, Locations, merge_stacked
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Number, Part, PValue
from ..model.text.messages import Message, say
from ..model.text.units import Length
from ..space.distance import AlongStreets, Distance, RouteName, route_for
from ..space.snapping import basis_on_streets, off_the_streets
from .street_neighbors import StreetNeighbors, simulated_means

_LENGTHS = {
    "mean_distance": say("Mean distance to the nearest other event"),
    "sd_distance": "Its standard deviation",
    "min_distance": "The least",
    "max_distance": "The greatest",
    "expected_distance": say("Expected of an even scatter"),
    "dispersed_distance": "If the events were spaced as evenly as can be",
    "standard_error": "The standard error of the mean",
    "rectangle_expected_distance": "`expected_distance` for the events' bounding rectangle",
    "rectangle_dispersed_distance": "`dispersed_distance` for it",
    "rectangle_standard_error": "`standard_error` for it",
}
_NUMBERS = {
    "index": say("Nearest neighbour index"),
    "rectangle_index": "`index` for the events' bounding rectangle",
    "z": "Clark and Evans's z, for direct distance",
    "t": "The t of the linear index, for indirect distance",
    "baseline_index": "The index of `baseline`",
    "relative_index": "`index` / `baseline_index`",
}
_FREQUENCIES = {
    "expected_n": "With `network_length`: the baseline's events on so much road, if spread evenly",
    "frequency_ratio": "`n` / `expected_n`",
}
_DEFAULT_SIMULATIONS = 199
_REPORTED = ("mean_distance", "expected_distance", "index")


class NearestNeighborParameters(Parameters):
    """Which events to measure, and against what."""

    points: PointsField = Field(description="The events.")
    orders: int = Field(default=10, ge=1, le=1000, description="Go up to the K-th neighbour.")
    edge: EdgeModel = Field(
        default="none", description="Take the distance to this edge instead, where it is shorter."
    )
    distance: RouteName | None = Field(
        default=None,
        description="`indirect` gives the linear index, and needs `measurement.network_length`. "
        "`network` follows the [streets](streets.md). By default `measurement.distance`.",
    )
    baseline: PointsField | None = Field(default=None, description="Give the index of these too.")
    network_length: LengthField | None = Field(
        default=None,
        description="For the linear index: the length of the roads that these events were "
        "selected from. The `baseline` keeps `measurement.network_length`.",
    )
    simulations: Simulations | None = Field(
        default=None,
        description="Random patterns to test against. By default 199 at known places, along the "
        "network, or if z is small enough for the edge to have misled it, and else none.",
    )
    chance: ChanceField = "area"

    def check(self, study: Study) -> None:
        distance = route_for(study, self.distance)
        if self.network_length is not None:
            self._check_length(self.network_length, distance, study)
        if isinstance(distance, AlongStreets):
            if self.edge != "none":
                raise DataError("A network has no edge to measure to.", "Remove edge.", key="edge")
            return
        if not distance.follows_streets:
            return
        if study.network_length is None and self.network_length is None:
            raise DataError(
                "The linear index, for indirect distance, needs the length of the street network.",
                "Set measurement.network_length, or add 'distance: direct' to this step.",
                key="distance",
            )
        if self.edge != "none" or (self.simulations and isinstance(self.chance, str)):
            key = "simulations" if self.edge == "none" else "edge"
            raise DataError(f"The linear index has no {key}.", "Add 'distance: direct'.", key=key)

    def _check_length(self, own: Length, distance: Distance | AlongStreets, study: Study) -> None:
        if isinstance(distance, AlongStreets) or not distance.follows_streets:
            cause = "Only the linear index takes a network_length."
            raise DataError(cause, "Add 'distance: indirect'.", key="network_length")
        if self.chance == "streets":
            cause = "Against all the streets, the events of some roads always seem clustered."
            raise DataError(cause, "Remove chance.", key="chance")
        if self.baseline is None:
            return
        if study.network_length is None:
            cause = "The baseline needs the length of all the roads."
            raise DataError(cause, "Set measurement.network_length.", key="baseline")
        if study.working_length(own) > study.working_length(study.network_length):
            cause = f"These roads are longer than the whole network of {study.network_length}."
            raise DataError(cause, "Check both lengths and their units.", key="network_length")


@dataclass(frozen=True, eq=False)
class _Measured:
    """The mean and expected distance of each order, and each location's first distance."""

    locations: Locations
    means: Floats
    expected: Floats
    firsts: Floats
    edge: StudyEdge | None


@dataclass(frozen=True)
class _Test:
    """The test that the finding goes by, and the mean distance that it expects."""

    expected: float
    p: PValue
    chance: Message


def nearest_neighbor(
    parameters: NearestNeighborParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Compare the distance from each event to its nearest neighbour with that of random events.

    The index is against an even scatter: under 1 means clustering, and over 1 regular spacing.
    Events at one address are neighbours at no distance, so geocoding to intersections lowers it by
    itself; a test against the known places allows for that (Levine 2002, CrimeStat II, chapter 5).
    """
    parameters.check(study)
    distance = route_for(study, parameters.distance)
    if isinstance(distance, AlongStreets):
        return _along_streets(parameters, study, runtime)
    warnings = confinement_warnings(parameters.points, study)
    roads = parameters.network_length
    own = study if roads is None else replace(study, network_length=roads)
    found = _measure(parameters.points, parameters, distance, own, runtime, warnings)
    figures = _figures(found, distance, study)
    n, frame = len(parameters.points), _orders(found.means, found.expected, study)
    if not distance.follows_streets:
        p = float(normal_p(np.array(figures["z"])))
    elif "t" in figures:
        from scipy.special import stdtr  # Slow to import, and a cached run never needs it.

        p = 2 * float(stdtr(n - 1, -abs(figures["t"])))
    else:
        p = math.nan
        warnings.append(say("All the distances are the same, so there is no t test."))
    # Against the known places of all roads, the events of one road would always seem clustered.
    chance = parameters.chance
    if roads is not None and isinstance(chance, AtPlaces) and chance.otherwise:
        chance = chance.otherwise
    count, places = parameters.simulations, Places.of(chance, parameters.points, study, warnings)
    if count is None:
        count = _DEFAULT_SIMULATIONS if places or _could_be_the_edge(figures, study) else 0
    if distance.follows_streets and places is None:
        count = 0
    even = ALONG_STREETS if distance.follows_streets else compared_with(None)
    simulated, test = None, _Test(figures["expected_distance"], PValue(p), even)
    at_places = False
    if count:
        means = _simulated_means(found, count, places, distance, study, runtime)
        simulated = two_sided_p(figures["mean_distance"], means)
        if enough(count, warnings, tails=2):
            test = _Test(
                float(means.mean()), as_worded(simulated, count, tails=2), compared_with(places)
            )
            at_places = places is not None and places.spans is None
    if parameters.baseline is not None and len(parameters.baseline) < 2:
        warnings.append(say("The baseline has under two events, so it has no index."))
    elif parameters.baseline is not None:
        other = _measure(parameters.baseline, parameters, distance, study, runtime, warnings)
        frame["baseline_index"] = pd.Series(other.means / other.expected)
        figures["baseline_index"] = float(frame["baseline_index"][0])
        if figures["baseline_index"] > 0:
            figures["relative_index"] = figures["index"] / figures["baseline_index"]
    repeats = found.locations.repeats
    findings = [_finding(figures["mean_distance"], test, repeats, study)]
    findings += _remarks(figures, None if at_places else repeats, parameters.baseline)
    if roads is not None and study.network_length is not None and parameters.baseline:
        share = study.working_length(roads) / study.working_length(study.network_length)
        figures["expected_n"] = share * len(parameters.baseline)
        figures["frequency_ratio"] = n / figures["expected_n"]
        findings.append(
            say(
                "These roads have {ratio} times as many events for their length as the baseline "
                "has on all roads; that is not tested.",
                ratio=Number(figures["frequency_ratio"], digits=2),
            )
        )
    return Result(
        values=_values(
            figures, repeats, None if math.isnan(p) else p, as_value(simulated, count, 2), study
        ),
        tables={
            "orders": Table(
                frame, units=dict.fromkeys(("mean_distance", "expected_distance"), study.units)
            )
        },
        charts={"orders": _chart(with_baseline="baseline_index" in figures)},
        findings=findings,
        warnings=warnings,
        chosen={"distance": distance.name, "orders": len(frame), "simulations": count},
    )


def _along_streets(parameters: NearestNeighborParameters, study: Study, runtime: Runtime) -> Result:
    warnings = confinement_warnings(parameters.points, study)
    found = StreetNeighbors.of(parameters.points, parameters.orders, study, runtime, warnings)
    n, frame = len(found.points), _orders(found.means, found.expected, study)
    mean, expected = float(found.means[0]), float(found.expected[0])
    figures = {
        "mean_distance": mean,
        "sd_distance": float(found.firsts.std(ddof=1)),
        "min_distance": float(found.firsts[0]),
        "max_distance": float(found.firsts[-1]),
        "expected_distance": expected,
        "index": mean / expected,
    }
    count = _DEFAULT_SIMULATIONS if parameters.simulations is None else parameters.simulations
    repeats, at_places, simulated = Part(found.n_stacked, n), False, None
    findings: list[str] = [
        say(
            "Along the streets, the nearest other event is {mean} away on average, against "
            "{expected} for an even scatter; that is not tested.",
            mean=study.short_length(mean, 3),
            expected=study.short_length(expected, 3),
        )
    ]
    if count:
        chance = StreetChance.of(parameters.chance, found.points, study, warnings)
        means = simulated_means(chance, n, 1, count, study, runtime)[:, 0]
        means = means[~np.isnan(means)]
        simulated, count = two_sided_p(mean, means), len(means)
        if enough(count, warnings, tails=2):
            p, at_places = as_worded(simulated, count, tails=2), not chance.is_even
            findings = [
                _finding(mean, _Test(float(means.mean()), p, chance.description), repeats, study),
                say("Distances are along the streets."),
            ]
    if parameters.baseline is not None:
        try:
            other = StreetNeighbors.of(
                parameters.baseline, parameters.orders, study, runtime, warnings, are_events=False
            )
        except TooFewError:
            warnings.append(say("No two points of the baseline have a route between them."))
        else:
            frame["baseline_index"] = pd.Series(other.means / other.expected)
            figures["baseline_index"] = float(frame["baseline_index"][0])
            if figures["baseline_index"] > 0:
                figures["relative_index"] = figures["index"] / figures["baseline_index"]
    findings += _remarks(figures, None if at_places else repeats, parameters.baseline)
    units = dict.fromkeys(("mean_distance", "expected_distance"), str(study.units))
    return Result(
        values=_values(figures, repeats, None, as_value(simulated, count, 2), study),
        tables={"orders": Table(frame, units=units)},
        charts={"orders": _chart(with_baseline="baseline_index" in figures)},
        findings=findings,
        warnings=warnings,
        basis=basis_on_streets(parameters.points, n),
        chosen={"distance": AlongStreets.name, "orders": len(frame), "simulations": count},
    )


def _orders(means: Floats, expected: Floats, study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "order": np.arange(1, len(means) + 1),
            "mean_distance": means * study.length_scale,
            "expected_distance": expected * study.length_scale,
            "index": means / expected,
        }
    )


def expected_distances(orders: int, n: int, area: float) -> Floats:
    """Equation 5.7, in logs because its factorials overflow."""
    logs = [
        math.log(k) + math.lgamma(2 * k + 1) - 2 * (k * math.log(2) + math.lgamma(k + 1))
        for k in range(1, orders + 1)
    ]
    return np.asarray(np.exp(logs) * math.sqrt(area / n))


def _measure(
    points: Points,
    parameters: NearestNeighborParameters,
    distance: Distance,
    study: Study,
    runtime: Runtime,
    warnings: list[str],
) -> _Measured:
    if (n := len(points)) < 2:
        raise TooFewError(
            say("With {n:# event|# events}, there is no neighbour to measure to.", n=Count(n))
        )
    orders = min(parameters.orders, n - 1)
    if distance.follows_streets and study.network_length is not None:
        expected = study.working_length(study.network_length) / 2 / (n - np.arange(1.0, orders + 1))
    else:
        expected = expected_distances(orders, n, working_area(study))
    locations = merge_stacked(points.xy, np.ones(n))
    edge = StudyEdge.of(parameters.edge, locations, study, warnings)
    means, firsts = _means(locations, orders, distance, edge, runtime)
    return _Measured(locations, means, expected, firsts, edge)


def _means(
    locations: Locations, orders: int, distance: Distance, edge: StudyEdge | None, runtime: Runtime
) -> tuple[Floats, Floats]:
    to_edge = np.full(len(locations.xy), np.inf) if edge is None else edge.distances(locations.xy)
    sums, firsts = np.zeros(orders), np.empty(len(locations.xy))
    for rows, distances in distance.to_neighbors(locations, orders, runtime):
        distances = np.minimum(distances, to_edge[rows, np.newaxis])
        sums += np.einsum("i,ij->j", locations.weights[rows], distances)
        firsts[rows] = distances[:, 0]
    return sums / locations.weights.sum(), firsts


def _figures(found: _Measured, distance: Distance, study: Study) -> dict[str, float]:
    counts, mean, expected = (
        found.locations.weights,
        float(found.means[0]),
        float(found.expected[0]),
    )
    n = float(counts.sum())
    deviation = math.sqrt((counts * (found.firsts - mean) ** 2).sum() / (n - 1))
    figures = {
        "mean_distance": mean,
        "sd_distance": deviation,
        "min_distance": float(found.firsts.min()),
        "max_distance": float(found.firsts.max()),
        "expected_distance": expected,
        "index": mean / expected,
    }
    if distance.follows_streets:
        figures["standard_error"] = error = deviation / math.sqrt(n)
        return figures | ({"t": (mean - expected) / error} if error > 1e-12 * mean else {})
    for prefix, area in (
        ("", working_area(study)),
        ("rectangle_", float(np.ptp(found.locations.xy, axis=0).prod())),
    ):
        if area > 0:
            spacing = math.sqrt(area / n)
            figures[f"{prefix}expected_distance"], figures[f"{prefix}index"] = (
                spacing / 2,
                2 * mean / spacing,
            )
            figures[f"{prefix}dispersed_distance"] = math.sqrt(2) / 3**0.25 * spacing
            figures[f"{prefix}standard_error"] = 0.26136 * spacing / math.sqrt(n)
    return figures | {"z": (mean - expected) / figures["standard_error"]}


def _could_be_the_edge(figures: dict[str, float], study: Study) -> bool:
    """The edge shifts z by up to about 0.6 × perimeter / √area, however many events there are."""
    if "z" not in figures:
        return False
    outline = model_rectangle(study) if study.boundary is None else study.outline
    return bool(abs(figures["z"]) < 4 + 0.6 * outline.length / math.sqrt(outline.area))


def _simulated_means(
    found: _Measured,
    count: int,
    places: Places | None,
    distance: Distance,
    study: Study,
    runtime: Runtime,
) -> Floats:
    draw, n = places.draw if places else uniform_sampler(study), int(found.locations.counts.sum())

    def mean_distance(random: np.random.Generator) -> float:
        locations = Locations(draw(random, n), np.ones(n, dtype=np.int64), np.ones(n), np.arange(n))
        return float(_means(locations, 1, distance, found.edge, SERIAL)[0][0])

    return np.array(list(replicates(mean_distance, count, runtime)))


def _values(
    figures: dict[str, float], repeats: Part, p: float | None, simulated: Value, study: Study
) -> dict[str, Value]:
    values = {
        "n": Value(repeats.whole, "events"),
        "repeat_share": Value.share_of(repeats.part, repeats.whole),
    }
    for name, meaning in (_LENGTHS | _NUMBERS | _FREQUENCIES).items():
        scale, unit = (study.length_scale, study.units) if name in _LENGTHS else (1, "")
        amount = figures[name] * scale if name in figures else None
        values[name] = Value(amount, unit, meaning if name in _REPORTED else "")
    return values | {"p": Value(p, P_VALUE), "p_simulated": simulated}


def _chart(with_baseline: bool) -> Lines:
    lines: dict[str, str] = {"index": say("These events")}
    if with_baseline:
        lines["baseline_index"] = say("Baseline")
    title = say("Nearest neighbour index by order; an even scatter gives 1")
    return Lines(title, "orders", "order", lines, say("Index"), say("Order"), level=1.0)


def _finding(mean: float, test: _Test, repeats: Part, study: Study) -> str:
    verdict = say("no more clustered or regular")
    if test.p.p <= LEVEL:
        if mean > test.expected and repeats.share > 0.5:
            return say(
                "The events that are alone at their location are more isolated than in {chance} "
                "({p}). That need not mean even spacing: most events share a location, and a few "
                "busy ones can have this effect.",
                chance=test.chance,
                p=test.p,
            )
        verdict = say("more clustered") if mean < test.expected else say("more regular")
    return say(
        "The events are {verdict} than {chance}: the nearest other is {mean} away on average, "
        "against {expected}[ ({p})].",
        verdict=verdict,
        chance=test.chance,
        mean=study.short_length(mean, 3),
        expected=study.short_length(test.expected, 3),
        p=None if math.isnan(test.p.p) else test.p,
    )


def _remarks(
    figures: dict[str, float], repeats: Part | None, baseline: Points | None
) -> Iterator[Message]:
    if baseline is not None and "baseline_index" in figures:
        index = Number(figures["baseline_index"], digits=2)
        yield say(
            "Their index is {own}, and that of the {events} is {index}.",
            own=Number(figures["index"], digits=2),
            events=baseline.describe(),
            index=index,
        )
    if repeats is not None and repeats.share > MANY_REPEATS and figures["index"] < 1:
        yield say("Part of this is because {share} of the events share a location.", share=repeats)


def _public_part(
    result: Result, parameters: NearestNeighborParameters, study: Study, limits: Limits
) -> Result | None:
    """The ratio of frequencies would give away the few events that are on other roads."""
    if parameters.network_length is not None:
        return None
    return off_the_streets(result, parameters, study, limits)


NEAREST_NEIGHBOR = Routine(
    nearest_neighbor,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "repeat_share", "The share of events at a location with another."),
        *(Output("length", name, f"{meaning}.") for name, meaning in _LENGTHS.items()),
        *(
            Output("value", name, f"{meaning}.")
            for name, meaning in (_NUMBERS | _FREQUENCIES).items()
        ),
        Output("value", "p", "The two-sided p-value of z or t."),
        Output("value", "p_simulated", "The same from random patterns; the finding prefers it."),
        Output(
            "table", "orders", "Each `order`'s `mean_distance`, `expected_distance` and `index`."
        ),
    ),
    public=Publish(
        values=(
            *("n", "repeat_share", "p", "p_simulated", *_NUMBERS),
            # The least and the greatest distance are each one event's.
            *(name for name in _LENGTHS if name not in ("min_distance", "max_distance")),
        ),
        tables=("orders",),
        rule=_public_part,
        findings=True,
    ),
    new_defaults=(AUTO_CHANCE,),
)
