"""A density at the points of a reference file, instead of as a surface."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Flags, Floats, without_noise
from ..model.contract.results import COORDINATE, Map, Markers, Ranks, Result, Table
from ..model.contract.routine import Output
from ..model.data.columns import beside
from ..model.data.polygons import covers
from ..model.data.rows import Layer, Points
from ..model.data.study import Study
from ..model.text.arguments import Number, Unit
from ..model.text.messages import say

PLACE_COLUMNS = ["x", "y", "density", "rank"]
PLACE_OUTPUTS = (
    Output("table", "places", "With `at`: its rows, plus `x`, `y`, `density` and `rank`."),
    Output("points", "places", "The same as a layer.", inherits="at", requires="at"),
)


def places_inside(places: Points, study: Study, warnings: list[str]) -> Flags:
    """Mark the places within the boundary, and warn of others: only kernels' tails reach them."""
    if study.boundary is None:
        return np.ones(len(places), dtype=bool)
    inside = covers(study.outline, places.xy)
    if outside := int((~inside).sum()):
        warning = say(
            "There is no value for {n:# place|# places} outside the study area.", n=Number(outside)
        )
        warnings.append(warning)
    return inside


def with_places(
    result: Result, places: Points, values: Floats, unit: str, title: str, is_density: bool = True
) -> Result:
    """Replace a result's surface by a table, layer and map of the places, ranked by value."""
    computed = pd.DataFrame({"x": places.xy[:, 0], "y": places.xy[:, 1], "density": values})
    if (names := places.names()) is not None:
        computed.insert(0, "place", pd.Series(names, dtype="str"))
    known = ~np.isnan(values)
    ranked = np.full(len(values), -np.inf)
    ranked[known] = without_noise(values[known])
    computed["rank"] = np.argsort(np.lexsort((places.xy[:, 1], places.xy[:, 0], -ranked))) + 1
    frame = beside(places.table, computed)
    where = {"x": say("X"), "y": say("Y")} if names is None else {"place": say("Place")}
    legend = say("{unit!c}", unit=Unit(unit))
    heading, table_title = legend, say("Places with the highest value")
    if is_density:
        heading, table_title = say("Density"), say("Places with the highest density")
    ranks = Ranks("places", top=min(Ranks.top, int(known.sum())))
    table = Table(
        frame,
        table_title,
        {"density": unit, "x": COORDINATE, "y": COORDINATE},
        {"rank": say("Rank"), **where, "density": heading},
        order_by="rank",
        top=ranks.top,
    )
    layer = Layer(geometry=shapely.points(places.xy), table=frame, shape="points")
    # A marker's size cannot show a value that is blank or below zero.
    sized = Markers("places", legend, "density") if (values >= 0).all() else None
    return replace(
        result,
        surfaces={},
        tables={"places": table},
        layers={"places": layer},
        charts={"map": Map(title, (sized or Markers("places", say("Place")), ranks))},
    )
