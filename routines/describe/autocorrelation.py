"""The `moran` and `geary` routines, with the variances of Cliff and Ord (1981)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from ..inference.monte_carlo import Simulations, as_worded, batches, enough, two_sided_p
from ..inference.significance import LEVEL, P_VALUE, normal_p
from ..model.arrays import Floats
from ..model.contract.disclosure import Publish
from ..model.contract.fields import ZoneColumn
from ..model.contract.results import Lines, Result, Table, Value
from ..model.contract.routine import Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Name, Number, PValue
from ..model.text.messages import advise, say
from ..space.zone_values import WeightedZoneParameters, ZoneValues, standard_scores

Statistic = Literal["i", "c"]

NAMES = {"i": say("Moran's I"), "c": say("Geary's C")}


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

    def expected(self, statistic: Statistic) -> float:
        """Give the mean of Moran's I or Geary's C without autocorrelation."""
        return -1 / (self.n - 1) if statistic == "i" else 1.0

    def standard_deviations(self, statistic: Statistic, kurtosis: float) -> dict[str, float]:
        """Give the standard deviation under normality and under randomisation; NaN for 0."""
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
        variances = {"normal": normal, "random": random}
        return {name: math.sqrt(v) if v > 1e-13 / n else math.nan for name, v in variances.items()}


@dataclass(frozen=True, eq=False)
class _Measured:
    """The statistic, its standard deviation under each assumption, and what it is set against."""

    observed: float
    expected: float
    deviations: dict[str, float]
    p_simulated: float | None
    baseline: float | None
    neighbor_means: Floats


class MoranParameters(AutocorrelationParameters):
    """A number for each zone, and weights between the zones."""


def moran(parameters: MoranParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Test whether neighbouring zones have similar values, by Moran's I.

    I is like a correlation between each zone and its neighbours: near zero by chance, and higher
    when high zones lie by high ones and low by low. Its size depends on the weights, so compare it
    only under the same ones (Levine 2002, CrimeStat II, chapter 4).
    """
    return _autocorrelation("i", parameters, study, runtime)


class GearyParameters(AutocorrelationParameters):
    """A number for each zone, and weights between the zones."""


def geary(parameters: GearyParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Test whether neighbouring zones have similar values, by Geary's C.

    C compares the differences between neighbours with those between any two zones. It is 1 by
    chance and lower when neighbours are alike, which makes z negative. It reacts to local contrasts
    more than Moran's I does (Levine 2002, CrimeStat II, chapter 4).
    """
    return _autocorrelation("c", parameters, study, runtime)


def _measured(
    statistic: Statistic, zones: ZoneValues, parameters: AutocorrelationParameters, runtime: Runtime
) -> _Measured:
    """Compute Moran's I or Geary's C of the zones, with its null distribution."""
    weights = zones.weights(parameters, runtime.part(0, 0 if parameters.simulations else 1))
    rows, (columns, mirrored) = weights.row_sums, weights.columns()
    s1, s2 = float(weights.row_squares.sum()) + mirrored, float(((rows + columns) ** 2).sum())
    sums = WeightSums(len(rows), float(rows.sum()), s1, s2)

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
    deviations = sums.standard_deviations(statistic, kurtosis=float((z**4).mean()))
    if math.isnan(deviations["normal"]):
        raise TooFewError(
            say("Every zone is equally a neighbour of every other, so there is nothing to test."),
            advise("Use narrower weights."),
        )
    p_simulated = baseline = None
    if parameters.simulations:
        shuffled = batches(
            lambda randoms: measure(*weights.shuffled_lags(z, randoms, conditional=False)),
            parameters.simulations,
            weights.batch,
            runtime,
        )
        p_simulated = two_sided_p(observed, np.concatenate(list(shuffled)))
    if parameters.baseline_value is not None:
        other = standard_scores(parameters.zones.numbers(parameters.baseline_value)[zones.rows])
        baseline = float(measure(other, weights.lag(other)))
    around = np.divide(lags, rows, out=np.full(len(z), np.nan), where=rows > 0)
    neighbor_means = zones.values.mean() + zones.values.std() * around
    return _Measured(observed, expected, deviations, p_simulated, baseline, neighbor_means)


def _values(statistic: Statistic, found: _Measured, n: int) -> dict[str, Value]:
    """Give the statistic of `n` zones with its z scores and p-values, by their outputs' names."""
    values = {"n": Value(n), statistic: Value(found.observed, label=NAMES[statistic])}
    values["expected"] = Value(found.expected, label=say("Expected by chance"))
    for kind, deviation in found.deviations.items():
        score = (found.observed - found.expected) / deviation
        values |= {f"sd_{kind}": Value(deviation), f"z_{kind}": Value(score)}
        values[f"p_{kind}"] = Value(float(normal_p(np.array(score))), P_VALUE)
    z = p = None
    if found.baseline is not None:
        z = (found.observed - found.baseline) / found.deviations["normal"]
        # CrimeStat's z allows for chance in one of the two only.
        p = float(normal_p(np.array(z / math.sqrt(2))))
    return values | {
        "p_simulated": Value(found.p_simulated, P_VALUE),
        f"baseline_{statistic}": Value(found.baseline),
        "z_difference": Value(z),
        "p_difference": Value(p, P_VALUE),
    }


def _autocorrelation(
    statistic: Statistic, parameters: AutocorrelationParameters, study: Study, runtime: Runtime
) -> Result:
    """Test Moran's I or Geary's C, and give its values, findings and Moran scatterplot."""
    zones = ZoneValues.of(parameters, study, *filter(None, [parameters.baseline_value]))
    found = _measured(statistic, zones, parameters, runtime)
    values, column = _values(statistic, found, len(zones.values)), Name(parameters.value)
    chart = Lines(
        say("Each zone's {column} against the weighted mean of its neighbours", column=column),
        "zones",
        "value",
        {"neighbor_mean": say("Zones")},
        say("Neighbours"),
        parameters.value,
        level=float(zones.values.mean()),
        dots=True,
    )
    frame = zones.table({"value": zones.values, "neighbor_mean": found.neighbor_means})
    return Result(
        values=values,
        tables={"zones": Table(frame)},
        charts={"scatter": chart},
        findings=list(_findings(statistic, found, values, parameters, zones.warnings)),
        warnings=zones.warnings,
        chosen={"distance": zones.distance.name},
    )


def _findings(
    statistic: Statistic,
    found: _Measured,
    values: dict[str, Value],
    parameters: AutocorrelationParameters,
    warnings: list[str],
) -> Iterator[str]:
    """Say whether neighbours are alike, by the shuffles if there are enough, and else by z."""
    p, shuffles = float(values["p_random"].amount or 0), 0
    if found.p_simulated is not None and enough(parameters.simulations, warnings, tails=2):
        p, shuffles = found.p_simulated, parameters.simulations
    verdict = say("no more alike")
    if p <= LEVEL:
        alike = (found.observed > found.expected) == (statistic == "i")
        verdict = say("more alike") if alike else say("less alike")
    yield say(
        "Neighbouring places are {verdict} in {column} than if the values were shuffled "
        "({statistic} = {value}[, {p}]).",
        verdict=verdict,
        column=Name(parameters.value),
        statistic=NAMES[statistic],
        value=Number(found.observed),
        p=None if math.isnan(p) else as_worded(p, shuffles, tails=2),
    )
    if parameters.baseline_value is not None and found.baseline is not None:
        yield say(
            "For {column} it is {value} ({p} for the difference).",
            column=Name(parameters.baseline_value),
            value=Number(found.baseline),
            p=PValue(float(values["p_difference"].amount or 0)),
        )


def _routine(function: Callable[..., Result], statistic: Statistic) -> Routine:
    """Declare the routine of a statistic. Its values are public, and no zone's own figure."""
    assumptions = {
        "normal": "if the values are normal",
        "random": "over all orderings of the values",
    }
    parts = {
        "sd": "Its standard deviation",
        "z": "(statistic − expected) / sd",
        "p": "The two-sided p-value",
    }
    outputs = (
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
    values = [output.name for output in outputs if output.kind == "value"]
    return Routine(function, outputs, Publish(values=values, findings=True))


MORAN = _routine(moran, "i")
GEARY = _routine(geary, "c")
