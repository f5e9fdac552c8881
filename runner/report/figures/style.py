"""The look of every figure."""

from ...outputs.palette import FAINT, INK

WIDTH_INCHES = 7.5
DOTS_PER_INCH = 160
POINTS = 9
SETTINGS = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "xtick.color": INK,
    "ytick.color": INK,
    "legend.frameon": False,
}
