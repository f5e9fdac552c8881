"""The `select` routine, with its conditions on hours, weekdays and periods."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import time
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, WithJsonSchema

from ..model.arrays import Flags, Times
from ..model.contract.conditions import Condition, describe_all, matches_all
from ..model.contract.disclosure import GROUPS_WITHHELD, Limits, Publish, with_hidden
from ..model.contract.fields import NEEDS_TIME, EventsField, PointColumn
from ..model.contract.results import SHARE, Bars, Result, Table, Value
from ..model.contract.routine import NewDefault, Output, Parameters, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.columns import beside, categories
from ..model.data.polygons import polygonal_part
from ..model.data.rows import (
    TIME_PARTS,
    Events,
    Layer,
    Points,
    Precision,
    described,
    hours_of,
    lacking_warnings,
    times_of,
    unplaced_warnings,
)
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Count, Listed, Name, Number, Part, Weekday, names
from ..model.text.messages import Message, advise, say
from ..model.text.periods import WEEKDAYS, Period, weekday_of
from ..model.text.phrases import BLANK, sentence_case
from ..space.within import Within


def _parse_hour(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,2}", text) or int(text) > 23:
        fix = "Write 22, [22, 23] or 22..3, which runs from 22:00 to 03:59."
        raise DataError(f"'{text}' is not an hour from 0 to 23.", fix)
    return int(text)


def _parse_weekday(text: str) -> int:
    for index, name in enumerate(WEEKDAYS):
        if len(text) >= 3 and name.lower().startswith(text.lower()):
            return index
    raise DataError(f"'{text}' is not a day of the week.", "Write Sat, [Sat, Sun] or Mon..Fri.")


def _parse_ranges(written: object, parse: Callable[[str], int], cycle: int) -> list[int]:
    """Give the sorted numbers in values and in ranges such as 22..3, which wrap at `cycle`."""
    items = written if isinstance(written, list | tuple) else [written]
    if not items:
        raise DataError("This list is empty, so nothing can match.", "Fill it or remove the key.")
    numbers: set[int] = set()
    for start, dots, end in (str(item).partition("..") for item in items):
        first = parse(start.strip())
        last = parse(end.strip()) if dots else first
        numbers.update((first + step) % cycle for step in range((last - first) % cycle + 1))
    return sorted(numbers)


def _parse_hours(written: object) -> list[int]:
    return _parse_ranges(written, _parse_hour, 24)


def _parse_weekdays(written: object) -> list[str]:
    return [WEEKDAYS[day] for day in _parse_ranges(written, _parse_weekday, 7)]


def _describe_hours(hours: list[int]) -> Listed:
    """Put hours in words.

    >>> _describe_hours([0, 1, 22, 23]).items
    ('from 22:00 to 01:59',)
    """
    spans = []
    for first in (hour for hour in hours if (hour - 1) % 24 not in hours):
        last = first
        while (last + 1) % 24 in hours:
            last = (last + 1) % 24
        spans.append(say("from {first} to {last}", first=time(first), last=time(last, 59)))
    return Listed(spans or [say("at any hour")], "or")


def _schema(title: str) -> WithJsonSchema:
    one = {"type": "string"}
    return WithJsonSchema({"title": title, "anyOf": [one, {"type": "array", "items": one}]})


Hours = Annotated[list[int], PlainValidator(_parse_hours), _schema("hours")]
Weekdays = Annotated[list[str], PlainValidator(_parse_weekdays), _schema("weekdays")]


def _matches_time(
    points: Events,
    period: Period | None,
    hours: list[int] | None,
    weekdays: list[str] | None,
    warnings: list[str],
) -> Flags:
    """Mark the events that are known to lie in the period, hours and weekdays that are given."""
    times, precision = times_of(points)
    keep = precision > Precision.NONE
    warnings += lacking_warnings(~keep, Precision.MONTH)

    def exact_enough(vague: Flags, needed: Precision, key: str) -> Flags:
        """Mark all but the `vague` events and warn of those; raise if none is more exact."""
        has_hours = key == "hours" and points.hour_only is not None
        if vague.any() and precision.max() <= precision[vague].max() and not has_hours:
            raise DataError(
                f"The times in the data have no {TIME_PARTS[needed]}, so '{key}' cannot be "
                "applied.",
                "Add the column that holds it to the input's time:, or select more coarsely.",
                key=key,
            )
        warnings.extend(lacking_warnings(vague, needed))
        return ~vague

    if period is not None:
        start, stop = np.datetime64(period.start, "s"), np.datetime64(period.stop, "s")
        end = _end_of_possible_times(times, precision)
        keep &= (end > start) & (times < stop)
        partly = keep & ((times < start) | (end > stop))
        keep &= exact_enough(partly & (precision == Precision.MONTH), Precision.DAY, "period")
        keep &= exact_enough(partly & (precision == Precision.DAY), Precision.CLOCK, "period")
        warnings += points.coverage.warnings(period) if points.coverage else []
    days = times.astype("datetime64[D]")
    if weekdays is not None:
        keep &= exact_enough(keep & (precision < Precision.DAY), Precision.DAY, "weekdays")
        keep &= np.isin(weekday_of(days), [WEEKDAYS.index(day) for day in weekdays])
    if hours is not None:
        hour = hours_of(points)
        keep &= exact_enough(keep & (hour < 0), Precision.CLOCK, "hours")
        keep &= np.isin(hour, hours)
    return keep


def _end_of_possible_times(times: Times, precision: NDArray[np.int8]) -> Times:
    """Give the end of the second, day or month that each event is known to lie in."""
    month_only, day_only = precision == Precision.MONTH, precision == Precision.DAY
    end: Times = times + np.where(day_only, 86_400, 1).astype("timedelta64[s]")
    end[month_only] = times[month_only].astype("datetime64[M]") + np.timedelta64(1, "M")
    return end


class SelectParameters(Parameters):
    """Which events to keep."""

    reaches_beyond_its_events = True

    points: EventsField = Field(description="The events to choose from.")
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
    study_area: Literal["whole", "within"] = Field(
        default="whole",
        description="With `within`, the default of `version: 2`, later steps [draw and test only "
        "that area](project-file.md#one-district).",
    )
    by: PointColumn | None = Field(
        default=None, description="Also count the chosen events for each value of this column."
    )
    write_rows: bool = Field(
        default=False, description="Write the chosen rows, with all their columns, to files."
    )

    def writes_rows(self) -> bool:
        return self.write_rows


def select(parameters: SelectParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Keep the events that meet every condition.

    Text is compared without regard to case or stray spaces. Ranges include both ends. Times are
    local, and an event whose time is not known exactly enough is left out and counted. An event
    on the border between two polygons belongs to the first in their file.
    """
    warnings: list[str] = []
    points = _selected_points(parameters, warnings)
    groups = None if parameters.by is None else _count_groups(points.with_unplaced(), parameters.by)
    return _result(points, groups, parameters, warnings)


def _selected_points(parameters: SelectParameters, warnings: list[str]) -> Points:
    """Apply the conditions, and record them in the `filters` and `coverage` of the events."""
    source, area = parameters.points, None
    points = source.keep(matches_all(source.with_unplaced(), parameters.where, warnings))
    if parameters.within is not None:
        points, area = _keep_within(points, parameters.within, parameters.study_area, warnings)
    period, hours, weekdays = parameters.period, parameters.hours, parameters.weekdays
    if period or hours or weekdays:
        in_time = _matches_time(points.with_unplaced(), period, hours, weekdays, warnings)
        points = points.keep(in_time)
    if parameters.within is not None:
        warnings += unplaced_warnings(points.n_unplaced)
        points = replace(points, unplaced=None)
    coverage, earlier = source.coverage, source.filters
    if period and coverage:
        # The new period replaces the earlier one in the description, if it lies within it.
        inherited, coverage = coverage.selected, coverage.within(period)
        if inherited and coverage.selected and coverage.selected.period == period:
            earlier = source.filters_apart_from(inherited.period)
    if weekdays and coverage:
        kept = tuple(day for day in coverage.weekdays if WEEKDAYS[day] in weekdays)
        coverage = replace(coverage, weekdays=kept)
    filters = (*_filter_phrases(parameters, area), *earlier)
    return replace(points, filters=filters, coverage=coverage)


def _keep_within(
    points: Points, within: Within, study_area: str, warnings: list[str]
) -> tuple[Points, Message]:
    """Give the events inside an area, and the area's name."""
    chosen = within.chosen("within", warnings)
    named = within.zones.take(chosen).names()
    name = say("the chosen area")
    if named and len(named) <= 3:
        name = say("{zones}", zones=names(named, "or"))
    if not (inside := within.holds(points.xy, chosen)).all():
        points = replace(points.without(~inside), confined_to=name)
    if study_area == "whole":
        return replace(points, area=None), name
    area = shapely.union_all(within.zones.geometry[chosen])
    if points.area is not None:
        area = polygonal_part(shapely.intersection(area, points.area))
    return replace(points, area=area), name


def _count_groups(points: Events, column: str) -> pd.DataFrame:
    codes, texts = categories(points.column(column))
    counts = np.bincount(codes, minlength=len(texts))
    groups = pd.Series([text or BLANK for text in texts], dtype="str")
    frame = pd.DataFrame({"group": groups, "count": counts, "share": counts / max(len(points), 1)})
    return frame.sort_values("count", ascending=False, kind="stable", ignore_index=True)


def _event_rows(points: Points) -> pd.DataFrame:
    """Give the events' own columns with `x`, `y` and any `time`; those with no position last."""
    events = points.with_unplaced()
    x, y = np.r_[points.xy, np.full((points.n_unplaced, 2), np.nan)].T
    added: dict[str, Any] = {"x": x, "y": y}
    if events.time is not None:
        added["time"] = events.time
    return beside(events.table, pd.DataFrame(added))


def _filter_phrases(parameters: SelectParameters, area: Message | None) -> Iterator[Message]:
    if parameters.where:
        yield say("with {conditions}", conditions=describe_all(parameters.where))
    if area is not None:
        yield say("in {area}", area=area)
    if parameters.weekdays:
        days = (Weekday(WEEKDAYS.index(day)) for day in parameters.weekdays)
        yield say("on {days}", days=Listed(days, "or"))
    if parameters.hours:
        yield say("{hours}", hours=_describe_hours(parameters.hours))
    if parameters.period:
        yield say("in {period}", period=parameters.period)


def _result(
    points: Points, groups: pd.DataFrame | None, parameters: SelectParameters, warnings: list[str]
) -> Result:
    source, n = parameters.points.with_unplaced(), len(points) + points.n_unplaced
    selected = points.coverage and points.coverage.selected
    period = parameters.period or (selected and selected.period)
    result = Result(
        values={
            "n": Value(n, "events"),
            "n_before": Value(len(source), "events", reveals=(len(source) - n,)),
            "share": Value.share_of(n, len(source)),
            "n_unplaced": Value(points.n_unplaced, "events", reveals=(len(points),)),
            "period": Value(say("{period}", period=period) if period else say("all dates")),
        },
        points=points,
        findings=[_how_many(points)],
        warnings=warnings,
        basis="",
    )
    narrowed = parameters.where or parameters.within or parameters.hours or parameters.weekdays
    if not len(source):
        warnings.append(say("There were no events to choose from."))
    elif narrowed and source.filters and not parameters.period:
        share, events = Part(n, len(source)), source.describe()
        result.findings.append(say("That is {share} of the {events}.", share=share, events=events))
    if groups is not None and parameters.by is not None:
        title = say("Events by {column}", column=Name(parameters.by))
        group = sentence_case(parameters.by)
        headings: dict[str, str] = {"group": group, "count": say("Events"), "share": say("Share")}
        units = {"count": "events", "share": SHARE}
        result.tables["groups"] = Table(groups, title, units, headings, top=15)
        if n:
            result.findings.append(_largest_group(groups, parameters.by, n))
            result.charts["groups"] = Bars(title, "groups", "group", "count")
    if points.n_unplaced and len(parameters.points):
        unplaced = Count(points.n_unplaced)
        result.findings.append(say("{n} of them could not be mapped.", n=unplaced))
    if parameters.write_rows:
        rows = _event_rows(points)
        result.tables["events"] = Table(rows)
        shapes = shapely.points(points.xy)
        result.layers["events"] = Layer(geometry=shapes, table=rows[: len(points)], shape="points")
    return result


def _how_many(points: Points) -> Message:
    n, filters = Count(len(points) + points.n_unplaced), described(points.filters)
    return say("There {n:was # event|were # events}[ {filters}].", n=n, filters=filters)


def _largest_group(groups: pd.DataFrame, column: str, total: int) -> Message:
    count = int(groups["count"].iloc[0])
    leaders = groups["group"][groups["count"] == count].tolist()
    return say(
        "By {column}, {leaders} came first, with {count}{tied:| each} ({share}).",
        column=Name(column),
        leaders=names(leaders, most=3),
        count=Count(count),
        tied=Number(len(leaders)),
        share=Part(count, total),
    )


def _for_the_public(
    result: Result, parameters: SelectParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold a step whose area is too small, and the groups that are small or at one address."""
    if (within := parameters.within) is not None:
        area = shapely.union_all(within.zones.geometry[within.chosen("within", [])])
        if limits.too_fine(Layer(geometry=np.array([area]))):
            return None
    points = result.points
    assert points is not None
    findings = list(result.findings)
    if result.warnings:
        # Less the events that a warning counts, those not chosen could be a few.
        result, findings = with_hidden(result, "n_before", "share"), [_how_many(points)]
    if parameters.by is None:
        return replace(result, findings=findings)
    codes, texts = categories(points.with_unplaced().column(parameters.by))
    counts = np.bincount(codes, minlength=len(texts))
    hidden = limits.hidden_rows(counts) | limits.at_one_address(points, codes, parameters.points)
    if not hidden.any():
        return replace(result, findings=findings)
    # A rare group's name, such as an address, says as much as its count.
    table = result.tables["groups"]
    shown = table.frame[~table.frame["group"].isin(np.array([t or BLANK for t in texts])[hidden])]
    findings = [_how_many(points)]
    if counts[~hidden].max(initial=0) > counts[hidden].max():
        findings.append(_largest_group(shown, parameters.by, len(codes)))
    return replace(
        result,
        tables={"groups": replace(table, frame=shown)},
        charts=result.charts if len(shown) else {},
        findings=findings,
        warnings=[*result.warnings, GROUPS_WITHHELD],
    )


_KEEP_TO_AREA = NewDefault(
    2,
    "study_area",
    "whole",
    "within",
    advise("Later steps draw and test only the selected area."),
    only_with="within",
)
SELECT = Routine(
    select,
    outputs=(
        Output("events", "points", "The chosen events, for later steps.", inherits="points"),
        Output("value", "n", "Events chosen."),
        Output("value", "n_before", "Events chosen from."),
        Output("value", "n_unplaced", "Those of `n` that have no position."),
        Output("value", "share", "`n` / `n_before`."),
        Output("value", "period", "The period in words, such as July 2019."),
        Output("table", "groups", "With `by`: `group`, `count` and `share`, largest first."),
        Output("table", "events", "With `write_rows`: the rows, plus `x`, `y` and `time`."),
        Output("points", "events", "The same as a layer.", requires="write_rows"),
    ),
    public=Publish(
        values=("n", "n_before", "n_unplaced", "share"),
        tables={"groups": ("group", "count", "share")},
        findings=True,
        rule=_for_the_public,
        always=("period",),
    ),
    new_defaults=(_KEEP_TO_AREA,),
)
