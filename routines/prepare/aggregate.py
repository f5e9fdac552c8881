"""The `aggregate` routine."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field, model_validator

from ..model.arrays import Flags, Floats, Integers
from ..model.contract.disclosure import Limits, Publish, blanked, sums_that_reveal, with_hidden
from ..model.contract.fields import OneOrMany, PointColumn, ZoneColumn
from ..model.contract.results import SHARE, WITHHELD, Fill, Map, Ranks, Result, Table, Value
from ..model.contract.routine import EventParameters, Output, Routine, Settings
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.columns import beside
from ..model.data.locations import sum_by, weigh
from ..model.data.polygons import inner_points, shares_inside
from ..model.data.rows import Layer, Points
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Count, Name, Number, Share, Unit, names
from ..model.text.messages import Message, say
from ..space.zones import Nouns, ZoningParameters, further_zones, ranks_of

# Outlines from two sources never agree exactly.
_NEARLY_WHOLE = 0.95
# A base is small if it is under this share of the typical zone's.
_SMALL_BASE = 0.1
_HANDFUL = 5
_PUBLIC_COLUMNS = (
    *("zone", "count", "weight", "share", "area", "density"),
    *("rate", "steady_rate", "rank", "place", "near"),
)


class Rate(Settings):
    """Events for every so many of something in a zone."""

    column: ZoneColumn = Field(description="The zones' column to divide by.")
    per: float = Field(default=1000, gt=0, description="For every how many.")
    min_base: float | None = Field(
        default=None,
        ge=0,
        description="A zone with less in that column is ranked last; by default a tenth of the "
        "typical zone's.",
    )


class AggregateParameters(ZoningParameters, EventParameters):
    """What to count events in. Give one of `zones`, `squares` and `hexagons`."""

    sum: OneOrMany[PointColumn] = Field(
        default=[], description="Columns to add up in each zone, each as `sum_COLUMN`."
    )
    rate: Rate | None = Field(
        default=None, description="Divide by a column: `{column: population, per: 1000}`."
    )
    overlap: Literal["first", "each"] | None = Field(
        default=None,
        description="Where zones overlap, count an event in the first of them or in each. By "
        "default the first, with a warning.",
    )
    top: int = Field(default=10, ge=1, description="How many zones the report lists.")

    @model_validator(mode="after")
    def _check_zones(self) -> Self:
        if all(given is None for given in (self.zones, self.squares, self.hexagons)):
            raise DataError(
                "aggregate needs one of zones, squares and hexagons.",
                "Write 'zones: ID' to use your polygons, or for example 'hexagons: 500 m'.",
            )
        if self.rate is not None and self.zones is None:
            raise DataError("A rate needs a column of zones.", "Give zones:.", key="rate")
        return self

    def added_columns(self) -> list[str]:
        return [
            *("zone", "count", "share", "area", "density", "rank"),
            *(["weight"] if self.weight else []),
            *(["rate"] if self.rate else []),
            *(f"sum_{name}" for name in self.sum),
        ]


@dataclass(frozen=True, eq=False)
class _Counted:
    """The events that lie in a zone, with their weights: once for each zone they count in.

    The first `n` are the distinct events.
    """

    zones: Layer
    points: Points
    weights: Floats
    zone: Integers
    n: int
    outside: int

    @classmethod
    def of(cls, parameters: AggregateParameters, study: Study, warnings: list[str]) -> Self:
        points, weights, notes = weigh(parameters.points, parameters.weight)
        warnings += notes
        zones, zone = parameters.locate(points.xy, study, warnings, parameters.overlap is not None)
        rows = np.flatnonzero(zone >= 0)
        n, zone_of_row = len(rows), zone[rows]
        if parameters.overlap == "each" and parameters.zones is not None:
            again, others = further_zones(zones, points.xy, zone)
            rows, zone_of_row = np.r_[rows, again], np.r_[zone_of_row, others]
        return cls(zones, points.take(rows), weights[rows], zone_of_row, n, len(points) - n)


def aggregate(parameters: AggregateParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Count events in polygons, squares or hexagons.

    Each event is counted once: on a shared border, or where zones overlap, it goes to the first
    zone in the file. Squares and hexagons are cut to the boundary. With weights, the shares,
    densities and rates are those of the weights. Zones are ranked by rate if there is one, and
    otherwise by their total.
    """
    parameters.check(study)
    warnings: list[str] = []
    counted = _Counted.of(parameters, study, warnings)
    frame = _tabulated(counted, parameters, study, warnings)
    return _result(counted, frame, parameters, study, warnings)


def _tabulated(
    counted: _Counted, parameters: AggregateParameters, study: Study, warnings: list[str]
) -> pd.DataFrame:
    """Give a row of figures for each zone, without its own columns."""
    zones, zone = counted.zones, counted.zone
    totals = sum_by(zone, counted.weights, len(zones))
    areas = shapely.area(zones.geometry) * study.area_scale
    if parameters.zones is not None:
        areas *= _shares_observed(zones, study, warnings)
        warnings += _repeated_name_warnings(zones)
    frame = pd.DataFrame({"zone": _zone_names(zones), "count": np.bincount(zone, None, len(zones))})
    if parameters.weight:
        frame["weight"] = totals
    # An event that is in several zones counts once in the whole.
    whole = totals.sum() - np.sort(counted.weights[counted.n :]).sum()
    frame["share"] = _divide(totals, np.full(len(zones), whole))
    frame["area"] = areas
    frame["density"] = _divide(totals, areas)
    for name in parameters.sum:
        frame[f"sum_{name}"] = _sum_column(counted.points, name, zone, len(zones), warnings)
    if parameters.rate is not None:
        observed = np.where(areas > 0, totals, np.nan)
        frame["rate"] = _rates(observed, zones, parameters.rate, warnings)
        if (unsteady := _small_bases(frame, zones, parameters.rate, warnings)).any():
            frame["steady_rate"] = frame["rate"].mask(unsteady)
    frame["rank"] = ranks_of(frame[_ranking_column(frame)].to_numpy(np.float64), zones)
    # A cell's number means nothing to a reader, so name the district and corner at its middle.
    if parameters.zones is None:
        middles = inner_points(zones.geometry)
        known = {"place": study.place_names(middles), "near": study.landmarks_near(middles)}
        frame = frame.assign(**{column: texts for column, texts in known.items() if texts})
    return frame


def _zone_names(zones: Layer) -> pd.Series:
    return pd.Series(zones.names_or_numbers(), dtype="str")


def _shares_observed(zones: Layer, study: Study, warnings: list[str]) -> Floats:
    """Give the share of each zone inside the boundary, beyond which events were dropped."""
    if study.boundary is None:
        return np.ones(len(zones))
    shares = shares_inside(zones.geometry, study.outline).round(9)
    # Every step is warned of the zones that a selected area cuts.
    if not study.is_part and (cut := shares < _NEARLY_WHOLE).any():
        warnings.append(
            say(
                "The boundary cuts off all or part of {n:# zone|# zones}: {zones}. Their counts "
                "and areas are those of the part inside, so a rate to their whole population is "
                "too low.",
                n=Number(int(cut.sum())),
                zones=names(_zone_names(zones)[cut], most=5),
            )
        )
    return shares


def _repeated_name_warnings(zones: Layer) -> list[str]:
    texts = _zone_names(zones)
    if not len(repeated := texts[texts.duplicated() & (texts != "")].unique()):
        return []
    listed = names(repeated, most=5)
    return [
        say("Several zones have the same name, and each is counted apart: {zones}.", zones=listed)
    ]


def _divide(amounts: Floats, bases: Floats) -> Floats:
    return np.asarray(np.divide(amounts, bases, out=np.full(len(bases), np.nan), where=bases > 0))


def _sum_column(
    points: Points, name: str, zone: Integers, zone_count: int, warnings: list[str]
) -> Floats:
    amounts = points.numbers(name)
    if empty := int(np.isnan(amounts).sum()):
        warnings.append(
            say(
                "The sums of '{column}' leave out {n:# empty cell|# empty cells}.",
                column=Name(name),
                n=Count(empty, of=len(points)),
            )
        )
    return sum_by(zone, np.nan_to_num(amounts), zone_count)


def _rates(totals: Floats, zones: Layer, rate: Rate, warnings: list[str]) -> Floats:
    bases = zones.numbers(rate.column)
    if (undefined := ~(bases > 0)).any():
        warnings.append(
            say(
                "There is no rate where '{column}' is empty or not above zero: {zones}.",
                column=Name(rate.column),
                zones=names(_zone_names(zones)[undefined], most=5),
            )
        )
    return _divide(totals * rate.per, bases)


def _small_bases(frame: pd.DataFrame, zones: Layer, rate: Rate, warnings: list[str]) -> Flags:
    """Mark the zones whose base is too small for their rate to be ranked, and warn of them.

    A park with three residents would top the rates with two events.
    """
    bases, least = zones.numbers(rate.column), rate.min_base
    if not (known := bases[bases > 0]).size:
        return np.zeros(len(zones), dtype=bool)
    if least is None:
        # Where most zones are tiny so is the median, and a handful of events is the sign.
        handful = frame["count"].to_numpy() < _HANDFUL
        small = bases < _SMALL_BASE * np.where(handful, known.mean(), np.median(known))
    else:
        small = bases < least
    if (small := small & (bases > 0) & (frame["rate"] > 0).to_numpy()).any():
        warnings.append(
            say(
                "'{column}' is so small in {zones} that a rate means little, so the ranks and the "
                "map leave {n:it|them} out.",
                column=Name(rate.column),
                zones=names(frame["zone"][small], most=5),
                n=Number(int(small.sum())),
            ).advised("rate.min_base sets that limit.")
        )
    return np.asarray(small)


def _ranking_column(frame: pd.DataFrame) -> str:
    """Name the column that ranks the zones."""
    return next(name for name in ("steady_rate", "rate", "weight", "count") if name in frame)


def _result(
    counted: _Counted,
    frame: pd.DataFrame,
    parameters: AggregateParameters,
    study: Study,
    warnings: list[str],
) -> Result:
    zones, measure, legend = counted.zones, _ranking_column(frame), _legend(parameters)
    top = min(parameters.top, int((frame[measure] > 0).sum()))
    table = beside(zones.table, frame)
    units = {"count": "events", "share": SHARE, "area": study.area_units}
    units["density"] = f"{'weighted events' if parameters.weight else 'events'}/{study.area_units}"
    if parameters.rate is not None:
        units["rate"] = str(legend)
    title = say("Zones with the most {what}", what=legend)
    if parameters.zones is None:
        title = say("Cells with the most {what}", what=legend)
    headings = _headings(frame, parameters, study)
    chart = Map(
        say("{what!c} in each {zone}", what=legend, zone=parameters.nouns.one),
        (Fill("zones", measure, say("{what!c}", what=legend)), Ranks("zones", top=top)),
    )
    return Result(
        values={
            "n": Value(counted.n, "events"),
            "n_unplaced": Value(parameters.points.n_unplaced, "events"),
            "n_outside": Value(counted.outside, "events"),
            "zones": Value(len(zones)),
            "zones_with_events": Value(int((frame["count"] > 0).sum())),
            "max_count": Value(int(frame["count"].max()) if len(zones) else 0, "events"),
        },
        tables={"zones": Table(table, title, units, headings, "rank", top)},
        layers={"zones": Layer(geometry=zones.geometry, table=table, label="zone")},
        charts={"map": chart},
        findings=_findings(frame, parameters, top),
        warnings=warnings,
    )


def _legend(parameters: AggregateParameters) -> Message:
    events = say("weighted events") if parameters.weight else say("events")
    if (rate := parameters.rate) is None:
        return events
    per = Number(rate.per, digits=9)
    return say("{events} per {per} {column}", events=events, per=per, column=Name(rate.column))


def _headings(frame: pd.DataFrame, parameters: AggregateParameters, study: Study) -> dict[str, str]:
    headings: dict[str, str] = {"rank": say("Rank")}
    if "place" in frame:
        headings["place"] = say("Place")
    else:
        headings["zone"] = say("Cell") if parameters.zones is None else say("Zone")
    if "near" in frame and parameters.zones is None:
        headings["near"] = say("Near")
    headings["count"] = say("Events")
    if parameters.weight:
        headings["weight"] = say("Weighted")
    headings |= {"share": say("Share"), "density": say("Per {unit}", unit=Unit(study.area_units))}
    headings |= {f"sum_{name}": say("Total {column}", column=Name(name)) for name in parameters.sum}
    if (rate := parameters.rate) is not None:
        per = Number(rate.per, digits=9)
        headings["rate"] = say("Per {per} {column}", per=per, column=Name(rate.column))
    return headings


def _findings(frame: pd.DataFrame, parameters: AggregateParameters, top: int) -> list[str]:
    nouns, legend = parameters.nouns, _legend(parameters)
    if not top:
        return [say("No {zone} had any {what}.", zone=nouns.one, what=legend)]
    ranked, measure = frame.sort_values("rank"), _ranking_column(frame)
    most = ranked[measure].iloc[0]
    amount = Count(most) if measure == "count" else Number(most)
    if (tied := int((ranked[measure] == most).sum())) > 1:
        first = say(
            "{n} {zones} tied for the most {what}: {amount}.",
            n=Number(tied),
            zones=nouns.many,
            what=legend,
            amount=amount,
        )
    else:
        zone = _zone_phrase(ranked.iloc[0], nouns)
        first = say("{zone} had the most {what}: {amount}.", zone=zone, what=legend, amount=amount)
    findings: list[str] = [first]
    if 1 < top < len(frame) and parameters.overlap != "each":
        findings.append(
            say(
                "The top {top} of {n} {zones} hold {share} of the total on {area} of the area.",
                top=Number(top),
                n=Number(len(frame)),
                zones=nouns.many,
                share=Share(min(ranked["share"][:top].sum(), 1)),
                area=Share(ranked["area"][:top].sum() / frame["area"].sum()),
            )
        )
    return findings


def _zone_phrase(row: pd.Series, nouns: Nouns) -> Message | Name:
    if row.get("near"):
        return say(
            "A {zone} around {corner}[, in {place},]",
            zone=nouns.one,
            corner=Name(row["near"]),
            place=Name(row["place"]) if row.get("place") else None,
        )
    if row.get("place"):
        return say("A {zone} in {place}", zone=nouns.one, place=Name(row["place"]))
    if row["zone"].isdigit():
        return say("{zone!c} {number}", zone=nouns.one, number=Name(row["zone"]))
    return Name(row["zone"])


def _for_the_public(
    result: Result, parameters: AggregateParameters, study: Study, limits: Limits
) -> Result | None:
    """Blank the rows and sums that give a small count away, or withhold the whole step."""
    counted = _Counted.of(parameters, study, [])
    zones, zone = counted.zones, counted.zone
    # The columns of zones that another step made are that step's figures.
    if limits.too_fine(zones) or (parameters.rate is not None and not zones.sources):
        return None
    if len(zone) > counted.n and _overlaps_reveal(counted, limits):
        return None
    frame = _tabulated(counted, parameters, study, [])
    by_weight = sums_that_reveal(zone, counted.weights, len(zones), limits)
    counts = frame[["count", "weight"] if parameters.weight else ["count"]].to_numpy().T
    if (hidden := limits.hidden_rows(*counts, also=by_weight)).all():
        return None
    shown = blanked(frame, hidden, frame.columns.difference(["zone", "area", "place", "near"]))
    if sums_that_reveal(np.zeros_like(zone), counted.weights, 1, limits).any():
        # A weight over its share is the total weight.
        shown = blanked(shown, np.ones(len(shown), dtype=bool), ["share"])
    # Gaps in the ranks would place the hidden rows between their neighbours.
    if hidden.any():
        shown["rank"] = shown["rank"].rank()
    for name in parameters.sum:
        revealing = sums_that_reveal(zone, counted.points.numbers(name), len(zones), limits)
        # Beside zeros, a lone blank would say where the few are.
        revealing |= revealing.any() & (frame[f"sum_{name}"] == 0).to_numpy()
        shown = blanked(shown, revealing, [f"sum_{name}"])
    own = zones if zones.sources else Layer(geometry=zones.geometry)
    public = _result(replace(counted, zones=own), shown, parameters, study, result.warnings)
    if not hidden.any():
        return public
    public = with_hidden(public, "zones_with_events")
    if frame["count"][hidden].max() > frame["count"][~hidden].max():
        public = with_hidden(public, "max_count")
    if _ranking_column(frame) == "count" and public.tables["zones"].top:
        return public
    # By weight or rate a hidden zone could be first, and saying that it is not bounds its count.
    return replace(public, findings=[])


def _overlaps_reveal(counted: _Counted, limits: Limits) -> bool:
    """Say whether few events share some set of zones, which subtracting counts would reveal."""
    pairs = pd.DataFrame({"event": counted.points.table.index, "zone": counted.zone})
    return bool(limits.small(pairs.groupby("event")["zone"].agg(tuple).value_counts()).any())


def _public_columns(parameters: AggregateParameters) -> list[str]:
    """List the figures that may be published, and the own columns of zones read from a file."""
    columns = [*_PUBLIC_COLUMNS, *(f"sum_{name}" for name in parameters.sum)]
    if parameters.zones is None or not parameters.zones.sources:
        return columns
    # An own column is renamed only if the figure of that name is there, so allow both names.
    own = parameters.zones.table.iloc[:0]
    return [*own.columns, *beside(own, pd.DataFrame(columns=[*columns, WITHHELD])).columns]


AGGREGATE = Routine(
    aggregate,
    outputs=(
        Output("value", "n", "Events counted in a zone."),
        Output("value", "n_outside", "Events in no zone."),
        Output("value", "n_unplaced", "Events with no position, which no zone can hold."),
        Output("value", "zones", "Number of zones."),
        Output("value", "zones_with_events", "Zones with at least one event."),
        Output("value", "max_count", "Events in the fullest zone."),
        Output(
            "table",
            "zones",
            "A row for each zone, in file order: its own columns, then `zone` (its name or "
            "number), `count`, `share`, `area`, `density` and `rank`, and where they apply "
            "`weight`, `sum_COLUMN`, `rate`, `steady_rate` (without the small bases), "
            "`place` and `near`.",
        ),
        Output("polygons", "zones", "The same as a layer.", inherits="zones"),
    ),
    public=Publish(
        values=("n", "n_outside", "n_unplaced", "zones", "zones_with_events", "max_count"),
        tables={"zones": _public_columns},
        layers={"zones": _public_columns},
        findings=True,
        rule=_for_the_public,
    ),
)
