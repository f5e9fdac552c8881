"""The streets and landmarks by which a reader finds a place on a map."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ....routines.model.arrays import Floats, Objects
from ....routines.model.columns import NO_VALUE
from ....routines.model.data import Layer, Shape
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
    streets: tuple[str, str]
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
        lines, reach = self._segments, _JUNCTION_METRES / self.metres_per_unit
        boxes = shapely.bounds(lines.geometry).reshape(-1, 4)
        near = np.flatnonzero(((boxes[:, :2] <= xy + reach) & (boxes[:, 2:] >= xy - reach)).all(1))
        parts, rows = shapely.get_parts(lines.geometry[near], return_index=True)
        vertices, part = shapely.get_coordinates(parts, return_index=True)
        sides = np.flatnonzero((np.diff(part) == 0) & np.diff(vertices, axis=0).any(axis=1))
        east, north = (vertices[sides + 1] - vertices[sides]).T
        x, y = np.rint((vertices[np.r_[sides, sides + 1]] - xy) * self.metres_per_unit).T
        names = [lines.names[row] for row in near[rows[part[sides]]]]
        arms = pd.DataFrame({"away": np.hypot(x, y), "x": x, "y": y, "name": names * 2})
        arms["angle"] = np.tile(np.arctan2(north, east), 2)
        arms = arms[(arms["name"] != "") & (arms["away"] <= _JUNCTION_METRES)]
        pairs = arms.merge(arms, on=["away", "x", "y"], suffixes=("", "_other"))
        # Where a street only changes its name, as from East to West, there is no corner.
        across = np.abs(np.sin(pairs["angle"] - pairs["angle_other"])) > 0.5
        pairs = pairs[across & (pairs["name"] < pairs["name_other"])]
        pairs = pairs.sort_values(["away", "name", "name_other"])
        own = (pairs[["name", "name_other"]] == " ".join(street.split())).any(axis=1)
        pairs = pairs[own] if own.any() else pairs
        if not len(pairs):
            return None
        nearest = pairs.iloc[0]
        return Corner((nearest["name"], nearest["name_other"]), float(nearest["away"]))

    @cached_property
    def _segments(self) -> Features:
        return self._all("lines")

    def _all(self, shape: Shape) -> Features:
        layers = [layer for layer in self.layers if layer.shape == shape]
        names = [name for layer in layers for name in layer.names() or [""] * len(layer)]
        return Features(
            np.concatenate([np.empty(0, dtype=object), *(layer.geometry for layer in layers)]),
            ["" if name.lower() in NO_VALUE else " ".join(name.split()) for name in names],
        )


NO_CONTEXT = Context()
