"""The edge of the study area, real or modelled, for the statistics of distance."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import shapely

from ..inference.random_patterns import model_rectangle, working_area
from ..model.arrays import Floats
from ..model.data.locations import Locations
from ..model.data.polygons import covers, segments_of
from ..model.data.study import Study
from ..model.text.arguments import Count
from ..model.text.messages import say
from ..space.centres import mean_centre

EdgeModel = Literal["none", "rectangle", "circle", "boundary"]

_EDGES = {"rectangle": say("rectangle"), "circle": say("circle"), "boundary": say("boundary")}


@dataclass(frozen=True, eq=False)
class StudyEdge:
    """A polygon, and its sides as rows of x0, y0, x1, y1."""

    polygon: shapely.Geometry
    segments: Floats

    @classmethod
    def of(
        cls, model: EdgeModel, locations: Locations, study: Study, warnings: list[str]
    ) -> Self | None:
        if model == "none":
            return None
        if model == "circle":
            centre = shapely.Point(mean_centre(locations.xy, locations.weights))
            polygon = centre.buffer(math.sqrt(working_area(study) / math.pi), quad_segs=256)
        elif model == "boundary" and study.boundary is not None:
            polygon = study.outline
        else:
            polygon = model_rectangle(study)
        if outside := int(locations.counts[~covers(polygon, locations.xy)].sum()):
            warnings.append(
                say(
                    "The {edge} leaves out {n:# event|# events}, which get no correction.",
                    edge=_EDGES[model],
                    n=Count(outside),
                )
            )
        return cls(polygon, segments_of(polygon))

    def distances(self, xy: Floats) -> Floats:
        """Give each point's distance to the edge, or infinity if it lies outside."""
        sides = shapely.STRtree(shapely.linestrings(self.segments.reshape(-1, 2, 2)))
        (point, _), found = sides.query_nearest(
            shapely.points(xy), return_distance=True, all_matches=False
        )
        distances = np.empty(len(xy))
        distances[point] = found
        return np.where(covers(self.polygon, xy), distances, np.inf)
