"""Holding an input against what its project expects of it."""

from collections.abc import Iterator

import numpy as np

from ....routines.model.data.columns import fold
from ....routines.model.data.locations import merge_stacked
from ....routines.model.data.rows import Points, Rows, row_keys
from ....routines.model.errors import DataError
from ....routines.model.text.phrases import counted, percent
from ...project.input_model import DROP_REASONS, DROPPED_ON_PURPOSE, Expect
from .accounts import Account
from .duplicates import repeated_rows

_FIX = "Check the export. If the data is right, change what the project expects."


def unmet_expectations(expect: Expect, data: Rows, account: Account) -> list[DataError]:
    faults = _faults(expect, data, account)
    return [DataError(cause, _FIX, key=f"expect.{key}") for key, cause in faults]


def _faults(expect: Expect, data: Rows, account: Account) -> Iterator[tuple[str, str]]:
    """Yield the key of each expectation that the data fails, and how it fails."""
    rows = data.with_unplaced() if isinstance(data, Points) else data
    if expect.min_rows is not None and len(rows) < expect.min_rows:
        usable = counted(len(rows), "usable row")
        yield "min_rows", f"There are only {usable}; at least {expect.min_rows:,} are expected."
    if expect.max_dropped is not None:
        distinct = account.rows_read - sum(account.counts.get(r, 0) for r in DROPPED_ON_PURPOSE)
        lost = {
            why: account.counts.get(reason, 0)
            for reason, why in DROP_REASONS.items()
            if reason not in DROPPED_ON_PURPOSE
        }
        # Rows that are counted without a position still mean that the geocoding has failed.
        unplaced = account.counts.get("rows_unplaced", 0) if account.counts_unplaced else 0
        if distinct and (share := (sum(lost.values()) + unplaced) / distinct) > expect.max_dropped:
            fate = f"were dropped, most for {max(lost, key=lost.__getitem__)}"
            if unplaced > max(lost.values()):
                fate = "were dropped or cannot be mapped"
            limit = percent(expect.max_dropped)
            yield "max_dropped", f"{percent(share)} of the rows {fate}; at most {limit} may be."
    if expect.max_at_one_location is not None and isinstance(data, Points) and len(data):
        locations = merge_stacked(data.xy, np.ones(len(data)))
        fullest = int(locations.counts.argmax())
        if (share := locations.counts[fullest] / len(data)) > expect.max_at_one_location:
            first = data.origin(int((locations.of_event == fullest).argmax()))
            found = f"{percent(share)} of the rows are at one location, that of {first}"
            limit = percent(expect.max_at_one_location)
            yield "max_at_one_location", f"{found}; at most {limit} may be."
    if expect.newest is not None and isinstance(data, Points):
        wanted, last = str(expect.newest.start.date()), data.coverage and data.coverage.last
        if not last or last < wanted:
            found = f"The newest date is {last}" if last else "No row has a date"
            yield "newest", f"{found}, but the data is expected to reach {expect.newest.label}."
    if (repeated := repeated_rows(rows, expect.unique)).any():
        yield "unique", f"An id is repeated: {rows.cite(expect.unique[0], repeated)}."
    for column, allowed in expect.values.items():
        if (other := ~row_keys(rows, column).isin([fold(value) for value in allowed])).any():
            yield f"values.{column}", f"'{column}' has another value: {rows.cite(column, other)}."
