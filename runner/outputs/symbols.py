"""The colour that a map gives each class or group, in the report and in a GIS alike."""

import itertools
from collections.abc import Iterable

from matplotlib.colors import to_hex

from ...routines.model.contract.results import Classes, Map, Markers, Outline, Result, Verdict
from .palette import CATEGORIES, DIVERGING, FAINT, GREY, LAND


def class_colors(mark: Classes, found: Iterable[str]) -> dict[str, str]:
    """Give a colour to each class: a plain one to those `found` with no heat, then the mark's."""
    colors = {}
    for name in [*sorted(set(found) - set(mark.heat)), *mark.heat]:
        plain = LAND if name == Verdict.NOT_SIGNIFICANT else GREY
        colors[name] = to_hex(DIVERGING((heat + 1) / 2)) if (heat := mark.heat.get(name)) else plain
    return colors


def group_colors(chart: Map, result: Result) -> dict[str, str]:
    """Give the first groups a colour each, and the rest the same faint one."""
    names = dict.fromkeys(
        str(name)
        for mark in chart.marks
        if isinstance(mark, Outline | Markers) and mark.color_by
        for name in result.layers[mark.layer].column(mark.color_by)
    )
    return dict(zip(names, itertools.chain(CATEGORIES, itertools.repeat(FAINT)), strict=False))
