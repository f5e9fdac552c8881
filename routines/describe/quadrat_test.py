"""The `quadrat_test` routine."""

import math

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.monte_carlo import Simulations, enough, replicates, upper_p
from ..inference.random_patterns import confinement_warnings
from ..inference.significance import LEVEL, P_VALUE, chi_square_p, p_phrase
from ..model.arrays import Floats, Objects
from ..model.contract import Output, Parameters, Routine
from ..model.data import Layer
from ..model.errors import TooFewError
from ..model.fields import PointsField
from ..model.phrases import counted, number
from ..model.polygons import polygonal_part, zone_of
from ..model.results import Fill, Map, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study

_STATISTICS = {
    "chi2": "Pearson's χ²",
    "g2": "Likelihood ratio G²",
    "freeman_tukey": "Freeman–Tukey T²",
}
# Under this expected count, the chi-square curve is a poor guide.
_ENOUGH = 5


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


def quadrat_test(
    parameters: QuadratTestParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Test whether events are spread evenly, by counting them in rectangles.

    The rectangles divide the study area's bounding box and are cut to the boundary. Each is
    expected to hold events in proportion to its area.
    """
    xy = parameters.points.xy
    if not len(xy):
        raise TooFewError("There are no events to count.")
    if study.outline.area == 0:
        raise TooFewError(
            "The inputs lie at one place or on a line, so there is no area to divide.",
            "Set measurement.boundary.",
        )
    columns = parameters.columns or parameters.rows or int(np.clip(math.sqrt(len(xy) / 10), 2, 5))
    rows = parameters.rows or columns
    whole, cut = _quadrats(study, columns, rows)
    if len(cut) < 2:
        raise TooFewError(
            "One quadrat has nothing to be compared with.", "Ask for more columns or rows."
        )
    quadrat = zone_of(whole, xy)
    warnings = []
    if outside := int((quadrat < 0).sum()):
        warnings.append(f"Left out {counted(outside, 'event')} outside the study area.")
    counts, n = np.bincount(quadrat[quadrat >= 0], minlength=len(cut)), len(xy) - outside
    if n == 0:
        raise TooFewError("There are no events in the study area.")
    shares = shapely.area(cut) / shapely.area(cut).sum()
    expected = n * shares
    observed = _statistics(counts.astype(np.float64), expected)
    p = [chi_square_p(statistic, len(cut) - 1) for statistic in observed]
    if parameters.simulations and enough(parameters.simulations, warnings):
        simulated = replicates(
            lambda random: _statistics(random.multinomial(n, shares).astype(np.float64), expected),
            parameters.simulations,
            runtime,
        )
        p = [upper_p(*pair) for pair in zip(observed, np.array(list(simulated)).T, strict=True)]
    elif (small := int((expected < _ENOUGH).sum())) > 0:
        warnings.append(
            f"Under {_ENOUGH} events are expected in {counted(small, 'quadrat')}, so the p-values "
            "are rough. Use fewer quadrats, or simulations."
        )
    values = {"n": Value(n, "events"), "quadrats": Value(len(cut)), "df": Value(len(cut) - 1)}
    for (name, label), statistic, chance in zip(
        _STATISTICS.items(), observed.tolist(), p, strict=True
    ):
        values |= {name: Value(statistic, label=label), f"p_{name}": Value(chance, P_VALUE)}
    frame = pd.DataFrame(
        {"quadrat": np.arange(1, len(cut) + 1), "count": counts, "expected": expected}
    )
    frame = frame.assign(ratio=counts / expected, residual=(counts - expected) / np.sqrt(expected))
    finding = (
        f"The events are spread over the {len(cut)} quadrats as evenly as chance explains "
        f"({p_phrase(p[0])})."
    )
    if p[0] <= LEVEL:
        ratio = frame["ratio"][frame["residual"].argmax()]
        finding = (
            f"The events are spread less evenly than chance explains ({p_phrase(p[0])}): of "
            f"{len(cut)} quadrats, the one "
            f"with the clearest excess has {number(ratio, 2)} times its share."
        )
    return Result(
        values=values,
        tables={"quadrats": Table(frame)},
        layers={"quadrats": Layer(geometry=cut, table=frame)},
        charts={
            "map": Map(
                "Events in each quadrat", (Fill("quadrats", "ratio", "Times the expected number"),)
            )
        },
        findings=[finding],
        warnings=confinement_warnings(parameters.points) + warnings,
        chosen={"columns": columns, "rows": rows},
    )


def _quadrats(study: Study, columns: int, rows: int) -> tuple[Objects, Objects]:
    west, south, east, north = study.outline.bounds
    x, y = np.linspace(west, east, columns + 1)[:, np.newaxis], np.linspace(south, north, rows + 1)
    whole = shapely.box(x[:-1], y[:-1], x[1:], y[1:]).ravel()
    cut = np.array([polygonal_part(part) for part in shapely.intersection(whole, study.outline)])
    return whole[shapely.area(cut) > 0], cut[shapely.area(cut) > 0]


def _statistics(counts: Floats, expected: Floats) -> Floats:
    seen = counts > 0
    return np.array(
        [
            ((counts - expected) ** 2 / expected).sum(),
            2 * (counts[seen] * np.log(counts[seen] / expected[seen])).sum(),
            4 * ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(),
        ]
    )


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
)
