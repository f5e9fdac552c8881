"""Selectors in time, for continuous and discrete kernels.

They work on dates, so that the daily rhythm is not taken for the trend.
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from ...inference.line_search import search_line
from ...model.arrays import Floats, Integers
from ...model.contract.runtime import Runtime
from ...model.data.locations import sum_by
from ...model.errors import TooFewError
from ...model.text.arguments import Number
from ...model.text.messages import say
from ..discrete_kernels import DiscreteKernel, SmoothingSelector, StepKernel
from .options import RULES, Selector
from .rules import rule_on_a_line, standard_deviation
from .sample import FIXED_INSTEAD, Choice, Sample

# A date that no other reaches costs as if this share of an even rate were there.
_LEAST_RATE = 1e-9

_FEWEST_DATES = 3


def _require_dates(days: Floats | Integers) -> None:
    if (count := len(np.unique(days))) < _FEWEST_DATES:
        cause = say(
            "A bandwidth in time cannot be selected from {n:# date|# dates}: it takes at least "
            "{least}.",
            n=Number(count),
            least=Number(_FEWEST_DATES),
        )
        raise TooFewError(cause, FIXED_INSTEAD)


def _fft_convolve(first: Floats, second: Floats) -> Floats:
    from scipy.fft import irfft, next_fast_len, rfft  # scipy.signal is far slower to import.

    length = len(first) + len(second) - 1
    size = next_fast_len(length, real=True)
    return np.asarray(irfft(rfft(first, size) * rfft(second, size), size)[:length])


class Dates:
    """The share of events on each day, and from it the share of pairs at each lag."""

    def __init__(self, sample: Sample) -> None:
        self.days = np.floor(sample.days)
        _require_dates(self.days)
        self.n = sample.n
        offsets = (self.days - self.days.min()).astype(int)
        self.shares = np.bincount(offsets, sample.weights) / sample.total
        self.lags = np.arange(1 - len(self.shares), len(self.shares), dtype=np.float64)
        self.pairs = _fft_convolve(self.shares, self.shares[::-1])
        self.deviation = standard_deviation(self.days, sample.weights, sample.n)

    def functional(self, order: int, sigma: float) -> float:
        """Give the mean over all pairs of an even derivative of the normal kernel."""
        t = self.lags / sigma
        terms = self.pairs * hermeval(t, [0] * order + [1]) * _normal_pdf(t)
        return float(terms.sum()) / sigma ** (order + 1)

    def _smoothed(self, sigma: float, own_date: bool) -> tuple[Floats, Floats]:
        """Give each date's kernel sum, and the kernel's mass on the dates that go into it.

        Dividing by that makes up for the date left out and for the ends of the record. Without
        it, a criterion follows the record's length and not the data.
        """
        kernel = _normal_pdf(self.lags / sigma) / sigma
        if not own_date:
            kernel[self.lags == 0] = 0
        sums, mass = (
            _fft_convolve(amounts, kernel)[len(amounts) - 1 : len(kernel)]
            for amounts in (self.shares, np.ones(len(self.shares)))
        )
        return sums, mass

    def likelihood(self, sigma: float) -> float:
        """Minus the mean log density of a date, as estimated from the other dates."""
        used, (sums, mass) = np.flatnonzero(self.shares), self._smoothed(sigma, own_date=False)
        shares = self.shares[used]
        logs = np.log(sums[used], out=np.full(len(used), -np.inf), where=sums[used] > 1e-12)
        # A lonely date is beyond the transform's precision, so its two neighbours stand in.
        gaps = -((np.diff(used) / sigma) ** 2) / 2 - math.log(sigma * math.sqrt(2 * math.pi))
        before, after = np.log(shares[:-1]) + gaps, np.log(shares[1:]) + gaps
        logs = np.maximum(logs, np.logaddexp(np.r_[-np.inf, before], np.r_[after, -np.inf]))
        return math.log((sums / mass).sum()) - float((shares * (logs - np.log(mass[used]))).sum())

    def least_squares(self, sigma: float) -> float:
        """The summed squared error, less the part that no bandwidth changes."""
        left_out = np.divide(*self._smoothed(sigma, own_date=False))
        return float((left_out * (left_out - 2 * self.shares)).sum())

    def poisson_cost(self, sigma: float) -> float:
        """Shimazaki and Shinomoto's cost, whose squared term keeps each date's own events."""
        whole, left_out = (np.divide(*self._smoothed(sigma, own)) for own in (True, False))
        return float((whole**2 - 2 * self.shares * left_out).sum())

    def two_stage_functional(self, order: int) -> float:
        """Estimate a functional with a pilot from the next higher one (Sheather and Jones 1991)."""
        # The first pilot comes from a normal density's functional, four orders higher.
        estimate = _derivative_at_zero(order + 4) / (math.sqrt(2) * self.deviation) ** (order + 5)
        for stage in (order + 2, order):
            power = -2 * _derivative_at_zero(stage) / (estimate * self.n)
            # Under a day, a pilot would measure the rounding to dates.
            estimate = self.functional(stage, max(power ** (1 / (stage + 3)), 1.0))
        return estimate

    @cached_property
    def _pilot_scale(self) -> float:
        """The C of Jones, Marron and Park's pilot bandwidth, C / σ²."""
        factor = (441 / (64 * math.pi)) ** (1 / 18) * (4 * math.pi) ** (-1 / 5)
        fourth, eighth = self.two_stage_functional(4), self.two_stage_functional(8)
        roughness = fourth ** (-2 / 5) * eighth ** (-1 / 9)
        return float(factor * roughness * self.n ** (-23 / 45))

    def smoothed_error(self, sigma: float) -> float:
        """Smoothed cross-validation, with the pilot of Jones, Marron and Park (1991)."""
        pilots = 2 * max(self._pilot_scale / sigma**2, 1.0) ** 2
        twice, once, never = (
            self.functional(0, math.sqrt(times * sigma**2 + pilots)) for times in (2, 1, 0)
        )
        return 1 / (2 * math.sqrt(math.pi) * self.n * sigma) + twice - 2 * once + never


def _derivative_at_zero(order: int) -> float:
    """Give an even derivative of the standard normal density at its centre."""
    return float(hermeval(0, [0] * order + [1])) / math.sqrt(2 * math.pi)


def _normal_pdf(t: Floats) -> Floats:
    return np.asarray(np.exp(-(t**2) / 2) / math.sqrt(2 * math.pi))


def select_in_time(selector: Selector, sample: Sample) -> Choice:
    dates = Dates(sample)
    if selector.method in RULES:
        return Choice(days=rule_on_a_line(selector.method, dates.days, sample.weights, sample.n))
    roughness = dates.two_stage_functional(4)

    def asymptotic_error(sigma: float) -> float:
        return 1 / (2 * math.sqrt(math.pi) * sample.n * sigma) + sigma**4 * roughness / 4

    criterion = {
        "lcv": dates.likelihood,
        "lscv": dates.least_squares,
        "scv": dates.smoothed_error,
        "shimazaki_shinomoto": dates.poisson_cost,
    }.get(selector.method, asymptotic_error)
    days, curve, warnings = search_line(criterion, 0.5, len(dates.shares), sample.runtime)
    return Choice(days=days, curve=curve, warnings=warnings)


class DailyShares:
    """Each day's share of the events. `of_event` counts days from the first of the `steps`."""

    def __init__(self, of_event: Integers, weights: Floats, steps: int) -> None:
        _require_dates(of_event[weights > 0])
        counts = sum_by(of_event, weights, steps)
        self.shares, self.steps = counts / counts.sum(), len(counts)
        squares = sum_by(of_event, weights**2, steps)
        self.one_event = squares / np.where(counts > 0, counts, 1) / counts.sum()

    def likelihood(self, kernel: StepKernel) -> float:
        """Minus the mean log share of a date, as estimated from the other dates."""
        left_out, integral, _ = self._estimates(kernel)
        logs = np.log(left_out / max(integral, 1e-300) + _LEAST_RATE / self.steps)
        return -float((self.shares * logs).sum())

    def least_squares(self, kernel: StepKernel) -> float:
        """The summed squared error, less the part that no smoothing changes."""
        left_out, _, square = self._estimates(kernel)
        return square - 2 * float((self.shares * left_out).sum())

    def _estimates(self, kernel: StepKernel) -> tuple[Floats, float, float]:
        """Give each date's estimate from the rest, and the sums of the estimate and its square."""
        (sums, mass), dates = kernel.smooth(self.shares), np.arange(self.steps)
        own = kernel.weights(dates, dates, self.steps)
        if kernel.name == "aitchison_aitken":
            # All other dates weigh alike, so with a whole date left out any smoothing would do.
            left_out = np.maximum(sums - own * self.one_event, 0) / (1 - self.one_event)
            return left_out, 1.0, float((sums**2).sum())
        left_out = np.maximum(sums - own * self.shares, 0) / np.maximum(mass - own, 1e-9)
        return left_out, float(left_out.sum()), float((left_out**2).sum())


def settle_smoothing(
    name: DiscreteKernel,
    smoothing: float | SmoothingSelector,
    arm: int,
    events: tuple[Integers, Floats, int],
    runtime: Runtime,
    warnings: list[str],
) -> StepKernel:
    """Give a discrete kernel with its smoothing as stated, or as it cross-validates best.

    `events` are each one's step and weight, and the number of steps.
    """
    if not isinstance(smoothing, str):
        return StepKernel(name, smoothing, arm)
    days = DailyShares(*events)
    low, high = {
        "wang_van_ryzin": (0.01, days.steps),
        "aitchison_aitken": (0.001, 1 - 1 / days.steps),
        "discrete_triangular": (0.05, 20),
        "discrete_epanechnikov": (2, days.steps),
    }.get(name, (0.01, 0.99))
    criterion = days.likelihood if smoothing == "lcv" else days.least_squares

    def kernel_of(size: float) -> StepKernel:
        # The odds of Wang and van Ryzin's smoothing are about its width in days.
        return StepKernel(name, size / (1 + size) if name == "wang_van_ryzin" else size, arm)

    def between_whole_steps(size: float) -> float:
        below = math.floor(size)
        ends = [criterion(kernel_of(float(whole))) for whole in (below, below + 1)]
        return float(np.interp(size, (below, below + 1), ends))

    if name == "discrete_epanechnikov":
        size, _, at_limit = search_line(between_whole_steps, low, high, runtime)
        size = float(round(size))
    else:
        size, _, at_limit = search_line(lambda size: criterion(kernel_of(size)), low, high, runtime)
    warnings += at_limit
    return kernel_of(size)
