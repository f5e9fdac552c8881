"""The `directional_mean` routine."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Discriminator, Field, Tag, model_validator

from ..model.arrays import Floats
from ..model.contract.fields import OneOrMany, PointColumn, RowsField
from ..model.contract.results import (
    COORDINATE,
    SHARE,
    Bars,
    Chart,
    Map,
    Markers,
    Outline,
    Result,
    Table,
    Value,
)
from ..model.contract.routine import Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import weigh
from ..model.data.rows import Layer, Points, Rows
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Number
from ..model.text.messages import Message, say
from ..space.distance import StraightLineParameters

_IN_LEGEND: dict[str, str] = {
    "origin": say("origin"),
    "directional_mean": say("directional mean"),
    "weighted_directional_mean": say("weighted directional mean"),
    "triangulated_mean": say("triangulated mean"),
    "weighted_triangulated_mean": say("weighted triangulated mean"),
}
_COMPASS = {
    "North": say("north"),
    "Northeast": say("northeast"),
    "East": say("east"),
    "Southeast": say("southeast"),
    "South": say("south"),
    "Southwest": say("southwest"),
    "West": say("west"),
    "Northwest": say("northwest"),
}
_PLACES = {
    "origin": "The origin",
    "directional_mean": "The mean distance along the mean angle",
    "weighted_directional_mean": "The same along the weighted mean angle",
    "triangulated_mean": "Where the mean angles from the lower left and upper right cross",
    "weighted_triangulated_mean": "The same for the weighted mean angles",
}
_FIGURES = {
    "mean_angle": ("degrees", say("Mean angle, clockwise from north")),
    "weighted_mean_angle": ("degrees", say("Mean angle, weighted by distance")),
    "circular_variance": ("", say("Circular variance (0 is one direction, 1 is none)")),
    "weighted_circular_variance": ("", say("Circular variance, weighted by distance")),
}

Origin = Annotated[
    Annotated[Literal["lower_left", "upper_right"], Tag("(corner)")]
    | Annotated[list[float], Field(min_length=2, max_length=2), Tag("(place)")],
    Discriminator(lambda origin: "(corner)" if isinstance(origin, str) else "(place)"),
]


class DirectionalMeanParameters(StraightLineParameters):
    """Directions from an origin to the events, or from a column."""

    points: RowsField = Field(description="The events; with `angle`, a plain table will do.")
    weight: OneOrMany[PointColumn] = Field(
        default=[], description="Columns of weights to multiply."
    )
    origin: Origin = Field(
        default="lower_left",
        description="A corner of the events' extent, or `[x, y]` in the working CRS.",
    )
    angle: PointColumn | None = Field(
        default=None, description="Or a column of degrees clockwise from north."
    )
    length: PointColumn | None = Field(
        default=None, description="With `angle`: a column of distances in `measurement.units`."
    )

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.angle is None and self.length is not None:
            raise DataError("length goes with angle.", "Name the column of angles.", key="length")
        if self.angle is not None and "origin" in self.model_fields_set:
            raise DataError("Angles from a column have no origin.", "Remove one.", key="origin")
        return self

    def check(self, study: Study) -> None:
        if self.angle is None:
            super().check(study)


@dataclass(frozen=True, eq=False)
class _Vectors:
    """Bearings in radians with their lengths and weights, in a fixed order."""

    angles: Floats
    lengths: Floats
    weights: Floats

    @classmethod
    def sorted(cls, angles: Floats, lengths: Floats, weights: Floats) -> Self:
        order = np.lexsort((weights, lengths, angles))
        return cls(angles[order], lengths[order], weights[order])

    @classmethod
    def from_origin(cls, xy: Floats, weights: Floats, origin: Floats) -> Self:
        """Give the vectors from an origin to the points, leaving out those right on it."""
        dx, dy = (xy - origin).T
        away = (dx != 0) | (dy != 0)
        return cls.sorted(np.arctan2(dx, dy)[away], np.hypot(dx, dy)[away], weights[away])

    def mean(self, by_length: bool) -> tuple[float | None, float | None]:
        """Give the mean bearing, if the directions do not cancel, and the circular variance."""
        weights = self.weights * self.lengths if by_length else self.weights
        if (total := float(weights.sum())) == 0:
            return None, None
        east = float((weights * np.sin(self.angles)).sum()) / total
        north = float((weights * np.cos(self.angles)).sum()) / total
        resultant = math.hypot(east, north)
        return (math.atan2(east, north) if resultant > 1e-12 else None), max(0.0, 1 - resultant)


def directional_mean(
    parameters: DirectionalMeanParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Find the mean direction of events from an origin, or of a column of angles.

    The mean angle is that of the sum of unit vectors, so 350° and 10° average to north. The
    weighted figures count each direction by its distance. The directional mean depends on the
    origin; the triangulated mean combines two opposite ones (Levine 2002, CrimeStat II, chapter 4).
    """
    parameters.check(study)
    rows, weights, warnings = weigh(parameters.points, parameters.weight)
    places: dict[str, Floats] = {}
    if parameters.angle is not None:
        vectors = _from_columns(rows, weights, parameters.angle, parameters.length, study)
        reason = say("with no angle or length")
    elif not isinstance(rows, Points):
        cause = "This table has no positions."
        raise DataError(cause, "Name its column of angles with angle:.", key="points")
    elif not len(rows):
        raise TooFewError(say("There are no events to take a direction to."))
    else:
        corners = {"lower_left": rows.xy.min(axis=0), "upper_right": rows.xy.max(axis=0)}
        given = parameters.origin
        origin = corners[given] if isinstance(given, str) else np.array(given)
        vectors, reason = _Vectors.from_origin(rows.xy, weights, origin), say("right at the origin")
        places = {"origin": origin} | _triangulated(rows.xy, weights, warnings)
    if dropped := len(rows) - len(vectors.angles):
        warning = say("Left out {n:# event|# events} {reason}.", n=Count(dropped), reason=reason)
        warnings.append(warning)
    if not vectors.weights.any():
        raise TooFewError(say("No event has a direction."))

    has_lengths = parameters.angle is None or parameters.length is not None
    distance = float(np.average(vectors.lengths, weights=vectors.weights)) if has_lengths else None
    figures: dict[str, float | None] = {}
    for prefix in ("", "weighted_") if has_lengths else ("",):
        angle, figures[f"{prefix}circular_variance"] = vectors.mean(by_length=bool(prefix))
        if angle is None and prefix:
            warnings.append(say("The weighted directions cancel out, so they have no mean."))
        elif angle is None:
            warnings.append(say("The directions cancel out, so they have no mean."))
        else:
            figures[f"{prefix}mean_angle"] = round(math.degrees(angle), 12) % 360
            if places and distance is not None:
                places[f"{prefix}directional_mean"] = places["origin"] + distance * _unit(angle)
    return _result(vectors, figures, distance, places, study, warnings)


def _from_columns(
    rows: Rows, weights: Floats, angle: str, length: str | None, study: Study
) -> _Vectors:
    """Read vectors from a column of degrees and perhaps one of lengths, leaving out empty cells."""
    angles = np.radians(rows.numbers(angle))
    lengths = np.ones(len(rows)) if length is None else rows.numbers(length)
    if length is not None and (lengths < 0).any():
        raise DataError(f"A length is negative: {rows.cite(length, lengths < 0)}.", key="length")
    known = ~np.isnan(angles + lengths)
    return _Vectors.sorted(angles[known], lengths[known] / study.length_scale, weights[known])


def _result(
    vectors: _Vectors,
    figures: dict[str, float | None],
    distance: float | None,
    places: dict[str, Floats],
    study: Study,
    warnings: list[str],
) -> Result:
    """Give the values, layers, charts and finding. `distance` is the vectors' mean length."""
    values = {"n": Value(len(vectors.angles), "events")}
    for name, (unit, label) in _FIGURES.items():
        values[name] = Value(figures.get(name), unit, label)
    in_units = None if distance is None else distance * study.length_scale
    values["mean_distance"] = Value(in_units, study.units, say("Mean distance"))
    for name in _PLACES:
        x, y = places[name].tolist() if name in places else (None, None)
        values |= {f"{name}_x": Value(x, COORDINATE), f"{name}_y": Value(y, COORDINATE)}
    bars = Bars(say("Events by direction"), "sectors", "direction", "count")
    charts: dict[str, Chart] = {"sectors": bars}
    if places:
        means = Markers("means", "", color_by="name", wording=_IN_LEGEND)
        title = say("The mean direction, and the directional and triangulated means")
        charts["map"] = Map(title, (Outline("direction", say("Mean direction")), means))
    return Result(
        values=values,
        tables={"sectors": _sectors(vectors)},
        layers=_layers(places),
        charts=charts,
        findings=[_finding(figures, bool(places))],
        warnings=warnings,
    )


def _unit(angle: float) -> Floats:
    """Give the unit vector of a bearing in radians, clockwise from north."""
    return np.array([math.sin(angle), math.cos(angle)])


def _triangulated(xy: Floats, weights: Floats, warnings: list[str]) -> dict[str, Floats]:
    """Find where the mean directions from two opposite corners cross, weighted and not."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    from_low, from_high = (_Vectors.from_origin(xy, weights, corner) for corner in (low, high))
    found = {}
    for prefix in ("", "weighted_"):
        first, second = from_low.mean(bool(prefix))[0], from_high.mean(bool(prefix))[0]
        if first is not None and second is not None and abs(math.sin(first - second)) > 1e-9:
            along = np.linalg.solve(np.column_stack([_unit(first), -_unit(second)]), high - low)[0]
            found[f"{prefix}triangulated_mean"] = low + along * _unit(first)
    if len(found) < 2:
        warning = say(
            "The events lie along their extent's diagonal or side, so there is no "
            "triangulated mean."
        )
        warnings.append(warning)
    return found


def _sectors(vectors: _Vectors) -> Table:
    """Tabulate the vectors' weight in each of the eight directions of the compass."""
    sector = np.floor(vectors.angles / (math.pi / 4) + 0.5).astype(np.int64) % 8
    totals = np.bincount(sector, vectors.weights, 8)
    frame = pd.DataFrame({"direction": list(_COMPASS), "count": totals})
    return Table(frame.assign(share=totals / totals.sum()), units={"share": SHARE})


def _layers(places: dict[str, Floats]) -> dict[str, Layer]:
    """Make a layer of the named points, and one of the line from origin to directional mean."""
    xy = np.array(list(places.values())).reshape(-1, 2)
    names = pd.Series(list(places), dtype="str")
    table = pd.DataFrame({"name": names, "x": xy[:, 0], "y": xy[:, 1]})
    lines = []
    if "directional_mean" in places:
        lines.append(shapely.LineString([places["origin"], places["directional_mean"]]))
    of_lines = pd.DataFrame({"name": pd.Series(["mean_angle"] * len(lines), dtype="str")})
    return {
        "means": Layer(geometry=shapely.points(xy), table=table, label="name", shape="points"),
        "direction": Layer(geometry=np.array(lines, dtype=object), table=of_lines, shape="lines"),
    }


def _finding(figures: dict[str, float | None], from_origin: bool) -> Message:
    angle, variance = figures.get("mean_angle"), figures["circular_variance"] or 0.0
    if angle is None:
        return say("The directions cancel out.")
    spread = say("closely bunched") if variance < 0.2 else say("fairly spread")
    return say(
        "The mean direction[ {origin}] is {direction} ({angle}°), and the directions are {spread} "
        "(circular variance {variance}).",
        origin=say("from the origin") if from_origin else None,
        direction=list(_COMPASS.values())[round(angle / 45) % 8],
        angle=Number(round(angle)),
        spread=say("widely spread") if variance > 0.6 else spread,
        variance=Number(variance, digits=2),
    )


DIRECTIONAL_MEAN = Routine(
    directional_mean,
    outputs=(
        Output("value", "n", "Events with a direction."),
        *(Output("value", name, f"{label}.") for name, (_, label) in _FIGURES.items()),
        Output("length", "mean_distance", "The mean distance from the origin."),
        *(
            Output("value", f"{name}_{axis}", f"{text}, {axis}.")
            for name, text in _PLACES.items()
            for axis in "xy"
        ),
        Output("table", "sectors", "The `count` and `share` in each `direction` of the compass."),
        Output("points", "means", "The origin and the four means, told apart by `name`."),
        Output("lines", "direction", "From the origin to the directional mean."),
    ),
)
