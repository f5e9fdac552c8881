"""The `correlogram` routine."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.significance import LEVEL, P_VALUE, normal_p
from ..model.arrays import Floats
from ..model.contract.disclosure import Publish
from ..model.contract.results import Lines, Result, Table, Value
from ..model.contract.routine import Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Name, Number, Unit
from ..model.text.messages import Message, say
from ..space.zone_values import ZoneValueParameters, ZoneValues, standard_scores
from .autocorrelation import NAMES, WeightSums
from .ripley_k import Radii


class CorrelogramParameters(ZoneValueParameters):
    """A number for each zone, and the bands of distance to look at."""

    radii: Radii = Field(
        default=Radii(), description="The bands' outer edges; by default 15, to half the diagonal."
    )


def correlogram(
    parameters: CorrelogramParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Show how far the likeness of zones reaches, by Moran's I in bands of distance.

    Each band takes the pairs of zones whose centres are that far apart. The range is where I first
    falls to what chance gives; it is a fair radius for a kernel (Levine, CrimeStat IV, chapter 10).
    """
    zones = ZoneValues.of(parameters, study)
    steps, given = parameters.radii.steps or 15, parameters.radii.max
    reach = study.working_length(given) if given else float(np.hypot(*np.ptp(zones.xy, axis=0))) / 2
    if reach == 0:
        raise TooFewError(say("All the zones have the same centre, so there are no distances."))
    result = _result(_bands(zones, reach, steps, runtime), zones, parameters.value)
    radii = {"max": str(study.short_length(reach, 10)), "steps": steps}
    return replace(result, chosen={"radii": radii, "distance": zones.distance.name})


def _bands(zones: ZoneValues, reach: float, steps: int, runtime: Runtime) -> pd.DataFrame:
    """Tabulate Moran's I, with its z and p, in each of `steps` bands of distance up to `reach`."""
    z = standard_scores(zones.values)
    pairs, products, squares = _band_sums(zones, z, reach, steps, runtime)
    i, scores = np.full(steps, np.nan), np.full(steps, np.nan)
    kurtosis = float((z**4).mean())
    for band in np.flatnonzero(pairs):
        sums = WeightSums(len(z), pairs[band], 2 * pairs[band], 4 * squares[band])
        i[band] = products[band] / pairs[band]
        sd = sums.standard_deviations("i", kurtosis)["random"]
        scores[band] = (i[band] - sums.expected("i")) / sd
    edges = np.arange(steps + 1) * reach / steps * zones.study.length_scale
    inner, outer = edges[:-1], edges[1:]
    frame = pd.DataFrame({"from": inner, "to": outer, "distance": (inner + outer) / 2})
    return frame.assign(pairs=(pairs / 2).astype(np.int64), i=i, z=scores, p=normal_p(scores))


def _band_sums(zones: ZoneValues, z: Floats, reach: float, steps: int, runtime: Runtime) -> Floats:
    """Give each band's ordered pairs, their products, and the squares of the zones' pair counts."""
    height = max(1, 200_000 // len(z))

    def sums(first: int) -> Floats:
        rows = slice(first, first + height)
        block = zones.distance.between(zones.xy[rows], zones.xy)
        bands = np.minimum(block * (steps / reach * (1 - 1e-9)), steps).astype(np.int64)
        np.fill_diagonal(bands[:, rows], steps)
        counts = np.array([np.bincount(row, minlength=steps + 1) for row in bands], dtype=float)
        lags = np.array([np.bincount(row, z, steps + 1) for row in bands])
        products = z[rows, np.newaxis] * lags
        return np.array([part.sum(axis=0) for part in (counts, products, counts**2)])

    return np.asarray(np.sum(runtime.map(sums, range(0, len(z), height)), axis=0)[:, :steps])


def _starts_alike(bands: pd.DataFrame) -> bool:
    """Say whether the first band has significant positive autocorrelation."""
    return bool(len(bands) and bands["z"].iloc[0] > 0 and bands["p"].iloc[0] <= LEVEL)


def _range(bands: pd.DataFrame, expected: float) -> float | None:
    """Interpolate the distance at which I first falls to `expected`, if it starts above it."""
    excess, distances = bands["i"].to_numpy() - expected, bands["distance"].to_numpy()
    if not _starts_alike(bands) or (excess > 0).all():
        return None
    past = int((excess <= 0).argmax())
    return float(np.interp(0, excess[[past, past - 1]], distances[[past, past - 1]]))


def _result(frame: pd.DataFrame, zones: ZoneValues, value: str) -> Result:
    """Give the range, table, chart and finding of the bands in `frame`, for the column `value`."""
    n, units, column = len(zones.values), zones.study.units, Name(value)
    bands, expected = frame[frame["pairs"] > 0], -1 / (n - 1)
    if (reach := _range(bands, expected)) is None:
        zones.warnings.append(
            say("There is no range: it takes likeness in the first band that fades by the last.")
        )
    chart = Lines(
        say("Moran's I of {column} by distance", column=column),
        "bands",
        "distance",
        {"i": NAMES["i"]},
        NAMES["i"],
        say("Distance ({unit})", unit=Unit(units)),
        level=expected,
    )
    column_units = dict.fromkeys(("from", "to", "distance"), str(units)) | {"p": P_VALUE}
    return Result(
        values={"n": Value(n), "expected": Value(expected), "range": Value(reach, units)},
        tables={"bands": Table(frame, units=column_units)},
        charts={"bands": chart},
        findings=[_finding(bands, reach, column, units)],
        warnings=zones.warnings,
    )


def _finding(bands: pd.DataFrame, reach: float | None, column: Name, units: str) -> Message:
    if not _starts_alike(bands):
        return say(
            "The nearest zones are no more alike in {column} than chance explains.", column=column
        )
    if reach is None:
        last = Number(bands["to"].iloc[-1], units)
        return say("Zones are still alike in {column} at {last} apart.", column=column, last=last)
    return say(
        "Zones are alike in {column} out to about {reach} apart.",
        column=column,
        reach=Number(reach, units, 2),
    )


CORRELOGRAM = Routine(
    correlogram,
    outputs=(
        Output("value", "n", "Zones with a value."),
        Output("value", "expected", "Moran's I by chance."),
        Output("length", "range", "Where I first falls to that; for `bandwidth: {from: id}`."),
        Output(
            "table",
            "bands",
            "Each band's `from`, `to`, middle `distance`, `pairs`, `i`, `z` and `p`.",
        ),
    ),
    public=Publish(values=("n", "expected", "range"), findings=True),
)
