"""The `ripley_k` routine."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.chance import AUTO_CHANCE, ChanceField, Places, compared_with
from ..inference.monte_carlo import (
    PERCENTILES,
    Simulations,
    as_value,
    as_worded,
    enough,
    percentiles,
    replicates,
    upper_p,
)
from ..inference.random_patterns import (
    EdgeModel,
    StudyEdge,
    confinement_warnings,
    uniform_sampler,
    working_area,
)
from ..inference.significance import LEVEL
from ..inference.street_patterns import StreetChance
from ..model.arrays import Flags, Floats, without_noise
from ..model.contract.disclosure import Publish
from ..model.contract.fields import LengthField, PointsField
from ..model.contract.results import Lines, Result, Table, Value
from ..model.contract.routine import BaselineWeight, EventParameters, Output, Routine, Settings
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import Locations, merge_stacked, weigh
from ..model.data.network import Spots
from ..model.data.polygons import covers
from ..model.data.rows import Points, counted_points
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Number, PValue, Unit
from ..model.text.messages import Message, say
from ..space.distance import STRAIGHT, AlongStreets, StraightLineParameters
from ..space.snapping import basis_on_streets, off_the_streets, snap, streets_of
from ..space.strips import Strips

_LOCATIONS_AT_ONCE = 2048
_STREET_REACH_METRES = 500


class Radii(Settings):
    """Evenly spaced distances."""

    max: LengthField | None = Field(default=None, description="The greatest.")
    steps: int | None = Field(default=None, ge=1, le=1000, description="How many.")


class RipleyKParameters(EventParameters):
    """Which events to count pairs of, and out to what distance."""

    distance: Literal["direct", "network"] | None = Field(
        default=None,
        description="`network` follows the [streets](streets.md). One of the two is needed if "
        "`measurement.distance` is indirect, which this cannot be.",
    )
    radii: Radii = Field(
        default=Radii(), description="By default 100, up to √(area / π), or 500 m on a network."
    )
    edge: Literal[EdgeModel, "ang"] = Field(
        default="none",
        description="Weigh up pairs whose circle crosses it. On a network, `ang` allows for the "
        "layout of the streets.",
    )
    simulations: Simulations = Field(
        default=0, description="Random patterns for envelope and test."
    )
    chance: ChanceField = "area"
    baseline: PointsField | None = Field(default=None, description="Draw the curve of these too.")
    baseline_weight: BaselineWeight = Field(default=[])

    def check(self, study: Study) -> None:
        if self.distance != "network":
            StraightLineParameters(distance=self.distance).check(study)
            if self.edge == "ang":
                cause = "Ang's correction is for distances along streets."
                raise DataError(cause, "Add 'distance: network'.", key="edge")
            return
        streets_of(study, "distance")
        if self.edge not in ("none", "ang"):
            cause = f"Distances along streets have no correction for a {self.edge}."
            raise DataError(cause, "Write 'edge: ang'.", key="edge")


@dataclass(frozen=True, eq=False)
class _Counter:
    radii: Floats
    area: float
    edge: StudyEdge | None

    def k(self, xy: Floats, weights: Floats, runtime: Runtime, together: float = 0.0) -> Floats:
        """Give K for distinct locations; `together` is the weight of the pairs within them."""
        from .ripley_loops import pair_weights  # numba is slow to import.

        reach = float(self.radii[-1])
        strips = Strips.of(xy[:, 0], xy[:, 1], reach / 4)
        segments, corrected = np.empty((0, 4)), np.zeros(len(xy), dtype=bool)
        if self.edge is not None:
            segments = self.edge.segments - np.array([0, strips.south] * 2)
            corrected = covers(self.edge.polygon, xy)[strips.order]
        ordered = weights[strips.order]

        def rings(first: int) -> Floats:
            last = min(first + _LOCATIONS_AT_ONCE, len(xy))
            return pair_weights(
                strips.parts, ordered, first, last, reach, len(self.radii), segments, corrected
            )

        pairs = np.cumsum(np.sum(runtime.map(rings, range(0, len(xy), _LOCATIONS_AT_ONCE)), axis=0))
        return np.asarray((pairs + together) * self.area / weights.sum() ** 2)

    def k_of_events(self, xy: Floats, weights: Floats, runtime: Runtime) -> Floats:
        return self.k_of_merged(merge_stacked(xy, weights), weights, runtime)

    def k_of_merged(self, locations: Locations, weights: Floats, runtime: Runtime) -> Floats:
        together = float((locations.weights**2).sum() - (np.sort(weights) ** 2).sum())
        return self.k(locations.xy, locations.weights, runtime, max(together, 0.0))

    def l_of(self, k: Floats) -> Floats:
        return np.asarray(np.sqrt(k / math.pi) - self.radii)


def ripley_k(parameters: RipleyKParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Measure clustering at every distance, by counting the pairs of events within it.

    L is above zero where events have more neighbours than an even spread would give. Without an
    edge correction it sags at long distances, and so does the envelope of random patterns. The
    global test takes the greatest gap between L and the random patterns' mean, over all distances
    at once (Levine 2002, CrimeStat II, chapter 5).

    With distances along streets, K itself is given, and each gap is scaled by how much the random
    patterns vary there. With the correction of Ang, Baddeley and Nair (2012), an even scatter gives
    a K equal to the distance.
    """
    parameters.check(study)
    if parameters.distance == "network" or parameters.edge == "ang":
        return _along_streets(parameters, study, runtime)
    points, weights, warnings = _weighed(parameters.points, parameters.weight)
    warnings += confinement_warnings(points, study)
    area, scale, steps = working_area(study), study.length_scale, parameters.radii.steps or 100
    reach = (
        study.working_length(parameters.radii.max)
        if parameters.radii.max
        else math.sqrt(area / math.pi)
    )
    locations = merge_stacked(points.xy, weights)
    edge = StudyEdge.of(parameters.edge, locations, study, warnings)
    counter = _Counter(np.arange(1, steps + 1) * reach / steps, area, edge)
    k = counter.k_of_merged(locations, weights, runtime.part(0, 0 if parameters.simulations else 1))
    observed = counter.l_of(k)
    frame = pd.DataFrame(
        {"radius": counter.radii * scale, "k": k * study.area_scale, "l": observed * scale}
    )
    chance, spread, p = np.zeros(steps), np.zeros(steps), None
    places = None
    if parameters.simulations:
        places = Places.of(parameters.chance, points, study, warnings)
        simulated = _simulate(
            counter, np.sort(weights), parameters.simulations, places, study, runtime
        )
        # The observed curve is part of the mean, so that all curves are on an equal footing.
        chance = (simulated.sum(axis=0) + observed) / (len(simulated) + 1)
        p = upper_p(float(np.abs(observed - chance).max()), np.abs(simulated - chance).max(axis=1))
        chance, spread = simulated.mean(axis=0), simulated.std(axis=0)
        for percentile, curve in zip(PERCENTILES, percentiles(simulated), strict=True):
            frame[_envelope_column(percentile)] = curve * scale
    peak = int(without_noise(observed - chance).argmax())
    tested = p is not None and enough(parameters.simulations, warnings)
    clustered = observed[peak] > chance[peak]
    if tested:
        # Tight clusters also leave a deficit at long range, where chance varies more.
        scores = (observed - chance) / np.maximum(spread, np.median(spread) / 10 or 1)
        clustered = scores.max() > -scores.min()
    findings: list[str] = [
        _finding(
            bool(clustered),
            counter.radii[peak],
            as_worded(p, parameters.simulations) if p is not None and tested else None,
            compared_with(places),
            study,
        )
    ]
    if parameters.baseline is not None:
        try:
            others, other_weights, notes = _weighed(
                parameters.baseline, parameters.baseline_weight, is_baseline=True
            )
        except TooFewError as error:
            warnings.append(error.cause)
        else:
            warnings += notes
            baseline = counter.l_of(
                counter.k_of_events(others.xy, other_weights, runtime.part(1, 1))
            )
            frame["baseline_l"] = baseline * scale
            fair = counter.radii > (2 * _spacing(others.xy) if parameters.baseline_weight else 0)
            findings += _against_baseline(
                (observed > baseline)[fair], counter.radii[fair], bool(fair.all()), study
            )
    units = dict.fromkeys(frame.columns, str(study.units)) | {"k": study.area_units}
    return Result(
        values={
            "n": Value(len(points), "events"),
            "peak_radius": Value(float(counter.radii[peak]) * scale, study.units),
            "peak_l": Value(float(observed[peak]) * scale, study.units),
            "p": as_value(p, parameters.simulations),
        },
        tables={"k": Table(frame, units=units)},
        charts={"l": _chart(parameters.simulations, "baseline_l" in frame, study)},
        findings=findings,
        warnings=warnings,
        chosen={
            "radii": {"max": str(study.short_length(reach, 10)), "steps": steps},
            "distance": STRAIGHT.name,
        },
    )


def _along_streets(parameters: RipleyKParameters, study: Study, runtime: Runtime) -> Result:
    """Okabe and Yamada's K, or that of Ang, Baddeley and Nair (2012), for which chance gives r."""
    distance, ang = AlongStreets(streets_of(study)), parameters.edge == "ang"
    steps, scale, count = parameters.radii.steps or 100, study.length_scale, parameters.simulations
    reach = _STREET_REACH_METRES / study.metres_per_unit
    reach = study.working_length(parameters.radii.max) if parameters.radii.max else reach
    radii, warnings = (
        np.arange(1, steps + 1) * reach / steps,
        confinement_warnings(parameters.points, study),
    )

    def on_streets(given: Points, columns: list[str], base: bool) -> tuple[Points, Spots, Floats]:
        points, weights, notes = weigh(given, columns)
        warnings.extend(notes)
        snapped = snap(points, study, warnings, are_events=not base)
        points, weights, _ = _weighed(points.take(snapped.found), columns, base)
        return points, snapped.spots, weights

    def k_of(spots: Spots, weights: Floats, runtime: Runtime) -> Floats:
        pairs = float(np.sort(weights).sum() ** 2 - (np.sort(weights) ** 2).sum())
        within = distance.pairs_by_distance(spots, weights, radii, ang, runtime)
        return within * distance.network.length / pairs

    points, spots, weights = on_streets(parameters.points, parameters.weight, False)
    k = k_of(spots, weights, runtime.part(0, 0 if count else 1))
    frame = pd.DataFrame({"radius": radii * scale, "k": k * scale})
    lines: dict[str, str] = {"k": say("Events")}
    chance, expected, p, worded = StreetChance.even(study), radii if ang else None, None, None
    clustered, excess = bool((k - radii).max() > (radii - k).max()), k - radii
    if count:
        chance = StreetChance.of(parameters.chance, points, study, warnings)

        def curve(random: np.random.Generator) -> Floats:
            drawn = chance.draw(random, len(weights))
            return k_of(drawn, random.permutation(np.sort(weights)), SERIAL)

        simulated = np.array(list(replicates(curve, count, runtime)))
        # The observed curve is part of the mean and spread, so that all are on an equal footing.
        curves = np.vstack([k, simulated])
        spread = curves.std(axis=0)
        scores = (curves - curves.mean(axis=0)) / np.maximum(spread, np.median(spread) / 10 or 1)
        p = upper_p(float(np.abs(scores[0]).max()), np.abs(scores[1:]).max(axis=1))
        expected, clustered = simulated.mean(axis=0), scores[0].max() > -scores[0].min()
        excess = scores[0]
        worded = as_worded(p, count) if enough(count, warnings) else None
        for percentile, envelope in zip(PERCENTILES, percentiles(simulated), strict=True):
            frame[_envelope_column(percentile, "k")] = envelope * scale
        lines |= {"k_min": say("Range of {n} random patterns", n=Number(count)), "k_max": ""}
    peak, findings = None, [say("Distances are along the streets.")]
    if expected is None:
        findings.append(
            say("Without a correction or simulations, K cannot say if the events are clustered.")
        )
    else:
        peak = float(radii[int(without_noise(excess).argmax())])
        findings.insert(0, _finding(bool(clustered), peak, worded, chance.description, study))
    if ang:
        lines["radius"] = say("Expected of an even scatter")
    if parameters.baseline is not None:
        try:
            _, spots, weights = on_streets(parameters.baseline, parameters.baseline_weight, True)
        except TooFewError as error:
            warnings.append(error.cause)
        else:
            frame["baseline_k"] = k_of(spots, weights, runtime.part(1, 1)) * scale
            lines["baseline_k"] = say("Baseline")
    chart = Lines(
        say("Ripley's K along the streets; more is clustered"),
        "k",
        "radius",
        lines,
        say("K ({unit})", unit=Unit(study.units)),
        say("Distance ({unit})", unit=Unit(study.units)),
        faint=tuple(name for name in ("k_min", "k_max", "radius") if name in lines),
    )
    return Result(
        values={
            "n": Value(len(points), "events"),
            "peak_radius": Value(None if peak is None else peak * scale, study.units),
            "peak_l": Value(None, study.units),
            "p": as_value(p, count),
        },
        tables={"k": Table(frame, units=dict.fromkeys(frame.columns, str(study.units)))},
        charts={"k": chart},
        findings=list(findings),
        basis=basis_on_streets(parameters.points, len(points)),
        warnings=warnings,
        chosen={
            "radii": {"max": str(study.short_length(reach, 10)), "steps": steps},
            "distance": distance.name,
        },
    )


def _weighed(
    points: Points, columns: list[str], is_baseline: bool = False
) -> tuple[Points, Floats, list[str]]:
    points, weights, warnings = weigh(points, columns)
    if (count := int((weights > 0).sum())) < 2:
        few = counted_points(count, is_baseline)
        raise TooFewError(say("With {points}, there are no pairs to count.", points=few))
    return points, weights, warnings


def _envelope_column(percentile: float, curve: str = "l") -> str:
    name = f"{percentile:g}".replace(".", "_")
    return f"{curve}_{ {'0': 'min', '100': 'max'}.get(name, name) }"


def _simulate(
    counter: _Counter,
    weights: Floats,
    count: int,
    places: Places | None,
    study: Study,
    runtime: Runtime,
) -> Floats:
    draw = places.draw if places else uniform_sampler(study)
    k = counter.k_of_events if places else counter.k

    def curve(random: np.random.Generator) -> Floats:
        return counter.l_of(k(draw(random, len(weights)), random.permutation(weights), SERIAL))

    return np.array(list(replicates(curve, count, runtime)))


def _spacing(xy: Floats) -> float:
    """A zone's people all stand at its centre, so its curve says nothing at shorter range."""
    return float(np.median(STRAIGHT.to_kth(xy, xy, 2, SERIAL)))


def _chart(simulations: int, with_baseline: bool, study: Study) -> Lines:
    envelope: dict[str, str] = {}
    if simulations:
        low, high, name = 2.5, 97.5, say("95% of random patterns")
        if simulations < 199:
            low, high, name = 0, 100, say("Range of {n} random patterns", n=Number(simulations))
        envelope = {_envelope_column(low): name, _envelope_column(high): ""}
    return Lines(
        say("Ripley's L; an even scatter gives 0, and more is clustered"),
        "k",
        "radius",
        {
            "l": say("Events"),
            **envelope,
            **({"baseline_l": say("Baseline")} if with_baseline else {}),
        },
        say("L ({unit})", unit=Unit(study.units)),
        say("Distance ({unit})", unit=Unit(study.units)),
        faint=tuple(envelope),
        level=0.0,
    )


def _finding(
    clustered: bool, radius: float, p: PValue | None, chance: Message, study: Study
) -> Message:
    if p is not None and p.p > LEVEL:
        return say(
            "At no distance are the events more clustered or regular than {chance} ({p}).",
            chance=chance,
            p=p,
        )
    untested = say("that is not tested") if p is None else None
    if not clustered:
        return say(
            "The events have fewer neighbours than {chance}[ ({p})][; {untested}].",
            chance=chance,
            p=p,
            untested=untested,
        )
    return say(
        "The events have more neighbours than {chance}, most of all within {radius}[ ({p})]"
        "[; {untested}].",
        chance=chance,
        radius=study.length_in_units(radius),
        p=p,
        untested=untested,
    )


def _against_baseline(above: Flags, radii: Floats, whole: bool, study: Study) -> list[str]:
    if not len(above):
        return []
    start = None if whole else study.length_in_units(radii[0])
    if above.all() or not above.any():
        return [
            say(
                "They are {more} than the baseline at every distance[ from {start}].",
                more=say("more clustered") if above[0] else say("no more clustered"),
                start=start,
            )
        ]
    return [
        say(
            "They are {more} than the baseline[ from {start}] out to {turn}.",
            more=say("more clustered") if above[0] else say("less clustered"),
            start=start,
            turn=study.length_in_units(radii[int((above != above[0]).argmax()) - 1]),
        )
    ]


RIPLEY_K = Routine(
    ripley_k,
    outputs=(
        Output("value", "n", "Events."),
        Output(
            "length", "peak_radius", "Where L is furthest above zero, or above the simulations."
        ),
        Output("value", "peak_l", "L there."),
        Output("value", "p", "With `simulations`: the p-value of the global test."),
        Output(
            "table",
            "k",
            "Each `radius` with `k` and `l`; the envelope from `l_min` through `l_2_5` and other "
            "percentiles to `l_max`; and `baseline_l`. On a network there is no L, and these "
            "are of `k`.",
        ),
    ),
    public=Publish(
        values=("n", "peak_radius", "peak_l", "p"),
        tables=("k",),
        findings=True,
        rule=off_the_streets,
    ),
    new_defaults=(AUTO_CHANCE,),
)
