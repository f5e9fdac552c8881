"""The look of every figure."""

from typing import Any

from ...outputs.palette import FAINT, INK

WIDTH_INCHES = 7.5
DOTS_PER_INCH = 160
SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "text.hinting": "no_hinting",
    "text.parse_math": False,
    # With a fixed place for titles, matplotlib measures no ticks to find one.
    "axes.titley": 1,
    "axes.axisbelow": True,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "xtick.color": INK,
    "ytick.color": INK,
    "legend.frameon": False,
}
