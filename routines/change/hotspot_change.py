"""The `hotspot_change` routine."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.count_comparison import RateRatio
from ..inference.record import Record, WholeDays, earlier, length_of
from ..inference.significance import LEVEL, P_VALUE, corrected
from ..model.arguments import Listed, Name, Number
from ..model.arrays import Flags, Floats, Objects, without_noise
from ..model.contract import Output, Routine
from ..model.data import Layer, Points, unplaced_warnings
from ..model.disclosure import Limits, Publish, blanked
from ..model.errors import DataError, TooFewError
from ..model.fields import NEEDS_TIME, PointsField, ShareField
from ..model.messages import Message, say
from ..model.periods import Period
from ..model.polygons import inner_points
from ..model.results import Classes, Map, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study
from ..model.units import Duration
from ..space.zones import SquaresByDefault, ZoningParameters

_CLASSES = {"new": 1.0, "persistent": 0.6, "intermittent": 0.25, "faded": -0.8}
_CHANGED = ("new", "faded")
_NOT_HOT = "not hot"


class HotspotChangeParameters(ZoningParameters):
    """The places and periods to follow, and what counts as hot."""

    squares: SquaresByDefault = None
    points: Annotated[PointsField, NEEDS_TIME] = Field(
        description="The events of all dates, not of one period."
    )
    period: WholeDays = Field(description="The latest period.")
    periods: int = Field(default=6, ge=2, le=120, description="How many, counting that one.")
    every: Duration | None = Field(
        default=None, description="How far apart; by default their length."
    )
    area_share: ShareField = Field(
        default=0.02, description="A period's busiest places are hot, up to this share of the area."
    )
    min_points: int = Field(default=3, ge=1, description="The fewest events in a hot place.")
    top: int = Field(default=10, ge=1, description="How many places the report lists.")


def hotspot_change(
    parameters: HotspotChangeParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Follow hot spots over several periods: new, persistent, intermittent or faded.

    In each period the busiest places are hot. A new hot spot is hot for the first time. A
    persistent one is hot now and was in most earlier periods, and a faded one was but is no longer.
    Others that were hot twice are intermittent. Places come and go by luck, so each one's share of
    the events is also tested against its earlier share.
    """
    parameters.check(study)
    warnings: list[str] = []
    record = Record.of(replace(parameters.points, unplaced=None), warnings)
    periods = _periods(record, parameters, warnings)
    places, frame = _followed(record, periods, parameters, study, warnings)
    result = _result(places, frame, len(periods), parameters)
    return replace(
        result,
        basis=record.basis(periods),
        warnings=warnings + _unplaced_warnings(parameters.points, periods),
    )


def _unplaced_warnings(points: Points, periods: list[Period]) -> list[str]:
    if points.unplaced is None or (times := points.unplaced.time) is None:
        return []
    spans = ((np.datetime64(period.start), np.datetime64(period.stop)) for period in periods)
    return unplaced_warnings(sum(int(((times >= a) & (times < b)).sum()) for a, b in spans))


def _periods(
    record: Record, parameters: HotspotChangeParameters, warnings: list[str]
) -> list[Period]:
    latest = parameters.period
    step = length_of(latest) if parameters.every is None else parameters.every.offset
    if earlier(latest, step).stop > latest.start:
        raise DataError("These periods overlap.", "Make every at least their length.", key="every")
    wanted = [earlier(latest, step, back) for back in reversed(range(parameters.periods))]
    warnings += [text for period in wanted for text in record.caveats(period)]
    # A few days would make every hot spot seem to fade.
    periods = [p for p in wanted if record.days(p) > record.coverage.days_possible(p) / 2]
    if latest not in periods or len(periods) < 2:
        raise TooFewError(
            say(
                "It takes most of the latest period and of an earlier one.[ {reasons}]",
                reasons=Listed(warnings, "space") if warnings else None,
            )
        )
    return periods


def _followed(
    record: Record,
    periods: list[Period],
    parameters: HotspotChangeParameters,
    study: Study,
    warnings: list[str],
) -> tuple[Objects, pd.DataFrame]:
    """Give the shapes and the rows of the places that have a class."""
    used = np.any([record.within(period) for period in periods], axis=0)
    places, place = parameters.locate(record.points.xy[used], study, warnings)
    counts = np.array(
        [
            np.bincount(place[record.within(period)[used] & (place >= 0)], minlength=len(places))
            for period in periods
        ],
        dtype=np.float64,
    )
    areas = shapely.area(places.geometry)
    # A cell that the boundary cuts to a sliver is not busy for being small.
    sizes = areas if parameters.zones is not None else np.ones(len(places))
    hot = np.array([_hot(row, sizes, areas, parameters) for row in counts])
    classes = _classes(hot)
    now, before = counts[-1], counts[:-1].sum(axis=0)
    p = np.full(len(places), np.nan)
    if now.any() and before.any():
        p = np.where(
            now + before > 0, RateRatio.of(now, before, (now.sum(), before.sum())).p, np.nan
        )
    frame = pd.DataFrame(
        {
            "zone": pd.Series(places.names_or_numbers(), dtype="str"),
            "class": pd.Series(classes, dtype="str"),
            "count": now.astype(np.int64),
            "mean_before": before / (len(periods) - 1),
            "periods_hot": hot.sum(axis=0),
            "p": p,
            "p_adjusted": corrected(p, "fdr"),
        }
    )
    if places.label is None and (districts := study.place_names(inner_points(places.geometry))):
        frame["place"] = pd.Series(districts, dtype="str")
    changed = np.isin(classes, _CHANGED)
    frame["rank"] = np.argsort(np.lexsort((-now, np.where(changed, without_noise(p), 2)))) + 1
    return places.geometry[classes != _NOT_HOT], frame[classes != _NOT_HOT]


def _result(
    shapes: Objects, frame: pd.DataFrame, periods: int, parameters: HotspotChangeParameters
) -> Result:
    where = "place" if "place" in frame else "zone"
    headings: dict[str, str] = {
        where: say("Place") if where == "place" else say("Zone"),
        "class": say("Class"),
        "count": say("Now"),
        "mean_before": say("Usual"),
        "periods_hot": say("Times hot"),
        "p_adjusted": say("Corrected p"),
    }
    units = {"p": P_VALUE, "p_adjusted": P_VALUE}
    title = say("Hot spots, the clearest changes first")
    totals = {name: int((frame["class"] == name).sum()) for name in _CLASSES}
    clear = frame[frame["class"].isin(_CHANGED) & (frame["p_adjusted"] <= LEVEL)].sort_values(
        "rank"
    )
    findings: list[str] = [
        say(
            "Over {n} periods to {latest}, the hot {zones} are {new} new, {persistent} persistent, "
            "{intermittent} intermittent and {faded} faded.",
            n=Number(periods),
            latest=parameters.period,
            zones=parameters.nouns.many,
            **{name: Number(count) for name, count in totals.items()},
        ),
        _beyond_chance(clear[where], clear["class"]),
    ]
    if not len(frame):
        findings = [say("No {zone} was hot more than once or lately.", zone=parameters.nouns.one)]
    chart = Map(
        say("Hot spots in {latest} against earlier periods", latest=parameters.period),
        (Classes("zones", "class", _CLASSES),),
    )
    return Result(
        values={
            name: Value(count) for name, count in (totals | {"significant": len(clear)}).items()
        },
        tables={"zones": Table(frame, title, units, headings, "rank", parameters.top)},
        layers={"zones": Layer(geometry=shapes, table=frame, label="zone")},
        charts={"map": chart},
        findings=findings,
    )


def _beyond_chance(places: pd.Series, classes: pd.Series) -> Message:
    if not len(places):
        return say("None of the new or faded ones stands out from chance.")
    named = (Name(place) if place else say("unnamed") for place in places)
    said = (
        say("{place} (new)", place=place) if kind == "new" else say("{place} (faded)", place=place)
        for place, kind in zip(named, classes, strict=True)
    )
    return say("Beyond chance: {places}.", places=Listed(said, most=4))


def _for_the_public(
    result: Result, parameters: HotspotChangeParameters, study: Study, limits: Limits
) -> Result | None:
    layer, table = result.layers["zones"], result.tables["zones"]
    if limits.too_fine(layer):
        return None
    few_now = limits.small(layer.table["count"])
    # A place that is hot now has at least `min_points`, so its class would all but give its count.
    kept = ~few_now | (layer.table["class"] == "faded").to_numpy()
    hidden = (few_now | limits.small(layer.table["mean_before"]))[kept]
    # The p-values depend on the totals, and so on what all the other places have between them.
    frame = layer.table[kept].drop(columns=["p", "p_adjusted"])
    frame = blanked(frame, hidden, ["count", "mean_before", "periods_hot"])
    frame = frame.assign(rank=frame["rank"].rank().astype(np.int64))
    headings = {name: heading for name, heading in table.headings.items() if name in frame}
    return replace(
        result,
        tables={"zones": replace(table, frame=frame, headings=headings)},
        layers={"zones": replace(layer, geometry=layer.geometry[kept], table=frame)},
        findings=result.findings
        if kept.all()
        else [
            say("Hot spots with few events are withheld, so not all the current ones are shown.")
        ],
    )


def _hot(
    counts: Floats, sizes: Floats, areas: Floats, parameters: HotspotChangeParameters
) -> Flags:
    """Take the densest places that fit in the share. Equals are all taken or all left."""
    density = without_noise(counts / sizes)
    order = np.argsort(-density, kind="stable")
    fitting = int(
        (np.cumsum(areas[order]) <= parameters.area_share * areas.sum() * (1 + 1e-9)).sum()
    )
    limit = density[order[fitting]] if fitting < len(order) else 0
    return np.asarray((density > limit) & (counts >= parameters.min_points))


def _classes(hot: Flags) -> Objects:
    now, before = hot[-1], hot[:-1].sum(axis=0)
    mostly = before > (len(hot) - 1) / 2
    rules = {
        "new": now & (before == 0),
        "persistent": now & mostly,
        "faded": mostly,
        "intermittent": now + before >= 2,
    }
    return np.select(list(rules.values()), list(rules), _NOT_HOT).astype(object)


HOTSPOT_CHANGE = Routine(
    hotspot_change,
    outputs=(
        *(Output("value", name, f"The {name} hot spots.") for name in _CLASSES),
        Output(
            "value", "significant", "The new and faded ones whose `p_adjusted` is 0.05 or less."
        ),
        Output(
            "table",
            "zones",
            "Each such `zone`: `class`, its latest `count`, `mean_before`, `periods_hot`, `p`, "
            "`p_adjusted` and `rank`.",
        ),
        Output("polygons", "zones", "The same as a layer."),
    ),
    public=Publish(
        values=(*_CLASSES, "significant"),
        tables=("zones",),
        layers=("zones",),
        findings=True,
        rule=_for_the_public,
    ),
)
