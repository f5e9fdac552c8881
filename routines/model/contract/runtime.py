"""How a routine may use the machine. Only the seed can change a result."""

import importlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..pool import shared_pool

_Part = TypeVar("_Part")
_Outcome = TypeVar("_Outcome")


def _unwatched(share_done: float) -> None:
    """Ignore a report of progress."""


@dataclass(frozen=True)
class Runtime:
    """A step's random seed, its threads, and a function to tell the share of work done.

    On a cluster, `spread` does numbered parts on other machines and yields their outcomes in order.
    """

    seed: int = 0
    threads: int = 1
    progress: Callable[[float], None] = _unwatched
    spread: Callable[[Callable[[int], Any], Sequence[int]], Iterator[Any]] | None = None

    def part(self, start: float, stop: float) -> "Runtime":
        """Give a runtime for the work that takes the whole from one share done to another."""
        return replace(self, progress=lambda share: self.progress(start + share * (stop - start)))

    def map(self, work: Callable[[_Part], _Outcome], parts: Sequence[_Part]) -> list[_Outcome]:
        """Do independent parts on the threads, and give their outcomes in order."""
        if self.threads > 1 and len(parts) > 1:
            with shared_pool(self.threads) as pool:
                return pool.map(work, parts, self.threads, self.progress)
        outcomes = []
        for part in parts:
            outcomes.append(work(part))
            self.progress(len(outcomes) / len(parts))
        return outcomes


SERIAL = Runtime()


# The slow imports, which routines put off so that a cached run never pays for them. No routine
# uses scipy.stats or scipy.signal, which take as long as all of these.
DEFERRED = (
    *("contourpy", "numba", "pyproj", "scipy.fft", "scipy.ndimage", "scipy.optimize"),
    *("scipy.sparse", "scipy.sparse.csgraph", "scipy.sparse.linalg", "scipy.spatial"),
    *("scipy.spatial.distance", "scipy.special"),
)
_IMPORTING = threading.Lock()


def load_libraries() -> None:
    """Import the slow libraries that routines put off, on one thread at a time.

    Call this before a step starts: threads that import parts of SciPy at once can deadlock.
    """
    with _IMPORTING:
        for name in DEFERRED:
            importlib.import_module(name)
