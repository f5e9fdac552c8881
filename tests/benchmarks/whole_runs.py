"""Whole runs from the command line, with their imports, reading, drawing and writing. Unix only."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import pyarrow as pa
import pyarrow.csv
from workloads import HEIGHT, START, TORONTO, WIDTH, country

INPUTS = {
    "crimes": {"path": "crimes.csv", "x": "x", "y": "y", "time": "date"},
    "land": {"path": "land.csv", "geometry": "wkt"},
    "people": {"path": "people.csv", "x": "x", "y": "y"},
}
BASIC = [
    {"id": "month", "routine": "select", "points": "crimes", "period": "2017-07"},
    {"id": "cells", "routine": "aggregate", "points": "crimes", "squares": "10 km"},
    {"id": "heat", "routine": "density", "points": "crimes", "bandwidth": "2 km"},
]
# A child starts from its parent's peak memory, so a small process stands between.
MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


def report(name, *arguments, **environment):
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "crimeflow.runner", *arguments]
    started = time.perf_counter()
    busy, kilobytes = map(
        float, subprocess.check_output(command, env=os.environ | environment).split()
    )
    seconds = time.perf_counter() - started
    print(f"| {name} | {seconds:.2f} | {busy:.1f} | {kilobytes * 1024 / 1e6:.0f} |", flush=True)


def write_project(folder, times, steps):
    xy, days, people = country(times)
    table = pa.table({"x": xy[:, 0], "y": xy[:, 1], "date": START + days})
    pyarrow.csv.write_csv(table, folder / "crimes.csv")
    pd.DataFrame(people, columns=["x", "y"]).to_csv(folder / "people.csv", index=False)
    land = f"POLYGON ((0 0, {WIDTH} 0, {WIDTH} {HEIGHT}, 0 {HEIGHT}, 0 0))"
    pd.DataFrame({"wkt": [land]}).to_csv(folder / "land.csv", index=False)
    used = {"land", "crimes", *(step.get("baseline") for step in steps)}
    project = {
        "version": 1,
        "inputs": {
            name: keys | {"crs": "local", "units": "m"}
            for name, keys in INPUTS.items()
            if name in used
        },
        "measurement": {"boundary": "land"},
        "grid": {"cell_size": "500 m"},
        "routines": steps,
    }
    (folder / "project.yaml").write_text(json.dumps(project), encoding="utf-8")
    return folder / "project.yaml"


def copy_of_toronto(folder):
    ignore = shutil.ignore_patterns("output", ".crimeflow")
    return shutil.copytree(TORONTO, folder, ignore=ignore) / "project.yaml"


def everyday(folder):
    report("`--help`", "--help")
    file = copy_of_toronto(folder / "toronto")
    compiled = {"NUMBA_CACHE_DIR": str(folder / "numba")}
    report("Toronto, compiling", "run", file, "--json", **compiled)
    report("Toronto, empty cache", "run", file, "--json", "--force", **compiled)
    report("Toronto, nothing changed", "run", file, "--json", **compiled)


def growth(folder, steps, name, sizes):
    for times in sizes:
        file = write_project(folder, times, steps)
        report(f"{name}, {times}×", "run", file, "--json", "--force")


def cluster(folder):
    """Run a year of Toronto reports here, then on a worker for each core of this same machine.

    The processor time of the run itself is the share that no number of workers can shorten.
    """
    if importlib.util.find_spec("distributed") is None:
        return
    from distributed import LocalCluster

    year = ["--each", "month=2019-01..2019-12", "--json", "--force"]
    file = copy_of_toronto(folder / "batch")
    report("Twelve Toronto reports", "run", file, *year)
    with LocalCluster(host="127.0.0.1", threads_per_worker=1, dashboard_address=None) as workers:
        year += ["--scheduler", workers.scheduler_address]
        report("The same on a cluster of this machine's cores", "run", file, *year)
