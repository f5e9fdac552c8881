"""Making the many reports of a batch side by side: in other processes, or on a cluster."""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ..execution.executor import execute
from ..execution.workers import Workers
from ..outputs.folder import restore_outputs, write_folder
from ..planning.cache import Cache
from ..planning.plan import Plan, make_plan, with_steps_read
from ..problems import ClusterError, Problem, ProjectError, RunError
from ..project.project import Project
from ..running import Output, make_output
from ..watcher import Watcher

# Fewer are run sooner than another process has started.
_LEAST_STEPS = 40
# Each process can hold the inputs, at several times their size in the cache.
_MOST_INPUT_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Order:
    """A report to make."""

    name: str
    project: Project
    folder: Path


@dataclass(frozen=True)
class Written:
    """What became of a report. `page` is the file to open, or None if it failed."""

    page: str | None
    warnings: list[str]
    problems: list[Problem]


def write_all(
    orders: Sequence[Order], cache: Cache, workers: Workers, watcher: Watcher
) -> list[Written]:
    """Make and write each report. One that fails does not stop the others.

    Only this process writes an output folder, so nothing is written once it has been stopped.
    """
    processes = workers.processes if _prepare(orders, cache, workers, watcher) else None
    if processes:
        workers.reports_at_once = workers.most_processes
    # With processes, this one only makes the reports that failed there, and those in turn.
    turn = threading.Lock() if processes else contextlib.nullcontext()

    def make(project: Project) -> tuple[Plan, Output]:
        if processes and (made := processes.call(partial(_make_in_worker, project, cache))):
            plan, output, stored = made
            cache.adopt(stored)
            return plan, output
        with turn:
            plan = make_plan(project, cache)
            return plan, workers.make_report(make_output, plan, cache, watcher)

    def write(order: Order) -> Written:
        try:
            restore_outputs(order.folder, cache)
            plan, output = make(order.project)
            warnings = output.warnings + write_folder(plan, output.files, order.folder, cache)
        except ClusterError:
            raise
        except (ProjectError, RunError) as error:
            watcher.finish(order.name, "failed")
            return Written(None, [], error.problems)
        watcher.finish(order.name, "written")
        return Written(output.first_report or "", warnings, [])

    return workers.for_each_report(write, orders)


def _make_in_worker(project: Project, cache: Cache) -> tuple[Plan, Output, frozenset[str]]:
    """Give a report's plan and files, and the keys that this run has stored in the cache."""
    with contextlib.closing(Workers(1)) as workers:
        plan = make_plan(project, cache)
        return plan, make_output(plan, cache, workers, Watcher()), cache.stored


def _prepare(orders: Sequence[Order], cache: Cache, workers: Workers, watcher: Watcher) -> bool:
    """Cache what the first two reports share, and say whether other processes should make them.

    If there is enough work for those, they are started meanwhile.
    """
    if len(orders) < 2:
        return False
    try:
        first, second = (make_plan(order.project, cache) for order in orders[:2])
        shared = [name for name, key in first.keys.items() if second.keys.get(name) == key]
        own = sum(not cache.has(key) for name, key in first.keys.items() if name not in shared)
        is_long = own * len(orders) >= _LEAST_STEPS
        if is_long:
            workers.start_processes(min(workers.most_processes, len(orders)))
        second.sources.forget()
        # Reports that use different columns of an input can share a step, but not what it reads.
        needed = {*first.project.inputs, *with_steps_read(shared, first.project)}
        keys = {name: key for name, key in first.keys.items() if name in needed}
        if not all(map(cache.has, keys.values())):
            execute(replace(first, keys=keys), cache, workers, watcher)
    except ClusterError:
        raise
    except (ProjectError, RunError):
        return False  # Each report that it concerns will say so.
    input_bytes = sum(cache.bytes_taken(first.keys[name]) for name in first.project.inputs)
    return is_long and input_bytes <= _MOST_INPUT_BYTES
