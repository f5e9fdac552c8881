"""The events drawn on their own surface (Brunsdon 1995, figures 16 and 17)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Floats
from ..model.contract.results import Map, Markers, Result
from ..model.contract.routine import Output
from ..model.data.locations import merge_stacked
from ..model.data.rows import Layer, Points
from ..model.text.messages import say

LOCATIONS = Output(
    "points",
    "locations",
    "With `show_events`: each place that has events, and their `count`.",
    requires="show_events",
)


def with_events(result: Result, events: Points, weights: Floats) -> Result:
    legend = say("Places with events")
    if events.shapes is not None:
        # A zone's centroid is no event's place, and an empty zone has none.
        events, legend = events.take(weights > 0), say("Centres of polygons")
    places, chart = merge_stacked(events.xy, np.ones(len(events))), result.charts["map"]
    assert isinstance(chart, Map)
    table = pd.DataFrame({"count": places.counts})
    layer = Layer(geometry=shapely.points(places.xy), table=table, shape="points")
    dots = Markers(LOCATIONS.name, legend, draped=True)
    return replace(
        result,
        layers={LOCATIONS.name: layer},
        charts={"map": Map(chart.title, (*chart.marks, dots))},
    )
