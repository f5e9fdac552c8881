"""Colour scales and the labels of their legends."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize, PowerNorm, to_hex
from matplotlib.ticker import MaxNLocator

from ...routines.model.arrays import Floats
from ...routines.model.contract.results import Surface
from ...routines.model.data.grid import round_size
from ...routines.model.data.rows import Shape
from ...routines.model.data.study import Study
from ...routines.model.text.arguments import Number, Unit
from ...routines.model.text.messages import ENGLISH, Language, say
from .palette import DIVERGING, SEQUENTIAL, SEQUENTIAL_LINES


@dataclass(frozen=True)
class Scale:
    """A colour scale. `ticks` and `classes` give the number or range to print at each.

    `clipped` says whether any value lies below it, and whether any lies above it.
    """

    colors: ScalarMappable
    ticks: dict[float, tuple[Number, ...]]
    clipped: tuple[bool, bool] = (False, False)
    classes: dict[tuple[float, float], tuple[Number, ...]] = field(default_factory=dict)

    def labels(self, language: Language = ENGLISH) -> dict[float, str]:
        return {at: range_text(ends, language) for at, ends in self.ticks.items()}

    def color_at(self, value: float) -> str:
        return to_hex(self.colors.to_rgba(np.array([value]))[0])

    def swatches(self, language: Language = ENGLISH) -> list[tuple[str, str]]:
        """Give each class's colour and range."""
        return [
            (self.color_at((first + stop) / 2), range_text(ends, language))
            for (first, stop), ends in self.classes.items()
        ]


@dataclass(frozen=True, eq=False)
class ColoredSurface:
    """A surface's values as they are coloured. `title` is `name` with what grey means."""

    values: Floats
    scale: Scale
    name: str
    title: str

    @classmethod
    def of(cls, surface: Surface, study: Study) -> Self:
        """Choose a surface's scale: diverging if it has a centre, and of logs if it has ratios."""
        values, centre = surface.values, surface.center
        name = say("{unit!c}", unit=Unit(surface.logs or surface.unit))
        if centre is not None and surface.ratios:
            values, centre = np.log(np.maximum(values, centre * 1e-6)), math.log(centre)
        known = values[np.isfinite(values)]
        if centre is None:
            scale = smooth_scale(known)
        else:
            scale = diverging_scale(known, centre, logs=surface.ratios or bool(surface.logs))
        if not (np.isnan(values) & study.inside).any():
            return cls(values, scale, name, name)
        if surface.withheld:
            return cls(values, scale, name, say("{title} (grey: withheld)", title=name))
        return cls(values, scale, name, say("{title} (grey: none)", title=name))


def range_text(ends: tuple[Number, ...], language: Language) -> str:
    """Write one number, or two as a range, with a true minus sign."""
    texts = dict.fromkeys(language.argument(end).replace("-", "−") for end in ends)
    return (" – " if ends[0].amount < 0 else "–").join(texts)


def diverging_scale(values: Floats, centre: float, logs: bool) -> Scale:
    """Give a scale that is symmetric about `centre`. With `logs`, its labels are the antilogs.

    >>> list(diverging_scale(np.log([0.5, 1, 3.5, 4]), 0, logs=True).labels().values())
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
        if len(offsets) and (usual := float(np.quantile(np.abs(offsets), 0.99))):
            half = min(half, 3 * usual)  # A few outliers must not bleach the rest.
    places = [centre + half * share for share in (-1, -0.5, 0, 0.5, 1)]
    digits = 2 if logs or not centre else 3
    ticks: dict[float, tuple[Number, ...]] = {
        at: (Number(math.exp(at) if logs else at, digits=digits),) for at in places
    }
    clipped = bool((offsets < -half).any()), bool((offsets > half).any())
    return Scale(ScalarMappable(Normalize(places[0], places[-1]), DIVERGING), ticks, clipped)


def smooth_scale(values: Floats) -> Scale:
    """Give a continuous scale that includes 0: linear, or by square root if a peak towers."""
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    high = high if high > low else low + 1
    if low == 0 and len(values) and high > 6 * np.quantile(values, 0.9):
        # One towering peak would bleach every other hot spot, so the colours follow the root.
        ticks = [0.0, *(round_size(high * share**2) for share in (0.2, 0.4, 0.6, 0.85))]
        # The labels of 200 and 250 would touch.
        ticks = [0.0, *(b for a, b in itertools.pairwise(ticks) if b > 1.3 * a)]
        colors = ScalarMappable(PowerNorm(0.5, low, high), SEQUENTIAL)
        return Scale(colors, _ticks_up_to(ticks, high))
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)).tolist()
    ticks = [tick for tick in ticks if tick >= low]
    return Scale(ScalarMappable(Normalize(low, high), SEQUENTIAL), _ticks_up_to(ticks, high))


def classed_scale(amounts: Floats, shape: Shape = "polygons") -> Scale:
    """Give a scale of round classes: even ones, or 1-2-5 steps if the values are very skewed.

    >>> list(classed_scale(np.array([0.0, 3, 21, 48])).labels().values())
    ['0–9', '10–19', '20–29', '30–39', '40–48']
    >>> list(classed_scale(np.array([1.0] * 50 + [12])).labels().values())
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
    if shape == "lines" and len(amounts):
        # Only the hottest streets are drawn, so the classes below them would waste colours.
        edges = edges[max(int(np.searchsorted(edges[:-1], amounts.min(), "right")) - 1, 0) :]
    ramp = SEQUENTIAL_LINES if shape == "lines" else SEQUENTIAL
    colors = ScalarMappable(BoundaryNorm(edges, ramp.N), ramp)
    classes: dict[tuple[float, float], tuple[Number, ...]] = {}
    for first, stop in itertools.pairwise(edges):
        last = max(first, min(stop - 1, high)) if whole else stop
        classes[first, stop] = (Number(first, digits=4), Number(last, digits=4))
    ticks = {(first + stop) / 2: ends for (first, stop), ends in classes.items()}
    if not whole or high >= 10_000:
        ticks = _ticks_up_to(edges, edges[-1])
    return Scale(colors, ticks, classes=classes)


def _ticks_up_to(ticks: list[float], highest: float) -> dict[float, tuple[Number, ...]]:
    return {tick: (Number(tick, digits=4),) for tick in ticks if tick <= highest}
