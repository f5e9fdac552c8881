"""A block of coloured cells. matplotlib's own images take ten times as long to enlarge."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.transforms import Bbox
from numpy.typing import NDArray
from PIL import Image

from ....routines.model.arrays import Bounds


class Cells(Artist):
    """RGBA colours, with the first row at the top, that fill `bounds`. Axes cut them off."""

    zorder = 1

    def __init__(self, colors: NDArray[np.uint8], bounds: Bounds) -> None:
        super().__init__()
        self._colors, self._bounds = colors, bounds

    def draw(self, renderer: RendererBase) -> None:
        whole = Bbox(self.get_transform().transform(np.reshape(self._bounds, (2, 2))))
        if (seen := Bbox.intersection(whole, self.get_clip_box() or whole)) is None:
            return
        low, high = np.rint(seen.get_points()).astype(int)
        if (high <= low).any():
            return
        picture = Image.fromarray(self._colors[::-1])
        per_pixel = np.array(picture.size) / whole.size
        part = np.clip((np.array([low, high]) - whole.min) * per_pixel, 0, picture.size)
        # Cells that are smaller than a pixel are averaged, so that none is lost.
        way = Image.Resampling.BOX if per_pixel.max() > 1 else Image.Resampling.NEAREST
        pixels = np.array(picture.resize(tuple(high - low), way, (*part[0], *part[1])))
        renderer.draw_image(renderer.new_gc(), low[0], low[1], pixels)
