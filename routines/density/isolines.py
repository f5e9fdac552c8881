"""Lines and areas at a level of a surface."""

import numpy as np
import shapely

from ..model.arrays import Floats, Objects
from ..model.data.grid import Grid, filled_outside
from ..model.data.polygons import polygonal_part
from ..model.data.study import Study


class Isolines:
    """Interpolates between cell centres, and carries the outermost cells on to the boundary."""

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

    @property
    def total_area(self) -> float:
        return float(self._area.area)

    def lines(self, level: float) -> shapely.Geometry:
        runs = [shapely.LineString(run) for run in self._contours.lines(level) if len(run) > 1]
        parts = shapely.get_parts(shapely.intersection(np.array(runs, dtype=object), self._area))
        return shapely.MultiLineString([part for part in parts if part.length > 0])

    def above(self, level: float) -> Objects:
        """Give each separate area that is higher than a level."""
        found = []
        points, offsets = self._contours.filled(level, np.inf)[:2]
        for ring_points, starts in zip(points, offsets, strict=True):
            shell, *holes = np.split(np.asarray(ring_points), np.asarray(starts)[1:-1])
            if len(shell) >= 4:
                found.append(shapely.Polygon(shell, [hole for hole in holes if len(hole) >= 4]))
        areas = shapely.make_valid(
            np.array(found, dtype=object), method="structure", keep_collapsed=False
        )
        areas = [polygonal_part(area) for area in shapely.intersection(areas, self._area)]
        return np.array([area for area in areas if area.area > 0], dtype=object)
