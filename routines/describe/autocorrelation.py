"""Moran's I and Geary's C, with the variances of Cliff and Ord (1981)."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field

from ..inference.monte_carlo import Simulations, batches, enough, two_sided_p
from ..inference.significance import LEVEL, P_VALUE, normal_p, p_phrase
from ..model.arrays import Floats
from ..model.contract import Output
from ..model.errors import TooFewError
from ..model.fields import ZoneColumn
from ..model.phrases import number
from ..model.results import Lines, Result, Table, Value
from ..model.runtime import Runtime
from ..model.study import Study
from ..space.zone_values import WeightedZoneParameters, ZoneValues, standard_scores

Statistic = Literal["i", "c"]

NAMES = {"i": "Moran's I", "c": "Geary's C"}


class AutocorrelationParameters(WeightedZoneParameters):
    """A number for each zone, and weights between the zones."""

    simulations: Simulations = Field(
        default=0, description="Also test by shuffling this many times."
    )
    baseline_value: ZoneColumn | None = Field(
        default=None, description="A second column, such as population."
    )


@dataclass(frozen=True)
class WeightSums:
    """The number of zones, and Cliff and Ord's three sums of the weights."""

    n: float
    s0: float
    s1: float
    s2: float

    @classmethod
    def of(cls, rows: Floats, columns: Floats, s1: float) -> Self:
        return cls(len(rows), float(rows.sum()), s1, float(((rows + columns) ** 2).sum()))

    def expected(self, statistic: Statistic) -> float:
        return -1 / (self.n - 1) if statistic == "i" else 1.0

    def deviations(self, statistic: Statistic, kurtosis: float) -> tuple[float, float]:
        """Give the standard deviation under normality and randomisation; NaN in place of 0."""
        n, s1, s2, square = self.n, self.s1, self.s2, self.s0**2
        if statistic == "i":
            normal = (n * n * s1 - n * s2 + 3 * square) / (square * (n * n - 1))
            random = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * square)
            random -= kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * square)
            random /= (n - 1) * (n - 2) * (n - 3) * square
            normal, random = normal - self.expected("i") ** 2, random - self.expected("i") ** 2
        else:
            normal = ((2 * s1 + s2) * (n - 1) - 4 * square) / (2 * (n + 1) * square)
            random = (n - 1) * s1 * (n * n - 3 * n + 3 - (n - 1) * kurtosis)
            random -= (n - 1) * s2 * (n * n + 3 * n - 6 - (n * n - n + 2) * kurtosis) / 4
            random += square * (n * n - 3 - (n - 1) ** 2 * kurtosis)
            random /= n * (n - 2) * (n - 3) * square
        first, second = (math.sqrt(v) if v > 1e-13 / n else math.nan for v in (normal, random))
        return first, second


def autocorrelation(
    statistic: Statistic, parameters: AutocorrelationParameters, study: Study, runtime: Runtime
) -> Result:
    zones = ZoneValues.of(parameters, study, *filter(None, [parameters.baseline_value]))
    weights = zones.weights(parameters, runtime.part(0, 0 if parameters.simulations else 1))
    rows, (columns, mirrored) = weights.row_sums, weights.columns()
    sums = WeightSums.of(rows, columns, float(weights.row_squares.sum()) + mirrored)

    def measure(z: Floats, lags: Floats) -> Floats:
        """Give the statistic of standard scores, or of each row of them."""
        products = (z * lags).sum(axis=-1)
        if statistic == "i":
            return np.asarray(products / sums.s0)
        differences = (z * z * (rows + columns)).sum(axis=-1) - 2 * products
        return np.asarray((sums.n - 1) * differences / (2 * sums.s0 * sums.n))

    z = standard_scores(zones.values)
    lags = weights.lag(z)
    observed, expected = float(measure(z, lags)), sums.expected(statistic)
    deviations = dict(
        zip(("normal", "random"), sums.deviations(statistic, float((z**4).mean())), strict=True)
    )
    if math.isnan(deviations["normal"]):
        raise TooFewError(
            "Every zone is equally a neighbour of every other, so there is nothing to test.",
            "Use narrower weights.",
        )
    values = {"n": Value(len(z)), statistic: Value(observed, label=NAMES[statistic])}
    values["expected"] = Value(expected, label="Expected by chance")
    for kind, deviation in deviations.items():
        score = (observed - expected) / deviation
        values |= {f"sd_{kind}": Value(deviation), f"z_{kind}": Value(score)}
        values[f"p_{kind}"] = Value(float(normal_p(np.array(score))), P_VALUE)
    p = float(values["p_random"].amount or 0)
    values["p_simulated"] = Value(None, P_VALUE)
    if parameters.simulations:
        shuffled = batches(
            lambda randoms: measure(*weights.shuffled_lags(z, randoms, conditional=False)),
            parameters.simulations,
            weights.batch,
            runtime,
        )
        permuted = two_sided_p(observed, np.concatenate(list(shuffled)))
        values["p_simulated"] = Value(permuted, P_VALUE)
        p = permuted if enough(parameters.simulations, zones.warnings, tails=2) else p
    alike = (observed > expected) == (statistic == "i")
    verdict = f"{'more' if alike else 'less'} alike" if p <= LEVEL else "no more alike"
    test = "" if math.isnan(p) else f", {p_phrase(p)}"
    findings = [
        f"Neighbouring zones are {verdict} in {parameters.value} than chance explains "
        f"({NAMES[statistic]} = {number(observed)}{test})."
    ]
    values |= {
        f"baseline_{statistic}": Value(None),
        "z_difference": Value(None),
        "p_difference": Value(None, P_VALUE),
    }
    if parameters.baseline_value is not None:
        other = standard_scores(parameters.zones.numbers(parameters.baseline_value)[zones.rows])
        second = float(measure(other, weights.lag(other)))
        score = (observed - second) / deviations["normal"]
        # CrimeStat's z allows for chance in one of the two only.
        p = float(normal_p(np.array(score / math.sqrt(2))))
        values |= {
            f"baseline_{statistic}": Value(second),
            "z_difference": Value(score),
            "p_difference": Value(p, P_VALUE),
        }
        findings.append(
            f"For {parameters.baseline_value} it is {number(second)} ({p_phrase(p)} for the "
            "difference)."
        )
    around = np.divide(lags, rows, out=np.full(len(z), np.nan), where=rows > 0)
    frame = zones.table(
        {"value": zones.values, "neighbor_mean": zones.values.mean() + zones.values.std() * around}
    )
    chart = Lines(
        f"Each zone's {parameters.value} against the weighted mean of its neighbours",
        "zones",
        "value",
        {"neighbor_mean": "Zones"},
        "Neighbours",
        parameters.value,
        level=float(zones.values.mean()),
        dots=True,
    )
    return Result(
        values=values,
        tables={"zones": Table(frame)},
        charts={"scatter": chart},
        findings=findings,
        warnings=zones.warnings,
        chosen={"distance": zones.distance.name},
    )


def outputs_of(statistic: Statistic) -> tuple[Output, ...]:
    assumptions = {
        "normal": "if the values are normal",
        "random": "over all orderings of the values",
    }
    parts = {
        "sd": "Its standard deviation",
        "z": "(statistic − expected) / sd",
        "p": "The two-sided p-value",
    }
    return (
        Output("value", "n", "Zones with a value."),
        Output("value", statistic, f"{NAMES[statistic]}."),
        Output("value", "expected", "Its value by chance."),
        *(
            Output("value", f"{part}_{kind}", f"{text}, {when}.")
            for kind, when in assumptions.items()
            for part, text in parts.items()
        ),
        Output("value", "p_simulated", "With `simulations`: the two-sided p-value."),
        Output(
            "value", f"baseline_{statistic}", "With `baseline_value`: the statistic of that column."
        ),
        Output("value", "z_difference", "CrimeStat's difference between the two over `sd_normal`."),
        Output("value", "p_difference", "The p-value of that z / √2, as for unrelated columns."),
        Output("table", "zones", "Each `zone`'s `value` and `neighbor_mean`."),
    )
