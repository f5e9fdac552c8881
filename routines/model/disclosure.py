"""What a public report may show of each routine's result.

This is a list of what is allowed: a routine that is not in it is withheld whole.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import shapely

from .arrays import Flags, Floats
from .data import Layer, Points
from .results import COORDINATE, Map, Ranks, Result, Shade, Surface, Value

_POSITION = re.compile(r"\bat (latitude|x) -?\d")
# In a table, these say what a row is and not what happened there.
_LABELS = ("zone", "place", "area", "group", "start", "days", "days_before", "complete", "hour")
# A hexagon has a little less area than a square of its width.
_HEXAGON = 0.86
_WITHHELD = "This is left out of the public report."


@dataclass(frozen=True)
class Limits:
    """The least count to show, the side of the least area to show it for, and a step's events."""

    count: int
    side: float
    events: Sequence[Points]

    def small(self, counts: Floats | float) -> Flags:
        return np.asarray((np.asarray(counts) > 0) & (np.asarray(counts) < self.count))


def public_result(routine: str, result: Result, limits: Limits) -> Result:
    sets = [*limits.events, *filter(None, [result.points])]
    if routine not in _RULES or any(limits.small(len(points)) for points in sets):
        return withheld(result)
    if result.skipped:
        return result
    shown = _RULES[routine](result, limits)

    def hidden(value: Value) -> bool:
        is_count = value.unit == "events" and isinstance(value.amount, int | float)
        return value.unit == COORDINATE or (
            is_count and bool(limits.small(float(value.amount or 0)))
        )

    values = {
        name: replace(v, amount=None, label="") if hidden(v) else v
        for name, v in shown.values.items()
    }
    findings = [text for text in shown.findings if not _POSITION.search(text)]
    return replace(shown, values=values, findings=findings)


def withheld(result: Result) -> Result:
    values = {name: Value(None, value.unit) for name, value in result.values.items()}
    # A selection's period says nothing of its events, and titles quote it.
    values |= {name: result.values[name] for name in ("period",) if name in values}
    return Result(values=values, findings=[_WITHHELD], skipped=True)


def hidden_rows(counts: Floats, limits: Limits) -> Flags:
    """Mark the small counts, and further ones until the total no longer gives them away."""
    hidden = limits.small(counts)
    for row in np.argsort(counts, kind="stable"):
        if not hidden.any() or (hidden.sum() > 1 and counts[hidden].sum() >= limits.count):
            break
        hidden[row] |= counts[row] > 0
    return hidden


def _only(
    result: Result, limits: Limits, tables: Collection[str] = (), findings: int = 9
) -> Result:
    """Keep the figures for the whole area, with the named tables and the charts of them."""
    charts = {
        n: c for n, c in result.charts.items() if not isinstance(c, Map) and c.table in tables
    }
    return replace(
        result,
        tables={name: table for name, table in result.tables.items() if name in tables},
        layers={},
        surfaces={},
        matrices={},
        charts={**charts},
        findings=result.findings[:findings],
    )


def _blanked(frame: pd.DataFrame, hidden: Flags) -> pd.DataFrame:
    frame = frame.copy()
    for name in frame.columns.difference([*_LABELS, "weekday"]):
        frame[name] = frame[name].mask(
            hidden, np.nan if frame[name].dtype.kind in "iuf" else "withheld"
        )
    return frame


def _with_frames(result: Result, frames: dict[str, pd.DataFrame]) -> Result:
    """Put new rows in the tables, and in the layers of the same names."""
    tables = {name: replace(result.tables[name], frame=frame) for name, frame in frames.items()}
    layers = {
        n: replace(layer, table=frames[n]) for n, layer in result.layers.items() if n in frames
    }
    return replace(result, tables=tables, layers=layers)


def _too_fine(layer: Layer, limits: Limits) -> bool:
    return bool(len(layer) and np.median(shapely.area(layer.geometry)) < limits.side**2 * _HEXAGON)


def _select(result: Result, limits: Limits) -> Result:
    result = _only(result, limits, ["groups"])
    n, before = (float(result.values[name].amount or 0) for name in ("n", "n_before"))
    if limits.small(before - n):
        values = result.values | {"n_before": Value(None), "share": Value(None)}
        result = replace(result, values=values, findings=result.findings[:1])
    if "groups" not in result.tables:
        return result
    frame = result.tables["groups"].frame
    hidden = hidden_rows(frame["count"].to_numpy(), limits)
    # A rare group's name, such as an address, says as much as its count.
    result = _with_frames(result, {"groups": frame[~hidden]})
    leader_hidden = (frame["count"][hidden] == frame["count"].max()).any()
    return replace(result, findings=result.findings[:1], charts={}) if leader_hidden else result


def _aggregate(result: Result, limits: Limits) -> Result:
    if _too_fine(result.layers["zones"], limits):
        return withheld(result)
    table = result.tables["zones"]
    hidden = hidden_rows(table.frame["count"].to_numpy(), limits)
    frame = _blanked(table.frame, hidden)
    # Gaps in the ranks would place the hidden rows between their neighbours.
    frame["rank"] = frame["rank"].rank()
    shown = _with_frames(result, {"zones": frame})
    if not (table.frame["rank"][hidden] <= table.top).any():
        return shown
    top = min(table.top, int((frame["count"] > 0).sum()))
    chart = result.charts["map"]
    assert isinstance(chart, Map)
    marks = tuple(
        replace(mark, top=top) if isinstance(mark, Ranks) else mark for mark in chart.marks
    )
    return replace(
        shown,
        values=result.values | {"max_count": Value(None, "events")},
        tables={"zones": replace(shown.tables["zones"], top=top)},
        charts={"map": replace(chart, marks=marks)},
        findings=[],
    )


def _compare_periods(result: Result, limits: Limits) -> Result:
    frames, quoted = {}, False
    columns = [t.frame[c].to_numpy() for t in result.tables.values() for c in ("count", "before")]
    if any(limits.small(counts[0]) for counts in columns) or limits.small(
        float(result.values["n"].amount or 0)
    ):
        return withheld(result)
    if columns:
        # The tables share counts, so a row is hidden in all of them, and alone in none.
        hidden = np.any([hidden_rows(counts[1:], limits) for counts in columns], axis=0)
        for name, table in result.tables.items():
            frames[name] = _blanked(table.frame, np.r_[False, hidden])
            if "zones" not in result.layers:
                frames[name] = frames[name][np.r_[True, ~hidden]].copy()
            frames[name]["rank"] = frames[name]["rank"].rank() - 1
            quoted |= bool(table.frame["verdict"][1:][hidden].isin(("up", "down")).any())
    shown = _with_frames(result, frames)
    zones = result.layers.get("zones")
    if zones is not None and _too_fine(zones, limits):
        return withheld(result)
    if zones is not None and columns:
        shown.layers["zones"] = replace(zones, table=_blanked(zones.table, hidden[: len(zones)]))
    return replace(shown, findings=[]) if quoted else shown


def _series(result: Result, limits: Limits, table: str) -> Result:
    frame = result.tables[table].frame
    hidden = hidden_rows(frame["count"].fillna(0).to_numpy(), limits)
    if not hidden.any():
        return result
    shown = _with_frames(
        _only(result, limits, [table], findings=0), {table: _blanked(frame, hidden)}
    )
    return replace(
        shown, values={name: v if name == "n" else Value(None) for name, v in result.values.items()}
    )


def _hotspot_change(result: Result, limits: Limits) -> Result:
    if _too_fine(layer := result.layers["zones"], limits):
        return withheld(result)
    before = layer.table["mean_before"].to_numpy()
    hidden = limits.small(layer.table["count"].to_numpy()) | limits.small(before)
    frame = _blanked(layer.table, hidden).assign(**{"class": layer.table["class"]})
    return _with_frames(result, {"zones": frame})


def _classes_only(result: Result, limits: Limits) -> Result:
    if _too_fine(layer := result.layers["zones"], limits):
        return withheld(result)
    classes = replace(layer, table=layer.table[["zone", "class", "rank"]])
    return replace(result, tables={}, layers={"zones": classes})


def _coarse(result: Result, limits: Limits, surface: str) -> Result:
    """Average over blocks, since the centre of a lone kernel is an address."""
    if surface not in result.surfaces or not isinstance(chart := result.charts["map"], Map):
        return withheld(result)
    values = result.values | {"peak": Value(None)}
    return replace(
        _only(result, limits, findings=0),
        values=values,
        surfaces={surface: _in_blocks(result.surfaces[surface], limits)},
        charts={"map": Map(f"{chart.title}, averaged in blocks", (Shade(surface),))},
    )


def _in_blocks(surface: Surface, limits: Limits) -> Surface:
    grid = surface.grid
    size = int(np.ceil(limits.side / grid.cell_size - 1e-9))
    rows, columns = np.indices(grid.shape) // size
    block = rows * (columns.max() + 1) + columns
    known = ~np.isnan(surface.values)
    cells = np.bincount(block[known], minlength=block.max() + 1)
    means = np.bincount(block[known], surface.values[known], len(cells)) / np.maximum(cells, 1)
    # The first set is the step's own events; a block with none is as blank as one with few.
    xy = limits.events[0].xy if limits.events else np.empty((0, 2))
    row, column = grid.cell_of(xy[grid.holds(xy)])
    enough = np.bincount(block[row, column], minlength=len(cells)) >= limits.count
    return replace(surface, values=np.where(known & enough[block], means[block], np.nan))


_RULES: dict[str, Callable[[Result, Limits], Result]] = {
    "select": _select,
    "aggregate": _aggregate,
    "compare_periods": _compare_periods,
    "trend": partial(_series, table="series"),
    "time_profile": partial(_series, table="hours"),
    "hotspot_change": _hotspot_change,
    "local_moran": _classes_only,
    "getis_ord": _classes_only,
    "density": partial(_coarse, surface="density"),
    "dual_density": partial(_coarse, surface="density"),
    "relative_risk": partial(_coarse, surface="log_risk"),
    "nearest_neighbor": partial(_only, tables=["orders"]),
    "ripley_k": partial(_only, tables=["k"]),
    "concentration": partial(_only, tables=["curve"]),
    "near_repeat": _only,
    **dict.fromkeys(("moran", "geary", "correlogram", "covariate_test"), _only),
    **dict.fromkeys(("nnh", "stac", "kmeans"), partial(_only, findings=1)),
}
