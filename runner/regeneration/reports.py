"""Making the many reports of a batch side by side: in other processes, or on a cluster."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..execution.executor import execute
from ..execution.helpers import inputs_fit, taken_back
from ..execution.workers import Workers
from ..outputs.folder import restore_outputs, write_folder
from ..planning.cache import Cache
from ..planning.plan import Plan, make_plan
from ..problems import ClusterError, Problem, ProjectError, RunError
from ..project.project import Project
from ..running import files_and_warnings, first_report
from ..watcher import Watcher

# Fewer are run sooner than another process has started.
_LEAST_STEPS = 40


@dataclass(frozen=True)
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
    def write_here(order: Order) -> Written:
        try:
            return _write(order, cache, workers, watcher)
        except ClusterError:
            raise
        except (ProjectError, RunError) as error:
            return Written(None, [], error.problems)

    def announced(order: Order, written: Written) -> Written:
        watcher.finish(order.name, "failed" if written.page is None else "written")
        return written

    if not _prepare(orders, cache, workers, watcher):
        return workers.for_each_report(lambda order: announced(order, write_here(order)), orders)
    offers = [(order, workers.helpers.offer(_write_there, cache, order)) for order in orders]
    done = {id(order): announced(order, made) for order, made in taken_back(offers, write_here)}
    return [done[id(order)] for order in orders]


def _prepare(orders: Sequence[Order], cache: Cache, workers: Workers, watcher: Watcher) -> bool:
    """Put in the cache what the first two share, and say whether other processes will pay."""
    if len(orders) < 2:
        return False
    try:
        first, second = (make_plan(order.project, cache) for order in orders[:2])
        shared = [name for name, key in first.keys.items() if second.keys.get(name) == key]
        own = sum(not cache.has(key) for name, key in first.keys.items() if name not in shared)
        pays = bool(workers.helpers.most) and own * len(orders) >= _LEAST_STEPS
        if pays:
            workers.helpers.warm_up()
        second.sources.forget()
        needed = _with_what_they_read(shared, first)
        if not all(map(cache.has, needed.values())):
            execute(replace(first, keys=needed), cache, workers, watcher)
    except ClusterError:
        raise
    except (ProjectError, RunError):
        return False  # Each report that it concerns will say so.
    return pays and inputs_fit(first, cache)


def _with_what_they_read(names: list[str], plan: Plan) -> dict[str, str]:
    """Reports that use different columns of an input can share a step, but not what it reads."""
    steps, needed = plan.project.steps, {*names, *plan.project.inputs}
    for name in reversed(plan.keys):
        if name in needed and name in steps:
            needed.update(steps[name].reads)
    return {name: key for name, key in plan.keys.items() if name in needed}


def _write(order: Order, cache: Cache, workers: Workers, watcher: Watcher) -> Written:
    restore_outputs(order.folder, cache)
    plan = make_plan(order.project, cache)
    files, warnings = workers.make_report(files_and_warnings, plan, cache, watcher)
    warnings += write_folder(plan, files, order.folder, cache)
    report = first_report(order.folder, files)
    return Written(report.name if report else "", warnings, [])


def _write_there(cache: Cache, order: Order) -> Written:
    with contextlib.closing(Workers(1)) as workers:
        return _write(order, cache, workers, Watcher())
