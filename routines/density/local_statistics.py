"""The `local_statistics` routine."""

import numpy as np
from pydantic import Field

from ..model.contract import Output, Routine
from ..model.errors import TooFewError
from ..model.fields import PointColumn
from ..model.locations import sum_by
from ..model.phrases import counted, number, percent
from ..model.results import Map, Result, Shade, Surface, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study
from ..space.distance import STRAIGHT
from .estimation import Estimation
from .parameters import KernelParameters
from .ratios import NEGLIGIBLE, SOLID
from .weighted_events import Weighted


class LocalStatisticsParameters(KernelParameters):
    """A column to average around each cell."""

    value: PointColumn = Field(description="The column of numbers, such as a loss or an age.")


def local_statistics(
    parameters: LocalStatisticsParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Map the mean and variance of a column around each place.

    Nearer events count for more, by the kernel. The variance is around the local mean, and divides
    by the sum of the weights. Cells are left blank where the events' density is under 0.1% of its
    average.
    """
    parameters.check(study)
    estimation = Estimation(parameters.kernel, "none", study, runtime)
    window, warnings, name = estimation.window, estimation.warnings, parameters.value
    known = ~np.isnan(parameters.points.numbers(name))
    if not known.all():
        warnings.append(f"Left out {counted(int((~known).sum()), 'event')} with no {name}.")
    events = Weighted.of(parameters.points.take(known), parameters.weight, estimation)
    settled = events.settle(parameters.bandwidth, estimation)
    smoother, locations = estimation.smoother(settled, events.locations), events.locations
    support = smoother.cells(locations.weights)
    if not support.any():
        raise TooFewError(f"No event with a {name} reaches any cell.")

    values = events.points.numbers(name)
    overall = float(np.sort(values * events.weights).sum() / locations.weights.sum())
    enough = support > NEGLIGIBLE * support.mean()
    # Moments around the overall mean lose no digits to a large common part.
    first, second = (
        smoother.cells(
            sum_by(
                locations.of_event, events.weights * (values - overall) ** power, len(locations.xy)
            )
        )
        / np.where(enough, support, np.nan)
        for power in (1, 2)
    )
    mean, variance = overall + first, np.maximum(second - first**2, 0)
    if thin := int((~enough).sum()):
        warnings.append(
            f"{counted(thin, 'cell')} ({percent(thin / window.size)}) are too far from any event."
        )
    solid = np.where(support >= SOLID * support.mean(), mean, np.nan)
    (high, *high_at), (low, *low_at) = window.highest(solid), window.highest(-solid)
    return Result(
        values={
            "n": Value(len(events.points), "events"),
            "overall_mean": Value(overall),
            "max_mean": Value(high),
            "min_mean": Value(-low),
            "cells_without_value": Value(thin),
        },
        surfaces={
            "mean": Surface(window.on_grid(mean), study.grid, f"mean {name}", center=overall),
            "variance": Surface(window.on_grid(variance), study.grid, f"variance of {name}"),
        },
        charts={
            "map": Map(f"Local mean of {name} ({estimation.caption(settled)})", (Shade("mean"),))
        },
        findings=[
            f"The mean {name} is {number(overall)} overall, and runs from {number(-low)} "
            f"{study.place_phrase(*low_at)} to {number(high)} {study.place_phrase(*high_at)}."
        ],
        warnings=warnings,
        chosen={"bandwidth": estimation.used(settled), "distance": STRAIGHT.name},
    )


LOCAL_STATISTICS = Routine(
    local_statistics,
    outputs=(
        Output("value", "n", "Events with a value."),
        Output("value", "overall_mean", "Their mean."),
        Output("value", "max_mean", "Among cells with a tenth of the average density or more."),
        Output("value", "min_mean", "Likewise."),
        Output("value", "cells_without_value", "Cells left blank."),
        Output("surface", "mean", "The local mean."),
        Output("surface", "variance", "The local variance."),
    ),
)
