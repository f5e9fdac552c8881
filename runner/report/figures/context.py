"""The streets and landmarks by which a reader finds a place on a map."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ....routines.model.arrays import Floats, Integers, Objects
from ....routines.model.data.landmarks import tidy_name
from ....routines.model.data.rows import Layer, Shape

# The cosine of the sharpest turn that a stroke takes, with a name to go by and without.
_NAMED_TURN, _UNNAMED_TURN = 0.3, 0.85
_MOST_AT_A_JUNCTION = 8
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
        geometry = np.concatenate([NO_FEATURES.geometry, *(layer.geometry for layer in layers)])
        return Features(geometry, list(map(tidy_name, names)))


NO_CONTEXT = Context()


def strokes_of(lines: Objects, names: Sequence[str], snap: float) -> tuple[Objects, list[str]]:
    """Join segments into strokes, the lines that a pen would draw without lifting, and name them.

    The longest come first: they are mostly main roads, so length ranks streets that come with no
    class or name. Ends are rounded to `snap` to meet.
    """
    parts, rows = shapely.get_parts(shapely.remove_repeated_points(lines), return_index=True)
    real = shapely.length(parts) > 0
    parts, rows = parts[real], rows[real]
    if not len(parts):
        return parts, []
    xy, counts = shapely.get_coordinates(parts), shapely.get_num_coordinates(parts)
    last = np.cumsum(counts) - 1
    first = last - counts + 1
    # Part i has the ends 2i and 2i + 1.
    ends, inward = np.column_stack([first, last]).ravel(), np.tile([1, -1], len(parts))
    heading = xy[ends + inward] - xy[ends]
    heading /= np.hypot(*heading.T)[:, None]
    end_names = np.array(names, dtype=object)[rows].repeat(2)
    chains = list(_chains(_pair_ends(np.rint(xy[ends] / snap), heading, end_names)))
    entered = [end for chain in chains for end in chain]
    vertices = [np.arange(ends[end], ends[end ^ 1] + inward[end], inward[end]) for end in entered]
    owners = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    vertex_owners = owners.repeat([len(part) for part in vertices])
    strokes = shapely.linestrings(xy[np.concatenate(vertices)], indices=vertex_owners)
    order = np.argsort(-shapely.length(strokes), kind="stable")
    return shapely.simplify(strokes[order], snap), [end_names[chains[n][0]] for n in order]


def _pair_ends(places: Floats, heading: Floats, names: Objects) -> list[int]:
    """Pair each end with the one of its name that goes on straightest, or with −1."""
    codes: Integers = pd.factorize(names)[0]
    keys = np.column_stack([places, codes])
    order = np.lexsort(keys.T)
    lags = range(1, _MOST_AT_A_JUNCTION)
    pairs = np.concatenate([np.column_stack([order[:-lag], order[lag:]]) for lag in lags])
    one, other = pairs[(keys[pairs[:, 0]] == keys[pairs[:, 1]]).all(axis=1)].T
    straight = -(heading[one] * heading[other]).sum(axis=1)
    ranked = np.argsort(-straight, kind="stable")
    ranked = ranked[(straight > np.where(names[one] == "", _UNNAMED_TURN, _NAMED_TURN))[ranked]]
    partners = [-1] * len(places)
    for a, b in zip(one[ranked].tolist(), other[ranked].tolist(), strict=True):
        if partners[a] < 0 and partners[b] < 0:
            partners[a], partners[b] = b, a
    return partners


def _chains(partners: list[int]) -> Iterator[list[int]]:
    """Yield the ends by which each stroke enters its parts. Rings go last."""
    seen = [False] * (len(partners) // 2)
    loose = [end for end, partner in enumerate(partners) if partner < 0]
    for start in [*loose, *range(0, len(partners), 2)]:
        chain, end = [], start
        while end >= 0 and not seen[end // 2]:
            seen[end // 2] = True
            chain.append(end)
            end = partners[end ^ 1]
        if chain:
            yield chain
