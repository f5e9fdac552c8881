"""The `hotspot_change` routine."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ...inference.count_comparison import RateRatio
from ...inference.record import Record, WholeDays, earlier, length_of
from ...inference.significance import LEVEL, P_VALUE, corrected
from ...model.arrays import Flags, Floats, Objects, without_noise
from ...model.contract.claims import Claim, Kind, Scope, Subject, evidence
from ...model.contract.disclosure import Limits, Publish, blanked
from ...model.contract.fields import NEEDS_TIME, PointsField, ShareField
from ...model.contract.results import Change, Classes, Map, Result, Table, Value, Verdict
from ...model.contract.routine import Output, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.polygons import inner_points
from ...model.data.rows import Layer, Points, unplaced_warnings
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.overdispersion import Dispersion
from ...model.text.arguments import Count, Listed, Name, Number
from ...model.text.messages import Argument, Message, say
from ...model.text.periods import Period
from ...model.text.units import Duration
from ..counts.count_claims import coverage_doubts
from .place_counts import EventsByPlace, PlaceParameters

_CLASSES = {"new": 1.0, "persistent": 0.6, "intermittent": 0.25, "faded": -0.8}
# For places that changed beyond the usual swings, and have no other class.
_MOVED = {"rose": 0.4, "fell": -0.4}
_CHANGED = ("new", "faded")
# A place has faded only if its count is under this share of the usual.
_FALL = 0.8
_NOT_HOT = "not hot"
# On a map, a street is this share of the study area's longer side wide.
_STREET_WIDTH = 1 / 250
_COUNTS = ("count", "mean_before", "periods_hot")
# No p-value is public, since it depends on what all the other places have between them.
_PUBLIC_COLUMNS = ("zone", "place", "near", "class", *_COUNTS, "verdict", "rank")


class HotspotChangeParameters(PlaceParameters):
    """The places and periods to follow, and what counts as hot."""

    points: Annotated[PointsField, NEEDS_TIME] = Field(
        description="The events of all dates, not of one period."
    )
    period: WholeDays = Field(description="The latest period.")
    periods: int = Field(default=6, ge=2, le=120, description="How many, counting that one.")
    every: Duration | None = Field(
        default=None, description="How far apart; by default their length."
    )
    area_share: ShareField = Field(
        default=0.02,
        description="A period's busiest places are hot, up to this share of the area, or of the "
        "streets' length.",
    )
    min_points: int = Field(default=3, ge=1, description="The fewest events in a hot place.")
    top: int = Field(default=10, ge=1, description="How many places the report lists.")


def hotspot_change(
    parameters: HotspotChangeParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Follow hot spots over several periods: new, persistent, intermittent or faded.

    In each period the busiest places are hot. A new hot spot is hot for the first time. A
    persistent one is hot now and was in most earlier periods, and a faded one was and has fallen by
    a fifth. Others that were hot twice are intermittent. Places come and go by luck, so every
    place's share of the events is also tested against its earlier share and the usual swings.
    """
    parameters.check(study)
    warnings: list[str] = []
    record = Record.of(replace(parameters.points, unplaced=None), warnings)
    periods = _periods(record, parameters, warnings)
    places, frame, wording = _followed(record, periods, parameters, study, warnings)
    result = _result(places, frame, wording, len(periods), record, parameters)
    warnings += _unplaced_warnings(parameters.points, periods)
    return replace(result, basis=record.basis(periods), warnings=warnings)


def _unplaced_warnings(points: Points, periods: list[Period]) -> list[str]:
    """Warn of the periods' events that have no position, and so are in no place."""
    if points.unplaced is None or (times := points.unplaced.time) is None:
        return []
    spans = ((np.datetime64(period.start), np.datetime64(period.stop)) for period in periods)
    return unplaced_warnings(sum(int(((times >= a) & (times < b)).sum()) for a, b in spans))


def _periods(
    record: Record, parameters: HotspotChangeParameters, warnings: list[str]
) -> list[Period]:
    """Give the periods to follow, the earliest first, less those with half their days missing."""
    latest = parameters.period
    step = length_of(latest) if parameters.every is None else parameters.every.offset
    if earlier(latest, step).stop > latest.start:
        raise DataError("These periods overlap.", "Make every at least their length.", key="every")
    wanted = [earlier(latest, step, back) for back in reversed(range(parameters.periods))]
    warnings += [text for period in wanted for text in record.caveats(period)]
    # A few days would make every hot spot seem to fade.
    periods = [p for p in wanted if record.days(p) > record.coverage.days_possible(p) / 2]
    if latest not in periods or len(periods) < 2:
        cause = say(
            "It takes most of the latest period and of an earlier one.[ {reasons}]",
            reasons=Listed(warnings, "space") if warnings else None,
        )
        raise TooFewError(cause)
    return periods


def _followed(
    record: Record,
    periods: list[Period],
    parameters: HotspotChangeParameters,
    study: Study,
    warnings: list[str],
) -> tuple[Objects, pd.DataFrame, dict[str, str]]:
    """Class and test every place. Give the shapes and rows of those that have a class.

    The third item has the message for each text in the column `place`, if places are on streets.
    """
    used = np.any([record.within(period) for period in periods], axis=0)
    by_place = parameters.divide(record.points.take(used), study, warnings)
    places, place = by_place.places, by_place.place
    in_periods = [place[record.within(period)[used] & (place >= 0)] for period in periods]
    counts = np.array([np.bincount(each, minlength=len(places)) for each in in_periods], np.float64)
    sizes = _sizes(by_place, parameters)
    hot = np.array([_hot(row, sizes, by_place.extents, parameters) for row in counts])
    # What is usual for part of a period is that part of the usual.
    covered = np.array([record.days(p) / record.coverage.days_possible(p) for p in periods])
    now, usual = counts[-1], counts[:-1].sum(axis=0) * covered[-1] / covered[:-1].sum()
    p, verdict = _tested(counts, usual, warnings)
    classes = _classes(hot, now < _FALL * usual, verdict)
    frame = pd.DataFrame(
        {
            "zone": pd.Series(places.names_or_numbers(), dtype="str"),
            "class": pd.Series(classes, dtype="str"),
            "count": now.astype(np.int64),
            "mean_before": usual,
            "periods_hot": hot.sum(axis=0),
            "p": p,
            "p_adjusted": corrected(p, "fdr"),
            "verdict": pd.Series(verdict, dtype="str"),
        }
    )
    if places.label is None and (districts := study.place_names(inner_points(places.geometry))):
        frame["place"] = pd.Series(districts, dtype="str")
    if places.label is None and (corners := study.landmarks_near(inner_points(places.geometry))):
        frame["near"] = pd.Series(corners, dtype="str")
    clear, changed = verdict != Verdict.NOT_SIGNIFICANT, np.isin(classes, _CHANGED)
    order = np.lexsort((-now, np.where(clear | changed, without_noise(p), 2), ~clear))
    frame["rank"] = np.argsort(order) + 1
    rows = np.flatnonzero(classes != _NOT_HOT)
    if by_place.streets is None:
        return places.geometry[rows], frame.iloc[rows], {}
    phrases = by_place.streets.phrases(rows, study)
    frame = frame.iloc[rows].assign(place=pd.Series(map(str, phrases), rows, dtype="str"))
    # Lines and points are widened into one layer, by enough to show on a map of the whole area.
    west, south, east, north = study.outline.bounds
    width = max(east - west, north - south) * _STREET_WIDTH / 2
    shapes = shapely.buffer(places.geometry[rows], width, quad_segs=2)
    return shapes, frame, {str(p): p for p in phrases}


def _sizes(by_place: EventsByPlace, parameters: HotspotChangeParameters) -> Floats:
    """Give what counts are divided by. A cut cell or a junction is not busy for being small."""
    if by_place.streets is not None:
        typical = np.median(by_place.extents[: len(by_place.streets.rows)])
        return np.asarray(np.maximum(by_place.extents, typical))
    return by_place.extents if parameters.zones is not None else np.ones(len(by_place.places))


def _tested(counts: Floats, usual: Floats, warnings: list[str]) -> tuple[Floats, Objects]:
    """Give each place's p-value and verdict. Its count has to have moved as its share did."""
    now, before = counts[-1], counts[:-1].sum(axis=0)
    if not (now.any() and before.any()):
        return np.full(len(now), np.nan), np.full(len(now), Verdict.NOT_SIGNIFICANT, dtype=object)
    dispersion = Dispersion.between_zones(now, before, Dispersion.of_shares(counts[:-1]))
    if dispersion is None:
        warnings.append(
            say("The usual swings are unknown, so a change stands out more easily than it should.")
        )
    p = np.where(now + before > 0, RateRatio.of_shares(now, before, dispersion).p, np.nan)
    clear = corrected(p, "fdr") <= LEVEL
    in_step = before * now.sum() / before.sum()
    moves = [clear & (now > np.maximum(usual, in_step)), clear & (now < np.minimum(usual, in_step))]
    return p, np.select(moves, [Verdict.UP, Verdict.DOWN], Verdict.NOT_SIGNIFICANT).astype(object)


def _result(
    shapes: Objects,
    frame: pd.DataFrame,
    wording: dict[str, str],
    periods: int,
    record: Record,
    parameters: HotspotChangeParameters,
) -> Result:
    """Make the table, map and sentences of the places that have a class."""
    where = "place" if "place" in frame else "zone"
    headings: dict[str, str] = {
        where: say("Place") if where == "place" else say("Zone"),
        **({"near": say("Near")} if "near" in frame else {}),
        "class": say("Class"),
        "count": say("Now"),
        "mean_before": say("Usual"),
        "periods_hot": say("Times hot"),
    }
    changes = {"change": Change("count", "mean_before", "verdict")}
    details = {where: headings[where], "p_adjusted": say("Corrected p")}
    headings["change"] = say("Change")
    units = {"p": P_VALUE, "p_adjusted": P_VALUE}
    title = say("Hot spots, the clearest changes first")
    totals = {name: int((frame["class"] == name).sum()) for name in _CLASSES}
    clear = frame[frame["verdict"] != Verdict.NOT_SIGNIFICANT].sort_values("rank")
    summary = say(
        "Over {n} periods to {latest}, the hot {zones} are {new} new, {persistent} persistent, "
        "{intermittent} intermittent and {faded} faded.",
        n=Number(periods),
        latest=parameters.period,
        zones=parameters.nouns.many,
        **{name: Number(count) for name, count in totals.items()},
    )
    beyond_chance = _beyond_chance(clear, where, wording)
    findings: list[str] = [beyond_chance, summary] if len(clear) else [summary, beyond_chance]
    if not len(frame):
        findings = [say("No {zone} was hot more than once or lately.", zone=parameters.nouns.one)]
    moved = {name: heat for name, heat in _MOVED.items() if (frame["class"] == name).any()}
    map_title = say("Hot spots in {latest} against earlier periods", latest=parameters.period)
    chart = Map(map_title, (Classes("zones", "class", _CLASSES | moved),))
    totals["significant"] = len(clear)
    table = Table(frame, title, units, headings, order_by="rank", top=parameters.top)
    return Result(
        values={name: Value(count) for name, count in totals.items()},
        tables={"zones": replace(table, changes=changes, details=details, wording=wording)},
        layers={"zones": Layer(geometry=shapes, table=frame, label="zone")},
        charts={"map": chart},
        findings=findings,
        stories=_claims(clear, where, wording, record, parameters),
    )


def _claims(
    clear: pd.DataFrame,
    where: str,
    wording: dict[str, str],
    record: Record,
    parameters: HotspotChangeParameters,
) -> list[Claim]:
    """Give an alert or a fall for each place that clearly changed, or else say that none did.

    `where` is the column that names a place, and `wording` has the names of places on streets.
    """
    period, claims = parameters.period, []
    for _, row in clear.iterrows():
        rose, name = row["verdict"] == Verdict.UP, row[where]
        facts: dict[str, Argument] = {
            "moved": say("a rise") if rose else say("a fall"),
            "zone": wording.get(name) or (Name(name) if name else None),
            "n": Count(row["count"]),
            "filters": record.filters,
            "period": period,
            "usual": _usual(row),
        }
        if where == "zone":
            text = say(
                "{moved!c} in zone {zone}: {n:# event|# events}[ {filters}] in {period}, where "
                "{usual} would be usual.",
                **facts,
            )
        elif wording:
            text = say(
                "{moved!c} at {zone}: {n:# event|# events}[ {filters}] in {period}, where "
                "{usual} would be usual.",
                **facts,
            )
        else:
            text = say(
                "{moved!c} at a place[ in {zone}]: {n:# event|# events}[ {filters}] in {period}, "
                "where {usual} would be usual.",
                **facts,
            )
        # The number of a cell and the name of a street are no zone's.
        is_zone = parameters.zones is not None or (where == "place" and name and not wording)
        subject = Subject.of(Scope.CELL, record.filters, zone=name if is_zone else None)
        kind = Kind.ALERT if rose else Kind.FALL
        claims.append(Claim(kind, subject, text, period, evidence(row["p"])))
    text = say(
        "No hot spot[ of {events}] grew or shrank by more than its usual swings in {period}.",
        events=say("events {filters}", filters=record.filters) if record.filters else None,
        period=period,
    )
    steady = Claim(Kind.STEADY, Subject.of(Scope.CELL, record.filters), text, period)
    return coverage_doubts(record, period) + (claims or [steady])


def _usual(row: pd.Series) -> Count:
    """Give a place's usual count for a sentence, with a decimal if it is under 10."""
    return Count(round(row["mean_before"], 1 if row["mean_before"] < 10 else 0))


def _beyond_chance(clear: pd.DataFrame, where: str, wording: dict[str, str]) -> Message:
    """List in one sentence the places that clearly rose or fell."""
    if not len(clear):
        return say("No place rose or fell by more than the usual swings.")
    said = []
    for _, row in clear.iterrows():
        text = say(
            "{moved} in {place}[ ({now} against a usual {usual})]",
            moved=say("a rise") if row["verdict"] == Verdict.UP else say("a fall"),
            place=Name(row[where]) if row[where] else say("an unnamed place"),
            now=Count(row["count"]),
            usual=_usual(row),
        )
        if wording:
            text = say(
                "{moved} at {place}[ ({now} against a usual {usual})]",
                **text.arguments | {"place": wording[row[where]]},
            )
        said.append(text)
    return say("Beyond the usual swings: {places}.", places=Listed(said, most=4))


def _for_the_public(
    result: Result, parameters: HotspotChangeParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold small counts, and the places whose class alone would give one away."""
    layer, table = result.layers["zones"], result.tables["zones"]
    if parameters.on_streets or limits.too_fine(layer):
        return None
    few_now = limits.small(layer.table["count"])
    # A place that is hot now has at least `min_points`, so its class would all but give its count.
    kept = ~few_now | layer.table["class"].isin(("faded", "fell")).to_numpy()
    hidden = (few_now | limits.small(layer.table["mean_before"]))[kept]
    frame = blanked(layer.table[kept], hidden, _COUNTS)
    frame = frame.assign(rank=frame["rank"].rank().astype(np.int64))
    note = say("Hot spots with few events are withheld, so not all the current ones are shown.")
    return replace(
        result,
        tables={"zones": replace(table, frame=frame, details={})},
        layers={"zones": replace(layer, geometry=layer.geometry[kept], table=frame)},
        findings=result.findings if kept.all() else [note],
    )


def _hot(
    counts: Floats, sizes: Floats, areas: Floats, parameters: HotspotChangeParameters
) -> Flags:
    """Mark the densest places that fit in `area_share`. Equals are all taken or all left."""
    density = without_noise(counts / sizes)
    order = np.argsort(-density, kind="stable")
    most_area = parameters.area_share * areas.sum() * (1 + 1e-9)
    fitting = int((np.cumsum(areas[order]) <= most_area).sum())
    limit = density[order[fitting]] if fitting < len(order) else 0
    return np.asarray((density > limit) & (counts >= parameters.min_points))


def _classes(hot: Flags, fallen: Flags, verdict: Objects) -> Objects:
    """Give each place the first class that fits. `hot` has a row for each period, in order."""
    now, before = hot[-1], hot[:-1].sum(axis=0)
    mostly = before > (len(hot) - 1) / 2
    rules = {
        "new": now & (before == 0),
        "persistent": now & mostly,
        "faded": mostly & fallen,
        "intermittent": mostly | (now + before >= 2),
        "rose": verdict == Verdict.UP,
        "fell": verdict == Verdict.DOWN,
    }
    return np.select(list(rules.values()), list(rules), _NOT_HOT).astype(object)


HOTSPOT_CHANGE = Routine(
    hotspot_change,
    outputs=(
        *(Output("value", name, f"The {name} hot spots.") for name in _CLASSES),
        Output("value", "significant", "The places that rose or fell beyond the usual swings."),
        Output(
            "table",
            "zones",
            "Each such `zone`: `class`, its latest `count`, `mean_before`, `periods_hot`, `p`, "
            "`p_adjusted`, `verdict` and `rank`.",
        ),
        Output("polygons", "zones", "The same as a layer."),
    ),
    public=Publish(
        values=(*_CLASSES, "significant"),
        tables={"zones": _PUBLIC_COLUMNS},
        layers={"zones": _PUBLIC_COLUMNS},
        findings=True,
        rule=_for_the_public,
    ),
)
