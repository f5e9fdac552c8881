"""The `centrography_test` routine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.chance import from_one_input
from ..inference.monte_carlo import as_value, as_worded, enough, replicates, upper_p
from ..inference.significance import LEVEL
from ..model.arrays import Floats
from ..model.contract.fields import PointsField
from ..model.contract.results import Map, Markers, Outline, Result, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.rows import Layer, Points, unplaced_warnings
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Number, PValue
from ..model.text.messages import Message, say
from ..space.centres import Ellipses

_FEWEST_EVENTS = 3
# Keeps a statistic finite where the points leave it no error, as when all are at one address.
_LEAST_VARIANCE = 1e-10
_SETS = {"events": say("These events"), "baseline": say("Baseline")}
_TESTS = {
    "center": "the mean centres",
    "spread": "the standard distances",
    "shape": "the ellipses' direction or elongation",
    "direction": "the mean angles from `origin`",
}


class CentrographyTestParameters(Parameters):
    """Two sets of events with none in common."""

    points: PointsField = Field(description="The events.")
    baseline: PointsField = Field(description="Other events, such as those of the month before.")
    origin: Annotated[list[float], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="Also test the mean angles from this `[x, y]` in the working CRS."
    )
    simulations: int = Field(default=999, ge=1, le=100_000, description="Shuffles of the two sets.")


def centrography_test(
    parameters: CentrographyTestParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Test whether two sets of events differ in their centre, spread or ellipse.

    The events are dealt out afresh between the two sets many times, to see how large a difference
    chance gives. The p-values allow for the number of tests. They assume that events are
    independent, so one offender's series can pass for a shift; and with few events, a real
    difference is easily missed.
    """
    _require_apart(parameters.points, parameters.baseline)
    sets = [xy[np.lexsort(xy.T[::-1])] for xy in (parameters.points.xy, parameters.baseline.xy)]
    n, others = map(len, sets)
    if min(n, others) < _FEWEST_EVENTS:
        raise TooFewError(say("Each of the two sets needs at least three events."))
    xy, count = np.vstack(sets), parameters.simulations
    warnings = unplaced_warnings(parameters.points.n_unplaced + parameters.baseline.n_unplaced)
    p = _p_values(_scaled_rows(xy, parameters.origin, warnings), n, count, runtime)
    ellipses = Ellipses.fit(xy, np.ones(len(xy)), np.repeat([0, 1], [n, others]), 2)
    spreads = np.hypot(ellipses.major, ellipses.minor) / math.sqrt(2)
    shift = math.dist(*ellipses.centres)
    own, other = parameters.points.describe(), parameters.baseline.describe()
    if study.is_part and parameters.baseline.area is None:
        other = say("{events} in the same area", events=other)
    compared = say("The {events} are compared with the {baseline}.", events=own, baseline=other)
    findings: list[str] = [compared]
    if enough(count, warnings, tails=len(p)):
        worded = {name: as_worded(value, count, len(p)) for name, value in p.items()}
        findings += _findings(worded, shift, spreads, study)
    scale = study.length_scale
    marks = (
        Outline("ellipses", say("Standard deviational ellipse"), "set"),
        Markers("centers", say("Mean centre"), color_by="set", wording=dict(_SETS)),
    )
    return Result(
        values={
            "n": Value(n, "events"),
            "baseline_n": Value(others, "events"),
            "shift": Value(shift * scale, study.units),
            "standard_distance": Value(float(spreads[0]) * scale, study.units),
            "baseline_standard_distance": Value(float(spreads[1]) * scale, study.units),
            **{f"p_{name}": as_value(p.get(name), count, len(p)) for name in _TESTS},
        },
        layers=_layers(ellipses),
        charts={"map": Map(say("Mean centre and standard deviational ellipse"), marks)},
        findings=findings,
        basis=say("{events}, against {baseline}", events=own, baseline=other),
        warnings=warnings,
    )


def _require_apart(events: Points, baseline: Points) -> None:
    """Refuse sets that share a row at one position, which would hide a real difference."""
    if not from_one_input(events, baseline):
        return
    _, own, other = np.intersect1d(events.table.index, baseline.table.index, return_indices=True)
    if shared := int((events.xy[own] == baseline.xy[other]).all(axis=1).sum()):
        cause = f"The two sets have {shared:,} of their events in common, and the test needs none."
        fix = "Select the baseline from other dates, or with {not: ...} from other kinds."
        raise DataError(cause, fix, key="baseline")


def _scaled_rows(xy: Floats, origin: list[float] | None, warnings: list[str]) -> Floats:
    """Give rows of standardised x and y, and of the unit vectors from `origin` if there is one."""
    offsets = xy - xy.mean(axis=0)
    rows = offsets.T / (float(offsets.std()) or 1)
    if origin is None:
        return np.asarray(rows)
    away = (xy - origin).T
    lengths = np.hypot(*away)
    if on_origin := int((lengths == 0).sum()):
        warning = say(
            "The mean angles leave out {n:# event|# events} right on the origin.",
            n=Count(on_origin),
        )
        warnings.append(warning)
    return np.vstack([rows, away / np.where(lengths > 0, lengths, 1)])


def _p_values(rows: Floats, n: int, count: int, runtime: Runtime) -> dict[str, float]:
    """Test the first n points against the rest, with Bonferroni's correction."""

    def shuffled(random: np.random.Generator) -> dict[str, float]:
        dealt = rows.take(random.permutation(rows.shape[1]), axis=1)
        return wald_statistics(dealt[:, :n], dealt[:, n:])

    observed = wald_statistics(rows[:, :n], rows[:, n:])
    simulated = list(replicates(shuffled, count, runtime))
    return {
        name: min(1.0, len(observed) * upper_p(gap, np.array([gaps[name] for gaps in simulated])))
        for name, gap in observed.items()
    }


@dataclass(frozen=True, eq=False)
class _Estimate:
    """Some figures of a set, and a row for each with every point's influence on it."""

    figures: Floats
    influence: Floats

    @property
    def covariance(self) -> Floats:
        n = self.influence.shape[1]
        return np.asarray(np.einsum("in,jn->ij", self.influence, self.influence) / n / (n - 1))


def wald_statistics(first: Floats, second: Floats) -> dict[str, float]:
    """Give Wald's statistic of the difference of two sets in centre, spread, shape and direction.

    A set has rows of x and y, in a unit near their spread, and perhaps two more with the eastward
    and northward part of each point's direction. Without each gap's own standard error, shuffling
    would take a difference in spread for one in centre whenever the sets are of unlike size.
    """
    ours, theirs, gaps = _estimates(first), _estimates(second), {}
    for name, own in ours.items():
        gap = own.figures - theirs[name].figures
        if name == "direction":
            gap = (gap + math.pi) % (2 * math.pi) - math.pi
        covariance = own.covariance + theirs[name].covariance + _LEAST_VARIANCE * np.eye(len(gap))
        gaps[name] = round(float(gap @ np.linalg.solve(covariance, gap)), 9)
    return gaps


def _estimates(rows: Floats) -> dict[str, _Estimate]:
    """Estimate a set's centre, spread, shape and, if it has rows for that, mean direction."""
    centre = rows[:2].mean(axis=1)
    dx, dy = offsets = rows[:2] - centre[:, np.newaxis]
    squares = dx * dx + dy * dy
    size = max(float(squares.mean()), _LEAST_VARIANCE)
    # These two moments are zero for a circle, and turn with an ellipse whatever its size.
    moments = np.array([dx * dx - dy * dy, 2 * dx * dy]) / size
    shape = moments.mean(axis=1)
    estimates = {
        "center": _Estimate(centre, offsets),
        "spread": _Estimate(np.log([size]), np.array([squares - squares.mean()]) / size),
        "shape": _Estimate(shape, moments - np.outer(shape, squares / size)),
    }
    if len(rows) > 2:
        east, north = rows[2:].mean(axis=1)
        turns = (rows[2] * north - rows[3] * east) / max(east**2 + north**2, _LEAST_VARIANCE)
        estimates["direction"] = _Estimate(np.array([math.atan2(east, north)]), np.array([turns]))
    return estimates


def _layers(ellipses: Ellipses) -> dict[str, Layer]:
    table = pd.DataFrame({"set": pd.Series(list(_SETS), dtype="str")})
    return {
        "centers": Layer(geometry=shapely.points(ellipses.centres), table=table, shape="points"),
        "ellipses": Layer(geometry=ellipses.polygons(), table=table).take(ellipses.minor > 0),
    }


def _findings(
    p: dict[str, PValue], shift: float, spreads: Floats, study: Study
) -> Iterator[Message]:
    """Say of each difference whether it is more than chance explains."""

    def verdict(name: str) -> Message:
        if p[name].p <= LEVEL:
            return say("more than chance explains ({p})", p=p[name])
        return say("no more than chance explains ({p})", p=p[name])

    own, other = (Number(spread * study.length_scale, study.units, 3) for spread in spreads)
    yield say(
        "Their centres are {shift} apart, which is {verdict}.",
        shift=Number(shift * study.length_scale, study.units, 2),
        verdict=verdict("center"),
    )
    yield say(
        "Their standard distances are {own} and {other}, which differ by {verdict}.",
        own=own,
        other=other,
        verdict=verdict("spread"),
    )
    shape = verdict("shape")
    yield say("The direction or elongation of their ellipses differs by {verdict}.", verdict=shape)
    if "direction" in p:
        direction = verdict("direction")
        yield say("Their mean angles from the origin differ by {verdict}.", verdict=direction)


CENTROGRAPHY_TEST = Routine(
    centrography_test,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "baseline_n", "Events of the baseline."),
        Output("length", "shift", "The distance between the two mean centres."),
        Output("length", "standard_distance", "The events' standard distance."),
        Output("length", "baseline_standard_distance", "That of the baseline."),
        *(
            Output("value", f"p_{name}", f"The corrected p-value of the difference in {what}.")
            for name, what in _TESTS.items()
        ),
        Output("points", "centers", "The mean centre of each `set`."),
        Output("polygons", "ellipses", "Their standard deviational ellipses."),
    ),
)
