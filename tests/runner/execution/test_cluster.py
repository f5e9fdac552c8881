"""A real scheduler and worker processes on loopback, which share no folder with the project."""

import _thread
import contextlib
import gc
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client

from crimeflow import runner
from crimeflow.runner.execution import cluster, connection, remote
from crimeflow.runner.report import assembly
from helpers import NO_REPORT, files_in

STEPS = """
vars: {month: 2024-03}
grid: {cell_size: 20 m}
routines:
  - {id: now, routine: select, points: calls, period: $month, by: kind}
  - {id: heat, routine: density, points: now, bandwidth: {adaptive: 100 m}, edge: diggle}
  - {id: spots, routine: nnh, points: calls, min_points: 5, simulations: 1500, draw_over: heat}
  - {id: april, routine: select, points: calls, period: 2024-04}
  - {id: risk, routine: relative_risk, points: april, baseline: calls, simulations: 999}
  - {id: cells, routine: aggregate, points: now, squares: 100 m}
  - {id: hot, routine: getis_ord, zones: cells, value: count}
report: {sections: [{title: All, steps: [now, spots]}]}
"""
LONG_STEPS = """
vars: {trials: 0}
routines: [{id: k, routine: ripley_k, points: calls, simulations: $trials}]
"""
PLUG_IN = '''
from crimeflow.routines import Parameters, Result, Routine

def own(parameters: Parameters, study, runtime):
    """Do nothing."""
    return Result()

OWN = Routine(own, ())
'''
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def dask(home, *arguments, **environment):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, cwd=home, env=os.environ | environment, **quiet)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


class Cluster:
    """A scheduler and its workers. The tests share them, since each takes seconds to start."""

    def __init__(self, home, stack):
        self.home, self.stack = home, stack
        self.workers, self.names = {}, map(str, itertools.count())
        self.start_scheduler()

    def start_scheduler(self):
        file = self.home / f"scheduler-{next(self.names)}.json"
        self.scheduler = self.stack.enter_context(
            dask(self.home, "scheduler", "--port", "0", "--scheduler-file", file)
        )
        wait_until(lambda: file.is_file() and file.read_bytes().strip().endswith(b"}"))
        self.address = json.loads(file.read_bytes())["address"]
        self.client = self.stack.enter_context(Client(self.address, set_as_default=False))

    def set_workers(self, count, **environment):
        """Kill or start workers until the scheduler has so many. New ones get `environment`."""
        for name in list(self.workers)[count:]:
            self.kill_worker(name)
        while len(self.workers) < count:
            name = next(self.names)
            options = ["--no-nanny", "--nthreads=1", "--name", name, "--local-directory", self.home]
            self.workers[name] = self.stack.enter_context(
                dask(self.home, "worker", self.address, *options, **environment)
            )
        wait_until(lambda: len(self.client.nthreads()) == count)

    def kill_worker(self, name):
        self.workers.pop(str(name)).kill()

    def kill_scheduler(self):
        self.client.close()
        self.scheduler.kill()
        self.scheduler.wait()

    def busy_with(self, work):
        def names(dask_scheduler):
            workers = dask_scheduler.workers.values()
            return [w.name for w in workers if any(t.key.startswith(work) for t in w.processing)]

        return self.client.run_on_scheduler(names)


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.fixture
def dask_cluster(shared_cluster):
    """Give the shared cluster, with a new scheduler if a test has killed the last."""
    if shared_cluster.scheduler.poll() is not None:
        for name in list(shared_cluster.workers):
            shared_cluster.kill_worker(name)
        shared_cluster.start_scheduler()
    return shared_cluster


def many_calls(folder, n=6000):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.uniform(0, 2000, n), "y": rng.uniform(0, 1000, n), "kind": "A"})
    frame["when"] = np.datetime64("2024-03-01") + rng.integers(0, 92, n)
    folder.write("calls.csv", frame.to_csv(index=False))


def test_a_worker_with_another_version_and_no_worker(folder, dask_cluster, monkeypatch):
    dask_cluster.set_workers(0)
    with monkeypatch.context() as patch, pytest.raises(runner.RunError, match="has no workers"):
        patch.setattr(connection, "_SECONDS_OF_PATIENCE", 4)
        folder.run("", scheduler=dask_cluster.address)
    folder.write("site/crimeflow-9.9.dist-info/METADATA", "Name: crimeflow\nVersion: 9.9\n")
    try:
        dask_cluster.set_workers(1, PYTHONPATH=str(folder.path / "site"))
        with pytest.raises(runner.RunError, match=r"has crimeflow 9\.9 instead of"):
            folder.run(scheduler=dask_cluster.address)
    finally:
        dask_cluster.set_workers(0)
    assert not folder.output.exists()


def test_a_batch_has_the_same_bytes_though_a_worker_is_killed(folder, dask_cluster):
    dask_cluster.set_workers(2)
    many_calls(folder)
    folder.project(STEPS)
    each = {"month": "2024-03..2024-05"}

    with ThreadPoolExecutor() as pool:
        remote = pool.submit(
            runner.run_each,
            folder.file,
            each,
            output=folder.path / "remote",
            scheduler=dask_cluster.address,
        )
        names = wait_until(
            lambda: dask_cluster.busy_with("simulate") or (remote.done() and remote.result())
        )
        dask_cluster.kill_worker(names[0])
        remote.result()
    assert all(step.cached for step in runner.plan(folder.file))
    runner.run_each(folder.file, each, force=True)
    here, there = files_in(folder.output), files_in(folder.path / "remote")
    assert len(here) > 60
    assert [name for name in here | there if here.get(name) != there.get(name)] == []

    steps = "routines: [{id: one, routine: mode, points: calls, weight: kind}]"
    with pytest.raises(runner.RunError, match=r"project\.yaml:6: Step 'one' failed: Column 'kind'"):
        folder.run(steps, scheduler=dask_cluster.address)


def test_a_batch_is_made_on_the_workers_and_a_failure_is_worded_here(
    folder, dask_cluster, monkeypatch
):
    dask_cluster.set_workers(1)
    folder.project("""
        vars: {weight: size}
        routines: [{id: one, routine: mode, points: calls, weight: $weight}]
        """)
    composed, compose = [], assembly.compose
    monkeypatch.setattr(assembly, "compose", lambda *given: composed.append(1) or compose(*given))
    with pytest.raises(runner.RunError, match=r"project\.yaml:7: For kind: Step 'one' failed"):
        runner.run_each(folder.file, {"weight": "size, kind, x"}, scheduler=dask_cluster.address)
    assert composed == []
    assert all(step.cached for step in runner.plan(folder.file))
    runner.run(folder.file, output=folder.path / "here", force=True)
    assert files_in(folder.path / "here") == files_in(folder.output / "size")


def test_a_step_that_one_report_has_let_go_is_not_cancelled_for_the_next(dask_cluster):
    """Dask cancels a key when its last future is dropped, even as another report asks for it."""
    dask_cluster.set_workers(1)
    with cluster.cluster_at(dask_cluster.address) as workers:
        dropping, asked, futures = threading.Event(), threading.Event(), []

        def shared():
            return workers._shared_task("step", lambda: (remote.hold, remote.Parcel(7)))

        first = shared()
        assert workers._outcome(first) == 7
        let_go, release = first.future.key, type(first.future).release

        def slow_release(future):
            """Hold the moment open in which the future is dead to Dask, but not yet to Python."""
            if future.key == let_go and not dropping.is_set():
                release(future)
                dropping.set()
                asked.wait(30)
            else:
                release(future)

        def next_report():
            assert dropping.wait(30)
            try:
                task = shared()
            finally:
                asked.set()
            futures.append(task.future.key)
            return workers._outcome(task)

        with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor() as pool:
            patch.setattr(type(first.future), "release", slow_release)
            second = pool.submit(next_report)
            del first
            while not dropping.wait(0.05):
                gc.collect()
            assert second.result() == 7
        assert futures != [let_go]


def test_a_missing_package_an_interrupt_and_a_lost_scheduler(folder, dask_cluster, monkeypatch):
    dask_cluster.set_workers(1)
    folder.write("site/only_here.py", PLUG_IN)
    folder.write("site/here-1.dist-info/METADATA", "Name: here\nVersion: 1\n")
    folder.write(
        "site/here-1.dist-info/entry_points.txt", "[crimeflow.routines]\nown = only_here:OWN"
    )
    monkeypatch.syspath_prepend(folder.path / "site")
    with pytest.raises(runner.RunError, match=r"lacks a routine's package .*only_here"):
        folder.run("routines: [{id: a, routine: own}]", scheduler=dask_cluster.address)

    many_calls(folder)
    folder.project(LONG_STEPS + NO_REPORT)

    runner.run(folder.file, output=folder.path / "first")

    def cut_by(accident, reports):
        def work_begins():
            try:
                if reports > 1:
                    wait_until((folder.output / "0" / "manifest.json").is_file)
                wait_until(
                    lambda: dask_cluster.busy_with("whole_report" if reports > 1 else "simulate")
                )
            finally:
                accident()

        with ThreadPoolExecutor() as pool:
            begun = pool.submit(work_begins)
            try:
                each = {"trials": [0, *range(99_990, 100_000)][-reports:]}
                runner.run_each(folder.file, each, scheduler=dask_cluster.address)
            finally:
                begun.result()

    # A process that was started in the background ignores Ctrl+C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    for reports in (1, 11):
        with pytest.raises(KeyboardInterrupt):
            cut_by(_thread.interrupt_main, reports)
        wait_until(lambda: not dask_cluster.busy_with(""))
    signal.signal(signal.SIGINT, before)

    monkeypatch.setattr(connection, "_SECONDS_TO_CONNECT", 3)
    with pytest.raises(runner.RunError, match="connection to the scheduler was lost") as caught:
        cut_by(dask_cluster.kill_scheduler, 11)
    assert len(caught.value.problems) == 1
    assert [path.name for path in folder.output.iterdir()] == ["0"]


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler(folder, monkeypatch, listening):
    monkeypatch.setattr(connection, "_SECONDS_TO_CONNECT", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        if listening:
            silent.listen()
        with pytest.raises(runner.RunError, match="Cannot reach the scheduler"):
            folder.run("", scheduler=f"tcp://{address}")
        for malformed in (f"http://{address}", f"{address}x", ":::"):
            with pytest.raises(runner.RunError, match="is not a scheduler's address"):
                folder.run(scheduler=malformed)
