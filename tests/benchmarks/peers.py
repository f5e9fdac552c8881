"""The peers' times in seconds. One that is not installed gives None."""

import importlib.util
import shutil
import subprocess
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from workloads import HEIGHT, WIDTH

SIMULATED_EVENTS, SIMULATIONS = 15_000, 1000


def seconds(work, repeats=1):
    def once():
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def in_r(job, folder, script="peers.R"):
    if shutil.which("Rscript") is None:
        return None
    command = ["Rscript", str(Path(__file__).with_name(script)), str(folder), job]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return float(done.stdout.split()[-2]) if done.returncode == 0 else None


def kdepy(parameters, study):
    if importlib.util.find_spec("KDEpy") is None:
        return None
    from KDEpy import FFTKDE

    shape, xy = (study.grid.columns, study.grid.rows), parameters.points.xy
    return seconds(lambda: FFTKDE(bw=2.0).fit(xy / 1000).evaluate(shape), repeats=4)


def libkdv(parameters, study):
    """Its kernel is Epanechnikov's, and it doubles the bandwidth. Its time includes its own CSV."""
    if importlib.util.find_spec("libkdv") is None:
        return None
    from libkdv import kdv

    size = {"row_pixels": study.grid.columns, "col_pixels": study.grid.rows}
    return seconds(
        kdv(parameters.points.xy, GPS=False, num_threads=2, bandwidth=2500, **size).compute, 2
    )


def esda(parameters, study):
    if importlib.util.find_spec("esda") is None:
        return None
    from esda import Moran
    from libpysal.weights import DistanceBand

    def work():
        weights = DistanceBand(parameters.zones.centroids().xy, threshold=1e9, binary=False)
        Moran(parameters.zones.numbers("value"), weights, transformation="O", permutations=0)

    with warnings.catch_warnings(action="ignore"):
        return seconds(work)


def plain_interval(parameters, study, sampled=500):
    """The direct NumPy sum would take many minutes, so time some cells and scale up."""
    xy = parameters.points.xy

    def some_cells():
        for x, y in np.linspace((0, 0), (WIDTH, HEIGHT), sampled):
            squares = (xy[:, 0] - x) ** 2 + (xy[:, 1] - y) ** 2
            np.exp(-squares / (2 * np.partition(squares, 99)[99])).sum()

    return seconds(some_cells, repeats=4) * study.inside.sum() / sampled


def simulated(method):
    """Time the method on one random pattern, from all its distances, and scale up."""

    def peer(parameters, study):
        xy = np.random.default_rng(0).uniform(size=(SIMULATED_EVENTS, 2)) * (WIDTH, HEIGHT)
        return seconds(lambda: method(xy), repeats=4) * SIMULATIONS

    return peer


def _blocks(xy):
    return (cdist(block, xy) for block in np.array_split(xy, 30))


def plain_nnh(xy):
    threshold = 0.5 * np.sqrt(WIDTH * HEIGHT / len(xy))
    near = np.vstack([block < threshold for block in _blocks(xy)])
    counts = near.sum(axis=1)
    while counts.max() >= 5:
        members = np.flatnonzero(near[counts.argmax()] & (counts > 0))
        counts -= near[members].sum(axis=0)
        counts[members] = 0


def plain_stac(xy, radius=3000):
    nodes = np.mgrid[0 : WIDTH : 2 * radius, 0 : HEIGHT : 2 * radius].reshape(2, -1).T
    holds = cdist(nodes, xy) <= 2**0.5 * radius
    holds = holds[np.argsort(-holds.sum(axis=1))[:25]]
    connected_components(holds.astype(int) @ holds.T)


def plain_k(xy):
    reach = np.sqrt(WIDTH * HEIGHT / np.pi)
    sum(np.histogram(block, 100, (0, reach))[0] for block in _blocks(xy)).cumsum()
