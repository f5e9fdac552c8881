import contextlib
import threading
import time

import pytest

from crimeflow.routines import Runtime
from crimeflow.routines.model.pool import Pool


class Census:
    """Work that notes which threads do it."""

    def __init__(self):
        self.threads = set()

    def leaf(self, number):
        self.threads.add(threading.get_ident())
        time.sleep(0.002)
        return number

    def nested(self, runtime):
        def middle(first):
            return sum(runtime.map(self.leaf, range(first, first + 5)))

        return runtime.map(middle, range(0, 40, 5))


SUMS = [sum(range(first, first + 5)) for first in range(0, 40, 5)]


def test_nested_work_of_a_routine_by_itself_stays_within_its_threads():
    census, before = Census(), threading.active_count()
    assert census.nested(Runtime(threads=3)) == SUMS
    assert 1 < len(census.threads) <= 3
    assert threading.active_count() <= before


def test_steps_and_their_parts_share_the_threads_of_a_run():
    census = Census()
    with contextlib.closing(Pool(4)) as pool:
        steps = [pool.submit(lambda: census.nested(Runtime(threads=4))) for _ in range(9)]
        assert [step.result(60) for step in steps] == [SUMS] * 9
    assert len(census.threads) == 4


def test_a_lone_step_gets_the_idle_threads():
    meeting = threading.Barrier(3, timeout=30)
    with contextlib.closing(Pool(3)) as pool:
        step = pool.submit(lambda: Runtime(threads=3).map(lambda _: meeting.wait(), range(3)))
        assert sorted(step.result(60)) == [0, 1, 2]


def test_the_earliest_error_is_raised_and_later_parts_are_called_off():
    begun = []

    def work(number):
        begun.append(number)
        time.sleep(0.05 if number == 0 else 0)
        raise ValueError(number)

    with pytest.raises(ValueError, match=r"^0$"):
        Runtime(threads=2).map(work, range(100))
    assert len(begun) <= 2
