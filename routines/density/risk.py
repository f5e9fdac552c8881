"""The test of a log risk against no difference (Hazelton and Davies 2009)."""

import math

import numpy as np

from ..model.arrays import Floats
from .engine.smoother import Smoother


def kernel_square(smoother: Smoother) -> Floats:
    """Give ∫K² / q² at each cell for a fixed normal kernel, both over the study area."""
    square = np.full(smoother.window.size, 1 / (4 * math.pi * smoother.widths.spread.area))
    if smoother.edge == "none":
        return square
    narrower = smoother.fixed_cell_mass(1 / math.sqrt(2))
    return np.asarray(square * narrower / smoother.cell_mass**2)


def upper_tail(log_risk: Floats, variance: Floats) -> Floats:
    from scipy.special import ndtr  # Slow to import, and a cached run never needs it.

    return np.asarray(ndtr(-log_risk / np.sqrt(variance)))
