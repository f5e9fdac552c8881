"""Ratios of densities, left blank where the baseline is thin, and their asymptotic test."""

import math

import numpy as np

from ..model.arrays import Floats
from ..model.contract.results import Surface
from ..model.errors import TooFewError
from ..model.text.arguments import Number, Share
from ..model.text.messages import advise, say
from .engine.smoother import Smoother
from .engine.window import Window

# A baseline under this share of its average is too thin to divide by.
NEGLIGIBLE = 1e-3
# The highest and lowest ratios are sought only where it has this share.
SOLID = 0.1
# The engine vouches for nothing under this share of the peak, so logarithms stop there.
_FAINTEST = 1e-7


def ratio_to(values: Floats, baseline: Floats, warnings: list[str], log: bool = False) -> Floats:
    """Divide, leaving NaN where the baseline is negligible."""
    solid = baseline > NEGLIGIBLE * baseline.mean()
    if not solid.any():
        raise TooFewError(say("The baseline reaches no cell."), advise("Use a wider bandwidth."))
    if thin := int((~solid).sum()):
        warning = say(
            "There is no ratio for {n:# cell|# cells} ({share}), where the baseline is under "
            "{least} of its average.",
            n=Number(thin),
            share=Share(thin / len(solid)),
            least=Share(NEGLIGIBLE),
        )
        warnings.append(warning)
    values = np.maximum(values, _FAINTEST * values.max()) if log else values
    ratio = np.full(values.shape, np.nan)
    quotients = values[..., solid] / baseline[solid]
    ratio[..., solid] = np.log(quotients) if log else quotients
    return ratio


def ratio_at(
    there: tuple[Floats, Floats], cells: tuple[Floats, Floats], warnings: list[str], log: bool
) -> Floats:
    """Divide events by baseline, the pair `there`, with the limits that the pair `cells` sets."""
    values, baseline = there
    solid = baseline > NEGLIGIBLE * cells[1].mean()
    if thin := int((~solid).sum()):
        warning = say(
            "There is no ratio for {n:# place|# places}, where the baseline is under {least} "
            "of its average.",
            n=Number(thin),
            least=Share(NEGLIGIBLE),
        )
        warnings.append(warning)
    values = np.maximum(values, _FAINTEST * cells[0].max()) if log else values
    ratio = values / np.where(solid, baseline, np.nan)
    return np.asarray(np.log(ratio) if log else ratio)


def kernel_square(smoother: Smoother) -> Floats:
    """Give ∫K² / (∫K)² over the study area, for the fixed normal kernel K around each cell."""
    square = np.full(smoother.window.size, 1 / (4 * math.pi * smoother.widths.spread.area))
    if smoother.edge == "none":
        return square
    narrower = smoother.fixed_cell_mass(1 / math.sqrt(2))
    return np.asarray(square * narrower / smoother.cell_mass**2)


def upper_tail(log_risk: Floats, variance: Floats) -> Floats:
    """Give the upper-tail p-value of a log risk against zero (Hazelton and Davies 2009)."""
    from scipy.special import ndtr  # Slow to import, and a cached run never needs it.

    return np.asarray(ndtr(-log_risk / np.sqrt(variance)))


def log_risk_surface(log_risk: Floats, window: Window, bands: tuple[str, ...] = ()) -> Surface:
    values, unit = window.on_grid(log_risk), "natural log of relative risk"
    return Surface(values, window.grid, unit, 0.0, logs="relative risk", bands=bands)
