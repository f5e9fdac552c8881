"""The jobs along streets, beside spatstat.linnet."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import peers
import pyproj
import shapely

from crimeflow.routines import Layer, Points, Runtime, Study
from crimeflow.routines.model.data.network import Network
from crimeflow.routines.registry import find_routine

ANG = {"distance": "network", "edge": "ang", "radii": {"max": "500 m"}}
# This radius has a standard deviation of 100 m.
SPLIT = {"kernel": "epanechnikov", "bandwidth": "223.6 m"}
JOBS = {
    "heat": ("network_density", {"bandwidth": "100 m"}),
    "split": ("network_density", SPLIT),
    "ang": ("ripley_k", ANG),
    "ang_city": ("ripley_k", ANG),
    "street_lcv": ("network_density", {"bandwidth": "lcv"}),
}
WITH_A_PEER = ("heat", "split", "ang")
DISTRICT_SEGMENTS, DISTRICT_EVENTS = 719, 1616


def made_up_city():
    """Give 17,000 crooked blocks, and 34,000 events at addresses that thin out from the centre."""
    rng = np.random.default_rng(2020)
    corners = np.moveaxis(np.mgrid[0:100, 0:100], 0, -1) * 85.0 + rng.normal(0, 9, (100, 100, 2))
    sides = (corners[:-1], corners[1:]), (corners[:, :-1], corners[:, 1:])
    blocks = np.vstack([np.stack(ends, axis=2).reshape(-1, 2, 2) for ends in sides])
    blocks = rng.permutation(blocks)[:17_000]
    pull = 0.05 + np.exp(-np.hypot(*(blocks[:, 0] - 4250).T) / 700)
    start, stop = np.moveaxis(rng.choice(blocks, 15_000, p=pull / pull.sum()), 1, 0)
    addresses = start + rng.random((15_000, 1)) * (stop - start) + rng.normal(0, 5, (15_000, 2))
    return shapely.linestrings(blocks), addresses[(rng.random(34_000) ** 2 * 15_000).astype(int)]


def read_city(streets, events, crs):
    """Read `wkt` in longitude and latitude, and `x` and `y` in the metres of `crs`."""
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    lines = shapely.from_wkt(pd.read_csv(streets)["wkt"])
    xy = pd.read_csv(events).rename(columns=str.lower)[["x", "y"]].dropna().to_numpy()
    return shapely.transform(lines, project, interleaved=False), xy[xy.any(axis=1)]


def district(lines, xy):
    """Give the joined segments nearest to the middle of the events, and some events on them."""
    nearest = np.argsort(shapely.distance(lines, shapely.Point(np.median(xy, axis=0))))
    for count in range(DISTRICT_SEGMENTS, len(lines)):
        network = Network.of(Layer(geometry=lines[nearest[:count]], shape="lines"))
        island = network.graph.island
        rows = np.unique(network.row[island == np.bincount(island).argmax()])
        if len(rows) >= DISTRICT_SEGMENTS:
            break
    lines = lines[nearest[rows]]
    xy = xy[Network.of(Layer(geometry=lines, shape="lines")).locate(xy)[1]]
    return lines, np.random.default_rng(0).permutation(xy)[:DISTRICT_EVENTS]


def write_for_r(network, xy, scratch):
    """The peer gets the events already snapped, which spares it work that ours is timed for."""
    vertices, ends = np.unique(network.strokes.reshape(-1, 2), axis=0, return_inverse=True)
    spots = network.locate(xy)[0]
    stroke = network.stroke_at(spots)[0]
    start, stop = network.strokes[stroke, 0], network.strokes[stroke, 1]
    on_street = network.xy_of(spots)
    share = np.hypot(*(on_street - start).T) / np.hypot(*(stop - start).T)
    tables = {
        "vertices": pd.DataFrame(vertices, columns=["x", "y"]),
        "strokes": pd.DataFrame(ends.reshape(-1, 2) + 1),
        "events": pd.DataFrame(on_street, columns=["x", "y"]).assign(
            seg=stroke + 1, tp=share.clip(1e-6, 1 - 1e-6)
        ),
    }
    for name, table in tables.items():
        table.to_csv(scratch / f"{name}.csv", index=False)


def time_jobs(jobs, city, alone, scratch):
    print("| Job | Segments | Events | Seconds | MB | Peer's seconds | Times as fast |")
    for name in jobs:
        lines, xy = district(*city) if name == "ang" else city
        network = Network.of(Layer(geometry=lines, shape="lines"))
        study = replace(Study.around(Points(xy=xy), units="m"), streets=network)
        routine = find_routine(JOBS[name][0])
        parameters = routine.parameters(points=Points(xy=xy), **JOBS[name][1])
        work = partial(routine.function, parameters, study, Runtime(threads=2))
        n = work().values["n"].amount
        tracemalloc.start()
        work()
        memory = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        ours, peer = peers.seconds(work, repeats=4), None
        if name in WITH_A_PEER and not alone:
            write_for_r(network, xy, scratch)
            peer = peers.in_r(name, scratch, "on_streets.R")
        against = f"{peer:.3g} | {peer / ours:.3g}" if peer else "- | -"
        print(
            f"| {name} | {len(lines)} | {n} | {ours:.3f} | {memory:.0f} | {against} |", flush=True
        )
