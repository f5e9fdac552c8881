"""The colours of figures and GIS styles. Any kind of colour blindness can tell them apart."""

import matplotlib
from matplotlib.colors import LinearSegmentedColormap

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
