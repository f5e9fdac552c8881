"""Events along time, in days since 1970, and the kernels that smooth them."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from ..model.arguments import Count
from ..model.arrays import Floats
from ..model.data import Events, Precision
from ..model.errors import DataError, TooFewError
from ..model.messages import advise, say
from ..model.periods import Period
from ..model.results import Result
from ..model.units import Duration
from .bandwidth_forms import TimeBandwidth
from .engine.kernels import KERNELS, KernelName, profile
from .estimation import choice_in
from .selectors.choose import choose
from .selectors.options import Selector
from .selectors.sample import Sample

_EPOCH = datetime(1970, 1, 1)
_LEAST_SELECTED_DAYS = 0.5


def day_number(time: datetime) -> float:
    return (time - _EPOCH) / timedelta(days=1)


def date_of(day: float) -> datetime:
    return _EPOCH + timedelta(days=day)


def days_of(points: Events, warnings: list[str]) -> Floats:
    """Give the times of timed events. A date is at midnight, and a bare month at its middle."""
    assert points.time is not None and points.precision is not None
    monthly = points.precision == Precision.MONTH
    if monthly.any():
        warnings.append(
            say(
                "Only the month is known of {n:# event|# events}, placed on the 15th. A bandwidth "
                "of under a month shows that as a rhythm.",
                n=Count(int(monthly.sum())),
            )
        )
    return np.asarray(points.time.astype(np.int64) / 86_400 + 14 * monthly, dtype=np.float64)


def observed_period(points: Events, warnings: list[str]) -> Period:
    """Give the whole days in which an event could have been seen."""
    assert points.time is not None
    if points.coverage is not None:
        first, last = points.coverage.observed
    elif len(points):
        first, last = (
            str(end.astype("datetime64[D]")) for end in (points.time.min(), points.time.max())
        )
    else:
        raise TooFewError(say("There are no events with a time."))
    if last < first:
        raise TooFewError(say("The data does not cover the selected period."))
    period = Period.parse(f"{first}..{last}")
    warnings += points.coverage.warnings(period) if points.coverage else []
    return period


def check_time_bandwidth(form: object, key: str) -> None:
    if isinstance(form, Selector):
        form.check_use("time", False, key)
    if isinstance(form, Duration) and form.amount <= 0:
        raise DataError(
            "A bandwidth must be greater than zero.", "Write, for example, 14 days.", key=key
        )


@dataclass(frozen=True)
class TimeKernel:
    """One of the kernels on a line, with a bandwidth in days."""

    name: KernelName
    days: float

    @classmethod
    def settle(
        cls, name: KernelName, form: TimeBandwidth, sample: Sample, warnings: list[str]
    ) -> "TimeKernel":
        if isinstance(form, Duration):
            return cls(name, form.days)
        if isinstance(form, Selector):
            choice = choose(form, "time", sample)
            warnings += choice.warnings
        else:
            choice = choice_in(form if isinstance(form, Result) else Result(), sample.study)
        if choice.days is None:
            raise DataError("That step selected no bandwidth in time.", "Give it 'axis: time'.")
        if choice.days < _LEAST_SELECTED_DAYS:
            warnings.append(advise("The selected bandwidth in time was raised to half a day."))
        return cls(name, max(choice.days, _LEAST_SELECTED_DAYS) / cls(name, 1).sigma)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, float]:
        """Edges of thin slices, the kernel's height in each, and the area that it is divided by."""
        kernel = KERNELS[self.name]
        edges = np.linspace(-kernel.reach, kernel.reach, 20_001)
        heights = profile(kernel, (edges[1:] + edges[:-1]) / 2)
        area = float(heights.sum() * (edges[1] - edges[0]))
        return edges * self.days, heights / (area * self.days), area

    @property
    def reach(self) -> float:
        return KERNELS[self.name].reach * self.days

    @property
    def sigma(self) -> float:
        edges, heights, _ = self._table
        return math.sqrt(np.average(((edges[1:] + edges[:-1]) / 2) ** 2, weights=heights))

    def at(self, lags: Floats) -> Floats:
        heights = profile(KERNELS[self.name], lags / self.days) / (self._table[2] * self.days)
        return np.where(np.abs(lags) <= self.reach, heights, 0.0)

    def mass(self, centres: Floats, start: float, stop: float, power: int = 1) -> Floats:
        """Integrate the kernel around each centre, or its square, from start to stop."""
        edges, heights, _ = self._table
        running = np.r_[0, np.cumsum(heights**power) * (edges[1] - edges[0])]
        return np.asarray(
            np.interp(stop - centres, edges, running) - np.interp(start - centres, edges, running)
        )


@dataclass(frozen=True, eq=False)
class Schedule:
    """The dates to map, and the window that events were seen in, all in days."""

    kernel: TimeKernel
    dates: Floats
    start: float
    stop: float

    def mass(self, centres: Floats, power: int = 1) -> Floats:
        return np.maximum(self.kernel.mass(centres, self.start, self.stop, power), 1e-300)
