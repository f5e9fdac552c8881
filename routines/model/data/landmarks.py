"""The names by which an officer finds a position: street corners, and the data's own addresses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats
from .columns import NO_VALUE, categories
from .locations import merge_stacked
from .rows import Layer, Points

REACH_METRES = 300
CROSSING = " & "
# Rows with one label that lie further apart than this share an offence, say, and no address.
_BLOCK_METRES = 1000
# Where a street only changes its name, as from East to West, there is no corner.
_LEAST_SINE = 0.5
# Every address from data.police.uk starts so, and a finding already says "near".
_POLICE_UK_PREFIX = "On or near"


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Named positions."""

    xy: Floats
    names: list[str]

    @classmethod
    def corners(cls, layers: Sequence[Layer], metres_per_unit: float) -> Self | None:
        """Find where two named streets share a vertex, to the metre. A bridge is no corner."""
        if not layers:
            return None
        names = [tidy_name(n) for lines in layers for n in lines.names() or [""] * len(lines)]
        streets, street_of_row = np.unique(np.array(names, dtype=object), return_inverse=True)
        named = np.flatnonzero(streets[street_of_row] != "")
        shapes = np.concatenate([lines.geometry for lines in layers])[named]
        parts, row = shapely.get_parts(shapes, return_index=True)
        xy, part = shapely.get_coordinates(parts, return_index=True)
        sides = np.flatnonzero((np.diff(part) == 0) & np.diff(xy, axis=0).any(axis=1))
        east, north = (xy[sides + 1] - xy[sides]).T
        ends = xy[np.r_[sides, sides + 1]]
        vertices = merge_stacked(np.rint(ends * metres_per_unit), np.ones(len(ends)))
        arms = pd.DataFrame(
            {
                "vertex": vertices.of_event,
                "street": np.tile(street_of_row[named[row[part[sides]]]], 2),
                "angle": np.tile(np.arctan2(north, east), 2),
            }
        )
        pairs = arms.merge(arms, on="vertex", suffixes=("", "_other"))
        across = np.abs(np.sin(pairs["angle"] - pairs["angle_other"])) > _LEAST_SINE
        pairs = pairs[across & (pairs["street"] < pairs["street_other"])]
        pairs = pairs.sort_values(["vertex", "street", "street_other"]).drop_duplicates("vertex")
        if not len(pairs):
            return None
        both = zip(streets[pairs["street"]], streets[pairs["street_other"]], strict=True)
        return cls(vertices.xy[pairs["vertex"]] / metres_per_unit, list(map(CROSSING.join, both)))

    @classmethod
    def addresses(cls, events: Points, metres_per_unit: float) -> Self | None:
        """Give each location its commonest label, if labels go with places as addresses do."""
        if events.label is None or events.shapes is not None:
            return None
        codes, labels = categories(events.column(events.label))
        labels = [tidy_name(label.removeprefix(_POLICE_UK_PREFIX)) for label in labels]
        named = np.array([bool(label) for label in labels], dtype=bool)[codes]
        places = merge_stacked(events.xy[named], np.ones(int(named.sum())))
        rows = pd.DataFrame({"place": places.of_event, "label": codes[named]})
        pairs = rows.groupby(["place", "label"], as_index=False).size()
        positions = pd.DataFrame(places.xy[pairs["place"]]).groupby(pairs["label"].to_numpy())
        spread = (positions.transform("max") - positions.transform("min")).max(axis=1)
        compact = pairs[spread * metres_per_unit <= _BLOCK_METRES]
        # Case numbers differ at one location, and offences lie all over town.
        agreeing, stacked = len(rows) - len(pairs), len(rows) - len(places.xy)
        if 2 * agreeing < stacked or 2 * compact["size"].sum() <= len(rows):
            return None
        if pairs["label"].nunique() == len(rows):
            return None
        best = compact.sort_values(["place", "size"], ascending=[True, False], kind="stable")
        best = best.drop_duplicates("place")
        return cls(places.xy[best["place"]], [labels[code] for code in best["label"]])

    def nearest(self, xy: Floats, reach: Floats | float) -> list[str]:
        """Name the landmark nearest to each position, or give "" if none is in reach."""
        from scipy.spatial import KDTree  # Slow to import.

        known = np.isfinite(xy).all(axis=1)
        away, found = np.full(len(xy), np.inf), np.zeros(len(xy), dtype=np.int64)
        away[known], found[known] = KDTree(self.xy).query(xy[known])
        names = [*self.names, ""]
        return [names[row] for row in np.where(away <= reach, found, -1).tolist()]


# Weak keys, so that a large input is not kept in memory for the sake of its addresses.
_ADDRESSES: WeakKeyDictionary[Points, dict[float, Landmarks | None]] = WeakKeyDictionary()


def cached_addresses(events: Points, metres_per_unit: float) -> Landmarks | None:
    """Give `Landmarks.addresses`, which is worked out once for each set of events."""
    known = _ADDRESSES.setdefault(events, {})
    if metres_per_unit not in known:
        known[metres_per_unit] = Landmarks.addresses(events, metres_per_unit)
    return known[metres_per_unit]


def tidy_name(name: str) -> str:
    """Collapse the spaces in a name, and make one such as "N/A" empty."""
    return "" if name.strip().lower() in NO_VALUE else " ".join(name.split())
