"""The `aggregate` routine."""

from typing import Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field, model_validator

from ..model.arrays import Floats, Integers
from ..model.columns import beside
from ..model.contract import EventParameters, Output, Routine, Settings
from ..model.data import Layer, Points
from ..model.errors import DataError
from ..model.fields import OneOrMany, PointColumn, ZoneColumn
from ..model.locations import sum_by, weigh
from ..model.phrases import counted, listed, number, percent
from ..model.polygons import inner_points, prepared
from ..model.results import SHARE, Fill, Map, Ranks, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study
from ..model.units import unit_for_reading
from ..space.zones import ZoningParameters

# Outlines from two sources never agree exactly.
_NEARLY_WHOLE = 0.95


class Rate(Settings):
    """Events for every so many of something in a zone."""

    column: ZoneColumn = Field(description="The zones' column to divide by.")
    per: float = Field(default=1000, gt=0, description="For every how many.")


class AggregateParameters(ZoningParameters, EventParameters):
    """What to count events in. Give one of `zones`, `squares` and `hexagons`."""

    sum: OneOrMany[PointColumn] = Field(
        default=[], description="Columns to add up in each zone, each as `sum_COLUMN`."
    )
    rate: Rate | None = Field(
        default=None, description="Divide by a column: `{column: population, per: 1000}`."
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


def aggregate(parameters: AggregateParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Count events in polygons, squares or hexagons.

    Each event is counted once: on a shared border, or where zones overlap, it goes to the first
    zone in the file. Squares and hexagons are cut to the boundary. With weights, the shares,
    densities and rates are those of the weights. Zones are ranked by rate if there is one, and
    otherwise by their total.
    """
    parameters.check(study)
    points, weights, warnings = weigh(parameters.points, parameters.weight)
    zones, zone = parameters.locate(points.xy, study, warnings)
    inside = zone >= 0
    points, weights, zone = points.take(inside), weights[inside], zone[inside]

    noun = "weighted event" if parameters.weight else "event"
    totals = sum_by(zone, weights, len(zones))
    areas = shapely.area(zones.geometry) * study.area_scale
    if parameters.zones is not None:
        areas *= _shares_observed(zones, study, warnings)
        warnings += _repeated_name_warnings(zones)
    frame = pd.DataFrame({"zone": _zone_names(zones), "count": np.bincount(zone, None, len(zones))})
    units = {"count": "events", "share": SHARE, "area": study.area_units}
    headings = {"rank": "Rank", "zone": "Zone", "count": "Events"}
    if parameters.weight:
        frame["weight"] = totals
        headings["weight"] = "Weighted"
    frame["share"] = _divide(totals, np.full(len(zones), totals.sum()))
    frame["area"] = areas
    frame["density"] = _divide(totals, areas)
    units["density"] = f"{noun}s/{study.area_units}"
    headings |= {"share": "Share", "density": f"Per {unit_for_reading(study.area_units)}"}
    for name in parameters.sum:
        frame[f"sum_{name}"] = _sum_column(points, name, zone, len(zones), warnings)
        headings[f"sum_{name}"] = f"Total {name}"
    measure, legend = ("weight" if parameters.weight else "count"), f"{noun}s"
    if parameters.rate is not None:
        frame["rate"] = _rates(
            np.where(areas > 0, totals, np.nan), zones, parameters.rate, warnings
        )
        per = f"{number(parameters.rate.per, 9)} {parameters.rate.column}"
        measure, legend = "rate", f"{noun}s per {per}"
        units["rate"], headings["rate"] = legend, f"Per {per}"
    frame["rank"] = _ranks(frame[measure].to_numpy(np.float64), zones)
    if parameters.zones is None:
        frame, headings = _with_places(frame, headings, zones, study)

    top = min(parameters.top, int((frame[measure] > 0).sum()))
    table = beside(zones.table, frame)
    title = f"{'Zones' if parameters.zones else 'Cells'} with the most {legend}"
    marks = (Fill("zones", measure, legend.capitalize()), Ranks("zones", top=top))
    return Result(
        values={
            "n": Value(len(points), "events"),
            "n_outside": Value(int((~inside).sum()), "events"),
            "zones": Value(len(zones)),
            "zones_with_events": Value(int((frame["count"] > 0).sum())),
            "max_count": Value(int(frame["count"].max()) if len(zones) else 0, "events"),
        },
        tables={"zones": Table(table, title, units, headings, order_by="rank", top=top)},
        layers={"zones": Layer(geometry=zones.geometry, table=table, label="zone")},
        charts={"map": Map(f"{legend.capitalize()} in each {parameters.noun}", marks)},
        findings=_findings(frame, measure, legend, top, parameters.noun),
        warnings=warnings,
    )


def _zone_names(zones: Layer) -> pd.Series:
    return pd.Series(zones.names_or_numbers(), dtype="str")


def _shares_observed(zones: Layer, study: Study, warnings: list[str]) -> Floats:
    """Give the share of each zone inside the boundary, beyond which events were dropped."""
    shares = np.ones(len(zones))
    if study.boundary is None:
        return shares
    crossing = ~shapely.covers(prepared(study.outline), zones.geometry)
    parts = shapely.intersection(zones.geometry[crossing], study.outline)
    shares[crossing] = (shapely.area(parts) / shapely.area(zones.geometry[crossing])).round(9)
    if (cut := shares < _NEARLY_WHOLE).any():
        warnings.append(
            f"The boundary cuts off all or part of {counted(int(cut.sum()), 'zone')}: "
            f"{listed(_zone_names(zones)[cut], most=5)}. Their counts and areas are those of the "
            "part inside, so a rate to their whole population is too low."
        )
    return shares


def _repeated_name_warnings(zones: Layer) -> list[str]:
    names = _zone_names(zones)
    if not len(repeated := names[names.duplicated() & (names != "")].unique()):
        return []
    return [
        f"Several zones have the same name, and each is counted apart: {listed(repeated, most=5)}."
    ]


def _with_places(
    frame: pd.DataFrame, headings: dict[str, str], cells: Layer, study: Study
) -> tuple[pd.DataFrame, dict[str, str]]:
    """A cell's number means nothing to a reader, so name the district at its middle."""
    if (places := study.place_names(inner_points(cells.geometry))) is None:
        return frame, headings | {"zone": "Cell"}
    return frame.assign(place=places), {"rank": "Rank", "place": "Place"} | {
        name: heading for name, heading in headings.items() if name != "zone"
    }


def _divide(amounts: Floats, bases: Floats) -> Floats:
    return np.asarray(np.divide(amounts, bases, out=np.full(len(bases), np.nan), where=bases > 0))


def _sum_column(
    points: Points, name: str, zone: Integers, zone_count: int, warnings: list[str]
) -> Floats:
    amounts = points.numbers(name)
    if empty := int(np.isnan(amounts).sum()):
        warnings.append(f"The sums of '{name}' leave out {counted(empty, 'empty cell')}.")
    return sum_by(zone, np.nan_to_num(amounts), zone_count)


def _rates(totals: Floats, zones: Layer, rate: Rate, warnings: list[str]) -> Floats:
    bases = zones.numbers(rate.column)
    if (undefined := ~(bases > 0)).any():
        warnings.append(
            f"There is no rate where '{rate.column}' is empty or not above zero: "
            f"{listed(_zone_names(zones)[undefined], most=5)}."
        )
    return _divide(totals * rate.per, bases)


def _ranks(amounts: Floats, zones: Layer) -> Integers:
    x, y = zones.centroids().xy.T
    ranks = np.empty(len(zones), dtype=np.int64)
    ranks[np.lexsort((y, x, -amounts))] = np.arange(1, len(zones) + 1)
    return ranks


def _findings(frame: pd.DataFrame, measure: str, legend: str, top: int, noun: str) -> list[str]:
    if not top:
        return [f"No {noun} had any {legend}."]
    ranked = frame.sort_values("rank")
    most = ranked[measure].iloc[0]
    leaders = ranked[ranked[measure] == most]
    if len(leaders) > 1:
        who = f"{len(leaders):,} {noun}s tied for"
    elif "place" in frame and leaders["place"].iloc[0]:
        who = f"A {noun} in {leaders['place'].iloc[0]} had"
    else:
        name = leaders["zone"].iloc[0]
        who = f"{noun.capitalize()} {name} had" if name.isdigit() else f"{name} had"
    findings = [f"{who} the most {legend}: {number(most)}."]
    if 1 < top < len(frame):
        share, area = ranked["share"][:top].sum(), ranked["area"][:top].sum() / frame["area"].sum()
        findings.append(
            f"The top {top} of {len(frame):,} {noun}s hold {percent(min(share, 1))} of the total "
            f"on {percent(area)} of the area."
        )
    return findings


AGGREGATE = Routine(
    aggregate,
    outputs=(
        Output("value", "n", "Events counted in a zone."),
        Output("value", "n_outside", "Events in no zone."),
        Output("value", "zones", "Number of zones."),
        Output("value", "zones_with_events", "Zones with at least one event."),
        Output("value", "max_count", "Events in the fullest zone."),
        Output(
            "table",
            "zones",
            "A row for each zone, in file order: its own columns, then `zone` (its name or "
            "number), `count`, `share`, `area`, `density` and `rank`, and where they apply "
            "`weight`, `sum_COLUMN`, `rate` and `place`.",
        ),
        Output("polygons", "zones", "The same as a layer.", inherits="zones"),
    ),
)
