"""The compiled loops of the scan statistics.

Each gives a row for every centre: its best statistic, the entry that closes that circle, and the
first and last day. With `only_best`, a centre has to beat all before it, which spares most of
the work when only the maximum matters.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Floats, Integers
from ..model.compiled import compiled
from .scan_circles import CircleParts
from .scan_sieve import FULL, TOP_BITS, Bands, SieveParts, Words

# The table of counts has a row for each whole statistic below this.
LEVELS = 40
# Circles share a row of it if this many times the root of their total rounds down alike.
BANDS_PER_ROOT = 4


@compiled
def poisson_statistic(observed: float, expected: float, total: float) -> float:
    """Give the log-likelihood ratio of a cylinder with an excess of events, and else 0."""
    if observed < 2 or observed <= expected or expected <= 0:
        return 0.0
    rest = total - observed
    outside = rest * math.log(rest / (total - expected)) if rest > 0 else 0.0
    return observed * math.log(observed / expected) + outside


@compiled
def _binomial_fit(cases: float, rows: float) -> float:
    """Give the greatest binomial log-likelihood of so many cases among so many rows."""
    if cases <= 0 or cases >= rows:
        return 0.0
    return cases * math.log(cases / rows) + (rows - cases) * math.log(1 - cases / rows)


@compiled
def bernoulli_statistic(cases: float, rows: float, all_cases: float, all_rows: float) -> float:
    """Give the log-likelihood ratio of a circle with an excess of cases, and else 0."""
    if cases < 2 or cases * all_rows <= rows * all_cases:
        return 0.0
    outside = _binomial_fit(all_cases - cases, all_rows - rows)
    return _binomial_fit(cases, rows) + outside - _binomial_fit(all_cases, all_rows)


@compiled
def _could_beat(observed: float, expected: float, total: float, best: float) -> bool:
    """Say whether the Poisson statistic could be over `best`, by a bound with no logarithm."""
    excess = observed - expected
    return excess > 0 and excess**2 * (total + expected) > 2 * best * expected * (total - expected)


@compiled
def best_circles(
    circles: CircleParts, cases: Integers, sizes: Floats, bernoulli: bool, only_best: bool
) -> Floats:
    """Scan in space alone. `sizes` are the expected counts, or the cases and controls."""
    starts, places, closes = circles
    found = np.zeros((len(starts) - 1, 4))
    total, whole, best = float(cases.sum()), sizes.sum(), 0.0
    rate = total / whole
    # Pearson's chi-square bounds the statistic.
    spread = rate * (1 - rate if bernoulli else 1) / whole
    for centre in range(len(found)):
        observed, size = 0.0, 0.0
        best = best if only_best else 0.0
        for entry in range(starts[centre], starts[centre + 1]):
            observed += cases[places[entry]]
            size += sizes[places[entry]]
            excess = observed - size * rate
            if excess * abs(excess) > best * spread * size * (whole - size) and closes[entry]:
                if bernoulli:
                    statistic = bernoulli_statistic(observed, size, total, whole)
                else:
                    statistic = poisson_statistic(observed, size * rate, total)
                if statistic > best:
                    best = found[centre, 0] = statistic
                    found[centre, 1] = entry
    return found


@compiled
def days_by_place(place: Integers, day: Integers, count: int) -> tuple[Integers, Integers]:
    """Sort events by place. Give where each place's run starts, and the days."""
    firsts = np.zeros(count + 2, dtype=np.int64)
    for one in place:
        firsts[one + 2] += 1
    firsts = np.cumsum(firsts)
    days = np.empty(len(day), dtype=np.int64)
    for event in range(len(day)):
        days[firsts[place[event] + 1]] = day[event]
        firsts[place[event] + 1] += 1
    return firsts[:-1], days


@compiled
def counts_to_beat(circles: CircleParts, totals: Floats, shares: Floats) -> tuple[Integers, Bands]:
    """Tabulate, by level, band and window, a count below which no circle beats that level.

    `totals` has a row for each place and `shares` for each window, with a column for each stratum.
    Also give each entry's band.
    """
    starts, places, closes = circles
    total, strata = totals.sum(), totals.shape[1]
    least = np.full((int(BANDS_PER_ROOT * math.sqrt(total)) + 1, len(shares)), total)
    bands = np.empty(len(places), dtype=np.uint16)
    for centre in range(len(starts) - 1):
        held = np.zeros(strata)
        for entry in range(starts[centre], starts[centre + 1]):
            held += totals[places[entry]]
            band = bands[entry] = int(BANDS_PER_ROOT * math.sqrt(held.sum()))
            for window in range(len(shares) if closes[entry] else 0):
                expected = 0.0
                for stratum in range(strata):
                    expected += held[stratum] * shares[window, stratum]
                least[band, window] = min(least[band, window], expected)
    counts = np.empty((LEVELS, len(least), len(shares)), dtype=np.int64)
    for window in range(len(shares)):
        expected = total
        # From the largest down, so that a circle that grows never needs less.
        for band in range(len(least) - 1, -1, -1):
            expected = min(expected, least[band, window])
            count, floor = max(2, int(expected)), max(expected, 1e-300)
            for level in range(LEVELS):
                while count < total and poisson_statistic(count, floor, total) < level - 1e-9:
                    count += 1
                counts[level, band, window] = count
    return counts, bands


@compiled
def _best_window(
    by_age: Integers, to_beat: Integers, held: Floats, shares: Floats, total: float
) -> tuple[float, int]:
    """Give a circle's best statistic, and the age in days at which that window starts.

    `by_age` has its recent events, and `held` its events of all dates in each stratum.
    """
    best, oldest, observed = 0.0, 0, 0.0
    for age in range(len(by_age)):
        observed += by_age[age]
        if by_age[age] and observed >= to_beat[age]:
            expected = 0.0
            for stratum in range(len(held)):
                expected += held[stratum] * shares[age, stratum]
            statistic = poisson_statistic(observed, expected, total)
            if statistic > best:
                best, oldest = statistic, age
    return best, oldest


@compiled
def _busy_entries(
    places: NDArray[np.int32], busy: NDArray[np.uint8], start: int, stop: int, entries: Words
) -> int:
    """List the entries whose place has a recent event, with no branch to guess wrong."""
    count = np.uint64(0)
    for entry in range(np.uint64(start), np.uint64(stop)):
        entries[count] = entry
        count += busy[np.uint32(places[entry])]
    return np.int64(count).item()


@compiled
def best_until_now(
    circles: CircleParts,
    recent: tuple[Integers, Integers],
    totals: Floats,
    shares: Floats,
    to_beat: Integers,
    sieve: SieveParts,
    only_best: bool,
) -> Floats:
    """Scan the windows that end on the last day. Days count back from it.

    Only the `recent` events can raise a statistic, and the sieve stops nearly all circles. After
    a look at one, it is known how many more events it takes before any window could beat the best.
    """
    starts, places, closes = circles
    firsts, ages = recent
    of_age, head_starts, bands = sieve
    found = np.zeros((len(starts) - 1, 4))
    total, best = totals.sum(), 0.0
    by_age, held = np.zeros(len(shares), dtype=np.int64), np.zeros(totals.shape[1])
    words, busy = np.zeros((len(totals), 3), dtype=np.uint64), np.zeros(len(totals), dtype=np.uint8)
    for place in range(len(totals)):
        for event in range(firsts[place], firsts[place + 1]):
            words[place, 0] += of_age[ages[event], 0]
            words[place, 1] += of_age[ages[event], 1]
            words[place, 2] += np.uint64(1)
            busy[place] = 1
    entries = np.empty(len(totals) + 1, dtype=np.uint64)
    for centre in range(len(found)):
        count = _busy_entries(places, busy, starts[centre], starts[centre + 1], entries)
        short = long = seen = np.uint64(0)
        best, needed, summed = best if only_best else 0.0, 2, starts[centre]
        level = np.uint64(min(int(best), LEVELS - 1))
        for k in range(count):
            row, band = np.uint32(places[entries[k]]), bands[entries[k]]
            short, long, seen = short + words[row, 0], long + words[row, 1], seen + words[row, 2]
            reached = (short + head_starts[level, band, 0]) | (long + head_starts[level, band, 1])
            if (not reached & TOP_BITS and seen < FULL) or np.int64(seen) < needed:
                continue
            entry = np.int64(entries[k])
            while not closes[entry]:
                entry += 1
            if k + 1 < count and np.int64(entries[k + 1]) <= entry:
                continue
            band = bands[entry]
            if summed == starts[centre]:
                by_age[:], held[:] = 0, 0
            while summed <= entry:
                for event in range(firsts[places[summed]], firsts[places[summed] + 1]):
                    by_age[ages[event]] += 1
                for stratum in range(len(held)):
                    held[stratum] += totals[places[summed], stratum]
                summed += 1
            observed, wanting = 0, len(ages) + 1
            for age in range(len(by_age)):
                observed += by_age[age]
                wanting = min(wanting, to_beat[level, band, age] - observed)
            needed = observed + max(wanting, 1)
            if wanting > 0:
                continue
            statistic, oldest = _best_window(by_age, to_beat[level, band], held, shares, total)
            if statistic > best:
                best = found[centre, 0] = statistic
                found[centre, 1], found[centre, 2] = entry, oldest
                level = np.uint64(min(int(best), LEVELS - 1))
    return found


@compiled
def best_at_any_time(
    circles: CircleParts,
    events: tuple[Integers, Integers],
    totals: Floats,
    shares_before: Floats,
    longest: int,
    taken: Integers,
    only_best: bool,
) -> Floats:
    """Scan all windows but those that touch a centre's `taken` ones, each a first and last day.

    A circle that grows can only do better in a window that holds one of its new events, and a
    best window starts and ends with an event.
    """
    starts, places, closes = circles
    firsts, days = events
    found = np.zeros((len(starts) - 1, 4))
    total, best, length = totals.sum(), 0.0, len(shares_before) - 1
    daily, held = np.zeros(length, dtype=np.int64), np.zeros(totals.shape[1])
    ends, counts = np.empty(longest + 1, dtype=np.int64), np.empty(longest + 1, dtype=np.int64)
    until_end = np.empty(longest)
    for centre in range(len(found)):
        daily[:], held[:] = 0, 0
        best, opened = best if only_best else 0.0, starts[centre]
        for entry in range(starts[centre], starts[centre + 1]):
            for stratum in range(len(held)):
                held[stratum] += totals[places[entry], stratum]
            for event in range(firsts[places[entry]], firsts[places[entry] + 1]):
                daily[days[event]] += 1
            if not closes[entry]:
                continue
            for new in range(opened, entry + 1):
                for event in range(firsts[places[new]], firsts[places[new] + 1]):
                    day = days[event]
                    low, high = max(day - longest + 1, 0), min(day + longest, length)
                    for row in range(taken.shape[1]):
                        if taken[centre, row, 0] <= day:
                            low = max(low, taken[centre, row, 1] + 1)
                        else:
                            high = min(high, taken[centre, row, 0])
                    after, n_ends = 0, 0
                    for end in range(day, high):
                        after += daily[end]
                        ends[n_ends], counts[n_ends] = end, after
                        n_ends += daily[end] > 0
                    for row in range(n_ends):
                        until_end[row] = 0.0
                        for stratum in range(len(held)):
                            until_end[row] += held[stratum] * shares_before[ends[row] + 1, stratum]
                    before = -daily[day]
                    for start in range(day, low - 1, -1):
                        if not daily[start]:
                            continue
                        before += daily[start]
                        until_start = 0.0
                        for stratum in range(len(held)):
                            until_start += held[stratum] * shares_before[start, stratum]
                        for row in range(n_ends):
                            if ends[row] - start >= longest:
                                break
                            observed, expected = before + counts[row], until_end[row] - until_start
                            if _could_beat(observed, expected, total, best) and observed > 1:
                                statistic = poisson_statistic(observed, expected, total)
                                if statistic > best:
                                    best = found[centre, 0] = statistic
                                    found[centre, 1], found[centre, 2] = entry, start
                                    found[centre, 3] = ends[row]
            opened = entry + 1
    return found
