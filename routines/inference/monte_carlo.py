"""The Monte Carlo driver, and p-values from its replicates.

A replicate's random numbers come from the seed and its own number, so the outcomes are the same
however the work is split.
"""

from collections.abc import Callable, Iterator
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from ..model.arrays import Floats
from ..model.contract.results import Value
from ..model.contract.runtime import Runtime
from ..model.text.arguments import Number, PValue
from ..model.text.messages import say
from .significance import LEVEL, P_VALUE

Simulations = Annotated[int, Field(ge=0, le=100_000)]
# For a routine that has no result without them.
RequiredSimulations = Annotated[int, Field(ge=1, le=100_000)]

# The rows of CrimeStat's simulation tables; 0 and 100 are the minimum and the maximum.
PERCENTILES = (0, 0.5, 1, 2.5, 5, 10, 90, 95, 97.5, 99, 99.5, 100)

_Outcome = TypeVar("_Outcome")


def batches(
    simulate: Callable[[list[np.random.Generator]], _Outcome],
    count: int,
    size: int,
    runtime: Runtime,
) -> Iterator[_Outcome]:
    """Yield in order the outcome of each batch of replicates, holding only a few at a time."""
    seed = runtime.seed

    def batch(first: int) -> _Outcome:
        numbers = range(first, min(first + size, count))
        return simulate([np.random.default_rng([seed, number]) for number in numbers])

    if runtime.spread is not None:
        yield from runtime.spread(batch, range(0, count, size))
        return
    # Single replicates are quick, so each thread is handed several at a time.
    stride = size * runtime.threads * (8 if size == 1 else 1)
    for start in range(0, count, stride):
        stop = min(start + stride, count)
        yield from runtime.part(start / count, stop / count).map(batch, range(start, stop, size))


def replicates(
    simulate: Callable[[np.random.Generator], _Outcome], count: int, runtime: Runtime
) -> Iterator[_Outcome]:
    """Yield in order the outcomes of `count` replicates, each with its own random generator."""
    return batches(lambda randoms: simulate(randoms[0]), count, 1, runtime)


def enough(count: int, warnings: list[str], tails: int = 1) -> bool:
    """Say whether so many replicates can reach the 5% level at all, and warn if not."""
    least = round(tails / LEVEL) - 1
    if count < least:
        n = Number(least)
        warnings.append(say("Under {n} simulations cannot show anything to be beyond chance.", n=n))
    return count >= least


def upper_p(observed: float, simulated: Floats) -> float:
    """Give the chance of a value as high, counting the observed one among the replicates."""
    as_high = int((simulated >= observed - 1e-9 * abs(observed)).sum())
    return (as_high + 1) / (len(simulated) + 1)


def two_sided_p(observed: float, simulated: Floats) -> float:
    """Give twice the Monte Carlo p-value of the smaller tail, at most 1."""
    return min(1.0, 2 * min(upper_p(observed, simulated), upper_p(-observed, -simulated)))


def as_worded(p: float, count: int, tails: int = 1) -> PValue:
    """Give a p-value for a sentence, as an upper bound if `count` replicates allow no less.

    No replicate was as extreme then, so the true one can be far smaller.
    """
    return PValue(p, at_most=count > 0 and p <= tails / (count + 1) * (1 + 1e-9))


def as_value(p: float | None, count: int, tails: int = 1) -> Value:
    """Give a p-value for a result, as an upper bound if `count` replicates allow no less."""
    return Value(p, P_VALUE, at_most=p is not None and as_worded(p, count, tails).at_most)


def percentiles(values: Floats) -> Floats:
    """Give `PERCENTILES` along the first axis, each a value that occurred."""
    if not len(values):
        return np.full((len(PERCENTILES), *values.shape[1:]), np.nan)
    return np.asarray(np.percentile(values, PERCENTILES, axis=0, method="inverted_cdf"), float)
