"""The `hotspot_accuracy` routine."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field, model_validator

from ..model.arguments import Count, Listed, Name, Number, Part, Share, names
from ..model.arrays import Floats, without_noise
from ..model.contract import Output, Parameters, Routine
from ..model.data import Layer, Points, Precision, timed
from ..model.errors import DataError, TooFewError
from ..model.fields import NEEDS_TIME, PointsField, ShareField, SurfaceField, ZonesField
from ..model.messages import Message, say
from ..model.polygons import covers
from ..model.results import SHARE, Lines, Result, Surface, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study

_CURVE_PERCENTS = np.arange(0, 101) / 4


class HotspotAccuracyParameters(Parameters):
    """Maps made from earlier events, each under a name of your choice, and later events."""

    points: Annotated[PointsField, NEEDS_TIME] = Field(description="The later events.")
    surfaces: dict[str, SurfaceField] = Field(
        default={}, description="Surfaces, as `{Kernel: heat}`."
    )
    areas: dict[str, ZonesField] = Field(
        default={}, description="Polygons, as `{Clusters: spots.hulls}`."
    )
    area_share: ShareField = Field(
        default=0.05, description="The share of the area that each surface marks."
    )

    @model_validator(mode="after")
    def _check_maps(self) -> Self:
        if not (self.surfaces or self.areas):
            raise DataError("There is no map to score.", "Add surfaces or areas.")
        if both := set(self.surfaces) & set(self.areas):
            raise DataError(f"'{min(both)}' names two maps.", "Rename one.", key="areas")
        return self


@dataclass(frozen=True, eq=False)
class _Scores:
    """A row for each map; one for each map at each area; and the surfaces' hit rates by area."""

    methods: pd.DataFrame
    equal_areas: pd.DataFrame
    curves: pd.DataFrame


def hotspot_accuracy(
    parameters: HotspotAccuracyParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Score hot spot maps by how many later events fell in them.

    The hit rate is the share of the events in the marked area. The PAI divides that by the share of
    the area, so 1 is no better than chance; it favours small areas. The PEI divides it by the best
    that so many grid cells could have done with hindsight, so 1 is perfect (Chainey, Tompson and
    Uhlig 2008; Hunt 2016). Maps can be compared only at equal areas, so each surface is also scored
    on as much area as each set of polygons takes.
    """
    warnings: list[str] = []
    if not len(parameters.points):
        raise TooFewError(say("There are no later events to score the maps by."))
    points, grid = timed(parameters.points, Precision.MONTH, warnings), study.grid
    _require_later(points, parameters)
    xy = points.xy[grid.holds(points.xy)]
    if not len(xy):
        raise TooFewError(say("No later event lies on the grid."))
    if off := len(points) - len(xy):
        warnings.append(say("Left out {n:# event|# events} off the grid.", n=Count(off)))
    return _result(len(xy), _scores(xy, parameters, study), list(parameters.surfaces), warnings)


def _scores(xy: Floats, parameters: HotspotAccuracyParameters, study: Study) -> _Scores:
    grid, counts = study.grid, _cell_counts(xy, study)
    window = shapely.intersection(study.outline, shapely.box(*grid.bounds))
    of_areas = []
    for name, layer in parameters.areas.items():
        marked = shapely.intersection(shapely.union_all(layer.geometry), window)
        hits = float(covers(marked, xy).sum()) if marked is not None and marked.area else 0.0
        share = marked.area / window.area if marked is not None and window.area else 0.0
        of_areas.append((name, share, hits))
    shares = np.array([*dict.fromkeys([parameters.area_share, *(s for _, s, _ in of_areas if s)])])
    of_surfaces, curves = [], {"percent_of_area": _CURVE_PERCENTS}
    for name, surface in parameters.surfaces.items():
        if surface.grid != grid:
            raise DataError(f"'{name}' is on another grid.", key="surfaces")
        values = surface.band(surface.last_band).values[study.inside]
        caught = zip(shares.tolist(), _hits(values, counts, shares).tolist(), strict=True)
        of_surfaces += [(name, share, hits) for share, hits in caught]
        curves[f"percent_{name}"] = 100 * _hits(values, counts, _CURVE_PERCENTS / 100) / len(xy)
    frame = pd.DataFrame(of_surfaces + of_areas, columns=["method", "area_share", "hits"])
    # Polygons finer than the grid can beat any choice of cells.
    best = np.maximum(_hits(counts, counts, frame["area_share"].to_numpy()), frame["hits"])
    frame["hit_rate"] = frame["hits"] / len(xy)
    frame["pai"] = frame["hit_rate"] / frame["area_share"].where(frame["area_share"] > 0)
    frame["pei"] = frame["hits"] / best.where(best > 0)
    order = np.lexsort((-without_noise(frame["hits"]), -frame["area_share"]))
    return _Scores(
        frame.drop_duplicates("method", ignore_index=True),
        frame.iloc[order].reset_index(drop=True),
        pd.DataFrame(curves),
    )


def _finding(rows: pd.DataFrame, n: int) -> Message:
    """Set the maps of one area side by side, the best first."""
    first, *others = rows.itertuples()
    if not first.area_share:
        return say("{methods} marked no area.", methods=names(rows["method"]))
    rest = [say("{method} {hits}", method=Name(r.method), hits=Part(r.hits, n)) for r in others]
    return say(
        "On {area} of the area, {method} caught {hits} of the later events (PAI {pai})[; {rest}].",
        area=Share(first.area_share),
        method=Name(first.method),
        hits=Part(first.hits, n),
        pai=Number(first.pai, digits=2),
        rest=Listed(rest, "semicolon") if rest else None,
    )


def _result(n: int, scores: _Scores, surfaces: list[str], warnings: list[str]) -> Result:
    frame, areas = scores.methods, scores.equal_areas.groupby("area_share", sort=False)
    findings: list[str] = [_finding(rows, n) for _, rows in areas]
    if (areas.size().drop(0, errors="ignore") == 1).sum() > 1:
        findings.append(
            say("Maps of different areas cannot be ranked: the PAI favours small ones.")
        )
    headings: dict[str, str] = {
        "method": say("Map"),
        "area_share": say("Area"),
        "hits": say("Hits"),
        "hit_rate": say("Hit rate"),
        "pai": say("PAI"),
        "pei": say("PEI"),
    }
    units = {"area_share": SHARE, "hit_rate": SHARE}
    lines = {f"percent_{name}": name for name in surfaces}
    chart = Lines(
        say("Later events caught as more of the area is marked"),
        "curves",
        "percent_of_area",
        lines,
        say("% of events"),
        say("% of the area"),
    )
    first = {
        name: None if np.isnan(value := frame[name][0]) else float(value)
        for name in ("hit_rate", "pai", "pei")
    }
    return Result(
        values={
            "n": Value(n, "events"),
            **{name: Value(value, units.get(name, "")) for name, value in first.items()},
        },
        tables={
            "methods": Table(frame, units=units),
            "equal_areas": Table(
                scores.equal_areas,
                say("The maps side by side, at equal areas"),
                units,
                headings,
                top=len(scores.equal_areas),
            ),
            "curves": Table(scores.curves),
        },
        charts={"curves": chart} if lines else {},
        findings=findings,
        warnings=warnings,
    )


def _require_later(points: Points, parameters: HotspotAccuracyParameters) -> None:
    assert points.time is not None
    maps: dict[str, Surface | Layer] = {**parameters.surfaces, **parameters.areas}
    for name, made in maps.items():
        if made.known_until is not None and points.time.min() <= np.datetime64(made.known_until):
            raise DataError(
                f"'{name}' was made from events up to {made.known_until[:10]}, but these start on "
                f"{points.time.min().astype('datetime64[D]')}. A map flatters the events that "
                "made it.",
                "Make the map from an earlier period, or select later events.",
                key="points",
            )


def _cell_counts(xy: Floats, study: Study) -> Floats:
    """Count in the cells of the study area. An event in a cell that has no data is never a hit."""
    grid = study.grid
    row, column = grid.cell_of(xy)
    counts = np.bincount(row * grid.columns + column, minlength=grid.rows * grid.columns)
    return np.asarray(counts.reshape(grid.shape)[study.inside], dtype=np.float64)


def _hits(values: Floats, counts: Floats, shares: Floats) -> Floats:
    """Count the events in the highest cells. Equal cells share, as if drawn by lot."""
    _, level, cells = np.unique(
        -without_noise(np.nan_to_num(values, nan=-np.inf)), return_inverse=True, return_counts=True
    )
    caught = np.cumsum(np.bincount(level, counts))
    return np.asarray(np.interp(shares, np.r_[0, np.cumsum(cells)] / len(values), np.r_[0, caught]))


HOTSPOT_ACCURACY = Routine(
    hotspot_accuracy,
    outputs=(
        Output("value", "n", "Later events."),
        Output("value", "hit_rate", "The hit rate of the first row of `methods`."),
        Output("value", "pai", "Its predictive accuracy index."),
        Output("value", "pei", "Its predictive efficiency index."),
        Output(
            "table",
            "methods",
            "Each `method`, surfaces first: `area_share`, `hits`, `hit_rate`, `pai` and `pei`.",
        ),
        Output("table", "equal_areas", "The same, with each surface also at the polygons' areas."),
        Output(
            "table",
            "curves",
            "For each `percent_of_area` up to 25, each surface's hit rate as `percent_NAME`.",
        ),
    ),
)
