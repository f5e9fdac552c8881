"""The study area as point pattern statistics model it: its size, its edge, and random points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
import shapely

from ..model.arrays import Floats
from ..model.data.locations import merge_stacked
from ..model.data.polygons import covers, segments_of
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Count
from ..model.text.messages import advise, say
from ..space.centres import mean_centre

Sampler: TypeAlias = Callable[[np.random.Generator, int], Floats]
EdgeModel = Literal["none", "rectangle", "circle", "boundary"]

# Clark and Evans (1954): the mean nearest distance of n random points in an area A has a standard
# error of this × √A / n.
STANDARD_ERROR_FACTOR = 0.26136
_EDGES = {"rectangle": say("rectangle"), "circle": say("circle"), "boundary": say("boundary")}


def confinement_warnings(points: Points, study: Study) -> list[str]:
    """Warn if the events were selected in only a part of the area that they are compared with."""
    if not study.is_wider_than(points):
        return []
    return [
        say(
            "The events are only those in {area}, but they are compared with the whole study "
            "area, so they look more clustered than they are.",
            area=points.confined_to,
        ).advised("Set 'study_area: within' on the selection, or make that area the boundary.")
    ]


def working_area(study: Study) -> float:
    """Give the study area in working units, which must not be zero."""
    if study.area <= 0:
        cause = say("The study area is zero, because all the inputs lie at one place or on a line.")
        raise TooFewError(cause, advise("Set measurement.boundary or measurement.area."))
    return study.area / study.area_scale


def model_rectangle(study: Study) -> shapely.Polygon:
    """Scale the bounding box about its middle until it has the study's area."""
    west, south, east, north = study.outline.bounds
    area, width, height = working_area(study), east - west, north - south
    if width == 0 and height == 0:
        width = height = 1
    elif height == 0:
        height = area / width
    elif width == 0:
        width = area / height
    elif study.boundary is None and study.stated_area is None:
        return shapely.box(west, south, east, north)
    half = np.array([width, height]) * math.sqrt(area / (width * height)) / 2
    middle = np.array([west + east, south + north]) / 2
    return shapely.box(*(middle - half), *(middle + half))


def uniform_sampler(study: Study) -> Sampler:
    """Draw inside the boundary if there is one, and else in the model rectangle."""
    if study.boundary is None:
        low, high = np.reshape(model_rectangle(study).bounds, (2, 2))
        return lambda random, count: low + random.random((count, 2)) * (high - low)
    return polygon_sampler(study.outline)


def polygon_sampler(polygon: shapely.Geometry) -> Sampler:
    """Give a function that draws points evenly in a polygon, by way of its triangles."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(polygon))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    origins = corners[:, 0]
    first, second = corners[:, 1] - origins, corners[:, 2] - origins
    shares = shapely.area(triangles) / shapely.area(triangles).sum()

    def draw(random: np.random.Generator, count: int) -> Floats:
        counts = random.multinomial(count, shares)
        steps = random.random((2, count, 1))
        # A point beyond the triangle's far side is folded back into it.
        steps = np.where(steps.sum(axis=0) > 1, 1 - steps, steps)
        origin, a, b = (np.repeat(part, counts, axis=0) for part in (origins, first, second))
        return np.asarray(origin + steps[0] * a + steps[1] * b)

    return draw


@dataclass(frozen=True, eq=False)
class StudyEdge:
    """The polygon that an edge correction goes by, and its sides as rows of x0, y0, x1, y1."""

    polygon: shapely.Geometry
    segments: Floats

    @classmethod
    def of(
        cls, model: EdgeModel, xy: Floats, weights: Floats, study: Study, warnings: list[str]
    ) -> Self | None:
        """Give the edge that `model` names, or None, and warn of events outside it."""
        if model == "none":
            return None
        if model == "circle":
            locations = merge_stacked(xy, weights)  # So that the order of rows changes no digit.
            centre = shapely.Point(mean_centre(locations.xy, locations.weights))
            polygon = centre.buffer(math.sqrt(working_area(study) / math.pi), quad_segs=256)
        elif model == "boundary" and study.boundary is not None:
            polygon = study.outline
        else:
            polygon = model_rectangle(study)
        if outside := int((~covers(polygon, xy)).sum()):
            warning = say(
                "The {edge} leaves out {n:# event|# events}, which get no correction.",
                edge=_EDGES[model],
                n=Count(outside),
            )
            warnings.append(warning)
        return cls(polygon, segments_of(polygon))

    def distances(self, xy: Floats) -> Floats:
        """Give each point's distance to the edge, or infinity if it lies outside."""
        sides = shapely.STRtree(shapely.linestrings(self.segments.reshape(-1, 2, 2)))
        points = shapely.points(xy)
        (point, _), found = sides.query_nearest(points, return_distance=True, all_matches=False)
        distances = np.empty(len(xy))
        distances[point] = found
        return np.where(covers(self.polygon, xy), distances, np.inf)
