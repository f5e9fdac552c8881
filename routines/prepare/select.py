"""The `select` routine."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
import shapely
from pydantic import Field, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from ..model.arrays import Flags
from ..model.columns import beside, categories
from ..model.contract import Output, Parameters, Routine, Settings
from ..model.data import Layer, Points
from ..model.errors import DataError
from ..model.fields import NEEDS_TIME, PointColumn, PointsField, ZoneColumn, ZonesField
from ..model.periods import WEEKDAYS, Period
from ..model.phrases import BLANK, listed, number, percent, sentence_case
from ..model.polygons import zone_of
from ..model.results import SHARE, Bars, Chart, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study
from .conditions import Condition, describe_all, matches_all
from .time_conditions import Hours, Weekdays, describe_hours, matches_time


class Within(Settings):
    """Polygons, or those of them that meet some conditions."""

    zones: ZonesField = Field(description="The polygons.")
    where: dict[ZoneColumn, Condition] = Field(default={}, description="Which of them.")

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, written: object) -> object:
        return written if isinstance(written, Mapping) else {"zones": written}

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return {"anyOf": [{"type": "string", "title": "id of polygons"}, handler(schema)]}


class SelectParameters(Parameters):
    """Which events to keep."""

    points: PointsField = Field(description="The events to choose from.")
    where: dict[PointColumn, Condition] = Field(
        default={},
        description="A condition for each column: `Robbery`, `[Robbery, Assault]`, "
        "`{min: 18, max: 25}` or `{not: Assault}`. `null` is an empty cell.",
    )
    period: Annotated[Period | None, NEEDS_TIME] = Field(
        default=None, description="A year, month or day, or a range of them."
    )
    hours: Annotated[Hours | None, NEEDS_TIME] = Field(
        default=None, description="Hours of the day: `[8, 17]`, or `22..3` for 22:00 to 03:59."
    )
    weekdays: Annotated[Weekdays | None, NEEDS_TIME] = Field(
        default=None, description="Days of the week: `[Sat, Sun]` or `Mon..Fri`."
    )
    within: Within | None = Field(
        default=None,
        description="Polygons, or some of them: `{zones: areas, where: {name: Moss Park}}`.",
    )
    by: PointColumn | None = Field(
        default=None, description="Also count the chosen events for each value of this column."
    )
    write_rows: bool = Field(
        default=False, description="Write the chosen rows, with all their columns, to files."
    )


def select(parameters: SelectParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Keep the events that meet every condition.

    Text is compared without regard to case or stray spaces. Ranges include both ends. Times are
    local, and an event whose time is not known exactly enough is left out and counted. An event
    on the border between two polygons belongs to the first in their file.
    """
    source = parameters.points
    warnings: list[str] = []
    points = source.take(matches_all(source, parameters.where, warnings))
    filters = [f"with {describe_all(parameters.where)}"] if parameters.where else []
    if parameters.within is not None:
        inside, area_name = _inside(points, parameters.within, warnings)
        points = replace(points.take(inside), confined_to=area_name) if not inside.all() else points
        filters.append(f"in {area_name}")
    period, hours, weekdays = parameters.period, parameters.hours, parameters.weekdays
    if period or hours or weekdays:
        points = points.take(matches_time(points, period, hours, weekdays, warnings))
    if weekdays:
        filters.append(f"on {listed((day + 's' for day in weekdays), 'or')}")
    if hours:
        filters.append(describe_hours(hours))
    if period:
        filters.append(f"in {period.label}")
    coverage, earlier = source.coverage, source.filters
    if period and coverage:
        # The new period replaces the earlier one in the description, if it lies within it.
        inherited = coverage.selected
        coverage = coverage.within(period)
        if inherited and coverage.selected and coverage.selected[2] == period.label:
            earlier = tuple(text for text in earlier if text != f"in {inherited[2]}")
    if weekdays and coverage:
        kept = tuple(day for day in coverage.weekdays if WEEKDAYS[day] in weekdays)
        coverage = replace(coverage, weekdays=kept)
    points = replace(points, filters=(*filters, *earlier), coverage=coverage)
    selected = coverage.selected[2] if coverage and coverage.selected else "all dates"

    findings = [f"There {'was' if len(points) == 1 else 'were'} {points.describe()}."]
    share = len(points) / len(source) if len(source) else None
    if share is None:
        warnings.append("There were no events to choose from.")
    elif filters and source.filters and not period:
        findings.append(f"That is {percent(share)} of the {source.describe()}.")
    tables: dict[str, Table] = {}
    layers: dict[str, Layer] = {}
    charts: dict[str, Chart] = {}
    if parameters.by is not None:
        tables["groups"] = groups = _count_groups(points, parameters.by)
        if len(points):
            findings.append(_largest_group(groups.frame, parameters.by))
            charts["groups"] = Bars(groups.title, "groups", "group", "count")
    if parameters.write_rows:
        layers["events"] = _event_layer(points)
        tables["events"] = Table(layers["events"].table)
    return Result(
        values={
            "n": Value(len(points), "events"),
            "n_before": Value(len(source), "events"),
            "share": Value(share, SHARE),
            "period": Value(period.label if period else selected),
        },
        points=points,
        tables=tables,
        layers=layers,
        charts=charts,
        findings=findings,
        warnings=warnings,
    )


def _inside(points: Points, within: Within, warnings: list[str]) -> tuple[Flags, str]:
    doubts: list[str] = []
    chosen = matches_all(within.zones, within.where, doubts)
    if within.where and not chosen.any():
        cause = f"No polygon has {describe_all(within.where)}."
        raise DataError(cause, " ".join(doubts) or "Loosen the conditions.", key="within")
    warnings += doubts
    zones = within.zones.geometry
    in_chosen = zone_of(zones[chosen], points.xy) >= 0
    # A border event belongs to the first polygon, so that districts add up to the whole. An event
    # in the interior of a chosen polygon stays, even where an earlier one overlaps it.
    disputed = np.flatnonzero(in_chosen)
    disputed = disputed[~chosen[zone_of(zones, points.xy[disputed])]]
    if len(disputed):
        area = shapely.union_all(zones[chosen])
        in_chosen[disputed] = shapely.contains_xy(area, *points.xy[disputed].T)
    names = within.zones.take(chosen).names()
    return in_chosen, listed(names, "or") if names and len(names) <= 3 else "the chosen area"


def _count_groups(points: Points, column: str) -> Table:
    codes, names = categories(points.column(column))
    counts = np.bincount(codes, minlength=len(names))
    frame = pd.DataFrame(
        {
            "group": pd.Series([name or BLANK for name in names], dtype="str"),
            "count": counts,
            "share": counts / max(len(points), 1),
        }
    )
    return Table(
        frame.sort_values("count", ascending=False, kind="stable", ignore_index=True),
        title=f"Events by {column}",
        units={"count": "events", "share": SHARE},
        headings={"group": sentence_case(column), "count": "Events", "share": "Share"},
        top=15,
    )


def _largest_group(frame: pd.DataFrame, column: str) -> str:
    count, share = frame["count"].iloc[0], frame["share"].iloc[0]
    leaders = frame["group"][frame["count"] == count].tolist()
    each = " each" if len(leaders) > 1 else ""
    return (
        f"By {column}, {listed(leaders, most=3)} came first, "
        f"with {number(count)}{each} ({percent(share)})."
    )


def _event_layer(points: Points) -> Layer:
    added: dict[str, Any] = {"x": points.xy[:, 0], "y": points.xy[:, 1]}
    if points.time is not None:
        added["time"] = points.time
    table = beside(points.table, pd.DataFrame(added))
    return Layer(geometry=shapely.points(points.xy), table=table, shape="points")


SELECT = Routine(
    select,
    outputs=(
        Output("events", "points", "The chosen events, for later steps.", inherits="points"),
        Output("value", "n", "Events chosen."),
        Output("value", "n_before", "Events chosen from."),
        Output("value", "share", "`n` / `n_before`."),
        Output("value", "period", "The period in words, such as July 2019."),
        Output("table", "groups", "With `by`: `group`, `count` and `share`, largest first."),
        Output("table", "events", "With `write_rows`: the rows, plus `x`, `y` and `time`."),
        Output("points", "events", "The same as a layer.", requires="write_rows"),
    ),
)
