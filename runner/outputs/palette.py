"""The colours of figures and GIS styles. Any kind of colour blindness can tell them apart."""

import itertools
from collections.abc import Iterable

import matplotlib
from matplotlib.colors import LinearSegmentedColormap, to_hex

from ...routines.model.contract.results import Classes, Map, Markers, Outline, Result, Verdict

INK = "#1f2933"
MUTED = "#616e7c"
FAINT = "#9aa5b1"
LAND = "#f3f4f6"
STREET = "#52606d"
LANDMARK = "#2f6b4f"
LANDMARK_FILL = "#dfeadf"
ACCENT = "#1b5a96"
# Okabe and Ito's palette, without its yellow, which is lost on white.
CATEGORIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# ColorBrewer's yellow-orange-brown darkens steadily, so it also survives a grey printer.
SEQUENTIAL = LinearSegmentedColormap.from_list(
    "heat", ["#fffff2", *matplotlib.colormaps["YlOrBr"]([step / 8 for step in range(1, 9)])]
)
# Without the palest colours, in which a thin line would be lost.
SEQUENTIAL_LINES = LinearSegmentedColormap.from_list(
    "streets", SEQUENTIAL([step / 8 for step in range(3, 9)])
)

# ColorBrewer's blue and red, equally dark at both ends.
DIVERGING = LinearSegmentedColormap.from_list(
    "change", matplotlib.colormaps["RdBu_r"]([step / 10 for step in range(1, 10)])
)
# For a zone or cell that has no value.
GREY = "#b8bec5"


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
