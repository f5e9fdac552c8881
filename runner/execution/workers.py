"""Where the work is done. By default that is this process; `cluster` has the other choice."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from ...routines.core.results import Result
from ...routines.core.runtime import Runtime
from ..planning.plan import Plan
from ..project.project import Step
from .binding import call_routine

_Made = TypeVar("_Made")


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

    def for_each(
        self, make: Callable[[str], _Made], names: list[str], progress: Callable[[float], None]
    ) -> dict[str, _Made]:
        """Gather the figures or files of several steps."""
        progress(0.0)
        made = Runtime(threads=self.files_at_once, progress=progress).map(make, names)
        return dict(zip(names, made, strict=True))
