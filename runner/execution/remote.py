"""What runs on a cluster's workers. They get all their data with each task, and keep no file."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...routines.core.errors import DataError
from ...routines.core.libraries import load_libraries
from ...routines.core.runtime import Runtime
from ..planning.code import own_code, routine_code
from ..problems import Problem, RunError
from .binding import call_routine
from .codec import Blobs, decode, encode

SAME_SOFTWARE = "Install the same crimeflow, Python and libraries on every worker as here."
# Less work than this is done sooner than it is sent.
_SECONDS_PER_CHUNK = 0.5
_MOST_PARTS_PER_CHUNK = 200
# matplotlib's styles and GDAL's options are shared by all threads.
_ONE_AT_A_TIME = threading.Lock()


class Parcel:
    """Keeps Dask from searching a task's data for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


@dataclass(frozen=True)
class Failure:
    """An error of ours on its way back."""

    cause: str
    fix: str
    key: str | None
    of_step: bool = True

    def error(self) -> Exception:
        if self.of_step:
            return DataError(self.cause, self.fix, key=self.key)
        return RunError([Problem(self.cause, self.fix)])


_OTHER_CODE = Failure("A worker has another version of crimeflow.", SAME_SOFTWARE, None, False)


def hold(parcel: Parcel) -> Any:
    return parcel.content


def run_step(job: Parcel, reads: Mapping[str, Blobs]) -> Blobs | Failure:
    step, study, seed, code = job.content
    # A worker can join after the first check.
    if routine_code(step.routine) != code:
        return _OTHER_CODE
    load_libraries()
    results = {name: decode(blobs) for name, blobs in reads.items()}
    try:
        return encode(call_routine(step, results, decode(study), Runtime(seed, spread=_spread)))
    except DataError as error:
        return Failure(error.cause, error.fix, error.key)


def make(job: Parcel) -> object:
    work, code = job.content
    if own_code() != code:
        return _OTHER_CODE
    with _ONE_AT_A_TIME:
        return work()


def simulate(work: bytes, parts: Parcel) -> list[Any] | Failure:
    import cloudpickle

    load_libraries()
    numbers, code = parts.content
    return list(map(cloudpickle.loads(work), numbers)) if own_code() == code else _OTHER_CODE


def _spread(work: Callable[[int], Any], parts: Sequence[int]) -> Iterator[Any]:
    """Yield the outcomes of the parts in order, from all workers if that is worth it."""
    import cloudpickle
    from distributed import worker_client

    # The first part can include compiling, so the second is timed.
    seconds = 0.0
    for part in parts[:2]:
        started = time.perf_counter()
        outcome = work(part)
        seconds = time.perf_counter() - started
        yield outcome
    parts = parts[2:]
    if seconds * len(parts) < 2 * _SECONDS_PER_CHUNK:
        yield from map(work, parts)
        return
    size = min(math.ceil(_SECONDS_PER_CHUNK / seconds), _MOST_PARTS_PER_CHUNK)
    with worker_client() as client:
        shared = client.submit(hold, Parcel(cloudpickle.dumps(work)), pure=False)
        ahead = 2 * sum(client.nthreads().values())
        waiting: deque[Any] = deque()
        for start in range(0, len(parts), size):
            chunk = Parcel((parts[start : start + size], own_code()))
            waiting.append(client.submit(simulate, shared, chunk, pure=False))
            while waiting and (len(waiting) > ahead or start + size >= len(parts)):
                if isinstance(outcomes := waiting.popleft().result(), Failure):
                    raise DataError(outcomes.cause, outcomes.fix)
                yield from outcomes
