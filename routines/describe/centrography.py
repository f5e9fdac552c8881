"""The `centrography` routine."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Flags, Floats
from ..model.contract.fields import OneOrMany, PointColumn
from ..model.contract.results import COORDINATE, Chart, Map, Markers, Outline, Result, Table, Value
from ..model.contract.routine import EventParameters, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.columns import categories
from ..model.data.locations import merge_stacked, weigh
from ..model.data.rows import Layer
from ..model.data.study import DistanceName, Study
from ..model.text.arguments import Cell, Listed, Name, Number, Unit
from ..model.text.messages import advise, say
from ..model.text.phrases import BLANK, sentence_case
from ..space.centres import Ellipses, EllipseSize, mean_centre, median_centre
from ..space.distance import Distance, distance_for

_CENTRES = {
    "mean": say("Mean centre"),
    "median": say("Median centre"),
    "geometric": say("Geometric mean"),
    "harmonic": say("Harmonic mean"),
    "min_distance": say("Centre of minimum distance"),
}
# Each statistic's dimension and meaning.
_STATISTICS = {
    "n": ("count", "Events"),
    "total_weight": ("number", "Sum of the weights"),
    **{
        f"{centre}_{axis}": ("coordinate", f"{meaning}, {axis}")
        for centre, meaning in _CENTRES.items()
        for axis in "xy"
    },
    "sd_x": ("length", "Standard deviation of x"),
    "sd_y": ("length", "Standard deviation of y"),
    "standard_distance": ("length", say("Standard distance")),
    "ellipse_major": ("length", say("Ellipse: long half-axis")),
    "ellipse_minor": ("length", say("Ellipse: short half-axis")),
    "ellipse_bearing": ("angle", "Ellipse: long axis, clockwise from north"),
    "ellipse_rotation": ("angle", "CrimeStat's clockwise rotation of the Y axis, under 90"),
    "ellipse_x_axis": ("length", "CrimeStat's full length of the rotated X axis"),
    "ellipse_y_axis": ("length", "CrimeStat's full length of the rotated Y axis"),
    "ellipse_area": ("area", say("Ellipse: area")),
    "hull_area": ("area", "Area of the convex hull"),
    "average_density": ("density", say("Average density")),
}
_REPORTED = (
    "standard_distance",
    "ellipse_major",
    "ellipse_minor",
    "ellipse_area",
    "average_density",
)
_SHAPES = {
    "deviations": "The rectangle of one standard deviation of x and y around the mean centre.",
    "standard_distance": "The circle of one standard distance around the mean centre.",
    "ellipse": "The standard deviational ellipse.",
    "hull": "The convex hull.",
}
_OUTLINES = {
    "deviations": say("Standard deviations of x and y"),
    "standard_distance": say("Standard distance"),
    "hull": say("Convex hull"),
}
# An ellipse that is this many times as long as wide is said to have a direction.
_ELONGATED = 1.2
_DIRECTIONS = (
    say("north–south"),
    say("northeast–southwest"),
    say("east–west"),
    say("northwest–southeast"),
)


class CentrographyParameters(EventParameters):
    """Which events to describe."""

    by: PointColumn | None = Field(
        default=None, description="Also describe each value of this column; the shapes are theirs."
    )
    ellipse_size: EllipseSize = Field(
        default=1, description="Multiplies the axes of the ellipse, in the values and the shape."
    )
    distance: DistanceName | None = Field(
        default=None,
        description="What the centre of minimum distance minimises; by default "
        "`measurement.distance`. Spreads are always straight-line.",
    )
    maps: OneOrMany[Literal["centers", "deviations", "standard_distance", "hull"]] = Field(
        default=[], description="Layers to map in the report, besides the ellipse."
    )


@dataclass
class _Description:
    """The statistics and shapes of one group. What is undefined is absent, with a warning."""

    statistics: dict[str, float] = field(default_factory=dict)
    shapes: dict[str, shapely.Geometry] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def centrography(
    parameters: CentrographyParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Find the centre of the events and how far they spread.

    The mean centre is the average position, and the centre of minimum distance is the place with
    the least total travel to all events. The standard distance and the standard deviational
    ellipse show the typical spread around the mean centre and its direction. The geometric and
    harmonic means depend on the origin of the coordinate system (Levine 2002, CrimeStat II,
    chapter 4).
    """
    points, weights, warnings = weigh(parameters.points, parameters.weight)
    distance = distance_for(study, parameters.distance)

    def describe(chosen: slice | Flags) -> _Description:
        xy, size = points.xy[chosen], parameters.ellipse_size
        return _describe(xy, weights[chosen], size, distance, study)

    whole = describe(slice(None))
    groups = {"all": whole}
    if parameters.by is not None:
        codes, texts = categories(points.column(parameters.by))
        groups = {text or BLANK: describe(codes == code) for code, text in enumerate(texts)}
    result = _result(whole, groups, parameters, study)
    return replace(result, warnings=warnings + result.warnings, chosen={"distance": distance.name})


def _describe(
    xy: Floats, weights: Floats, ellipse_size: float, distance: Distance, study: Study
) -> _Description:
    """Compute the centres, spread, hull and density of one group of weighted events."""
    locations = merge_stacked(xy[weights > 0], weights[weights > 0])
    total = float(locations.weights.sum())
    found = _Description({"n": len(xy), "total_weight": total})
    if study.area > 0:
        found.statistics["average_density"] = total / study.area
    else:
        found.warnings.append(say("The study area has no extent, so there is no average density."))
    if total == 0:
        found.warnings.append(say("With no events, there is no centre or spread."))
        return found
    _add_centres(found, locations.xy, locations.weights, distance)
    _add_spread(found, locations.xy, locations.weights, ellipse_size, study)
    found.shapes["hull"] = hull = shapely.convex_hull(shapely.multipoints(locations.xy))
    found.statistics["hull_area"] = hull.area * study.area_scale
    found.shapes = {name: shape for name, shape in found.shapes.items() if shape.area > 0}
    if "hull" not in found.shapes:
        warning = say("The events lie at one place or on a line, so some shapes have no area.")
        found.warnings.append(warning)
    return found


def _add_centres(found: _Description, xy: Floats, weights: Floats, distance: Distance) -> None:
    """Add the x and y of the five centres to the statistics of `found`."""
    centres = {
        "mean": mean_centre(xy, weights),
        "median": median_centre(xy, weights),
        "min_distance": distance.centre(xy, weights),
    }
    if (xy > 0).all():
        centres["geometric"] = np.exp(mean_centre(np.log(xy), weights))
        centres["harmonic"] = 1 / mean_centre(1 / xy, weights)
    else:
        warning = advise(
            "The geometric and harmonic means need coordinates above zero, so they are "
            "undefined in this coordinate system."
        )
        found.warnings.append(warning)
    for name, (x, y) in centres.items():
        found.statistics |= {f"{name}_x": float(x), f"{name}_y": float(y)}


def _add_spread(
    found: _Description, xy: Floats, weights: Floats, ellipse_size: float, study: Study
) -> None:
    """Add the standard deviations, standard distance and ellipse to `found`, where defined."""
    total, scale = float(weights.sum()), study.length_scale
    centre = mean_centre(xy, weights)
    squares = ((xy - centre) ** 2 * weights[:, np.newaxis]).sum(axis=0)
    if total > 1:
        deviations = np.sqrt(squares / (total - 1))
        found.statistics |= {"sd_x": deviations[0] * scale, "sd_y": deviations[1] * scale}
        found.shapes["deviations"] = shapely.box(*(centre - deviations), *(centre + deviations))
    if total <= 2:
        warning = say("The spread is undefined: it needs more than two events (by weight).")
        found.warnings.append(warning)
        return
    radius = math.sqrt(squares.sum() / (total - 2))
    ellipse = Ellipses.fit(xy, weights, np.zeros(len(xy), dtype=np.int64), 1).scaled(ellipse_size)
    found.statistics |= {
        "standard_distance": radius * scale,
        "ellipse_major": ellipse.major[0] * scale,
        "ellipse_minor": ellipse.minor[0] * scale,
        "ellipse_x_axis": 2 * ellipse.axes[0][0] * scale,
        "ellipse_y_axis": 2 * ellipse.axes[1][0] * scale,
        "ellipse_area": ellipse.area[0] * study.area_scale,
    }
    if radius > 0:
        found.statistics["ellipse_bearing"] = ellipse.bearing[0]
        found.statistics["ellipse_rotation"] = ellipse.rotation[0]
        circle = replace(ellipse, major=np.array([radius]), minor=np.array([radius]))
        found.shapes["standard_distance"] = circle.polygons()[0]
    if ellipse.minor[0] > 0:
        found.shapes["ellipse"] = ellipse.polygons()[0]


def _result(
    whole: _Description,
    groups: dict[str, _Description],
    parameters: CentrographyParameters,
    study: Study,
) -> Result:
    """Give the values and findings of the `whole` set, and the table and layers of its groups."""
    units = _units(study, weighted=bool(parameters.weight))
    values = {
        name: Value(whole.statistics.get(name), units[name], meaning if name in _REPORTED else "")
        for name, (_, meaning) in _STATISTICS.items()
    }
    warnings = list(whole.warnings)
    for gap in dict.fromkeys(gap for group in groups.values() for gap in group.warnings):
        if gap not in whole.warnings:
            affected = (Cell(name) for name, group in groups.items() if gap in group.warnings)
            warnings.append(say("For {groups}: {gap}", groups=Listed(affected, most=5), gap=gap))
    layers = {"centers": _centre_layer(groups)}
    layers |= {name: _shape_layer(groups, name, study) for name in _SHAPES}
    return Result(
        values=values,
        tables={"groups": _group_table(groups, parameters.by, units)} if parameters.by else {},
        layers=layers,
        charts=_maps(parameters),
        findings=_findings(whole.statistics, study),
        warnings=warnings,
    )


def _maps(parameters: CentrographyParameters) -> dict[str, Chart]:
    """Map the ellipse, and each further layer that the step asks for."""
    color_by = None if parameters.by is None else "group"

    def marker(centre: str) -> Markers:
        return Markers("centers", _CENTRES[centre], color_by=color_by, where={"center": centre})

    marks = (Outline("ellipse", say("Standard deviational ellipse"), color_by), marker("mean"))
    title = say("Mean centre and standard deviational ellipse")
    maps: dict[str, Chart] = {"map": Map(title, marks)}
    for name in parameters.maps:
        if name != "centers":
            outline = Outline(name, _OUTLINES[name], color_by)
            maps[f"{name}_map"] = Map(_OUTLINES[name], (outline, marker("mean")))
        elif color_by:
            # The colours are taken by the groups, so the kinds of centre could not be told apart.
            maps["centers_map"] = Map(_CENTRES["min_distance"], (marker("min_distance"),))
        else:
            kinds = Markers("centers", say("Centres"), color_by="center", wording=dict(_CENTRES))
            maps["centers_map"] = Map(say("Centres"), (kinds,))
    return maps


def _units(study: Study, weighted: bool) -> dict[str, str]:
    by_dimension = {
        "count": "events",
        "number": "",
        "coordinate": COORDINATE,
        "length": study.units,
        "angle": "degrees",
        "area": study.area_units,
        "density": f"{'weighted ' if weighted else ''}events/{study.area_units}",
    }
    return {name: by_dimension[dimension] for name, (dimension, _) in _STATISTICS.items()}


def _group_table(groups: dict[str, _Description], column: str, units: dict[str, str]) -> Table:
    rows = [group.statistics for group in groups.values()]
    frame = pd.DataFrame(rows, columns=list(_STATISTICS), dtype=float).astype({"n": np.int64})
    frame.insert(0, "group", pd.Series(list(groups), dtype="str"))
    headings = {"group": sentence_case(column), "n": say("Events")} | {
        name: say("{measure} ({unit})", measure=_STATISTICS[name][1], unit=Unit(units[name]))
        for name in ("standard_distance", "ellipse_area")
    }
    return Table(frame, say("Spread by {column}", column=Name(column)), units, headings, top=15)


def _centre_layer(groups: dict[str, _Description]) -> Layer:
    rows = [
        (name, centre, group.statistics[f"{centre}_x"], group.statistics[f"{centre}_y"])
        for name, group in groups.items()
        for centre in _CENTRES
        if f"{centre}_x" in group.statistics
    ]
    types = {"group": "str", "center": "str", "x": float, "y": float}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    return Layer(geometry=shapely.points(table[["x", "y"]].to_numpy()), table=table, shape="points")


def _shape_layer(groups: dict[str, _Description], shape: str, study: Study) -> Layer:
    """Make a layer of one kind of shape, with a row for each group that has it."""
    having = {name: group for name, group in groups.items() if shape in group.shapes}
    geometry = np.array([group.shapes[shape] for group in having.values()], dtype=object)
    table = pd.DataFrame({"group": pd.Series(list(having), dtype="str")})
    table["n"] = np.array([group.statistics["n"] for group in having.values()], dtype=np.int64)
    table["area"] = shapely.area(geometry) * study.area_scale
    return Layer(geometry=geometry, table=table, label=None if list(groups) == ["all"] else "group")


def _findings(statistics: dict[str, float], study: Study) -> list[str]:
    if "mean_x" not in statistics:
        return [say("There were no events to describe.")]
    spread = statistics.get("standard_distance")
    centre = say(
        "The events are centred {place}[, and typically lie about {spread} from that centre].",
        place=study.place_phrase(statistics["mean_x"], statistics["mean_y"]),
        spread=Number(spread, study.units, 2) if spread else None,
    )
    if spread and statistics["ellipse_major"] > _ELONGATED * statistics["ellipse_minor"]:
        axis = _DIRECTIONS[round(statistics["ellipse_bearing"] / 45) % 4]
        return [centre, say("They spread furthest along the {axis} axis.", axis=axis)]
    return [centre]


CENTROGRAPHY = Routine(
    centrography,
    outputs=(
        *(
            Output("length" if dimension == "length" else "value", name, f"{text}.")
            for name, (dimension, text) in _STATISTICS.items()
        ),
        Output("table", "groups", "With `by`: a row for each `group`, with all the values."),
        Output("points", "centers", "The five centres, told apart by the column `center`."),
        *(Output("polygons", name, text) for name, text in _SHAPES.items()),
    ),
)
