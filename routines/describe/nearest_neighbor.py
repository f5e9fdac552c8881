"""The `nearest_neighbor` routine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.chance import (
    ALONG_STREETS,
    AUTO_CHANCE,
    EVEN_SCATTER,
    AtPlaces,
    ChanceField,
    NullModel,
)
from ..inference.monte_carlo import (
    Simulations,
    as_value,
    as_worded,
    enough,
    replicates,
    two_sided_p,
)
from ..inference.random_patterns import EdgeModel, confinement_warnings, model_rectangle
from ..inference.significance import LEVEL, P_VALUE, normal_p
from ..model.contract.disclosure import Limits, Publish
from ..model.contract.fields import LengthField, PointsField
from ..model.contract.results import Lines, Result, Table, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import MANY_REPEATS
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Number, Part, PValue
from ..model.text.messages import Message, say
from ..model.text.units import Length
from ..space.distance import AlongStreets, Distance, RouteName, route_for
from ..space.snapping import basis_on_streets, off_the_streets
from .neighbor_distances import PlanarNeighbors, StreetNeighbors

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

_Neighbors: TypeAlias = PlanarNeighbors | StreetNeighbors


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
        """Raise a DataError if the step's `own` network_length does not suit the other settings."""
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


@dataclass(frozen=True)
class _Test:
    """The test that the finding goes by, and the mean distance that it expects."""

    expected: float
    p: PValue
    chance: Message
    is_scatter: bool = True


def nearest_neighbor(
    parameters: NearestNeighborParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Compare the distance from each event to its nearest neighbour with that of random events.

    The index is against an even scatter: under 1 means clustering, and over 1 regular spacing.
    Events at one address are neighbours at no distance, so geocoding to intersections lowers it by
    itself; a test against the known places allows for that (Levine 2002, CrimeStat II, chapter 5).
    """
    parameters.check(study)
    warnings = confinement_warnings(parameters.points, study)
    roads = parameters.network_length
    own = study if roads is None else replace(study, network_length=roads)
    found = _measure(parameters.points, parameters, own, runtime, warnings)
    figures, frame = _figures(found), _orders(found, study)
    test = _formula_test(found, figures, warnings)
    p = None if test is None or math.isnan(test.p.p) else test.p.p

    null, count = _null_model(found, figures, parameters, warnings)
    p_simulated = None
    if null is not None and count:
        means = np.array(list(replicates(null.simulate, count, runtime)))
        means = means[~np.isnan(means)]  # In those patterns, no two events had a route.
        p_simulated, count = two_sided_p(figures["mean_distance"], means), len(means)
        if enough(count, warnings, tails=2):
            worded = as_worded(p_simulated, count, tails=2)
            test = _Test(float(means.mean()), worded, null.description, null.is_scatter)

    if (other := _baseline(parameters, study, runtime, warnings)) is not None:
        frame["baseline_index"] = pd.Series(other.means / other.expected)
        figures["baseline_index"] = float(frame["baseline_index"][0])
        if figures["baseline_index"] > 0:
            figures["relative_index"] = figures["index"] / figures["baseline_index"]
    if roads is not None and study.network_length is not None and parameters.baseline:
        share = study.working_length(roads) / study.working_length(study.network_length)
        figures["expected_n"] = share * len(parameters.baseline)
        figures["frequency_ratio"] = len(found.points) / figures["expected_n"]

    units = dict.fromkeys(("mean_distance", "expected_distance"), str(study.units))
    n, name = len(found.points), parameters.distance or study.distance
    return Result(
        values=_values(figures, found.repeats, p, as_value(p_simulated, count, 2), study),
        tables={"orders": Table(frame, units=units)},
        charts={"orders": _chart(with_baseline=other is not None)},
        findings=list(_findings(found, figures, test, parameters.baseline)),
        warnings=warnings,
        basis=basis_on_streets(parameters.points, n) if name == "network" else None,
        chosen={"distance": name, "orders": len(frame), "simulations": count},
    )


def _measure(
    points: Points,
    parameters: NearestNeighborParameters,
    study: Study,
    runtime: Runtime,
    warnings: list[str],
    are_events: bool = True,
) -> _Neighbors:
    """Measure from each point to its neighbours, by the distance that the step asks for."""
    distance, orders = route_for(study, parameters.distance), parameters.orders
    if isinstance(distance, AlongStreets):
        return StreetNeighbors.of(points, orders, study, runtime.part(0, 0), warnings, are_events)
    return PlanarNeighbors.of(points, orders, distance, parameters.edge, study, runtime, warnings)


def _baseline(
    parameters: NearestNeighborParameters, study: Study, runtime: Runtime, warnings: list[str]
) -> _Neighbors | None:
    """Measure the baseline, if there is one. Too few points are only a warning."""
    if parameters.baseline is None:
        return None
    try:
        return _measure(parameters.baseline, parameters, study, runtime, warnings, are_events=False)
    except TooFewError:
        if parameters.distance == "network":
            warnings.append(say("No two points of the baseline have a route between them."))
        else:
            warnings.append(say("The baseline has under two events, so it has no index."))
        return None


def _figures(found: _Neighbors) -> dict[str, float]:
    """Give the figures of the first neighbours in working units, by the names of their outputs."""
    mean, expected = float(found.means[0]), float(found.expected[0])
    return {
        "mean_distance": mean,
        "min_distance": float(found.firsts.min()),
        "max_distance": float(found.firsts.max()),
        "expected_distance": expected,
        "index": mean / expected,
    } | found.statistics()


def _orders(found: _Neighbors, study: Study) -> pd.DataFrame:
    """Tabulate the mean and expected distance, and the index, of each order of neighbour."""
    frame = pd.DataFrame({"order": np.arange(1, len(found.means) + 1)})
    frame["mean_distance"] = found.means * study.length_scale
    frame["expected_distance"] = found.expected * study.length_scale
    frame["index"] = found.means / found.expected
    return frame


def _formula_test(
    found: _Neighbors, figures: dict[str, float], warnings: list[str]
) -> _Test | None:
    """Give the z or t test against an even scatter. Routes along the streets have none."""
    if isinstance(found, StreetNeighbors):
        return None
    if "z" in figures:
        p = float(normal_p(np.array(figures["z"])))
        return _Test(figures["expected_distance"], PValue(p), EVEN_SCATTER)
    if "t" in figures:
        from scipy.special import stdtr  # Slow to import, and a cached run never needs it.

        p = 2 * float(stdtr(len(found.points) - 1, -abs(figures["t"])))
    else:
        p = math.nan
        warnings.append(say("All the distances are the same, so there is no t test."))
    return _Test(figures["expected_distance"], PValue(p), ALONG_STREETS)


def _null_model(
    found: _Neighbors,
    figures: dict[str, float],
    parameters: NearestNeighborParameters,
    warnings: list[str],
) -> tuple[NullModel[float] | None, int]:
    """Give the null model that the step asks for, if any, and how many patterns to draw from it."""
    chance, count = parameters.chance, parameters.simulations
    if count == 0 and isinstance(found, StreetNeighbors):
        return None, 0
    # Against the known places of all roads, the events of one road would always seem clustered.
    if parameters.network_length is not None and isinstance(chance, AtPlaces):
        chance = chance.otherwise or chance
    if (null := found.null_model(chance, warnings)) is None:
        return None, 0
    if count is None:
        is_even = null.description is EVEN_SCATTER
        z_will_do = is_even and _beyond_edge_bias(figures["z"], found.study)
        count = 0 if z_will_do else _DEFAULT_SIMULATIONS
    return null, count


def _beyond_edge_bias(z: float, study: Study) -> bool:
    """Say whether z is too large to be due to the edge and chance.

    The edge shifts z by up to about 0.6 × perimeter / √area, however many events there are.
    """
    outline = model_rectangle(study) if study.boundary is None else study.outline
    return bool(abs(z) >= 4 + 0.6 * outline.length / math.sqrt(outline.area))


def _values(
    figures: dict[str, float], repeats: Part, p: float | None, simulated: Value, study: Study
) -> dict[str, Value]:
    """Give every declared value in the study's units, empty where `figures` lacks it."""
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


def _verdict(mean: float, test: _Test, repeats: Part, study: Study) -> str:
    """Say whether a `mean` nearest distance shows clustering, regularity or neither."""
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


def _findings(
    found: _Neighbors, figures: dict[str, float], test: _Test | None, baseline: Points | None
) -> Iterator[str]:
    """Yield the verdict, and then remarks on the baseline and on shared locations."""
    mean, repeats, study = figures["mean_distance"], found.repeats, found.study
    if test is None:
        yield say(
            "Along the streets, the nearest other event is {mean} away on average, against "
            "{expected} for an even scatter; that is not tested.",
            mean=study.short_length(mean, 3),
            expected=study.short_length(figures["expected_distance"], 3),
        )
    else:
        yield _verdict(mean, test, repeats, study)
        if isinstance(found, StreetNeighbors):
            yield say("Distances are along the streets.")
    if baseline is not None and "baseline_index" in figures:
        yield say(
            "Their index is {own}, and that of the {events} is {index}.",
            own=Number(figures["index"], digits=2),
            events=baseline.describe(),
            index=Number(figures["baseline_index"], digits=2),
        )
    if (test is None or test.is_scatter) and repeats.share > MANY_REPEATS and figures["index"] < 1:
        yield say("Part of this is because {share} of the events share a location.", share=repeats)
    if "frequency_ratio" in figures:
        yield say(
            "These roads have {ratio} times as many events for their length as the baseline "
            "has on all roads; that is not tested.",
            ratio=Number(figures["frequency_ratio"], digits=2),
        )


def _public_part(
    result: Result, parameters: NearestNeighborParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold a step that keeps to some roads, or to the streets.

    Its figures would give away the few events that are elsewhere.
    """
    if parameters.network_length is not None:
        return None
    return off_the_streets(result, parameters, study, limits)


NEAREST_NEIGHBOR = Routine(
    nearest_neighbor,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "repeat_share", "The share of events at a location with another."),
        *(Output("length", name, f"{meaning}.") for name, meaning in _LENGTHS.items()),
        *(Output("value", name, f"{text}.") for name, text in (_NUMBERS | _FREQUENCIES).items()),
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
        tables={
            "orders": ("order", "mean_distance", "expected_distance", "index", "baseline_index")
        },
        rule=_public_part,
        findings=True,
    ),
    new_defaults=(AUTO_CHANCE,),
)
