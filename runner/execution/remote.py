"""What runs on a cluster's workers. They get all their data with each task, and keep no file."""

import contextlib
import math
import pickle
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from ...routines.model.contract.runtime import Runtime, load_libraries
from ...routines.model.errors import DataError
from ..inputs.sources import Sources
from ..planning.cache import MemoryCache
from ..planning.code import own_code, routine_code
from ..planning.codec import Blobs, decode, encode
from ..problems import ClusterError, Problem, RunError
from ..watcher import Watcher
from .binding import call_routine, explained
from .workers import FILE_MAKING_LOCK, Workers

SAME_SOFTWARE = "Install the same crimeflow, Python and packages on every machine as here."
ALL_DIED = "Every worker that tried this work died."
MORE_MEMORY = "Give the workers more memory, or run without --scheduler."
# Less work than this is done sooner than it is sent.
_SECONDS_PER_CHUNK = 0.5
_MOST_PARTS_PER_CHUNK = 200


class Parcel:
    """A wrapper that keeps Dask from searching a task's data for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


class Job:
    """Work that stays packed until it is run: a worker dies if Dask itself cannot unpack it."""

    def __init__(self, work: object) -> None:
        import cloudpickle

        self.packed, self.code = cloudpickle.dumps(work), own_code()

    def unpacked(self) -> Any:
        """Give the work, or raise a ClusterError if this worker has other software."""
        # A worker can join after the first check of versions.
        if self.code != own_code():
            raise _other_software("has another version of crimeflow")
        try:
            return pickle.loads(self.packed)
        except (ImportError, AttributeError) as error:
            raise _other_software(f"lacks a routine's package ({error})") from error


@dataclass(frozen=True)
class Failure:
    """An error of ours on its way back, with the worker's traceback for --debug."""

    make: Callable[[], Exception]
    trace: str

    @classmethod
    def of(cls, error: DataError | RunError) -> Self:
        """Wrap the error that is being handled, in a form that can be pickled."""
        if isinstance(error, DataError):
            make = partial(DataError, error.cause, error.fix, key=error.key)
            return cls(make, traceback.format_exc())
        return cls(partial(type(error), error.problems), traceback.format_exc())

    def error(self) -> Exception:
        """Rebuild the error, with the worker's traceback as a note."""
        error = self.make()
        error.add_note(self.trace)
        return error


def hold(parcel: Parcel) -> Any:
    """Give a parcel's content. As a task, this keeps data on the cluster for other tasks."""
    return parcel.content


def run_step(job: Job, reads: Mapping[str, Blobs]) -> Blobs | Failure:
    """Run a step on a worker, from the encoded results that it reads, and encode its result."""
    from distributed import Reschedule

    try:
        step, study, seed, code = job.unpacked()
        if routine_code(step.routine) != code:
            raise _other_software(f"has another version of the routine '{step.routine.name}'")
    except ClusterError as error:
        return Failure.of(error)
    try:
        load_libraries()
        results = {name: decode(blobs) for name, blobs in reads.items()}
        stop_if_unwanted = _cancellation_check()
        spread = partial(_spread, stop_if_unwanted)
        runtime = Runtime(seed, progress=lambda _: stop_if_unwanted(), spread=spread)
        return encode(call_routine(step, results, decode(study), runtime))
    except Reschedule:
        raise
    except Exception as error:
        return Failure.of(error if isinstance(error, RunError) else explained(step, error))


def make(job: Job) -> object:
    """Draw a figure or make some files on a worker. Give them, or a `Failure`."""
    try:
        with FILE_MAKING_LOCK:
            return job.unpacked()()
    except (DataError, RunError) as error:
        return Failure.of(error)
    except Exception as error:
        cause = f"{_this_worker()} could not make a file: {type(error).__name__}: {error}"
        return Failure.of(RunError([Problem(cause, "Check its free disk space and memory.")]))


def whole_report(job: Job, entries: Mapping[str, Blobs]) -> tuple[object, dict[str, Blobs]] | None:
    """Make a whole report on a worker, from the cache entries that it was sent.

    Give its output and the steps' new entries, or None on any fault. It is then made step by step.
    """
    from distributed import Reschedule

    cache, watcher = MemoryCache(entries), _CancellingWatcher(_cancellation_check())
    try:
        work, plan, codes = job.unpacked()
        if [routine_code(step.routine) for step in plan.project.steps.values()] != codes:
            return None
        no_files = Sources(replace(plan.project, inputs={}))
        with contextlib.closing(Workers(1)) as workers:
            made = work(replace(plan, sources=no_files), cache, workers, watcher)
    except Reschedule:
        raise
    except Exception:
        watcher.advance("", 0)  # This raises if the fault came from being cancelled.
        return None
    return made, {key: cache.made[key] for key in plan.keys.values() if key in cache.made}


class _CancellingWatcher(Watcher):
    """A watcher that shows nothing, but ends a cancelled task at its next progress."""

    def __init__(self, stop_if_unwanted: Callable[[], None]) -> None:
        self._stop_if_unwanted = stop_if_unwanted

    def advance(self, name: str, share: float) -> None:
        self._stop_if_unwanted()


def simulate(job: Job, parts: Parcel) -> list[Any] | Failure:
    """Do a chunk of a step's simulations on a worker, and give their outcomes in order."""
    load_libraries()
    try:
        return list(map(job.unpacked(), parts.content))
    except ClusterError as error:
        return Failure.of(error)


def _this_worker() -> str:
    from distributed import get_worker

    return f"The worker at {get_worker().address}"


def _other_software(fault: str) -> ClusterError:
    """Give the error for a worker whose software differs, as `fault` says."""
    return ClusterError([Problem(f"{_this_worker()} {fault}.", SAME_SOFTWARE)])


def _cancellation_check() -> Callable[[], None]:
    """Give a function that ends this task once nobody waits for it, which Dask leaves to us."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def stop_if_unwanted() -> None:
        # Not an error: if the task is wanted again meanwhile, it has to start anew.
        if task.state == "cancelled":
            raise Reschedule

    return stop_if_unwanted


def _spread(
    stop_if_unwanted: Callable[[], None], work: Callable[[int], Any], parts: Sequence[int]
) -> Iterator[Any]:
    """Yield the outcomes of the parts in order, from all workers if that is worth it."""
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
        shared = client.submit(hold, Parcel(Job(work)), pure=False)
        ahead = 2 * sum(client.nthreads().values())
        waiting: deque[Any] = deque()
        for start in range(0, len(parts), size):
            stop_if_unwanted()
            chunk = Parcel(parts[start : start + size])
            waiting.append(client.submit(simulate, shared, chunk, pure=False))
            while waiting and (len(waiting) > ahead or start + size >= len(parts)):
                yield from _chunk_outcomes(waiting.popleft())


def _chunk_outcomes(chunk: Any) -> Sequence[Any]:
    """Wait for the future of a chunk of simulations, and give its outcomes or raise its error."""
    from distributed import KilledWorker

    try:
        outcomes: Sequence[Any] | Failure = chunk.result()
    except KilledWorker:
        raise DataError(ALL_DIED, MORE_MEMORY) from None
    if isinstance(outcomes, Failure):
        raise outcomes.error()
    return outcomes
