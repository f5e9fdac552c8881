"""Turning a figure into pixels, with each text measured and set only once in a process."""

import functools
import math
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from numpy.typing import NDArray

from .style import DOTS_PER_INCH, WIDTH_INCHES

# The picture of a text takes some 15 kB.
_MOST_TEXTS, _MOST_PICTURES = 4096, 1024


class Renderer(RendererAgg):
    """With no size, it serves for measuring."""

    def __init__(self, width: int = 1, height: int = 1) -> None:
        super().__init__(width, height, DOTS_PER_INCH)  # type: ignore[no-untyped-call]

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: object
    ) -> tuple[float, float, float]:
        return _measured(s, prop.copy())

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: object = False,
        mtext: Text | None = None,
    ) -> None:
        if angle:
            super().draw_text(gc, x, y, s, prop, angle)  # type: ignore[no-untyped-call]
            return
        pixels, left, below = _picture(s, prop.copy(), gc.get_rgb())
        self.draw_image(gc, round(x) - left, round(self.height - y) - below, pixels)


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH_INCHES, height), dpi=DOTS_PER_INCH, frameon=False)


def pixels_of(figure: Figure) -> NDArray[np.uint8]:
    renderer = Renderer(*map(int, figure.bbox.size))
    pixels = np.asarray(renderer.buffer_rgba())  # type: ignore[no-untyped-call]
    pixels.fill(255)
    figure.draw(renderer)
    return pixels


def text_size(text: str, points: float) -> tuple[float, float]:
    """Give the width and the height of plain text, in inches."""
    font, lines = FontProperties(size=points), text.split("\n")
    width = max(_measured(line, font)[0] for line in lines)
    return width / DOTS_PER_INCH, (1.2 * len(lines) - 0.2) * points / 72


@functools.lru_cache(maxsize=_MOST_TEXTS)
def _measured(text: str, font: FontProperties) -> tuple[float, float, float]:
    plain: Any = RendererAgg(1, 1, DOTS_PER_INCH)  # type: ignore[no-untyped-call]
    width, height, descent = plain.get_text_width_height_descent(text, font, False)
    return width, height, descent


@functools.lru_cache(maxsize=_MOST_PICTURES)
def _picture(
    text: str, font: FontProperties, color: tuple[float, float, float, float]
) -> tuple[NDArray[np.uint8], int, int]:
    """Give a text's pixels, bottom row first, and how many lie left of and below its start."""
    width, height, descent = map(math.ceil, _measured(text, font))
    # A letter can start well after its place, or before it.
    side = math.ceil(font.get_size_in_points() * DOTS_PER_INCH / 72)
    plain: Any = RendererAgg(width + 2 * side, height + 4, DOTS_PER_INCH)  # type: ignore[no-untyped-call]
    pen = plain.new_gc()
    pen.set_foreground(color)
    plain.draw_text(pen, side, height + 2 - descent, text, font, 0)
    return np.asarray(plain.buffer_rgba())[::-1].copy(), side, descent + 2
