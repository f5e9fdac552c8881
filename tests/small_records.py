"""Small records of events whose counts and coverage are stated."""

from dataclasses import replace

import numpy as np

from crimeflow.routines.inference.history import Groups
from crimeflow.routines.inference.record import Record
from crimeflow.routines.model.data.coverage import Coverage
from crimeflow.routines.model.text.periods import Period
from helpers import points

period = Period.parse


def dated(days, first, last, xy=None, columns=None, **doubts):
    """Events on these days, of an input that runs from `first` to `last`."""
    xy = np.zeros((len(days), 2)) if xy is None else xy
    found = points(xy, np.array(days, "datetime64[s]"), **(columns or {}))
    return replace(found, coverage=Coverage(first, last, **doubts))


def monthly_groups(counts, start="2023-01", **doubts):
    """Groups with a row of counts for each month, all on its 10th. The months are covered whole."""
    counts = np.array(counts)
    months = np.datetime64(start) + np.arange(len(counts) + 1)
    firsts = months.astype("datetime64[D]")
    month, codes = (index.ravel().repeat(counts.ravel()) for index in np.indices(counts.shape))
    found = dated(firsts[month] + 9, str(firsts[0]), str(firsts[-1] - 1), **doubts)
    return Groups(Record.of(found, []), codes, [f"g{n}" for n in range(counts.shape[1])])
