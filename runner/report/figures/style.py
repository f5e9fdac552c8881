"""The look of every figure."""

from ...outputs.palette import INK

WIDTH_INCHES = 7.5
DOTS_PER_INCH = 160
POINTS = 9
SETTINGS = {
    "font.family": "DejaVu Sans",
    "font.size": POINTS,
    "text.color": INK,
    "text.parse_math": False,
    # With a fixed place for titles, matplotlib measures no ticks to find one.
    "axes.titley": 1,
    "legend.frameon": False,
}
