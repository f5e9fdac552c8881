"""The connection to a Dask scheduler: making it, waiting on it, and noticing that it is gone."""

import contextlib
import logging
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import Any, TypeVar

from ...routines.model.text.phrases import listed
from ..planning.code import versions
from ..problems import ClusterError, Problem
from .remote import SAME_SOFTWARE

_Answer = TypeVar("_Answer")

_SECONDS_TO_CONNECT = 10
# Long enough for a killed worker to be started again.
_SECONDS_OF_PATIENCE = 120
_SECONDS_BETWEEN_LOOKS = 0.5
_ADDRESS = "Give the address that 'dask scheduler' prints, such as tcp://server:8786."
_RERUN = "Then run again; finished steps are cached."


class Connection:
    """A Dask client whose calls end when the run is stopped or the cluster is lost.

    Dask's own calls can wait for ever, so they run on threads that nothing has to wait for.
    """

    def __init__(self, client: Any) -> None:
        self.client = client
        self.worker_threads = 0
        self._answered = self._had_workers = time.monotonic()
        self._stopped = threading.Event()
        self._lost: Problem | None = None
        threading.Thread(target=self._watch, daemon=True).start()

    def ask(
        self, call: Callable[[], _Answer], waiting: Callable[[], None] = lambda: None
    ) -> _Answer:
        """Give what one of Dask's calls gives, unless the run is stopped or the cluster lost."""
        from distributed import KilledWorker

        self._check()
        answer = _in_background(call)
        while not wait([answer], _SECONDS_BETWEEN_LOOKS).done:
            self._check()
            waiting()
        try:
            return answer.result()
        except KilledWorker:
            raise
        except Exception as error:
            cause = f"The connection to the scheduler was lost ({type(error).__name__})."
            raise self.lose(Problem(cause, f"Check its log, and that it runs. {_RERUN}")) from error

    def await_workers(self) -> None:
        while not self.worker_threads:
            self._check()
            time.sleep(0.02)

    def lose(self, problem: Problem) -> ClusterError:
        """Mark the cluster as lost, and give the error to raise. The first reason stands."""
        self._lost = self._lost or problem
        return ClusterError([self._lost])

    def stop(self) -> None:
        self._stopped.set()

    def _check(self) -> None:
        """Raise if the run was stopped, or if the cluster is lost or has long had no worker."""
        if self._stopped.is_set():
            raise CancelledError
        now = time.monotonic()
        if self._lost is None and now - self._had_workers > _SECONDS_OF_PATIENCE:
            self._lost = (
                Problem("The scheduler has no workers.", f"Start one with 'dask worker'. {_RERUN}")
                if now - self._answered < _SECONDS_OF_PATIENCE / 2
                else Problem("The scheduler has stopped answering.", f"Restart it. {_RERUN}")
            )
        if self._lost is not None:
            raise ClusterError([self._lost])

    def _watch(self) -> None:
        """Keep asking the scheduler for its workers' threads, and note when it last had any."""
        # An error here also reaches whoever is waiting, or shows as silence.
        while not self._stopped.is_set():
            with contextlib.suppress(Exception):
                self.worker_threads = sum(self.client.nthreads().values())
                self._answered = time.monotonic()
                if self.worker_threads:
                    self._had_workers = self._answered
            self._stopped.wait(_SECONDS_BETWEEN_LOOKS)


@contextlib.contextmanager
def connected(address: str) -> Iterator[Connection]:
    """Connect to a scheduler that has workers, all with the same software as here."""
    with _quiet_dask():
        connection = Connection(_client(address.strip().rstrip("/")))
        try:
            connection.await_workers()
            _check_versions(connection)
            yield connection
        finally:
            connection.stop()
            wait([_in_background(connection.client.close)], _SECONDS_TO_CONNECT / 2)


def _in_background(call: Callable[[], _Answer]) -> Future[_Answer]:
    """Start a call on a daemon thread, and give its future."""
    answer: Future[_Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


@contextlib.contextmanager
def _quiet_dask() -> Iterator[None]:
    """Import Dask and silence its log, which would bury our messages under tracebacks."""
    try:
        import distributed
    except ImportError:
        fix = 'In the crimeflow folder, run: pip install ".[cluster]"'
        raise ClusterError([Problem("Running on a cluster is not installed.", fix)]) from None
    with contextlib.ExitStack() as stack:
        for name in (distributed.__name__, "distributed.client", "tornado"):
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        stack.enter_context(warnings.catch_warnings())
        # Versions are checked below; and data goes with its task so that it survives a worker.
        warnings.filterwarnings("ignore", "Mismatched versions|Sending large graph")
        yield


def _client(address: str) -> Any:
    """Connect a Dask client to a scheduler, or raise a ClusterError that says why it cannot."""
    from distributed import Client

    if not re.fullmatch(r"(?!http)(\w+://)?(\[[\w:.%]+\]|[\w.-]+):\d+", address):
        raise ClusterError([Problem(f"'{address}' is not a scheduler's address.", _ADDRESS)])
    client = _in_background(
        lambda: Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    )
    try:
        # Dask's own limit does not cover a port that accepts the call and then says nothing.
        return client.result(2 * _SECONDS_TO_CONNECT)
    except Exception as error:
        reason = " ".join(str(error.__cause__ or error).split()) or "it does not answer"
        fix = (
            "Check that it runs there with TLS, and the certificates in Dask's settings here."
            if address.startswith("tls")
            else f"Check that it runs. {_ADDRESS} If it uses TLS, write tls://."
        )
        cause = f"Cannot reach the scheduler at {address}: {reason.rstrip('.')}."
        raise ClusterError([Problem(cause, fix)]) from error


def _check_versions(connection: Connection) -> None:
    """Raise a ClusterError that names each machine whose Python or libraries differ from ours."""

    # A nested function travels by value, so it also runs where crimeflow is missing.
    def installed(names: list[str]) -> dict[str, str]:
        import platform
        from importlib import metadata

        found = {"python": platform.python_version()}
        for name in set(names) - set(found):
            with contextlib.suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
        return found

    client, names = connection.client, list(versions())
    workers = connection.ask(lambda: client.run(installed, names, on_error="ignore"))
    machines = {f"The worker at {address}": found for address, found in workers.items()}
    machines["The scheduler"] = connection.ask(lambda: client.run_on_scheduler(installed, names))
    problems = []
    for machine, found in machines.items():
        others = [
            f"{name} {found.get(name, 'missing')} instead of {version}"
            for name, version in versions().items()
            if found.get(name) != version
        ]
        if others:
            problems.append(Problem(f"{machine} has {listed(others, most=3)}.", SAME_SOFTWARE))
    if problems:
        raise ClusterError(problems)
