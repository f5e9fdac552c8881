"""Other processes change nothing but the time."""

import contextlib
import importlib
import json
import os
import subprocess
import sys

import pytest

from crimeflow import runner
from crimeflow.runner.execution.helpers import Helpers, taken_back
from crimeflow.runner.regeneration import reports
from crimeflow.runner.report import head_start, step_figures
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
    print("This must not get among the answers.")
    if os.getpid() != parent and part == "fails":
        raise ValueError
    if os.getpid() != parent and part == "dies":
        os._exit(1)
    return os.getpid() == parent
"""


def leave_all_to_the_helpers(monkeypatch, module):
    def patient(offers, do_here):
        for _, offer in offers:
            offer.exception(120)
        return taken_back(offers, do_here)

    monkeypatch.setattr(module, "taken_back", patient)


def test_what_a_helper_fails_at_or_dies_of_is_done_here(folder, monkeypatch):
    folder.write("site/which_process.py", WHO)
    monkeypatch.syspath_prepend(folder.path / "site")
    who = importlib.import_module("which_process").who
    parts, parent = ["works", "fails", "works again", "dies", "is late"], os.getpid()
    with contextlib.closing(Helpers(1)) as helpers:
        offers = [(part, helpers.offer(who, parent, part)) for part in parts]
        offers[-1][1].exception(120)
        done_here = dict(taken_back(offers, lambda part: who(parent, part)))
    assert [part for part in parts if done_here[part]] == ["fails", "dies", "is late"]


def test_what_python_prints_as_it_starts_is_not_taken_for_an_answer(folder, monkeypatch):
    folder.write("site/sitecustomize.py", "print('Hi', flush=True)")
    monkeypatch.syspath_prepend(folder.path / "site")
    with contextlib.closing(Helpers(1)) as helpers:
        offers = [helpers.offer(pow, 2, power) for power in range(8)]
        assert [offer.result(120) for offer in offers] == [2**power for power in range(8)]


def test_figures_from_another_process_have_the_same_bytes(folder, monkeypatch):
    folder.run(STEPS, report=True, jobs=1)
    monkeypatch.setattr(head_start, "_LEAST_PICTURES", 1)
    leave_all_to_the_helpers(monkeypatch, head_start)
    for name in ("_draw", "_web_json"):
        monkeypatch.setattr(step_figures, name, lambda *_: pytest.fail("It was drawn here."))
    folder.run(jobs=2, force=True, output=folder.path / "helped")
    assert files_in(folder.path / "helped") == files_in(folder.output)


def test_a_batch_from_another_process_has_the_same_bytes_and_errors(folder, monkeypatch):
    folder.project(STEPS)

    def batch(name, jobs):
        each, output = {"weight": "size, kind"}, folder.path / name
        with pytest.raises(runner.RunError) as caught:
            runner.run_each(folder.file, each, output=output, jobs=jobs, force=True)
        return str(caught.value), files_in(folder.path / name)

    alone = batch("alone", 1)
    monkeypatch.setattr(reports, "_LEAST_STEPS", 1)
    leave_all_to_the_helpers(monkeypatch, reports)
    monkeypatch.setattr(reports, "write_folder", lambda *_: pytest.fail("It was written here."))
    assert batch("helped", 2) == alone
    assert "project.yaml:8: For kind: Step 'heat' failed" in alone[0]


@pytest.mark.parametrize("keys", ["expect: {newest: $day}", "where: {when: {not: $day}}"])
def test_a_batch_can_vary_one_input_and_share_another(folder, keys):
    steps = "routines: [{id: a, routine: select, points: calls, period: $day}]"
    head = HEAD.replace("time: when", f"time: when, {keys}")
    folder.project(f"vars: {{day: 2024-03}}\n{steps}\n{NO_REPORT}", head)
    outputs = runner.run_each(folder.file, {"day": "2024-03..2024-04"}).outputs
    results = [json.loads((output / "a/result.json").read_bytes()) for output in outputs]
    assert [result["values"]["n"] for result in results] == [4, 1]


def test_no_helper_reads_a_large_input_that_each_report_has_for_itself(folder, monkeypatch):
    head = "version: 1\ninputs:\n  calls: {path: calls.csv, time: when, where: {kind: $kind}}\n"
    folder.project(f"vars: {{kind: Theft}}\n{NO_REPORT}", head)
    monkeypatch.setattr(reports, "_LEAST_STEPS", 1)
    monkeypatch.setattr("crimeflow.runner.execution.helpers._MOST_INPUT_BYTES", 100)
    monkeypatch.setattr(Helpers, "offer", lambda *_: pytest.fail("It was offered."))
    assert len(runner.run_each(folder.file, {"kind": "Theft, Assault"}, jobs=2).outputs) == 2


def test_a_script_with_no_main_guard_runs_once(folder):
    script = folder.write(
        "script.py",
        "from crimeflow.runner.execution.helpers import Helpers\n"
        "with open('runs.txt', 'a') as log: log.write('run')\n"
        "helpers = Helpers(1)\n"
        "assert helpers.offer(pow, 2, 3).result() == 8\n"
        "helpers.close()\n",
    )
    subprocess.run([sys.executable, script], cwd=folder.path, check=True)
    assert (folder.path / "runs.txt").read_text(encoding="utf-8") == "run"
