"""Time jobs beside their peers, in one run: python tests/benchmarks/run.py [JOB ...]

The peers are R's spatstat, sparr and ks, and KDEpy, LIBKDV and esda; one that is not installed is
left out. Ours is the best of up to four. Reading and writing are timed only in the whole runs.
"""

import argparse
import tempfile
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import accuracy
import cities
import numpy as np
import on_streets
import pandas as pd
import peers
import shapely
import whole_runs
from wide_export import wide_export
from workloads import HEIGHT, START, WIDTH, country, toronto

from crimeflow.routines import Layer, Points, Runtime, Study
from crimeflow.routines.registry import find_routine

DATES = [str(START + day) for day in np.linspace(15, 1445, 48).astype(int)]
FIXED = {"bandwidth": "2 km", "rescale": False}
SIMULATED = {"simulations": peers.SIMULATIONS}


@dataclass(frozen=True)
class Job:
    """With no `peer` here, the peer is in R. Clusters are no sums, so they have no `error`."""

    routine: str
    settings: dict
    error: Callable | None
    peer: Callable | None = None
    cell: str = "500 m"


BOUNDED = FIXED | {"bandwidth": "5 km", "kernel": "epanechnikov"}
ADAPTIVE = FIXED | {"bandwidth": {"adaptive": "2 km"}, "edge": "uniform"}
INTERVAL = FIXED | {"bandwidth": {"neighbors": 100}}
IN_TIME = {"bandwidth": "2 km", "time_bandwidth": "30 days", "at": DATES, "edge": "uniform"}
RISK = {"bandwidth": "2 km", "baseline": "people"}
JOBS = {
    "no_edge": Job("density", FIXED, accuracy.fixed, peers.kdepy),
    "density": Job("density", FIXED | {"edge": "uniform"}, accuracy.fixed),
    "bounded": Job("density", BOUNDED, accuracy.bounded, peers.libkdv),
    "adaptive": Job("density", ADAPTIVE, accuracy.adaptive),
    "interval": Job("density", INTERVAL, accuracy.interval, peers.plain_interval),
    "lcv": Job("bandwidth", {"method": "lcv"}, accuracy.lcv),
    "plugin": Job("bandwidth", {"method": "plugin", "matrix": "full"}, accuracy.plugin),
    "scv": Job("bandwidth", {"method": "scv", "matrix": "full"}, accuracy.scv),
    "risk": Job("relative_risk", RISK, accuracy.risk, cell="650 m"),
    "spacetime": Job("spacetime_density", IN_TIME, accuracy.spacetime, cell="1300 m"),
    "ripley": Job("ripley_k", {"radii": {"max": "2 km"}, "edge": "boundary"}, accuracy.ripley),
    "neighbors": Job("nearest_neighbor", {"orders": 50}, accuracy.neighbors),
    "moran": Job("moran", {"value": "value"}, accuracy.moran, peers.esda),
    "nnh_sim": Job("nnh", SIMULATED | {"min_points": 5}, None, peers.simulated(peers.plain_nnh)),
    "stac_sim": Job(
        "stac", SIMULATED | {"radius": "3 km"}, None, peers.simulated(peers.plain_stac)
    ),
    "k_sim": Job("ripley_k", SIMULATED, accuracy.ripley, peers.simulated(peers.plain_k)),
}
WHOLE_RUNS = ("everyday", "release", "growth", "all_jobs", "wide", "cluster")


def data_for(job, xy, days, people):
    if job == "moran":
        centres = np.mgrid[0:80, 0:60].reshape(2, -1).T * 4700.0
        values = pd.DataFrame({"value": days[: len(centres)]})
        return {"zones": Layer(geometry=shapely.points(centres), table=values, shape="points")}
    if job.endswith("_sim"):
        return {"points": Points(xy=xy[: peers.SIMULATED_EVENTS])}
    baseline = {"baseline": Points(xy=people)} if job == "risk" else {}
    return {"points": Points(xy=xy, time=START + days), **baseline}


def time_jobs(jobs, workload, alone, scratch):
    xy, days, people = workload
    land = Layer(geometry=[shapely.box(0, 0, WIDTH, HEIGHT)])
    pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "day": days}).to_csv(scratch / "crimes.csv")
    pd.DataFrame(people, columns=["x", "y"]).to_csv(scratch / "people.csv")
    print("| Job | Seconds | MB | Error | Peer's seconds | Times as fast |")
    for name in jobs:
        job = JOBS[name]
        routine, study = find_routine(job.routine), Study.around(land, cell_size=job.cell)
        parameters = routine.parameters(**job.settings | data_for(name, *workload))
        work = partial(routine.function, parameters, study, Runtime(threads=2))
        result = work()
        tracemalloc.start()
        work()
        memory = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        if (ours := peers.seconds(work)) < 1:
            ours = min(ours, peers.seconds(work, repeats=3))
        peer = None
        if not alone:
            peer = job.peer(parameters, study) if job.peer else peers.in_r(name, scratch)
        against = f"{peer:.3g} | {peer / ours:.3g}" if peer else "- | -"
        error = f"{job.error(parameters, result, study):.0e}" if job.error else "-"
        print(f"| {name} | {ours:.3f} | {memory:.0f} | {error} | {against} |", flush=True)


def time_scan():
    """SaTScan is in no package registry, so this has no peer."""
    rows, study = cities.toronto()
    year = cities.points(cities.months_to(rows, pd.Period("2019-07"), 12))
    routine = find_routine("scan")
    print("| Scan | Threads | Seconds |")
    for mode, simulations in (("prospective", 999), ("retrospective", 9)):
        routine.function(routine.parameters(points=year, mode=mode, simulations=1), study)
        parameters = routine.parameters(points=year, mode=mode, simulations=simulations)
        for threads in (1, 2):
            work = partial(routine.function, parameters, study, Runtime(threads=threads))
            print(f"| {mode}, {simulations} shuffles | {threads} | {peers.seconds(work):.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*JOBS, "scan", *on_streets.JOBS, *WHOLE_RUNS]
    parser.add_argument("jobs", nargs="*", default=names, help=", ".join(names))
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    parser.add_argument("--toronto", action="store_true", help="time the jobs on Toronto's events")
    parser.add_argument(
        "--city",
        nargs=3,
        metavar=("STREETS", "EVENTS", "CRS"),
        help="for the jobs along streets: a CSV file with wkt in longitude and latitude, and one "
        "with x and y in the metres of CRS; by default a city is made up",
    )
    parser.add_argument(
        "--release",
        metavar="PYTHON",
        help=f"the Python of an environment that has crimeflow at {whole_runs.FIRST_RELEASE}",
    )
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(names):
        parser.error(f"there is no job {min(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if jobs := [job for job in options.jobs if job in JOBS]:
            time_jobs(jobs, toronto() if options.toronto else country(), options.alone, scratch)
        if "scan" in options.jobs:
            time_scan()
        if jobs := [job for job in options.jobs if job in on_streets.JOBS]:
            city = (
                on_streets.read_city(*options.city) if options.city else on_streets.made_up_city()
            )
            on_streets.time_jobs(jobs, city, options.alone, scratch)
        if set(options.jobs) & set(WHOLE_RUNS):
            print("| Run | Seconds | Processor seconds | MB | Peer's seconds | Times as fast |")
        if "everyday" in options.jobs:
            whole_runs.everyday(scratch)
        if "release" in options.jobs:
            whole_runs.against_first_release(scratch, options.release)
        if "growth" in options.jobs:
            whole_runs.growth(
                scratch, whole_runs.BASIC, "Read, select, aggregate, density", (1, 10, 100)
            )
        if "all_jobs" in options.jobs:
            steps = [
                {"id": name, "routine": job.routine, "points": "crimes", **job.settings}
                for name, job in JOBS.items()
                if job.peer is None or name == "no_edge"
            ]
            steps += [
                whole_runs.BASIC[1] | {"squares": "4800 m"},
                {"id": "moran", "routine": "moran", "zones": "cells", "value": "count"},
            ]
            whole_runs.growth(scratch, steps, "All jobs with a peer", (1, 10))
        if "wide" in options.jobs:
            wide_export(scratch)
        if "cluster" in options.jobs:
            whole_runs.cluster(scratch)


if __name__ == "__main__":
    main()
