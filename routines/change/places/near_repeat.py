"""The `near_repeat` routine."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ...inference.monte_carlo import RequiredSimulations, batches, enough, upper_p
from ...inference.significance import LEVEL, P_VALUE, corrected
from ...model.arrays import Floats, Integers
from ...model.contract.disclosure import Publish
from ...model.contract.fields import NEEDS_TIME, LengthField, PointsField
from ...model.contract.results import Heat, Result, Table, Value
from ...model.contract.routine import NewDefault, Output, Parameters, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.rows import Precision, timed
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Name, Number, Part, Unit
from ...model.text.messages import advise, say
from ...model.text.terms import term
from ...model.text.units import Duration, Length
from ...space.distance import AlongStreets, Distance, RouteName, route_for
from ...space.snapping import basis_on_streets, off_the_streets, snap

_MOST_PAIRS = 50_000_000
_DATES_AT_ONCE = 4_000_000
# A larger share of events that repeat a place and day suggests several rows for one incident.
_USUAL_DUPLICATES = 0.02
_SAME = "same place"


class NearRepeatParameters(Parameters):
    """The bands of distance and time to count pairs of events in."""

    points: Annotated[PointsField, NEEDS_TIME] = Field(description="The events, of one kind.")
    distance_step: LengthField = Field(default=Length(100, "m"), description="The width of a band.")
    distance_bands: int = Field(
        default=4, ge=1, le=50, description="How many, after the same place."
    )
    time_step: Duration = Field(default=Duration(7, "days"), description="Whole days or weeks.")
    time_bands: int = Field(default=4, ge=1, le=50, description="How many.")
    distance: RouteName | None = Field(
        default=None, description="By default `measurement.distance`."
    )
    same_day: Literal["first_band", "apart"] = Field(
        default="first_band",
        description="`apart` gives pairs of one day a band of their own, which is no evidence of "
        "repeats. It is the default of `version: 2`.",
    )
    simulations: RequiredSimulations = Field(default=999, description="Shuffles of the dates.")

    def check(self, study: Study) -> None:
        route_for(study, self.distance)
        if self.time_step.days < 1 or self.time_step.days % 1:
            cause = "time_step is a whole number of days."
            raise DataError(cause, "Write 7 days.", key="time_step")


def near_repeat(
    parameters: NearRepeatParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Test whether an event raises the risk nearby for a while, by Knox's table.

    Pairs of events are counted by their distance and the days between them. The dates are then
    shuffled among the places, which keeps the hot spots and the seasons but breaks any link between
    the two. A ratio above 1 is more pairs than that gives. A hot spot that grows or fades raises it
    too (Knox 1964; Johnson et al. 2007).
    """
    parameters.check(study)
    warnings: list[str] = []
    if len(parameters.points) < 2:
        raise TooFewError(say("It takes at least two events."))
    points = timed(parameters.points, Precision.DAY, warnings)
    distance = route_for(study, parameters.distance)
    if isinstance(distance, AlongStreets):
        points = points.take(snap(points, study, warnings).found)
        if len(points) < 2:
            raise TooFewError(say("It takes at least two events."))
    assert points.time is not None
    days = points.time.astype("datetime64[D]").astype(np.int64)
    order = np.lexsort((days, points.xy[:, 1], points.xy[:, 0]))
    xy, days = points.xy[order], days[order]
    pairs = _close_pairs(xy, parameters, distance, study, runtime)
    frame = _knox_table(days, pairs, parameters, runtime)
    duplicates = int(((np.diff(xy, axis=0) == 0).all(axis=1) & (np.diff(days) == 0)).sum())
    result = _result(frame, Part(duplicates, len(days)), parameters, warnings)
    if isinstance(distance, AlongStreets):
        findings = [*result.findings, say("Distances are along the streets.")]
        basis = basis_on_streets(parameters.points, len(points))
        result = replace(result, findings=findings, basis=basis)
    return replace(result, chosen={"distance": distance.name})


def _distance_bands(parameters: NearRepeatParameters) -> list[str]:
    """Name the bands of distance, from the same place outward."""
    width, unit = parameters.distance_step.amount, Unit(parameters.distance_step.unit)
    edges = [Number(ring * width) for ring in range(parameters.distance_bands + 1)]
    spans = itertools.pairwise(edges)
    rings = (say("{low}–{high}[ {unit}]", low=low, high=high, unit=unit) for low, high in spans)
    return [term(_SAME), *rings]


def _knox_table(
    days: Integers,
    pairs: tuple[Integers, Integers, Integers],
    parameters: NearRepeatParameters,
    runtime: Runtime,
) -> pd.DataFrame:
    """Count the pairs in each band of distance and days, and test against shuffled dates."""
    from .near_repeat_loops import count_sooner  # numba is slow to import.

    edges = np.arange(parameters.time_bands + 1) * int(parameters.time_step.days)
    edges = np.union1d(edges, [1]) if parameters.same_day == "apart" else edges
    limits = np.minimum(edges[1:], np.ptp(days) + 1).astype(np.int32)

    def tables_of(datings: Integers) -> Floats:
        """Give a flattened table of pair counts for each row of dates."""
        sooner = np.zeros((parameters.distance_bands + 1, len(limits), len(datings)), np.int32)
        count_sooner(datings.astype(np.int32).T.copy(), pairs, limits, sooner)
        return np.diff(sooner, axis=1, prepend=0).reshape(-1, len(datings)).T.astype(np.float64)

    def shuffle(randoms: list[np.random.Generator]) -> Floats:
        return tables_of(np.array([random.permutation(days) for random in randoms]))

    observed = tables_of(days[np.newaxis])[0]
    at_once = min(max(_DATES_AT_ONCE // len(days), 16), 128)
    shuffled = np.vstack(list(batches(shuffle, parameters.simulations, at_once, runtime)))
    expected = shuffled.mean(axis=0)
    p = np.array([upper_p(count, shuffled[:, cell]) for cell, count in enumerate(observed)])
    places = list(map(str, _distance_bands(parameters)))
    spans = zip(edges[:-1], edges[1:] - 1, strict=True)
    gaps = [str(first) if first == last else f"{first}–{last}" for first, last in spans]
    if parameters.same_day == "apart":
        p[:: len(gaps)] = np.nan
    frame = pd.DataFrame(
        {
            "distance": np.repeat(places, len(gaps)),
            "days": np.tile(gaps, len(places)),
            "pairs": observed.astype(np.int64),
            "expected": expected,
            "ratio": observed / np.where(expected > 0, expected, np.nan),
            "p": p,
            "p_adjusted": corrected(p, "fdr"),
        }
    )
    frame["significant"] = (frame["p_adjusted"] <= LEVEL).astype(np.int64)
    return frame


def _result(
    frame: pd.DataFrame, duplicates: Part, parameters: NearRepeatParameters, warnings: list[str]
) -> Result:
    if duplicates.share > _USUAL_DUPLICATES and parameters.same_day != "apart":
        warning = say(
            "{share} of the events repeat another's place and day. If they are rows of one "
            "incident, they make a false repeat effect.",
            share=duplicates,
        )
        warnings.append(warning.advised("Set unique_by on the input, or 'same_day: apart'."))
    bands = {str(band): band for band in _distance_bands(parameters)}
    raised = frame[frame["significant"] == 1]
    title = say("Pairs against shuffled dates, by distance and days apart; * stands out")
    legend = say("Times the expected pairs")
    chart = Heat(
        title, "knox", "days", "distance", "ratio", legend, center=1.0, starred="significant"
    )
    return Result(
        values={"n": Value(duplicates.whole, "events"), "significant": Value(len(raised))},
        tables={"knox": Table(frame, units={"p": P_VALUE, "p_adjusted": P_VALUE}, wording=bands)},
        charts={"knox": chart},
        findings=_findings(raised, bands) if enough(parameters.simulations, warnings) else [],
        warnings=warnings,
    )


def _close_pairs(
    xy: Floats,
    parameters: NearRepeatParameters,
    distance: Distance | AlongStreets,
    study: Study,
    runtime: Runtime,
) -> tuple[Integers, Integers, Integers]:
    """Give each pair within the last band once, with its band; 0 is the same place."""
    width = study.working_length(parameters.distance_step)
    reach = width * parameters.distance_bands
    parts = []
    for first, second, apart in _measured_pairs(xy, reach, distance, runtime.part(0, 0)):
        rings = np.minimum(np.ceil(apart / width * (1 - 1e-9)), parameters.distance_bands)
        # Two addresses can snap to one spot of a street, and are still not the same place.
        touching = np.flatnonzero(rings == 0)
        rings[touching] = (xy[first[touching]] != xy[second[touching]]).any(axis=1)
        parts.append(np.array([first, second, rings], dtype=np.int32))
    firsts, seconds, bands = np.hstack(parts)
    return firsts, seconds, bands


def _measured_pairs(
    xy: Floats, reach: float, distance: Distance | AlongStreets, runtime: Runtime
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Yield batches of the pairs within reach, each pair once: two rows and their distance."""
    too_many = DataError(
        f"Over {_MOST_PAIRS:,} pairs of events lie within the bands.",
        "Select one kind of event or fewer dates, or use narrower bands.",
    )
    if isinstance(distance, AlongStreets):
        count = 0
        for first, second, apart in distance.measured_pairs(xy, reach, runtime):
            once = first < second
            count += int(once.sum())
            if count > _MOST_PAIRS:
                raise too_many
            yield first[once], second[once], apart[once]
        return
    if distance.count_pairs(xy, reach) > 2 * _MOST_PAIRS:
        raise too_many
    for first, second in distance.pairs_within(xy, reach, runtime):
        first, second = first[first < second], second[first < second]
        yield first, second, distance.paired(xy[first], xy[second])


def _findings(raised: pd.DataFrame, bands: dict[str, str]) -> list[str]:
    """Word the highest significant ratio at the same place, and the highest at a distance."""
    if not len(raised):
        return [say("Events close in space are no closer in time than shuffled dates.")]
    findings: list[str] = []
    for elsewhere, rows in raised.groupby(raised["distance"] != _SAME):
        row = rows.loc[rows["ratio"].fillna(np.inf).idxmax()]
        often = say("far more often than")
        if not np.isnan(row["ratio"]):
            often = say("{ratio} times as often as", ratio=Number(row["ratio"], digits=2))
        finding = say(
            "At {distance}, another event follows {days} days later {often} with shuffled dates.",
            distance=bands[row["distance"]] if elsewhere else say("the same place"),
            days=Name(row["days"]),
            often=often,
        )
        findings.append(finding)
    return findings


_SAME_DAY_APART = NewDefault(
    2,
    "same_day",
    "first_band",
    "apart",
    advise("Events of one day, which can be one incident, are no evidence of repeats."),
)
NEAR_REPEAT = Routine(
    near_repeat,
    outputs=(
        Output("value", "n", "Events with a date."),
        Output("value", "significant", "Cells of the table with more pairs than chance explains."),
        Output(
            "table",
            "knox",
            "Each band of `distance` and `days`: `pairs`, `expected`, their `ratio`, the "
            "upper-tail `p`, `p_adjusted` and `significant`.",
        ),
    ),
    public=Publish(values=("n", "significant"), findings=True, rule=off_the_streets),
    new_defaults=(_SAME_DAY_APART,),
)
