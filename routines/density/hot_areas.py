"""The isolines of a surface, and the areas above a level ranked by the events in them."""

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Floats, Objects
from ..model.contract.results import SHARE, Table
from ..model.data.grid import Grid, filled_outside
from ..model.data.locations import sum_by
from ..model.data.polygons import inner_points, polygonal_part, zone_of
from ..model.data.rows import Layer, Points
from ..model.data.study import Study
from ..model.text.arguments import Unit
from ..model.text.messages import say


class Isolines:
    """A surface's contours, interpolated between cell centres and carried on to the boundary."""

    def __init__(self, values: Floats, grid: Grid, study: Study) -> None:
        import contourpy  # Slow to import, and a cached run never needs it.

        self._area = shapely.box(*grid.bounds)
        if study.boundary is not None:
            self._area = polygonal_part(shapely.intersection(study.outline, self._area))
        padded = np.pad(values, 1, constant_values=np.nan)
        # A blank inside the study area stays a blank; only the outside takes its nearest value.
        extended = np.ma.masked_invalid(filled_outside(padded, np.pad(study.inside, 1))[::-1])
        x = np.r_[grid.x[0] - grid.cell_size, grid.x, grid.x[-1] + grid.cell_size]
        y = np.r_[grid.y[-1] - grid.cell_size, grid.y[::-1], grid.y[0] + grid.cell_size]
        self._contours = contourpy.contour_generator(
            x, y, extended, line_type="Separate", fill_type="OuterOffset"
        )

    def area_share(self, areas: Objects) -> float:
        return float(shapely.area(areas).sum()) / float(self._area.area)

    def layer(self, levels: list[float]) -> Layer:
        """Give a line for each level that the surface crosses."""
        lines = {level: line for level in levels if not (line := self._line(level)).is_empty}
        table = pd.DataFrame({"value": np.array(list(lines), dtype=float)})
        geometry = np.array(list(lines.values()), dtype=object)
        return Layer(geometry=geometry, table=table, shape="lines")

    def _line(self, level: float) -> shapely.Geometry:
        runs = [shapely.LineString(run) for run in self._contours.lines(level) if len(run) > 1]
        parts = shapely.get_parts(shapely.intersection(np.array(runs, dtype=object), self._area))
        return shapely.MultiLineString([part for part in parts if part.length > 0])

    def above(self, level: float) -> Objects:
        """Give each separate area that is higher than a level."""
        found = []
        points, offsets, *_ = self._contours.filled(level, np.inf)
        for ring_points, starts in zip(points, offsets, strict=True):
            shell, *holes = np.split(np.asarray(ring_points), np.asarray(starts)[1:-1])
            if len(shell) >= 4:
                found.append(shapely.Polygon(shell, [hole for hole in holes if len(hole) >= 4]))
        polygons = np.array(found, dtype=object)
        areas = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
        areas = [polygonal_part(area) for area in shapely.intersection(areas, self._area)]
        return np.array([area for area in areas if area.area > 0], dtype=object)


def hot_areas(shapes: Objects, points: Points, weights: Floats, study: Study) -> Layer:
    """Count and name the events in each shape, and rank the shapes by their weight."""
    zone = zone_of(shapes, points.xy)
    inside = zone >= 0
    totals = sum_by(zone[inside], weights[inside], len(shapes))
    middles = inner_points(shapes)
    areas = shapely.area(shapes) * study.area_scale
    counts = np.bincount(zone[inside], minlength=len(shapes))
    shares = totals / (float(np.sort(weights).sum()) or 1.0)
    frame = pd.DataFrame({"count": counts, "weight": totals, "share": shares, "area": areas})
    frame["density"] = totals / areas
    if (places := study.place_names(middles)) is not None:
        frame["place"] = pd.Series(places, dtype="str")
    if (near := study.landmarks_near(middles, points)) is not None:
        frame["near"] = pd.Series(near, dtype="str")
    order = np.lexsort((middles[:, 1], middles[:, 0], -totals))
    frame = frame.iloc[order].reset_index(drop=True)
    frame.insert(0, "rank", np.arange(1, len(frame) + 1))
    return Layer(geometry=shapes[order], table=frame)


def area_table(areas: Layer, study: Study) -> Table:
    square = Unit(study.area_units)
    headings: dict[str, str] = {
        "rank": say("Rank"),
        "near": say("Near"),
        "place": say("Around"),
        "count": say("Events"),
        "share": say("Share"),
        "area": say("Area ({unit})", unit=square),
        "density": say("Per {unit}", unit=square),
    }
    per_area = f"events/{study.area_units}"
    units = {"count": "events", "share": SHARE, "area": study.area_units, "density": per_area}
    shown = {name: heading for name, heading in headings.items() if name in areas.table}
    return Table(areas.table.reset_index(drop=True), say("Hot areas"), units, shown)
