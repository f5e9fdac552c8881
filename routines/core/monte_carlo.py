"""The Monte Carlo driver."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from .runtime import Runtime

MOST_SIMULATIONS = 100_000

_Outcome = TypeVar("_Outcome")


def replicates(
    simulate: Callable[[np.random.Generator], _Outcome], count: int, runtime: Runtime
) -> Iterator[_Outcome]:
    """Yield each replicate's outcome in order, holding only a few at a time.

    A replicate's random numbers come from the seed and its own number, so the outcomes are the
    same however the work is split.
    """

    def replicate(number: int) -> _Outcome:
        return simulate(np.random.default_rng([runtime.seed, number]))

    batch = 8 * runtime.threads
    for first in range(0, count, batch):
        last = min(first + batch, count)
        yield from runtime.part(first / count, last / count).map(replicate, range(first, last))
