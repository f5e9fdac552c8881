"""Cross-validation of the bandwidths in space and time together."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.runtime import SERIAL, Runtime
from ..engine.spread import Spread
from ..engine.sums import sum_of_others
from .options import Selector
from .sample import Choice, Sample
from .search import curve_around, search_logs

# As in space, the kernel in time is split in two halves that meet on a lattice. A coarse one will
# do: its ripple of 0.4% averages out over the events.
_NODE_SPACING = 0.9
_REACH = 3.2
# An event far from all others costs as if this share of an even density were there.
_LEAST_DENSITY = 1e-9
_PARTS = 8


class JointCriteria:
    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        order = np.argsort(sample.days, kind="stable")
        self.days, self.weights = np.floor(sample.days[order]), sample.weights[order]
        self.location = sample.locations.of_event[order]
        self.others = sample.total - sample.locations.weights[self.location]

    def likelihood(self, sigma: float, days: float, runtime: Runtime = SERIAL) -> float:
        density = self._sums(sigma, days, False, runtime) / self.others
        even = 1 / (self.sample.diameter**2 * (np.ptp(self.days) + 1))
        return -float(np.average(np.log(density + _LEAST_DENSITY * even), weights=self.weights))

    def least_squares(self, sigma: float, days: float, runtime: Runtime = SERIAL) -> float:
        square = (
            self._sums(sigma * math.sqrt(2), days * math.sqrt(2), True, runtime) / self.sample.total
        )
        left_out = self._sums(sigma, days, False, runtime) / self.others
        return float(np.average(square - 2 * left_out, weights=self.weights))

    def _sums(self, sigma: float, days: float, with_own: bool, runtime: Runtime) -> Floats:
        """Sum the product kernel at each event, from other locations or from its own too."""
        spacing, reach, spread = _NODE_SPACING * days, _REACH * days, Spread.round(sigma)
        nodes = np.arange(self.days[0] - reach, self.days[-1] + reach, spacing)
        starts, stops = (np.searchsorted(self.days, nodes + end) for end in (-reach, reach))
        slices = [
            (node, slice(a, b)) for node, a, b in zip(nodes, starts, stops, strict=True) if b > a
        ]

        def work(part: int) -> Floats:
            sums = np.zeros(len(self.days))
            for node, near in slices[part::_PARTS]:
                half = np.exp(-(((self.days[near] - node) / days) ** 2)) / (
                    days * math.sqrt(math.pi)
                )
                places, place = np.unique(self.location[near], return_inverse=True)
                weights = np.bincount(place, self.weights[near] * half).astype(np.float64)
                there = sum_of_others(self.sample.locations.xy[places], weights, spread, SERIAL)
                there += weights / (2 * math.pi * sigma**2) if with_own else 0
                sums[near] += there[place] * half * spacing
            return sums

        return np.asarray(np.sum(runtime.map(work, range(_PARTS)), axis=0))


def select_jointly(selector: Selector, sample: Sample, sigma: float, days: float) -> Choice:
    """Search from the given bandwidths, which suit each margin alone."""
    criteria, runtime = JointCriteria(sample), sample.runtime.part(0, 0)
    criterion = criteria.likelihood if selector.method == "lcv" else criteria.least_squares
    span = float(np.ptp(criteria.days))
    bounds = [(math.log(sigma / 4), math.log(sample.diameter)), (0.0, math.log(span))]
    logs, warnings = search_logs(
        lambda logs: criterion(math.exp(logs[0]), math.exp(logs[1]), runtime),
        [math.log(sigma * 1.3), math.log(days * 2)],
        bounds,
        tolerance=0.02,
    )
    sigma, days = np.exp(logs).tolist()
    curve = curve_around(lambda factor: criterion(sigma * factor, days), sigma, sample.runtime)
    return Choice(Spread.round(sigma), days, curve=curve, warnings=warnings)
