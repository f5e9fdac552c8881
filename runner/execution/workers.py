"""The threads and processes of this machine that do a run's work. `cluster` has the other kind."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeVar

from ...routines.model.contract.results import Result
from ...routines.model.contract.runtime import Runtime
from ...routines.model.pool import Pool
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..processes import ProcessPool
from ..project.project import Step
from ..watcher import Watcher
from .binding import call_routine

_Made = TypeVar("_Made")
_Part = TypeVar("_Part", bound=Hashable)

# Each has its own copy of the libraries, of some 300 MB.
_MOST_PROCESSES = 6
# Fewer are drawn sooner than another process has started.
_LEAST_FIGURES = 12
# matplotlib's styles and GDAL's options are shared by all threads of a process.
FILE_MAKING_LOCK = threading.Lock()


class Workers:
    """A run's pool of threads, and its pool of processes once there is enough work for one.

    `reports_at_once` and `files_at_once` are how many threads hand out such work side by side.
    Other processes only give back bytes and fill the cache. They never write an output folder.
    """

    def __init__(self, threads: int) -> None:
        self.pool, self.threads_per_step = Pool(threads), threads
        self.reports_at_once = self.files_at_once = 1
        self.most_processes = min(threads, _MOST_PROCESSES)
        self.processes: ProcessPool | None = None

    def expect_figures(self, count: int) -> None:
        """Start processes to draw beside this one, if there will be enough figures for them."""
        if count >= _LEAST_FIGURES:
            self.start_processes(self.most_processes - 1)

    def start_processes(self, count: int) -> None:
        """Start the pool of processes, unless there is one already or only one job is allowed."""
        if self.processes is None and self.most_processes > 1:
            self.processes = ProcessPool.if_possible(count)
            self.files_at_once = self.most_processes if self.processes else 1

    def run_step(
        self, plan: Plan, step: Step, results: Mapping[str, Result], runtime: Runtime
    ) -> Result:
        """Run a step's routine on the results that it reads."""
        return call_routine(step, results, plan.study, runtime)

    def make(self, work: Callable[[], _Made]) -> _Made:
        """Draw a figure or make some files: in another process if one is idle, or else here."""
        if self.processes and (made := self.processes.call_if_idle(work)) is not None:
            return made
        with FILE_MAKING_LOCK:
            return work()

    def make_report(
        self,
        work: Callable[[Plan, Cache, "Workers", Watcher], _Made],
        plan: Plan,
        cache: Cache,
        watcher: Watcher,
    ) -> _Made:
        """Do all the work of one report in a batch, short of writing it."""
        return work(plan, cache, self, watcher)

    def for_each(
        self,
        make: Callable[[_Part], _Made],
        parts: Sequence[_Part],
        progress: Callable[[float], None] = lambda share: None,
    ) -> dict[_Part, _Made]:
        """Give the figures or files of each part, such as a step, `files_at_once` at a time."""
        progress(0.0)
        made = self.pool.map(make, parts, self.files_at_once, progress, self.stop)
        return dict(zip(parts, made, strict=True))

    def for_each_report(
        self, make: Callable[[_Part], _Made], reports: Sequence[_Part]
    ) -> list[_Made]:
        """Give what `make` gives for each report of a batch, `reports_at_once` at a time."""
        return self.pool.map(make, reports, self.reports_at_once, lambda _: None, self.stop)

    def stop(self) -> None:
        """Make all threads give up waiting for work that is being done elsewhere."""
        if self.processes:
            self.processes.kill()

    def close(self) -> None:
        self.pool.close()
        if self.processes:
            self.processes.close()
