"""Narrowing the study to an area, for a step whose events were selected within it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely

from ...routines.model.arrays import Floats, Objects
from ...routines.model.data.polygons import polygonal_part, shares_inside
from ...routines.model.data.rows import Layer
from ...routines.model.data.study import Study
from .streets import network_within

# Borders that two files share seldom agree to the last digit.
_SLIVER_SHARE = 1e-6


def narrowed(study: Study, area: shapely.Geometry | None) -> Study:
    """Give the study with the area as its boundary, and the same grid.

    It is the study itself if the area takes in all of it, or no cell's centre.
    """
    return study if area is None else _narrowed(study, area.wkb)


def shares_in_study(shapes: Objects, study: Study) -> Floats:
    """Give the share of each polygon that is in the study area, with 0 for a sliver of that."""
    shares = shares_inside(shapes, study.outline)
    return np.where(shapely.area(shapes) * shares > _SLIVER_SHARE * study.outline.area, shares, 0)


@lru_cache(maxsize=8)
def _narrowed(study: Study, area: bytes) -> Study:
    """Cut the study's outline, boundary and streets to an area, which is WKB to be a cache key."""
    outline = polygonal_part(shapely.intersection(shapely.from_wkb(area), study.outline))
    if not 0 < outline.area < (1 - _SLIVER_SHARE) * study.outline.area:
        return study
    part = replace(
        study,
        outline=outline,
        boundary=Layer(geometry=np.array([outline])),
        stated_area=None,
        network_length=None,
        inside=np.empty(0, dtype=bool),
        is_part=True,
    )
    if not part.inside.any():
        return study
    if study.boundary is not None:
        zones = study.boundary.take(shares_in_study(study.boundary.geometry, part) > 0)
        cut = [polygonal_part(shape) for shape in shapely.intersection(zones.geometry, outline)]
        part = replace(part, boundary=replace(zones, geometry=np.array(cut, dtype=object)))
    streets = None if study.streets is None else network_within(study.streets, part)
    return replace(part, streets=None) if streets is None else part.with_streets(streets)
