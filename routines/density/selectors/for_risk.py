"""One bandwidth for events and baseline, chosen for their ratio."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...inference.line_search import search_line
from ...model.arrays import Floats
from ...model.contract.runtime import SERIAL
from ...model.data.locations import pool
from ...model.errors import TooFewError
from ...model.text.messages import advise, say
from ..engine.kernels import KERNELS, BandwidthMatrix
from ..engine.smoother import Smoother, Widths, abramson_factors, sum_at, sum_of_others
from ..engine.window import Window
from ..over_areas import AreaSample
from .options import Selector
from .rules import rule_in_space
from .sample import Choice, Sample

# The criteria divide by densities. Where one at an event falls below this share of the average,
# that single event decides them, so the bandwidth is too narrow to be judged.
_FAINT = 1e-4


@dataclass(frozen=True)
class AdaptiveRule:
    """How the bandwidth follows a pilot of both sets (Davies, Jones and Hazelton 2016)."""

    pilot: BandwidthMatrix
    alpha: float
    trim: float | None


class RiskCriteria:
    """Criteria to minimise for the ratio of f and g, the densities of events and baseline."""

    def __init__(self, events: Sample, baseline: Sample, rule: AdaptiveRule | None = None) -> None:
        spread_out = baseline.pieces if isinstance(baseline, AreaSample) else None
        self.is_spread = spread_out is not None
        both, cases, controls = pool(events.locations, spread_out or baseline.locations)
        self.xy = both.xy
        self.cases, self.controls = cases / events.total, controls / baseline.total
        self.sizes = events.total, baseline.total
        study = events.study
        if self.is_spread or rule is not None:
            # Nearly all the time goes into the edge, so its detail within a cell is dropped.
            study = replace(study, outline=study.outline.simplify(study.grid.cell_size / 2))
        self.window = Window(study, corrected=True)
        self.even = 1 / (self.window.size * self.window.grid.cell_size**2)
        self.multiples: tuple[Floats, Floats] | None = None
        if rule is not None:
            pilot = Smoother(self.xy, KERNELS["normal"], Widths(rule.pilot), "uniform", self.window)
            own, elsewhere = abramson_factors(pilot, both.weights, rule.alpha, rule.trim)
            self.multiples = own, elsewhere(None)

    def kelsall_diggle(self, sigma: float) -> float:
        """Cross-validate the integrated squared error of log(f/g) (Kelsall and Diggle 1995)."""
        (f, f_out), (g, g_out) = self._densities(sigma, left_out=True)
        if min(f_out.min(), g_out.min()) < _FAINT * self.even:
            return math.inf
        least = 1e-7 * self.even
        square = self.window.integral(np.log((f + least) / (g + least)) ** 2)
        terms = np.log(f_out / g_out) * (self.controls / g_out - self.cases / f_out)
        return 2 * float(terms.sum()) - square

    def hazelton(self, sigma: float) -> float:
        """Cross-validate the squared error of f/g, weighted by g (Hazelton 2008)."""
        (_, f_out), (_, g_out) = self._densities(sigma, left_out=True)
        if g_out.min() < _FAINT * self.even:
            return math.inf
        ratio = f_out / g_out
        return float((self.controls * ratio**2 - 2 * self.cases * ratio).sum())

    def asymptotic_error(self, pilot: float) -> Callable[[float], float]:
        """Plug pilot densities into the asymptotic error of the log ratio (Davies 2013)."""
        steps = [self._densities(pilot * math.sqrt(1 + step)) for step in (-0.05, 0, 0.05)]
        (narrow_f, _), (narrow_g, _) = steps[0]
        solid = np.minimum(narrow_f, narrow_g) > _FAINT * self.even
        if not solid.any():
            cause = say("The events and the baseline do not overlap.")
            raise TooFewError(cause, advise("Check both inputs."))
        variance, curvatures = 0.0, []
        for side, size in enumerate(self.sizes):
            narrow, density, wide = (step[side][0][solid] for step in steps)
            variance += self.window.integral(1 / (size * density)) / (4 * math.pi)
            # By the heat equation, the Laplacian is twice the slope against the kernel's variance.
            curvatures.append((wide - narrow) / (0.05 * pilot**2) / density)
        bias = self.window.integral((curvatures[0] - curvatures[1]) ** 2) / 4
        return lambda sigma: variance / sigma**2 + bias * sigma**4

    def _densities(self, sigma: float, left_out: bool = False) -> list[tuple[Floats, Floats]]:
        """Give for f and for g: the edge-corrected density at cells, and left out at locations."""
        widths = self._widths(sigma)
        smoother = Smoother(self.xy, KERNELS["normal"], widths, "uniform", self.window)
        found = []
        for weights in (self.cases, self.controls):
            cells = smoother.cells(weights)
            integral = max(self.window.integral(cells), 1e-300)
            others = np.empty(0)
            scales = smoother.event_scales
            if left_out and self.is_spread and weights is self.controls:
                # A piece of a polygon is no observation, so there is none to leave out.
                xy, kernel = self.xy, smoother.kernel
                others = sum_at(xy, weights, xy, kernel, widths.spread, SERIAL, scales)
                others /= smoother.event_mass * integral
            elif left_out:
                others = sum_of_others(self.xy, weights, widths.spread, SERIAL, scales)
                others /= smoother.event_mass * integral * (1 - weights)
            found.append((cells / integral, others))
        return found

    def _widths(self, sigma: float) -> Widths:
        """Give a fixed σ, or one times the adaptive factors, and never under half a cell."""
        if self.multiples is None:
            return Widths(BandwidthMatrix.round(sigma))
        least = self.window.grid.cell_size / 2 / sigma
        own, at_cells = (np.maximum(multiples, least) for multiples in self.multiples)
        return Widths(BandwidthMatrix.round(sigma), lambda: own, lambda _: at_cells)


def select_for_risk(
    selector: Selector, events: Sample, baseline: Sample, rule: AdaptiveRule | None = None
) -> Choice:
    criteria = RiskCriteria(events, baseline, rule)
    widest = rule_in_space(Selector(method="oversmooth"), events).spread
    assert widest is not None
    half_cell = events.study.grid.cell_size / 2
    pilot = max(widest.x, half_cell)
    if selector.method == "davies":
        criterion = criteria.asymptotic_error(pilot)
    else:
        criterion = criteria.hazelton if selector.method == "hazelton" else criteria.kelsall_diggle
    low, high = max(half_cell, pilot / 20), events.diameter / 2
    sigma, curve, warnings = search_line(criterion, low, high, events.runtime, widest_dip=True)
    return Choice(BandwidthMatrix.round(sigma), curve=curve, warnings=warnings)
