"""The `local_statistics` routine."""

import numpy as np
from pydantic import Field

from ..model.arrays import Floats
from ..model.contract.fields import PointColumn
from ..model.contract.results import Map, Result, Shade, Surface, Value
from ..model.contract.routine import Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import sum_by
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Count, Name, Number, Share
from ..model.text.messages import Message, say
from ..space.distance import STRAIGHT
from .engine.window import Peak
from .estimation import Estimation
from .parameters import KernelParameters
from .ratios import NEGLIGIBLE, SOLID
from .weighted_events import WeightedEvents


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
    known, column = ~np.isnan(parameters.points.numbers(name)), Name(name)
    if lacking := int((~known).sum()):
        warnings.append(
            say("Left out {n:# event|# events} with no {column}.", n=Count(lacking), column=column)
        )
    events = WeightedEvents.of(parameters.points.take(known), parameters.weight, estimation)
    settled = events.settle(parameters.bandwidth, estimation)
    smoother, locations = estimation.smoother(settled, events.locations), events.locations
    support = smoother.cells(locations.weights)
    if not support.any():
        raise TooFewError(say("No event with a {column} reaches any cell.", column=column))

    values = events.points.numbers(name)
    overall = float(np.sort(values * events.weights).sum() / locations.weights.sum())
    enough = support > NEGLIGIBLE * support.mean()

    def local_moment(power: int) -> Floats:
        # Moments around the overall mean lose no digits to a large common part.
        terms = events.weights * (values - overall) ** power
        sums = smoother.cells(sum_by(locations.of_event, terms, len(locations.xy)))
        return sums / np.where(enough, support, np.nan)

    first, second = local_moment(1), local_moment(2)
    mean, variance = overall + first, np.maximum(second - first**2, 0)
    if thin := int((~enough).sum()):
        warning = say(
            "{n:# cell|# cells} ({share}) are too far from any event.",
            n=Number(thin),
            share=Share(thin / window.size),
        )
        warnings.append(warning)
    solid = np.where(support >= SOLID * support.mean(), mean, np.nan)
    high, low = window.highest(solid), window.highest(-solid)
    low = low._replace(value=-low.value)
    mean_unit = say("mean {column}", column=column)
    variance_unit = say("variance of {column}", column=column)
    caption = estimation.caption(settled)
    title = say("Local mean of {column} ({caption})", column=column, caption=caption)
    return Result(
        values={
            "n": Value(len(events.points), "events"),
            "overall_mean": Value(overall),
            "max_mean": Value(high.value),
            "min_mean": Value(low.value),
            "cells_without_value": Value(thin),
        },
        surfaces={
            "mean": Surface(window.on_grid(mean), study.grid, mean_unit, center=overall),
            "variance": Surface(window.on_grid(variance), study.grid, variance_unit),
        },
        charts={"map": Map(title, (Shade("mean"),))},
        findings=[_finding(column, overall, low, high, study)],
        warnings=warnings,
        chosen={"bandwidth": estimation.as_parameter(settled), "distance": STRAIGHT.name},
    )


def _finding(column: Name, overall: float, low: Peak, high: Peak, study: Study) -> Message:
    return say(
        "The mean {column} is {overall} overall, and runs from {low} {low_place} to {high} "
        "{high_place}.",
        column=column,
        overall=Number(overall),
        low=Number(low.value),
        low_place=study.place_phrase(low.x, low.y),
        high=Number(high.value),
        high_place=study.place_phrase(high.x, high.y),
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
