"""Handing work to a Dask cluster. The plan, the cache and every file stay on this machine."""

import contextlib
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ...routines.core.phrases import listed
from ...routines.core.results import Result
from ...routines.core.runtime import Runtime
from ..planning.code import own_code, routine_code, versions
from ..planning.plan import Plan
from ..problems import Problem, RunError
from ..project.project import Step
from ..project.tree import Block
from . import remote
from .codec import decode, encode
from .workers import Workers

_Made = TypeVar("_Made")

_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 120
_MOST_REPORTS_AT_ONCE = 16


@contextlib.contextmanager
def cluster_at(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        fix = 'In the crimeflow folder, run: pip install ".[cluster]"'
        raise RunError([Problem("Running on a cluster is not installed.", fix)]) from None
    with warnings.catch_warnings():
        # Versions are checked below; and data goes with its task so that it survives a worker.
        warnings.filterwarnings("ignore", "Mismatched versions|Sending large graph")
        try:
            client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            fix = "Check that 'dask scheduler' runs there, at an address such as tcp://server:8786."
            raise RunError([Problem(f"Cannot reach the scheduler at {address}.", fix)]) from error
        with contextlib.closing(client):
            yield _Cluster(client)


class _Cluster(Workers):
    def __init__(self, client: Any) -> None:
        self._client = client
        self._lock = threading.Lock()
        # Reports that run side by side ask for the same things, which are sent once.
        self._futures: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        # The workers keep the inputs for as long as these are held.
        self._inputs: dict[str, Any] = {}
        self._await_workers()
        self._check_versions()
        threads = sum(client.nthreads().values())
        super().__init__(1)
        self.steps_at_once = self.files_at_once = 2 * threads
        self.reports_at_once = min(threads + 1, _MOST_REPORTS_AT_ONCE)

    def run_step(
        self, plan: Plan, step: Step, results: Mapping[str, Result], runtime: Runtime
    ) -> Result:
        def held(name: str) -> Any:
            key = f"data-{plan.keys[name]}"
            future = self._once(key, lambda: (remote.hold, remote.Parcel(encode(results[name]))))
            if name in plan.project.inputs:
                self._inputs[name] = future
            return future

        def task() -> tuple[Any, ...]:
            # The project's text is for messages, which are made here.
            bare = replace(step, block=Block((), step.block.place))
            job = (bare, encode(plan.setting.study), runtime.seed, routine_code(step.routine))
            return remote.run_step, remote.Parcel(job), reads

        reads = {name: held(name) for name in results}
        future = self._once(f"step-{plan.keys[step.id]}", task)
        result: Result = decode(self._outcome(future, runtime.progress))
        return result

    def make(self, work: Callable[[], _Made]) -> _Made:
        future = self._client.submit(remote.make, remote.Parcel((work, own_code())), pure=False)
        made: _Made = self._outcome(future, lambda _: None)
        return made

    def _once(self, key: str, task: Callable[[], tuple[Any, ...]]) -> Any:
        with self._lock:
            if (future := self._futures.get(key)) is None:
                # The same key with another client could be another version's.
                future = self._client.submit(*task(), key=f"{key}-{self._client.id[-12:]}")
                self._futures[key] = future
            return future

    def _outcome(self, future: Any, waiting: Callable[[float], None]) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        try:
            while not future.done():
                waiting(0.0)
                try:
                    future.exception(timeout=1)
                except TimeoutError:
                    self._await_workers()
            outcome = future.result()
        except KilledWorker:
            fix = "Give the workers more memory, or run without --scheduler."
            raise RunError([Problem("Every worker that tried this work died.", fix)]) from None
        except (FutureCancelledError, OSError) as error:
            fix = "Start it again and rerun; finished steps are cached."
            raise RunError([Problem("The connection to the scheduler was lost.", fix)]) from error
        if isinstance(outcome, remote.Failure):
            raise outcome.error()
        return outcome

    def _await_workers(self) -> None:
        deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                fix = "Start one with 'dask worker ADDRESS'."
                raise RunError([Problem("The scheduler has no workers.", fix)])
            time.sleep(0.2)

    def _check_versions(self) -> None:
        # A nested function travels by value, so it also runs where crimeflow is missing.
        def installed(names: list[str]) -> dict[str, str]:
            import platform
            from importlib import metadata

            found = {"python": platform.python_version()}
            for name in set(names) - set(found):
                with contextlib.suppress(metadata.PackageNotFoundError):
                    found[name] = metadata.version(name)
            return found

        problems = []
        for worker, found in self._client.run(
            installed, list(versions()), on_error="ignore"
        ).items():
            others = [
                f"{name} {found.get(name, 'missing')} instead of {version}"
                for name, version in versions().items()
                if found.get(name) != version
            ]
            if others:
                problems.append(
                    Problem(
                        f"The worker at {worker} has {listed(others, most=3)}.",
                        remote.SAME_SOFTWARE,
                    )
                )
        if problems:
            raise RunError(problems)
