"""Cross-validation of the bandwidths in space and time together."""

import math

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.contract.runtime import SERIAL, Runtime
from ..engine.kernels import BandwidthMatrix
from ..engine.smoother import sum_of_others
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
_SLICE_SPACING = 0.7
_FEWEST_SLICES = 8


class JointCriteria:
    """Cross-validation criteria to minimise, for a σ in space and one in `days`."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        order = np.argsort(sample.days, kind="stable")
        self.days, self.weights = np.floor(sample.days[order]), sample.weights[order]
        self.location = sample.locations.of_event[order]
        self.others = sample.total - sample.locations.weights[self.location]
        # A date stands for the half day on either side of it.
        self.start, self.stop = self.days[0] - 0.5, self.days[-1] + 0.5

    def likelihood(self, sigma: float, days: float, runtime: Runtime = SERIAL) -> float:
        density = self._left_out(sigma, days, runtime) / self._integral(days)
        even = 1 / (self.sample.diameter**2 * (self.stop - self.start))
        return -float(np.average(np.log(density + _LEAST_DENSITY * even), weights=self.weights))

    def least_squares(self, sigma: float, days: float, runtime: Runtime = SERIAL) -> float:
        left_out = np.average(self._left_out(sigma, days, runtime), weights=self.weights)
        return self._square(sigma, days, runtime) - 2 * float(left_out)

    def _mass(self, centres: Floats, days: float) -> Floats:
        """Give the share of the kernel in time that lies inside the record.

        Without dividing by it, a criterion follows the record's length and not the data.
        """
        from scipy.special import ndtr  # Slow to import, and a cached run never needs it.

        return np.asarray(ndtr((self.stop - centres) / days) - ndtr((self.start - centres) / days))

    def _left_out(self, sigma: float, days: float, runtime: Runtime) -> Floats:
        """Give the density at each event, as estimated from the other locations."""
        return self._sums(sigma, days, runtime) / (self.others * self._mass(self.days, days))

    def _slices(self, days: float) -> tuple[list[tuple[slice, Floats]], float]:
        """Cut the record evenly; give the events near each cut, their shares there, and the gap."""
        count = max(_FEWEST_SLICES, math.ceil((self.stop - self.start) / (_SLICE_SPACING * days)))
        spacing, reach = (self.stop - self.start) / count, math.sqrt(2) * _REACH * days
        nodes = self.start + (np.arange(count) + 0.5) * spacing
        scales = self._mass(nodes, days) * days * math.sqrt(2 * math.pi) * self.sample.total
        slices = []
        for node, scale in zip(nodes, scales, strict=True):
            near = slice(*np.searchsorted(self.days, [node - reach, node + reach]))
            bell = np.exp(-(((self.days[near] - node) / days) ** 2) / 2)
            if len(bell):
                slices.append((near, self.weights[near] * bell / scale))
        return slices, spacing

    def _integral(self, days: float) -> float:
        """Integrate the estimate over the plane and the record."""
        slices, spacing = self._slices(days)
        return sum(float(shares.sum()) for _, shares in slices) * spacing

    def _square(self, sigma: float, days: float, runtime: Runtime) -> float:
        """Integrate the squared estimate over the plane and the record."""
        (slices, spacing), wider = self._slices(days), sigma * math.sqrt(2)

        def in_space(events: tuple[slice, Floats]) -> float:
            _, shares, there = self._from_others(*events, wider)
            return float((shares * (there + shares / (2 * math.pi * wider**2))).sum())

        return sum(runtime.map(in_space, slices)) * spacing

    def _from_others(
        self, near: slice, weights: Floats, sigma: float
    ) -> tuple[Integers, Floats, Floats]:
        """Give some events' places, each place's weight, and its kernel sum from the others."""
        places, place = np.unique(self.location[near], return_inverse=True)
        merged = np.bincount(place, weights).astype(np.float64)
        xy = self.sample.locations.xy[places]
        return place, merged, sum_of_others(xy, merged, BandwidthMatrix.round(sigma), SERIAL)

    def _sums(self, sigma: float, days: float, runtime: Runtime) -> Floats:
        """Sum the product kernel at each event, from the other locations."""
        spacing, reach = _NODE_SPACING * days, _REACH * days
        nodes = np.arange(self.days[0] - reach, self.days[-1] + reach, spacing)
        starts, stops = (np.searchsorted(self.days, nodes + end) for end in (-reach, reach))
        slices = [
            (node, slice(a, b)) for node, a, b in zip(nodes, starts, stops, strict=True) if b > a
        ]

        def work(part: int) -> Floats:
            sums = np.zeros(len(self.days))
            for node, near in slices[part::_PARTS]:
                bell = np.exp(-(((self.days[near] - node) / days) ** 2))
                half = bell / (days * math.sqrt(math.pi))
                place, _, there = self._from_others(near, self.weights[near] * half, sigma)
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
    return Choice(BandwidthMatrix.round(sigma), days, curve=curve, warnings=warnings)
