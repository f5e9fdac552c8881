"""Colour scales and the labels of their legends."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize, PowerNorm
from matplotlib.ticker import MaxNLocator

from ...routines.core.arrays import Floats
from ...routines.core.grid import round_size
from ...routines.core.phrases import number
from .style import SEQUENTIAL


@dataclass(frozen=True)
class Scale:
    colors: ScalarMappable
    ticks: dict[float, str]


def smooth_scale(values: Floats) -> Scale:
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    high = high if high > low else low + 1
    if low == 0 and len(values) and high > 6 * np.quantile(values, 0.9):
        # One towering peak would bleach every other hot spot, so the colours follow the root.
        ticks = [0.0, *(round_size(high * share**2) for share in (0.2, 0.4, 0.6, 0.85))]
        return Scale(ScalarMappable(PowerNorm(0.5, low, high), SEQUENTIAL), _labelled(ticks, high))
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)).tolist()
    ticks = [tick for tick in ticks if tick >= low]
    return Scale(ScalarMappable(Normalize(low, high), SEQUENTIAL), _labelled(ticks, high))


def classed_scale(amounts: Floats) -> Scale:
    """Use round classes: even ones, or widening ones if a few values tower over the rest.

    >>> list(classed_scale(np.array([0.0, 3, 21, 48])).ticks.values())
    ['0–9', '10–19', '20–29', '30–39', '40–48']
    >>> list(classed_scale(np.array([1.0] * 50 + [12])).ticks.values())
    ['0', '1', '2–4', '5–9', '10–12']
    """
    low, high = float(amounts.min(initial=0)), float(amounts.max(initial=0))
    whole = bool((amounts == np.rint(amounts)).all())
    # A class holds its lower limit but not its upper one, so the last must lie above every value.
    top = max(high + 1, low + 2) if whole else high * (1 + 1e-9)
    if low == 0 < high and high > 5 * np.quantile(amounts[amounts > 0], 0.75):
        power = math.ceil(math.log10(top))
        ladder = [float(f"{step}e{p}") for p in range(power - 4, power + 1) for step in (1, 2, 5)]
        ladder = ladder[: np.searchsorted(ladder, top) + 1][-7:]
        edges = [0.0, *(edge for edge in ladder if edge >= 1 or not whole)]
    else:
        locator = MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=3)
        edges = np.asarray(locator.tick_values(low, top)).tolist()
    colors = ScalarMappable(BoundaryNorm(edges, SEQUENTIAL.N), SEQUENTIAL)
    if not whole or high >= 10_000:
        return Scale(colors, _labelled(edges, edges[-1]))
    ticks = {}
    for first, stop in itertools.pairwise(edges):
        ends = (first, max(first, min(stop - 1, high)))
        ticks[(first + stop) / 2] = "–".join(dict.fromkeys(map(number, ends)))
    return Scale(colors, ticks)


def _labelled(ticks: list[float], highest: float) -> dict[float, str]:
    return {tick: number(tick, 4) for tick in ticks if tick <= highest}
