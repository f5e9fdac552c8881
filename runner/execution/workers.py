"""Where the work is done. By default that is this process; `cluster` has the other choice."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from ...routines.model.results import Result
from ...routines.model.runtime import Runtime
from ..planning.plan import Plan
from ..project.project import Step
from .binding import call_routine

_Made = TypeVar("_Made")
_Part = TypeVar("_Part")


class Workers:
    """The numbers `…_at_once` say how much to hand over side by side."""

    def __init__(self, threads: int) -> None:
        self.threads = self.steps_at_once = threads
        # matplotlib's styles and GDAL's options are shared by all threads of a process.
        self.reports_at_once = self.files_at_once = 1

    def run_step(
        self, plan: Plan, step: Step, results: Mapping[str, Result], runtime: Runtime
    ) -> Result:
        return call_routine(step, results, plan.setting.study, runtime)

    def make(self, work: Callable[[], _Made]) -> _Made:
        """Draw a figure or write a step's files."""
        return work()

    def stop(self) -> None:
        """Make all threads give up waiting for their work."""

    def for_each(
        self, make: Callable[[str], _Made], names: list[str], progress: Callable[[float], None]
    ) -> dict[str, _Made]:
        """Gather the figures or files of several steps."""
        progress(0.0)
        made = {}
        for name, outcome in zip(names, self.each(make, names, self.files_at_once), strict=True):
            made[name] = outcome
            progress(len(made) / len(names))
        return made

    def each(
        self, work: Callable[[_Part], _Made], parts: Sequence[_Part], at_once: int
    ) -> Iterator[_Made]:
        """Yield the outcomes in order, with several parts handed over at once."""
        if at_once == 1:
            yield from map(work, parts)
            return
        pool = ThreadPoolExecutor(at_once)
        try:
            for future in [pool.submit(work, part) for part in parts]:
                # Without a timeout, Ctrl+C would not get through on Windows.
                while not wait([future], timeout=0.5).done:
                    pass
                yield future.result()
        except KeyboardInterrupt:
            self.stop()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
