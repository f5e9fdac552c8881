"""Colour scales and the labels of their legends."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, Normalize, PowerNorm
from matplotlib.ticker import MaxNLocator

from ....routines.model.arrays import Floats
from ....routines.model.grid import round_size
from ....routines.model.phrases import number
from .style import DIVERGING, SEQUENTIAL, shortened


@dataclass(frozen=True)
class Scale:
    colors: ScalarMappable
    ticks: dict[float, str]
    clipped: tuple[bool, bool] = (False, False)


def with_grey(title: str, withheld: bool, unknown: bool = False) -> str:
    """Add to a legend's title what grey stands for, if anything is grey."""
    meanings = ["withheld"] * withheld + ["unknown"] * unknown
    return f"{title} (grey: {' or '.join(meanings)})" if meanings else title


def add_colorbar(axes: Axes, scale: Scale, title: str) -> None:
    ends = {(False, False): "neither", (True, False): "min", (False, True): "max"}.get(
        scale.clipped, "both"
    )
    bar = Colorbar(axes, scale.colors, orientation="horizontal", extend=ends)  # type: ignore[arg-type]
    bar.ax.set_xticks(list(scale.ticks), list(scale.ticks.values()))
    bar.ax.minorticks_off()
    bar.ax.set_title(shortened(title, 60), loc="left", fontsize=9 if len(title) < 45 else 7.5)
    bar.ax.tick_params(labelsize=8, length=2)


def diverging_scale(values: Floats, centre: float, logs: bool) -> Scale:
    """Reach equally far to each side. With `logs`, the legend shows what they are the logs of.

    >>> list(diverging_scale(np.log([0.5, 1, 3.5, 4]), 0, logs=True).ticks.values())
    ['0.25', '0.5', '1', '2', '4']
    """
    offsets = values - centre
    if logs:
        # Where events are absent the ratio falls without end; the scale serves the high side.
        highest = float(np.quantile(offsets, 0.995)) if len(offsets) else 0.0
        reach = next((f for f in (1.5, 2.25, 4, 9) if highest <= math.log(f) + 1e-9), 16)
        half = math.log(reach)
    else:
        half = float(np.abs(offsets).max(initial=0)) or 1.0
        half = (
            min(half, 3 * float(np.quantile(np.abs(offsets), 0.99)) or half)
            if len(offsets)
            else half
        )
    places = [centre + half * share for share in (-1, -0.5, 0, 0.5, 1)]
    ticks = {
        at: number(math.exp(at) if logs else at, 2 if logs or not centre else 3) for at in places
    }
    clipped = bool((offsets < -half).any()), bool((offsets > half).any())
    return Scale(ScalarMappable(Normalize(places[0], places[-1]), DIVERGING), ticks, clipped)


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
