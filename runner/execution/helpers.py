"""Other processes of this machine, for work that the interpreter's lock keeps threads from sharing.

They only save time. Whatever one has not begun, or fails at, is done by the run's own process,
which also words any error. `multiprocessing` would run the user's script again, so it is not used.
"""

import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, TypeVar

from ...routines.model.pool import settle

_Shared = TypeVar("_Shared")
_Part = TypeVar("_Part")
_Made = TypeVar("_Made")

_SERVE = f"from {__name__} import serve; serve()"
_SECONDS_TO_TIDY_UP = 2


class Helpers:
    """Up to `most` processes, each started when there is work for it."""

    def __init__(self, most: int) -> None:
        # In a program that embeds Python, as QGIS does, this is the program itself.
        self.most = most if Path(sys.executable or "").name.lower().startswith("python") else 0
        self._feeders = ThreadPoolExecutor(max(most, 1), "crimeflow-helper", self._start)
        self._processes: list[_Process] = []
        self._own, self._lock, self._closed = threading.local(), threading.Lock(), False
        self._modules: Sequence[str] = ()

    def warm_up(self, *modules: str) -> None:
        """Start one now. Each imports these before it takes any work."""
        self._modules = modules
        self._feeders.submit(lambda: None)

    def offer(
        self, work: Callable[[_Shared, _Part], _Made], shared: _Shared, part: _Part
    ) -> Future[_Made]:
        """`shared` is sent to a process once, for all the parts in a row that have it."""
        return self._feeders.submit(lambda: self._own.process.work_on(work, shared, part))

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._feeders.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.end()
        self._feeders.shutdown()

    def _start(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            if not self._closed:
                self._own.process = _Process()
                self._processes.append(self._own.process)
        with contextlib.suppress(Exception):
            self._own.process.call(_import_all, None, self._modules)


def taken_back(
    offers: Sequence[tuple[_Part, Future[_Made]]], do_here: Callable[[_Part], _Made]
) -> Iterator[tuple[_Part, _Made]]:
    """Yield each part with its outcome, as they come, and do here all that no helper has done."""
    begun: list[tuple[_Part, Future[_Made]]] = []

    def outcome(part: _Part, offer: Future[_Made]) -> tuple[_Part, _Made]:
        settle([offer])
        return part, offer.result() if offer.exception() is None else do_here(part)

    for part, offer in offers:
        if offer.cancel():
            yield part, do_here(part)
        else:
            begun.append((part, offer))
        for found in [found for found in begun if found[1].done()]:
            begun.remove(found)
            yield outcome(*found)
    yield from (outcome(*found) for found in begun)


class _Process:
    def __init__(self) -> None:
        # With -P, no file in the project's folder can pass for a library.
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
            creationflags=0 if sys.stderr else getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._shared: object = None
        self._idle = threading.Event()
        self._idle.set()

    def work_on(self, work: Callable[[Any, Any], _Made], shared: object, part: object) -> _Made:
        self._idle.clear()
        try:
            return self.call(work, shared, part)
        finally:
            self._idle.set()

    def call(self, work: Callable[[Any, Any], _Made], shared: object, part: object) -> _Made:
        assert self._popen.stdin is not None
        assert self._popen.stdout is not None
        job = pickle.dumps((work, [] if shared is self._shared else [shared], part), protocol=5)
        self._shared = self  # Unknown, until it has answered.
        _send(job, self._popen.stdin)
        outcomes: list[_Made] = pickle.loads(pickle.load(self._popen.stdout))
        (outcome,) = outcomes
        self._shared = shared
        return outcome

    def end(self) -> None:
        """One that got Ctrl+C too may still be putting an output folder back as it was."""
        self._idle.wait(_SECONDS_TO_TIDY_UP)
        self._popen.kill()
        self._popen.wait()
        for pipe in filter(None, (self._popen.stdin, self._popen.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()


def serve() -> None:
    """Answer each job with a list of its outcome, which is empty if it failed."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a routine prints must not get among the answers.
    shared = None
    with contextlib.suppress(EOFError, KeyboardInterrupt, OSError):
        while True:
            job = pickle.load(sys.stdin.buffer)
            try:
                work, new, part = pickle.loads(job)
                shared = new[0] if new else shared
                answer = pickle.dumps([work(shared, part)], protocol=5)
            except Exception:
                answer = pickle.dumps([])
            _send(answer, answers)


def _send(message: bytes, pipe: IO[bytes]) -> None:
    """It is wrapped once more, so that one that cannot be unpacked leaves the pipe in step."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _import_all(_: None, modules: Sequence[str]) -> None:
    gc.disable()
    for name in modules:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()
