"""Other processes of this machine, for work that the interpreter's lock keeps threads from sharing.

They only save time. Whatever one has not begun, or fails at, is done by the run's own process,
which also words any error.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ...routines.model.pool import settle
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..processes import Process, can_start_python

_Shared = TypeVar("_Shared")
_Part = TypeVar("_Part")
_Made = TypeVar("_Made")

# Each process can hold the inputs, at several times their size in the cache.
_MOST_INPUT_BYTES = 200_000_000


def inputs_fit(plan: Plan, cache: Cache) -> bool:
    return sum(cache.size_of(plan.keys[name]) for name in plan.project.inputs) <= _MOST_INPUT_BYTES


class Helpers:
    """Up to `most` processes, each started when there is work for it."""

    def __init__(self, most: int) -> None:
        self.most = most if can_start_python() else 0
        self._feeders = ThreadPoolExecutor(max(most, 1), "crimeflow-helper", self._start)
        self._processes: list[Process] = []
        self._own, self._lock, self._closed = threading.local(), threading.Lock(), False

    def warm_up(self) -> None:
        """Start one now, since it takes no work before it has imported the libraries."""
        self._feeders.submit(lambda: None)

    def offer(
        self, work: Callable[[_Shared, _Part], _Made], shared: _Shared, part: _Part
    ) -> Future[_Made]:
        """`shared` is sent to a process once, for all the parts in a row that have it."""
        return self._feeders.submit(lambda: self._own.process.call(work, shared, part))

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
                self._own.process = Process.spare_or_new()
                self._processes.append(self._own.process)
        with contextlib.suppress(Exception):
            self._own.process.await_imports()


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
