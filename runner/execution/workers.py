"""Where the work is done. By default that is this process; `cluster` has the other choice."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from ...routines.model.contract.results import Result
from ...routines.model.contract.runtime import Runtime
from ...routines.model.pool import Pool
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..project.project import Step
from ..watcher import Watcher
from .binding import call_routine
from .helpers import Helpers

_Made = TypeVar("_Made")
_Part = TypeVar("_Part")

# Each has its own copy of the libraries, of some 300 MB.
_MOST_PROCESSES = 6


class Workers:
    """A run's pool of threads. The numbers `…_at_once` say how much to hand over side by side."""

    def __init__(self, threads: int) -> None:
        self.pool, self.threads_per_step = Pool(threads), threads
        self.helpers = Helpers(min(threads, _MOST_PROCESSES) - 1)
        # matplotlib's styles and GDAL's options are shared by all threads of a process.
        self.reports_at_once = self.files_at_once = 1

    def run_step(
        self, plan: Plan, step: Step, results: Mapping[str, Result], runtime: Runtime
    ) -> Result:
        return call_routine(step, results, plan.setting.study, runtime)

    def make(self, work: Callable[[], _Made]) -> _Made:
        """Draw a figure or write a step's files."""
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

    def stop(self) -> None:
        """Make all threads give up waiting for their work."""

    def close(self) -> None:
        self.helpers.close()
        self.pool.close()

    def for_each_step(
        self, make: Callable[[str], _Made], names: list[str], progress: Callable[[float], None]
    ) -> dict[str, _Made]:
        """Gather the figures or files of several steps."""
        progress(0.0)
        made = self.pool.map(make, names, self.files_at_once, progress, self.stop)
        return dict(zip(names, made, strict=True))

    def for_each_report(
        self, make: Callable[[_Part], _Made], reports: Sequence[_Part]
    ) -> list[_Made]:
        return self.pool.map(make, reports, self.reports_at_once, lambda _: None, self.stop)
