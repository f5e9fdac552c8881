"""The `ripley_k` routine, with its estimators for the plane and for the streets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.chance import (
    ALONG_STREETS,
    AUTO_CHANCE,
    EVEN_SCATTER,
    ChanceField,
    NullModel,
    Places,
    StreetChance,
    compared_with,
)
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
from ..model.arrays import Flags, Floats, without_noise
from ..model.contract.disclosure import Publish
from ..model.contract.fields import LengthField, PointsField
from ..model.contract.results import Lines, Result, Table, Value
from ..model.contract.routine import BaselineWeight, EventParameters, Output, Routine, Settings
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import merge_stacked, weigh
from ..model.data.network import Spots
from ..model.data.polygons import covers
from ..model.data.rows import Points, counted_points
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Number, PValue, Unit
from ..model.text.messages import Message, say
from ..space.distance import STRAIGHT, AlongStreets, StraightLineParameters, coincident_pairs
from ..space.snapping import basis_on_streets, off_the_streets, snap, streets_of
from ..space.strips import Strips

_LOCATIONS_AT_ONCE = 2048
_STREET_REACH_METRES = 500
# With fewer simulations, too few curves lie outside the 95% envelope to place it.
_SIMULATIONS_FOR_95 = 199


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
class _PlanarK:
    """Ripley's K by straight lines, whose curve is L = √(K / π) − r."""

    column, even_scatter = "l", EVEN_SCATTER
    study: Study
    radii: Floats
    edge: StudyEdge | None

    def k(self, xy: Floats, weights: Floats, runtime: Runtime) -> Floats:
        """Give K at each radius, for events that may share locations."""
        locations = merge_stacked(xy, weights)
        coincident = coincident_pairs(locations.weights, weights)
        return self._k_of_locations(locations.xy, locations.weights, coincident, runtime)

    def curve(self, k: Floats) -> Floats:
        """Turn K into L."""
        return np.asarray(np.sqrt(k / math.pi) - self.radii)

    def null_model(
        self, chance: ChanceField, points: Points, weights: Floats, warnings: list[str]
    ) -> NullModel[Floats]:
        """Give the model whose outcome is the L of random events with these weights."""
        places = Places.of(chance, points, self.study, warnings)
        draw = places.draw if places else uniform_sampler(self.study)

        def simulate(random: np.random.Generator) -> Floats:
            xy, shuffled = draw(random, len(weights)), random.permutation(weights)
            if places is None:  # Scattered events need no merging.
                return self.curve(self._k_of_locations(xy, shuffled, 0.0, SERIAL))
            return self.curve(self.k(xy, shuffled, SERIAL))

        return NullModel(simulate, compared_with(places))

    def deviations(self, curves: Floats) -> Floats:
        """Give how far each curve is from the mean of all, for the global test."""
        return np.asarray(curves - curves.mean(axis=0))

    def excess(self, observed: Floats, simulated: Floats | None) -> Floats:
        """Give how far L is above the mean of the simulations, or without them above zero."""
        return observed if simulated is None else observed - simulated.mean(axis=0)

    def is_clustered(self, excess: Floats, tested_against: Floats | None) -> bool:
        """Say whether L is above chance rather than below, by the simulations' spread if tested."""
        if tested_against is None:
            return bool(excess.max() > 0)
        # Tight clusters also leave a deficit at long range, where chance varies more.
        scores = _studentized(excess, tested_against)
        return bool(scores.max() > -scores.min())

    def _k_of_locations(
        self, xy: Floats, weights: Floats, coincident: float, runtime: Runtime
    ) -> Floats:
        """Give K for distinct locations; `coincident` is the weight of the pairs within them."""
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
        return np.asarray((pairs + coincident) * working_area(self.study) / weights.sum() ** 2)


@dataclass(frozen=True, eq=False)
class _StreetK:
    """Okabe and Yamada's K by routes; with `ang`, that of Ang, Baddeley and Nair (2012)."""

    column, even_scatter = "k", ALONG_STREETS
    study: Study
    radii: Floats
    ang: bool

    def k(self, xy: Floats, weights: Floats, runtime: Runtime) -> Floats:
        """Give K at each radius, for events that are all on the streets."""
        return self._k_of_spots(streets_of(self.study).locate(xy)[0], weights, runtime)

    def curve(self, k: Floats) -> Floats:
        """Give K as it is, since along streets it is a length already."""
        return k

    def null_model(
        self, chance: ChanceField, points: Points, weights: Floats, warnings: list[str]
    ) -> NullModel[Floats]:
        """Give the model whose outcome is the K of random events with these weights."""
        streets = StreetChance.of(chance, points, self.study, warnings)

        def simulate(random: np.random.Generator) -> Floats:
            spots = streets.draw(random, len(weights))
            return self._k_of_spots(spots, random.permutation(weights), SERIAL)

        return NullModel(simulate, streets.description)

    def deviations(self, curves: Floats) -> Floats:
        """Give how many standard deviations each curve is from the mean, for the global test."""
        return _studentized(curves - curves.mean(axis=0), curves)

    def excess(self, observed: Floats, simulated: Floats | None) -> Floats | None:
        """Give how far K is above what chance gives, or None if that is unknown."""
        if simulated is not None:
            return np.asarray(self.deviations(np.vstack([observed, simulated]))[0])
        return observed - self.radii if self.ang else None

    def is_clustered(self, excess: Floats, tested_against: Floats | None) -> bool:
        """Say whether K rises further above chance than it falls below."""
        return bool(excess.max() > -excess.min())

    def _k_of_spots(self, spots: Spots, weights: Floats, runtime: Runtime) -> Floats:
        """Give K: the streets' length times the share of pairs, by weight, within each radius."""
        routes, in_order = AlongStreets(streets_of(self.study)), np.sort(weights)
        within = routes.pairs_by_distance(spots, weights, self.radii, self.ang, runtime)
        return within * routes.network.length / float(in_order.sum() ** 2 - (in_order**2).sum())


# The two have the same methods. `column` names the curve that is tested and drawn.
_Estimator: TypeAlias = _PlanarK | _StreetK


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
    warnings: list[str] = []
    estimator, points, weights = _prepare(parameters, study, warnings)
    column, count, scale = estimator.column, parameters.simulations, study.length_scale
    k = estimator.k(points.xy, weights, runtime.part(0, 0 if count else 1))
    observed = estimator.curve(k)
    frame = pd.DataFrame({"radius": estimator.radii * scale, "k": k * study.area_scale})
    frame[column] = observed * scale  # Along streets, this replaces k.

    simulated, against, p, worded_p = None, estimator.even_scatter, None, None
    if count:
        null = estimator.null_model(parameters.chance, points, np.sort(weights), warnings)
        simulated = np.array(list(replicates(null.simulate, count, runtime)))
        against, p = null.description, _global_test(estimator, observed, simulated)
        worded_p = as_worded(p, count) if enough(count, warnings) else None
        for percentile, curve in zip(PERCENTILES, percentiles(simulated), strict=True):
            frame[_envelope_column(column, percentile)] = curve * scale

    findings: list[str] = []
    if isinstance(estimator, _StreetK):
        findings.append(say("Distances are along the streets."))
    if (excess := estimator.excess(observed, simulated)) is None:
        peak = None
        findings.append(
            say("Without a correction or simulations, K cannot say if the events are clustered.")
        )
    else:
        peak = int(without_noise(excess).argmax())
        clustered = estimator.is_clustered(excess, None if worded_p is None else simulated)
        findings.insert(0, _verdict(clustered, estimator.radii[peak], worded_p, against, study))

    if (baseline := _baseline(parameters, study, warnings)) is not None:
        curve = estimator.curve(estimator.k(*baseline, runtime.part(1, 1)))
        frame[f"baseline_{column}"] = curve * scale
        if isinstance(estimator, _PlanarK):
            centres = baseline[0] if parameters.baseline_weight else None
            findings += _against_baseline(observed > curve, estimator.radii, centres, study)
    result = _result(estimator, frame, len(points), peak, as_value(p, count), parameters)
    return replace(result, findings=findings, warnings=warnings)


def _prepare(
    parameters: RipleyKParameters, study: Study, warnings: list[str]
) -> tuple[_Estimator, Points, Floats]:
    """Choose the estimator of K, and give it with the events that it can use and their weights."""

    def radii(default_reach: float) -> Floats:
        given, steps = parameters.radii.max, parameters.radii.steps or 100
        reach = study.working_length(given) if given else default_reach
        return np.arange(1, steps + 1) * reach / steps

    given, columns, edge = parameters.points, parameters.weight, parameters.edge
    if parameters.distance == "network" or edge == "ang":
        warnings += confinement_warnings(given, study)
        points, weights = _weighed(_snapped(given, columns, study, warnings), columns, warnings)
        reach = _STREET_REACH_METRES / study.metres_per_unit
        return _StreetK(study, radii(reach), edge == "ang"), points, weights
    points, weights = _weighed(given, columns, warnings)
    warnings += confinement_warnings(points, study)
    reach = math.sqrt(working_area(study) / math.pi)
    outline = StudyEdge.of(edge, points.xy, weights, study, warnings)
    return _PlanarK(study, radii(reach), outline), points, weights


def _baseline(
    parameters: RipleyKParameters, study: Study, warnings: list[str]
) -> tuple[Floats, Floats] | None:
    """Give the positions and weights of the baseline, if any. Too few are only a warning."""
    points, columns = parameters.baseline, parameters.baseline_weight
    if points is None:
        return None
    if parameters.distance == "network":
        points = _snapped(points, columns, study, warnings, is_baseline=True)
    try:
        points, weights = _weighed(points, columns, warnings, is_baseline=True)
    except TooFewError as error:
        warnings.append(error.cause)
        return None
    return points.xy, weights


def _snapped(
    given: Points, columns: list[str], study: Study, warnings: list[str], is_baseline: bool = False
) -> Points:
    """Keep the points that have a weight in `columns` and are on a street."""
    points, _, notes = weigh(given, columns)
    warnings += notes
    return points.take(snap(points, study, warnings, are_events=not is_baseline).found)


def _weighed(
    given: Points, columns: list[str], warnings: list[str], is_baseline: bool = False
) -> tuple[Points, Floats]:
    """Give the points that have a weight in `columns`, and their weights. There must be a pair."""
    points, weights, notes = weigh(given, columns)
    if (count := int((weights > 0).sum())) < 2:
        few = counted_points(count, is_baseline)
        raise TooFewError(say("With {points}, there are no pairs to count.", points=few))
    warnings += notes
    return points, weights


def _studentized(gaps: Floats, curves: Floats) -> Floats:
    """Divide by the curves' standard deviation at each radius, or a tenth of its median if more."""
    spread = curves.std(axis=0)
    return np.asarray(gaps / np.maximum(spread, np.median(spread) / 10 or 1))


def _global_test(estimator: _Estimator, observed: Floats, simulated: Floats) -> float:
    """Give the p-value of the observed curve's maximum absolute deviation from the mean curve."""
    # The observed curve is part of the mean, so that all curves are on an equal footing.
    greatest = np.abs(estimator.deviations(np.vstack([observed, simulated]))).max(axis=1)
    return upper_p(float(greatest[0]), greatest[1:])


def _envelope_column(curve: str, percentile: float) -> str:
    """Name the column of a percentile of the simulated curves, such as `l_2_5` or `k_max`."""
    name = {0.0: "min", 100.0: "max"}.get(percentile, f"{percentile:g}".replace(".", "_"))
    return f"{curve}_{name}"


def _result(
    estimator: _Estimator,
    frame: pd.DataFrame,
    n: int,
    peak: int | None,
    p: Value,
    parameters: RipleyKParameters,
) -> Result:
    """Give the values, table and chart of the curves of `n` events. `peak` is a row of `frame`."""
    study, on_plane = estimator.study, isinstance(estimator, _PlanarK)
    at_peak = {} if peak is None else frame.iloc[peak].to_dict()
    units = dict.fromkeys(frame.columns, str(study.units))
    if on_plane:
        units["k"] = study.area_units
    reach = study.short_length(float(estimator.radii[-1]), 10)
    return Result(
        values={
            "n": Value(n, "events"),
            "peak_radius": Value(at_peak.get("radius"), study.units),
            "peak_l": Value(at_peak.get("l"), study.units),
            "p": p,
        },
        tables={"k": Table(frame, units=units)},
        charts={estimator.column: _chart(estimator, frame, parameters)},
        basis=None if on_plane else basis_on_streets(parameters.points, n),
        chosen={
            "radii": {"max": str(reach), "steps": len(frame)},
            "distance": parameters.distance or STRAIGHT.name,
        },
    )


def _chart(estimator: _Estimator, frame: pd.DataFrame, parameters: RipleyKParameters) -> Lines:
    """Chart the events' curve, with the envelope and the baseline's curve if there are any."""
    column, unit = estimator.column, Unit(estimator.study.units)
    on_plane, count = isinstance(estimator, _PlanarK), parameters.simulations
    faint: dict[str, str] = {}
    if on_plane and count >= _SIMULATIONS_FOR_95:
        faint = {"l_2_5": say("95% of random patterns"), "l_97_5": ""}
    elif count:
        label = say("Range of {n} random patterns", n=Number(count))
        faint = {f"{column}_min": label, f"{column}_max": ""}
    if parameters.edge == "ang":
        faint["radius"] = say("Expected of an even scatter")
    lines = {column: say("Events"), **faint}
    if f"baseline_{column}" in frame:
        lines[f"baseline_{column}"] = say("Baseline")
    if on_plane:
        title = say("Ripley's L; an even scatter gives 0, and more is clustered")
        y_label, level = say("L ({unit})", unit=unit), 0.0
    else:
        title = say("Ripley's K along the streets; more is clustered")
        y_label, level = say("K ({unit})", unit=unit), None
    x_label = say("Distance ({unit})", unit=unit)
    return Lines(title, "k", "radius", lines, y_label, x_label, tuple(faint), level=level)


def _verdict(
    clustered: bool, radius: float, p: PValue | None, chance: Message, study: Study
) -> Message:
    """Say if the events are clustered, most within `radius`, or regular. No `p` means no test."""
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


def _against_baseline(
    above: Flags, radii: Floats, zone_centres: Floats | None, study: Study
) -> Iterator[Message]:
    """Say out to what radius the events' L is `above` the baseline's, or below it."""
    spacing = 0.0
    if zone_centres is not None:
        # A zone's people all stand at its centre, so their curve says nothing at shorter range.
        spacing = float(np.median(STRAIGHT.to_kth(zone_centres, zone_centres, 2, SERIAL)))
    if not (comparable := radii > 2 * spacing).any():
        return
    above, radii = above[comparable], radii[comparable]
    start = None if comparable.all() else study.length_in_units(radii[0])
    if above.all() or not above.any():
        yield say(
            "They are {more} than the baseline at every distance[ from {start}].",
            more=say("more clustered") if above[0] else say("no more clustered"),
            start=start,
        )
        return
    yield say(
        "They are {more} than the baseline[ from {start}] out to {turn}.",
        more=say("more clustered") if above[0] else say("less clustered"),
        start=start,
        turn=study.length_in_units(radii[int((above != above[0]).argmax()) - 1]),
    )


_PUBLIC_COLUMNS = (
    *("radius", "k", "l", "baseline_k", "baseline_l"),
    *(_envelope_column(curve, percentile) for curve in "kl" for percentile in PERCENTILES),
)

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
        tables={"k": _PUBLIC_COLUMNS},
        findings=True,
        rule=off_the_streets,
    ),
    new_defaults=(AUTO_CHANCE,),
)
