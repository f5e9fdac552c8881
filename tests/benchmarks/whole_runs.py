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
FIRST_RELEASE = "d3b9453"
YEAR = ["--each", "month=2019-01..2019-12"]
# A child starts from its parent's peak memory, so a small process stands between.
MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


def measured(*arguments, python=sys.executable, **environment):
    """Give the seconds, the processor seconds with any helpers', and the largest process's MB."""
    command = [sys.executable, "-c", MEASURE, python, "-m", "crimeflow.runner", *arguments]
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    started = time.perf_counter()
    busy, kilobytes = map(float, subprocess.check_output(command, env=environment).split())
    return time.perf_counter() - started, busy, kilobytes * 1024 / 1e6


def show(name, figures, earlier=None):
    seconds, busy, megabytes = figures
    ratio = f"{earlier[0]:.1f} | {earlier[0] / seconds:.2f}" if earlier else "- | -"
    print(f"| {name} | {seconds:.2f} | {busy:.1f} | {megabytes:.0f} | {ratio} |", flush=True)


def report(name, *arguments, **environment):
    show(name, measured(*arguments, **environment))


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


def copy_of_toronto(folder, first_release=False):
    ignore = shutil.ignore_patterns("output", ".crimeflow")
    file = shutil.copytree(TORONTO, folder, ignore=ignore) / "project.yaml"
    if first_release:
        command = ["git", "show", f"{FIRST_RELEASE}:examples/toronto/project.yaml"]
        file.write_bytes(subprocess.check_output(command, cwd=TORONTO))
    return file


def against_first_release(folder, python):
    """Run that release's Toronto project with both, in turns, after a run that compiles."""
    pythons = {"ours": sys.executable} | ({"theirs": python} if python else {})
    files = {who: copy_of_toronto(folder / who, first_release=True) for who in pythons}
    today = files | {"ours": copy_of_toronto(folder / "today")}

    def compare(name, files, *runs):
        figures = [
            {
                who: measured("run", files[who], "--json", *run, python=pythons[who])
                for who in pythons
            }
            for run in runs
        ]
        middles = (sorted(f[who] for f in figures)[len(runs) // 2] for who in pythons)
        show(name, *middles)

    for who, file in [*files.items(), ("ours", today["ours"])]:
        measured("run", file, "--json", python=pythons[who])
    compare("The next month", files, *(["--set", f"month=2019-{m:02}"] for m in (8, 9, 10)))
    compare("A batch of twelve", files, [*YEAR, "--force"])
    compare("Today's example against that release's", today, *[["--force"]] * 3)


def everyday(folder):
    report("`--help`", "--help")
    file = copy_of_toronto(folder / "toronto")
    compiled = {"NUMBA_CACHE_DIR": str(folder / "numba")}
    report("Toronto, compiling", "run", file, "--json", **compiled)
    report("Toronto, nothing changed", "run", file, "--json", **compiled)


def growth(folder, steps, name, sizes):
    for times in sizes:
        file = write_project(folder, times, steps)
        report(f"{name}, {times}×", "run", file, "--json", "--force")


def cluster(folder):
    """Run a year of Toronto reports on a worker for each core of this same machine.

    The processor time of the run itself is the share that no number of workers can shorten.
    """
    if importlib.util.find_spec("distributed") is None:
        return
    from distributed import LocalCluster

    def busy(workers):
        found = workers.get_client().run(time.process_time)
        return sum(found.values())

    file = copy_of_toronto(folder / "batch", first_release=True)
    with LocalCluster(host="127.0.0.1", threads_per_worker=1, dashboard_address=None) as workers:
        options = ["--json", "--force", "--scheduler", workers.scheduler_address]
        before = busy(workers)
        figures = measured("run", file, *YEAR, *options)
        share = figures[1] / (figures[1] + busy(workers) - before)
    show(f"A batch of twelve on a cluster, with {share:.1%} of the work left here", figures)
