"""The account of an input's rows: each one read is either used or dropped for a reason."""

from dataclasses import dataclass, field
from typing import TypeVar

from ....routines.model.arrays import Flags
from ....routines.model.contract.results import Value
from ....routines.model.data.rows import Layer, Points, Rows
from ....routines.model.text.arguments import Count, Part
from ....routines.model.text.messages import Argument, say
from ...project.input_model import DROP_REASONS, POSITION_FAULTS, VALUE_NAMES

_Data = TypeVar("_Data", Rows, Points, Layer)


@dataclass
class Account:
    """The counts of an input's rows by what became of them, and the warnings about them.

    With `counts_unplaced`, an event that lacks a usable position is used all the same.
    """

    rows_read: int
    counts_unplaced: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def count(self, name: str, rows: int) -> None:
        self.counts[name] = self.counts.get(name, 0) + rows

    def drop(self, data: _Data, faulty: Flags, reason: str) -> _Data:
        """Count and warn of the faulty rows, and give the data without them or their positions."""
        if not (rows := int(faulty.sum())):
            return data
        facts: dict[str, Argument] = {
            "n": Count(rows),
            "share": Part(rows, self.rows_read),
            "reason": DROP_REASONS[reason],
            "row": data.first_of(faulty),
        }
        if self.counts_unplaced and reason in POSITION_FAULTS:
            self.count("rows_unplaced", rows)
            warning = say(
                "{n!c:# row|# rows}[ ({share})] with {reason} {n:is|are} counted but not mapped"
                "[; the first is {row}].",
                **facts,
            )
            self.warnings.append(warning)
            return data.unplace(faulty) if isinstance(data, Points) else data.take(~faulty)
        self.count(reason, rows)
        warning = say(
            "Dropped {n:# row|# rows}[ ({share})] with {reason}[; the first is {row}].", **facts
        )
        self.warnings.append(warning)
        return data.without(faulty) if isinstance(data, Points) else data.take(~faulty)

    def values(self, rows_used: int) -> dict[str, Value]:
        """Give the counts as result values, once used and dropped rows add up to those read."""
        rows_used += self.counts.get("polygons_joined", 0)
        dropped = sum(self.counts.get(reason, 0) for reason in DROP_REASONS)
        assert rows_used + dropped == self.rows_read, "a row went uncounted"
        counts = self.counts | {"rows_read": self.rows_read, "rows_used": rows_used}
        return {name: Value(counts.get(name, 0), "rows") for name in VALUE_NAMES}
