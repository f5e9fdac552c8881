"""Spatial weights between zones. Those between all pairs are computed in blocks, and never held."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.contract.runtime import SERIAL, Runtime
from .distance import Distance

_Outcome = TypeVar("_Outcome")

_VALUES_PER_BLOCK = 200_000


class SpatialWeights(ABC):
    """A weight for each ordered pair of different zones, with rows divided by their sums or not."""

    size: int
    standardize: bool
    # How many shuffles are worth handling at once.
    batch: int

    @property
    @abstractmethod
    def _raw_rows(self) -> tuple[Floats, Floats]:
        """Give each row's sum and sum of squares, before standardizing."""

    @abstractmethod
    def _raw_lag(self, values: Floats) -> Floats: ...

    @abstractmethod
    def _raw_shuffled(self, values: Floats, shuffles: Integers, conditional: bool) -> Floats: ...

    @abstractmethod
    def columns(self) -> tuple[Floats, float]:
        """Give the column sums, and the sum of each weight times its mirror image."""

    @cached_property
    def factors(self) -> Floats:
        """What each row is multiplied by: 1 / its sum if standardized, and else 1."""
        sums = self._raw_rows[0]
        return 1 / np.where(sums > 0, sums, 1) if self.standardize else np.ones(self.size)

    @property
    def row_sums(self) -> Floats:
        return np.asarray(self._raw_rows[0] * self.factors)

    @property
    def row_squares(self) -> Floats:
        return np.asarray(self._raw_rows[1] * self.factors**2)

    def lag(self, values: Floats) -> Floats:
        """Give each zone the weighted sum of the others' values."""
        return np.asarray(self._raw_lag(values) * self.factors)

    def shuffled_lags(
        self, values: Floats, randoms: list[np.random.Generator], conditional: bool
    ) -> tuple[Floats, Floats]:
        """Give shuffled values and their lags, a row for each generator.

        `conditional` swaps each zone's own value back to it before its lag is taken.
        """
        shuffles = np.array([random.permutation(self.size) for random in randoms])
        lags = self._raw_shuffled(values, shuffles, conditional)
        return values.take(shuffles), lags * self.factors


class NeighborWeights(SpatialWeights):
    """A weight of 1 for each listed pair."""

    def __init__(self, zone: Integers, neighbor: Integers, size: int, standardize: bool) -> None:
        from scipy.sparse import csr_array  # Slow to import, and a cached run never needs it.

        self.size, self.standardize = size, standardize
        self.batch = min(max(_VALUES_PER_BLOCK // (4 * size + 1), 16), 128)
        self._zone, self._neighbor = zone, neighbor
        self._matrix = csr_array((np.ones(len(zone)), (zone, neighbor)), shape=(size, size))
        self._matrix.sort_indices()

    @cached_property
    def _raw_rows(self) -> tuple[Floats, Floats]:
        counts = np.bincount(self._zone, minlength=self.size).astype(np.float64)
        return counts, counts

    def _raw_lag(self, values: Floats) -> Floats:
        return np.asarray(self._matrix @ values)

    def _raw_shuffled(self, values: Floats, shuffles: Integers, conditional: bool) -> Floats:
        """Give the lags of each shuffle of the values, as `shuffled_lags`, but not standardized."""
        sources = np.ascontiguousarray(shuffles.T)
        shuffled = values.take(sources)
        lags = np.asarray(self._matrix @ shuffled)
        if conditional:
            small = np.min_scalar_type(self.size)
            drawn = sources.astype(small).take(self._neighbor, axis=0)
            is_own = drawn == self._zone.astype(small)[:, np.newaxis]
            pair, shuffle = np.divmod(np.flatnonzero(is_own), len(shuffles))
            zone = self._zone[pair]
            lags[zone, shuffle] += shuffled[zone, shuffle] - values[zone]
        return lags.T

    def columns(self) -> tuple[Floats, float]:
        mutual = self._matrix.multiply(self._matrix.T) @ self.factors
        return np.asarray(self._matrix.T @ self.factors), float((self.factors * mutual).sum())


class DistanceWeights(SpatialWeights):
    """Weights that `of_distance` makes, in place, from a block of distances."""

    batch = 128

    def __init__(
        self,
        xy: Floats,
        distance: Distance,
        of_distance: Callable[[Floats], object],
        standardize: bool,
        runtime: Runtime,
    ) -> None:
        self.size, self.standardize = len(xy), standardize
        self._xy, self._distance = xy, distance
        self._of_distance, self._runtime = of_distance, runtime

    def _by_block(
        self, work: Callable[[Floats, slice], _Outcome], runtime: Runtime, least_rows: int = 1
    ) -> list[_Outcome]:
        """Compute the weight matrix a block of rows at a time, and apply `work` to each."""
        height = max(least_rows, _VALUES_PER_BLOCK // self.size)

        def one(first: int) -> _Outcome:
            rows = slice(first, first + height)
            block = self._distance.between(self._xy[rows], self._xy)
            np.fill_diagonal(block[:, rows], np.inf)
            self._of_distance(block)
            return work(block, rows)

        return runtime.map(one, range(0, self.size, height))

    @cached_property
    def _raw_rows(self) -> tuple[Floats, Floats]:
        def sums(block: Floats, rows: slice) -> Floats:
            return np.array([block.sum(axis=1), np.einsum("ij,ij->i", block, block)])

        found = np.hstack(self._by_block(sums, self._runtime.part(0, 0.5)))
        return found[0], found[1]

    def _raw_lag(self, values: Floats) -> Floats:
        lags = self._by_block(
            lambda block, _: np.einsum("ij,j->i", block, values), self._runtime.part(0.5, 1)
        )
        return np.concatenate(lags)

    def _raw_shuffled(self, values: Floats, shuffles: Integers, conditional: bool) -> Floats:
        """Give the lags of each shuffle of the values, as `shuffled_lags`, but not standardized."""
        shuffled, places = values[shuffles.T], np.argsort(shuffles, axis=1).T

        def lags(block: Floats, rows: slice) -> Floats:
            sums = block @ shuffled
            if conditional:
                swapped = shuffled[rows] - values[rows, np.newaxis]
                sums += np.take_along_axis(block, places[rows], axis=1) * swapped
            return sums

        return np.vstack(self._by_block(lags, SERIAL, least_rows=64)).T

    def columns(self) -> tuple[Floats, float]:
        if not self.standardize:
            return self.row_sums, float(self.row_squares.sum())

        def sums(block: Floats, rows: slice) -> Floats:
            weighted = block * self.factors
            return np.array([weighted.sum(axis=1), np.einsum("ij,ij->i", weighted, block)])

        found = np.hstack(self._by_block(sums, self._runtime.part(1, 1)))
        return found[0], float((self.factors * found[1]).sum())
