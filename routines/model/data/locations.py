"""Event weights, and the merging of events that share an address."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Integers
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
            cause = f"Weights cannot be negative, but in '{name}' {points.cite(name, negative)}."
            fix = f"Correct the data, or select first with where: {{{name}: {{min: 0}}}}."
            raise DataError(cause, fix, key="weight")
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
    return _merged(xy, weights, np.argsort(xy[:, 0]))


def _merged(xy: Floats, weights: Floats, rough_order: Integers) -> Locations:
    """Merge equal positions. The nearer `rough_order` is to sorting them, the quicker this is."""
    # Complex numbers sort by x and then y, and a stable sort makes use of runs that are in order.
    keys = np.ascontiguousarray(xy.take(rough_order, axis=0), np.float64).view(np.complex128)[:, 0]
    by_key, is_new = np.argsort(keys, kind="stable"), np.ones(len(xy), dtype=bool)
    order, keys = rough_order[by_key], keys[by_key]
    is_new[1:] = keys[1:] != keys[:-1]
    firsts = np.flatnonzero(is_new)
    of_event = np.empty(len(xy), dtype=np.int64)
    of_event[order] = np.cumsum(is_new) - 1
    places, counts = xy.take(order[firsts], axis=0), np.diff(firsts, append=len(xy))
    return Locations(places, counts, sum_by(of_event, weights, len(firsts)), of_event)


def pool(first: Locations, second: Locations) -> tuple[Locations, Floats, Floats]:
    """Merge two sets, and give the weight that each has at the merged locations."""
    xy = np.vstack([first.xy, second.xy], dtype=np.float64)
    both = _merged(xy, np.r_[first.weights, second.weights], np.arange(len(xy)))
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
