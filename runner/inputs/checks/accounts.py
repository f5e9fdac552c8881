"""The account of an input's rows: each one read is either used or dropped for a reason."""

from dataclasses import dataclass, field
from typing import TypeVar

from ....routines.model.arrays import Flags
from ....routines.model.data import Layer, Points, Rows
from ....routines.model.phrases import counted, percent
from ....routines.model.results import Value

_Data = TypeVar("_Data", Rows, Points, Layer)

DROP_REASONS = {
    "dropped_duplicate": "a repeated id",
    "dropped_no_position": "no position",
    "dropped_unreadable_position": "a position that is not a number",
    "dropped_zero_position": "a stand-in position such as 0, 0",
    "dropped_impossible_position": "a position that is not on the map",
    "dropped_outside_boundary": "a position outside the boundary",
}
REMARKS = (
    "rows_without_time",
    "polygons_repaired",
    "rows_not_joined",
    "table_rows_not_joined",
    "blank_rows",
)
VALUE_NAMES = ("rows_read", "rows_used", *DROP_REASONS, *REMARKS)


@dataclass
class Account:
    rows_read: int
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def count(self, name: str, rows: int) -> None:
        self.counts[name] = self.counts.get(name, 0) + rows

    def drop(self, data: _Data, faulty: Flags, reason: str) -> _Data:
        if not (rows := int(faulty.sum())):
            return data
        self.count(reason, rows)
        self.warnings.append(
            f"Dropped {counted(rows, 'row')} ({percent(rows / self.rows_read)}) with "
            f"{DROP_REASONS[reason]}; the first is {data.origin(int(faulty.argmax()))}."
        )
        return data.take(~faulty)

    def values(self, rows_used: int) -> dict[str, Value]:
        dropped = sum(self.counts.get(reason, 0) for reason in DROP_REASONS)
        assert rows_used + dropped == self.rows_read, "a row went uncounted"
        counts = self.counts | {"rows_read": self.rows_read, "rows_used": rows_used}
        return {name: Value(counts.get(name, 0), "rows") for name in VALUE_NAMES}
