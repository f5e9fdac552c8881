"""Handing work to a Dask cluster. The plan, the cache and every file stay on this machine."""

import contextlib
import threading
import uuid
import weakref
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from ...routines.model.contract.results import Result
from ...routines.model.contract.runtime import Runtime
from ..planning.cache import Cache
from ..planning.code import routine_code
from ..planning.codec import Blobs, decode, encode
from ..planning.plan import Plan
from ..problems import ClusterError, Problem, RunError
from ..project.project import Project, Step
from ..project.tree import Block
from ..watcher import Watcher
from . import remote
from .connection import Connection, connected
from .executor import execute
from .workers import Workers

_Made = TypeVar("_Made")
_Part = TypeVar("_Part", bound=Hashable)

_MOST_REPORTS_AT_ONCE = 16


@contextlib.contextmanager
def cluster_at(address: str) -> Iterator[Workers]:
    """Give workers that hand their work to the Dask scheduler at an address."""
    with connected(address) as connection, contextlib.closing(_Cluster(connection)) as cluster:
        yield cluster


@dataclass(eq=False)
class _Task:
    """A Dask future, wrapped so that it can be referred to weakly.

    A weak reference to the future itself can revive it while Dask cancels it.
    """

    future: Any


class _Cluster(Workers):
    """Workers whose threads send each step, file or report to a Dask cluster and wait for it."""

    def __init__(self, connection: Connection) -> None:
        tasks = 2 * max(connection.worker_threads, 1)
        reports = min(connection.worker_threads + 1, _MOST_REPORTS_AT_ONCE)
        # These threads only wait: one for each report, and the rest for the tasks of them all.
        super().__init__(reports + tasks)
        self.reports_at_once, self.files_at_once = reports, tasks
        self.most_processes = 1  # No other is started on this machine.
        self._connection, self._takes_whole_reports = connection, False
        self._lock = threading.Lock()
        # Reports that run side by side ask for the same things, which are sent once.
        self._tasks: weakref.WeakValueDictionary[str, _Task] = weakref.WeakValueDictionary()
        # The workers keep the inputs for as long as these are held.
        self._inputs: dict[str, _Task] = {}

    def run_step(
        self, plan: Plan, step: Step, results: Mapping[str, Result], runtime: Runtime
    ) -> Result:
        """Send a step and the results that it reads to the cluster, and wait for its result."""

        def held_result(name: str) -> _Task:
            task = self._held(f"data-{plan.keys[name]}", partial(encode, results[name]))
            if name in plan.project.inputs:
                self._inputs[name] = task
            return task

        def call() -> tuple[Any, ...]:
            # The project's text is for messages, which are made here.
            bare = replace(step, block=Block((), step.block.place))
            job = (bare, encode(plan.study), runtime.seed, routine_code(step.routine))
            futures = {name: task.future for name, task in reads.items()}
            return remote.run_step, remote.Job(job), futures

        reads = {name: held_result(name) for name in results}
        task = self._shared_task(f"step-{plan.keys[step.id]}", call)
        result: Result = decode(self._outcome(task, lambda: runtime.progress(0.0)))
        return result

    def make(self, work: Callable[[], _Made]) -> _Made:
        made: _Made = self._outcome(self._submit(remote.make, remote.Job(work)))
        return made

    def for_each_report(
        self, make: Callable[[_Part], _Made], reports: Sequence[_Part]
    ) -> list[_Made]:
        # With fewer, the workers have more to do if they share each report's steps.
        self._takes_whole_reports = len(reports) >= max(self._connection.worker_threads, 2)
        return super().for_each_report(make, reports)

    def make_report(
        self,
        work: Callable[[Plan, Cache, Workers, Watcher], _Made],
        plan: Plan,
        cache: Cache,
        watcher: Watcher,
    ) -> _Made:
        """Make a report whole on one worker if that pays and works, or else step by step."""
        steps = plan.project.steps
        is_cached = all(cache.has(plan.keys[name]) for name in steps)
        if is_cached or not self._takes_whole_reports or not _needs_no_file(plan.project):
            return work(plan, cache, self, watcher)
        inputs = {name: plan.keys[name] for name in plan.project.inputs}
        if not all(map(cache.has, inputs.values())):
            execute(replace(plan, keys=inputs), cache, self, watcher)
        cached = filter(cache.has, plan.keys.values())
        sent = {key: self._held(f"entry-{key}", partial(cache.read, key)) for key in cached}
        self._inputs |= {key: sent[key] for key in inputs.values()}
        job = remote.Job((work, plan, [routine_code(step.routine) for step in steps.values()]))
        futures = {key: task.future for key, task in sent.items()}
        outcome: tuple[_Made, dict[str, Blobs]] | None
        outcome = self._outcome(self._submit(remote.whole_report, job, futures))
        if outcome is None:
            return work(plan, cache, self, watcher)
        made, entries = outcome
        for key, blobs in entries.items():
            cache.write(key, blobs)
        cache.remember(plan.recipes)
        return made

    def _held(self, key: str, content: Callable[[], object]) -> _Task:
        """Give a task that holds some data on the cluster, sending it only if none does yet."""
        return self._shared_task(key, lambda: (remote.hold, remote.Parcel(content())))

    def stop(self) -> None:
        self._connection.stop()

    def _shared_task(self, key: str, call: Callable[[], tuple[Any, ...]]) -> _Task:
        """Give the live task for a key, or submit the function and arguments that `call` gives."""
        with self._lock:
            if (task := self._tasks.get(key)) is None:
                task = self._tasks[key] = self._submit(*call())
            return task

    def _submit(self, work: Callable[..., Any], *arguments: Any) -> _Task:
        """Start a call on the cluster, under a key that no other task has."""
        key, client = f"{work.__name__}-{uuid.uuid4().hex}", self._connection.client
        return _Task(self._connection.ask(lambda: client.submit(work, *arguments, key=key)))

    def _outcome(self, task: _Task, waiting: Callable[[], None] = lambda: None) -> Any:
        """Wait for a task, calling `waiting` meanwhile, and give its value or raise its error."""
        from distributed import KilledWorker

        try:
            outcome = self._connection.ask(task.future.result, waiting)
        except KilledWorker:
            raise RunError([Problem(remote.ALL_DIED, remote.MORE_MEMORY)]) from None
        if not isinstance(outcome, remote.Failure):
            return outcome
        error = outcome.error()
        raise self._connection.lose(error.problems[0]) if isinstance(error, ClusterError) else error


def _needs_no_file(project: Project) -> bool:
    """Say whether a report can be made on a worker, which has none of this machine's files.

    A project's own templates, logo and translations are such files, and so are its matrices.
    """
    outputs = (output for step in project.steps.values() for output in step.routine.outputs)
    own = project.templates or project.logo or project.settings.report.translations
    return not own and all(output.kind != "matrix" for output in outputs)
