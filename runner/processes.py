"""A pool of worker processes, for work that the interpreter's lock keeps threads from sharing.

The pool is loky's, since that of the standard library would run the user's script again in each
worker. The command line imports this module, so it imports no library at the top.
"""

import atexit
import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, wait
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import ClassVar, TypeVar

_Made = TypeVar("_Made")

_WORKER_MODULES = ("api", "report.figures.png", "report.web.map_layers")
_NEW_OBJECTS_PER_COLLECTION = 50_000
# Without a timeout, Ctrl+C would not get through on Windows.
_POLL_SECONDS = 0.5


class ProcessPool:
    """Worker processes that end when this process does, however it ends."""

    _started_early: ClassVar[list["ProcessPool"]] = []

    def __init__(self, size: int) -> None:
        import loky

        self._idle_workers = threading.Semaphore(size)
        # The system closes our end of this pipe even if we are killed, and each worker watches it.
        self._workers_end, self._own_end = Pipe(duplex=False)
        with _worker_environment() as variables:
            self._executor = loky.ProcessPoolExecutor(
                size, initializer=_start_worker, initargs=(self._workers_end,), env=variables
            )
            # This is done once a worker has imported the libraries, which takes a second or two.
            self._first_task = self._executor.submit(os.getpid)

    @classmethod
    def if_possible(cls, size: int) -> "ProcessPool | None":
        """Start a pool, or give None where no Python can be started."""
        if size == 1 and cls._started_early:
            return cls._started_early.pop()
        # In a program that embeds Python, as QGIS does, the executable is that program.
        if Path(sys.executable or "").name.lower().startswith("python"):
            with contextlib.suppress(Exception):
                return cls(size)
        return None

    @classmethod
    @contextlib.contextmanager
    def started_early(cls) -> Iterator[None]:
        """Start a pool of one worker now, for `if_possible` to hand out within the block."""
        if pool := cls.if_possible(1):
            cls._started_early.append(pool)
        try:
            yield
        finally:
            if cls._started_early:
                cls._started_early.pop().close()

    def call(self, work: Callable[[], _Made]) -> _Made | None:
        """Give what `work` gives in a worker, or None if it fails there or the worker dies.

        The caller then does the work itself, so that no result or error depends on the pool.
        """
        with contextlib.suppress(Exception):
            future = self._executor.submit(_none_on_error, work)
            while wait([future], _POLL_SECONDS).not_done:
                pass
            made: _Made | None = future.result()
            return made
        if self._own_end.closed:
            raise CancelledError
        return None

    def call_if_idle(self, work: Callable[[], _Made]) -> _Made | None:
        """Do as `call` does if a worker can begin at once, and otherwise give None."""
        if not (self._first_task.done() and self._idle_workers.acquire(blocking=False)):
            return None
        try:
            return self.call(work)
        finally:
            self._idle_workers.release()

    def kill(self) -> None:
        """End the workers at once, and make each `call` raise CancelledError."""
        self._own_end.close()

    def close(self) -> None:
        self._executor.shutdown()
        self._own_end.close()
        self._workers_end.close()


def import_without_gc(*modules: str) -> None:
    """Import modules of the runner, and exempt all that they make from garbage collection.

    It lives as long as the process, so searching it for garbage would only take time.
    """
    gc.disable()
    try:
        for name in modules:
            importlib.import_module(f".{name}", __package__)
    finally:
        gc.freeze()
        gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
        gc.enable()


@contextlib.contextmanager
def _worker_environment() -> Iterator[dict[str, str]]:
    """Set and give the environment variables for the processes that loky starts."""
    variables = {
        # No file in the current folder may pass for a library.
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path))),
        # loky would take a large report for a memory leak, and restart its worker.
        "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
    }
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield variables
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


def _start_worker(pipe_to_parent: Connection) -> None:
    """Make this worker end when its parent closes the pipe or dies, and import the libraries."""

    def exit_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            pipe_to_parent.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl+C.
    threading.Thread(target=exit_with_parent, daemon=True).start()
    atexit.register(os._exit, 0)  # The system frees everything faster than Python does.
    import_without_gc(*_WORKER_MODULES)


def _none_on_error(work: Callable[[], _Made]) -> _Made | None:
    """Call `work`, and give None if it raises. An error that cannot be unpickled breaks a pool."""
    with contextlib.suppress(Exception):
        return work()
    return None
