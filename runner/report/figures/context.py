"""The streets and landmarks by which a reader finds a place on a map."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ....routines.model.arrays import Floats, Objects
from ....routines.model.data.landmarks import CROSSING, Landmarks, tidy_name
from ....routines.model.data.rows import Layer, Shape
from .strokes import strokes_of

_SNAP_METRES = 0.5
_JUNCTION_METRES = 1000


@dataclass(frozen=True, eq=False)
class Features:
    """Shapes of one kind with their names, which may be empty. The most telling come first."""

    geometry: Objects
    names: list[str]


NO_FEATURES = Features(np.empty(0, dtype=object), [])


class Corner(NamedTuple):
    name: str
    metres: float


@dataclass(frozen=True, eq=False)
class Context:
    """The layers of `report.context`. A run whose figures are all cached prepares none of them."""

    layers: tuple[Layer, ...] = ()
    metres_per_unit: float = 1

    @cached_property
    def streets(self) -> Features:
        lines = self._segments
        snap = _SNAP_METRES / self.metres_per_unit
        return Features(*strokes_of(lines.geometry, lines.names, snap))

    @cached_property
    def areas(self) -> Features:
        areas = self._all("polygons")
        order = np.argsort(-shapely.area(areas.geometry), kind="stable")
        return Features(areas.geometry[order], [areas.names[row] for row in order])

    @cached_property
    def places(self) -> Features:
        return self._all("points")

    def corner(self, xy: Floats, street: str = "") -> Corner | None:
        """Name the nearest junction of two named streets, if one is near. A bridge is none.

        One on `street` goes before any other, which could be a block away.
        """
        if (corners := self._corners) is None:
            return None
        away = np.hypot(*(corners.xy - xy).T) * self.metres_per_unit
        near = np.flatnonzero(away <= _JUNCTION_METRES).tolist()
        own = [row for row in near if tidy_name(street) in corners.names[row].split(CROSSING)]
        nearest = min(own or near, key=away.__getitem__, default=None)
        return None if nearest is None else Corner(corners.names[nearest], float(away[nearest]))

    @cached_property
    def _corners(self) -> Landmarks | None:
        lines = [layer for layer in self.layers if layer.shape == "lines"]
        return Landmarks.corners(lines, self.metres_per_unit)

    @cached_property
    def _segments(self) -> Features:
        return self._all("lines")

    def _all(self, shape: Shape) -> Features:
        layers = [layer for layer in self.layers if layer.shape == shape]
        names = [name for layer in layers for name in layer.names() or [""] * len(layer)]
        return Features(
            np.concatenate([np.empty(0, dtype=object), *(layer.geometry for layer in layers)]),
            list(map(tidy_name, names)),
        )


NO_CONTEXT = Context()
