"""Another Python process that does what it is sent. This module imports no library, to be quick.

`multiprocessing` would run the user's script again in it, so that is not used.
"""

import atexit
import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any, ClassVar, Self, TypeVar

_Made = TypeVar("_Made")

_SERVE = f"from {__name__} import serve; serve()"
_MODULES = ("api", "report.figures.png", "report.web.map_layers")
_READY = b"crimeflow is ready\n"
_SECONDS_TO_TIDY_UP = 2
_NEW_OBJECTS_PER_COLLECTION = 50_000


def can_start_python() -> bool:
    """In a program that embeds Python, as QGIS does, the executable is that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def import_for_good(modules: Iterable[str]) -> None:
    """What imports make lives to the end, so searching it for garbage only takes time."""
    gc.disable()
    try:
        for name in modules:
            importlib.import_module(f".{name}", __package__)
    finally:
        gc.freeze()
        gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
        gc.enable()


class Process:
    _spare: ClassVar[list[Any]] = []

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
        self._shared: object = self
        self._idle = threading.Event()
        self._idle.set()

    @classmethod
    def start_spare(cls) -> None:
        """Start one that imports the libraries while this process does the same."""
        if can_start_python():
            with contextlib.suppress(OSError):
                cls._spare.append(spare := cls())
                atexit.register(spare.end)

    @classmethod
    def spare_or_new(cls) -> Self:
        return cls._spare.pop() if cls._spare else cls()

    def await_imports(self) -> None:
        """Pass over what Python printed as it started, or answers would go to the wrong jobs."""
        assert self._popen.stdout is not None
        for line in self._popen.stdout:
            if line.endswith(_READY):
                return

    def call(self, work: Callable[[Any, Any], _Made], shared: object, part: object) -> _Made:
        """Raise if the work fails or the process has died. `shared` is sent only if it is new."""
        assert self._popen.stdin is not None
        job = pickle.dumps((work, [] if shared is self._shared else [shared], part), protocol=5)
        self._shared = self  # Unknown, until it has answered.
        self._idle.clear()
        try:
            _send(job, self._popen.stdin)
            outcomes: list[_Made] = self._answer()
        finally:
            self._idle.set()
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

    def _answer(self) -> Any:
        assert self._popen.stdout is not None
        return pickle.loads(pickle.load(self._popen.stdout))


def serve() -> None:
    """Answer each job with a list of its outcome, which is empty if it failed."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a routine prints must not get among the answers.
    shared = None
    with contextlib.suppress(EOFError, KeyboardInterrupt, OSError):
        import_for_good(_MODULES)
        answers.write(_READY)
        answers.flush()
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
