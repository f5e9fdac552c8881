"""Event weights, and the merging of events that share an address."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Integers
from ..errors import DataError
from ..text.arguments import Count, Part, names
from ..text.messages import say
from .rows import Rows

# With a larger share of the events at repeat locations, a test against a scatter needs a caveat.
MANY_REPEATS = 0.2

_Rows = TypeVar("_Rows", bound=Rows)


@dataclass(frozen=True, eq=False)
class Locations:
    """Distinct places in order of x, then y. `of_event` gives each event's place."""

    xy: Floats
    counts: Integers
    weights: Floats
    of_event: Integers

    @property
    def repeats(self) -> Part:
        """The events that have another at their location."""
        return Part(int(self.counts[self.counts > 1].sum()), int(self.counts.sum()))


def weigh(points: _Rows, columns: Sequence[str]) -> tuple[_Rows, Floats, list[str]]:
    """Multiply the weight columns. Events with an empty weight are left out, with a warning."""
    weights = np.ones(len(points))
    for name in columns:
        numbers = points.numbers(name)
        if (negative := numbers < 0).any():
            raise DataError(
                f"Weights cannot be negative, but in '{name}' {points.cite(name, negative)}.",
                f"Correct the data, or select first with where: {{{name}: {{min: 0}}}}.",
                key="weight",
            )
        weights *= numbers
    known = ~np.isnan(weights)
    if known.all():
        return points, weights, []
    warning = say(
        "Left out {n:# event|# events} with no {columns} to weigh by[; the first is {row}].",
        n=Count(int((~known).sum())),
        columns=names(columns, "or"),
        row=points.first_of(~known),
    )
    return points.take(known), weights[known], [warning]


def merge_stacked(xy: Floats, weights: Floats) -> Locations:
    """Merge events with equal coordinates. Row order changes no bit of the outcome."""
    return _merged(xy, weights, *_in_order(xy))


def _merged(xy: Floats, weights: Floats, order: Integers, is_new: Flags) -> Locations:
    firsts = np.flatnonzero(is_new)
    of_event = np.empty(len(xy), dtype=np.int64)
    of_event[order] = np.cumsum(is_new) - 1
    places, counts = xy.take(order[firsts], axis=0), np.diff(firsts, append=len(xy))
    return Locations(places, counts, sum_by(of_event, weights, len(firsts)), of_event)


def _in_order(xy: Floats) -> tuple[Integers, Flags]:
    """Sort by x and then y, and mark the first of each place. Mostly a rough x settles it."""
    order, rough = _roughly_sorted(xy[:, 0])
    x, y = xy.take(order, axis=0).T
    new_column, is_new = np.ones((2, len(xy)), dtype=bool)
    new_column[1:], is_new[1:] = rough[1:] != rough[:-1], (x[1:] != x[:-1]) | (y[1:] != y[:-1])
    if (unsettled := is_new & ~new_column).any():
        rows = np.flatnonzero(_in_marked_runs(new_column, unsettled))
        x_rank, y_rank = (np.unique(axis[rows], return_inverse=True)[1] for axis in (x, y))
        keys = x_rank * len(rows) + y_rank
        by_key = np.argsort(keys)
        order[rows], is_new[rows] = order[rows[by_key]], np.diff(keys[by_key], prepend=-1) != 0
    return order, is_new


def _roughly_sorted(values: Floats) -> tuple[Integers, NDArray[np.uint32]]:
    """Round to 32 bits, whose halves NumPy sorts in linear time. Give the order, and them in it."""
    above = values - values.min(initial=np.inf)
    rough = (above / (above.max(initial=0) or 1) * (2**32 - 1)).astype(np.uint32)
    order = np.argsort(rough.astype(np.uint16), kind="stable")
    order = order.take(np.argsort((rough >> 16).astype(np.uint16).take(order), kind="stable"))
    return order, rough.take(order)


def _in_marked_runs(starts_run: Flags, marked: Flags) -> Flags:
    starts = np.flatnonzero(starts_run)
    chosen = np.zeros(len(starts), dtype=bool)
    chosen[np.searchsorted(starts, np.flatnonzero(marked), "right") - 1] = True
    return np.repeat(chosen, np.diff(starts, append=len(marked)))


def pool(first: Locations, second: Locations) -> tuple[Locations, Floats, Floats]:
    """Merge two sets, and give the weight that each has at the merged locations."""
    xy = np.ascontiguousarray(np.vstack([first.xy, second.xy]), dtype=np.float64)
    # Complex numbers sort by x and then y, and a stable sort joins two sorted runs in one pass.
    keys = xy.view(np.complex128).ravel()
    order, is_new = np.argsort(keys, kind="stable"), np.ones(len(xy), dtype=bool)
    is_new[1:] = np.diff(keys.take(order)) != 0
    both = _merged(xy, np.r_[first.weights, second.weights], order, is_new)
    of_first, of_second = np.split(both.of_event, [len(first.xy)])
    size = len(both.xy)
    counts = np.bincount(both.of_event, np.r_[first.counts, second.counts], size).astype(np.int64)
    both = replace(both, counts=counts)
    return both, sum_by(of_first, first.weights, size), sum_by(of_second, second.weights, size)


def sum_by(groups: Integers, amounts: Floats, group_count: int) -> Floats:
    """Add up each group's amounts, smallest first, so that rounding ignores row order."""
    if (amounts != np.rint(amounts)).any():
        order = np.argsort(amounts)
        groups, amounts = groups[order], amounts[order]
    return np.bincount(groups, amounts, group_count).astype(np.float64)
