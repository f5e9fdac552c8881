"""The `nearest_neighbor` routine."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.monte_carlo import Simulations, enough, replicates, two_sided_p
from ..inference.random_patterns import (
    confinement_warnings,
    model_rectangle,
    uniform_sampler,
    working_area,
)
from ..inference.significance import LEVEL, P_VALUE, normal_p, p_phrase
from ..model.arrays import Floats
from ..model.contract import Output, Parameters, Routine
from ..model.data import Points
from ..model.errors import DataError, TooFewError
from ..model.fields import PointsField
from ..model.locations import Locations, merge_stacked
from ..model.phrases import counted, number, percent
from ..model.results import SHARE, Lines, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import DistanceName, Study
from ..space.distance import STRAIGHT, Distance, distance_for
from .edges import EdgeModel, StudyEdge

_LENGTHS = {
    "mean_distance": "Mean distance to the nearest other event",
    "sd_distance": "Its standard deviation",
    "min_distance": "The least",
    "max_distance": "The greatest",
    "expected_distance": "Expected by chance",
    "dispersed_distance": "If the events were spaced as evenly as can be",
    "standard_error": "The standard error of the mean",
    "rectangle_expected_distance": "`expected_distance` for the events' bounding rectangle",
    "rectangle_dispersed_distance": "`dispersed_distance` for it",
    "rectangle_standard_error": "`standard_error` for it",
}
_NUMBERS = {
    "index": "Nearest neighbour index",
    "rectangle_index": "`index` for the events' bounding rectangle",
    "z": "Clark and Evans's z, for direct distance",
    "t": "The t of the linear index, for indirect distance",
    "baseline_index": "The index of `baseline`",
    "relative_index": "`index` / `baseline_index`",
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
    distance: DistanceName | None = Field(
        default=None,
        description="`indirect` gives the linear index, and needs `measurement.network_length`. "
        "By default `measurement.distance`.",
    )
    baseline: PointsField | None = Field(default=None, description="Give the index of these too.")
    simulations: Simulations | None = Field(
        default=None,
        description="Random patterns to test against. By default 199 if z is small enough for the "
        "edge to have misled it, and else none.",
    )

    def check(self, study: Study) -> None:
        if not distance_for(study, self.distance).follows_streets:
            return
        if study.network_length is None:
            raise DataError(
                "The linear index, for indirect distance, needs the length of the street network.",
                "Set measurement.network_length, or add 'distance: direct' to this step.",
                key="distance",
            )
        if self.edge != "none" or self.simulations:
            key = "simulations" if self.simulations else "edge"
            raise DataError(f"The linear index has no {key}.", "Add 'distance: direct'.", key=key)


@dataclass(frozen=True, eq=False)
class _Measured:
    """The mean and expected distance of each order, and each location's first distance."""

    locations: Locations
    means: Floats
    expected: Floats
    firsts: Floats
    edge: StudyEdge | None


def nearest_neighbor(
    parameters: NearestNeighborParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Compare the distance from each event to its nearest neighbour with what chance gives.

    An index under 1 means clustering, and over 1 even spacing. Events at one address are
    neighbours at no distance, so geocoding to intersections lowers the index by itself. Chance here
    means evenly likely everywhere, which people and shops are not (Levine 2002, CrimeStat II,
    chapter 5).
    """
    parameters.check(study)
    distance = distance_for(study, parameters.distance)
    warnings = confinement_warnings(parameters.points)
    found = _measure(parameters.points, parameters, distance, study, runtime, warnings)
    figures = _figures(found, distance, study)
    n, scale = len(parameters.points), study.length_scale
    frame = pd.DataFrame(
        {
            "order": np.arange(1, len(found.means) + 1),
            "mean_distance": found.means * scale,
            "expected_distance": found.expected * scale,
            "index": found.means / found.expected,
        }
    )
    if not distance.follows_streets:
        p = float(normal_p(np.array(figures["z"])))
    elif "t" in figures:
        from scipy.special import stdtr  # Slow to import, and a cached run never needs it.

        p = 2 * float(stdtr(n - 1, -abs(figures["t"])))
    else:
        p = math.nan
        warnings.append("All the distances are the same, so there is no t test.")
    count = parameters.simulations
    if count is None:
        count = _DEFAULT_SIMULATIONS if _could_be_the_edge(figures, study) else 0
    simulated, by_chance, decisive = None, figures["expected_distance"], p
    if count:
        means = _simulated_means(found, count, study, runtime)
        simulated = two_sided_p(figures["mean_distance"], means)
        if enough(count, warnings, tails=2):
            by_chance, decisive = float(means.mean()), simulated
    findings = [_finding(figures, by_chance, decisive, study)]
    lines = {"index": "These events"}
    if parameters.baseline is not None and len(parameters.baseline) < 2:
        warnings.append("The baseline has under two events, so it has no index.")
    elif parameters.baseline is not None:
        other = _measure(parameters.baseline, parameters, distance, study, runtime, warnings)
        frame["baseline_index"], lines["baseline_index"] = (
            pd.Series(other.means / other.expected),
            "Baseline",
        )
        figures["baseline_index"] = float(frame["baseline_index"][0])
        if figures["baseline_index"] > 0:
            figures["relative_index"] = figures["index"] / figures["baseline_index"]
        findings.append(
            f"The index of the {parameters.baseline.describe()} is "
            f"{number(figures['baseline_index'], 2)}."
        )
    stacked = found.locations.repeat_share
    if stacked > 0.2 and figures["index"] < 1:
        findings.append(
            f"Part of this is because {percent(stacked)} of the events share a location."
        )

    values = {"n": Value(n, "events"), "repeat_share": Value(stacked, SHARE)}
    for name, meaning in (_LENGTHS | _NUMBERS).items():
        amount = figures[name] * (scale if name in _LENGTHS else 1) if name in figures else None
        values[name] = Value(
            amount, study.units if name in _LENGTHS else "", meaning if name in _REPORTED else ""
        )
    values |= {
        "p": Value(None if math.isnan(p) else p, P_VALUE),
        "p_simulated": Value(simulated, P_VALUE),
    }
    chart = Lines(
        "Nearest neighbour index by order; chance gives 1",
        "orders",
        "order",
        lines,
        "Index",
        "Order",
        level=1.0,
    )
    return Result(
        values=values,
        tables={
            "orders": Table(
                frame, units=dict.fromkeys(("mean_distance", "expected_distance"), study.units)
            )
        },
        charts={"orders": chart},
        findings=findings,
        warnings=warnings,
        chosen={"distance": distance.name, "orders": len(frame), "simulations": count},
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
        raise TooFewError(f"With {counted(n, 'event')}, there is no neighbour to measure to.")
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


def _simulated_means(found: _Measured, count: int, study: Study, runtime: Runtime) -> Floats:
    draw, n = uniform_sampler(study), int(found.locations.counts.sum())

    def mean_distance(random: np.random.Generator) -> float:
        locations = Locations(draw(random, n), np.ones(n, dtype=np.int64), np.ones(n), np.arange(n))
        return float(_means(locations, 1, STRAIGHT, found.edge, SERIAL)[0][0])

    return np.array(list(replicates(mean_distance, count, runtime)))


def _finding(figures: dict[str, float], by_chance: float, p: float, study: Study) -> str:
    verdict = "no more clustered or evenly spaced than chance explains"
    if p <= LEVEL:
        verdict = (
            f"more {'clustered' if figures['mean_distance'] < by_chance else 'evenly spaced'} "
            "than chance explains"
        )
    mean, expected = (
        study.short_length(length, 3) for length in (figures["mean_distance"], by_chance)
    )
    test = "" if math.isnan(p) else f", {p_phrase(p)}"
    return (
        f"The events are {verdict}: the nearest other is {mean} away on average, against "
        f"{expected} (index {number(figures['index'], 2)}{test})."
    )


NEAREST_NEIGHBOR = Routine(
    nearest_neighbor,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "repeat_share", "The share of events at a location with another."),
        *(Output("length", name, f"{meaning}.") for name, meaning in _LENGTHS.items()),
        *(Output("value", name, f"{meaning}.") for name, meaning in _NUMBERS.items()),
        Output("value", "p", "The two-sided p-value of z or t."),
        Output("value", "p_simulated", "The same from random patterns; the finding prefers it."),
        Output(
            "table", "orders", "Each `order`'s `mean_distance`, `expected_distance` and `index`."
        ),
    ),
)
