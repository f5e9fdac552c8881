"""Time jobs beside their peers, in one run: python tests/benchmarks/run.py [JOB ...]

The peers are R's spatstat, sparr and ks, and KDEpy, LIBKDV and esda; one that is not installed is
left out. Ours is the best of up to four. Reading and writing are timed only in the whole runs.
"""

import argparse
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
import shapely
import whole_runs
from accuracy import worst_error
from workloads import HEIGHT, START, WIDTH, country, toronto

from crimeflow.routines import Layer, Points, Runtime, Study
from crimeflow.routines.registry import find_routine

DATES = [str(START + day) for day in np.linspace(15, 1445, 48).astype(int)]
FIXED = {"bandwidth": "2 km", "rescale": False}
SIMULATED = {"simulations": peers.SIMULATIONS}
# For each job: the routine, its parameters and the size of a cell.
JOBS = {
    "no_edge": ("density", FIXED, "500 m"),
    "density": ("density", FIXED | {"edge": "uniform"}, "500 m"),
    "bounded": ("density", FIXED | {"bandwidth": "5 km", "kernel": "epanechnikov"}, "500 m"),
    "adaptive": ("density", {"bandwidth": {"adaptive": "2 km"}, "edge": "uniform"}, "500 m"),
    "interval": ("density", FIXED | {"bandwidth": {"neighbors": 100}}, "500 m"),
    "lcv": ("bandwidth", {"method": "lcv"}, "500 m"),
    "plugin": ("bandwidth", {"method": "plugin", "matrix": "full"}, "500 m"),
    "scv": ("bandwidth", {"method": "scv", "matrix": "full"}, "500 m"),
    "risk": ("relative_risk", {"bandwidth": "2 km", "baseline": "people"}, "650 m"),
    "spacetime": (
        "spacetime_density",
        {"bandwidth": "2 km", "time_bandwidth": "30 days", "at": DATES, "edge": "uniform"},
        "1300 m",
    ),
    "ripley": ("ripley_k", {"radii": {"max": "2 km"}, "edge": "boundary"}, "500 m"),
    "neighbors": ("nearest_neighbor", {"orders": 50}, "500 m"),
    "moran": ("moran", {"value": "value"}, "500 m"),
    "nnh_sim": ("nnh", SIMULATED | {"min_points": 5}, "500 m"),
    "stac_sim": ("stac", SIMULATED | {"radius": "3 km"}, "500 m"),
    "k_sim": ("ripley_k", SIMULATED | {"radii": {"max": "20 km"}}, "500 m"),
}
IN_PYTHON = {
    "no_edge": peers.kdepy,
    "bounded": peers.libkdv,
    "interval": peers.plain_interval,
    "moran": peers.esda,
    "nnh_sim": peers.plain_simulations(peers.plain_nnh),
    "stac_sim": peers.plain_simulations(peers.plain_stac),
    "k_sim": peers.plain_simulations(peers.plain_k),
}
WHOLE_RUNS = ("everyday", "growth", "all_jobs")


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
    for job in jobs:
        name, settings, cell = JOBS[job]
        routine, study = find_routine(name), Study.around(land, cell_size=cell)
        parameters = routine.parameters(**settings | data_for(job, *workload))
        work = partial(routine.function, parameters, study, Runtime(threads=2))
        tracemalloc.start()
        result = work()
        memory = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        if (ours := peers.seconds(work)) < 1:
            ours = min(ours, peers.seconds(work, repeats=3))
        peer, error = None, worst_error(job, result, xy, study)
        if not alone:
            peer = (
                IN_PYTHON[job](parameters, study) if job in IN_PYTHON else peers.in_r(job, scratch)
            )
        against = f"{peer:.3g} | {peer / ours:.3g}" if peer else "- | -"
        print(
            f"| {job} | {ours:.2f} | {memory:.0f} | {'-' if error is None else f'{error:.0e}'} "
            f"| {against} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*JOBS, *WHOLE_RUNS]
    parser.add_argument("jobs", nargs="*", default=names, help=", ".join(names))
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    parser.add_argument("--toronto", action="store_true", help="time the jobs on Toronto's events")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(names):
        parser.error(f"there is no job {min(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if jobs := [job for job in options.jobs if job in JOBS]:
            time_jobs(jobs, toronto() if options.toronto else country(), options.alone, scratch)
        if set(options.jobs) & set(WHOLE_RUNS):
            print("| Run | Seconds | MB |")
        if "everyday" in options.jobs:
            whole_runs.everyday(scratch)
        if "growth" in options.jobs:
            whole_runs.growth(
                scratch, whole_runs.BASIC, "Read, select, aggregate, density", (1, 10, 100)
            )
        if "all_jobs" in options.jobs:
            steps = [
                {"id": job, "routine": routine, "points": "crimes", **settings}
                for job, (routine, settings, _) in JOBS.items()
                if job not in IN_PYTHON or job == "no_edge"
            ]
            steps += [
                whole_runs.BASIC[1] | {"squares": "4800 m"},
                {"id": "moran", "routine": "moran", "zones": "cells", "value": "count"},
            ]
            whole_runs.growth(scratch, steps, "All jobs with a peer", (1, 10))


if __name__ == "__main__":
    main()
