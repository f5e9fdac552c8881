"""The `covariate_test` routine."""

from typing import Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.significance import LEVEL, P_VALUE, chi_square_p, p_phrase
from ..model.arrays import Floats
from ..model.columns import beside
from ..model.contract import Output, Parameters, Routine
from ..model.data import Layer
from ..model.errors import DataError, TooFewError
from ..model.fields import PointsField, ZoneColumn, ZonesField
from ..model.phrases import counted, number, percent
from ..model.polygons import zone_of
from ..model.results import SHARE, Lines, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study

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
    if not used.all():
        warnings.append(
            f"Left out {counted(int((~used).sum()), 'zone')} with no {name} or outside the "
            "boundary."
        )
    if n < len(parameters.points):
        warnings.append(
            f"Left out {counted(len(parameters.points) - n, 'event')} in none of the zones used."
        )
    if n == 0 or used.sum() < 3:
        raise TooFewError("This takes some events, and at least three zones with a value.")
    x = _transformed(covariate[used], parameters, warnings)
    if np.ptp(x) <= 1e-9 * np.abs(x).max():
        raise TooFewError(
            f"Every zone has the same {name}{' per area' * parameters.per_area}, so it "
            "explains nothing."
        )

    slope, fitted = _fit(counts, areas[used], x, warnings)
    even, left = _deviance(counts, n * areas[used] / areas[used].sum()), _deviance(counts, fitted)
    statistic, freedom = max(even - left, 0.0), len(counts) - 2
    dispersion = float(((counts - fitted) ** 2 / np.maximum(fitted, 1e-300)).sum()) / freedom
    from scipy.special import fdtrc  # Slow to import, and a cached run never needs it.

    p_overdispersed = float(fdtrc(1, freedom, statistic / max(dispersion, 1)))
    explained = statistic / even if even > 0 else 0.0
    finding = (
        f"Where events lie has no more to do with {name} than chance explains "
        f"({p_phrase(p_overdispersed)})."
    )
    if p_overdispersed <= LEVEL:
        finding = (
            f"Events are {'denser' if slope > 0 else 'sparser'} where {name} is "
            f"{'denser' if parameters.per_area else 'higher'} ({p_phrase(p_overdispersed)}), which "
            "explains "
            f"{percent(explained)} of the differences between zones."
        )
    expected = np.full(len(zones), np.nan)
    expected[used] = fitted
    names = zones.names_or_numbers()
    computed = pd.DataFrame(
        {"zone": names, "count": all_counts, "covariate": covariate, "expected": expected}
    )
    frame = beside(
        zones.table,
        computed.assign(residual=(all_counts - expected) / np.sqrt(np.maximum(expected, 1e-300))),
    )
    chart = Lines(
        f"Each zone's events against those expected from {name}",
        "zones",
        "expected",
        {"count": "Zones"},
        "Counted",
        "Expected",
        dots=True,
    )
    return Result(
        values={
            "n": Value(n, "events"),
            "slope": Value(
                slope, label=f"Slope on {'the log of ' * (parameters.transform == 'log')}{name}"
            ),
            "g2": Value(statistic, label="Likelihood ratio G²"),
            "df": Value(1),
            "p": Value(chi_square_p(statistic, 1), P_VALUE),
            "dispersion": Value(dispersion, label="Dispersion (1 for a Poisson pattern)"),
            "p_overdispersed": Value(p_overdispersed, P_VALUE),
            "explained_share": Value(explained, SHARE),
        },
        tables={"zones": Table(frame)},
        layers={"zones": Layer(geometry=zones.geometry, table=frame, label="zone")},
        charts={"fit": chart},
        findings=[finding],
        warnings=warnings,
    )


def _transformed(
    covariate: Floats, parameters: CovariateTestParameters, warnings: list[str]
) -> Floats:
    if parameters.transform == "none" or not covariate.any():
        return covariate
    if (covariate < 0).any():
        raise DataError(
            f"'{parameters.value}' has negative values, which have no log.",
            "Add 'transform: none'.",
            key="value",
        )
    least = float(covariate[covariate > 0].min()) / 2
    if zeros := int((covariate == 0).sum()):
        warnings.append(
            f"Zero has no log, so {counted(zeros, 'zone')} got half the least other value, "
            f"{number(least)}."
        )
    return np.log(np.maximum(covariate, least))


def _fit(counts: Floats, areas: Floats, x: Floats, warnings: list[str]) -> tuple[float, Floats]:
    """Find the slope at which the events' mean covariate is the expected one."""
    from scipy.optimize import brentq

    scores = (x - x.mean()) / x.std()

    def fitted(slope: float) -> Floats:
        weights = areas * np.exp(slope * scores - (slope * scores).max())
        return np.asarray(counts.sum() * weights / weights.sum())

    def gap(slope: float) -> float:
        return float(((counts - fitted(slope)) * scores).sum())

    extreme = any((scores[counts > 0] == end).all() for end in (scores.min(), scores.max()))
    if extreme or gap(-_STEEPEST) * gap(_STEEPEST) > 0:
        warnings.append("All the events are in the most extreme zones, so the slope has no bound.")
        slope = _STEEPEST if gap(0) > 0 else -_STEEPEST
    else:
        slope = float(brentq(gap, -_STEEPEST, _STEEPEST, xtol=1e-13))
    return slope / float(x.std()), fitted(slope)


def _deviance(counts: Floats, expected: Floats) -> float:
    seen = counts > 0
    return 2 * float(
        (counts[seen] * np.log(counts[seen] / np.maximum(expected[seen], 1e-300))).sum()
    )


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
)
