"""Showing the progress of a run on standard error."""

import contextlib
import threading
import time
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

_SECONDS_BETWEEN_LOG_LINES = 10


class Watcher:
    """The receiver of a run's progress. This base class shows nothing."""

    def advance(self, name: str, share: float) -> None:
        """Note that some share of a piece of work is done; zero means that it has begun."""

    def finish(self, name: str, remark: str | None = None) -> None:
        """Note that a piece of work is over; a remark makes it worth a line of its own."""


class _Display(Watcher):
    """A watcher that shows bars in a terminal, and in a log a line now and then for long work."""

    def __init__(self, bars: Progress) -> None:
        self._bars = bars
        self._tasks: dict[str, TaskID] = {}
        self._last_said: dict[str, float] = {}
        self._lock = threading.Lock()

    def advance(self, name: str, share: float) -> None:
        with self._lock:
            if name not in self._tasks:
                self._tasks[name] = self._bars.add_task(name, total=None)
            if share > 0:
                self._bars.update(self._tasks[name], total=1, completed=share)
            silence = time.monotonic() - self._last_said.setdefault(name, time.monotonic())
            if self._bars.disable and silence >= _SECONDS_BETWEEN_LOG_LINES:
                self._last_said[name] = time.monotonic()
                self._say(name, f"{share:.0%} done")

    def finish(self, name: str, remark: str | None = None) -> None:
        with self._lock:
            if name in self._tasks:
                self._bars.remove_task(self._tasks.pop(name))
            if remark is not None:
                self._say(name, remark)

    def _say(self, name: str, remark: str) -> None:
        self._bars.console.print(f"  {name:<28} {remark}", markup=False, highlight=False)


@contextlib.contextmanager
def watching(shown: bool) -> Iterator[Watcher]:
    """Give a watcher that shows progress on standard error if `shown`, or else a silent one."""
    if not shown:
        yield Watcher()
        return
    console = Console(stderr=True, soft_wrap=True)
    name = TextColumn("  {task.description:<28}", markup=False)
    columns = name, BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    with contextlib.nullcontext() if bars.disable else bars:
        yield _Display(bars)
