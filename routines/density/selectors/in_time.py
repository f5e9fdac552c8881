"""Selectors in time. They work on dates, so that the daily rhythm is not taken for the trend."""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from ...inference.line_search import search_line
from ...model.arrays import Floats, Integers
from ...model.errors import TooFewError
from ...model.text.arguments import Number
from ...model.text.messages import say
from .options import RULES, Selector
from .rules import rule_on_a_line, standard_deviation
from .sample import FIXED_INSTEAD, Choice, Sample

_FEWEST_DATES = 3


def require_dates(days: Floats | Integers) -> None:
    if (count := len(np.unique(days))) < _FEWEST_DATES:
        raise TooFewError(
            say(
                "A bandwidth in time cannot be selected from {n:# date|# dates}: it takes at "
                "least {least}.",
                n=Number(count),
                least=Number(_FEWEST_DATES),
            ),
            FIXED_INSTEAD,
        )


def _fft_convolve(first: Floats, second: Floats) -> Floats:
    from scipy.fft import irfft, next_fast_len, rfft  # scipy.signal is far slower to import.

    length = len(first) + len(second) - 1
    size = next_fast_len(length, real=True)
    return np.asarray(irfft(rfft(first, size) * rfft(second, size), size)[:length])


class Dates:
    """The share of events on each day, and from it the share of pairs at each lag."""

    def __init__(self, sample: Sample) -> None:
        self.days = np.floor(sample.days)
        require_dates(self.days)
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
        kernel = np.where(
            (self.lags == 0) & (not own_date), 0, _normal_pdf(self.lags / sigma) / sigma
        )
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
