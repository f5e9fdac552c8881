"""The view of a map: its study area, language, zoom and context."""

from dataclasses import dataclass

import shapely

from ....routines.model.arrays import Bounds
from ....routines.model.data.study import Study
from ....routines.model.text.messages import ENGLISH, Language
from .context import NO_CONTEXT, NO_FEATURES, Context, Features

_MARGIN = 0.08
# A close-up shows at least so much around its place, which takes in the next corners.
_SURROUNDINGS_METRES = 150


@dataclass(frozen=True, eq=False)
class MapView:
    """The study area in a language. With a `focus`, the map is zoomed to that polygon.

    A close-up takes in the shape `close_up` too. It has a locator, and nothing in it is faded.
    Its `addresses` are written beside their points.
    """

    study: Study
    language: Language = ENGLISH
    focus: shapely.Geometry | None = None
    context: Context = NO_CONTEXT
    close_up: shapely.Geometry | None = None
    addresses: Features = NO_FEATURES

    def bounds(self, whole: Bounds) -> Bounds:
        """Give the focus with a margin, or else `whole`."""
        if self.focus is None:
            return whole
        west, south, east, north = (self.close_up or self.focus).bounds
        pad = max(_MARGIN * max(east - west, north - south), self.study.grid.cell_size / 2)
        if self.close_up:
            pad = max(pad, _SURROUNDINGS_METRES / self.study.metres_per_unit)
        return west - pad, south - pad, east + pad, north + pad
