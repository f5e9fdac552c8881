"""Time jobs beside their peers, in one run: python tests/benchmarks/run.py [JOB ...]

The peers are R's spatstat, sparr and ks, and KDEpy; one that is not installed is left out. Ours is
the best of four. Reading and writing are not timed on either side.
"""

import argparse
import importlib.util
import shutil
import subprocess
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from country import HEIGHT, WIDTH, country

from crimeflow.routines import Layer, Points, Runtime, Study
from crimeflow.routines.registry import find_routine

START = np.datetime64("2015-01-01")
DATES = [str(START + day) for day in np.linspace(15, 1445, 48).astype(int)]
# For each job: the routine, its parameters and the size of a cell.
JOBS = {
    "no_edge": ("density", {"bandwidth": "2 km"}, "500 m"),
    "density": ("density", {"bandwidth": "2 km", "edge": "uniform"}, "500 m"),
    "adaptive": ("density", {"bandwidth": {"adaptive": "2 km"}, "edge": "uniform"}, "500 m"),
    "interval": ("density", {"bandwidth": {"neighbors": 100}}, "500 m"),
    "lcv": ("bandwidth", {"method": "lcv"}, "500 m"),
    "plugin": ("bandwidth", {"method": "plugin", "matrix": "full"}, "500 m"),
    "scv": ("bandwidth", {"method": "scv", "matrix": "full"}, "500 m"),
    "risk": ("relative_risk", {"bandwidth": "2 km"}, "650 m"),
    "ripley": ("ripley_k", {"radii": {"max": "2 km"}, "edge": "boundary"}, "500 m"),
    "neighbors": ("nearest_neighbor", {"orders": 50}, "500 m"),
    "spacetime": (
        "spacetime_density",
        {"bandwidth": "2 km", "time_bandwidth": "30 days", "at": DATES, "edge": "uniform"},
        "1300 m",
    ),
}


def seconds(work, repeats=1):
    def once():
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def kdepy_seconds(xy, study):
    if importlib.util.find_spec("KDEpy") is None:
        return None
    from KDEpy import FFTKDE

    shape = (study.grid.columns, study.grid.rows)
    return seconds(lambda: FFTKDE(bw=2.0).fit(xy / 1000).evaluate(shape), repeats=4)


def plain_interval_seconds(xy, study, sampled=500):
    """The direct NumPy sum would take many minutes, so time some cells and scale up."""

    def some_cells():
        for x, y in np.linspace((0, 0), (WIDTH, HEIGHT), sampled):
            squares = (xy[:, 0] - x) ** 2 + (xy[:, 1] - y) ** 2
            h2 = np.partition(squares, 99)[99]
            np.exp(-squares / (2 * h2)).sum()

    return seconds(some_cells) * study.inside.sum() / sampled


def r_seconds(job, folder):
    if shutil.which("Rscript") is None:
        return None
    command = ["Rscript", str(Path(__file__).with_name("peers.R")), str(folder), job]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return float(done.stdout.split()[-2]) if done.returncode == 0 else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS), help=", ".join(JOBS))
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    options = parser.parse_args()
    xy, days, people = country()
    events, land = (
        Points(xy=xy, time=START + days),
        Layer(geometry=[shapely.box(0, 0, WIDTH, HEIGHT)]),
    )
    print("| Job | Ours (s) | Peak memory (MB) | Peer (s) | Times as fast |")
    with tempfile.TemporaryDirectory() as scratch:
        pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "day": days}).to_csv(
            Path(scratch, "crimes.csv")
        )
        pd.DataFrame(people, columns=["x", "y"]).to_csv(Path(scratch, "people.csv"))
        for job in options.jobs:
            name, settings, cell = JOBS[job]
            routine, study = find_routine(name), Study.around(land, cell_size=cell)
            baseline = {"baseline": Points(xy=people)} if job == "risk" else {}
            parameters = routine.parameters(points=events, **settings, **baseline)
            work = partial(routine.function, parameters, study, Runtime(threads=2))
            ours = seconds(work, repeats=4)
            tracemalloc.start()
            work()
            memory = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            in_python = {"no_edge": kdepy_seconds, "interval": plain_interval_seconds}.get(job)
            peer = None
            if not options.alone:
                peer = in_python(xy, study) if in_python else r_seconds(job, scratch)
            against = f"{peer:.3g} | {peer / ours:.3g}" if peer else "- | -"
            print(f"| {job} | {ours:.2f} | {memory:.0f} | {against} |", flush=True)


if __name__ == "__main__":
    main()
