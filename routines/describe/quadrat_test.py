"""The `quadrat_test` routine."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.chance import AUTO_CHANCE, ChanceField, Places, RandomCounts, compared_with
from ..inference.monte_carlo import Simulations, as_value, as_worded, enough, replicates, upper_p
from ..inference.random_patterns import confinement_warnings
from ..inference.significance import LEVEL, chi_square_p, deviance
from ..model.arrays import Floats, Integers, Objects, without_noise
from ..model.contract.fields import PointsField
from ..model.contract.results import Fill, Map, Result, Table, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.polygons import polygonal_part, zone_of
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Count, Number
from ..model.text.messages import Message, advise, say

_STATISTICS = {
    "chi2": say("Pearson's χ²"),
    "g2": say("Likelihood ratio G²"),
    "freeman_tukey": say("Freeman–Tukey T²"),
}
# Under this expected count, the chi-square curve is a poor guide.
_LEAST_EXPECTED = 5


class QuadratTestParameters(Parameters):
    """Into how many rectangles to divide the study area."""

    points: PointsField = Field(description="The events.")
    columns: int | None = Field(
        default=None,
        ge=1,
        le=300,
        description="By default as `rows`, or 2 to 5 by the number of events.",
    )
    rows: int | None = Field(default=None, ge=1, le=300, description="By default as `columns`.")
    simulations: Simulations = Field(
        default=0, description="Take the p-values from random patterns."
    )
    chance: ChanceField = "area"


def quadrat_test(
    parameters: QuadratTestParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Test whether events are spread evenly, by counting them in rectangles.

    The rectangles divide the study area's bounding box and are cut to the boundary. Each is
    expected to hold events in proportion to its area, or to its known places.
    """
    xy = parameters.points.xy
    if not len(xy):
        raise TooFewError(say("There are no events to count."))
    if study.outline.area == 0:
        cause = say("The inputs lie at one place or on a line, so there is no area to divide.")
        raise TooFewError(cause, advise("Set measurement.boundary."))
    columns = parameters.columns or parameters.rows or int(np.clip(math.sqrt(len(xy) / 10), 2, 5))
    rows = parameters.rows or columns
    whole, cut = _quadrats(study, columns, rows)
    if len(cut) < 2:
        cause = say("One quadrat has nothing to be compared with.")
        raise TooFewError(cause, advise("Ask for more columns or rows."))
    quadrat = zone_of(whole, xy)
    warnings = confinement_warnings(parameters.points, study)
    if outside := int((quadrat < 0).sum()):
        warning = say("Left out {n:# event|# events} outside the study area.", n=Count(outside))
        warnings.append(warning)
    counts, n = np.bincount(quadrat[quadrat >= 0], minlength=len(cut)), len(xy) - outside
    if n == 0:
        raise TooFewError(say("There are no events in the study area."))
    places = Places.of(parameters.chance, parameters.points, study, warnings)
    by_chance = RandomCounts.in_zones(whole, shapely.area(cut), places)
    # A quadrat with no known place has no part in the test, unless it has events after all.
    used = (by_chance.shares > 0) | (counts > 0)
    if used.sum() < 2:
        cause = say("All the places lie in one quadrat.")
        raise TooFewError(cause, advise("Ask for more columns or rows."))
    counts, cut = counts[used], cut[used]
    shares = by_chance.shares[used]
    expected = n * np.where(shares > 0, shares, shares[shares > 0].min() / 2)
    simulations = 0
    observed = _statistics(counts, expected)
    p = [chi_square_p(statistic, len(cut) - 1) for statistic in observed]
    if parameters.simulations and enough(parameters.simulations, warnings):
        simulations = parameters.simulations
        simulated = replicates(
            lambda random: _statistics(by_chance.draw(random, n)[used], expected),
            simulations,
            runtime,
        )
        p = [upper_p(*pair) for pair in zip(observed, np.array(list(simulated)).T, strict=True)]
    elif (small := int((expected < _LEAST_EXPECTED).sum())) > 0:
        warning = say(
            "Under {enough} events are expected in {n:# quadrat|# quadrats}, so the p-values "
            "are rough.",
            enough=Number(_LEAST_EXPECTED),
            n=Number(small),
        ).advised("Use fewer quadrats, or simulations.")
        warnings.append(warning)
    frame = pd.DataFrame({"quadrat": np.arange(1, len(cut) + 1), "count": counts})
    frame = frame.assign(expected=expected, ratio=counts / expected)
    frame["residual"] = (counts - expected) / np.sqrt(expected)
    quadrats = Layer(geometry=cut, table=frame)
    result = _result(quadrats, observed, p, simulations, compared_with(places))
    return replace(result, warnings=warnings, chosen={"columns": columns, "rows": rows})


def _result(
    quadrats: Layer, statistics: Floats, p: list[float], simulations: int, against: Message
) -> Result:
    """Give the values, map and finding, from the three statistics and their p-values."""
    frame, n = quadrats.table, len(quadrats)
    n_events = int(frame["count"].sum())
    values = {"n": Value(n_events, "events"), "quadrats": Value(n), "df": Value(n - 1)}
    for index, (name, label) in enumerate(_STATISTICS.items()):
        values[name] = Value(float(statistics[index]), label=label)
        values[f"p_{name}"] = as_value(p[index], simulations)
    finding = say(
        "The events are spread over the {n} quadrats much like {chance} ({p}).",
        chance=against,
        n=Number(n),
        p=as_worded(p[0], simulations),
    )
    if p[0] <= LEVEL:
        finding = say(
            "The events are spread unlike {chance} ({p}): of {n} quadrats, the one with the "
            "clearest excess has {ratio} times its share.",
            chance=against,
            p=as_worded(p[0], simulations),
            n=Number(n),
            ratio=Number(frame["ratio"][without_noise(frame["residual"]).argmax()], digits=2),
        )
    fill = Fill("quadrats", "ratio", say("Times the expected number"))
    return Result(
        values=values,
        tables={"quadrats": Table(frame)},
        layers={"quadrats": quadrats},
        charts={"map": Map(say("Events in each quadrat"), (fill,))},
        findings=[finding],
    )


def _quadrats(study: Study, columns: int, rows: int) -> tuple[Objects, Objects]:
    """Give the rectangles that overlap the study area: whole, and cut to its outline."""
    west, south, east, north = study.outline.bounds
    x, y = np.linspace(west, east, columns + 1)[:, np.newaxis], np.linspace(south, north, rows + 1)
    whole = shapely.box(x[:-1], y[:-1], x[1:], y[1:]).ravel()
    cut = np.array([polygonal_part(part) for part in shapely.intersection(whole, study.outline)])
    return whole[shapely.area(cut) > 0], cut[shapely.area(cut) > 0]


def _statistics(counts: Integers, expected: Floats) -> Floats:
    """Give Pearson's χ², the likelihood ratio G² and the Freeman–Tukey T² of some counts."""
    pearson = ((counts - expected) ** 2 / expected).sum()
    freeman_tukey = 4 * ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum()
    return np.array([pearson, deviance(counts.astype(np.float64), expected), freeman_tukey])


QUADRAT_TEST = Routine(
    quadrat_test,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "quadrats", "Quadrats with some area."),
        Output("value", "df", "Degrees of freedom: one fewer."),
        *(Output("value", name, f"{label}.") for name, label in _STATISTICS.items()),
        *(
            Output("value", f"p_{name}", f"The upper-tail p-value of `{name}`.")
            for name in _STATISTICS
        ),
        Output(
            "table", "quadrats", "Each one's `count`, `expected`, `ratio` and Pearson `residual`."
        ),
        Output("polygons", "quadrats", "The same as a layer."),
    ),
    new_defaults=(AUTO_CHANCE,),
)
