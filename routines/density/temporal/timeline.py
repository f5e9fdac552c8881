"""Events along time, in days since 1970, and the kernels that smooth them."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.contract.results import Result
from ...model.data.rows import Events, Precision
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Count
from ...model.text.messages import advise, say
from ...model.text.periods import Period
from ...model.text.units import Duration
from ..bandwidth_forms import TimeBandwidth
from ..discrete_kernels import ASYMMETRIC, StepKernel
from ..engine.kernels import KERNELS, KernelName, profile
from ..estimation import choice_in
from ..selectors.choose import choose
from ..selectors.options import Selector
from ..selectors.sample import Sample

_EPOCH = datetime(1970, 1, 1)
_LEAST_SELECTED_DAYS = 0.5


def day_number(time: datetime) -> float:
    return (time - _EPOCH) / timedelta(days=1)


def days_of(points: Events, warnings: list[str]) -> Floats:
    """Give the times of timed events. A date is at midnight, and a bare month at its middle."""
    assert points.time is not None and points.precision is not None
    monthly = points.precision == Precision.MONTH
    if monthly.any():
        warning = say(
            "Only the month is known of {n:# event|# events}, placed on the 15th. A bandwidth "
            "of under a month shows that as a rhythm.",
            n=Count(int(monthly.sum())),
        )
        warnings.append(warning)
    return np.asarray(points.time.astype(np.int64) / 86_400 + 14 * monthly, dtype=np.float64)


def observed_period(points: Events, warnings: list[str]) -> Period:
    """Give the whole days in which an event could have been seen."""
    assert points.time is not None
    if points.coverage is not None:
        first, last = points.coverage.observed
    elif len(points):
        days = points.time.astype("datetime64[D]")
        first, last = str(days.min()), str(days.max())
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
        cause = "A bandwidth must be greater than zero."
        raise DataError(cause, "Write, for example, 14 days.", key=key)


@dataclass(frozen=True)
class TimeKernel:
    """One of the kernels on a line, with a bandwidth in days."""

    name: KernelName
    days: float

    @classmethod
    def settle(
        cls, name: KernelName, form: TimeBandwidth, sample: Sample, warnings: list[str]
    ) -> "TimeKernel":
        """Give the kernel with its bandwidth stated, selected, or taken from another step."""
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
        """Give thin slices' edges, the kernel's height in each, and the area that it is over."""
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
        _, _, area = self._table
        heights = profile(KERNELS[self.name], lags / self.days) / (area * self.days)
        return np.where(np.abs(lags) <= self.reach, heights, 0.0)

    def mass(self, centres: Floats, start: float, stop: float, power: int = 1) -> Floats:
        """Integrate the kernel around each centre, or its square, from start to stop."""
        edges, heights, _ = self._table
        running = np.r_[0, np.cumsum(heights**power) * (edges[1] - edges[0])]
        to_start, to_stop = (np.interp(end - centres, edges, running) for end in (start, stop))
        return np.asarray(to_stop - to_start)


@dataclass(frozen=True, eq=False)
class TimeSmoother:
    """A kernel in time, the dates to map, and the window of observation, all in days."""

    kernel: TimeKernel
    dates: Floats
    start: float
    stop: float

    def mass(self, centres: Floats, power: int = 1) -> Floats:
        return np.maximum(self.kernel.mass(centres, self.start, self.stop, power), 1e-300)

    def event_mass(self, days: Floats) -> Floats:
        """Give the share of each event that its kernel leaves inside the window."""
        return self.mass(days)

    def weights(self, date: float, days: Floats) -> tuple[slice, Floats]:
        """Give which of the sorted days can reach a date, and the kernel at each of those."""
        reach = self.kernel.reach + 1
        near = slice(*np.searchsorted(days, [date - reach, date + reach]))
        return near, self.kernel.at(days[near] - date)


@dataclass(frozen=True, eq=False)
class DiscreteTimeSmoother:
    """A `TimeSmoother` with a discrete kernel, over the `length` whole days from `start`."""

    kernel: StepKernel
    dates: Floats
    start: float
    length: int

    def mass(self, centres: Floats, power: int = 1) -> Floats:
        """Sum the kernel around each centre, or its square, over the days of the window."""
        steps = (centres - self.start).astype(np.int64).ravel().tolist()
        sums = [(self._weights_at(step) ** power).sum() for step in steps]
        return np.asarray(np.maximum(sums, 1e-300).reshape(centres.shape))

    def event_mass(self, days: Floats) -> Floats:
        """Give the share of each event that the kernel leaves inside the window."""
        if self.kernel.name in ASYMMETRIC:
            by_step = sum(map(self._weights_at, range(self.length)), np.zeros(self.length))
        else:
            by_step = self.kernel.smooth(np.ones(self.length))[1]
        return np.asarray(np.maximum(by_step, 1e-300)[steps_of(days, self.start, self.length)])

    def weights(self, date: float, days: Floats) -> tuple[slice, Floats]:
        by_step = self._weights_at(int(date - self.start))
        return slice(None), by_step[steps_of(days, self.start, self.length)]

    def _weights_at(self, step: int) -> Floats:
        return self.kernel.weights(step, np.arange(self.length), self.length)


def steps_of(days: Floats, start: float, length: int) -> Integers:
    """Count whole days from the start. The 15th of a bare month can lie past the last."""
    return np.asarray(np.clip(np.floor(days - start), 0, length - 1).astype(np.int64))
