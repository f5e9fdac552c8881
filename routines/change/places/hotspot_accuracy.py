"""The `hotspot_accuracy` routine."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...model.arrays import without_noise
from ...model.contract.fields import (
    NEEDS_TIME,
    PointsField,
    ShareField,
    StreetMapField,
    SurfaceField,
    ZonesField,
)
from ...model.contract.results import SHARE, Lines, Result, Surface, Table, Value
from ...model.contract.routine import Output, Parameters, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.rows import Layer, Points, Precision, timed
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Listed, Name, Number, Part, Share, names
from ...model.text.messages import Message, say
from ...space.snapping import basis_on_streets, streets_of
from .scored_ground import Cells, StreetPieces, hits_in_top

_CURVE_PERCENTS = np.arange(0, 101) / 4
_USUAL_SHARE = 0.05


class HotspotAccuracyParameters(Parameters):
    """Maps made from earlier events, each under a name of your choice, and later events."""

    points: Annotated[PointsField, NEEDS_TIME] = Field(description="The later events.")
    surfaces: dict[str, SurfaceField] = Field(
        default={}, description="Surfaces, as `{Kernel: heat}`."
    )
    areas: dict[str, ZonesField] = Field(
        default={}, description="Polygons, as `{Clusters: spots.hulls}`."
    )
    streets: dict[str, StreetMapField] = Field(
        default={},
        description="Steps of `segments` or `network_density`, as `{Blocks: blocks}`. With these, "
        "every map is scored by the length of street that it takes in.",
    )
    area_share: ShareField = Field(
        default=_USUAL_SHARE, description="The share of the area that each surface marks."
    )
    length_share: ShareField | None = Field(
        default=None,
        description="Or the share of the streets' length; with `streets`, by default 5%.",
    )

    @model_validator(mode="after")
    def _check_maps(self) -> Self:
        if not (self.surfaces or self.areas or self.streets):
            raise DataError("There is no map to score.", "Add surfaces, areas or streets.")
        if both := set(self.surfaces) & set(self.areas):
            raise DataError(f"'{min(both)}' names two maps.", "Rename one.", key="areas")
        if both := set(self.streets) & {*self.surfaces, *self.areas}:
            raise DataError(f"'{min(both)}' names two maps.", "Rename one.", key="streets")
        if self.by_length and self.area_share != _USUAL_SHARE:
            cause = "These maps are scored by length of street, and not by area."
            raise DataError(cause, "Write length_share in place of area_share.", key="area_share")
        return self

    @property
    def by_length(self) -> bool:
        return bool(self.streets or self.length_share)

    @property
    def extent(self) -> str:
        return "length" if self.by_length else "area"

    def check(self, study: Study) -> None:
        if self.by_length:
            streets_of(study, "streets" if self.streets else "length_share")


def hotspot_accuracy(
    parameters: HotspotAccuracyParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Score hot spot maps by how many later events fell in them.

    The hit rate is the share of the events in the marked area. The PAI divides that by the share of
    the area, so 1 is no better than chance; it favours small areas. The PEI divides it by the best
    that so many grid cells could have done with hindsight, so 1 is perfect (Chainey, Tompson and
    Uhlig 2008; Hunt 2016). Maps can be compared only at equal areas, so each surface is also scored
    on as much area as each set of polygons takes. Along streets, length takes the place of area,
    and segments and junctions that of cells.
    """
    warnings: list[str] = []
    if not len(parameters.points):
        raise TooFewError(say("There are no later events to score the maps by."))
    points = timed(parameters.points, Precision.MONTH, warnings)
    _require_later(points, parameters)
    ground = (StreetPieces if parameters.by_length else Cells).of(points, study, warnings)
    scores, curves = _scores(ground, parameters, study)
    result = replace(_result(ground.n, scores, curves, parameters), warnings=warnings)
    if parameters.by_length:
        return replace(result, basis=basis_on_streets(parameters.points, ground.n))
    return result


def _scores(
    ground: Cells | StreetPieces, parameters: HotspotAccuracyParameters, study: Study
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a row of scores for each map at each share of the ground, and the hit rates' curves.

    Polygons have their own share. Any other map is scored at the share asked for, then at theirs.
    """
    extent, ranked = parameters.extent, {}
    if isinstance(ground, StreetPieces):
        for name, made in parameters.streets.items():
            ranked[name] = ground.street_values(name, made, study)
    for name, surface in parameters.surfaces.items():
        if isinstance(ground, Cells) and surface.grid != study.grid:
            raise DataError(f"'{name}' is on another grid.", key="surfaces")
        ranked[name] = ground.surface_values(surface)
    of_areas = [(name, *ground.share_and_hits(layer)) for name, layer in parameters.areas.items()]
    asked, column = parameters.length_share or parameters.area_share, f"{extent}_share"
    shares = np.array([*dict.fromkeys([asked, *(s for _, s, _ in of_areas if s)])])
    of_ranked, curves = [], {f"percent_of_{extent}": _CURVE_PERCENTS}
    all_shares = np.r_[shares, _CURVE_PERCENTS / 100]
    for name, values in ranked.items():
        caught = hits_in_top(values, ground.counts, ground.sizes, all_shares)
        of_ranked += [(name, *row) for row in zip(shares.tolist(), caught.tolist(), strict=False)]
        curves[f"percent_{name}"] = 100 * caught[len(shares) :] / ground.n
    frame = pd.DataFrame(of_ranked + of_areas, columns=["method", column, "hits"])
    # A map that is finer than the cells or segments can beat any choice of them.
    best = np.maximum(ground.best_hits(frame[column].to_numpy()), frame["hits"])
    frame["hit_rate"] = frame["hits"] / ground.n
    frame["pai"] = frame["hit_rate"] / frame[column].where(frame[column] > 0)
    frame["pei"] = frame["hits"] / best.where(best > 0)
    return frame, pd.DataFrame(curves)


def _finding(rows: pd.DataFrame, share: float, n: int, by_length: bool) -> Message:
    """Set the maps of one size side by side, the best first."""
    first, *others = rows.itertuples()
    if not share and by_length:
        return say("{methods} took in no street.", methods=names(rows["method"]))
    if not share:
        return say("{methods} marked no area.", methods=names(rows["method"]))
    rest = [say("{method} {hits}", method=Name(r.method), hits=Part(r.hits, n)) for r in others]
    finding = say(
        "On {area} of the area, {method} caught {hits} of the later events (PAI {pai})[; {rest}].",
        area=Share(share),
        method=Name(first.method),
        hits=Part(first.hits, n),
        pai=Number(first.pai, digits=2),
        rest=Listed(rest, "semicolon") if rest else None,
    )
    if not by_length:
        return finding
    return say(
        "On {area} of the streets' length, {method} caught {hits} of the later events on the "
        "streets (PAI {pai})[; {rest}].",
        **finding.arguments,
    )


def _result(
    n: int, scores: pd.DataFrame, curves: pd.DataFrame, parameters: HotspotAccuracyParameters
) -> Result:
    by_length, column = parameters.by_length, f"{parameters.extent}_share"
    frame = scores.drop_duplicates("method", ignore_index=True)
    order = np.lexsort((-without_noise(scores["hits"]), -scores[column]))
    side_by_side = scores.iloc[order].reset_index(drop=True)
    areas = side_by_side.groupby(column, sort=False)
    findings: list[str] = [_finding(rows, rows[column].iloc[0], n, by_length) for _, rows in areas]
    if (areas.size().drop(0, errors="ignore") == 1).sum() > 1:
        findings.append(
            say("Maps of different lengths cannot be ranked: the PAI favours short ones.")
            if by_length
            else say("Maps of different areas cannot be ranked: the PAI favours small ones.")
        )
    headings: dict[str, str] = {
        "method": say("Map"),
        column: say("Length") if by_length else say("Area"),
        "hits": say("Hits"),
        "hit_rate": say("Hit rate"),
        "pai": say("PAI"),
        "pei": say("PEI"),
    }
    units = {column: SHARE, "hit_rate": SHARE}
    lines = {f"percent_{name}": name for name in (*parameters.streets, *parameters.surfaces)}
    title = say("Later events caught as more of the area is marked")
    x_label = say("% of the area")
    table_title = say("The maps side by side, at equal areas")
    if by_length:
        title = say("Later events caught as more of the streets are marked")
        x_label = say("% of the streets' length")
        table_title = say("The maps side by side, at equal lengths of street")
    x = f"percent_of_{parameters.extent}"
    chart = Lines(title, "curves", x, lines, say("% of events"), x_label)
    values = {"n": Value(n, "events")}
    for name, amount in frame.loc[0, ["hit_rate", "pai", "pei"]].items():
        values[name] = Value(None if np.isnan(amount) else float(amount), units.get(name, ""))
    return Result(
        values=values,
        tables={
            "methods": Table(frame, units=units),
            "equal_areas": Table(side_by_side, table_title, units, headings, top=len(side_by_side)),
            "curves": Table(curves),
        },
        charts={"curves": chart} if lines else {},
        findings=findings,
    )


def _require_later(points: Points, parameters: HotspotAccuracyParameters) -> None:
    """Raise an error if any map was made from events as late as the first of these."""
    assert points.time is not None
    maps: dict[str, Surface | Layer | Result]
    maps = {**parameters.streets, **parameters.surfaces, **parameters.areas}
    for name, made in maps.items():
        if made.known_until is not None and points.time.min() <= np.datetime64(made.known_until):
            raise DataError(
                f"'{name}' was made from events up to {made.known_until[:10]}, but these start on "
                f"{points.time.min().astype('datetime64[D]')}. A map flatters the events that "
                "made it.",
                "Make the map from an earlier period, or select later events.",
                key="points",
            )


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
            "Each `method`, polygons last: `area_share` or `length_share`, `hits`, `hit_rate`, "
            "`pai` and `pei`.",
        ),
        Output("table", "equal_areas", "The same, with each surface also at the polygons' areas."),
        Output(
            "table",
            "curves",
            "For each `percent_of_area` or `percent_of_length` up to 25, the hit rate of each "
            "surface and street map as `percent_NAME`.",
        ),
    ),
)
