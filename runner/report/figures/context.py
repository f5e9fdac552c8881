"""The streets and landmarks by which a reader finds a place on a map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ....routines.model.arrays import Objects
from ....routines.model.data.landmarks import tidy_name
from ....routines.model.data.rows import Layer, Shape
from .strokes import strokes_of

_SNAP_METRES = 0.5


@dataclass(frozen=True, eq=False)
class Features:
    """Shapes of one kind with their names, which may be empty. The most important come first."""

    geometry: Objects
    names: list[str]


NO_FEATURES = Features(np.empty(0, dtype=object), [])


@dataclass(frozen=True, eq=False)
class Context:
    """The layers of `report.context`. A run whose figures are all cached prepares none of them."""

    layers: tuple[Layer, ...] = ()
    metres_per_unit: float = 1

    @cached_property
    def streets(self) -> Features:
        """The lines joined into strokes, the longest first."""
        lines = self._features("lines")
        snap = _SNAP_METRES / self.metres_per_unit
        return Features(*strokes_of(lines.geometry, lines.names, snap))

    @cached_property
    def areas(self) -> Features:
        """The polygons, the largest first."""
        areas = self._features("polygons")
        order = np.argsort(-shapely.area(areas.geometry), kind="stable")
        return Features(areas.geometry[order], [areas.names[row] for row in order])

    @cached_property
    def places(self) -> Features:
        return self._features("points")

    def _features(self, shape: Shape) -> Features:
        """Gather the rows of all the layers of one shape."""
        layers = [layer for layer in self.layers if layer.shape == shape]
        names = [name for layer in layers for name in layer.names() or [""] * len(layer)]
        return Features(
            np.concatenate([np.empty(0, dtype=object), *(layer.geometry for layer in layers)]),
            list(map(tidy_name, names)),
        )


NO_CONTEXT = Context()
