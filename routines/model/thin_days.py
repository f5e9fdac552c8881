"""Finding the stretches of a record that have a few stray rows in place of their real ones.

Mistyped dates follow the end of an export, and late reports of old offences precede its start.
"""

import math

import numpy as np

from .arrays import Times

# An ordinary day is weighed against one with this share of its events; they tie at a fifth.
_THIN = 0.01
# A level that fewer months reach could be a real surge.
_USUAL_MONTHS = 3


def thin_stretches(times: Times, evidence: float) -> list[tuple[str, str]]:
    """Give the first and last day of each stretch that is thin by this log likelihood ratio."""
    days = times.astype("datetime64[D]")
    first, offsets = days.min(), (days - days.min()).astype(np.int64)
    counts = np.bincount(offsets)
    calendar = first + np.arange(len(counts))
    _, month = np.unique(calendar.astype("datetime64[M]"), return_inverse=True)
    totals = np.bincount(month, counts)
    rates = (totals / np.bincount(month))[totals > 0]
    order = np.argsort(rates)
    middling = rates[order][np.searchsorted(np.cumsum(totals[totals > 0][order]), len(days) / 2)]
    usual = min(middling, rates[order][-min(_USUAL_MONTHS, len(rates))])
    # An office that records nothing at weekends is not missing them.
    weekday = np.arange(len(counts)) % 7
    by_weekday = np.bincount(weekday, counts) / np.bincount(weekday) / counts.mean()
    due = usual * np.minimum(by_weekday, 1)[weekday]
    scores = (1 - _THIN) * due + counts * math.log(_THIN)
    stretches, start, end, total, best = [], 0, 0, 0.0, 0.0
    for day, score in enumerate([*scores.tolist(), -math.inf]):
        total += score
        if total > best:
            best, end = total, day
        if total <= max(0, best - 2 * evidence):
            if best >= evidence:
                stretches.append((str(calendar[start]), str(calendar[end])))
            start, total, best = day + 1, 0.0, 0.0
    return stretches
