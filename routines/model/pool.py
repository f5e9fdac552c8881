"""The one pool of threads, which steps and the parts within them share."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

_Part = TypeVar("_Part")
_Outcome = TypeVar("_Outcome")

# Without a timeout, Ctrl+C would not get through on Windows.
SECONDS_BETWEEN_LOOKS = 0.5
_this_thread = threading.local()


class Pool:
    """A pool of threads in which whoever splits work also does it, and idle threads help.

    So nested work starts no further thread, and never waits for a free one.
    """

    def __init__(self, threads: int) -> None:
        self._executor = ThreadPoolExecutor(threads, "crimeflow", initializer=self._adopt_thread)

    def _adopt_thread(self) -> None:
        """Mark the current thread as this pool's, for `shared_pool` to find."""
        _this_thread.pool = self

    def submit(self, work: Callable[[], _Outcome]) -> Future[_Outcome]:
        return self._executor.submit(work)

    def map(
        self,
        work: Callable[[_Part], _Outcome],
        parts: Sequence[_Part],
        at_once: int,
        progress: Callable[[float], None],
        interrupted: Callable[[], None] = lambda: None,
    ) -> list[_Outcome]:
        """Do `work` on each part, on up to `at_once` threads of which this is one.

        Give the outcomes in order, or raise the error of the first part that failed. On Ctrl+C,
        `interrupted` is called before the other threads are waited for.
        """
        waiting, lock, stopped = iter(enumerate(parts)), threading.Lock(), threading.Event()
        outcomes: dict[int, _Outcome] = {}
        errors: dict[int, BaseException] = {}

        def do_next() -> bool:
            """Do one waiting part, and say whether there was any."""
            with lock:
                found = None if stopped.is_set() else next(waiting, None)
            if found is None:
                return False
            number, part = found
            try:
                outcomes[number] = work(part)
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                errors[number] = error
                stopped.set()
            return True

        def do_all_left() -> None:
            while do_next():
                pass

        other_threads = [self.submit(do_all_left) for _ in range(min(at_once, len(parts)) - 1)]
        try:
            while do_next():
                progress(len(outcomes) / len(parts))
            settle(other_threads)
        except KeyboardInterrupt:
            interrupted()
            raise
        finally:
            stopped.set()
            settle(other_threads)
        if errors:
            raise errors[min(errors)]
        progress(1.0)
        return [outcomes[number] for number in range(len(parts))]

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def settle(futures: Sequence[Future[_Outcome]]) -> None:
    """Call off the work that has not begun, and wait for the rest."""
    begun = [future for future in futures if not future.cancel()]
    while wait(begun, SECONDS_BETWEEN_LOOKS).not_done:
        pass


@contextlib.contextmanager
def shared_pool(threads: int) -> Iterator[Pool]:
    """Give the pool that this thread works in. A routine that is called by itself gets its own."""
    if (pool := getattr(_this_thread, "pool", None)) is not None:
        yield pool
        return
    with contextlib.closing(Pool(threads - 1)) as own:
        _this_thread.pool = own
        try:
            yield own
        finally:
            _this_thread.pool = None
