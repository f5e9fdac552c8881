"""Names on a map, with a white edge that keeps them legible on any colour."""

import functools
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from .renderer import Renderer

_MOST_NAMES = 1024


class Haloed(Text):
    """The `halo` is a width in points."""

    def __init__(self, x: float, y: float, text: str, halo: float, **style: Any) -> None:
        super().__init__(x, y, text, ha="center", va="center", **style)
        self._halo = halo

    def draw(self, renderer: RendererBase) -> None:
        super().draw(_HaloRenderer(renderer, self._halo))


@functools.lru_cache(maxsize=_MOST_NAMES)
def width_in_points(line: str, font: FontProperties) -> float:
    """Never change the font afterwards."""
    return float(text_to_path.get_text_width_height_descent(line, font, False)[0])


class _HaloRenderer(Renderer):
    """It draws the outlines of letters on another renderer."""

    def __init__(self, target: RendererBase, halo: float) -> None:
        super().__init__()
        self._target, self._halo = target, halo

    def flipy(self) -> bool:
        return False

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
        letters, ink = _outline(s, prop.copy()), gc.get_rgb()
        place = Affine2D().scale(self.dpi / 72).rotate_deg(angle).translate(x, y)
        pen = self.new_gc()
        pen.set_foreground("white")
        for width in (self._halo, 0):
            pen.set_linewidth(width)
            self._target.draw_path(pen, letters, place, ink)


@functools.lru_cache(maxsize=_MOST_NAMES)
def _outline(line: str, font: FontProperties) -> Path:
    vertices, codes = text_to_path.get_text_path(font, line)
    scale = font.get_size_in_points() / text_to_path.FONT_SCALE
    return Path(np.reshape(vertices, (-1, 2)) * scale, codes)
