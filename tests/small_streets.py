"""Small street networks, and their distances found metre by metre."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import shortest_path

from crimeflow.routines import Layer, Points, Study
from crimeflow.routines.model.data.network import Network

TEE = {"Main": [[(-500, 0), (0, 0), (500, 0)]], "Side": [[(0, 0), (0, 500)]]}
# A block with a dead end, a crescent, a loop, a bridge, a doubled line and one of no length.
AWKWARD = {
    "A": [[(0, 0), (40, 0), (40, 30), (0, 30), (0, 0)], [(40, 0), (0, 0)], [(7, 7), (7, 7)]],
    "B": [[(40, 30), (70, 30)], [(40, 0), (50, 0), (50, 20), (60, 20), (60, 45)]],
    "C": [[(0, 0), (-10, 0), (-10, -10), (0, -10), (0, 0)], [(0, 30), (0, 31), (40, 31), (40, 30)]],
}


def study_of(streets, junction=0.0, snap=5.0):
    rows = [(name, line) for name, lines in streets.items() for line in lines]
    layer = Layer(
        geometry=[shapely.LineString(line) for _, line in rows],
        table=pd.DataFrame({"name": [name for name, _ in rows]}),
        label="name",
        shape="lines",
    )
    around = Study.around(Points(xy=shapely.get_coordinates(layer.geometry)), units="m")
    return replace(around, streets=Network.of(layer, snap, junction))


def by_the_metre(streets):
    """Every whole metre of the streets, and the distances between them."""
    links = set()
    for line in (line for lines in streets.values() for line in lines if len({*line}) > 1):
        xy = shapely.get_coordinates(shapely.segmentize(shapely.LineString(line), 1.000001))
        # A third coordinate lifts the bridge off the street that it crosses.
        keys = [(*p, 0) for p in np.rint(xy).tolist()]
        if (60, 45) in line:
            keys = [(x, y, int((x, y) == (60, 30))) for x, y, _ in keys]
        links |= {(a, b) for a, b in itertools.pairwise(keys) if a != b}
    places = sorted({place for link in links for place in link})
    matrix = np.zeros((len(places), len(places)))
    for a, b in links:
        matrix[places.index(a), places.index(b)] = 1
    return np.array(places)[:, :2], shortest_path(matrix, directed=False)
