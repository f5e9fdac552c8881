"""Other processes change nothing but the time."""

import contextlib
import importlib
import json
import os
import subprocess
import sys
import time
from concurrent.futures import CancelledError
from functools import partial

import psutil
import pytest

from crimeflow import runner
from crimeflow.runner.execution import workers
from crimeflow.runner.processes import ProcessPool
from crimeflow.runner.regeneration import reports
from helpers import HEAD, NO_REPORT, files_in

STEPS = """
vars: {weight: size}
routines:
  - {id: heat, routine: density, points: calls, weight: $weight, bandwidth: 200 m}
  - {id: top, routine: mode, points: calls, details: 1, draw_over: heat}
report: {sections: [{title: All, steps: [heat, top]}, {title: Beats, steps: [top], per: beats}]}
"""
WHO = """
import os

def who(parent, part):
    if os.getpid() != parent and part == "fails":
        raise ValueError
    if os.getpid() != parent and part == "dies":
        os._exit(1)
    return os.getpid() == parent
"""
# In any process but the run's own, this routine says that it has begun and then takes a minute.
SLOW = """
import os, pathlib, time
from crimeflow.routines import Parameters, Result, Routine

def slow(parameters: Parameters, study, runtime):
    if os.getpid() != int(os.environ["RUN_PID"]):
        pathlib.Path("begun").touch()
    time.sleep(60)
    return Result()

SLOW = Routine(slow, ())
"""


@pytest.fixture
def sent(monkeypatch):
    """Send all that can be sent to other processes, and list whether each was done there."""
    done, call = [], ProcessPool.call

    def recorded(pool, work):
        made = call(pool, work)
        done.append(made is not None)
        return made

    monkeypatch.setattr(ProcessPool, "call_if_idle", recorded)
    monkeypatch.setattr(ProcessPool, "call", recorded)
    return done


def test_what_a_process_fails_at_or_dies_of_is_done_here(folder, monkeypatch, sent):
    folder.write("site/which_process.py", WHO)
    monkeypatch.syspath_prepend(folder.path / "site")
    who = importlib.import_module("which_process").who
    parts = ["works", "fails", "works again", "dies", "is late"]
    with contextlib.closing(workers.Workers(2)) as pool:
        pool.start_processes(1)
        done_here = [part for part in parts if pool.make(partial(who, os.getpid(), part))]
    assert done_here == ["fails", "dies", "is late"]


def test_figures_from_another_process_have_the_same_bytes(folder, monkeypatch, sent):
    folder.run(STEPS, report=True, jobs=1)
    monkeypatch.setattr(workers, "_LEAST_FIGURES", 1)
    folder.run(jobs=2, force=True, output=folder.path / "helped")
    assert sent and all(sent)
    assert files_in(folder.path / "helped") == files_in(folder.output)
    monkeypatch.setattr(ProcessPool, "if_possible", lambda _: pytest.fail("Nothing had changed."))
    folder.run(jobs=2)


def test_a_program_that_embeds_python_starts_no_process(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/usr/bin/qgis")
    assert ProcessPool.if_possible(1) is None


def test_a_batch_from_another_process_has_the_same_bytes_and_errors(folder, monkeypatch, sent):
    folder.project(STEPS)

    def batch(name, jobs):
        each, output = {"weight": "size, kind"}, folder.path / name
        with pytest.raises(runner.RunError) as caught:
            runner.run_each(folder.file, each, output=output, jobs=jobs, force=True)
        return str(caught.value), files_in(folder.path / name)

    alone = batch("alone", 1)
    monkeypatch.setattr(reports, "_LEAST_STEPS", 1)
    assert batch("helped", 2) == alone
    assert sorted(sent) == [False, True]
    assert "project.yaml:8: For kind: Step 'heat' failed" in alone[0]


@pytest.mark.parametrize("keys", ["expect: {newest: $day}", "where: {when: {not: $day}}"])
def test_a_batch_can_vary_one_input_and_share_another(folder, keys):
    steps = "routines: [{id: a, routine: select, points: calls, period: $day}]"
    head = HEAD.replace("time: when", f"time: when, {keys}")
    folder.project(f"vars: {{day: 2024-03}}\n{steps}\n{NO_REPORT}", head)
    outputs = runner.run_each(folder.file, {"day": "2024-03..2024-04"}).outputs
    results = [json.loads((output / "a/result.json").read_bytes()) for output in outputs]
    assert [result["values"]["n"] for result in results] == [4, 1]


def test_no_worker_reads_a_large_input_that_each_report_has_for_itself(folder, monkeypatch, sent):
    head = "version: 1\ninputs:\n  calls: {path: calls.csv, time: when, where: {kind: $kind}}\n"
    folder.project(f"vars: {{kind: Theft}}\n{NO_REPORT}", head)
    monkeypatch.setattr(reports, "_LEAST_STEPS", 1)
    monkeypatch.setattr(reports, "_MOST_INPUT_BYTES", 100)
    assert len(runner.run_each(folder.file, {"kind": "Theft, Assault"}, jobs=2).outputs) == 2
    assert not sent


def test_a_script_with_no_main_guard_runs_once_and_no_file_passes_for_a_library(folder):
    script = folder.write(
        "scripts/script.py",
        "from crimeflow.runner.processes import ProcessPool\n"
        "with open('runs.txt', 'a') as log: log.write('run')\n"
        "pool = ProcessPool(1)\n"
        "assert pool.call(lambda: 2**3) == 8\n"
        "pool.close()\n",
    )
    folder.write("signal.py", "open('runs.txt', 'a').write('signal')")
    done = subprocess.run([sys.executable, script], cwd=folder.path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (folder.path / "runs.txt").read_text(encoding="utf-8") == "run"


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_no_process_outlives_a_batch_that_is_stopped(folder, stop):
    folder.write("slow_routine.py", SLOW)
    folder.write("slow-1.dist-info/METADATA", "Name: slow\nVersion: 1\n")
    folder.write(
        "slow-1.dist-info/entry_points.txt", "[crimeflow.routines]\nslow = slow_routine:SLOW"
    )
    folder.project("vars: {n: 0}\nseed: $n\nroutines: [{id: a, routine: slow}]\n" + NO_REPORT)
    script = folder.write(
        "script.py",
        "import os\n"
        "from crimeflow import runner\n"
        "os.environ['RUN_PID'] = str(os.getpid())\n"
        "runner.run_each('project.yaml', {'n': range(40)}, jobs=2)\n",
    )
    run = psutil.Popen([sys.executable, script], cwd=folder.path)
    deadline = time.monotonic() + 120
    while not (folder.path / "begun").exists() and time.monotonic() < deadline:
        time.sleep(0.1)
    children = run.children(recursive=True)
    getattr(run, stop)()
    run.wait()
    deadline = time.monotonic() + 20
    while any(map(is_alive, children)) and time.monotonic() < deadline:
        time.sleep(0.1)
    survivors = list(filter(is_alive, children))
    for survivor in survivors:
        survivor.kill()
    assert (folder.path / "begun").exists() and not survivors
    assert not folder.output.exists()


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_pool_that_was_started_early_is_handed_out_once_or_else_closed():
    with ProcessPool.started_early():
        early = ProcessPool._started_early[0]
        assert ProcessPool.if_possible(1) is early
        assert ProcessPool._started_early == []
    assert early.call(os.getpid) not in (None, os.getpid())
    early.close()
    with ProcessPool.started_early():
        unused = ProcessPool._started_early[0]
    with pytest.raises(CancelledError):
        unused.call(os.getpid)
