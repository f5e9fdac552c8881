"""Areas of a surface, ranked by the events in them."""

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Floats, Objects
from ..model.contract.results import SHARE, Table
from ..model.data.locations import sum_by
from ..model.data.polygons import inner_points, zone_of
from ..model.data.rows import Layer, Points
from ..model.data.study import Study
from ..model.text.arguments import Unit
from ..model.text.messages import say


def hot_areas(shapes: Objects, points: Points, weights: Floats, study: Study) -> Layer:
    zone = zone_of(shapes, points.xy)
    inside = zone >= 0
    totals = sum_by(zone[inside], weights[inside], len(shapes))
    middles = inner_points(shapes)
    areas = shapely.area(shapes) * study.area_scale
    frame = pd.DataFrame(
        {
            "count": np.bincount(zone[inside], minlength=len(shapes)),
            "weight": totals,
            "share": totals / (float(np.sort(weights).sum()) or 1.0),
            "area": areas,
            "density": totals / areas,
        }
    )
    if (places := study.place_names(middles)) is not None:
        frame["place"] = pd.Series(places, dtype="str")
    if (near := study.landmarks_near(middles, points)) is not None:
        frame["near"] = pd.Series(near, dtype="str")
    order = np.lexsort((middles[:, 1], middles[:, 0], -totals))
    frame = frame.iloc[order].reset_index(drop=True)
    frame.insert(0, "rank", np.arange(1, len(frame) + 1))
    return Layer(geometry=shapes[order], table=frame)


def area_table(areas: Layer, study: Study) -> Table:
    square = Unit(study.area_units)
    headings = {
        "rank": say("Rank"),
        "near": say("Near"),
        "place": say("Around"),
        "count": say("Events"),
        "share": say("Share"),
        "area": say("Area ({unit})", unit=square),
        "density": say("Per {unit}", unit=square),
    }
    return Table(
        areas.table.reset_index(drop=True),
        say("Hot areas"),
        {
            "count": "events",
            "share": SHARE,
            "area": study.area_units,
            "density": f"events/{study.area_units}",
        },
        {name: heading for name, heading in headings.items() if name in areas.table},
    )
