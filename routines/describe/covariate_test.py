"""The `covariate_test` routine."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.significance import LEVEL, P_VALUE, chi_square_p, deviance
from ..model.arrays import Floats
from ..model.contract.disclosure import Limits, Publish
from ..model.contract.fields import PointsField, ZoneColumn, ZonesField
from ..model.contract.results import SHARE, Lines, Result, Table, Value
from ..model.contract.routine import Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.columns import beside
from ..model.data.polygons import zone_of
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.overdispersion import pearson_dispersion
from ..model.text.arguments import CellNumber, Count, Name, Number, PValue, Share
from ..model.text.messages import Message, say
from ..model.text.phrases import number

# In standard deviations of the covariate. Beyond it, all events are in the most extreme zone.
_STEEPEST = 50.0


class CovariateTestParameters(Parameters):
    """Events, and zones with something that might explain them."""

    points: PointsField = Field(description="The events.")
    zones: ZonesField = Field(description="The polygons that hold the covariate.")
    value: ZoneColumn = Field(description="Its column, such as population.")
    per_area: bool = Field(default=True, description="It is a count, to divide by the zone's area.")
    transform: Literal["log", "none"] = Field(
        default="log", description="With `log`, a slope of 1 means events in proportion to it."
    )


@dataclass(frozen=True, eq=False)
class _Model:
    """The Poisson model, and its likelihood ratio `g2` against an even density."""

    slope: float
    fitted: Floats
    g2: float
    explained: float
    dispersion: float
    p_overdispersed: float

    @classmethod
    def fit(cls, counts: Floats, areas: Floats, x: Floats, warnings: list[str]) -> Self:
        """Regress the zones' counts per area on x, with an F test for overdispersed ones."""
        from scipy.special import fdtrc  # Slow to import, and a cached run never needs it.

        slope, fitted = _poisson_regression(counts, areas, x, warnings)
        even = deviance(counts, counts.sum() * areas / areas.sum())
        g2, degrees_of_freedom = max(even - deviance(counts, fitted), 0.0), len(counts) - 2
        dispersion = pearson_dispersion(counts, fitted, degrees_of_freedom)
        p = float(fdtrc(1, degrees_of_freedom, g2 / max(dispersion, 1)))
        return cls(slope, fitted, g2, g2 / even if even > 0 else 0.0, dispersion, p)


def covariate_test(
    parameters: CovariateTestParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Test whether population, or another number for each zone, explains where events are.

    A Poisson model in which the density of events follows the covariate is compared with one in
    which it is even, by their likelihood ratio. Crime clusters in ways that no one covariate
    explains, which makes that test too eager; the adjusted p-value allows for it (Govorov et al.
    2023).
    """
    zones, warnings, name = parameters.zones, list[str](), parameters.value
    whole = areas = shapely.area(zones.geometry) * study.area_scale
    if study.boundary is not None:
        areas = shapely.area(shapely.intersection(zones.geometry, study.outline)) * study.area_scale
    covariate = zones.numbers(name) / (whole if parameters.per_area else 1)
    used = ~np.isnan(covariate) & (areas > 0)
    zone = zone_of(zones.geometry, parameters.points.xy)
    all_counts = np.bincount(zone[zone >= 0], minlength=len(zones))
    counts, n = all_counts[used].astype(np.float64), int(all_counts[used].sum())
    warnings += _left_out(int((~used).sum()), len(parameters.points) - n, Name(name))
    if n == 0 or used.sum() < 3:
        raise TooFewError(say("This takes some events, and at least three zones with a value."))
    x = _transformed(covariate[used], parameters, warnings)
    if np.ptp(x) <= 1e-9 * np.abs(x).max():
        cause = say(
            "Every zone has the same {column}[ {per_area}], so it explains nothing.",
            column=Name(name),
            per_area=say("per area") if parameters.per_area else None,
        )
        raise TooFewError(cause)
    model = _Model.fit(counts, areas[used], x, warnings)
    expected = np.full(len(zones), np.nan)
    expected[used] = model.fitted
    computed = pd.DataFrame({"zone": zones.names_or_numbers(), "count": all_counts})
    computed = computed.assign(covariate=covariate, expected=expected)
    computed["residual"] = (all_counts - expected) / np.sqrt(np.maximum(expected, 1e-300))
    return _result(model, n, beside(zones.table, computed), parameters, warnings)


def _transformed(
    covariate: Floats, parameters: CovariateTestParameters, warnings: list[str]
) -> Floats:
    """Take the covariate's log if the step asks for it, with half the least value for a zero."""
    if parameters.transform == "none" or not covariate.any():
        return covariate
    if (covariate < 0).any():
        cause = f"'{parameters.value}' has negative values, which have no log."
        raise DataError(cause, "Add 'transform: none'.", key="value")
    least = float(covariate[covariate > 0].min()) / 2
    if zeros := int((covariate == 0).sum()):
        warning = say(
            "Zero has no log, so {n:# zone|# zones} got half the least other value[, {least}].",
            n=Number(zeros),
            least=CellNumber(number(least)),
        )
        warnings.append(warning)
    return np.log(np.maximum(covariate, least))


def _poisson_regression(
    counts: Floats, areas: Floats, x: Floats, warnings: list[str]
) -> tuple[float, Floats]:
    """Give the maximum likelihood slope of log density on x, and the fitted counts.

    That is the slope at which the events' mean covariate is the expected one.
    """
    from scipy.optimize import brentq

    scores = (x - x.mean()) / x.std()

    def fitted(slope: float) -> Floats:
        weights = areas * np.exp(slope * scores - (slope * scores).max())
        return np.asarray(counts.sum() * weights / weights.sum())

    def gap(slope: float) -> float:
        return float(((counts - fitted(slope)) * scores).sum())

    extreme = any((scores[counts > 0] == end).all() for end in (scores.min(), scores.max()))
    if extreme or gap(-_STEEPEST) * gap(_STEEPEST) > 0:
        warning = say("All the events are in the most extreme zones, so the slope has no bound.")
        warnings.append(warning)
        slope = _STEEPEST if gap(0) > 0 else -_STEEPEST
    else:
        slope = float(brentq(gap, -_STEEPEST, _STEEPEST, xtol=1e-13))
    return slope / float(x.std()), fitted(slope)


def _left_out(zones: int, events: int, column: Name) -> Iterator[Message]:
    if zones:
        yield say(
            "Left out {n:# zone|# zones} with no {column} or outside the boundary.",
            n=Number(zones),
            column=column,
        )
    if events:
        yield say("Left out {n:# event|# events} in none of the zones used.", n=Count(events))


def _result(
    model: _Model,
    n: int,
    frame: pd.DataFrame,
    parameters: CovariateTestParameters,
    warnings: list[str],
) -> Result:
    column = Name(parameters.value)
    slope = say("Slope on {column}", column=column)
    if parameters.transform == "log":
        slope = say("Slope on the log of {column}", column=column)
    dispersion = say("Dispersion (1 for a Poisson pattern)")
    chart = Lines(
        say("Each zone's events against those expected from {column}", column=column),
        "zones",
        "expected",
        {"count": say("Zones")},
        say("Counted"),
        say("Expected"),
        dots=True,
    )
    return Result(
        values={
            "n": Value(n, "events"),
            "slope": Value(model.slope, label=slope),
            "g2": Value(model.g2, label=say("Likelihood ratio G²")),
            "df": Value(1),
            "p": Value(chi_square_p(model.g2, 1), P_VALUE),
            "dispersion": Value(model.dispersion, label=dispersion),
            "p_overdispersed": Value(model.p_overdispersed, P_VALUE),
            "explained_share": Value(model.explained, SHARE),
        },
        tables={"zones": Table(frame)},
        layers={"zones": Layer(geometry=parameters.zones.geometry, table=frame, label="zone")},
        charts={"fit": chart},
        findings=[_finding(model, column, parameters.per_area)],
        warnings=warnings,
    )


def _finding(model: _Model, column: Name, per_area: bool) -> Message:
    p = PValue(model.p_overdispersed)
    if model.p_overdispersed > LEVEL:
        return say(
            "Where events lie has no more to do with {column} than chance explains ({p}).",
            column=column,
            p=p,
        )
    return say(
        "Events are {effect} where {column} is {cause} ({p}), which explains {share} of the "
        "differences between zones.",
        effect=say("denser") if model.slope > 0 else say("sparser"),
        column=column,
        cause=say("denser") if per_area else say("higher"),
        p=p,
        share=Share(model.explained),
    )


def _for_the_public(
    result: Result, parameters: CovariateTestParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold the step if a zone's count is small, since the slope could give it away."""
    return None if limits.small(result.tables["zones"].frame["count"]).any() else result


COVARIATE_TEST = Routine(
    covariate_test,
    outputs=(
        Output("value", "n", "Events in the zones used."),
        Output("value", "slope", "The change in log density for each unit of the covariate."),
        Output("value", "g2", "The likelihood ratio G²."),
        Output("value", "df", "Its degrees of freedom."),
        Output("value", "p", "Its p-value, for a Poisson pattern."),
        Output("value", "dispersion", "Pearson's χ² of the fit, per degree of freedom."),
        Output(
            "value", "p_overdispersed", "The F test of `g2` / `dispersion`, taken as at least 1."
        ),
        Output("value", "explained_share", "The share of the deviance that the covariate removes."),
        Output("table", "zones", "Each `zone`'s `count`, `covariate`, `expected` and `residual`."),
        Output("polygons", "zones", "The same as a layer."),
    ),
    public=Publish(
        values=("n", "slope", "g2", "df", "p", "dispersion", "p_overdispersed", "explained_share"),
        findings=True,
        rule=_for_the_public,
    ),
)
